"""Demand's own polygons and cells, as rings about its dots. The cells of a raster share a few of them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoufl.cartography.frame import Frame
from geoufl.inputs.footprints import Footprints
from geoufl.maps import tracks
from geoufl.maps.marks import Marks

# So many corners add about two megabytes to the page.
_MOST_CORNERS = 400_000
# Outlines with more are simplified on a grid so many times as coarse. The last is about a pixel.
_COARSENINGS = (1, 4, 16)


def packed_outlines(footprints: Footprints | None, marks: Marks, frame: Frame) -> dict[str, Any] | None:
    """None if the demand is drawn as dots: it has no shapes, is pooled, or has too many corners."""
    if marks.cell_degrees is not None or footprints is None:
        return None
    parts, part_marks = shapely.get_parts(footprints.take(marks.first_points).shapes(), return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    if not len(rings):
        return None
    corners, corner_rings = shapely.get_coordinates(rings, return_index=True)
    ring_marks = part_marks[ring_parts]
    offsets = corners - marks.locations[ring_marks[corner_rings]]
    offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
    finest = tracks.steps_per_degree(frame)
    for steps in (finest / coarsening for coarsening in _COARSENINGS):
        lines = shapely.linestrings(np.rint(offsets * steps), indices=corner_rings)
        packed = pd.Series(map(tuple, tracks.packed(lines, ring_marks, len(marks.points))))
        of_mark, distinct = packed.factorize()
        if sum(map(len, distinct)) <= 2 * _MOST_CORNERS:
            return {"stepsPerDegree": steps, "shapes": distinct.tolist(), "ofMark": of_mark.tolist()}
    return None
