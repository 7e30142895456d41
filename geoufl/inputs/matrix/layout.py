"""Where a matrix keeps its ids and its values, and what there is to go by in finding that out."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoufl.inputs.fields.columns import plain, sample_of
from geoufl.inputs.fields.numbers import parse_numbers
from geoufl.inputs.matrix.matching import Labels, Matcher, labels_of
from geoufl.inputs.matrix.units import are_measures
from geoufl.inputs.matrix.words import NO_HEADER, OUTBOUND, SIDES, Side, Terms, unrepeated
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags, Ints

# So many rows show what a column holds, which saves indexing millions of distances as if they were ids.
_SAMPLE_ROWS = 5_000
IDS_SHOWN = 3


class Layout(NamedTuple):
    table: Table
    """With the rows that hold distances, and no others."""
    demand: Labels
    sites: Labels
    value_columns: list[str]
    in_headers: Side | None = None
    """Which side a wide table's headers are."""
    margins: Table | None = None
    """The rows of a wide table that hold figures such as the demand, turned into columns."""
    is_guess: bool = False
    """Nothing told which way round the table is."""

    def labels(self, side: Side) -> Labels:
        return self.demand if side == "demand" else self.sites

    def content(self, cell: int) -> object:
        """Cells are counted column by column."""
        column, row = divmod(cell, len(self.table))
        return self.table.cells[self.value_columns[column]].iloc[row]

    def describe(self, cell: int) -> str:
        column, row = divmod(cell, len(self.table))
        place = f"{self.table.origin}, row {self.table.rows[row]}"
        return f"{place}: {quoted(self.value_columns[column])} is {quoted(self.content(cell))}"


class Named(NamedTuple):
    """The columns that the user named."""

    demand: str | None
    site: str | None
    value: str | None


@dataclass
class Clues:
    """A table, and all else that tells how to read it."""

    table: Table
    options: ReadOptions
    matchers: Mapping[Side, Matcher]
    """A side with no input of its own has no matcher: any labels will do for it."""
    named: Named
    rows: Side | None
    figures: Mapping[Side, tuple[str, ...]]
    """The columns that settings such as `weight` look for in this table."""
    is_saved: bool
    """A plan was made from it already, perhaps by a release that asked less."""
    terms: Terms = OUTBOUND

    def __post_init__(self) -> None:
        self.columns: list[str] = list(self.table.cells.columns)
        self.sample = sample_of(self.table.cells, _SAMPLE_ROWS)
        self.labels: Callable[[str], Labels] = cache(lambda name: labels_of(self.table.cells[name], name))
        self.is_numeric: Callable[[str], bool] = cache(lambda name: self.are_numeric(self.sample[name]))

    def are_numeric(self, cells: pd.Series) -> bool:
        """Whether these could be distances: mostly numbers, or numbers and one mark for no route."""
        if pd.api.types.is_timedelta64_dtype(cells.dtype):
            return True
        numbers = parse_numbers(cells, self.options.decimal or "point")
        texts, filled = cells[numbers.unreadable], int((~numbers.blank).sum())
        if 2 * len(texts) <= filled:
            return True
        texts = texts[~are_measures(texts)]
        return 2 * len(texts) <= filled or (len(texts) < filled and texts.astype(str).nunique() == 1)

    def is_figure(self, column: str, *sides: Side) -> bool:
        names = [name for side in sides or SIDES for name in self.figures[side]]
        return column in names or any(
            plain(column) == plain(name) for name in names if name not in self.columns
        )

    def sides(self, layout: Layout) -> Iterator[tuple[Matcher, Labels]]:
        return ((matcher, layout.labels(side)) for side, matcher in self.matchers.items())

    def is_complete(self, layout: Layout) -> bool:
        return all(matcher.match(labels).is_complete for matcher, labels in self.sides(layout))

    def telling_matches(self, layout: Layout) -> int:
        return sum(matcher.is_telling(labels) for matcher, labels in self.sides(layout))

    def shared_headers(self, layout: Layout) -> int:
        return sum(matcher.shares_header(labels) for matcher, labels in self.sides(layout))


def best_of(layouts: list[Layout], *merits: Callable[[Layout], int]) -> list[Layout]:
    """Those that are best by the first merit, of them the best by the second, and so on."""
    for merit in merits:
        if len(layouts) > 1:
            scores = list(map(merit, layouts))
            layouts = [layout for layout, own in zip(layouts, scores, strict=True) if own == max(scores)]
    return layouts


def some_rows(table: Table, rows: Flags | Ints) -> Table:
    return replace(table, cells=table.cells.iloc[rows].reset_index(drop=True), rows=table.rows[rows])


def header_cells(columns: list[str]) -> pd.Series:
    """The headers as they were typed."""
    typed = ["" if NO_HEADER.fullmatch(name) else unrepeated(name) for name in columns]
    return pd.Series(typed, columns, dtype=object)


def with_header_as_row(table: Table) -> Table:
    """For a table whose first row was taken for headers. They stay the names of its columns."""
    first = header_cells(list(table.cells.columns))
    for name, cells in table.cells.items():
        if pd.api.types.is_any_real_numeric_dtype(cells.dtype) and first[name]:
            number = pd.to_numeric(first[name], errors="coerce")
            first[name] = first[name] if np.isnan(number) else float(number)
    cells = pd.concat([first.to_frame().T, table.cells.astype(object)], ignore_index=True)
    return replace(table, cells=cells, rows=np.append(table.rows[0] - 1, table.rows))
