"""From a solver's choice to a Solution: every link ranked, and every cost added up from true distances."""

from typing import Any

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.choice import Choice
from geoufl.solvers.links import Pairs, unit_costs
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.problem import Problem
from geoufl.solvers.room import LAST_DIGIT
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Links

# A link is not cut into ranks for a smaller share: that is the rounding of a split.
_LEAST_SHARE = 1e-9
# A bound may pass the value by this share: what the rounding of loads and shares can save.
_EXCESS = 1e-9


def confirmed_bound(bound: float, value: float, taken_from: float = 0.0) -> float:
    """The last guard against a false bound, where less is better. One that agrees with the value becomes it.

    If the bound is what is left of a larger total, it has the last digits of that.
    """
    if bound - value > _EXCESS * abs(value) + ROUNDING * taken_from:
        raise _fault(f"its bound, {abs(bound):.15g}, is beyond its own figure, {abs(value):.15g}")
    return value if value - bound <= 2 * (ROUNDING * abs(value) + LAST_DIGIT * taken_from) else bound


def _fault(what: str) -> InfeasibleError:
    return InfeasibleError(
        f"A plan was found, but is withheld because {what}. This is a fault in geoufl: please report it. "
        "Figures of very different sizes are the likely cause, and rounding the smallest may cure it."
    )


def plan_fields(
    asked: Problem, copies: Ints, pairs: Pairs, distances: Floats, suppliers: Flags | None = None
) -> dict[str, Any]:
    """The fields of a Solution that describe its plan. A site that serves no one opens only if it has to."""
    in_use = (np.bincount(pairs.site, minlength=asked.site_count) > 0) | asked.required
    copies = copies * asked.needed(copies, in_use)
    if broken := asked.broken_rule(copies, pairs):  # The last guard.
        raise _fault(f"it does not keep to {broken.setting}")
    open_sites = np.flatnonzero(copies)
    links = _ranked(asked, pairs, distances)
    assignment, firsts = np.full(asked.point_count, -1), np.diff(links.point, prepend=-1) > 0
    assignment[links.point[firsts]] = links.site[firsts]
    unserved = asked.weights * asked.missing_shares(pairs)
    opening, service = float(asked.opening_costs[open_sites] @ copies[open_sites]), float(links.cost.sum())
    penalty = (asked.unserved_cost or 0.0) * float(unserved.sum())
    inbound = _supply_fields(asked, pairs, suppliers)
    return inbound | {
        "open_sites": open_sites,
        "copies": copies[open_sites],
        "assignment": assignment,
        "links": links,
        "unserved": unserved,
        "total_cost": opening + service + penalty + inbound.get("total_supply_cost", 0.0),
        "total_opening_cost": opening,
        "total_service_cost": service,
        "total_unserved_cost": penalty,
    }


def _supply_fields(asked: Problem, pairs: Pairs, suppliers: Flags | None) -> dict[str, Any]:
    if not (supply := asked.rule(Supply)):
        return {}
    if (flows := supply.flows(supply.loads(asked, *pairs), suppliers)) is None:
        raise _fault("its sites cannot be fed")
    opened = np.flatnonzero(supply.shipping(flows))
    return {"flows": flows, "open_suppliers": opened, "total_supply_cost": supply.total_cost(flows)}


def covered_weight(asked: Problem, links: Links) -> float:
    """Each of a point's links that is within the distance covers its part of the point's weight."""
    assert asked.within is not None
    return float((links.weight / asked.links_needed[links.point])[links.distance <= asked.within].sum())


def least_opening_cost(asked: Problem) -> float:
    """What any plan pays for its sites: the only bound on cost where cost is not the objective."""
    costs, no_prices = np.where(asked.allowed, asked.opening_costs, np.inf), np.zeros(len(asked.limits))
    return Choice(asked.limits, costs, asked.copy_limits, no_prices).added_to(0.0)


def _ranked(asked: Problem, pairs: Pairs, distances: Floats) -> Links:
    """A point's pairs lie end to end, the best first, and are cut at each whole share."""
    costs = unit_costs(asked.without(Supply), pairs, distances)
    if (np.diff(pairs.point) > 0).all() and not asked.has_backups:
        weights = asked.weights[pairs.point] * pairs.share
        return Links(pairs.point, pairs.site, weights, distances, weights * costs, np.ones_like(pairs.point))
    is_by_cost = asked.objective == "cost" and not asked.rule(ServiceLevel)
    order = np.lexsort((pairs.site, distances, unit_costs(asked, pairs, distances) * is_by_cost, pairs.point))
    point, site, share = pairs.take(order)
    place = np.arange(len(point)) - np.searchsorted(point, point)
    begins = np.zeros(len(point))
    for step in range(1, place.max(initial=0) + 1):  # A running total over all points would lose digits.
        later = np.flatnonzero(place == step)
        begins[later] = begins[later - 1] + share[later - 1]
    first = np.floor(begins + _LEAST_SHARE).astype(np.int64)
    spans = np.maximum(np.ceil(begins + share - _LEAST_SHARE).astype(np.int64) - first, 1)
    pair = np.repeat(np.arange(len(point)), spans)
    rank = first[pair] + np.arange(len(pair)) - (np.cumsum(spans) - spans)[pair]
    cut = np.minimum((begins + share)[pair], rank + 1) - np.maximum(begins[pair], rank)
    weights = asked.weights[point[pair]] * np.where(spans[pair] == 1, share[pair], cut)
    rank = np.minimum(rank + 1, asked.links_needed[point[pair]])
    return Links(point[pair], site[pair], weights, distances[order][pair], weights * costs[order][pair], rank)
