"""The two-stage capacitated location problem: both tiers are chosen and can fill up, and flows split."""

from dataclasses import replace
from itertools import count

import numpy as np

from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import Pairs, measure
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_model import Answer
from geoufl.solvers.mip.general_plans import offer_answer
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.supply.cuts import outbound_costs
from geoufl.solvers.supply.tier_moves import Routed, TierSearch
from geoufl.solvers.supply.tier_prices import TierPrices, Tiers
from geoufl.solvers.uncapacitated.quick import TINY_PAIRS

# Every step reads all the pairs of both tiers.
_MOST_PAIRS = 1_000_000
# Beyond so many, HiGHS seldom adds to the plan or the bound.
_FEW_PAIRS = 3_000
# The prices take at most so many steps, and this share of the time.
_MOST_STEPS, _TIME_SHARE = 2_000, 0.4
# The search ends after so many descents in a row that gained nothing, or once it has read so many pairs.
_PATIENCE, _MOST_WORK = 60, 1e9
# Terms are shaken by up to so many times the gap for one open facility.
_SHAKE = 1.5


def suits(problem: Problem) -> bool:
    supply = problem.tied_supply
    if supply is None or problem.capacity is None or not problem.split or problem.stand_ins:
        return False
    suppliers, pairs = supply.suppliers, (problem.point_count + supply.costs.shape[1]) * problem.site_count
    is_plain = suppliers.are_chosen and suppliers.feeds.all() and (problem.rates == 1).all()
    has_room = (problem.capacity > 0).all() and (suppliers.most > 0).all()
    return bool(is_plain and has_room and suppliers.is_limited.any() and TINY_PAIRS < pairs <= _MOST_PAIRS)


def search(incumbent: Incumbent) -> None:
    problem, supply = incumbent.problem, incumbent.problem.tied_supply
    assert supply is not None
    tiers = _tiers(problem, supply)
    moves = TierSearch(tiers, lambda: incumbent.is_done)
    if best := moves.route(tiers.cheapest_cover(tiers.opening_costs), 0 * tiers.room):
        _offer(incumbent, tiers, best)
        incumbent.end_stage("first plan")
        prices = _raise_bound(incumbent, TierPrices(tiers, moves.prices(best)), best.cost)
        _improve(incumbent, tiers, moves, prices, best)
    if incumbent.cost == np.inf or _is_for_highs(incumbent, tiers):
        general.close_gap(incumbent)


def _is_for_highs(incumbent: Incumbent, tiers: Tiers) -> bool:
    return incumbent.options.solver == "exact" or tiers.outbound.size <= _FEW_PAIRS


def _tiers(problem: Problem, supply: Supply) -> Tiers:
    """A forbidden pair is merely dear here. A plan that uses one is not offered."""
    assert problem.capacity is not None
    costs = outbound_costs(problem).T, supply.costs.T
    opening_costs = np.append(problem.opening_costs, supply.suppliers.opening_costs)
    dearest = sum(each[each < np.inf].max(initial=0.0) for each in costs)
    dear = len(opening_costs) * dearest + opening_costs.sum() / problem.weights.mean()
    outbound, inbound = (np.ascontiguousarray(np.minimum(each, dear)) for each in costs)
    room = np.minimum(np.append(problem.capacity, supply.suppliers.most), problem.total_load)
    return Tiers(outbound, inbound, problem.weights, opening_costs, room)


def _offer(incumbent: Incumbent, tiers: Tiers, plan: Routed) -> None:
    problem, copies = incumbent.problem, plan.is_open[tiers.sites].astype(np.int64)
    point, own = np.nonzero(plan.served)
    pairs = Pairs(point, np.flatnonzero(copies)[own], plan.served[point, own])
    if np.isfinite(costs := measure(problem.distances, pairs)).all():
        offer_answer(
            incumbent, Answer(copies, pairs, costs, np.zeros(0, np.bool_), plan.is_open[tiers.suppliers])
        )


def _raise_bound(incumbent: Incumbent, prices: TierPrices, cost: float) -> TierPrices:
    options = replace(incumbent.options, time_limit=incumbent.options.limit_for(_TIME_SHARE))
    for _ in range(_MOST_STEPS):
        if prices.has_stalled or options.out_of_time or incumbent.is_done:
            break
        incumbent.report("Raising the bound")
        prices.step(cost)
        incumbent.offer_further_bound(prices.bound)
    paid, supply_prices = prices.without_covers()
    incumbent.offer_prices(paid, {Supply.setting: supply_prices})
    incumbent.end_stage("price bound")
    return prices


def _improve(incumbent: Incumbent, tiers: Tiers, moves: TierSearch, prices: TierPrices, best: Routed) -> None:
    """Descents from the bound's choice at shaken terms. Every other one leans towards the best plan."""
    options, random, last_gain = incumbent.options, np.random.default_rng(incumbent.options.seed), 0
    is_timed = options.time_limit is not None and not _is_for_highs(incumbent, tiers)
    for number in count():
        has_stalled = number - last_gain > _PATIENCE or moves.work > _MOST_WORK
        if incumbent.is_done or (has_stalled and not is_timed):
            break
        incumbent.report("Improving the plan")
        shake = (best.cost - prices.bound) / best.is_open.sum() * random.uniform(0, _SHAKE) * (number > 0)
        noise = random.normal(size=len(tiers.room)) - 2.0 * (number % 2) * best.is_open
        start = moves.route(tiers.cheapest_cover(prices.terms + shake * noise), best.tolls)
        if start and (found := moves.descend(start, prices.terms)).cost < best.cost:
            best, last_gain = found, number
            _offer(incumbent, tiers, best)
    incumbent.end_stage("supplier search")
