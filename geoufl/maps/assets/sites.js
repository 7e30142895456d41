// Open sites as circles whose area follows their load, and their names.

// Longer names are cut short on the map. The legend and the tooltip have them in full.
const LONGEST_LABEL = 28;
// More names than this bury the plan, so only the heaviest sites in sight get one.
const MOST_LABELS = 50;
const LABEL_HEIGHT = 14;
// Where a name may stand, the best first: right, left, above, below, those two slid along, then the corners.
const LABEL_SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [0.7, 1], [0.7, -1], [-0.7, 1], [-0.7, -1], [1, -1], [1, 1], [-1, -1], [-1, 1]];
// Turns from its true bearing, in eighths of a circle, at which a hidden site is tried beside the one that hides it.
const ASIDE_TURNS = [0, 1, -1, 2, -2, 3, -3, 4];
// Among more sites than this, a heap is a city seen from afar. None steps aside until streets are in view.
const MOST_SPREAD_SITES = 300;

const widestSite = (map, plan) => clamp(roomForEach(map, plan, plan.sites.id.length) / 9, 5, 17);

function siteRadii(map, plan) {
  const { weight, change } = plan.sites;
  const heaviest = largest(weight) || 1;
  const widest = widestSite(map, plan);
  const least = Math.max(widest / 3.5, change ? Math.min(widest * 0.7, CHANGE_RADIUS) : 2.5);
  return weight.map((load) => Math.max(widest * Math.sqrt(load / heaviest), least));
}

// The places for a mark at this reach from the one that hides it, the best first.
function asideOf(over, { x, y, radius }, reach) {
  const angles = ASIDE_TURNS.map((turn) => Math.atan2(y - over.y, x - over.x) + (turn * Math.PI) / 4);
  return angles.map((angle) => ({ x: over.x + reach * Math.cos(angle), y: over.y + reach * Math.sin(angle), radius }));
}

// Each site's circle, in pixels of the whole world. One whose centre would lie in an earlier one steps aside.
function siteSpots(map, plan) {
  const { lon, lat } = plan.sites;
  const radii = siteRadii(map, plan);
  const [scale, cell] = [map.options.crs.scale(map.getZoom()), largest(radii)];
  const spreads = radii.length <= MOST_SPREAD_SITES || map.getZoom() >= CLOSEST_FIRST_ZOOM;
  const cells = new Map();
  const cellOf = ({ x, y }, across = 0, down = 0) => `${Math.floor(x / cell) + across} ${Math.floor(y / cell) + down}`;
  const hider = (spot) =>
    [-1, 0, 1]
      .flatMap((across) => [-1, 0, 1].flatMap((down) => cells.get(cellOf(spot, across, down)) ?? []))
      .find(({ x, y, radius }) => Math.hypot(x - spot.x, y - spot.y) < Math.max(radius, spot.radius));
  return radii.map((radius, site) => {
    let spot = { x: worldX(lon[site]) * scale, y: worldY(lat[site]) * scale, radius };
    if (!spreads) return spot;
    const over = hider(spot);
    if (over) {
      const reach = Math.max(over.radius, radius) + Math.min(over.radius, radius) / 2;
      spot = asideOf(over, spot, reach).find((other) => !hider(other)) ?? spot;
    }
    cells.set(cellOf(spot), [...(cells.get(cellOf(spot)) ?? []), spot]);
    return spot;
  });
}

function sitesLayer(map, plan, choice, toggle) {
  const { sites } = plan;
  (map.getPane("sites") ?? map.createPane("sites")).style.zIndex = 450;
  const color = pageStyle("--ink");
  const circles = sites.id.map((id, site) =>
    L.circleMarker(drawnAt(sites.lon[site], sites.lat[site]), {
      pane: "sites",
      className: "plan-site",
      color,
      fillColor: sites.colour[site],
      fillOpacity: 1,
      bubblingMouseEvents: false,
    })
      .bindTooltip(() => siteTooltip(plan, site), TOOLTIP)
      .on("click", () => toggle(id)),
  );
  const place = () =>
    siteSpots(map, plan).forEach(({ x, y, radius }, site) => {
      // A full outline would turn a small circle black.
      const weight = clamp(radius / 5, 0.6, 1.2) * (sites.required?.[site] ? 2.7 : 1);
      circles[site].setLatLng(map.unproject([x, y])).setStyle({ radius, weight });
      circles[site].getTooltip().options.offset = [radius, 0];
    });
  const hasCard = document.querySelector(".plan-card") !== null;
  const repaint = () =>
    circles.forEach((circle, site) => {
      const opacity = Math.max(emphasis(choice, site), 0.35);
      const fillColor = siteColour(plan, choice, site, NEUTRAL_SITE);
      const { options } = circle;
      if (opacity !== options.opacity || fillColor !== options.fillColor) circle.setStyle({ opacity, fillOpacity: opacity, fillColor });
      // Where the page has a card for the figures, a tooltip would only hide the site's demand.
      if (site === choice.site && map.hasLayer(circle) && !hasCard) circle.openTooltip();
      else circle.closeTooltip();
    });
  // Leaflet listens to these only while the layer is on the map.
  const getEvents = () => ({ zoomend: place, resize: place });
  return Object.assign(L.featureGroup(circles), { repaint, getEvents, beforeAdd: place }).on("add", repaint);
}

function shortened(label) {
  const letters = [...label];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : label;
}

function sightOf(map, view) {
  const inset = view.size.subtract(map.getSize()).divideBy(2);
  return L.bounds(inset, view.size.subtract(inset));
}

const isFree = (box, inSight, taken) => inSight.contains(box) && !taken.some((other) => other.overlaps(box));

// Names are placed heaviest site first. One that has no free side waits for a closer zoom.
// `taken` has the boxes of the names, the marks and the controls.
function siteNames(map, plan, shows, context, view) {
  const inSight = sightOf(map, view);
  const shown = [
    ...siteSpots(map, plan).map((spot, site) => ({ ...spot, label: plan.sites.label[site], ink: "--ink" })),
    ...(shows("suppliers") ? supplierSpots(map, plan) : []).map((spot, at) => ({
      ...spot,
      label: plan.supply.label[at],
      ink: isIdle(plan.supply, at) ? "--quiet" : "--ink",
      slant: "italic",
    })),
    ...(shows("changes") ? absentSpots(map, plan) : []).map((spot) => ({ ...spot, label: plan.candidates.label[spot.at], ink: "--quiet" })),
  ]
    .map((spot) => ({ ...spot, x: spot.x - view.corner.x, y: spot.y - view.corner.y }))
    .filter(({ x, y }) => inSight.contains([x, y]));
  const taken = shown.map(({ x, y, radius }) => boxAround(x, y, radius * 0.9, radius * 0.9));
  // The corners that hold the map's controls.
  const { min, max } = inSight;
  taken.push(boxAround(min.x, min.y, 46, 74), boxAround(max.x, min.y, 46, 46), boxAround(min.x, max.y, 120, 24), boxAround(max.x, max.y, 200, 15));
  if (plan.sites.change) taken.push(boxAround(max.x, min.y, 145, 46), boxAround(max.x, min.y, 46, 90));
  const crossesFlow = shows("flows") ? flowFinder(plan, view) : () => false;
  const names = [];
  for (const { label, ink, slant = "", radius, x, y } of shown.slice(0, shows("labels") ? MOST_LABELS : 0)) {
    const font = `${slant} 600 ${map.getSize().x < 500 ? 10.5 : 12}px ${pageStyle("--type")}`;
    const text = shortened(label);
    const halfWidth = Object.assign(context, { font }).measureText(text).width / 2 + 3;
    const sides = LABEL_SIDES.map(([across, down]) => {
      const isBeside = Math.abs(across) === 1;
      const clear = (isBeside && down ? 0.91 : 1) * radius + 1;
      return boxAround(x + across * (halfWidth + (isBeside ? clear : 0)), y + down * (clear + LABEL_HEIGHT / 2), halfWidth, LABEL_HEIGHT / 2);
    }).filter((box) => isFree(box, inSight, taken));
    const box = sides.find((side) => !crossesFlow(side)) ?? sides[0];
    if (!box) continue;
    taken.push(box);
    names.push({ text, box, font, ink });
  }
  return { names, taken };
}

function paintNames(context, names) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle", strokeStyle: "rgb(255 255 255 / 90%)", lineWidth: 3.5 });
  for (const { text, box, font, ink } of names) {
    const { x, y } = box.getCenter();
    Object.assign(context, { font, fillStyle: pageStyle(ink) });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}

function labelsLayer(map, plan, shows) {
  return new PaintedLayer("labels", 460, (context, view) => paintNames(context, siteNames(map, plan, shows, context, view).names));
}

function boxAround(x, y, halfWidth, halfHeight) {
  return L.bounds([x - halfWidth, y - halfHeight], [x + halfWidth, y + halfHeight]);
}
