"""For given prices: the largest offer anywhere on the sphere, by subdividing cells, and where it peaks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.anywhere.cells import CENTRE, CORNERS, Bidders, Cells, Shapes, angles_in, offers_in
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import in_parallel, spans
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.supply import Supply

_BLOCK = 64
# In radians: far more than the rounding of an angle.
_SPARE_ANGLE = 1e-7
# The last cells are some centimetres wide. A level has so many cells, or cells x points, at most.
_MOST_LEVELS, _MOST_CELLS, _MOST_PAIRS = 28, 400_000, 4e9
# A cell need only be known to this share of what the largest offer is above the level asked about.
_ROUGHLY = 0.25
# Peaks lie so many of their cells' radii apart.
_APART = 5.0


class Geography(NamedTuple):
    """Places are unit vectors."""

    points: Floats
    order: Ints
    """The points, neighbours together."""
    sites: Floats
    """The candidates that there are from the start."""
    is_today: Flags
    radius: float
    """The distance of one radian."""
    suppliers: Floats
    supply_rate: float
    supply_prices: Floats


class Prices(NamedTuple):
    of_points: Floats
    of_suppliers: Floats


class Survey(NamedTuple):
    most: float
    """No place is offered more."""
    peaks: Floats
    """Places that are offered more than the level asked about, the best first."""


class Surveyor:
    def __init__(self, geography: Geography, problem: Problem, prices: Prices) -> None:
        self._geography, self._supply = geography, problem.rule(Supply)
        self._at_suppliers = geography.supply_prices + prices.of_suppliers
        handling = 0.0 if problem.handling_costs is None else problem.handling_costs[0]
        left = prices.of_points - problem.weights * handling
        points = geography.order[left[geography.order] > 0]
        slopes = (problem.weights * rates_of(problem) * geography.radius)[points]
        vectors, weights, starts = (
            geography.points[points],
            problem.weights[points],
            np.arange(0, len(points), _BLOCK),
        )
        least_inbound = self._at_suppliers.min() if self._supply else 0.0
        reaches = np.full(len(points), np.pi)
        np.divide(left[points] - weights * least_inbound, slopes, out=reaches, where=slopes > 0)
        centres = vectors[np.minimum(starts + _BLOCK // 2, len(points) - 1)]
        chords = np.linalg.norm(vectors - centres[np.arange(len(points)) // _BLOCK], axis=1)
        reaches += 2 * np.arcsin(np.minimum(chords / 2, 1.0)) + _SPARE_ANGLE
        products = self._supply.products[points] if self._supply else np.zeros(len(points), np.int64)
        blocks = np.append(starts, len(points)), centres, np.maximum.reduceat(reaches, starts)
        self._bidders = Bidders(vectors, left[points], slopes, weights, products, *blocks)

    def offers_at(self, places: Floats) -> Floats:
        return self._offers(Shapes.of_places(places))[:, CENTRE]

    def survey(self, level: float, tolerance: float, peak_count: int, options: Options) -> Survey:
        """If no place is offered much more than `level`, the result errs by `tolerance` at most."""
        cells, best, most, found = Cells.of_the_sphere(), level, level, []
        for depth in range(_MOST_LEVELS + 1):
            offers = self._offers(shapes := cells.shapes())
            own, bounds = offers[:, CENTRE], offers[:, CORNERS].max(axis=1)
            best = max(best, own.max())
            slack = max(tolerance, _ROUGHLY * (best - level))
            is_open = bounds > np.maximum(own, (level + best) / 2) + slack
            is_open |= bounds > best + max(tolerance, slack / 8)
            further = 4 * np.count_nonzero(is_open)
            is_too_much = further > min(_MOST_CELLS, _MOST_PAIRS / max(len(self._bidders.price), 1))
            is_open &= not (is_too_much or depth == _MOST_LEVELS or options.out_of_time)
            most, is_peak = max(most, bounds[~is_open].max(initial=0.0)), ~is_open & (own > level)
            found.append((shapes.centre[is_peak], shapes.radius[is_peak], own[is_peak]))
            if not is_open.any():
                break
            cells = cells.quartered(np.flatnonzero(is_open))
        places, radii, own = (np.concatenate(part) for part in zip(*found, strict=True))
        return Survey(float(most), _apart(places, radii, own, peak_count))

    def _offers(self, shapes: Shapes) -> Floats:
        def of_part(span: tuple[int, int]) -> Floats:
            part = shapes.part(slice(*span))
            return offers_in(part, self._bidders, self._inbound(part))

        count = len(shapes.radius)
        parts = spans(count, count * len(self._bidders.price), 500_000)
        return np.concatenate(in_parallel(of_part, parts)) if count else np.zeros((0, 5))

    def _inbound(self, shapes: Shapes) -> Floats:
        """The least of planes is concave, so the offer stays convex."""
        geography, count = self._geography, len(shapes.radius)
        if self._supply is None:
            return np.zeros((count, 1, 5))
        freight = geography.supply_rate * geography.radius * angles_in(shapes, geography.suppliers)
        costs = (
            replace(self._supply, costs=freight.reshape(5 * count, -1)).inbound_at(self._at_suppliers).costs
        )
        return np.ascontiguousarray(costs.reshape(-1, count, 5).transpose(1, 0, 2))


def rates_of(problem: Problem) -> Floats:
    """For each point, the cost of a unit over one unit of distance; under a tariff, only in proportion."""
    factors = None if problem.tariff is None else problem.tariff.factors
    return problem.rates if factors is None else problem.rates * factors


def _apart(places: Floats, radii: Floats, offers: Floats, count: int) -> Floats:
    left, taken = np.argsort(-offers, kind="stable"), list[int]()
    while len(left) and len(taken) < count:
        taken.append(left[0])
        left = left[np.linalg.norm(places[left] - places[left[0]], axis=1) > _APART * radii[left[0]]]
    return places[np.array(taken, np.int64)]
