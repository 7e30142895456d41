// Suppliers as squares, and their flows to the sites as dark bands. `supply` is described in supply_data.py.

// In pixels: the heaviest flow where there is room, and the lightest that can still be seen.
const WIDEST_FLOW = 13;
const THINNEST_FLOW = 1.8;
// A flow shorter than this lies under the marks at its ends.
const SHORTEST_FLOW = 30;
// Names keep off so many of the heaviest flows, where they can.
const MOST_FLOWS_AVOIDED = 40;
// A card names so many of the sites that a supplier feeds, or of the suppliers that feed a site.
const MOST_FLOWS_NAMED = 8;

const flowsWhere = ({ flows }, end, at) => [...flows[end].keys()].filter((flow) => flows[end][flow] === at);
const cornerOf = (view, path, at) => L.point(view.x(path[2 * at]), view.y(path[2 * at + 1]));
const spanOf = (view, path) => cornerOf(view, path, 0).distanceTo(cornerOf(view, path, path.length / 2 - 1));
const isIdle = (supply, at) => supply.weight[at] === 0;

// Each supplier's square, in pixels of the whole world. One that a site or a heavier one would hide steps aside.
function supplierSpots(map, plan) {
  const { supply } = plan;
  if (!supply?.lon) return [];
  const widest = clamp(roomForEach(map, plan, supply.id.length + plan.sites.id.length) / 14, 5, 11);
  const heaviest = largest(supply.weight) || 1;
  const spreads = supply.id.length + plan.sites.id.length <= MOST_SPREAD_SITES;
  const taken = spreads ? siteSpots(map, plan) : [];
  const hider = (spot) => taken.find(({ x, y, radius }) => Math.hypot(x - spot.x, y - spot.y) < radius + 0.9 * spot.radius);
  return supply.id.map((_, at) => {
    const radius = widest * Math.max(Math.sqrt(supply.weight[at] / heaviest), 0.5);
    let spot = { ...map.project(drawnAt(supply.lon[at], supply.lat[at])), radius };
    const over = hider(spot);
    if (over) spot = asideOf(over, spot, over.radius + radius).find((other) => !hider(other)) ?? spot;
    if (spreads) taken.push(spot);
    return spot;
  });
}

function suppliersLayer(map, plan, choice, toggle) {
  const { supply } = plan;
  if (!supply?.lon) return L.layerGroup();
  (map.getPane("suppliers") ?? map.createPane("suppliers")).style.zIndex = 452;
  const squares = supply.id.map((_, at) =>
    L.marker(drawnAt(supply.lon[at], supply.lat[at]), { pane: "suppliers", keyboard: false })
      .bindTooltip(() => tooltipContent(supply.label[at], { Supplier: supply.id[at], ...supplierFacts(plan, at) }), TOOLTIP)
      .on("click", () => toggle(at)),
  );
  const place = () =>
    supplierSpots(map, plan).forEach(({ x, y, radius }, at) => {
      const className = `plan-supplier${isIdle(supply, at) ? " is-idle" : ""}`;
      squares[at].setLatLng(map.unproject([x, y])).setIcon(L.divIcon({ className, iconSize: 2 * radius, tooltipAnchor: [radius, 0] }));
    });
  const repaint = () => {
    const feeders = new Set(flowsWhere(supply, "site", choice.site).map((flow) => supply.flows.supplier[flow]));
    const isAll = choice.site === null && choice.supplier === null;
    squares.forEach((square, at) => square.setOpacity(isAll || at === choice.supplier || feeders.has(at) ? 1 : 0.3));
  };
  const getEvents = () => ({ zoomend: place, resize: place });
  return Object.assign(L.featureGroup(squares), { repaint, getEvents, beforeAdd: place }).on("add", repaint);
}

function flowsLayer(map, plan, choice) {
  const { supply, sites } = plan;
  if (!supply?.lon) return L.layerGroup();
  const { supplier, site, weight } = supply.flows;
  const paths = weight.map((_, flow) => pathsBetween(supply, supplier[flow], sites, site[flow]));
  return new PaintedLayer("flows", 380, (context, view) => {
    const widest = clamp(roomForEach(map, plan, weight.length) / 14, 4, WIDEST_FLOW);
    // A heavy flow that cannot be seen must not make all the others thin.
    const heaviest = weight.find((_, flow) => spanOf(view, paths[flow][0]) > SHORTEST_FLOW) ?? weight[0];
    context.lineCap = "round";
    weight.forEach((load, flow) => {
      const width = clamp((widest * load) / heaviest, THINNEST_FLOW, widest);
      const isOut = (choice.site ?? site[flow]) !== site[flow] || (choice.supplier ?? supplier[flow]) !== supplier[flow];
      const strength = isOut ? FADED : 1;
      for (const path of paths[flow]) {
        context.beginPath();
        view.trace(context, path);
        // A pale edge lifts the band off the links beneath, and keeps crossing flows apart.
        Object.assign(context, { strokeStyle: "#fff", lineWidth: width + 2, globalAlpha: 0.7 * strength }).stroke();
        Object.assign(context, { strokeStyle: pageStyle("--flow"), lineWidth: width, globalAlpha: 0.8 * strength }).stroke();
        context.globalAlpha = strength;
        paintArrowhead(context, view, path, width);
      }
    });
  });
}

// A test of whether a box in this view lies on a heavy flow.
function flowFinder({ supply, sites }, view) {
  const { supplier, site } = supply?.lon ? supply.flows : { supplier: [] };
  const paths = supplier.slice(0, MOST_FLOWS_AVOIDED).flatMap((from, flow) => pathsBetween(supply, from, sites, site[flow]));
  const steps = paths.flatMap((path) => Array.from({ length: path.length / 2 - 1 }, (_, step) => [step, step + 1].map((at) => cornerOf(view, path, at))));
  return (box) => steps.some(([from, to]) => L.LineUtil.clipSegment(from, to, box));
}

// Halfway along, where the marks at its ends leave room for one.
function paintArrowhead(context, view, path, width) {
  const steps = path.length / 2 - 1;
  const corner = (step) => cornerOf(view, path, step);
  const half = width / 2 + 3.5;
  if (spanOf(view, path) < SHORTEST_FLOW + 3 * half) return;
  const before = Math.floor(steps / 2);
  const ahead = corner(before + 1).subtract(corner(before));
  const { x, y } = corner(before).add(ahead.multiplyBy(steps / 2 - before));
  context.save();
  context.translate(x, y);
  context.rotate(Math.atan2(ahead.y, ahead.x));
  context.beginPath();
  for (const [along, aside] of [[1.1, 0], [-0.8, 1], [-0.35, 0], [-0.8, -1]]) context.lineTo(along * half, aside * half);
  context.closePath();
  Object.assign(context, { strokeStyle: "#fff", fillStyle: pageStyle("--ink"), lineWidth: 2 }).stroke();
  context.fill();
  context.restore();
}

function supplierFacts({ supply, units }, at) {
  const used = supply.used[at];
  return {
    Makes: supply.product.length ? supply.product[at] || "every product" : null,
    [units.weight ? "Shipped" : "Weight shipped"]: readable(supply.weight[at], units.weight),
    "Limit used": used === null ? null : `${cardPercent(used)} of ${readable(supply.capacity[at], units.weight)}`,
    "Price of a unit": money(supply.price[at], units),
    "Opening cost": money(supply.openingCost[at], units),
    "Supply cost": isIdle(supply, at) ? null : money(supply.cost[at], units),
  };
}

// The flows with this `end` at that position, each named by its other end.
function flowTable({ supply, sites, unit, units, word }, end, at) {
  const { flows } = supply;
  const among = flowsWhere(supply, end, at);
  if (!among.length) return [];
  const table = textElement("table", "", "plan-table plan-flows");
  const hasCosts = flows.cost[0] !== null;
  const headings = [end === "site" ? "Fed from" : "Ships to", units.weight || "Weight", unit || word, ...(hasCosts ? ["Cost"] : [])];
  table.createTHead().insertRow().append(...headings.map((heading) => textElement("th", heading)));
  const body = table.createTBody();
  for (const flow of among.slice(0, MOST_FLOWS_NAMED)) {
    const row = body.insertRow();
    const label = end === "site" ? supply.label[flows.supplier[flow]] : sites.label[flows.site[flow]];
    row.insertCell().append(textElement("bdi", label), " ", textElement("small", flows.products[flow]));
    for (const column of [flows.weight, flows.distance]) row.insertCell().append(readable(column[flow]));
    if (hasCosts) row.insertCell().append(money(flows.cost[flow], units));
  }
  const more = among.length - MOST_FLOWS_NAMED;
  return more > 0 ? [table, textElement("p", `And ${readable(more)} more with less weight.`, "plan-standing")] : [table];
}

function supplierCard(plan, at, isToday) {
  const { supply } = plan;
  const standing = [`${isIdle(supply, at) ? "Not used" : "Supplier"} ${isToday ? "today" : "in this plan"}`, supply.label[at] !== supply.id[at] && `id ${supply.id[at]}`];
  const facts = Object.entries(supplierFacts(plan, at)).filter(([, value]) => value !== null);
  const worth = supply.worth[at] ? [textElement("p", supply.worth[at], "plan-what-if")] : [];
  return [...cardHead(supply.label[at], standing.filter(Boolean).join(" · "), facts), ...flowTable(plan, "supplier", at), ...worth];
}
