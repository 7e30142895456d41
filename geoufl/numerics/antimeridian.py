"""Shapes that may lie across the antimeridian."""

import numpy as np
import shapely
from pyproj import Transformer
from shapely.affinity import translate

from geoufl.numerics.arraytypes import Shapes

# Files round their edges at the antimeridian to a hair either side of 180 degrees.
ROUNDING_DEGREES = 1e-6
_WORLD = shapely.box(-180, -90, 180, 90)


def unwrapped(part: shapely.Geometry) -> shapely.Geometry:
    """Edges go the short way round: one from 179 to -179 becomes one from 179 to 181."""
    is_polygon = isinstance(part, shapely.Polygon)
    outline = shapely.get_coordinates(part.exterior if is_polygon else part)
    steps = np.abs(np.diff(outline[:, 0]))
    if not (steps > 180).any():
        return part
    longitudes = np.unwrap(outline[:, 0], period=360)
    if not is_polygon:
        return shapely.LineString(np.column_stack([longitudes, outline[:, 1]]))
    # A ring around a pole, as Antarctica's is, or a band around the world, spans the map on purpose.
    if not ROUNDING_DEGREES < np.ptp(longitudes) < 360 - ROUNDING_DEGREES:
        return part
    west = longitudes.min() - ROUNDING_DEGREES
    return shapely.transform(part, lambda xy: np.column_stack([(xy[:, 0] - west) % 360 + west, xy[:, 1]]))


def in_wgs84(polygons: Shapes, crs: object) -> Shapes:
    """Split at the antimeridian. None for one that is partly off the globe."""
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    moved = shapely.transform(polygons, lambda xy: np.column_stack(to_degrees.transform(*xy.T)))
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = None
    return split_at_antimeridian(moved)


def split_at_antimeridian(polygons: Shapes) -> Shapes:
    west, _, east, _ = shapely.bounds(polygons).T
    polygons = polygons.copy()
    for at in np.flatnonzero((east - west > 180) | (np.maximum(-west, east) > 180 + ROUNDING_DEGREES)):
        parts = shapely.make_valid([unwrapped(part) for part in shapely.get_parts(polygons[at])])
        turned = [translate(part, turn) for part in parts for turn in (-360, 0, 360)]
        pieces = shapely.get_parts(shapely.get_parts(shapely.intersection(turned, _WORLD)))
        polygons[at] = shapely.MultiPolygon([piece for piece in pieces if piece.area])
    return polygons
