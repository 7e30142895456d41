"""Each row's longitude and latitude, from its shape or from two columns."""

import math

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoufl.arraytypes import Flags, Floats
from geoufl.inputs.columns import DEGREES, PLANE, named_column, plain, usual_column
from geoufl.inputs.messages import listed, quoted
from geoufl.inputs.numbers import parse_numbers
from geoufl.inputs.reading import Reading
from geoufl.inputs.shapes import ROUNDING_DEGREES, points_on
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table

_WGS84 = "EPSG:4326"
_LIMITS = np.array([180.0, 90.0])


def read_locations(table: Table, reading: Reading, skips: Skips) -> tuple[Floats, dict[str, str]]:
    """(longitude, latitude) for every row that is not skipped, and the columns taken for x and y."""
    crs = None if reading.crs is None else _usable_crs(table, reading, reading.crs)
    if table.shapes is not None and reading.x is None and reading.y is None:
        columns = {}
        crs = _crs_of_shapes(table, reading, crs)
        coordinates = points_on(table.shapes, in_degrees=_is_in_degrees(crs))
        fault = "unclosed or cut by the edge of the data" if table.is_public_map else "missing or empty"
        skips.add(np.isnan(coordinates[:, 0]) | np.isnan(coordinates[:, 1]), f"the shape is {fault}")
    else:
        columns = _coordinate_columns(table, reading, crs)
        coordinates = np.column_stack([_read_axis(table, reading, *pair, skips) for pair in columns.items()])

    if _is_in_degrees(crs):
        _check_degrees(table, reading, coordinates, skips.kept, columns)
    if crs is None:
        _question_degrees(table, reading, columns)
    elif not crs.equals(_WGS84, ignore_axis_order=True):
        coordinates = _to_wgs84(table, reading, coordinates, skips.kept, crs)
    return np.clip(coordinates, -_LIMITS, _LIMITS), columns


def _usable_crs(table: Table, reading: Reading, definition: object) -> CRS:
    cure = f"Name the right one with {reading.flag('crs')}, such as EPSG:4326 for longitude and latitude."
    try:
        crs = CRS.from_user_input(definition)
    except ProjError:
        raise table.error(f"{quoted(definition)} is not a known CRS. {cure}") from None
    if not (crs.is_geographic or crs.is_projected):
        raise table.error(f"the CRS {quoted(crs.name)} does not place x and y on the Earth. {cure}")
    return crs


def _crs_of_shapes(table: Table, reading: Reading, given: CRS | None) -> CRS | None:
    # A GeoPackage has to name a CRS, and so has stock ones that mean "none".
    if table.crs is None or table.crs.name.lower().startswith("undefined"):
        return given
    if given is None:
        return _usable_crs(table, reading, table.crs)
    if not given.equals(table.crs, ignore_axis_order=True):
        table.warn(f"read as {given.name}, as {reading.flag('crs')} says, not as {quoted(table.crs.name)}.")
    return given


def _is_in_degrees(crs: CRS | None) -> bool:
    if crs is None:
        return True
    return crs.is_geographic and math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))


def _coordinate_columns(table: Table, reading: Reading, crs: CRS | None) -> dict[str, str]:
    given = {"x": reading.x, "y": reading.y}
    named = {axis: named_column(table, reading, axis, name) for axis, name in given.items() if name}
    choose = f"{reading.flag('x')} and {reading.flag('y')}"
    for usual in (DEGREES, PLANE) if crs is None or crs.is_geographic else (PLANE, DEGREES):
        x, y = (named.get(axis) or usual_column(table, reading, axis, usual[axis]) for axis in given)
        if x is None or y is None:
            continue
        if x == y:
            raise table.error(f"{quoted(x)} cannot be both x and y. Name two columns with {choose}.")
        return {"x": x, "y": y}
    raise table.error(
        f"found no pair of longitude and latitude columns. Name them with {choose}. "
        f"The columns are: {listed(table.cells.columns)}."
    )


def _read_axis(table: Table, reading: Reading, axis: str, column: str, skips: Skips) -> Floats:
    numbers = parse_numbers(table.cells[column])
    unreadable = numbers.unreadable
    # A few bad cells are typing errors; when most are, it is the wrong column or another notation.
    if 2 * unreadable.sum() > (~numbers.blank).sum():
        cure = f"Write coordinates like -73.95, or choose another column with {reading.flag(axis)}."
        raise table.row_error(unreadable, f"{table.first_cell(column, unreadable)}, not a number", cure)
    skips.add(numbers.blank, f"{quoted(column)} is blank")
    skips.add(unreadable, f"{quoted(column)} is not a number")
    return numbers.values


def _beyond_degrees(coordinates: Floats) -> Flags:
    x_limit, y_limit = _LIMITS + ROUNDING_DEGREES
    return ~((np.abs(coordinates[:, 0]) <= x_limit) & (np.abs(coordinates[:, 1]) <= y_limit))


def _check_degrees(
    table: Table, reading: Reading, coordinates: Floats, kept: Flags, columns: dict[str, str]
) -> None:
    faulty = _beyond_degrees(coordinates) & kept
    if not faulty.any():
        return
    x, y = coordinates[faulty.argmax()]
    cause = f"longitude {x:.10g}, latitude {y:.10g} is out of range"
    if _beyond_degrees(coordinates[kept, ::-1]).any():
        cure = (
            "Longitude runs from -180 to 180 and latitude from -90 to 90. Correct it, or, if these are "
            f"not degrees, name their CRS with {reading.flag('crs')}."
        )
    elif columns:
        exchanged = f"{reading.flag('x')} {quoted(columns['y'])} {reading.flag('y')} {quoted(columns['x'])}"
        cure = f"The two look swapped. Correct it, or, if the whole columns are, use {exchanged}."
    else:
        cure = "The two look swapped. Save the shapes with longitude as x and latitude as y."
    raise table.row_error(faulty, cause, cure)


def _question_degrees(table: Table, reading: Reading, columns: dict[str, str]) -> None:
    """With no CRS, coordinates that fit the range of degrees may still be on some small local grid."""
    cure = f"name the CRS with {reading.flag('crs')}"
    if not columns:
        table.warn(f"no CRS is declared, so the shapes were taken to be in degrees (WGS 84). If not, {cure}.")
    elif plain(columns["x"]) == "easting":
        raise table.error(f"eastings and northings could be on any grid. To place them, {cure}.")
    elif reading.x is None and any(plain(columns["x"]) in group for group in PLANE["x"]):
        table.warn(f"{listed(columns.values())} were taken for longitude and latitude. If not, {cure}.")


def _to_wgs84(table: Table, reading: Reading, coordinates: Floats, kept: Flags, crs: CRS) -> Floats:
    cure = f"name the right CRS with {reading.flag('crs')}"
    try:
        transformer = Transformer.from_crs(crs, _WGS84, always_xy=True)
    except ProjError:
        raise table.error(
            f"the CRS {quoted(crs.name)} cannot be turned into WGS 84. Please {cure}."
        ) from None
    degrees = np.column_stack(transformer.transform(coordinates[:, 0], coordinates[:, 1]))
    if (faulty := _beyond_degrees(degrees) & kept).any():
        x, y = coordinates[faulty.argmax()]
        cause = f"x {x:.10g}, y {y:.10g} is out of range for {quoted(crs.name)}"
        raise table.row_error(faulty, cause, f"Correct it, or {cure}.")
    if crs.is_projected and coordinates[kept].any() and not _beyond_degrees(coordinates[kept]).any():
        table.warn(f"the coordinates look like degrees, but were read as {quoted(crs.name)}. If so, {cure}.")
    return degrees
