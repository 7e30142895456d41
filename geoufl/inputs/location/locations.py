"""Each row's longitude and latitude, from its shape or from its cells."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoufl.inputs.fields.text import is_blank
from geoufl.inputs.footprints import Footprints
from geoufl.inputs.location.axis_names import Kind, Pair, named_pairs
from geoufl.inputs.location.coordinates import is_pattern, read_one_column, read_two_columns, skip_unread
from geoufl.inputs.location.location_columns import (
    choose_columns,
    holds_shapes,
    question_shapes,
    whole_columns,
)
from geoufl.inputs.location.shape_text import parse_shapes, shape_cells
from geoufl.inputs.location.shapes import points_on
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.antimeridian import ROUNDING_DEGREES
from geoufl.numerics.arraytypes import Flags, Floats, Shapes

WGS84 = "EPSG:4326"
_LIMITS = np.array([180.0, 90.0])
# Countries stretch one zone of a grid well beyond its edges.
_STRETCH_DEGREES = 6


class Located(NamedTuple):
    locations: Floats
    """(longitude, latitude) for every row that is not skipped."""
    columns: dict[str, str]
    """Those taken for "x" and "y", or for the whole "location"."""
    crs: str
    """The one that the input was read in, as a code or WKT."""
    matched: NDArray[np.object_] | None = None
    """From the gazetteer: the place that each row was taken for."""
    matches: pd.DataFrame | None = None
    """What a plan must keep to place the rows alike again: MATCH_COLUMNS."""
    credits: tuple[str, ...] = ()
    footprints: Footprints | None = None


def read_locations(table: Table, options: ReadOptions, skips: Skips) -> Located:
    crs = None if options.crs is None else usable_crs(table, options, options.crs)
    choice = (
        None
        if _uses_shapes(table, options)
        else choose_columns(table, options, in_degrees=is_in_degrees(crs))
    )
    columns, shapes = {}, None
    if choice is None:
        crs = crs_of_shapes(table, options, crs)
        coordinates, shapes = _read_shapes(table, crs, skips), table.shapes
    elif isinstance(choice, Pair):
        columns = {"x": choice.x, "y": choice.y}
        if crs is None and choice.kind == Kind.GRID:
            raise table.error(
                f"the eastings and northings in {listed(choice[:2])} could be on any grid. To place them, "
                f"name the CRS with {options.flag('crs')}, such as EPSG:27700 for Great Britain."
            )
        coordinates = read_two_columns(table, options, choice, skips, in_degrees=is_in_degrees(crs))
    else:
        columns = {"location": choice}
        coordinates, crs, shapes = _read_whole_cells(table, options, choice, crs, skips)

    if is_in_degrees(crs):
        _check_degrees(table, options, coordinates, skips, columns)
    if crs is None:
        _question_degrees(table, options, choice, coordinates)
    elif not crs.equals(WGS84, ignore_axis_order=True):
        coordinates = _to_wgs84(table, options, coordinates, skips, crs)
    if choice is None:
        question_shapes(table, options, coordinates)
    footprints = None
    if shapes is not None and options.role == "demand" and not options.is_lookup:
        footprints = Footprints.of_shapes(shapes, WGS84 if crs is None else crs.to_wkt())
    return Located(np.clip(coordinates, -_LIMITS, _LIMITS), columns, crs_text(crs), footprints=footprints)


def has_locations(table: Table, options: ReadOptions) -> bool:
    """Whether anything is meant as a location, be it readable or not."""
    return (
        table.shapes is not None
        or any((options.x, options.y, options.lookup))
        or bool(named_pairs(table.cells.columns))
        or bool(whole_columns(table))
    )


def warn_of_zeros(table: Table, locations: Floats, kept: Flags) -> None:
    if (zeros := kept & (locations[:, 0] == 0) & (locations[:, 1] == 0)).any():
        count, first = int(zeros.sum()), table.rows[zeros.argmax()]
        which = f"row {first} is" if count == 1 else f"{count:,} rows, first {first}, are"
        table.warn(
            f"{which} at 0,0, which often stands for an unknown location. "
            "To leave such a row out, make its location blank."
        )


def _uses_shapes(table: Table, options: ReadOptions) -> bool:
    if table.shapes is None or options.x is not None or options.y is not None:
        return False
    # A table saved in a GIS format has no shapes at all, and its coordinates in columns.
    return not (shapely.is_missing(table.shapes).all() and named_pairs(table.cells.columns))


def _read_shapes(table: Table, crs: CRS | None, skips: Skips) -> Floats:
    assert table.shapes is not None
    coordinates = points_on(table.shapes, in_degrees=is_in_degrees(crs))
    fault = "unclosed or cut by the edge of the data" if table.is_public_map else "missing or empty"
    skips.add(
        np.isnan(coordinates[:, 0]) | np.isnan(coordinates[:, 1]), f"the shape is {fault}", is_declared=True
    )
    return coordinates


def _read_whole_cells(
    table: Table, options: ReadOptions, column: str, crs: CRS | None, skips: Skips
) -> tuple[Floats, CRS | None, Shapes | None]:
    if not holds_shapes(table.cells[column]):
        return read_one_column(table, options, column, skips, in_degrees=is_in_degrees(crs)), crs, None
    text = shape_cells(table.cells[column])
    shapes, codes = parse_shapes(text)
    if len(codes) > 1:
        raise table.error(f"{quoted(column)} mixes the SRIDs {listed(codes)}. Export it in one CRS.")
    cure = "Write it like POINT (-74.01 40.71)."
    skip_unread(table, column, shapely.is_missing(shapes), is_blank(text), skips, "a shape", cure)
    table = replace(
        table, shapes=shapes, crs=usable_crs(table, options, f"EPSG:{codes[0]}") if codes else None
    )
    crs = crs_of_shapes(table, options, crs)
    return _read_shapes(table, crs, skips), crs, shapes


def crs_text(crs: CRS | None) -> str:
    if crs is None:
        return WGS84
    return ":".join(authority) if (authority := crs.to_authority()) else str(crs.to_wkt())


def crs_name(crs: CRS) -> str:
    return ":".join(authority) if (authority := crs.to_authority()) else str(crs.name)


def usable_crs(table: Table, options: ReadOptions, definition: object) -> CRS:
    cure = f"Name the right one with {options.flag('crs')}, such as EPSG:4326 for longitude and latitude."
    try:
        crs = CRS.from_user_input(definition)
    except ProjError:
        raise table.error(f"{quoted(definition)} is not a known CRS. {cure}") from None
    if not (crs.is_geographic or crs.is_projected):
        raise table.error(f"the CRS {quoted(crs.name)} does not place x and y on the Earth. {cure}")
    return crs


def crs_of_shapes(table: Table, options: ReadOptions, given: CRS | None) -> CRS | None:
    declared = usable_crs(table, options, table.crs) if isinstance(table.crs, str) else table.crs
    # A GeoPackage has to name a CRS, and so has stock ones that mean "none".
    if declared is None or declared.name.lower().startswith("undefined"):
        return given
    if given is None:
        return usable_crs(table, options, table.crs)
    # GDAL gives WGS 84 a third axis where the shapes have heights.
    if not given.to_2d().equals(declared.to_2d(), ignore_axis_order=True):
        table.warn(f"read as {given.name}, as {options.flag('crs')} says, not as {quoted(declared.name)}.")
    return given


def is_in_degrees(crs: CRS | None) -> bool:
    if crs is None:
        return True
    return crs.is_geographic and math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))


def beyond_degrees(coordinates: Floats) -> Flags:
    x_limit, y_limit = _LIMITS + ROUNDING_DEGREES
    return ~((np.abs(coordinates[:, 0]) <= x_limit) & (np.abs(coordinates[:, 1]) <= y_limit))


def _check_degrees(
    table: Table, options: ReadOptions, coordinates: Floats, skips: Skips, columns: dict[str, str]
) -> None:
    """Bring longitudes of 0 to 360 into range, leave out stray rows, and refuse a fault of the whole file."""
    kept = skips.kept
    if not (faulty := beyond_degrees(coordinates) & kept).any():
        return
    x, y = coordinates.T
    total = int(kept.sum())
    eastward = faulty & (x > 180) & (x <= 360) & (np.abs(y) <= 90)
    # A small local grid also has such x, but then y runs past 90 as well.
    fits = 10 * (faulty & ~eastward).sum() <= max(total, 10) and not ((x < 0) & kept & ~faulty).any()
    if fits and is_pattern(eastward.sum(), total):
        x[eastward] -= 360
        faulty &= ~eastward
        table.warn("longitudes run from 0 to 360, so those above 180 were taken as west of Greenwich.")

    swapped = faulty & ~beyond_degrees(coordinates[:, ::-1])
    # Where only some latitudes pass 90, as in the USA, the rest of two swapped columns would be in range.
    if is_pattern(swapped.sum(), total) and swapped.sum() > (kept & ~faulty & (np.abs(x) > 90)).sum():
        if "x" in columns:
            exchanged = (
                f"{options.flag('x')} {quoted(columns['y'])} {options.flag('y')} {quoted(columns['x'])}"
            )
            cure = f"Correct it, or, if the whole columns are, use {exchanged}."
        else:
            cure = "Save each location with the two the other way round."
        raise table.row_error(swapped, _out_of_range(coordinates, swapped), f"The two look swapped. {cure}")
    if 2 * faulty.sum() > total:
        cure = (
            "Longitude runs from -180 to 180 and latitude from -90 to 90. Correct it, or, if these are "
            f"not degrees, name their CRS with {options.flag('crs')}."
        )
        raise table.row_error(faulty, _out_of_range(coordinates, faulty), cure)
    skips.add(swapped, "the latitude is out of range (the two look swapped)")
    skips.add(faulty, "the longitude or latitude is out of range")


def _out_of_range(coordinates: Floats, among: Flags) -> str:
    x, y = coordinates[among.argmax()]
    return f"longitude {x:.10g}, latitude {y:.10g} is out of range"


def _question_degrees(
    table: Table, options: ReadOptions, choice: Pair | str | None, coordinates: Floats
) -> None:
    """With no CRS, coordinates that fit the range of degrees may still be on some small local grid."""
    cure = f"name the CRS with {options.flag('crs')}"
    if choice is None:
        table.warn(f"no CRS is declared, so the shapes were taken to be in degrees (WGS 84). If not, {cure}.")
    elif isinstance(choice, Pair):
        # Columns that the user names count as degrees, though they may be called x and y.
        if choice.kind == Kind.DEGREES and {pair.kind for pair in named_pairs(choice[:2])} != {Kind.PLANE}:
            return
        # A place has more decimals than a parcel's size, or a point on a textbook's grid.
        if choice.kind != Kind.PLANE and (np.abs(coordinates - coordinates.round(2)) > 1e-9).any():
            return
        if choice.kind == Kind.DEGREES_OR_SIZES:
            cure = f"use {options.flag('x')} and {options.flag('y')}, or {options.flag('lookup')}"
        table.warn(f"{listed(choice[:2])} were taken for longitude and latitude. If not, {cure}.")


def _to_wgs84(table: Table, options: ReadOptions, coordinates: Floats, skips: Skips, crs: CRS) -> Floats:
    cure = f"name the right CRS with {options.flag('crs')}"
    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise table.error(
            f"the CRS {quoted(crs.name)} cannot be turned into WGS 84. Please {cure}."
        ) from None
    degrees = np.column_stack(transformer.transform(coordinates[:, 0], coordinates[:, 1]))
    faulty = beyond_degrees(degrees) & skips.kept
    if 2 * faulty.sum() > skips.kept.sum():
        x, y = coordinates[faulty.argmax()]
        cause = f"x {x:.10g}, y {y:.10g} is out of range for {quoted(crs.name)}"
        raise table.row_error(faulty, cause, f"Correct it, or {cure}.")
    skips.add(faulty, f"x or y is out of range for {quoted(crs.name)}")
    kept = skips.kept
    warn_of_zeros(table, coordinates, kept)
    if crs.is_projected and coordinates[kept].any() and not beyond_degrees(coordinates[kept]).any():
        table.warn(f"the coordinates look like degrees, but were read as {quoted(crs.name)}. If so, {cure}.")
    else:
        warn_if_astray(table, options, degrees[kept], crs)
    return degrees


def warn_if_astray(table: Table, options: ReadOptions, degrees: Floats, crs: CRS) -> None:
    if crs.is_projected and 2 * are_outside(degrees, crs, _STRETCH_DEGREES).sum() > len(degrees):
        cure = f"name the right CRS with {options.flag('crs')}"
        lon, lat = np.median(degrees, axis=0)
        table.warn(
            f"the points land near longitude {lon:.1f}, latitude {lat:.1f}, far outside the area that "
            f"{quoted(crs.name)} is made for. Check that x and y are not swapped, or {cure}."
        )


def are_outside(degrees: Floats, crs: CRS, stretch: float = 0.0) -> Flags:
    """Of the system's area of use, widened by so many degrees."""
    if crs.area_of_use is None:
        return np.zeros(len(degrees), dtype=bool)
    west, south, east, north = crs.area_of_use.bounds + stretch * np.array([-1, -1, 1, 1])
    width = east - west + 360 * (crs.area_of_use.east < crs.area_of_use.west)
    is_astray: Flags = (
        ((degrees[:, 0] - west) % 360 > width) | (degrees[:, 1] < south) | (degrees[:, 1] > north)
    )
    return is_astray
