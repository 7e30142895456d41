"""The rows of a table that a plan is to use, each with its growth and what it is to be summed by."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import NUMBERS, named_column, usual_column
from geoufl.inputs.fields.numbers import read_numbers
from geoufl.inputs.fields.wanted import WantedNumbers
from geoufl.inputs.orders.filtering import fitting_rows
from geoufl.inputs.orders.keys import Distinct, alike, distinct, first_rows, groups_of, with_whole_postcodes
from geoufl.inputs.orders.subtotals import find_subtotals
from geoufl.inputs.points import Tally
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats, Ints, Texts
from geoufl.settings.row_filters import parse_filter

# Until the rows are summed, their keys go with their figures, under this and the key's place in `sum_by`.
KEY = "sum_by "
# A growth of 5 or 20 is more often meant in percent.
_LIKE_A_PERCENTAGE = 5


class NoRowFitsError(InputError):
    """Of several files, one may have no row that fits."""

    tally: Tally


class Chosen(NamedTuple):
    table: Table
    factors: Floats | None
    keys: list[Texts]
    """For each column of `sum_by`, and then for `id` if it is named."""
    tally: Tally

    def skip_keyless(self, options: ReadOptions, skips: Skips) -> None:
        if options.sum_by:
            is_blank = np.all([key == "" for key in self.keys[: len(options.sum_by)]], axis=0)
            skips.add(is_blank, f"{listed(options.sum_by)} {'are' if options.sum_by[1:] else 'is'} blank")

    @np.errstate(over="ignore", invalid="ignore")
    def figures(self, numbers: dict[str, Floats]) -> dict[str, Floats]:
        grown = {} if self.factors is None else {"weight": numbers["weight"] * self.factors}
        return numbers | grown | {f"{KEY}{at}": key for at, key in enumerate(self.keys)}


def columns_named(options: ReadOptions) -> tuple[str, ...]:
    filters = filter(None, (options.where, options.growth_where))
    return *(options.sum_by or ()), *(each.column for text in filters for each in parse_filter(text))


@np.errstate(over="ignore", invalid="ignore")  # Figures so large are refused later.
def choose_rows(table: Table, options: ReadOptions, wanted: WantedNumbers) -> Chosen:
    if options.where is None and options.growth is None and options.sum_by is None:
        return Chosen(table, None, [], {})
    weights, is_line = np.ones(len(table)), np.ones(len(table), np.bool_)
    if "weight" in wanted:
        table, read = _with_weights(table, options, wanted["weight"][0])
        weights = weights if read is None else np.where(np.isfinite(read), read, 0)
        table, is_line = _with_subtotals(table, options, find_subtotals(table, read))
    fits, why_none = fitting_rows(table, options, "where", is_line) if options.where else (is_line, None)
    tally: Tally = {"rows": int(is_line.sum())}
    if options.where:
        tally["filtered_rows"] = int((is_line & ~fits).sum())
        tally |= {"filtered_weight": float(weights[is_line & ~fits].sum())} if "weight" in wanted else {}
    if not fits.any():
        error = NoRowFitsError(f"{table.origin}: {why_none or 'every row is a total. Give the order lines.'}")
        error.tally = tally
        raise error
    factors = None
    if options.growth is not None:
        grows = _growing(table, options, fits)
        if options.growth >= _LIKE_A_PERCENTAGE:
            table.warn(
                f"growth multiplies the weight by {options.growth:g}. "
                f"For {options.growth:g}% more, write {1 + options.growth / 100:g}."
            )
        tally |= {"grown_rows": int(grows.sum())}
        tally |= {"grown_weight": float(weights[grows].sum() * options.growth - weights[grows].sum())}
        factors = np.where(grows, options.growth, 1.0)[fits]
    table, weights = table.take(fits), weights[fits] * (1 if factors is None else factors)
    if "weight" in wanted:
        tally |= {
            "ordered": float(weights[weights > 0].sum()),
            "returned": float(abs(weights[weights < 0].sum())),
        }
    if options.sum_by is None:
        return Chosen(table, factors, [], tally)
    columns = [named_column(table, options, "sum_by", name) for name in options.sum_by]
    columns += [named_column(table, options, "id", options.id)] if options.id else []
    keys = [_key(table, column) for column in columns]
    labels = [np.array(key.texts, object)[key.codes] for key in keys]
    if (weights < 0).any():
        codes = [alike(key.texts)[key.codes] for key in keys[: len(options.sum_by)]]
        if isinstance(product := wanted.get("product", (None,))[0], str):
            codes.append(distinct(table.cells[named_column(table, options, "product", product)]).codes)
        table = _with_returns_filled(table, groups_of(*codes), weights < 0)
    return Chosen(table, factors, labels, tally)


def _key(table: Table, column: str) -> Distinct:
    texts, codes = distinct(table.cells[column])
    return Distinct(with_whole_postcodes(texts, column), codes)


def _with_weights(table: Table, options: ReadOptions, given: object) -> tuple[Table, Floats | None]:
    """The column is read whole and put back as numbers: the chosen rows may not show its decimal mark."""
    name = given if isinstance(given, str) else usual_column(table, options, "weight", NUMBERS["weight"])
    if name is None:
        return table, None
    column = named_column(table, options, "weight", name)
    if table.is_public_map:
        return table, pd.to_numeric(table.cells[column], errors="coerce").to_numpy(
            np.float64, na_value=np.nan
        )
    numbers, cells = read_numbers(table, options, column), table.cells.copy(deep=False)
    if numbers.unreadable.any():
        cells[column] = cells[column].astype(object).where(numbers.unreadable, numbers.values)
    elif not pd.api.types.is_any_real_numeric_dtype(cells[column].dtype):
        cells[column] = numbers.values
    return replace(table, cells=cells), numbers.values


def _with_subtotals(table: Table, options: ReadOptions, is_total: Flags) -> tuple[Table, Flags]:
    """The table with them among its footer's rows, and which of its rows are none."""
    if not is_total.any():
        return table, ~is_total
    reason, rows = "the row is a total", table.rows[is_total]
    if options.strict:
        raise table.row_error(is_total, reason, "Remove it, or drop --strict to leave it out.")
    table.warnings[:] = [text for text in table.warnings if f"row {rows[-1]} was read as data" not in text]
    table.warn(f"left out {counted(len(rows), 'subtotal')}, first in row {rows[0]}.")
    return replace(table, footer=(*((row, reason) for row in rows.tolist()), *table.footer)), ~is_total


def _growing(table: Table, options: ReadOptions, among: Flags) -> Flags:
    if options.growth_where is None:
        return among
    grows, why_none = fitting_rows(table, options, "growth_where", among)
    if why_none and not options.is_part:
        raise table.error(why_none)
    if why_none:
        table.warn(why_none)
    return grows


def _with_returns_filled(table: Table, groups: Ints, is_return: Flags) -> Table:
    """A return is often booked with no address. Its blank cells are filled from its point's first order."""
    order = np.argsort(is_return, kind="stable")
    renumbered = groups_of(groups[order])
    donors = np.empty(len(table), np.int64)
    donors[order] = order[first_rows(renumbered)][renumbered]
    returns, cells = np.flatnonzero(is_return), table.cells.copy(deep=False)
    for name, column in table.cells.items():
        texts, codes = distinct(column.take(returns))
        if len(blank := returns[(np.array(texts, object) == "")[codes]]):
            sources = np.arange(len(table))
            sources[blank] = donors[blank]
            cells[name] = column.take(sources).reset_index(drop=True)
    return replace(table, cells=cells)
