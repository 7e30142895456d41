// From the data of one run among several to what the map draws.

// Spans are a site, a first dot and a count of dots (see sweep_dots.py). Links are [dot, site].
function spannedLinks(spans) {
  const links = [];
  for (let at = 0; at < spans.length; at += 3) {
    for (let step = 0; step < spans[at + 2]; step++) links.push([spans[at + 1] + step, spans[at]]);
  }
  return links;
}

function sceneOfRun({ sites, demands, palette }, scene, measure) {
  const dots = demands[scene.demand];
  const site = dots.lon.map(() => -1);
  for (const [dot, first] of spannedLinks(scene.first)) site[dot] = first;
  const columns = ["id", "label", "lon", "lat"].map((name) => [name, scene.open.map((at) => sites[name][at])]);
  return {
    ...measure,
    sites: { ...Object.fromEntries(columns), ...scene.sites, colour: scene.colours.map((at) => palette[at]) },
    demand: { ...dots, site, distance: scene.distance, unserved: spannedLinks(scene.unserved).map(([dot]) => dot) },
    supply: scene.supply,
    outlines: dots.outlines,
    colourings: scene.colourings,
    furtherLinks: spannedLinks(scene.further),
    backupLinks: spannedLinks(scene.backups),
  };
}
