"""Warnings about a question that can be answered, but may not be the one that was meant."""

import numpy as np
from scipy.spatial import KDTree

from geoufl.arraytypes import Flags, Floats
from geoufl.inputs.points import Points
from geoufl.scenario import Scenario

# Rounded, as it only places the two limits below.
_EARTH_RADIUS_KM = 6371
# Swapping longitude and latitude moves nearly every inhabited place by more than this.
_FAR_KM = 500
# A few remote points are normal, so only a landing this close to a site makes them suspect.
_CLOSE_KM = 100
_ROWS_NAMED = 5

_SEARCH_SETTINGS = ("target_gap", "time_limit", "seed")
_MAP_SETTINGS = ("title", "tiles")


def about_inputs(demand: Points, sites: Points) -> list[str]:
    """What the readers said of each input, and what shows only when the two are put together."""
    return list(dict.fromkeys([*demand.warnings, *sites.warnings, *_far_demand(demand, sites)]))


def about_question(scenario: Scenario, demand: Points, sites: Points) -> list[str]:
    warnings = []
    if scenario.rate is None and sites.numbers["opening_cost"].any():
        warnings.append(
            f"No rate was given, so 1 was assumed: one unit of weight costs 1 for each {scenario.unit}. "
            "Set --rate in the same money as the opening costs."
        )
    if not demand.numbers["weight"].any():
        warnings.append(f"Every weight in {demand.origin} is 0, so distance plays no part. Check --weight.")
    if scenario.solver != "auto":
        warnings += _no_effect(scenario, _SEARCH_SETTINGS, f"the {scenario.solver} solver does not search")
    if "map" not in scenario.formats:
        warnings += _no_effect(scenario, _MAP_SETTINGS, "formats does not include map")
    return warnings


def _no_effect(scenario: Scenario, names: tuple[str, ...], reason: str) -> list[str]:
    given = [name for name in names if getattr(scenario, name) != Scenario.model_fields[name].default]
    return [f"{name} has no effect, because {reason}." for name in given]


def _far_demand(demand: Points, sites: Points) -> list[str]:
    tree = KDTree(_in_space(sites.locations))
    far = np.flatnonzero(~_is_within(tree, demand.locations, _FAR_KM))
    is_most = 2 * len(far) > len(demand)
    swapped = demand.locations[far, ::-1]
    is_cured = (np.abs(swapped[:, 1]) <= 90) & _is_within(tree, swapped, _FAR_KM if is_most else _CLOSE_KM)
    if 2 * is_cured.sum() > len(far):
        if is_most:
            return [
                f"Most points of {demand.origin} are far from every site, but would be near one with "
                f"longitude and latitude swapped. Check which column is which, there and in {sites.origin}."
            ]
        rows = demand.rows[far[is_cured]]
        named = ", ".join(map(str, rows[:_ROWS_NAMED]))
        more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
        return [
            f"{demand.origin}, {'rows' if len(rows) > 1 else 'row'} {named}{more}: far from every site, but "
            "near one with longitude and latitude swapped. Check the coordinates."
        ]
    if len(far) == len(demand):
        return [
            f"Every point of {demand.origin} is far from every site (over {_FAR_KM} km). "
            "Check both inputs' coordinate systems, and that longitude and latitude are not swapped."
        ]
    return []


def _is_within(tree: KDTree, locations: Floats, km: float) -> Flags:
    return np.isfinite(tree.query(_in_space(locations), distance_upper_bound=km)[0])


def _in_space(locations: Floats) -> Floats:
    longitude, latitude = np.radians(locations).T
    from_axis = np.cos(latitude)
    directions = [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
    return _EARTH_RADIUS_KM * np.column_stack(directions)
