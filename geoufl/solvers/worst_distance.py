"""`objective = worst-distance`: the sites that make the longest link as short as it can be."""

from dataclasses import replace

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.allowed_sites import nearest_allowed
from geoufl.solvers.covers.covering import Covering, last_links
from geoufl.solvers.covers.radii import narrow, search_radius
from geoufl.solvers.engines import COVER, search
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import NO_PAIRS, Linked, Pairs, best_links, measure, nearest_facilities
from geoufl.solvers.options import Options
from geoufl.solvers.postsolve.outcome import confirmed_bound, least_opening_cost, plan_fields
from geoufl.solvers.presolve import feasibility
from geoufl.solvers.presolve.merging import Merger
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import SiteRule
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Solution

# Among plans with the same worst distance, one this near to the least cost will do.
_TIE_GAP = 0.02
# One hard radius may take this share of the time left. The rest is for the easier ones.
_TIME_SHARE = 0.3


def least_worst_distance(asked: Problem, options: Options, progress: Progress) -> Solution:
    needs, order = links_to_be_had(asked), asked.distances.neighbourly_order()
    points, prices = order[needs[order] > 0], np.zeros(asked.point_count)
    copies = np.zeros(asked.site_count, np.int64)
    if not len(points):
        incumbent = Incumbent(reduced(asked).problem, options, progress)
        if (outage := asked.rule(OutageServiceLevel)) and not outage.is_idle(asked):
            search(incumbent)
            if incumbent.cost == np.inf:
                raise feasibility.no_plan_error(asked, incumbent)
            copies[asked.allowed] = incumbent.is_open[:-1]
        incumbent.bound = incumbent.price_bound = 0.0
        return _solution(
            asked, (_padded(asked, copies | asked.required), NO_PAIRS, np.empty(0)), prices, incumbent
        )
    moneyless = replace(
        asked.without(Supply),
        opening_costs=np.zeros(asked.site_count),
        rate=1.0,
        tariff=None,
        handling_costs=None,
    )
    plain = replace(moneyless, objective="cost", max_distance=None, unserved_cost=None).with_links(needs)
    reduction = reduced(plain)
    merger = Merger.of(reduction.problem, points)
    at_most = Count(merger.problem.limits.nearest_count(merger.problem.site_count))
    incumbent = Incumbent(merger.problem.without(Count).with_rules(at_most), options, progress)
    with incumbent.until_ctrl_c():
        _Siting(asked, reduction.sites, merger, incumbent).run()
    if incumbent.cost == np.inf:
        raise feasibility.no_plan_error(asked, incumbent)
    copies[reduction.sites], prices[merger.leaders] = incumbent.copies, incumbent.prices
    copies = _padded(asked, copies)
    if incumbent.pairs is None:
        pairs, distances = best_links(asked, copies, np.arange(asked.point_count))
    else:
        pairs = merger.pairs(incumbent.pairs._replace(site=reduction.sites[incumbent.pairs.site]))
        distances = measure(asked.distances, pairs)
    return _solution(asked, (_copies_in_use(asked, copies, pairs), pairs, distances), prices, incumbent)


def _solution(asked: Problem, linked: Linked, prices: Floats, incumbent: Incumbent) -> Solution:
    worst = float(linked[2].max(initial=0.0))
    return Solution(
        solver=incumbent.options.solver,
        prices=prices,
        interrupted=incumbent.interrupted,
        stages=tuple(stage._replace(cost=None) for stage in incumbent.stages),
        lower_bound=least_opening_cost(asked),
        price_bound=confirmed_bound(incumbent.price_bound, worst),
        objective_value=worst,
        objective_bound=confirmed_bound(incumbent.bound, worst),
        **plan_fields(asked, *linked),
    )


class _Siting:
    """The stages of the work, on true distances and with no money. The incumbent's count is a ceiling."""

    def __init__(self, asked: Problem, sites: Ints, merger: Merger, incumbent: Incumbent) -> None:
        self.asked, self.sites, self.incumbent, self.problem = asked, sites, incumbent, merger.problem
        self.points, self.leaders = np.arange(merger.problem.point_count), merger.leaders
        self.limit = np.inf if asked.max_distance is None else asked.max_distance

    def run(self) -> None:
        incumbent, problem = self.incumbent, self.problem
        # Further rules only add to the demands, so a bound that ignores them holds too.
        further = COVER.beyond(problem.without(Copies))
        loose = incumbent.trial(incumbent.problem.without(*map(type, further))) if further else incumbent

        def offer(is_open: Flags, worst: float) -> None:
            if worst < loose.cost and worst <= self.limit:
                loose.offer_plan(is_open * covering.copies, worst)
                covering.forget_beyond(float(np.nextafter(worst, np.inf)))

        covering = Covering(loose.problem, problem.distances, incumbent.options, offer)
        covering.forget_beyond(float(np.nextafter(self.limit, np.inf)))
        least = last_links(problem.distances, covering.copies, self.points, problem.links_needed)[0]
        loose.bound = loose.price_bound = float(least.max())
        if loose.bound > self.limit or loose.bound == np.inf or problem.required.sum() > covering.most:
            incumbent.has_no_plan = True
            return
        search_radius(loose, covering, self.limit)
        if loose is not incumbent:
            incumbent.prices, incumbent.price_bound, incumbent.bound = (
                loose.prices,
                loose.price_bound,
                loose.bound,
            )
            incumbent.has_no_plan = loose.has_no_plan
            self._search_by_radius()
        elif incumbent.cost < np.inf and not incumbent.options.out_of_time:
            self._use_spare_sites(covering)

    def _use_spare_sites(self, covering: Covering) -> None:
        """If fewer sites give the same worst distance, open no more; or, under `count`, shorten the mean."""
        incumbent, problem = self.incumbent, self.problem
        incumbent.report("Placing the spare sites")
        radius = float(np.nextafter(incumbent.cost, np.inf))
        needed = covering.fewer(radius, incumbent.is_open, max(int(problem.required.sum()), 1))
        if not problem.limits.allow(needed):
            filled = self._solved(self._within(incumbent.cost), _TIE_GAP, "auto")
            if filled.cost == np.inf:  # With the needed sites held open, it cannot fail.
                filled = self._solved(problem.with_rules(Required(needed)), _TIE_GAP, "auto")
            needed = filled.is_open if filled.cost < np.inf else needed
        incumbent.offer_plan(needed * covering.copies, incumbent.cost, even_if_equal=True)
        incumbent.end_stage("spare sites")

    def _search_by_radius(self) -> None:
        incumbent, problem = self.incumbent, self.problem

        def is_ruled_out(radius: float) -> bool | None:
            incumbent.report("Shortening the worst distance")
            trial = self._solved(self._within(float(np.nextafter(radius, -np.inf))), 1.0)
            if trial.cost < np.inf:
                pairs = self._pairs(trial)
                incumbent.offer_plan(
                    trial.copies,
                    float(measure(problem.distances, pairs).max()),
                    pairs if problem.ties_points else None,
                )
            return False if trial.cost < np.inf else trial.has_no_plan or None

        narrow(incumbent, self.limit, is_ruled_out)
        incumbent.end_stage("capacity" if problem.has_capacity else "search")
        if incumbent.cost < np.inf and problem.ties_points and not incumbent.options.out_of_time:
            self._assign_cheaply()

    def _assign_cheaply(self) -> None:
        incumbent, asked, sites = self.incumbent, self.asked, np.flatnonzero(self.incumbent.is_open)
        incumbent.report("Assigning the demand")
        handling = np.zeros(asked.site_count) if asked.handling_costs is None else asked.handling_costs
        handling, problem = handling[self.sites[sites]], self.problem
        rate = float(asked.rate) or float(not handling.any())
        rules = tuple(rule.of_sites(sites) for rule in problem.rules if not isinstance(rule, SiteRule))
        tariff = asked.tariff.of_points(self.leaders) if asked.tariff and asked.rate else None
        charges = Charges(
            problem.distances.subset(sites=sites), rate, handling, incumbent.cost, tariff=tariff
        )
        among_open = replace(
            problem, distances=charges, opening_costs=np.zeros(len(sites)), rules=rules, known_sites=None
        )
        among_open = among_open.with_rules(Required(np.ones(len(sites), np.bool_)))
        trial = self._solved(among_open, incumbent.options.target_gap)
        if trial.cost < np.inf:
            pairs, copies = self._pairs(trial), np.zeros_like(incumbent.copies)
            copies[sites] = trial.copies
            incumbent.offer_plan(
                copies, incumbent.cost, pairs._replace(site=sites[pairs.site]), even_if_equal=True
            )
        incumbent.end_stage("assignment")

    def _within(self, radius: float) -> Problem:
        problem = self.problem
        limit = np.inf if radius >= np.finfo(float).max else radius
        return replace(problem, distances=Charges(problem.distances, 1.0, 0 * problem.opening_costs, limit))

    def _pairs(self, trial: Incumbent) -> Pairs:
        problem = trial.problem
        if trial.pairs is not None:
            return trial.pairs
        return nearest_facilities(problem.distances, trial.copies, self.points, problem.links_needed)[0]

    def _solved(self, problem: Problem, target_gap: float, solver: str | None = None) -> Incumbent:
        options, has_plan = self.incumbent.options, self.incumbent.cost < np.inf
        seconds = options.limit_for(_TIME_SHARE if has_plan else 1.0)
        trial = self.incumbent.trial(
            problem, target_gap=target_gap, solver=solver or options.solver, time_limit=seconds
        )
        trial.has_fallback = has_plan
        try:
            search(trial)
        except InfeasibleError:
            trial.has_no_plan = True
        return trial


def links_to_be_had(asked: Problem) -> Ints:
    """With `unserved_cost`, a point goes without the links that no allowed site can give it."""
    if asked.unserved_cost is None:
        return asked.links_needed
    copies = asked.copy_limits.astype(np.int64) * asked.allowed
    pairs = best_links(asked, copies, np.arange(asked.point_count))[0]
    return np.bincount(pairs.point, pairs.share, asked.point_count).astype(np.int64)


def _padded(asked: Problem, copies: Ints) -> Ints:
    """With the cheapest further sites, if a limit asks for more."""
    ranked = np.lexsort((asked.opening_costs, copies == 0))
    padded = np.maximum(
        copies, asked.limits.fitted(ranked[asked.allowed[ranked]], int(np.count_nonzero(copies)))
    )
    if not asked.limits.allow(padded):  # No point takes part, so any sites will do.
        reduction = reduced(replace(asked, objective="cost", unserved_cost=0.0))
        allowed = nearest_allowed(
            reduction.problem, reduction.problem.required, -reduction.problem.opening_costs
        )
        padded[reduction.sites] = 0 if allowed is None else allowed[:-1]
    return padded


def _copies_in_use(asked: Problem, copies: Ints, pairs: Pairs) -> Ints:
    """No more copies at an open site than its links and its load call for."""
    return np.minimum(copies, np.maximum(asked.copies_used(*pairs), 1)).astype(np.int64)
