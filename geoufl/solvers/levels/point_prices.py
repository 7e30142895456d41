"""The bound where a price on links cannot state a level: with backups, or after a loss.

Each point has a price for each band besides that of its links. All rise together, by the volume algorithm.
"""

import numpy as np

from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.kernels import kernel
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.offers import total_offers
from geoufl.solvers.rows.sorted_rows import Rows
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.outage_service_level import PAIRS_AT_A_TIME, OutageServiceLevel
from geoufl.solvers.rules.rule import Priced
from geoufl.solvers.rules.service_level import ServiceLevel

# Up to so many pairs, HiGHS is the quicker.
_FEW_PAIRS = 2_000
# So many steps in a climb, so many climbs at most, and so many pairs read in all.
_STEPS, _MOST_CLIMBS, _WORK = 40, 40, 2e9
# The bound has stalled when so many climbs close less than this share of the gap.
_PATIENCE, _WORTHWHILE = 4, 0.02
# The newest step's part in the direction; the least, first and greatest pace.
_NEWEST, _SLOWEST, _FIRST_PACE, _FASTEST = 0.05, 1e-3, 0.1, 2.0
# A price moves in proportion to itself plus this share of the cost of a unit of weight.
_LEAST_STRIDE = 0.05


def raise_bound(incumbent: Incumbent) -> None:
    """It takes a plan to aim at, and is skipped for a caller that only wants a better plan than its own."""
    problem, kept = incumbent.problem, dict[str, Floats]()
    is_in_reach = _FEW_PAIRS < problem.point_count * problem.site_count <= PAIRS_AT_A_TIME
    if incumbent.is_done or incumbent.cost == np.inf or not is_in_reach:
        return
    if problem.has_capacity or problem.rule(MinLoad) or incumbent.has_fallback:
        return
    level, outage = problem.rule(ServiceLevel), problem.rule(OutageServiceLevel)
    linked, returned = problem, 0.0
    bands = {outage.setting: outage.level.bands(problem, after_loss=True)} if outage else {}
    if level and (problem.has_backups or has_free_links(incumbent)):
        bands[level.setting] = level.bands(problem, after_loss=False)
    elif level and (own := incumbent.multipliers.get(level.setting)) is not None:
        kept[level.setting] = own
        linked, _, returned = level.in_bound(Priced(problem, Problem.offers), own)
    each, weights = [band for own_bands in bands.values() for band in own_bands], problem.weights
    best = np.zeros((1 + len(each), problem.point_count))
    rows, ceilings = None, np.zeros(problem.point_count)
    if not has_free_links(incumbent):
        costs = PrunedCosts(linked, 4 * problem.links_needed * problem.site_count // incumbent.open_count)
        rows, ceilings = costs.rows, costs.rows.horizon
        best[0] = np.minimum(incumbent.prices, ceilings)
    limit_prices, no_copies = None, np.zeros(problem.site_count)

    def tried(prices: Floats) -> tuple[float, Floats]:
        """The bound, and what each price's point lacks."""
        nonlocal limit_prices
        orders, lack = np.argsort(-prices[1:]), np.zeros_like(prices)
        offers = (
            no_copies if rows is None else total_offers(rows, weights * prices[0], weights, len(no_copies))
        )
        for band, own, order in zip(each, prices[1:], orders, strict=True):
            offers = offers + band.offers(own, order, no_copies)[0]
        choice = problem.choice(offers, limit_prices)
        limit_prices, copies = choice.limit_prices, choice.copies * choice.is_open
        bound = problem.bound(prices[0], choice) - returned
        if rows is not None:
            lack[0] = problem.links_needed - _links_had(rows, prices[0], copies)
        for row, (band, order) in enumerate(zip(each, orders, strict=True), 1):
            needs = band.needs(order)
            bound += (problem.loads * prices[row] * needs).sum()
            lack[row] = needs - band.offers(prices[row], order, copies)[1]
        return float(bound), lack

    pairs = 2 * sum(len(band.near.site) for band in each) + 50 * best.size + (len(rows.site) if rows else 0)
    unit, pace, bounds = _LEAST_STRIDE * incumbent.cost / weights.sum(), _FIRST_PACE, []
    direction = tried(best)[1]
    for _ in range(min(int(_WORK / pairs / _STEPS) + 1, _MOST_CLIMBS)):
        incumbent.report("Raising the bound")
        limit_prices = None
        bounds.append(bound := tried(best)[0])
        gap = incumbent.cost - bound
        has_stalled = len(bounds) > 2 * _PATIENCE and bound - bounds[-1 - _PATIENCE] < _WORTHWHILE * gap
        if has_stalled or incumbent.options.is_met(incumbent.cost, bound) or incumbent.options.out_of_time:
            break
        for _ in range(_STEPS):
            strides = (best + unit) * ((best > 0) | (direction > 0))
            slope = float((weights * strides * direction**2).sum()) or np.inf
            prices = np.maximum(best + np.clip(pace * gap / slope * direction, -0.5, 0.5) * strides, 0.0)
            prices[0] = np.minimum(prices[0], ceilings)
            value, lack = tried(prices)
            if value > bound:
                best, bound = prices, value
                pace = min(
                    pace * (1.2 if (weights * strides * direction * lack).sum() > 0 else 1.0), _FASTEST
                )
            else:
                pace = max(0.95 * pace, _SLOWEST)
            direction += _NEWEST * (lack - direction)
    limit_prices, by_setting = None, np.split(best[1:], np.cumsum([*map(len, bands.values())])[:-1])
    incumbent.offer_bound(best[0], tried(best)[0], kept | dict(zip(bands, by_setting, strict=True)))
    incumbent.end_stage("price bound")


def has_free_links(incumbent: Incumbent) -> bool:
    charges = incumbent.problem.distances
    if not isinstance(charges, Charges):
        return False
    return charges.within == np.inf and not (charges.rate or charges.tariff)


@kernel
def _links_had(rows: Rows, prices: Floats, copies: Floats) -> Floats:
    had = np.zeros(len(prices))
    for point, price in enumerate(prices):
        for entry in range(rows.start[point], rows.start[point + 1]):
            if rows.cost[entry] >= price:
                break
            had[point] += copies[rows.site[entry]]
    return had
