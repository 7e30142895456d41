"""The land within a distance of a site by road, measured just as the plan measures a demand point.

A search finds the roads in reach. A grid is laid over them, and each of its nodes is snapped to its road and
measured, so a road is cut where the distance runs out, in the direction of travel. The outline is a contour.
"""

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geoufl.distances.road import TO_SITE, RoadDistances
from geoufl.messages.progress import Progress, Tally
from geoufl.numerics.antimeridian import split_at_antimeridian
from geoufl.numerics.arraytypes import Floats, Ints, Shapes
from geoufl.numerics.sphere import EARTH_RADIUS_KM
from geoufl.roads.routing.snapping import Stops

# The sites share so many nodes, but each has between these many along a side.
_NODES, _SIDE = 250_000, (32, 200)
_METRES_IN_A_DEGREE = 1000 * EARTH_RADIUS_KM * np.pi / 180


def isochrones(
    roads: RoadDistances, sites: Ints, within: float, max_snap_m: float, progress: Progress
) -> Shapes:
    """A MultiPolygon in WGS 84 for each site. It is empty if even the site's road is out of reach."""
    count, tally = (
        roads.graph_maker.node_count,
        Tally(progress, "Drawing the isochrones", len(sites), "sites"),
    )
    graphs = [
        csr_array((leg.from_sites.cost, leg.from_sites.head, leg.from_sites.start), (count, count))
        for leg in roads.legs
    ]
    side, shapes = np.clip(np.sqrt(_NODES / max(len(sites), 1)), *_SIDE), np.full(len(sites), None)
    for place, site in enumerate(sites):
        costs = []
        for leg, graph in zip(roads.legs, graphs, strict=True):
            nodes, is_tied = leg.sites.node[site], leg.sites.node[site] >= 0
            found = dijkstra(graph, indices=nodes[is_tied], limit=within)
            costs.append((found + leg.sites.cost[site][is_tied, None]).min(axis=0))
        shapes[place] = _outline(roads, costs, roads.site_locations[site], within, max_snap_m, side)
        tally.add(1)
    return split_at_antimeridian(shapes)


def _measured(roads: RoadDistances, costs: list[Floats], stops: Stops) -> Floats:
    total = np.zeros(len(stops.road))
    for at_nodes, is_back in zip(costs, TO_SITE[roads.direction], strict=True):
        ties = roads.graph_maker.ties(stops, leaving=is_back)
        total += np.where(ties.node < 0, np.inf, at_nodes[ties.node] + ties.cost).min(axis=1)
    return total


def _bends(roads: RoadDistances, touched: Ints) -> Stops:
    """Every vertex of these roads."""
    network = roads.snapper.network
    firsts, lengths = network.shape_start[touched], np.diff(network.shape_start)[touched]
    vertices = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    return Stops(
        np.repeat(touched, lengths),
        roads.snapper.along[vertices],
        np.zeros(len(vertices)),
        network.shape[vertices],
    )


def _outline(
    roads: RoadDistances, costs: list[Floats], site: Floats, within: float, max_snap_m: float, side: float
) -> shapely.Geometry:
    if not (at_site := within - np.sum(costs, axis=0).min()) > 0:
        return shapely.MultiPolygon()
    bends = _bends(roads, roads.graph_maker.roads_at(np.minimum.reduce(costs) <= within))
    slack = within - _measured(roads, costs, bends)
    scale = _METRES_IN_A_DEGREE * np.array([max(np.cos(np.radians(site[1])), 1e-3), 1])
    places = ((bends.location - site + 180) % 360 - 180) * scale
    # The box holds the way off the road too, and the whole of each step on which the distance runs out.
    is_reached = slack >= 0
    is_near = is_reached | (np.roll(is_reached, 1) & (np.roll(bends.road, 1) == bends.road))
    is_near |= np.roll(is_reached, -1) & (np.roll(bends.road, -1) == bends.road)
    is_near |= not is_reached.any()
    a_metre = roads.graph_maker.off_road_cost * len(costs)
    margins = np.minimum(np.append(slack[is_near].clip(0), at_site) / a_metre, max_snap_m)[:, None]
    corners = np.vstack([places[is_near], [0, 0]])
    low, high = (corners - margins).min(axis=0), (corners + margins).max(axis=0)
    step = max((high - low).max() / side, 0.1)
    x, y = (np.arange(low[axis] - step, high[axis] + 2 * step, step) for axis in range(2))
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) / scale + site
    stops = roads.snapper.snap(np.column_stack([(grid[:, 0] + 180) % 360 - 180, grid[:, 1].clip(-90, 90)]))
    spare = np.where(
        stops.off_road_m <= max(max_snap_m, step), within - _measured(roads, costs, stops), -np.inf
    )
    # The distance jumps between two roads that do not meet. The outline then runs about halfway.
    spare = spare.clip(-2 * step * a_metre, 2 * step * a_metre).reshape(len(y), len(x))
    columns, rows = ((places[is_reached] - (x[0], y[0])) // step).astype(np.int64).T
    for down, across in np.ndindex(2, 2):  # A road in reach may pass between the nodes.
        cell = rows + down, columns + across
        spare[cell] = np.maximum(spare[cell], 0.01 * step * a_metre)
    contour = contour_generator(
        x / scale[0] + site[0], y / scale[1] + site[1], spare, fill_type=FillType.OuterOffset
    )
    rings = (np.split(points, ends[1:-1]) for points, ends in zip(*contour.filled(0, np.inf), strict=True))
    shape = shapely.MultiPolygon([(outer, holes) for outer, *holes in rings])
    return shapely.multipolygons(shapely.get_parts(shape if shape.is_valid else shape.buffer(0)))
