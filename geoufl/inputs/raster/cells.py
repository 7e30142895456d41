"""A raster as a table, with a row for each cell that has a positive value."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyproj.exceptions import ProjError

from geoufl.errors import InputError
from geoufl.inputs import size_limits
from geoufl.inputs.area import Area
from geoufl.inputs.footprints import Footprints
from geoufl.inputs.location.locations import (
    WGS84,
    beyond_degrees,
    crs_of_shapes,
    crs_text,
    is_in_degrees,
    usable_crs,
    warn_if_astray,
)
from geoufl.inputs.raster.doubts import about_values
from geoufl.inputs.raster.grid import Grid
from geoufl.inputs.raster.opening import choose_band, opened
from geoufl.inputs.raster.windows import Windows
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.messages.units import warned_weight
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats, Ints

# So many windows, taken at random, may show that the whole has too many rows by so many standard errors.
_FEWEST_SAMPLES, _SURE = 30, 5
# Beyond this, a value is the largest that its type can hold, or near it, and stands for no data.
_NO_AMOUNT = 1e30


def read_raster(path: Path, options: ReadOptions, area: Area | None) -> Table:
    """A cell's row number counts all the cells from 1, line by line, so that no cut changes it."""
    table = Table(path.name, pd.DataFrame(), np.empty(0, np.int64))
    with opened(path) as dataset:
        band = choose_band(path.name, dataset, options)
        if "complex" in dataset.dtypes[band - 1]:
            raise table.error("its values are complex numbers. Give a raster of counts.")
        grid = _grid_of(table, dataset, options)
        for warning in about_values(path.name, dataset, band, options):
            table.warn(warning)
        numbers, weights = _Reader(table, dataset, band, grid, options, area).read()
        rows, columns = np.divmod(numbers, dataset.width)
    locations = grid.locations(columns + 0.5, rows + 0.5)
    if (is_off := np.isnan(locations[:, 0])).any():
        told = f"{counted(int(is_off.sum()), 'cell')} whose middle is off the globe"
        if 2 * is_off.sum() > len(is_off):
            raise table.error(f"it has {told} in {quoted(grid.crs.name)}. {_name_the_crs(options)}")
        table.warn(f"left out {told}, with {warned_weight(options.labels, weights[is_off].sum())}.")
    warn_if_astray(table, options, locations[~is_off], grid.crs)
    row_text, column_text = (pa.array(each[~is_off] + 1).cast(pa.string()) for each in (rows, columns))
    ids = pc.binary_join_element_wise("r", row_text, "c", column_text, "").to_pandas()
    lon, lat = locations[~is_off].T
    cells = pd.DataFrame({"id": ids, "lon": lon, "lat": lat, "weight": weights[~is_off]})
    footprints = Footprints.of_cells(columns[~is_off], rows[~is_off], grid.matrix, grid.crs.to_wkt())
    return replace(
        table, cells=cells, rows=numbers[~is_off] + 1, footprints=footprints, raster_crs=crs_text(grid.crs)
    )


def _name_the_crs(options: ReadOptions) -> str:
    return f"Name the right CRS with {options.flag('crs')}, such as EPSG:3035."


def _grid_of(table: Table, dataset: Any, options: ReadOptions) -> Grid:
    transform = dataset.transform
    if transform.is_identity or transform.is_degenerate or not np.isfinite(tuple(transform)).all():
        raise table.error("it does not say where its cells are. Export it from a GIS as a GeoTIFF.")
    crs = None if options.crs is None else usable_crs(table, options, options.crs)
    if dataset.crs and (crs is None or dataset.crs.is_geographic or dataset.crs.is_projected):
        crs = crs_of_shapes(replace(table, crs=dataset.crs.to_wkt()), options, crs)
    try:
        grid = Grid(transform, crs or usable_crs(table, options, WGS84))
    except ProjError:
        raise table.error(f"its CRS cannot be turned into WGS 84. {_name_the_crs(options)}") from None
    middles = grid.coordinates(np.array([0.5, dataset.width - 0.5]), np.array([0.5, dataset.height - 0.5]))
    # Longitudes may run to 360, and a grid may overshoot a pole by a hair.
    if is_in_degrees(crs) and beyond_degrees(middles.T / (2, 1.01)).any():
        cause = "no CRS is declared" if crs is None else f"its CRS is {quoted(crs.name)}"
        raise table.error(f"{cause}, but its coordinates are not degrees. {_name_the_crs(options)}")
    if crs is None:
        cure = f"name the CRS with {options.flag('crs')}"
        table.warn(f"no CRS is declared, so the cells were taken to be in degrees (WGS 84). If not, {cure}.")
    return grid


class _Reader:
    """Goes through the windows, and keeps count of what it leaves out."""

    def __init__(
        self, table: Table, dataset: Any, band: int, grid: Grid, options: ReadOptions, area: Area | None
    ) -> None:
        self._table, self._dataset, self._band = table, dataset, band
        self._grid, self._options, self._area = grid, options, area
        self._windows = Windows.of(dataset, band)
        self._odd: Counter[str] = Counter()
        self._outside, self._outside_weight = 0, 0.0

    def read(self) -> tuple[Ints, Floats]:
        """The cells' numbers from 0, in order, and their weights."""
        windows, area = self._windows, self._area
        if np.prod(windows.shape, dtype=np.float64) > size_limits.MAX_WINDOWS:
            raise self._table.error("its grid is finer than any map of the world. Check that it is right.")
        wanted = np.ones(windows.shape, np.bool_) if area is None else windows.touching(area, self._grid)
        if (cells := int(wanted.sum()) * windows.height * windows.width) > size_limits.MAX_CELLS:
            raise self._too_large(f"about {cells:,} cells to look at", size_limits.MAX_CELLS)
        # In this order, those read so far are a fair sample.
        order = np.random.default_rng(0).permutation(np.flatnonzero(wanted))
        parts, total, squares = [(np.empty(0, np.int64), np.empty(0))], 0, 0
        for done, window in enumerate(order, start=1):
            parts.append(self._cells_of(window))
            total, squares = total + len(parts[-1][0]), squares + len(parts[-1][0]) ** 2
            mean = total / done
            least = (mean - _SURE * np.sqrt(max(squares / done - mean**2, 0) / done)) * len(order)
            if max(total, least if done >= _FEWEST_SAMPLES else 0) > size_limits.MAX_ROWS:
                count = f"about {float(f'{mean * len(order):.2g}'):,.0f} cells with a value"
                raise self._too_large(count, size_limits.MAX_ROWS)
        numbers, weights = map(np.concatenate, zip(*parts, strict=True))
        self._report(weights, wanted)
        order = np.argsort(numbers, kind="stable")
        return numbers[order], weights[order]

    def _cells_of(self, window: int) -> tuple[Ints, Floats]:
        dataset, band, span = self._dataset, self._band, self._windows.span(window)
        stored = dataset.read(band, window=span)
        has_data = dataset.read_masks(band, window=span) > 0
        if (no_data := dataset.nodatavals[band - 1]) is not None:
            has_data &= stored != no_data  # Beside a mask, GDAL pays no heed to it.
        scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        places = np.flatnonzero(has_data if offset else has_data & (stored != 0))
        stored = stored.ravel()[places]
        values = stored.astype(np.float64) * scale + offset
        is_amount = (values > 0) & (values < _NO_AMOUNT)
        self._odd["negative"] += int((values < 0).sum())
        self._odd["huge"] += int((values >= _NO_AMOUNT).sum())
        if stored.dtype.kind in "iu":
            self._odd["full"] += int((stored[is_amount] == np.iinfo(stored.dtype).max).sum())
        (top, _), (left, right) = span
        rows, columns = np.divmod(places[is_amount], right - left)
        rows, columns, weights = rows + top, columns + left, values[is_amount]
        if self._options.density:
            weights = weights * self._grid.areas_km2(columns, rows)
        numbers = rows * dataset.width + columns
        if self._area is None:
            return numbers, weights
        is_inside = self._area.holds(self._grid.locations(columns + 0.5, rows + 0.5))
        self._outside += int((~is_inside).sum())
        self._outside_weight += weights[~is_inside].sum()
        return numbers[is_inside], weights[is_inside]

    def _report(self, weights: Floats, was_read: Flags) -> None:
        table, area, outside = self._table, self._area, self._outside
        if not len(weights):
            if area is None or (was_read.all() and not outside):
                raise table.error("no cell has a value above 0. Check that it is the right file and band.")
            down, across = np.mgrid[0:1:41j, 0:1:41j].reshape(2, -1)
            height, width = self._dataset.shape
            raise area.misses(table.origin, self._grid.locations(across * width, down * height))
        for kind in ("negative", "huge"):
            if count := self._odd[kind]:
                table.warn(
                    f"left out {counted(count, 'cell')} with a {kind} value that is not declared as no-data."
                )
        if count := self._odd["full"]:
            most = np.iinfo(self._dataset.dtypes[self._band - 1]).max
            table.warn(
                f"read {counted(count, 'cell')} of {most:,}, the most that the file can hold, as demand. "
                f"If that stands for no data, declare it: rio edit-info --nodata {most} FILE"
            )
        if area is not None and (outside or not was_read.all()):
            lost = self._outside_weight
            told = area.about_cut(outside, outside + len(weights), lost, lost + weights.sum())
            rest = " Those are the ones near the area: the rest of the raster was not read."
            table.warn(told + ("" if was_read.all() else rest))

    def _too_large(self, count: str, limit: int) -> InputError:
        which = "the area of the plan" if self._area is None else "a smaller area"
        return self._table.error(
            f"there are {count}, and the limit is {limit:,}. Give {self._options.flag('area')} the polygons "
            f"of {which}, or use a raster with larger cells."
        )
