"""Each site to the place that is best for the freight it has: Weiszfeld's iteration, on the sphere."""

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import kernel

_MOST_STEPS = 300
# In radians: some centimetres.
_NEXT_TO_NOTHING = 1e-8
# Each plain step falls short by about half, so it is stretched.
_STRETCH = 1.6


def best_places(sites: Floats, owners: Ints, anchors: Floats, pulls: Floats) -> Floats:
    """Unit vectors in and out. Each anchor pulls at its owner with its cost for one unit of distance."""
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(len(sites) + 1))
    places = sites.copy()
    _move(places, starts, anchors[order], pulls[order])
    return places


@kernel
def _move(places: Floats, starts: Ints, anchors: Floats, pulls: Floats) -> None:
    for site in range(len(places)):
        place, first, end = places[site], starts[site], starts[site + 1]
        for step in range(_MOST_STEPS):
            x, y, z, stiffness, nearest = _force(place, anchors, pulls, first, end)
            if stiffness == 0:
                break
            # The steps only creep towards an anchor that is itself the best place.
            if step % 8 == 1 and _force(anchors[nearest], anchors, pulls, first, end)[3] == 0:
                place[0], place[1], place[2] = anchors[nearest, 0], anchors[nearest, 1], anchors[nearest, 2]
                break
            pace = _STRETCH / stiffness
            x, y, z = pace * x, pace * y, pace * z
            size = np.sqrt((place[0] + x) ** 2 + (place[1] + y) ** 2 + (place[2] + z) ** 2)
            place[0], place[1], place[2] = (place[0] + x) / size, (place[1] + y) / size, (place[2] + z) / size
            if x * x + y * y + z * z < _NEXT_TO_NOTHING**2:
                break


@kernel
def _force(
    place: Floats, anchors: Floats, pulls: Floats, first: int, end: int
) -> tuple[float, float, float, float, int]:
    """Along the surface; the sum of pull over distance, which is 0 if the place holds; the nearest anchor."""
    x = y = z = stiffness = held = 0.0
    nearest, least = first, np.inf
    for anchor in range(first, end):
        ax, ay, az = anchors[anchor, 0], anchors[anchor, 1], anchors[anchor, 2]
        cosine = ax * place[0] + ay * place[1] + az * place[2]
        ax, ay, az = ax - cosine * place[0], ay - cosine * place[1], az - cosine * place[2]
        sine = np.sqrt(ax * ax + ay * ay + az * az)
        if sine < _NEXT_TO_NOTHING:
            held += pulls[anchor] * (cosine > 0)
            continue
        share = pulls[anchor] / sine
        x, y, z, stiffness = x + share * ax, y + share * ay, z + share * az, stiffness + share
        if cosine > 0 and sine < least:
            nearest, least = anchor, sine
    force = np.sqrt(x * x + y * y + z * z)
    if force <= held:
        return 0.0, 0.0, 0.0, 0.0, nearest
    left = 1 - held / force
    return left * x, left * y, left * z, stiffness, nearest
