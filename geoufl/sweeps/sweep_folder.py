"""A sweep's folder: its table, its map, a folder for each plan, and the record by which it is resumed."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from geoufl.errors import InputError
from geoufl.export.archive import ARCHIVE_FILE
from geoufl.export.csv_files import write_csv
from geoufl.export.plan_folder import FOR_THE_BOARD, check_folder, input_paths
from geoufl.export.saved_plan import SWEEP_RECORD
from geoufl.format_versions import check_version
from geoufl.messages.units import LABELS, labels_of, relabelled
from geoufl.result import Plan
from geoufl.settings.scenario import Scenario
from geoufl.storage import staging
from geoufl.storage.swapping import is_unchanged
from geoufl.sweeps.grid import Run
from geoufl.sweeps.run_table import Outcome, figures_of, solved, table_of

FORMAT_VERSION = 1
_TABLE, _MAP, _WORKBOOK = "sweep.csv", "map.html", "sweep.xlsx"


class SweepFolder:
    """For use while the folder is claimed. Nothing in it changes until the first outcome is added."""

    def __init__(
        self,
        path: Path,
        runs: Sequence[Run],
        fingerprints: Sequence[str | None],
        plan_maps: bool,
        wanted: Mapping[str, Outcome] | None = None,
    ) -> None:
        """With `wanted`, an earlier plan is kept only if it is that very plan, and not just as good."""
        self._path, self._runs, self._plan_maps = path, runs, plan_maps
        self._inputs = list({each for run in runs for each in input_paths(run.scenario)})
        if staging.is_ours(path / "summary.json"):
            raise InputError(f"{path} holds a single plan. Give the sweep another folder with --out.")
        formats = runs[0].scenario.formats
        further = [_MAP] * ("map" in formats) + [_WORKBOOK] * ("xlsx" in formats)
        staging.check_folder(path, [_TABLE, SWEEP_RECORD, *further], self._inputs)
        earlier, had_plan_maps = _read_record(path / SWEEP_RECORD)
        self._entries = {
            run.folder: entry
            for run, fingerprint in zip(runs, fingerprints, strict=True)
            if (entry := earlier.get(run.folder))
            and fingerprint is not None
            and (entry["fingerprint"], had_plan_maps) == (fingerprint, plan_maps)
            and (wanted is None or entry["figures"] == wanted[run.folder].figures)
            # A saved plan can take other labels. A refusal has only its words.
            and ((wanted is None and entry["files"]) or _is_as_asked(entry, run))
            and all(is_unchanged(path / run.folder / name, sha) for name, sha in entry["files"].items())
        }
        for name, entry in self._entries.items():
            if entry["files"] and "covered_share" not in entry["figures"]:  # Saved when the table had fewer.
                summary = json.loads((path / name / "summary.json").read_bytes())
                entry["figures"] = figures_of(summary) | entry["figures"]
        # Only what is really in the folder is ever removed, whatever the record says.
        present = [each for each in path.iterdir() if each.is_dir() and not each.is_symlink()]
        ours = {*earlier, *(run.folder for run in runs)} - set(self._entries)
        self._stale: list[Path] | None = [each for each in present if each.name in ours]
        for folder in self._stale:
            staging.refuse_open_files(folder, self._inputs)
        for run in runs:
            if run.folder not in self._entries and (path / run.folder).exists():
                check_folder(path / run.folder, self._as_saved(run.scenario))

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """Of the runs that are done, by their folders' names."""
        return {
            name: Outcome(
                entry["figures"],
                entry["fingerprint"],
                partial(_load, self._path / name, entry["files"][ARCHIVE_FILE]) if entry["files"] else None,
            )
            for name, entry in self._entries.items()
        }

    def add(self, run: Run, outcome: Outcome) -> None:
        plan, folder = outcome.plan() if outcome.plan else None, self._path / run.folder
        if self._stale is not None:
            self._begin()
        if plan is not None:
            Plan(plan._with_what_ifs(), self._as_saved(plan._scenario, run.scenario)).save(folder)
        files = staging.recorded(folder) if plan else {}
        self._entries[run.folder] = {
            "fingerprint": outcome.fingerprint,
            "figures": outcome.figures,
            "files": files,
            "labels": labels_of(run.scenario),
        }
        self._write({})

    def refresh(self) -> None:
        """Write again, with no solving, the plans that were saved with other labels or formats."""
        for run in self._runs:
            if (entry := self._entries.get(run.folder)) and not _is_as_asked(entry, run):
                plan, labels = Plan.load(self._path / run.folder), labels_of(run.scenario)
                tables = replace(plan._tables, summary=relabelled(plan._tables.summary, labels))
                scenario = plan._scenario.model_copy(update=dict.fromkeys(LABELS) | labels)
                self.add(run, solved(Plan(tables, scenario), entry["fingerprint"]))

    def finish(self, map_page: Callable[[], str] | None, workbook: staging.Writer | None) -> None:
        self._remove_stale()
        page = map_page().encode(errors="backslashreplace") if map_page else None
        further: dict[str, staging.Writer] = {_WORKBOOK: workbook} if workbook else {}
        self._write(further | ({_MAP: lambda path: path.write_bytes(page)} if page else {}))

    def _begin(self) -> None:
        """The record names each plan's folder before it is written, so that no kill leaves one unknown."""
        self._remove_stale()
        self._write({})

    def _remove_stale(self) -> None:
        for folder in self._stale or ():
            staging.remove_files(folder, self._inputs)
        self._stale = None

    def _as_saved(self, scenario: Scenario, asked: Scenario | None = None) -> Scenario:
        formats = tuple(name for name in (asked or scenario).formats if name != "map")
        return scenario.model_copy(update={"formats": formats + ("map",) * self._plan_maps})

    def _write(self, further: Mapping[str, staging.Writer]) -> None:
        record = {
            "format_version": FORMAT_VERSION,
            "plan_maps": self._plan_maps,
            "runs": {run.folder: self._entries.get(run.folder) for run in self._runs},
        }
        writers: dict[str, staging.Writer] = {
            _TABLE: lambda path: write_csv(path, table_of(self._runs, self.outcomes)),
            **further,
            SWEEP_RECORD: lambda path: path.write_bytes(json.dumps(record, indent=2).encode() + b"\n"),
        }
        staging.replace_files(self._path, writers, self._inputs)


def _is_as_asked(entry: Mapping[str, Any], run: Run) -> bool:
    """Whether it has the labels that the run asks for, and a workbook and a picture just if it asks."""
    files, formats = entry["files"], run.scenario.formats
    if files and any((name in files) != (format in formats) for format, name in FOR_THE_BOARD.items()):
        return False
    return bool(entry.get("labels", {}) == labels_of(run.scenario))


def _read_record(path: Path) -> tuple[dict[str, Any], bool]:
    """The earlier sweep's runs, with None for each that was not done, and whether its plans have maps."""
    if not path.exists():
        return {}, False
    with suppress(ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes())
        check_version(path, record["format_version"], FORMAT_VERSION)
        return dict(record["runs"]), record["plan_maps"]
    raise InputError(f"{path} is damaged. Remove the earlier sweep, or choose another folder with --out.")


def _load(folder: Path, checksum: str) -> Plan:
    if not is_unchanged(folder / ARCHIVE_FILE, checksum):
        raise InputError(f"{folder} no longer holds this sweep's plan. Run the sweep again.")
    return Plan.load(folder)
