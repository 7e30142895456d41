"""A colour for each open site, different from its neighbours'.

Each place has a favourite colour, which follows from its coordinates alone. So a site looks the same in any
plan that opens it, unless a neighbour there has a better claim.
"""

from zlib import crc32

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from geoufl.numerics.arraytypes import Floats, Ints

# Six of Okabe and Ito's colours for colour-blind readers, and two dark ones from Paul Tol's muted scheme.
# Okabe and Ito's yellow is left out: it vanishes on pale land.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#882255", "#56b4e9", "#d55e00", "#332288", "#cc79a7")
# The pairs that are nearest in hue. They become neighbours only when nothing else is free.
_ALIKE = ((0, 4), (0, 6), (1, 5), (3, 6), (3, 7), (2, 7))


def site_colours(positions: Floats, touching: Ints | None = None, kept: Ints | None = None) -> Ints:
    """Positions in PALETTE for sites at these places on the page.

    `touching` has two rows: the pairs whose service areas touch. They differ first of all, and then the sites
    that stand next to each other. `kept` has the colour that each site has elsewhere and should keep, or -1.
    """
    count = len(positions)
    one, other = np.empty((2, 0), dtype=np.int64) if touching is None else touching
    pairs = np.append(one, other), np.append(other, one)
    graph = csr_array((np.ones(len(pairs[0])), pairs), shape=(count, count))
    bordering = np.split(graph.indices, graph.indptr[1:])[:-1]
    neighbours = [np.union1d(*both) for both in zip(_neighbours(positions), bordering, strict=True)]
    lots, kept = _lots(positions), np.full(count, -1) if kept is None else kept
    # Wishes may leave a site no colour. Then the favourites are given up, and at last the kept colours too.
    for wishes in (np.where(kept < 0, lots % len(PALETTE), kept), kept, np.full(count, -1)):
        colours = np.full(count, -1)
        for site in np.lexsort((lots, kept < 0)):
            others = neighbours[site]
            nearest = others[np.argsort(np.hypot(*(positions[others] - positions[site]).T))[:1]]
            is_alike = kept[site] < 0 and any(
                tuple(sorted((wishes[site], c))) in _ALIKE for c in colours[nearest]
            )
            if wishes[site] not in colours[others] and not is_alike:
                colours[site] = wishes[site]
        _fill_in(colours, lots, bordering, neighbours)
        if not any(colours[site] in colours[others] for site, others in enumerate(neighbours)):
            break
    return colours


def _lots(positions: Floats) -> Ints:
    """A number for each place that looks random, and is the same wherever the world is cut."""
    grid = np.rint(positions * 10_000).astype("<i8") % 3_600_000
    return np.array([crc32(str(place).encode()) for place in grid.tolist()], dtype=np.int64)


def _fill_in(colours: Ints, lots: Ints, bordering: list[Ints], neighbours: list[Ints]) -> None:
    """Gives each site that has no colour yet the one that clashes least."""
    count, colour_count = len(colours), len(PALETTE)
    clash = np.eye(colour_count) * count * 2
    for colour, alike in _ALIKE:
        clash[colour, alike] = clash[alike, colour] = 1
    # The extra last row is for -1, no colour yet.
    clash = np.vstack([clash, np.zeros(colour_count)])
    for site in _colouring_order(neighbours, lots):
        if colours[site] < 0:
            across, around = (clash[colours[others[site]]].sum(axis=0) for others in (bordering, neighbours))
            liking = (np.arange(colour_count) - lots[site]) % colour_count
            colours[site] = np.lexsort((liking, around + across, across // (count * 2)))[0]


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


def _colouring_order(neighbours: list[Ints], lots: Ints) -> list[int]:
    """An order in which each site has fewer earlier neighbours than there are colours.

    Sites with few neighbours are peeled off and coloured last. A planar graph always has such a site.
    Service areas in several pieces may have none, and then those with the fewest go.
    """
    degrees = np.array([len(others) for others in neighbours])
    left = np.ones(len(neighbours), dtype=bool)
    peeled: list[int] = []
    while left.any():
        loose = np.flatnonzero(left & (degrees <= max(len(PALETTE) - 1, degrees[left].min())))
        for site in loose[np.argsort(-lots[loose])]:
            left[site] = False
            degrees[neighbours[site]] -= 1
            peeled.append(int(site))
    return peeled[::-1]


def colours_in_turn(plans: list[Floats]) -> list[Ints]:
    """Colours for the sites of plans that are shown one after another. Each keeps the last that it had."""
    last: dict[int, int] = {}
    colourings = []
    for positions in plans:
        lots = _lots(positions).tolist()
        colours = site_colours(positions, kept=np.array([last.get(lot, -1) for lot in lots], dtype=np.int64))
        last.update(zip(lots, colours.tolist(), strict=True))
        colourings.append(colours)
    return colourings
