"""A road plan's own network, as its backdrop."""

from typing import Any

import numpy as np
import shapely

from geoufl.cartography.frame import Frame
from geoufl.maps import tracks
from geoufl.numerics.arraytypes import Ints
from geoufl.roads.network import Network
from geoufl.tables import Paths

# A road so many times as fast as the usual one is drawn a grade stronger.
_GRADE_SPEEDS = (1.3, 2.2)
# Streets reach this far past the plan, as a share of its size, to fill a window of any shape.
_MARGIN = 0.75
_LEAST_MARGIN_DEGREES = 0.02
# So many roads of one grade add about a megabyte and a half to the page.
_MOST_ROADS = 80_000
# So many faster roads give the lie of the land without the slower ones.
_ENOUGH_ROADS = 5_000
# The finest sketch of too many roads has so many cells along the plan's longer side.
_SKETCH_CELLS = 1024


def streets_for(network: Network, frame: Frame) -> dict[str, Any]:
    """The roads around the plan, by grade, the slowest first."""
    graded = _graded_lines(network, frame)
    packed = [tracks.packed(lines, np.zeros(len(lines), np.int64), 1)[0] for lines in graded]
    return {"stepsPerDegree": tracks.steps_per_degree(frame), "grades": packed}


def street_lines(network: Network, frame: Frame) -> list[Any]:
    """The same roads as shapes, in degrees."""
    steps = tracks.steps_per_degree(frame)
    return [shapely.transform(lines, lambda grid: grid / steps) for lines in _graded_lines(network, frame)]


def _graded_lines(network: Network, frame: Frame) -> list[Any]:
    shapes, steps = Paths(network.shape_start, network.shape), tracks.steps_per_degree(frame)
    roads = _roads_around(shapes, frame)
    grades = _grades(network, roads)
    drawn = []
    for grade in range(len(_GRADE_SPEEDS) + 1):
        own = roads[grades == grade]
        if not len(own) or (len(own) > _MOST_ROADS and np.count_nonzero(grades > grade) >= _ENOUGH_ROADS):
            drawn.append(np.empty(0, dtype=object))
        else:
            drawn.append(_lines(shapes.take(own), frame, steps))
    return drawn


def _roads_around(shapes: Paths, frame: Frame) -> Ints:
    margin = max(_MARGIN * max(frame.east - frame.west, frame.north - frame.south), _LEAST_MARGIN_DEGREES)
    placed = frame.place(shapes.locations)
    low, high = (frame.west - margin, frame.south - margin), (frame.east + margin, frame.north + margin)
    is_inside = ((placed >= low) & (placed <= high)).all(axis=1)
    return np.flatnonzero(np.logical_or.reduceat(is_inside, shapes.start[:-1]))


def _grades(network: Network, roads: Ints) -> Ints:
    speeds = network.metres[roads] / np.maximum(network.minutes[roads].min(axis=1), 1e-12)
    usual = np.median(speeds) if len(roads) else 0.0
    return np.searchsorted(usual * np.array(_GRADE_SPEEDS), speeds)


def _lines(shapes: Paths, frame: Frame, steps: float) -> Any:
    """The roads as few long lines. Too many are moved to an ever coarser grid, on which neighbours merge."""
    fine = tracks.on_grid(shapes, frame, steps)
    is_crowded = len(shapes.start) > _MOST_ROADS
    cell = max(int(np.ptp(fine, axis=0).max()) // _SKETCH_CELLS, 1) if is_crowded else 1
    while True:
        grid = (fine + cell // 2) // cell * cell
        first, roads, twins = tracks.segments(shapes.start, grid)
        is_new = tracks.first_of_each(twins)
        if not is_crowded or is_new.sum() <= 2 * _MOST_ROADS:
            break
        cell *= 2
    lines, _ = tracks.chained(grid, first[is_new], roads[is_new])
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else lines
