// Sites that are not open, the best swap of a chosen site, and what changes against today's network.

// Pixels from the centre: room for a sign of change, and the ring around a chosen candidate.
const CHANGE_RADIUS = 6.5;
const RING_RADIUS = 10;

const spotOf = (view, { lon, lat }, at) => [view.x(worldX(lon[at])), view.y(worldY(lat[at]))];

function pointableCandidates(layer, plan, marks) {
  const { candidates } = plan;
  return marks.length ? pointable(layer, candidates, marks, (at) => candidateTooltip(plan, at), (at) => candidates.id[at]) : layer;
}

// Hollow diamonds, so that they are taken neither for demand nor for open sites.
function candidatesLayer(map, plan) {
  const marks = [...(plan.candidates?.id.keys() ?? [])];
  const layer = new PaintedLayer("candidates", 370, (context, view) => {
    const half = clamp(roomForEach(map, plan, marks.length) / 14, 2.2, 4.2);
    Object.assign(context, { fillStyle: "#fff", strokeStyle: pageStyle("--quiet"), lineWidth: half / 4.2 });
    for (const at of marks) {
      const [x, y] = spotOf(view, plan.candidates, at);
      if (!view.shows(x, y, half)) continue;
      context.beginPath();
      for (const [across, down] of [[-1, 0], [0, -1], [1, 0], [0, 1]]) context.lineTo(x + across * half, y + down * half);
      context.closePath();
      context.fill();
      context.stroke();
    }
  });
  return pointableCandidates(layer, plan, marks);
}

// A ring on the chosen candidate, or on the chosen site's best replacement, and dashes between the two.
function swapLayer({ sites, candidates }, choice) {
  return new PaintedLayer("swap", 440, (context, view) => {
    if (choice.id === null || !candidates) return;
    const at = candidates.id.indexOf(choice.site === null ? choice.id : sites.replacementId?.[choice.site]);
    if (at < 0) return;
    const site = choice.site ?? candidates.insteadOf?.[at] ?? -1;
    Object.assign(context, { strokeStyle: pageStyle("--ink"), lineWidth: 1.5 });
    context.beginPath();
    context.arc(...spotOf(view, candidates, at), RING_RADIUS, 0, 2 * Math.PI);
    context.stroke();
    if (site < 0) return;
    context.setLineDash([5, 4]);
    context.beginPath();
    view.trace(context, greatCircle(candidates.lon[at], candidates.lat[at], sites.lon[site], sites.lat[site]));
    context.stroke();
  });
}

// A sign on each open site, and a hollow twin for each site that is open only on the switch's other side.
function changesLayer(map, plan) {
  const { sites, candidates } = plan;
  const absent = [...(candidates?.change?.keys() ?? [])].filter((at) => candidates.change[at]);
  const layer = new PaintedLayer("changes", 455, (context, view) => {
    if (!sites.change) return;
    for (const { x, y, radius, at } of absentSpots(map, plan)) {
      const spot = [x - view.corner.x, y - view.corner.y];
      Object.assign(context, { fillStyle: "#fff", strokeStyle: pageStyle("--ink"), lineWidth: 1.2 });
      context.beginPath();
      context.arc(...spot, radius, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
      paintChange(context, candidates.change[at], ...spot, radius, pageStyle("--ink"));
    }
    siteSpots(map, plan).forEach(({ x, y, radius }, site) =>
      paintChange(context, sites.change[site], x - view.corner.x, y - view.corner.y, radius, "#fff"),
    );
  });
  return pointableCandidates(layer, plan, absent);
}

function absentSpots(map, plan) {
  const { candidates } = plan;
  const radius = Math.min(widestSite(map, plan) * 0.7, CHANGE_RADIUS);
  return (candidates?.change ?? []).flatMap((change, at) =>
    change ? [{ ...map.project(drawnAt(candidates.lon[at], candidates.lat[at])), radius, at }] : [],
  );
}

// A plus for opened, a cross for closed, a dot for kept.
function paintChange(context, change, x, y, radius, colour) {
  const arm = Math.min(radius * 0.52, 6);
  const slant = arm * 0.8;
  const strokes = { opened: [[arm, 0], [0, arm]], closed: [[slant, slant], [slant, -slant]], kept: [[0.01, 0]] };
  Object.assign(context, { strokeStyle: colour, lineCap: "round", lineWidth: arm * (change === "kept" ? 1.1 : 0.45) });
  context.beginPath();
  for (const [across, down] of strokes[change] ?? []) {
    context.moveTo(x - across, y - down);
    context.lineTo(x + across, y + down);
  }
  context.stroke();
}
