"""The whole picture: the figures on the left, the map on the right, and its key beneath."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from threading import RLock
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from geoufl.cartography.sides import Sides
from geoufl.errors import InputError
from geoufl.maps import backdrop
from geoufl.maps.plan.drawing import lay_out
from geoufl.maps.plan.page import DEFAULT_TITLE
from geoufl.picture.foot import draw_foot, draw_scale_bar
from geoufl.picture.ground import draw_ground
from geoufl.picture.headline import Panel, write_heading
from geoufl.picture.labels import Labels
from geoufl.picture.layers import Layers
from geoufl.picture.lettering import Lettering
from geoufl.picture.sheet import Sheet
from geoufl.tables import PlanTables

# A widescreen slide, in points. At this many dots to the inch it is 1920 x 1080.
_WIDTH, _HEIGHT, _DPI = 960, 540, 144
_PANEL_WIDTH = 282
# Matplotlib's settings are the whole process's.
_SETTINGS_LOCK = RLock()


class _SlideAxes(Axes):
    def set_aspect(self, aspect: Any, *args: Any, **kwargs: Any) -> None:
        """GeoPandas would stretch the map for its latitude, as the projection has already."""
        super().set_aspect("equal", *args, **kwargs)

    def _repr_png_(self) -> bytes:
        """How a notebook shows it."""
        return as_png(self)


def draw_picture(
    tables: PlanTables, title: str | None, axes: Axes | None = None, sides: Sides | None = None
) -> Axes:
    """A caller that has the `coloured_sides` saves work."""
    if axes is not None and not (isinstance(axes, Axes) and axes.name == "rectilinear"):
        raise InputError("plot needs one plain Matplotlib Axes, as in plan.plot(plt.subplots()[1]), or none.")
    drawing, is_slide, title = lay_out(tables, sides), axes is None, title or DEFAULT_TITLE
    with _default_settings():
        axes = axes or _new_slide()
        size = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        scale = float(np.clip(min(size / (_WIDTH - _PANEL_WIDTH, _HEIGHT)), 0.7, 1.5))
        lettering, layers = Lettering(axes), Layers(tables, drawing)
        credits = [*tables.summary["credits"], backdrop.CREDIT]
        foot = draw_foot(axes, lettering, layers.keys(), credits, size, scale)
        sheet = Sheet(axes, layers.frame(), size, min(foot, size[1] / 2), scale)
        pins = layers.draw(sheet, draw_ground(sheet, tables.travel.network if tables.travel else None))
        bar = draw_scale_bar(sheet, lettering, "mi" if tables.summary.get("distance_unit") == "mi" else "km")
        labels = Labels(sheet, lettering, pins, bar, drawing.marks.locations)
        labels.name_pins()
        labels.name_towns()
        if is_slide:
            Panel(axes, lettering, _PANEL_WIDTH, _HEIGHT).write(tables, layers.sites, title)
        else:
            write_heading(axes, lettering, tables, title, size[0])
    lettering.warn()
    return axes


def as_png(axes: Axes) -> bytes:
    stream = BytesIO()
    with _default_settings():
        axes.figure.canvas.print_figure(stream, format="png", dpi=_DPI, metadata={"Software": "geoufl"})
    return stream.getvalue()


def _new_slide() -> Axes:
    """Pyplot is not told of it, so that no window opens and nothing keeps it alive."""
    figure = Figure((_WIDTH / 72, _HEIGHT / 72), _DPI)
    FigureCanvasAgg(figure)
    left = _PANEL_WIDTH / _WIDTH
    return figure.add_axes((left, 0, 1 - left, 1), axes_class=_SlideAxes)


@contextmanager
def _default_settings() -> Iterator[None]:
    with _SETTINGS_LOCK, style.context("default"):
        yield
