"""Which demand point or site each of a matrix's labels stands for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.arraytypes import Ints
from geoufl.inputs.points import Points
from geoufl.inputs.text import as_text, is_blank


class Key(NamedTuple):
    """A column that tells an input's rows apart."""

    column: str | None
    """None for the ids."""
    texts: pa.Array
    loose: pa.Array


class Match(NamedTuple):
    key: Key
    positions: Ints
    """For each label, its point; -1 if it has none."""
    loosely: Ints
    """The labels that are spelled otherwise than their point."""

    @property
    def matched(self) -> int:
        return int(np.count_nonzero(self.positions >= 0))

    @property
    def fits(self) -> bool:
        """Either side may hold many more than the other, so the smaller one is the measure."""
        return 2 * self.matched > min(len(self.positions), len(self.key.texts))

    @property
    def is_complete(self) -> bool:
        return self.matched == len(self.key.texts)


@dataclass
class Matcher:
    """Labels go by the ids if those fit, else by the names, else by another column that tells rows apart."""

    points: Points

    def match(self, labels: pa.Array) -> Match:
        """`labels` has no repeats."""
        return self.candidates(labels)[0]

    def candidates(self, labels: pa.Array) -> list[Match]:
        """The best match, then any as good that would pair the labels with other points."""
        loose = _loose(labels)
        by_id = _match(labels, loose, self._ids)
        if by_id.fits and ("id" in self.points.columns or by_id.matched == len(labels)):
            return [by_id]
        others = [match for key in self._other_keys if (match := _match(labels, loose, key)).fits]
        best = max([by_id, *others], key=lambda match: (match.fits, match.matched))
        if best is by_id or best.key.column == self.points.columns.get("name"):
            return [best]
        as_good = (match for match in others if match.matched == best.matched)
        return [best, *(match for match in as_good if not np.array_equal(match.positions, best.positions))]

    @cached_property
    def _ids(self) -> Key:
        texts = as_text(self.points.ids)
        return Key(None, texts, _loose(texts))

    @cached_property
    def _other_keys(self) -> list[Key]:
        return [
            Key(column, texts, _loose(texts))
            for column, texts in self._other_columns()
            if len(texts.unique()) == len(texts) and not is_blank(texts).any()
        ]

    def _other_columns(self) -> Iterator[tuple[str, pa.Array]]:
        points = self.points
        if "name" in points.columns:
            yield points.columns["name"], as_text(points.names)
        for column, cells in points.own_columns.items():
            if column not in points.columns.values() and not pd.api.types.is_float_dtype(cells.dtype):
                yield str(column), as_text(cells)


def _match(labels: pa.Array, loose_labels: pa.Array, key: Key) -> Match:
    positions = _positions(labels, key.texts)
    left = np.flatnonzero(positions < 0)
    if not len(left):
        return Match(key, positions, left)
    # A loose spelling counts only where it can mean one point, which no other label claims.
    found = _positions(loose_labels.take(left), key.loose)
    left, found = left[found >= 0], found[found >= 0]
    if len(left):
        namesakes = np.bincount(_positions(key.loose, key.loose), minlength=len(key.texts))
        claims = np.bincount(np.append(positions[positions >= 0], found), minlength=len(key.texts))
        is_sure = (namesakes[found] == 1) & (claims[found] == 1)
        left = left[is_sure]
        positions[left] = found[is_sure]
    return Match(key, positions, left)


def _positions(wanted: pa.Array, among: pa.Array) -> Ints:
    return pc.index_in(wanted, among).fill_null(-1).to_numpy().astype(np.int64)


def _loose(texts: pa.Array) -> pa.Array:
    """Without letter case, outer spaces, and the zeros that a spreadsheet drops from a number."""
    texts = pc.utf8_lower(pc.utf8_trim_whitespace(texts))
    texts = pc.replace_substring_regex(texts, r"^0*(\d+\.\d*[1-9])0*$", r"\1")
    return pc.replace_substring_regex(texts, r"^0*(\d+)(\.0*)?$", r"\1")
