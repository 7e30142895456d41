"""`outage_service_level`: so much of the weight is near an open site, whichever one is lost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from geoufl.errors import InfeasibleError, UnservableError
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.highs.builder import SCALED_LIMIT, ModelBuilder
from geoufl.solvers.highs.running import rounded_up
from geoufl.solvers.no_plan import NO_PLAN, either, no_plan, plain
from geoufl.solvers.rows.outages import Cells, cells_of, shortfalls, worst_outage
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.rule import Kept, Priced, SiteRule, Solver, per_site
from geoufl.solvers.rules.service_level import MET, ServiceLevel

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem
    from geoufl.solvers.solution import Solution

# Of points x sites: some hundred megabytes, should all of them be near.
PAIRS_AT_A_TIME = 20_000_000


class _Demand(NamedTuple):
    """As it was asked. A search may leave out points and links that still count after a loss."""

    distances: Distances
    weights: Floats


@dataclass(frozen=True, eq=False)
class OutageServiceLevel(SiteRule):
    """A site is lost with all its copies, and each point turns to its nearest one, whatever the limits."""

    setting = "outage_service_level"
    level: ServiceLevel
    """The same bands, with no loss."""
    implies_level: bool
    """Whether each point is served from its nearest site, so that every plan keeps `level` too."""
    demand: _Demand
    sites: Ints = per_site(stand_in=-1)
    """Each one's number in `demand`."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if not (level := ServiceLevel.of({**given, ServiceLevel.setting: given.get(cls.setting)})):
            return None
        implies = not level.may_go_farther and given.get("unserved_cost") is None
        demand = _Demand(given["distances"], given["weight"])
        return cls(level, implies, demand, np.arange(len(given["opening_cost"])))

    @property
    def least(self) -> Floats:
        """For each band, the weight that meets it."""
        return self.level.needed - MET * self.level.total_weight

    def is_idle(self, problem: "Problem") -> bool:
        return self.level.is_idle(problem)

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        return self.holds(copies > 0)

    def holds(self, is_open: Flags) -> bool:
        return bool((self.weights_left(is_open) >= self.least).all())

    def weights_left(self, is_open: Flags) -> Floats:
        (distances, weights), sites = self.demand, self.sites[is_open & (self.sites >= 0)]
        return np.array([worst_outage(distances, sites, weights, far)[1] for far in self.level.distances])

    def cells(self, among: Flags, within: float) -> Cells:
        sites = np.flatnonzero(among & (self.sites >= 0))
        cells = cells_of(self.demand.distances, self.sites[sites], self.demand.weights, within)
        return cells._replace(site=sites[cells.site])

    def allows_exchanges(self, is_open: Flags) -> Flags:
        """Open sites x sites: whether it holds after the one has given way to the other."""
        leavers, closed = np.flatnonzero(is_open), np.flatnonzero(~is_open)
        allowed = np.ones((len(leavers), len(is_open)), np.bool_)
        step = max(PAIRS_AT_A_TIME // len(self.demand.weights), len(leavers))
        for joiners in np.split(closed, range(step, len(closed), step)):
            among = is_open | np.isin(np.arange(len(is_open)), joiners)
            for far, least in zip(self.level.distances, self.least, strict=True):
                short = shortfalls(self.cells(among, far), is_open, leavers, joiners, least, True)
                allowed[:, joiners] &= short == 0
        return allowed

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        """The rows are many, so a model that only gives prices or a start goes without."""
        if model.links is not None and not model.is_linear:
            self.add_losses(model)

    def add_losses(self, model: ModelBuilder) -> None:
        """A cell is covered up to its open sites, and loses with each one what the others do not give."""
        total, may_open = self.level.total_weight, model.most_copies > 0
        for far, needed in zip(self.level.distances, self.level.needed - MET / 8 * total, strict=True):
            start, site, weights = self.cells(may_open, far)
            each, scale = np.arange(len(weights)), 4 * SCALED_LIMIT / total
            cell, is_vital = np.repeat(each, np.diff(start)), weights > weights.sum() - needed
            count = model.add_variables(np.zeros(len(each)), 2.0 * is_vital, np.inf, whole=False)
            model.add_rows(
                np.zeros(len(each)), np.zeros(len(each)), (each, count, -1.0), (cell, model.opened[site], 1.0)
            )
            covered = model.add_variables(np.zeros(len(each)), 0.0, 1.0, whole=False)
            model.at_most(covered, 1.0, count)
            near = model.add_variables(np.zeros(1), scale * needed, np.inf, whole=False)
            model.add_rows(-np.inf, 0.0, (0, near, 1.0), (0, covered, -scale * weights))
            cell, site = cell[~is_vital[cell]], site[~is_vital[cell]]
            pair, (losses, loss) = np.arange(len(cell)), np.unique(site, return_inverse=True)
            lost = model.add_variables(np.zeros(len(pair)), 0.0, 1.0, whole=False)
            others = (pair, count[cell], 1.0), (pair, model.opened[site], -1.0)
            model.add_rows(
                np.zeros(len(pair)), np.inf, (pair, lost, 1.0), (pair, covered[cell], -1.0), *others
            )
            model.add_rows(
                np.full(len(losses), scale * needed),
                np.inf,
                (np.arange(len(losses)), np.repeat(near, len(losses)), 1.0),
                (loss, lost, -scale * weights[cell]),
            )

    def in_bound(self, priced: Priced, multipliers: Floats) -> Priced:
        return self.level.in_bound(priced, multipliers, after_loss=True)

    def saved(self, multipliers: Floats, kept: Kept) -> Floats:
        return self.level.saved(multipliers, kept)

    def name_of_price(self, part: int, price: float) -> tuple[str, str | None]:
        return self.setting, self.level.name_of_price(part, price)[1]

    def refuse_impossible(self, reach: "Reach") -> None:
        """A further site never lowers the share, so it is greatest with all of them."""
        left, level = self.weights_left(reach.asked.allowed), self.level
        for band in np.flatnonzero(left < self.least)[:1]:
            far, most = level.distances[band], 10_000 * left[band] / level.total_weight
            # Rounded so that the ceiling is true and the cure works.
            ceiling, floor = math.ceil(most - 1e-9) / 100, math.floor(most + 1e-9) / 100
            share = f"{floor:g}%" if floor >= 1 else f"{floor / 100:g}"
            raise UnservableError(
                f"{NO_PLAN} {self.setting} asks for {plain(100 * level.shares[band])}%, but at most "
                f"{ceiling:g}% can be within {plain(far)}{{unit}} after the worst loss of one site, even "
                "with every allowed site open. "
                + either(f"lower it to {far:.15g}={share}", "add a site nearer to the demand"),
                [],
            )

    def plan_or_refusal(self, asked: "Problem", solver: Solver) -> "Solution | None":
        """Under a count, the cure is the size of a plan that keeps every other rule."""
        if not (count := asked.rule(Count)) or count.most > asked.allowed.sum():
            return None
        try:
            fewest = solver.cheapest(replace(asked.without(Count), opening_costs=np.ones(asked.site_count)))
        except InfeasibleError:
            return None
        if (enough := len(fewest.open_sites)) <= count.most:
            return fewest
        needed = rounded_up(fewest.lower_bound) if asked.copy_limits.max() == 1 else 0
        has_bound = needed > count.most
        if not has_bound and asked.copy_limits.max() > 1:  # That bound counts copies, and tells nothing.
            return None
        needed, enough = needed - count.today, enough - count.today
        takes = f"it takes {enough}" if needed >= enough else f"it takes between {needed} and {enough}"
        cause = (
            f"{count.name} is {count.most - count.today}, but "
            f"{takes if has_bound else f'the best found takes {enough}'} "
            f"{'more ' * bool(count.today)}sites to keep to {self.setting} and the other settings."
        )
        cure = either(f"raise {count.name} to {enough}", f"lower {self.setting}")
        if has_bound:
            raise no_plan(cause, cure)
        raise InfeasibleError(f"No plan was found, but one may exist: {cause} {cure}")

    def cures(self, reach: "Reach") -> list[str]:
        return [f"lower {self.setting}"]


def priced_level(problem: "Problem") -> ServiceLevel | None:
    """The level whose bands have prices in the bound: the one that was asked for, or else one implied."""
    rules = {type(rule): rule for rule in problem.active_rules}
    if isinstance(level := rules.get(ServiceLevel), ServiceLevel):
        return level
    outage = rules.get(OutageServiceLevel)
    if isinstance(outage, OutageServiceLevel) and outage.implies_level:
        return None if problem.ties_points or problem.has_backups else outage.level
    return None
