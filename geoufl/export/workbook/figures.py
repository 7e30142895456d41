"""The figures of the report as numbers, each with today's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from geoufl.export.workbook.number_formats import Kind
from geoufl.messages.plan_figures import (
    aim_of,
    bound_figure,
    cost_figures,
    distance_labels,
    figure_value,
    objective_figure,
    percentile_labels,
    share_figures,
)
from geoufl.messages.units import weight_word, weighted_distance_unit, with_unit

_KIND_OF_AIM: dict[str, Kind] = {"cost": "money", "coverage": "share", "worst-distance": "distance"}


class Figure(NamedTuple):
    label: str
    kind: Kind
    plan: float | None
    today: float | None = None


def figures_of(summary: Mapping[str, Any]) -> list[Figure]:
    """The objective comes first. `summary` is a `shown_summary`."""
    aim, today = aim_of(summary), dict(summary.get("baseline", {}))
    if today and aim == "sites":
        today["total_cost"] = len(today["open_sites"])

    def figure(key: str, label: str, kind: Kind) -> Figure:
        return Figure(label, kind, figure_value(summary, key), figure_value(today, key))

    key, label, _ = objective_figure(summary)
    figures = [figure(key, _in_aims_unit(summary, label), _KIND_OF_AIM.get(aim, "number"))]
    figures += [figure(key, label, "money") for key, label, _ in cost_figures(summary)]
    if aim != "sites":
        count = len(today["open_sites"]) if today else None
        figures.append(Figure("Open sites", "number", len(summary["open_sites"]), count))
    kinds: dict[str, Kind] = {"objective_value": "weight", "budget": "money"}
    shares = [(key, label) for key, label, _ in share_figures(summary) if key != "outage_site"]
    figures += [figure(key, label, kinds.get(key, "share")) for key, label in shares]
    distances = distance_labels(summary) | percentile_labels(summary)
    figures += [figure(key, label, "distance") for key, label in distances.items()]
    if summary["unserved_weight"] or today.get("unserved_weight"):
        figures.append(figure("unserved_weight", f"{weight_word(summary).capitalize()} not served", "weight"))
    return figures


def proof_figures(summary: Mapping[str, Any]) -> list[Figure]:
    aim, (key, label, _) = aim_of(summary), bound_figure(summary)
    bound = summary[key]
    if aim == "coverage":
        bound = min(bound / (summary["total_weight"] or 1), 1.0)
    return [
        Figure(
            _in_aims_unit(summary, f"{label}: no plan can do better"), _KIND_OF_AIM.get(aim, "number"), bound
        ),
        Figure("Gap between the plan and that bound", "gap", summary["gap"]),
    ]


def heading_of(label: str, kind: Kind, summary: Mapping[str, Any]) -> str:
    return with_unit(label, summary.get("currency" if kind == "money" else f"{kind}_unit"))


def _in_aims_unit(summary: Mapping[str, Any], label: str) -> str:
    return with_unit(
        label, weighted_distance_unit(summary) if aim_of(summary) == "weighted-distance" else None
    )
