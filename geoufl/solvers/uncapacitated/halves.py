"""A split on the count, for a budget that affords few sites.

Prices alone let 4.6 good sites open, where a plan has 4 good ones or 5 cheap ones. So the plans with at most
4 get prices of their own, as do those with more, and the lesser of the two bounds holds for all.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoufl.solvers.incumbent import Half, Halves, Incumbent
from geoufl.solvers.limits import Totals
from geoufl.solvers.mip.exact import close_gap
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.budget import Budget
from geoufl.solvers.rules.rule import SiteLimit
from geoufl.solvers.uncapacitated.prices import Prices

# Among more open sites, a part of one is too little to be worth two more searches.
_MOST_SITES = 40


@dataclass(frozen=True, eq=False)
class _Between(SiteLimit):
    """So many sites open, the stand-in included."""

    setting = "count"
    fewest: float = 0
    most: float = np.inf

    @classmethod
    def of(cls, given: object) -> None:
        """No setting asks for it."""

    def totals(self, site_count: int) -> Totals:
        return Totals(np.ones(site_count), self.fewest, self.most)


def split_on_count(incumbent: Incumbent, prices: Prices, search: Callable[[Incumbent], object]) -> None:
    problem, limits = incumbent.problem, incumbent.problem.limits
    budget, count = problem.rule(Budget), min(max(int(prices.shares.sum()), limits.fewest), limits.most - 1)
    if budget is None or not max(limits.fewest, problem.required.sum(), 1) <= count <= _MOST_SITES:
        return
    if incumbent.cost == np.inf or not np.ptp(budget.costs[~problem.required]):
        return
    fewer, more = problem.with_rules(_Between(most=count)), problem.with_rules(_Between(count + 1))
    sides = []
    # The bound is convex in the count, so prices that suit one site more do for any further ones too.
    for whole, searched in ((fewer, fewer), (more, _with_exactly(problem, budget, count + 1))):
        own = incumbent.trial(whole)
        own.offer_prices(incumbent.prices)
        own.offer_plan(incumbent.copies, incumbent.cost)
        if not _is_settled(own, incumbent):
            incumbent.report("Trying each count that the budget affords")
            search(trial := incumbent.trial(searched))
            own.offer_prices(trial.prices)
            if trial.cost < np.inf:
                own.offer_plan(trial.copies, trial.cost)
                incumbent.offer_plan(trial.copies, trial.cost)
        sides.append(own)
    if (split := Halves(count - problem.stand_ins, *map(_half, sides))).bound > incumbent.bound:
        incumbent.halves, incumbent.bound = split, split.bound
    incumbent.end_stage("price bound")
    for own in sides:  # A half's prices rule out far more sites than those of the whole.
        if own.cost < np.inf and not _is_settled(own, incumbent):
            close_gap(prices.costs, own, only_if_small=True)
            incumbent.offer_plan(own.copies, own.cost)
    incumbent.offer_further_bound(min(own.bound for own in sides))


def _is_settled(half: Incumbent, incumbent: Incumbent) -> bool:
    return incumbent.is_done or incumbent.options.is_met(incumbent.cost, half.bound)


def _half(side: Incumbent) -> Half:
    problem, prices = side.problem, side.prices
    choice = problem.choice(problem.offers(prices))
    multipliers = {setting: choice.limit_prices[rows] for setting, rows in problem.limits.rows_of.items()}
    return Half(problem.bound(prices, choice), prices, multipliers)


def _with_exactly(problem: Problem, budget: Budget, count: int) -> Problem:
    """Only what a site costs above the cheapest is budgeted, or the two limits' prices would pull alike."""
    required = problem.required
    least = budget.costs[~required].min()
    spare = budget.most - budget.costs[required].sum() - least * (count - required.sum())
    extra = Budget(max(float(spare), 0.0), np.where(required, 0.0, budget.costs - least))
    return problem.without(Budget).with_rules(extra, _Between(count, count))
