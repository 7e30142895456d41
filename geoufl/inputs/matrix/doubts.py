"""Warnings of values that were read as they stand, but may not be meant so."""

import re

import numpy as np
import pyarrow.compute as pc

from geoufl.inputs.fields.text import spelled
from geoufl.inputs.matrix.layout import Layout
from geoufl.inputs.matrix.values import NoRoute
from geoufl.inputs.matrix.words import Terms
from geoufl.numerics.arraytypes import Floats, Ints

# The largest value is suspect if it is spelled so, and is at least so many times the next.
_MARKERS = (
    (re.compile(r"9{4,}(\.9+)?|32767|65535|2147483647|4294967295"), 1.2),
    (re.compile(r"999(\.9+)?"), 1.5),
    (re.compile(r"10{4,}|1e\+\d+"), 3),
    (re.compile(r"99(\.9+)?|[1-9]0{3,}|(\d)\2{3,}"), 5),
    (re.compile(r"\d+000"), 20),
    (re.compile(r"\d{4,}.*|.*e\+\d+"), 200),
)
_LEAST_MARKER = 99
# Any largest value is suspect if it is repeated, and so many times the next.
_REPEATED_FACTOR = 10
# These are suspect even among larger values, if they fill a few cells and one in so many.
_NINES, _FEW_CELLS, _MOST_ALIKE = (999, 9999, 99999), 3, 50
# Two sites may share an address with a point, but hardly with one point in so many.
_MOST_AT_ZERO = 10


def warn_of_markers(layout: Layout, points: Ints, distances: Floats, no_route: NoRoute) -> None:
    """`points` and `distances` are each cell's."""
    table, is_given = layout.table, distances < np.inf
    longest, given = float(distances.max(initial=0, where=is_given)), int(is_given.sum())
    suspects = {
        float(nines): "though it is so frequent"
        for nines in _NINES
        if nines <= longest and (distances == nines).sum() >= max(_FEW_CELLS, given / _MOST_ALIKE)
    }
    if longest >= _LEAST_MARKER and (runner_up := distances.max(initial=0, where=distances < longest)):
        factors = [times for form, times in _MARKERS if form.fullmatch(spelled(longest))]
        factors += [_REPEATED_FACTOR] * bool((distances == longest).sum() > 1)
        if any(longest >= times * runner_up for times in factors):
            suspects[longest] = f"though no other is above {runner_up:g}"
    for value, reason in suspects.items():
        cells, text = np.flatnonzero(distances == value), spelled(value)
        more = f" and {len(cells) - 1:,} more" if len(cells) > 1 else ""
        table.warn(
            f"{text}, in row {table.rows[(cells % len(table)).min()]}{more}, was taken for a distance, "
            f"{reason}. If it stands for no route, {no_route.cure(text)}."
        )
    at_zero = points[distances == 0]
    at_several = np.count_nonzero(np.bincount(at_zero) > 1)
    are_many = len(at_zero) > max(len(layout.sites.texts), given / _MOST_AT_ZERO)
    if longest and (are_many or _MOST_AT_ZERO * at_several > max(points.max(), 0)):
        table.warn(
            f"{len(at_zero):,} values are 0, more than places that serve themselves would explain. If 0 "
            f"stands for no route, leave those cells blank, or use {no_route.flag} 0 if all of them do."
        )


def warn_of_direction(layout: Layout, distances: Floats, terms: Terms) -> None:
    """Of a wide table that may be the other way round, or has only one of each two directions."""
    square = _square(layout, distances)
    if square is not None and len(square) > 2:
        is_given = np.isfinite(square)
        if 2 * is_given.sum() <= len(square) * (len(square) + 1) and (is_given | is_given.T).sum() >= (
            len(square) * (len(square) - 1)
        ):
            layout.table.warn(
                "only one half of the table is filled, and it is not mirrored. If each distance holds both "
                "ways, fill in the other half."
            )
    if layout.is_guess and (square is None or not np.array_equal(square, square.T)):
        flag = terms.flag("rows")
        layout.table.warn(
            f"took the rows for {terms.many} and the columns for sites, as nothing shows which is which. "
            f"Say so with {flag} {terms.role}, or turn the table with {flag} sites."
        )


def _square(layout: Layout, distances: Floats) -> Floats | None:
    """A wide table between the same places, with both sides in one order."""
    demand, sites = layout.demand, layout.sites
    count = len(demand.texts)
    if not layout.in_headers or {len(demand.codes), len(sites.codes), len(sites.texts)} != {count}:
        return None
    square = distances.reshape(count, count)
    if demand.are_made_up or sites.are_made_up or demand.texts.equals(sites.texts):
        return square
    across, down = (sites, demand) if layout.in_headers == "sites" else (demand, sites)
    order = pc.index_in(down.texts, across.texts)
    return None if order.null_count else square[order.to_numpy()]
