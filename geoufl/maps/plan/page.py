"""A plan as a Folium map, with the layers that it has something for."""

import folium

from geoufl.cartography.sides import Sides
from geoufl.maps.folium_page import build_page
from geoufl.maps.plan.drawing import lay_out
from geoufl.maps.plan.page_data import page_data
from geoufl.maps.plan.panel import panel
from geoufl.settings.scenario import ModelSettings
from geoufl.tables import PlanTables

DEFAULT_TITLE = "Site plan"
# The scripts' name for each layer, and its name in the switch.
_LAYERS = {"sites": "Open sites", "labels": "Site names", "demand": "Demand"}
# More closed candidates than this would hide the demand, so they wait in the switch.
_MOST_CANDIDATES_AT_THE_START = 100


def draw(
    tables: PlanTables,
    *,
    title: str | None = None,
    tiles: str | None = None,
    settings: ModelSettings | None = None,
    sides: Sides | None = None,
) -> folium.Map:
    """The plan's map. `tiles` is a provider's name or an address, shown at the start."""
    title = title or DEFAULT_TITLE
    drawing = lay_out(tables, sides)
    closed = len(tables.candidates) - len(drawing.sites)
    # Demand in its own shapes shows by itself who serves it, and would be lost under lines and washes.
    has_dots = drawing.outlines is None
    optional = [
        ("lines", "Lines", True, has_dots or tables.routes is not None),
        ("suppliers", "Suppliers", tables.draws_supply, True),
        ("flows", "Inbound flows", tables.draws_supply, True),
        ("backups", "Backup links", tables.is_backup.any(), True),
        ("unserved", "Unserved demand", drawing.has_unserved, True),
        ("areas", "Service areas", True, has_dots and tables.isochrones is None),
        ("isochrones", "Isochrones", tables.isochrones is not None, True),
        ("zones", "Zones", tables.zone_shapes is not None, True),
        ("candidates", "Candidates not chosen", closed > 0, closed <= _MOST_CANDIDATES_AT_THE_START),
        ("changes", "Kept, opened, closed", drawing.today is not None, True),
    ]
    layers = [(key, name, True) for key, name in _LAYERS.items()]
    layers += [(key, name, show) for key, name, is_present, show in optional if is_present]
    data = page_data(tables, drawing)
    return build_page(drawing.frame, title, panel(tables, drawing, title, settings), data, layers, tiles)
