"""Random combinations of every setting, and their truth from a full model that shares no code with geoufl."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import geoufl

NEAR = {"rel": 1e-7, "abs": 1e-6}


class Supply:
    """Its variables: a flow for each product, site and supplier, then whether each supplier is open."""

    def __init__(self, case):
        get, self.costs = case.settings.get, case.settings["supply_costs"]
        count, labels = self.costs.shape[1], np.array(get("product", [""] * len(case.weights)))
        self.names = sorted(set(labels))
        self.wants = np.array([labels == name for name in self.names])
        self.makes = np.array(
            [[own in ("", name) for own in get("supply_product", [""] * count)] for name in self.names]
        )
        self.opening, self.capacity = (
            np.full(count, get("supply_opening_cost", 0.0)),
            np.full(count, get("supply_capacity", np.inf)),
        )
        self.most = np.minimum(self.capacity, self.wants @ (case.weights * case.needed) @ self.makes)
        self.shares = None
        if get("supply_share") is not None:
            self.makes = self.makes & (get("supply_share") > 0)
            self.shares = (
                self.makes * get("supply_share") / (self.makes @ get("supply_share") + 1e-300)[:, None]
            )

    def charges(self, prices, money=1.0):
        """Points x sites."""
        costs = np.where(
            np.isfinite(self.costs), money * np.nan_to_num(self.costs, posinf=0) + prices, np.inf
        )
        if self.shares is None:
            by_product = np.where(self.makes[:, None], costs, np.inf).min(axis=2)
        else:
            by_product = (np.where(self.makes[:, None], costs, 0) * self.shares[:, None]).sum(axis=2)
            by_product[~self.makes.any(axis=1)] = np.inf
        return by_product[self.wants.argmax(axis=0)]

    def extended(self, case, shares, costs, constraints, whole, most):
        """The model with these variables and their rows."""
        has_route = self.makes[:, None] & np.isfinite(self.costs)
        old, new = len(costs), has_route.size + len(self.most)
        _, flows, opened = np.split(np.eye(old + new), [old, old + has_route.size])
        flows = flows.reshape(*has_route.shape, -1)

        def wide(matrix):
            return np.concatenate([matrix, np.zeros((*matrix.shape[:-1], new))], axis=-1)

        loads = wide(np.tensordot(self.wants * case.weights, shares, 1))
        fed = flows.sum(axis=2) - loads
        if self.shares is not None:
            fed = flows - self.shares[:, None, :, None] * loads[:, :, None]
        constraints = [
            *(LinearConstraint(wide(each.A), each.lb, each.ub) for each in constraints),
            LinearConstraint(fed.reshape(-1, old + new), 0, 0),
            LinearConstraint(flows.sum(axis=(0, 1)) - self.most[:, None] * opened, ub=0),
        ]
        money = np.append(np.where(has_route, self.costs, 0), self.opening) * (case.objective == "cost")
        return (
            np.append(costs, money),
            constraints,
            np.append(whole, np.arange(new) >= has_route.size),
            np.concatenate([most, np.where(has_route, np.inf, 0).ravel(), np.ones(len(self.most))]),
        )

    def checked_cost(self, case, solution, shares):
        flows, shipped = solution.flows, np.zeros((len(self.names), *self.costs.shape))
        products = np.array([self.names.index(name) for name in flows.product], int)
        np.add.at(shipped, (products, flows.site, flows.supplier), flows.weight)
        loads, by_supplier = (self.wants * case.weights) @ shares, shipped.sum(axis=(0, 1))
        assert self.makes[products, flows.supplier].all()
        assert np.allclose(shipped.sum(axis=2), loads, rtol=1e-10)
        assert self.shares is None or np.allclose(shipped, self.shares[:, None] * loads[..., None])
        assert (by_supplier <= self.capacity * (1 + 1e-10)).all()
        assert solution.open_suppliers.tolist() == np.flatnonzero(by_supplier).tolist()
        return flows.weight @ self.costs[flows.site, flows.supplier] + self.opening @ (by_supplier > 0)


@dataclass
class Case:
    costs: np.ndarray
    opening: np.ndarray
    weights: np.ndarray
    settings: dict
    is_sparse: bool = False
    limits: tuple = ()
    """Further totals over the sites: (matrix, lower, upper, whether each copy counts)."""

    def __post_init__(self):
        get, (points, sites) = self.settings.get, self.costs.shape
        self.objective = get("objective", "cost")
        self.needed = np.full(points, get("redundancy", 1))
        self.capacity = np.full(sites, get("capacity", np.inf), float)
        self.required = np.isin(np.arange(sites), get("must_open", []))
        closed = np.isin(np.arange(sites), get("must_close", []))
        self.max_copies = np.where(closed, 0, np.minimum(get("max_copies", 1), 1000))
        self.allowed = np.isfinite(self.costs) & (self.costs <= get("max_distance", np.inf)) & ~closed
        self.charges = np.where(self.allowed, self.costs, 0) + get("handling_cost", 0.0)
        self.fewest, self.most = get("count", 0), get("count", get("max_count", sites))
        if get("budget") is not None:
            self.limits = (*self.limits, (self.opening[None], 0.0, get("budget"), True))
        if get("sites_group") is not None:
            labels = np.array(get("sites_group"))
            for label in set(labels) - {""}:
                ends = np.full(sites, get("min_per_group", 0)), np.full(sites, get("max_per_group", np.inf))
                members = labels == label
                self.limits = (*self.limits, (1.0 * members[None], *(end[members][0] for end in ends), False))
        self.may_leave = get("unserved_cost") is not None
        limits = np.append(self.capacity, get("supply_capacity", np.inf))
        self.may_split = get("split", False) and np.isfinite(limits).any()
        self.supply = None if get("supply_costs") is None else Supply(self)
        if self.supply:  # A site that cannot get a point's product is as one with no route to it.
            self.costs = np.where(np.isfinite(self.supply.charges(0.0)), self.costs, np.inf)
            self.allowed &= np.isfinite(self.costs)

    def solve(self, **options):
        costs = self.costs
        if self.is_sparse:
            pairs = np.nonzero(np.isfinite(costs))
            costs = sparse.coo_array((costs[pairs], pairs), shape=costs.shape)
        return geoufl.solve(costs, self.opening, self.weights, threads=1, **self.settings | options)

    @property
    def uncovered(self):
        """What each link loses of the weight covered."""
        return (self.costs > self.settings["within"]) * (self.weights / self.needed)[:, None]

    @property
    def possible_links(self):
        """With worst-distance, only the links that no allowed site can give may be left out."""
        return np.minimum(self.needed, self.allowed @ self.max_copies) if self.may_leave else self.needed


def drawn(seed, objective, *, plain=False, size=(9, 6)):
    """A `plain` case has neither capacity nor redundancy."""
    rng = np.random.default_rng([seed, len(objective), plain])
    points, sites = (int(rng.integers(max(most // 3, 1), most + 1)) for most in size)

    def sometimes(chance):
        return rng.random() < chance

    def figures(low, high, shape=None):
        return rng.integers(low, high + 1, shape) * 1.0 if is_whole else rng.uniform(low, high, shape)

    def one_or_each(values):
        return values if sometimes(0.6) else values[0].item()

    is_whole = sometimes(0.5)
    costs, weights = figures(0, 20, (points, sites)), figures(1, 9, points)
    if sometimes(0.3):
        costs[rng.random(costs.shape) < 0.25] = np.inf
    if sometimes(0.3):
        weights[1:][rng.random(points - 1) < 0.3] = 0
    settings, order = {"objective": objective}, rng.permutation(sites)
    if objective != "cost" or sometimes(0.5):
        settings["count" if sometimes(0.5) else "max_count"] = int(rng.integers(1 + sites // 4, sites + 1))
    if objective == "coverage":
        settings["within"] = float(figures(1, 12))
    limit = settings.get("count", settings.get("max_count", sites))
    choices = {
        "must_open": (0.3, order[: rng.integers(1, 1 + max(sites // 2, 1))].tolist()),
        "must_close": (0.25 * (sites > 1), order[-1:].tolist()),
        "handling_cost": (0.3, one_or_each(figures(0, 8, sites))),
        "max_distance": (0.25, float(figures(8, 19))),
        "unserved_cost": (0.35, float(figures(0, 25))),
        "max_copies": (0.35, one_or_each(rng.choice([1, 2, 3, np.inf], sites))),
        "redundancy": (0.4 * (not plain), one_or_each(rng.integers(1, 4, points))),
        "nearest": (0.5, 1),
    }
    settings |= {name: value for name, (chance, value) in choices.items() if sometimes(chance)}
    if not plain and sometimes(0.65):
        fair = (weights * settings.get("redundancy", 1)).sum() / limit
        capacity = fair * rng.uniform(0.7, 2.2, sites)
        capacity = np.ceil(capacity) if is_whole else capacity
        capacity[rng.random(sites) < 0.05] = np.inf
        capacity[rng.random(sites) < 0.03] = 0
        settings |= {"capacity": one_or_each(capacity), "split": bool(sometimes(0.4))}
    return Case(costs, figures(0, 60, sites) * sometimes(0.85), weights, settings, sometimes(0.3))


def optimum(case):
    """The best value of the case's objective; None if it has no plan."""
    if case.objective == "cost":
        penalty = case.settings.get("unserved_cost", 0.0) * case.weights
        return _least(case, case.allowed, case.opening, case.weights[:, None] * case.charges, penalty)
    free = 0 * case.opening
    if case.objective == "coverage":
        lost = _least(case, case.allowed, free, case.uncovered, case.weights / case.needed)
        return None if lost is None else case.weights.sum() - lost

    def is_enough(radius):
        near = case.allowed & (case.costs <= radius)
        return _least(case, near, free, np.zeros(near.shape), None, case.possible_links) is not None

    radii = np.unique(np.append(case.costs[case.allowed], 0.0))
    low, high = 0, len(radii)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(radii[middle]) else (middle + 1, high)
    return radii[low] if low < len(radii) else None


def _least(case, allowed, opening, link_costs, penalty, needed=None):
    """The variables: whether each site is open, its copies, every share, each point's missing links.

    Then, for each band of a service level, the share of each point's first link that is within it.
    """
    points, sites = allowed.shape
    bands = case.settings.get("service_level", {})
    sizes = np.cumsum([sites, sites, points * sites, points, points * len(bands)])
    is_open, copies, shares, missing, near = np.split(np.eye(sizes[-1]), sizes[:-1])
    shares, needed = shares.reshape(points, sites, -1), case.needed if needed is None else needed
    loads, room = np.tensordot(case.weights, shares, 1), np.minimum(case.capacity, case.weights.sum())
    constraints = [
        LinearConstraint(shares.sum(axis=1) + missing, needed, needed),
        LinearConstraint((shares - copies).reshape(points * sites, -1), ub=0),
        LinearConstraint(loads - room[:, None] * copies, ub=0),
        LinearConstraint(loads - np.full(sites, case.settings.get("min_load", 0))[:, None] * is_open, lb=0),
        LinearConstraint(copies - is_open, lb=0),
        LinearConstraint(copies - case.max_copies[:, None] * is_open, ub=0),
        LinearConstraint(is_open, lb=case.required),
        LinearConstraint(is_open.sum(axis=0), case.fewest, case.most),
        *(
            LinearConstraint(matrix @ (copies if per_copy else is_open), lower, upper)
            for matrix, lower, upper, per_copy in case.limits
        ),
    ]
    for (far, share), own in zip(bands.items(), near.reshape(len(bands), points, sizes[-1]), strict=True):
        constraints += [
            LinearConstraint(own - (shares * (case.costs <= far)[..., None]).sum(axis=1), ub=0),
            LinearConstraint(case.weights @ own, lb=share * case.weights.sum()),
        ]
    for far, share in case.settings.get("outage_service_level", {}).items():
        for kept in _ruled_out(case, far, share):
            constraints.append(LinearConstraint(is_open[~kept].sum(axis=0), lb=1))
    may_miss = needed * (case.may_leave and penalty is not None)
    if_missing = 0 * needed if penalty is None else penalty
    model = (
        np.concatenate([0 * opening, opening, link_costs.ravel(), if_missing, np.zeros(len(near))]),
        constraints,
        (np.arange(is_open.shape[1]) < 2 * sites) | (not case.may_split),
        np.concatenate([np.ones(sites), case.max_copies, 3 * allowed.ravel(), may_miss, np.ones(len(near))]),
    )
    costs, constraints, whole, most = case.supply.extended(case, shares, *model) if case.supply else model
    options = {"mip_rel_gap": 0, "presolve": False}
    result = milp(costs, constraints=constraints, integrality=whole, bounds=Bounds(0, most), options=options)
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else None


def share_after_loss(case, is_open, far):
    near = (case.costs <= far) & is_open
    left = [case.weights @ np.delete(near, lost, axis=1).any(axis=1) for lost in range(len(is_open))]
    return min(left) / case.weights.sum()


def _ruled_out(case, far, share):
    """By brute force, the sets of sites that fall short. A plan must have a site outside each."""
    sets = map(np.array, itertools.product([False, True], repeat=case.costs.shape[1]))
    return [each for each in sets if share_after_loss(case, each, far) < share - 1e-11]


def priced_needs(case, rule_prices):
    """What the points pay for open sites within each band, and what each site earns."""

    def dearest(prices, room):
        return -linprog(-prices * case.weights, [case.weights], [room], bounds=(0, 1)).fun

    paid, earned = 0.0, np.zeros(case.costs.shape[1])
    for setting, lost in {"service_level": 0, "outage_service_level": 1}.items():
        bands = sorted(case.settings.get(setting, {}).items())
        by_band = np.reshape(rule_prices.get(setting, [])[len(bands) :], (-1, len(case.weights)))
        for (far, share), prices in zip(bands, by_band, strict=False):
            spare, near = (1 - share) * case.weights.sum(), (case.costs <= far) & (case.allowed | bool(lost))
            paid += (1 + lost) * (prices @ case.weights - dearest(prices, spare))
            earned += [own @ case.weights + dearest(own, lost * spare) for own in prices * near.T]
    return paid, earned


def bound_of_prices(
    case, prices, band_prices=(), discounts=0.0, setting="service_level", needs=(0.0, 0.0), at_supply=0.0
):
    """What the prices prove of the cost, or of the weight that is not covered."""
    is_cost = case.objective == "cost"
    link_costs = case.weights[:, None] * case.charges if is_cost else case.uncovered
    returned = 0.0
    if supply := case.supply:
        inbound = np.where(case.allowed, supply.charges(at_supply, 1.0 * is_cost), 0)
        link_costs = link_costs + case.weights[:, None] * inbound
        returned = np.maximum(at_supply * supply.most - supply.opening * is_cost, 0).sum()
    for (far, share), price in zip(sorted(case.settings.get(setting, {}).items()), band_prices, strict=False):
        link_costs = link_costs + price * case.weights[:, None] * (case.costs > far)
        returned += price * (1 - share) * case.weights.sum()
    link_costs = link_costs - case.weights[:, None] * discounts
    gains = np.where(case.allowed, np.maximum(prices[:, None] - link_costs, 0), 0)
    terms = case.opening * is_cost + discounts * case.settings.get("min_load", 0)
    terms, returned = terms - needs[1], returned - needs[0]
    for site, room in enumerate(case.capacity):
        for point in sorted(
            range(len(prices)), key=lambda each: -gains[each, site] / (case.weights[each] or 1)
        ):
            part = min(room / case.weights[point], 1) if case.weights[point] else 1
            terms[site] -= part * gains[point, site]
            room = max(room - part * case.weights[point], 0)
    useful = np.full(len(terms), case.needed.max(), float)
    limited = (case.capacity > 0) & (case.capacity < np.inf)
    useful[limited] = np.maximum(
        useful[limited], np.ceil(case.weights @ case.needed / case.capacity[limited])
    )
    terms = np.where(terms < 0, terms * np.minimum(case.max_copies, useful), terms)
    free, fixed = np.sort(terms[~case.required & (case.max_copies > 0)]), case.required.sum()
    sums = np.append(0, np.cumsum(free))[max(case.fewest - fixed, 0) : case.most - fixed + 1]
    return prices @ case.needed + terms[case.required].sum() + sums.min() - returned
