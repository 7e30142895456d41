"""What one run may take over from another. Any setting not sorted here has the inputs read again."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from geoufl.inputs.fields.groups import UNLIMITED
from geoufl.inputs.points import Points
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import MetricSettings, QuestionSettings, RoadSettings, Scenario, SearchSettings
from geoufl.solvers.options import GREEDY_SOLVERS
from geoufl.sweeps.grid import Run

# With no sites given, these also decide which candidates are drawn.
_OF_THE_DRAW = {"max_distance", "seed"}
# Only the solver hears of these: those of the question can name no column and no site.
_OF_THE_SOLVING = {
    *SearchSettings.model_fields,
    "service_level",
    "outage_service_level",
    *(name for name in QuestionSettings.model_fields if SETTINGS[name].is_plain),
} - _OF_THE_DRAW
_OF_THE_MEASURING = {*MetricSettings.model_fields, *RoadSettings.model_fields, "max_candidates"}
# A column has to be read. A number is the same for every row, and cannot make a row unusable.
_NUMBER_OR_COLUMN = (
    "opening_cost",
    "closing_cost",
    "rate",
    "handling_cost",
    "capacity",
    "min_load",
    "max_copies",
    "redundancy",
    "supply_price",
    "supply_capacity",
    "supply_opening_cost",
    *UNLIMITED,
)
# The sign with which each sorts so that plans get smaller: closing a site upsets the others less than
# opening one, and the short rows come first.
_SHRINKING = {"opening_cost": 1, "rate": -1, "max_count": -1, "count": -1, "budget": -1, "add": -1}
_SHRINKING |= {"min_per_group": -1, "max_per_group": -1}
# A fresh start takes about three warm ones. Shorter chains would spread wider, but slow a single machine.
_LONGEST_CHAIN = 8

Key = tuple[tuple[str, Any], ...]


def reading_key(run: Run) -> Key:
    """Runs of one sweep that have the same key have the same inputs, but for `with_numbers`."""
    # A supply matrix's cells are converted to the plan's unit as they are read.
    of_measuring = _OF_THE_MEASURING - (set() if run.scenario.supply_matrix is None else {"unit", "metric"})
    return _key(run, _OF_THE_SOLVING | _OF_THE_DRAW | of_measuring)


def measuring_key(run: Run) -> Key:
    """Likewise the same points, sites and distances."""
    return _key(run, _OF_THE_SOLVING | (set() if run.scenario.is_greenfield else _OF_THE_DRAW))


def with_numbers(points: Points, scenario: Scenario) -> Points:
    """The points with the scenario's own figure wherever it gives one for all of them."""
    numbers = {
        name: np.full(len(points), value, np.float64)
        for name in _NUMBER_OR_COLUMN
        if name in points.numbers and isinstance(value := getattr(scenario, name), int | float)
    }
    return replace(points, numbers=points.numbers | numbers)


def chains(runs: Iterable[Run]) -> list[list[Run]]:
    """Runs that share their distances, a few at a time, in the order that suits a warm start.

    Those that share their inputs follow each other, but no chain needs anything from another. The cuts depend
    on the runs alone, so the plans are the same on one machine and on any number of workers.
    """
    grouped: dict[Key, dict[Key, list[Run]]] = {}
    for run in runs:
        grouped.setdefault(reading_key(run), {}).setdefault(measuring_key(run), []).append(run)
    groups = [sorted(group, key=_place) for alike in grouped.values() for group in alike.values()]
    return [chain for group in groups for chain in _cut(group)]


def _cut(runs: list[Run]) -> list[list[Run]]:
    warm = [run for run in runs if _can_start_warm(run.scenario)]
    count = -(-len(warm) // _LONGEST_CHAIN)
    ends = [len(warm) * chain // max(count, 1) for chain in range(count + 1)]
    alone = [[run] for run in runs if not _can_start_warm(run.scenario)]
    return alone + [warm[first:last] for first, last in pairwise(ends)]


def _can_start_warm(scenario: Scenario) -> bool:
    return (
        scenario.solver not in GREEDY_SOLVERS
        and scenario.objective != "worst-distance"
        and scenario.capacity in (None, np.inf)
        and scenario.supply_capacity in (None, np.inf)
        and not scenario.supply_opening_cost
        and not scenario.min_load
        and scenario.sizes is None
        and scenario.redundancy in (None, 1)
    )


def _key(run: Run, ignored: Collection[str]) -> Key:
    values = {name: getattr(run.scenario, name) for name in run.values if name not in ignored}
    return tuple(
        (name, value)
        for name, value in values.items()
        if not (name in _NUMBER_OR_COLUMN and isinstance(value, int | float))
        or (name == "min_per_group" and run.scenario.is_greenfield)  # The draw goes by the figure as read.
    )


def _place(run: Run) -> tuple[str, list[float]]:
    sized = {name: run.values[name] for name in _SHRINKING if isinstance(run.values.get(name), int | float)}
    others = [value for name, value in run.values.items() if name not in sized]
    return repr(others), [_SHRINKING[name] * value for name, value in sized.items()]
