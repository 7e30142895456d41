"""Which rows fit a filter. Numbers and dates compare as such, however the file spells them."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import named_column, spoken
from geoufl.inputs.fields.dates import Dates, Periods, parse_dates, typed_dates
from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.numbers import read_numbers
from geoufl.inputs.fields.text import LARGEST_EXACT
from geoufl.inputs.orders.keys import caseless, distinct, with_whole_postcodes
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted, suggestion
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.settings.row_filters import Condition, parse_filter

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_DATE_HEADER = re.compile(r"\b(date|datum|fecha)\b|datum$")
_SHORT_YEAR, _DOTTED = r"^\d\d[-.]\d\d?[-.]\d\d( |$)", r"^\d\d?\. ?\d\d?\."
# Enough values to show how a column is spelled; and to look for a near miss, or for dates, among.
_SHOWN, _SEARCHED = 12, 2000


def fitting_rows(table: Table, options: ReadOptions, setting: str, among: Flags) -> tuple[Flags, str | None]:
    """Those of `among` that fit the filter which this setting holds; and if none does, why."""
    fits, flag = among, options.flag(setting)
    conditions = parse_filter(getattr(options, setting))
    columns = [_Column(table, options, setting, condition) for condition in conditions]
    for column in columns:
        own = column.fitting(among)
        if not (own & among).any():
            return own & among, f"no row fits {quoted(column.condition)} in {flag}. {column.about_values()}"
        fits = fits & own
    if not fits.any():
        values = " ".join(dict.fromkeys(column.about_values() for column in columns))
        cure = "For either of two values, list them, as in State=CA,OR."
        return fits, f"no row fits all the conditions of {flag} at once. {values} {cure}"
    for column in columns:
        column.tell_doubts(among & np.all([other.may_fit for other in columns], axis=0))
    return fits, None


class _Column:
    """The column of one condition. Each distinct cell is judged once."""

    def __init__(self, table: Table, options: ReadOptions, setting: str, condition: Condition) -> None:
        self.table, self.options, self.condition, self.flag = table, options, condition, options.flag(setting)
        self.name = named_column(table, options, setting, condition.column)
        cells = table.cells[self.name]
        self.dates: Dates | None = None
        if pd.api.types.is_datetime64_any_dtype(cells.dtype):
            self.codes, values = pd.factorize(cells, use_na_sentinel=False)
            self.dates = typed_dates(pd.Series(values))
            self.texts = pa.array(values.tz_localize(None)).cast(pa.large_string()).fill_null("")
        else:
            self.texts, self.codes = distinct(cells)
            self.dates = parse_dates(self.texts) if self._is_about_dates() else None
        self.numbers: Floats | None = None
        self.unmatched: list[str] = []
        self.is_unclear = self.may_fit = np.zeros(len(table), np.bool_)

    def _is_about_dates(self) -> bool:
        """A bare 2024 is a year only beside dates, and a bare 45292 is a date only where that is plain."""
        if not all(map(_NUMBER.fullmatch, self.condition.values)):
            values = pa.array([each for each in self.condition.values if not _NUMBER.fullmatch(each)])
            return bool(parse_dates(values).is_date.any())
        sample = self.texts[:_SEARCHED]
        is_date = parse_dates(sample).is_date
        if not _DATE_HEADER.search(spoken(self.name)):
            is_date &= ~matches(sample, r"^\d*\.?\d*$")
        return bool(2 * is_date.sum() > matches(sample, ".").sum())

    def fitting(self, among: Flags) -> Flags:
        sign, values = self.condition.sign, self.condition.values
        if sign in ("=", "!="):
            cells, wanted = self._keys(self.texts), self._keys(pa.array(values, pa.large_string()))
            is_equal = np.zeros(len(self.table), np.bool_)
            for value, key in zip(values, wanted, strict=True):
                same = pc.equal(cells, key).to_numpy(zero_copy_only=False)[self.codes]
                same |= self._compared("=", value)[0]
                self.unmatched += [value] * (not (same & among).any())
                is_equal |= same
            self.may_fit = is_equal if sign == "=" else ~is_equal
            return self.may_fit
        fits, is_comparable = self._compared(sign, values[0])
        if not (is_comparable & among).any():
            raise self.table.error(
                f"{quoted(self.condition)} in {self.flag} cannot be tested: {sign} compares numbers, such as "
                f"1500.5, or dates, such as 2024-12-31. {self.about_values()}"
            )
        self.is_unclear, self.may_fit = ~is_comparable, fits | ~is_comparable
        return fits

    def _keys(self, texts: pa.Array) -> pa.Array:
        return caseless(with_whole_postcodes(pc.utf8_trim_whitespace(texts), self.name))

    def _compared(self, sign: str, value: str) -> tuple[Flags, Flags]:
        """The rows that fit as dates or as numbers, and those that could be compared so."""
        if self.dates is not None and (wanted := parse_dates(pa.array([value]))).is_date[0]:
            return self._by_date(self.dates, sign, value, wanted)[self.codes], self.dates.is_date[self.codes]
        # Long numbers are codes, and a float could not tell them apart.
        is_number = _NUMBER.fullmatch(value) and (sign != "=" or abs(float(value)) < LARGEST_EXACT)
        if not is_number:
            return np.zeros(len(self.table), np.bool_), np.zeros(len(self.table), np.bool_)
        if self.numbers is None:
            self.numbers = read_numbers(self.table, self.options, self.name).values
        number = float(value)
        return _within(self.numbers, sign, number, np.nextafter(number, np.inf)), ~np.isnan(self.numbers)

    def _by_date(self, dates: Dates, sign: str, value: str, wanted: Dates) -> Flags:
        is_day_first, is_month_first = dates.shows_day_first, dates.shows_month_first
        cure = "Save the dates like 2024-12-31."
        if is_day_first.any() and is_month_first.any():
            raise self.table.error(
                f"{quoted(self.name)} has the day first in {self._cell(is_day_first)}, and the month first "
                f"in {self._cell(is_month_first)}. {cure}"
            )
        period = self._period(value, wanted, dates)
        by_day, by_month = (
            _within(reading.start, sign, period.start[0], period.end[0]) for reading in dates[:2]
        )
        if (is_open := by_day != by_month).any() and not (is_day_first.any() or is_month_first.any()):
            doubt = f"no date in {quoted(self.name)} shows whether the day or the month comes first"
            if not matches(self.texts.filter(is_open), _DOTTED).all():
                raise self.table.error(f"{doubt}, as in {self._cell(is_open)}. {cure}")
            self.table.warn(f"{doubt}. In {self._cell(is_open)}, it was taken to be the day.")
        if (is_short := matches(self.texts, _SHORT_YEAR)).any():
            self.table.warn(f"the year was taken to come last in {self._cell(is_short)}.")
        if dates.is_serial.any():
            self.table.warn(
                f"numbers in {quoted(self.name)} were read as a spreadsheet's dates, which count the days "
                f"from 1900, as in {self._cell(dates.is_serial)}."
            )
        return by_month if is_month_first.any() else by_day

    def _period(self, value: str, wanted: Dates, dates: Dates) -> Periods:
        """The filter's own date. One such as 3/4/2024 is read as the column's are, if they show how."""
        if wanted.shows_month_first[0]:
            return wanted.month_first
        if wanted.shows_day_first[0] or wanted.day_first.start[0] == wanted.month_first.start[0]:
            return wanted.day_first
        cure = "Write it like 2024-12-31"
        doubt = f"{quoted(value)} in {self.flag} could have the day or the month first"
        is_month_first = dates.shows_month_first.any()
        if not (is_month_first or dates.shows_day_first.any()):
            raise self.table.error(f"{doubt}. {cure}.")
        first = "month" if is_month_first else "day"
        self.table.warn(f"{doubt}. The {first} was taken, as in {quoted(self.name)}. {cure} to be sure.")
        return wanted.month_first if is_month_first else wanted.day_first

    def _cell(self, flags: Flags) -> str:
        """The first of these distinct cells, with its row."""
        row = int(flags[self.codes].argmax())
        return f"{quoted(self.texts[self.codes[row]].as_py())} (row {self.table.rows[row]})"

    def tell_doubts(self, among: Flags) -> None:
        """`among` are the rows that no condition is sure to leave out."""
        if self.unmatched:
            self.table.warn(f"{listed(self.unmatched)} in {self.flag} matches no row. {self.about_values()}")
        if not (unclear := self.is_unclear & among).any():
            return
        kind = "a number" if self.dates is None else "a date"
        cells = self.texts.take(pd.unique(self.codes[unclear])[:_SHOWN]).to_pylist()
        if self.options.strict:
            cause = f"{quoted(self.name)} is {quoted(cells[0])}, not {kind}"
            raise self.table.row_error(unclear, cause, "Correct it, or drop --strict.")
        fault = f"not {kind}: {listed(cells)}" if any(cells) else "blank"
        self.table.warn(
            f"{counted(int(unclear.sum()), 'row')}, first {self.table.rows[unclear.argmax()]}, cannot fit "
            f"{quoted(self.condition)} in {self.flag}, as {quoted(self.name)} is {fault}."
        )

    def about_values(self) -> str:
        """The commonest, or the two ends of many numbers or dates."""
        order: Any = self.numbers
        if self.dates is not None:
            order = self.dates[int(self.dates.shows_month_first.any())].start[self.codes]  # type: ignore[union-attr]
        if order is not None and len(self.texts) > _SHOWN and not np.isnan(order).all():
            least, most = (self.texts[self.codes[at(order)]].as_py() for at in (np.nanargmin, np.nanargmax))
            return f"{quoted(self.name)} runs from {quoted(least)} to {quoted(most)}."
        commonest = self.texts.take(np.argsort(-np.bincount(self.codes), kind="stable")).unique()
        values = commonest[:_SEARCHED].to_pylist()
        more = f" and {len(commonest) - _SHOWN:,} more" if len(commonest) > _SHOWN else ""
        near = suggestion(self.unmatched[0], values) if self.unmatched and order is None else ""
        return f"{quoted(self.name)} holds {listed(values[:_SHOWN])}{more}.{near}"


def _within(cells: Floats, sign: str, start: float, end: float) -> Flags:
    """The value reaches from `start` to just before `end`, so <= a day takes in all of that day."""
    if sign == "=":
        return (cells >= start) & (cells < end)
    edge = start if sign in ("<", ">=") else end
    return cells < edge if sign in ("<", "<=") else cells >= edge
