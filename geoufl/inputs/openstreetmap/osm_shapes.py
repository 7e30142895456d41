"""The shapes of OpenStreetMap's ways and multipolygons, from lines in hexadecimal WKB. None is a cut line."""

from collections import Counter

import numpy as np
import shapely
from pyproj import Transformer

from geoufl.numerics.arraytypes import Floats, Shapes

# A closed way with one of these keys is a loop, such as a roundabout or a fence, unless it says area=yes.
_KEYS_OF_LINES = frozenset({"highway", "barrier", "railway", "waterway", "route"})
# These make it an area all the same: a fenced yard, a station building.
_KEYS_OF_AREAS = frozenset(
    {"building", "landuse", "amenity", "leisure", "shop", "tourism", "office", "craft", "military", "place"}
)
_TAGS_OF_AREAS = {
    "highway": ("services", "rest_area"),
    "railway": ("station", "platform", "roundhouse", "turntable"),
    "waterway": ("dock", "boatyard", "riverbank", "dam"),
    "power": ("plant", "substation", "generator"),
    "man_made": ("works", "wastewater_plant", "water_works"),
}
# WGS 84 on a cylinder that keeps areas true everywhere.
_EQUAL_AREA = "+proj=cea +ellps=WGS84"


def way_shapes(lines: list[str | None], tags: list[dict[str, str]]) -> Shapes:
    shapes = shapely.from_wkb(np.array([line and bytes.fromhex(line) for line in lines], dtype=object))
    is_area = np.array([_is_area(own) for own in tags], dtype=bool)
    is_area &= shapely.is_closed(shapes) & (shapely.get_num_points(shapes) >= 4)
    if is_area.any():
        corners, owners = shapely.get_coordinates(shapes[is_area], return_index=True)
        polygons = shapely.polygons(shapely.linearrings(corners, indices=owners))
        crossed = ~shapely.is_valid(polygons)
        polygons[crossed] = shapely.make_valid(polygons[crossed])
        shapes[is_area] = polygons
    return shapes


def multipolygon(members: list[str | None]) -> shapely.Geometry | None:
    """What the members enclose an odd number of times, for their roles are often wrong."""
    if not members or None in members:
        return None
    lines = shapely.from_wkb(np.array(members, dtype=object))
    ends = Counter(line.coords[end] for line in lines for end in (0, -1))
    if any(count % 2 for count in ends.values()):
        return None
    # GEOS's own build_area would fill in holes that touch each other, as OpenStreetMap lets them.
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    corners, owners = shapely.get_coordinates(lines, return_index=True)
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[owners[:-1] == owners[1:]]
    spots = shapely.get_coordinates(shapely.point_on_surface(faces))
    enclosed = [face for face, spot in zip(faces, spots, strict=True) if _crossings(edges, *spot) % 2]
    return shapely.union_all(enclosed) if enclosed else None


def areas_m2(shapes: Shapes) -> Floats:
    """On the WGS 84 ellipsoid; NaN for what is not an area."""
    flatten = Transformer.from_crs("EPSG:4326", _EQUAL_AREA, always_xy=True).transform
    areas = shapely.area(shapely.transform(shapes, lambda xy: np.column_stack(flatten(*xy.T))))
    return np.where(shapely.get_dimensions(shapes) == 2, areas.round(2), np.nan)


def _is_area(tags: dict[str, str]) -> bool:
    if "area" in tags:
        return tags["area"] != "no"
    if _KEYS_OF_LINES.isdisjoint(tags) or not _KEYS_OF_AREAS.isdisjoint(tags):
        return True
    return any(tags.get(key) in values for key, values in _TAGS_OF_AREAS.items())


def _crossings(edges: Floats, x: float, y: float) -> int:
    """How many of the [edge, end, axis] a line due east from the spot crosses."""
    (x0, y0), (x1, y1) = edges[(edges[:, 0, 1] > y) != (edges[:, 1, 1] > y)].transpose(1, 2, 0)
    return int((x0 + (y - y0) / (y1 - y0) * (x1 - x0) > x).sum())
