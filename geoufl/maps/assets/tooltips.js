// Users' text is only ever set as textContent, so it is shown as typed whatever it holds.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const CHANGES = { kept: "kept by the plan", opened: "opened by the plan", closed: "closed by the plan" };
const TOOLTIP = { className: "plan-tooltip", opacity: 1 };

function readable(number, unit = "") {
  return number == null ? null : `${(Math.abs(number) >= 100 ? WHOLE : SMALL).format(number)} ${unit}`.trim();
}

// As `money` in units.py.
function money(number, { money: [before, after] }) {
  if (number == null) return null;
  const size = Math.abs(number);
  const hasCents = before + after && size >= 0.1 && size < 100 && (size >= 1 || readable(size).length < 4);
  return `${number < 0 ? "-" : ""}${before}${hasCents ? size.toFixed(2).replace(".00", "") : readable(size)}${after}`;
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

function siteTooltip({ sites, units, whatIf }, site) {
  return tooltipContent(sites.label[site], {
    Site: sites.id[site],
    Change: CHANGES[sites.change?.[site]],
    "Must open": sites.required?.[site] ? "yes" : null,
    Copies: readable(sites.copies?.[site]),
    "Capacity used": readable(sites.percentUsed?.[site], "%"),
    "Points served": readable(sites.points?.[site]),
    [`${units.weightWord} served`]: readable(sites.weight[site], units.weight),
    "Opening cost": money(sites.openingCost?.[site], units),
    "Supply cost": money(sites.supplyCost?.[site], units),
    "Service cost": money(sites.serviceCost?.[site], units),
    [`${whatIf} if lost`]: sites.ifLost?.[site],
    "Best replacement": sites.replacement?.[site] || null,
  });
}

function candidateTooltip({ candidates, sites, units, whatIf }, at) {
  return tooltipContent(candidates.label[at], {
    Site: candidates.id[at],
    Status: CHANGES[candidates.change?.[at]] ?? "not open",
    "Opening cost": money(candidates.openingCost?.[at], units),
    [`${whatIf} if opened`]: candidates.ifOpened?.[at],
    "Instead of": sites.label[candidates.insteadOf?.[at]],
  });
}

function demandTooltip({ demand, sites, baseline, unit, units, word }, mark) {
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
    [units.weightWord]: readable(demand.weight[mark], units.weight),
    [pooled ? `Mean ${word}` : measure]: readable(demand.distance?.[mark], unit),
    Today: baseline && sites !== baseline.sites ? (readable(baseline.demand.distance[mark], unit) ?? "no site") : null,
    Cost: money(demand.cost?.[mark], units),
    "Second nearest": sites.label[demand.second?.[mark]],
    [`${measure} to it`]: readable(demand.secondDistance?.[mark], unit),
  });
}
