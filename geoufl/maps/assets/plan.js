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
//   view.colourBy(kind)      Colours demand by "site", or by a key of view.scene.colourings. It outlasts a `show`.
//   view.colouring()         The one in force; undefined by site.
//   view.chooseZone(zone)    Outlines a zone, by its position in plan.zones. With null, none.

// A plan at a single spot opens at the scale of a few streets.
const CLOSEST_FIRST_ZOOM = 15;
// A plan that spans more longitude gets the layout of a world map.
const WORLD_DEGREES = 200;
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
  const fit = setUpMap(map, plan, margin);
  const choice = { site: null, id: null, supplier: null, fed: null, zone: null, colouring: undefined };
  let colourKind = "site";
  const shows = (name) => map.hasLayer(groups[name]);
  const listeners = { choose: [], show: [] };
  const toggle = (id) => chooseId(id === choice.id ? null : id);
  const makers = {
    areas: (scene) => areasLayer(map, scene, choice),
    isochrones: (scene) => isochronesLayer(scene, choice),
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
    labels: (scene) => labelsLayer(map, scene, shows),
    zones: (scene) => zonesLayer(map, scene, choice, shows),
    towns: (scene) => townsLayer(map, scene, shows),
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
    colourBy,
    colouring: () => choice.colouring,
    chooseZone,
    onChoose: (listener) => listeners.choose.push(listener),
    onShow: (listener) => listeners.show.push(listener),
  };

  const bar = document.querySelector(".plan-bar");
  const showColouring = colouringBar(view, bar);
  pictureButton(view, bar);

  function colourBy(kind, { repaint = true } = {}) {
    colourKind = kind;
    choice.colouring = view.scene.colourings?.[kind];
    showColouring(kind, choice.colouring);
    if (repaint) for (const group of Object.values(groups)) group.invoke("repaint");
  }

  function chooseZone(zone) {
    choice.zone = zone;
    if (zone !== null) groups.zones.addTo(map.panInside(drawnAt(plan.zones.lon[zone], plan.zones.lat[zone]), { padding: [margin, margin] }));
    groups.zones.invoke("repaint");
  }

  function show(changes) {
    view.scene = sceneOf(plan, changes);
    for (const group of Object.values(groups)) group.clearLayers();
    colourBy(colourKind, { repaint: false });
    chooseId(null, { repaint: false });
    describe(null);
    for (const [name, make] of Object.entries(makers)) groups[name].addLayer(make(view.scene));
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

  // Names give way to one another.
  const named = [groups.labels, groups.zones, groups.towns];
  for (const group of [groups.changes, groups.suppliers, groups.flows, groups.labels, groups.zones]) {
    group.on("add remove", () => named.forEach((names) => names !== group && names.invoke("repaint")));
  }
  show({});
  fit();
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
    isochrones: null,
    colourings: {},
    candidates: null,
    supply: null,
    demand: { id, name, product, points, lon, lat, weight, unserved: [] },
  };
  const base = changes.sites ? { ...plan, ...bare } : plan;
  return { ...base, ...changes, demand: { ...base.demand, ...changes.demand } };
}

// Returns what brings the whole plan into view.
function setUpMap(map, plan, margin) {
  const [[south, west], [north, east]] = plan.bounds;
  const tallness = (worldY(south) - worldY(north)) / (worldX(east) - worldX(west));
  const isWorld = east - west > WORLD_DEGREES && tallness < 0.62;
  document.body.classList.toggle("is-world", isWorld);
  document.body.style.setProperty("--world-height", `${100 * Math.max(tallness, 0.3) + 4}vw`);
  map.invalidateSize({ animate: false });
  const padding = isWorld ? [margin / 2, margin * 0.6] : [margin, margin];
  const fit = () => map.fitBounds(plan.bounds, { padding, maxZoom: CLOSEST_FIRST_ZOOM, animate: false });
  map.setMinZoom(0).setMaxZoom(CLOSEST_ZOOM);
  if (map.getSize().y > 0) fit();
  // A notebook may give the page its size only later.
  else map.once("resize", fit);
  // Chromium shrinks the window to a pixel on the way to a full-page screenshot, which would catch the map blank.
  window.addEventListener("resize", () => map.getContainer().clientHeight && map.invalidateSize({ debounceMoveend: true }));

  map.attributionControl.setPrefix(false).addAttribution("Natural Earth, GeoNames");
  if (plan.fromOpenStreetMap) map.attributionControl.addAttribution("© OpenStreetMap contributors");
  L.control.scale({ maxWidth: SCALE_BAR_WIDTH, metric: plan.unit !== "mi", imperial: plan.unit === "mi" }).addTo(map);
  backdropLayer(plan.backdrop, plan.streets !== null).addTo(map);
  if (plan.streets) streetsLayer(map, plan.streets).addTo(map);
  return () => map.getSize().y > 0 && fit();
}

window.geoufl = { drawPlan, whenDrawn };

// Folium builds a popup with jQuery's $(html)[0], and needs nothing else of it. A linked jQuery replaces this.
window.$ ??= (html) => Object.assign(document.createElement("template"), { innerHTML: html }).content.children;
