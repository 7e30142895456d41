"""The model that holds any rules together. Its variables are the sites' copies and each pair's share.

Some points may also pay their row's horizon and use no site. That makes it a relaxation.
"""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.highs.builder import Links, ModelBuilder
from geoufl.solvers.links import Pairs
from geoufl.solvers.problem import Problem

# A smaller share is the noise of HiGHS's arithmetic.
_NOISE = 1e-9


class Scope(NamedTuple):
    """The sites and pairs that a model may use."""

    least_copies: Floats
    most_copies: Floats
    point: Ints
    """The pairs, by point and then by site."""
    site: Ints
    cost: Floats
    """For one unit of weight."""
    horizon: Floats
    """What a point may pay in place of a pair. Infinite if it may not."""

    def without_horizons(self) -> "Scope":
        return self._replace(horizon=np.full(len(self.horizon), np.inf))


class Answer(NamedTuple):
    copies: Ints
    pairs: Pairs
    cost: Floats
    """Of each pair, for one unit of weight."""
    beyond: Flags
    """The points that pay their horizon."""
    suppliers: Flags | None


class GeneralModel(ModelBuilder):
    def __init__(
        self, problem: Problem, scope: Scope, *, is_linear: bool = False, by_digits: bool = False
    ) -> None:
        super().__init__(problem.opening_costs, *scope[:2], is_linear=is_linear, by_digits=by_digits)
        self._scope, self._short = scope, np.flatnonzero(scope.horizon < np.inf)
        point, site, needed = scope.point, scope.site, problem.links_needed
        costs, links = problem.weights[point] * scope.cost, np.minimum(needed[point], self.batch[site])
        if problem.capacity is not None:
            by_load = np.flatnonzero(self.batch[site] > 1)
            filled = problem.loads[point[by_load]] / problem.capacity[site[by_load]]
            costs[by_load] += problem.opening_costs[site[by_load]] * filled
        whole = problem.ties_points and not problem.split
        # In a linear model, ceilings and further rows would take a part of the duals from the prices.
        most = np.inf if is_linear else np.minimum(needed[point], links * self.most_copies[site])
        self._shares = shares = self.add_variables(costs, 0.0, most, whole=whole)
        self._beyond = self.add_variables(
            (problem.weights * scope.horizon)[self._short], 0.0, np.inf, whole=whole
        )
        self.point_rows = self.add_rows(
            needed, needed, (point, shares, 1.0), (self._short, self._beyond, 1.0)
        )
        self.at_most(shares, links, site)
        self.links, self.unlisted = Links(point, site, shares), (self._short, self._beyond)
        problem.add_rows(self)
        loose = (needed[point] < self.most_copies[site]) & (not is_linear)
        self.at_most(shares[loose], needed[point[loose]], self.opened[site[loose]])

    def bar(self, is_open: Flags) -> None:
        """Just these sites may not open."""
        self.add_rows(-np.inf, is_open.sum() - 1.0, (0, self.opened, np.where(is_open, 1.0, -1.0)))

    def start(self, copies: Ints, pairs: Pairs, suppliers: Flags | None) -> Floats:
        """The values of a plan whose pairs are all in the scope. HiGHS works out those that are not whole."""
        values, scope, width = self.values_of(copies), self._scope, len(copies)
        places = np.searchsorted(scope.point * width + scope.site, pairs.point * width + pairs.site)
        np.add.at(values, self._shares[places], pairs.share)
        if self.flows is not None and suppliers is not None:
            values[self.flows.opened] = np.maximum(suppliers, self.floors[self.flows.opened])
        return values

    def answer(self, values: Floats) -> Answer:
        scope, shares = self._scope, values[self._shares]
        used, beyond = shares > _NOISE, np.zeros(len(scope.horizon), np.bool_)
        beyond[self._short] = values[self._beyond] > _NOISE
        pairs = Pairs(scope.point, scope.site, shares).take(used)
        suppliers = None if self.flows is None else values[self.flows.opened] > 0.5
        return Answer(self.copies_in(values), pairs, scope.cost[used], beyond, suppliers)
