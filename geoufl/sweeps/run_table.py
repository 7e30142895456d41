"""What came of a run, and the table of them all."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from geoufl.result import Plan
from geoufl.sweeps.grid import Run
from geoufl.sweeps.varied_values import in_words

_FIGURES = ("total_cost", "lower_bound", "gap", "open_count", "open_sites", "mean_distance", "distance_unit")
_OF_OTHER_OBJECTIVES = ("objective_value", "objective_bound")
_WITHIN = ("covered_share", "first_covered_share", "outage_covered_share", "outage_site")
_SUPPLY = ("total_supply_cost", "mean_supply_distance")
_TODAY = ("objective_value", "covered_share", "first_covered_share", *_SUPPLY)


class Outcome(NamedTuple):
    figures: dict[str, Any]
    """Its cells in the table of runs, its `warnings`, its plan's terms, and whether it `has_locations`."""
    fingerprint: str | None
    plan: Callable[[], Plan] | None
    """Gives the plan, from memory or from its folder. None if there is none."""

    def in_memory(self) -> "Outcome":
        return self if self.plan is None else solved(self.plan(), self.fingerprint)


def solved(plan: Plan, fingerprint: str | None) -> Outcome:
    summary, ids = plan.summary, plan.open_sites
    figures = figures_of(summary) | plan._tables.terms
    figures |= {"open_count": len(ids), "open_sites": ",".join(ids), "status": "solved"}
    figures["has_locations"] = plan._tables.has_locations
    return Outcome(figures, fingerprint, lambda: plan)


def figures_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    names = (*_FIGURES, *_OF_OTHER_OBJECTIVES, *_WITHIN, *_SUPPLY, "total_opening_cost", "warnings")
    figures = {name: summary.get(name) for name in names}
    if "open_suppliers" in summary:
        figures["open_suppliers"] = ",".join(summary["open_suppliers"])
    if today := summary.get("baseline"):
        figures |= {"closed_count": len(today["closed"]), "opened_count": len(today["opened"])}
        figures["saving"] = today["saving"]
    for start, network in (("", summary), ("baseline_", summary.get("baseline", {}))):
        for level in network.get("service_levels", ()):
            figures[start + level_column(level["distance"])] = level["share"]
        for level in network.get("outage_service_levels", ()):
            figures[f"{start}outage_{level_column(level['distance'])}"] = level["share"]
    return figures | {f"baseline_{name}": summary.get("baseline", {}).get(name) for name in _TODAY}


def level_column(distance: float) -> str:
    return f"share_within_{in_words(distance)}"


def infeasible(reason: str, fingerprint: str | None) -> Outcome:
    return Outcome({"status": "infeasible", "reason": reason, "warnings": []}, fingerprint, None)


def table_of(runs: Sequence[Run], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row for each of the runs that has an outcome under its folder's name."""
    others = [*_OF_OTHER_OBJECTIVES] if any(run.scenario.objective != "cost" for run in runs) else []
    others += _WITHIN if any(run.scenario.within is not None for run in runs) else ()
    levels = [*map(level_column, sorted({at for run in runs for at in run.scenario.service_level or ()}))]
    after_loss = sorted({at for run in runs for at in run.scenario.outage_service_level or ()})
    levels += [f"outage_{level_column(at)}" for at in after_loss]
    others += levels
    others += (*_SUPPLY, "open_suppliers") if any(run.scenario.has_supply for run in runs) else ()
    if any(run.scenario.has_baseline for run in runs):
        others += [f"baseline_{name}" for name in (*_TODAY, *levels) if name in others]
    if any(run.scenario.of_change for run in runs):
        others += ["closed_count", "opened_count", "saving"]
    rows = [
        run.values | outcome.figures | {"folder": run.folder if outcome.plan else None}
        for run in runs
        if (outcome := outcomes.get(run.folder))
    ]
    table = pd.DataFrame(rows, columns=[*runs[0].values, *_FIGURES, *others, "status", "reason", "folder"])
    kinds = dict.fromkeys((*_FIGURES, *others), "float64")
    kinds |= {name: "Int64" for name in kinds if name.endswith("_count")}
    texts = dict.fromkeys(("open_sites", "distance_unit", "reason", "folder"), "")
    texts |= {name: "" for name in ("outage_site", "open_suppliers") if name in others}
    return table.astype(kinds | dict.fromkeys(texts, "object")).fillna(texts)


def warnings_of(outcomes: Iterable[Outcome]) -> list[str]:
    return list(dict.fromkeys(warning for outcome in outcomes for warning in outcome.figures["warnings"]))
