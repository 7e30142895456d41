"""`anywhere`: that no place on the sphere is offered more than the proof says, and what that proves.

The sphere is cut into triangles, and each again into four until it is ruled out. In a triangle, the distance
from a point is at least its tangent plane at the middle, less a term for the sphere's curvature. The offers
made at such distances are convex, so that no place inside is offered more than the best corner.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from geoufl.errors import InputError
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.distances import EARTH_RADIUS_METRES, METRES_IN
from geoufl.verify.question import ROUNDING, Question
from geoufl.verify.rules import supply

# The last triangles are a millimetre wide.
_DEEPEST = 33
# Of a triangle's corners and then the middles of its sides: the corners of its four parts.
_PARTS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])


def bound_for_every_place(question: Question, proof: Proof, progress: Progress) -> float:
    """Raises InputError if the claim is false."""
    scenario, claimed = question.scenario, proof.rule_prices["anywhere"]
    if not scenario.anywhere or scenario.beyond_the_proof_for_anywhere or len(claimed) != 1:
        raise InputError("The proof is for every place on Earth, but no such proof fits these settings.")
    progress.status("Checking every place on Earth")
    bids = _Bids(question, proof)
    waiting = [(triangles, np.flatnonzero(bids.prices > 0), 0) for triangles in _octahedron()]
    most = claimed[0] * (1 + ROUNDING)
    while waiting:
        triangles, points, depth = waiting.pop()
        middles, gains = bids.gains(triangles, points)
        offers = gains.sum(axis=2)
        if offers[:, 0].max() > most or depth == _DEEPEST:
            x, y, z = middles[offers.max(axis=1).argmax() if depth == _DEEPEST else offers[:, 0].argmax()]
            lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
            raise InputError(
                f"The proof says that no place is offered more than {claimed[0]:.12g}, but the prices offer "
                f"more near longitude {lon:.5f}, latitude {lat:.5f}."
            )
        for each in np.flatnonzero(offers[:, 1:].max(axis=1) > most):
            waiting.append((_quartered(triangles[each]), points[gains[each, 1:].any(axis=0)], depth + 1))
    return float(bids.prices.sum() + bids.of_suppliers + _least_of_sites(question, bids, claimed[0]))


class _Bids:
    def __init__(self, question: Question, proof: Proof) -> None:
        scenario, self.weights, self.suppliers = question.scenario, question.weights, question.supply
        ceilings = np.inf if scenario.unserved_cost is None else self.weights * scenario.unserved_cost
        self.prices = np.minimum(proof.prices, ceilings)
        self.per_radian = EARTH_RADIUS_METRES * scenario.detour / METRES_IN[scenario.unit]
        self.places, self.rates = (
            _vectors(question.demand[["lon", "lat"]].to_numpy()),
            question.transport.rates,
        )
        self.handling, self.of_suppliers = (
            question.handling_costs.min(),
            supply.inbound(question, proof).of_suppliers,
        )
        self.multipliers = supply.multipliers(question, proof)

    def gains(self, triangles: Floats, points: Ints) -> tuple[Floats, Floats]:
        """The middles; and triangles x 4 x points: what each offers there, and at most for each corner."""
        middles = _unit(triangles.sum(axis=1))
        costs = self.rates[points] * self.per_radian * _angles(middles, triangles, self.places[points])
        if suppliers := self.suppliers:
            angles = _angles(middles, triangles, _vectors(suppliers.table[["lon", "lat"]].to_numpy()))
            there = replace(suppliers, distances=self.per_radian * angles.reshape(-1, len(suppliers.table)))
            costs += there.charges(self.multipliers).T.reshape(len(middles), 4, -1)[
                ..., suppliers.of_points[points]
            ]
        weights = self.weights[points]
        paid = weights * np.where(weights > 0, costs + self.handling, 0.0)
        return middles, np.maximum(self.prices[points] - paid, 0.0)


def _angles(middles: Floats, corners: Floats, targets: Floats) -> Floats:
    """Triangles x 4 x targets: from the middle, and then the plane's height over each corner."""
    cosines = middles @ targets.T
    sines = np.linalg.norm(np.cross(np.eye(3), middles[:, None]) @ targets.T, axis=1)
    angles = np.arctan2(sines, cosines)
    # Each corner as it is seen from the sphere's centre, on the plane that touches at the middle.
    offsets = corners / (corners @ middles[..., None]) - middles[:, None]
    reach = np.linalg.norm(offsets, axis=2).max(axis=1, keepdims=True)
    radius = np.arctan(reach)
    is_smooth, furthest = (angles > radius) & (angles + 3 * radius < np.pi - 1e-6), angles + radius
    with np.errstate(divide="ignore", invalid="ignore"):
        curvature = np.minimum(1 / np.tan(furthest), 0.0) * radius**2 / 2
        planes = (angles - (reach - radius) + curvature)[:, None] - offsets @ targets.T / sines[:, None]
    least = np.where(is_smooth[:, None], planes, np.maximum(angles - radius, 0.0)[:, None])
    return np.concatenate([angles[:, None], least], axis=1)


def _least_of_sites(question: Question, bids: _Bids, most_offered: float) -> float:
    """Over how many of today's sites stay and how many new ones open: one a point is all that can help."""
    scenario, today, points = question.scenario, question.is_today, np.arange(len(question.demand))
    required = question.required | (today & (scenario.add is not None))
    optional = today & ~required & ~question.excluded
    terms, places = (
        question.opening_costs - question.closing_costs,
        _vectors(question.sites[["lon", "lat"]].to_numpy()),
    )
    for site in np.flatnonzero(required | optional):
        terms[site] -= bids.gains(np.tile(places[site], (1, 3, 1)), points)[1][0, 0].sum()
    count = scenario.count if scenario.add is None else int(today.sum()) + scenario.add
    of_new = question.opening_costs[~today | today.all()].min() - most_offered
    may_open = np.inf if scenario.max_opened is None else scenario.max_opened - (required & ~today).sum()
    sums = []
    for staying, total in enumerate(np.append(0.0, np.cumsum(np.sort(terms[optional])))):
        held, closed = required.sum() + staying, (today & ~required).sum() - staying
        fewest = max((count or 0) - held, 0)
        most = min((count or scenario.max_count or held + len(points)) - held, may_open)
        if fewest <= most and (scenario.max_closed is None or closed <= scenario.max_closed):
            sums.append(total + min(fewest * of_new, most * of_new))
    return float(question.closing_costs.sum() + terms[required].sum() + min(sums, default=-np.inf))


def _octahedron() -> Iterator[Floats]:
    for signs in product((1.0, -1.0), repeat=3):
        yield _quartered(np.diag(signs))


def _quartered(corners: Floats) -> Floats:
    return np.vstack([corners, _unit(corners + np.roll(corners, -1, axis=0))])[_PARTS]


def _unit(vectors: Floats) -> Floats:
    return np.divide(vectors, np.linalg.norm(vectors, axis=-1, keepdims=True))


def _vectors(locations: Floats) -> Floats:
    lon, lat = np.radians(locations.T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
