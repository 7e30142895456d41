"""What a choice of sites and copies costs, with the points shared among them as the capacities allow."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.capacitated.knapsack import SOON
from geoufl.solvers.capacitated.transport import Network, open_pairs, transport
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rules.min_load import least_loads

# Going without a site costs so many times the dearest way to have one.
_PENALTY = 1e3
# A point is heavy if it has so many times the median load: swaps of a few others cannot make room for it.
_HEAVY = 3.0
# And if it has this share of the mean load of a site: a lighter one costs little to round.
_BULKY = 0.03
# At most so many split points are settled one by one.
_MOST_SETTLED = 40
# What a call costs beyond the pairs that it reads, in pairs.
_CALL = 10_000
# A load that lacks a smaller share of its minimum may only have been rounded.
_SHORT = 1e-9


def is_short(net: Network, shares: Floats) -> bool:
    """Whether a site has less than its minimum load."""
    if not net.least.any():
        return False
    held = np.bincount(net.site, shares * net.loads[net.point], len(net.least))
    return bool((held < net.least * (1 - _SHORT)).any())


class Allocation(NamedTuple):
    copies: Ints
    net: Network
    shares: Floats
    tolls: Floats
    """For the network's sites."""
    cost: float
    """Opening costs included, and a penalty for each link or unit of a minimum load that is lacking."""

    @property
    def serves_all(self) -> bool:
        """And gives each site its minimum."""
        net, shares = self.net, self.shares
        return not ((shares[net.start[1:] - 1] > net.least_shares / 2).any() or is_short(net, shares))

    @property
    def parts(self) -> Ints:
        """The pairs whose shares are not whole."""
        used = np.flatnonzero(self.shares)
        off = np.abs(self.shares[used] - np.rint(self.shares[used]))
        return used[off > self.net.least_shares[self.net.point[used]]]

    @property
    def site_tolls(self) -> Floats:
        tolls = np.zeros(len(self.copies))
        tolls[self.copies > 0] = self.signed_tolls[:-1]
        return tolls

    @property
    def signed_tolls(self) -> Floats:
        """Only at a minimum load is one below 0 more than rounding."""
        return np.where(self.net.least > 0, self.tolls, np.maximum(self.tolls, 0.0))


class Allocator:
    """Solves transport problems over pruned rows, which it widens until they hide nothing better."""

    def __init__(self, costs: PrunedCosts, *, must_fit: bool = False) -> None:
        """With `must_fit`, a point that is split still goes to no site that could not hold it whole."""
        self._may_overflow = costs.problem.split and not must_fit
        self.costs, self.problem = costs, costs.problem
        problem = costs.problem
        assert problem.capacity is not None
        self.capacity, self.least = problem.capacity, least_loads(problem)
        self._opening = float(problem.opening_costs.max() / np.median(problem.weights))
        self.penalty = _PENALTY * (costs.rows.cost.max() + self._opening or 1.0)
        self._heavy = _HEAVY * np.median(problem.loads)
        self.work = 0
        """Pairs read so far. Searches are limited by this, so that runs repeat."""

    def shared(
        self, copies: Ints, site_tolls: Floats, cutoff: float = np.inf, fill: float = 1.0
    ) -> Allocation | None:
        """With points split at will, in this share of each room. None if it cannot beat the cutoff."""
        costs, problem, sites = self.costs, self.problem, np.flatnonzero(copies)
        room = np.append(problem.usable(self.capacity[sites] * copies[sites]), np.inf)
        leeway, tolls = problem.leeway(room), np.append(site_tolls[sites], 0)
        of_points = problem.weights, problem.loads, problem.links_needed, problem.least_shares
        while True:
            horizon = costs.rows.horizon
            beyond = np.where(horizon < np.inf, horizon, self.penalty)
            pairs = open_pairs(
                costs.columns, sites, copies[sites], room + leeway, problem.loads, beyond, self._may_overflow
            )
            net = Network(*pairs, room, leeway, *of_points, np.append(self.least[sites], 0.0), self.penalty)
            allocation = self._solve(copies, net._replace(room=fill * room), tolls, cutoff)
            if allocation is None:
                return None
            goes_beyond = (allocation.shares[net.start[1:] - 1] > 0) & (horizon < np.inf)
            if not goes_beyond.any():
                return allocation._replace(net=net)
            tolls = allocation.tolls
            prices = np.maximum.reduceat(
                (net.cost + tolls[net.site]) * (allocation.shares > 0), net.start[:-1]
            )
            costs.widen(goes_beyond | (SOON * prices > horizon))
            self.penalty = max(self.penalty, _PENALTY * costs.rows.cost.max())
            self.work += 4 * len(costs.rows.site)

    def settled(self, allocation: Allocation, cutoff: float = np.inf) -> Allocation | None:
        """With no heavy point split: the heaviest in turn gives up the part that it misses least."""
        heavy = max(self._heavy, _BULKY * self.problem.loads.sum() / len(allocation.tolls))
        for _ in range(0 if self.problem.split else _MOST_SETTLED):
            net, parts = allocation.net, allocation.parts
            loads = net.loads[net.point[parts]]
            if not len(parts) or loads.max() <= heavy or not allocation.serves_all:
                break
            best, own = None, parts[net.point[parts] == net.point[parts[loads.argmax()]]]
            for entry in own[np.argsort(allocation.shares[own] % 1)]:
                limit = net.limit.copy()
                limit[entry] = np.floor(allocation.shares[entry])
                limit[net.start[net.point[entry] + 1] - 1] = np.inf
                narrower = net._replace(limit=limit, cost=self._without_beyond(net))
                best = (
                    self._solve(allocation.copies, narrower, allocation.tolls, best.cost if best else cutoff)
                    or best
                )
            if best is None:
                return None
            allocation = best
        return allocation

    def _without_beyond(self, net: Network) -> Floats:
        cost = net.cost.copy()
        cost[net.start[1:] - 1] = self.penalty
        return cost

    def _solve(self, copies: Ints, net: Network, tolls: Floats, cutoff: float) -> Allocation | None:
        opening = float((self.problem.opening_costs * copies).sum())
        cost, shares, tolls, work = transport(net, tolls, cutoff - opening)
        self.work += work + _CALL
        return Allocation(copies, net, shares, tolls, cost + opening) if cost + opening < cutoff else None
