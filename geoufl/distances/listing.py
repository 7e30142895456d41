"""The distance table, a chunk at a time."""

from collections.abc import Iterator

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.rows.sorted_rows import Distances

# By road each query searches from every site, so queries are as large as memory easily allows.
_PAIRS_IN_A_QUERY = 20_000_000
# A few tens of megabytes once the ids are attached.
_PAIRS_IN_A_CHUNK = 1_000_000


def all_distances(distances: Distances) -> Floats:
    """The whole table, for few points or few sites. Infinity stands for no route."""
    table = np.full(distances.shape, np.inf)
    for points, sites, found in list_distances(distances, None):
        table[points, sites] = found
    return table


def list_distances(distances: Distances, nearest: int | None) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Points, sites and distances: in the order of the points, and for each its nearest site first."""
    point_count, site_count = distances.shape
    count = min(nearest or site_count, site_count)
    step = max(_PAIRS_IN_A_QUERY // count, 1)
    for first in range(0, point_count, step):
        points = np.arange(first, min(first + step, point_count))
        rows = distances.nearest(points, np.full(len(points), count))
        for start in range(0, len(rows.site), _PAIRS_IN_A_CHUNK):
            entries = np.arange(start, min(start + _PAIRS_IN_A_CHUNK, len(rows.site)))
            owners = np.searchsorted(rows.start, entries, side="right") - 1
            yield first + owners, rows.site[entries].astype(np.int64), rows.cost[entries]
