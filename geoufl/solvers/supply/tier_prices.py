"""A bound for two tiers with capacities: the Lagrangian relaxation of the demand and of each site's balance.

Each point pays a price, and each site pays one for what it draws. A site or supplier then takes the best
offers up to its capacity, and each tier opens the cheapest set that can hold all the demand: a knapsack.
"""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.capacitated.knapsack import fill
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.room import common_step

# A knapsack counts the demand in at most so many steps. Capacities are rounded up to them.
_MOST_STEPS = 8192
# The newest slope's part in the direction, as in Barahona and Anbil's volume algorithm.
_NEWEST = 0.05
# The pace grows after a step that rose, and shrinks after so many in a row that did not.
_FASTER, _SLOWER, _PATIENCE = 1.1, 0.66, 20
_FIRST_PACE, _LEAST_PACE = 0.1, 1e-5


class Tiers(NamedTuple):
    """A facility is a site or a supplier. The sites come first."""

    outbound: Floats
    """Sites by points, for one unit."""
    inbound: Floats
    """Suppliers by sites."""
    weights: Floats
    opening_costs: Floats
    room: Floats
    """Above 0, and no more than all the demand."""

    @property
    def sites(self) -> slice:
        return slice(0, len(self.outbound))

    @property
    def suppliers(self) -> slice:
        return slice(len(self.outbound), len(self.room))

    def terms(self, prices: Floats, usable: Flags | bool = True) -> tuple[Floats, Floats, Floats]:
        """Each facility's opening cost less its offers, and what each site and each supplier would ship.

        The prices are the points' and then the sites'. Only the `usable` sites make offers.
        """
        paid, drawn = np.split(prices, [len(self.weights)])
        room, free = self.room[self.sites], np.zeros(len(self.inbound))
        to_sites, served = _take(self.outbound, paid, drawn, self.weights, room)
        to_suppliers, shipped = _take(self.inbound, drawn, free, room * usable, self.room[self.suppliers])
        return self.opening_costs - np.append(to_sites, to_suppliers), served, shipped

    def cheapest_cover(self, terms: Floats) -> Flags:
        """No facilities with room in each tier for all the demand have a smaller sum of terms."""
        total, chosen = self.weights.sum(), terms <= 0
        for tier in self.sites, self.suppliers:
            room, others = self.room[tier], np.flatnonzero(~chosen[tier])
            if (lack := total * (1 - ROUNDING) - room[chosen[tier]].sum()) > 0:
                step = max(common_step(room), total / _MOST_STEPS)
                sizes = np.ceil(room[others] / step).astype(np.int64)
                chosen[tier][others] = _cover(terms[tier][others], sizes, int(np.ceil(lack / step)))
        return chosen


class TierPrices:
    """The best prices so far, with their bound and terms."""

    def __init__(self, tiers: Tiers, prices: Floats) -> None:
        self._tiers, self.prices, self._pace, self._idle = tiers, prices, _FIRST_PACE, 0
        self._amounts = np.append(tiers.weights, tiers.room[tiers.sites])
        self.bound, self.terms, self._direction = self._at(prices)

    @property
    def has_stalled(self) -> bool:
        return self._pace < _LEAST_PACE

    def _at(self, prices: Floats) -> tuple[float, Floats, Floats]:
        tiers = self._tiers
        terms, served, shipped = tiers.terms(prices)
        chosen = tiers.cheapest_cover(terms)
        lack = tiers.weights - served[chosen[tiers.sites]].sum(axis=0)
        undrawn = served.sum(axis=1) * chosen[tiers.sites] - shipped[chosen[tiers.suppliers]].sum(axis=0)
        paid = (tiers.weights * prices[: len(lack)]).sum()
        return float(paid + terms[chosen].sum()), terms, np.append(lack, undrawn)

    def without_covers(self) -> tuple[Floats, Floats]:
        """Prices of the points and the suppliers for the plain bound, in which each facility pays its way."""
        tiers, rises = self._tiers, []
        for tier in tiers.sites, tiers.suppliers:
            room, rates = tiers.room[tier], self.terms[tier] / tiers.room[tier]
            order = np.argsort(rates)
            last = np.searchsorted(np.cumsum(room[order])[:-1], tiers.weights.sum())
            rises.append(max(rates[order[last]], 0.0))
        paid, own = self.prices[: len(tiers.weights)], tiers.suppliers
        offers = tiers.opening_costs[own] - self.terms[own] + rises[1] * tiers.room[own]
        return paid + sum(rises), np.maximum(offers, tiers.opening_costs[own]) / tiers.room[own]

    def step(self, cost: float) -> None:
        """`cost` is that of a plan."""
        way = self._direction / self._amounts
        length = self._pace * (cost - self.bound) / ((way * self._direction).sum() or np.inf)
        prices = self.prices + length * way
        bound, terms, slope = self._at(prices)
        self._direction += _NEWEST * (slope - self._direction)
        if bound > self.bound:
            self.prices, self.bound, self.terms, self._idle = prices, bound, terms, 0
            self._pace = min(self._pace * _FASTER, 2.0)
        else:
            self._idle += 1
            self._pace *= _SLOWER if self._idle % _PATIENCE == 0 else 1.0


@kernel
def _take(
    costs: Floats, prices: Floats, fees: Floats, amounts: Floats, room: Floats
) -> tuple[Floats, Floats]:
    """For each row, the worth of the best offers that it has room for, and how much it takes of each."""
    offers, taken = np.zeros(len(room)), np.zeros(costs.shape)
    gains, takers = np.empty(len(prices)), np.empty(len(prices), np.int32)
    for row in range(len(room)):
        first = last = int(np.int64(0))  # A literal 0 would compile `fill` again.
        for column in range(len(prices)):
            gains[last], takers[last] = prices[column] - costs[row, column] - fees[row], column
            last += gains[last] > 0
        offers[row], _, whole, tied, part = fill(gains, takers, amounts, first, last, room[row])
        for place in range(tied):
            taken[row, takers[place]] = amounts[takers[place]] * (1.0 if place < whole else part)
    return offers, taken


@kernel
def _cover(costs: Floats, sizes: Ints, need: int) -> Flags:
    """The cheapest items whose sizes add up to the need or more, by dynamic programming."""
    least, chosen = np.empty((len(costs) + 1, need + 1)), np.zeros(len(costs), np.bool_)
    least[0], least[0, 0] = np.inf, 0.0
    for item in range(len(costs)):
        before, after, size, cost = least[item], least[item + 1], min(sizes[item], need), costs[item]
        for amount in range(size):
            after[amount] = min(before[amount], cost)
        without, written = before[size:], after[size:]
        for amount in range(len(written)):
            written[amount] = min(without[amount], before[amount] + cost)
    for item in range(len(costs) - 1, -1, -1):
        if least[item + 1, need] < least[item, need]:
            chosen[item], need = True, max(need - sizes[item], 0)
    return chosen
