"""A colour for each open site, different from its neighbours'."""

import numpy as np
from scipy.spatial import Delaunay

from geoufl.arraytypes import Floats, Ints

# Six of Okabe and Ito's colours for colour-blind readers, and two dark ones from Paul Tol's muted scheme.
# Okabe and Ito's yellow is left out: it vanishes on pale land.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#882255", "#56b4e9", "#d55e00", "#332288", "#cc79a7")
# The pairs that are nearest in hue. They become neighbours only when nothing else is free.
_ALIKE = ((0, 4), (0, 6), (1, 5), (3, 6), (3, 7), (2, 7))


def site_colours(positions: Floats) -> Ints:
    """Positions in PALETTE for sites at these places on the page. Sites whose territories touch differ."""
    neighbours = _neighbours(positions)
    clash = np.eye(len(PALETTE)) * len(positions) * 2
    for one, other in _ALIKE:
        clash[one, other] = clash[other, one] = 1
    colours = np.full(len(positions), -1)
    uses = np.zeros(len(PALETTE))
    for site in _colouring_order(neighbours):
        taken = colours[neighbours[site]]
        clashes = clash[taken[taken >= 0]].sum(axis=0)
        colours[site] = np.lexsort((uses, clashes))[0]
        uses[colours[site]] += 1
    return colours


def _neighbours(positions: Floats) -> list[Ints]:
    everyone = np.arange(len(positions))
    if len(positions) <= len(PALETTE):
        return [np.delete(everyone, site) for site in everyone]
    # A slight shake parts sites that coincide or stand in a row, which have no triangulation.
    shake = np.random.default_rng(0).normal(size=positions.shape)
    centred = positions - positions.mean(axis=0)
    shaken = centred / (np.abs(centred).max() or 1) + 1e-5 * shake
    starts, others = Delaunay(shaken).vertex_neighbor_vertices
    return np.split(others, starts[1:-1])


def _colouring_order(neighbours: list[Ints]) -> list[int]:
    """An order in which each site has fewer earlier neighbours than there are colours.

    Sites with few neighbours are peeled off and coloured last. A planar graph always has such a site.
    """
    degrees = np.array([len(others) for others in neighbours])
    left = np.ones(len(neighbours), dtype=bool)
    peeled: list[int] = []
    while left.any():
        for site in np.flatnonzero(left & (degrees < len(PALETTE))):
            left[site] = False
            degrees[neighbours[site]] -= 1
            peeled.append(int(site))
    return peeled[::-1]
