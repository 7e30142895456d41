"""Raising the price bound, by a primal-dual method on the linear relaxation.

With each site open by a share y, a point's right price is the cost at which the shares along its row add
up to the links that it needs; and a site's share should grow while its offers pass its opening cost. Each
step moves the prices a bounded way towards the first, then the shares towards the second (Chambolle and
Pock's iteration, with the assignment variables solved for). Step sizes are local, so a world of many regions
settles as fast as one. The method may be wrong about anything: the bound is worked out from the prices alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import in_parallel, kernel, spans
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rows.sorted_rows import Rows
from geoufl.solvers.uncapacitated.service import Service
from geoufl.solvers.uncapacitated.shares import Leash, move_shares

# Step sizes are tuned, and rows widened, once in so many steps.
_STEPS_IN_A_CLIMB = 10
# A price moves by at most this share of its lead over the point's cheapest site in one step: at first, and
# at the least and the most. Longer strides for prices mean shorter ones for shares.
_FIRST_PACE, _SLOWEST_PACE, _FASTEST_PACE = 0.02, 0.002, 1.0
# The same for a limit's price, as a multiple of what a full step of the prices does to a site's offers.
_SLOWEST_LIMIT_PACE, _FASTEST_LIMIT_PACE = 0.03, 20.0
# It never moves by more than this share of an open site's offers, however much the prices hurry.
_LIMIT_DRIFT = 0.012
# The pace at which a row's total is met in every step.
_AT_ONCE = 1e6
# Prices are calm when they travel less than this share of what their strides allow.
_CALM = 0.25
# Lets a price that sits on its cheapest cost get away, by this share of the mean lead.
_LEAST_LEAD = 0.2
# About a quarter of a millisecond of work: less is not worth a thread.
_PAIRS_IN_A_PART = 250_000


class _Bids(NamedTuple):
    weight: Floats
    links: Ints
    price: Floats
    stride: Floats
    """The furthest that the price moves in one step."""
    path: Floats
    """How far it has moved in this climb, back and forth."""
    rivals: Floats
    """How many partly open sites it makes offers to; they share its stride."""


class Hint(NamedTuple):
    """Where the prices of a like problem, with the same sites, came to rest."""

    is_open: Flags
    leads: Floats
    """How far each point's price lies above its cost at the nearest of those open sites."""
    shares: Floats
    limit_prices: Floats


class Prices:
    """A price for each point and a share for each site, and the best bound that they have given."""

    def __init__(self, costs: PrunedCosts, service: Service, limit_prices: Floats | None = None) -> None:
        self._begin(
            costs, _prices_that_pay_for(costs, service, limit_prices), service.is_open.astype(np.float64)
        )

    def _begin(self, costs: PrunedCosts, prices: Floats, shares: Floats) -> None:
        self.costs, self.prices, self.shares = costs, prices, shares
        self._pace = _FIRST_PACE
        self._haste = np.ones(len(self.prices))
        self.limit_prices = np.zeros(len(costs.problem.limits))
        """For each row of the limits, what a unit of it adds to the opening costs."""
        self.restart(costs)
        self.limit_prices = costs.problem.choice(self.offers).limit_prices
        surplus = -costs.problem.choice(self.offers, self.limit_prices).terms
        if found := binding_limit(costs.problem, shares, surplus, np.median):
            self.limit_prices[found.row] += found.price
        self._keep_as_best()

    def restart(self, costs: PrunedCosts) -> None:
        """Go on from the same prices and shares, over other rows."""
        self.costs, self._limit_paces = costs, np.full(len(self.limit_prices), _SLOWEST_LIMIT_PACE)
        costs.widen_past(self.prices)
        self._take_stock(self._step(self._bids(np.zeros(len(self.prices))))[0])

    def _take_stock(self, offers: Floats) -> None:
        self.offers = offers
        self.bound = self.costs.problem.bound(self.prices, self.costs.problem.choice(offers))
        """The best over these rows. It holds for the whole problem unless they are a core's."""
        self.latest_bound = self.bound
        self._keep_as_best()

    def _keep_as_best(self) -> None:
        self.best_prices = self.prices.copy()
        self._at_best = self.shares.copy(), self.limit_prices.copy()

    def in_use(self, is_open: Flags) -> Flags:
        """The open sites, and those with a share too large to be noise."""
        return is_open | (self.shares > 0.2)

    @property
    def is_far_from_limits(self) -> bool:
        """Whether the shares miss a limit other than the count by a whole site: its price has far to go."""
        limits = self.costs.problem.limits
        totals, table = limits.totals(self.shares), limits.table
        return bool((np.maximum(totals - table.upper, table.lower - totals) > table.largest)[1:].any())

    def promising_sites(self) -> Ints:
        """Those whose offers come nearest to paying for them."""
        problem = self.costs.problem
        slack = problem.opening_costs + np.add(*problem.limits.surcharges(self.limit_prices)) - self.offers
        return np.argsort(slack, kind="stable")[: max(3 * np.count_nonzero(self.shares), 10)]

    def hint(self, is_open: Flags, repeats: Ints) -> Hint:
        """For a problem in which each of these points stands for so many."""
        leads = self.best_prices - _nearest_open_cost(self.costs.rows, is_open)
        return Hint(is_open, np.repeat(leads, repeats), *self._at_best)

    def take_if_better(self, hint: Hint) -> None:
        """A hint from a sketch of the distances may be worse than a fresh start."""
        costs, rows = self.costs, self.costs.rows
        prices = np.clip(_nearest_open_cost(rows, hint.is_open) + hint.leads, 0, rows.horizon)
        offers = self._step(self._bids(np.zeros(len(prices)))._replace(price=prices))[0]
        if costs.problem.bound(prices, costs.problem.choice(offers)) > self.bound:
            sites = slice(None) if costs.core is None else costs.core
            self.prices, self.shares, self.limit_prices = (
                prices,
                np.zeros(len(offers)),
                hint.limit_prices.copy(),
            )
            self.shares[sites] = hint.shares[sites]
            self._take_stock(offers)

    def climb(self, cost: float) -> None:
        """Take a few steps. `cost`, of the best plan known, only helps to size them."""
        problem = self.costs.problem
        # Rows that will soon be too short are widened along with those that are.
        if (self.prices >= self.costs.rows.horizon).any():
            self.costs.widen(1.1 * self.prices >= self.costs.rows.horizon)
        bids = self._bids(self._strides(cost))
        prices_before, shares_before = self.prices.copy(), self.shares.copy()
        bound_before, trail, leash = self.bound, [self.limit_prices.copy()], self._leash()
        for step in range(1, _STEPS_IN_A_CLIMB + 1):
            offers, inertia = self._step(bids)
            self._step_shares(2 * offers - self.offers - problem.opening_costs, inertia, leash)
            self.offers = offers
            trail.append(self.limit_prices.copy())
            bound = problem.bound(
                self.prices, problem.choice(offers, trail[-1] if step < _STEPS_IN_A_CLIMB else None)
            )
            if bound > self.bound:
                self.bound = bound
                self._keep_as_best()
        self.latest_bound = bound
        share_travel = ((self.shares - shares_before) ** 2 * inertia).sum()
        self._tune(bids, np.abs(self.prices - prices_before), share_travel, rising=bound > bound_before)
        self._tune_limits(bids, np.diff(trail, axis=0))

    def _leash(self) -> Leash:
        limits, weights = self.costs.problem.limits, self.shares + 1e-9
        start, site, amount = limits.members
        row = np.repeat(np.arange(len(limits)), np.diff(start))
        total, counted = (
            np.bincount(row, each * weights[site], len(limits)) for each in (amount, amount > 0)
        )
        typical = np.divide(total, counted, out=np.ones(len(limits)), where=total > 0)
        longest = np.maximum(np.average(self.offers, weights=weights) / typical, np.abs(self.limit_prices))
        # A quota's price may have to be a whole opening cost, which short strides would never reach.
        is_quota = ~limits.table.per_copy & (np.arange(len(limits)) > 0)
        paces = np.where(is_quota, _AT_ONCE, self._limit_paces)
        longest = np.where(is_quota, np.inf, _LIMIT_DRIFT * longest)
        return Leash(start, site, amount, *limits.table[3:5], typical, paces, longest)

    def _step_shares(self, pull: Floats, inertia: Floats, leash: Leash) -> None:
        self._draw(self.shares, pull, inertia, leash)

    def _draw(self, shares: Floats, pull: Floats, inertia: Floats, leash: Leash) -> None:
        move_shares(
            shares, np.where(self.costs.problem.required, np.inf, pull), inertia, leash, self.limit_prices
        )

    def _bids(self, strides: Floats) -> _Bids:
        problem, size = self.costs.problem, len(strides)
        return _Bids(
            problem.weights, problem.links_needed, self.prices, strides, np.zeros(size), np.ones(size)
        )

    def _step(self, bids: _Bids) -> tuple[Floats, Floats]:
        rows = self.costs.rows
        parts = in_parallel(
            lambda span: _move_prices(rows, bids, self.shares, *span),
            spans(len(self.prices), len(rows.site), max(_PAIRS_IN_A_PART, 50 * len(self.shares))),
        )
        totals = sum(parts[1:], parts[0])
        return totals[:, 0].copy(), totals[:, 1].copy()

    def _strides(self, cost: float) -> Floats:
        rows, weights = self.costs.rows, self.costs.problem.weights
        lead = np.maximum(self.prices - rows.cost[rows.start[:-1]], 0.0)
        mean_lead = (weights * lead).sum() / weights.sum()
        if mean_lead == 0:
            mean_lead = (cost - self.bound if cost < np.inf else 1.0) / weights.sum()
        return np.minimum(self._pace * self._haste, _FASTEST_PACE) * (lead + _LEAST_LEAD * mean_lead)

    def _tune(self, bids: _Bids, moved: Floats, share_travel: float, rising: bool) -> None:
        """Hurry the prices that went one way throughout, and balance the travel of prices and shares."""
        strides = np.maximum(bids.stride / bids.rivals, np.finfo(float).tiny)
        steady = (moved > 0.9 * bids.path) & (moved > 0.05 * _STEPS_IN_A_CLIMB * strides)
        self._haste = np.clip(np.where(steady, 2.0, 0.5) * self._haste, 1.0, _FASTEST_PACE / _SLOWEST_PACE)
        price_travel = (bids.weight * moved * (moved / strides)).sum()
        if price_travel > 0 and share_travel > 0:
            factor = np.clip(0.7 * price_travel**0.25 / share_travel**0.25, 0.5, 2.0)
            # Prices that swing to and fro travel far too, and a faster pace would only widen the swing.
            factor = factor if rising else min(factor, 0.7)
            self._pace = float(np.clip(self._pace * factor, _SLOWEST_PACE, _FASTEST_PACE))

    def _tune_limits(self, bids: _Bids, steps: Floats) -> None:
        """The shares' totals say little while the prices move, so the limits' prices wait for them."""
        full_path = _STEPS_IN_A_CLIMB * (bids.weight * bids.stride / bids.rivals).sum()
        is_calm = (bids.weight * bids.path).sum() <= _CALM * full_path
        is_steady = np.abs(steps.sum(axis=0)) > 0.9 * np.abs(steps).sum(axis=0)
        paces = self._limit_paces * np.where(is_steady, 4.0, 0.5) * is_calm
        self._limit_paces = np.clip(paces, _SLOWEST_LIMIT_PACE, _FASTEST_LIMIT_PACE)


def _prices_that_pay_for(costs: PrunedCosts, service: Service, limit_prices: Floats | None) -> Floats:
    """Prices between the nearest and second-nearest open cost, at which each open site is just paid for."""
    problem, rows = costs.problem, costs.rows
    served = service.nearest >= 0
    dearest = rows.cost[rows.start[1:] - 1]
    floor = np.where(served, service.nearest_cost, dearest)
    # A point that only some sites can serve, as on an island, may have to pay all that its site is worth.
    reachable = problem.site_count if costs.core is None else len(costs.core)
    is_cut_off = (rows.horizon == np.inf) & (np.diff(rows.start) < reachable)
    ceiling = np.minimum(service.second_cost, np.where(problem.limits.are_set & ~is_cut_off, dearest, np.inf))
    room = np.where(served, ceiling - floor, 0.0)
    site_room = np.bincount(service.nearest[served], (problem.weights * room)[served], problem.site_count)
    due, open_count = problem.opening_costs, np.count_nonzero(service.is_open)
    if found := binding_limit(problem, service.is_open, site_room - due, np.min):
        # On a plane, service costs fall as the root of the count, which tells what one more site is worth.
        worth = (problem.weights * floor).sum() / (2 * open_count) - due[service.is_open].mean()
        if problem.required.sum() > problem.stand_ins:  # These may lie badly, so go by the others' surplus.
            worth = np.inf
        price = (
            worth / found.amounts[service.is_open].mean() if limit_prices is None else limit_prices[found.row]
        )
        due = due + found.amounts * min(found.price, max(price, 0.0))
    share = np.clip(due / np.maximum(site_room, np.maximum(np.abs(due), np.finfo(float).tiny)), 0.0, 1.0)
    share[problem.required] = 0.0  # It is open whether or not it is paid for.
    return np.minimum(floor + share[service.nearest] * room, rows.horizon)


class Binding(NamedTuple):
    row: int
    amounts: Floats
    price: float


def binding_limit(
    problem: Problem, copies: Flags | Ints | Floats, surplus: Floats, pick: Callable[[Floats], Any]
) -> Binding | None:
    """The limit that leaves the open sites with a surplus, and a price on it that would take that away."""
    chosen = (copies > 0) & ~problem.required
    if (
        not chosen.any()
        or (row := problem.limits.binding_row(copies, more=pick(surplus[chosen]) > 0)) is None
    ):
        return None
    amounts = problem.limits.amounts(row)
    chosen &= amounts > 0
    return Binding(row, amounts, float(pick(surplus[chosen] / amounts[chosen]))) if chosen.any() else None


@kernel
def _nearest_open_cost(rows: Rows, is_open: Flags) -> Floats:
    """Or the last cost of a row that holds no open site."""
    costs = np.zeros(len(rows.horizon))
    for point in range(len(costs)):
        for entry in range(rows.start[point], rows.start[point + 1]):
            costs[point] = rows.cost[entry]
            if is_open[rows.site[entry]]:
                break
    return costs


@kernel
def _move_prices(rows: Rows, bids: _Bids, shares: Floats, first: int, last: int) -> Floats:
    """Step these points' prices. Returns each site's offers, and the strides behind them (its inertia).

    Reads each row only as far as the price. No price passes its horizon, so the offers are complete.
    """
    totals = np.zeros((len(shares), 2))
    for point in range(first, last):
        start, end = np.uint64(rows.start[point]), np.uint64(rows.start[point + 1])
        price, weight, one = bids.price[point], bids.weight[point], np.uint64(1)
        # What lies a whole stride below the price is still below it after the step.
        low, rivals, covered, entry = price - bids.stride[point], 0, 0.0, start
        while entry < end and rows.cost[entry] < low:
            share = shares[np.uint32(rows.site[entry])]
            covered, rivals, entry = covered + share, rivals + (share > 0), entry + one
        fringe = entry
        while entry < end and rows.cost[entry] <= price:
            rivals, entry = rivals + (shares[np.uint32(rows.site[entry])] > 0), entry + one
        bids.rivals[point] = max(rivals, 1)
        stride = bids.stride[point] / max(rivals, 1)
        # Solve new price = price + stride x (its links - the shares of the sites below the new price).
        target, passed, entry = price + stride * (bids.links[point] - covered), max(low, 0.0), fringe
        while entry < end and rows.cost[entry] < target:
            passed = rows.cost[entry]
            target, entry = target - stride * shares[np.uint32(rows.site[entry])], entry + one
        new_price = min(max(target, passed), rows.horizon[point])
        bids.price[point] = new_price
        bids.path[point] += abs(new_price - price)
        inertia = weight * bids.stride[point]
        for reached in range(start, entry):
            site = np.uint32(rows.site[reached])
            totals[site, 0] += weight * (new_price - rows.cost[reached])
            totals[site, 1] += inertia
    return totals
