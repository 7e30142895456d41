"""For given sites, moving links until each has its minimum: an auction, a repair, and then a descent."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import inline_kernel, kernel
from geoufl.solvers.links import Pairs
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import Columns, transpose
from geoufl.solvers.rows.sorted_rows import Rows

# The auction has so many sweeps at most. Its least bid starts at this share of the mean cost, and grows.
_SWEEPS, _FIRST_BID, _BID_GROWTH = 60, 0.002, 1.07
# In it, a site passes over a link that would overfill it by more than this share of its minimum.
_OVERFILL = 0.03
_DESCENTS = 4


class _Plan(NamedTuple):
    start: Ints
    """Point i has the links from start[i] to start[i + 1]."""
    site: Ints
    cost: Floats
    load: Floats
    movable: Flags
    held: Floats
    """This and the rest are by site."""
    least: Floats
    room: Floats
    discount: Floats


def topped_up(
    problem: Problem, least: Floats, rows: Rows, copies: Ints, pairs: Pairs, costs: Floats
) -> tuple[Pairs, float]:
    """New pairs within the rows, and the plan's cost: infinite if a site stays short. Pairs are by point."""
    loads, size = problem.loads[pairs.point] * pairs.share, problem.site_count
    room = np.full(size, np.inf) if problem.capacity is None else problem.capacity * np.maximum(copies, 1)
    plan = _Plan(
        np.searchsorted(pairs.point, np.arange(problem.point_count + 1)),
        pairs.site.astype(np.int64),
        costs.copy(),
        loads,
        (pairs.share <= 1) & (loads > 0),
        np.bincount(pairs.site, loads, size).astype(np.float64),
        least * (copies > 0),
        room,
        np.zeros(size),
    )
    bid = _FIRST_BID * (float(loads @ costs / (loads.sum() or 1.0)) or float(rows.cost.mean()) or 1.0)
    _rebalance(plan, rows, transpose(rows, size), bid)
    cost = problem.opening_costs @ copies + plan.load @ plan.cost
    return pairs._replace(site=plan.site), float(cost) if (plan.held >= plan.least).all() else np.inf


@kernel
def _rebalance(plan: _Plan, rows: Rows, columns: Columns, bid: float) -> None:
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS:
            plan.discount[:] = 0.0
        for site in range(len(plan.held)):
            if plan.held[site] < plan.least[site]:
                _fill(plan, columns, site, bid, sweep < _SWEEPS)
        bid *= _BID_GROWTH
    for _ in range(_DESCENTS):
        for point in range(len(rows.horizon)):
            for entry in range(rows.start[point], rows.start[point + 1]):
                link = _dearest_link(plan, point, rows.site[entry], False)
                if link >= 0 and rows.cost[entry] < plan.cost[link]:
                    _move(plan, link, rows.site[entry], rows.cost[entry])
                elif rows.cost[entry] >= plan.cost[plan.start[point + 1] - 1]:
                    break


@kernel
def _fill(plan: _Plan, columns: Columns, site: int, bid: float, is_auction: bool) -> None:
    """In the auction a site may leave another short, which then bids in its turn."""
    first, size = columns.start[site], columns.start[site + 1] - columns.start[site]
    losses, links, lack = np.full(size, np.inf), np.empty(size, np.int64), plan.least[site] - plan.held[site]
    for place in range(size):
        link = links[place] = _dearest_link(plan, columns.point[first + place], site, is_auction)
        if link >= 0:
            loss = columns.cost[first + place] - plan.cost[link] + plan.discount[plan.site[link]]
            losses[place] = (loss - plan.discount[site]) * (
                1.0 if is_auction else max(plan.load[link] / lack, 1.0)
            )
    low, high, base = -np.inf, 4 * bid, plan.discount[site]
    while low < np.inf:  # Band by band, as the first few mostly do.
        band = np.flatnonzero((losses >= low) & (losses < high))
        for place in band[np.argsort(losses[band])]:
            link = links[place]
            after, donor = plan.held[site] + plan.load[link], plan.site[link]
            if is_auction:
                is_fit = after <= plan.least[site] * (1 + _OVERFILL)
            else:
                is_fit = plan.held[donor] - plan.load[link] >= plan.least[donor]
            if is_fit and after <= plan.room[site]:
                _move(plan, link, site, columns.cost[first + place])
                if is_auction:
                    plan.discount[site] = base + max(losses[place], 0.0) + bid
                if after >= plan.least[site]:
                    return
        low, high = high, 4 * high if high < 1e3 * bid else np.inf


@inline_kernel
def _dearest_link(plan: _Plan, point: int, site: int, may_leave_short: bool) -> int:
    """Of the point's links that could move to this site; -1 if none can."""
    best, dearest = -1, -np.inf
    for link in range(plan.start[point], plan.start[point + 1]):
        donor = plan.site[link]
        if donor == site:
            return -1
        can_go = plan.movable[link] and plan.held[site] + plan.load[link] <= plan.room[site]
        can_go &= may_leave_short or plan.held[donor] - plan.load[link] >= plan.least[donor]
        if can_go and plan.cost[link] - plan.discount[donor] > dearest:
            best, dearest = link, plan.cost[link] - plan.discount[donor]
    return best


@kernel
def _move(plan: _Plan, link: int, site: int, cost: float) -> None:
    plan.held[plan.site[link]] -= plan.load[link]
    plan.held[site] += plan.load[link]
    plan.site[link], plan.cost[link] = site, cost
