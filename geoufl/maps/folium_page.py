"""The Folium map: its layers, its layer switch, and the page around it."""

from collections.abc import Iterator
from html import escape
from typing import Any

import folium
from folium.map import Layer
from folium.template import Template

from geoufl.cartography.frame import Frame
from geoufl.maps.embedding import Verbatim, leaflet, own_code, script_value
from geoufl.maps.tiles import tile_source


def build_page(
    frame: Frame,
    title: str,
    panel_html: str,
    data: dict[str, Any],
    layers: list[tuple[str, str, bool]],
    tiles: str | None,
    assets: tuple[str, ...] = (),
) -> folium.Map:
    """A layer is its name in the scripts, its name in the switch, and whether it shows at the start."""
    source = tile_source(tiles)
    page = _PlanMap(
        location=[(frame.south + frame.north) / 2, (frame.west + frame.east) / 2],
        tiles=None,
        zoom_snap=0,
        track_resize=False,  # plan.js does.
        font_size="13px",
    )
    figure: Any = page.get_root()
    head = f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">\n{leaflet()}\n{own_code(assets)}'
    figure.header.add_child(Verbatim(head))
    figure.html.add_child(Verbatim(f'{panel_html}\n<div class="plan-bar"></div>'))

    plan = _Plan(data | {"tiles": source})
    page.add_child(plan)
    for key, name, show in [
        *layers,
        ("towns", "Town names", True),
        ("tiles", source["name"], tiles is not None),
    ]:
        page.add_child(_PlanLayer(plan, key, name, show=show))
    return page


class _Plan(folium.MacroElement):
    """The plan's data, and the call that turns it into Leaflet layers."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        self._name = "Plan"
        self._data = script_value(data)

    def render(self, **kwargs: Any) -> Any:
        figure: Any = self.get_root()
        assert self._parent is not None
        call = f"var {self.get_name()} = geoufl.drawPlan({self._parent.get_name()}, {self._data});"
        figure.script.add_child(Verbatim(call), name=self.get_name())


class _PlanLayer(Layer):
    """One of the plan's layers, under a name that Folium's layer switch can find."""

    _template = Template("""
        {% macro script(this, kwargs) %}
            var {{ this.get_name() }} = {{ this.plan.get_name() }}.layers.{{ this.key }};
        {% endmacro %}
    """)

    def __init__(self, plan: _Plan, key: str, name: str, *, show: bool) -> None:
        super().__init__(name=name, overlay=True, show=show)
        self._name = "PlanLayer"
        self.plan, self.key = plan, key


class _PlanMap(folium.Map):
    """A map that links nothing by itself, and whose layer switch also lists the layers users add."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.default_js, self.default_css = [], []
        self._switch = folium.LayerControl()

    def render(self, **kwargs: Any) -> Any:
        # The switch's script must follow every layer's, even those added since an earlier rendering.
        figure: Any = self.get_root()
        self._children.pop(self._switch.get_name(), None)
        figure.script._children.pop(self._switch.get_name(), None)
        parts = list(_descendants(self))
        if not any(isinstance(part, folium.LayerControl) for part in parts):
            self.add_child(self._switch)
        if self.objects_to_stay_in_front or any(map(_needs_folium_links, parts)):
            self._link_folium_libraries()
        super().render(**kwargs)

    def _link_folium_libraries(self) -> None:
        for name, address in folium.Map.default_js:
            if name != "leaflet":
                self.add_js_link(name, address)
        for name, address in folium.Map.default_css:
            if name != "leaflet_css":
                self.add_css_link(name, address)


def _descendants(element: Any) -> Iterator[Any]:
    for child in element._children.values():
        yield child
        yield from _descendants(child)


def _needs_folium_links(part: Any) -> bool:
    """Icons, plugins and fetched GeoJSON count on the libraries that an ordinary Folium page links."""
    if isinstance(part, folium.GeoJson):  # Its marker is not among its children.
        return not part.embed or _needs_folium_links(getattr(part.marker, "icon", None))
    return isinstance(part, folium.Icon) or type(part).__module__.startswith("folium.plugins")
