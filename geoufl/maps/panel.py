"""The words and figures beside the map."""

import math

import jinja2

from geoufl.maps import backdrop
from geoufl.maps.assumptions import TRIPS, assumptions
from geoufl.maps.drawing import Drawing
from geoufl.maps.embedding import asset, script_value
from geoufl.maps.key import key_to_marks
from geoufl.maps.reach import reach_chart
from geoufl.maps.site_table import card_data, site_columns
from geoufl.scenario import Scenario
from geoufl.sphere import EARTH_RADIUS_KM
from geoufl.tables import PlanTables
from geoufl.wording import (
    TRAVELLING,
    distance_labels,
    distance_word,
    objective_figure,
    percent,
    proof_in_words,
    readable,
    share_figures,
    what_if_assumptions,
)

_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
_KM_PER_MILE = 1.609344
# A longer table starts folded, to the dozen rows that page.css leaves, so that the chart stays in reach.
_MOST_UNFOLDED = 16
# Of the sites kept, opened or closed. The table and the map have the others.
_MOST_NAMED = 5
_COST_PARTS = ("total_opening_cost", "total_service_cost", "total_unserved_cost")


def panel(tables: PlanTables, drawing: Drawing, title: str, scenario: Scenario | None = None) -> str:
    """The heading and the panel as HTML. Every value is escaped, and none is read as a template."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"readable": readable, "counted": _counted, "percent": percent}
    summary, travel = tables.summary, tables.travel
    return environment.from_string(asset("panel.html")).render(
        title=title,
        key_to_marks=key_to_marks(tables, drawing),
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
        cost_parts={key: summary[key] / summary["total_cost"] for key in _COST_PARTS if summary.get(key)},
        word=distance_word(summary.get("distance_unit")),
        baseline=summary.get("baseline"),
        changes=_changes(tables),
        sites=drawing.sites.assign(namesake=drawing.sites["label"].duplicated(keep=False)).to_dict("records"),
        columns=site_columns(tables, drawing.sites),
        is_folded=len(drawing.sites) > _MOST_UNFOLDED,
        cards=script_value(card_data(tables)),
        chart=reach_chart(tables, scenario.max_distance if scenario else None),
        assumptions=assumptions(scenario, summary) if scenario else [],
        what_if_assumptions=what_if_assumptions(summary) if "cost_if_lost" in drawing.sites else [],
        distances=distance_labels(summary),
        trip=f"{TRAVELLING[travel.mode]}, {TRIPS[travel.direction]}" if travel else None,
        pooling=_pooling(tables, drawing),
        credits=[*summary["credits"], backdrop.CREDIT],
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _changes(tables: PlanTables) -> dict[str, list[str]]:
    """The names of the first few sites that are kept, opened and closed."""
    if not (baseline := tables.summary.get("baseline")):
        return {}
    names = tables.site_figures.set_index("site_id")["name"].astype("string").fillna("")
    return {
        change: [names[site].strip() or f"Site {site}" for site in baseline[change][:_MOST_NAMED]]
        for change in ("kept", "opened", "closed")
    }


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
