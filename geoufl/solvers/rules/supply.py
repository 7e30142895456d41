"""`supply`: all that a site serves first comes from a supplier.

The cheapest way in for each product is folded into the links' costs. Only limits and opening costs can make
a plan pay more than that, and without them the rule is idle.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.inbound import Inbound
from geoufl.solvers.rules.rule import Priced, Rule, per_point, per_site
from geoufl.solvers.solution import Flows
from geoufl.solvers.suppliers import Suppliers

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem


class Loads(NamedTuple):
    """What the sites serve, product by product. Each weight is above 0."""

    product: Ints
    site: Ints
    weight: Floats
    of_pair: Ints
    """For each of the pairs that they came from, its load; -1 if it draws nothing."""


@dataclass(frozen=True, eq=False)
class Supply(Rule):
    setting, ties_points = "supply_capacity", True
    suppliers: Suppliers
    product_names: tuple[str, ...]
    supplier_names: tuple[str, ...]
    has_shares: bool
    split: bool
    costs: Floats = per_site(stand_in=0.0)
    """Sites x suppliers: the whole cost of one unit. Infinite where there is no route."""
    products: Ints = per_point()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        if (costs := given.get("supply_costs")) is None:
            return None

        def figures(name: str, unset: Any, count: int = costs.shape[1]) -> Any:
            return np.full(count, unset) if given.get(name) is None else given[name]

        weights = given["weight"] * figures("redundancy", 1, len(given["weight"]))
        names, products = np.unique(figures("product", "", len(weights)).astype(str), return_inverse=True)
        own, shares = figures("supply_product", "").astype(str), given.get("supply_share")
        makes, demand = (own == "") | (own == names[:, None]), np.bincount(products, weights)
        if shares is None:
            parts, mixes, feeds = 1.0 * makes, sparse.eye_array(len(own), format="csr"), makes
        else:
            totals = (makes @ shares)[:, None]
            parts = np.divide(makes * shares, totals, out=np.zeros(makes.shape), where=totals > 0)
            mixes, feeds = sparse.csr_array(parts), np.diag(totals[:, 0] > 0)
        capacity, opening_costs = figures("supply_capacity", np.inf), figures("supply_opening_cost", 0.0)
        most, is_limited = np.minimum(capacity, demand @ makes), capacity < demand @ parts
        return cls(
            Suppliers(most, is_limited, opening_costs, mixes, feeds),
            tuple(names.tolist()),
            tuple(given.get("supply_names", map(str, range(len(own))))),
            shares is not None,
            given.get("split", False) and bool(np.isfinite(capacity).any()),
            costs,
            products,
        )

    @cached_property
    def has_costs(self) -> bool:
        """False if every route is free."""
        return bool(self.costs[np.isfinite(self.costs)].any())

    @cached_property
    def inbound(self) -> Inbound:
        """Whatever the limits."""
        return self.inbound_at(np.zeros(self.costs.shape[1]))

    def inbound_at(self, prices: Floats) -> Inbound:
        """With each supplier dearer by its price. An infinite one closes it."""
        by_mix = self.suppliers.mixes @ (self.costs + prices).T
        least = [by_mix[feeds].min(axis=0, initial=np.inf) for feeds in self.suppliers.feeds]
        return Inbound(np.array(least), self.products)

    @cached_property
    def costs_by_mix(self) -> Floats:
        return np.asarray((self.suppliers.mixes @ self.costs.T).T)

    def mix_costs(self, products: Ints, sites: Ints) -> Floats:
        """Loads x mixes, for one unit."""
        return np.where(self.suppliers.feeds[products], self.costs_by_mix[sites], np.inf)

    def extra_costs(self, products: Ints, sites: Ints) -> Floats:
        """The same, less what the links have paid already."""
        paid = np.nan_to_num(self.inbound.costs[products, sites], posinf=0.0)
        return np.subtract(self.mix_costs(products, sites), paid[:, None])

    def without_money(self) -> Self:
        suppliers = replace(self.suppliers, opening_costs=0 * self.suppliers.opening_costs)
        return replace(self, suppliers=suppliers, costs=np.where(np.isfinite(self.costs), 0.0, np.inf))

    def is_idle(self, problem: "Problem") -> bool:
        if problem.objective == "cost" and self.suppliers.are_chosen:
            return False
        if not self.suppliers.is_limited.any():
            return True
        if problem.objective == "cost" and self.has_costs:
            return False
        # Money apart, the limits matter only if some plan could not be fed.
        products, demand = self.demand(problem)
        has_route, is_stocked = np.isfinite(self.costs_by_mix), np.isfinite(self.inbound.costs[products])
        reaches_all = (1.0 * is_stocked) @ ~has_route == 0
        costs = np.where(reaches_all & self.suppliers.feeds[products], 0.0, np.inf)
        return self.suppliers.cheapest_parts(costs[demand > 0], demand[demand > 0]) is not None

    def loads(self, problem: "Problem", points: Ints, sites: Ints, shares: Floats | Ints) -> Loads:
        weights = problem.loads[points] * shares
        draws = (weights > 0) & (sites < problem.site_count - problem.stand_ins)
        keys, of_pair = self.products[points] * problem.site_count + sites, np.full(len(draws), -1)
        distinct, of_pair[draws] = np.unique(keys[draws], return_inverse=True)
        totals = np.bincount(of_pair[draws], weights[draws], len(distinct)).astype(np.float64)
        return Loads(*np.divmod(distinct, problem.site_count), totals, of_pair)

    def flows(self, loads: Loads, may_ship: Flags | None = None) -> Flows | None:
        """The cheapest from these suppliers, which are chosen if not given. None if they cannot feed all."""
        suppliers, costs = self.suppliers, self.mix_costs(loads.product, loads.site)
        may_ship = suppliers.chosen_for(costs, loads.weight) if may_ship is None else may_ship
        costs[:, suppliers.mixes @ ~may_ship > 0] = np.inf
        if (parts := suppliers.cheapest_parts(costs, loads.weight)) is None:
            return None
        weights = (parts[:, :-1] * loads.weight[:, None]) @ suppliers.mixes
        supplier, load = np.nonzero(weights.T)
        site, weight, names = loads.site[load], weights[load, supplier], np.array(self.product_names, object)
        flows = Flows(supplier, site, names[loads.product[load]], weight, weight * self.costs[site, supplier])
        order = np.lexsort((site, supplier))
        return Flows._make(each[order] for each in flows)

    def shipping(self, flows: Flows) -> Flags:
        return np.bincount(flows.supplier, minlength=self.costs.shape[1]) > 0

    def total_cost(self, flows: Flows) -> float:
        return float(flows.cost.sum() + self.suppliers.opening_costs @ self.shipping(flows))

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        everyone = np.ones(self.costs.shape[1], np.bool_)
        return pairs is not None and self.flows(self.loads(problem, *pairs), everyone) is not None

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        """A share beyond its row draws at each mix's best site; or nothing, if it may be going unserved."""
        if model.links is None:
            return
        (point, site, share), (short, beyond) = model.links, model.unlisted
        listed = self.loads(problem, point, site, problem.links_needed[point])
        costs, sizes, load = self.extra_costs(listed.product, listed.site), listed.weight, listed.of_pair
        short, beyond = short[problem.loads[short] > 0], beyond[problem.loads[short] > 0]
        if len(short) and not problem.stand_ins:
            products, own = np.unique(self.products[short], return_inverse=True)
            sites = np.arange(problem.site_count)
            least = [self.extra_costs(np.full(len(sites), each), sites).min(axis=0) for each in products]
            costs, load = np.vstack([costs, *least]), np.append(load, len(sizes) + own)
            sizes = np.append(sizes, np.bincount(own, (problem.loads * problem.links_needed)[short]))
            point, share = np.append(point, short), np.append(share, beyond)
        point, share, load = point[load >= 0], share[load >= 0], load[load >= 0]
        drawn = load, share, -problem.loads[point] / sizes[load]
        model.flows = self.suppliers.add_flows(model, costs, sizes, 0.0, drawn)

    def priced(self, problem: "Problem", prices: Floats) -> "Problem":
        """The reduced problem without this rule, in which each supplier charges its price as well."""
        charges = problem.distances
        assert isinstance(charges, Charges)
        inbound = self.inbound_at(prices).subset(sites=np.arange(len(charges.handling_costs)))
        return replace(problem.without(Supply), distances=replace(charges, inbound=inbound), known_sites=None)

    def in_bound(self, priced: Priced, multipliers: Floats) -> Priced:
        returned = priced.returned + self.suppliers.returned(multipliers)
        return priced._replace(problem=self.priced(priced.problem, multipliers), returned=returned)

    def name_of_price(self, part: int, price: float) -> tuple[str, str | None]:
        return self.setting, self.supplier_names[part]

    def cures(self, reach: "Reach") -> list[str]:
        return ["raise supply_capacity" * bool(self.suppliers.is_limited.any())]

    def demand(self, problem: "Problem") -> tuple[Ints, Floats]:
        """The points' products, and the weight that is asked of each."""
        products, own = np.unique(self.products, return_inverse=True)
        return products, np.bincount(own, problem.loads * problem.links_needed).astype(np.float64)


def can_be_priced(problem: "Problem") -> bool:
    """Under coverage a backup is charged for a part of its weight but draws all: no price fits both."""
    return bool(np.isin(problem.rates, (0.0, 1.0)).all())
