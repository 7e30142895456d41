"""`budget`: the most that the open sites' opening costs may add up to, copies included."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Floats
from geoufl.solvers.limits import Totals
from geoufl.solvers.no_plan import either, no_plan, plain_money, raised
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.rules.rule import SiteLimit, Solver, per_site

if TYPE_CHECKING:
    from geoufl.solvers.problem import Problem
    from geoufl.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class Budget(SiteLimit):
    setting = "budget"
    most: float
    costs: Floats = per_site(stand_in=0.0)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        return None if given.get("budget") is None else cls(given["budget"], given["opening_cost"])

    def totals(self, site_count: int) -> Totals:
        return Totals(self.costs, upper=self.most, per_copy=True)

    def is_idle(self, problem: "Problem") -> bool:
        copies = 1.0 if problem.max_copies is None else np.where(self.costs > 0, problem.max_copies, 0.0)
        return bool((self.costs * copies).sum() <= self.most)

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> "Solution":
        """The cure is the cost of a plan that keeps every other rule, so it is known to be enough."""
        cheapest = solver.cheapest(replace(asked.without(Budget), opening_costs=self.costs))
        enough, least = cheapest.total_cost, cheapest.lower_bound
        if not self._is_short_of(enough):
            return cheapest
        required, start = self.costs[asked.required].sum(), f"budget is {plain_money(self.most)}, but"
        cure = either(f"raise budget to {raised(enough)}", solver.leaving_out(asked))
        if self._is_short_of(required):
            raise no_plan(f"{start} the sites that must be open cost {plain_money(required)}.", cure)
        if self._is_short_of(one := self.costs[asked.allowed].min()):
            raise no_plan(f"{start} the cheapest site that may open costs {plain_money(one)}.", cure)
        if self._is_short_of(least):
            cost = (
                f"at least {plain_money(least)}" if least < enough * (1 - ROUNDING) else plain_money(enough)
            )
            raise no_plan(f"{start} the cheapest sites that keep the other settings cost {cost}.", cure)
        raise InfeasibleError(
            f"No plan was found, but one may exist: {start} the cheapest sites found that keep the other "
            f"settings cost {plain_money(enough)}. {cure}"
        )

    def _is_short_of(self, cost: float) -> bool:
        return bool(cost * (1 - ROUNDING) > self.most)
