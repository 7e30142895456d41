"""From open sites to who serves whom, at true costs."""

import numpy as np

from geoufl.arraytypes import Flags, Floats, Ints
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows import row_owners


def serve(problem: Problem, is_open: Flags, chosen: Ints) -> tuple[Ints, Floats]:
    """Each point's site and distance: the chosen site, or for -1 the nearest open one, or -1 if none may."""
    sites, distances = np.full(problem.point_count, -1), np.zeros(problem.point_count)
    open_sites = np.flatnonzero(is_open)
    among_open = problem.distances.subset(sites=open_sites)
    waiting, count = np.arange(problem.point_count), 1
    while len(waiting) and len(open_sites):
        rows = among_open.nearest(waiting, np.full(len(waiting), count))
        points, found = waiting[row_owners(rows)], open_sites[rows.site]
        hit = (chosen[points] < 0) | (chosen[points] == found)
        sites[points[hit]], distances[points[hit]] = found[hit], rows.cost[hit]
        waiting = waiting[(sites[waiting] < 0) & (chosen[waiting] >= 0) & (rows.horizon < np.inf)]
        count *= 4
    return sites, distances
