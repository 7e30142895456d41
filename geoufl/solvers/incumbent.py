"""The best plan and the best bound so far."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geoufl.errors import began_with_ctrl_c
from geoufl.messages.progress import SILENT, Progress
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.choice import Choice
from geoufl.solvers.links import Pairs
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.rule import Priced
from geoufl.solvers.solution import Stage, relative_gap


class Half(NamedTuple):
    bound: float
    prices: Floats
    multipliers: dict[str, Floats]


class Halves(NamedTuple):
    """A proof for the plans with at most so many real sites, and another for those with more."""

    sites: int
    fewer: Half
    more: Half

    @property
    def bound(self) -> float:
        return min(self.fewer.bound, self.more.bound)


class Incumbent:
    def __init__(self, problem: Problem, options: Options, progress: Progress) -> None:
        self.problem, self.options, self.progress = problem, options, progress
        self.is_open = np.zeros(problem.site_count, np.bool_)
        self.copies = np.zeros(problem.site_count, np.int64)
        self.pairs: Pairs | None = None
        """Who is served where. None if each point takes its cheapest facilities."""
        self.suppliers: Flags | None = None
        """Those that ship, if supply ties the points."""
        self.cost = np.inf
        self.prices = np.zeros(problem.point_count)
        self.bound = problem.bound(
            self.prices, problem.choice(0 * problem.opening_costs, np.zeros(len(problem.limits)))
        )
        """The best of the price bound and any further one."""
        self.price_bound = self.bound
        self.multipliers: dict[str, Floats] = {}
        """By setting, for the rules over links and loads. They go with `prices`."""
        self.worth: dict[str, Floats] = {}
        """By setting, an estimate of what loosening a rule would save, where its multipliers tell nothing."""
        self.halves: Halves | None = None
        """A split on the count, if it proves more than `prices` do."""
        self.interrupted = False
        self._parent: Incumbent | None = None
        self.has_no_plan = False
        """Whether it is proven that none exists."""
        self.has_fallback = False
        """Whether the caller has a plan of its own, so that one here is not worth a long wait."""
        self.stages: list[Stage] = []
        self._stage_began = time.perf_counter()

    @property
    def open_count(self) -> int:
        return int(np.count_nonzero(self.is_open))

    @property
    def is_done(self) -> bool:
        is_stopped = self.options.out_of_time or self.interrupted
        return self.options.is_met(self.cost, self.bound) or is_stopped or self.has_no_plan

    @property
    def has_what_prices_give(self) -> bool:
        """Once the bound has stalled: whether that is all that was wanted."""
        return self.options.for_prices and self.cost < np.inf

    def offer_plan(
        self,
        copies: Flags | Ints,
        cost: float,
        pairs: Pairs | None = None,
        *,
        suppliers: Flags | None = None,
        even_if_equal: bool = False,
    ) -> bool:
        """Returns whether it is the best so far. One of infinite cost is no plan, only a start."""
        if suppliers is None and self.problem.tied_supply:  # Its cost lacks that of the flows.
            return False
        better, copies = cost < self.cost or not self.is_open.any(), copies.astype(np.int64)
        if better or (even_if_equal and cost == self.cost):
            if cost < np.inf and self.problem.broken_rule(copies, pairs):
                return False
            self.is_open, self.copies, self.pairs, self.cost = copies > 0, copies, pairs, cost
            self.suppliers = suppliers
        return better

    def offer_bound(self, prices: Floats, bound: float, multipliers: dict[str, Floats] | None = None) -> None:
        """The bound must be the prices' over all the sites."""
        if bound > self.price_bound:
            self.prices, self.price_bound, self.bound = prices.copy(), bound, max(bound, self.bound)
            self.multipliers = multipliers or {}

    def priced_choice(self) -> tuple[Choice, float, Floats]:
        """The sites' part of the price bound, that bound and the offers, worked out again."""
        return self._priced_choice(self.prices, self.multipliers)

    def _priced_choice(self, prices: Floats, multipliers: dict[str, Floats]) -> tuple[Choice, float, Floats]:
        priced = Priced(self.problem, type(self.problem).offers)
        for rule in self.problem.active_rules:
            if rule.setting in multipliers:
                priced = rule.in_bound(priced, multipliers[rule.setting])
        offers = priced.offers(priced.problem, prices)
        choice = priced.problem.choice(offers)
        return choice, float(priced.problem.bound(prices, choice) - priced.returned), offers

    def offer_prices(self, prices: Floats, multipliers: dict[str, Floats] | None = None) -> None:
        self.offer_bound(prices, self._priced_choice(prices, multipliers or {})[1], multipliers)

    def offer_further_bound(self, bound: float) -> None:
        """One that the prices do not prove, such as HiGHS's. It may reach past the plan's own figure."""
        self.bound = max(self.bound, min(bound, self.cost))

    def trial(self, problem: Problem, **options: Any) -> "Incumbent":
        """For a lesser problem on the way, on the same clock.

        Ctrl-C in a trial interrupts this search too, which may still take the trial's plan: it ends at its
        next report or trial.
        """
        self._stop_if_interrupted()
        trial = Incumbent(problem, replace(self.options, **options), SILENT)
        trial._parent = self
        return trial

    def _stop_if_interrupted(self) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    @contextmanager
    def until_ctrl_c(self, *, has_plan: bool = False) -> Iterator[None]:
        """Ctrl-C ends the work inside, and keeps the plan. If no one has a plan, it is passed on."""
        try:
            yield
            self._stop_if_interrupted()
        except BaseException as error:
            if not began_with_ctrl_c(error) or (self.cost == np.inf and not has_plan):
                raise
            search: Incumbent | None = self
            while search:
                search.interrupted, search = True, search._parent
            self.end_stage("interrupted")

    def report(self, doing: str) -> None:
        self._stop_if_interrupted()
        if self.cost < np.inf:
            doing += f": {self.open_count - self.problem.stand_ins:,} sites"
            if self.bound > 0:
                doing += f", gap {relative_gap(self.cost, self.bound):.3%}"
        self.progress.status(doing)

    def end_stage(self, name: str, cost: float | None = None) -> None:
        now = time.perf_counter()
        cost = self.cost if cost is None else cost
        earlier = self.stages.pop().seconds if self.stages and self.stages[-1].name == name else 0.0
        self.stages.append(Stage(name, cost if cost < np.inf else None, earlier + now - self._stage_began))
        self._stage_began = now


Search = Callable[[Incumbent], None]
"""Works on an incumbent of a problem whose objective is cost."""
