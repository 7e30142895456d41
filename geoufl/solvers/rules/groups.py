"""`sites_group`, `min_per_group` and `max_per_group`: how many sites open in each district or type."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import InputError
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Ints
from geoufl.solvers.limits import Totals
from geoufl.solvers.no_plan import either, no_plan, ways_out
from geoufl.solvers.rules.rule import SiteLimit, Solver, per_site

if TYPE_CHECKING:
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Groups(SiteLimit):
    setting = "sites_group"
    labels: tuple[str, ...]
    fewest: tuple[float, ...]
    most: tuple[float, ...]
    group: Ints = per_site(stand_in=-1)
    """A position in the labels; -1 for a site in no group."""
    column: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if (texts := given.get("sites_group")) is None or not (is_grouped := texts != "").any():
            return None
        labels, firsts, members = np.unique(texts[is_grouped], return_index=True, return_inverse=True)

        def by_group(setting: str, unset: float) -> tuple[float, ...]:
            figures = np.full(len(texts), unset if given.get(setting) is None else given[setting])[is_grouped]
            for site in np.flatnonzero(figures != figures[firsts][members])[:1]:
                raise InputError(
                    f"{setting} is both {figures[firsts][members[site]]:.0f} and {figures[site]:.0f} in the "
                    f"group {quoted(labels[members[site]])}. Give all the sites of a group the same figure."
                )
            return tuple(figures[firsts].astype(float))

        fewest, most = by_group("min_per_group", 0.0), by_group("max_per_group", np.inf)
        for at in np.flatnonzero(np.greater(fewest, most))[:1]:
            raise InputError(
                f"min_per_group is {fewest[at]:.0f} for the group {quoted(labels[at])}, but max_per_group is "
                f"{most[at]:.0f}. Lower the first, or raise the second."
            )
        group = np.full(len(texts), -1)
        group[is_grouped] = members
        return cls(tuple(labels), fewest, most, group, given.get("group_column"))

    def totals(self, site_count: int) -> Totals:
        counts = (self.group >= 0).astype(float)
        return Totals(counts, np.array(self.fewest), np.array(self.most), np.maximum(self.group, 0))

    def is_idle(self, problem: "Problem") -> bool:
        return not any(self.fewest) and bool((self._counts(problem.allowed)[1:] <= self.most).all())

    def name_of_price(self, part: int, price: float) -> tuple[str, str | None]:
        return "max_per_group" if price > 0 else "min_per_group", self.labels[part]

    def refuse_impossible(self, reach: "Reach") -> None:
        """Groups, required sites and a count can hold together unless one of these fails."""
        required, allowed = self._counts(reach.asked.required), self._counts(reach.asked.allowed)
        self._refuse_a_group(required[1:], allowed[1:])
        count, of = reach.count, f"each {quoted(self.column) if self.column else 'group'}"
        asked = f"{count.name} is {count.most - count.today},"
        needed = int(np.maximum(required, (0, *self.fewest)).sum())
        if needed > count.most:
            each = f"{self.fewest[0]:.0f}" if len(set(self.fewest)) == 1 else "min_per_group"
            besides = ", with those that must be open" * bool(needed > sum(self.fewest))
            raise no_plan(
                f"{asked} but {'one' if each == '1' else each} for {of} takes {needed} sites{besides}.",
                either(f"raise {count.name} to {needed - count.today}", "lower min_per_group"),
            )
        room = int(np.minimum(allowed, (np.inf, *self.most)).sum())
        if count.is_exact and room < count.most:
            enough = bisect_left(
                range(allowed.max()),
                count.most,
                key=lambda most: np.minimum(allowed, np.maximum((np.inf, *self.most), most)).sum(),
            )
            raise no_plan(
                f"{asked} but max_per_group lets only {counted(room, 'site')} open.",
                either(f"lower {count.name} to {room - count.today}" if room else "", self._raise_to(enough)),
            )
        if not room and reach.asked.unserved_cost is None:
            cure = either(self._raise_to(1), ways_out(reach.asked)[1])
            raise no_plan("max_per_group lets no site open.", cure)

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> None:
        def loosened(most: int) -> "Problem":
            return asked.without(Groups).with_rules(replace(self, most=tuple(np.maximum(self.most, most))))

        largest = int(self._counts(asked.allowed)[1:].max())
        if enough := solver.least_that_works(loosened, range(int(min(*self.most, largest)) + 1, largest + 1)):
            solver.refuse(asked, "max_per_group", self._raise_to(enough))

    def _raise_to(self, most: int) -> str:
        return f"raise max_per_group to {most}" + " wherever it is less" * bool(max(self.most) > most)

    def _refuse_a_group(self, required: Ints, allowed: Ints) -> None:
        if len(short := np.flatnonzero(allowed < self.fewest)):
            at = short[allowed[short].argmin()]
            raise no_plan(
                f"min_per_group is {self.fewest[at]:.0f} for the group {quoted(self.labels[at])}, but it has "
                f"{counted(allowed[at], 'site')} that may open.{_others(short)}",
                either(f"lower min_per_group to {allowed[at]}", "allow or add sites there"),
            )
        if len(full := np.flatnonzero(required > self.most)):
            at = full[required[full].argmax()]
            raise no_plan(
                f"max_per_group is {self.most[at]:.0f} for the group {quoted(self.labels[at])}, but it has "
                f"{counted(required[at], 'site')} that must be open.{_others(full)}",
                either(self._raise_to(required[at]), "require fewer there"),
            )

    def cures(self, reach: "Reach") -> list[str]:
        is_capped = bool((self._counts(reach.asked.allowed)[1:] > self.most).any())
        return ["lower min_per_group"] * any(self.fewest) + ["raise max_per_group"] * is_capped

    def _counts(self, sites: Flags) -> Ints:
        """Those in no group, and then those in each."""
        return np.bincount(self.group[sites] + 1, minlength=len(self.labels) + 1)


def _others(groups: Ints) -> str:
    return f" The same goes for {counted(len(groups) - 1, 'other group')}." * (len(groups) > 1)
