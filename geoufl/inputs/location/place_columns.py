"""Which columns hold a postcode, a town, a state and a country."""

import re

import pandas as pd
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import named_column, plain, sample_of, spoken
from geoufl.inputs.fields.text import as_text, is_blank
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted

# For `spoken` headers. A long stem counts within a word, as in SHIPCITY.
_HEADERS = {
    "postcode": re.compile(
        r"zip ?(code)?s?\b|zcta|post(al)? ?(code|nummer|nr)|postleitzahl|(cod(e|igo) ?)?postal\b|pin ?code|"
        r"\b(plz|cp|cep|cap|npa|psc)\b|индекс|邮编|郵便番号|우편번호"
    ),
    "town": re.compile(
        r"(?<!capa)(?<!velo)(?<!tri)(?<!ethni)city|town\b|municip\w*|locali(ty|te|dad)|stadt\b|gemeinde|"
        r"\b(cities|place|suburb|village|comm?une|ville|ciudad|cidade|citta|(wohn|liefer)?ort|plaats)\b|"
        r"город|城市|市区町村"
    ),
    "state": re.compile(r"(?<!e)state\b|provin\w*|bundesland|\b(st|prov|region|territory|estado|uf)\b"),
    "country": re.compile(r"country|\b(ctry|cntry|nation|land|pais|pays|paese|iso|cc)\b|страна|国家"),
}
_FILLER = re.compile(r"\b(name|code|abbr\w*|id|or|to|\d+)\b| ")
_CELLS = {
    "postcode": r"^\s*(\d{3,9}(\.0+)?|[A-Za-z\d]{0,5}[ -]?[A-Za-z]{0,2}\d[A-Za-z\d]{0,4}([ -]\w{2,4})?)\s*$",
    "town": r"\pL.",
    "state": r"\pL",
    "country": r"\pL",
}
# Springfield, IL 62701
_TOWN_AND_STATE = r"\pL\.?, *[A-Z]{2}( +\d{5}(-\d{4})?)?(, *[A-Za-z ]+)?\s*$"
_MAY_HOLD_TOWNS = ("location", "address", "destination", "market", "name")


def has_places(table: Table, options: ReadOptions) -> bool:
    return options.lookup_key is not None or any(_keys_among(sample_of(table.cells), options))


def place_columns(table: Table, options: ReadOptions) -> dict[str, list[str]]:
    """By kind, the columns that could be meant. There is one postcode or one town, or one of each."""
    cells = sample_of(table.cells)
    postcodes, towns = _keys_among(cells, options)
    if options.lookup_key is not None:
        key = named_column(table, options, "lookup_key", options.lookup_key)
        if key in postcodes or _holds(cells[key], _CELLS["postcode"]):
            postcodes, towns = [key], [name for name in towns if name != key]
        else:
            postcodes, towns = [], [key]
    key, *rivals = postcodes or towns
    if rivals:
        raise table.error(
            f"more than one column could say where a row is: {listed([key, *rivals])}. "
            f"Choose one with {options.flag('lookup_key')}."
        )
    found = {"postcode": postcodes, "town": _beside(key, towns) if postcodes else towns}
    if len(found["town"]) > 1:
        table.warn(f"{quoted(found['town'][0])} was taken for the town, not {listed(found['town'][1:])}.")
    for kind in ("state", "country"):
        found[kind] = _beside(key, [name for name in _of_kind(cells, kind) if name not in (key, *towns)])
    return found


def _keys_among(cells: pd.DataFrame, options: ReadOptions) -> tuple[list[str], list[str]]:
    postcodes = _of_kind(cells, "postcode")
    towns = [name for name in _of_kind(cells, "town") if name not in postcodes]
    if not postcodes and not towns:
        towns = [name for name in cells if _holds(cells[name], _TOWN_AND_STATE)]
    if not postcodes and not towns and options.lookup is not None:
        # Unasked, a customer called Alice would be taken for the town in Texas.
        towns = [name for usual in _MAY_HOLD_TOWNS for name in cells if plain(name) == usual][:1]
    return postcodes, towns


def _of_kind(cells: pd.DataFrame, kind: str) -> list[str]:
    return [
        name for name in cells if _HEADERS[kind].search(spoken(name)) and _holds(cells[name], _CELLS[kind])
    ]


def _holds(column: pd.Series, pattern: str) -> bool:
    text = as_text(column)
    return bool(2 * pc.match_substring_regex(text, pattern).true_count > (~is_blank(text)).sum())


def _beside(key: str, columns: list[str]) -> list[str]:
    """With ship_zip goes ship_state, or else a plain state, but not bill_state."""
    own = _whose(key)
    return [name for name in columns if _whose(name) == own] or [
        name for name in columns if not own or not _whose(name)
    ]


def _whose(header: str) -> str:
    words = spoken(header)
    for pattern in (*_HEADERS.values(), _FILLER):
        words = pattern.sub("", words)
    return words
