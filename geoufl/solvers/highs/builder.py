"""The one builder of HiGHS models. Each begins with the sites; the caller and the rules add the rest."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.highs.running import Model

if TYPE_CHECKING:
    from geoufl.solvers.suppliers import FlowVariables

# A limit is scaled to this, so that HiGHS's absolute tolerance lies in its eleventh digit.
SCALED_LIMIT = 2.0**13
# Costs are cut to so many times a good plan's. HiGHS cannot weigh more, and the bound stays valid.
_DEAREST = 1e7
# HiGHS cannot count more copies. Such a site is one batch, open or not, and is paid for by the load.
_MOST_COPIES = 1e6
# A double has so many places in the base SCALED_LIMIT, in which no tolerance adds up to a digit.
_PLACES = 5

Entries = tuple[ArrayLike, Ints, ArrayLike]
"""For each entry its row among the new ones, its variable and its factor."""


class Links(NamedTuple):
    point: Ints
    site: Ints
    share: Ints
    """The variable of each."""


class ModelBuilder:
    def __init__(
        self,
        opening_costs: Floats,
        least_copies: Flags | Floats | float = 0.0,
        most_copies: Flags | Floats | float = 1.0,
        *,
        is_linear: bool = False,
        by_digits: bool = False,
        in_batches: bool = True,
    ) -> None:
        """A linear model is solved for its duals. With `by_digits`, loads are held to their last digit."""
        self.is_linear, self.by_digits = is_linear, by_digits
        self.links: Links | None = None
        self.flows: FlowVariables | None = None
        self.unlisted = np.empty(0, np.int64), np.empty(0, np.int64)
        """The points that may use a site beyond their links, and each one's variable for that share."""
        self.costs, self.floors, self.ceilings, self.is_whole = (
            np.empty(0),
            np.empty(0),
            np.empty(0),
            np.empty(0, np.bool_),
        )
        self._entries = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        self._lower, self._upper = np.empty(0), np.empty(0)
        least, most = (
            np.full(len(opening_costs), least_copies, float),
            np.full(len(opening_costs), most_copies, float),
        )
        self.batch = np.where((most > _MOST_COPIES) & in_batches, most, 1.0)
        self.most_copies = most = most / self.batch
        self.copies = self.add_variables(opening_costs * (most > 0) * (self.batch == 1), least, most)
        """The variable for each site's copies, and the one for whether it is open."""
        self.opened, several = self.copies.copy(), np.flatnonzero(most > 1)
        self.opened[several] = self.add_variables(np.zeros(len(several)), np.minimum(least[several], 1), 1.0)
        self.at_most(self.opened[several], 1.0, several)
        self.at_most(several, most[several], self.opened[several])

    def add_variables(
        self, costs: Floats, floors: Floats | float, ceilings: Flags | Floats | float, *, whole: bool = True
    ) -> Ints:
        first, size = len(self.costs), len(costs)
        self.costs, self.floors = np.append(self.costs, costs), np.append(self.floors, np.full(size, floors))
        self.ceilings = np.append(self.ceilings, np.full(size, ceilings))
        self.is_whole = np.append(self.is_whole, np.full(size, whole and not self.is_linear))
        return first + np.arange(size)

    def add_rows(self, lower: Floats | Ints | float, upper: Floats | Ints | float, *entries: Entries) -> Ints:
        """Returns their numbers."""
        first, (lower, upper) = len(self._lower), np.broadcast_arrays(np.atleast_1d(lower), upper)
        for row, variable, factor in entries:
            self._entries.append(
                (first + np.full(len(variable), row), variable, np.full(len(variable), factor))
            )
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        return first + np.arange(len(lower))

    def at_most(self, variables: Ints, times: Floats | Ints | float, others: Ints) -> None:
        each = np.arange(len(variables))
        self.add_rows(-np.inf, np.zeros(len(each)), (each, variables, 1.0), (each, others, -1.0 * times))

    def cover(self, reaches: sparse.csr_array, needs: Floats | Ints) -> Ints:
        """A row for each point: what the open sites, the columns, give it must meet its need."""
        entries = reaches.tocoo()
        return self.add_rows(needs, np.inf, (entries.row, self.opened[entries.col], entries.data))

    def add_rows_by_digits(self, row: Ints, variables: Ints, factors: Floats, sizes: Floats) -> None:
        """Rows of whole variables that add up to 0 at most, written as in long addition: place by place."""
        each, factors = np.arange(len(sizes)), factors * np.ldexp(SCALED_LIMIT, -np.frexp(sizes)[1])[row]
        carries = [self.add_variables(np.zeros(len(each)), -np.inf, np.inf) for _ in range(_PLACES - 1)]
        for place in range(_PLACES):
            digits = np.trunc(factors)
            factors = (factors - digits) * SCALED_LIMIT
            carried_in = [(each, carries[place], 1.0)] if place < _PLACES - 1 else []
            carried_out = [(each, carries[place - 1], -SCALED_LIMIT)] if place else []
            self.add_rows(-np.inf, np.zeros(len(each)), (row, variables, digits), *carried_in, *carried_out)

    def built(self, magnitude: float) -> Model:
        """`magnitude` is about what a good answer costs."""
        row, variable, factor = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        used = (self.ceilings[variable] > 0) & (factor != 0)
        shape = len(self._lower), len(self.costs)
        matrix = sparse.csr_array((factor[used], (row[used], variable[used])), shape=shape)
        costs = np.minimum(self.costs, _DEAREST * magnitude)
        return Model(
            costs, self.ceilings, self.is_whole, matrix, self._lower, self._upper, magnitude, self.floors
        )

    def copies_in(self, values: Floats) -> Ints:
        return (np.rint(values[self.copies]) * self.batch).astype(np.int64)

    def values_of(self, copies: Flags | Ints) -> Floats:
        """With 0 for all but the sites."""
        values = np.zeros(len(self.costs))
        values[self.opened] = copies > 0
        values[self.copies] = np.ceil(copies / self.batch)
        return values
