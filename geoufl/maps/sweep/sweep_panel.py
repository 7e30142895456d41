"""The words, figures and curves beside a sweep's map."""

from typing import Any, NamedTuple

import pandas as pd

from geoufl.maps import backdrop
from geoufl.maps.embedding import filled
from geoufl.maps.empty_map import distance_terms
from geoufl.maps.sweep.sweep_drawing import SweepDrawing
from geoufl.maps.sweep.sweep_runs import Gathered
from geoufl.messages.plan_figures import (
    OTHER_AIMS,
    Figure,
    aim_label,
    aim_of,
    aim_unit,
    bound_figure,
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
from geoufl.messages.units import setting_label, weight_word, with_unit
from geoufl.messages.wording import distance_word, is_number, percent, readable, setting_text
from geoufl.tables import SweepTables

Summary = dict[str, Any]


class Setting(NamedTuple):
    name: str
    labels: list[str]
    """One for each of its values: rising if all are numbers, or else as given."""
    numbers: list[float] | None
    levels: list[int]
    """For each run, the position of its value."""


def _settings_of(sweep: SweepTables, gathered: Gathered) -> list[Setting]:
    settings, summary = [], next(filter(None, gathered.summaries), {})
    for name in sweep.varied:
        values = sweep.runs[name].tolist()
        labels = list(map(setting_text, values))
        distinct, numbers = dict(zip(labels, values, strict=True)), None
        if all(map(is_number, values)):
            distinct = dict(sorted(distinct.items(), key=lambda pair: pair[1]))
            numbers = list(map(float, distinct.values()))
        settings.append(
            Setting(
                setting_label(summary, name), list(distinct), numbers, list(map(list(distinct).index, labels))
            )
        )
    return settings


def panel_data(sweep: SweepTables, gathered: Gathered) -> dict[str, Any]:
    """What the scripts need to follow the sliders."""
    reasons = sweep.runs.reindex(columns=["reason"])["reason"].astype("string").fillna("")
    charts = _charts(gathered.summaries)
    return {
        "settings": [setting._asdict() for setting in _settings_of(sweep, gathered)],
        "charts": charts,
        "start": _best_run(charts[0]) if charts else 0,
        "runs": [
            _report(summary, reason) for summary, reason in zip(gathered.summaries, reasons, strict=True)
        ],
    }


def sweep_panel(sweep: SweepTables, gathered: Gathered, drawing: SweepDrawing, title: str) -> str:
    """The heading and the panel as HTML."""
    summaries, runs = gathered.summaries, gathered.runs.values()
    credits = [line for summary in summaries if summary for line in summary["credits"]]
    return filled(
        "sweep.html",
        title=title,
        settings=_settings_of(sweep, gathered),
        summaries=summaries,
        columns=_columns(_charts(summaries)),
        sites=drawing.sites.assign(namesake=drawing.sites["label"].duplicated(keep=False)).to_dict("records"),
        plans=len(runs),
        marks=kinds_of_mark(gathered, drawing) | {"has_rings": True},
        is_mixed=any(dots.is_mixed for dots in drawing.dots),
        credits=[*dict.fromkeys(credits), backdrop.CREDIT],
    )


def kinds_of_mark(gathered: Gathered, drawing: SweepDrawing) -> dict[str, Any]:
    """Those that the map has, for its key."""
    runs = gathered.runs.values()
    return {
        "is_pooled": any(dots.is_pooled for dots in drawing.dots),
        "has_outlines": drawing.has_outlines,
        "has_unserved": gathered.has_unserved,
        "has_partly_served": any((run.is_unserved & (run.first_sites >= 0)).any() for run in runs),
        "by_road": gathered.by_road,
        "has_backups": gathered.has_backups,
        "has_streets": gathered.network is not None,
        "has_supply": gathered.draws_supply,
    }


def _report(summary: Summary | None, reason: str) -> dict[str, Any]:
    if summary is None:
        return {"figures": [], "proof": reason, "warnings": []}
    unit = summary.get("distance_unit") or ""
    is_cost, costs, shares = aim_of(summary) not in OTHER_AIMS, cost_figures(summary), share_figures(summary)
    today = today_figures(summary) if "baseline" in summary else []
    figures: list[Figure] = [
        objective_figure(summary),
        *[("open_count", "Open sites", f"{len(summary['open_sites']):,}")] * (aim_of(summary) != "sites"),
        bound_figure(summary),
        *(costs + shares if is_cost else shares + costs),
        *((f"baseline.{key}", f"Today: {name[0].lower()}{name[1:]}", text) for key, name, text in today),
        *(
            (key, name, f"{readable(summary[key])} {unit}".strip())
            for key, name in (distance_labels(summary) | percentile_labels(summary)).items()
        ),
    ]
    return {
        "figures": figures,
        "proof": f"{proof_in_words(summary)} Each run has its own proof.",
        "warnings": summary["warnings"],
        "measure": distance_terms(summary),
    }


def _charts(summaries: list[Summary | None]) -> list[dict[str, Any]]:
    """Only figures that mean the same in every run share an axis. A chart's first line is its subject."""
    solved = [summary for summary in summaries if summary]
    if not solved:
        return []
    aims = set(map(aim_of, solved))
    unit, *other_units = {summary.get("distance_unit") for summary in solved}
    in_unit = f", {unit}" if unit else ""

    def chart(title: str, *, is_share: bool = False, **lines: tuple[str, str]) -> dict[str, Any]:
        drawn = [
            {"kind": kind, "name": name, "values": [_value(summary, key) for summary in summaries]}
            for kind, (key, name) in lines.items()
        ]
        known = [line for line in drawn[1:] if any(value is not None for value in line["values"])]
        return {"title": title, "isShare": is_share, "lines": drawn[:1] + known}

    def shares(key: str, **lines: tuple[str, str]) -> dict[str, Any]:
        targets = {within_words(summary) for summary in solved if "within" in summary}
        has_backups = any("mean_first_distance" in summary for summary in solved)
        kind = "all links" if has_backups and key == "covered_share" else weight_word(solved[0])
        title = f"Share of {kind} {min(targets) if len(targets) == 1 else 'covered'}"
        further = {
            "today": (f"baseline.{key}", "Today"),
            "outage": ("outage_covered_share", "After worst loss"),
        }
        return chart(title, is_share=True, main=(key, "Plan"), **lines, **further)

    if aims == {"coverage"}:
        charts = [shares("covered_share", bound=("bound_share", "Bound"))]
    elif aims == {"worst-distance"} and not other_units:
        lines = {"main": ("objective_value", "Plan"), "bound": ("objective_bound", "Bound")}
        charts = [
            chart(
                f"Longest link{in_unit}", is_share=False, **lines, today=("baseline.objective_value", "Today")
            )
        ]
    else:
        charts = [chart(_total_label(solved), is_share=False, **_cost_lines(solved))]
    if aims != {"coverage"} and any("within" in summary for summary in solved):
        is_known = all("first_covered_share" in summary for summary in solved if "within" in summary)
        charts.append(shares("first_covered_share" if is_known else "covered_share"))
    if not other_units and any(summary.get("mean_distance") is not None for summary in solved):
        charts.append(chart(f"Mean {distance_word(unit)}{in_unit}", main=("mean_distance", "Mean")))
    return charts


def _total_label(solved: list[Summary]) -> str:
    """What `total_cost` is in all these runs."""
    if any(
        shows_cost(summary, key)
        for summary in solved
        for key in ("total_opening_cost", "total_unserved_cost")
    ):
        return with_unit("Total cost", solved[0].get("currency"))
    aims = {"sites" if aim_of(summary) == "sites" else "weighted-distance" for summary in solved}
    terms = solved[0] | {"aim": min(aims) if len(aims) == 1 else "cost"}
    is_alike = len(aims) == len({summary.get("distance_unit") for summary in solved}) == 1
    return with_unit(aim_label(terms), aim_unit(terms) if is_alike else None)


def _cost_lines(solved: list[Summary]) -> dict[str, tuple[str, str]]:
    lines = {"main": ("total_cost", "Total")}
    if not any(aim_of(summary) in OTHER_AIMS for summary in solved):
        lines["bound"] = ("lower_bound", "Bound")
    parts = {
        part: (f"total_{part}_cost", part.capitalize())
        for part in ("opening", "supply", "service", "unserved")
        if any(summary.get(f"total_{part}_cost") for summary in solved)
    }
    return lines | parts if len(parts) > 1 else lines


def _columns(charts: list[dict[str, Any]]) -> list[tuple[str, list[str]]]:
    """For the table of runs: the objective and the shares. It has the number of sites anyway."""
    columns = []
    for chart in charts:
        if not chart["isShare"] and (chart is not charts[0] or chart["title"] == aim_label({"aim": "sites"})):
            continue
        for line in chart["lines"]:
            if line["kind"] in ("main", "today", "outage"):
                title = "Covered" if chart["isShare"] else chart["title"]
                in_words = percent if chart["isShare"] else readable
                texts = ["" if value is None else in_words(value) for value in line["values"]]
                columns.append((title if line["kind"] == "main" else line["name"], texts))
    return columns


def _best_run(chart: dict[str, Any]) -> int:
    values = pd.Series(chart["lines"][0]["values"], dtype=float)
    return int(values.idxmax() if chart["isShare"] else values.idxmin())


def _value(summary: Summary | None, key: str) -> float | None:
    if summary and key == "bound_share":
        return float(summary["objective_bound"] / (summary["total_weight"] or 1))
    figures = (summary or {}).get("baseline", {}) if key.startswith("baseline.") else summary or {}
    value = figures.get(key.removeprefix("baseline."))
    return value if is_number(value) else None
