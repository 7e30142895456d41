"""A sweep, as Python users hold it."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from geoufl.errors import InputError
from geoufl.messages.wording import counted
from geoufl.result import Plan
from geoufl.settings.scenario_file import resolve
from geoufl.storage import staging
from geoufl.sweeps.grid import Run
from geoufl.sweeps.run_table import Outcome, table_of, warnings_of
from geoufl.sweeps.sweep_folder import SweepFolder
from geoufl.tables import SweepTables

if TYPE_CHECKING:
    import folium

_Item = TypeVar("_Item")


class Sweep:
    """A plan for each combination of the varied settings. Made by `geoufl.sweep`."""

    def __init__(self, runs: Sequence[Run], outcomes: Mapping[str, Outcome], plan_maps: bool) -> None:
        self._runs, self._plan_maps = runs, plan_maps
        self._outcomes = {run.folder: outcomes[run.folder] for run in runs}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The rows of sweep.csv."""
        return table_of(self._runs, self._outcomes)

    @property
    def plans(self) -> Sequence[Plan | None]:
        """For each row of `runs`; None where it is infeasible. With `out`, each is read when asked for."""
        return _OnDemand(list(self._outcomes.values()), lambda plan: plan)

    @property
    def warnings(self) -> list[str]:
        """Those of all the plans, each once."""
        return warnings_of(self._outcomes.values())

    def map(self) -> "folium.Map":
        """A new Folium map, with the trade-off curve and a slider over the runs."""
        if not self._has_map:
            raise InputError("This sweep has no map: no run has a plan, or its points have no locations.")
        from geoufl.maps import draw_sweep  # Folium is slow to import.

        scenario = self._runs[0].scenario
        return draw_sweep(self._tables(), title=scenario.title, tiles=scenario.tiles)

    def _tables(self) -> SweepTables:
        plans = _OnDemand(list(self._outcomes.values()), lambda plan: plan._tables)
        return SweepTables(tuple(self._runs[0].values), table_of(self._runs, self._outcomes), plans)

    def _write_workbook(self, path: Path) -> None:
        from geoufl.export.workbook.sweep_book import write_sweep_workbook  # Loads XlsxWriter.

        write_sweep_workbook(path, self._tables(), self._runs[0].scenario.title)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the sweep into the folder, in place of an earlier one, and return its full path."""
        path = resolve(None, {"out": folder}).out
        if path is None:
            raise InputError('save needs a folder, as in sweep.save("out").')
        fingerprints = [outcome.fingerprint for outcome in self._outcomes.values()]
        with staging.claimed(path):
            kept = SweepFolder(path, self._runs, fingerprints, self._plan_maps, self._outcomes)
            missing = [run for run in self._runs if run.folder not in kept.outcomes]
            for run in missing:  # Their plans may be read from the very folders that are about to go.
                self._outcomes[run.folder] = self._outcomes[run.folder].in_memory()
            for run in missing:
                kept.add(run, self._outcomes[run.folder])
            self._finish(kept)
        return path

    def _finish(self, kept: SweepFolder) -> None:
        is_drawn = "map" in self._runs[0].scenario.formats and self._has_map
        workbook = self._write_workbook if "xlsx" in self._runs[0].scenario.formats else None
        kept.finish((lambda: self.map().get_root().render()) if is_drawn else None, workbook)

    @property
    def _has_map(self) -> bool:
        located = [each.figures["has_locations"] for each in self._outcomes.values() if each.plan]
        return bool(located) and all(located)

    def __repr__(self) -> str:
        lacking = sum(outcome.plan is None for outcome in self._outcomes.values())
        runs = f"{counted(len(self._runs), 'run')} over {', '.join(self._runs[0].values)}"
        return f"<Sweep: {runs}{f', {lacking:,} infeasible' if lacking else ''}>"

    def _repr_html_(self) -> str:
        return self.map()._repr_html_() if self._has_map else self.runs.to_html()


class _OnDemand(Sequence[_Item | None]):
    def __init__(self, outcomes: list[Outcome], part: Callable[[Plan], _Item]) -> None:
        self._outcomes, self._part = outcomes, part

    def __len__(self) -> int:
        return len(self._outcomes)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return _OnDemand(self._outcomes[position], self._part)
        plan = self._outcomes[position].plan
        return None if plan is None else self._part(plan())

    def __repr__(self) -> str:
        return f"<The plans of {counted(len(self), 'run')}>"
