"""Cells that carry their unit: 25 min, 1h 6 min, 0:50:00, 1.5 km."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import words_of
from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.numbers import read_numbers
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags, Floats, Ints

# In milliseconds and in metres. Cells in several units are given in the first of these that they use.
_TIMES = {"min": 6e4, "h": 3.6e6, "d": 8.64e7, "ms": 1.0, "s": 1e3, "µs": 1e-3}
_LENGTHS = {"km": 1e3, "mi": 1609.344, "nmi": 1852.0, "m": 1.0, "yd": 0.9144, "ft": 0.3048}
_SIZES = _TIMES | _LENGTHS
_SPELLINGS = {
    "min": "mins mn minute minutes minuten minuto minutos minuti minuut minuter мин 分 分钟 분",
    "h": "hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur godz ч 小时 時間 시간",
    "d": "day days tag tage jour jours día días dia dias",
    "ms": "msec msecs millisecond milliseconds мс",
    "s": "sec secs second seconds sek sekunde sekunden seconde secondes seg segundos с сек 秒 초",
    "µs": "μs usec microsecond microseconds",
    "km": "kms kilometer kilometers kilometre kilometres kilómetros км 公里",
    "mi": "mile miles",
    "nmi": "",
    "m": "meter meters metre metres mètres metros metri м 米",
    "yd": "yds yard yards",
    "ft": "foot feet",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_MOST_PARTS = 4
_PART = r"(?P<number{0}>\d+(?:[.,' ]\d+)*|[.,]\d+) ?(?P<unit{0}>" + "|".join(_UNITS) + r")\.?"
_PARTS = "^{}{}$".format(
    _PART.format(0), "".join(f"(?:,? ?(?:and )?{_PART.format(at)})?" for at in range(1, _MOST_PARTS))
)
# A workbook gives a time of 24 hours or more as a day of January 1900.
_CLOCK = (
    r"^(?:1900-01-)?(?:(?P<d>\d+)(?: days?,? |t))?(?P<first>\d+):(?P<second>[0-5]\d)"
    r"(?::(?P<third>[0-5]\d(?:\.\d+)?))?$"
)
_REWRITES = (
    (r"[\s\p{Z}]+", " "),
    (r"^(p(?:\d+d)?t.*\d)m", r"\1min"),  # ISO 8601, as in PT1H6M.
    (r"^p(\d+d)?t", r"\1"),
    (r"^(\d+ ?h) ?([0-5]\d)$", r"\1 \2 min"),
)
# Converting leaves noise beyond these decimals, which would put 1.1 km outside a limit of 1.1.
_DECIMALS = 10


class Measures(NamedTuple):
    values: Floats
    """NaN where a cell is no measure."""
    unit: str | None


class _Parts(NamedTuple):
    """Each number of each cell, with its unit as it is spelled."""

    cells: Ints
    numbers: Floats
    units: pd.Series


def is_unit(word: str) -> bool:
    return word.strip().lower() in _UNITS


def is_time(unit: str | None) -> bool:
    return _named(unit) in _TIMES


def other_unit_in(header: str, unit: str | None) -> str | None:
    """The unit that a header such as "Distance (miles)" names, unless it is this one."""
    named = [found for word in words_of(header) if len(word) > 1 and (found := _named(word))]
    return named[0] if named and _named(unit) not in (None, *named) else None


def are_measures(cells: pd.Series) -> Flags:
    text = _tidied(as_text(cells))
    return matches(text, _PARTS) | matches(text, _CLOCK)


def read_measures(table: Table, options: ReadOptions, wanted: str | None, is_timed: bool) -> Measures:
    """The table's one column in one unit: the wanted one, if any. `is_timed` if its header speaks of time."""
    cells = table.cells.iloc[:, 0]
    if pd.api.types.is_timedelta64_dtype(cells.dtype):
        milliseconds = (cells / pd.Timedelta(1, "ms")).to_numpy(np.float64, na_value=np.nan)
        milliseconds = np.where(milliseconds < 0, np.nan, milliseconds)
        unit = _target(table, options, {_of_clocks(milliseconds)}, wanted)
        return Measures(np.round(milliseconds / _SIZES[unit], _DECIMALS), wanted or unit)
    codes, distinct = pd.factorize(as_text(cells).to_pandas())
    firsts = np.empty(len(distinct), np.int64)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    table = replace(table, cells=table.cells.take(firsts).reset_index(drop=True), rows=table.rows[firsts])
    text = _tidied(as_text(table.cells.iloc[:, 0]))
    parts, clocks = _parts(table, options, text), _clocks(table, text, wanted)
    is_clock = ~np.isnan(clocks)
    of_clocks = {_of_clocks(clocks)} if is_clock.any() else set()
    spelled = {word: _UNITS[word] for word in parts.units.unique()}
    if "m" in spelled:
        others = {unit for word, unit in spelled.items() if word != "m"} | of_clocks
        spelled["m"] = _meaning_of_m(table, text, others, wanted, is_timed)
    if not (found := {*spelled.values(), *of_clocks}):
        return Measures(np.full(len(codes), np.nan), None)
    units = parts.units.map(spelled)
    if found & set(_TIMES) and found & set(_LENGTHS):
        is_length = np.isin(np.arange(len(table)), parts.cells[units.isin(list(_LENGTHS))])
        cause = f"{table.first_cell(table.cells.columns[0], is_length)}, a length among times"
        raise table.row_error(is_length, cause, "Give all as times, or all as lengths.")
    unit = _target(table, options, found, wanted)
    sizes = units.map(_SIZES).to_numpy(np.float64) / _SIZES[unit]
    sums = np.bincount(parts.cells, parts.numbers * sizes, len(table))
    values = np.where(np.bincount(parts.cells, minlength=len(table)) > 0, sums, clocks / _SIZES[unit])
    return Measures(np.round(values, _DECIMALS)[codes], wanted or unit)


def _named(unit: str | None) -> str | None:
    return _UNITS.get((unit or "").strip().lower().removesuffix("."))


def _tidied(text: pa.Array) -> pa.Array:
    text = pc.utf8_lower(text)
    for old, new in _REWRITES:
        text = pc.utf8_trim_whitespace(pc.replace_substring_regex(text, old, new))
    return text


def _parts(table: Table, options: ReadOptions, text: pa.Array) -> _Parts:
    fields = pc.extract_regex(text, _PARTS).flatten()
    numbers, units = (pa.concat_arrays(fields[at::2]).fill_null("") for at in (0, 1))
    places = np.flatnonzero(pc.not_equal(units, "").to_numpy(zero_copy_only=False))
    cells, column = places % len(text), table.cells.columns[0]
    bare = replace(table, cells=numbers.take(places).to_pandas().to_frame(column), rows=table.rows[cells])
    values = read_numbers(bare, options, column).values if len(places) else np.empty(0)
    return _Parts(cells, values, units.take(places).to_pandas())


def _clocks(table: Table, text: pa.Array, wanted: str | None) -> Floats:
    """In milliseconds, or NaN."""
    days, first, second, third = (
        pc.if_else(pc.equal(field, ""), None, field).cast(pa.float64()).to_numpy(zero_copy_only=False)
        for field in pc.extract_regex(text, _CLOCK).flatten()
    )
    seconds = np.nan_to_num(days) * 86_400 + first * 3600 + second * 60 + np.nan_to_num(third)
    if (is_short := ~np.isnan(first) & np.isnan(third)).any():
        column = table.cells.columns[0]
        said = {form for form in ("h:mm", "m:ss") if form in column.lower()}
        # Where an hour is written 1:00:00, a shorter form has no hours.
        is_brief = said == {"m:ss"} if len(said) == 1 else _named(wanted) == "s" or (third >= 0).any()
        seconds[is_short] /= 60 if is_brief else 1
        if len(said) != 1:
            meant, other = "hours and minutes", "minutes and seconds, use --distance-unit s, or write 0:12:30"
            if is_brief:
                meant, other = "minutes and seconds", "hours and minutes, write 12:30:00"
            cell = quoted(table.cells[column].iloc[int(is_short.argmax())])
            table.warn(f"read times such as {cell} as {meant}. If they are {other} for 12:30.")
    milliseconds: Floats = seconds * 1000
    return milliseconds


def _of_clocks(milliseconds: Floats) -> str:
    """Minutes, as all times of travel are, unless these are latencies."""
    lasting = milliseconds[milliseconds > 0]
    return "ms" if len(lasting) and np.median(lasting) < _SIZES["s"] else "min"


def _meaning_of_m(table: Table, text: pa.Array, others: set[str], wanted: str | None, is_timed: bool) -> str:
    if others:
        return "min" if others & set(_TIMES) else "m"
    cell = quoted(table.cells.iloc[int(matches(text, _PARTS).argmax()), 0])
    if _named(wanted) == "mi":
        raise table.error(f'{cell} could be metres or miles. Write "mi" for miles, or use --distance-unit m.')
    if wanted is not None:
        return "min" if is_time(wanted) else "m"
    unit, meant, other = ("min", "minutes", "m") if is_timed else ("m", "metres", "min")
    table.warn(f"read values such as {cell} as {meant}. If that is wrong, use --distance-unit {other}.")
    return unit


def _target(table: Table, options: ReadOptions, found: set[str], wanted: str | None) -> str:
    unit = next(unit for unit in _SIZES if unit in found)
    if wanted is None:
        return unit
    if (named := _named(wanted)) is None or (named in _TIMES) != (unit in _TIMES):
        if options.setting == "supply_matrix":
            raise table.error(
                f"its values are in {unit}, but the plan measures in {quoted(wanted)}. Give them in that, or "
                "as bare numbers with a --supply-rate to suit."
            )
        raise table.error(
            f"its values are in {unit}, but distance_unit is {quoted(wanted)}. "
            f"Leave out --distance-unit, or give {unit}."
        )
    return named
