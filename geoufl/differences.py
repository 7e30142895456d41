"""How a second plan differs from a first: which sites open and close, and whose demand moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoufl.messages.plan_figures import aim_label, aim_of
from geoufl.messages.quoting import listed
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors
from geoufl.tables import PlanTables

FORMAT_VERSION = 1
# Two files seldom give one place the same digits.
_SAME_PLACE_KM = 0.1
_MEASURES = {"distance_unit": "distances", "currency": "money", "weight_unit": "weights"}


@dataclass(frozen=True)
class Differences:
    names: tuple[str, str]
    plans: tuple[PlanTables, PlanTables]
    sites: tuple[pd.DataFrame, pd.DataFrame]
    """Each plan's open sites, by their positions among its candidates, with `change`: kept, or else closed
    in the first and opened in the second."""
    summary: dict[str, Any]


def differences(first: PlanTables, second: PlanTables, names: tuple[str, str]) -> Differences:
    before, after = (
        each.site_figures[each.candidates["open"].to_numpy(np.bool_)] for each in (first, second)
    )
    was = _earlier_sites(
        _site_keys(first).loc[before.index],
        first.site_locations[before.index],
        _site_keys(second).loc[after.index],
        second.site_locations[after.index],
    )
    before = before.assign(change=np.where(np.isin(np.arange(len(before)), was), "kept", "closed"))
    after = after.assign(change=np.where(was >= 0, "kept", "opened"))

    points = pd.Index(first.demand["demand_id"]).get_indexer(pd.Index(second.demand["demand_id"]))
    is_shared = (points >= 0) & _are_together(first.demand_locations[points], second.demand_locations)
    # Each of the second's candidates as the first numbers it. -1 is no site, and -2 one that the first lacks.
    numbers = np.append(np.full(len(second.candidates), -2), -1)
    numbers[after.index[was >= 0]] = before.index[was[was >= 0]]
    has_moved = is_shared & (first.first_sites[points] != numbers[second.first_sites])

    costs = [each.summary["total_cost"] for each in (first, second)]
    changes = {"kept": after, "opened": after, "closed": before}
    summary = {
        "format_version": FORMAT_VERSION,
        "cost_change": costs[1] - costs[0],
        **{change: sites["site_id"][sites["change"] == change].tolist() for change, sites in changes.items()},
        "moved_weight": float(second.demand["weight"][has_moved].sum()),
    }
    summary["warnings"] = _about_questions(first, second) + _about_places(first, second, summary, is_shared)
    return Differences(names, (first, second), (before, after), summary)


def _site_keys(tables: PlanTables) -> pd.DataFrame:
    """Each candidate's id and name. With no location to tell them apart, namesakes have only their ids."""
    ids, names = tables.candidates["site_id"], tables.candidates["name"]
    is_unclear = names.duplicated(keep=False) & np.isnan(tables.site_locations[:, 0])
    return pd.DataFrame({"site_id": ids, "name": names.mask(is_unclear, ids)})


def _earlier_sites(before: pd.DataFrame, there: Floats, after: pd.DataFrame, here: Floats) -> Ints:
    """For each later site, the row of an earlier one at its place with its id or name, or -1."""
    was = np.full(len(after), -1)
    for column in ("site_id", "name") if len(before) else ():
        keys = pd.Series(np.arange(len(before)), before[column].to_numpy(object))
        keys = keys[~np.isin(keys, was)]
        found = (
            keys[~keys.index.duplicated()].reindex(after[column].to_numpy(object), fill_value=-1).to_numpy()
        )
        is_same = (was < 0) & (found >= 0) & _are_together(there[found], here)
        is_same[is_same] = ~pd.Index(found[is_same]).duplicated()
        was[is_same] = found[is_same]
    return was


def _are_together(one: Floats, other: Floats) -> Flags:
    """An unknown location is no sign of another place."""
    apart = EARTH_RADIUS_KM * np.linalg.norm(unit_vectors(one) - unit_vectors(other), axis=1)
    return ~np.greater(apart, _SAME_PLACE_KM)


def _about_questions(first: PlanTables, second: PlanTables) -> list[str]:
    one, other, warnings = first.shown_summary, second.shown_summary, []
    if aim_of(one) != aim_of(other):
        aims = (aim_label(each).lower() for each in (one, other))
        warnings.append("The plans have different aims: {} and {}. Their costs are not alike.".format(*aims))
    for key, what in _MEASURES.items():
        if one.get(key) and other.get(key) and one[key] != other[key]:
            warnings.append(f"The plans' {what} are in {one[key]} and in {other[key]}. Nothing is converted.")
    return warnings


def _about_places(
    first: PlanTables, second: PlanTables, summary: dict[str, Any], is_shared: Flags
) -> list[str]:
    warnings, shared = [], int(np.count_nonzero(is_shared))
    if shared < max(len(first.demand), len(second.demand)):
        warnings.append(
            f"The plans share {shared:,} of their {len(first.demand):,} and {len(second.demand):,} demand "
            "points, by id and place. Only those count in the weight that changes site."
        )
    reused = pd.Series(sorted(set(summary["opened"]) & set(summary["closed"])), dtype=object)
    if len(reused) and "placed_sites" not in second.summary:
        warnings.append(
            f"The plans have {listed(reused)} at different places, so they count as different sites."
        )
    return warnings
