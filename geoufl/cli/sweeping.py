"""The work and the report of `geoufl sweep`."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geoufl.cli.progress import shown_progress
from geoufl.cli.reports import counted
from geoufl.cli.terminal import say, say_json, table, tell, warn
from geoufl.errors import began_with_ctrl_c
from geoufl.sweeps.grid import Run, runs_of
from geoufl.sweeps.running import make_sweep
from geoufl.sweeps.values import from_flags, in_words
from geoufl.wording import readable

_DEFAULT_OUT = Path("geoufl-sweep")
_FIGURES = {
    "open_count": "Sites",
    "objective_value": "Objective",
    "total_cost": "Total cost",
    "mean_distance": "Mean distance",
}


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
        say_json({"format_version": 1, "runs": plain, "warnings": result.warnings})
    else:
        say(*_report(runs, result.runs))
    return out, "map" in runs[0].scenario.formats and result._has_map


def _report(runs: Sequence[Run], rows: pd.DataFrame) -> list[str]:
    figures = {key: label for key, label in _FIGURES.items() if key in rows}
    lines, reasons = [[*runs[0].values, *figures.values(), "Gap"]], []
    for run, row in zip(runs, rows.to_dict("records"), strict=True):
        cells = ["" if pd.isna(row[key]) else readable(row[key]) for key in figures]
        gap = row["status"] if pd.isna(row["gap"]) else f"{row['gap']:.3%}"
        lines.append([*map(in_words, run.values.values()), *cells, gap])
        reasons += [f"{run.label}: {row['reason']}"] if row["reason"] else []
    headline = f"{counted(len(runs), 'run')}{f', {len(reasons):,} with no plan' if reasons else ''}."
    return [
        headline,
        "",
        *table(lines, text_columns=len(runs[0].values)),
        *([""] if reasons else []),
        *reasons,
    ]
