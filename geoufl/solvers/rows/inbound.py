"""Supply as the rows see it: a charge at each site for each product, and no link where none can arrive."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.rows.offers import offers_from_rows
from geoufl.solvers.rows.sorted_rows import Distances, Rows, blank_rows, copy_rows, row_owners


class Inbound(NamedTuple):
    costs: Floats
    """Products x sites: what it costs to bring in one unit. Infinite where it cannot be."""
    products: Ints
    """Each point's."""

    def subset(self, points: Ints | None = None, sites: Ints | None = None) -> "Inbound":
        return Inbound(
            self.costs if sites is None else self.costs[:, sites],
            self.products if points is None else self.products[points],
        )


@dataclass(frozen=True)
class Stocked:
    """The same distances, but with no route from a site that cannot get the point's product."""

    distances: Distances
    inbound: Inbound

    @property
    def shape(self) -> tuple[int, int]:
        return self.distances.shape

    def nearest(self, points: Ints, counts: Ints) -> Rows:
        is_stocked: Flags = np.isfinite(self.inbound.costs)
        products, site_count = self.inbound.products[points], self.shape[1]
        asked = np.minimum(counts, site_count) + np.count_nonzero(~is_stocked, axis=1)[products]
        measured = self.distances.nearest(points, np.minimum(asked, site_count))
        kept = is_stocked[products[row_owners(measured)], measured.site]
        start = np.append(0, np.cumsum(kept))[measured.start]
        horizon = np.where(np.diff(start) < is_stocked.sum(axis=1)[products], measured.horizon, np.inf)
        rows, each = blank_rows(np.minimum(np.diff(start), counts)), np.arange(len(points))
        copy_rows(Rows(start, measured.site[kept], measured.cost[kept], horizon), each, rows, each)
        return rows

    def offers(self, prices: Floats, slopes: Floats) -> Floats:
        return offers_from_rows(self, prices, slopes)

    def unreachable(self) -> Ints:
        points = np.arange(self.shape[0])
        return np.flatnonzero(np.diff(self.nearest(points, np.ones_like(points)).start) == 0)

    def subset(self, points: Ints | None = None, sites: Ints | None = None) -> Self:
        return replace(
            self, distances=self.distances.subset(points, sites), inbound=self.inbound.subset(points, sites)
        )

    def sketch(self) -> "Stocked":
        sketch = self.distances.sketch()
        return self if sketch is self.distances else replace(self, distances=sketch)

    def neighbourly_order(self) -> Ints:
        return self.distances.neighbourly_order()
