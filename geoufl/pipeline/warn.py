"""Warnings that the question may not be the one that was meant, or that its answer lacks something."""

import numpy as np
from scipy.spatial import KDTree

from geoufl.inputs.matrix.joining import Matrix
from geoufl.inputs.points import Points
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import IDLE_SCHEDULER, about_budget, about_counts
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors
from geoufl.pipeline.unused_columns import about_unused_columns, about_unused_ids
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import TABLE_FORMATS, FileSettings, MatrixSettings, RoadSettings, Scenario
from geoufl.settings.source_values import POSTCODES_PREFIX, is_download

# Swapping longitude and latitude moves nearly every inhabited place by more than this.
_FAR_KM = 500
# A few remote points are normal, so only a landing this close to a site makes them suspect.
_CLOSE_KM = 100
_ROWS_NAMED = 5

_MAP_SETTINGS = ("title", "tiles")
_ROAD_SETTINGS = (*RoadSettings.model_fields, "lines")
_MATRIX_SETTINGS = tuple(MatrixSettings.model_fields)
_SERVER_SETTINGS = ("overpass_url", "nominatim_url")


def about_matrix(scenario: Scenario, matrix: Matrix) -> list[str]:
    """What a plan from this matrix lacks."""
    warnings, is_located = [], bool(matrix.demand.is_located.any() and matrix.sites.is_located.any())
    if (listed := matrix.pair_count) < (every := len(matrix.demand) * len(matrix.sites)):
        warnings.append(
            f"{matrix.origin} has a distance for {listed:,} of {every:,} pairs. The others are forbidden, so "
            f"the proof covers the {'listed and estimated' if scenario.matrix_fill else 'listed'} pairs only."
            + " To estimate them, use --matrix-fill."
            * (is_located and not scenario.matrix_fill)
        )
    unlocated = [points for points in (matrix.demand, matrix.sites) if not points.is_located.all()]
    if unlocated and set(scenario.formats) - TABLE_FORMATS:
        cure = ""
        if scenario.demand is None or scenario.sites is None:
            cure = " For those, give both --demand and --sites with locations. One file may serve as both."
        warnings.append(f"The plan has no GIS files and no map: {_why_unlocated(unlocated[0])}{cure}")
    return warnings


def _why_unlocated(points: Points) -> str:
    if points.why_unlocated or not points.is_located.any():
        return points.why_unlocated or f"{points.origin} has no locations."
    return " ".join(
        f"{file} has no usable location in row {_some_rows(rows, 1)}."
        for file, rows in points.rows_by_file(np.flatnonzero(~points.is_located)).items()
    )


def _some_rows(rows: Ints, most: int) -> str:
    return ", ".join(map(str, rows[:most])) + (f" and {len(rows) - most:,} more" if len(rows) > most else "")


def about_inputs(demand: Points, sites: Points, supply: Points | None = None) -> list[str]:
    """What the readers said of each input, and what shows only when the two are put together."""
    warnings = [*demand.warnings, *sites.warnings, *_far_points(demand, sites)]
    if supply is not None:
        warnings += [*supply.warnings, *_far_points(supply, sites, may_be_far=True)]
    return list(dict.fromkeys(warnings))


def about_metric(scenario: Scenario) -> list[str]:
    """The settings that this way of measuring passes over."""
    idle = {"haversine": _ROAD_SETTINGS, "road-distance": ("detour",), "road-time": ("detour", "unit")}
    if scenario.matrix is None:
        warnings = _no_effect(scenario, idle[scenario.metric], f"metric is {scenario.metric}")
        warnings += _no_effect(scenario, _MATRIX_SETTINGS, "no matrix is given")
    else:
        # Giving roads sets the metric too, which is not worth a warning of its own.
        metric = ("metric",) if scenario.roads is None or scenario.metric != "road-distance" else ()
        warnings = _no_effect(scenario, (*metric, "unit", "detour", *_ROAD_SETTINGS), "a matrix is given")
        for role in ("demand", "sites"):
            if getattr(scenario, role) is None:
                reading = tuple(
                    name for name in SETTINGS if name.startswith(f"{role}_") and name != "sites_group"
                )
                warnings += _no_effect(scenario, reading, f"the matrix supplies the {role}")
    if scenario.scheduler is not None and not scenario.is_by_road:
        warnings.append(IDLE_SCHEDULER)
    if scenario.baseline_sites is None:
        reading = tuple(name for name in SETTINGS if name.startswith("baseline_sites_"))
        warnings += _no_effect(scenario, reading, "no baseline_sites are given")
    of_table = tuple(name for name in SETTINGS if name.startswith("supply_matrix_"))
    if scenario.supply_matrix is None:
        warnings += _no_effect(scenario, of_table, "no supply_matrix is given")
    if scenario.supply is None:
        reading = tuple(name for name in FileSettings.model_fields if name.startswith("supply_"))
        warnings += _no_effect(scenario, reading, "the supply matrix names the suppliers")
    if scenario.is_greenfield:
        reading = tuple(name for name in FileSettings.model_fields if name.startswith("sites_"))
        reason = "the sites are drawn from the demand, and are read by its settings, such as demand_name"
        warnings += _no_effect(scenario, reading, reason)
    else:
        warnings += _no_effect(scenario, ("max_candidates",), "the sites are given")
    roads = None if scenario.metric == "haversine" or scenario.matrix is not None else scenario.roads
    if not any(map(is_download, (*scenario.point_sources, roads))):
        warnings += _no_effect(scenario, _SERVER_SETTINGS, "nothing is downloaded")
    if not any(
        name.endswith("_lookup") and str(value).startswith(POSTCODES_PREFIX) for name, value in scenario
    ):
        warnings += _no_effect(scenario, ("postcodes_url",), "no lookup is like postcodes:DE")
    return warnings


def about_question(scenario: Scenario, demand: Points, sites: Points) -> list[str]:
    has_rent = scenario.sizes is not None or bool(sites.numbers["opening_cost"].any())
    warnings = about_metric(scenario) + about_counts(scenario.count, scenario.max_count, len(sites))
    warnings += about_budget(scenario.budget, has_rent)
    warnings += _about_variants(scenario, demand, sites) + _about_service_levels(scenario)
    warnings += _about_groups(scenario, demand, sites)
    warnings += about_unused_columns(scenario, demand, sites) + about_unused_ids(scenario, sites)
    unit = scenario.measured_in or "unit of the matrix"
    has_money = has_rent or any(
        sites.numbers[name].any() for name in ("opening_cost", "handling_cost") if name in sites.numbers
    )
    has_money |= any(
        (scenario.closing_cost, scenario.supply_rate, scenario.supply_price, scenario.supply_opening_cost)
    )
    if scenario.tariff is not None:
        warnings += _no_effect(scenario, ("rate",), "a tariff is given")
    else:
        warnings += _no_effect(
            scenario, ("tariff_layer", "tariff_encoding", "tariff_decimal"), "no tariff is given"
        )
    is_unpriced = scenario.rate is None and scenario.tariff is None
    if is_unpriced and scenario.objective == "cost" and (has_money or scenario.unserved_cost):
        free = (
            ", or to 0 if only the service level matters"
            if scenario.service_level or scenario.outage_service_level
            else ""
        )
        others = "opening" if has_rent else "other"
        warnings.append(
            "No rate was given, so 1 was assumed: one unit of weight costs 1 for each "
            f"{unit}. Set --rate in the same money as the {others} costs{free}."
        )
    if not demand.numbers["weight"].any():
        warnings.append(f"Every weight in {demand.origin} is 0, so distance plays no part. Check --weight.")
    if "map" not in scenario.formats:
        unused = ("tiles",) if {"xlsx", "png"} & set(scenario.formats) else _MAP_SETTINGS
        warnings += _no_effect(scenario, unused, "formats does not include map")
        has_lines = {"geojson", "gpkg", "png"} & set(scenario.formats)
        if not has_lines and scenario.metric != "haversine" and scenario.matrix is None:
            warnings += _no_effect(scenario, ("lines",), "formats includes none of geojson, gpkg and map")
    return warnings


def _about_variants(scenario: Scenario, demand: Points, sites: Points) -> list[str]:
    warnings = []
    if scenario.sizes is None:
        warnings += _no_effect(
            scenario, ("sizes_layer", "sizes_encoding", "sizes_decimal"), "no sizes are given"
        )
    if scenario.sizes is None and not np.isfinite(sites.numbers.get("capacity", np.inf)).any():
        warnings += _no_effect(scenario, ("capacity",), "it is inf for every site")
        if scenario.supply_capacity is None:
            warnings += _no_effect(scenario, ("split",), "no site has a capacity")
        if np.max(demand.numbers.get("redundancy", 1)) == 1:
            warnings += _no_effect(scenario, ("max_copies",), "there is neither capacity nor redundancy")
    if scenario.sites_status is not None and not sites.numbers["sites_status"].any():
        warnings += _no_effect(scenario, ("sites_status",), "it is blank for every site")
    if scenario.objective != "cost":
        effect = "has no effect on the choice of sites, only on the total cost"
        if scenario.objective == "coverage":
            effect = "decides only between plans that cover as much"
        warnings += [
            f"{name} {effect}, because objective is {scenario.objective}."
            for name in ("opening_cost", *["rate"] * (scenario.tariff is None), "handling_cost")
            if _is_given(scenario, name) and not scenario.steers_by(name)
        ]
        warnings += [
            f"{name} has no effect on the choice of sites, only on the flows and the total cost, because "
            f"objective is {scenario.objective}."
            for name in ("supply_rate", "supply_price", "supply_opening_cost")
            if _is_given(scenario, name)
        ]
        if scenario.tariff is not None:
            warnings.append(
                f"What the tariff charges {effect}, because objective is {scenario.objective}. "
                "A link beyond its last band is still forbidden."
            )
    return warnings


def _about_service_levels(scenario: Scenario) -> list[str]:
    """A band that follows from another may have had its figures mixed up."""
    levels, limit = scenario.service_level or {}, scenario.max_distance
    warnings = []
    for distance, share in levels.items():
        start = f"service_level has no effect at {distance:g}, because"
        if nearer := [other for other in levels if other < distance and levels[other] >= share]:
            warnings.append(f"{start} it asks for at least as much within {nearer[0]:g}.")
        elif limit is not None and limit <= distance and scenario.unserved_cost is None:
            warnings.append(f"{start} max_distance keeps every point within {limit:g}.")
    after_loss = scenario.outage_service_level or {}
    for distance, share in after_loss.items():
        if nearer := [other for other in after_loss if other < distance and after_loss[other] >= share]:
            warnings.append(
                f"outage_service_level has no effect at {distance:g}, because it asks for at least as much "
                f"within {nearer[0]:g}."
            )
    return warnings


def _about_groups(scenario: Scenario, demand: Points, sites: Points) -> list[str]:
    if scenario.sites_group is None:
        return []
    if scenario.min_per_group is None and scenario.max_per_group is None:
        return [
            "sites_group only labels the sites, because neither min_per_group nor max_per_group is given."
        ]
    warnings = []
    if free := np.count_nonzero(sites.numbers["sites_group"] == ""):
        warnings.append(
            f"{sites.origin}: {quoted(sites.columns.get('sites_group', 'zone'))} is blank for {free:,} of "
            f"{len(sites):,} sites, to which no limit on the groups applies."
        )
    if (
        scenario.min_per_group
        and "sites_group" in sites.columns
        and len((demand if scenario.is_greenfield else sites).skipped)
    ):
        warnings.append("min_per_group does not hold for a group whose rows were all left out.")
        if scenario.closing_cost is not None:
            warnings.append(
                "closing_cost has no effect on the choice of sites, only on the total cost, because "
                f"objective is {scenario.objective}."
            )
    if scenario.add is not None:
        warnings += _no_effect(scenario, ("closing_cost", "max_closed"), "add keeps all of today's sites")
    return warnings


def _no_effect(scenario: Scenario, names: tuple[str, ...], reason: str) -> list[str]:
    return [f"{name} has no effect, because {reason}." for name in names if _is_given(scenario, name)]


def _is_given(scenario: Scenario, name: str) -> bool:
    value, default = getattr(scenario, name), Scenario.model_fields[name].default
    return value is not None if default is None else value != default


def _far_points(demand: Points, sites: Points, *, may_be_far: bool = False) -> list[str]:
    if not (demand.is_located.all() and sites.is_located.all()):
        return []
    tree = KDTree(unit_vectors(sites.locations))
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
        return [
            f"{file}, {'rows' if len(rows) > 1 else 'row'} {_some_rows(rows, _ROWS_NAMED)}: far from every "
            "site, but near one with longitude and latitude swapped. Check the coordinates."
            for file, rows in demand.rows_by_file(far[is_cured]).items()
        ]
    if len(far) == len(demand) and not may_be_far:
        return [
            f"Every point of {demand.origin} is far from every site (over {_FAR_KM} km). "
            "Check both inputs' coordinate systems, and that longitude and latitude are not swapped."
        ]
    return []


def _is_within(tree: KDTree, locations: Floats, km: float) -> Flags:
    return np.isfinite(tree.query(unit_vectors(locations), distance_upper_bound=km / EARTH_RADIUS_KM)[0])
