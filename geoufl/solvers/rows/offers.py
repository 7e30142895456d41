"""Offers totalled from rows, for what a metric cannot total by itself."""

from collections.abc import Iterable, Iterator

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.rows.sorted_rows import Distances, Rows, row_owners, widening_rows


def bids(distances: Distances, prices: Floats, slopes: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """In batches, every pair in which price - slope x distance is positive: its point, site and offer."""

    def is_past_the_price(points: Ints, rows: Rows) -> Flags:
        return slopes[points] * np.where(rows.horizon < np.inf, rows.horizon, 0.0) >= prices[points]

    for points, rows, is_done in widening_rows(distances, np.flatnonzero(prices > 0), is_past_the_price):
        owners = row_owners(rows)
        offers = prices[points[owners]] - slopes[points[owners]] * rows.cost
        kept = (offers > 0) & is_done[owners]
        yield points[owners[kept]], rows.site[kept].astype(np.int64), offers[kept]


def offers_from_rows(distances: Distances, prices: Floats, slopes: Floats) -> Floats:
    totals = np.zeros(distances.shape[1])
    for _, sites, offers in bids(distances, prices, slopes):
        totals += np.bincount(sites, offers, len(totals))
    return totals


def knapsack_offers(offered: Iterable[tuple[Ints, Ints, Floats]], loads: Floats, capacity: Floats) -> Floats:
    """Each site takes the best offers for their load until it is full, and the last one in part."""
    totals, batches = np.zeros(len(capacity)), list(offered)
    if not batches:
        return totals
    points, sites, offers = (np.concatenate(part) for part in zip(*batches, strict=True))
    by_site = np.argsort(sites, kind="stable")
    starts = np.searchsorted(sites[by_site], np.arange(len(capacity) + 1))
    totals = np.bincount(sites, offers, len(capacity)).astype(np.float64)
    for site in np.flatnonzero(np.bincount(sites, loads[points], len(capacity)) > capacity):
        own = by_site[starts[site] : starts[site + 1]]
        own = own[np.argsort(loads[points[own]] / offers[own], kind="stable")]
        load = loads[points[own]]
        room = np.clip(capacity[site] - np.append(0.0, np.cumsum(load[:-1])), 0.0, load)
        totals[site] = offers[own] @ np.divide(room, load, out=np.ones(len(load)), where=load > 0)
    return totals


@kernel
def total_offers(rows: Rows, prices: Floats, slopes: Floats, site_count: int) -> Floats:
    """Distances.offers, for rows that reach as far as the prices do."""
    offers = np.zeros(site_count)
    for point in range(len(prices)):
        for entry in range(rows.start[point], rows.start[point + 1]):
            offer = prices[point] - slopes[point] * rows.cost[entry]
            if offer <= 0:
                break
            offers[rows.site[entry]] += offer
    return offers
