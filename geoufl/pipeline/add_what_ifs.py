"""A plan's tables with the what-if figures, and with the comparison to today's network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoufl.distances.great_circle import HaversineDistances
from geoufl.distances.great_circle_savings import HaversineSavings
from geoufl.messages.plan_figures import aim_label, aim_of, shows_cost
from geoufl.messages.progress import Progress
from geoufl.messages.units import warned_weight
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import working
from geoufl.pipeline.summary import (
    covered_shares,
    distance_figures,
    distance_percentiles,
    outage_levels,
    service_levels,
)
from geoufl.pipeline.zone_table import with_zones_today
from geoufl.solvers.postsolve.outcome import covered_weight
from geoufl.solvers.problem import Problem
from geoufl.solvers.solution import Solution
from geoufl.tables import GIVING_WAY, OBJECTIVE_WHAT_IFS, PlanTables
from geoufl.what_ifs.baseline import Baseline
from geoufl.what_ifs.by_product import metric_of
from geoufl.what_ifs.capacity_changes import respects_supply
from geoufl.what_ifs.exchanges import second_sites, what_ifs
from geoufl.what_ifs.savings import Savings
from geoufl.what_ifs.supply_terms import with_supply_held


def with_what_ifs(
    tables: PlanTables,
    progress: Progress,
    problem: Problem,
    solution: Solution,
    threads: int | None = None,
    roads: tuple[Any, float] | None = None,
) -> PlanTables:
    """`roads` are the distances of a plan by road, and its `max_snap_m`."""
    figures, ids = tables.site_figures, tables.candidates["site_id"]
    copies = figures["copies" if "copies" in figures else "open"].to_numpy(np.int64)
    savings_kind = HaversineSavings if isinstance(metric_of(problem), HaversineDistances) else Savings
    asked, planned_cost = problem, solution.total_cost
    if not respects_supply(problem, len(solution.open_sites)):
        asked, planned_cost = with_supply_held(problem, solution)
    with working(threads):
        found = what_ifs(asked, copies, progress, savings_kind, planned_cost, _targets(tables))
        progress.status("Finding each point's second site")
        seconds, distances = second_sites(problem, copies, tables.first_sites)
        if roads is not None and problem.within is not None:
            from geoufl.distances.isochrones import isochrones

            shapes = isochrones(roads[0], np.flatnonzero(copies), problem.within, roads[1], progress)
            tables = replace(tables, isochrones=shapes)
    of_sites = {
        "cost_if_lost": found.cost_if_lost,
        "weight_stranded": found.weight_stranded,
        "replacement_id": _ids_at(ids, found.replacement),
        "cost_if_replaced": found.cost_if_replaced,
        "cost_if_opened": found.cost_if_opened,
        "instead_of_id": _ids_at(ids, found.instead_of),
    }
    if problem.objective != "cost":
        taken = {column.casefold() for column in tables.candidates}
        of_sites |= {_giving_way(name, taken): getattr(found, name) for name in OBJECTIVE_WHAT_IFS}
    return _with_columns(
        tables, of_sites, {"second_site_id": _ids_at(ids, seconds), "second_distance": distances}
    )


def with_baseline(tables: PlanTables, today: Baseline, supply_distances: Floats | None) -> PlanTables:
    ids, was, now = tables.candidates["site_id"], today.is_open, tables.candidates["open"].to_numpy(np.bool_)
    changes = {"kept": was & now, "opened": ~was & now, "closed": was & ~now}
    distances, is_first = np.full(len(tables.demand), np.nan), np.diff(today.links.point, prepend=-1) != 0
    distances[today.links.point[is_first]] = today.links.distance[is_first]
    cost, flows = today.total_cost, _flows_today(today, supply_distances)
    saving = None if cost is None else cost - tables.summary["total_cost"]
    baseline = {
        "open_sites": ids[was].tolist(),
        **_objective_today(tables, today),
        "total_cost": cost,
        "gap": None if cost is None else float(today.gap),
        "saving": saving,
        "saving_share": saving / cost if saving is not None and cost else None,
        **distance_figures("", today.links.distance, today.links.weight),
        **distance_percentiles(today.links),
        **_supply_today(today, flows),
        **covered_shares(today.problem, today.links),
        **service_levels(_targets(tables), today.problem.weights, today.links),
        **outage_levels(today.problem, np.flatnonzero(was)),
        "unserved_weight": float(today.unserved.sum()),
        **{change: ids[sites].tolist() for change, sites in changes.items()},
        "moved_weight": float(tables.demand["weight"][today.assignment != tables.first_sites].sum()),
    }
    warnings = [*tables.summary["warnings"], *_about_baseline(tables.shown_summary, baseline)]
    return _with_columns(
        replace(
            with_zones_today(tables, was, today.links),
            summary=tables.summary | {"baseline": baseline, "warnings": warnings},
            baseline_sites=today.assignment,
            baseline_flows=flows,
        ),
        {"change": np.select(list(changes.values()), list(changes), "")},
        {"baseline_site_id": _ids_at(ids, today.assignment), "baseline_distance": distances},
    )


def _targets(tables: PlanTables) -> dict[float, float]:
    return {level["distance"]: level["target"] for level in tables.summary.get("service_levels", ())}


def _flows_today(today: Baseline, distances: Floats | None) -> pd.DataFrame | None:
    if (flows := today.flows) is None or distances is None:
        return None
    return pd.DataFrame(flows._asdict()).assign(distance=distances[flows.site, flows.supplier])


def _supply_today(today: Baseline, flows: pd.DataFrame | None) -> dict[str, float | None]:
    if flows is None:
        return {}
    figures = distance_figures("supply_", flows["distance"].to_numpy(), flows["weight"].to_numpy())
    return {
        "total_supply_cost": None if today.total_cost is None else float(today.supply_cost),
        "mean_supply_distance": figures["mean_supply_distance"],
    }


def _objective_today(tables: PlanTables, today: Baseline) -> dict[str, float | None]:
    problem = today.problem
    if problem.objective == "cost":
        return {}
    if problem.objective == "coverage":
        return {"objective_value": covered_weight(problem, today.links)}
    # A network that leaves out links that the plan has would look good for it.
    ranks, planned = np.zeros((2, problem.point_count))
    np.maximum.at(ranks, today.links.point, today.links.rank)
    np.maximum.at(planned, tables.link_points, np.asarray(tables.assignments.get("rank", 1)))
    is_alike = today.total_cost is not None and (ranks >= planned).all()
    return {"objective_value": float(today.links.distance.max(initial=0.0)) if is_alike else None}


def _about_baseline(summary: Mapping[str, Any], baseline: Mapping[str, Any]) -> list[str]:
    if baseline["total_cost"] is not None and baseline.get("objective_value", 0) is not None:
        return []
    weight = baseline["unserved_weight"]
    left_out = f"{warned_weight(summary, weight)} is" if weight else "points with no weight are"
    outcome = f" So today's network has no {aim_label(summary).lower()} to compare."
    if shows_cost(summary) and baseline["total_cost"] is None:
        outcome = (
            " So today's network has no total cost and no saving. Give an unserved_cost to compare the two."
        )
    elif aim_of(summary) in ("coverage", "sites"):
        outcome = ""
    supplied = "be supplied and " * ("total_supply_cost" in baseline)
    return [
        f"No way was found for today's sites, the baseline, to {supplied}serve all the demand within the "
        f"limits: {left_out} left out.{outcome}"
    ]


def _giving_way(name: str, taken: set[str]) -> str:
    return _giving_way(GIVING_WAY + name, taken) if name in taken else name


def _ids_at(ids: pd.Series, positions: Ints) -> pd.Series:
    return ids.take(positions).reset_index(drop=True).where(positions >= 0)


def _with_columns(tables: PlanTables, of_sites: dict[str, Any], of_demand: dict[str, Any]) -> PlanTables:
    """After our other columns and before the user's. Each link repeats those of its point."""

    def widened(frame: pd.DataFrame, ours: int, added: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([frame.iloc[:, :ours], added, frame.iloc[:, ours:]], axis=1)

    points = pd.DataFrame(of_demand)
    of_links = points.take(tables.link_points).reset_index(drop=True)
    return replace(
        tables,
        candidates=widened(tables.candidates, tables.site_column_count, pd.DataFrame(of_sites)),
        demand=widened(tables.demand, tables.demand_column_count, points),
        assignments=pd.concat([tables.assignments, of_links], axis=1),
        site_column_count=tables.site_column_count + len(of_sites),
        demand_column_count=tables.demand_column_count + len(of_demand),
    )
