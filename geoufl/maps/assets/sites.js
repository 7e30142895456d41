// Open sites as circles whose area follows their load, and their names.

// Longer names are cut short on the map. The legend and the tooltip have them in full.
const LONGEST_LABEL = 28;
// More names than this bury the plan, so only the heaviest sites in sight get one.
const MOST_LABELS = 50;
const LABEL_HEIGHT = 14;
// Where a name may stand, the best first: right, left, above, below, then the corners.
const LABEL_SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];

function siteRadii(map, plan) {
  const { weight } = plan.sites;
  const heaviest = largest(weight) || 1;
  const widest = clamp(roomForEach(map, plan, weight.length) / 9, 5, 17);
  return weight.map((load) => Math.max(widest * Math.sqrt(load / heaviest), Math.max(widest / 3.5, 2.5)));
}

function sitesLayer(map, plan, choice, toggle) {
  const { sites } = plan;
  (map.getPane("sites") ?? map.createPane("sites")).style.zIndex = 450;
  const circles = sites.id.map((_, site) =>
    L.circleMarker(drawnAt(sites.lon[site], sites.lat[site]), {
      pane: "sites",
      className: "plan-site",
      color: pageStyle("--ink"),
      weight: sites.required?.[site] ? 3.2 : 1.2,
      fillColor: sites.colour[site],
      fillOpacity: 1,
      bubblingMouseEvents: false,
    })
      .bindTooltip(() => siteTooltip(plan, site), TOOLTIP)
      .on("click", () => toggle(sites.id[site])),
  );
  const resize = () =>
    siteRadii(map, plan).forEach((radius, site) => {
      circles[site].setRadius(radius).getTooltip().options.offset = [radius, 0];
    });
  const repaint = () =>
    circles.forEach((circle, site) => {
      const opacity = Math.max(emphasis(choice, site), 0.35);
      circle.setStyle({ opacity, fillOpacity: opacity });
      if (site === choice.site && map.hasLayer(circle)) circle.openTooltip();
      else circle.closeTooltip();
    });
  // Leaflet listens to these only while the layer is on the map.
  const getEvents = () => ({ zoomend: resize, resize });
  return Object.assign(L.featureGroup(circles), { repaint, getEvents }).on("add", () => (resize(), repaint()));
}

// Names are placed heaviest site first. One that has no free side waits for a closer zoom.
function labelsLayer(map, plan) {
  const { sites } = plan;
  const texts = sites.label.map((label) => {
    const letters = [...label];
    return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : label;
  });
  return new PaintedLayer("labels", 460, (context, view) => {
    Object.assign(context, {
      font: `600 ${map.getSize().x < 500 ? 10.5 : 12}px ${pageStyle("--type")}`,
      textAlign: "center",
      textBaseline: "middle",
      fillStyle: pageStyle("--ink"),
      strokeStyle: "rgb(255 255 255 / 90%)",
      lineWidth: 3.5,
    });
    const inset = view.size.subtract(map.getSize()).divideBy(2);
    const inSight = L.bounds(inset, view.size.subtract(inset));
    const shown = siteRadii(map, plan)
      .map((radius, site) => ({ site, radius, x: view.x(worldX(sites.lon[site])), y: view.y(worldY(sites.lat[site])) }))
      .filter(({ x, y }) => inSight.contains([x, y]));
    const taken = shown.map(({ x, y, radius }) => boxAround(x, y, radius * 0.9, radius * 0.9));
    for (const { site, radius, x, y } of shown.slice(0, MOST_LABELS)) {
      const halfWidth = context.measureText(texts[site]).width / 2 + 3;
      const free = LABEL_SIDES.map(([across, down]) => {
        const clear = (across && down ? 0.91 : 1) * radius + 1;
        return boxAround(x + across * (clear + halfWidth), y + down * (clear + LABEL_HEIGHT / 2), halfWidth, LABEL_HEIGHT / 2);
      }).find((box) => inSight.contains(box) && !taken.some((other) => other.overlaps(box)));
      if (!free) continue;
      taken.push(free);
      const centre = free.getCenter();
      context.strokeText(texts[site], centre.x, centre.y);
      context.fillText(texts[site], centre.x, centre.y);
    }
  });
}

function boxAround(x, y, halfWidth, halfHeight) {
  return L.bounds([x - halfWidth, y - halfHeight], [x + halfWidth, y + halfHeight]);
}
