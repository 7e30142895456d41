// A sweep's page: the sliders choose a run, and the map, the curves and the tables follow.

// The least radius of a ring, in pixels: smaller ones are lost among the demand.
const FREQUENCY_RADIUS = 7;

function showReport({ figures, proof, warnings }) {
  const [headline = ["status", "This run", "No plan"], ...rest] = figures;
  const entry = ([key, name, text]) => {
    const pair = document.createElement("div");
    pair.append(textElement("dt", name), textElement("dd", text));
    pair.lastChild.dataset.figure = key;
    return pair;
  };
  document.querySelector(".plan-total").replaceChildren(entry(headline));
  document.querySelector(".plan-proof").textContent = proof;
  document.querySelector(".plan-figures").replaceChildren(...rest.map(entry));
  document.querySelector(".plan-warnings").replaceChildren(...warnings.map((warning) => textElement("li", warning)));
}

// A ring around each site that some run opens, filled clockwise by the share of plans that do.
function frequencyLayer(view, { sites, scenes }, openSites) {
  const plans = Object.keys(scenes).length;
  return new PaintedLayer("frequency", 440, (context, sight) => {
    const radii = siteRadii(view.map, view.scene);
    const radiusOf = new Map(openSites().map((site, at) => [site, radii[at] + 3.5]));
    for (let site = sites.id.length - 1; site >= 0; site--) {
      const [x, y] = [sight.x(worldX(sites.lon[site])), sight.y(worldY(sites.lat[site]))];
      const radius = Math.max(radiusOf.get(site) ?? 0, FREQUENCY_RADIUS);
      const arcs = [[1, "#fff", 5.5], [1, "#c5ccd3", 3], [sites.times[site] / plans, pageStyle("--ink"), 3]];
      for (const [share, strokeStyle, lineWidth] of arcs) {
        Object.assign(context, { strokeStyle, lineWidth });
        context.beginPath();
        context.arc(x, y, radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
        context.stroke();
      }
    }
  });
}

// The table of how often each site is chosen, and its layer. The result shows a run's sites in both.
function sweepSites(view, sweep) {
  const { map } = view;
  const { sites } = sweep;
  const buttons = [...document.querySelectorAll(".sweep-sites button")];
  const tooltip = L.tooltip(TOOLTIP);
  let open = [];
  const press = (site) => buttons.forEach((button, at) => button.setAttribute("aria-pressed", at === site));
  const layer = frequencyLayer(view, sweep, () => open);
  const group = (view.layers.frequency = L.layerGroup([layer]));
  const box = document.querySelector(".sweep-switch input");
  box?.addEventListener("change", () => (box.checked ? group.addTo(map) : group.remove()));
  group.on("add remove", ({ type }) => box && (box.checked = type === "add"));
  document.querySelector(".plan-unfold")?.addEventListener("click", ({ target }) => {
    document.querySelector(".sweep-sites").classList.remove("is-folded");
    target.remove();
  });

  function clear() {
    tooltip.close();
    press(null);
  }
  map.on("click", clear);
  document.addEventListener("keydown", (event) => event.key === "Escape" && clear());
  view.onChoose((site) => (clear(), press(open[site])));
  buttons.forEach((button, site) =>
    button.closest("tr").addEventListener("click", () => {
      const wasPressed = button.getAttribute("aria-pressed") === "true";
      clear();
      view.choose(wasPressed || !open.includes(site) ? null : open.indexOf(site));
      if (wasPressed) return;
      press(site);
      map.getContainer().scrollIntoView({ block: "nearest" });
      if (open.includes(site)) return;
      const at = drawnAt(sites.lon[site], sites.lat[site]);
      const facts = { Site: sites.id[site], "In this run": "not open", "Plans that open it": readable(sites.times[site]) };
      map.panInside(at, { padding: [40, 40] });
      tooltip.setLatLng(at).setContent(() => tooltipContent(sites.label[site], facts)).openOn(map);
    }),
  );

  return (scene) => {
    open = scene?.open ?? [];
    clear();
    for (const button of buttons) button.style.removeProperty("--colour");
    open.forEach((site, at) => buttons[site].style.setProperty("--colour", sweep.palette[scene.colours[at]]));
    layer.repaint();
  };
}

whenDrawn((view) => {
  const { sweep } = view.plan;
  const { settings, runs, scenes } = sweep;
  const sliders = [...document.querySelectorAll(".sweep-controls input")];
  const rows = [...document.querySelectorAll(".sweep-runs button")];
  const showCurves = sweepCharts(document.querySelector(".sweep-charts"), sweep, pick);
  const showSites = sweepSites(view, sweep);
  const notice = L.control({ position: "topright" });
  notice.onAdd = () => textElement("div", "Nothing to draw for this run", "sweep-notice");
  let frame = null;

  function pick(run) {
    sliders.forEach((slider, at) => (slider.value = settings[at].levels[run]));
    update();
  }

  function update() {
    frame = null;
    const levels = sliders.map((slider) => slider.valueAsNumber);
    const run = runs.findIndex((_, row) => settings.every((setting, at) => setting.levels[row] === levels[at]));
    sliders.forEach((slider, at) => {
      const label = settings[at].labels[levels[at]];
      slider.setAttribute("aria-valuetext", label);
      slider.previousElementSibling.textContent = label;
    });
    rows.forEach((row, at) => row.setAttribute("aria-pressed", at === run));
    showReport(runs[run] ?? { figures: [], proof: "The sweep has no run with these values.", warnings: [] });
    showCurves(levels);
    const scene = scenes[run];
    view.show(scene ? sceneOfRun(sweep, scene, runs[run].measure) : {});
    showSites(scene);
    if (scene) notice.remove();
    else notice.addTo(view.map);
  }

  // A drag passes more values than a large plan can be drawn for.
  for (const slider of sliders) slider.addEventListener("input", () => (frame ??= requestAnimationFrame(update)));
  rows.forEach((row, run) => row.closest("tr").addEventListener("click", () => pick(run)));
  if (runs.length) pick(sweep.start);
});
