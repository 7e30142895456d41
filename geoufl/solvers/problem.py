"""The one model that every solver is given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoufl.arraytypes import Floats, Ints
from geoufl.kernels import kernel
from geoufl.solvers.rows import Distances, Rows

# Beyond any real figure, and so far below the largest double that no product or total of such overflows.
LARGEST_FIGURE = 1e45


@dataclass(frozen=True)
class Problem:
    """Open sites so that their opening costs plus the sum of weight x rate x distance is least.

    Inside the solvers, costs and prices are for one unit of a point's weight.
    """

    distances: Distances
    opening_costs: Floats
    weights: Floats
    rate: float | Floats = 1.0
    count: int | None = None
    max_count: int | None = None

    @property
    def point_count(self) -> int:
        return len(self.weights)

    @property
    def site_count(self) -> int:
        return len(self.opening_costs)

    @property
    def fewest(self) -> int:
        """The fewest sites that a plan may open."""
        return self.count or 0

    @property
    def most(self) -> int:
        """The most sites that a plan may open."""
        return min(self.count or self.max_count or self.site_count, self.site_count)

    @property
    def is_counted(self) -> bool:
        return self.fewest > 0 or self.most < self.site_count

    @cached_property
    def rates(self) -> Floats:
        return np.full(self.point_count, self.rate, np.float64)

    def of_points(self, points: Ints) -> "Problem":
        return replace(
            self,
            distances=self.distances.subset(points),
            weights=self.weights[points],
            rate=self.rates[points],
        )

    def priced(self, rows: Rows, points: Ints) -> Rows:
        """These points' rows of distances, turned into rows of costs in place."""
        _scale_rows(rows, self.rates[points])
        return rows

    def offers(self, prices: Floats) -> Floats:
        """For each site, what the points' prices leave over after their costs there."""
        return self.distances.offers(self.weights * prices, self.weights * self.rates)

    def bound(self, prices: Floats, offers: Floats) -> float:
        """No plan costs less than this, whatever the prices, if the offers are theirs."""
        terms = self.opening_costs - offers
        counted = min(max(int(np.count_nonzero(terms < 0)), self.fewest), self.most)
        least = np.partition(terms, counted - 1)[:counted].sum() if counted else 0.0
        return float((self.weights * prices).sum() + least)


@kernel
def _scale_rows(rows: Rows, rates: Floats) -> None:
    for row in range(len(rates)):
        for entry in range(rows.start[row], rows.start[row + 1]):
            rows.cost[entry] *= rates[row]
        if rows.horizon[row] < np.inf:
            rows.horizon[row] *= rates[row]
