"""Axes in longitude and latitude that look like the page's map, and quick ways to draw much on them."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path

from geoufl.cartography.frame import Frame, mercator
from geoufl.numerics.arraytypes import Floats, Ints, Shapes

# The view of a plan that is all in one place, in degrees.
_LEAST_SPAN = 0.004
_LONE_SPAN = 0.1
# Room around the plan for its labels, as shares of the map's width and height.
_PADDING = np.array([0.065, 0.06])
# Agg refuses a path that touches too many pixels.
_PARTS_IN_A_PATH = 1000


class Sheet:
    """The map fills the axes, and the plan lies above a `foot` of so many points."""

    def __init__(self, axes: Axes, frame: Frame, size: Floats, foot: float, scale: float) -> None:
        self.axes, self.frame, self.size, self.foot, self.scale = axes, frame, size, foot, scale
        low, high = mercator(np.array([(frame.west, frame.south), (frame.east, frame.north)]))
        room, span = size - (0, foot), high - low
        span = np.maximum(span, _LEAST_SPAN if span.any() else _LONE_SPAN)
        padding = _PADDING / (4, 1) if span[0] > 180 else _PADDING
        self.degrees_per_point = float((span / (room * (1 - 2 * padding))).max())
        self._low = (low + high) / 2 - (room / 2 + (0, foot)) * self.degrees_per_point
        high = self._low + size * self.degrees_per_point
        south, north = _latitudes(np.array([self._low[1], high[1]]))
        self.view = Frame(self._low[0], south, high[0], north)
        axes.set_yscale("function", functions=(_northings, _latitudes))
        axes.set(xlim=(self.view.west, self.view.east), ylim=(south, north), aspect="equal")
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)
        axes.spines[:].set_visible(False)
        # What is projected here, all at once, need not be again for each path at each drawing.
        self.projected = axes.transLimits + axes.transAxes

    @property
    def turns(self) -> list[float]:
        """The shifts in longitude at which some of the world is in view."""
        first, last = (int((side + 180) // 360) for side in (self.view.west, self.view.east))
        return [360.0 * turn for turn in range(first, last + 1)]

    def points(self, locations: Floats) -> Floats:
        """How far the locations are from the lower left corner, in points."""
        return (mercator(locations) - self._low) / self.degrees_per_point

    def location_at(self, point: Floats) -> tuple[float, float]:
        longitude, northing = self._low + point * self.degrees_per_point
        return float(longitude), float(_latitudes(northing))

    def fill(self, shapes: Shapes, colour: Any, edge: Any = "none", width: float = 0, **style: Any) -> Any:
        paths = _paths(*_rings(shapes))
        return self._add(paths, facecolors=colour, edgecolors=edge, linewidths=width * self.scale, **style)

    def clip(self, drawn: Any, shapes: Shapes) -> None:
        vertices, starts, _ = _rings(shapes)
        drawn.set_clip_path(_path(mercator(vertices), starts[:-1]), self.projected)

    def trace(self, lines: Shapes, colour: Any, width: float, **style: Any) -> None:
        parts = shapely.get_parts(lines)
        starts = np.append(0, np.cumsum(shapely.get_num_coordinates(parts)))
        self.stroke(shapely.get_coordinates(parts), starts, colour, width, **style)

    def stroke(self, vertices: Floats, starts: Ints, colour: Any, width: float, **style: Any) -> Any:
        """Line i is vertices[starts[i] : starts[i + 1]]."""
        paths = _paths(vertices, starts, np.arange(len(starts)))
        return self._add(paths, facecolors="none", edgecolors=colour, linewidths=width * self.scale, **style)

    def dots(self, locations: Floats, widths: Any, marker: str = "o", **style: Any) -> None:
        if len(locations):
            sizes = (np.asarray(widths) * self.scale) ** 2
            across, up = mercator(locations).T
            self.axes.scatter(across, up, sizes, marker=marker, transform=self.projected, **style)

    def _add(self, paths: list[Path], **style: Any) -> Any:
        drawn = PathCollection(paths, transform=self.projected, joinstyle="round", capstyle="round", **style)
        return self.axes.add_collection(drawn, autolim=False)


def shifted(shapes: Shapes, turn: float) -> Shapes:
    return shapely.transform(shapes, lambda corners: corners + np.array([turn, 0])) if turn else shapes


def _northings(latitudes: Any) -> Any:
    """Mercator's, but with no last latitude: the view may reach beyond the map."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitudes, -90, 90)))))


def _latitudes(northings: Any) -> Any:
    return np.degrees(np.arctan(np.sinh(np.radians(northings))))


def _rings(shapes: Shapes) -> tuple[Floats, Ints, Ints]:
    """Vertices, where each ring starts, and each polygon's first ring. Holes run against their outlines."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    if not len(parts):
        return np.empty((0, 2)), np.zeros(1, np.int64), np.zeros(1, np.int64)
    _, vertices, (starts, firsts) = shapely.to_ragged_array(shapely.normalize(parts), include_z=False)
    return vertices, starts, firsts


def _paths(vertices: Floats, starts: Ints, firsts: Ints) -> list[Path]:
    """Few paths of many parts. They are parted only before the lines that `firsts` names."""
    cuts, vertices = np.unique(np.append(firsts[::_PARTS_IN_A_PATH], firsts[-1])), mercator(vertices)
    return [
        _path(vertices[starts[first] : starts[last]], starts[first:last] - starts[first])
        for first, last in pairwise(cuts)
    ]


def _path(vertices: Floats, starts: Ints) -> Path:
    codes = np.full(len(vertices), Path.LINETO)
    codes[starts[starts < len(codes)]] = Path.MOVETO
    return Path(vertices, codes)
