"""The subtotals among order lines, which would count their parts a second time."""

import numpy as np
import pandas as pd

from geoufl.inputs.fields.notation import matches
from geoufl.inputs.orders.keys import distinct
from geoufl.inputs.table import Table
from geoufl.inputs.tabular.find_table import TOTAL_TOLERANCE, TOTAL_WORDS
from geoufl.numerics.arraytypes import Flags, Floats

_WORDS = rf"({TOTAL_WORDS}|sub totals?|zwischensumme|(teil|gesamt)?ergebnis|小计|小計)"
_BEGINS, _ENDS = rf"(?i)^[^\pL\d]*{_WORDS}([^\pL]|$)", rf"(?i)(^|[^\pL]){_WORDS}[^\pL\d]*$"
# A column that so many of the lines fill is one that a line is expected to fill.
_USUALLY = 0.9


def find_subtotals(table: Table, weights: Floats | None) -> Flags:
    """A word is not enough, as Total Wine is a customer. The row must also have gaps, or be a sum."""
    begins, ends, is_lone = (np.zeros(len(table), np.bool_) for _ in range(3))
    blanks = []
    for _, cells in table.cells.items():
        if not pd.api.types.is_string_dtype(cells.dtype):
            blanks.append(cells.isna().to_numpy())
            continue
        texts, codes = distinct(cells)
        blanks.append(~matches(texts, ".")[codes])
        if (is_called := matches(texts, f"(?i){_WORDS}")).any():
            at_start, at_end = np.zeros((2, len(texts)), np.bool_)
            called = texts.filter(is_called)
            at_start[is_called], at_end[is_called] = matches(called, _BEGINS), matches(called, _ENDS)
            begins, ends = begins | at_start[codes], ends | at_end[codes]
            is_lone |= (at_start & (np.bincount(codes) == 1))[codes]
    is_plain = ~(begins | ends)
    usual = [blank for blank in blanks if (~blank[is_plain]).sum() >= _USUALLY * is_plain.sum()]
    gaps = np.sum(usual, axis=0) if usual else np.zeros(len(table))
    is_bare = 2 * gaps >= max(len(usual), 1)
    is_sure = ends & is_bare
    may_be = ends | is_lone | (begins & (gaps > 0))
    if weights is None or not (may_be | is_bare).any():
        return is_sure
    weights = np.where(np.isfinite(weights), weights, 0)
    is_sum = _are_sums(weights, may_be, gaps > 0)
    # Full rows, as of the petrol stations called Total, may be sums by chance, but not most of them.
    is_full = may_be & (gaps == 0)
    if 2 * (is_sum & is_full).sum() <= is_full.sum():
        may_be &= ~is_full
        is_sum = _are_sums(weights, may_be, gaps > 0)
    is_unlabelled = is_bare & is_plain & _are_sums(weights, may_be | is_bare, np.zeros_like(is_bare))
    return is_sure | is_sum | is_unlabelled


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
