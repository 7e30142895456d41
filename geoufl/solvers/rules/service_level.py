"""`service_level`: at least so much of the weight has its first link within each distance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import InfeasibleError, UnservableError
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import SCALED_LIMIT, ModelBuilder
from geoufl.solvers.no_plan import NO_PLAN, either, plain
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.sorted_rows import Distances, row_owners, widening_rows
from geoufl.solvers.rows.standing_by import Band
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.redundancy import Redundancy
from geoufl.solvers.rules.rule import Kept, Priced, Rule, Solver

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem
    from geoufl.solvers.solution import Solution

# A level is met within this share of the total weight: the rounding of sums and of split shares.
MET = 8e-12


@dataclass(frozen=True, eq=False)
class ServiceLevel(Rule):
    setting = "service_level"
    distances: tuple[float, ...]
    """Each band's, rising."""
    shares: tuple[float, ...]
    total_weight: float
    farthest: float = np.inf
    """The longest link that is allowed at all."""
    may_go_farther: bool = False
    """If not, each point's nearest site is also its best, and only the choice of sites matters."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if not (bands := given.get("service_level")):
            return None
        capacity, handling, limit = (
            given.get(name) for name in ("capacity", "handling_cost", "max_distance")
        )
        may_prefer_far = any(
            given.get(name) is not None for name in ("unserved_cost", "tariff", "supply_costs")
        )
        may_prefer_far |= handling is not None and bool(np.ptp(handling))
        ties = may_prefer_far and given.get("objective", "cost") == "cost"
        ties |= capacity is not None and bool(np.isfinite(capacity).any())
        distances, shares = zip(
            *sorted((float(far), float(share)) for far, share in bands.items()), strict=True
        )
        return cls(distances, shares, math.fsum(given["weight"]), np.inf if limit is None else limit, ties)

    @property
    def ties_points(self) -> bool:  # type: ignore[override]
        return self.may_go_farther

    @property
    def needed(self) -> Floats:
        return np.array(self.shares) * self.total_weight

    @property
    def reaches(self) -> Floats:
        return np.minimum(self.distances, self.farthest)

    def is_idle(self, problem: "Problem") -> bool:
        return not self.needed.any()

    def is_met(self, near: Floats) -> bool:
        return bool((near >= self.needed - MET * self.total_weight).all())

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        return self.is_met(self.near_weights(problem, copies, pairs))

    def near_weights(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> Floats:
        """For each band, the weight whose first link is within it."""
        if pairs is not None:
            lengths = self._lengths(problem, pairs.point, pairs.site)
            shares = [
                np.bincount(pairs.point, pairs.share * (lengths <= far), problem.point_count)
                for far in self.reaches
            ]
            return np.array([(np.minimum(each, 1.0) * problem.loads).sum() for each in shares])
        near, sites = np.zeros(len(self.shares)), np.flatnonzero(copies[: len(copies) - problem.stand_ins])
        if len(sites):
            points = np.arange(problem.point_count)
            rows = true_distances(problem).subset(sites=sites).nearest(points, np.ones_like(points))
            has_site = np.diff(rows.start) > 0
            near += [
                problem.loads[has_site][rows.cost[rows.start[:-1][has_site]] <= far].sum()
                for far in self.reaches
            ]
        return near

    def _lengths(self, problem: "Problem", points: Ints, sites: Ints) -> Floats:
        """Of these pairs; infinite for some that are beyond every band."""
        used, lengths = (
            np.unique(sites[sites < problem.site_count - problem.stand_ins]),
            np.full(len(sites), np.inf),
        )
        if not len(used):
            return lengths
        distances, keys = true_distances(problem).subset(sites=used), points * problem.site_count + sites
        for batch, rows, _ in widening_rows(
            distances, np.unique(points), lambda _, rows: rows.horizon > self.reaches[-1], 4
        ):
            found = batch[row_owners(rows)] * problem.site_count + used[rows.site]
            order, is_found = np.argsort(found), np.isin(keys, found)
            lengths[is_found] = rows.cost[order[np.searchsorted(found[order], keys[is_found])]]
        return lengths

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        """A point's near share is at most 1, and at most its shares within the band or beyond its row."""
        if model.links is None:
            return
        (point, site, share), each = model.links, np.arange(problem.point_count)
        lengths, scale = self._lengths(problem, point, site), 4 * SCALED_LIMIT / self.total_weight
        for far, needed in zip(self.reaches, self.needed, strict=True):
            near, within = model.add_variables(np.zeros(len(each)), 0.0, 1.0, whole=False), lengths <= far
            own = (point[within], share[within], -1.0), (*model.unlisted, -1.0)
            model.add_rows(-np.inf, np.zeros(len(each)), (each, near, 1.0), *own)
            model.add_rows(
                scale * (needed - MET / 8 * self.total_weight), np.inf, (0, near, scale * problem.loads)
            )

    def priced(self, problem: "Problem", prices: Floats) -> "Problem":
        """The reduced problem without this rule, in which weight beyond each band pays that band's price."""
        charges = problem.distances
        assert isinstance(charges, Charges)
        steps = tuple(zip(self.distances, prices.tolist(), strict=True))
        steps += tuple(step for step in charges.steps if step[0] == np.inf)
        charges = replace(charges, steps=steps, ceiling=charges.ceiling + float(prices.sum()))
        return replace(problem.without(ServiceLevel), distances=charges, known_sites=None)

    def spare(self, problem: "Problem") -> Floats:
        """For each band, the weight that may lie beyond it. The bound gives its price back."""
        return math.fsum(problem.loads) - self.needed

    def bands(self, problem: "Problem", *, after_loss: bool) -> list[Band]:
        reaches, spares = self.distances if after_loss else self.reaches, self.total_weight - self.needed
        return [
            Band.of(true_distances(problem), problem.loads, far, float(spare), after_loss)
            for far, spare in zip(reaches, spares, strict=True)
        ]

    def in_bound(self, priced: Priced, multipliers: Floats, after_loss: bool = False) -> Priced:
        """One for each band, on the links beyond it; or bands x points, for the sites within it."""
        problem = priced.problem
        if multipliers.ndim == 1:
            returned = priced.returned + float(multipliers @ self.spare(problem))
            return priced._replace(problem=self.priced(problem, multipliers), returned=returned)
        paid, offers = 0.0, np.zeros(problem.site_count)
        for band, own in zip(self.bands(problem, after_loss=after_loss), multipliers, strict=True):
            order = np.argsort(-own)
            paid += float((problem.loads * own) @ band.needs(order))
            offers += band.offers(own, order, 0 * offers)[0]
        return Priced(problem, lambda *given: priced.offers(*given) + offers, priced.returned - paid)

    def saved(self, multipliers: Floats, kept: Kept) -> Floats:
        """The points' follow those of the bands, which are then 0."""
        if multipliers.ndim == 1:
            return multipliers
        return np.concatenate([np.zeros(len(multipliers)), *map(kept.by_point, multipliers)])

    def refuse_impossible(self, reach: "Reach") -> None:
        near = self.near_weights(reach.asked, reach.asked.allowed.astype(np.int64), None)
        for band in np.flatnonzero(near < self.needed - MET * self.total_weight)[:1]:
            raise self._refusal(reach.asked, int(band), near[band], near[band])

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> "Solution | None":
        """The most that can be within a band is the answer to a question of coverage."""
        found = None
        for band in np.argsort(self.shares):
            try:
                found = solver.best(
                    replace(
                        asked.without(ServiceLevel, MinLoad, Redundancy),
                        objective="coverage",
                        within=self.distances[band],
                    )
                )
            except InfeasibleError:
                return None
            assert found.objective_bound is not None and found.objective_value is not None  # noqa: PT018
            if found.objective_value < self.needed[band] - MET * self.total_weight:
                raise self._refusal(asked, int(band), found.objective_bound, found.objective_value)
        return found

    def _refusal(self, asked: "Problem", band: int, most: float, reached: float) -> InfeasibleError:
        far, wanted = plain(self.distances[band]), plain(100 * self.shares[band])
        # Rounded so that the ceiling is true and the cure works.
        most, reached = (100 * weight / self.total_weight for weight in (most, reached))
        ceiling, floor = (
            min(math.ceil(100 * most - 1e-9), 10_000) / 100,
            math.floor(100 * reached + 1e-9) / 100,
        )
        cause = f"{NO_PLAN} service_level asks for {wanted}%, but at most {ceiling:g}% can be"
        if may_exist := most >= 100 * (self.shares[band] - MET):
            cause = f"No plan was found, but one may exist: service_level asks for {wanted}%, and the best "
            cause += f"found has {floor:g}%"
        others = [
            f"loosen {getattr(rule, 'name', rule.setting)}"
            for rule in asked.active_rules
            if rule.setting in ("count", "budget", "capacity")
        ]
        cure = either(
            f"lower it to {self.distances[band]:.15g}={floor:g}%", *others, "add a site nearer to the demand"
        )
        error = UnservableError(f"{cause} within {far}{{unit}}. {cure}", [])
        error._is_proven = not may_exist
        return error

    def name_of_price(self, part: int, price: float) -> tuple[str, str | None]:
        return self.setting, str(self.distances[part]).removesuffix(".0")

    def cures(self, reach: "Reach") -> list[str]:
        return ["lower service_level"]


def true_distances(problem: "Problem") -> Distances:
    """Whether or not the problem has been reduced. They lack the site that stands for going unserved."""
    return problem.distances.distances if isinstance(problem.distances, Charges) else problem.distances
