"""A band of a service level in the bound, by the sites that stand within it, whatever the links.

A point needs one open site within the band, or two if one may be lost, and has a price for each. It goes
without as far as the spare weight lasts. Each site may also be the only one for that much weight.
"""

from typing import NamedTuple, Self

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.rows.outages import Cells
from geoufl.solvers.rows.sorted_rows import Distances, row_owners, widening_rows


class Band(NamedTuple):
    near: Cells
    """A cell for each point."""
    spare: float
    after_loss: bool

    @classmethod
    def of(cls, distances: Distances, loads: Floats, within: float, spare: float, after_loss: bool) -> Self:
        found: list[tuple[Ints, Ints]] = [(np.empty(0, np.int64), np.empty(0, np.int64))]
        for batch, rows, is_done in widening_rows(
            distances, np.flatnonzero(loads), lambda _, rows: rows.horizon > within
        ):
            owners = row_owners(rows)
            kept = (rows.cost <= within) & is_done[owners]
            found.append((batch[owners[kept]], rows.site[kept].astype(np.int64)))
        points, sites = map(np.concatenate, zip(*found, strict=True))
        start = np.append(0, np.cumsum(np.bincount(points, minlength=len(loads))))
        return cls(Cells(start, sites[np.argsort(points, kind="stable")], loads), spare, after_loss)

    def needs(self, order: Ints) -> Floats:
        """The sites that each point pays for. `order` has the dearest first, and those go without."""
        loads, left_out = self.near.weights[order], np.ones(len(order))
        room = np.clip(self.spare - (np.cumsum(loads) - loads), 0.0, loads)
        left_out[order] = np.divide(room, loads, out=np.ones(len(loads)), where=loads > 0)
        return (1 + self.after_loss) * (1 - left_out)

    def offers(self, prices: Floats, order: Ints, copies: Floats) -> tuple[Floats, Floats]:
        """What each site is paid; and what each point has of those that it needs, from these copies."""
        return _offers(self.near, prices, order, self.spare * self.after_loss, copies)


@kernel
def _offers(near: Cells, prices: Floats, order: Ints, room: float, copies: Floats) -> tuple[Floats, Floats]:
    offers, rooms, held = np.zeros(len(copies)), np.full(len(copies), room), np.zeros(len(prices))
    for point in order:
        weight, price, count = near.weights[point], prices[point], 0.0
        for entry in range(near.start[point], near.start[point + 1]):
            site = near.site[entry]
            alone = min(weight, rooms[site])
            rooms[site] -= alone
            offers[site] += price * (weight + alone)
            count += copies[site] * (weight + alone)
        held[point] = count / weight if weight else 0.0
    return offers, held
