"""From open sites to who serves whom, at true distances."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.sorted_rows import Distances, row_owners


class Pairs(NamedTuple):
    """Who is served where. A point's shares add up to its redundancy, and none passes its site's copies."""

    point: Ints
    site: Ints
    share: Floats
    """A whole number, unless the problem allows a split."""

    def take(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(self.point[chosen], self.site[chosen], self.share[chosen])


NO_PAIRS = Pairs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


Linked = tuple[Ints, Pairs, Floats]
"""Each site's copies, the pairs and their distances."""


def nearest_facilities(
    distances: Distances, copies: Ints, points: Ints, needed: Ints
) -> tuple[Pairs, Floats]:
    """So many of each point's nearest copies, or as many as may serve it; and each pair's distance."""
    open_sites = np.flatnonzero(copies)
    if not len(open_sites) or not len(points):
        return NO_PAIRS, np.empty(0)
    rows = distances.subset(sites=open_sites).nearest(points, needed)
    owners, sites = row_owners(rows), open_sites[rows.site]
    before = np.append(0, np.cumsum(copies[sites]))
    shares = np.minimum(needed[owners] - (before[:-1] - before[rows.start[owners]]), copies[sites])
    return Pairs(points[owners], sites, shares.astype(np.float64)).take(shares > 0), rows.cost[shares > 0]


def measure(distances: Distances, pairs: Pairs) -> Floats:
    """Each pair's distance; infinite if it is forbidden."""
    found, used = np.full(len(pairs.point), np.inf), np.unique(pairs.site)
    waiting, count = np.arange(len(found)), 1
    among_used = distances.subset(sites=used) if len(used) else distances
    while len(waiting):
        rows = among_used.nearest(pairs.point[waiting], np.full(len(waiting), count))
        owners = waiting[row_owners(rows)]
        hit = pairs.site[owners] == used[rows.site]
        found[owners[hit]] = rows.cost[hit]
        waiting, count = waiting[(found[waiting] == np.inf) & (rows.horizon < np.inf)], 4 * count
    return found


def best_links(asked: Problem, copies: Ints, points: Ints) -> tuple[Pairs, Floats]:
    """These points' cheapest links that the limits allow, whatever the capacity, and their distances.

    Where the objective is not cost, the cheapest are the nearest.
    """
    limit = np.inf if asked.max_distance is None else asked.max_distance
    needed, is_cost = asked.links_needed[points], asked.objective == "cost"
    if is_cost and not (charges := charges_of(asked)).follow_distance:
        pairs = nearest_facilities(charges, copies, points, needed)[0]
        distances = measure(asked.distances, pairs)
    else:
        pairs, distances = nearest_facilities(asked.distances, copies, points, needed)
    allowed = distances <= limit
    if is_cost and asked.unserved_cost is not None:
        allowed &= unit_costs(asked, pairs, distances) <= asked.unserved_cost
    return pairs.take(allowed), distances[allowed]


def charges_of(asked: Problem) -> Charges:
    handling = np.zeros(asked.site_count) if asked.handling_costs is None else asked.handling_costs
    limit = np.inf if asked.max_distance is None else float(asked.max_distance)
    return Charges(
        asked.distances, float(asked.rate), handling, limit, tariff=asked.tariff, inbound=asked.inbound
    )


def unit_costs(asked: Problem, pairs: Pairs, distances: Floats) -> Floats:
    return charges_of(asked).in_money(pairs.point, pairs.site, distances)
