"""Rounds of raising the bound, rounding its shares to sites, and improving on those."""

from collections.abc import Sequence
from copy import copy
from itertools import count

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.capacitated.allocations import Allocator
from geoufl.solvers.capacitated.knapsack import KnapsackPrices
from geoufl.solvers.capacitated.plans import MADE_WHOLE, SWEEPS, Planner
from geoufl.solvers.capacitated.scouting import Scout, sample
from geoufl.solvers.capacitated.smoothing import climb_smoothly
from geoufl.solvers.capacitated.starts import drawn_sites, kicked, nearest_points, with_room
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.mip import general
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.redundancy import Redundancy
from geoufl.solvers.rules.sizes import OneSize
from geoufl.solvers.uncapacitated import auto

# The problem without capacity only has to give prices to start from.
_ROUGH_GAP, _ROUGH_CLIMBS = 3e-3, 8
# Rows start with so many open sites in them on average, or with all the sites if that is so few pairs.
_OPEN_SITES_IN_A_ROW, _FEW_PAIRS = 4, 100_000
# The softness of each smooth climb, as a share of the cost for one open site; and its steps.
_SOFTNESSES, _SMOOTH_STEPS = (0.04, 0.02, 0.01, 0.005, 0.0025, 0.001), 60
# With sizes or a minimum load, so many come before the first plan, whose descent may read so many pairs.
_FIRST_CLIMBS, _SIZING_PAIRS = 3, 1e9
# A round is worthwhile if it closes this share of the gap.
_WORTHWHILE = 0.03
# The search ends after so many rounds in a row that were not, or after fewer if they read so many pairs.
_PATIENCE, _LEAST_PATIENCE, _PATIENCE_IN_PAIRS = 6, 2, 6e8
_SCOUTING_PATIENCE, _MOST_ROUNDS = 3, 20
# A descent may read so many pairs, and all the rows so many times more.
_DESCENT_PAIRS, _DESCENT_PASSES = 1e8, 60
# On a sample each round makes so many descents, of at most so many pairs.
_SCOUTED, _SCOUTING_PAIRS = 3, 2e8
# Each round anneals its best plan with so many sweeps.
_POLISHING_SWEEPS = 1500


def search(incumbent: Incumbent) -> None:
    improve(incumbent)
    general.close_gap(incumbent)


def improve(incumbent: Incumbent) -> None:
    """Work until the incumbent's gap is met or progress stalls. It may end with no plan."""
    problem, random = incumbent.problem, np.random.default_rng(incumbent.options.seed)
    incumbent.report("Making a first plan")
    costs, first_prices, first_copies = _start(incumbent)
    if len(costs.stranded):
        incumbent.has_no_plan = True
        return
    allocator = Allocator(costs)
    planner, prices = (
        Planner(allocator, incumbent, random),
        KnapsackPrices(costs, first_prices, allocator.penalty),
    )
    softnesses: Sequence[float] = _SOFTNESSES
    first_work = _DESCENT_PAIRS
    if problem.rule(OneSize) or problem.rule(MinLoad):  # The rough plan's sites are then too small.
        _raise_bound(
            prices, incumbent, softnesses[:_FIRST_CLIMBS], max(int(np.count_nonzero(first_copies)), 1)
        )
        first_copies = drawn_sites(problem, prices, nearest_points(costs), random)
        softnesses, first_work = softnesses[_FIRST_CLIMBS:], _SIZING_PAIRS
    sampled = sample(problem, int(np.count_nonzero(first_copies)))
    scout = sampled and Scout(sampled, len(costs.rows.site) // problem.point_count, incumbent, random)
    first_copies, tolls = (scout and scout.best([first_copies], first_work)) or (first_copies, None)
    planner.descend(first_copies, 0, tolls)
    planner.make_whole(1, SWEEPS)
    incumbent.offer_bound(prices.prices, prices.bound, prices.multipliers)
    incumbent.end_stage("first plan")
    open_count = max(int(np.count_nonzero(first_copies)), 1)
    _raise_bound(prices, incumbent, softnesses, open_count)
    incumbent.end_stage("price bound")
    guide = copy(prices)  # Later climbs make the shares too sharp to draw different plans from.
    places, idle_climbs, idle_rounds, idle_since = nearest_points(costs), 0, 0, 0
    descended = np.inf
    for number in count():
        if incumbent.is_done:
            break
        cost, bound = incumbent.cost, incumbent.bound
        if number and (not idle_climbs or incumbent.options.time_limit is not None):
            _raise_bound(prices, incumbent, [_SOFTNESSES[-1] / (1 + number)], open_count)
            idle_climbs = 0 if _is_worthwhile(incumbent.bound - bound, incumbent) else idle_climbs + 1
        incumbent.report("Improving the plan")
        work = _DESCENT_PAIRS + _DESCENT_PASSES * len(costs.rows.site)
        drawn = [drawn_sites(problem, guide, places, random) for _ in range(_SCOUTED if scout else 1)]
        if incumbent.cost < np.inf and number:
            drawn += [kicked(problem, incumbent.copies, guide.shares, random) for _ in drawn]
        starts: list[tuple[Ints, Floats | None]] = [(copies, None) for copies in drawn]
        if scout and incumbent.cost < np.inf:
            found = scout.best(drawn, _SCOUTING_PAIRS)
            starts = [found] if found else []
        if not scout or (number and incumbent.cost < descended):
            starts.append((incumbent.copies if incumbent.cost < np.inf else first_copies, None))
            descended = incumbent.cost * (1 - incumbent.options.target_gap)
        for copies, tolls in starts:
            if not incumbent.is_done:
                planner.descend(copies, work, tolls)
                planner.make_whole(MADE_WHOLE, SWEEPS)
        planner.polish(_POLISHING_SWEEPS)
        idle_rounds += 1
        gain = incumbent.bound - bound + (cost - incumbent.cost if incumbent.cost < cost else 0.0)
        if _is_worthwhile(gain, incumbent):
            idle_rounds, idle_since = 0, allocator.work
        is_slow = allocator.work - idle_since > _PATIENCE_IN_PAIRS
        patience = _LEAST_PATIENCE if is_slow else _SCOUTING_PATIENCE if scout else _PATIENCE
        if (idle_rounds >= patience or number >= _MOST_ROUNDS) and not _has_time_to_use(incumbent):
            break
    incumbent.end_stage("capacity search")


def _has_time_to_use(incumbent: Incumbent) -> bool:
    """HiGHS makes better use of it on a small problem, or on one that may have no plan."""
    problem, options = incumbent.problem, incumbent.options
    is_large = problem.point_count * problem.site_count > 10 * _FEW_PAIRS
    return (
        options.time_limit is not None and options.solver != "exact" and is_large and incumbent.cost < np.inf
    )


def _is_worthwhile(gain: float, incumbent: Incumbent) -> bool:
    return gain > _WORTHWHILE * (min(incumbent.cost, 2 * abs(incumbent.bound)) - incumbent.bound)


def _raise_bound(
    prices: KnapsackPrices, incumbent: Incumbent, softnesses: Sequence[float], open_count: int
) -> None:
    trial = prices.prices
    for softness in softnesses:
        scale = max(prices.bound, 0.0) or (incumbent.cost if incumbent.cost < np.inf else 0.0)
        if incumbent.is_done or not scale:
            break
        incumbent.report("Raising the bound")
        prices.allow_more_discount()
        trial = climb_smoothly(prices, trial, softness * scale / open_count, _SMOOTH_STEPS)
        incumbent.offer_bound(prices.prices, prices.bound, prices.multipliers)


def _start(incumbent: Incumbent) -> tuple[PrunedCosts, Floats, Ints]:
    """Rows, prices and copies, from the problem without capacity."""
    problem = incumbent.problem
    rough = incumbent.trial(
        problem.without(Capacity, Copies, Redundancy, OneSize, MinLoad), target_gap=_ROUGH_GAP
    )
    auto.search(rough, _ROUGH_CLIMBS)
    copies = with_room(problem, rough.is_open.astype(np.int64), problem.offers(rough.prices))
    width = _OPEN_SITES_IN_A_ROW * int(problem.links_needed.max()) * problem.site_count
    width = max(width // max(int(np.count_nonzero(copies)), 1) + 2, _FEW_PAIRS // problem.point_count)
    return PrunedCosts(problem, min(width, problem.site_count)), rough.prices, copies
