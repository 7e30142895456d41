"""The point that stands for a shape."""

import numpy as np
import shapely
from shapely import GeometryType

from geoufl.inputs.table import Shapes
from geoufl.numerics.arraytypes import Floats

_LINES = (GeometryType.LINESTRING, GeometryType.LINEARRING, GeometryType.MULTILINESTRING)
# Files round their edges at the antimeridian to a hair either side of 180 degrees.
ROUNDING_DEGREES = 1e-6


def points_on(shapes: Shapes, *, in_degrees: bool) -> Floats:
    """An (x, y) on each shape: inside a polygon, halfway along a line. NaN for a missing or empty one."""
    bounds = shapely.bounds(shapes)
    points = bounds[:, :2].copy()
    finite = np.isfinite(bounds).all(axis=1)
    # Left infinite, such a shape is reported as out of range.
    points[np.isinf(bounds).any(axis=1)] = np.inf
    extended = finite & (bounds[:, :2] != bounds[:, 2:]).any(axis=1)
    west, east = bounds[extended, 0], bounds[extended, 2]
    chosen = shapes[extended]

    wide = np.zeros(len(chosen), dtype=bool)
    if in_degrees:
        wide = (east - west > 180) & (np.maximum(-west, east) <= 180 + ROUNDING_DEGREES)
        for at in np.flatnonzero(wide):
            chosen[at] = _largest_part_unwrapped(chosen[at])

    is_line = np.isin(shapely.get_type_id(chosen), _LINES)
    with np.errstate(invalid="ignore"):
        chosen[is_line] = shapely.line_interpolate_point(chosen[is_line], 0.5, normalized=True)
        chosen[~is_line] = shapely.point_on_surface(chosen[~is_line])
    found = shapely.bounds(chosen)[:, :2]
    beyond = wide & (np.abs(found[:, 0]) > 180)
    found[beyond, 0] = (found[beyond, 0] + 180) % 360 - 180
    points[extended] = found
    return points


def _largest_part_unwrapped(shape: shapely.Geometry) -> shapely.Geometry:
    parts = [unwrapped(part) for part in shapely.get_parts(shapely.get_parts(shape)) if not part.is_empty]
    return max(parts, key=lambda part: (part.area, part.length))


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
