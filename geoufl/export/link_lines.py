"""The line of each link and flow: the great circle, or a link's route where the plan has routes."""

import numpy as np

from geoufl.export.great_circles import Lines, great_circles, rounded
from geoufl.tables import Paths, PlanTables


def link_lines(tables: PlanTables, links: slice = slice(None)) -> Lines:
    if tables.routes is not None:
        return route_lines(tables.routes.take(np.arange(len(tables.link_points))[links]))
    sites, points = tables.link_sites[links], tables.link_points[links]
    return great_circles(tables.site_locations[sites], tables.demand_locations[points])


def flow_lines(tables: PlanTables, flows: slice = slice(None)) -> Lines:
    suppliers, sites = tables.flow_suppliers[flows], tables.flow_sites[flows]
    return great_circles(tables.supplier_locations[suppliers], tables.site_locations[sites])


def route_lines(routes: Paths) -> Lines:
    """The routes with no vertex twice in a row, each in several parts if it crosses the antimeridian."""
    vertices, start = rounded(routes.locations), routes.start
    is_kept = np.append(True, (vertices[1:] != vertices[:-1]).any(axis=1))
    is_kept[start[:-1]] = True
    # A line needs two positions, even if they are the same.
    is_kept[start[1:] - 1] |= np.add.reduceat(is_kept, start[:-1], dtype=np.int64) < 2
    vertices, start = vertices[is_kept], np.append(0, np.cumsum(is_kept))[start]

    after = np.setdiff1d(np.flatnonzero(np.abs(np.diff(vertices[:, 0])) > 180) + 1, start)
    before_gap, after_gap = 180 - np.abs(vertices[after - 1, 0]), 180 - np.abs(vertices[after, 0])
    share = before_gap / np.maximum(before_gap + after_gap, np.finfo(float).tiny)
    latitudes = vertices[after - 1, 1] + share * (vertices[after, 1] - vertices[after - 1, 1])
    crossings = rounded(np.column_stack([np.copysign(180, vertices[after - 1, 0]), latitudes]))
    both_sides = np.stack([crossings, crossings * (-1, 1)], axis=1).reshape(-1, 2)
    vertices = np.insert(vertices, np.repeat(after, 2), both_sides, axis=0)
    start = start + 2 * np.searchsorted(after, start)
    part_starts = np.union1d(start, after + 2 * np.arange(len(after)) + 1)
    return Lines(vertices, part_starts, np.searchsorted(part_starts, start))
