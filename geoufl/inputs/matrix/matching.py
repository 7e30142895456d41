"""Which demand point or site each of a matrix's labels stands for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import LIKELY_IDS, SURE_IDS, plain
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.words import OUTBOUND, Side, Terms
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import Role
from geoufl.numerics.arraytypes import Ints, SmallInts

# Where a point's own id could be taken for another's label, its label is kept in this column. An input that
# is saved with the plan then matches as it did at first.
LABEL_COLUMN = "matrix_id"
# So many small figures hardly ever hold each of the labels once.
_UNIQUE_BY_CHANCE = 6


class Labels(NamedTuple):
    """One side of a matrix."""

    texts: pa.Array
    """Without repeats, in the order of the table."""
    codes: SmallInts
    """For each row, or each column of values, its place in `texts`."""
    header: str | None = None
    are_made_up: bool = False
    """The table has none, so these are the input's own ids, or numbers."""


def labels_of(cells: pd.Series, header: str | None = None) -> Labels:
    encoded = pc.dictionary_encode(as_text(cells))
    return Labels(encoded.dictionary, encoded.indices.to_numpy(), header)


class Key(NamedTuple):
    """A column by which labels may name an input's rows."""

    column: str | None
    """None for the ids."""
    texts: pa.Array
    """Without repeats."""
    loose: pa.Array
    codes: Ints | None = None
    """If rows share a text, each row's place in `texts`."""

    def of_rows(self, by_text: Ints) -> Ints:
        return by_text if self.codes is None else by_text[self.codes]


class Match(NamedTuple):
    key: Key
    positions: Ints
    """For each label, its place in the key; -1 if it has none."""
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

    @property
    def row_labels(self) -> Ints:
        """For each of the input's rows, its label; -1 if it has none."""
        labels, is_matched = np.full(len(self.key.texts), -1), self.positions >= 0
        labels[self.positions[is_matched]] = np.flatnonzero(is_matched)
        return self.key.of_rows(labels)

    def pairs_like(self, other: "Match") -> bool:
        return np.array_equal(self.row_labels, other.row_labels)


@dataclass
class Matcher:
    """Labels go by the ids if those fit, else by another column, and by row numbers only for want of one."""

    points: Points
    side: Side
    chosen: str | None = None
    """The column that the user named for the ids."""
    terms: Terms = OUTBOUND
    _found: dict[tuple[int, str | None], tuple[Labels, list[Match]]] = field(default_factory=dict)

    @property
    def role(self) -> Role:
        return self.terms.role_of(self.side)

    def match(self, labels: Labels) -> Match:
        return self.candidates(labels)[0]

    def candidates(self, labels: Labels) -> list[Match]:
        """The best match, then any as good that would pair the labels with other points."""
        if (known := (id(labels.texts), labels.header)) not in self._found:
            # The labels are kept, so that no others get their address.
            self._found[known] = labels, self._candidates(labels)
        return self._found[known][1]

    def by_ids(self, labels: Labels) -> Match:
        return _match(labels.texts, _loose(labels.texts), self._ids)

    def by_other_columns(self, labels: Labels) -> list[Match]:
        loose = _loose(labels.texts)
        return [match for key in self._other_keys if (match := _match(labels.texts, loose, key)).fits]

    def is_by_row_number(self, match: Match) -> bool:
        return match.key.column is None and "id" not in self.points.columns

    def is_telling(self, labels: Labels) -> bool:
        """Row numbers fit any small numbers, and a column such as "today's depot" fits the other side."""
        match = self.match(labels)
        if match.key.codes is None:
            return not self.is_by_row_number(match)
        return self._is_called_for(match, labels) or self._names_points(match)

    def shares_header(self, labels: Labels) -> bool:
        """Whether the labels stand under the same header as the column that they match."""
        column = self.match(labels).key.column or self.points.columns.get("id")
        return _is_same_header(column, labels.header)

    def _candidates(self, labels: Labels) -> list[Match]:
        by_id = self.by_ids(labels)
        has_ids = "id" in self.points.columns
        called = [key for key in self._keys_called_for(labels) if not labels.are_made_up]
        for match in (_match(labels.texts, _loose(labels.texts), key) for key in called):
            is_better = match.is_complete and match.matched >= by_id.matched and not self.chosen
            is_named = match.key.column in (LABEL_COLUMN, self.chosen)
            if match.fits and (is_named or is_better or not (has_ids and by_id.fits)):
                return [match]
        if labels.are_made_up or (has_ids and by_id.fits):
            return [by_id]
        others = [match for match in self.by_other_columns(labels) if self._beats(match, by_id)]
        is_exact = by_id.is_complete and by_id.matched == len(labels.texts)
        if is_exact and plain(labels.header or "") == SURE_IDS[self.role][0]:
            # So `geoufl costs` heads its row numbers. A column that leaves some of them out is no rival.
            others = [match for match in others if match.matched == by_id.matched]
        if not others:
            return [by_id]
        best = max(others, key=self._merit)
        if best.key.column == self.points.columns.get("name"):
            return [best]
        as_good = (match for match in others if self._merit(match) == self._merit(best))
        return [best, *(match for match in as_good if not match.pairs_like(best))]

    def _beats(self, match: Match, by_id: Match) -> bool:
        """Whether a column that fits is to be preferred to the row numbers, or to ids that do not fit."""
        column, repeats = str(match.key.column), match.key.codes is not None
        if words.names_count(column) and by_id.fits:
            # "Customers" may head ids too.
            return not repeats and match.matched + self._names_points(match) > by_id.matched
        is_like_ids = words.names_ids(column) or column == self.points.columns.get("name")
        if self._names_points(match) or (is_like_ids and not repeats):
            return True
        if repeats and 2 * match.matched <= len(match.positions):
            return False
        is_first = column == next(iter(self.points.own_columns), None)
        places_more = match.is_complete and not by_id.is_complete
        is_telling = match.is_complete and not repeats and match.matched >= _UNIQUE_BY_CHANCE
        if is_like_ids or ((is_first or places_more or is_telling) and not words.names_figure(column)):
            return match.matched >= by_id.matched or not by_id.fits
        return match.matched > by_id.matched or not by_id.fits

    def _merit(self, match: Match) -> tuple[bool, int, bool, bool]:
        is_unique, names_points = match.key.codes is None, self._names_points(match)
        return is_unique or names_points, match.matched, is_unique, names_points

    def _names_points(self, match: Match) -> bool:
        column = str(match.key.column)
        is_usual = plain(column) in (*SURE_IDS[self.role], *LIKELY_IDS[self.role])
        is_usual &= self.terms.side_of(column) in (None, self.side)
        return is_usual or (self.terms.names_things(column, self.side) and plain(column) != self.terms.role)

    def _is_called_for(self, match: Match, labels: Labels) -> bool:
        return any(key.column == match.key.column for key in self._keys_called_for(labels))

    def _keys_called_for(self, labels: Labels) -> Iterator[Key]:
        """The columns that were named for the purpose, or have the labels' own header."""
        columns = self._other_columns
        called = [column for column in (self.chosen, LABEL_COLUMN) if column in columns]
        if labels.header and self.terms.side_of(labels.header) in (None, self.side):
            called += [column for column in columns if _is_same_header(column, labels.header)]
        return (_key(str(column), columns[str(column)]) for column in called)

    @cached_property
    def _ids(self) -> Key:
        texts = as_text(self.points.ids)
        return Key(None, texts, _loose(texts))

    @cached_property
    def _other_keys(self) -> list[Key]:
        return [
            _key(column, cells)
            for column, cells in self._other_columns.items()
            if not pd.api.types.is_float_dtype(cells.dtype)
            or words.names_ids(column)
            or not (cells.dropna() % 1).any()
        ]

    @cached_property
    def _other_columns(self) -> dict[str, pd.Series]:
        points = self.points
        figures = {points.columns.get(setting) for setting in points.numbers}
        own = {str(column): cells for column, cells in points.own_columns.items() if column not in figures}
        return ({points.columns["name"]: points.names} if "name" in points.columns else {}) | own


def _is_same_header(one: str | None, other: str | None) -> bool:
    return bool(one and other and not words.NO_HEADER.fullmatch(one) and plain(one) == plain(other))


def _key(column: str, cells: pd.Series) -> Key:
    texts, codes, *_ = labels_of(cells)
    return Key(column, texts, _loose(texts), codes.astype(np.int64) if len(texts) < len(codes) else None)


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
