"""What the prices for one set of suppliers prove about every other set: a Benders cut.

Hold each point's offers to the sites, and let it pay them on top of its links. The sites then drop out, and
what is left is a plain location problem whose facilities are the suppliers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import in_parallel, kernel, spans, sum_of
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.sorted_rows import row_owners
from geoufl.solvers.rules.supply import Supply

_PAIRS_IN_A_PART = 500_000
# The steps of one climb, the first one's length, and the newest slope's part in the direction.
STEPS, _FIRST_PACE, _NEWEST = 30, 0.5, 0.3
_LEAST_LEAD = 0.1


class Cut(NamedTuple):
    """No plan costs less than the constant, its suppliers' opening costs and each point's least cost."""

    constant: float
    opening_costs: Floats
    costs: Floats
    """Suppliers by points, for the whole weight."""
    ceiling: Floats
    """What each point pays at most, as by going unserved."""

    def at(self, is_open: Flags) -> float:
        return float(self.constant + self.opening_costs[is_open].sum() + self._paid(is_open).sum())

    def _paid(self, is_open: Flags) -> Floats:
        return np.minimum(self.costs[is_open].min(axis=0, initial=np.inf), self.ceiling)

    def neighbours(self, is_open: Flags) -> list[Flags]:
        """The sets that one supplier more, fewer or swapped makes, the cheapest first."""
        sets, values, each = [], [], np.arange(len(is_open))
        for closed in -1, *each[is_open]:
            kept = is_open & (each != closed)
            paid, base = self._paid(kept), self.at(kept)
            terms = self.opening_costs - np.maximum(paid - self.costs, 0.0).sum(axis=1)
            sets += [kept, *(kept | (each == opened) for opened in each[~is_open])]
            values += [base, *(base + terms[~is_open])]
        return [sets[place] for place in np.argsort(values, kind="stable")]

    def bound(self, held: Flags, free: Flags, guess: Flags, goal: float) -> tuple[float, Floats, Floats]:
        """For the sets with all the held suppliers and any free ones; and the free ones' terms and shares."""
        fixed, most = self.constant + self.opening_costs[held].sum(), self._paid(held)
        start, least = self._paid(guess | held), self._paid(free | held)
        start = np.where(start < self.ceiling, start, least)
        # Lets a price that sits on its least cost get away.
        reach = start - least + _LEAST_LEAD * np.where(least < self.ceiling, least, 0.0)
        limits = start, least, most, reach
        bound, terms, shares = _climb(
            self.costs, self.opening_costs, np.flatnonzero(free), *limits, goal - fixed
        )
        return float(fixed + bound), terms, shares


class Cutter:
    def __init__(self, problem: Problem, supply: Supply) -> None:
        assert isinstance(problem.distances, Charges)
        self._problem, self._supply, self._ceiling = problem, supply, problem.distances.ceiling
        self._outbound = outbound_costs(problem)

    def cut(self, is_open: Flags, prices: Floats, supply_prices: Floats, dearest: float) -> Cut:
        """From any prices of the points and the suppliers. No point is charged more than `dearest` in all."""
        problem, supply, real = self._problem, self._supply, self._outbound.shape[1]
        suppliers, closing = supply.suppliers, np.where(is_open, supply_prices, np.inf)
        prices, priced = np.minimum(prices, self._ceiling) * problem.rates, supply.priced(problem, closing)
        weights = problem.loads * problem.links_needed
        constant = priced.bound(prices, priced.choice(priced.offers(prices))) - (weights * prices).sum()
        inbound = np.where(suppliers.feeds[:, None], supply.costs[:real] + supply_prices, np.inf)
        given = supply.products, prices, supply.inbound_at(closing).costs, np.ascontiguousarray(inbound)
        costs = np.full((problem.point_count, len(is_open)), np.inf)
        in_parallel(
            lambda span: _through_sites(self._outbound, *given, costs, *span),
            spans(len(costs), self._outbound.size, _PAIRS_IN_A_PART),
        )
        most = np.minimum(dearest / np.where(weights > 0, weights, np.inf), self._ceiling)
        costs = np.ascontiguousarray(np.minimum(costs.T, most) * weights)
        return Cut(constant, suppliers.opening_costs - supply_prices * suppliers.most, costs, most * weights)


def outbound_costs(problem: Problem) -> Floats:
    """Points by real sites, for one unit and without supply."""
    assert isinstance(problem.distances, Charges)
    charges = replace(problem.distances, inbound=None, ceiling=np.inf)
    costs = np.full(charges.shape, np.inf)
    for points in np.array_split(np.arange(len(costs)), 1 + costs.size // _PAIRS_IN_A_PART):
        rows = charges.nearest(points, np.full(len(points), costs.shape[1]))
        costs[points[row_owners(rows)], rows.site] = rows.cost
    return costs


@kernel
def _through_sites(
    outbound: Floats,
    products: Ints,
    prices: Floats,
    charged: Floats,
    inbound: Floats,
    costs: Floats,
    first: int,
    last: int,
) -> None:
    """Each point's cheapest way from each supplier. It also pays what it offered at the `charged` costs."""
    for point in range(first, last):
        own, product = costs[point], products[point]
        for site in range(outbound.shape[1]):
            link = max(outbound[point, site], prices[point] - charged[product, site])
            ways = inbound[product, site]
            for supplier in range(len(own)):
                own[supplier] = min(own[supplier], link + ways[supplier])


@kernel
def _climb(
    costs: Floats,
    opening_costs: Floats,
    free: Ints,
    prices: Floats,
    least: Floats,
    most: Floats,
    reach: Floats,
    goal: float,
) -> tuple[float, Floats, Floats]:
    """The Lagrangian bound of a plain location problem, by subgradient steps aimed at the goal."""
    size, best, pace = len(prices), -np.inf, _FIRST_PACE
    terms, best_terms, shares = np.zeros(len(costs)), np.zeros(len(costs)), np.zeros(len(costs))
    slope, way, scratch = np.empty(size), np.zeros(size), np.empty(size)
    for _ in range(STEPS):
        bound = sum_of(prices, size)
        slope[:] = 1.0
        shares *= 1 - _NEWEST / 3
        for supplier in free:
            own = costs[supplier]
            for point in range(size):
                scratch[point] = max(prices[point] - own[point], 0.0)
            terms[supplier] = opening_costs[supplier] - sum_of(scratch, size)
            if terms[supplier] < 0:
                bound, shares[supplier] = bound + terms[supplier], shares[supplier] + _NEWEST / 3
                for point in range(size):
                    slope[point] -= scratch[point] > 0
        if bound > best:
            best, best_terms = bound, terms.copy()
        else:
            pace *= 0.9
        for point in range(size):
            way[point] += _NEWEST * (slope[point] - way[point])
            scratch[point] = (
                reach[point] * way[point] ** 2 * ((way[point] < 0) | (prices[point] < most[point]))
            )
        norm = sum_of(scratch, size)
        if best >= goal or norm == 0:
            break
        length = pace * (goal - best) / norm
        for point in range(size):
            prices[point] = min(
                max(prices[point] + length * reach[point] * way[point], least[point]), most[point]
            )
    return best, best_terms, shares
