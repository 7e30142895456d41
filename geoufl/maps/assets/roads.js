// A road plan's streets, which are its backdrop, and its routes.

// The colour of each grade of street, and its width beside the slowest.
const STREET_GRADES = [["--street", 1], ["--road", 1.5], ["--highway", 2.1]];
// The width of each grade of route beside the least used. The first is the straight way to the road.
const ROUTE_GRADES = [0.6, 0.9, 1.3, 1.9, 2.6, 3.5];

// Lines end to end, each as its number of vertices and then its steps. They start from lon and lat.
function unpack(numbers, stepsPerDegree, lon = 0, lat = 0) {
  const paths = [];
  for (let at = 0, x = 0, y = 0; at < numbers.length; ) {
    const path = new Float64Array(2 * numbers[at++]);
    for (let filled = 0; filled < path.length; filled += 2) {
      path[filled] = worldX(lon + (x += numbers[at++]) / stepsPerDegree);
      path[filled + 1] = worldY(lat + (y += numbers[at++]) / stepsPerDegree);
    }
    paths.push(path);
  }
  return paths;
}

function strokePaths(context, view, paths, style) {
  Object.assign(context, { lineCap: "round", ...style });
  context.beginPath();
  for (const path of paths) view.trace(context, path);
  context.stroke();
}

// Pixels across a side street: a hairline over a region, growing as the houses come apart.
const streetWidth = (map) => clamp(2 ** ((map.getZoom() - 13.5) / 2), 0.75, 5);

function streetsLayer(map, { grades, stepsPerDegree }) {
  const decoded = grades.map((numbers) => unpack(numbers, stepsPerDegree));
  return new PaintedLayer("streets", 160, (context, view) =>
    STREET_GRADES.forEach(([colour, width], grade) =>
      strokePaths(context, view, decoded[grade], { strokeStyle: pageStyle(colour), lineWidth: width * streetWidth(map) }),
    ),
  );
}

function routesLayer(map, plan, choice, routes, { pane, zIndex, strength }) {
  const decoded = routes?.sites.map((grades) => grades.map((numbers) => unpack(numbers, routes.stepsPerDegree))) ?? [];
  return new PaintedLayer(pane, zIndex, (context, view) => {
    const least = clamp(streetWidth(map), 0.95, 1.6);
    ROUTE_GRADES.forEach((width, grade) => {
      context.setLineDash(grade ? [] : [1.5, 2.5]);
      decoded.forEach((grades, site) =>
        strokePaths(context, view, grades[grade], {
          strokeStyle: siteColour(plan, choice, site),
          lineWidth: width * least,
          globalAlpha: strength * (grade ? 1 : 0.5) * emphasis(choice, site),
        }),
      );
    });
  });
}
