"""Names beside their marks, each where it touches no other and stays on the map."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.patheffects import withStroke

from geoufl.cartography.towns import towns_for
from geoufl.maps.page_colours import page_colour
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.picture.lettering import Lettering
from geoufl.picture.sheet import Sheet

# More names would hide the map. The heaviest sites come first.
_MOST_NAMES, _MOST_TOWNS = 60, 22
_SLIDE_AREA = 360_000
_WIDEST_NAME = 20  # In heights of its type.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_GAPS = (3.0, 13.0, 25.0, 40.0)
_SPOTS, _DEMAND_SAMPLE = 8, 2000
# A town's name keeps so many points from all else, which spreads them over the map.
_TOWN_ROOM = 9


class Pin(NamedTuple):
    """A site or a supplier, as it was drawn."""

    lon: float
    lat: float
    width: float
    name: str
    stand_in: str
    """For a name that cannot be written."""
    is_idle: bool = False


class _Type(NamedTuple):
    size: float
    is_bold: bool
    gaps: tuple[float, ...]
    """How far from its mark a name may stand. Beyond the first, a line leads to it."""
    room: float
    """What it keeps free around itself."""


class Labels:
    """All is in points from the map's lower left corner. A box is left, bottom, right, top."""

    def __init__(
        self, sheet: Sheet, lettering: Lettering, pins: Sequence[Pin], taken: Floats, demand: Floats
    ) -> None:
        self._sheet, self._lettering, self._pins = sheet, lettering, pins
        self._demand = sheet.points(demand[:: 1 + len(demand) // _DEMAND_SAMPLE])
        self._centres = sheet.points(np.array([(pin.lon, pin.lat) for pin in pins]).reshape(-1, 2))
        self._radii = np.array([pin.width * sheet.scale / 2 for pin in pins])
        reach = self._radii[:, None]
        self._taken = np.vstack([np.hstack([self._centres - reach, self._centres + reach]), taken])

    def name_pins(self) -> None:
        count, named = len(self._pins), 0
        size = (10.5 if count <= 15 else 9 if count <= 40 else 8) * self._sheet.scale
        gaps = _GAPS if count <= _MOST_NAMES else _GAPS[:1]
        for place, pin in enumerate(self._pins[: 4 * _MOST_NAMES]):
            kind = _Type(size * (0.85 if pin.is_idle else 1), not pin.is_idle, gaps, room=1)
            plain = self._lettering.plain(pin.name, pin.stand_in)
            name = "".join(self._lettering.wrapped(plain, _WIDEST_NAME * size, kind.size, 1, kind.is_bold))
            # A name may stand in a corner of its own mark's box.
            own, self._taken[place] = self._taken[place].copy(), np.nan
            named += self._place(name, self._centres[place], self._radii[place], kind)
            self._taken[place] = own
            if named == _MOST_NAMES:
                break

    def name_towns(self) -> None:
        sheet, named = self._sheet, list[int]()
        towns, kind = towns_for(sheet.frame, most=300), _Type(7.5 * sheet.scale, False, (2,), _TOWN_ROOM)
        locations = towns[["lon", "lat"]].to_numpy()
        sites = {pin.name.partition(",")[0] for pin in self._pins}
        for town, (name, centre) in enumerate(zip(towns["name"], sheet.points(locations), strict=True)):
            is_wanted = name not in sites and self._is_free(np.tile(centre, 2)[None], _TOWN_ROOM)[0]
            if is_wanted and self._lettering.can_write(name) and self._place(name, centre, 1, kind):
                named.append(town)
            if len(named) >= _MOST_TOWNS * min(sheet.size.prod() / _SLIDE_AREA, 1):
                break
        sheet.dots(locations[named], 2.6, c="white", edgecolors=page_colour("quiet"), lw=0.5, zorder=2.8)

    def _place(self, name: str, centre: Floats, radius: float, kind: _Type) -> bool:
        """Where it is nearest, hides the least demand, and is least likely to be taken for another's."""
        half = np.array([self._lettering.width(name, kind.size, kind.is_bold), 1.25 * kind.size]) / 2
        sides, gaps = np.tile(_SIDES, (len(kind.gaps), 1)), np.repeat(kind.gaps, len(_SIDES))
        ways = sides / np.linalg.norm(sides, axis=1, keepdims=True)
        offsets, is_led = ways * (radius + gaps[:, None]), gaps > kind.gaps[0]
        middles = centre + offsets + sides * half
        boxes = np.hstack([middles - half, middles + half])
        # Spots along each leader, from just outside the mark.
        spots = centre + ways[:, None] * (radius + np.linspace(1, gaps - 1, _SPOTS).T)[:, :, None]
        leaders = np.tile(spots, 2)
        is_clear = self._is_free(leaders.reshape(-1, 4), 0.5).reshape(-1, _SPOTS).all(axis=1)
        if not (is_free := self._is_free(boxes, kind.room) & (is_clear | ~is_led)).any():
            return False
        apart = np.maximum(np.abs(self._centres - middles[:, None]) - half, 0)
        is_beside = np.linalg.norm(apart, axis=2) - self._radii < 7
        rivals = (is_beside & (self._centres != centre).any(axis=1)).sum(axis=1)
        hidden = (np.abs(self._demand - middles[:, None]) < half).all(axis=2).sum(axis=1)
        faults = (
            1.5 * rivals
            + gaps / 9
            + 1.5 * hidden / (hidden.max() + 5)
            + np.arange(len(gaps)) % len(_SIDES) / 20
        )
        best = int(np.where(is_free, faults + 0.5 * sides.all(axis=1), np.inf).argmin())
        self._taken = np.vstack([self._taken, boxes[best], *leaders[best][: _SPOTS * is_led[best]]])
        self._write(name, centre, offsets[best], radius if is_led[best] else None, kind)
        return True

    def _write(self, name: str, centre: Floats, offset: Floats, led_from: float | None, kind: _Type) -> None:
        across, up = np.sign(offset).astype(int)
        write = partial(
            self._lettering.write,
            at=self._sheet.location_at(centre),
            size=kind.size,
            xytext=offset,
            textcoords="offset points",
            annotation_clip=True,
            zorder=15,
        )
        if led_from is not None:
            line = {"arrowstyle": "-", "lw": 0.7, "color": page_colour("ink")}
            write("", arrowprops=line | {"shrinkA": 1, "shrinkB": led_from, "patchA": None})
        write(
            name,
            is_bold=kind.is_bold,
            colour="ink" if kind.is_bold else "quiet",
            ha=("center", "left", "right")[across],
            va=("center", "bottom", "top")[up],
            path_effects=[withStroke(linewidth=kind.size / 4, foreground="white", alpha=0.9)],
        )

    def _is_free(self, boxes: Floats, room: float) -> Flags:
        """For each box, whether it is on the map with so much room around it."""
        low, high, taken = boxes[:, None, :2] - room, boxes[:, None, 2:] + room, self._taken
        touches = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=2)
        is_inside = ((low > (2, self._sheet.foot + 2)) & (high < self._sheet.size - 2)).all(axis=(1, 2))
        return np.asarray(is_inside & ~np.any(touches, axis=1))
