// What lies under the plan: the built-in outlines, and online tiles over them for those who ask.

// States would only be clutter while the world is fewer pixels across than this.
const STATES_FROM_PIXELS = 1700;
// From here the outlines can be several pixels out, and would put streets in the sea.
const PLAIN_FROM_PIXELS = 100_000;

function outlinePath(steps, stepsPerDegree) {
  const path = new Float64Array(steps.length);
  for (let at = 0, x = 0, y = 0; at < steps.length; at += 2) {
    path[at] = worldX((x += steps[at]) / stepsPerDegree);
    path[at + 1] = worldY((y += steps[at + 1]) / stepsPerDegree);
  }
  return path;
}

function backdropLayer({ sheets, stepsPerDegree }, hasStreets) {
  const decoded = sheets.map(({ box, ...outlines }) => {
    const paths = Object.entries(outlines).map(([name, parts]) => [
      name,
      parts.map((steps) => outlinePath(steps, stepsPerDegree)),
    ]);
    return { box, states: [], ...Object.fromEntries(paths) };
  });
  return new PaintedLayer("backdrop", 150, (context, view) => {
    if (hasStreets && view.scale >= PLAIN_FROM_PIXELS) {
      context.fillStyle = pageStyle("--land");
      return context.fillRect(0, 0, view.size.x, view.size.y);
    }
    const lastTurn = Math.floor((view.corner.x + view.size.x) / view.scale);
    for (let turn = Math.floor(view.corner.x / view.scale); turn <= lastTurn; turn++) {
      for (const sheet of decoded) paintSheet(context, view, sheet, turn);
    }
  });
}

function paintSheet(context, view, sheet, turn) {
  const [west, south, east, north] = sheet.box;
  const [left, right] = [west, east].map((lon) => clamp(Math.round(view.x(worldX(lon) + turn)), 0, view.size.x));
  const [top, bottom] = [north, south].map((lat) => clamp(Math.round(view.y(worldY(lat))), 0, view.size.y));
  if (left === right || top === bottom) return;
  const paint = (paths, fill, stroke, width) => {
    context.beginPath();
    for (const path of paths) view.trace(context, path, turn);
    if (fill) {
      context.fillStyle = pageStyle(fill);
      context.fill("evenodd");
    }
    Object.assign(context, { strokeStyle: pageStyle(stroke), lineWidth: width });
    context.stroke();
  };
  context.save();
  context.beginPath();
  context.rect(left, top, right - left, bottom - top);
  context.clip();
  context.clearRect(left, top, right - left, bottom - top);
  paint(sheet.land.map((path) => pastTheEdge(path, 2 / view.scale)), "--land", "--coast", 0.7);
  if (view.scale >= STATES_FROM_PIXELS) paint(sheet.states, null, "--state", 0.8);
  paint(sheet.lakes, "--sea", "--coast", 0.5);
  paint(sheet.borders, null, "--border", view.scale >= STATES_FROM_PIXELS ? 0.9 : 0.5);
  context.restore();
}

// Land is cut at the antimeridian. Nudged out of sight, the cut is not mistaken for a coast.
function pastTheEdge(path, nudge) {
  const moved = (x) => (x <= 0 ? x - nudge : x >= 1 ? x + nudge : x);
  return path.map((value, at) => (at % 2 ? value : moved(value)));
}

function tileLayer(map, { url, options }) {
  const layer = L.tileLayer(url, options);
  const notice = L.control({ position: "bottomright" });
  notice.onAdd = () => textElement("div", "The online tiles did not load. The built-in outlines are shown.", "plan-notice");
  let loaded = false;
  let refused = false;
  layer.on("add", () => {
    loaded = refused = false;
    layer.setOpacity(1);
  });
  layer.on("tileload", async ({ tile }) => {
    if (loaded) return;
    loaded = true;
    notice.remove();
    // A server may refuse with a picture of its refusal, which would hide the outlines. Only fetch can tell.
    const reply = await fetch(tile.src).catch(() => null);
    refused = Boolean(reply && !reply.ok);
    if (refused && map.hasLayer(layer)) {
      layer.setOpacity(0);
      notice.addTo(map);
    }
    map.getContainer().classList.toggle("has-tiles", !refused && map.hasLayer(layer));
  });
  layer.on("tileerror", () => (!loaded || refused) && notice.addTo(map));
  layer.on("remove", () => {
    notice.remove();
    map.getContainer().classList.remove("has-tiles");
  });
  return layer;
}
