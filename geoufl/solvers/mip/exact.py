"""`exact`: the prices decide most sites and pairs, and HiGHS decides the rest."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.highs.least_cover import least_cover
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import nearest_facilities
from geoufl.solvers.mip.closing import TOO_MUCH_LEFT, allowed_gap, believed_bound, needs_rescaling
from geoufl.solvers.mip.fixing import OneLinkFixing
from geoufl.solvers.mip.rings import ring_model
from geoufl.solvers.pruning import PrunedCosts

# What is small: HiGHS then seldom needs more than a second.
_SMALL_POINTS, _SMALL_PAIRS, _SMALL_ENTRIES, _SMALL_NODES = 100_000, 1_000_000, 12_000, 100
# A remainder from more pairs than this takes gigabytes to hold, and HiGHS would not finish it.
_MOST_PAIRS = 10_000_000
# A wider gap than this takes much branching, unless there are very few sites to branch on.
_SMALL_GAP, _FEW_SITES = 0.01, 30
# So many points at most join the model of a cover in a round.
_NEW_POINTS = 16


def close_gap(costs: PrunedCosts, incumbent: Incumbent, *, only_if_small: bool) -> None:
    """Bring the incumbent's plan and bound together, or as near as the time allows.

    With `only_if_small`, do only what is quick, as judged by counts and never by the clock.
    """
    if incumbent.is_done or (only_if_small and incumbent.problem.point_count > _SMALL_POINTS):
        return
    worked = incumbent.cost == np.inf and _find_any_plan(costs, incumbent, only_if_small)
    while incumbent.cost < np.inf and not incumbent.is_done:
        cost_before = incumbent.cost
        worked |= _solve_remainder(incumbent, only_if_small)
        if not needs_rescaling(incumbent, cost_before):
            break
    if worked:
        incumbent.end_stage("exact")


def _solve_remainder(incumbent: Incumbent, only_if_small: bool) -> bool:
    """Returns whether it was tried."""
    is_wide = not replace(incumbent.options, target_gap=_SMALL_GAP).is_met(
        incumbent.cost, incumbent.price_bound
    )
    if only_if_small and is_wide and incumbent.problem.site_count > _FEW_SITES:
        return False
    incumbent.report("Closing the gap")
    fixing, cost_before = OneLinkFixing(incumbent), incumbent.cost
    left = fixing.remainder(incumbent.options, _SMALL_PAIRS if only_if_small else _MOST_PAIRS)
    if left is None or incumbent.options.out_of_time:
        if not only_if_small and not incumbent.options.out_of_time:
            incumbent.progress.notice(TOO_MUCH_LEFT)
        return False
    if fixing.slack < left.is_whole or not left.undecided.any():
        incumbent.offer_further_bound(incumbent.cost)
        return True
    model, start, settled_cost = ring_model(left, incumbent)
    if only_if_small and model.matrix.nnz > _SMALL_ENTRIES:
        return False
    options, gap = incumbent.options, allowed_gap(incumbent, left.is_whole)
    stop = Stop(gap, seconds=options.seconds_left, nodes=_SMALL_NODES if only_if_small else None)
    outcome = run_highs(model, stop, start, options.seed)
    if outcome.values is not None:
        _offer_at_true_cost(incumbent, outcome.values[: incumbent.problem.site_count] > 0.5)
    bound = believed_bound(incumbent, settled_cost + outcome.bound, cost_before, left.is_whole)
    if bound is not None:
        incumbent.offer_further_bound(bound)
    outcome.unless_interrupted()
    return True


def _find_any_plan(costs: PrunedCosts, incumbent: Incumbent, only_if_small: bool) -> bool:
    """Look for allowed sites that serve every point, whatever they cost. Returns whether it was tried."""
    problem, options = incumbent.problem, incumbent.options
    by_few_points = len(problem.limits) > 1  # Under a count alone, `covers` answers this.
    most_pairs = _MOST_PAIRS if not only_if_small else _SMALL_PAIRS if by_few_points else _SMALL_ENTRIES
    incumbent.report("Looking for sites that serve every point")
    if costs.core is not None:
        costs = PrunedCosts(problem, options.nearest)
    while len(costs.rows.site) <= most_pairs and costs.widen(np.ones(problem.point_count, np.bool_)):
        pass
    rows = costs.rows
    if len(rows.site) > most_pairs:
        return False
    reaches = sparse.csr_array(
        (np.ones(len(rows.site)), rows.site, rows.start), shape=(problem.point_count, problem.site_count)
    )
    nodes, most = _SMALL_NODES if only_if_small else None, problem.limits.nearest_count(problem.site_count)
    lengths = np.diff(rows.start)
    # What cannot be done for a few points cannot be done for all. Those that an answer misses join them.
    asked = np.full(problem.point_count, not by_few_points or len(rows.site) <= _SMALL_ENTRIES)
    asked[lengths.argmin()] = True
    while not (only_if_small and lengths[asked].sum() > _SMALL_ENTRIES):
        few, needs = reaches[np.flatnonzero(asked)], np.ones(np.count_nonzero(asked))
        outcome = least_cover(few, needs, problem.required, most, nodes, options, problem.add_rows)
        missed = asked & False if outcome.values is None else reaches @ (outcome.values > 0.5) == 0
        if outcome.values is not None and not missed.any():
            _offer_at_true_cost(incumbent, outcome.values > 0.5)
        incumbent.has_no_plan = outcome.unless_interrupted().bound == np.inf
        if not (missed & ~asked).any() or options.out_of_time:
            break
        asked[_hardest_apart(reaches, missed & ~asked)] = True
    return True


def _hardest_apart(reaches: sparse.csr_array, missed: Flags) -> list[int]:
    """Of these points, some with the fewest sites, no two of which share one."""
    points, lengths = list[int](), np.diff(reaches.indptr)
    while missed.any() and len(points) < _NEW_POINTS:
        points.append(point := int(np.flatnonzero(missed)[lengths[missed].argmin()]))
        missed = missed & (reaches @ reaches[[point]].toarray()[0] == 0)
    return points


def _offer_at_true_cost(incumbent: Incumbent, is_open: Flags) -> None:
    problem = incumbent.problem
    if np.array_equal(is_open, incumbent.is_open) and incumbent.cost < np.inf:
        return
    points = np.arange(problem.point_count)
    copies = is_open.astype(np.int64)
    _, distances = nearest_facilities(problem.distances, copies, points, np.ones_like(points))
    if len(distances) == len(points):
        service_cost = (problem.weights * problem.rates * distances).sum()
        incumbent.offer_plan(is_open, float(problem.opening_costs[is_open].sum() + service_cost))
