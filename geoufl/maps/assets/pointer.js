// Tooltips and clicks for painted marks, which are no elements and so hear of no pointer themselves.

// How near a mark the pointer must be, in pixels.
const POINTER_REACH = 9;
// A candidate often stands on a demand point. It wins unless the point is nearer by this many pixels.
const CANDIDATE_LEAD = 2;

// Lets the pointer find these marks of a layer. With `idOf`, they can be chosen.
// holder(x, y) is the mark whose shape covers a place. It is as far as can be, so that a candidate on it wins.
function pointable(layer, { lon, lat }, marks, tooltipOf, idOf = null, holder = null) {
  layer.markNear = (latlng, scale) => {
    const [x, y] = [worldX(latlng.lng), worldY(latlng.lat)];
    const held = holder?.(x, y);
    if (held !== undefined) return { apart: POINTER_REACH, at: latlng, content: () => tooltipOf(held), id: null };
    let [least, nearest] = [POINTER_REACH / scale, null];
    for (const mark of marks) {
      const across = Math.abs(worldX(lon[mark]) - x);
      const apart = across < least ? Math.hypot(across, worldY(lat[mark]) - y) : Infinity;
      if (apart < least) [least, nearest] = [apart, mark];
    }
    if (nearest === null) return null;
    const apart = least * scale - (idOf ? CANDIDATE_LEAD : 0);
    return { apart, at: drawnAt(lon[nearest], lat[nearest]), content: () => tooltipOf(nearest), id: idOf?.(nearest) ?? null };
  };
  return layer;
}

// A click calls toggle with the id of the candidate there, or with null.
function followPointer(map, groups, toggle) {
  const tooltip = L.tooltip(TOOLTIP);
  function markAt({ latlng, originalEvent }) {
    if (originalEvent.target.closest(".leaflet-interactive, .leaflet-control")) return null;
    const scale = map.options.crs.scale(map.getZoom());
    const layers = groups.filter((group) => map.hasLayer(group)).flatMap((group) => group.getLayers());
    const marks = layers.map((layer) => layer.markNear?.(latlng, scale)).filter(Boolean);
    return marks.sort((one, other) => one.apart - other.apart)[0] ?? null;
  }
  function describe(mark) {
    map.getContainer().style.cursor = mark?.id == null ? "" : "pointer";
    if (mark) tooltip.setLatLng(mark.at).setContent(mark.content).openOn(map);
    else tooltip.close();
  }
  map.on("mousemove", (event) => describe(markAt(event)));
  map.on("click", (event) => {
    const mark = markAt(event);
    toggle(mark?.id ?? null);
    describe(mark);
  });
  map.on("mouseout zoomstart overlayremove", () => describe(null));
  return describe;
}
