"""Adding, dropping and relocating sites, each move priced with the tolls before it is tried.

With the other tolls held and the new site's set by its knapsack, a move's price is a bound on what it
changes. So few moves need their transport problem solved.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.capacitated.allocations import Allocation, Allocator
from geoufl.solvers.capacitated.knapsack import fill
from geoufl.solvers.capacitated.transport import Network
from geoufl.solvers.limits import allowed_moves
from geoufl.solvers.pruning import Columns

# For each closed site, so many open ones are priced as the one that it replaces.
_RIVALS = 4
# The best opening in each of so many districts is paired with every closing.
_DISTRICTS = 3
# Copies are also added and dropped by powers of this.
_STRIDE = 8.0


class Move(NamedTuple):
    closed: int
    """-1 if none is."""
    fewer: int
    opened: int
    more: int
    toll: float
    """The opened site's, for a start."""
    home: int
    """The open site nearest to the opened one."""

    def applied(self, copies: Ints) -> Ints:
        moved = copies.copy()
        moved[self.closed] -= self.fewer
        moved[self.opened] += self.more
        return moved


def promising_moves(allocator: Allocator, allocation: Allocation, cutoff: float) -> Iterator[Move]:
    """The moves that might bring the cost below the cutoff, likeliest first."""
    problem, net, sites = allocator.problem, allocation.net, np.flatnonzero(allocation.copies)
    opening, tolls, own = problem.opening_costs, allocation.signed_tolls, allocation.copies[sites]
    prices, fallbacks, owners, losses = _margins(net, tolls)
    one_copy = tolls[:-1] * np.where(tolls[:-1] > 0, allocator.capacity[sites], 0.0) - opening[sites]
    relief = (np.minimum(tolls, 0.0) * net.least)[:-1]
    drops = np.where(problem.required[sites], np.inf, losses[:-1] + one_copy * own + relief)
    room = np.where(allocation.copies > 0, -1.0, allocator.capacity)
    table, homes = _priced_openings(
        allocator.costs.columns,
        net,
        prices,
        fallbacks,
        owners,
        drops,
        own,
        room,
        allocator.least,
        opening,
        problem.copy_limits,
    )
    allocator.work += 2 * len(allocator.costs.rows.site)
    table[:, 1] = np.append(sites, -1)[table[:, 1].astype(np.int64)]
    parts = [table]

    def add(*columns: Floats | Ints | float) -> None:
        parts.append(np.column_stack(np.broadcast_arrays(*columns)))

    def allowed(moves: Floats | Ints) -> Flags:
        limits = problem.limits
        return allowed_moves(
            limits.table,
            limits.totals(allocation.copies),
            allocation.copies,
            moves.astype(np.int64, order="C"),
        )

    homes, openings = np.append(sites, -1)[homes], table[table[:, 1] < 0]
    openings = openings[np.argsort(openings[:, 0], kind="stable")]
    firsts = np.sort(np.unique(homes[openings[:, 3].astype(np.int64)], return_index=True)[1])
    for price, _, _, *opened in openings[firsts[:_DISTRICTS]]:
        add(price + drops, sites, own, *opened)
    if len(sites) > 1:
        add(drops, sites, own, -1, 0, 0.0)
    if problem.max_copies is not None:
        may_grow, may_shrink = own < problem.copy_limits[sites], own > 1
        backups = -losses[:-1] * problem.has_backups  # A further copy may take second links too.
        add((backups - one_copy)[may_grow], -1, 0, sites[may_grow], 1, 0.0)
        add(one_copy[may_shrink], sites[may_shrink], 1, -1, 0, 0.0)
        # Where copies are tiny, one at a time would take for ever.
        for step in _STRIDE ** np.arange(1, np.log(problem.copy_limits[sites].max()) // np.log(_STRIDE)):
            grows = own + step <= problem.copy_limits[sites]
            add(-step * one_copy[grows], -1, 0, sites[grows], step, 0.0)
            add(step * one_copy[own > step], sites[own > step], step, -1, 0, 0.0)
        leaving = np.where(
            may_shrink,
            one_copy,
            np.where(allowed(np.column_stack([sites, own, 0 * own - 1, 0 * own])), drops, np.inf),
        )
        for rival in np.argsort(leaving)[:_RIVALS]:
            others = may_grow & (sites != sites[rival])
            add(leaving[rival] - one_copy[others], sites[rival], 1, sites[others], 1, 0.0)
    table = np.concatenate(parts)
    table = table[(table[:, 0] < cutoff - allocation.cost) & allowed(table[:, 1:5])]
    for _, closed, fewer, opened, more, toll in table[np.argsort(table[:, 0], kind="stable")]:
        yield Move(int(closed), int(fewer), int(opened), int(more), toll, int(homes[int(opened)]))


@kernel
def _margins(net: Network, tolls: Floats) -> tuple[Floats, Floats, Ints, Floats]:
    """With tolls: each point's dearest link, next best and sites; and what each site's points would lose."""
    size = len(net.loads)
    prices, fallbacks, losses = np.zeros(size), np.zeros(size), np.zeros(len(tolls))
    owners, chosen = np.full((size, net.needed.max()), -1), np.empty(net.needed.max(), np.int64)
    for point in range(size):
        lacking, held, has_load = float(net.needed[point]), 0, net.loads[point] > 0
        while True:
            best, least = net.start[point + 1] - 1, net.cost[net.start[point + 1] - 1]
            for entry in range(net.start[point], net.start[point + 1] - 1):
                cost = net.cost[entry] + tolls[net.site[entry]] * has_load
                if cost < least and net.limit[entry] > 0:
                    is_new = True
                    for rank in range(held):
                        is_new &= chosen[rank] != entry
                    if is_new:
                        best, least = entry, cost
            if lacking <= 0:
                break
            chosen[held], owners[point, held], prices[point] = best, net.site[best], least
            lacking, held = lacking - net.limit[best], held + 1
        fallbacks[point] = least
        for rank in range(held):
            site = owners[point, rank]
            losses[site] += net.weights[point] * (least - net.cost[chosen[rank]] - tolls[site] * has_load)
    return prices, fallbacks, owners, losses


@kernel
def _priced_openings(
    columns: Columns,
    net: Network,
    prices: Floats,
    fallbacks: Floats,
    owners: Ints,
    drops: Floats,
    copies: Ints,
    capacity: Floats,
    least_loads: Floats,
    opening_costs: Floats,
    copy_limits: Floats,
) -> tuple[Floats, Ints]:
    """A row for each move that opens a site (its price, then a Move's fields), and each site's home.

    Open sites have capacity -1.
    """
    homes = np.full(len(capacity), -1)
    table, size = np.empty((len(capacity) * (_RIVALS + 1), 6)), 0
    near, gains = np.empty(len(prices), np.int64), np.empty(len(prices))
    points, hopes = np.empty(len(prices), np.int32), np.empty(len(drops) + 1)
    for site in range(len(capacity)):
        if capacity[site] < 0:
            continue
        hopes[:-1], reached, least = drops, 0, np.inf
        hopes[-1] = np.inf
        for entry in range(columns.start[site], columns.start[site + 1]):
            point, cost = columns.point[entry], columns.cost[entry]
            if cost < least:
                least, homes[site] = cost, owners[point, 0]
            if cost < fallbacks[point] or least_loads[site]:
                near[reached], reached = entry, reached + 1
            if cost < fallbacks[point]:
                regained = net.weights[point] * (fallbacks[point] - max(cost, prices[point]))
                for rank in range(owners.shape[1]):
                    hopes[owners[point, rank]] -= regained
        rival = -2
        if homes[site] >= 0 and hopes[homes[site]] < np.inf:
            hopes[homes[site]] = -np.inf
        for _ in range(_RIVALS + 1):
            more, bids, worth, load = 1.0, 0, 0.0, 0.0
            losers = len(gains)  # They are listed from the far end.
            for place in range(reached):
                point, is_own = columns.point[near[place]], False
                for rank in range(owners.shape[1]):
                    is_own |= owners[point, rank] == rival
                gain = (fallbacks[point] if is_own else prices[point]) - columns.cost[near[place]]
                if gain > 0 and net.loads[point] > 0:
                    gains[bids], points[bids], bids = gain, point, bids + 1
                    load += net.loads[point]
                elif gain > 0:
                    worth += net.weights[point] * gain
                elif least_loads[site]:
                    losers -= 1
                    gains[losers], points[losers] = gain, point
            if rival >= 0 and copy_limits[site] > 1 and capacity[site] > 0:
                enough = np.ceil(min(load, net.room[rival]) / capacity[site] - 1e-9)
                more = min(max(enough, min(copies[rival], owners.shape[1])), copy_limits[site])
            if opening_costs[site] == 0:
                more = copy_limits[site]
            taken, toll, _, _, _ = fill(gains, points, net.loads, 0, bids, more * capacity[site])
            if load < least_loads[site]:
                lost, toll, _, _, _ = fill(
                    gains, points, net.loads, losers, len(gains), least_loads[site] - load
                )
                taken += lost
            price = more * opening_costs[site] - worth - taken + (drops[rival] if rival >= 0 else 0.0)
            table[size, 0], table[size, 1], table[size, 2] = (
                price,
                max(rival, -1),
                copies[rival] if rival >= 0 else 0,
            )
            table[size, 3], table[size, 4], table[size, 5] = site, more, toll
            size, rival = size + 1, int(np.argmin(hopes))
            if hopes[rival] == np.inf:
                break
            hopes[rival] = np.inf
    return table[:size], homes
