"""From shares to whole links: round them, then anneal with shifts, swaps and ejection chains.

A load above the room or below the minimum is allowed at a fine, which grows for as long as it lasts.
Only the pairs that the tolls make nearly as cheap as a point's best take part.
"""

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import inline_kernel, kernel
from geoufl.solvers.capacitated.allocations import Allocation
from geoufl.solvers.capacitated.transport import Network

# So many spare pairs take part for each open site, and at the least.
_PAIRS_TO_A_SITE, _FEWEST_PAIRS = 25, 300
# The heat falls by this factor, from about what the rounding of one point costs.
_COOLING = 300.0
# The most points that one move shifts.
_LONGEST_CHAIN = 4
# A running total may miss a minimum load by this share of it.
_ROUNDING = 1e-13


def whole_shares(
    allocation: Allocation, sweeps: int, random: np.random.Generator, spare: float
) -> Floats | None:
    """The best whole shares found that fit, if any. No pair is tried that alone adds more than `spare`."""
    net, shares = allocation.net, allocation.shares
    rounded, is_split = _rounded(net, shares), np.zeros(len(shares), np.bool_)
    is_split[allocation.parts] = True
    if not is_split.any():
        return rounded
    tolled, is_used = net.cost + allocation.tolls[net.site], is_split | (rounded > 0)
    prices = np.maximum.reduceat(tolled * is_used, net.start[:-1])
    regret = np.maximum(tolled - prices[net.point], 0.0) * net.loads[net.point]
    is_real = (net.site < len(net.room) - 1) & (net.limit > 0) & (net.loads[net.point] > 0)
    others = np.flatnonzero(is_real & ~is_used & (regret <= spare))
    most = max(_PAIRS_TO_A_SITE * len(net.room), _FEWEST_PAIRS) * (1 if spare < np.inf else 4)
    if len(others) > most:
        others = others[np.argpartition(regret[others], most)[:most]]
    takes_part = is_split & is_real
    takes_part[others] = True
    is_free = np.bincount(net.point[takes_part], minlength=len(net.loads)) > 0
    entries = np.flatnonzero(takes_part | (is_free[net.point] & is_used))
    free_points = np.flatnonzero(is_free)
    links = np.repeat(entries, rounded[entries].astype(np.int64))
    typical_toll = float(np.abs(allocation.signed_tolls).max()) or float(net.cost[entries].max()) or 1.0
    heat = float(np.median(net.loads[free_points])) * typical_toll * 0.3
    fines = np.abs(allocation.signed_tolls)
    first = np.searchsorted(net.point[entries], np.arange(len(net.loads) + 1))
    best = _anneal(
        net, rounded.copy(), links.copy(), entries, first, fines, typical_toll, heat, sweeps, random
    )
    if not len(best):
        return None
    rounded[entries] = 0.0
    return rounded + np.bincount(best, minlength=len(rounded))


@kernel
def _rounded(net: Network, shares: Floats) -> Floats:
    """Each point keeps its largest parts."""
    rounded = np.floor(shares)
    for point in range(len(net.loads)):
        first, last, lacking = net.start[point], net.start[point + 1], float(net.needed[point])
        for entry in range(first, last):
            lacking -= rounded[entry]
        for _ in range(int(lacking)):
            best = first
            for entry in range(first, last):
                if shares[entry] - rounded[entry] > shares[best] - rounded[best]:
                    best = entry
            rounded[best] += 1
    return rounded


@kernel
def _anneal(
    net: Network,
    shares: Floats,
    links: Ints,
    entries: Ints,
    first: Ints,
    tolls: Floats,
    first_fine: float,
    heat: float,
    sweeps: int,
    random: np.random.Generator,
) -> Ints:
    """Each link is at one of its point's entries. Returns the best links that fit, or none."""
    count = len(net.room)
    over, fines = -(net.room + net.leeway / 2), np.full(count, 0.3 * first_fine)
    lowest = np.full(count, -np.inf)  # Of `over`, at the minimum load.
    whole = (net.loads * net.needed).sum()
    for site in range(count):
        if net.least[site]:
            over[site] = max(over[site], -2 * whole)
            lowest[site] = over[site] + net.least[site] * (1 - _ROUNDING)
    for entry in range(len(shares)):
        over[net.site[entry]] += shares[entry] * net.loads[net.point[entry]]
    # Each site's links, in a stretch with room for all that could come.
    start, place_of = np.zeros(count + 1, np.int64), np.empty(len(links), np.int64)
    for entry in entries:
        start[net.site[entry] + 1] += net.needed[net.point[entry]]
    start = np.cumsum(start)
    members, ends = np.empty(start[-1], np.int64), start[:-1].copy()
    for link in range(len(links)):
        site = net.site[links[link]]
        members[ends[site]], place_of[link] = link, ends[site]
        ends[site] += 1
    best, least, cost, overloaded = links[:0].copy(), np.inf, 0.0, ((over > 0) | (over < lowest)).sum()
    if not overloaded:
        best, least = links.copy(), 0.0
    chain, targets = np.empty(_LONGEST_CHAIN, np.int64), np.empty(_LONGEST_CHAIN, np.int64)
    saved = np.empty((_LONGEST_CHAIN, 2))
    state = np.uint64(random.random() * 2**53)
    for sweep in range(sweeps):
        for trial in range(len(entries)):
            link, length, change, dearer, now = trial % len(links), 0, 0.0, 0.0, overloaded
            allowed, home, accepted = -heat * np.log(1 - random.random()), net.site[links[link]], False
            while length < _LONGEST_CHAIN and not accepted:
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                draw, other_draw = (
                    np.int64(state >> np.uint64(44)),
                    np.int64(state >> np.uint64(24)) & 0xFFFFF,
                )
                left = links[link]
                point = net.point[left]
                low, high = first[point], first[point + 1]
                taken = entries[low + (draw * (high - low - 1) >> 20)]
                taken = entries[high - 1] if taken == left else taken
                if length and draw & 1:  # Half the time, try to close the chain where it began.
                    for place in range(low, high):
                        taken = entries[place] if net.site[entries[place]] == home else taken
                if taken == left or shares[taken] >= net.limit[taken]:
                    break
                old, new, load = net.site[left], net.site[taken], net.loads[point]
                chain[length], targets[length] = link, taken
                saved[length, 0], saved[length, 1] = over[old], over[new]
                step = load * (net.cost[taken] - net.cost[left])
                change += step
                for end, more in ((old, -load), (new, load)):
                    before, after = _off(over[end], lowest[end]), _off(over[end] + more, lowest[end])
                    change += (tolls[end] + fines[end]) * (after - before)
                    now += int(after > 0) - int(before > 0)
                    over[end] += more
                shares[left], shares[taken] = shares[left] - 1, shares[taken] + 1
                dearer, length, accepted = dearer + step, length + 1, change <= allowed
                if (over[new] <= 0 and over[home] >= lowest[home]) or ends[new] == start[new]:
                    break
                link, is_repeated = members[start[new] + (other_draw * (ends[new] - start[new]) >> 20)], False
                for earlier in range(length):
                    is_repeated |= chain[earlier] == link
                if is_repeated:
                    break
            for back in range(length - 1, -1, -1):
                link, taken = chain[back], targets[back]
                left = links[link]
                old, new = net.site[left], net.site[taken]
                if accepted:
                    ends[old] -= 1
                    members[place_of[link]] = members[ends[old]]
                    place_of[members[ends[old]]] = place_of[link]
                    members[ends[new]], place_of[link], links[link] = link, ends[new], taken
                    ends[new] += 1
                else:
                    shares[left], shares[taken] = shares[left] + 1, shares[taken] - 1
                    over[old], over[new] = saved[back, 0], saved[back, 1]
            if accepted:
                cost, overloaded = cost + dearer, now
                if not overloaded and cost < least - 1e-9 * heat:
                    best, least = links.copy(), cost
        heat *= _COOLING ** (-1 / sweeps)
        relief = 0.97 if sweep < 0.8 * sweeps else 1.0
        for site in range(count):
            fine = fines[site] * (1.3 if _off(over[site], lowest[site]) else relief)
            fines[site] = min(max(fine, 0.01 * first_fine), 1e6 * first_fine)
    return best


@inline_kernel
def _off(over: float, lowest: float) -> float:
    """How far a load is above its room or below its minimum."""
    return max(lowest - over if over < lowest else over, 0.0)
