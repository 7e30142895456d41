"""What loosening each limit on the sites, or a minimum load, is worth, as far as the points' prices tell.

The bound's own multipliers will not do. Where a limit settles the count, the count takes its worth, and one
that is just met may have any multiplier up to the cost of tightening it.
"""

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.choice import Choice
from geoufl.solvers.limits import Limits, Totals
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.rule import SiteLimit

# Of a site's amount: too little to let another site in, and enough for HiGHS to tell the sides apart.
_LOOSER = 1e-3
# Of the largest offer: HiGHS's tolerance, below which a multiplier is rounding.
_NO_WORTH = 1e-7


def priced_limits(problem: Problem) -> list[SiteLimit]:
    return [rule for rule in problem.rules if isinstance(rule, SiteLimit) and not isinstance(rule, Count)]


def limit_worth(problem: Problem, offers: Floats, copies: Ints) -> dict[str, Floats]:
    """By setting and row, signed as multipliers are. It is 0 where these copies leave room for any site."""
    size, count = problem.site_count, problem.rule(Count) or Count(problem.site_count)
    apart = [(rule.setting, _loosened(rule.totals(size))) for rule in priced_limits(problem)]
    limits = Limits([(count.setting, count.totals(size))], problem.required, apart)
    prices = Choice(limits, problem.opening_costs - offers, problem.copy_limits, None).limit_prices
    totals, table = limits.totals(copies), limits.table
    room = np.where(prices > 0, table.upper - totals, totals - table.lower)
    binds = (room < table.largest) & (np.abs(prices) * table.largest > _NO_WORTH * offers.max())
    return {setting: np.where(binds, prices, 0.0)[rows] for setting, rows in limits.rows_of.items()}


def minimum_worth(problem: Problem, prices: Floats, discounts: Floats, copies: Ints) -> Floats:
    """Of one unit less at every site: the open sites' discounts, or else the mean worth of all its units.

    A minimum that no open site is held at may still keep others closed.
    """
    rule = problem.rule(MinLoad)
    if (worth := float(discounts[copies > 0].sum())) or rule is None or not discounts.any():
        return np.array([worth])
    bound, free = (
        problem.bound(prices, problem.choice(offers))
        for offers in (rule.offers(problem, prices, discounts), problem.offers(prices))
    )
    return np.array([(bound - free) / rule.least.max() if bound - free > _NO_WORTH * abs(bound) else 0.0])


def _loosened(totals: Totals) -> Totals:
    step = _LOOSER * totals.amounts[totals.amounts > 0].min(initial=totals.amounts.max())
    return totals._replace(lower=totals.lower - step, upper=totals.upper + step)
