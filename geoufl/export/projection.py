"""Shapes from WGS 84 into the GeoPackage's own coordinate system."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from geoufl.export.wkb import WKB
from geoufl.numerics.arraytypes import Floats, Ints

WGS84 = "EPSG:4326"

# In degrees. An edge that is straight in longitude and latitude bends when projected: one so long, by 15 m.
_LONGEST_EDGE = 0.25
# In degrees: more than any change of datum moves a place.
_SLACK = 0.02
# In degrees: how far off a true place may come back. Robinson's inverse is rough, and fails at the edge.
_WAY_BACK = 1.0


class Projection:
    def __init__(self, definition: str) -> None:
        self._transformer = Transformer.from_crs(WGS84, crs := CRS(definition), always_xy=True)
        self._seam = _seam_of(crs)

    def of_places(self, locations: Floats) -> Floats:
        """NaN where there is no such place. Far from its area a projection gives infinity, or nonsense."""
        placed = self._transformer.transform(*locations.T)
        lon, lat = self._transformer.transform(*placed, direction="INVERSE")
        with np.errstate(invalid="ignore"):
            across = ((lon - locations[:, 0] + 180) % 360 - 180) * np.cos(np.radians(locations[:, 1]))
            apart = np.hypot(across, lat - locations[:, 1])
        is_false = np.isfinite(apart) & (apart > _WAY_BACK)
        return np.where(
            (np.isfinite(placed).all(axis=0) & ~is_false)[:, None], np.column_stack(placed), np.nan
        )

    def of_shapes(self, wkb: pa.Array) -> pa.Array:
        """Null for a shape of which any part has no place."""
        shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False))
        west, south, east, north = shapely.bounds(shapes).T
        if self._seam is not None and (crosses := (west < self._seam) & (self._seam < east)).any():
            shapes[crosses] = _cut(shapes[crosses], self._seam)
        is_long = np.hypot(east - west, north - south) > _LONGEST_EDGE
        dense = shapely.segmentize(shapes[is_long], _LONGEST_EDGE)
        # GEOS unwraps a shape of one part, but a layer has one type.
        parts, owners = shapely.get_parts(dense, return_index=True)
        shapes[is_long] = _joined(parts, owners, shapes[is_long])
        vertices, owners = shapely.get_coordinates(shapes, return_index=True)
        vertices = self.of_places(vertices)
        is_lost = np.isin(owners, owners[np.isnan(vertices[:, 0])])
        shapes[owners[is_lost]] = None
        return pa.array(shapely.to_wkb(shapely.set_coordinates(shapes, vertices[~is_lost])), WKB)


def _seam_of(crs: CRS) -> float | None:
    """The meridian opposite the projection's middle, where its map is cut. Shapes come cut at 180 degrees."""
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    parameters = crs.coordinate_operation.params if crs.coordinate_operation else []
    angles = [
        float(each.value) * each.unit_conversion_factor for each in parameters if "Longitude" in each.name
    ][:1]
    if meridian := crs.prime_meridian:
        angles.append(float(meridian.longitude) * float(meridian.unit_conversion_factor))
    middle = float(np.degrees(sum(angles)))
    return middle % 360 - 180 if middle else None


def _cut(shapes: NDArray[Any], seam: float) -> NDArray[Any]:
    """Uncut, a line or an area would streak across the whole map."""
    sides = [
        shapely.clip_by_rect(shapes, west, -91, east, 91)
        for west, east in ((-181, seam - _SLACK), (seam + _SLACK, 181))
    ]
    parts, owners = shapely.get_parts(np.column_stack(sides).ravel(), return_index=True)
    return _joined(parts, owners // 2, shapes)


def _joined(parts: NDArray[Any], owners: Ints, shapes: NDArray[Any]) -> NDArray[Any]:
    """The shapes, with its lines or polygons in place of each that has any."""
    for dimension, join in ((1, shapely.multilinestrings), (2, shapely.multipolygons)):
        if (among := shapely.get_dimensions(parts) == dimension).any():
            join(parts[among], indices=owners[among], out=shapes)
    return shapes
