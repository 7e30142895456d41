// Demand as dots, and its links as lines, in their sites' colours or as colouring.js has it.

// What is left of the other sites' demand while one site is chosen.
const FADED = 0.18;
// How strong a backup link is beside a first one.
const BACKUP = 0.3;

// Pixels across for each of so many things spread over the plan. Symbols shrink as they get crowded.
function roomForEach(map, plan, count) {
  const [southWest, northEast] = plan.bounds.map((corner) => map.project(corner));
  const least = Math.min(map.getSize().x, map.getSize().y) / 2;
  const width = Math.max(northEast.x - southWest.x, least);
  const height = Math.max(southWest.y - northEast.y, least);
  return Math.sqrt((width * height) / Math.max(count, 1));
}

// A chosen supplier brings out the sites that it feeds.
const emphasis = (choice, site) => ((choice.fed?.has(site) ?? (choice.site === null || choice.site === site)) ? 1 : FADED);

// A line that leaves a world map at one side comes back in at the other, and so is two.
function pathsBetween(starts, start, ends, end) {
  const path = greatCircle(starts.lon[start], starts.lat[start], ends.lon[end], ends.lat[end]);
  const turn = Math.round(worldX(ends.lon[end]) - path[path.length - 2]);
  return turn ? [path, path.map((value, at) => (at % 2 ? value : value + turn))] : [path];
}

function pathsBySite({ demand, sites }, links) {
  const bySite = sites.id.map(() => []);
  for (const [mark, site] of links) {
    if (site >= 0) bySite[site].push(...pathsBetween(sites, site, demand, mark));
  }
  return bySite;
}

// First links, or with `backups` the others: along the routes if there are any.
function linksLayer(map, plan, choice, { backups }) {
  const look = backups ? { pane: "backups", zIndex: 335, strength: BACKUP } : { pane: "lines", zIndex: 340, strength: 1 };
  if (plan.routes) return routesLayer(map, plan, choice, backups ? plan.backupRoutes : plan.routes, look);
  const { demand } = plan;
  const links = backups ? plan.backupLinks : [...demand.site.map((site, mark) => [mark, site]), ...plan.furtherLinks];
  const bySite = pathsBySite(plan, links);
  return new PaintedLayer(look.pane, look.zIndex, (context, view) => {
    const room = roomForEach(map, plan, demand.site.length);
    const opacity = clamp(room / 50, 0.06, 0.7);
    context.lineWidth = clamp(room / 50, 0.6, 1.5);
    bySite.forEach((paths, site) => {
      context.strokeStyle = siteColour(plan, choice, site);
      context.globalAlpha = (choice.colouring ? 0.6 : 1) * look.strength * opacity * emphasis(choice, site);
      for (const path of paths) {
        if (view.isSpeck(path)) continue;
        context.beginPath();
        view.trace(context, path);
        context.stroke();
      }
    });
  });
}

// A layer of these marks. lookOf(mark) is a colour, a strength and perhaps shades; with no colour it is left out.
// Those that are not `outlined` go to paintDot(context, x, y, radius, mark).
function dotsLayer(pane, zIndex, map, plan, marks, lookOf, paintDot, outlined = () => true) {
  const { demand } = plan;
  const heaviest = largest(demand.weight) || 1;
  const sizes = demand.weight.map((weight) => Math.sqrt(weight / heaviest));
  const meanSize = sizes.reduce((sum, size) => sum + size, 0) / sizes.length || 1;
  // Small dots are painted last, so that large ones do not hide them.
  const order = [...marks].sort((one, other) => sizes[other] - sizes[one]);
  const shapes = outlinesOf(plan)?.map((shape, mark) => (outlined(mark) ? shape : null));
  const layer = new PaintedLayer(pane, zIndex, (context, view) => {
    // Smaller dots let the routes between them show.
    const usual = clamp(roomForEach(map, plan, sizes.length) / (plan.routes ? 8.5 : 6.5), 0.9, 4);
    const widest = Math.min(usual / meanSize, usual * 5, 10);
    Object.assign(context, { strokeStyle: pageStyle("--ink"), lineWidth: 1.2 });
    const coloured = order.filter((mark) => lookOf(mark)[0]);
    for (const mark of shapes ? paintOutlines(context, view, shapes, coloured, lookOf) : coloured) {
      const [x, y] = spotOf(view, demand, mark);
      if (view.shows(x, y, widest)) paintDot(context, x, y, Math.max(widest * sizes[mark], usual * 0.7), mark);
    }
  });
  const holder = (x, y) => order.find((mark) => shapes?.[mark] && isInside(shapes[mark], x, y));
  return pointable(layer, demand, order, (mark) => demandTooltip(plan, mark), null, shapes && holder);
}

function demandLayer(map, plan, choice) {
  const { site } = plan.demand;
  const lookOf = (mark) => [markColour(plan, choice, mark), emphasis(choice, site[mark]), choice.colouring && BAND_SHADES];
  return dotsLayer("demand", 350, map, plan, site.keys(), lookOf, (context, x, y, radius, mark) => {
    const [colour, strength] = lookOf(mark);
    context.globalAlpha = (choice.colouring ? 0.9 : plan.routes ? 0.6 : 0.75) * strength;
    context.fillStyle = colour;
    // Here the dots alone carry the message.
    if (choice.colouring) radius *= 1.25;
    // At this size a square looks the same, and is several times quicker.
    if (radius < 1) return context.fillRect(x - 0.89 * radius, y - 0.89 * radius, 1.78 * radius, 1.78 * radius);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  });
}

function unservedLayer(map, plan, choice) {
  const { site, unserved } = plan.demand;
  const ink = pageStyle("--ink");
  const lookOf = (mark) => [ink, emphasis(choice, site[mark])];
  const paintRing = (context, x, y, radius, mark) => {
    // Light demand gets a fine ring as well as a small one, or a crowd of it would outshout a city.
    Object.assign(context, { globalAlpha: 0.75 * lookOf(mark)[1], lineWidth: clamp(radius / 3, 0.6, 1.8) });
    context.beginPath();
    // The ring stands clear of a dot, which would otherwise look like a small site.
    context.arc(x, y, radius + (site[mark] < 0 ? 0.6 : 3), 0, 2 * Math.PI);
    context.stroke();
  };
  return dotsLayer("unserved", 360, map, plan, unserved, lookOf, paintRing, (mark) => site[mark] < 0);
}
