"""A readable name for any location: that of the town beside it."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from geoufl.inputs.gazetteer import prepared
from geoufl.inputs.gazetteer.prepared import CREDIT
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors

__all__ = ["CREDIT", "nearest_towns"]

_NEIGHBOURS = 32
# A town's location is only known to about this.
_BLUR_KM = 1.0
# Many villages are listed with no population.
_FEWEST_PEOPLE = 200


def nearest_towns(locations: Floats, cache_dir: Path | None = None) -> tuple[list[str], Floats]:
    """Their names, such as "Joplin, MO" or "Vaduz", and their locations.

    A town with 16 times the people may be twice as far away.
    """
    if not len(locations):
        return [], locations
    towns, tree = _indexed(cache_dir)
    chords, near = tree.query(unit_vectors(locations), _NEIGHBOURS)
    reach = np.maximum(towns["population"].to_numpy()[near], _FEWEST_PEOPLE) ** 0.25
    best = ((chords * EARTH_RADIUS_KM + _BLUR_KM) / reach).argmin(axis=1)
    chosen = towns.take(near[np.arange(len(near)), best]).to_pandas()
    names = chosen["name"].where(chosen["country"] != "US", chosen["name"] + ", " + chosen["state"])
    return names.tolist(), chosen[["lon", "lat"]].to_numpy()


@lru_cache(maxsize=1)
def _indexed(cache_dir: Path | None) -> tuple[pa.Table, KDTree]:
    towns = prepared.plain_towns(cache_dir)
    return towns, KDTree(unit_vectors(np.column_stack([towns["lon"], towns["lat"]])), balanced_tree=False)
