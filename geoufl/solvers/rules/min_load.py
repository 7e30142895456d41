"""`min_load`: the least weight that an open site serves, with all its copies together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import UnservableError
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import SCALED_LIMIT, ModelBuilder
from geoufl.solvers.no_plan import NO_PLAN, either, no_plan, plain_weight
from geoufl.solvers.room import held
from geoufl.solvers.rows.offers import bids, knapsack_offers
from geoufl.solvers.rules.rule import Kept, Priced, Rule, per_site

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class MinLoad(Rule):
    setting, ties_points = "min_load", True
    least: Floats = per_site(stand_in=0.0)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        return None if given.get("min_load") is None else cls(given["min_load"])

    def is_idle(self, problem: "Problem") -> bool:
        return not self.least[problem.allowed].any()

    def enough(self, problem: "Problem") -> Floats:
        """Each site's minimum, less what is mere rounding."""
        return self.least - problem.leeway(self.least)

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        if pairs is None:
            return not self.least[copies > 0].any()
        loads = held(pairs.site, pairs.share, problem.loads[pairs.point], problem.site_count)
        return bool((loads >= self.enough(problem))[copies > 0].all())

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        """Weight that goes beyond its row may count at any site."""
        if not (total := problem.total_load):
            model.ceilings[model.opened[self.least > 0]] = 0.0
            return
        parts = SCALED_LIMIT * np.minimum(self.least / total, 2.0)
        model.add_rows(-np.inf, SCALED_LIMIT, (0, model.opened, parts))
        if model.links is None:
            return
        (point, site, share), (far_points, far_shares) = model.links, model.unlisted
        sites, own = np.flatnonzero(self.least), self.least[site] > 0
        each, filled = np.arange(len(sites)), problem.loads[point[own]] / self.least[site[own]]
        if not problem.split:  # One whole link can do no more than meet the minimum.
            filled = np.minimum(filled, 1.0)
        from_afar = model.add_variables(np.zeros(len(sites)), 0.0, float(len(far_points) > 0), whole=False)
        model.add_rows(
            np.zeros(len(sites)),
            np.inf,
            (np.searchsorted(sites, site[own]), share[own], SCALED_LIMIT * filled),
            (each, from_afar, SCALED_LIMIT),
            (each, model.opened[sites], -SCALED_LIMIT),
        )
        far_parts = SCALED_LIMIT * problem.loads[far_points] / total
        model.add_rows(-np.inf, 0.0, (0, from_afar, parts[sites]), (0, far_shares, -far_parts))

    def offers(self, problem: "Problem", prices: Floats, discounts: Floats) -> Floats:
        """Each site takes its discount off a unit of load, and pays it on its minimum."""
        top, totals = float(discounts.max()), -discounts * self.least
        raised, slopes = problem.weights * prices + top * problem.loads, problem.weights * problem.rates

        def discounted() -> Iterator[tuple[Ints, Ints, Floats]]:
            for points, sites, offers in bids(problem.distances, raised, slopes):
                left = offers - (top - discounts[sites]) * problem.loads[points]
                yield points[left > 0], sites[left > 0], left[left > 0]

        if problem.capacity is not None:
            return totals + knapsack_offers(discounted(), problem.loads, problem.capacity)
        for _, sites, offers in discounted():
            totals += np.bincount(sites, offers, len(totals))
        return totals

    def in_bound(self, priced: Priced, multipliers: Floats) -> Priced:
        return priced._replace(offers=lambda problem, prices: self.offers(problem, prices, multipliers))

    def saved(self, multipliers: Floats, kept: Kept) -> Floats:
        return kept.by_site(multipliers)

    def refuse_impossible(self, reach: "Reach") -> None:
        asked = reach.asked
        room = np.inf if asked.capacity is None else asked.capacity * asked.copy_limits
        fits = self.enough(asked) <= room
        if len(tight := np.flatnonzero(asked.required & ~fits)):
            raise UnservableError(
                f"{NO_PLAN} min_load is more than the capacity at {{sites}}, which must be open. "
                "Lower min_load, or raise capacity.",
                [],
                tight.tolist(),
            )
        if asked.unserved_cost is None and not (fits & asked.allowed).any():
            raise no_plan("min_load is more than the capacity at every site.", "Lower it, or raise capacity.")
        fixed = int(asked.required.sum())
        count = max(asked.limits.fewest, fixed, int(asked.unserved_cost is None))
        others = np.sort(self.least[asked.allowed & ~asked.required])[: count - fixed]
        needed, total = math.fsum(np.append(self.least[asked.required], others)), asked.total_load
        if needed - count * asked.leeway(needed) > total:
            raise no_plan(
                f"min_load asks for at least {plain_weight(needed)} at {counted(count, 'open site')}, "
                f"but the whole load is {plain_weight(total)}.",
                either(
                    f"lower min_load to {math.floor(total / count * 100) / 100:.15g} or less",
                    "open fewer sites" * (count > 1),
                ),
            )

    def cures(self, reach: "Reach") -> list[str]:
        return ["lower min_load"]


def least_loads(problem: "Problem") -> Floats:
    """Each site's minimum, raised to a load that whole links can make; 0 if there is none."""
    if (rule := problem.rule(MinLoad)) is None:
        return np.zeros(problem.site_count)
    step = problem.load_step
    return np.maximum(np.ceil(rule.enough(problem) / step), 0.0) * step if step else rule.least
