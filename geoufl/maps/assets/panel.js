// Ties the panel to the map: the tables, the card of what is chosen, the keyboard and printing.

whenDrawn((view) => {
  readyForPrint(view);
  document.addEventListener("keydown", (event) => event.key === "Escape" && view.chooseId(null));
  const card = document.querySelector(".plan-card");
  if (!card) return;
  showCards(view, card);
  followSide(view);
  for (const table of document.querySelectorAll(".plan-sites")) driveTable(view, table);
  for (const table of document.querySelectorAll(".plan-zones")) driveTable(zoneChooser(view), table);
});

const isToday = ({ scene, plan }) => scene.sites === plan.baseline?.sites;

// The view as the table of zones drives it: a zone is chosen as a site is, but apart from the sites.
function zoneChooser(view) {
  const listeners = [];
  const chooseId = (id) => {
    if (view.plan.zones) view.chooseZone(id === null || !view.plan.zones.order.includes(Number(id)) ? null : Number(id));
    for (const listener of listeners) listener(null, id);
  };
  document.addEventListener("keydown", (event) => event.key === "Escape" && chooseId(null));
  return { ...view, show() {}, chooseId, onChoose: (listener) => listeners.push(listener) };
}

// A template holds what the element before it says on the Today side.
function followSide(view) {
  const parts = [...document.querySelectorAll("template[data-today]")].map((template) => {
    const element = template.previousElementSibling;
    return { element, planned: [...element.childNodes], today: [...template.content.childNodes] };
  });
  view.onShow(() => {
    for (const { element, planned, today } of parts) element.replaceChildren(...(isToday(view) ? today : planned));
  });
}

function showCards(view, card) {
  let cards;
  card.querySelector("button").addEventListener("click", () => view.chooseId(null));
  view.onChoose((_, id) => {
    cards ??= JSON.parse(document.getElementById("plan-cards").textContent);
    const at = cards.site_id.indexOf(id);
    const content = isSupplier(id) ? supplierCard(view.scene, id, isToday(view)) : at < 0 ? [] : cardContent(view.plan, cards, at);
    if (!content.length && card.contains(document.activeElement)) {
      document.querySelector(".plan-sites tbody [tabindex='0']")?.focus({ preventScroll: true });
    }
    card.classList.toggle("is-shown", content.length > 0);
    card.querySelector("[aria-live]").replaceChildren(...content);
    card.style.setProperty("--headline-height", `${document.querySelector(".plan-lead > *").offsetHeight}px`);
    // The styles keep this much room, so that the card never hides a row for good.
    document.documentElement.style.setProperty("--card-height", `${card.offsetHeight}px`);
  });
}

function driveTable(view, table) {
  const body = table.tBodies[0];
  const rows = new Map([...body.rows].map((row) => [JSON.parse(row.dataset.id), row]));
  const ids = new Map([...rows].map(([id, row]) => [row, id]));
  const unfolder = table.parentElement.querySelector(".plan-unfold");
  let chosen, stop;

  // The rows are one stop for the Tab key, however many they are. The arrows move among them.
  function stopAt(row) {
    stop?.setAttribute("tabindex", -1);
    stop = row?.querySelector("button");
    stop?.setAttribute("tabindex", 0);
  }

  function fold(isFolded) {
    table.classList.toggle("is-folded", isFolded);
    unfolder.setAttribute("aria-expanded", !isFolded);
    unfolder.textContent = isFolded ? unfolder.dataset.more : "Show fewer";
  }

  stopAt(body.rows[0]);
  makeSortable(table, () => stopAt(body.rows[0]));
  unfolder?.addEventListener("click", () => {
    fold(!table.classList.contains("is-folded"));
    stopAt(body.rows[0]);
    if (table.classList.contains("is-folded")) unfolder.scrollIntoView({ block: "nearest" });
  });

  body.addEventListener("click", (event) => {
    const row = event.target.closest("tr");
    if (!row) return;
    // The tables are the plan's, so the map goes back to the plan for a row that it does not show.
    const id = ids.get(row);
    if (isSupplier(id) ? isToday(view) : !view.scene.sites.id.includes(id)) view.show({});
    view.chooseId(row === chosen ? null : id);
    stopAt(row);
    const isByPointer = event.detail > 0;
    if (chosen && isByPointer) view.map.getContainer().scrollIntoView({ block: "nearest" });
  });

  body.addEventListener("keydown", (event) => {
    const at = event.target.closest("tr").sectionRowIndex;
    const row = body.rows[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: rows.size - 1 }[event.key]];
    if (!row) return;
    event.preventDefault();
    if (!row.offsetHeight) fold(false);
    stopAt(row);
    stop.focus();
  });

  view.onChoose((_, id) => {
    const mark = (isChosen) => {
      chosen?.classList.toggle("is-chosen", isChosen);
      chosen?.querySelector("button").setAttribute("aria-pressed", isChosen);
    };
    mark(false);
    // Today's suppliers are in another order.
    chosen = isSupplier(id) && isToday(view) ? undefined : rows.get(id);
    mark(true);
    if (!stop?.offsetHeight) stopAt(body.rows[0]);
    // On a phone the whole page would scroll, away from the map.
    const panel = table.closest(".plan-panel");
    if (getComputedStyle(panel).overflowY === "auto") chosen?.scrollIntoView({ block: "nearest" });
  });
}

// Leaflet must paint at the paper's size before the browser lays out the pages, so the size is set here.
function readyForPrint({ map, plan }) {
  let before;
  window.addEventListener("beforeprint", () => {
    if (before) return;
    const folded = [...document.querySelectorAll("details:not([open])")];
    before = { centre: map.getCenter(), zoom: map.getZoom(), folded };
    const showsAll = map.getBounds().contains(plan.bounds) && map.getBoundsZoom(plan.bounds) - map.getZoom() < 1;
    const bounds = showsAll ? L.latLngBounds(plan.bounds).pad(0.04) : map.getBounds();
    for (const details of folded) details.open = true;
    document.body.classList.add("is-printing");
    map.invalidateSize({ animate: false }).fitBounds(bounds, { animate: false });
    // Chromium prints a canvas that was just painted as shapes on white, which hide the layers below.
    // One that was read from and then painted on again is printed as a picture.
    for (const canvas of map.getContainer().querySelectorAll(".plan-canvas")) {
      if (!canvas.width || !canvas.height) continue;
      const context = canvas.getContext("2d");
      context.putImageData(context.getImageData(0, 0, 1, 1), 0, 0);
      context.clearRect(0, 0, 1, 1);
    }
  });
  window.addEventListener("afterprint", () => {
    if (!before) return;
    for (const details of before.folded) details.open = false;
    document.body.classList.remove("is-printing");
    map.invalidateSize({ animate: false }).setView(before.centre, before.zoom, { animate: false });
    before = null;
  });
}
