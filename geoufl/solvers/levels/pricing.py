"""Finding each band's price (its Lagrange multiplier) by Kelley's cutting planes.

At any prices the problem has no service level, so another engine solves it, and its bound less the prices of
the spare weight is a bound here. Each plan met is a plane above that bound, and the next prices are where
the planes leave most to hope for.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.covers.covering import PRICE_MARGIN
from geoufl.solvers.covers.fewest import is_a_cover
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.levels.level_swaps import swap_within_level
from geoufl.solvers.levels.point_prices import raise_bound
from geoufl.solvers.links import measure
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rules.redundancy import Redundancy
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.uncapacitated import auto
from geoufl.solvers.uncapacitated.quick import TINY_PAIRS, solve_trial

# A price is at most so many times the highest tried, and the search takes so many steps, then close ones.
_GROWTH, _MOST_STEPS, _CLOSE_STEPS = 6.0, 18, 3
# The prices will do when they could close no more than this share of the gap, or of a wide one.
_WORTHWHILE, _WIDE_GAP = 0.1, 0.005
# For given sites, the least prices that meet the level are found in so many halvings; for so many plans.
_HALVINGS, _PLANS = 7, 3
# Each priced problem is solved to this gap, in this share of the time left.
_PRICED_GAP, _TIME_SHARE = 3e-4, 0.2
# Where all links cost alike, their lengths weigh this share of the cost. That keeps the rows short.
_TRACE = 1e-6
# With no plan after so many steps, and more pairs than so many, a search for coverage tells sooner why not.
_HOPEFUL_STEPS, _FEW_PAIRS = 4, 50_000


class _Met(NamedTuple):
    """A plan that was best at some prices."""

    copies: Ints
    cost: float
    excess: Floats
    """For each band, the weight beyond it less the weight that may be."""


def search(incumbent: Incumbent, search_priced: Search) -> None:
    problem, met = incumbent.problem, []
    level = problem.rule(ServiceLevel)
    assert level is not None
    is_large = problem.point_count * problem.site_count > _FEW_PAIRS
    if problem.has_capacity and problem.point_count * problem.site_count <= TINY_PAIRS:
        general.close_gap(incumbent)
        if incumbent.is_done:
            return
    prices = highest = np.zeros(len(level.shares))
    may_be_hopeless = is_large and problem.limits.has_ceiling
    gap = max(incumbent.options.target_gap, _PRICED_GAP)
    for step in range(1, _MOST_STEPS + 1):
        incumbent.report("Pricing the service level")
        if (plan := _solve_at(prices, level, incumbent, search_priced, gap)) is None:
            break
        met.append(plan)
        has_plan = incumbent.cost < np.inf
        if incumbent.is_done or (may_be_hopeless and step == _HOPEFUL_STEPS and not has_plan):
            break
        highest = np.maximum(
            highest, prices if step > 1 else (plan.cost or 1.0) / level.total_weight / _GROWTH
        )
        following, hope = _most_hopeful(met, _GROWTH * highest)
        stands_still = np.allclose(following, prices, 1e-3, 0)
        is_held_back = (following >= _GROWTH * highest * (1 - 1e-9)).any()
        if has_plan and (stands_still or not (is_held_back or _is_worthwhile(hope, incumbent))):
            break
        prices = np.maximum(2 * prices, highest) if stands_still else following
    incumbent.end_stage("price bound")
    if met and not (incumbent.is_done or problem.has_capacity or problem.has_backups):
        _improve(incumbent, level, met, prices)
        _tighten(incumbent, level, met, _GROWTH * highest, search_priced)
    if problem.has_backups:
        _first_links_first(incumbent, level, search_priced)
        raise_bound(incumbent)
        round_up_to_whole_sites(incumbent)
    if incumbent.cost < np.inf or not is_large:
        general.close_gap(incumbent)
    has_price = not problem.has_backups and np.any(incumbent.multipliers.get(level.setting, 0.0))
    if met and met[0].cost < incumbent.cost < np.inf and not has_price:
        lacking = np.maximum(met[0].excess, 0.0)
        incumbent.worth[level.setting] = (
            (lacking > 0) * (incumbent.cost - met[0].cost) / (lacking.sum() or 1.0)
        )


def _tighten(
    incumbent: Incumbent, level: ServiceLevel, met: list[_Met], ceilings: Floats, search_priced: Search
) -> None:
    """A priced problem solved to the target gap leaves none of it for the level. Solve the best closely."""
    options, prices = incumbent.options, np.full(len(ceilings), np.inf)
    for _ in range(_CLOSE_STEPS if options.target_gap > _PRICED_GAP else 0):
        if incumbent.is_done or incumbent.cost == np.inf:
            return
        incumbent.report("Raising the bound")
        before, (prices, hope) = prices, _most_hopeful(met, ceilings)
        if np.allclose(before, prices, 1e-3, 0) or not _is_worthwhile(hope, incumbent):
            return
        if plan := _solve_at(prices, level, incumbent, search_priced, _PRICED_GAP):
            met.append(plan)
        incumbent.end_stage("price bound")


def _is_worthwhile(hope: float, incumbent: Incumbent) -> bool:
    left = min(incumbent.cost - incumbent.bound, _WIDE_GAP * abs(hope))
    return hope - incumbent.bound > max(_WORTHWHILE * left, _PRICED_GAP * abs(hope))


def _improve(incumbent: Incumbent, level: ServiceLevel, met: list[_Met], prices: Floats) -> None:
    problem = incumbent.problem
    incumbent.report("Improving the plan")
    plans = [plan.copies for plan in sorted(met, key=lambda plan: plan.cost + prices @ plan.excess)]
    if problem.ties_points:
        for copies in plans[:_PLANS]:
            _reassign(incumbent, level, copies, prices)
    traced = with_a_trace(level.priced(problem, 0 * prices), level, met[0].cost)
    for copies in swap_within_level(incumbent, traced, level, plans, prices):
        if problem.ties_points:
            _reassign(incumbent, level, copies, prices)
        else:
            _offer(incumbent, level, problem, copies, None)
    incumbent.end_stage("search")


def _first_links_first(incumbent: Incumbent, level: ServiceLevel, search_other: Search) -> None:
    """A price on links buys near backups too. Meet the level with one link, and add sites for the others."""
    problem, options = replace(incumbent.problem, known_sites=None), incumbent.options
    if incumbent.is_done or problem.ties_points:
        return

    def solved(lesser: Problem) -> Incumbent:
        gap, seconds = max(options.target_gap, _WIDE_GAP), options.limit_for(_TIME_SHARE)
        trial = incumbent.trial(lesser, solver="auto", target_gap=gap, time_limit=seconds, total_weight=None)
        trial.has_fallback = True
        search_other(trial)
        return trial

    incumbent.report("Improving the plan")
    shared = problem.opening_costs / np.average(problem.links_needed, weights=problem.weights)
    first = solved(replace(problem.without(Redundancy), opening_costs=shared))
    if first.cost < np.inf:
        whole = solved(problem.without(ServiceLevel).with_rules(Required(first.is_open)))
        if whole.cost < np.inf:
            _offer(incumbent, level, problem, whole.copies, None)
    incumbent.end_stage("search")


def _reassign(incumbent: Incumbent, level: ServiceLevel, copies: Ints, prices: Floats) -> None:
    """Send just enough weight to nearer, dearer sites, by scaling the prices."""
    low, high = 0.0, np.inf
    for _ in range(_HALVINGS):
        scale = (low + high) / 2 if high < np.inf else max(_GROWTH * low, 1.0)
        plan = _offer(incumbent, level, level.priced(incumbent.problem, scale * prices), copies, None)
        low, high = (scale, high) if plan.excess.max() > 0 else (low, scale)
        if incumbent.is_done or (plan.excess.max() > 0 and plan.cost >= incumbent.cost):
            return


def _solve_at(
    prices: Floats, level: ServiceLevel, incumbent: Incumbent, search_priced: Search, gap: float
) -> _Met | None:
    problem, options = incumbent.problem, incumbent.options
    priced = level.priced(problem, prices)
    traced = with_a_trace(
        priced, level, float(problem.opening_costs.mean() + prices.sum() * level.total_weight)
    )
    seconds = options.limit_for(_TIME_SHARE)
    trial = incumbent.trial(traced, solver="auto", target_gap=gap, time_limit=seconds, total_weight=None)
    trial.has_fallback = incumbent.cost < np.inf
    is_quick = not (priced.ties_points or priced.has_backups)
    solve_trial(trial, search_priced, is_quick=is_quick)
    if trial.cost == np.inf:
        incumbent.has_no_plan = trial.has_no_plan
        return None
    plan = _offer(incumbent, level, priced, trial.copies, trial)
    may_not_bind = not prices.any() and plan.excess.max() <= 0 and plan.cost <= incumbent.cost
    if is_quick and traced is priced and may_not_bind:
        trial.options = replace(trial.options, target_gap=options.target_gap)
        auto.search(trial)
        _offer(incumbent, level, priced, trial.copies, trial)
    # With backups every link would pay the price, and only the first should: that proves nothing.
    if problem.has_backups and prices.any():
        return plan
    multipliers, returned = {level.setting: prices}, float(prices @ level.spare(problem))
    if traced is priced:
        incumbent.offer_bound(trial.prices, trial.price_bound - returned, trial.multipliers | multipliers)
        incumbent.offer_further_bound(trial.bound - returned)
    elif prices.any() or incumbent.cost < np.inf:
        bound = priced.bound(trial.prices, priced.choice(priced.offers(trial.prices)))
        incumbent.offer_bound(trial.prices, bound - returned, multipliers)
    round_up_to_whole_sites(incumbent)
    return plan


def _offer(
    incumbent: Incumbent, level: ServiceLevel, priced: Problem, copies: Ints, trial: Incumbent | None
) -> _Met:
    """At its true cost, with the links that were best at the prices."""
    problem = incumbent.problem
    if problem.ties_points:
        pairs = cheapest_links(priced, copies)[0] if trial is None or trial.pairs is None else trial.pairs
        costs = measure(problem.distances, pairs) * problem.rates[pairs.point]
    else:
        pairs, costs = cheapest_links(problem, copies)
    cost = float(problem.opening_costs @ copies + (problem.weights[pairs.point] * pairs.share) @ costs)
    own = pairs if problem.ties_points else None
    near = level.near_weights(problem, copies, own)
    if level.is_met(near) and cost < np.inf and not problem.missing_shares(pairs).any():
        incumbent.offer_plan(copies, cost, own)
    return _Met(copies, cost, level.needed - near)


def with_a_trace(priced: Problem, level: ServiceLevel, cost: float) -> Problem:
    charges = priced.distances
    assert isinstance(charges, Charges)
    if np.any(charges.rate) or charges.ceiling < np.inf:
        return priced
    rate = _TRACE * (cost or 1.0) / (level.total_weight * (level.distances[-1] or 1.0))
    return replace(priced, distances=replace(charges, rate=rate))


def round_up_to_whole_sites(incumbent: Incumbent) -> None:
    problem = incumbent.problem
    if is_a_cover(problem):
        each, base = (
            problem.opening_costs[~problem.required][0],
            problem.opening_costs[problem.required].sum(),
        )
        incumbent.offer_further_bound(base + each * math.ceil((incumbent.bound - base) / each - PRICE_MARGIN))


def _most_hopeful(met: list[_Met], ceilings: Floats) -> tuple[Floats, float]:
    """The prices at which the least of the plans' priced costs is greatest, and that cost."""
    costs, excesses = np.array([plan.cost for plan in met]), np.array([plan.excess for plan in met])
    unit = float(costs.max() + np.abs(excesses @ ceilings).max()) or 1.0
    model, each = ModelBuilder(np.empty(0), is_linear=True), np.arange(len(met))
    hope = model.add_variables(-np.ones(1), -np.inf, np.inf)
    parts = model.add_variables(np.zeros(len(ceilings)), 0.0, 1.0)
    slopes = [
        (each, np.full(len(met), part), -excesses[:, band] * ceilings[band] / unit)
        for band, part in enumerate(parts)
    ]
    model.add_rows(-np.inf, costs / unit, (each, np.full(len(met), hope[0]), 1.0), *slopes)
    values = run_highs(model.built(1.0), Stop()).unless_interrupted().values
    return (
        (ceilings, np.inf)
        if values is None
        else (np.maximum(values[parts], 0.0) * ceilings, values[hope[0]] * unit)
    )
