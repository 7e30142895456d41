// Service areas as a pale wash with a fine edge, through which the backdrop shows.

const AREA_WASH = 0.08;
const AREA_EDGE = 0.45;
// What is left of an area over the sea. Demand may lie offshore, so it is not cut off altogether.
const AREA_AT_SEA = 0.12;

function areasLayer(map, { areas, sites }, choice) {
  const rings = areas?.sites.map((numbers) => unpack(numbers, areas.stepsPerDegree)) ?? [];
  return new PaintedLayer("areas", 300, (context, view) => {
    rings.forEach((paths, site) => {
      const strength = site === choice.site ? 1.8 : Math.max(emphasis(choice, site), 0.4);
      context.beginPath();
      for (const path of paths) view.trace(context, path);
      Object.assign(context, { fillStyle: sites.colour[site], strokeStyle: sites.colour[site], lineWidth: 0.7 });
      context.globalAlpha = AREA_WASH * strength;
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
