"""Raising the bound by the volume algorithm (Barahona and Anbil), for one link and no capacity.

At given prices a site that draws too little load must take the points that lose it least. The last one's loss
is its discount: the Lagrange multiplier of its minimum. The bound is worked out afresh from both at the end.
"""

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints, SmallInts
from geoufl.numerics.kernels import kernel
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.pruning import Columns, PrunedCosts
from geoufl.solvers.rules.min_load import MinLoad

# The pairs near enough to matter are picked again after each climb.
_MOST_CLIMBS, _STEPS_IN_A_CLIMB = 16, 30
# It has stalled when so many climbs close less than this share of the gap.
_PATIENCE, _WORTHWHILE = 3, 0.02
# The weight of the newest choice in the averages; and the first, least and greatest share of a full step.
_NEWEST, _FIRST_PACE, _SLOWEST, _FASTEST = 0.08, 0.1, 0.002, 2.0
# With no plan, steps aim so many times above the bound.
_AIM = 1.1
# A discount is found to one part in so many, once it has had so many chances to double.
_BINS, _DOUBLINGS = 256, 6


def raise_bound(incumbent: Incumbent, rule: MinLoad, costs: PrunedCosts) -> Floats:
    """Returns how often, of late, the bound chose each site."""
    problem, rows, loads = incumbent.problem, costs.rows, incumbent.problem.loads
    best = incumbent.prices.copy()
    leads = np.maximum(best - rows.cost[rows.start[:-1]], 0.0)
    unit = float(loads @ leads / loads.sum()) or float(rows.cost.mean()) or 1.0
    discounts = np.zeros(problem.site_count)
    # A larger discount would have the bound read far beyond the rows.
    most = max(min(float(np.median(rows.horizon - best)), 2 * float(rows.cost.max()) + unit), 0.0)

    def tried(prices: Floats, columns: Columns, tops: Floats) -> tuple[float, Flags, Floats]:
        served = np.zeros(len(loads))
        offers, parts = _fill_sites(columns, prices, loads, rule.least, tops, discounts)
        choice = problem.choice(offers)
        _serve(columns, prices, np.flatnonzero(choice.is_open), discounts, tops / _BINS, parts, served)
        return problem.bound(prices, choice), choice.is_open, 1 - served

    for _ in range(_DOUBLINGS):
        _, is_open, lack = tried(best, costs.columns, np.minimum(2 * discounts + unit, most))
    shares, pace, bounds = is_open.astype(np.float64), _FIRST_PACE, []
    for _ in range(_MOST_CLIMBS):
        incumbent.report("Raising the bound")
        strides = (np.abs(best - rows.cost[rows.start[:-1]]) + unit) * (loads > 0)
        # Below these prices and discounts, no other pair makes an offer.
        ceilings, tops = best + strides / 2, np.minimum(1.15 * discounts + unit / 2, most)
        near = Columns(*_near(costs.columns, ceilings, tops))
        bounds.append(bound := tried(best, near, tops)[0])
        gap = min(incumbent.cost, _AIM * bound + unit) - bound
        has_stalled = len(bounds) > 2 * _PATIENCE and bound - bounds[-1 - _PATIENCE] < _WORTHWHILE * gap
        if has_stalled or incumbent.options.is_met(incumbent.cost, bound) or incumbent.options.out_of_time:
            break
        for _ in range(_STEPS_IN_A_CLIMB):
            slope = float((loads * strides) @ lack**2) or np.inf
            prices = np.minimum(best + np.clip(pace * gap / slope * lack, -0.5, 0.5) * strides, ceilings)
            value, is_open, new_lack = tried(prices, near, tops)
            if value > bound:
                best, bound = prices, value
                pace = min(pace * (1.2 if (loads * strides * lack) @ new_lack > 0 else 1.0), _FASTEST)
            else:
                pace = max(0.95 * pace, _SLOWEST)
            lack += _NEWEST * (new_lack - lack)
            shares += _NEWEST / 4 * (is_open - shares)
    tried(best, near, tops)
    bound = problem.bound(best, problem.choice(rule.offers(problem, best, discounts)))
    incumbent.offer_bound(best, bound, {rule.setting: discounts})
    return shares


@kernel
def _near(columns: Columns, prices: Floats, reaches: Floats) -> tuple[Ints, SmallInts, Floats]:
    start, points, costs = (
        np.zeros_like(columns.start),
        np.empty_like(columns.point),
        np.empty_like(columns.cost),
    )
    size = 0
    for site in range(len(reaches)):
        for entry in range(columns.start[site], columns.start[site + 1]):
            point, cost = columns.point[entry], columns.cost[entry]
            if cost < prices[point] + reaches[site]:
                points[size], costs[size], size = point, cost, size + 1
        start[site + 1] = size
    return start, points[:size], costs[:size]


@kernel
def _fill_sites(
    columns: Columns, prices: Floats, loads: Floats, least: Floats, tops: Floats, discounts: Floats
) -> tuple[Floats, Floats]:
    """Sets the discounts. Returns the offers, and what part each site takes of the points in its last bin."""
    offers, parts, bins, losses = np.zeros(len(least)), np.zeros(len(least)), np.empty(_BINS), np.empty(_BINS)
    for site in range(len(least)):
        bins[:], losses[:] = 0.0, 0.0
        held, gain, width, last = 0.0, 0.0, tops[site] / _BINS, 0
        per_width = 1 / width if width else 0.0
        for entry in range(columns.start[site], columns.start[site + 1]):
            load, loss = loads[columns.point[entry]], columns.cost[entry] - prices[columns.point[entry]]
            if loss < 0:
                held, gain = held + load, gain - load * loss
            elif loss < tops[site]:
                place = min(int(loss * per_width), _BINS - 1)
                bins[place] += load
                losses[place] += load * loss
        while last < _BINS and held + bins[last] < least[site]:
            held, gain, last = held + bins[last], gain - losses[last], last + 1
        if last < _BINS and held < least[site]:
            parts[site] = (least[site] - held) / bins[last]
        discounts[site] = last * width
        offers[site] = gain + discounts[site] * (held - least[site])
    return offers, parts


@kernel
def _serve(
    columns: Columns,
    prices: Floats,
    sites: Ints,
    discounts: Floats,
    widths: Floats,
    parts: Floats,
    served: Floats,
) -> None:
    for site in sites:
        for entry in range(columns.start[site], columns.start[site + 1]):
            loss = columns.cost[entry] - prices[columns.point[entry]] - discounts[site]
            served[columns.point[entry]] += 1.0 if loss < 0 else parts[site] * (loss < widths[site])
