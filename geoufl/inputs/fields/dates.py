"""Dates as people write them: 2024-12-31 17:30, 31.12.2024, 12/31/24, 5 Jan 2024, or Excel's 45657."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.text import with_ascii_digits
from geoufl.numerics.arraytypes import Flags, Floats

DAY = 86_400.0
# How each month begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[eéi][cz]",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
# A time zone is passed over: a cell is of the day that it shows.
_TIME = (
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR, _NAME, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<name>\pL{3,})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_SPELLINGS = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
    rf"(?P<one>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?{_YEAR}",
    rf"{_DAY}\.?(?: de |[-/ ])?{_NAME},?(?: de |[-/ ])?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    rf"{_NAME}[-/ ](?P<year>\d{{4}})",
    r"(?P<year>(?:19|20)\d\d)",
)
_PARTS = ("year", "month", "day", "one", "other", "hour", "minute", "second")
# A spreadsheet counts days from the end of 1899. Those of 1954 to 2091 are taken for dates.
_SERIAL, _SERIAL_OF_1970 = r"^[2-6]\d{4}(\.\d+)?$", 25_569
# A year of two digits below this is of our century.
_PIVOT = 70


class Periods(NamedTuple):
    """What each cell covers, be it a year or a second, in seconds since 1970. NaN where it is no date."""

    start: Floats
    end: Floats


class Dates(NamedTuple):
    """Both readings of a column. They differ only in cells such as 3/4/2024 and 13/4/2024."""

    day_first: Periods
    month_first: Periods
    is_serial: Flags

    @property
    def is_date(self) -> Flags:
        return ~np.isnan(self.day_first.start) | ~np.isnan(self.month_first.start)

    @property
    def shows_day_first(self) -> Flags:
        return self.is_date & np.isnan(self.month_first.start)

    @property
    def shows_month_first(self) -> Flags:
        return self.is_date & np.isnan(self.day_first.start)


def parse_dates(text: pa.Array) -> Dates:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(with_ascii_digits(text)))
    text = pc.replace_substring_regex(text, r"[\s\p{Z}]{2,}|[\x{a0}\x{202f}]", " ")
    parts = {name: np.full(len(text), np.nan) for name in _PARTS}
    left = np.arange(len(text))
    for spelling in _SPELLINGS:
        found = pc.extract_regex(text.take(left), f"^{_WEEKDAY}{spelling}{_TIME}$")
        fits = found.is_valid().to_numpy(zero_copy_only=False)
        found, rows, left = found.drop_null(), left[fits], left[~fits]
        for name in {field.name for field in found.type} & set(_PARTS):
            parts[name][rows] = _numbers(found.field(name))
        if "<name>" in spelling:
            named = [matches(found.field("name"), f"^({month})") for month in _MONTHS]
            parts["month"][rows] = np.select(named, list(range(1, 13)), 0)
        hours, half = parts["hour"][rows], found.field("half")
        parts["hour"][rows] = np.where(matches(half, "m"), hours % 12 + 12 * matches(half, "p"), hours)
    is_serial = np.zeros(len(text), np.bool_)
    is_serial[left] = matches(text.take(left), _SERIAL)
    serials = np.round((_numbers(text.filter(is_serial)) - _SERIAL_OF_1970) * DAY)
    readings = []
    for day, month in (("one", "other"), ("other", "one")):
        periods = _periods(parts, np.fmax(parts["month"], parts[month]), np.fmax(parts["day"], parts[day]))
        periods.start[is_serial], periods.end[is_serial] = serials, serials + np.where(serials % DAY, 1, DAY)
        readings.append(periods)
    return Dates(readings[0], readings[1], is_serial)


def typed_dates(column: pd.Series) -> Dates:
    """Of a column whose type is a date already."""
    start = (column.dt.tz_localize(None) - pd.Timestamp(0)).dt.total_seconds().to_numpy(np.float64)
    return Dates(Periods(start, start + 1), Periods(start, start + 1), np.zeros(len(start), np.bool_))


def _numbers(digits: pa.Array) -> Floats:
    return pc.if_else(pc.equal(digits, ""), None, digits).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _periods(parts: dict[str, Floats], month: Floats, day: Floats) -> Periods:
    year, hour, minute, second = (parts[name] for name in ("year", "hour", "minute", "second"))
    year = year + np.select([year < _PIVOT, year < 100], [2000, 1900], 0)
    months = (12 * np.nan_to_num(year - 1970) + np.nan_to_num(month - 1)).astype(np.int64)
    first, next_month, next_year = (
        (months + later).astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)
        for later in (0, 1, 12)
    )
    midnight = first + DAY * np.nan_to_num(day - 1)
    start = midnight + np.nan_to_num(3600 * hour + 60 * minute) + np.nan_to_num(second)
    lacks = [np.isnan(part) for part in (month, day, hour, second)]
    end = np.select(lacks, [next_year, next_month, start + DAY, start + 60], start + 1)
    is_wrong = np.isnan(year) | (month < 1) | (month > 12) | (day < 1) | (midnight >= next_month)
    is_wrong |= (hour > 24) | (minute > 59) | (second > 60)
    return Periods(np.where(is_wrong, np.nan, start), np.where(is_wrong, np.nan, end))
