"""Distances turned into what a link is charged, so that a search needs to know of no tariff or limit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import inline_kernel, kernel
from geoufl.solvers.rows.inbound import Inbound
from geoufl.solvers.rows.offers import offers_from_rows
from geoufl.solvers.rows.sorted_rows import GROWTH, Distances, Rows, blank_rows, copy_rows, sort_nearest
from geoufl.solvers.rows.tariff import BY_DISTANCE, COST, LEAST_BEYOND, RATE, UP_TO, Tariff


@dataclass(frozen=True)
class Charges:
    """rate x distance + the site's handling cost, plus 1 beyond `within`; forbidden beyond `max_distance`.

    With a finite `ceiling` there is one more site, the last, which stands for going unserved and charges
    every point that much. A row seldom goes on past it. A row may be longer than was asked for.
    """

    distances: Distances
    rate: float
    handling_costs: Floats
    max_distance: float = np.inf
    within: float = np.inf
    ceiling: float = np.inf
    steps: tuple[tuple[float, float], ...] = ()
    """Each adds its charge beyond its distance. The ceiling drops no site within one: a rule may need it."""
    tariff: Tariff | None = None
    """The rate then multiplies its cost, not the distance. Its many ties go to the nearer site."""
    inbound: Inbound | None = None
    """Charged beside the handling costs."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.distances.shape[0], len(self.handling_costs) + (self.ceiling < np.inf)

    @property
    def follow_distance(self) -> bool:
        """Whether, for the money, a point's nearest sites are its cheapest."""
        is_even = self.inbound is None and not np.ptp(self.handling_costs)
        return is_even and (self.tariff is None or self.tariff.rises)

    @property
    def has_site_charges(self) -> bool:
        return self.inbound is not None or bool(self.handling_costs.any())

    def in_money(self, points: Ints, sites: Ints, distances: Floats) -> Floats:
        """All that a unit costs on these links, whatever the limits. The three broadcast."""
        transport = self.tariff.costs(points, distances, self.rate) if self.tariff else self.rate * distances
        inbound = 0.0 if self.inbound is None else self.inbound.costs[self.inbound.products[points], sites]
        return transport + (self.handling_costs[sites] + inbound)

    def nearest(self, points: Ints, counts: Ints) -> Rows:
        pieces, lengths = [], np.zeros(len(points), np.int64)
        waiting, asked = np.arange(len(points)), np.minimum(counts, len(self.handling_costs))
        while len(waiting):
            rows, kept = self._charged(points[waiting], asked[waiting])
            lengths[waiting] = kept
            enough = (kept >= counts[waiting]) | (rows.horizon == np.inf)
            pieces.append((rows, np.flatnonzero(enough), waiting[enough]))
            waiting = waiting[~enough]
            asked[waiting] = np.minimum(GROWTH * asked[waiting] + 1, len(self.handling_costs))
        nearest = blank_rows(lengths)
        for rows, own, places in pieces:
            copy_rows(rows, own, nearest, places)
            nearest.horizon[places] = rows.horizon[own]
        return nearest

    def _charged(self, points: Ints, counts: Ints) -> tuple[Rows, Ints]:
        """Rows with room to spare, and how much of each is filled."""
        site_count = len(self.handling_costs)
        measured = self.distances.nearest(points, counts) if site_count else blank_rows(0 * counts)
        rows, kept = blank_rows(np.diff(measured.start) + 1), np.zeros(len(points), np.int64)
        limits = float(self.max_distance), float(self.within), float(self.ceiling)
        steps = np.array(self.steps, np.float64).reshape(-1, 2)
        tariff = self.tariff or BY_DISTANCE
        transport = tariff.scales(points, self.rate), tariff.table, self.tariff is not None
        inbound = self.inbound or Inbound(np.zeros((1, site_count)), np.zeros(self.shape[0], np.int64))
        at_sites = np.ascontiguousarray(self.handling_costs + inbound.costs)
        by_product = at_sites, at_sites.min(axis=1, initial=np.inf), inbound.products[points]
        _charge(measured, *transport, *by_product, *limits, steps, rows, kept)
        return rows, kept

    def offers(self, prices: Floats, slopes: Floats) -> Floats:
        tariff, is_limited = self.tariff or BY_DISTANCE, min(self.max_distance, self.within) < np.inf
        if self.steps or self.has_site_charges or is_limited or tariff.bands != BY_DISTANCE.bands:
            return offers_from_rows(self, prices, slopes)
        rates = tariff.scales(np.arange(len(prices)), self.rate)
        offers = self.distances.offers(prices, slopes * rates) if len(self.handling_costs) else np.zeros(0)
        if self.ceiling == np.inf:
            return offers
        return np.append(offers, np.maximum(prices - slopes * self.ceiling, 0.0).sum())

    def unreachable(self) -> Ints:
        if self.ceiling < np.inf:
            return np.empty(0, np.int64)
        points = np.arange(self.shape[0])
        return np.flatnonzero(np.diff(self.nearest(points, np.ones_like(points)).start) == 0)

    def subset(self, points: Ints | None = None, sites: Ints | None = None) -> Self:
        tariff = self.tariff and self.tariff.of_points(points)
        if sites is None:
            inbound = self.inbound and self.inbound.subset(points)
            return replace(self, distances=self.distances.subset(points), tariff=tariff, inbound=inbound)
        real = sites[sites < len(self.handling_costs)]
        return replace(
            self,
            distances=self.distances.subset(points, real if len(real) else None),
            handling_costs=self.handling_costs[real],
            tariff=tariff,
            inbound=self.inbound and self.inbound.subset(points, real),
            ceiling=self.ceiling if len(real) < len(sites) else np.inf,
        )

    def sketch(self) -> "Charges":
        # Under a limit, a sketch could leave a point with no site at all.
        is_limited = self.max_distance < np.inf and self.ceiling == np.inf
        return self if is_limited else replace(self, distances=self.distances.sketch())

    def neighbourly_order(self) -> Ints:
        return self.distances.neighbourly_order()


@kernel
def _charge(
    measured: Rows,
    rates: Floats,
    bands: Floats,
    nearer_first: bool,
    at_sites: Floats,
    least_at_a_site: Floats,
    products: Ints,
    max_distance: float,
    within: float,
    ceiling: float,
    steps: Floats,
    rows: Rows,
    kept: Ints,
) -> None:
    """A site stays in its row only if it is cheaper than any that was not measured could be.

    If ties go to the nearer site, one that is as cheap stays too: a longer row would begin with the same.
    """
    site_count, pending = at_sites.shape[1], np.empty(128, np.int64)
    needed_up_to = steps[:, 0].max() if len(steps) else -np.inf
    for row in range(len(kept)):
        searched, horizon, product = measured.horizon[row], np.inf, products[row]
        if searched <= max_distance and searched < np.inf:
            band = np.searchsorted(bands[:, UP_TO], searched)
            least = min(bands[band, COST] + bands[band, RATE] * searched, bands[band, LEAST_BEYOND])
            horizon = (
                rates[row] * least
                + least_at_a_site[product]
                + (searched > within)
                + _stepped(steps, searched)
            )
        horizon = np.inf if horizon >= ceiling and searched > needed_up_to else horizon
        start, size, first, band = rows.start[row], 0, measured.start[row], 0
        for entry in range(first, measured.start[row + 1]):
            distance, site = measured.cost[entry], measured.site[entry]
            while distance > bands[band, UP_TO]:
                band += 1
            transport = rates[row] * (bands[band, COST] + bands[band, RATE] * distance)
            cost = transport + at_sites[product, site] + (distance > within) + _stepped(steps, distance)
            is_sure = cost < horizon or (nearer_first and cost == horizon < np.inf)
            if distance <= max_distance and is_sure and (cost < ceiling or distance <= needed_up_to):
                key = entry - first if nearer_first else site
                rows.site[start + size], rows.cost[start + size], size = key, cost, size + 1
        if ceiling < horizon:
            rows.site[start + size], rows.cost[start + size], size = site_count, ceiling, size + 1
        sort_nearest(rows.cost[start : start + size], rows.site[start : start + size], size, size, pending)
        for entry in range(start, start + size * nearer_first):
            if rows.site[entry] < site_count:
                rows.site[entry] = measured.site[first + rows.site[entry]]
        rows.horizon[row], kept[row] = horizon, size


@inline_kernel
def _stepped(steps: Floats, distance: float) -> float:
    total = 0.0
    for step in range(len(steps)):
        total += steps[step, 1] * (distance > steps[step, 0])
    return total
