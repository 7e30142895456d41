"""The built-in outlines: detailed around the plan, and coarse for the rest of the world."""

from importlib.resources import files
from typing import Any

import numpy as np
import shapely

from geoufl.cartography import towns
from geoufl.cartography.frame import Frame
from geoufl.numerics.arraytypes import Floats

CREDIT = f"Outlines: Natural Earth, public domain. {towns.CREDIT}"
# The stored grid, about 700 m: the finest on which every longitude fits in two bytes with room to spare.
STEPS_PER_DEGREE = 160

_AREAS = ("land", "lakes")
_LINES = ("borders", "states")
# Outlines stay smooth until the plan is this many pixels across: a step or two in from the first view.
_SMOOTH_PIXELS = 3000
# Detail reaches this far past the plan, as a share of its size, to fill a window of any shape.
_MARGIN = 0.75
_LEAST_MARGIN_DEGREES = 2.0
# Enough to recognise the continents after zooming out.
_WORLD_TOLERANCE_DEGREES = 0.3
# A shape no larger than a square of so many tolerances would be a speck.
_SPECK_TOLERANCES = 2.0
# Shapes are cut this far outside a sheet and have no longer segment, so the cut bends nothing in sight.
_OVERHANG_DEGREES = 2.0

_Box = tuple[float, float, float, float]
_WORLD: _Box = (-180, -90, 180, 90)


def backdrop_for(frame: Frame) -> dict[str, Any]:
    """Sheets of outlines, for the page to paint in order. Each one covers its box."""
    size = max(frame.east - frame.west, frame.north - frame.south)
    tolerance = size / _SMOOTH_PIXELS
    outlines = load_outlines()
    boxes = _boxes_around(frame, max(size * _MARGIN, _LEAST_MARGIN_DEGREES))
    sheets = [_sheet(outlines, box, tolerance) for box in boxes]
    if boxes != [_WORLD]:
        coarse = {name: outlines[name] for name in ("land", "lakes", "borders")}
        sheets.insert(0, _sheet(coarse, _WORLD, _WORLD_TOLERANCE_DEGREES))
    return {"stepsPerDegree": STEPS_PER_DEGREE, "sheets": sheets}


def load_outlines() -> dict[str, Any]:
    outlines = {}
    with (files(__package__) / "assets" / "backdrop.npz").open("rb") as stream, np.load(stream) as stored:
        for name in _AREAS + _LINES:
            kind = shapely.GeometryType.POLYGON if name in _AREAS else shapely.GeometryType.LINESTRING
            vertices = np.cumsum(stored[f"{name}_steps"], axis=0, dtype=np.int16) / STEPS_PER_DEGREE
            offsets = [stored[f"{name}_offsets_{depth}"] for depth in range(2 if name in _AREAS else 1)]
            outlines[name] = shapely.from_ragged_array(kind, vertices, offsets)
    return outlines


def _boxes_around(frame: Frame, margin: float) -> list[_Box]:
    """The frame with its margin: two boxes where it crosses the antimeridian."""
    width = frame.east - frame.west + 2 * margin
    if width >= 360:
        return [_WORLD]
    south, north = max(frame.south - margin, -90), min(frame.north + margin, 90)
    west = (frame.west - margin + 180) % 360 - 180
    if west + width <= 180:
        return [(west, south, west + width, north)]
    return [(west, south, 180, north), (-180, south, west + width - 360, north)]


def _sheet(outlines: dict[str, Any], box: _Box, tolerance: float) -> dict[str, Any]:
    sheet: dict[str, Any] = {"box": box}
    cut = shapely.box(*box).buffer(_OVERHANG_DEGREES)
    for name, shapes in outlines.items():
        shapes = shapes[shapely.intersects(shapely.envelope(shapes), cut)]
        if name in _AREAS:
            shapes = shapes[shapely.area(shapes) > (_SPECK_TOLERANCES * tolerance) ** 2]
            shapes = shapely.get_rings(shapes)
        # Rings are simplified and cut one by one, which needs no valid polygon and is much faster.
        lines = shapely.simplify(shapes, tolerance, preserve_topology=False)
        lines = shapely.segmentize(lines[shapely.length(lines) > 0], _OVERHANG_DEGREES)
        paths = [_steps(shapely.get_coordinates(line), cut.bounds) for line in lines]
        sheet[name] = [path for path in paths if len(path) >= (8 if name in _AREAS else 4)]
    return sheet


def _steps(vertices: Floats, box: _Box) -> list[int]:
    """A path as x, y, x, y, each from the vertex before. What is outside the box is pressed to its edge."""
    low, high = np.rint(np.reshape(box, (2, 2)) * STEPS_PER_DEGREE)
    grid = np.clip(np.rint(vertices * STEPS_PER_DEGREE), low, high).astype(np.int64)
    edges = np.column_stack([grid == low, grid == high])
    # A run of vertices along one edge needs only its two ends.
    same_edges = (edges[1:] == edges[:-1]).all(axis=1) & edges[1:].any(axis=1)
    keep = np.ones(len(grid), dtype=bool)
    keep[1:-1] = ~(same_edges[:-1] & same_edges[1:])
    return np.diff(grid[keep], axis=0, prepend=0).ravel().tolist()
