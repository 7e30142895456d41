"""Choosing among some dozens of suppliers: local search, and then branch and bound.

With the suppliers given, another engine places the sites. Its prices make a cut, which bounds every other set
of suppliers, so that few sets have to be solved.
"""

import heapq
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.links import measure
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_plans import offer_links
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.supply import pricing
from geoufl.solvers.supply.cuts import STEPS, Cut, Cutter
from geoufl.solvers.uncapacitated.quick import TINY_PAIRS, has_only_site_rules, solve_trial

# The costs of all the pairs are held at once, and so are the cuts: some hundred megabytes of each.
_MOST_PAIRS, _MOST_CUT_ENTRIES = 50_000_000, 40_000_000
# Where the demand would fill more suppliers than this, the prices of their limits prove more.
_MOST_FILLED = 5
# Unless there is a time limit, so many sets are solved. Under a rule such as capacity, a set counts once more
# for so many pairs, up to a ceiling, and a second search of it counts for far more.
_MOST_SETS, _SLOW_PAIRS, _SLOW_SET, _SECOND_SEARCH = 60, 5e5, 6, 30
# Likewise, the branches are so many, and their bounds read so many costs.
_MOST_BRANCHES, _MOST_READ = 5_000, 2e10
# A set is first solved to this gap. Each has this share of the time left.
_ROUGH_GAP, _SLOW_GAP, _TIME_SHARE = 1e-3, 5e-3, 0.2
# A branch is bounded by so many cuts.
_CUTS_TRIED = 2
# A supplier with a larger share in a bound is guessed to open.
_LIKELY = 0.3
# The local search ends after so many sets in a row that gained nothing.
_PATIENCE = 2
# Well above the rounding of a load.
_SLACK = 1e-9


class _Branch(NamedTuple):
    bound: float
    number: int
    held: Flags
    free: Flags
    guess: Flags
    """A good set in it."""


def suits(problem: Problem) -> bool:
    supply, pairs = problem.tied_supply, problem.point_count * problem.site_count
    if supply is None or not supply.suppliers.are_chosen or not TINY_PAIRS < pairs <= _MOST_PAIRS:
        return False
    most, is_limited = supply.suppliers.most, supply.suppliers.is_limited
    is_loose = 2 * is_limited.sum() < len(most) or problem.total_load <= _MOST_FILLED * np.median(most)
    return bool(is_loose and pairs * len(most) <= _MOST_READ / 4)


def search(incumbent: Incumbent, search_sites: Search) -> None:
    supply = incumbent.problem.tied_supply
    assert supply is not None
    _Branching(incumbent, supply, search_sites).run()
    incumbent.end_stage("supplier search")
    if incumbent.cost == np.inf:
        pricing.search(incumbent, search_sites)
    else:
        general.close_gap(incumbent)


class _Branching:
    def __init__(self, incumbent: Incumbent, supply: Supply, search_sites: Search) -> None:
        self._incumbent, self._supply, self._search_sites = incumbent, supply, search_sites
        problem = incumbent.problem
        self._cutter, self._read = Cutter(problem, supply), 0.0
        needed = problem.loads * problem.links_needed * (not problem.stand_ins)
        self._demand = np.bincount(supply.products, needed, len(supply.product_names))
        self._cuts: list[Cut] = []
        self._solved: dict[bytes, float] = {}
        """Each set's bound."""
        self._sets_left = float(_MOST_SETS)
        self._is_counted = incumbent.options.time_limit is None and incumbent.options.solver != "exact"

    @property
    def _is_over(self) -> bool:
        return self._incumbent.is_done or (self._is_counted and self._read > _MOST_READ)

    @property
    def _may_solve(self) -> bool:
        return self._sets_left > 0 or not self._is_counted

    def run(self) -> None:
        incumbent, suppliers = self._incumbent, self._supply.suppliers
        everyone = np.ones(len(suppliers.most), np.bool_)
        trial = self._solve(everyone)
        if trial.cost == np.inf:
            incumbent.has_no_plan = trial.has_no_plan
            return
        incumbent.offer_prices(trial.prices, trial.multipliers | {Supply.setting: self._prices(trial)})
        incumbent.offer_further_bound(trial.bound)
        if incumbent.suppliers is not None:
            self._descend(incumbent.suppliers, held := suppliers.opening_costs == 0)
            self._branch(held)
        if len(self._solved) == 1:  # The time was short. Choose the suppliers for these sites, at least.
            self._offer(trial, None)

    def _prices(self, trial: Incumbent) -> Floats:
        return trial.multipliers.get(Supply.setting, np.zeros(len(self._supply.suppliers.most)))

    def _solve(self, is_open: Flags, *, roughly: bool = True) -> Incumbent:
        """Place the sites for these suppliers, and keep the plan, the bound and the cut."""
        incumbent, supply, suppliers = self._incumbent, self._supply, self._supply.suppliers
        incumbent.report("Choosing the suppliers")
        problem = supply.priced(incumbent.problem, np.where(is_open, 0.0, np.inf))
        if (is_limited := suppliers.is_limited & is_open).any():
            given = replace(suppliers, is_limited=is_limited, opening_costs=0 * suppliers.opening_costs)
            costs = np.where(is_open, supply.costs, np.inf)
            problem = problem.with_rules(replace(supply, suppliers=given, costs=costs))
        is_quick = has_only_site_rules(problem)
        options = incumbent.options
        trial = incumbent.trial(
            problem,
            solver="auto" if roughly else options.solver,
            target_gap=max(options.target_gap / 2, (_ROUGH_GAP if is_quick else _SLOW_GAP) * roughly),
            time_limit=options.limit_for(_TIME_SHARE),
        )
        trial.has_fallback = incumbent.cost < np.inf
        trial.has_no_plan = not self._can_feed(is_open) or bool(len(problem.distances.unreachable()))
        if not trial.has_no_plan:
            slow = min(1 + problem.point_count * problem.site_count / _SLOW_PAIRS, _SLOW_SET)
            self._sets_left -= 1 if is_quick else slow if roughly else _SECOND_SEARCH
            solve_trial(trial, self._search_sites, is_quick=is_quick and roughly)
        bound = np.inf if trial.has_no_plan else trial.bound + suppliers.opening_costs[is_open].sum()
        self._solved[is_open.tobytes()] = max(bound, self._solved.get(is_open.tobytes(), bound))
        if trial.cost < np.inf:
            self._offer(trial, is_open)
            self._add_cut(trial, is_open)
        return trial

    def _offer(self, trial: Incumbent, is_open: Flags | None) -> None:
        incumbent, problem = self._incumbent, self._incumbent.problem
        pairs = trial.pairs or cheapest_links(trial.problem, trial.copies)[0]
        costs = measure(problem.distances, pairs) * problem.rates[pairs.point]
        offer_links(incumbent, trial.copies, pairs, costs, is_open)

    def _add_cut(self, trial: Incumbent, is_open: Flags) -> None:
        dearest = 2 * (trial.cost + self._supply.suppliers.opening_costs.sum())
        self._cuts.append(cut := self._cutter.cut(is_open, trial.prices, self._prices(trial), dearest))
        del self._cuts[: -max(_MOST_CUT_ENTRIES // cut.costs.size, 1)]

    def _can_feed(self, is_open: Flags) -> bool:
        """False only if they plainly cannot: they have too little of some product, or too little in all."""
        suppliers = self._supply.suppliers
        room = (1 + _SLACK) * suppliers.most * is_open
        return bool((suppliers.feeds @ room >= self._demand).all() and room.sum() >= self._demand.sum())

    def _ranked_cuts(self, is_open: Flags) -> list[Cut]:
        self._read += len(self._cuts) * self._cuts[0].costs.shape[1] * (1 + is_open.sum())
        return sorted(self._cuts, key=lambda cut: -cut.at(is_open))

    def _is_promising(self, is_open: Flags) -> bool:
        incumbent = self._incumbent
        if is_open.tobytes() in self._solved or not self._can_feed(is_open):
            return False
        return not any(incumbent.options.is_met(incumbent.cost, cut.at(is_open)) for cut in self._cuts[::-1])

    def _descend(self, best: Flags, held: Flags) -> None:
        """Solve the best set by the best plan's cut, or else its likeliest neighbour, while that pays."""
        incumbent, failures = self._incumbent, 0
        while not self._is_over and self._may_solve and failures < _PATIENCE:
            cut, cost = self._ranked_cuts(best)[0], incumbent.cost
            bound, _, shares = cut.bound(held, ~held, best, cost)
            incumbent.offer_further_bound(bound)
            if best.sum() > 2 * (shares > _LIKELY).sum() and self._can_feed(shares > _LIKELY):
                best = shares > _LIKELY  # One at a time, so many would take long to drop.
            moves = near = self._neighbours(cut, best)
            while cut.at(moves[0]) < cut.at(best) and not self._is_over:
                best, moves = moves[0], self._neighbours(cut, moves[0])
            chosen = next(filter(self._is_promising, (each | held for each in [best, *near])), None)
            if chosen is None or self._is_over:
                return
            self._solve(chosen)
            assert incumbent.suppliers is not None
            best, failures = incumbent.suppliers, 0 if incumbent.cost < cost else failures + 1

    def _neighbours(self, cut: Cut, is_open: Flags) -> list[Flags]:
        self._read += cut.costs.size * (1 + is_open.sum())
        return [*filter(self._can_feed, cut.neighbours(is_open)), is_open]

    def _branch(self, held: Flags) -> None:
        """The branch with the least bound comes first."""
        incumbent, numbers, finished = self._incumbent, count(1), np.inf
        assert incumbent.suppliers is not None
        waiting = [_Branch(incumbent.bound, 0, held, ~held, incumbent.suppliers)]
        while (
            waiting and not self._is_over and not incumbent.options.is_met(incumbent.cost, waiting[0].bound)
        ):
            incumbent.report("Choosing the suppliers")
            branch = heapq.heappop(waiting)
            self._read += _MOST_READ / _MOST_BRANCHES
            if branch.free.any():
                parts = self._halves(branch)
            else:
                key = branch.held.tobytes()
                bound = max(self._ranked_cuts(branch.held)[0].at(branch.held), self._solved.get(key, 0.0))
                if bound <= branch.bound:
                    if not self._may_solve:
                        return
                    is_new = key not in self._solved
                    self._solve(branch.held, roughly=is_new)
                    bound = max(branch.bound, self._solved[key])
                    if not is_new:
                        finished, bound = min(finished, bound), np.inf
                parts = [branch._replace(bound=bound)]
            for part in parts:
                if part.bound < incumbent.cost and self._can_feed(part.held | part.free):
                    heapq.heappush(waiting, part._replace(number=next(numbers)))
            incumbent.offer_further_bound(min(finished, waiting[0].bound if waiting else np.inf))

    def _halves(self, branch: _Branch) -> list[_Branch]:
        """With and without the likeliest free supplier. Those that the bound settles are fixed in both."""
        (_, _, held, free, guess), cost = branch, self._incumbent.cost
        cuts = self._ranked_cuts(guess := held | (guess & free))[:_CUTS_TRIED]
        self._read += len(cuts) * STEPS * cuts[0].costs.shape[1] * (2 + free.sum())
        found = [cut.bound(held, free, guess, cost) for cut in cuts]
        shares = max(found, key=lambda each: each[0])[2]
        if_open = np.max([each + np.maximum(own, 0.0) for each, own, _ in found], axis=0)
        if_closed = np.max([each - np.minimum(own, 0.0) for each, own, _ in found], axis=0)
        own = np.arange(len(free)) == np.argmax(np.where(free, shares, -1.0))
        held, guess = held | (free & ~own & (if_closed >= cost)), shares > _LIKELY
        free = free & ~held & ~own & (if_open < cost)
        return [
            _Branch(max(branch.bound, if_open[own][0]), 0, held | own, free, guess),
            _Branch(max(branch.bound, if_closed[own][0]), 0, held, free, guess),
        ]
