"""Warnings of columns that look meant for a setting that was not given."""

import re
from collections.abc import Callable

import pandas as pd

from geoufl.inputs.fields.columns import looks_like_weight, plain, spoken
from geoufl.inputs.fields.numbers import holds_numbers
from geoufl.inputs.points import Points
from geoufl.messages.quoting import listed, quoted
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import LABEL_SETTINGS, PointSettings, SourceSettings

# By setting: whether a `spoken` header suggests it, and what holds without it.
_Suggestions = dict[str, tuple[Callable[[str], object], str]]
_DEMAND_COLUMNS: _Suggestions = {
    "weight": (looks_like_weight, "every point weighs 1"),
    "redundancy": (re.compile("redundancy").search, "no point has a backup"),
    "rate": (re.compile("^((freight|transport|shipping) ?)?rate$").search, "every point has the rate 1"),
}
_OPENING_COST = re.compile(
    r"(fix(ed)?|open(ing)?|set ?up|build(ing)?|construction|site|facility|annual|yearly|monthly|operating) ?"
    r"(cost|charge|fee|kost)|\b(rent(al)?|lease|capex|loyer|alquiler|aluguel|huur)\b|miete|co(s|u)to? fi[jx]"
)
_HANDLING_COST = re.compile(r"(handling|variable|var|unit|processing) ?(cost|fee|rate)|cost per|^handling$")
_CAPACITY = r"capaci[td]|kapazit|^cap$|max\w* ?(load|throughput|volume|units)|容量"
_SITE_COLUMNS: _Suggestions = {
    "opening_cost": (_OPENING_COST.search, "sites open for free"),
    "handling_cost": (_HANDLING_COST.search, "handling is free"),
    "capacity": (re.compile(_CAPACITY).search, "a site can serve any weight"),
    "min_load": (re.compile(r"^min\w* ?(load|throughput|volume)").search, "a site may serve very little"),
    "max_copies": (re.compile("max ?copies").search, "a site opens at most once"),
    "sites_status": (re.compile("^sites? ?status$").search, "it neither opens nor closes a site"),
}
_PRODUCT = re.compile(
    r"^(supply )?(produ[ck]t[eos]?|produit|sku|commodity|item|goods|makes|artikel)"
    r"( ?(id|code|name|type|group|family|line))?$"
)
_PRODUCT_COLUMN: _Suggestions = {"product": (_PRODUCT.search, "any supplier can feed any row")}
_SUPPLY_COLUMNS: _Suggestions = {
    "supply_product": (_PRODUCT.search, "every supplier makes every product"),
    "supply_price": (
        re.compile(
            r"pri(ce|x)|preis|precio|(unit|variable|production|purchase) ?cost|cost per|^cost$"
        ).search,
        "goods are free at every supplier",
    ),
    "supply_capacity": (
        re.compile(_CAPACITY + r"|^(max\w* ?)?(supply|output)$|\blimit\b|^available").search,
        "a supplier can ship any weight",
    ),
    "supply_share": (re.compile(r"\b(share|percent(age)?|pct)\b|anteil").search, "the plan chooses"),
    "supply_opening_cost": (_OPENING_COST.search, "a supplier costs only what it ships"),
}
_BARE_COSTS = ("cost", "costs", "kosten", "costusd", "costeur")
_NUMBERING = re.compile(r"(id|no|nr|num|number)$")


def about_unused_columns(settings: PointSettings, demand: Points, sites: Points) -> list[str]:
    """Columns that look meant for a setting that was not given. To take them unasked would be a guess."""
    used = {*demand.columns.values(), *sites.columns.values()}
    of_demand = _DEMAND_COLUMNS | (_PRODUCT_COLUMN if settings.has_supply else {})
    return _unused(settings, demand, of_demand, used) + _unused(settings, sites, _SITE_COLUMNS, used)


def about_unused_supply_columns(settings: PointSettings, supply: Points) -> list[str]:
    return _unused(settings, supply, _SUPPLY_COLUMNS, set(supply.columns.values()))


def _unused(settings: PointSettings, points: Points, suggestions: _Suggestions, used: set[str]) -> list[str]:
    if points.credits:  # A public map's tags were not written for this plan.
        return []
    free = {str(column): cells for column, cells in points.own_columns.items() if column not in used}
    warnings = []
    for name, (suggests, usual) in suggestions.items():
        is_idle = name in ("opening_cost", "handling_cost", "rate") and not settings.steers_by(name)
        is_idle |= name == "rate" and settings.tariff is not None
        is_idle |= name in ("capacity", "max_copies") and settings.sizes is not None
        is_idle |= name == "supply_share" and settings.supply_opening_cost is not None
        is_idle |= name == "supply_opening_cost" and settings.supply_share is not None
        is_sized = settings.sizes is not None and name in ("opening_cost", "handling_cost")
        outcome = "only the sizes' costs count" if is_sized else usual
        if is_idle or getattr(settings, name) is not None or name in points.columns:
            continue
        fitting = [
            column
            for column, cells in free.items()
            if (suggests(spoken(column)) or _is_bare_cost(settings, name, column))
            and (name in ("sites_status", *LABEL_SETTINGS) or holds_numbers(cells))
        ]
        if fitting:
            others = f" (nor {listed(fitting[1:])})" if fitting[1:] else ""
            warnings.append(
                f"{points.origin}: the column {quoted(fitting[0])} is not used{others}, so {outcome}. "
                f"To use it, name it with {SETTINGS[name].flag}."
            )
    return warnings


def _is_bare_cost(settings: SourceSettings, setting: str, column: str) -> bool:
    """A site's "cost" is that of opening it, but a demand point's may be anything."""
    return setting == "opening_cost" and not settings.is_greenfield and plain(column) in _BARE_COSTS


def about_unused_ids(settings: SourceSettings, sites: Points) -> list[str]:
    """The plan's site 566 would be taken for the user's own number 566."""
    if "id" in sites.columns or settings.matrix is not None or sites.own_columns.columns.empty:
        return []
    column, cells = next(iter(sites.own_columns.items()))
    if not (_NUMBERING.search(plain(str(column))) and pd.api.types.is_integer_dtype(cells.dtype)):
        return []
    if cells.hasnans or not cells.is_unique or cells.astype(str).tolist() == sites.ids.tolist():
        return []
    flag = "--demand-id" if settings.is_greenfield else "--sites-id"
    return [
        f"{sites.origin}: the sites' ids count the rows, and are not the column {quoted(column)}. "
        f"To use it, name it with {flag}."
    ]
