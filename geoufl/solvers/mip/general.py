"""Any combination of settings, by HiGHS: prices from the linear model, a first plan, and then the proof."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats
from geoufl.solvers.capacitated.plans import descend_from
from geoufl.solvers.highs.running import Model, Outcome, Stop, run_highs
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.mip.closing import TOO_MUCH_LEFT, allowed_gap, believed_bound, needs_rescaling
from geoufl.solvers.mip.fixing import LARGEST_WHOLE_COST
from geoufl.solvers.mip.general_model import Answer, GeneralModel, Scope
from geoufl.solvers.mip.general_plans import offer_answer
from geoufl.solvers.mip.general_scope import GeneralFixing, scope_of_rows
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rules.supply import Supply, can_be_priced
from geoufl.solvers.solution import relative_gap


class _Size(NamedTuple):
    """For one model."""

    pairs: int
    nodes: int | None


# HiGHS then seldom needs more than some seconds.
_SMALL = _Size(7_000, 100)
# On more pairs HiGHS looks at the clock too seldom.
_TIMED = _Size(200_000, None)
# More pairs take gigabytes to hold, and HiGHS would not finish.
_EXACT = _Size(2_000_000, None)
# Having no plan at all is worth a long wait.
_FOR_ANY_PLAN = _Size(500_000, 5_000)
# Up to so many pairs, whole rows cost less than solving again with wider ones.
_AMPLE_PAIRS = 20_000
# Up to so many, it is quick to read all the pairs and see how many the prices leave.
_READABLE_PAIRS = 1_000_000
# With a wider gap the prices may be poor, and worth a large linear model; or the plan, and worth a hunt.
_POOR_GAP = 0.05
# In a restricted model a point has at most so many sites besides those it needs.
_CHOICES = 6
# Beyond both, HiGHS spends up to a minute on such a model and seldom gains: that needs a time limit.
_EASY_GAP, _EASY_PAIRS = 0.005, 2_000
# Where work is limited by counts, one that gains less than this share is the last.
_WORTHWHILE = 0.01
# A plan and HiGHS's bound that agree to this share differ only by the rounding of the shares.
_SAME_COST = 1e-10
# With a split, so many sets of sites are barred at most that only HiGHS's tolerances made the best.
_MOST_BARRED = 30


def close_gap(incumbent: Incumbent) -> None:
    """Bring the plan and the bound together, or prove that there is no plan. It needs neither at first.

    But for the solver `exact`, or with a time limit, the work is limited by counts and never by the clock.
    """
    if incumbent.is_done or incumbent.has_what_prices_give:
        return
    only_if_small = incumbent.options.solver != "exact"
    size = _EXACT if not only_if_small else _SMALL if incumbent.options.time_limit is None else _TIMED
    if incumbent.cost < np.inf and 2 * incumbent.problem.point_count > size.pairs and only_if_small:
        return
    pairs = incumbent.problem.point_count * min(incumbent.problem.site_count, incumbent.options.nearest)
    if incumbent.cost == np.inf and incumbent.has_fallback and size is _SMALL and pairs > size.pairs:
        return
    is_poor = incumbent.cost == np.inf or _is_wide(incumbent)
    _take_prices(incumbent, size.pairs if is_poor else _SMALL.pairs)
    if incumbent.cost == np.inf:
        limited = _SMALL if incumbent.has_fallback else _FOR_ANY_PLAN
        _find_any_plan(incumbent, limited if size is _SMALL else _EXACT)
    while incumbent.cost < np.inf and not incumbent.is_done:
        cost_before = incumbent.cost
        if not _solve_remainder(incumbent, size):
            _solve_neighbourhood(incumbent, size)
            if incumbent.cost < cost_before * (1 - _WORTHWHILE * (size is _SMALL)):
                continue
            if not only_if_small and not incumbent.is_done:
                incumbent.progress.notice(TOO_MUCH_LEFT)
        if not needs_rescaling(incumbent, cost_before):
            break
    incumbent.end_stage("exact")


def _is_wide(incumbent: Incumbent) -> bool:
    return relative_gap(incumbent.cost, incumbent.price_bound) > _POOR_GAP


def _first_rows(incumbent: Incumbent, most_pairs: int) -> PrunedCosts | None:
    problem = incumbent.problem
    needed = int(problem.links_needed.max())
    width = min(incumbent.options.nearest + needed - 1, most_pairs // problem.point_count, problem.site_count)
    return PrunedCosts(problem, width) if width >= min(needed, problem.site_count) else None


def _take_prices(incumbent: Incumbent, most_pairs: int) -> None:
    """The duals of the linear model are the best prices there are, once no point pays its horizon."""
    problem = incumbent.problem
    costs = _first_rows(incumbent, most_pairs // 2)
    while costs is not None and len(costs.rows.site) <= most_pairs and not incumbent.is_done:
        incumbent.report("Raising the bound")
        scope = scope_of_rows(problem, costs.rows)
        model = GeneralModel(problem, scope, is_linear=True)
        outcome = _run(incumbent, model.built(_magnitude(incumbent, scope)), Stop())
        incumbent.has_no_plan = outcome.bound == np.inf and incumbent.cost == np.inf
        if outcome.values is None or outcome.duals is None:
            return
        prices = np.maximum(outcome.duals[model.point_rows], 0.0) / problem.weights
        at_supply = model.flows.prices(outcome.duals) if model.flows and can_be_priced(problem) else None
        incumbent.offer_prices(prices, None if at_supply is None else {Supply.setting: at_supply})
        if not costs.widen(model.answer(outcome.values).beyond):
            return


def _find_any_plan(incumbent: Incumbent, size: _Size) -> None:
    """On ever wider rows, until they hold a plan or their relaxation holds none."""
    problem, costs = incumbent.problem, _first_rows(incumbent, max(size.pairs, _EXACT.pairs) // 4)
    while costs is not None and not incumbent.is_done:
        incumbent.report("Looking for a plan that keeps every limit")
        scope = scope_of_rows(problem, costs.rows)
        magnitude = _magnitude(incumbent, scope)
        stop = Stop(gap=magnitude, nodes=size.nodes)
        bound = _solve(incumbent, scope.without_horizons(), magnitude, stop)[0]
        if incumbent.cost < np.inf:
            return
        if bound == np.inf and (scope.horizon < np.inf).any():
            model = GeneralModel(problem, scope).built(magnitude)
            bound = _run(incumbent, model._replace(costs=0 * model.costs), stop).bound
        incumbent.has_no_plan = bound == np.inf
        if len(costs.rows.site) > size.pairs or not costs.widen(np.ones(problem.point_count, np.bool_)):
            return


def _solve_remainder(incumbent: Incumbent, size: _Size) -> bool:
    """Returns whether it was small enough to be tried."""
    problem = incumbent.problem
    if problem.links_needed.sum() + problem.point_count > size.pairs:
        return False
    incumbent.report("Closing the gap")
    best = GeneralFixing(incumbent)
    costs = _remaining_rows(incumbent, best, min(size.pairs, _AMPLE_PAIRS))
    while not incumbent.is_done:
        scope = best.remainder(costs.rows)
        if len(scope.point) > size.pairs:
            return False
        is_whole = _has_whole_costs(incumbent, scope)
        stop = Stop(allowed_gap(incumbent, is_whole), nodes=size.nodes, hunts=_is_wide(incumbent))
        claimed, answer = _solve(incumbent, scope, best.cost, stop, best)
        if (bound := believed_bound(incumbent, claimed, best.cost, is_whole)) is None:
            break
        incumbent.offer_further_bound(incumbent.cost if bound >= (1 - _SAME_COST) * incumbent.cost else bound)
        if answer is None or not costs.widen(answer.beyond):
            break
        if incumbent.cost < best.cost:
            best = GeneralFixing(incumbent)
            costs = PrunedCosts(problem, np.diff(costs.rows.start), best.core)
    return True


def _remaining_rows(incumbent: Incumbent, best: GeneralFixing, ample_pairs: int) -> PrunedCosts:
    problem = incumbent.problem
    if problem.point_count * len(best.core) <= _READABLE_PAIRS:
        costs = PrunedCosts(problem, len(best.core), best.core)
        if len(best.remainder(costs.rows).point) <= ample_pairs:
            return costs
    costs = PrunedCosts(problem, problem.links_needed, best.core)
    costs.widen_past(incumbent.prices)
    costs.widen_to_hold(incumbent.is_open, int(problem.links_needed.max()) + problem.ties_points)
    return costs


def _solve_neighbourhood(incumbent: Incumbent, size: _Size) -> None:
    problem = incumbent.problem
    needed = int(problem.links_needed.max())
    width = min(size.pairs // problem.point_count, needed + _CHOICES)
    is_wide = relative_gap(incumbent.cost, incumbent.bound) > _EASY_GAP
    is_hard = size is _SMALL and is_wide and problem.point_count * width > _EASY_PAIRS
    if width > needed + 1 and not incumbent.is_done and not is_hard:
        incumbent.report("Improving the plan")
        best = GeneralFixing(incumbent)
        stop = Stop(
            incumbent.options.allowance(incumbent.bound, incumbent.cost), nodes=size.nodes, hunts=True
        )
        _solve(incumbent, best.neighbourhood(width), best.cost, stop, best)


def _solve(
    incumbent: Incumbent, scope: Scope, magnitude: float, stop: Stop, best: GeneralFixing | None = None
) -> tuple[float, Answer | None]:
    """Offer the incumbent the scope's best plan. Returns HiGHS's bound for the scope, and its answer.

    HiGHS's tolerances let a light point into a site that a heavy one fills. It is then asked again.
    """
    problem, builder = incumbent.problem, GeneralModel(incumbent.problem, scope)
    start = None if best is None else builder.start(best.copies, best.pairs, incumbent.suppliers)
    # Barring is sound only if the best plan for those sites has been offered, as the transport problem's is.
    can_bar = scope.most_copies.max() <= 1 and sum(rule.ties_points for rule in problem.active_rules) == 1
    bound, options = -np.inf, incumbent.options
    for again in range(1 + (_MOST_BARRED if problem.split else 1)):
        model = builder.built(magnitude)
        outcome = run_highs(model, stop._replace(seconds=options.seconds_left), start, options.seed)
        answer = None if outcome.values is None else builder.answer(outcome.values)
        if answer is not None:
            offer_answer(incumbent, answer)
        outcome.unless_interrupted()
        bound = max(bound, min(outcome.bound, incumbent.cost) if again and problem.split else outcome.bound)
        if outcome.values is None or answer is None or answer.beyond.any() or not problem.has_capacity:
            break
        if problem.split:  # Solved alone, the shares are exact, and the best for these sites.
            descend_from(incumbent, answer.copies, 0)
        is_honest = incumbent.cost <= (model.costs @ outcome.values) * (1 + _SAME_COST)
        if is_honest or incumbent.is_done or (problem.split and not can_bar):
            break
        if problem.split:
            builder.bar(answer.copies > 0)
        else:
            builder = GeneralModel(problem, scope, by_digits=True)
        start = None
    return bound, answer


def _run(incumbent: Incumbent, model: Model, stop: Stop) -> Outcome:
    options = incumbent.options
    return run_highs(
        model, stop._replace(seconds=options.seconds_left), seed=options.seed
    ).unless_interrupted()


def _magnitude(incumbent: Incumbent, scope: Scope) -> float:
    """The plan's cost; without one, that of the dearest site and of each point at its pairs' mean."""
    if incumbent.cost < np.inf:
        return incumbent.cost
    problem = incumbent.problem
    choices = np.bincount(scope.point, minlength=problem.point_count)
    service = (problem.weights * problem.links_needed / np.maximum(choices, 1))[scope.point] @ scope.cost
    return float(service + problem.opening_costs.max()) or 1.0


def _has_whole_costs(incumbent: Incumbent, scope: Scope) -> bool:
    """Whether the model's best answer costs a whole number. A cost divided by a weight is a digit off."""
    problem, short = incumbent.problem, scope.horizon < np.inf
    figures: Floats = np.concatenate(
        [
            problem.weights[scope.point] * scope.cost,
            problem.weights[short] * scope.horizon[short],
            problem.opening_costs[scope.most_copies > 0],
        ]
    )
    is_whole = np.allclose(figures, np.rint(figures), rtol=4 * np.finfo(np.float64).eps, atol=0.0)
    return is_whole and not (problem.split or problem.tied_supply) and incumbent.cost <= LARGEST_WHOLE_COST
