"""The suppliers, and the cheapest flows from them to given loads: a minimum-cost flow, solved by HiGHS.

A load draws on *mixes*. Where the plan chooses, each supplier is a mix by itself. With fixed shares, each
product has one mix: its suppliers in those shares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.highs.builder import SCALED_LIMIT, Entries, ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs

# A smaller part of a load is the noise of HiGHS's arithmetic.
_NOISE = 1e-13
# Choosing suppliers for given loads seldom takes more.
_MOST_NODES = 500


class FlowVariables(NamedTuple):
    load: Ints
    mix: Ints
    """One past the last stands for going unfed."""
    part: Ints
    """The variable for the part of that load which comes from that mix."""
    opened: Ints
    """Each supplier's variable."""
    limit_rows: Ints
    scales: Floats

    def prices(self, duals: Floats) -> Floats:
        """For each supplier, what one more unit of its capacity is worth."""
        return np.maximum(-duals[self.limit_rows] * self.scales, 0.0)


@dataclass(frozen=True, eq=False)
class Suppliers:
    most: Floats
    """What each can ship: its capacity, but no more than the demand for its products."""
    is_limited: Flags
    """Whether its capacity could bind."""
    opening_costs: Floats
    mixes: sparse.csr_array
    """Mixes x suppliers: the shares."""
    feeds: Flags
    """Products x mixes."""

    @property
    def are_chosen(self) -> bool:
        return bool(self.opening_costs.any())

    def returned(self, prices: Floats) -> float:
        """What the bound gives back for these multipliers: a supplier opens if they pay for that."""
        return float(np.maximum(prices * self.most - self.opening_costs, 0.0).sum())

    def add_flows(
        self,
        model: ModelBuilder,
        costs: Floats,
        sizes: Floats,
        fixed: float,
        *varying: Entries,
        unfed_cost: float = np.inf,
    ) -> FlowVariables:
        """Feed some loads. Each is its size x (`fixed` less its `varying` entries), and at most its size.

        `costs` is loads x mixes, for one unit.
        """
        costs = np.column_stack([costs, np.full(len(sizes), unfed_cost)])
        load, mix = np.nonzero(np.isfinite(costs))
        part = model.add_variables(costs[load, mix] * sizes[load], 0.0, np.inf, whole=False)
        model.add_rows(np.full(len(sizes), fixed), fixed, (load, part, 1.0), *varying)
        is_free, fed = self.opening_costs == 0, np.flatnonzero(mix < self.mixes.shape[0])
        opened = model.add_variables(self.opening_costs, 1.0 * is_free, 1.0, whole=self.are_chosen)
        shares = self.mixes[mix[fed]].tocoo()
        flow, supplier = fed[shares.row], shares.col
        scales = SCALED_LIMIT / np.where(self.most > 0, self.most, sizes.min(initial=1.0))
        rows = model.add_rows(
            -np.inf,
            np.where(is_free & ~self.is_limited, np.inf, 0.0),
            (supplier, part[flow], shares.data * sizes[load[flow]] * scales[supplier]),
            (np.arange(len(opened)), opened, -self.most * scales),
        )
        if not model.is_linear:  # These rows would take a part of the duals from the limits.
            model.at_most(part[flow[~is_free[supplier]]], 1.0, opened[supplier[~is_free[supplier]]])
        return FlowVariables(load, mix, part, opened, rows, scales)

    def cheapest_parts(self, costs: Floats, loads: Floats, unfed_cost: float = np.inf) -> Floats | None:
        """Loads x mixes, and one more for going unfed: the parts of each. None if the loads cannot be fed.

        Opening costs do not count.
        """
        options = np.column_stack([costs, np.full(len(loads), unfed_cost)])
        if not np.isfinite(options.min(axis=1)).all():
            return None
        parts = np.zeros(options.shape)
        parts[np.arange(len(loads)), options.argmin(axis=1)] = 1.0
        if ((loads @ parts[:, :-1]) @ self.mixes <= self.most)[self.is_limited].all():
            return parts
        model = ModelBuilder(np.empty(0), is_linear=True)
        flows = self.add_flows(model, costs, loads, 1.0, unfed_cost=unfed_cost)
        model.costs[flows.opened], model.floors[flows.opened] = 0.0, 1.0
        values = run_highs(model.built(_magnitude(options, loads)), Stop()).unless_interrupted().values
        if values is None:
            return None
        parts[flows.load, flows.mix] = np.where(values[flows.part] > _NOISE, values[flows.part], 0.0)
        return parts / parts.sum(axis=1, keepdims=True)

    def chosen_for(self, costs: Floats, loads: Floats) -> Flags:
        """Those to open for these loads. All of them, if no better choice is found."""
        values = None
        if self.are_chosen and len(loads):
            model = ModelBuilder(np.empty(0))
            opened = self.add_flows(model, costs, loads, 1.0).opened
            built = model.built(_magnitude(costs, loads) + float(self.opening_costs.mean()))
            values = run_highs(built, Stop(nodes=_MOST_NODES)).unless_interrupted().values
        return np.ones(len(self.most), np.bool_) if values is None else values[opened] > 0.5


def _magnitude(costs: Floats, loads: Floats) -> float:
    """The cost of all the loads, each at the mean of its choices."""
    has_route = np.isfinite(costs)
    means = np.where(has_route, costs, 0.0).sum(axis=1) / np.maximum(has_route.sum(axis=1), 1)
    return float(means @ loads) or 1.0
