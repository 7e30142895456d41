"""A matrix's cells as distances."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from geoufl.errors import InputError
from geoufl.inputs.fields.numbers import Numbers, read_numbers
from geoufl.inputs.fields.text import as_text, spelled
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import Layout, some_rows
from geoufl.inputs.matrix.units import is_time, read_measures
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.settings.descriptions import SETTINGS

# A marker may have been stored with single precision.
_MARKER_TOLERANCE = 1e-7


class NoRoute(NamedTuple):
    """The value that stands for no route, if there is one, and its setting."""

    marker: float | str | None
    setting: str

    def cure(self, text: str) -> str:
        """There is only one marker, so declaring a second would undo the first."""
        return f"use {self.flag} {text}" if self.marker is None else f"write {spelled(self.marker)} instead"

    @property
    def flag(self) -> str:
        return SETTINGS[self.setting].flag


class Values(NamedTuple):
    distances: Floats
    """For each cell, column by column. Infinity forbids the pair."""
    unit: str | None
    has_no_route: Flags
    """The cells that forbid their pair outright, as a blank does not."""


def read_values(
    layout: Layout, options: ReadOptions, is_used: Flags, no_route: NoRoute, unit: str | None
) -> Values:
    table, marker = _stacked(layout), no_route.marker
    column = "a value" if len(layout.value_columns) > 1 else layout.value_columns[0]
    if pd.api.types.is_timedelta64_dtype(table.cells[column].dtype):
        numbers = Numbers(np.full(len(table), np.nan), table.cells[column].isna().to_numpy())
    else:
        numbers = read_numbers(table, options, column)
    is_marked = _is_marked(table.cells[column], numbers.values, marker)
    is_wanted = is_used & ~numbers.blank & ~is_marked
    if (is_text := is_wanted & np.isnan(numbers.values)).any():
        texts = some_rows(replace(table, cells=table.cells[[column]]), is_text)
        is_timed = words.names_times(layout.table.cells.columns[0] if layout.in_headers else column)
        measures = read_measures(texts, options, unit, is_timed or is_time(column))
        if measures.unit and unit is None:
            is_bare = is_wanted & np.isfinite(numbers.values) & (numbers.values > 0)
            cure = "Give it one, or name the unit of such values with --distance-unit."
            _refuse(layout, is_bare, "with no unit, though others have one", cure)
        numbers.values[is_text], unit = measures.values, measures.unit or unit
        if isinstance(marker, float):
            is_marked = _is_marked(table.cells[column], numbers.values, marker)
        is_wanted &= ~is_marked
        _refuse(layout, is_wanted & np.isnan(numbers.values), "not a number", no_route)
    _refuse(layout, is_wanted & (numbers.values < 0), "a negative distance", no_route)
    if marker is not None and not is_marked.any():
        table.warn(f"{no_route.setting} has no effect, because no value is {quoted(spelled(marker))}.")
    distances = np.where(is_wanted, numbers.values, np.inf)
    return Values(distances, unit, is_marked | (numbers.values == np.inf))


def _stacked(layout: Layout) -> Table:
    """All the values as one column, so that one notation is chosen for them all."""
    table, columns = layout.table, layout.value_columns
    if len(columns) == 1:
        return table
    values = pd.concat([table.cells[column] for column in columns], ignore_index=True).to_frame("a value")
    return replace(table, cells=values, rows=np.tile(table.rows, len(columns)))


def _is_marked(cells: pd.Series, values: Floats, no_route: float | str | None) -> Flags:
    if no_route is None:
        return np.zeros(len(values), dtype=bool)
    if isinstance(no_route, float):
        return np.abs(values - no_route) <= _MARKER_TOLERANCE * abs(no_route)
    text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells)))
    return pc.equal(text, no_route.strip().lower()).to_numpy(zero_copy_only=False)


def _refuse(layout: Layout, faulty: Flags, fault: str, cure: str | NoRoute) -> None:
    if not faulty.any():
        return
    cell, more = int(faulty.argmax()), int(faulty.sum()) - 1
    if isinstance(cure, NoRoute):
        cure = (
            "Correct it, or leave it blank to forbid the pair. If it stands for no route, "
            f"{cure.cure(quoted(spelled(layout.content(cell))))}."
        )
    raise InputError(f"{layout.describe(cell)}, {fault}{f' (and {more:,} more)' if more else ''}. {cure}")
