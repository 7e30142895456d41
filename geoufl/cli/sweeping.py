"""The work and the report of `geoufl sweep`."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from geoufl.cli.progress_line import shown_progress
from geoufl.cli.terminal import say, say_json, table, tell, warn
from geoufl.errors import InfeasibleError, began_with_ctrl_c
from geoufl.messages.plan_figures import aim_label, aim_of, aim_unit, level_text, shows_cost, within_words
from geoufl.messages.units import labels_of, money_label, setting_label, with_unit
from geoufl.messages.wording import counted, distance_word, percent, readable
from geoufl.sweeps.grid import Run, runs_of
from geoufl.sweeps.run_table import level_column
from geoufl.sweeps.sweep import make_sweep
from geoufl.sweeps.sweep_folder import FORMAT_VERSION
from geoufl.sweeps.varied_values import from_flags, in_words

_DEFAULT_OUT = Path("geoufl-sweep")
# Reasons that differ only in a figure would push the table off the screen.
_MOST_REASONS = 4


def run_sweep(
    file: str | None, settings: Mapping[str, Any], flags: Sequence[str], *, plan_maps: bool, as_json: bool
) -> tuple[Path, bool]:
    """Returns the sweep's folder, and whether that has a map."""
    runs = runs_of(file, settings, from_flags(flags))
    out = runs[0].scenario.out or _DEFAULT_OUT.absolute()
    runs = [run._replace(scenario=run.scenario.model_copy(update={"out": out})) for run in runs]
    try:
        with shown_progress() as progress:
            result = make_sweep(runs, progress, plan_maps=plan_maps)
    except BaseException as error:
        if began_with_ctrl_c(error):
            tell("The runs that were finished are saved. Run the same command again to resume.")
        raise
    warn(result.warnings)
    if as_json:
        rows = result.runs.astype(object).where(result.runs.notna(), None).to_dict("records")
        plain = json.loads(json.dumps(rows), parse_constant=lambda _: "inf")  # JSON has no infinity.
        say_json({"format_version": FORMAT_VERSION, "runs": plain, "warnings": result.warnings})
    else:
        say(*_report(runs, [result._outcomes[run.folder].figures for run in runs]))
    if (result.runs["status"] == "infeasible").all():
        raise InfeasibleError(f"No run has a plan. The reasons are in {out / 'sweep.csv'}.")
    return out, "map" in runs[0].scenario.formats and result._has_map


def _report(runs: Sequence[Run], outcomes: Sequence[Mapping[str, Any]]) -> list[str]:
    solved = [(run, each) for run, each in zip(runs, outcomes, strict=True) if each["status"] == "solved"]
    units = {figures["distance_unit"] for _, figures in solved}
    has_backups = any(run.scenario.redundancy not in (None, 1) for run in runs)
    cells = {run.folder: _cells(run, figures, units, has_backups) for run, figures in solved}
    labels = list(dict.fromkeys(label for each in cells.values() for label in each))
    labels = sorted(
        (label for label in labels if any(each.get(label) for each in cells.values())),
        key=lambda label: label.startswith("Mean"),
    )
    varied = [setting_label(labels_of(runs[0].scenario), name) for name in runs[0].values]
    lines = [[*varied, *labels, "Gap"]]
    labels_by_reason: dict[str, list[str]] = {}
    for run, figures in zip(runs, outcomes, strict=True):
        own = cells.get(run.folder, {})
        gap = f"{figures['gap']:.3%}" if own else figures["status"]
        lines.append([*map(in_words, run.values.values()), *(own.get(label, "") for label in labels), gap])
        if not own:
            labels_by_reason.setdefault(figures["reason"], []).append(run.label)
    lacking = sum(map(len, labels_by_reason.values()))
    headline = f"{counted(len(runs), 'run')}{f', {lacking:,} with no plan' if lacking else ''}."
    return [headline, "", *table(lines, text_columns=len(runs[0].values)), *_reasons(labels_by_reason)]


def _cells(run: Run, figures: Mapping[str, Any], units: set[str | None], has_backups: bool) -> dict[str, str]:
    """By their columns' labels. The unit is in the label if all the runs have the same."""
    figures = {"objective": run.scenario.objective, **figures, **labels_of(run.scenario)}
    aim, unit = aim_of(figures), figures["distance_unit"]
    shared = unit if len(units) == 1 else None
    in_label, in_cell = f" ({shared})" if shared else "", f" {unit}" if unit and not shared else ""

    def text(key: str, in_words: Callable[[float], str], end: str = "") -> str:
        return "" if figures.get(key) is None else in_words(figures[key]) + end

    cells = {"Sites": text("open_count", readable)}
    if run.scenario.of_change:
        cells |= {"Closed": text("closed_count", readable), "Opened": text("opened_count", readable)}
    if aim == "worst-distance":
        cells[f"Longest link{in_label}"] = text("objective_value", readable, in_cell)
        cells[f"Today{in_label}"] = text("baseline_objective_value", readable, in_cell)
    elif aim in ("cost", "weighted-distance"):
        own = aim_unit(figures) if aim == "cost" or shared else ""
        cells[with_unit(aim_label(figures), own)] = text("total_cost", readable)
    by_first = has_backups and figures["first_covered_share"] is not None
    if aim == "coverage" or not by_first:
        cells["Covered, all links" if has_backups else "Covered"] = text("covered_share", percent)
    if by_first:
        cells["Covered, first links"] = text("first_covered_share", percent)
    today = "baseline_first_covered_share" if by_first and aim != "coverage" else "baseline_covered_share"
    cells |= {
        "Covered today": text(today, percent),
        "After worst loss": text("outage_covered_share", percent),
    }
    for distance, target in (run.scenario.service_level or {}).items():
        for start, name in (("", "Share"), ("baseline_", "Today")):
            if (share := figures.get(start + level_column(distance))) is not None:
                cells[f"{name} {within_words(figures, distance)}"] = level_text(share, target)
    for distance, target in (run.scenario.outage_service_level or {}).items():
        if (share := figures.get(f"outage_{level_column(distance)}")) is not None:
            cells[f"After a loss, {within_words(figures, distance)}"] = level_text(share, target)
    if shows_cost(figures):
        cells[money_label(figures, "Total cost")] = text("total_cost", readable)
        cells |= {money_label(figures, "Saving"): text("saving", readable)} if run.scenario.of_change else {}
    elif shows_cost(figures, "total_opening_cost"):
        cells[money_label(figures, "Opening cost")] = text("total_opening_cost", readable)
    return cells | {f"Mean {distance_word(shared)}{in_label}": text("mean_distance", readable, in_cell)}


def _reasons(labels_by_reason: Mapping[str, list[str]]) -> list[str]:
    lines = []
    for reason, (first, *others) in labels_by_reason.items():
        alike = f" and {counted(len(others), 'other run')}" if others else ""
        lines.append(f"{first}{alike}: {reason}")
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS - 1 :] = ["sweep.csv has the reasons of the other runs."]
    return ["", *lines] if lines else []
