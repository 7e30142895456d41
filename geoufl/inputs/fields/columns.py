"""Find the column for a setting: the one that the user named, or one with a usual name."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from geoufl.inputs.read_options import ReadOptions, Role
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted, suggestion

# Usual names are written as `plain` leaves them. Of a group's names none is better than another, so two
# columns from one group are ambiguous; an earlier group beats a later one.
Groups = tuple[tuple[str, ...], ...]

NUMBERS: dict[str, Groups] = {
    "weight": (("weight",),),
    # A shapefile cuts its column names to ten letters.
    "opening_cost": (("openingcost",), ("openingco",)),
}
SURE_IDS: dict[Role, tuple[str, ...]] = {
    "demand": ("demandid", "id"),
    "sites": ("siteid", "id"),
    "supply": ("supplyid", "id"),
}
LIKELY_IDS: dict[Role, tuple[str, ...]] = {
    "demand": ("customerid", "pointid", "geoid", "geonameid", "siteid"),
    "sites": ("facilityid", "warehouseid", "depotid", "storeid", "geoid", "geonameid", "demandid"),
    "supply": ("supplierid", "plantid", "factoryid", "portid", "originid", "facilityid", "siteid"),
}
NAMES: dict[Role, tuple[str, ...]] = {
    "demand": ("name", "customername", "title", "label"),
    "sites": ("name", "sitename", "facilityname", "storename", "title", "label"),
    "supply": ("name", "suppliername", "plantname", "portname", "title", "label"),
}
TOWNS = ("city", "town", "place")
# These patterns are for `spoken` headers. A stem counts within a word, as in TOTPOP or Einwohnerzahl.
_AMOUNT = re.compile(
    r"weight|demand|popula|pobla|popola|inhabit|habitant|abitant|resident[se]|einwohner|bevolk|inwoner|"
    r"invanare|ludnosc|household|haushalt|quanti[td]|qty|cantidad|menge|anzahl|aantal|volum|tonnage|gewicht|"
    r"bedarf|nachfrage|umsatz|absatz|revenue|turnover|throughput|traffic|bandwidth|consumption|footfall|"
    r"населени|количеств|объем|спрос|人口|需求|需要|数量|重量|销量|인구|수요|"
    r"(order|customer|client|user|subscriber|patient|student|pupil|visitor|visit|shipment|pallet|parcel|"
    r"package|carton|container|truckload|request|employee|worker|passenger|dwelling|incident|deliverie)s\b|"
    r"\b((tot|total|est|sum)?pop(tot|total|est|max)?|count|cnt|amount|sales|units|cases|boxes|pieces|pcs|"
    r"items|loads?|trips|calls|hits|sessions|jobs|people|persons|children|families|homes|hh|spend|forecast|"
    r"freq(uency)?|wg?t|wght|mass|kgs?|kilo(gram)?s?|lbs?|pounds|ton(ne)?[sn]?|cwt|teus?|cbm|m 3|lit(re|er)s|"
    r"gallons|[kmg]wh|[kmgt]?(bps|bits?|bytes)|[mgt]i?b|[qr]ps|peso|poids|ventas|vendas|ventes|pedidos|"
    r"commandes|kunden|bestellungen|auftrage|sendungen|paletten|вес)\b|^total( \d+)?$"
)
_NO_AMOUNT = re.compile(
    r"\b(id|key|code|index|idx|rank|type|class|name|date|lat|lon|lng|latitude|longitude|x|y|price|cost|rent|"
    r"distance|km|miles|minutes|density|growth|change|limit)\b|capacit|dichte|(nummer|code|income)$|"
    r"^(year|month|week|day) of|^(pop|population|sales|demand|forecast) ?"
    r"(id|no|nr|num|number|point|node|zone|zip|area|region|location|site|cent(er|re)|year|month|week|day)$"
)
# Enough rows to tell what a column holds, and few enough to try every column.
_SAMPLE_ROWS = 1000
_Cells = TypeVar("_Cells", pd.DataFrame, pd.Series)
_STROKES = str.maketrans("łđıø", "ldio")
# Not \w, which would drop the vowel signs of Hindi and Thai.
_WORD = re.compile(r"\d+|(?:[^\W\d_]|[\u0900-\u0e7f])+")


def sample_of(cells: _Cells, rows: int = _SAMPLE_ROWS) -> _Cells:
    """Rows from all over the table, the same ones every time."""
    if len(cells) <= rows:
        return cells
    return cells.take(np.sort(np.random.default_rng(0).choice(len(cells), rows, replace=False)))


def plain(header: str) -> str:
    """The header without case, spaces, punctuation or the "(2)" that tells a repeated one apart."""
    return re.sub(r" \(\d+\)$|[\W_]", "", header).casefold()


def spoken(header: str) -> str:
    """The header's words, without case or accents, and with one space between them."""
    return " ".join(words_of(header))


def looks_like_weight(header: str) -> bool:
    """Whether the header names an amount, such as "Orders 2024", not an id, a date, a place or a price."""
    words = spoken(header)
    return bool(_AMOUNT.search(words)) and not _NO_AMOUNT.search(words)


def named_column(table: Table, options: ReadOptions, setting: str, wanted: str) -> str:
    """The column that the user named, forgiving case and spacing where that leaves only one."""
    headers = list(table.cells.columns)
    if wanted in headers:
        if f"{wanted} (2)" in headers:
            table.warn(f"more than one column is called {quoted(wanted)}; the first was taken.")
        return wanted
    alike = [header for header in headers if plain(header) == plain(wanted)]
    if len(alike) == 1:
        return alike[0]
    raise table.error(
        f"there is no column {quoted(wanted)} for {options.flag(setting)}.{suggestion(wanted, headers)} "
        f"The columns are: {listed(headers)}."
    )


def usual_column(table: Table, options: ReadOptions, setting: str, groups: Groups) -> str | None:
    """The column with a usual name, for a setting on which the plan depends: two that fit are an error."""
    for group in groups:
        fitting = [header for header in table.cells.columns if plain(header) in group]
        if len(fitting) > 1:
            raise table.error(
                f"more than one column could be meant: {listed(fitting)}. "
                f"Choose one with {options.flag(setting)}."
            )
        if fitting:
            return fitting[0]
    return None


def first_column(table: Table, names: Iterable[str]) -> str | None:
    """The column with the earliest of these names, for a label, where a poor choice changes no plan."""
    by_plain = {plain(header): header for header in reversed(table.cells.columns)}
    return next((by_plain[name] for name in names if name in by_plain), None)


def folded(text: str) -> str:
    """Without case or accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold().translate(_STROKES)


def words_of(header: str) -> list[str]:
    """Folded, and parted at punctuation, at digits and where a capital follows a small letter."""
    spaced = re.sub(r" \(\d+\)$|(?<=[a-z])(?=[A-Z])", " ", header)
    return [unicodedata.normalize("NFC", word) for word in _WORD.findall(folded(spaced))]
