// Demand as dots, and its links as lines, in their sites' colours.

// How near a dot the pointer must be, in pixels, for its tooltip.
const POINTER_REACH = 9;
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

const emphasis = (choice, site) => (choice.site === null || choice.site === site ? 1 : FADED);

function pathsBySite({ demand, sites }, links) {
  const bySite = sites.id.map(() => []);
  for (const [mark, site] of links) {
    if (site < 0) continue;
    const path = greatCircle(sites.lon[site], sites.lat[site], demand.lon[mark], demand.lat[mark]);
    bySite[site].push(path);
    // A line that leaves a world map at one side comes back in at the other.
    const turn = Math.round(worldX(demand.lon[mark]) - path[path.length - 2]);
    if (turn) bySite[site].push(path.map((value, at) => (at % 2 ? value : value + turn)));
  }
  return bySite;
}

function linesLayer(map, plan, choice) {
  const { demand, sites } = plan;
  const links = [...demand.site.map((site, mark) => [mark, site]), ...plan.furtherLinks];
  const ranks = [[pathsBySite(plan, plan.backupLinks), BACKUP], [pathsBySite(plan, links), 1]];
  return new PaintedLayer("lines", 340, (context, view) => {
    const room = roomForEach(map, plan, links.length);
    const opacity = clamp(room / 50, 0.06, 0.7);
    context.lineWidth = clamp(room / 50, 0.6, 1.5);
    for (const [bySite, strength] of ranks) {
      bySite.forEach((paths, site) => {
        context.strokeStyle = sites.colour[site];
        context.globalAlpha = strength * opacity * emphasis(choice, site);
        for (const path of paths) {
          context.beginPath();
          view.trace(context, path);
          context.stroke();
        }
      });
    }
  });
}

function demandLayer(map, plan, choice) {
  const { demand, sites } = plan;
  const xs = Float64Array.from(demand.lon, worldX);
  const ys = Float64Array.from(demand.lat, worldY);
  const unserved = new Set(demand.unserved);
  const heaviest = largest(demand.weight) || 1;
  const sizes = demand.weight.map((weight) => Math.sqrt(weight / heaviest));
  const meanSize = sizes.reduce((sum, size) => sum + size, 0) / sizes.length || 1;
  // Small dots are painted last, so that large ones do not hide them.
  const order = [...sizes.keys()].sort((one, other) => sizes[other] - sizes[one]);

  const layer = new PaintedLayer("demand", 350, (context, view) => {
    // Smaller dots let the routes between them show.
    const usual = clamp(roomForEach(map, plan, sizes.length) / (plan.routes ? 8.5 : 6.5), 0.9, 4);
    const widest = Math.min(usual / meanSize, usual * 5, 10);
    Object.assign(context, { strokeStyle: pageStyle("--ink"), lineWidth: 1.2 });
    for (const mark of order) {
      const [x, y, site] = [view.x(xs[mark]), view.y(ys[mark]), demand.site[mark]];
      if (!view.shows(x, y, widest)) continue;
      context.globalAlpha = (plan.routes ? 0.6 : 0.75) * emphasis(choice, site);
      const radius = Math.max(widest * sizes[mark], usual * 0.7);
      if (site >= 0) {
        context.beginPath();
        context.arc(x, y, radius, 0, 2 * Math.PI);
        context.fillStyle = sites.colour[site];
        context.fill();
      }
      if (unserved.has(mark)) {
        // The ring stands clear of a dot, which would otherwise look like a small site.
        context.beginPath();
        context.arc(x, y, site < 0 ? Math.max(radius, 3) : radius + 3, 0, 2 * Math.PI);
        context.stroke();
      }
    }
  });

  function markNear(latlng) {
    const [x, y] = [worldX(latlng.lng), worldY(latlng.lat)];
    let least = (POINTER_REACH / map.options.crs.scale(map.getZoom())) ** 2;
    let nearest = null;
    for (const mark of order) {
      const apart = (xs[mark] - x) ** 2 + (ys[mark] - y) ** 2;
      if (apart < least) [least, nearest] = [apart, mark];
    }
    return nearest;
  }

  const tooltip = L.tooltip(TOOLTIP);
  const point = ({ latlng, originalEvent }) => {
    const overOther = originalEvent.target.closest(".leaflet-interactive, .leaflet-control");
    const mark = map.hasLayer(layer) && !overOther ? markNear(latlng) : null;
    if (mark === null) return tooltip.close();
    const at = drawnAt(demand.lon[mark], demand.lat[mark]);
    tooltip.setLatLng(at).setContent(() => demandTooltip(plan, mark)).openOn(map);
  };
  const close = () => tooltip.close();
  const events = { mousemove: point, click: point, mouseout: close, zoomstart: close };
  layer.on("add", () => map.on(events)).on("remove", () => (map.off(events), close()));
  return layer;
}
