"""From HiGHS's answer, true only within its tolerances, to a plan that keeps every limit."""

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import Pairs
from geoufl.solvers.mip.general_model import Answer
from geoufl.solvers.mip.general_scope import cheapest_links

# A point whose shares fall short by more than this was not served in full.
_SHORTFALL = 1e-5


def offer_answer(incumbent: Incumbent, answer: Answer) -> None:
    """Offer it to the incumbent, if it can be made a plan."""
    problem, (copies, pairs, costs, _, suppliers) = incumbent.problem, answer
    if not problem.ties_points:
        pairs, costs = cheapest_links(problem, copies)
    elif not problem.split:
        pairs = pairs._replace(share=np.rint(pairs.share))
    kept = (pairs.share > 0) & (copies[pairs.site] > 0)
    pairs, costs = pairs.take(kept), costs[kept]
    served = np.bincount(pairs.point, pairs.share, problem.point_count)
    if (np.abs(served - problem.links_needed) > _SHORTFALL).any():
        return
    pairs = pairs._replace(share=pairs.share / (served / problem.links_needed)[pairs.point])
    used = problem.copies_used(*pairs)
    if (used > problem.copy_limits).any():
        return
    pairs = pairs._replace(share=np.minimum(pairs.share, used[pairs.site]))
    copies = np.maximum(
        used, problem.needed(np.maximum(used, copies > 0).astype(np.int64), (used > 0) | problem.required)
    ).astype(np.int64)
    offer_links(incumbent, copies, pairs, costs, suppliers)


def offer_links(
    incumbent: Incumbent, copies: Ints, pairs: Pairs, costs: Floats, suppliers: Flags | None = None
) -> None:
    """`costs` are each pair's, for one unit. Suppliers are chosen if they are needed and not given."""
    problem = incumbent.problem
    cost = float(problem.opening_costs @ copies + (problem.weights[pairs.point] * pairs.share) @ costs)
    if supply := problem.tied_supply:
        loads = supply.loads(problem, *pairs)
        if cost >= incumbent.cost or (flows := supply.flows(loads, suppliers)) is None:
            return
        paid = float(loads.weight @ supply.inbound.costs[loads.product, loads.site])
        cost += supply.total_cost(flows) - paid
        suppliers = supply.shipping(flows)
    incumbent.offer_plan(copies, cost, pairs if problem.ties_points else None, suppliers=suppliers)
