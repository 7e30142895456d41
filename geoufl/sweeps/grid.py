"""From the settings and what is varied to the runs of a sweep, each with a scenario that has been checked."""

import math
import os
import re
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

from geoufl.errors import InputError
from geoufl.pipeline.read import with_network
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import NO_BEARING, Scenario
from geoufl.settings.scenario_file import refuse_incomplete, resolve
from geoufl.storage.locking import fingerprint
from geoufl.sweeps.varied_values import MOST_RUNS, in_words, one_by_one, shown

# Leaves room for the folder and a plan's files in the 260 letters of a Windows path.
_LONGEST_NAME = 60


class Run(NamedTuple):
    """All that one plan is made from."""

    values: dict[str, Any]
    """Of the varied settings."""
    scenario: Scenario

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={in_words(value)}" for key, value in self.values.items())

    @property
    def folder(self) -> str:
        """The same in any sweep, and unlike any other run's even on a disk that ignores case."""
        name = "_".join(f"{key}-{in_words(value)}" for key, value in self.values.items())
        plain = re.sub(r"[^a-z0-9_.-]+", "-", name.lower())[:_LONGEST_NAME].rstrip(".-")
        return name if plain == name else f"{plain}-{fingerprint(self.label)[:8]}"


def runs_of(file: str | os.PathLike[str] | None, settings: Mapping[str, Any], vary: Any) -> list[Run]:
    """One for each combination, the last setting changing fastest. Varied values override the file's."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            'Nothing is varied. Name a setting and its values: --vary count=1..12, or vary={"count": [2, 3]}.'
        )
    resolve(None, dict.fromkeys(vary))  # Refuses what is not a setting.
    axes = {key: _axis(key, given, settings) for key, given in vary.items()}
    if math.prod(map(len, axes.values())) > MOST_RUNS:
        raise InputError(f"That makes over {MOST_RUNS:,} runs. Give fewer values, or a step: 100..500:50.")
    runs: dict[str, Run] = {}
    for combination in product(*axes.values()):
        given = dict(zip(axes, combination, strict=True))
        scenario = resolve(file, {**settings, **given})
        refuse_incomplete(scenario)
        values = {key: shown(value, getattr(scenario, key)) for key, value in given.items()}
        run = Run(values, with_network(scenario))
        if runs.setdefault(run.folder, run) is not run:
            raise InputError(f"The run {run.label} is asked for twice. Give each value once.")
    return list(runs.values())


def _axis(key: str, given: Any, settings: Mapping[str, Any]) -> list[Any]:
    if SETTINGS[key].group == "Output" or key in NO_BEARING:
        raise InputError(f"{key} does not change the plan, so it cannot be varied. Give it one value.")
    if settings.get(key) is not None:
        raise InputError(f"{key} is both set and varied. Give only one of the two.")
    return one_by_one(key, given)
