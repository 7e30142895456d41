"""The words and figures beside the map."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from geoufl.maps import backdrop
from geoufl.maps.embedding import filled, script_value
from geoufl.maps.page_columns import site_labels
from geoufl.maps.plan.drawing import MOST_CANDIDATES, Drawing
from geoufl.maps.plan.share_chart import share_chart
from geoufl.maps.plan.site_table import card_data, site_columns, supplier_columns
from geoufl.maps.plan.zones import zone_table
from geoufl.messages.assumptions import TRIPS, assumptions
from geoufl.messages.plan_figures import (
    Figure,
    against_today,
    cost_figures,
    distance_labels,
    objective_figure,
    percentile_labels,
    share_figures,
    shows_cost,
    today_figures,
    within_words,
)
from geoufl.messages.proof_words import proof_in_words
from geoufl.messages.units import money, weight, weight_word
from geoufl.messages.what_if_words import what_if_assumptions
from geoufl.messages.wording import TRAVELLING, counted, distance_word, readable
from geoufl.numerics.sphere import EARTH_RADIUS_KM, KM_IN
from geoufl.settings.scenario import ModelSettings
from geoufl.tables import PlanTables

_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
# A longer table starts folded, to the dozen rows that page.css leaves, so that the chart stays in reach.
_MOST_UNFOLDED = 16
# Of the sites kept, opened or closed. The table and the map have the others.
_MOST_NAMED = 5
_COST_PARTS = (
    "total_opening_cost",
    "total_closing_cost",
    "total_supply_cost",
    "total_service_cost",
    "total_unserved_cost",
)


def panel(tables: PlanTables, drawing: Drawing, title: str, settings: ModelSettings | None = None) -> str:
    """The heading and the panel as HTML."""
    summary, travel = tables.shown_summary, tables.travel
    paid = {key: summary[key] for key in _COST_PARTS if summary.get(key, 0) > 0 and shows_cost(summary)}
    return filled(
        "panel.html",
        title=title,
        marks=_kinds_of_mark(tables, drawing),
        summary=summary,
        candidates=len(tables.candidates),
        points=len(tables.demand),
        unserved=int(tables.is_unserved.sum()),
        skipped=len(tables.skipped),
        proof=proof_in_words(summary),
        objective=objective_figure(summary),
        shares=share_figures(summary),
        costs=cost_figures(summary),
        has_money=shows_cost(summary),
        cost_parts={key: cost / sum(paid.values()) for key, cost in paid.items()},
        word=distance_word(summary.get("distance_unit")),
        weight_word=weight_word(summary),
        money=partial(money, summary),
        weight=partial(weight, summary),
        baseline=summary.get("baseline"),
        today=_today(summary) if "baseline" in summary else [],
        against_today=against_today(summary) if "baseline" in summary else [],
        changes=_changes(tables),
        sites=drawing.sites.assign(namesake=drawing.sites["label"].duplicated(keep=False)).to_dict("records"),
        columns=site_columns(tables, drawing.sites),
        suppliers=drawing.feeding.suppliers.to_dict("records") if drawing.feeding else [],
        supplier_columns=supplier_columns(drawing.feeding.suppliers, summary) if drawing.feeding else [],
        zones=zone_table(tables),
        most_unfolded=_MOST_UNFOLDED,
        cards=script_value(card_data(tables)),
        chart=share_chart(tables, settings.max_distance if settings else None),
        assumptions=assumptions(settings, summary) if settings else [],
        what_if_assumptions=what_if_assumptions(summary) if "cost_if_lost" in drawing.sites else [],
        distances=distance_labels(summary) | percentile_labels(summary),
        trip=f"{TRAVELLING[travel.mode]}, {TRIPS[travel.direction]}" if travel else None,
        pooling=_pooling(tables, drawing),
        credits=[*summary["credits"], backdrop.CREDIT],
    )


def _kinds_of_mark(tables: PlanTables, drawing: Drawing) -> dict[str, Any]:
    """Those that the map has, for its key."""
    closed = len(tables.candidates) - len(drawing.sites)
    return {
        "has_required": drawing.sites["required"].any(),
        "has_candidates": closed > 0,
        "candidates_drawn": f"{MOST_CANDIDATES:,}" if closed > MOST_CANDIDATES else None,
        "has_swaps": closed > 0 and "instead_of_id" in tables.site_figures,
        "has_baseline": drawing.today is not None,
        "is_pooled": drawing.marks.cell_degrees is not None,
        "has_unserved": drawing.has_unserved,
        "has_partly_served": drawing.has_partly_served,
        "has_supply": tables.draws_supply,
        "has_areas": True,
        "has_outlines": drawing.outlines is not None,
        "has_zones": tables.zone_shapes is not None,
        "isochrones": tables.isochrones is not None
        and f"Land {within_words(tables.summary)} of a site, by road",
        "has_routes": tables.routes is not None,
        "has_backups": tables.is_backup.any(),
        "has_streets": tables.travel is not None,
    }


def _today(summary: Mapping[str, Any]) -> list[Figure]:
    """The first is the headline of the map's Today side."""
    today, unit = summary["baseline"], summary.get("distance_unit") or ""
    figures = today_figures(summary)
    labels = {
        "mean_distance": f"Mean {distance_word(unit)}",
        "worst_distance": f"Worst {distance_word(unit)}",
        "mean_supply_distance": f"Mean inbound {distance_word(unit)}",
    }
    if figures and figures[0][0] == "objective_value":
        del labels["worst_distance"]
    figures += [
        (key, label, f"{readable(today[key])} {unit}".strip())
        for key, label in labels.items()
        if today.get(key) is not None
    ]
    if today.get("unserved_weight") or not figures:
        figures.append(
            (
                "unserved_weight",
                f"{weight_word(summary).capitalize()} not served",
                weight(summary, today["unserved_weight"]),
            )
        )
    return figures


def _changes(tables: PlanTables) -> dict[str, list[str]]:
    """The names of the first few sites that are kept, opened and closed."""
    if not (baseline := tables.summary.get("baseline")):
        return {}
    sites = tables.site_figures.set_index("site_id", drop=False)
    return {
        change: site_labels(sites.loc[baseline[change][:_MOST_NAMED]])
        for change in ("kept", "opened", "closed")
    }


def _pooling(tables: PlanTables, drawing: Drawing) -> str | None:
    marks = drawing.marks
    as_dots = tables.footprints is not None and drawing.outlines is None
    fallback = "The demand's own shapes are too many for a page, so it is drawn as dots. " * as_dots
    if marks.cell_degrees is None:
        return fallback.strip() or None
    unit = "mi" if tables.summary.get("distance_unit") == "mi" else "km"
    side = f"{readable(marks.cell_degrees * _KM_PER_DEGREE / KM_IN[unit])} {unit}"
    return fallback + (
        f"{len(tables.demand):,} demand points are pooled into {counted(len(marks.points), 'dot')} for "
        f"drawing. A dot joins points that share a site and a grid cell at most {side} on a side. "
        "The figures and the exported files count every point."
    )
