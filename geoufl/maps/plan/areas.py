"""Service areas as the page holds them."""

from typing import Any

import numpy as np
import shapely

from geoufl.cartography.frame import Frame
from geoufl.maps import tracks
from geoufl.numerics.arraytypes import Shapes


def packed_areas(areas: Shapes, frame: Frame) -> dict[str, Any]:
    """Each area's rings, packed like routes."""
    steps = tracks.steps_per_degree(frame)
    parts, part_sites = shapely.get_parts(areas, return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    corners, corner_rings = shapely.get_coordinates(rings, return_index=True)
    lines = shapely.linestrings(np.rint(corners * steps), indices=corner_rings) if len(rings) else rings
    return {"stepsPerDegree": steps, "sites": tracks.packed(lines, part_sites[ring_parts], len(areas))}
