"""From the points that were read and a solver's positions to the tables and the summary of a plan."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from geoufl.arraytypes import Floats, Ints
from geoufl.checksums import InputChecksums
from geoufl.costs import measure_unit
from geoufl.inputs.points import Points
from geoufl.scenario import Scenario
from geoufl.solvers.solution import Solution, Stage
from geoufl.tables import LOCATION_COLUMNS, PlanTables, Travel

FORMAT_VERSION = 1

# Names that GIS formats keep for themselves.
_GIS_COLUMNS = ("fid", "geom", "geometry")


def assemble(
    scenario: Scenario,
    demand: Points,
    sites: Points,
    solution: Solution,
    *,
    stages: Sequence[Stage],
    warnings: Sequence[str],
    travel: Travel | None,
    inputs: InputChecksums,
) -> PlanTables:
    """`stages` are those before the solver's own."""
    links = solution.links
    assignments = pd.DataFrame(
        {
            "demand_id": _at(demand.ids, links.point),
            "site_id": _at(sites.ids, links.site),
            "weight": links.weight,
            "distance": links.distance,
            "cost": links.cost,
        }
    )
    skipped = [points.skipped for points in (demand, sites) if len(points.skipped)]
    credits = [
        *scenario.credits,
        *demand.credits,
        *sites.credits,
        *(travel.network.credits if travel else ()),
    ]
    summary = _summary(scenario, demand, sites, solution, stages, warnings)
    return PlanTables(
        summary=summary | {"credits": list(dict.fromkeys(credits))},
        candidates=_candidates(sites, solution),
        site_locations=sites.locations,
        demand=_demand(demand, sites, solution),
        demand_locations=demand.locations,
        assignments=assignments,
        link_points=links.point,
        link_sites=links.site,
        skipped=pd.concat(skipped, ignore_index=True) if skipped else demand.skipped,
        travel=travel,
        prices=solution.prices,
        input_checksums=inputs,
    )


def _summary(
    scenario: Scenario,
    demand: Points,
    sites: Points,
    solution: Solution,
    stages: Sequence[Stage],
    warnings: Sequence[str],
) -> dict[str, Any]:
    links = solution.links
    return {
        "format_version": FORMAT_VERSION,
        "solver": solution.solver,
        "total_cost": float(solution.total_cost),
        "total_opening_cost": float(solution.total_opening_cost),
        "total_service_cost": float(solution.total_service_cost),
        "lower_bound": float(solution.lower_bound),
        "price_bound": float(solution.price_bound),
        "gap": float(solution.gap),
        "interrupted": bool(solution.interrupted),
        "open_sites": _at(sites.ids, np.sort(solution.open_sites)).tolist(),
        "demand_points": len(demand),
        "total_weight": float(demand.numbers["weight"].sum()),
        "skipped_rows": len(demand.skipped) + len(sites.skipped),
        "unserved_points": 0,
        "mean_distance": _mean(links.distance, links.weight),
        "worst_distance": float(links.distance.max()),
        "distance_unit": measure_unit(scenario),
        "stages": [
            {"name": name, "cost": None if cost is None else float(cost), "seconds": round(float(seconds), 6)}
            for name, cost, seconds in (*stages, *solution.stages)
        ],
        "warnings": list(warnings),
    }


def _mean(distances: Floats, weights: Floats) -> float:
    """By weight; when nothing has any, each point counts once."""
    return float(np.average(distances, weights=weights / weights.max() if weights.any() else None))


def _candidates(sites: Points, solution: Solution) -> pd.DataFrame:
    links = solution.links
    ours = {
        "site_id": sites.ids,
        "name": sites.names,
        "open": np.isin(np.arange(len(sites)), solution.open_sites),
        "opening_cost": sites.numbers["opening_cost"],
        "points_served": np.bincount(links.site, minlength=len(sites)),
        "weight_served": np.bincount(links.site, links.weight, len(sites)),
        "service_cost": np.bincount(links.site, links.cost, len(sites)),
    }
    return _with_own_columns(ours, sites)


def _demand(demand: Points, sites: Points, solution: Solution) -> pd.DataFrame:
    links = solution.links
    first_links = np.searchsorted(links.point, np.arange(len(demand)))
    ours = {
        "demand_id": demand.ids,
        "name": demand.names,
        "weight": demand.numbers["weight"],
        "site_id": _at(sites.ids, solution.assignment),
        "distance": links.distance[first_links],
        "cost": np.bincount(links.point, links.cost, len(demand)),
    }
    return _with_own_columns(ours, demand)


def _with_own_columns(ours: dict[str, Any], points: Points) -> pd.DataFrame:
    # The user's "weight", when taken as the weight, is already there.
    repeated = {column for role, column in points.columns.items() if role == column.strip().lower()}
    own = pd.DataFrame(points.own_columns.loc[:, ~points.own_columns.columns.isin(repeated)])
    names = _free_names(own.columns, reserved=(*ours, *LOCATION_COLUMNS, *_GIS_COLUMNS))
    return pd.concat([pd.DataFrame(ours), own.set_axis(names, axis=1)], axis=1).copy()


def _free_names(columns: Iterable[object], reserved: Iterable[str]) -> list[str]:
    """A name for each column that differs from the reserved ones and the others in more than letter case."""
    wanted = [str(column).encode(errors="backslashreplace").decode() for column in columns]
    taken = {"", *reserved}
    spoken_for = taken | {name.casefold() for name in wanted}
    names = []
    for name in wanted:
        if name.casefold() in taken:
            name = next(other for other in _stand_ins(name) if other.casefold() not in spoken_for)
        taken.add(name.casefold())
        spoken_for.add(name.casefold())
        names.append(name)
    return names


def _stand_ins(name: str) -> Iterator[str]:
    yield f"input_{name}"
    yield from (f"input_{name}_{number}" for number in count(2))


def _at(column: pd.Series, positions: Ints) -> pd.Series:
    return column.take(positions).reset_index(drop=True)
