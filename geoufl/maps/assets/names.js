// The names of zones and towns. They stand only where the sites and their names leave room.

// Pixels of the map for each town that is named, and kept clear around one.
const ROOM_FOR_A_TOWN = 18_000;
const TOWN_CLEARANCE = [18, 12];
// A town so near a name that holds its own would only say it twice.
const NAMESAKE_REACH = 70;

const plainName = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// The sites' names and then the zones', with the boxes that all these take.
function zoneNames(map, plan, shows, context, view) {
  const { names, taken } = siteNames(map, plan, shows, context, view);
  const [zones, inSight] = [[], sightOf(map, view)];
  const font = `600 ${map.getSize().x < 500 ? 9.5 : 11}px ${pageStyle("--type")}`;
  context.font = font;
  for (const zone of shows("zones") ? plan.zones.order : []) {
    const [x, y] = spotOf(view, plan.zones, zone);
    if (!inSight.contains([x, y])) continue;
    const text = shortened(plan.zones.name[zone]).toUpperCase();
    const halfWidth = context.measureText(text).width / 2 + 3;
    // A name much wider than its zone waits for a closer zoom.
    if (plan.zones.width[zone] * view.scale < 360 * halfWidth * 0.7) continue;
    const box = [0, -1, 1, -2, 2]
      .map((step) => boxAround(x, y + step * LABEL_HEIGHT, halfWidth, LABEL_HEIGHT / 2))
      .find((box) => isFree(box, inSight, taken));
    if (!box) continue;
    taken.push(box);
    zones.push({ text, box, font, ink: "--zone" });
  }
  return { names, zones, taken };
}

function zoneNamesLayer(map, plan, shows) {
  return new PaintedLayer("zoneNames", 446, (context, view) => paintNames(context, zoneNames(map, plan, shows, context, view).zones));
}

function townsLayer(map, plan, shows) {
  const towns = townsAtHand(plan);
  return new PaintedLayer("towns", 445, (context, view) => {
    const { names, zones, taken } = zoneNames(map, plan, shows, context, view);
    const [inSight, size, placed] = [sightOf(map, view), map.getSize(), []];
    const others = [...names, ...zones].map(({ text, box }) => ({ plain: plainName(text), box }));
    const font = `${size.x < 500 ? 9.5 : 11}px ${pageStyle("--type")}`;
    context.font = font;
    const [claimed, crossesFlow] = [[], shows("flows") ? flowFinder(plan, view) : () => false];
    for (let town = 0; town < towns.name.length && claimed.length < (size.x * size.y) / ROOM_FOR_A_TOWN; town++) {
      const [x, y] = spotOf(view, towns, town);
      if (!inSight.contains([x, y])) continue;
      const text = shortened(towns.name[town]);
      const halfWidth = context.measureText(text).width / 2 + 2;
      const box = boxAround(x, y - LABEL_HEIGHT / 2 + 2, halfWidth, LABEL_HEIGHT / 2 + 4);
      if (claimed.some((other) => other.overlaps(box))) continue;
      // A town that has no room still claims its place, or a suburb would be named in its stead.
      claimed.push(boxAround(x, y, halfWidth + TOWN_CLEARANCE[0], LABEL_HEIGHT + TOWN_CLEARANCE[1]));
      const reach = boxAround(x, y, NAMESAKE_REACH, NAMESAKE_REACH);
      const isSaid = others.some((other) => other.box.overlaps(reach) && other.plain.includes(plainName(text)));
      if (isSaid || !isFree(box, inSight, taken) || crossesFlow(box)) continue;
      placed.push({ text, font, ink: "--town", box: boxAround(x, y - LABEL_HEIGHT / 2 - 1, halfWidth, 0) });
      // A cross, since a dot would be taken for demand.
      context.fillStyle = pageStyle("--town");
      context.fillRect(x - 3, y - 0.4, 6, 0.8);
      context.fillRect(x - 0.4, y - 3, 0.8, 6);
    }
    paintNames(context, placed);
  });
}

// Within one town, the names of the heaviest demand say more than the town's own.
function townsAtHand({ towns, demand, streets, bounds }) {
  const box = L.latLngBounds(bounds);
  if (!streets || !demand.name || towns.name.filter((_, town) => box.contains([towns.lat[town], towns.lon[town]])).length > 2) return towns;
  const named = [...demand.name.keys()].filter((mark) => /\p{L}{3}/u.test(demand.name[mark])).sort((one, other) => demand.weight[other] - demand.weight[one]);
  return Object.fromEntries(["name", "lon", "lat"].map((column) => [column, towns[column].concat(named.map((mark) => demand[column][mark]))]));
}
