"""The towns whose names help a reader to find their way about a plan."""

from importlib.resources import files

import numpy as np
import pandas as pd

from geoufl.cartography.frame import Frame, mercator

CREDIT = "Town names: GeoNames, CC BY 4.0."
# The stored grid, about 200 m.
STEPS_PER_DEGREE = 500
# Names reach this far past the plan, as a share of its size, to fill a window of any shape.
_MARGIN = 0.5
_LEAST_SIZE_DEGREES = 0.05
# Only the largest town of a cell is named. So many cells span the plan: enough for a few steps of zoom.
_CELLS = 80


def towns_for(frame: Frame, most: int = 1500) -> pd.DataFrame:
    """name, lon and lat of the towns in and around the frame, laid where it lays them, the largest first.

    Draw them in this order, and pass over each that has no room.
    """
    with (files(__package__) / "towns.npz").open("rb") as stream, np.load(stream) as stored:
        locations = frame.place(np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE)
        sizes, names = stored["sizes"], stored["names"]
    size = max(frame.east - frame.west, frame.north - frame.south, _LEAST_SIZE_DEGREES)
    lon, lat = locations.T
    beyond = np.maximum.reduce([frame.west - lon, lon - frame.east, frame.south - lat, lat - frame.north])
    near = np.flatnonzero(beyond <= _MARGIN * size)
    near = near[np.argsort(~sizes[near], kind="stable")]
    # Outside the plan, where nobody zooms in, cells are larger.
    cell = size / _CELLS * np.where(beyond[near] > 0, 4, 1)
    across, up = np.floor(mercator(locations[near]).T / cell)
    chosen = near[~pd.Index((across + 1j * up) * cell).duplicated()][:most]
    ends = np.append(-1, np.flatnonzero(names == ord("\n")))
    texts = [names[ends[town] + 1 : ends[town + 1]].tobytes().decode() for town in chosen]
    return pd.DataFrame({"name": texts, "lon": lon[chosen], "lat": lat[chosen]})
