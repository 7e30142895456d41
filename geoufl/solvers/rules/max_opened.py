"""`max_opened`: how many sites may open that are not today's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.highs.running import rounded_up
from geoufl.solvers.limits import Totals
from geoufl.solvers.no_plan import either, no_plan
from geoufl.solvers.rules.rule import SiteLimit, Solver, per_site

if TYPE_CHECKING:
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem
    from geoufl.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class MaxOpened(SiteLimit):
    setting = "max_opened"
    most: int
    is_new: Flags = per_site(stand_in=False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if (most := given.get("max_opened")) is None or given.get("add") is not None:
            return None
        return cls(most, ~given["baseline"])

    def totals(self, site_count: int) -> Totals:
        return Totals(self.is_new.astype(float), upper=self.most)

    def is_idle(self, problem: "Problem") -> bool:
        return bool(self.is_new.sum() <= self.most)

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> "Solution | None":
        """The cure is the new sites of a plan that keeps every other rule, so it is known to be enough."""
        found = solver.cheapest(replace(asked.without(MaxOpened), opening_costs=self.is_new.astype(float)))
        if (enough := int(np.count_nonzero(self.is_new[found.open_sites]))) <= self.most:
            return found
        if asked.copy_limits.max() > 1:  # That search counted copies, so its bound says nothing of sites.
            return None
        least, start = rounded_up(found.lower_bound), f"max_opened is {self.most}, but"
        cure = either(f"raise max_opened to {enough}", solver.leaving_out(asked))
        if least > self.most:
            takes = f"{'at least ' * (least < enough)}{least}"
            raise no_plan(f"{start} keeping the other settings takes {takes} besides today's.", cure)
        raise InfeasibleError(
            f"No plan was found, but one may exist: {start} the plans found that keep the other settings "
            f"open {enough} or more. {cure}"
        )

    def cures(self, reach: "Reach") -> list[str]:
        return ["raise max_opened"]
