"""`max_closed`: how many of today's sites may close."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.limits import Totals
from geoufl.solvers.no_plan import either, no_plan
from geoufl.solvers.rules.rule import SiteLimit, Solver, per_site

if TYPE_CHECKING:
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class MaxClosed(SiteLimit):
    setting = "max_closed"
    most: int
    fewest_kept: int
    """Counted at the start: one of today's sites that is excluded, and so dropped, has closed."""
    is_today: Flags = per_site(stand_in=False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if (most := given.get("max_closed")) is None or given.get("add") is not None:
            return None
        return cls(most, max(int(given["baseline"].sum()) - most, 0), given["baseline"])

    def totals(self, site_count: int) -> Totals:
        return Totals(self.is_today.astype(float), lower=self.fewest_kept)

    def is_idle(self, problem: "Problem") -> bool:
        return not self.fewest_kept

    def refuse_impossible(self, reach: "Reach") -> None:
        today, start = int(self.is_today.sum()), f"max_closed is {self.most}, but"
        excluded = today - int(self.is_today[reach.sites].sum())
        others = int((reach.asked.required & ~self.is_today).sum())
        closed = max(excluded, today - max(reach.count.most - others, 0))
        if closed > self.most:
            cause, cure = f"{closed} of today's {today} sites must close.", "exclude fewer of them"
            if closed > excluded:
                cause = f"with a {reach.count.name} of {reach.count.most}, {cause}"
                cure = f"raise {reach.count.name} to {self.fewest_kept + others}" * (excluded <= self.most)
            raise no_plan(f"{start} {cause}", either(f"raise max_closed to {closed}", cure))

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> None:
        today = self.most + self.fewest_kept

        def loosened(most: int) -> "Problem":
            return asked.without(MaxClosed).with_rules(replace(self, most=most, fewest_kept=today - most))

        if enough := solver.least_that_works(loosened, range(self.most + 1, today + 1)):
            solver.refuse(asked, f"a max_closed of {self.most}", f"raise max_closed to {enough}")

    def cures(self, reach: "Reach") -> list[str]:
        return ["raise max_closed"]
