// Users' text is only ever set as textContent, so it is shown as typed whatever it holds.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const CHANGES = { kept: "kept by the plan", opened: "opened by the plan", closed: "closed by the plan" };
const TOOLTIP = { className: "plan-tooltip", opacity: 1 };

function readable(number, unit = "") {
  return number == null ? null : `${(Math.abs(number) >= 100 ? WHOLE : SMALL).format(number)} ${unit}`.trim();
}

function textElement(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// A heading over the facts that have a value.
function tooltipContent(heading, facts) {
  const list = document.createElement("dl");
  for (const [name, value] of Object.entries(facts)) {
    if (value != null) list.append(textElement("dt", name), textElement("dd", value));
  }
  const content = document.createDocumentFragment();
  content.append(textElement("bdi", heading), list);
  return content;
}

function siteTooltip({ sites, whatIf }, site) {
  return tooltipContent(sites.label[site], {
    Site: sites.id[site],
    Change: CHANGES[sites.change?.[site]],
    "Must open": sites.required?.[site] ? "yes" : null,
    Copies: readable(sites.copies?.[site]),
    "Capacity used": readable(sites.percentUsed?.[site], "%"),
    "Points served": readable(sites.points?.[site]),
    "Weight served": readable(sites.weight[site]),
    "Opening cost": readable(sites.openingCost?.[site]),
    "Supply cost": readable(sites.supplyCost?.[site]),
    "Service cost": readable(sites.serviceCost?.[site]),
    [`${whatIf} if lost`]: sites.ifLost?.[site],
    "Best replacement": sites.replacement?.[site] || null,
  });
}

function candidateTooltip({ candidates, sites, whatIf }, at) {
  return tooltipContent(candidates.label[at], {
    Site: candidates.id[at],
    Status: CHANGES[candidates.change?.[at]] ?? "not open",
    "Opening cost": readable(candidates.openingCost?.[at]),
    [`${whatIf} if opened`]: candidates.ifOpened?.[at],
    "Instead of": sites.label[candidates.insteadOf?.[at]],
  });
}

function demandTooltip({ demand, sites, unit, word }, mark) {
  const count = demand.points?.[mark] ?? 1;
  const pooled = !demand.id || count > 1;
  const measure = word[0].toUpperCase() + word.slice(1);
  const heading = demand.id
    ? (demand.name[mark] || "Demand point") + (pooled ? ` and ${readable(count - 1)} more here` : "")
    : `${readable(count)} demand point${count === 1 ? "" : "s"}`;
  return tooltipContent(heading, {
    Point: pooled ? null : demand.id[mark],
    Product: (!pooled && demand.product?.[mark]) || null,
    "Served by": sites.label[demand.site[mark]] ?? "no site",
    "In full": demand.site[mark] >= 0 && demand.unserved.includes(mark) ? "no" : null,
    Weight: readable(demand.weight[mark]),
    [pooled ? `Mean ${word}` : measure]: readable(demand.distance?.[mark], unit),
    Cost: readable(demand.cost?.[mark]),
    "Second nearest": sites.label[demand.second?.[mark]],
    [`${measure} to it`]: readable(demand.secondDistance?.[mark], unit),
  });
}
