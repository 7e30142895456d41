"""The best assignment to any choice of sites, within every limit on loads and supply, for a small problem."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.capacitated.allocations import Allocation, is_short
from geoufl.solvers.capacitated.transport import Network, transport
from geoufl.solvers.capacitated.whole import whole_shares
from geoufl.solvers.highs.builder import Links, ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.links import charges_of
from geoufl.solvers.problem import Problem
from geoufl.solvers.room import held
from geoufl.solvers.rows.sorted_rows import row_owners
from geoufl.solvers.rules.min_load import least_loads
from geoufl.what_ifs.supply_terms import shared_supply

_SWEEPS = 100
_ROUNDING = 1e-9
# HiGHS settles whole links where links x changes are at most so many. Elsewhere annealing does.
_MOST_FOR_HIGHS, _MOST_NODES = 3_000, 200
# Lacking a link costs so many times the dearest chain of moves that could make room for it.
_PENALTY = 10.0


class Assigned(NamedTuple):
    cost: float
    """Infinite if no assignment was found."""
    unserved: float = np.nan


def change_count(problem: Problem, open_count: int) -> int:
    """Of the losses and the exchanges."""
    return open_count * (problem.site_count - open_count + 1)


class Reassigner:
    """With `split`, each figure is the best there is, and none without it is better."""

    def __init__(self, problem: Problem, planned: Ints) -> None:
        self._problem, self._charges = problem, charges_of(problem)
        self._least, self._supply = least_loads(problem), shared_supply(problem)
        changes = change_count(problem, int(np.count_nonzero(planned)))
        self._is_tiny = changes * problem.links_needed.sum() <= _MOST_FOR_HIGHS
        points = np.arange(problem.point_count)
        rows = problem.distances.nearest(points, np.full(len(points), problem.site_count))
        self._distances = np.full(problem.distances.shape, np.inf)
        self._distances[row_owners(rows), rows.site] = np.where(
            rows.cost <= self._charges.max_distance, rows.cost, np.inf
        )
        self._planned_links = np.minimum(problem.links_needed, np.isfinite(self._distances) @ planned)

    def cheapest(self, copies: Ints, *, split: bool) -> Assigned:
        problem, charges, distances = self._problem, self._charges, self._distances[:, copies > 0]
        points = np.arange(problem.point_count)[:, None]
        costs = charges.in_money(points, np.flatnonzero(copies), np.nan_to_num(distances, posinf=0.0))
        cost, unserved = self._assigned(copies, costs, problem.unserved_cost, split=split, is_money=True)
        return Assigned(cost + float(problem.site_costs(copies).sum()), unserved)

    def least_unserved(self, copies: Ints, *, split: bool) -> float:
        free = np.zeros_like(self._distances[:, copies > 0])
        return self._assigned(copies, free, 1.0, split=split).unserved

    def most_covered(self, copies: Ints, *, split: bool, serving_all: bool) -> float:
        problem = self._problem
        assert problem.within is not None
        parts = 1 / problem.links_needed
        costs = (self._distances[:, copies > 0] > problem.within) * parts[:, None]
        uncovered = self._assigned(copies, costs, None if serving_all else parts, split=split).cost
        return float(problem.weights.sum()) - uncovered

    def longest_link(self, copies: Ints, at_least: float, *, split: bool) -> float:
        """Radii are tried in growing steps, and then by halves."""
        distances = self._distances[:, copies > 0]
        radii = np.unique(np.append(distances[distances < np.inf], 0.0))
        low, high, step = int(np.searchsorted(radii, at_least * (1 - _ROUNDING))), len(radii), 0
        while low < high:
            trial = min(low + step, (low + high) // 2 if high < len(radii) else high - 1)
            costs = np.where(distances <= radii[trial], distances, np.inf)
            net = self._network(copies, costs, None, self._planned_links, split=split)
            if (shares := self._fed(net, copies, split=split, gap=np.inf)[0]) is None:
                low, step = trial + 1, 8 * step + 7
            else:
                high = int(np.searchsorted(radii, net.cost[shares > _ROUNDING].max(initial=0.0)))
        return float(radii[high]) if high < len(radii) else np.inf

    def _assigned(
        self,
        copies: Ints,
        costs: Floats,
        left_out: float | Floats | None,
        *,
        split: bool,
        is_money: bool = False,
    ) -> Assigned:
        costs = np.where(self._distances[:, copies > 0] < np.inf, costs, np.inf)
        net = self._network(copies, costs, left_out, self._problem.links_needed, split=split)
        shares, inbound = self._fed(net, copies, split=split, is_money=is_money)
        if shares is None:
            return Assigned(np.inf)
        carried = shares * net.weights[net.point]
        return Assigned(float(carried @ net.cost) + inbound, float(carried[net.site == costs.shape[1]].sum()))

    def _network(
        self, copies: Ints, costs: Floats, left_out: float | Floats | None, needed: Ints, *, split: bool
    ) -> Network:
        """After the open sites comes one for going unserved at its price, and one for lacking a link."""
        problem, is_open = self._problem, copies > 0
        capacity = np.inf if problem.capacity is None else problem.capacity[is_open]
        weights, room = problem.weights, np.append(capacity * copies[is_open], [np.inf, np.inf])
        costs = np.column_stack([costs, np.zeros((len(weights), 2))])
        costs[:, -2] = np.inf if left_out is None else left_out
        costs[:, -1] = _PENALTY * len(room) * (costs[costs < np.inf].max() or 1.0)
        point, site = np.nonzero(costs < np.inf)
        limit = np.append(copies[is_open], [np.inf, np.inf])[site]
        if not split:
            with np.errstate(divide="ignore", invalid="ignore"):
                limit = np.fmin(limit, np.floor((room + problem.leeway(room))[site] / weights[point]))
        start = np.searchsorted(point, np.arange(len(weights) + 1))
        pairs = point.astype(np.int32), site.astype(np.int32), costs[point, site], limit.astype(np.float64)
        of_points, least = (
            (weights, weights, needed, problem.least_shares),
            np.append(self._least[is_open], [0, 0]),
        )
        return Network(start, *pairs, room, problem.leeway(room), *of_points, least, float(costs[0, -1]))

    def _fed(
        self, net: Network, copies: Ints, *, split: bool, gap: float = 0.0, is_money: bool = False
    ) -> tuple[Floats | None, float]:
        """Each pair's share; and what the flows and the suppliers cost beyond the cheapest way in."""
        if self._supply is None:
            return self._shares(net, copies, split=split, gap=gap), 0.0
        supply = self._supply if is_money else self._supply.without_money()
        model, shares = _model(net, gap, split=split, is_linear=split and not supply.suppliers.are_chosen)
        open_sites = np.flatnonzero(copies)
        served = np.flatnonzero(net.site < len(open_sites))
        model.links = Links(net.point[served].astype(np.int64), open_sites[net.site[served]], shares[served])
        supply.add_rows(model, self._problem)
        built = model.built(float(model.costs.sum()) / (len(open_sites) + 1) or 1.0)
        if (values := run_highs(built, Stop(nodes=_MOST_NODES)).unless_interrupted().values) is None:
            return None, 0.0
        values = np.where(model.is_whole, np.rint(values), values)
        return values[shares], float(model.costs[len(shares) :] @ values[len(shares) :])

    def _shares(self, net: Network, copies: Ints, *, split: bool, gap: float = 0.0) -> Floats | None:
        """Each pair's. Whole ones may cost `gap` more than need be."""
        cost, shares, tolls, _ = transport(net, np.zeros(len(net.room)), np.inf)
        if cost == np.inf or (shares[net.start[1:] - 1] > net.least_shares).any() or is_short(net, shares):
            return None
        if split:
            return shares
        allocation = Allocation(copies, net, shares, tolls, cost)
        whole = whole_shares(allocation, _SWEEPS, np.random.default_rng(0), np.inf)
        whole = whole if whole is not None and _fits(net, whole) else None
        is_settled = (
            whole is not None and whole @ (net.cost * net.weights[net.point]) <= cost * (1 + _ROUNDING) + gap
        )
        if is_settled or not self._is_tiny:
            return whole
        return _by_highs(net, whole, cost, gap)


def _fits(net: Network, shares: Floats) -> bool:
    loads = held(net.site.astype(np.int64), shares, net.loads[net.point], len(net.room))
    return not (
        (loads - net.room > net.leeway).any() or shares[net.start[1:] - 1].any() or is_short(net, shares)
    )


def _model(net: Network, gap: float, *, split: bool, is_linear: bool = False) -> tuple[ModelBuilder, Ints]:
    """And its variables, which are the pairs' shares."""
    loads, ceilings = net.loads[net.point], np.minimum(net.limit, net.needed[net.point])
    scale, model, ceilings[net.start[1:] - 1] = (
        loads.max() or 1.0,
        ModelBuilder(np.empty(0), is_linear=is_linear),
        0,
    )
    shares = model.add_variables(
        net.cost * net.weights[net.point] * (ceilings > 0) * (gap < np.inf), 0.0, ceilings, whole=not split
    )
    model.add_rows(net.needed, net.needed, (net.point, shares, 1.0))
    model.add_rows(net.least / scale, net.room / scale, (net.site, shares, loads / scale))
    return model, shares


def _by_highs(net: Network, start: Floats | None, magnitude: float, gap: float) -> Floats | None:
    model = _model(net, gap, split=False)[0].built(magnitude or net.loads.max() or 1.0)
    values = run_highs(model, Stop(nodes=_MOST_NODES), start).unless_interrupted().values
    return start if values is None or not _fits(net, np.rint(values)) else np.rint(values)
