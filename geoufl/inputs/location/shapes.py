"""The point that stands for a shape."""

import numpy as np
import shapely
from shapely import GeometryType

from geoufl.numerics.antimeridian import ROUNDING_DEGREES, unwrapped
from geoufl.numerics.arraytypes import Floats, Shapes

_LINES = (GeometryType.LINESTRING, GeometryType.LINEARRING, GeometryType.MULTILINESTRING)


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
