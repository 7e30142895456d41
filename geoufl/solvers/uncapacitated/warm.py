"""Starting a search where the last one ended. A start only saves time: no cost or bound is taken over."""

from copy import copy
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Ints
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.uncapacitated import auto
from geoufl.solvers.uncapacitated.pooling import first_core, is_worth_pooling, overpayment
from geoufl.solvers.uncapacitated.prices import Prices

# A plan with over so many times the sites, or under that share of them, is a worse guide than pooled demand.
_WIDEST_STEP = 2.0
# On a plane, the worth of one more site falls as this power of the count.
_WORTH_POWER = 1.5
# A core gathers the sites of every plan on the way, and is drawn afresh at so many times the size needed.
_LARGEST_CORE = 2
# The same sites serve each point at the same costs if these are the same.
_IN_THE_ROWS = ("rate", "tariff", "handling_costs", "max_distance", "unserved_cost", "objective", "within")


class _Ending(NamedTuple):
    asked: Problem
    points: Ints
    incumbent: Incumbent
    prices: Prices


class WarmStart:
    """Carries the open sites, the core, its rows and the limits' prices from one problem to the next."""

    def __init__(self) -> None:
        self._last: _Ending | None = None

    def search(self, asked: Problem, points: Ints, incumbent: Incumbent) -> None:
        """As the one-link engine. The incumbent's problem is the asked one, reduced and cut to the points."""
        start = self._start(asked, points, incumbent)
        prices = None if start is None else auto.search(incumbent, start=start)
        del start
        if prices is None or incumbent.cost == np.inf:
            prices = auto.search(incumbent)
        self._last = _Ending(asked, points, incumbent, prices)
        auto.finish(prices, incumbent)

    def _start(self, asked: Problem, points: Ints, incumbent: Incumbent) -> auto.Start | None:
        last, self._last, problem = self._last, None, incumbent.problem
        if last is None or last.incumbent.cost == np.inf or not _is_alike(last, asked, points, problem):
            return None
        is_open, open_count = last.incumbent.is_open, last.incumbent.open_count
        expected = _expected_count(last.incumbent, problem)
        if not open_count / _WIDEST_STEP <= expected <= open_count * _WIDEST_STEP:
            return None
        incumbent.report("Starting from the last plan")
        costs = _rows(last, asked, problem, expected)
        if len(costs.stranded):
            return None
        worth = last.prices.limit_prices * (open_count / expected) ** _WORTH_POWER
        start = auto.Start(costs, is_open.copy(), worth if worth.max() > 0 else None)
        if is_worth_pooling(problem):
            start = auto.through_pools(start, incumbent)
        start.costs.widen_to_hold(start.is_open, 1)
        incumbent.end_stage("last plan")
        return start


def _is_alike(last: _Ending, asked: Problem, points: Ints, problem: Problem) -> bool:
    """Whether the points and the sites are the same, with the same numbers."""
    return (
        asked.distances is last.asked.distances
        and np.array_equal(points, last.points)
        and np.array_equal(problem.required, last.incumbent.problem.required)
        and problem.limits.rows_of == last.incumbent.problem.limits.rows_of
        and _agree(asked, last.asked, ("weights", "must_close"))
    )


def _agree(one: Problem, other: Problem, names: tuple[str, ...]) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def _expected_count(last: Incumbent, problem: Problem) -> int:
    """Roughly how many sites will open, by what they now cost beside the service."""
    before = last.problem.opening_costs.sum() * problem.rates.sum()
    now = problem.opening_costs.sum() * last.problem.rates.sum()
    count: float = last.open_count
    if now > 0:
        count *= (before / now) ** (1 / _WORTH_POWER)
    elif problem.limits.are_set or before > 0:
        count = problem.site_count
    return problem.limits.nearest_count(max(round(count), 1))


def _rows(last: _Ending, asked: Problem, problem: Problem, open_count: int) -> PrunedCosts:
    """The last search's rows if they hold this problem's costs, and are not much longer than it needs."""
    costs, earlier, core = last.prices.costs, last.incumbent, last.prices.costs.core
    if core is not None:
        overpaid = overpayment(earlier.problem, last.prices.offers, last.prices.limit_prices)
        needed = first_core(last.prices.in_use(earlier.is_open), overpaid, open_count)
        if needed is not None and len(core) > _LARGEST_CORE * len(needed):
            return auto.rows_for(problem, needed, open_count)
        if not np.isin(np.flatnonzero(earlier.is_open), core).all():
            return auto.rows_for(problem, np.union1d(core, np.flatnonzero(earlier.is_open)), open_count)
    if asked.inbound or last.asked.inbound or not _agree(asked, last.asked, _IN_THE_ROWS):
        return auto.rows_for(problem, core, open_count)
    costs = copy(costs)
    costs.problem = problem
    return costs
