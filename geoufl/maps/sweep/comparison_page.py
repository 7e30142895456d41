"""Two plans as a Folium map with a switch. They are drawn as a sweep of two runs is."""

from typing import Any

import folium
import pandas as pd

from geoufl.differences import Differences
from geoufl.maps import backdrop
from geoufl.maps.embedding import filled
from geoufl.maps.empty_map import distance_terms
from geoufl.maps.folium_page import build_page
from geoufl.maps.page_columns import coordinates, site_labels
from geoufl.maps.sweep.sweep_drawing import SweepDrawing, lay_out_sweep
from geoufl.maps.sweep.sweep_page import layers_of, runs_data
from geoufl.maps.sweep.sweep_panel import kinds_of_mark
from geoufl.maps.sweep.sweep_runs import Gathered, gather
from geoufl.messages.comparison_words import rows_of, sentences_of
from geoufl.messages.proof_words import proof_in_words
from geoufl.tables import SweepTables

_ASSETS = ("comparison.css", "scenes.js", "comparison.js")
# Of the sites kept, opened or closed. The map has the others.
_MOST_NAMED = 12


def draw_comparison(found: Differences) -> folium.Map:
    gathered = gather(SweepTables((), pd.DataFrame(), found.plans))
    drawing, summaries = lay_out_sweep(gathered), [tables.shown_summary for tables in found.plans]
    title, (before, after) = " and ".join(found.names), found.sites
    changes = {"kept": after, "opened": after, "closed": before}
    panel = filled(
        "comparison.html",
        title=title,
        names=found.names,
        rows=rows_of(*summaries),
        sentences=sentences_of(found.names, summaries[0], summaries[1], found.summary),
        proofs=[proof_in_words(summary) for summary in summaries],
        warnings=found.summary["warnings"],
        changes={change: site_labels(sites[sites["change"] == change]) for change, sites in changes.items()},
        most_named=_MOST_NAMED,
        marks=kinds_of_mark(gathered, drawing) | {"compares": found.names},
        credits=[*dict.fromkeys(line for each in summaries for line in each["credits"]), backdrop.CREDIT],
    )
    data = runs_data(gathered, drawing)
    data["sides"] = [_side(found, gathered, drawing, side) for side in (0, 1)]
    layers = [*layers_of(gathered, drawing), ("changes", "Kept, opened, closed", True)]
    return build_page(drawing.frame, title, panel, data, layers, None, _ASSETS)


def _side(found: Differences, gathered: Gathered, drawing: SweepDrawing, side: int) -> dict[str, Any]:
    """What a run's scene lacks: how its sites change, and the other plan's sites that it does not open."""
    own, other = found.sites[side], found.sites[1 - side]
    other = other[other["change"] != "kept"]
    return {
        "name": found.names[side],
        "measure": distance_terms(found.plans[side].shown_summary),
        "change": own.set_index("site_id")["change"][gathered.runs[side].sites["site_id"]].tolist(),
        "absent": {
            "id": [f"{found.names[1 - side]}: {each}" for each in other["site_id"]],
            "label": site_labels(other),
            "change": other["change"].tolist(),
            **coordinates(drawing.frame.place(found.plans[1 - side].site_locations[other.index])),
        },
    }
