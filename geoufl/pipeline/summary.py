"""A plan's figures: the content of summary.json."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geoufl.format_versions import SUMMARY_VERSION
from geoufl.inputs.points import Points
from geoufl.messages.plan_figures import money_terms
from geoufl.messages.rule_words import RULE_WORDS
from geoufl.messages.units import labels_of
from geoufl.messages.wording import site_label
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.settings.scenario import ModelSettings, QuestionSettings
from geoufl.solvers.postsolve.outcome import covered_weight
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.outages import worst_outage
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Links, Solution, Stage
from geoufl.what_ifs.capacity_changes import limits_loads, respects_capacity, respects_supply
from geoufl.what_ifs.supply_terms import shared_supply

_PERCENTILES = (90, 95)


def summarise(
    settings: ModelSettings,
    demand: Points,
    sites: Points,
    problem: Problem,
    solution: Solution,
    stages: Sequence[Stage],
    warnings: Sequence[str],
) -> dict[str, Any]:
    links, weights = solution.links, demand.numbers["weight"]
    missing = missing_links(demand, solution)
    needed = demand.numbers.get("redundancy", np.ones(len(demand)))
    return {
        "format_version": SUMMARY_VERSION,
        "solver": solution.solver,
        "objective": settings.objective,
        **_objective(solution),
        "total_cost": float(solution.total_cost),
        "total_opening_cost": float(solution.total_opening_cost),
        "total_service_cost": float(solution.total_service_cost),
        "total_unserved_cost": float(solution.total_unserved_cost),
        **({} if settings.closing_cost is None else {"total_closing_cost": solution._closing_cost}),
        "lower_bound": float(solution.lower_bound),
        "price_bound": float(solution.price_bound),
        "gap": float(solution.gap),
        "interrupted": bool(solution.interrupted),
        "open_sites": sites.ids.take(np.sort(solution.open_sites)).tolist(),
        **_own_candidates(settings, sites, solution),
        "demand_points": len(demand),
        "total_weight": float(weights.sum()),
        **_placed(demand),
        "skipped_rows": len(demand.skipped) + len(sites.skipped),
        "unserved_points": int(np.count_nonzero(missing)),
        "unserved_weight": float(solution.unserved.sum()),
        "served_share": 1 - _mean(missing / needed, weights * needed),
        **_coverage(problem, sites, solution),
        **service_levels(settings.service_level, weights, links),
        **outage_levels(problem, np.sort(solution.open_sites)),
        **_capacity(sites, solution),
        **_budget(settings.budget, solution),
        **_rule_prices(settings, problem, solution),
        **distance_figures("", links.distance, links.weight),
        **distance_percentiles(links),
        **(_first_links(solution) if needed.max() > 1 else {}),
        "distance_unit": settings.measured_in,
        **labels_of(settings),
        "what_if_settings": [
            *_what_if_settings(settings),
            *_what_if_terms(problem, len(solution.open_sites)),
        ],
        **(
            {"what_ifs_respect_capacity": respects_capacity(problem, len(solution.open_sites))}
            if limits_loads(problem)
            else {}
        ),
        "stages": [
            {"name": name, "cost": _finite(cost), "seconds": round(float(seconds), 6)}
            for name, cost, seconds in (*stages, *solution.stages)
        ],
        "warnings": list(warnings),
    }


def reading_figures(**inputs: Points | None) -> dict[str, Any]:
    """What became of the rows of each input that has a filter, growth or sums."""
    reading = {role: dict(points.tally) for role, points in inputs.items() if points and points.tally}
    if (tally := reading.get("demand")) and (demand := inputs["demand"]):
        ordered, returned, netted = tally.pop("ordered"), tally.pop("returned"), tally.get("netted_weight", 0)
        tally["points"] = len(demand)
        for name, whole, used in (
            ("unnetted_weight", returned, netted),
            ("left_out_weight", ordered, netted + demand.numbers["weight"].sum()),
        ):
            tally[name] = 0.0 if np.isclose(whole, used, rtol=1e-10, atol=0) else float(whole - used)
    return {"reading": reading} if reading else {}


def _own_candidates(settings: ModelSettings, sites: Points, solution: Solution) -> dict[str, Any]:
    if not settings.is_greenfield:
        return {}
    placed = {
        "placed_sites": int(sites.is_placed.sum()),
        "proven_anywhere": "anywhere" in solution.rule_prices,
    }
    drawn = int(np.count_nonzero(~sites.is_today & ~sites.is_placed))
    return {"drawn_candidates": drawn} | (placed if settings.anywhere else {})


def _placed(demand: Points) -> dict[str, float]:
    """Of the weight in the files that the gazetteer was asked about."""
    if not demand.lookups:
        return {}
    weight = sum(lookup.weight for lookup in demand.lookups)
    placed = sum(lookup.placed_weight for lookup in demand.lookups)
    return {
        "placed_share": float(placed / weight) if weight else 1.0,
        "unplaced_weight": float(weight - placed),
    }


def terms_of(settings: QuestionSettings, sites: Points, summary: Mapping[str, Any]) -> dict[str, Any]:
    """How to speak of the plan."""
    terms = money_terms(dict(settings), bool(sites.numbers["opening_cost"].any()))
    if priced := list(dict.fromkeys([*_priced_rules(settings), *summary.get("rule_prices", ())])):
        terms["priced_rules"] = priced
    if (lost := summary.get("outage_site")) is not None:
        terms["outage_label"] = site_label(lost, sites.names[sites.ids == lost].iloc[0])
    return terms


def missing_links(demand: Points, solution: Solution) -> Floats:
    """For each point. One with no weight shows what it lacks only by the ranks of its links."""
    weights, links = demand.numbers["weight"], solution.links
    last_ranks = np.zeros(len(demand))
    is_last = np.diff(links.point, append=-1) != 0
    last_ranks[links.point[is_last]] = links.rank[is_last]
    by_rank = demand.numbers.get("redundancy", 1.0) - last_ranks
    return np.divide(solution.unserved, weights, out=by_rank, where=weights > 0)


def _what_if_settings(settings: QuestionSettings) -> list[str]:
    """Those in use that bear on what the what-if figures assume."""
    names: tuple[str, ...] = (
        "handling_cost",
        "max_distance",
        "unserved_cost",
        "capacity",
        "redundancy",
        "max_copies",
    )
    names += ("min_load",) * bool(settings.min_load)
    if settings.sizes is not None:
        return [*_what_if_settings(settings.model_copy(update={"sizes": None})), "capacity", "sizes"]
    has_status = settings.has_status or settings.add is not None
    return [name for name in (*names, "closing_cost") if getattr(settings, name) is not None] + [
        "status"
    ] * has_status


def _what_if_terms(problem: Problem, open_count: int) -> list[str]:
    supply = "supply_afresh" if respects_supply(problem, open_count) else "supply_as_planned"
    return ["limits"] * bool(problem.limits.rows_of) + [supply] * bool(shared_supply(problem))


def _objective(solution: Solution) -> dict[str, float | None]:
    if solution.objective_value is None:
        return {}
    return {
        "objective_value": _finite(solution.objective_value),
        "objective_bound": _finite(solution.objective_bound),
    }


def _coverage(problem: Problem, sites: Points, solution: Solution) -> dict[str, Any]:
    if problem.within is None:
        return {}
    lost, left = worst_outage(
        problem.distances, np.sort(solution.open_sites), problem.weights, problem.within
    )
    return {
        "within": problem.within,
        "covered_weight": covered_weight(problem, solution.links),
        **covered_shares(problem, solution.links),
        "outage_covered_share": _share(problem, left),
        "outage_site": sites.ids.iloc[lost] if lost >= 0 else None,
    }


def covered_shares(problem: Problem, links: Links) -> dict[str, float]:
    if problem.within is None:
        return {}
    by_first = links.weight[(links.rank == 1) & (links.distance <= problem.within)].sum()
    return {
        "covered_share": _share(problem, covered_weight(problem, links)),
        "first_covered_share": _share(problem, by_first),
    }


def service_levels(targets: Mapping[float, float] | None, weights: Floats, links: Links) -> dict[str, Any]:
    """By first links. With no weight at all, none is too far."""
    levels, total = [], weights.sum()
    for distance, target in (targets or {}).items():
        near = links.weight[(links.rank == 1) & (links.distance <= distance)].sum()
        share = min(float(near / total), 1.0) if total else 1.0
        levels.append({"distance": distance, "target": target, "share": share})
    return {"service_levels": levels} if levels else {}


def outage_levels(problem: Problem, open_sites: Ints) -> dict[str, Any]:
    if not (rule := problem.rule(OutageServiceLevel)):
        return {}
    levels = []
    for distance, target in zip(rule.level.distances, rule.level.shares, strict=True):
        left = worst_outage(problem.distances, open_sites, problem.weights, distance)[1]
        share = _share(problem, left) if problem.weights.any() else 1.0
        levels.append({"distance": distance, "target": target, "share": share})
    return {"outage_service_levels": levels}


def _share(problem: Problem, weight: float) -> float:
    return min(float(weight / (problem.weights.sum() or 1)), 1.0)


def _capacity(sites: Points, solution: Solution) -> dict[str, float | None]:
    """Over the open sites that have a limit."""
    if (capacity := sites.numbers.get("capacity")) is None:
        return {}
    room, links = capacity[solution.open_sites] * solution.copies, solution.links
    total, load = float(room[np.isfinite(room)].sum()), links.weight[np.isfinite(capacity[links.site])].sum()
    return {"total_capacity": total, "capacity_used": float(load / total) if total else None}


def _budget(budget: float | None, solution: Solution) -> dict[str, float | None]:
    if budget is None:
        return {}
    return {"budget": budget, "budget_used": float(solution.total_opening_cost / budget) if budget else None}


def _priced_rules(settings: QuestionSettings) -> list[str]:
    return [name for name in RULE_WORDS if getattr(settings, name) is not None]


def _rule_prices(settings: QuestionSettings, problem: Problem, solution: Solution) -> dict[str, Any]:
    """The prices of a worst distance prove only that none is shorter, and tell nothing of worth."""
    is_priced = _priced_rules(settings) or problem.rule(MinLoad)  # A table of sizes may hold the minimum.
    if settings.objective == "worst-distance" or not is_priced:
        return {}
    by_setting, binding = solution.rule_prices | solution._limit_worth, dict[str, Any]()
    for rule in problem.rules:
        if isinstance(rule, Supply):  # Its prices go by the suppliers' ids, which it does not know.
            continue
        prices = by_setting.get(rule.setting, np.empty(0))
        for part in np.flatnonzero(prices):
            setting, label = rule.name_of_price(int(part), prices[part])
            worth = abs(float(prices[part]))
            binding[setting] = worth if label is None else binding.get(setting, {}) | {label: worth}
    return {"rule_prices": binding}


def estimated_figures(links: Links, is_estimated: Flags) -> dict[str, float]:
    share = _mean(is_estimated.astype(np.float64), links.weight) if len(is_estimated) else 0.0
    return {"estimated_weight": float(links.weight[is_estimated].sum()), "estimated_share": share}


def _first_links(solution: Solution) -> dict[str, float | None]:
    is_first = solution.links.rank == 1
    return distance_figures("first_", solution.links.distance[is_first], solution.links.weight[is_first])


def distance_figures(kind: str, distances: Floats, weights: Floats) -> dict[str, float | None]:
    mean, worst = (_mean(distances, weights), float(distances.max())) if len(distances) else (None, None)
    return {f"mean_{kind}distance": mean, f"worst_{kind}distance": worst}


def distance_percentiles(links: Links) -> dict[str, float | None]:
    """The least distances within which 90% and 95% of the weight of the first links lie."""
    distances, weights = links.distance[links.rank == 1], links.weight[links.rank == 1]
    if not len(distances):
        return {f"p{part}_distance": None for part in _PERCENTILES}
    order = np.argsort(distances)
    passed = np.cumsum(weights[order] if weights.any() else np.ones(len(order)))
    # A share that is met exactly must not be missed by the rounding of the sum.
    places = np.searchsorted(passed, np.array(_PERCENTILES) / 100 * passed[-1] * (1 - 1e-10))
    return {
        f"p{part}_distance": float(distances[order[at]])
        for part, at in zip(_PERCENTILES, places, strict=True)
    }


def _mean(values: Floats, weights: Floats) -> float:
    """By weight; when nothing has any, each counts once."""
    return float(np.average(values, weights=weights / weights.max() if weights.any() else None))


def _finite(figure: float | None) -> float | None:
    """JSON has no infinity, which is the cost of a stage that ended with no plan."""
    return float(figure) if figure is not None and np.isfinite(figure) else None
