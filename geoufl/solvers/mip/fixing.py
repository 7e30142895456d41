"""Reduced-cost fixing: the sites and pairs that no plan better than the best known can use.

Forcing a site open or closed raises the price bound by a sum that the terms give. Serving a point from a site
raises it by that of opening the site, plus whatever the pair costs above the point's price. A choice that
lifts the bound past the best plan's cost belongs to no better plan.
"""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.options import Options
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rows.sorted_rows import Rows, row_owners
from geoufl.solvers.rules.min_load import MinLoad

# Nothing is ruled out by less than this share of the sums involved: far more than their rounding.
MARGIN = 1e-10
# Above this total, a difference of 1 comes too near to the margin and to HiGHS's tolerances.
LARGEST_WHOLE_COST = 1e9
# Few sites survive, so most rows need no more.
_FIRST_WIDTH = 8


class Remainder(NamedTuple):
    """What is left to decide. It holds the best known plan and every better one."""

    must_open: Flags
    undecided: Flags
    point: Ints
    """The pairs, by point and then by cost. A point's pairs end at its first site that must open."""
    site: Ints
    cost: Floats
    """In money."""
    is_whole: bool
    """Whether all these plans cost a whole number."""


class Fixing:
    """How far each single choice would raise the incumbent's price bound. Its plan must be feasible."""

    def __init__(self, incumbent: Incumbent) -> None:
        problem = self.problem = incumbent.problem
        self.cost, self.prices, self.is_open = incumbent.cost, incumbent.prices, incumbent.is_open
        self.choice, bound, _ = incumbent.priced_choice()
        self.if_open, self._if_closed = self.choice.rises()
        self.discounts = incumbent.multipliers.get(MinLoad.setting, np.zeros(problem.site_count))
        sums = (
            incumbent.cost
            + float((problem.weights * incumbent.prices) @ problem.links_needed)
            + abs(self.choice.worth)
        )
        self.slack = incumbent.cost - bound + MARGIN * sums

    def sites(self, slack: float) -> tuple[Flags, Flags]:
        """Those that a better plan must open, and those that it may."""
        is_useful = (self.if_open <= slack) & (self.problem.opening_costs <= self.cost)
        return (self._if_closed > slack) & self.is_open, is_useful | self.is_open

    def pair_rises(self, rows: Rows) -> Floats:
        """Any pair may carry a small enough part of a split link."""
        point, weights = row_owners(rows), self.problem.weights * (not self.problem.split)
        excess = rows.cost - self.discounts[rows.site] - self.prices[point]
        return self.if_open[rows.site] + weights[point] * np.maximum(excess, 0.0)


class OneLinkFixing(Fixing):
    """Where each point takes its cheapest open site, its row ends at the first that must open."""

    def remainder(self, options: Options, most_pairs: float = np.inf) -> Remainder | None:
        """None if that would take rows of more than so many pairs, or more time than is left."""
        must_open, may_open = self.sites(self.slack)
        reach = self.prices + self.slack / self.problem.weights
        costs = PrunedCosts(self.problem, _FIRST_WIDTH, np.flatnonzero(may_open))
        while len((rows := costs.rows).site) <= most_pairs and not options.out_of_time:
            # Each row reaches a site that must open, or else past every pair that a better plan could use.
            if not costs.widen(
                (rows.horizon <= reach) & ~_holds(rows, must_open) | ~_holds(rows, self.is_open)
            ):
                left = self._within(rows, self.slack)
                # With whole costs, a better plan is better by 1.
                return self._within(rows, self.slack - 1)._replace(is_whole=True) if left.is_whole else left
        return None

    def _within(self, rows: Rows, slack: float) -> Remainder:
        must_open, may_open = self.sites(slack)
        point, site = row_owners(rows), rows.site.astype(np.int64)
        cost = self.problem.weights[point] * rows.cost
        useful = (self.pair_rises(rows) <= slack) & (cost <= self.cost) & may_open[site]
        in_plan = self.is_open[site] & _none_before(rows, point, self.is_open)
        kept = (useful | in_plan) & _none_before(rows, point, must_open)
        figures = np.concatenate([cost[kept], self.problem.opening_costs[may_open]])
        is_whole = self.cost <= LARGEST_WHOLE_COST and bool((figures == np.rint(figures)).all())
        return Remainder(must_open, may_open & ~must_open, point[kept], site[kept], cost[kept], is_whole)


def _holds(rows: Rows, sites: Flags) -> Flags:
    return np.diff(np.concatenate([[0], np.cumsum(sites[rows.site])])[rows.start]) > 0


def _none_before(rows: Rows, owners: Ints, sites: Flags) -> Flags:
    """For each entry, whether its row has none of these sites before it."""
    seen = np.concatenate([[0], np.cumsum(sites[rows.site])])
    none: Flags = seen[:-1] == seen[rows.start[owners]]
    return none
