"""From a Problem to a Solution, by the solver that was asked for."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geoufl.arraytypes import Flags, Floats, Ints
from geoufl.errors import InfeasibleError, UnreachableError, began_with_ctrl_c
from geoufl.progress import SILENT, Progress
from geoufl.solvers import auto
from geoufl.solvers.budgets import raise_budgets
from geoufl.solvers.counting import nearest_to_count, sites_in_use, with_allowed_count
from geoufl.solvers.effort import ROUNDING, Effort
from geoufl.solvers.links import serve
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rank import rank_rounds
from geoufl.solvers.record import Record
from geoufl.solvers.solution import Links, Solution, Stage
from geoufl.solvers.trace import Trace

GREEDY_SOLVERS = ("greedy", "jms", "rank", "dual")
# Their rows grow to full length, so only a few join in each round.
_WEIGHTLESS_IN_A_ROUND = 1_000


class _Choice(NamedTuple):
    """What a solver chose for the points that took part."""

    is_open: Flags
    site_of: Ints
    """For every point; -1 stands for its nearest open site."""
    trace: tuple[str, ...] = ()


def solve_problem(problem: Problem, effort: Effort, progress: Progress = SILENT) -> Solution:
    """Points of weight 0 pay nothing, so they take part only if the plan would leave them with no site."""
    _check(problem)
    weighty = problem.weights > 0
    weighted = replace(problem, weights=np.where(weighty, problem.weights, 1.0), rate=problem.rates * weighty)
    taking_part = weighty.copy() if weighty.any() else np.arange(problem.point_count) == 0
    order = problem.distances.neighbourly_order()
    while True:
        points = order[taking_part[order]]
        record = Record(weighted.of_points(points), effort, progress)
        choice = _greedy_choice(weighted, taking_part, record) if effort.solver in GREEDY_SOLVERS else None
        _search(record, for_bound_only=choice is not None)
        if choice is not None:  # The search ran for the bound alone.
            record.stages[1:] = [
                Stage("price bound", None, sum(stage.seconds for stage in record.stages[1:]))
            ]
        choice = choice or _Choice(record.is_open, np.full(problem.point_count, -1))
        sites, distances = serve(problem, choice.is_open, choice.site_of)
        left_out = np.flatnonzero(sites < 0)
        if not len(left_out):
            prices = np.zeros(problem.point_count)
            prices[points] = record.prices * record.problem.weights
            return _solution(problem, record, choice, sites, distances, prices)
        if taking_part[left_out].any():
            raise InfeasibleError(f"No plan was found in which {problem.most} sites serve every point.")
        taking_part[left_out[:_WEIGHTLESS_IN_A_ROUND]] = True


def _search(record: Record, *, for_bound_only: bool) -> None:
    try:
        prices = auto.search(record)
        if not for_bound_only:
            auto.finish(prices, record)
    except BaseException as error:
        if not began_with_ctrl_c(error) or (record.cost == np.inf and not for_bound_only):
            raise
        record.interrupted = True
        record.end_stage("interrupted")


def _check(problem: Problem) -> None:
    if problem.fewest > problem.site_count:
        raise InfeasibleError(
            f"count is {problem.count}, but there are only {problem.site_count} sites. Lower it."
        )
    if len(unreachable := problem.distances.unreachable()):
        raise UnreachableError(unreachable.tolist())


def _greedy_choice(whole: Problem, taking_part: Flags, record: Record) -> _Choice:
    """The solver's own assignment, unimproved unless its count had to be mended."""
    effort, points = record.effort, np.flatnonzero(taking_part)
    problem = whole.of_points(points)
    record.report(f"Running {effort.solver}")
    costs = PrunedCosts(problem, effort.nearest)
    run = (
        partial(rank_rounds, costs)
        if effort.solver == "rank"
        else partial(raise_budgets, costs, effort.solver)
    )
    own_sites, opening_costs = nearest_to_count(costs, run)
    trace = Trace(points)
    if effort.trace:
        run(opening_costs, trace)
    is_open, site_of = sites_in_use(own_sites, problem.site_count), np.full(whole.point_count, -1)
    if problem.fewest <= np.count_nonzero(is_open) <= problem.most:
        site_of[points] = own_sites
    else:
        is_open = with_allowed_count(costs, is_open)
    record.end_stage(effort.solver)
    return _Choice(is_open, site_of, tuple(trace.lines))


def _solution(
    problem: Problem, record: Record, choice: _Choice, sites: Ints, distances: Floats, prices: Floats
) -> Solution:
    in_use = sites_in_use(sites, problem.site_count)
    open_sites = np.flatnonzero(choice.is_open if problem.fewest else in_use)
    costs = problem.weights * problem.rates * distances
    opening, service = float(problem.opening_costs[open_sites].sum()), float(costs.sum())
    total = opening + service
    return Solution(
        solver=record.effort.solver,
        open_sites=open_sites,
        assignment=sites,
        links=Links(np.arange(problem.point_count), sites, problem.weights.copy(), distances, costs),
        total_cost=total,
        total_opening_cost=opening,
        total_service_cost=service,
        lower_bound=total if abs(total - record.bound) <= 2 * ROUNDING * total else record.bound,
        prices=prices,
        price_bound=min(record.price_bound, total),
        interrupted=record.interrupted,
        stages=tuple(
            stage._replace(cost=total) if record.effort.solver in GREEDY_SOLVERS else stage
            for stage in record.stages
        ),
        trace=choice.trace,
    )
