"""The one model that every solver is given."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.choice import Choice
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.limits import Limits
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.room import LAST_DIGIT, common_step, finest, held, least_shares, leeway
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.inbound import Inbound, Stocked
from geoufl.solvers.rows.offers import bids, knapsack_offers
from geoufl.solvers.rows.sorted_rows import Distances, Rows
from geoufl.solvers.rows.tariff import Tariff
from geoufl.solvers.rules import rules_of
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel
from geoufl.solvers.rules.redundancy import Redundancy
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import Rule, SiteLimit
from geoufl.solvers.rules.sizes import Sizes
from geoufl.solvers.rules.supply import Supply

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs

# Beyond any real figure, and so far below the largest double that no product or total of such overflows.
LARGEST_FIGURE = 1e45
_CANCELLING = 8 * LAST_DIGIT
_PLAIN_SETTINGS = (
    "rate",
    "location_numbers",
    "must_close",
    "closing_costs",
    "max_distance",
    "unserved_cost",
    "objective",
    "within",
)
_Kind = TypeVar("_Kind", bound=Rule)


@dataclass(frozen=True)
class Problem:
    """Open sites so that their opening costs plus the sum of weight x rate x distance is least.

    Every plan keeps the `rules`. `reducing` folds the last group of settings into the distances, so no search
    sees them. Inside the solvers, costs and prices are for one unit of a point's weight.
    """

    distances: Distances
    opening_costs: Floats
    weights: Floats
    rate: float | Floats = 1.0
    rules: tuple[Rule, ...] = ()
    location_numbers: Ints | None = None
    """Not a setting: points of the same number have the same distance and cost to every site."""
    known_sites: Flags | None = None
    """Not a setting: the sites of a plan that keeps the rules, for a search that would find none."""

    closing_costs: Floats | None = None
    """What each site costs if it does not open. `closing_costs.py` folds them in before all else."""

    must_close: Flags | None = None
    handling_costs: Floats | None = None
    max_distance: float | None = None
    unserved_cost: float | None = None
    objective: str = "cost"
    within: float | None = None
    tariff: Tariff | None = None
    """Its cost takes the place of the distance that the rate multiplies."""
    limit_name: str = "max_distance"
    """What a cure calls the limit on distance."""
    sizes: Sizes | None = None

    @classmethod
    def of(cls, distances: Distances, opening_costs: Floats, weights: Floats, /, **given: Any) -> Self:
        """From the settings by name. One that can differ among sites, or among points, is an array."""
        plain = {name: given[name] for name in _PLAIN_SETTINGS if given.get(name) is not None}
        plain |= _transport(given)
        given |= {"max_distance": plain.get("max_distance"), "opening_cost": opening_costs, "weight": weights}
        if supply := Supply.of(given):
            plain["location_numbers"] = _apart(plain.get("location_numbers"), supply.products)
            if np.isinf(supply.inbound.costs).any():
                distances = Stocked(distances, supply.inbound)
        rules = rules_of(given | {"distances": distances})
        return cls(
            distances, opening_costs, weights, rules=rules, handling_costs=given.get("handling_cost"), **plain
        )

    def rule(self, kind: type[_Kind]) -> _Kind | None:
        return next((rule for rule in self.rules if isinstance(rule, kind)), None)

    def with_rules(self, *rules: Rule) -> Self:
        return replace(self, rules=(*self.rules, *rules))

    def without(self, *kinds: type) -> Self:
        return replace(self, rules=tuple(rule for rule in self.rules if not isinstance(rule, kinds)))

    def with_links(self, needed: Ints) -> Self:
        return self.without(Redundancy).with_rules(Redundancy(needed))

    @cached_property
    def active_rules(self) -> list[Rule]:
        return [rule for rule in self.rules if not rule.is_idle(self)]

    def broken_rule(self, copies: Ints, pairs: "Pairs | None") -> Rule | None:
        return next((rule for rule in self.active_rules if not rule.is_kept(self, copies, pairs)), None)

    def needed(self, copies: Ints, in_use: Flags) -> Flags:
        """The sites in use, and such of the other open ones as a limit calls for, or as must stand by."""
        kept, outage = self.limits.needed(copies, in_use), self.rule(OutageServiceLevel)
        if outage is None or outage.holds(kept):
            return kept
        kept, idle = copies > 0, np.flatnonzero((copies > 0) & ~in_use)
        for site in idle[np.argsort(-self.opening_costs[idle], kind="stable")]:
            kept[site] = False
            kept[site] = not (self.limits.allow(copies * kept) and outage.holds(kept))
        return kept

    def add_rows(self, model: ModelBuilder) -> None:
        for rule in self.active_rules:
            rule.add_rows(model, self)

    @property
    def ties_points(self) -> bool:
        return any(rule.ties_points for rule in self.active_rules)

    @cached_property
    def limits(self) -> Limits:
        limits = [rule for rule in self.rules if isinstance(rule, SiteLimit)]
        return Limits([(rule.setting, rule.totals(self.site_count)) for rule in limits], self.required)

    @property
    def point_count(self) -> int:
        return len(self.weights)

    @property
    def site_count(self) -> int:
        return len(self.opening_costs)

    @cached_property
    def rates(self) -> Floats:
        return np.full(self.point_count, self.rate, np.float64)

    @cached_property
    def required(self) -> Flags:
        lists = [rule.sites for rule in self.rules if isinstance(rule, Required)]
        return np.logical_or.reduce([np.zeros(self.site_count, np.bool_), *lists])

    @property
    def allowed(self) -> Flags:
        return np.ones(self.site_count, np.bool_) if self.must_close is None else ~self.must_close

    @cached_property
    def links_needed(self) -> Ints:
        return rule.links if (rule := self.rule(Redundancy)) else np.ones(self.point_count, np.int64)

    @cached_property
    def max_copies(self) -> Floats | None:
        return rule.most if (rule := self.rule(Copies)) else None

    @cached_property
    def capacity(self) -> Floats | None:
        """Of one copy. Infinite for a site with no limit, and None if no site has one."""
        return rule.room if (rule := self.rule(Capacity)) and not rule.is_idle(self) else None

    @cached_property
    def split(self) -> bool:
        return any(isinstance(rule, Capacity | Supply) and rule.split for rule in self.active_rules)

    @property
    def inbound(self) -> Inbound | None:
        """What supply adds to the links' costs, if anything. A reduced problem has it in its distances."""
        supply = self.rule(Supply)
        return supply.inbound if supply and supply.has_costs else None

    @property
    def tied_supply(self) -> Supply | None:
        """Unless it is idle. A plan then costs more than its sites and links."""
        return next((rule for rule in self.active_rules if isinstance(rule, Supply)), None)

    def with_free_supply(self) -> Self:
        free = (rule.without_money() if isinstance(rule, Supply) else rule for rule in self.rules)
        return replace(self, rules=tuple(free))

    @cached_property
    def loads(self) -> Floats:
        """The capacity that each point's link takes. In a reduced problem, rate 0 marks a weight of 0."""
        return self.weights * (self.rates > 0) if isinstance(self.rate, np.ndarray) else self.weights

    @cached_property
    def total_load(self) -> float:
        return math.fsum(self.loads * self.links_needed)

    @cached_property
    def finest_load(self) -> float:
        return finest(self.loads)

    @cached_property
    def load_step(self) -> float:
        """Every load that a site can have is a multiple of this; 0 if no such step is known."""
        return 0.0 if self.split else common_step(self.loads)

    def leeway(self, amounts: Floats | float) -> Floats:
        return leeway(amounts, self.finest_load)

    @cached_property
    def least_shares(self) -> Floats:
        """For each point, the share of a link up to which a part is the rounding of a split."""
        return least_shares(self.weights, self.finest_load)

    def missing_shares(self, pairs: "Pairs") -> Floats:
        """For each point, how far the shares of its pairs fall short of the links that it needs."""
        missing = self.links_needed - np.bincount(pairs.point, pairs.share, self.point_count)
        return np.where(missing > self.least_shares * self.links_needed, missing, 0.0)

    def usable(self, room: Floats) -> Floats:
        """As much of each room as links can fill: whole weights cannot use 0.67 of 4,528.67."""
        if not (step := self.load_step):
            return room
        return np.minimum(np.floor((room + self.leeway(room)) / step) * step, room)

    def copies_used(self, points: Ints, sites: Ints, shares: Floats) -> Floats:
        """How many copies of each site these links take; infinite where they load a capacity of 0."""
        used = np.zeros(self.site_count)
        if self.capacity is not None:
            loads = held(sites, shares, self.loads[points], self.site_count)
            with np.errstate(divide="ignore"):
                np.divide(loads - self.leeway(loads), self.capacity, out=used, where=loads > 0)
        np.maximum.at(used, sites, shares * (1 - ROUNDING))
        return np.ceil(used)

    @property
    def stand_ins(self) -> int:
        """How many of a reduced problem's sites stand for going unserved: 0 or 1."""
        return isinstance(self.distances, Charges) and self.distances.ceiling < np.inf

    @property
    def has_capacity(self) -> bool:
        return self.capacity is not None

    @property
    def may_copy(self) -> bool:
        """Whether max_copies could be set, as a cure."""
        return not any(isinstance(rule, Capacity) and rule.is_of_sizes for rule in self.rules)

    @property
    def has_backups(self) -> bool:
        return bool(self.links_needed.max() > 1)

    @cached_property
    def copy_limits(self) -> Floats:
        """`max_copies`, cut to what could be of use: enough for a point's links, and for all the load."""
        if self.max_copies is None:
            return np.ones(self.site_count)
        useful = np.full(self.site_count, float(self.links_needed.max()))
        if self.capacity is not None:
            total = self.total_load
            filled = np.divide(total, self.capacity, out=np.zeros(self.site_count), where=self.capacity > 0)
            useful = np.clip(np.ceil(filled), useful, 1 / LAST_DIGIT)
        return np.minimum(self.max_copies, useful)

    def site_costs(self, copies: Ints) -> Floats:
        """What each site costs with so many copies, open or closed."""
        closed = 0.0 if self.closing_costs is None else self.closing_costs
        return np.where(copies > 0, self.opening_costs * copies, closed)

    def of_points(self, points: Ints) -> "Problem":
        return replace(
            self,
            distances=self.distances.subset(points),
            weights=self.weights[points],
            rate=self.rate[points] if isinstance(self.rate, np.ndarray) else self.rate,
            tariff=self.tariff and self.tariff.of_points(points),
            rules=tuple(rule.of_points(points) for rule in self.rules),
            location_numbers=None if self.location_numbers is None else self.location_numbers[points],
        )

    def priced(self, rows: Rows, points: Ints) -> Rows:
        """These points' rows of distances, turned into rows of costs in place."""
        _scale_rows(rows, self.rates[points])
        return rows

    def offers(self, prices: Floats) -> Floats:
        """For one copy of each site, what the prices leave over after the costs, as far as it has room."""
        prices, slopes = self.weights * prices, self.weights * self.rates
        if self.capacity is None:
            return self.distances.offers(prices, slopes)
        return knapsack_offers(bids(self.distances, prices, slopes), self.loads, self.capacity)

    def choice(self, offers: Floats, limit_prices: Floats | None = None) -> Choice:
        return Choice(self.limits, self.opening_costs - offers, self.copy_limits, limit_prices)

    def bound(self, prices: Floats, choice: Choice) -> float:
        """No plan costs less than this, whatever the prices, if the choice was made by their offers."""
        paid = float((self.weights * prices * self.links_needed).sum())
        bound = choice.added_to(paid)
        # A very heavy point's price and its offer nearly cancel. What rounding leaves of them proves nothing.
        return bound - max(_CANCELLING * (paid + abs(choice.worth)) - ROUNDING * abs(bound), 0.0)


def _transport(given: dict[str, Any]) -> dict[str, Any]:
    """The fields for a tariff, or else for a rate of each point's own. The problem's rate is one number."""
    rates, places, limit = given.get("rate"), given.get("location_numbers"), given.get("max_distance")
    if (tariff := given.get("tariff")) is not None:
        fields = {"tariff": tariff, "rate": 1.0}
        if tariff.limit < np.inf:
            fields["max_distance"] = tariff.limit if limit is None else min(limit, tariff.limit)
            fields["limit_name"] = "max_distance and " * (limit is not None) + "the tariff's last up_to"
        return fields
    if not isinstance(rates, np.ndarray):
        return {}
    return {"tariff": Tariff(factors=rates), "rate": 1.0, "location_numbers": _apart(places, rates)}


def _apart(places: Ints | None, kinds: Floats | Ints) -> Ints | None:
    """Neighbours of different rates or products may be best served by different sites."""
    if places is None:
        return None
    distinct, kind = np.unique(kinds, return_inverse=True)
    return np.unique(places * len(distinct) + kind, return_inverse=True)[1]


@kernel
def _scale_rows(rows: Rows, rates: Floats) -> None:
    for row in range(len(rates)):
        for entry in range(rows.start[row], rows.start[row + 1]):
            rows.cost[entry] *= rates[row]
        if rows.horizon[row] < np.inf:
            rows.horizon[row] *= rates[row]
