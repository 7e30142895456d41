"""Advice to sum the rows, for demand that looks like order lines."""

import numpy as np
import pandas as pd

from geoufl.inputs.fields.columns import LIKELY_IDS, SURE_IDS, first_column, sample_of, spoken
from geoufl.inputs.fields.text import as_text, is_blank
from geoufl.inputs.labels import WHAT_ROWS_ARE
from geoufl.inputs.orders.keys import distinct, groups_of
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.messages.units import warned_weight
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats

# Among fewer rows, the reader sees the repeats at a glance.
_FEWEST_ROWS = 10
# Enough rows to see which columns go with the place.
_SAMPLE_ROWS = 20_000


def suggest_summing(
    table: Table,
    options: ReadOptions,
    locations: Floats,
    numbers: dict[str, Floats],
    columns: dict[str, str],
    kept: Flags,
) -> None:
    """Where most rows repeat an earlier one's place or id, or a negative row does."""
    if table.is_public_map:
        return
    is_return = numbers["weight"] < 0
    # One number for each place, since sorting numbers is the quickest way to count them.
    places = locations[:, 0] + np.pi * locations[:, 1]
    id_column = None if "id" in columns else first_column(table, (*SURE_IDS["demand"], *LIKELY_IDS["demand"]))
    if id_column and not is_blank(as_text(table.cells[id_column])).any():
        ids = distinct(table.cells[id_column]).codes.astype(np.float64)
        places, id_column = (ids, id_column) if 2 * ids.max() < len(ids) else (places, None)
    else:
        id_column = None
    used = places[kept & ~np.isnan(places)]
    count = int(np.count_nonzero(np.diff(np.sort(used)))) + 1
    is_heavy = len(used) >= max(_FEWEST_ROWS, 2 * count)
    if is_heavy and "product" in numbers:
        points = groups_of(
            *(pd.factorize(each[kept], use_na_sentinel=False)[0] for each in (places, numbers["product"]))
        )
        is_heavy = len(used) >= 2 * (points.max() + 1)
    has_returns = is_return.any() and np.isin(places[is_return], used).any()
    if not (is_heavy or has_returns):
        return
    told = [f"{len(used):,} rows have only {counted(count, 'id' if id_column else 'place')}"] * is_heavy
    if has_returns:
        weight = warned_weight(options.labels, numbers["weight"][is_return].sum())
        told.append(f"{weight} in {counted(int(is_return.sum()), 'negative row')} is left out")
    netting = " and net off returns" if has_returns else ""
    key = id_column or _key_of(table, places, columns)
    table.warn(
        f"{', and '.join(told)}. If these are order lines, add them up{netting} "
        f"with --sum-by{f' {quoted(key)}' if key else ''}."
    )


def _key_of(table: Table, places: Floats, columns: dict[str, str]) -> str:
    """A column whose values repeat, each at one place: at best a customer's. Else what placed them."""
    cells = sample_of(table.cells[~np.isnan(places)], _SAMPLE_ROWS)
    at = pd.factorize(places[cells.index])[0]
    placing = [columns[use] for use in ("lookup_key", "location", "x", "y") if use in columns]
    ranked = []
    for name in set(cells) - {columns.get(use) for use in ("weight", "x", "y")}:
        codes = distinct(cells[name]).codes
        count = int(codes.max(initial=0)) + 1
        if groups_of(codes, at).max(initial=0) < count <= (len(cells) + at.max(initial=0)) / 2:
            is_customer = WHAT_ROWS_ARE["demand"].search(spoken(str(name)))
            ranked.append((not is_customer, name not in placing, count, str(name)))
    return min(ranked)[-1] if ranked else ",".join(placing)
