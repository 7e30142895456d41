// Sets up the map, and returns the plan's layers for Folium to add and to list in the switch.

// A plan at a single spot opens at the scale of a few streets.
const CLOSEST_FIRST_ZOOM = 15;
const CLOSEST_ZOOM = 18;

function drawPlan(map, plan) {
  const margin = clamp(map.getSize().x / 25, 14, 44);
  const fit = () => map.fitBounds(plan.bounds, { padding: [margin, margin], maxZoom: CLOSEST_FIRST_ZOOM, animate: false });
  map.setMinZoom(0).setMaxZoom(CLOSEST_ZOOM);
  if (map.getSize().y > 0) fit();
  // A notebook may give the page its size only later.
  else map.once("resize", fit);

  map.attributionControl.setPrefix(false).addAttribution("Natural Earth");
  if (plan.fromOpenStreetMap) map.attributionControl.addAttribution("© OpenStreetMap contributors");
  L.control.scale({ metric: plan.unit !== "mi", imperial: plan.unit === "mi" }).addTo(map);
  backdropLayer(plan.backdrop, plan.streets !== null).addTo(map);
  if (plan.streets) streetsLayer(map, plan.streets).addTo(map);

  const choice = { site: null };
  const rows = [...document.querySelectorAll(".plan-sites button")];
  const layers = {
    tiles: tileLayer(map, plan.tiles),
    lines: (plan.routes ? routesLayer : linesLayer)(map, plan, choice),
    demand: demandLayer(map, plan, choice),
    sites: sitesLayer(map, plan, choose),
    labels: labelsLayer(map, plan),
  };

  // Choosing a site brings out its demand. Choosing it again, or none, shows all alike.
  function choose(site) {
    if (site === null && choice.site === null) return;
    choice.site = site === choice.site ? null : site;
    rows.forEach((row, at) => row.setAttribute("aria-pressed", at === choice.site));
    layers.lines.repaint();
    layers.demand.repaint();
    layers.sites.getLayers().forEach((circle, at) => {
      const opacity = Math.max(emphasis(choice, at), 0.35);
      circle.setStyle({ opacity, fillOpacity: opacity });
      if (at !== choice.site) return circle.closeTooltip();
      map.panInside(circle.getLatLng(), { padding: [margin, margin] });
      if (map.hasLayer(circle)) circle.openTooltip();
    });
  }

  rows.forEach((row, site) =>
    row.addEventListener("click", () => {
      choose(site);
      map.getContainer().scrollIntoView({ block: "nearest" });
    }),
  );
  map.on("click", () => choose(null));
  return layers;
}

window.geoufl = { drawPlan };

// Folium builds a popup with jQuery's $(html)[0], and needs nothing else of it. A linked jQuery replaces this.
window.$ ??= (html) => Object.assign(document.createElement("template"), { innerHTML: html }).content.children;
