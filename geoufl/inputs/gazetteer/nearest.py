"""A readable name for any location: that of the town beside it."""

from pathlib import Path

import numpy as np

from geoufl.inputs.gazetteer import prepared
from geoufl.inputs.gazetteer.prepared import CREDIT
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors

__all__ = ["CREDIT", "nearest_town_names", "nearest_towns"]

_NEIGHBOURS = 32
# A town's location is only known to about this.
_BLUR_KM = 1.0
# Many villages are listed with no population.
_FEWEST_PEOPLE = 200


def nearest_town_names(locations: Floats, cache_dir: Path | None = None) -> list[str]:
    """Such as "Joplin, MO" or "Vaduz"."""
    return nearest_towns(locations, cache_dir)[0]


def nearest_towns(locations: Floats, cache_dir: Path | None = None) -> tuple[list[str], Floats]:
    """Their names and locations. A town with 16 times the people may be twice as far away."""
    from scipy.spatial import KDTree

    if not len(locations):
        return [], locations
    towns = prepared.towns(cache_dir)
    tree = KDTree(unit_vectors(np.column_stack([towns["lon"], towns["lat"]])), balanced_tree=False)
    chords, near = tree.query(unit_vectors(locations), _NEIGHBOURS)
    reach = np.maximum(towns["population"].to_numpy()[near], _FEWEST_PEOPLE) ** 0.25
    best = ((chords * EARTH_RADIUS_KM + _BLUR_KM) / reach).argmin(axis=1)
    chosen = (
        towns.select(["name", "state", "country", "lon", "lat"])
        .take(near[np.arange(len(near)), best])
        .to_pandas()
    )
    names = chosen["name"].where(chosen["country"] != "US", chosen["name"] + ", " + chosen["state"])
    return names.tolist(), chosen[["lon", "lat"]].to_numpy()
