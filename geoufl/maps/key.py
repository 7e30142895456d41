"""The key to every kind of mark that a plan's map has."""

import jinja2

from geoufl.maps.drawing import MOST_CANDIDATES, Drawing
from geoufl.maps.embedding import asset
from geoufl.tables import PlanTables


def key_to_marks(tables: PlanTables, drawing: Drawing) -> str:
    """A list in HTML, for the panel."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    marks, closed = drawing.marks, len(tables.candidates) - len(drawing.sites)
    return environment.from_string(asset("key.html")).render(
        has_required=drawing.sites["required"].any(),
        has_candidates=closed > 0,
        candidates_drawn=f"{MOST_CANDIDATES:,}" if closed > MOST_CANDIDATES else None,
        has_swaps=closed > 0 and "instead_of_id" in tables.site_figures,
        has_baseline=drawing.today is not None,
        is_pooled=marks.cell_degrees is not None,
        has_unserved=drawing.has_unserved,
        has_parts=(marks.is_unserved & (marks.sites >= 0)).any(),
        has_routes=tables.routes is not None,
        has_backups=tables.is_backup.any(),
        has_streets=tables.travel is not None,
    )
