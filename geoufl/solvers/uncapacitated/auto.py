"""`auto`: a first plan, local search, then prices that prove it or point to a better one."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.greedy.counting import nearest_to_limits, sites_in_use
from geoufl.solvers.greedy.dual_ascent import ascend
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.mip.exact import close_gap
from geoufl.solvers.presolve.reducing import stands_for_coverage
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.uncapacitated.halves import split_on_count
from geoufl.solvers.uncapacitated.moves import improve
from geoufl.solvers.uncapacitated.pooling import first_core, grown_core, is_worth_pooling, overpayment, pooled
from geoufl.solvers.uncapacitated.prices import Hint, Prices
from geoufl.solvers.uncapacitated.rounding import round_shares
from geoufl.solvers.uncapacitated.search import rounds_of_search

# A pooled problem only has to show roughly where the sites go.
_POOLED_GAP, _POOLED_CLIMBS = 1e-3, 8
# The bound has stalled when so many climbs close less than this share of the gap.
_PATIENCE, _WORTHWHILE = 6, 0.02
_MOST_CLIMBS = 400
# The bound stands still while the limits' prices gather pace. It is given so many climbs for that.
_CLIMBS_FOR_LIMITS = 40
# If no plan exists, the bound rises for ever.
_CLIMBS_WITHOUT_A_PLAN = 12
# The same patience for rounds of the search: so many at most, and fewer once they read so many pairs in all.
_SEARCH_PATIENCE, _PATIENCE_IN_PAIRS = 8, 10_000_000
# Offers to the sites outside a core are totalled at least once in so many climbs.
_CLIMBS_IN_A_ROUND = 5
# Local search mends a limit that is missed by this share more cheaply than another greedy run.
_LEEWAY = 0.15
# With fewer pools than this to an open site, the true plan may well open many more: no core is drawn.
_POOLS_TO_A_SITE = 4
# A site that is overpaid by this share would soon join the core, and its rows be made again.
_CLEARLY_OVERPAID = 0.002
# Moves and prices read a row up to its second open site; this many on average leaves few rows short.
_OPEN_SITES_IN_A_ROW = 3


class Tactics(NamedTuple):
    """The steps of the search that depend on how many links a point needs."""

    begin: Callable[[PrunedCosts, Flags, Floats | None, Incumbent], Prices]
    """Improve and offer a first plan, and set prices by it and by the limits' prices, if they are known."""
    rounded: Callable[[Prices], Flags | Ints]
    improved: Callable[[PrunedCosts, Flags | Ints], tuple[Flags | Ints, float]]


def _begin(costs: PrunedCosts, is_open: Flags, limit_prices: Floats | None, incumbent: Incumbent) -> Prices:
    service, cost = improve(costs, is_open)
    incumbent.offer_plan(service.is_open, cost)
    incumbent.end_stage("local search")
    return Prices(costs, service, limit_prices)


def _improved(costs: PrunedCosts, copies: Flags | Ints) -> tuple[Flags, float]:
    service, cost = improve(costs, copies > 0)
    return service.is_open, cost


_ONE_LINK = Tactics(_begin, round_shares, _improved)


class Start(NamedTuple):
    """A first plan, and rows over all the sites or over a core that holds it."""

    costs: PrunedCosts
    is_open: Flags
    limit_prices: Floats | None = None
    hint: Hint | None = None


def search(
    incumbent: Incumbent,
    most_climbs: int = _MOST_CLIMBS,
    tactics: Tactics = _ONE_LINK,
    start: Start | None = None,
) -> Prices:
    """Work until the incumbent's gap is met or its bound stalls. The points are in neighbourly order."""
    if start is None:
        start = (
            _pooled_start(incumbent, tactics)
            if is_worth_pooling(incumbent.problem)
            else _greedy_start(incumbent)
        )
    incumbent.report("Improving the plan")
    prices = tactics.begin(start.costs, start.is_open, start.limit_prices, incumbent)
    if start.hint is not None:
        prices.take_if_better(start.hint)
    del start
    _raise_bound(prices, incumbent, most_climbs, tactics)
    incumbent.end_stage("price bound")
    return prices


def finish(prices: Prices, incumbent: Incumbent) -> None:
    """What follows when the bound has stalled short of the plan."""
    if incumbent.cost == np.inf and len(incumbent.problem.limits) > 1:  # Swaps are slow to find the first.
        close_gap(prices.costs, incumbent, only_if_small=True)
    if not incumbent.is_done:
        split_on_count(incumbent, prices, search)
    if incumbent.is_done or incumbent.has_what_prices_give:
        return
    is_exact, rounds = incumbent.options.solver == "exact", rounds_of_search(prices, incumbent)
    patience = min(max(_PATIENCE_IN_PAIRS // len(prices.costs.rows.site), 1), _SEARCH_PATIENCE)
    if not stands_for_coverage(incumbent.problem):  # Its model is so small that HiGHS is the quicker.
        search_until_stalled(islice(rounds, 1), incumbent, patience)
    close_gap(prices.costs, incumbent, only_if_small=True)
    cost_before = incumbent.cost
    search_until_stalled(rounds, incumbent, patience)
    if is_exact or incumbent.cost < cost_before:
        close_gap(prices.costs, incumbent, only_if_small=not is_exact)
    while incumbent.options.time_limit is not None and not incumbent.is_done:
        search_until_stalled(rounds, incumbent, patience)


def search_until_stalled(rounds: Iterator[None], incumbent: Incumbent, patience: int) -> None:
    if incumbent.is_done:
        return
    costs = [incumbent.cost]
    for _ in rounds:
        costs.append(incumbent.cost)
        enough = _WORTHWHILE * (incumbent.cost - incumbent.bound)
        stalled = len(costs) > patience and not costs[-1 - patience] - costs[-1] > enough
        if incumbent.is_done or stalled:
            break
    incumbent.end_stage("search")


def _greedy_start(incumbent: Incumbent) -> Start:
    problem = incumbent.problem
    incumbent.report("Making a first plan")
    costs = PrunedCosts(problem, incumbent.options.nearest)
    site_of, _ = nearest_to_limits(costs, partial(ascend, costs, "greedy"), _LEEWAY)
    is_open = sites_in_use(site_of, problem)
    costs.widen_to_hold(is_open, 2)
    incumbent.end_stage("greedy")
    return Start(costs, is_open)


class _Rough(NamedTuple):
    """What the pooled problem shows of the true one."""

    hint: Hint
    core: Ints | None
    wanted: Ints
    """The sites that a core should not lack."""
    has_plan: bool

    def start(self, costs: PrunedCosts) -> Start:
        return Start(costs, self.hint.is_open, self.hint.limit_prices, self.hint)


def _roughly(
    incumbent: Incumbent, pools: tuple[Problem, Ints], tactics: Tactics, start: Start | None = None
) -> _Rough:
    smaller, pool_sizes = pools
    rough = incumbent.trial(smaller, target_gap=_POOLED_GAP)
    prices = search(rough, _POOLED_CLIMBS, tactics, start)
    overpaid, in_use = (
        overpayment(smaller, smaller.offers(prices.prices), prices.limit_prices),
        prices.in_use(rough.is_open),
    )
    is_telling = rough.open_count * _POOLS_TO_A_SITE <= smaller.point_count
    core = first_core(in_use, overpaid, rough.open_count) if is_telling else None
    wanted = np.flatnonzero(in_use | (overpaid > _CLEARLY_OVERPAID))
    return _Rough(prices.hint(rough.is_open, pool_sizes), core, wanted, rough.cost < np.inf)


def _pooled_start(incumbent: Incumbent, tactics: Tactics) -> Start:
    problem = incumbent.problem
    incumbent.report("Making a first plan from pooled demand")
    rough = _roughly(incumbent, pooled(problem), tactics)
    open_count = int(np.count_nonzero(rough.hint.is_open))
    costs = rows_for(problem, rough.core, open_count)
    if len(stranded := costs.stranded) and rough.core is not None:
        their_nearest = problem.distances.nearest(stranded, np.ones(len(stranded), np.int64)).site
        costs = rows_for(problem, np.union1d(rough.core, their_nearest), open_count)
    costs.widen_to_hold(rough.hint.is_open, 1)
    incumbent.end_stage("pooled demand")
    return rough.start(costs)


def through_pools(start: Start, incumbent: Incumbent) -> Start:
    """Another problem's plan, fitted to this one on pooled demand, where steps are cheap."""
    pools, costs, open_count = pooled(incumbent.problem), start.costs, int(np.count_nonzero(start.is_open))
    if open_count * _POOLS_TO_A_SITE > pools[0].point_count:
        return start
    pooled_costs = rows_for(pools[0], costs.core, open_count)
    if len(pooled_costs.stranded):
        return start
    pooled_costs.widen_to_hold(start.is_open, 1)
    rough = _roughly(incumbent, pools, _ONE_LINK, start._replace(costs=pooled_costs))
    if rough.has_plan and not (
        rough.core is None if costs.core is None else np.isin(rough.wanted, costs.core).all()
    ):
        costs = rows_for(incumbent.problem, rough.core, int(np.count_nonzero(rough.hint.is_open)))
    return rough.start(costs) if rough.has_plan and not len(costs.stranded) else start


def _raise_bound(prices: Prices, incumbent: Incumbent, most_climbs: int, tactics: Tactics) -> None:
    """Climb; round the shares whenever the plan, not the bound, seems to be what keeps the gap open."""
    history, next_rounding, tried = [(prices.bound, prices.bound)], 1, {incumbent.is_open.tobytes()}
    stalled, next_pricing = False, _CLIMBS_IN_A_ROUND
    for climb in range(most_climbs + 1):
        settled = stalled or climb == most_climbs or incumbent.options.is_met(incumbent.cost, prices.bound)
        round_is_over = len(history) == next_pricing or incumbent.options.out_of_time
        if prices.costs.core is None:
            incumbent.offer_bound(prices.best_prices, prices.bound)
        elif (settled or round_is_over) and _price_all_sites(prices, incumbent, climb < most_climbs):
            history, stalled, next_rounding = [(prices.bound, prices.bound)], False, climb + 1
            next_pricing = _CLIMBS_IN_A_ROUND
        elif round_is_over:
            next_pricing *= 3
        if incumbent.is_done or stalled or climb == most_climbs:
            return
        incumbent.report("Raising the bound")
        prices.climb(incumbent.cost)
        history.append((prices.bound, prices.latest_bound))
        gap = min(incumbent.cost, 2 * abs(prices.bound)) - prices.bound
        # After a good start the prices may dip, and are not stalled while they climb back.
        rise = np.subtract(history[-1], history[-1 - _PATIENCE]).max() if len(history) > _PATIENCE else np.inf
        stalled = rise <= _WORTHWHILE * gap
        stalled &= not (len(history) < _CLIMBS_FOR_LIMITS and prices.is_far_from_limits)
        stalled |= incumbent.cost == np.inf and climb >= _CLIMBS_WITHOUT_A_PLAN
        due = climb >= next_rounding and history[-1][0] - history[-2][0] < gap
        if (due or stalled) and not incumbent.options.is_met(incumbent.cost, prices.bound):
            copies = tactics.rounded(prices)
            if copies.tobytes() not in tried:
                tried.add(copies.tobytes())
                better = incumbent.offer_plan(*tactics.improved(prices.costs, copies))
                stalled &= not better
                next_rounding = climb + (1 if better else 2 + len(history) // 4)


def _price_all_sites(prices: Prices, incumbent: Incumbent, may_grow: bool) -> bool:
    """Offer the true bound, and take into the core the sites that lower it. Returns whether any did."""
    problem, core = prices.costs.problem, prices.costs.core
    assert core is not None
    offers = problem.offers(prices.best_prices)
    bound = problem.bound(prices.best_prices, problem.choice(offers))
    incumbent.offer_bound(prices.best_prices, bound)
    loss = prices.bound - bound
    if (
        incumbent.is_done
        or not may_grow
        or loss <= _WORTHWHILE * (min(incumbent.cost, 2 * abs(bound)) - bound)
    ):
        return False
    larger = grown_core(core, overpayment(problem, offers, prices.limit_prices))
    if larger is not None and len(larger) == len(core):
        return False
    del prices.costs  # The old rows go before the new ones come, or the peak of memory would hold both.
    prices.restart(rows_for(problem, larger, incumbent.open_count))
    return True


def rows_for(problem: Problem, core: Ints | None, open_count: int) -> PrunedCosts:
    """Rows that are likely to be long enough as they are: by road, every widening is a new search."""
    sites = problem.site_count if core is None else len(core)
    held = _OPEN_SITES_IN_A_ROW - 1 + problem.links_needed
    return PrunedCosts(problem, held * sites // max(open_count, 1) + 2, core)
