// Service areas, isochrones and zones: pale washes and fine edges, through which the backdrop shows.

const AREA_WASH = 0.08;
const AREA_EDGE = 0.45;
// What is left of an area over the sea. Demand may lie offshore, so it is not cut off altogether.
const AREA_AT_SEA = 0.12;

const ringsOf = (areas) => areas?.sites.map((numbers) => unpack(numbers, areas.stepsPerDegree)) ?? [];

function areasLayer(map, plan, choice) {
  const rings = ringsOf(plan.areas);
  return new PaintedLayer("areas", 300, (context, view) => {
    rings.forEach((paths, site) => {
      const strength = site === choice.site ? 1.8 : Math.max(emphasis(choice, site), 0.4);
      context.beginPath();
      for (const path of paths) view.trace(context, path);
      const colour = siteColour(plan, choice, site);
      Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 0.7 });
      context.globalAlpha = choice.colouring ? 0 : AREA_WASH * strength;
      context.fill("evenodd");
      context.globalAlpha = AREA_EDGE * strength;
      context.stroke();
    });
    if (rings.length) fadeAtSea(context, map.getPane("backdrop").firstChild, view.size);
  });
}

// The backdrop's canvas, which is painted first and on land only, serves as a stencil.
function fadeAtSea(context, land, size) {
  if (!land.width || !land.height) return;
  const stencil = Object.assign(document.createElement("canvas"), { width: size.x, height: size.y }).getContext("2d");
  stencil.fillStyle = `rgb(0 0 0 / ${AREA_AT_SEA})`;
  stencil.fillRect(0, 0, size.x, size.y);
  stencil.drawImage(land, 0, 0, size.x, size.y);
  Object.assign(context, { globalAlpha: 1, globalCompositeOperation: "destination-in" });
  context.drawImage(stencil.canvas, 0, 0);
}

// The land within reach of each open site, by road.
function isochronesLayer(plan, choice) {
  const rings = ringsOf(plan.isochrones);
  return new PaintedLayer("isochrones", 355, (context, view) =>
    rings.forEach((paths, site) => {
      const colour = siteColour(plan, choice, site, NEUTRAL_SITE);
      strokePaths(context, view, paths, { strokeStyle: colour, lineWidth: 1.4, globalAlpha: 0.9 * emphasis(choice, site) });
      Object.assign(context, { fillStyle: colour, globalAlpha: (choice.colouring ? 0 : 0.08) * emphasis(choice, site) }).fill("evenodd");
    }),
  );
}

function zonesLayer(map, plan, choice, shows) {
  if (!plan.zones) return L.layerGroup();
  const rings = ringsOf(plan.zones.borders);
  const borders = new PaintedLayer("zones", 365, (context, view) => {
    // In one path, a border that two zones share is no darker than another.
    strokePaths(context, view, rings.flat(), { strokeStyle: pageStyle("--zone"), lineWidth: rings.length > 200 ? 0.6 : 1.1, globalAlpha: 0.55 });
    strokePaths(context, view, rings[choice.zone] ?? [], { strokeStyle: pageStyle("--ink"), lineWidth: 2.5, globalAlpha: 1 });
  });
  const group = L.layerGroup([borders, zoneNamesLayer(map, plan, shows)]);
  return Object.assign(group, { repaint: () => group.invoke("repaint") });
}
