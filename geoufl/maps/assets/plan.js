// Sets up the map. Any script in this scope, loaded before or after this one, reaches it so:
//
//   whenDrawn((view) => { ... });
//
//   view.map, view.plan      The Leaflet map, and the data that the page came with (see page_data.py).
//   view.scene               What is drawn now: the plan, but for what the last `show` replaced.
//   view.choose(site)        Brings out a site, by its position in view.scene.sites. With null, none.
//   view.chooseId(id)        The same by id. A candidate that is not open is ringed and gets its tooltip.
//                            A number, which no site's id is, stands for the supplier at that position.
//   view.onChoose(listener)  Calls listener(site, id) on every change. A site that is not open has only an id.
//   view.show(changes)       Draws other sites and assignments over the same dots; show({}) draws the plan again.
//                            It takes any of the plan's keys, and `demand` column by column. The least is
//                            { sites: { id, label, colour, lon, lat, weight }, demand: { site } }. With new
//                            sites, whatever else depends on them is left out unless it is given.
//   view.onShow(listener)    Calls listener(scene) after each `show`.

// A plan at a single spot opens at the scale of a few streets.
const CLOSEST_FIRST_ZOOM = 15;
const CLOSEST_ZOOM = 18;
// Leaflet shortens the bar to a round figure, down to two fifths of this, which must still hold "5000 km".
const SCALE_BAR_WIDTH = 135;

const isSupplier = (id) => typeof id === "number";

function whenDrawn(listener) {
  document.addEventListener("plandrawn", (event) => listener(event.detail));
}

// Returns the view, whose `layers` Folium adds and lists in the switch.
function drawPlan(map, plan) {
  const margin = clamp(map.getSize().x / 25, 14, 44);
  setUpMap(map, plan, margin);
  const choice = { site: null, id: null, supplier: null, fed: null };
  const listeners = { choose: [], show: [] };
  const toggle = (id) => chooseId(id === choice.id ? null : id);
  const makers = {
    areas: (scene) => areasLayer(map, scene, choice),
    backups: (scene) => linksLayer(map, scene, choice, { backups: true }),
    lines: (scene) => linksLayer(map, scene, choice, { backups: false }),
    demand: (scene) => demandLayer(map, scene, choice),
    unserved: (scene) => unservedLayer(map, scene, choice),
    candidates: (scene) => candidatesLayer(map, scene),
    flows: (scene) => flowsLayer(map, scene, choice),
    suppliers: (scene) => suppliersLayer(map, scene, choice, toggle),
    swap: (scene) => swapLayer(scene, choice),
    sites: (scene) => sitesLayer(map, scene, choice, toggle),
    changes: (scene) => changesLayer(map, scene),
    labels: (scene) => labelsLayer(map, scene, (name) => map.hasLayer(groups[name])),
  };
  // The groups stay, and so does the reader's setting of the switch. Only their content changes.
  const groups = Object.fromEntries(Object.keys(makers).map((name) => [name, L.layerGroup()]));
  const describe = followPointer(map, Object.values(groups), toggle);
  const view = {
    map,
    plan,
    layers: { ...groups, tiles: tileLayer(map, plan.tiles) },
    choose: (site) => chooseId(view.scene.sites.id[site] ?? null),
    chooseId,
    show,
    onChoose: (listener) => listeners.choose.push(listener),
    onShow: (listener) => listeners.show.push(listener),
  };

  function show(changes) {
    view.scene = sceneOf(plan, changes);
    chooseId(null, { repaint: false });
    describe(null);
    for (const [name, make] of Object.entries(makers)) groups[name].clearLayers().addLayer(make(view.scene));
    for (const listener of listeners.show) listener(view.scene);
  }

  function chooseId(id, { repaint = true } = {}) {
    if (id === choice.id) return;
    const site = view.scene.sites.id.indexOf(id);
    const [supplier, { supply }] = [isSupplier(id) ? id : null, view.scene];
    const fed = supplier === null ? null : new Set(flowsWhere(supply, "supplier", id).map((flow) => supply.flows.site[flow]));
    Object.assign(choice, { id, site: site < 0 ? null : site, supplier, fed });
    if (repaint) {
      const among = fed ? supply : site < 0 ? view.scene.candidates : view.scene.sites;
      const at = supplier ?? among?.id.indexOf(id) ?? -1;
      if (at >= 0 && among.lon) map.panInside(drawnAt(among.lon[at], among.lat[at]), { padding: [margin, margin] });
      for (const group of Object.values(groups)) group.invoke("repaint");
      const isCandidate = among === view.scene.candidates && at >= 0;
      describe(isCandidate ? { at: drawnAt(among.lon[at], among.lat[at]), content: () => candidateTooltip(view.scene, at) } : null);
    }
    for (const listener of listeners.choose) listener(choice.site, id);
  }

  for (const group of [groups.changes, groups.suppliers]) group.on("add remove", () => groups.labels.invoke("repaint"));
  show({});
  if (plan.candidates) groups.swap.addTo(map);
  if (plan.baseline) sceneSwitch(view, [["Today", plan.baseline], ["Plan", {}]]).addTo(map);
  document.dispatchEvent(new CustomEvent("plandrawn", { detail: view }));
  return view;
}

function sceneOf(plan, changes) {
  const { id, name, product, points, lon, lat, weight } = plan.demand;
  const bare = {
    routes: null,
    backupRoutes: null,
    furtherLinks: [],
    backupLinks: [],
    areas: null,
    candidates: null,
    supply: null,
    demand: { id, name, product, points, lon, lat, weight, unserved: [] },
  };
  const base = changes.sites ? { ...plan, ...bare } : plan;
  return { ...base, ...changes, demand: { ...base.demand, ...changes.demand } };
}

function setUpMap(map, plan, margin) {
  const fit = () => map.fitBounds(plan.bounds, { padding: [margin, margin], maxZoom: CLOSEST_FIRST_ZOOM, animate: false });
  map.setMinZoom(0).setMaxZoom(CLOSEST_ZOOM);
  if (map.getSize().y > 0) fit();
  // A notebook may give the page its size only later.
  else map.once("resize", fit);
  // Chromium shrinks the window to a pixel on the way to a full-page screenshot, which would catch the map blank.
  window.addEventListener("resize", () => map.getContainer().clientHeight && map.invalidateSize({ debounceMoveend: true }));

  map.attributionControl.setPrefix(false).addAttribution("Natural Earth");
  if (plan.fromOpenStreetMap) map.attributionControl.addAttribution("© OpenStreetMap contributors");
  L.control.scale({ maxWidth: SCALE_BAR_WIDTH, metric: plan.unit !== "mi", imperial: plan.unit === "mi" }).addTo(map);
  backdropLayer(plan.backdrop, plan.streets !== null).addTo(map);
  if (plan.streets) streetsLayer(map, plan.streets).addTo(map);
}

window.geoufl = { drawPlan, whenDrawn };

// Folium builds a popup with jQuery's $(html)[0], and needs nothing else of it. A linked jQuery replaces this.
window.$ ??= (html) => Object.assign(document.createElement("template"), { innerHTML: html }).content.children;
