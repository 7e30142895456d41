"""The most that a site could be offered within a cell of the sphere.

Cells are squares on the faces of a cube, seen from its middle. Distance from a point is convex, so over a
cell it is at least its tangent plane at the centre; beyond a quarter turn, that plane less a curvature term.
With those planes for distances the offer is convex, and so largest at a corner. The error falls with the
square of the cell's size, where shortening every distance by the radius would fall only with the size.
"""

from typing import NamedTuple

import numpy as np

from geoufl.distances.great_circle import arc
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import inline_kernel, kernel

# A figure of a cell is five: its centre's, and a bound for each corner.
CENTRE, CORNERS = 0, slice(1, 5)
_QUARTERS = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])


class Shapes(NamedTuple):
    centre: Floats
    corner: Floats
    """Cells x 4 x 3: from the centre to each corner's shadow on the plane that touches there."""
    radius: Floats
    """The angle to the furthest corner."""

    @classmethod
    def of_places(cls, vectors: Floats) -> "Shapes":
        return cls(vectors, np.zeros((len(vectors), 4, 3)), np.zeros(len(vectors)))

    def part(self, cells: slice) -> "Shapes":
        return Shapes(self.centre[cells], self.corner[cells], self.radius[cells])


class Cells(NamedTuple):
    face: Ints
    middle: Floats
    half_side: float

    @classmethod
    def of_the_sphere(cls) -> "Cells":
        return cls(np.arange(6), np.zeros((6, 2)), 1.0).quartered(np.arange(6))

    def quartered(self, cells: Ints) -> "Cells":
        middles = self.middle[cells, None] + self.half_side / 2 * _QUARTERS
        return Cells(np.repeat(self.face[cells], 4), middles.reshape(-1, 2), self.half_side / 2)

    def shapes(self) -> Shapes:
        on_face = self.middle[:, None] + self.half_side * np.vstack([[0.0, 0], _QUARTERS])
        outward = np.broadcast_to(1.0 - 2 * (self.face[:, None, None] // 3), (len(self.face), 5, 1))
        axes = (np.arange(3) + self.face[:, None, None]) % 3
        vectors = np.take_along_axis(np.concatenate([outward, on_face], axis=2), axes, axis=2)
        centre = vectors[:, CENTRE] / np.linalg.norm(vectors[:, CENTRE], axis=1, keepdims=True)
        heights = np.einsum("ckx,cx->ck", vectors[:, CORNERS], centre)
        corner = vectors[:, CORNERS] / heights[..., None] - centre[:, None]
        return Shapes(centre, corner, np.arctan(np.linalg.norm(corner, axis=2).max(axis=1)))


class Bidders(NamedTuple):
    """The points, in blocks of neighbours. One offers its price less slope x angle, and less its supply."""

    vector: Floats
    price: Floats
    slope: Floats
    weight: Floats
    product: Ints
    block_start: Ints
    block_centre: Floats
    block_reach: Floats
    """No point of the block makes an offer at a larger angle from its centre."""


@kernel
def offers_in(shapes: Shapes, bidders: Bidders, inbound: Floats) -> Floats:
    """Cells x 5. `inbound` is cells x products x 5, for one unit of weight."""
    offers = np.zeros((len(shapes.radius), 5))
    for cell in range(len(offers)):
        centre, corner, radius = shapes.centre[cell], shapes.corner[cell], shapes.radius[cell]
        bend, sums = np.tan(radius) - radius, offers[cell]
        for block in range(len(bidders.block_reach)):
            if arc(_chord_squared(bidders.block_centre, block, centre)) > bidders.block_reach[block] + radius:
                continue
            for point in range(bidders.block_start[block], bidders.block_start[block + 1]):
                angle, base, tilt = _plane(bidders.vector, point, centre, radius, bend)
                price, slope, weight = bidders.price[point], bidders.slope[point], bidders.weight[point]
                product = bidders.product[point]
                sums[0] += max(price - slope * angle - weight * inbound[cell, product, 0], 0.0)
                for each in range(4):
                    least = base - tilt * _dot(bidders.vector, point, corner, each)
                    sums[1 + each] += max(
                        price - slope * least - weight * inbound[cell, product, 1 + each], 0.0
                    )
    return offers


@kernel
def angles_in(shapes: Shapes, targets: Floats) -> Floats:
    """Cells x 5 x targets."""
    angles = np.empty((len(shapes.radius), 5, len(targets)))
    for cell in range(len(angles)):
        radius = shapes.radius[cell]
        for target in range(len(targets)):
            angle, base, tilt = _plane(targets, target, shapes.centre[cell], radius, np.tan(radius) - radius)
            angles[cell, 0, target] = angle
            for each in range(4):
                angles[cell, 1 + each, target] = base - tilt * _dot(
                    targets, target, shapes.corner[cell], each
                )
    return angles


@inline_kernel
def _plane(
    vectors: Floats, row: int, centre: Floats, radius: float, bend: float
) -> tuple[float, float, float]:
    """The angle from the centre; then base and tilt. In the cell it is base - tilt x vector . shadow or more.

    A shadow is further out than its place by `bend` at most.
    """
    square = _chord_squared(vectors, row, centre)
    angle = arc(square)
    if angle <= radius or angle + 3 * radius >= np.pi - 1e-6:
        return angle, max(angle - radius, 0.0), 0.0
    if angle + radius > np.pi / 2:
        bend -= radius * radius / 2 / np.tan(angle + radius)
    return angle, angle - bend, 1 / np.sqrt(square * (1 - square / 4))


@inline_kernel
def _chord_squared(vectors: Floats, row: int, other: Floats) -> float:
    x, y, z = vectors[row, 0] - other[0], vectors[row, 1] - other[1], vectors[row, 2] - other[2]
    return float(x * x + y * y + z * z)


@inline_kernel
def _dot(vectors: Floats, row: int, others: Floats, other: int) -> float:
    x, y = vectors[row, 0] * others[other, 0], vectors[row, 1] * others[other, 1]
    return float(x + y + vectors[row, 2] * others[other, 2])
