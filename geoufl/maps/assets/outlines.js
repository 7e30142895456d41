// Demand as its own polygons or cells. `outlines` is described in outlines.py.

// From the thinnest demand to the densest, each for as many shapes.
const OUTLINE_SHADES = [0.3, 0.48, 0.66, 0.85];
// Among bands, a thin shade of one colour would pass for the next colour.
const BAND_SHADES = [0.68, 0.78, 0.88, 0.96];
// A shape that is fewer pixels across would be lost, and stays a dot.
const SMALLEST_OUTLINE = 1.5;
// From this size a fine edge parts neighbours of one colour.
const EDGED_OUTLINE = 12;

const decodedOutlines = new WeakMap();

// For each mark: its rings, their box and its shade, or null. Every scene of a plan has the same.
function outlinesOf({ outlines, demand }) {
  if (!outlines) return null;
  if (decodedOutlines.has(outlines)) return decodedOutlines.get(outlines);
  const shapes = outlines.ofMark.map((shape, mark) => {
    const rings = unpack(outlines.shapes[shape], outlines.stepsPerDegree, demand.lon[mark], demand.lat[mark]);
    if (!rings.length) return null;
    const box = L.bounds([]);
    let area = 0;
    for (const ring of rings) {
      let twice = 0;
      for (let at = 2; at < ring.length; at += 2) {
        box.extend([ring[at], ring[at + 1]]);
        twice += (ring[at] - ring[at - 2]) * (ring[at + 1] + ring[at - 1] - 2 * ring[1]);
      }
      area += Math.abs(twice);
    }
    const { x, y } = box.getSize();
    return { rings, box, span: Math.max(x, y), density: demand.weight[mark] / (area || 1e-30) };
  });
  const densities = Float64Array.from(shapes.filter(Boolean), ({ density }) => density).sort();
  // The slack keeps cells of one weight, whose areas differ by rounding, in one shade.
  const edges = [0.25, 0.5, 0.75].map((share) => 0.9 * densities[Math.floor(share * densities.length)]);
  for (const shape of shapes) if (shape) shape.shade = edges.filter((edge) => shape.density > edge).length;
  decodedOutlines.set(outlines, shapes);
  return shapes;
}

// Fills those of the marks that are large enough, and returns the others. lookOf is as in dotsLayer.
function paintOutlines(context, view, shapes, marks, lookOf) {
  const [batches, others, edges] = [new Map(), [], new Path2D()];
  const sight = L.bounds(view.corner.divideBy(view.scale), view.corner.add(view.size).divideBy(view.scale));
  for (const mark of marks) {
    const shape = shapes[mark];
    if (!shape || shape.span * view.scale < SMALLEST_OUTLINE) others.push(mark);
    else if (sight.intersects(shape.box)) {
      const [colour, strength, shades = OUTLINE_SHADES] = lookOf(mark);
      const look = `${colour} ${strength * shades[shape.shade]}`;
      // One path shows no seams between its cells, but a very long one is slow to fill.
      const paths = batches.get(look) ?? batches.set(look, []).get(look);
      if (!(paths.at(-1)?.count < 500)) paths.push({ path: new Path2D(), count: 0 });
      paths.at(-1).count++;
      for (const ring of shape.rings) {
        view.trace(paths.at(-1).path, ring);
        if (shape.span * view.scale >= EDGED_OUTLINE) view.trace(edges, ring);
      }
    }
  }
  context.save();
  for (const [look, paths] of batches) {
    const [fillStyle, alpha] = look.split(" ");
    Object.assign(context, { fillStyle, globalAlpha: Number(alpha) });
    for (const { path } of paths) context.fill(path, "evenodd");
  }
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 0.6, globalAlpha: 0.6 }).stroke(edges);
  context.restore();
  return others;
}

function isInside({ rings, box }, x, y) {
  if (x < box.min.x || x > box.max.x || y < box.min.y || y > box.max.y) return false;
  let isIn = false;
  for (const ring of rings) {
    for (let at = 2; at < ring.length; at += 2) {
      const [fromX, fromY, toX, toY] = ring.subarray(at - 2, at + 2);
      if (fromY > y !== toY > y && x < fromX + ((y - fromY) / (toY - fromY)) * (toX - fromX)) isIn = !isIn;
    }
  }
  return isIn;
}
