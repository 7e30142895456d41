"""Which columns join an input to a file of places, and which of their cells are the same key."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import named_column, plain, sample_of, spoken, words_of
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, locations_of, unit_vectors

_POSTCODE = re.compile(r"zip|zcta|post|plz|pincode|\b(cp|cep|cap|pcds?|pc|npa|psc)\b|индекс|邮编|郵便|우편")
_TOWN = re.compile(
    r"city|town|place|municip|commune|comune|ville|ciudad|cidade|citta|stadt|gemeinde|localit|suburb|"
    r"\b(ort|plaats)\b|город|城市|市区町村"
)
_REGION = re.compile(
    r"state|provin|region|county|country|bundesland|admin|\b(land|pais|pays|estado|st|uf)\b|省"
)
# Without spaces, accents, punctuation, the ".0" of a float or the zeros that a spreadsheet drops.
_FORGIVEN = (
    (r"^\s*(\d+)\.0+\s*$", r"\1"),
    (r"^\s*(\d+)\.(\d+)\s*$", r"\1·\2"),
    (r"[\s\p{Z}\p{Cf}\x{300}-\x{36f}.,'\x{2019}-]", ""),
    ("ß", "ss"),
    (r"^0+(\d+)$", r"\1"),
)
_ZIP_PLUS_FOUR = r"^\s*(?:(\d{4,5})[- ]?|(\d{3})-)\d{4}\s*$"
# A column that matches nearly as many rows as the best one is as good a candidate.
_NEARLY = 0.8
# Rows with one key that all lie this near their middle are parts of one place, as a town's postcodes are.
ONE_PLACE_KM = 15


class Keys:
    """The distinct keys of a column, and each row's number among them, which is -1 for a blank."""

    def __init__(self, column: pd.Series) -> None:
        cells = as_text(column).dictionary_encode()
        keys = _keys(cells.dictionary)
        self._distinct = keys.drop_null().unique()
        self.codes: Ints = self._positions(keys)[cells.indices.to_numpy()]
        self.blank: Flags = self.codes < 0

    def __len__(self) -> int:
        return len(self._distinct)

    def find(self, column: pd.Series) -> Ints:
        """Each cell's number among these keys, or -1. A ZIP+4 that is not there counts as its ZIP code."""
        cells = as_text(column).dictionary_encode()
        found = self._positions(_keys(cells.dictionary))
        if (found < 0).any() and len(self) and pc.max(pc.utf8_length(self._distinct)).as_py() <= 5:
            short = pc.replace_substring_regex(cells.dictionary, _ZIP_PLUS_FOUR, r"\1\2")
            found = np.where(found < 0, self._positions(_keys(short)), found)
        return found[cells.indices.to_numpy()]

    def _positions(self, keys: pa.Array) -> Ints:
        return pc.index_in(keys, value_set=self._distinct).fill_null(-1).to_numpy().astype(np.int64)


class Join(NamedTuple):
    own: str
    place: str
    codes: Ints
    """For a sample of the rows."""
    place_codes: Ints
    matches: int
    key_count: int
    likeness: int


def choose_joins(table: Table, options: ReadOptions, places: Table) -> list[Join]:
    """The likeliest pair of columns whose values match, then the other pairs that could be meant."""
    cells = sample_of(table.cells)
    if options.lookup_key is not None:
        candidates = [named_column(table, options, "lookup_key", options.lookup_key)]
    else:
        amounts = {plain(name) for name in options.columns if name not in (options.id, options.name)}
        candidates = [name for name in cells if plain(name) not in {*amounts, "weight", "openingcost"}]
    joins = []
    for place_column in places.cells:
        keys = Keys(places.cells[place_column])
        for column in candidates:
            codes = keys.find(cells[column])
            matches, likeness = int((codes >= 0).sum()), _likeness(column, place_column, cells[column])
            # Small numbers match by chance, so few matches count only where the headers agree too.
            if matches and (likeness >= 3 or 2 * matches >= len(cells)) and (likeness or options.lookup_key):
                joins.append(Join(column, place_column, codes, keys.codes, matches, len(keys), likeness))
    flag = options.flag("lookup_key")
    if not joins:
        raise table.error(
            f"no column's values match a column of {places.origin} as postcodes or names would. Check "
            f"{options.flag('lookup')}, or name the column with {flag}. The columns are: "
            f"{listed(cells.columns)}; and there: {listed(places.cells.columns)}."
        )
    # A column that matches its namesake well matches any other, such as a row counter, by chance.
    namesakes = {j.own: j.matches for j in joins if plain(j.own) == plain(j.place)}
    joins = [
        j for j in joins if plain(j.own) == plain(j.place) or _NEARLY * j.matches > namesakes.get(j.own, 0)
    ]
    possible = [join for join in joins if 2 * join.matches >= len(cells) and not _is(_REGION, join.own)]
    likeliest = max(join.likeness for join in joins)
    joins = [join for join in joins if join.likeness == likeliest]
    most = max(join.matches for join in joins)
    joins = [join for join in joins if join.matches >= _NEARLY * most]
    # A postcode places a row better than its town does.
    best = max(joins, key=lambda join: (join.key_count, _is(_POSTCODE, join.own), join.matches))
    rivals = [j.own for j in joins if j.place == best.place and not np.array_equal(j.codes, best.codes)]
    if rivals:
        raise table.error(
            f"more than one column matches {quoted(best.place)} in {places.origin}: "
            f"{listed([best.own, *rivals])}. Choose one with {flag}."
        )
    return [best, *(join for join in possible if join is not best)]


def region_columns(table: Table, places: Table, column: str, place_column: str) -> list[tuple[str, str]]:
    """The pairs of columns, such as states, that may tell two places of one name apart."""
    theirs = [name for name in places.cells if name != place_column and _is(_REGION, name)]
    return [(name, other) for name in regions_of(table, column) for other in theirs]


def regions_of(table: Table, column: str) -> list[str]:
    own = [name for name in table.cells if name != column and _is(_REGION, name)]
    # With ship_city goes ship_state, not bill_state.
    return [name for name in own if words_of(name)[:1] == words_of(column)[:1]] or own


def middles(codes: Ints, place_codes: Ints, places: Floats, widest_km: float = ONE_PLACE_KM) -> Floats:
    """NaN for a code of -1, and infinite for one whose places lie far apart."""
    place_codes, places = place_codes[place_codes >= 0], places[place_codes >= 0]
    size = int(max(place_codes.max(initial=0), codes.max(initial=0))) + 2  # The last stays empty, for -1.
    vectors = unit_vectors(places)
    sums = np.column_stack([np.bincount(place_codes, axis, size) for axis in vectors.T])
    middles = sums / np.maximum(np.bincount(place_codes, minlength=size), 1)[:, None]
    found = np.full((size, 2), np.nan)
    found[place_codes] = places
    differs = place_codes[(found[place_codes] != places).any(axis=1)]
    found[differs] = locations_of(middles[differs])
    is_far = np.linalg.norm(vectors - middles[place_codes], axis=1) * EARTH_RADIUS_KM > widest_km
    found[place_codes[is_far]] = np.inf
    return found[codes]


def _likeness(column: str, place_column: str, cells: pd.Series) -> int:
    """How surely a match of values is no accident. At 0 it may well be one, as of two row counters."""
    if any(_is(kind, column) and _is(kind, place_column) for kind in (_POSTCODE, _TOWN)):
        return 3
    if _is(_TOWN, column) and "name" in plain(place_column):
        return 3
    if _is(_REGION, column):
        return 1
    text = as_text(cells)
    # Words and long codes do not match by chance.
    is_telling = 2 * pc.match_substring_regex(text, r"\pL.|\d{4}").true_count > len(text)
    if _is(_POSTCODE, column) or _is(_TOWN, column):
        return 3 if is_telling else 2
    if plain(column) == plain(place_column):
        return 2 if is_telling else 0
    return 1 if is_telling else 0


def is_postcode(header: str) -> bool:
    return _is(_POSTCODE, header)


def is_town(header: str) -> bool:
    return _is(_TOWN, header)


def _is(kind: re.Pattern[str], header: str) -> bool:
    return bool(kind.search(spoken(header)))


def _keys(text: pa.Array) -> pa.Array:
    text = pc.utf8_lower(pc.utf8_normalize(text, "NFKD"))
    for pattern, replacement in _FORGIVEN:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return pc.if_else(pc.equal(text, ""), None, text)
