"""Local search on two tiers: up to two facilities of a tier close, and up to two open.

The flows through both tiers are one transportation problem. In it each site is also a point, which needs the
site's whole capacity: from the suppliers, or for nothing from the site itself, as far as that stands idle.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.capacitated.transport import Network, transport
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.room import LAST_DIGIT
from geoufl.solvers.supply.tier_prices import Tiers

# Moves are made of so many of a tier's worst open facilities, and so many of its best closed ones.
_CANDIDATES = 14
# A descent ends when so many of the likeliest moves have failed.
_TRIES = 40


class Routed(NamedTuple):
    is_open: Flags
    cost: float
    tolls: Floats
    """For each facility. A site's includes what it pays for its supply."""
    served: Floats
    """Points by open sites: the shares."""


class TierSearch:
    def __init__(self, tiers: Tiers, is_done: Callable[[], bool]) -> None:
        self._tiers, self._is_done = tiers, is_done
        self._floors: dict[bytes, float] = {}
        self._descended: set[bytes] = set()
        self.work = 0

    def route(self, is_open: Flags, tolls: Floats, cutoff: float = np.inf) -> Routed | None:
        """The cheapest flows through these facilities, if all then costs less than the cutoff."""
        tiers, opened = self._tiers, np.flatnonzero(is_open)
        sites, suppliers = np.flatnonzero(is_open[tiers.sites]), np.flatnonzero(is_open[tiers.suppliers])
        points, count = len(tiers.weights), len(sites)
        costs = np.full((points + count, len(opened)), np.inf)
        costs[:points, :count] = tiers.outbound[sites].T
        costs[points:, count:] = tiers.inbound[suppliers][:, sites].T
        costs[points + np.arange(count), np.arange(count)] = 0.0
        point, site = np.nonzero(costs < np.inf)
        loads, room = np.append(tiers.weights, tiers.room[sites]), tiers.room[opened]
        net = Network(
            np.searchsorted(point, np.arange(len(loads) + 1)),
            point.astype(np.int32),
            site.astype(np.int32),
            costs[point, site],
            np.ones(len(point)),
            room,
            8 * LAST_DIGIT * room,
            loads,
            loads,
            np.ones(len(loads), np.int64),
            np.full(len(loads), ROUNDING),
            0 * room,
            0.0,
        )
        fixed, tolls = tiers.opening_costs[opened].sum(), tolls.copy()
        cost, shares, tolls[opened], work = transport(net, tolls[opened], cutoff - fixed)
        self.work += work
        self._floors[np.packbits(is_open).tobytes()] = min(cost + fixed, cutoff)
        if cost + fixed >= cutoff:
            return None
        return Routed(is_open, cost + fixed, tolls, shares[: points * count].reshape(points, count))

    def prices(self, plan: Routed) -> Floats:
        """The duals of its flows."""
        tiers, tolls = self._tiers, np.where(plan.is_open, plan.tolls, np.inf)[:, None]
        paid, drawn = tiers.outbound + tolls[tiers.sites], tiers.inbound + tolls[tiers.suppliers]
        return np.append(paid.min(axis=0), drawn.min(axis=0))

    def descend(self, plan: Routed, guide: Floats) -> Routed:
        """`guide` has the terms of a good bound. Moves are ranked by those and by the plan's own."""
        tiers = self._tiers
        while (key := np.packbits(plan.is_open).tobytes()) not in self._descended:
            self._descended.add(key)
            prices = self.prices(plan)
            terms, served, _ = tiers.terms(prices, plan.is_open[tiers.sites])
            tolls, tries, cutoff = self._first_tolls(plan, prices, served), 0, plan.cost * (1 - ROUNDING)
            for flipped in self._moves(plan.is_open, terms, guide):
                is_open = plan.is_open.copy()
                is_open[flipped[flipped >= 0]] ^= True
                if tries == _TRIES or self._is_done():
                    break
                if self._floors.get(np.packbits(is_open).tobytes(), 0.0) >= cutoff:
                    continue
                tries += 1
                if better := self.route(is_open, tolls, cutoff):
                    plan = better
                    break
        return plan

    def _first_tolls(self, plan: Routed, prices: Floats, served: Floats) -> Floats:
        """A closed site's is that at which it would just fill."""
        tiers, tolls = self._tiers, plan.tolls.copy()
        paid, drawn = np.split(prices, [len(tiers.weights)])
        margins = np.where(served > 0, paid - tiers.outbound, np.inf).min(axis=1)
        is_full = served.sum(axis=1) >= tiers.room[tiers.sites] * (1 - ROUNDING)
        tolls[tiers.sites] = np.where(is_full, margins, drawn)
        tolls[tiers.suppliers] = np.median(plan.tolls[tiers.suppliers][plan.is_open[tiers.suppliers]])
        return np.where(plan.is_open, plan.tolls, tolls)

    def _moves(self, is_open: Flags, terms: Floats, guide: Floats) -> Ints:
        """The likeliest first: four facilities each, or -1. By the terms, no other could save anything."""
        tiers, moves, scores = self._tiers, [], []
        room, terms, blend = (np.append(each, 0.0) for each in (tiers.room, terms, terms + guide))
        for tier in tiers.sites, tiers.suppliers:
            own = np.arange(tier.start, tier.stop)
            own = own[np.argsort(blend[own] / room[own], kind="stable")]
            closed, opened = _up_to_two(own[is_open[own]][::-1]), _up_to_two(own[~is_open[own]])
            spare = room[own[is_open[own]]].sum() - tiers.weights.sum() * (1 - ROUNDING)
            added, least, score = (
                each[opened].sum(axis=1) - each[closed].sum(axis=1)[:, None] for each in (room, terms, blend)
            )
            out, into = np.nonzero((added >= -spare) & (least < 0))
            moves.append(np.column_stack([closed[out], opened[into]]))
            scores.append(score[out, into])
        return np.concatenate(moves)[np.argsort(np.concatenate(scores), kind="stable")[: 4 * _TRIES]]


def _up_to_two(ranked: Ints) -> Ints:
    few = ranked[:_CANDIDATES].tolist()
    return np.array([(-1, -1), *combinations([-1, *few], 2)])
