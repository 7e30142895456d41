"""A sweep as a Folium map: one page, on which sliders choose the run that is drawn."""

from typing import Any

import folium

from geoufl.maps.empty_map import empty_map
from geoufl.maps.folium_page import build_page
from geoufl.maps.sweep.sweep_drawing import SweepDrawing, lay_out_sweep, scene_data
from geoufl.maps.sweep.sweep_panel import panel_data, sweep_panel
from geoufl.maps.sweep.sweep_runs import Gathered, gather
from geoufl.tables import SweepTables

_DEFAULT_TITLE = "Site plans compared"
_ASSETS = ("sweep.css", "scenes.js", "sweep_chart.js", "sweep.js")


def draw_sweep(sweep: SweepTables, *, title: str | None = None, tiles: str | None = None) -> folium.Map:
    """The sweep's map. `tiles` is a provider's name or an address, shown at the start."""
    title = title or _DEFAULT_TITLE
    gathered = gather(sweep)
    drawing = lay_out_sweep(gathered)
    layers = layers_of(gathered, drawing)
    layers.insert(2, ("frequency", "How often chosen", False))
    data = runs_data(gathered, drawing)
    data["sweep"] |= panel_data(sweep, gathered)
    panel = sweep_panel(sweep, gathered, drawing, title)
    return build_page(drawing.frame, title, panel, data, layers, tiles, _ASSETS)


def layers_of(gathered: Gathered, drawing: SweepDrawing) -> list[tuple[str, str, bool]]:
    layers = {"sites": "Open sites", "labels": "Site names", "demand": "Demand", "lines": "Lines"}
    if gathered.draws_supply:
        layers |= {"suppliers": "Suppliers", "flows": "Inbound flows"}
    if gathered.has_backups:
        layers["backups"] = "Backup links"
    if gathered.has_unserved:
        layers["unserved"] = "Unserved demand"
    return [(key, name, not (key == "lines" and drawing.has_outlines)) for key, name in layers.items()]


def runs_data(gathered: Gathered, drawing: SweepDrawing) -> dict[str, Any]:
    data = empty_map(drawing.frame, [summary for summary in gathered.summaries if summary], gathered.network)
    return data | {"sweep": scene_data(gathered, drawing)}
