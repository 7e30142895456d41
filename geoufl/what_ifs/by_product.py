"""Savings where a site's charge depends on the product, which must first be brought to it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.inbound import Stocked
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.what_ifs.savings import Needs, Savings


def metric_of(problem: Problem) -> Distances:
    """The distances, even from the sites that cannot be fed."""
    return problem.distances.distances if isinstance(problem.distances, Stocked) else problem.distances


@dataclass(frozen=True)
class SavingsByProduct:
    """For the points of one product, the inbound cost is just more handling."""

    outbound: Savings
    inbound_costs: Floats
    """Products x sites, infinite where the site cannot be fed."""
    products: Ints

    def of(self, needs: Needs, group_count: int) -> Floats:
        saved = np.zeros((group_count, self.inbound_costs.shape[1]))
        for savings, own, is_fed in self._parts(needs):
            is_bound = np.bincount(own.group[own.high == np.inf], minlength=group_count) > 0
            saved += np.where(is_fed, savings.of(own, group_count), np.where(is_bound, -np.inf, 0.0)[:, None])
        return saved

    def longest(self, needs: Needs, longest: Floats) -> Floats:
        for savings, own, is_fed in self._parts(needs):
            unchanged = np.zeros(len(longest))
            np.maximum.at(unchanged, own.group, own.high)
            longest = np.maximum(savings.longest(own, longest), np.where(is_fed, 0.0, unchanged[:, None]))
        return longest

    def _parts(self, needs: Needs) -> Iterator[tuple[Savings, Needs, Flags]]:
        products = self.products[needs.point]
        for product in np.unique(products):
            costs = self.inbound_costs[product]
            is_fed = costs < np.inf
            handling = self.outbound.handling_costs + np.where(is_fed, costs, costs[is_fed].max(initial=0.0))
            yield replace(self.outbound, handling_costs=handling), needs.take(products == product), is_fed
