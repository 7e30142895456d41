"""A generated country of streets, written as an OpenStreetMap extract."""

from pathlib import Path

import numpy as np
import osmium
from osmium.osm import mutable

from benchmarks.places import Instance

_SPACING_DEGREES = 0.002


def write_grid(path: Path, junctions: int, seed: int = 0) -> Instance:
    """A shaken grid with main roads, one-ways and gaps; points and sites lie beside its junctions."""
    rng, side = np.random.default_rng(seed), round(junctions**0.5)
    numbers = np.arange(1, side * side + 1).reshape(side, side)
    places = (np.argwhere(numbers) + rng.uniform(-0.3, 0.3, (side * side, 2))) * _SPACING_DEGREES + [10, 5]
    with osmium.SimpleWriter(str(path)) as writer:
        for number, place in enumerate(places.tolist(), 1):
            writer.add_node(mutable.Node(id=number, location=tuple(place)))
        way = 0
        for position, line in enumerate([*numbers.tolist(), *numbers.T.tolist()]):
            for first in range(0, side - 1, 5):
                luck, way = rng.random(), way + 1
                tags = {"highway": "residential" if position % 20 else "primary"}
                if position % 20 and luck < 0.2:
                    tags["oneway"] = "yes" if luck < 0.1 else "-1"
                if position % 20 == 0 or luck < 0.95:
                    writer.add_way(mutable.Way(id=way, nodes=line[first : first + 6], tags=tags))
    demand, sites = (rng.choice(places, junctions // share, replace=False) + 3e-4 for share in (10, 1000))
    return Instance(demand, rng.integers(1, 6, len(demand)).astype(float), sites)
