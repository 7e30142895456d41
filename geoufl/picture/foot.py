"""The strip under the map, with the key and the credits, and the scale bar above it."""

from collections.abc import Sequence
from math import cos, floor, log10, radians

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from geoufl.maps.page_colours import page_colour
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.sphere import EARTH_RADIUS_KM, KM_IN
from geoufl.picture.layers import Key
from geoufl.picture.lettering import Lettering
from geoufl.picture.sheet import Sheet

_MARGIN = 10
_KEY_SIZE, _CREDIT_SIZE = 9.0, 6.5
# Of the type's size: the width of an entry's mark, the gap after it, and the gap between entries.
_MARK, _AFTER_MARK, _BETWEEN = 1.3, 0.5, 1.5
_MOST_CREDIT_LINES = 8
# In a view of more degrees of latitude, the scale differs so much that the bar says where it holds.
_EVEN_SCALE_DEGREES = 12


def draw_foot(
    axes: Axes,
    lettering: Lettering,
    keys: Sequence[Key],
    credits: Sequence[str],
    size: Floats,
    scale: float,
) -> float:
    """Returns its height in points."""
    margin, width = _MARGIN * scale, size[0] - 2 * _MARGIN * scale
    sentences = " ".join(credit.strip().removesuffix(".") + "." for credit in credits)
    lines = lettering.wrapped(sentences, width, _CREDIT_SIZE * scale, _MOST_CREDIT_LINES)
    at = np.array([margin, 0.7 * margin]) / size
    lettering.write(
        "\n".join(lines), at, _CREDIT_SIZE * scale, colour="quiet", xycoords="axes fraction", va="bottom"
    ).set_linespacing(1.25)
    height = 1.3 * margin + 1.3 * _CREDIT_SIZE * scale * len(lines)
    for key in keys[::-1]:
        height += _draw_key(axes, lettering, key, np.array([margin, height]) / size, width, scale)
    height += margin / 2
    strip = Rectangle((0, 0), 1, height / size[1], color="white", transform=axes.transAxes, zorder=20)
    axes.add_artist(strip)
    return float(height)


def _draw_key(axes: Axes, lettering: Lettering, key: Key, at: Floats, width: float, scale: float) -> float:
    """In as few rows as fit the width. Returns their height."""
    names, size = [lettering.plain(name) for name, _ in key], _KEY_SIZE * scale
    widths = (
        np.array([lettering.width(name, size) for name in names]) + (_MARK + _AFTER_MARK + _BETWEEN) * size
    )
    for rows in range(1, len(key) + 1):
        columns = -(-len(key) // rows)
        if sum(column.max() for column in np.array_split(widths, columns)) < width + _BETWEEN * size:
            break
    if (earlier := axes.get_legend()) is not None:  # Axes keep only their last legend.
        axes.add_artist(earlier)
    legend = axes.legend(
        [mark for _, mark in key],
        names,
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=tuple(at),
        prop=lettering.font("".join(names), size),
        labelcolor=page_colour("ink"),
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        handlelength=_MARK,
        handletextpad=_AFTER_MARK,
        columnspacing=_BETWEEN,
        markerscale=scale,
    )
    legend.set_zorder(30)
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False)
    return float(legend.get_window_extent().height * 72 / axes.figure.dpi + 0.6 * size)


def draw_scale_bar(sheet: Sheet, lettering: Lettering, unit: str) -> Floats:
    """In km or mi. Returns the box that it takes, in points."""
    frame, scale = sheet.frame, sheet.scale
    is_uneven = sheet.view.north - sheet.view.south > _EVEN_SCALE_DEGREES
    latitude = (frame.south + frame.north) / 2
    if is_uneven:
        latitude = 0 if frame.south < 0 < frame.north else round(latitude)
    per_point = radians(sheet.degrees_per_point) * EARTH_RADIUS_KM * cos(radians(latitude)) / KM_IN[unit]
    if 90 * scale * per_point < 1:
        unit, per_point = ("ft", per_point * 5280) if unit == "mi" else ("m", per_point * 1000)
    most = 90 * scale * per_point
    power = 10.0 ** floor(log10(most))
    length = max(step * power for step in (0.5, 1, 2, 5) if step * power <= most)
    words = f"{length:,.10g} {unit}"
    if is_uneven:
        words += f" at {abs(latitude)}°{'NS'[latitude < 0]}" if latitude else " at the equator"
    left, bottom, size = _MARGIN * scale, sheet.foot + 8 * scale, 8 * scale
    right, top = left + length / per_point, bottom + 4 * scale
    corners = np.array([(left, top), (left, bottom), (right, bottom), (right, top)]) / sheet.size
    halo = [withStroke(linewidth=2, foreground="white", alpha=0.7)]
    sheet.axes.plot(
        *corners.T,
        color=page_colour("ink"),
        lw=0.8,
        transform=sheet.axes.transAxes,
        path_effects=halo,
        zorder=30,
        gid="scale",
    )
    at = np.array([left, top + 2 * scale]) / sheet.size
    lettering.write(words, at, size, xycoords="axes fraction", va="bottom", path_effects=halo, gid="scale")
    return np.array([0, 0, max(right, left + lettering.width(words, size)) + 2, top + 2 * size])
