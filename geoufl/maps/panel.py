"""The words and figures beside the map."""

import math

import jinja2

from geoufl.maps import backdrop
from geoufl.maps.drawing import Drawing
from geoufl.maps.embedding import asset
from geoufl.sphere import EARTH_RADIUS_KM
from geoufl.tables import PlanTables
from geoufl.wording import (
    TRAVELLING,
    distance_labels,
    objective_figure,
    percent,
    proof_in_words,
    readable,
    share_figures,
)

_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
_KM_PER_MILE = 1.609344
_TRIPS = {"from-site": "from the site", "to-site": "to the site", "round-trip": "there and back"}


def panel(tables: PlanTables, drawing: Drawing, title: str) -> str:
    """The heading and the panel as HTML. Every value is escaped, and none is read as a template."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"readable": readable, "counted": _counted, "percent": percent}
    summary, travel = tables.summary, tables.travel
    weights = drawing.sites["weight_served"]
    return environment.from_string(asset("panel.html")).render(
        title=title,
        summary=summary,
        candidates=len(tables.candidates),
        points=len(tables.demand),
        unserved=int(tables.is_unserved.sum()),
        skipped=len(tables.skipped),
        proof=proof_in_words(summary),
        objective=objective_figure(summary),
        shares=share_figures(summary),
        has_parts=(drawing.marks.is_unserved & (drawing.marks.sites >= 0)).any(),
        has_backups=tables.is_backup.any(),
        has_required=drawing.sites["required"].any(),
        sites=drawing.sites.assign(
            share=weights / (weights.sum() + summary.get("unserved_weight", 0) or 1),
            size=(weights / (weights.max() or 1)) ** 0.5,
            namesake=drawing.sites["label"].duplicated(keep=False),
        ).to_dict("records"),
        distances=distance_labels(summary),
        trip=f"{TRAVELLING[travel.mode]}, {_TRIPS[travel.direction]}" if travel else None,
        has_routes=tables.routes is not None,
        pooling=_pooling(tables, drawing),
        credits=[*summary["credits"], backdrop.CREDIT],
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _pooling(tables: PlanTables, drawing: Drawing) -> str | None:
    marks = drawing.marks
    if marks.cell_degrees is None:
        return None
    km = marks.cell_degrees * _KM_PER_DEGREE
    in_miles = tables.summary.get("distance_unit") == "mi"
    side = f"{readable(km / _KM_PER_MILE)} mi" if in_miles else f"{readable(km)} km"
    return (
        f"{len(tables.demand):,} demand points are pooled into {_counted(len(marks.points), 'dot')} for "
        f"drawing. A dot joins points that share a site and a grid cell at most {side} on a side. "
        "The figures and the exported files count every point."
    )
