"""A sweep as a Folium map: one page, on which sliders choose the run that is drawn."""

import folium

from geoufl.maps.empty_map import empty_map
from geoufl.maps.folium_page import build_page
from geoufl.maps.sweep.sweep_drawing import lay_out_sweep, scene_data
from geoufl.maps.sweep.sweep_panel import panel_data, sweep_panel
from geoufl.maps.sweep.sweep_runs import gather
from geoufl.tables import SweepTables

_DEFAULT_TITLE = "Site plans compared"
_ASSETS = ("sweep.css", "sweep_chart.js", "sweep.js")


def draw_sweep(sweep: SweepTables, *, title: str | None = None, tiles: str | None = None) -> folium.Map:
    """The sweep's map. `tiles` is a provider's name or an address, shown at the start."""
    title = title or _DEFAULT_TITLE
    gathered = gather(sweep)
    drawing = lay_out_sweep(gathered)
    layers = [
        ("sites", "Open sites", True),
        ("labels", "Site names", True),
        ("frequency", "How often chosen", False),
        ("demand", "Demand", True),
        ("lines", "Lines", True),
    ]
    if gathered.draws_supply:
        layers += [("suppliers", "Suppliers", True), ("flows", "Inbound flows", True)]
    if gathered.has_backups:
        layers.append(("backups", "Backup links", True))
    if gathered.has_unserved:
        layers.append(("unserved", "Unserved demand", True))
    data = empty_map(drawing.frame, [summary for summary in gathered.summaries if summary], gathered.network)
    data["sweep"] = scene_data(gathered, drawing) | panel_data(sweep, gathered)
    panel = sweep_panel(sweep, gathered, drawing, title)
    return build_page(drawing.frame, title, panel, data, layers, tiles, _ASSETS)
