"""Choose the columns that say where each row is, by their names and then by their values."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import shapely

from geoufl.inputs.fields.columns import named_column, sample_of, words_of
from geoufl.inputs.fields.text import is_blank, with_ascii_digits
from geoufl.inputs.location.angles import parse_angle_pairs, parse_angles
from geoufl.inputs.location.axis_names import Kind, Pair, named_for, named_pairs
from geoufl.inputs.location.shape_text import parse_shapes, shape_cells
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Floats

_LOCATION = re.compile(
    r"lat.*l(on|ng)|l(on|ng).*lat|[ck]oord|wsporz|wspolrz|locat|locali[sz]|ubicacion|posi[tcz]|standort|"
    r"geo|gps|point|^(xy|yx|loc)$|координат|坐标|座標|经纬|經緯|緯度|좌표|[اإ].?حداثيات"
)
# Two notations of one place differ by no more than this, even if one stops at whole minutes.
_SAME_DEGREES = 0.02


def choose_columns(table: Table, options: ReadOptions, *, in_degrees: bool) -> Pair | str:
    """Two columns, or one that holds whole locations."""
    cells = sample_of(table.cells)
    pairs = named_pairs(cells.columns)
    if options.x is not None or options.y is not None:
        return _as_named(table, options, cells, pairs)
    of_kind = {kind: [pair for pair in pairs if pair.kind == kind] for kind in Kind}
    if not in_degrees:
        planar = of_kind[Kind.PLANE] + of_kind[Kind.GRID]
        large = [pair for pair in pairs if not _could_be_degrees(_values(cells, pair))]
        if fitting := [pair for pair in planar if pair in large] or planar:
            return _only(table, options, cells, fitting)
    possible = [pair for pair in pairs if in_degrees == _could_be_degrees(_values(cells, pair))]
    if fitting := [pair for pair in possible if pair.kind == Kind.DEGREES]:
        chosen = _only(table, options, cells, fitting)
        # With the customers' own columns blank or garbled, their depot's are no stand-in.
        ruled_out = [pair for pair in of_kind[Kind.DEGREES] if pair not in fitting]
        if chosen.qualifier and ruled_out:
            _warn_of_rival(table, options, chosen, ruled_out[0])
        return chosen
    if whole := whole_columns(table):
        return _only_whole(table, options, cells, whole)
    # With none that could be right, the likeliest goes on, so that the error can quote its cells.
    if fitting := [pair for pair in possible if pair.kind != Kind.GRID] or pairs:
        return _only(table, options, cells, [pair for pair in fitting if pair.kind == fitting[0].kind])
    cure = f"Name them with {_flags(options)}, or name a file that has them with {options.flag('lookup')}."
    raise table.error(
        f"found no pair of longitude and latitude columns. "
        f"{cure if options.is_lookup else what_would_work(options)} The columns are: {listed(cells.columns)}."
    )


def what_would_work(options: ReadOptions) -> str:
    """For an input whose rows cannot be placed."""
    lookup = options.flag("lookup")
    return (
        f"Name coordinates with {_flags(options)}, or a column of US ZIP codes or towns with "
        f"{options.flag('lookup_key')}; a state or a country column helps both. For other "
        f"postcodes, use {lookup} postcodes:DE with the country's code, or give {lookup} a file of places."
    )


def whole_columns(table: Table) -> list[str]:
    """The columns in which one cell is a whole location."""
    cells = sample_of(table.cells)
    return [name for name in cells if holds_shapes(cells[name]) or _holds_pairs(cells[name], name)]


def holds_shapes(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column.dtype):
        return False
    text = shape_cells(sample_of(column))
    return bool(2 * shapely.is_geometry(parse_shapes(text)[0]).sum() > (~is_blank(text)).sum())


def _holds_pairs(column: pd.Series, header: str | None) -> bool:
    """Under a header that does not speak of a location, only cells that could be nothing else will do."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return False
    text = with_ascii_digits(shape_cells(column))
    filled = (~is_blank(text)).sum()
    if header is not None:
        is_usual = _LOCATION.search("".join(words_of(header)))
        sign = r"\d[.,]\d+\D+\d|[°NSEW]|, " if is_usual else r"\.\d{3,}[^\d.]+\d+\.\d{3}|°.*°"
        text = text.filter(pc.match_substring_regex(text, sign))
    return bool(2 * np.isfinite(parse_angle_pairs(text)[0].values).sum() > filled)


def _as_named(table: Table, options: ReadOptions, cells: pd.DataFrame, pairs: list[Pair]) -> Pair | str:
    x, y = (
        None if name is None else named_column(table, options, axis, name)
        for axis, name in (("x", options.x), ("y", options.y))
    )
    given = x or y
    assert given is not None
    if x is None or y is None:
        partners = [pair.x if x is None else pair.y for pair in pairs if given == (pair.x if x else pair.y)]
        if not partners and (holds_shapes(cells[given]) or _holds_pairs(cells[given], "location")):
            return given
        axis = "x" if x is None else "y"
        partners = partners or named_for(axis, cells.columns)
        if len(partners) != 1:
            raise table.error(
                f"name the column that goes with {quoted(given)} in {options.flag(axis)}. "
                f"The columns are: {listed(cells.columns)}."
            )
        x, y = x or partners[0], y or partners[0]
    if x != y:
        is_grid = any(pair.kind == Kind.GRID and {pair.x, pair.y} == {x, y} for pair in pairs)
        return Pair(x, y, Kind.GRID if is_grid else Kind.DEGREES, "")
    if holds_shapes(cells[x]) or _holds_pairs(cells[x], None):
        return x
    raise table.error(f"{quoted(x)} cannot be both x and y. Name two columns with {_flags(options)}.")


def _only(table: Table, options: ReadOptions, cells: pd.DataFrame, pairs: list[Pair]) -> Pair:
    if len(pairs) == 1:
        return pairs[0]
    values = {pair: _values(cells, pair) for pair in pairs}
    # The fullest, and of those the one with the plainest name.
    best = min(pairs, key=lambda pair: (np.isnan(values[pair]).sum(), len(pair.qualifier)))
    if all(_agree(values[best], values[pair]) for pair in pairs):
        return best
    # Degrees, minutes and seconds in columns of their own are one pair, which `coordinates` adds up.
    has_minutes = any(SIXTIETHS.get(pair.qualifier) == 60 for pair in pairs)
    whole = [pair for pair in pairs if not pair.qualifier or (has_minutes and pair.qualifier == "d")]
    others = [
        pair for pair in pairs if pair not in whole and not (has_minutes and pair.qualifier in SIXTIETHS)
    ]
    if len(whole) == 1:
        if others:
            _warn_of_rival(table, options, whole[0], others[0])
        return whole[0]
    choices = "; ".join(listed(pair[:2]) for pair in pairs[:10])
    raise table.error(
        f"more than one pair of columns could be meant: {choices}. Choose with {_flags(options)}."
    )


def question_shapes(table: Table, options: ReadOptions, locations: Floats) -> None:
    """Points are often built with the two the wrong way round, or not moved when a cell is corrected."""
    for pair in named_pairs(table.cells.columns):
        if pair.kind == Kind.DEGREES and not pair.qualifier:
            values = _values(table.cells, pair)
            apart = np.abs((values - locations + 180) % 360 - 180).max(axis=1)
            # Round values are blanks, or have their minutes elsewhere.
            is_exact = (values != values.round(1)).any(axis=1)
            differs = (apart > _SAME_DEGREES) & is_exact & (shapely.get_type_id(table.shapes) == 0)
            if differs.any() and _could_be_degrees(values):
                table.warn(
                    f"the shapes were taken for the location, but {listed(pair[:2])} differ from them in "
                    f"{counted(int(differs.sum()), 'row')}, first {table.rows[differs.argmax()]}. "
                    f"To take those, use {_flags(options)}."
                )


def _warn_of_rival(table: Table, options: ReadOptions, chosen: Pair, rival: Pair) -> None:
    table.warn(
        f"{listed(chosen[:2])} were taken for the location, not {listed(rival[:2])}. "
        f"To change that, use {_flags(options)}."
    )


# By what a header adds to "lat", how many of that part make a degree.
SIXTIETHS = dict.fromkeys(("m", "min", "minute", "minutes"), 60) | dict.fromkeys(
    ("s", "sec", "second", "seconds"), 3600
)


def _only_whole(table: Table, options: ReadOptions, cells: pd.DataFrame, columns: list[str]) -> str:
    if len(columns) == 1:
        return columns[0]
    # Portals give each shape and also a point in it, which are not rivals.
    shapes = [name for name in columns if holds_shapes(cells[name])]
    if len(shapes) == 1 and len(columns) == 2 and all(_LOCATION.search(name.lower()) for name in columns):
        return shapes[0]
    raise table.error(
        f"more than one column could be the location: {listed(columns)}. Choose one with {options.flag('x')}."
    )


def _values(cells: pd.DataFrame, pair: Pair) -> Floats:
    return np.column_stack([parse_angles(cells[name])[0].values for name in pair[:2]])


def _could_be_degrees(values: Floats) -> bool:
    """In either order, as swapped columns get a message of their own. A column of zeros is a blank one."""
    sizes = np.sort(np.abs(values[~np.isnan(values).any(axis=1)]), axis=1)
    return bool(sizes.any() and 2 * ((sizes[:, 0] <= 90) & (sizes[:, 1] <= 360)).sum() > len(sizes))


def _agree(one: Floats, other: Floats) -> bool:
    apart = np.abs(one - other).max(axis=1)
    return bool(np.isfinite(apart).any() and not (apart > _SAME_DEGREES).any())


def _flags(options: ReadOptions) -> str:
    return f"{options.flag('x')} and {options.flag('y')}"
