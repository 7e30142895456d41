"""Putting files and data inside the page, so that it needs nothing else and runs nothing it was not given."""

import json
import re
from base64 import b64encode
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import folium
import jinja2

from geoufl.messages.wording import counted, percent, readable

# In the order in which they need each other.
_SCRIPTS = (
    "geometry.js",
    "canvas.js",
    "backdrop.js",
    "tooltips.js",
    "colouring.js",
    "outlines.js",
    "demand.js",
    "roads.js",
    "sites.js",
    "names.js",
    "supply.js",
    "areas.js",
    "candidates.js",
    "pointer.js",
    "switches.js",
    "picture.js",
    "plan.js",
    "sorting.js",
    "card.js",
    "panel.js",
)
_MARKER_IMAGES = {
    "iconUrl": "marker-icon.png",
    "iconRetinaUrl": "marker-icon-2x.png",
    "shadowUrl": "marker-shadow.png",
}


class Verbatim(folium.Element):
    """Text that reaches the page as it is. Folium's own elements run theirs through Jinja a second time."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


def script_value(value: Any) -> str:
    """JSON that is safe inside a script element, where any "<" might end the element or open a comment."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def filled(template: str, **values: Any) -> str:
    """The template as HTML. Every value is escaped, and none is read as a template."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"readable": readable, "counted": counted, "percent": percent}
    return environment.get_template(template).render(values)


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def leaflet() -> str:
    """Leaflet's script and styles, with the images that they would otherwise ask for."""
    script = (_leaflet_folder() / "leaflet.js").read_text(encoding="utf-8")
    script = re.sub(r"//# sourceMappingURL=\S+", "", script)
    styles = (_leaflet_folder() / "leaflet.css").read_text(encoding="utf-8")
    styles = re.sub(r"url\(images/([\w.-]+)\)", lambda found: f"url({_image(found[1])})", styles)
    marker = script_value({option: _image(name) for option, name in _MARKER_IMAGES.items()})
    return (
        f"<style>{styles}</style>\n<script>{script}</script>\n"
        f'<script>L.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({marker});</script>'
    )


def own_code(further: tuple[str, ...] = ()) -> str:
    """Our styles and scripts. The scripts share one scope, and leave only `geoufl` outside it."""
    names = ("page.css", "switches.css", "layout.css", *_SCRIPTS, *further)
    styles, scripts = (
        "\n".join(_asset(name) for name in names if name.endswith(end)) for end in (".css", ".js")
    )
    return f"<style>{styles}</style>\n<script>'use strict';{{\n{scripts}}}</script>"


def _leaflet_folder() -> Traversable:
    return files("js_lib_leaflet") / "static" / "js_lib_leaflet"


def _image(name: str) -> str:
    return "data:image/png;base64," + b64encode((_leaflet_folder() / "images" / name).read_bytes()).decode()
