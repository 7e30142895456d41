"""From a Problem to a Solution, by the solver that was asked for."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geoufl.errors import InfeasibleError, InputError
from geoufl.messages.progress import SILENT, Progress
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.closing_costs import with_closing_costs
from geoufl.solvers.engines import ONE_LINK, refusal, search
from geoufl.solvers.greedy.counting import nearest_to_limits, sites_in_use
from geoufl.solvers.greedy.dual_ascent import ascend
from geoufl.solvers.greedy.rank import rank_rounds
from geoufl.solvers.greedy.trace import Trace
from geoufl.solvers.highs.running import rounded_up
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.links import NO_PAIRS, Linked, Pairs, best_links, measure
from geoufl.solvers.options import GREEDY_SOLVERS, Options
from geoufl.solvers.postsolve.cheapening import cheapened
from geoufl.solvers.postsolve.outcome import (
    confirmed_bound,
    covered_weight,
    least_opening_cost,
    plan_fields,
)
from geoufl.solvers.postsolve.rule_worth import limit_worth, minimum_worth, priced_limits
from geoufl.solvers.postsolve.shortening import shortened
from geoufl.solvers.presolve import feasibility
from geoufl.solvers.presolve.merging import Merger
from geoufl.solvers.presolve.reducing import Reduction, reduced
from geoufl.solvers.presolve.sizing import solved_with_sizes
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel, priced_level
from geoufl.solvers.rules.rule import Kept, Solver
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.solution import Solution, Stage
from geoufl.solvers.uncapacitated import auto
from geoufl.solvers.uncapacitated.moves import within_limits
from geoufl.solvers.uncapacitated.warm import WarmStart
from geoufl.solvers.worst_distance import least_worst_distance, links_to_be_had

# Their rows grow to full length, so only a few join in each round.
_WEIGHTLESS_IN_A_ROUND = 1_000
# A point so many times the lightest is looked at before a search for coverage, whose digits it would use up.
_OVERWHELMING = 1e6


class _Chosen(NamedTuple):
    """What a solver chose, in the reduced problem's sites and the asked problem's points."""

    copies: Ints
    pairs: Pairs = NO_PAIRS
    settled: Ints = NO_PAIRS.point
    """The points that have these pairs and no others. The rest take their best links."""
    trace: tuple[str, ...] = ()


def solve_problem(
    asked: Problem, options: Options, progress: Progress = SILENT, warm: WarmStart | None = None
) -> Solution:
    if asked.sizes is not None:
        check_solver(options.solver, asked)
    if asked.closing_costs is not None:
        return with_closing_costs(asked, options, partial(solve_problem, progress=progress, warm=warm))
    if asked.sizes is not None:
        return solved_with_sizes(asked, partial(solve_problem, options=options, progress=progress))
    try:
        return _solved(asked, options, progress, warm)
    except InfeasibleError as error:
        quiet = replace(options, solver="auto", trace=False)
        solver = Solver(
            partial(solve_problem, options=quiet),
            partial(_cheapest_plan, options),
            partial(_finds_a_plan, quiet),
            error,
        )
        for rule in asked.active_rules:
            if known := rule.plan_or_refusal(asked, solver):
                start = np.isin(np.arange(asked.site_count), known.open_sites)
                return _solved(replace(asked, known_sites=start), options, progress, None)
        raise


def _cheapest_plan(options: Options, asked: Problem) -> Solution:
    """By the opening costs alone, of the plans that the objective accepts."""
    options = replace(options, solver="auto", trace=False, overstated=0.0)
    try:
        return solve_problem(_by_opening_costs(asked), options)
    except InfeasibleError:  # The question as it was asked has the right points and cures.
        solve_problem(asked, options)
        raise


def _finds_a_plan(options: Options, asked: Problem) -> bool:
    """Any plan, and with no search for the reason if there is none."""
    free = replace(_by_opening_costs(asked), opening_costs=np.zeros(asked.site_count))
    with suppress(InfeasibleError):
        return bool(_solved(free, replace(options, overstated=0.0), SILENT, None))
    return False


def _by_opening_costs(asked: Problem) -> Problem:
    plain = asked
    if asked.objective == "worst-distance" and asked.unserved_cost is not None:
        needs = links_to_be_had(asked)
        if needs.any():
            plain = replace(asked, unserved_cost=None).with_links(needs).of_points(np.flatnonzero(needs))
    free = None if plain.unserved_cost is None else 0.0
    return replace(
        plain, objective="cost", rate=0.0, handling_costs=None, unserved_cost=free
    ).with_free_supply()


def _solved(asked: Problem, options: Options, progress: Progress, warm: WarmStart | None) -> Solution:
    """Points of weight 0 pay nothing, so they take part only if the plan would leave them with no site."""
    check_solver(options.solver, asked)
    feasibility.check(asked)
    if asked.objective == "worst-distance":
        _check_supply(asked)
        return least_worst_distance(asked, options, progress)
    reduction, weighty = reduced(asked), asked.weights > 0
    if asked.objective == "coverage" and not priced_level(asked):
        weighty[_beyond_cover(asked)] = False
    taking_part = weighty.copy() if weighty.any() else np.arange(asked.point_count) == 0
    order = asked.distances.neighbourly_order()
    while True:
        merger = Merger.of(reduction.problem, order[taking_part[order]])
        if asked.objective == "coverage":
            options = replace(options, total_weight=float(asked.weights[taking_part].sum()))
        incumbent = Incumbent(merger.problem, options, progress)
        from_last = None if warm is None else partial(warm.search, asked, merger.leaders)
        choice = _choose(reduction.problem, merger, incumbent, from_last)
        if choice is None:
            raise _no_plan_error(asked, incumbent)
        copies, pairs, distances = _linked(asked, reduction, choice)
        left_out = np.flatnonzero(asked.missing_shares(pairs))
        if not len(left_out) or asked.unserved_cost is not None:
            linked = copies, pairs, distances
            if asked.objective == "coverage":
                linked = cheapened(asked, linked, incumbent)
                linked = shortened(asked, linked, incumbent) if asked.has_capacity else linked
            return _solution(asked, reduction, incumbent, merger, choice, linked)
        if reduction.ceiling < np.inf:  # Coverage chose sites that leave a point beyond every limit.
            reduction = reduced(asked, everyone_served=True)
        elif taking_part[left_out].any():
            raise _no_plan_error(asked, incumbent)
        else:
            taking_part[left_out[:_WEIGHTLESS_IN_A_ROUND]] = True


def _check_supply(asked: Problem) -> None:
    if asked.tied_supply:
        raise InputError(
            "With the objective worst-distance, supply_capacity must be enough for all the demand wherever "
            "it is served, from suppliers that reach every site. Raise it, or use the objective cost with a "
            "max_distance."
        )


def _beyond_cover(asked: Problem) -> Ints:
    """The very heavy points that no site can cover. They need not take part, unless they take up room."""
    heavy = np.flatnonzero((asked.weights > _OVERWHELMING * asked.finest_load) & (not asked.ties_points))
    pairs, distances = best_links(asked, asked.allowed.astype(np.int64), heavy)
    return np.setdiff1d(heavy, pairs.point[distances <= (asked.within or 0.0)])


def _no_plan_error(asked: Problem, incumbent: Incumbent) -> InfeasibleError:
    """If the count may be what is short, the search for the fewest sites tells how many it takes."""

    def fewest_sites() -> tuple[int, int]:
        given = {
            "must_open": asked.required,
            "must_close": asked.must_close,
            "max_distance": asked.max_distance,
        }
        cover = Problem.of(
            asked.distances, np.ones(asked.site_count), np.ones(asked.point_count), rate=0.0, **given
        )
        found = solve_problem(cover, replace(incumbent.options, solver="auto", total_weight=None))
        return rounded_up(found.lower_bound), len(found.open_sites)

    return feasibility.no_plan_error(asked, incumbent, fewest_sites)


def check_solver(solver: str, asked: Problem) -> None:
    """A greedy solver honours what the one-link engine does, which mends its plan and proves its bound."""
    if asked.objective == "worst-distance" and asked.rule(MinLoad) in asked.active_rules:
        raise InputError(
            f"min_load cannot be used with the objective {asked.objective}. Leave it out, or use the "
            "objective cost with a service_level or a max_distance."
        )
    if solver in GREEDY_SOLVERS:
        if asked.sizes is not None:
            raise refusal(solver, "table of sizes")
        if asked.tied_supply:
            raise refusal(solver, "supply_capacity or supply_opening_cost")
        ONE_LINK._replace(name=solver).check(asked.without(Copies))
        if asked.objective == "worst-distance":
            raise refusal(solver, "objective")


def _choose(whole: Problem, merger: Merger, incumbent: Incumbent, warm: Search | None) -> _Chosen | None:
    if incumbent.options.is_greedy:
        choice = _greedy_choice(Merger.of(whole, np.sort(merger.points)), incumbent)
        with incumbent.until_ctrl_c(has_plan=True):
            auto.search(incumbent)
        incumbent.stages[1:] = [
            Stage("price bound", None, sum(stage.seconds for stage in incumbent.stages[1:]))
        ]
        return choice
    search(incumbent, warm)
    if incumbent.cost == np.inf:
        return None
    if incumbent.pairs is None:
        return _Chosen(incumbent.copies)
    return _Chosen(incumbent.copies, merger.pairs(incumbent.pairs), merger.points)


def _greedy_choice(merger: Merger, incumbent: Incumbent) -> _Chosen:
    """The solver's own assignment, unimproved unless it broke a limit and had to be mended."""
    options, problem = incumbent.options, merger.problem
    incumbent.report(f"Running {options.solver}")
    costs = PrunedCosts(problem, options.nearest)
    run = partial(rank_rounds, costs) if options.solver == "rank" else partial(ascend, costs, options.solver)
    own_sites, opening_costs = nearest_to_limits(costs, run)
    trace = Trace(merger.leaders)
    if options.trace:
        run(opening_costs, trace)
    is_open = sites_in_use(own_sites, problem)
    if problem.limits.allow(is_open):
        own = Pairs(np.arange(len(own_sites)), own_sites, np.ones(len(own_sites)))
        choice = _Chosen(is_open.astype(np.int64), merger.pairs(own), merger.points)
    else:
        choice = _Chosen(within_limits(costs, is_open).astype(np.int64))
    incumbent.end_stage(options.solver)
    return choice._replace(trace=tuple(trace.lines))


def _linked(asked: Problem, reduction: Reduction, choice: _Chosen) -> Linked:
    """The choice in the asked problem's terms."""
    sites, copies = reduction.sites, np.zeros(asked.site_count, np.int64)
    copies[sites] = choice.copies[: len(sites)]
    is_free = np.ones(asked.point_count, np.bool_)
    is_free[choice.settled] = asked.objective == "coverage" and not asked.ties_points
    own = choice.pairs.take((choice.pairs.site < len(sites)) & ~is_free[choice.pairs.point])
    own = own._replace(site=sites[own.site])
    best, distances = best_links(asked, copies, np.flatnonzero(is_free))
    pairs = Pairs._make(np.concatenate(parts) for parts in zip(own, best, strict=True))
    return copies, pairs, np.concatenate([measure(asked.distances, own), distances])


def _solution(
    asked: Problem,
    reduction: Reduction,
    incumbent: Incumbent,
    merger: Merger,
    choice: _Chosen,
    linked: Linked,
) -> Solution:
    problem = incumbent.problem
    fields = plan_fields(asked, *linked, incumbent.suppliers if asked.objective == "cost" else None)
    rule_prices, worth, multipliers = {}, {}, incumbent.multipliers
    if reduction.ceiling < np.inf:  # No point would pay more than it costs to leave it out.
        levels = [multipliers.get(rule.setting, np.zeros(0)) for rule in (ServiceLevel, OutageServiceLevel)]
        ceiling = reduction.ceiling + sum(bands.sum() for bands in levels if bands.ndim == 1)
        incumbent.prices = np.minimum(incumbent.prices, ceiling * problem.rates)
    if reduction.ceiling < np.inf or priced_limits(problem):
        sites, incumbent.price_bound, offers = incumbent.priced_choice()
        rule_prices = {setting: sites.limit_prices[rows] for setting, rows in problem.limits.rows_of.items()}
        copies = np.pad(linked[0][reduction.sites], (0, int(problem.stand_ins)), constant_values=1)
        worth = limit_worth(problem, offers, copies)
    kept = Kept(
        lambda own: np.bincount(reduction.sites, own[: len(reduction.sites)], asked.site_count).astype(float),
        lambda own: np.bincount(merger.points, own[merger.merged_into], asked.point_count).astype(float),
    )
    for rule in problem.rules:
        if (own := multipliers.get(rule.setting)) is not None:
            rule_prices[rule.setting] = rule.saved(own, kept)
            if own.ndim > 1:  # Those of single points tell nothing of a rule's worth.
                worth[rule.setting] = np.zeros(len(own))
    if (discounts := multipliers.get(MinLoad.setting)) is not None:
        worth[MinLoad.setting] = minimum_worth(problem, incumbent.prices, discounts, incumbent.copies)

    def in_money(own: Floats) -> Floats:
        # Under coverage, a point that took no part loses all.
        prices = asked.weights / asked.links_needed * (asked.objective == "coverage")
        prices[merger.points] = own[merger.merged_into] * reduction.problem.weights[merger.points]
        return prices

    if (halves := incumbent.halves) and halves.bound > incumbent.price_bound:
        incumbent.price_bound, rule_prices["split"] = halves.bound, np.array([float(halves.sites)])
        for name, half in (("fewer", halves.fewer), ("more", halves.more)):
            saved = half.multipliers | {"prices": in_money(half.prices)}
            rule_prices |= {f"{name}.{key}": each for key, each in saved.items()}
    prices, bound = in_money(incumbent.prices), max(incumbent.bound, incumbent.price_bound)
    total = fields["total_cost"]
    proof: dict[str, Any]
    if asked.objective == "coverage":
        whole, covered = incumbent.options.total_weight or 0.0, covered_weight(asked, fields["links"])
        most = -confirmed_bound(bound - whole, -covered, whole)
        proof = {
            "objective_value": covered,
            "objective_bound": most,
            "lower_bound": least_opening_cost(asked),
        }
        proof["price_bound"] = max(whole - incumbent.price_bound, covered)
    else:
        proof = {
            "lower_bound": confirmed_bound(bound, total),
            "price_bound": min(incumbent.price_bound, total),
        }
    is_greedy = incumbent.options.is_greedy
    return Solution(
        solver=incumbent.options.solver,
        prices=prices,
        interrupted=incumbent.interrupted,
        stages=tuple(stage._replace(cost=total) if is_greedy else stage for stage in incumbent.stages),
        trace=choice.trace,
        rule_prices=rule_prices,
        _limit_worth=worth | incumbent.worth,
        **fields | proof,
    )
