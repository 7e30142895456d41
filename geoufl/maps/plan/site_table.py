"""The panel's tables of open sites and of suppliers, and the figures for each candidate's card."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoufl.maps.chart import multiple_for
from geoufl.maps.empty_map import distance_terms
from geoufl.maps.page_columns import (
    numbers,
    opening_costs,
    texts,
    what_if_numbers,
    what_if_texts,
    without_hidden_costs,
)
from geoufl.messages.plan_figures import OTHER_AIMS, aim_label, aim_unit, objective_figure, shows_cost
from geoufl.messages.rule_words import broken_by_a_loss
from geoufl.messages.units import money_affixes, weight_word
from geoufl.messages.what_if_words import what_if_aim, what_ifs_ignore_capacity
from geoufl.messages.wording import distance_word, percent, readable
from geoufl.numerics.arraytypes import Floats
from geoufl.tables import PlanTables

_NO_FIGURE = "\N{EN DASH}"
_SHORT_MULTIPLES = {"thousands": "k", "millions": "m", "billions": "bn", "trillions": "tn"}
_CARD_NUMBERS = (
    "points_served",
    "weight_served",
    "supply_cost",
    "service_cost",
    "copies",
    "capacity",
    "capacity_used",
    "cost_if_lost",
    "weight_stranded",
    "cost_if_replaced",
)


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    meaning: str
    values: list[float]
    """What is sorted by."""
    texts: list[str]


def site_columns(tables: PlanTables, sites: pd.DataFrame) -> list[Column]:
    """For the open sites, whose index is their position in the candidates."""
    summary = tables.shown_summary
    unit, sites = summary.get("distance_unit") or "", without_hidden_costs(sites, summary)
    weights, word = numbers(sites, "weight_served"), weight_word(summary)
    shares = weights / (weights.sum() + tables.summary.get("unserved_weight", 0) or 1)
    means = tables.site_distances()[0][sites.index]
    parts = [part for part in ("supply", "service") if f"{part}_cost" in sites]
    costs = opening_costs(sites) + sum(numbers(sites, f"{part}_cost") for part in parts)
    heading, whole = ("Share", "of all") if "weight_unit" in summary else ("Weight", "share")
    columns = [
        share_column(heading, whole, f"Its share of the {word}", shares),
        aligned_column("Mean", unit, f"The mean {distance_word(unit)} of its links, by weight", means),
        aligned_column(
            "Cost",
            summary.get("currency", ""),
            f"Its opening{''.join(f' and {part}' for part in parts)} cost",
            costs,
        ),
    ]
    if "cost_if_lost" in sites and what_if_aim(summary) != "sites":
        columns.append(_if_lost(summary, sites))
    return [column for column in columns if not np.isnan(column.values).all()]


def supplier_columns(suppliers: pd.DataFrame, summary: Mapping[str, Any]) -> list[Column]:
    used = numbers(suppliers, "capacity_used")
    columns = [
        aligned_column(
            "Ships",
            summary.get("weight_unit", ""),
            "The weight that it ships",
            numbers(suppliers, "weight_supplied"),
        ),
        share_column("Limit", "used", "The share of its limit that it ships", used),
        aligned_column(
            "Cost",
            summary.get("currency", ""),
            "Its flows, and its opening if it is used",
            numbers(suppliers, "cost"),
        ),
    ]
    return [column for column in columns if not np.isnan(column.values).all()]


def card_data(tables: PlanTables) -> dict[str, Any]:
    """Column by column. The open sites come first, and the columns that only they have stop after them."""
    summary = tables.shown_summary
    candidates = without_hidden_costs(tables.site_figures, summary).sort_values(
        "open", ascending=False, kind="stable"
    )
    opened = candidates[candidates["open"].to_numpy(dtype=bool)]
    ids = pd.Index(candidates["site_id"])
    means, worsts = tables.site_distances()
    figures = {name: numbers(opened, name) for name in _CARD_NUMBERS} | {
        "mean_distance": means[opened.index],
        "worst_distance": worsts[opened.index],
        "opening_cost": opening_costs(candidates),
        "cost_if_opened": numbers(candidates, "cost_if_opened"),
    }
    others = {"replacement_id": opened, "instead_of_id": candidates}
    return {
        "open_count": len(opened),
        **distance_terms(summary),
        **_effects(summary, opened, candidates),
        "ignores_capacity": what_ifs_ignore_capacity(summary),
        "broken_by_a_loss": broken_by_a_loss(summary),
        "total_cost": tables.summary["total_cost"],
        **{name: _shortened(values) for name, values in figures.items()},
        **{name: texts(candidates, name) for name in ("site_id", "name", "change", "status", "group")},
        **({"size": texts(opened, "size")} if "sizes" in summary else {}),
        **{
            name: ids.get_indexer(rows[name]).tolist() if name in rows else []
            for name, rows in others.items()
        },
    }


def _if_lost(summary: Mapping[str, Any], sites: pd.DataFrame) -> Column:
    aim, lost = what_if_aim(summary), what_if_numbers(sites, "lost", summary)
    label = aim_label(summary) if aim in OTHER_AIMS else distance_terms(summary)["whatIf"]
    meaning = f"The {label[0].lower()}{label[1:]} without that site"
    if rules := broken_by_a_loss(summary):
        meaning += f", whose loss may break {rules}"
    if aim == "coverage":
        shares = [text or _NO_FIGURE for text in what_if_texts(sites, "lost", summary)]
        return Column("If lost", "covered", meaning, lost.tolist(), shares)
    # A site that cannot be done without is the worst to lose. With an unserved cost, each has a price.
    is_vital = np.isnan(lost) & ((numbers(sites, "weight_stranded") > 0) | (aim == "worst-distance"))
    unit = aim_unit({**summary, "aim": aim})
    return aligned_column("If lost", unit, meaning, np.where(is_vital, np.inf, lost))


def _effects(summary: Mapping[str, Any], opened: pd.DataFrame, candidates: pd.DataFrame) -> dict[str, Any]:
    """What a card speaks of: a `total` that changes by so much, an `objective` that goes to a value.

    A total with no `total_unit` is money.
    """
    aim = what_if_aim(summary)
    if aim not in OTHER_AIMS:
        terms = {**summary, "aim": aim}
        unit = None if aim == "cost" else aim_unit(terms)
        return {"total": aim_label(terms).lower(), "total_unit": unit, "objective": None}
    _, label, text = objective_figure(summary)
    objective: dict[str, Any] = {"name": label[0].lower() + label[1:], "now": text}
    for change, sites in {"lost": opened, "replaced": opened, "opened": candidates}.items():
        rises = what_if_numbers(sites, change, summary) > summary["objective_value"]
        objective[change] = {
            "texts": what_if_texts(sites, change, summary),
            "rises": rises.astype(int).tolist(),
        }
    return {
        "total": "total cost" if shows_cost(summary) else None,
        "total_unit": None,
        "objective": objective,
    }


def share_column(name: str, unit: str, meaning: str, shares: Floats) -> Column:
    shown = [_NO_FIGURE if np.isnan(share) else percent(share) for share in shares]
    return Column(name, unit, meaning, shares.tolist(), shown)


def aligned_column(name: str, unit: str, meaning: str, values: Floats) -> Column:
    """Figures of one multiple and as many decimals each, so that they can be compared down the column."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    size, word = multiple_for(largest)
    decimals = len(f"{largest / size:#.3g}".partition(".")[2]) if 0.01 <= largest / size < 100 else 0

    def text(value: float) -> str:
        if not np.isfinite(value):
            return "vital" if value > 0 else _NO_FIGURE
        return readable(value) if largest < 0.01 else f"{value / size:z,.{decimals}f}"

    return Column(
        name,
        _in_multiples(word, unit),
        meaning,
        values.tolist(),
        list(map(text, values)),
    )


def _in_multiples(word: str, unit: str) -> str:
    """Narrow, to leave room for the sites' names: $m, or millions of kg on two lines."""
    if word and money_affixes({"currency": unit})[0]:
        return unit + _SHORT_MULTIPLES[word]
    return f"{word}\nof {unit}" if word and unit else word or unit


def _shortened(figures: Floats) -> list[float | None]:
    """With the digits that a card shows, and one to spare for a share."""
    if not np.isfinite(figures).any():
        return []
    return [
        None if not np.isfinite(number) else round(number) if abs(number) >= 100 else float(f"{number:.6g}")
        for number in figures.tolist()
    ]
