// A candidate's figures and what-ifs in plain words. `cards` is described in site_table.py.

const CARD_CHANGES = { kept: "Kept in this plan", opened: "New in this plan", closed: "Open today, closed in this plan" };

function cardLabel(cards, at) {
  return cards.name[at].trim() ? cards.name[at] : `Site ${cards.site_id[at]}`;
}

// As the panel's own: never rounded to none or all.
function cardPercent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

function cardStanding(cards, at) {
  const standing = CARD_CHANGES[cards.change[at]] ?? (at < cards.open_count ? "Open in this plan" : "Not chosen");
  const rule = { open: "must open", closed: "must not open" }[cards.status[at]];
  return [standing, rule, cards.group[at] && `group ${cards.group[at]}`, cards.name[at] !== cards.site_id[at] && `id ${cards.site_id[at]}`].filter(Boolean).join(" · ");
}

function cardFacts(cards, at) {
  const figure = (name, unit) => readable(cards[name][at] ?? null, unit);
  const cost = (name) => money(cards[name][at], cards.units);
  const used = cards.capacity_used[at] ?? null;
  const facts = {
    Size: cards.size?.[at] ?? null,
    [`${cards.units.weightWord} served`]: figure("weight_served", cards.units.weight),
    "Points served": figure("points_served"),
    "Opening cost": cost("opening_cost"),
    "Supply cost": cost("supply_cost"),
    "Service cost": cost("service_cost"),
    [`Mean ${cards.word}`]: figure("mean_distance", cards.unit),
    [`Worst ${cards.word}`]: figure("worst_distance", cards.unit),
    "Capacity used": used === null ? null : `${cardPercent(used)} of ${readable(cards.capacity[at] * (cards.copies[at] ?? 1), cards.units.weight)}`,
    Copies: figure("copies"),
  };
  return Object.entries(facts).filter(([, value]) => value !== null);
}

// Each sentence is a list of texts and elements.
function cardWhatIfs(cards, at) {
  const known = (name) => (cards[name][at] ?? null) !== null;
  const other = (site) => textElement("bdi", cardLabel(cards, site));
  // Its parts, or none if the change has no figure.
  const effect = (change) => {
    const [parts, extra, text] = [[], cards[`cost_if_${change}`][at] ?? null, cards.objective?.[change].texts[at]];
    if (cards.objective && !text) return parts;
    if (text) {
      const verb = text === cards.objective.now ? "stays at" : cards.objective[change].rises[at] ? "rises to" : "falls to";
      parts.push(`the ${cards.objective.name} ${verb} `, textElement("b", text));
    }
    if (cards.total && extra !== null) {
      const share = cards.total_cost > 0 ? ` (${cardPercent(Math.abs(extra) / cards.total_cost)})` : "";
      const moves = [`${extra > 0 ? "rises" : "falls"} by `, textElement("b", cards.total_unit === null ? money(Math.abs(extra), cards.units) : readable(Math.abs(extra), cards.total_unit)), share];
      parts.push(`${text ? ", and " : ""}the ${cards.total} `, ...(extra === 0 ? ["stays the same"] : moves));
    }
    return parts.length ? [...parts, "."] : parts;
  };
  const sentences = [];
  if (at >= cards.open_count) {
    if (known("cost_if_opened")) {
      const instead = cards.instead_of_id[at] >= 0 ? [" instead of ", other(cards.instead_of_id[at])] : [];
      sentences.push(["If it opens", ...instead, ", ", ...effect("opened")]);
    } else if (cards.cost_if_opened.length) sentences.push(["No swap with an open site was found for it."]);
    return sentences;
  }
  // With an unserved cost, the weight that is left out for money's sake is no part of another objective.
  const isStranded = cards.weight_stranded[at] > 0 && !(cards.objective && known("cost_if_lost"));
  const stranded = isStranded ? [cards.units.weight ? "" : "a weight of ", textElement("b", readable(cards.weight_stranded[at], cards.units.weight))] : null;
  const ifLost = effect("lost");
  if (ifLost.length) {
    sentences.push(["If it is lost, ", ...(stranded ? [...stranded, " is left unserved, and "] : []), ...ifLost]);
  } else if (stranded) sentences.push(["If it is lost, ", ...stranded, " cannot be served."]);
  if (sentences.length && cards.broken_by_a_loss) sentences[0].push(` That may break ${cards.broken_by_a_loss}.`);
  if (known("cost_if_replaced") && cards.replacement_id[at] >= 0) {
    sentences.push(["Its best replacement is ", other(cards.replacement_id[at]), ": ", ...effect("replaced")]);
  } else if (sentences.length) sentences.push(["No single replacement was found for it."]);
  return sentences;
}

function holding(tag, className, parts) {
  const element = textElement(tag, "", className);
  element.append(...parts);
  return element;
}

function cardHead(label, standing, facts) {
  const pairs = facts.map(([name, value]) => holding("div", "", [textElement("dt", name), textElement("dd", value)]));
  return [holding("h2", "", [textElement("bdi", label)]), textElement("p", standing, "plan-standing"), holding("dl", "", pairs)];
}

function cardContent(plan, cards, at) {
  const whatIfs = cardWhatIfs(cards, at).map((sentence) => holding("p", "plan-what-if", sentence));
  return [
    ...cardHead(cardLabel(cards, at), cardStanding(cards, at), cardFacts(cards, at)),
    ...(plan.supply ? flowTable(plan, "site", plan.sites.id.indexOf(cards.site_id[at])) : []),
    ...whatIfs,
    ...(whatIfs.length && cards.ignores_capacity ? [textElement("p", "These what-ifs ignore each site's capacity.", "plan-standing")] : []),
  ];
}
