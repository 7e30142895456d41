"""Distances and times by road.

Both of a solver's questions come down to one: which sites lie within each point's reach? One search back from
all the points marks how far each node is worth passing. Each site's own search then stays within those marks,
so it is short, exact, and independent of every other site's.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self, TypeVar

import numpy as np

from geoufl.cluster.spreading import Span, in_blocks
from geoufl.distances.great_circle import HaversineDistances
from geoufl.numerics.arraytypes import Floats, Ints, SmallInts
from geoufl.numerics.hilbert import hilbert_positions
from geoufl.numerics.kernels import in_parallel, kernel, spans
from geoufl.numerics.memory import check_room_for_pairs
from geoufl.numerics.sphere import KM_IN
from geoufl.roads.routing.graph import Graph, GraphMaker, Stretches, Ties
from geoufl.roads.routing.legs import Catchment, Leg, points_reached
from geoufl.roads.routing.routes import leg_stretches, polylines
from geoufl.roads.routing.snapping import Snapper, Stops
from geoufl.solvers.rows.sorted_rows import Rows, blank_rows, copy_rows, sort_nearest

_Result = TypeVar("_Result")
_Found = tuple[SmallInts, Floats]

TO_SITE = {"from-site": (False,), "to-site": (True,), "round-trip": (False, True)}
# Searches go this much past a reach, so that rounding cannot hide a site that is just within it.
_MARGIN = 1 + 1e-9
# A reach that finds too few sites is stretched by these in turn.
_STRETCHES = (1.0, 1.5, 3.0, np.inf)
# So many sites are about as far from their points as those of a plan with few open.
_SKETCHED_SITES = 24


@dataclass(frozen=True)
class RoadDistances:
    snapper: Snapper
    graph_maker: GraphMaker
    direction: str
    legs: tuple[Leg, ...]
    site_locations: Floats
    stops: Stops
    ties: tuple[Ties, ...]
    """The points' ties, for each leg."""

    @classmethod
    def of(
        cls,
        snapper: Snapper,
        demand: Stops,
        sites: Stops,
        measure: Literal["km", "mi", "min"],
        direction: str,
    ) -> Self:
        network = snapper.network
        if measure == "min":
            lane_costs, off_road = network.minutes, 60 / (1000 * network.off_road_kmh)
        else:
            off_road = 1 / (1000 * KM_IN[measure])
            lane_costs = np.where(np.isfinite(network.minutes), network.metres[:, None] * off_road, np.inf)
        graph_maker = GraphMaker(snapper, lane_costs, off_road, sites)
        graphs = {backwards: graph_maker.graph(backwards=backwards) for backwards in (False, True)}
        ways = TO_SITE[direction]
        legs = tuple(
            Leg(graphs[back], graphs[not back], graph_maker.ties(sites, leaving=not back)) for back in ways
        )
        return cls(
            snapper,
            graph_maker,
            direction,
            legs,
            sites.location,
            demand,
            tuple(graph_maker.ties(demand, leaving=back) for back in ways),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.stops.road), len(self.legs[0].sites.node)

    def nearest(self, points: Ints, counts: Ints) -> Rows:
        asked, counts = self.subset(points), np.minimum(counts, self.shape[1])
        check_room_for_pairs(int(counts.sum()), len(points))  # The searches hold their finds before any row.
        reach = np.sum([leg.likely_reach(ties, counts) for leg, ties in asked._legs()], axis=0)
        pieces, lengths, waiting = [], np.zeros(len(points), np.int64), np.arange(len(points))
        for stretch in _STRETCHES:
            further = np.maximum(reach[waiting], np.finfo(float).tiny) * stretch * _MARGIN
            rows = asked.subset(waiting)._within(further, counts[waiting])
            lengths[waiting] = np.minimum(np.diff(rows.start), counts[waiting])
            enough = (lengths[waiting] == counts[waiting]) | (rows.horizon == np.inf)
            pieces.append((rows, np.flatnonzero(enough), waiting[enough]))
            if not len(waiting := waiting[~enough]):
                break
        if len(pieces) == 1 and lengths.sum() == len(rows.site):
            return rows
        nearest = blank_rows(lengths)
        for rows, own, places in pieces:
            copy_rows(rows, own, nearest, places)
        return nearest

    def offers(self, prices: Floats, slopes: Floats) -> Floats:
        reach = np.divide(prices, slopes, out=np.where(prices > 0, np.inf, 0.0), where=slopes > 0)
        return np.array(self._for_each_site(reach, partial(_offer, prices, slopes)))

    def unreachable(self) -> Ints:
        if len(self.legs) == 1:
            return np.flatnonzero(self.legs[0].nearest(self.ties[0])[1] == np.inf)
        points = np.arange(self.shape[0])  # The way out and the way back must belong to the same site.
        return np.flatnonzero(np.diff(self.nearest(points, np.ones_like(points)).start) == 0)

    def subset(self, points: Ints | None = None, sites: Ints | None = None) -> Self:
        fewer = self
        if sites is not None:
            legs = tuple(leg.among(sites) for leg in self.legs)
            fewer = replace(self, legs=legs, site_locations=self.site_locations[sites])
        if points is None:
            return fewer
        return replace(
            fewer, stops=self.stops.take(points), ties=tuple(ties.take(points) for ties in self.ties)
        )

    def sketch(self) -> HaversineDistances:
        """Straight lines, stretched as the roads around a few sites stretch them.

        A search by road costs as much for a few points as for all of them.
        """
        points, sites = (
            np.arange(self.shape[0]),
            np.arange(0, self.shape[1], -(-self.shape[1] // _SKETCHED_SITES)),
        )
        straight = HaversineDistances.of(self.stops.location, self.site_locations, 1.0)
        rows = [
            source.subset(sites=sites).nearest(points, np.ones_like(points)) for source in (self, straight)
        ]
        by_road, by_air = rows[0].cost.sum(), rows[1].cost[np.diff(rows[0].start) > 0].sum()
        return replace(straight, radius=by_road / by_air if by_road > 0 and by_air > 0 else 1.0)

    def neighbourly_order(self) -> Ints:
        return np.argsort(hilbert_positions(self.stops.location), kind="stable")

    def routes(self, points: Ints, sites: Ints) -> tuple[Ints, Floats]:
        """The roads between each pair's stops, in driving order: pair k's are start[k] to start[k + 1]."""
        parts = [
            leg_stretches(self.graph_maker, leg, self.stops.take(points), sites, to_site=to_site)
            for leg, to_site in zip(self.legs, TO_SITE[self.direction], strict=True)
        ]
        stretches = Stretches(*np.hstack([stretches for _, stretches in parts]))
        return polylines(self.snapper, np.concatenate([links for links, _ in parts]), stretches, len(points))

    def _legs(self) -> Iterator[tuple[Leg, Ties]]:
        return zip(self.legs, self.ties, strict=True)

    def _within(self, reach: Floats, counts: Ints) -> Rows:
        """Rows of all the sites within reach, of which the first `counts` and one more are in order."""
        found = self._for_each_site(reach, partial(_found_within, reach))
        points, distances = (np.concatenate(part) for part in zip(*found, strict=True))
        ends = np.cumsum([len(points) for points, _ in found])
        del found
        rows = blank_rows(np.bincount(points, minlength=len(reach)))
        rows.horizon[:] = np.where(np.diff(rows.start) == self.shape[1], np.inf, reach)
        in_parallel(
            lambda span: _file_pairs(points, distances, ends, rows, counts, *span),
            spans(len(reach), len(points), max(len(points) // 4, 100_000)),
        )
        return rows

    def _for_each_site(self, reach: Floats, use: Callable[[SmallInts, Floats], _Result]) -> list[_Result]:
        """`use` is shown points and distances, which are exact for all that are within their reach."""
        ceiling = self.graph_maker.total_cost + max(
            ties.cost.max() + leg.sites.cost.max() for leg, ties in self._legs()
        )
        nearest = [np.minimum(leg.nearest(ties)[1], ceiling) for leg, ties in self._legs()]
        catchments = [
            leg.catchment(ties, np.minimum(reach * _MARGIN - (sum(nearest) - own), ceiling * _MARGIN))
            for (leg, ties), own in zip(self._legs(), nearest, strict=True)
        ]
        legs = [
            (leg.from_sites, leg.sites, catchment)
            for leg, catchment in zip(self.legs, catchments, strict=True)
        ]
        parts = spans(
            self.shape[1],
            self.shape[1] * self.graph_maker.node_count,
            8 * self.graph_maker.node_count + 200_000,
        )
        return in_blocks(partial(_search, legs, use), parts)


def _search(
    legs: list[tuple[Graph, Ties, Catchment]], use: Callable[[SmallInts, Floats], _Result], span: Span
) -> list[_Result]:
    """One block of sites, here or on a worker."""
    found = [points_reached(graph, sites.take(np.arange(*span)), within) for graph, sites, within in legs]
    if len(found) == 1:
        return [use(*one_way) for one_way in found[0]]
    spare = np.full(legs[0][2].point_count, np.inf)
    return [use(*_both(*out, *back, spare)) for out, back in zip(found[0], found[1], strict=True)]


# A kernel that is pickled loses its cache, so a worker is sent these plain functions.
def _offer(prices: Floats, slopes: Floats, points: SmallInts, distances: Floats) -> float:
    return _total(points, distances, prices, slopes)


def _found_within(reach: Floats, points: SmallInts, distances: Floats) -> _Found:
    return _keep_within(points, distances, reach)


@kernel
def _both(points: SmallInts, out: Floats, returning: SmallInts, back: Floats, spare: Floats) -> _Found:
    """The points found on both legs, with their sums. `spare` is infinite before and after."""
    for place, point in enumerate(returning):
        spare[point] = back[place]
    count = 0
    for place in range(len(points)):
        if spare[points[place]] < np.inf:
            points[count], out[count], count = points[place], out[place] + spare[points[place]], count + 1
    for point in returning:
        spare[point] = np.inf
    return points[:count], out[:count]


@kernel
def _keep_within(points: SmallInts, distances: Floats, reach: Floats) -> _Found:
    count = 0
    for place in range(len(points)):
        points[count], distances[count] = points[place], distances[place]
        count += distances[count] <= reach[points[count]]
    return points[:count].copy(), distances[:count].copy()


@kernel
def _total(points: SmallInts, distances: Floats, prices: Floats, slopes: Floats) -> float:
    total = 0.0
    for place, point in enumerate(points):
        total += max(prices[point] - slopes[point] * distances[place], 0.0)
    return total


@kernel
def _file_pairs(
    points: SmallInts, distances: Floats, ends: Ints, rows: Rows, counts: Ints, first: int, last: int
) -> None:
    """Move the pairs of these rows, listed site by site up to `ends`, into them, and sort each row."""
    filled, pending, site = rows.start[first:last].copy(), np.empty(128, np.int64), 0
    for pair, point in enumerate(points):
        while pair >= ends[site]:
            site += 1
        if first <= point < last:
            rows.site[filled[point - first]], rows.cost[filled[point - first]] = site, distances[pair]
            filled[point - first] += 1
    for row in range(first, last):
        start, end = rows.start[row], rows.start[row + 1]
        sort_nearest(rows.cost[start:end], rows.site[start:end], end - start, counts[row] + 1, pending)
