"""Text on the picture: plain, measured, and in letters that a font has."""

import re
import unicodedata
import warnings
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Annotation

from geoufl.maps.page_colours import page_colour

# It comes with Matplotlib, so the picture is the same on every machine.
_FONT = "DejaVu Sans"
# These draw a placeholder for every letter, or come only as coloured bitmaps.
_NO_HELP = re.compile("Last ?Resort|Emoji")
# Letters are measured at so many pixels to the point, where the grid no longer changes their widths.
_FINENESS = 8
# A number stays with its unit.
_BREAK = re.compile(r"(?<!\d) ")


class Lettering:
    """Writes on one picture. Sizes and widths are in points."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._ruler = RendererAgg(1, 1, 72 * _FINENESS)
        self._lacks_letters = False

    def can_write(self, text: str) -> bool:
        return all(map(_family_with, _one_line(text)))

    def plain(self, text: str, instead: str | None = None) -> str:
        """On one line. If no font has its letters it gives way to `instead`, or else shows boxes."""
        text = _one_line(text)
        if self.can_write(text):
            return text
        self._lacks_letters = True
        return "".join(letter if _family_with(letter) else "□" for letter in _one_line(instead or text))

    def warn(self) -> None:
        """The same words for every plan, so that a sweep's command can say them once."""
        if self._lacks_letters:
            warnings.warn(
                "No font that Matplotlib knows has all the letters of this plan's text, so the picture shows "
                "ids for such names and boxes for other text. Install a font for that script, such as Noto "
                "Sans, and delete Matplotlib's fontlist file. map.html is not affected.",
                stacklevel=2,
            )

    def font(self, text: str, size: float, is_bold: bool = False) -> FontProperties:
        """Few fonts for other scripts have a bold, and Matplotlib would remark on each that has not."""
        others = sorted({_family_with(letter) or _FONT for letter in text if letter != "\n"} - {_FONT})
        weight = "bold" if is_bold and not others else "normal"
        return FontProperties(family=[_FONT, *others], size=size, weight=weight)

    def width(self, text: str, size: float, is_bold: bool = False) -> float:
        # On a coarse grid each letter may be rounded up.
        exact = self._ruler.get_text_width_height_descent(text, self.font(text, size, is_bold), ismath=False)[
            0
        ]
        return 1.03 * exact / _FINENESS

    def wrapped(self, text: str, width: float, size: float, most: int, is_bold: bool = False) -> list[str]:
        """At most so many lines, the last cut short if need be."""
        text, lines = self.plain(text), list[str]()
        while text and len(lines) < most:
            end = min(len(text), max(int(4 * width / size), 1))
            while end > 1 and (needed := self.width(text[:end], size, is_bold)) > width:
                end = max(min(end - 1, int(end * width / needed) + 1), 1)
            if end < len(text) and len(lines) == most - 1:
                return [*lines, text[: max(end - 2, 1)].rstrip() + "…"]
            if end < len(text) and (spaces := list(_BREAK.finditer(text, 0, end + 1))):
                end = spaces[-1].start()
            lines.append(text[:end])
            text = text[end:].lstrip()
        return lines

    def write(
        self, text: str, at: Any, size: float, *, is_bold: bool = False, colour: str = "ink", **style: Any
    ) -> Annotation:
        """`text` is already plain."""
        font, ink = self.font(text, size, is_bold), page_colour(colour)
        style = {"zorder": 30, "annotation_clip": False} | style
        return self._axes.annotate(
            text, at, fontproperties=font, color=ink, parse_math=False, usetex=False, **style
        )


def _one_line(text: str) -> str:
    return " ".join("".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text).split())


@cache
def _family_with(letter: str) -> str | None:
    """Ours, or else one that is installed, sans serif first."""
    ours = (findfont(FontProperties(family=[_FONT], weight=weight)) for weight in ("normal", "bold"))
    if all(ord(letter) in _letters_of(file) for file in ours):
        return _FONT
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        is_plain = (font.weight, font.style) == (400, "normal") and font.name != _FONT
        if is_plain and not _NO_HELP.search(font.name) and ord(letter) in _letters_of(font.fname):
            return font.name
    return None


@cache
def _letters_of(file: str) -> frozenset[int]:
    try:
        return frozenset(get_font(file).get_charmap())
    except (OSError, RuntimeError):  # Removed or damaged since Matplotlib listed it.
        return frozenset()
