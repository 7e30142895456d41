"""Demand points or sites from an input of their own, joined to one side of the matrix."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from geoufl.inputs.fields.text import is_blank
from geoufl.inputs.matrix.matching import LABEL_COLUMN, Labels, Match, Matcher
from geoufl.inputs.points import Points
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Ints

# Enough to see what the unmatched have in common.
_IDS_NAMED = 5


class Joined(NamedTuple):
    points: Points
    positions: Ints
    """For each label, its point or -1. With `keys`, its key."""
    keys: Ints | None = None
    """Each point's key, if points share the distances of one label."""

    @property
    def key_count(self) -> int:
        return len(self.points) if self.keys is None else int(self.keys.max()) + 1


def given_points(table: Table, labels: Labels, matcher: Matcher, strict: bool) -> Joined:
    """What did not match as it stands is told."""
    points, flag = matcher.points, f"--{matcher.role}-id"
    match, *rivals = matcher.candidates(labels)
    if rivals or not match.fits:
        cause = f"{listed(other.key.column for other in (match, *rivals))} alike" if rivals else "too few ids"
        raise table.error(
            f"{_some(labels.texts)} match {cause} in {points.origin}. Name the column to go by with {flag}."
        )
    if match.key.column is not None:
        sharing = "" if match.key.codes is None else ", where rows that repeat an id share its distances"
        by_ids = matcher.by_ids(labels)
        is_sure = "id" in points.columns or matcher.chosen or matcher.shares_header(labels)
        is_doubtful = not is_sure and by_ids.is_complete and not match.pairs_like(by_ids)
        cure = " To go by row numbers, put them there in a column named id." * is_doubtful
        table.warn(f"matched to {points.origin} by its column {quoted(match.key.column)}{sharing}.{cure}")
        points = _labelled(matcher, labels, match)
    elif matcher.is_by_row_number(match) and not labels.are_made_up:
        _tell_row_numbers(table, labels, matcher, match, flag)
    _tell_unmatched(table, labels.texts, points.origin, match)
    # These rows would be left out without a matrix too, as they were by whatever measured it.
    is_lost = (match.row_labels < 0) & ~points.is_located
    if strict or not is_lost.any() or not points.is_located.any():
        return Joined(points, match.positions, match.key.codes)
    reason = "neither a location nor a place in the matrix"
    warning = f"{points.origin}: left out {is_lost.sum():,} of {len(points):,} rows, with {reason}."
    points = points.without(is_lost, reason, warning)
    if match.key.codes is not None:
        return Joined(points, match.positions, match.key.codes[~is_lost])
    return Joined(points, np.where(match.positions < 0, -1, np.cumsum(~is_lost)[match.positions] - 1))


def _labelled(matcher: Matcher, labels: Labels, match: Match) -> Points:
    """The points with the key for their ids or names. Row numbers mean nothing to whoever made the matrix."""
    points, key, by_ids = matcher.points, match.key, matcher.by_ids(labels)
    texts = key.texts.take(key.of_rows(np.arange(len(key.texts)))).to_pandas()
    if "id" not in points.columns:
        points = replace(points, names=points.names if "name" in points.columns else texts)
        if key.codes is None and not is_blank(key.texts).any() and not match.pairs_like(by_ids):
            return replace(points, ids=texts)
    if by_ids.fits and not match.pairs_like(by_ids) and LABEL_COLUMN not in points.own_columns:
        return replace(points, own_columns=points.own_columns.assign(**{LABEL_COLUMN: texts}))
    return points


def _tell_row_numbers(table: Table, labels: Labels, matcher: Matcher, match: Match, flag: str) -> None:
    origin = matcher.points.origin
    if "0" in labels.texts.filter(match.positions < 0).to_pylist():
        raise table.error(
            f"its ids count from 0, but {origin} has no id column, so its rows count from 1. "
            f"Give it a column named id, or name one with {flag}."
        )
    others = [
        other.key.column for other in matcher.by_other_columns(labels) if other.matched >= match.matched
    ]
    cure = f" If the ids are in {quoted(others[0])}, name it with {flag}." if others else ""
    table.warn(f"matched to {origin} by row number, as that has no id column that fits.{cure}")


def _tell_unmatched(table: Table, labels: pa.Array, origin: str, match: Match) -> None:
    for label in match.loosely[:1]:
        known = match.key.texts[match.positions[label]].as_py()
        table.warn(
            f"ids matched to {origin} in spite of zeros, case or spaces: {len(match.loosely):,}, such "
            f"as {quoted(labels[label].as_py())} to {quoted(known)}."
        )
    if len(strays := labels.filter(match.positions < 0)):
        table.warn(f"ids that match nothing in {origin} were passed over: {_some(strays)}.")
    if not match.is_complete:
        absent = match.key.texts.filter(~np.isin(np.arange(len(match.key.texts)), match.positions))
        table.warn(f"ids of {origin} that it does not list: {_some(absent)}.")


def _some(ids: pa.Array) -> str:
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return listed(ids[:_IDS_NAMED].to_pylist()) + more
