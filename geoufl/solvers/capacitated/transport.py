"""Sharing the points among given sites at least cost, by shortest paths over the graph of the sites.

Each site has a toll: the price of its capacity. Every point takes its cheapest sites, tolls included; then
load is passed from sites that have too much along the cheapest chains of points, and the tolls follow.
Any tolls will do for a start, and those of a like problem leave little to pass.
A site that is held at its minimum load has a toll below 0.
"""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints, SmallInts
from geoufl.numerics.kernels import kernel
from geoufl.solvers.pruning import Columns

# Running totals hold a load only to this share of the whole. So they are added up afresh, so often at most.
_DUST, _RECOUNTS = 1e-14, 3


class Network(NamedTuple):
    """Each point's pairs with the open sites, which are numbered afresh.

    A row ends with one more site, of unlimited room, that stands for all that the row leaves out.
    """

    start: Ints
    point: SmallInts
    site: SmallInts
    cost: Floats
    limit: Floats
    """The greatest share."""
    room: Floats
    """For each site."""
    leeway: Floats
    """For each site, the overload that is mere rounding."""
    weights: Floats
    loads: Floats
    needed: Ints
    least_shares: Floats
    least: Floats
    """For each site, its minimum load."""
    fine: float
    """For each unit by which a site falls short of it."""


@kernel
def open_pairs(
    columns: Columns, sites: Ints, copies: Ints, room: Floats, loads: Floats, beyond: Floats, split: bool
) -> tuple[Ints, SmallInts, SmallInts, Floats, Floats]:
    """The first fields of a Network. `beyond` is each point's cost at the last site."""
    start = np.ones(len(loads) + 1, np.int64)
    start[0] = 0
    for own in sites:
        for entry in range(columns.start[own], columns.start[own + 1]):
            start[columns.point[entry] + 1] += 1
    start = np.cumsum(start)
    ends, size = start[:-1].copy(), start[-1]
    point, site = np.empty(size, np.int32), np.empty(size, np.int32)
    cost, limit = np.empty(size), np.empty(size)
    for number in range(len(sites)):
        for entry in range(columns.start[sites[number]], columns.start[sites[number] + 1]):
            owner, most = columns.point[entry], float(copies[number])
            if not split and most * loads[owner] > room[number]:
                most = np.floor(room[number] / loads[owner])
            place = ends[owner]
            point[place], site[place], cost[place], limit[place] = owner, number, columns.cost[entry], most
            ends[owner] += 1
    for owner in range(len(loads)):
        place = ends[owner]
        point[place], site[place], cost[place], limit[place] = owner, len(sites), beyond[owner], np.inf
    return start, point, site, cost, limit


@kernel
def _cheapest_shares(net: Network, tolls: Floats, shares: Floats, held: Floats) -> float:
    """Returns what the points pay, tolls included."""
    paid = 0.0
    for point in range(len(net.loads)):
        lacking, has_load = float(net.needed[point]), net.loads[point] > 0
        while lacking > 0:
            best, least = np.uint64(0), np.inf
            for entry in range(np.uint64(net.start[point]), np.uint64(net.start[point + 1])):
                cost = net.cost[entry] + tolls[np.uint32(net.site[entry])] * has_load
                if cost < least and shares[entry] < net.limit[entry]:
                    best, least = np.uint64(entry), cost
            shares[best] = min(lacking, net.limit[best])
            lacking -= shares[best]
            held[net.site[best]] += shares[best] * net.loads[point]
            paid += shares[best] * net.weights[point] * least
    return paid


@kernel
def _recount(net: Network, shares: Floats, passed: Floats, excess: Floats) -> None:
    """Each site's excess by Neumaier's sum, which keeps light loads beside heavy ones."""
    excess[:-1], lost = -passed, np.zeros(len(passed))
    for entry in np.flatnonzero(shares):
        site, load = net.site[entry], shares[entry] * net.loads[net.point[entry]]
        total = excess[site] + load
        lost[site] += (
            (excess[site] - total) + load if abs(excess[site]) >= load else (load - total) + excess[site]
        )
        excess[site] = total
    excess[-1] = 0.0
    for site in range(len(passed)):
        over = excess[site] + lost[site]
        excess[site] = over if abs(over) > net.leeway[site] / 2 else 0.0
        excess[-1] -= excess[site]


@kernel
def transport(net: Network, first_tolls: Floats, cutoff: float) -> tuple[float, Floats, Floats, int]:
    """The least cost, each pair's share, the tolls, and the work done in pairs read.

    The cost is infinite if it cannot be below the cutoff.
    """
    count, size = len(net.room), len(net.site)
    sink = count  # Every site passes its load on to this node, up to its room.
    whole = (net.loads * net.needed).sum()
    room, dust = np.minimum(net.room, 2 * whole), _DUST * whole
    least = np.minimum(net.least, room)
    tolls, excess, passed = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count)
    for site in range(count):
        lowest, highest = -net.fine if least[site] else 0.0, np.inf if room[site] < whole else 0.0
        tolls[site] = min(max(first_tolls[site], lowest), highest)
    shares = np.zeros(size)
    floor = _cheapest_shares(net, tolls, shares, excess)
    for site in range(count):
        passed[site] = room[site] if tolls[site] > 0 else min(excess[site], room[site])
        passed[site] = least[site] if tolls[site] < 0 else max(passed[site], least[site])
        floor -= tolls[site] * passed[site]
        excess[site] -= passed[site]
    excess[sink] = -excess.sum()
    if floor >= cutoff:
        return np.inf, shares, tolls[:count], size

    # Each site's pairs in use, as a linked list; -2 marks a pair that is in none.
    head, following = np.full(count, -1), np.full(size, -2, np.int32)
    arc_start = np.zeros(count + 1, np.int64)
    for entry in range(size - 1, -1, -1):
        site, point = net.site[entry], net.point[entry]
        arc_start[site + 1] += net.start[point + 1] - net.start[point]
        if shares[entry] > 0 and net.loads[point] > 0:
            following[entry], head[site] = head[site], entry
    arc_start = np.cumsum(np.minimum(arc_start, count))
    # An arc is the cheapest way to pass load between two sites: a pair that is left, and one that is taken.
    arc_cost, arc_pairs = np.empty(arc_start[-1]), np.empty((arc_start[-1], 2), np.int64)
    arc_end, slot = np.full(count, -1), np.full(count, -1)
    distance, before, arc_in = np.empty(count + 1), np.empty(count + 1, np.int64), np.full(count + 1, -1)
    is_settled, frontier = np.empty(count + 1, np.bool_), np.empty(count + 1, np.int64)
    work, recounts = 2 * size, _RECOUNTS
    for _ in range(20 * size + 100):
        source = int(np.argmax(excess))
        if excess[source] <= dust and recounts:
            _recount(net, shares, passed, excess)
            source, dust = int(np.argmax(excess)), 0.0
            recounts = recounts - 1 if excess[source] > 0 else 0
        if excess[source] <= dust:
            fines = net.fine * np.maximum(net.least - passed, 0.0).sum()
            return (shares * net.cost * net.weights[net.point]).sum() + fines, shares, tolls[:count], work
        distance[:], is_settled[:] = np.inf, False
        distance[source], frontier[0], waiting, node = 0.0, source, 1, source
        while waiting:
            nearest = 0
            for place in range(1, waiting):
                if distance[frontier[place]] < distance[frontier[nearest]]:
                    nearest = place
            node, waiting = frontier[nearest], waiting - 1
            frontier[nearest], is_settled[node] = frontier[waiting], True
            if excess[node] < 0:
                break
            if node != sink and arc_end[node] < 0:
                end, entry, previous = arc_start[node], head[node], -1
                while entry >= 0:
                    after = following[entry]
                    if shares[entry] > 0:
                        point, previous, own = net.point[entry], entry, net.cost[entry]
                        for taken in range(net.start[point], net.start[point + 1]):
                            other, cost = net.site[taken], net.cost[taken] - own
                            arc = slot[other]
                            if (arc < 0 or cost < arc_cost[arc]) and shares[taken] < net.limit[taken]:
                                if arc < 0:
                                    arc, slot[other], end = end, end, end + 1
                                arc_cost[arc], arc_pairs[arc, 0], arc_pairs[arc, 1] = cost, entry, taken
                        work += net.start[point + 1] - net.start[point]
                    elif previous < 0:
                        head[node], following[entry] = after, -2
                    else:
                        following[previous], following[entry] = after, -2
                    entry = after
                arc_end[node] = end
                for arc in range(arc_start[node], end):
                    slot[net.site[arc_pairs[arc, 1]]] = -1
            ways = count if node == sink else arc_end[node] - arc_start[node] + 1
            work += ways + waiting
            for way in range(ways):
                if node == sink:
                    other, arc, cost = way, -1, net.fine if passed[way] > 0 else np.inf
                    cost = 0.0 if passed[way] > least[way] else cost
                elif way == 0:
                    other, arc, cost = sink, -1, 0.0 if passed[node] < room[node] else np.inf
                    cost = -net.fine if passed[node] < least[node] else cost
                else:
                    arc = arc_start[node] + way - 1
                    other, cost = net.site[arc_pairs[arc, 1]], arc_cost[arc]
                cost = distance[node] + max(cost + tolls[other] - tolls[node], 0.0)
                if cost < distance[other] and not is_settled[other]:
                    if distance[other] == np.inf:
                        frontier[waiting], waiting = other, waiting + 1
                    distance[other], before[other], arc_in[other] = cost, node, arc
        if excess[node] >= 0:  # Nothing lacks load, so this excess is rounding.
            excess[source] = 0.0
            continue
        target, shift = node, max(distance[node] - distance[sink], 0.0)
        for node in range(count + 1):
            rise = max(distance[target] - distance[node], 0.0)
            floor += rise * excess[node]
            tolls[node] += rise - shift
        if floor >= cutoff:
            break
        amount, node = min(excess[source], -excess[target]), target
        while node != source:
            if node == sink:
                site = before[node]
                amount = min(
                    amount, (least[site] if passed[site] < least[site] else room[site]) - passed[site]
                )
            elif before[node] == sink:
                amount = min(amount, passed[node] - least[node] * (passed[node] > least[node]))
            else:
                left, taken = arc_pairs[arc_in[node], 0], arc_pairs[arc_in[node], 1]
                most = min(shares[left], net.limit[taken] - shares[taken])
                amount = min(amount, most * net.loads[net.point[left]])
            node = before[node]
        excess[source], excess[target], node = excess[source] - amount, excess[target] + amount, target
        while node != source:
            if node == sink:
                site = before[node]
                stop = least[site] if passed[site] < least[site] else room[site]
                passed[site] = stop if amount >= stop - passed[site] else passed[site] + amount
            elif before[node] == sink:
                stop = least[node] * (passed[node] > least[node])
                passed[node] = stop if amount >= passed[node] - stop else passed[node] - amount
            else:
                left, taken = arc_pairs[arc_in[node], 0], arc_pairs[arc_in[node], 1]
                point = net.point[left]
                for entry in range(net.start[point], net.start[point + 1]):
                    if shares[entry] > 0 or entry == taken:
                        arc_end[net.site[entry]] = -1
                share, crumb = amount / net.loads[point], min(_DUST, net.least_shares[point] / 2)
                is_spent = shares[left] - share <= crumb * shares[left] or shares[left] - share <= crumb / 2
                shares[left] = 0.0 if is_spent else shares[left] - share
                is_full = net.limit[taken] - shares[taken] - share <= crumb / 2
                shares[taken] = net.limit[taken] if is_full else shares[taken] + share
                if following[taken] == -2:
                    following[taken], head[node] = head[node], taken
            node = before[node]
    return np.inf, shares, tolls[:count], work
