"""The subtotals among order lines, which would count their parts a second time."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.notation import matches
from geoufl.inputs.orders.keys import distinct
from geoufl.inputs.table import Table
from geoufl.inputs.tabular.find_table import TOTAL_TOLERANCE, TOTAL_WORDS
from geoufl.numerics.arraytypes import Flags, Floats

_WORDS = rf"({TOTAL_WORDS}|sub totals?|zwischensumme|(teil|gesamt)?ergebnis|小计|小計)"
_BEGINS = rf"(?i)^[^\pL\d]*{_WORDS}([^\pL\d]+((for|of|für|de) )?|$)"
_ENDS = rf"(?i)(^|[^\pL\d]+){_WORDS}[^\pL\d]*$"
# A column that so many of the lines fill is one that a line is expected to fill.
_USUALLY = 0.9


def find_subtotals(table: Table, weights: Floats | None) -> Flags:
    """A word is not enough, as Total Wine is a customer. The row must also have gaps, or be a sum."""
    words = np.zeros((3, len(table)), np.bool_)
    blanks = []
    for _, cells in table.cells.items():
        if pd.api.types.is_string_dtype(cells.dtype):
            texts, codes = distinct(cells)
            blanks.append(~matches(texts, ".")[codes])
            if (called := _called_totals(texts)).any():
                words |= called[:, codes]
        else:
            blanks.append(cells.isna().to_numpy())
    begins, ends, is_of_rows = words
    is_plain = ~(begins | ends)
    usual = [blank for blank in blanks if (~blank[is_plain]).sum() >= _USUALLY * is_plain.sum()]
    gaps = np.sum(usual, axis=0) if usual else np.zeros(len(table))
    is_bare = 2 * gaps >= max(len(usual), 1)
    is_total = (ends & is_bare) | (is_of_rows & (gaps > 1))
    may_be = ends | is_of_rows | (begins & is_bare)
    if weights is not None and (may_be | is_bare).any():
        weights = np.where(np.isfinite(weights), weights, 0)
        is_total |= _labelled_sums(weights, may_be, gaps > 0)
        is_total |= is_bare & is_plain & _are_sums(weights, is_total | is_bare, np.zeros_like(is_bare))
    if (is_doubtful := is_of_rows & ~is_total).any():
        table.warn(
            "rows that are called a total, but are not the sum of those beside them, count as orders: "
            f"{is_doubtful.sum():,}, first row {table.rows[is_doubtful.argmax()]}. Remove any true total."
        )
    return is_total


def _called_totals(texts: pa.Array) -> Flags:
    """Which begin with such a word, which end with one, and which have no more than another row's value."""
    words = np.zeros((3, len(texts)), np.bool_)
    is_called = matches(texts, f"(?i){_WORDS}")
    called = texts.filter(is_called)
    rest = pc.replace_substring_regex(called, f"{_BEGINS}|{_ENDS}", "", max_replacements=1)
    is_of_rows = pc.is_in(rest, texts).to_numpy(zero_copy_only=False) | ~matches(rest, ".")
    begins, ends = matches(called, _BEGINS), matches(called, _ENDS)
    words[:, is_called] = begins, ends, is_of_rows & (begins | ends)
    return words


def _labelled_sums(weights: Floats, may_be: Flags, has_gaps: Flags) -> Flags:
    """Full rows, as of the petrol stations called Total, may be sums by chance, but not most of them."""
    is_sum, is_full = _are_sums(weights, may_be, has_gaps), may_be & ~has_gaps
    if 2 * (is_sum & is_full).sum() > is_full.sum():
        return is_sum
    return _are_sums(weights, may_be & has_gaps, has_gaps)


def _are_sums(weights: Floats, may_be: Flags, may_nest: Flags) -> Flags:
    """Whether each is the sum of the run above, the run below, all the parts, or several runs above."""
    rows, is_sum = np.flatnonzero(may_be), np.zeros(len(weights), np.bool_)
    runs = np.bincount(np.cumsum(may_be), np.where(may_be, 0, weights), len(rows) + 1)
    totals, so_far = weights[rows], np.cumsum(runs)[:-1]
    slack = TOTAL_TOLERANCE * np.abs(totals)
    sums = np.array([runs[:-1], runs[1:], np.full(len(rows), runs.sum())])
    marks = np.sort(np.append(so_far, 0))
    low, high = (np.searchsorted(marks, so_far - totals + side * slack) for side in (-1, 1))
    is_sum[rows] = (np.abs(sums - totals) < slack).any(axis=0) | (may_nest[rows] & (low < high))
    return is_sum
