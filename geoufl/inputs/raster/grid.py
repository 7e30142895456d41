"""Where a raster's cells are on the Earth, and how large. Columns and rows count from the grid's corner."""

import re
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer

from geoufl.inputs.location.locations import WGS84, is_in_degrees
from geoufl.numerics.arraytypes import Floats, Ints

_ELLIPSOID = Geod(ellps="WGS84")
# Past the edge of such a map the world goes on. Past that of others there is nothing.
_ENDLESS = re.compile(r"mercator|cylindrical", re.IGNORECASE)
# Within a smaller cell a map's scale is as good as even.
_LARGE_CELL_METRES = 20_000
# The share of a cell over which the map's scale is measured.
_STEP = 0.01


class Grid:
    def __init__(self, transform: Any, crs: CRS) -> None:
        self.crs, self.is_in_degrees = crs, is_in_degrees(crs)
        self.matrix = np.array(tuple(transform)[:6]).reshape(2, 3)
        self._inverse = np.array(tuple(~transform)[:6]).reshape(2, 3)
        self._to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)
        self._from_degrees = Transformer.from_crs(WGS84, crs, always_xy=True)
        self._has_edge = crs.is_projected and not _ENDLESS.search(crs.to_wkt())

    def coordinates(self, columns: Floats, rows: Floats) -> Floats:
        """In the raster's own CRS, with the axis first."""
        return _applied(self.matrix, columns, rows)

    def locations(self, columns: Floats, rows: Floats) -> Floats:
        """(longitude, latitude) rows; NaN off the globe."""
        lon, lat = self._degrees(columns, rows)
        if self._has_edge:  # PROJ may answer for such a cell with a place on the far side of the world.
            back = self.places(np.column_stack([lon, lat]))
            lon[~(np.hypot(back[:, 0] - columns, back[:, 1] - rows) < 1)] = np.nan
        lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
        return np.column_stack([lon, np.where(np.isnan(lon), np.nan, lat)])

    def places(self, locations: Floats, turn: float = 0.0) -> Floats:
        """(column, row) rows. A grid in degrees may hold a place a `turn` of 360 to the east or west."""
        x, y = self._from_degrees.transform(*locations.T)
        with np.errstate(invalid="ignore"):
            return _applied(self._inverse, x + turn, y).T

    def areas_km2(self, columns: Ints, rows: Ints) -> Floats:
        """Of whole cells on the ellipsoid, by Gauss's quadrature of the map's scale."""
        if self.is_in_degrees and not self.matrix[1, 0]:  # The cells of a row are all alike.
            distinct, places = np.unique(rows, return_inverse=True)
            return self._integral(np.zeros(len(distinct), np.int64), distinct, 3)[places]
        metres = self.crs.axis_info[0].unit_conversion_factor * (1 if self.crs.is_projected else _ELLIPSOID.a)
        is_large = np.abs(self.matrix[:, :2]).max() * metres > _LARGE_CELL_METRES
        return self._integral(columns, rows, 3 if is_large else 1)

    def _integral(self, columns: Ints, rows: Ints, order: int) -> Floats:
        nodes, shares = np.polynomial.legendre.leggauss(order)
        total = np.zeros(len(rows))
        for across, down in np.ndindex(order, order):
            column, row = columns + (nodes[across] + 1) / 2, rows + (nodes[down] + 1) / 2
            along_row = self._in_space(column + _STEP / 2, row) - self._in_space(column - _STEP / 2, row)
            along_column = self._in_space(column, row + _STEP / 2) - self._in_space(column, row - _STEP / 2)
            scale = np.linalg.norm(np.cross(along_row, along_column), axis=1) / _STEP**2
            total += shares[across] * shares[down] / 4 * np.nan_to_num(scale)
        return total / 1e6

    def _in_space(self, columns: Floats, rows: Floats) -> Floats:
        """Metres from the Earth's centre, in which neither a pole nor the antimeridian is special."""
        lon, lat = np.radians(self._degrees(columns, rows))
        radius = _ELLIPSOID.a / np.sqrt(1 - _ELLIPSOID.es * np.sin(lat) ** 2)
        from_axis, north = radius * np.cos(lat), radius * (1 - _ELLIPSOID.es) * np.sin(lat)
        return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), north])

    def _degrees(self, columns: Floats, rows: Floats) -> Floats:
        degrees = np.array(self._to_degrees.transform(*self.coordinates(columns, rows)))
        degrees[:, ~((np.abs(degrees[0]) <= 540) & (np.abs(degrees[1]) <= 90))] = np.nan
        return degrees


def _applied(matrix: Floats, x: Floats, y: Floats) -> Floats:
    """Not a product of matrices, whose last digit may depend on how many cells are taken at once."""
    return np.array([across * x + down * y + start for across, down, start in matrix])
