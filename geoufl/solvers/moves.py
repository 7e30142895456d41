"""Local search: add, drop and swap, priced from each point's nearest and second-nearest open site.

A point with no open site in its row pays a stand-in, its `fallback`, so that every state has a cost.
The caller widens such rows: no plan that it keeps has a point on its fallback.
"""

from typing import NamedTuple

import numpy as np

from geoufl.arraytypes import Flags, Floats, Ints, SmallInts
from geoufl.kernels import kernel
from geoufl.solvers.effort import ROUNDING
from geoufl.solvers.pruning import Columns, PrunedCosts
from geoufl.solvers.rows import Rows


class Terrain(NamedTuple):
    """What a search reads and never changes."""

    rows: Rows
    columns: Columns
    weights: Floats
    opening_costs: Floats
    fallback: Floats
    fewest: int
    most: int
    tolerance: float
    """A change of cost smaller than this may be rounding."""


class Service(NamedTuple):
    """A set of open sites, and what follows from it. `flip` keeps all of it true."""

    is_open: Flags
    nearest: SmallInts
    """Each point's nearest open site, or -1."""
    second: SmallInts
    nearest_cost: Floats
    second_cost: Floats
    gain: Floats
    """The service cost that opening a closed site would save."""
    loss: Floats
    """The service cost that closing an open site would add."""
    awake: Flags
    """The sites around which something changed since they were last tried."""
    tally: Ints
    """How many sites are open, and how many pairs have been read."""


OPEN, WORK = range(2)


def terrain_of(costs: PrunedCosts) -> Terrain:
    problem, rows = costs.problem, costs.rows
    dearest = rows.cost[rows.start[1:] - 1]
    service_ceiling = float((problem.weights * dearest).sum())
    # More than any plan could save by leaving a point out.
    limited = problem.most < problem.site_count
    penalty = 2 * (problem.opening_costs.sum() + service_ceiling if limited else problem.opening_costs.max())
    penalty = penalty + 1e-6 * service_ceiling or 1.0
    fallback = np.minimum(np.nextafter(rows.horizon, np.inf), dearest + penalty / problem.weights)
    tolerance = 0.01 * ROUNDING * (service_ceiling + penalty)
    return Terrain(
        rows,
        costs.columns,
        problem.weights,
        problem.opening_costs,
        fallback,
        problem.fewest,
        problem.most,
        tolerance,
    )


def service_of(terrain: Terrain, is_open: Flags) -> Service:
    n, m = len(terrain.weights), len(is_open)
    service = Service(
        is_open.copy(),
        np.full(n, -1, np.int32),
        np.full(n, -1, np.int32),
        terrain.fallback.copy(),
        terrain.fallback.copy(),
        np.zeros(m),
        np.zeros(m),
        np.ones(m, np.bool_),
        np.array([np.count_nonzero(is_open), 0]),
    )
    _serve_all(terrain, service)
    return service


def cost_of(terrain: Terrain, service: Service) -> float:
    return float(
        terrain.opening_costs[service.is_open].sum() + (terrain.weights * service.nearest_cost).sum()
    )


@kernel
def _serve_all(terrain: Terrain, service: Service) -> None:
    rows = terrain.rows
    for point, weight in enumerate(terrain.weights):
        for entry in range(rows.start[point], rows.start[point + 1]):
            site = rows.site[entry]
            if service.is_open[site]:
                if service.nearest[point] >= 0:
                    service.second[point], service.second_cost[point] = site, rows.cost[entry]
                    break
                service.nearest[point], service.nearest_cost[point] = site, rows.cost[entry]
        cost = service.nearest_cost[point]
        if service.nearest[point] >= 0:
            service.loss[service.nearest[point]] += weight * (service.second_cost[point] - cost)
        for entry in range(rows.start[point], rows.start[point + 1]):
            if rows.cost[entry] >= cost:
                break
            service.gain[rows.site[entry]] += weight * (cost - rows.cost[entry])


@kernel
def flip(terrain: Terrain, service: Service, site: int) -> float:
    """Open a closed site or close an open one, and return the change in cost.

    Reads the site's column, and the beginnings of the rows of the points that it concerns.
    """
    rows, columns = terrain.rows, terrain.columns
    is_open, nearest, second, nearest_cost, second_cost, gain, loss, awake, tally = service
    opening = not is_open[site]
    is_open[site] = opening
    tally[OPEN] += 1 if opening else -1
    change = terrain.opening_costs[site] if opening else -terrain.opening_costs[site]
    work = columns.start[site + 1] - columns.start[site]
    for link in range(columns.start[site], columns.start[site + 1]):
        point, cost = columns.point[link], columns.cost[link]
        if cost >= second_cost[point] if opening else (nearest[point] != site and second[point] != site):
            continue
        weight, old_cost = terrain.weights[point], nearest_cost[point]
        start, end = rows.start[point], rows.start[point + 1]
        if nearest[point] >= 0:
            loss[nearest[point]] -= weight * (second_cost[point] - old_cost)
        if not opening:
            if nearest[point] == site:
                nearest[point], nearest_cost[point] = second[point], second_cost[point]
            second[point], second_cost[point] = -1, terrain.fallback[point]
            for entry in range(start, end):
                work += 1
                if is_open[rows.site[entry]] and rows.site[entry] != nearest[point]:
                    second[point], second_cost[point] = rows.site[entry], rows.cost[entry]
                    break
        elif cost < old_cost:
            second[point], second_cost[point] = nearest[point], old_cost
            nearest[point], nearest_cost[point] = site, cost
        else:
            second[point], second_cost[point] = site, cost
        new_cost = nearest_cost[point]
        if nearest[point] >= 0:
            loss[nearest[point]] += weight * (second_cost[point] - new_cost)
            awake[nearest[point]] = True
        if new_cost != old_cost:
            change += weight * (new_cost - old_cost)
            lower, upper = min(new_cost, old_cost), max(new_cost, old_cost)
            signed_weight = weight if new_cost > old_cost else -weight
            for entry in range(start, end):
                if rows.cost[entry] >= upper:
                    break
                work += 1
                gain[rows.site[entry]] += signed_weight * (upper - max(rows.cost[entry], lower))
                awake[rows.site[entry]] = True
    tally[WORK] += work
    return change


@kernel
def cheapest_flip(terrain: Terrain, service: Service, opening: bool) -> tuple[int, float]:
    """The site that is best to open, or to close, and the change in cost; -1 if there is none."""
    best, least = -1, np.inf
    for site, opening_cost in enumerate(terrain.opening_costs):
        if service.is_open[site] != opening:
            change = opening_cost - service.gain[site] if opening else service.loss[site] - opening_cost
            if change < least:
                best, least = site, change
    service.tally[WORK] += len(service.is_open) // 4
    return best, least


@kernel
def best_swap(
    terrain: Terrain, service: Service, site: int, leaver: int, relief: Floats, relieved: SmallInts
) -> tuple[int, float]:
    """The open site that is best to close in opening this one, and the change in cost; -1 if none.

    Tried are `leaver`, unless -1, and the sites whose points the new one would take in. `relief` is
    room for a number for each site, all zero before and after; `relieved` is room for the sites.
    """
    columns, count = terrain.columns, 0
    for link in range(columns.start[site], columns.start[site + 1]):
        point, cost = columns.point[link], columns.cost[link]
        if cost < service.second_cost[point] and service.nearest[point] >= 0:
            amount = terrain.weights[point] * (
                service.second_cost[point] - max(cost, service.nearest_cost[point])
            )
            if amount > 0:
                if relief[service.nearest[point]] == 0:
                    relieved[count] = service.nearest[point]
                    count += 1
                relief[service.nearest[point]] += amount
    service.tally[WORK] += columns.start[site + 1] - columns.start[site]
    least = service.loss[leaver] - terrain.opening_costs[leaver] if leaver >= 0 else np.inf
    for other in relieved[:count]:
        change = service.loss[other] - terrain.opening_costs[other] - relief[other]
        relief[other] = 0.0
        if change < least:
            leaver, least = other, change
    return leaver, least + terrain.opening_costs[site] - service.gain[site]


@kernel
def fit_count(terrain: Terrain, service: Service) -> float:
    """Open or close the cheapest site until the count is allowed. Returns the change in cost."""
    change = 0.0
    while not terrain.fewest <= service.tally[OPEN] <= terrain.most:
        change += flip(
            terrain, service, cheapest_flip(terrain, service, service.tally[OPEN] < terrain.fewest)[0]
        )
    return change


@kernel
def descend(terrain: Terrain, service: Service) -> float:
    """Make improving moves until no site that is awake has one. Returns the change in cost."""
    site_count, tolerance = len(service.is_open), terrain.tolerance
    relief, relieved = np.zeros(site_count), np.empty(site_count, np.int32)
    total = fit_count(terrain, service)
    # A long stride keeps a sweep from creeping through neighbours in many small moves.
    stride = 1_000_003 % site_count or 1
    site, unmoved, leaver = 0, 0, -1
    while unmoved < site_count:
        site, unmoved = (site + stride) % site_count, unmoved + 1
        if not service.awake[site]:
            continue
        service.awake[site] = False
        opening_cost, partner = terrain.opening_costs[site], -1
        if service.is_open[site]:
            change = service.loss[site] - opening_cost if service.tally[OPEN] > terrain.fewest else np.inf
        else:
            may_add = service.tally[OPEN] < terrain.most
            if leaver < 0 and (not may_add or service.tally[OPEN] == terrain.fewest):
                leaver = cheapest_flip(terrain, service, False)[0]
            partner, change = best_swap(terrain, service, site, leaver, relief, relieved)
            if may_add and opening_cost - service.gain[site] <= change:
                partner, change = -1, opening_cost - service.gain[site]
        if change < -tolerance:
            change = flip(terrain, service, site) + (flip(terrain, service, partner) if partner >= 0 else 0.0)
            total, leaver = total + change, -1
            if (
                change < -tolerance / 2
            ):  # Otherwise the running sums misled, and must not keep the search going.
                unmoved = 0
    return total


def improve(costs: PrunedCosts, is_open: Flags) -> tuple[Service, float]:
    """A plan that no add, drop or swap within the rows improves, and its true cost.

    The cost is infinite if a point is left that none of the open sites may serve.
    """
    while True:
        terrain = terrain_of(costs)
        service = service_of(terrain, is_open)
        while descend(terrain, service) < -terrain.tolerance:
            service.awake[:] = True
        unserved = service.nearest < 0
        if not unserved.any():
            return service, cost_of(terrain, service)
        if not costs.widen(service.second < 0):
            return service, np.inf
        is_open = service.is_open
        del terrain
        costs.widen_to_hold(is_open, 1)
