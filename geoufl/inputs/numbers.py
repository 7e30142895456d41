"""Cells to numbers."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.arraytypes import Flags, Floats
from geoufl.inputs.messages import quoted
from geoufl.inputs.reading import Reading
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table
from geoufl.inputs.text import as_text, is_blank

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
# No leading zero, and few enough digits that a float keeps them: anything else may be a code.
_PLAIN_NUMBER = r"^(-?(0|[1-9]\d{0,14})(\.\d+)?)?$"
# A column of words shows itself within this many rows, which saves a pass over the rest.
_GLANCE = 100


class Numbers(NamedTuple):
    values: Floats
    """NaN where the cell is blank or not a number."""
    blank: Flags

    @property
    def unreadable(self) -> Flags:
        return np.isnan(self.values) & ~self.blank


def parse_numbers(column: pd.Series) -> Numbers:
    if pd.api.types.is_any_real_numeric_dtype(column.dtype):
        values = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        return Numbers(values, np.isnan(values))
    text = as_text(column)
    try:
        parsed, blank = text.cast(pa.float64()), np.zeros(len(text), dtype=bool)
    except pa.ArrowInvalid:
        text = pc.utf8_trim_whitespace(text)
        numeric = pc.if_else(pc.match_substring_regex(text, _NUMBER), pc.utf8_ltrim(text, "+"), None)
        parsed, blank = numeric.cast(pa.float64()), is_blank(text)
    return Numbers(parsed.to_numpy(zero_copy_only=False, writable=True), blank)


def read_weights(table: Table, reading: Reading, column: str, skips: Skips) -> Floats:
    """A blank or negative weight, which is how many files say "no data", leaves its row out."""
    weights = _finite_numbers(table, reading, "weight", column, skips.kept)
    skips.add(weights.blank, f"{quoted(column)} is blank")
    skips.add(weights.values < 0, f"{quoted(column)} is negative")
    return weights.values


def read_costs(table: Table, reading: Reading, setting: str, column: str, kept: Flags) -> Floats:
    """A blank cost is an error: taken as 0, it would make its site the best of all."""
    costs = _finite_numbers(table, reading, setting, column, kept)
    if (blank := costs.blank & kept).any():
        cure = "Give the site a cost (0 if it is free), or remove its row."
        raise table.row_error(blank, f"{quoted(column)} is blank", cure)
    if (negative := (costs.values < 0) & kept).any():
        cause = f"{table.first_cell(column, negative)}, a negative cost"
        raise table.row_error(negative, cause, _cure(reading, setting))
    return costs.values


def skip_unusable(table: Table, column: str, skips: Skips) -> None:
    """Leave out the rows whose cell could be neither a weight nor a cost."""
    values, blank = parse_numbers(table.cells[column])
    skips.add(blank, f"{quoted(column)} is blank")
    skips.add(~np.isfinite(values), f"{quoted(column)} is not a number")
    skips.add(values < 0, f"{quoted(column)} is negative")


def typed_column(column: pd.Series) -> pd.Series:
    """A column of text as numbers if it holds nothing else, so that a GIS can sort and style by it."""
    text = as_text(column)
    for part in (text[:_GLANCE], text):
        if not pc.all(pc.match_substring_regex(part, _PLAIN_NUMBER)).as_py():
            return text.to_pandas()
    filled = pc.if_else(pc.equal(text, ""), None, text)
    if filled.null_count == len(filled):
        return text.to_pandas()
    if pc.any(pc.match_substring(filled, ".")).as_py():
        return filled.cast(pa.float64()).to_pandas()
    whole = filled.cast(pa.int64())
    return whole.to_pandas(types_mapper=lambda _: pd.Int64Dtype()) if whole.null_count else whole.to_pandas()


def _finite_numbers(table: Table, reading: Reading, setting: str, column: str, kept: Flags) -> Numbers:
    numbers = parse_numbers(table.cells[column])
    for flags, fault in ((numbers.unreadable, "a number"), (np.isinf(numbers.values), "a finite number")):
        if (faulty := flags & kept).any():
            cause = f"{table.first_cell(column, faulty)}, not {fault}"
            raise table.row_error(faulty, cause, _cure(reading, setting))
    return numbers


def _cure(reading: Reading, setting: str) -> str:
    return f"Correct it, or choose another column with {reading.flag(setting)}."
