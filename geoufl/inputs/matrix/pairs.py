"""A matrix's values, checked and put in the order of the demand and the sites."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoufl.arraytypes import Flags, Floats, Ints
from geoufl.errors import InputError
from geoufl.inputs.matrix.layout import Layout
from geoufl.inputs.messages import quoted
from geoufl.inputs.numbers import Numbers, read_numbers
from geoufl.inputs.reading import Reading
from geoufl.inputs.table import Table

# A full array is the smaller and the quicker form while at least one pair in so many is listed.
_SPARSEST_GRID = 3


class Pairs(NamedTuple):
    """The allowed pairs of a sparse matrix, each once, in the order of the sites."""

    points: Ints
    sites: Ints
    distances: Floats


def read_pairs(
    table: Table, reading: Reading, layout: Layout, points: Ints, sites: Ints, shape: tuple[int, int]
) -> Floats | Pairs:
    """A (points, sites) array in which infinity forbids a pair, or the pairs of a sparse table.

    `points` and `sites` have a position for each label, or -1. Cells are counted column by column.
    """
    points, sites = points[layout.demand.codes], sites[layout.sites.codes]
    if layout.in_headers == "sites":
        points, sites = np.tile(points, len(sites)), np.repeat(sites, len(points))
    elif layout.in_headers == "demand":
        points, sites = np.repeat(points, len(sites)), np.tile(sites, len(points))
    is_used = (points >= 0) & (sites >= 0)
    distances = _distances(table, reading, layout, is_used)
    if not is_used.all():
        points, sites, distances = points[is_used], sites[is_used], distances[is_used]

    def repeated(one: int, other: int) -> InputError:
        first, second = np.flatnonzero(is_used)[sorted((one, other))]
        return InputError(
            f"{_cell(table, layout, second)}, but row {table.rows[first % len(table)]} gives the same pair "
            f"{quoted(_content(table, layout, first))}. Keep only one value for each pair."
        )

    if shape[0] * shape[1] <= _SPARSEST_GRID * len(distances):
        return _grid(points, sites, distances, shape, repeated)
    return _listed(points, sites, distances, shape, repeated)


_Repeated = Callable[[int, int], InputError]


def _grid(points: Ints, sites: Ints, distances: Floats, shape: tuple[int, int], error: _Repeated) -> Floats:
    grid = np.full(shape, np.inf)
    grid[points, sites] = distances
    for one in np.flatnonzero(grid[points, sites] != distances)[:1]:
        is_rival = (points == points[one]) & (sites == sites[one]) & (distances != distances[one])
        raise error(int(one), int(is_rival.argmax()))
    return grid


def _listed(points: Ints, sites: Ints, distances: Floats, shape: tuple[int, int], error: _Repeated) -> Pairs:
    keys = sites * shape[0] + points
    order = np.argsort(keys, kind="stable")
    keys, distances = keys[order], distances[order]
    is_repeat = keys[1:] == keys[:-1]
    for one in np.flatnonzero(is_repeat & (distances[1:] != distances[:-1]))[:1]:
        raise error(order[one], order[one + 1])
    kept = np.isfinite(distances)
    kept[1:] &= ~is_repeat
    return Pairs(points[order[kept]], sites[order[kept]], distances[kept])


def _distances(table: Table, reading: Reading, layout: Layout, is_used: Flags) -> Floats:
    numbers = _numbers(table, reading, layout.value_columns)
    for flags, fault in ((numbers.unreadable, "not a number"), (numbers.values < 0, "a negative distance")):
        if (faulty := flags & is_used).any():
            more = int(faulty.sum()) - 1
            raise InputError(
                f"{_cell(table, layout, int(faulty.argmax()))}, {fault}"
                + (f" (and {more:,} more)" if more else "")
                + ". Correct it, or leave it blank to forbid the pair."
            )
    return np.where(numbers.blank, np.inf, numbers.values)


def _numbers(table: Table, reading: Reading, columns: list[str]) -> Numbers:
    """All the values as one column, so that one notation is chosen for them all."""
    if len(columns) == 1:
        return read_numbers(table, reading, columns[0])
    values = pd.concat([table.cells[column] for column in columns], ignore_index=True).to_frame("a value")
    return read_numbers(
        replace(table, cells=values, rows=np.tile(table.rows, len(columns))), reading, "a value"
    )


def _content(table: Table, layout: Layout, cell: int) -> object:
    column, row = divmod(cell, len(table))
    return table.cells[layout.value_columns[column]].iloc[row]


def _cell(table: Table, layout: Layout, cell: int) -> str:
    column, row = divmod(cell, len(table))
    content = quoted(_content(table, layout, cell))
    return f"{table.origin}, row {table.rows[row]}: {quoted(layout.value_columns[column])} is {content}"
