"""Columns of a plan's tables as both pages' scripts take them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoufl.messages.plan_figures import OTHER_AIMS, aim_text, hidden_site_costs
from geoufl.messages.what_if_words import what_if_aim
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.tables import PlanTables

# Five decimals of a degree are about a metre.
_DECIMALS = 5


def coordinates(locations: Floats) -> dict[str, Any]:
    lon, lat = locations.round(_DECIMALS).T.tolist()
    return {"lon": lon, "lat": lat}


def texts(rows: pd.DataFrame, name: str) -> list[str]:
    """Empty if there is no such column."""
    return rows[name].astype("string").fillna("").tolist() if name in rows else []


def numbers(rows: pd.DataFrame, name: str) -> Floats:
    """NaN where there is none, also if there is no such column."""
    return rows[name].to_numpy(dtype=float, na_value=np.nan) if name in rows else np.full(len(rows), np.nan)


def site_labels(sites: pd.DataFrame) -> list[str]:
    """A site's name, or its id where it has none."""
    names, ids = texts(sites, "name"), texts(sites, "site_id")
    return [name if name.strip() else f"Site {site_id}" for name, site_id in zip(names, ids, strict=True)]


def opening_costs(sites: pd.DataFrame) -> Floats:
    """Of all a site's copies, or with its size; of one, for a site that is not open."""
    own = numbers(sites, "opening_cost") + np.nan_to_num(numbers(sites, "size_opening_cost"))
    return own * np.fmax(numbers(sites, "copies"), 1)


def without_hidden_costs(sites: pd.DataFrame, summary: Mapping[str, Any]) -> pd.DataFrame:
    return sites.drop(columns=hidden_site_costs(summary), errors="ignore")


def what_if_numbers(sites: pd.DataFrame, change: str, summary: Mapping[str, Any]) -> Floats:
    """If a site is `lost`, `replaced` or `opened`: the objective's value then, or else the extra cost."""
    return numbers(sites, f"{'objective' if what_if_aim(summary) in OTHER_AIMS else 'cost'}_if_{change}")


def what_if_texts(sites: pd.DataFrame, change: str, summary: Mapping[str, Any]) -> list[str | None]:
    """Empty if no site has a figure, or if it is a number of sites, which no swap changes."""
    if what_if_aim(summary) == "sites":
        return []
    values, terms = what_if_numbers(sites, change, summary), {**summary, "aim": what_if_aim(summary)}
    return [
        None if math.isnan(value) else aim_text(terms, value)
        for value in ([] if np.isnan(values).all() else values.tolist())
    ]


def positions_among(tables: PlanTables, sites: pd.DataFrame) -> Ints:
    """Each candidate's position among these sites, or -1. An extra last place turns -1, no site, into -1."""
    positions = np.full(len(tables.candidates) + 1, -1)
    positions[sites.index] = np.arange(len(sites))
    return positions


def open_site_columns(sites: pd.DataFrame, summary: Mapping[str, Any]) -> dict[str, Any]:
    """What an open site's circle and tooltip show. A figure that no site has is left out."""
    sites = without_hidden_costs(sites, summary)
    figures = {
        "points": numbers(sites, "points_served"),
        "openingCost": opening_costs(sites),
        "supplyCost": numbers(sites, "supply_cost"),
        "serviceCost": numbers(sites, "service_cost"),
        "copies": numbers(sites, "copies"),
        "percentUsed": 100 * numbers(sites, "capacity_used"),
    }
    return {
        "weight": tooltip_figures(numbers(sites, "weight_served")),
        "ifLost": what_if_texts(sites, "lost", summary),
        "required": [status == "open" for status in texts(sites, "status")],
        **{
            name: tooltip_figures(values, cents=name.endswith("Cost"))
            for name, values in figures.items()
            if np.isfinite(values).any()
        },
    }


def tooltip_figures(values: Floats, *, cents: bool = False) -> list[float | None]:
    """The numbers with just the digits that a tooltip shows; None where there is no number."""
    finite = np.isfinite(values)
    sizes = np.where(finite & (values != 0), np.abs(values), 1)
    scales = 10 ** np.clip(2 - np.floor(np.log10(sizes)), 2 * (cents & (sizes < 100)), 22)
    figures = (np.rint(np.where(finite, values, 0) * scales) / scales).astype(object)
    figures[~finite] = None
    return figures.tolist()
