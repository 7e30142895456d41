"""The fewest sites that serve every point: a cost problem with free links and equal opening costs."""

import math

import numpy as np

from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.covers.covering import PRICE_MARGIN, Covering
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges

# Swaps try so much longer for a count that the prices leave possible: HiGHS must decide it otherwise.
_PATIENCE = 4


def is_a_cover(problem: Problem) -> bool:
    charges, costs = problem.distances, problem.opening_costs[~problem.required]
    return (
        isinstance(charges, Charges)
        and not (charges.rate or charges.has_site_charges)
        and charges.within == charges.ceiling == np.inf
        and len(costs) > 0
        and costs.min() == costs.max() > 0
    )


def search(incumbent: Incumbent) -> None:
    problem, charges, limits = incumbent.problem, incumbent.problem.distances, incumbent.problem.limits
    assert isinstance(charges, Charges)
    radius, fixed = float(np.nextafter(charges.max_distance, np.inf)), int(problem.required.sum())
    each, base = problem.opening_costs[~problem.required][0], problem.opening_costs[problem.required].sum()

    def cost_of(count: int) -> float:
        return float(base + each * (count - fixed))

    def offer(is_open: Flags, worst: float) -> None:
        count = int(np.count_nonzero(is_open))
        if worst < radius and count <= limits.most:
            padded = is_open.copy()
            padded[np.flatnonzero(~is_open)[: max(limits.fewest - count, 0)]] = True
            incumbent.offer_plan(padded, cost_of(max(count, limits.fewest)))

    covering = Covering(problem, charges.distances, incumbent.options, offer)
    least = max(limits.fewest, fixed, 1)
    covering.forget_beyond(radius)
    incumbent.report("Looking for sites that serve every point")
    best = covering.find(radius, problem.site_count, problem.required)
    if best is None:
        best = np.ones(problem.site_count, np.bool_)
        if not covering.holds(best, radius):
            incumbent.has_no_plan = True
            return
    best = covering.fewer(radius, best, least)
    incumbent.end_stage("local search")
    prices, fewest = covering.prices(radius)
    prices *= each / problem.weights * (problem.rates > 0)  # A point of weight 0 has no price.
    incumbent.offer_prices(prices)
    least = max(least, math.ceil(fewest - PRICE_MARGIN))
    incumbent.offer_further_bound(cost_of(least))
    incumbent.end_stage("price bound")
    while least <= limits.most and not incumbent.is_done:
        incumbent.report("Closing the gap")
        size = min(int(np.count_nonzero(best)) - 1, limits.most)
        found = covering.find(radius, size, best, _PATIENCE)
        answer = covering.decide(radius, size, best) if found is None else found
        incumbent.end_stage("exact")
        if answer is False:
            break
        if answer is True:
            least = size + 1
            incumbent.offer_further_bound(cost_of(least))
        else:
            best = answer
    incumbent.has_no_plan = least > limits.most
