"""The pieces in which a raster is read, and which of them an area touches."""

from typing import Any, NamedTuple, Self

import numpy as np

from geoufl.inputs.area import Area
from geoufl.inputs.raster.grid import Grid
from geoufl.numerics.arraytypes import Flags, Floats

_SIDE = 512
# A file may be one block, which GDAL then hands out in parts.
_MOST_CELLS = 4096**2


class Windows(NamedTuple):
    height: int
    width: int
    """Of each but the last in its column or row."""
    raster: tuple[int, int]
    """Its height and width."""

    @classmethod
    def of(cls, dataset: Any, band: int) -> Self:
        """Whole blocks of the file, so that none is unpacked twice."""
        height, width = dataset.block_shapes[band - 1]
        width = min(width * max(_SIDE // width, 1), dataset.width)
        height *= max(_SIDE**2 // (height * width), 1)
        return cls(max(min(height, _MOST_CELLS // width), 1), width, dataset.shape)

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.raster[0] // self.height), -(-self.raster[1] // self.width)

    def span(self, number: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """A window's rows and columns, each from the first to before the last."""
        down, across = divmod(int(number), self.shape[1])
        top, left = down * self.height, across * self.width
        bottom, right = min(top + self.height, self.raster[0]), min(left + self.width, self.raster[1])
        return (top, bottom), (left, right)

    def touching(self, area: Area, grid: Grid) -> Flags:
        """A window that the area's outline does not cross is all inside it, or all outside.

        The area as a polygon in the raster's CRS would not do: a map's seam or edge can turn it inside out.
        """
        is_touched = np.zeros(self.shape, np.bool_)
        for turn in (0, -360, 360) if grid.is_in_degrees else (0,):
            is_touched |= self._crossed(*(grid.places(ends, turn) for ends in area.outline))
        down, across = np.indices(self.shape).reshape(2, -1)
        untold = np.flatnonzero(~is_touched)
        # The middle tells, unless it is off the globe.
        for below, beside in ((0.5, 0.5), *np.mgrid[0:1:5j, 0:1:5j].reshape(2, -1).T):
            rows = np.clip((down[untold] + below) * self.height, 0.5, self.raster[0] - 0.5)
            columns = np.clip((across[untold] + beside) * self.width, 0.5, self.raster[1] - 0.5)
            locations = grid.locations(columns, rows)
            is_touched.flat[untold] = area.holds(locations)
            untold = untold[np.isnan(locations[:, 0])]
        return is_touched

    def _crossed(self, starts: Floats, ends: Floats) -> Flags:
        """Those that meet the box of a step, with some room for its bend."""
        starts, ends = (np.where(np.isfinite(each), each, np.nan) for each in (starts, ends))
        low, high = np.fmin(starts, ends), np.fmax(starts, ends)
        size, counts = np.array([self.width, self.height]), np.array(self.shape[::-1])
        is_known = ~np.isnan(low).any(axis=1)
        room = 1 + np.minimum((high - low).max(axis=1, keepdims=True) / 10, _SIDE)
        left, top = np.clip((low - room)[is_known] // size, 0, counts).astype(np.int64).T
        right, bottom = np.clip((high + room)[is_known] // size + 1, 0, counts).astype(np.int64).T
        changes = np.zeros(counts[::-1] + 1, np.int64)
        for rows, columns, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1)):
            np.add.at(changes, (rows, columns), sign)
        return changes.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0
