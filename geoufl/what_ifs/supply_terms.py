"""Suppliers with limits or opening costs, held as planned for the what-ifs of a large plan."""

from dataclasses import replace

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.inbound import Stocked
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Flows, Solution
from geoufl.what_ifs.by_product import metric_of

# A supplier that is cheaper by less than this share of the cost is no cheaper.
_ROUNDING = 1e-9


def shared_supply(problem: Problem) -> Supply | None:
    """The supply, if what one link pays for it can depend on the other links."""
    supply = problem.rule(Supply)
    return supply if supply and (supply.suppliers.are_chosen or supply.suppliers.is_limited.any()) else None


def with_supply_held(problem: Problem, solution: Solution) -> tuple[Problem, float]:
    """Only the plan's suppliers ship, with a surcharge in place of each limit. And the plan's cost then."""
    supply, flows, links = shared_supply(problem), solution.flows, solution.links
    assert supply is not None
    assert flows is not None
    suppliers, count = supply.suppliers, len(supply.suppliers.most)
    is_shut = ((suppliers.opening_costs > 0) & ~supply.shipping(flows)) | (suppliers.most == 0)
    feeds = suppliers.feeds & (suppliers.mixes @ is_shut == 0)
    # The bound's multipliers are in money only under cost, and would also pay for opening.
    surcharges = np.zeros(count)
    if problem.objective == "cost" and not suppliers.are_chosen:
        surcharges = solution.rule_prices.get(supply.setting, surcharges)
    if not supply.has_shares:
        surcharges = _explaining(supply, flows, feeds, surcharges)
    unlimited = replace(
        suppliers,
        is_limited=np.zeros(count, np.bool_),
        opening_costs=np.zeros(count),
        feeds=np.vstack([feeds, suppliers.feeds]),
    )
    # A point of no weight draws nothing, so a route from a supplier that is shut will do for it.
    products = supply.products + len(feeds) * (problem.weights == 0)
    held = replace(supply, suppliers=unlimited, costs=supply.costs + surcharges, products=products)
    distances = metric_of(problem)
    if np.isinf(held.inbound.costs).any():
        distances = Stocked(distances, held.inbound)
    inbound_cost = float(links.weight @ held.inbound.costs[products[links.point], links.site])
    return (
        replace(problem.without(Supply).with_rules(held), distances=distances),
        solution.total_cost - solution.total_supply_cost + inbound_cost,
    )


def _explaining(supply: Supply, flows: Flows, feeds: Flags, surcharges: Floats) -> Floats:
    """Raised until each flow comes from a supplier as cheap as any. These are the duals of the flows."""
    rivals = feeds[np.searchsorted(supply.product_names, flows.product.astype(str))]
    paid = supply.costs[flows.site, flows.supplier] * (1 - _ROUNDING)
    leads = np.where(rivals, paid[:, None] - supply.costs[flows.site], -np.inf)
    for _ in surcharges:
        needed = (leads + surcharges[flows.supplier, None]).max(axis=0, initial=0.0)
        if (needed <= surcharges).all():
            break
        surcharges = np.maximum(surcharges, needed)
    return surcharges
