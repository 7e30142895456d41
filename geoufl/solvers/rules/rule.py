"""What every rule gives the engines, and the kinds of rule."""

import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.limits import Limits, Totals, is_broken
from geoufl.solvers.no_plan import either, no_plan, ways_out

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem
    from geoufl.solvers.solution import Solution


class Solver(NamedTuple):
    """For a rule that is asked why there is no plan. Two give a plan, or raise InfeasibleError."""

    best: Callable[["Problem"], "Solution"]
    cheapest: Callable[["Problem"], "Solution"]
    """By the opening costs alone."""
    finds_a_plan: Callable[["Problem"], bool]
    refusal: InfeasibleError
    """What will be said if no rule has better."""

    def leaving_out(self, asked: "Problem") -> str:
        """That cure, if it works."""
        cure = ways_out(asked)[1]
        return cure if cure and self.finds_a_plan(replace(asked, unserved_cost=0.0)) else ""

    def least_that_works(self, loosened: Callable[[int], "Problem"], figures: range) -> int | None:
        """The first of these figures for a limit at which a plan is found."""
        if not figures or not self.finds_a_plan(loosened(figures[-1])):
            return None
        return figures[bisect_left(figures[:-1], True, key=lambda each: self.finds_a_plan(loosened(each)))]

    def refuse(self, asked: "Problem", limit: str, cure: str) -> None:
        """With a cure that is known to work, unless the refusal at hand has it already."""
        if re.search(f"(?i){cure}[,.]", str(self.refusal)):
            return
        cures = either(cure, self.leaving_out(asked))
        if self.refusal._is_proven:
            raise no_plan(f"{limit} is too low for the other settings.", cures)
        raise InfeasibleError(f"No plan was found, but one may exist: {limit} may be too low. {cures}")


class Priced(NamedTuple):
    """A problem with some rules put as prices. Its bound, less `returned`, holds with those rules."""

    problem: "Problem"
    offers: Callable[["Problem", Floats], Floats]
    """For each site, from that problem and the points' prices."""
    returned: float = 0.0


class Kept(NamedTuple):
    """Each turns figures for the sites or points of a search into those for the ones that were asked."""

    by_site: Callable[[Floats], Floats]
    by_point: Callable[[Floats], Floats]


def per_site(stand_in: float) -> Any:
    """A field with an entry for each site. `stand_in` is that of the site which stands for going unserved."""
    return field(metadata={"stand_in": stand_in})


def per_point() -> Any:
    """A field with an entry for each point."""
    return field(metadata={"per_point": True})


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """A subclass is a frozen dataclass too. It runs on the engines that name it, or its kind, as honoured."""

    setting: ClassVar[str]
    ties_points: ClassVar[bool] = False
    """Whether a point may have to pass over its cheapest open site for the sake of others."""

    def __post_init__(self) -> None:
        for each in fields(self):  # Sites and points are dropped and renumbered on the way to a search.
            if isinstance(getattr(self, each.name), np.ndarray) and not each.metadata:
                raise TypeError(f"Declare {type(self).__name__}.{each.name} with per_site() or per_point().")

    @classmethod
    @abstractmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        """From the settings by name, or None if they do not ask for it. A column has become an array."""

    @abstractmethod
    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        """With no pairs, each point takes its cheapest facilities."""

    @abstractmethod
    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        """To a HiGHS model of the sites, which may have no links."""

    def is_idle(self, problem: "Problem") -> bool:
        """Whether it can change no best plan, so that an engine need not know of it."""
        return False

    def refuse_impossible(self, reach: "Reach") -> None:  # noqa: B027
        """Raise InfeasibleError, with the figures and a cure, if it is plain that no plan exists."""

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> "Solution | None":
        """Once a search has failed: raise likewise if this rule is to blame, or give a plan that it missed.

        It may put other questions to the `solver`.
        """
        return None

    def cures(self, reach: "Reach") -> list[str]:
        """What would loosen it, for when a search has found no plan."""
        return [f"loosen {self.setting}"]

    def in_bound(self, priced: Priced, multipliers: Floats) -> Priced:
        """With this rule put as prices too, for one whose engine offers multipliers with its bound."""
        raise NotImplementedError

    def saved(self, multipliers: Floats, kept: Kept) -> Floats:
        """Those multipliers for the proof."""
        return multipliers

    def name_of_price(self, part: int, price: float) -> tuple[str, str | None]:
        """Where the summary puts one of its multipliers: a setting and, if it has several parts, a label."""
        return self.setting, None

    def of_sites(self, sites: Ints, stand_ins: int = 0) -> Self:
        cut = {
            each.name: np.concatenate(
                [own[sites], np.full((stand_ins, *own.shape[1:]), each.metadata["stand_in"])]
            )
            for each in fields(self)
            if "stand_in" in each.metadata
            for own in [getattr(self, each.name)]
        }
        return replace(self, **cut)

    def of_points(self, points: Ints) -> Self:
        names = [each.name for each in fields(self) if "per_point" in each.metadata]
        return replace(self, **{name: getattr(self, name)[points] for name in names})


class SiteRule(Rule):
    """A rule on which sites may open together. It binds the plan, and not today's network."""


class SiteLimit(SiteRule):
    """A limit on totals over the open sites. From `totals` alone follow its check, moves, rows and bound."""

    @abstractmethod
    def totals(self, site_count: int) -> Totals: ...

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        return not is_broken(problem.limits.table, problem.limits.totals(copies)) or self._alone(
            problem
        ).allow(copies)

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        self._alone(problem).add_rows(model)

    def _alone(self, problem: "Problem") -> Limits:
        return Limits(
            {self.setting: self.totals(problem.site_count)}.items(), np.zeros(problem.site_count, np.bool_)
        )
