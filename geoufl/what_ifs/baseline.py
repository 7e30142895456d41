"""Today's sites, costed by the rules of the plan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.links import best_links, unit_costs
from geoufl.solvers.options import Options
from geoufl.solvers.postsolve.outcome import plan_fields
from geoufl.solvers.presolve.sizing import at_sizes, without_minimums
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import SiteRule
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Flows, Links
from geoufl.solvers.solve import solve_problem

# Leaving weight out must cost so much more than serving it that it is the last resort.
_LAST_RESORT = 100.0


class Baseline(NamedTuple):
    problem: Problem
    is_open: Flags
    assignment: Ints
    links: Links
    unserved: Floats
    total_cost: float | None
    """None if it leaves out demand that must be served: its cost is then not like the plan's."""
    gap: float
    """Of the search for its links and copies, where there was one."""
    flows: Flows | None
    supply_cost: float


def cost_baseline(asked: Problem, is_open: Flags, options: Options) -> Baseline:
    """The rules on the sites, minimum loads and service levels bind only the plan."""
    problem = (
        replace(without_minimums(asked), must_close=~is_open, closing_costs=None)
        .without(SiteRule, MinLoad, ServiceLevel)
        .with_rules(Required(is_open), Count(int(is_open.sum()), is_exact=True))
    )
    copies = is_open.astype(np.int64)
    if problem.sizes is not None or problem.ties_points or (problem.copy_limits[is_open] > 1).any():
        try:
            found = solve_problem(problem, options)
            cost: float | None = found.total_cost
        except InfeasibleError:
            found, cost = solve_problem(_leaving_some_out(at_sizes(problem), copies), options), None
        served = found.assignment, found.links, found.unserved
        return Baseline(asked, is_open, *served, cost, found.gap, found.flows, found.total_supply_cost)
    pairs, distances = best_links(problem, copies, np.arange(problem.point_count))
    fields = plan_fields(
        replace(problem, unserved_cost=problem.unserved_cost or 0.0), copies, pairs, distances
    )
    is_allowed = problem.unserved_cost is not None or pairs.share.sum() == problem.links_needed.sum()
    cost = fields["total_cost"] if is_allowed else None
    served = fields["assignment"], fields["links"], fields["unserved"]
    return Baseline(
        asked, is_open, *served, cost, 0.0, fields.get("flows"), fields.get("total_supply_cost", 0.0)
    )


def _leaving_some_out(problem: Problem, copies: Ints) -> Problem:
    """A problem that always has a plan, and whose best serves about as much as can be served."""
    problem = replace(problem, objective="cost", opening_costs=0 * problem.opening_costs, unserved_cost=None)
    with_spares = problem.with_links(problem.links_needed + 2)
    pairs, distances = best_links(with_spares, copies, np.arange(problem.point_count))
    dearest = float(unit_costs(problem, pairs, distances).max(initial=0.0))
    if supply := problem.rule(Supply):
        suppliers = replace(supply.suppliers, opening_costs=0 * supply.suppliers.opening_costs)
        problem = problem.without(Supply).with_rules(replace(supply, suppliers=suppliers))
        dearest += float(supply.costs.max(initial=0.0, where=np.isfinite(supply.costs)))
    return replace(problem, unserved_cost=_LAST_RESORT * (dearest or 1.0))
