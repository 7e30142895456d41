"""Demand as it is drawn: a mark for each place, or in a large plan for each pool of points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoufl.numerics.arraytypes import Flags, Floats, Ints

# Beyond this many points the page grows past a few megabytes, and the dots merge anyway.
MOST_POINTS = 50_000
# Pools are made large enough that there are at most this many, which a phone still redraws smoothly.
_MOST_POOLS = 30_000
# The finest grid tried has so many cells along the plan's longer side; each next one is this much coarser.
_FINEST_CELLS = 4096
_COARSENING = 1.3


@dataclass(frozen=True)
class Marks:
    locations: Floats
    sites: Ints
    """The position of each mark's first site among the candidates, or -1."""
    is_unserved: Flags
    """Wholly, or in part."""
    weights: Floats
    distances: Floats
    """The mean by weight, for a pool."""
    costs: Floats
    points: Ints
    """How many demand points each mark stands for."""
    of_point: Ints
    """For each demand point, its mark."""
    cell_degrees: float | None
    """The side of the cells that points were pooled in; None when only points at one place share a mark."""

    @property
    def first_points(self) -> Ints:
        return np.unique(self.of_point, return_index=True)[1]


def marks_for(
    demand: pd.DataFrame, locations: Floats, sites: Ints, is_unserved: Flags, other_sites: Ints | None = None
) -> Marks:
    """Points are pooled only with others in the same cell that have the same site and are served alike.

    With `other_sites`, a second assignment that the same marks will show, they must agree in that too.
    """
    weights, distances, costs = (
        demand[column].to_numpy(dtype=float, na_value=np.nan) for column in ("weight", "distance", "cost")
    )
    kinds = 2 * (sites + 1) + is_unserved
    if other_sites is not None:
        kinds = pd.factorize(kinds * (other_sites.max() + 2) + other_sites + 1)[0]
    pools, cell = _pools(locations, kinds) if len(demand) > MOST_POINTS else (_stacks(locations, kinds), None)
    if cell is None and pools[-1] == len(demand) - 1:
        return Marks(
            locations, sites, is_unserved, weights, distances, costs, np.ones_like(pools), pools, None
        )
    points, totals, shares = np.bincount(pools), _sums(pools, weights), _shares(pools, weights)
    centres = np.column_stack([_sums(pools, shares * axis) for axis in locations.T])
    pool_sites = np.empty(len(points), dtype=np.int64)
    pool_sites[pools] = sites
    means = _sums(pools, shares * distances)
    lacking = np.bincount(pools, is_unserved) > 0
    return Marks(centres, pool_sites, lacking, totals, means, _sums(pools, costs), points, pools, cell)


def mark_means(marks: Marks, weights: Floats, values: Floats) -> Floats:
    """For each mark, the mean by weight of its points' values."""
    return _sums(marks.of_point, _shares(marks.of_point, weights) * values)


def _shares(pools: Ints, weights: Floats) -> Floats:
    """Each point's share of its pool. A pool without weight takes plain means."""
    totals = _sums(pools, weights)[pools]
    return np.divide(weights, totals, out=1 / np.bincount(pools)[pools], where=totals > 0)


def _sums(pools: Ints, values: Floats) -> Floats:
    return np.bincount(pools, values).astype(float)


def _stacks(locations: Floats, kinds: Ints) -> Ints:
    """Counted as they first come."""
    places = pd.factorize(locations[:, 0] + 1j * locations[:, 1])[0]
    return pd.factorize(places * (kinds.max() + 1) + kinds)[0]


def _pools(locations: Floats, kinds: Ints) -> tuple[Ints, float]:
    offsets = locations - locations.min(axis=0)
    size = float(offsets.max()) or 1.0
    cell = size / _FINEST_CELLS
    side = _FINEST_CELLS + 1
    while True:
        columns, rows = (offsets / cell).astype(np.int64).T
        pools, distinct = pd.factorize((kinds * side + rows) * side + columns)
        if len(distinct) <= _MOST_POOLS or cell > size:
            return pools, cell
        # Doubling a cell's side can only quarter the count, so this step does not overshoot.
        cell *= max(_COARSENING, (len(distinct) / _MOST_POOLS) ** 0.5)
