"""sweep.xlsx: the curve, every run's figures, and which sites each opens."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from geoufl.cartography.colours import PALETTE
from geoufl.export.workbook.book import GREY, Book, Column
from geoufl.export.workbook.figures import Figure, figures_of, heading_of, proof_figures
from geoufl.export.workbook.front_sheet import Cell, FrontSheet, Number
from geoufl.export.workbook.number_formats import Kind, number_format
from geoufl.messages.plan_figures import objective_figure
from geoufl.messages.progress import SILENT
from geoufl.messages.units import LABELS
from geoufl.messages.wording import counted, is_number, setting_text, site_label
from geoufl.tables import SweepTables

_WHOLE = "Each run's folder has its own."


class _Run(NamedTuple):
    settings: dict[str, Any]
    summary: dict[str, Any]
    """Empty if there is no plan."""
    figures: dict[str, Figure]
    """By heading, so that figures in different units never share a column. The objective is first."""
    sites: dict[tuple[str, str], float]
    """By id and name, the weight that each open site serves."""

    @property
    def label(self) -> str:
        return _label(self.settings)


def write_sweep_workbook(path: Path, sweep: SweepTables, title: str | None) -> None:
    runs = [_read(sweep, place) for place in range(len(sweep.runs))]
    solved = [run for run in runs if run.summary]
    book = Book({key: run.summary.get(key) for run in solved[:1] for key in LABELS})
    book.add_table("Runs", "every figure of every run.", _run_columns(sweep, runs), _WHOLE, len(sweep.varied))
    if any(run.sites for run in runs):
        about = "each site that some run opens, and how much it serves there."
        book.add_table("Sites", about, _site_columns(solved), _WHOLE, frozen=2)
    front = FrontSheet(book, title or "Plans compared")
    lacking = f", {len(runs) - len(solved):,} with no plan" * (len(solved) < len(runs))
    aims = list(dict.fromkeys(next(iter(run.figures)) for run in solved))
    front.answer(
        f"{counted(len(runs), 'run')} over {' and '.join(sweep.varied)}{lacking}.",
        _best(solved, aims[0]) if len(aims) == 1 else [],
    )
    for aim in aims:
        _curve(front, runs, aim)
    reasons = zip(runs, sweep.runs["reason"], strict=True)
    front.section("Runs with no plan", [f"{run.label}: {reason}" for run, reason in reasons if reason])
    warnings, credits = (
        list(dict.fromkeys(line for run in solved for line in run.summary[key]))
        for key in ("warnings", "credits")
    )
    front.end(warnings, credits)
    book.save(path, SILENT)


def _read(sweep: SweepTables, place: int) -> _Run:
    settings = {name: sweep.runs[name].tolist()[place] for name in sweep.varied}
    if (tables := sweep.plans[place]) is None:
        return _Run(settings, {}, {}, {})
    summary, (sites, _) = tables.shown_summary, tables.open_sites()
    figures = [*figures_of(summary), *proof_figures(summary)]
    return _Run(
        settings,
        summary,
        {heading_of(figure.label, figure.kind, summary): figure for figure in figures},
        dict(sites.set_index(["site_id", "name"])["weight_served"].items()),
    )


def _label(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {setting_text(value)}" for name, value in settings.items())


def _run_columns(sweep: SweepTables, runs: list[_Run]) -> list[Column]:
    columns = [Column(name, sweep.runs[name]) for name in sweep.varied]
    kinds: dict[str, Kind] = {heading: each.kind for run in runs for heading, each in run.figures.items()}
    for side, start in (("plan", ""), ("today", "Today: ")):
        for heading, kind in kinds.items():
            values = pd.Series([getattr(run.figures.get(heading), side, None) for run in runs], dtype=float)
            columns += [Column(start + heading, values, kind)] * bool(values.notna().any())
    names = pd.Series(["; ".join(site_label(*site) for site in run.sites) for run in runs])
    columns += [Column("Folder", sweep.runs["folder"]), Column("Sites to open", names)]
    reasons = sweep.runs["reason"]
    return columns + [Column("Why there is no plan", reasons)] * bool((reasons != "").any())


def _site_columns(solved: list[_Run]) -> list[Column]:
    loads = pd.DataFrame([pd.Series(run.sites, dtype=float) for run in solved if run.sites]).T
    loads = loads.iloc[(-loads.count(axis=1)).argsort(kind="stable")]
    ids, names = map(pd.Series, zip(*loads.index, strict=True))
    opening = [run for run in solved if run.sites]
    return [
        Column("Site id", ids),
        Column("Site name", names),
        Column("Runs that open it", loads.count(axis=1), "number"),
        *(
            Column(heading_of(f"Served with {run.label}", "weight", run.summary), loads[place], "weight")
            for place, run in enumerate(opening)
        ),
    ]


def _lines(runs: list[_Run]) -> dict[str, list[_Run]]:
    """By their settings but the last, along which the curve goes."""
    lines: dict[str, list[_Run]] = {}
    for run in runs:
        lines.setdefault(_label(dict(list(run.settings.items())[:-1])), []).append(run)
    return lines


def _best(solved: list[_Run], aim: str) -> list[str]:
    """Of each line, as runs with other demand or other prices are no rivals."""
    sign, end = (-1, "highest") if solved[0].figures[aim].kind == "share" else (1, "lowest")
    sentences = []
    for others, line in list(_lines(solved).items())[: len(PALETTE)]:
        best = min(line, key=lambda run: sign * (run.figures[aim].plan or 0))
        _, label, text = objective_figure(best.summary)
        start, at = f"With {others}, the" if others else "The", _label(dict([*best.settings.items()][-1:]))
        sentences.append(f"{start} {label[0].lower()}{label[1:]} is {end} at {at}: {text}.")
    return [*sentences, "Each run has its own proof: its gap is the most that a better plan could gain."]


def _curve(front: FrontSheet, runs: list[_Run], aim: str) -> None:
    """Along the last setting, with a line for each combination of the others."""
    *others, along = runs[0].settings
    is_numeric = all(is_number(run.settings[along]) for run in runs)
    lines = _lines(sorted(runs, key=lambda run: run.settings[along]) if is_numeric else runs)
    having = [run for run in runs if aim in run.figures]
    values = [run.figures[aim].plan or 0 for run in having]
    shown = number_format(having[0].figures[aim].kind, values, having[0].summary)
    rows: list[list[Cell]] = [
        [
            name or run.label,
            Number(run.settings[along], "General") if is_numeric else setting_text(run.settings[along]),
            Number(run.figures[aim].plan if aim in run.figures else None, shown),
            Number(len(run.sites), "#,##0") if run.summary else "no plan",
            Number(run.summary.get("gap"), number_format("gap", (), {})),
        ]
        for name, line in lines.items()
        for run in line
    ]
    front.heading(f"{aim}, by {along}")
    first, series = front.next_row + 2, []  # Below the chart and the table's headings.
    for line, colour in zip(lines.values(), PALETTE, strict=False):
        fill = {"fill": {"color": colour}}
        marker = {"type": "circle", "size": 7, "border": {"color": colour}} | fill
        series.append(
            {
                "name": front.cells(0, first, 1)[:3] if others else "Plan",
                "categories": front.cells(1, first, len(line)),
                "values": front.cells(2, first, len(line)),
                # Or else a preview would draw a run with no plan at 0.
                "values_data": [run.figures[aim].plan if aim in run.figures else None for run in line],
            }
            | ({"line": {"color": colour, "width": 2}, "marker": marker} if is_numeric else fill)
        )
        first += len(line)
    axis: dict[str, Any] = {"name": along, "name_font": {"bold": False, "color": GREY}}
    if is_numeric and len(steps := {run.settings[along] for run in runs}) > 1:
        axis |= {"min": min(steps), "max": max(steps)}
        if steps == set(range(int(min(steps)), int(min(steps)) + len(steps))) and len(steps) <= 20:
            axis["major_unit"] = 1
    kind = "scatter" if is_numeric else "column"
    front.chart(kind, series, axis, {"num_format": shown}, "The objective of each run", 260)
    front.table(["Run", along, aim, "Open sites", "Gap"], rows)
    if len(lines) > len(series):
        front.say([f"The chart has the first {len(series)} of {len(lines):,} lines."], font_color=GREY)
