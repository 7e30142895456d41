"""A plan and its scenario into the folder's archive, and out again."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geoufl.errors import InputError
from geoufl.export.archive import ARCHIVE_FILE, read_archive, write_archive
from geoufl.format_versions import SUMMARY_VERSION, check_version
from geoufl.messages.plan_figures import money_terms
from geoufl.settings.scenario import Scenario
from geoufl.settings.scenario_file import scenario_from_text
from geoufl.settings.source_values import paths_of
from geoufl.storage import staging
from geoufl.tables import PlanTables

SWEEP_RECORD = "sweep.json"


def write_plan(path: Path, tables: PlanTables, scenario: Scenario, saved_scenario: str) -> None:
    """Roads that were not a file already lie beside `path`, and are not stored twice."""
    if tables.travel and (roads := tables.travel.roads_input):
        digest = hashlib.sha256((path.parent / roads.file_name).read_bytes()).hexdigest()
        tables = _with_roads_content(tables, digest)
    replaced = {f"{name}_lookup" for name in tables.matches}
    files = [name for name, value in scenario if paths_of(value) and name not in replaced]
    write_archive(path, {"scenario": saved_scenario, "file_settings": files, "tables": tables})


def read_plan(folder: Path) -> tuple[PlanTables, Scenario]:
    with staging.settled(folder):
        with _undamaged(needed_file(folder, "summary.json")) as path:
            check_version(path, json.loads(path.read_bytes())["format_version"], SUMMARY_VERSION)
        with _undamaged(needed_file(folder, ARCHIVE_FILE)) as path:
            stored = read_archive(path)
            tables = stored["tables"]
            if not isinstance(tables, PlanTables):
                raise ValueError("it holds no tables")
            scenario = scenario_from_text(stored["scenario"], path)
            # What was a frame or a download is written afresh from the tables by the next save.
            paths = {name for name, value in scenario if paths_of(value)}
            frames = {name: pd.DataFrame() for name in paths - set(stored["file_settings"])}
        if tables.travel and (roads := tables.travel.roads_input):
            with _undamaged(folder / roads.file_name) as path:
                if hashlib.sha256(content := path.read_bytes()).hexdigest() != roads.content:
                    raise ValueError("it has changed since the plan was saved")
            tables = _with_roads_content(tables, content)
    if not tables.terms:  # Release 0.1.0 stored none.
        has_rent = bool(tables.candidates["opening_cost"].any())
        tables = replace(tables, terms=money_terms(dict(scenario), has_rent))
    return tables, scenario.model_copy(update=frames)


def _with_roads_content(tables: PlanTables, content: Any) -> PlanTables:
    travel: Any = tables.travel
    return replace(tables, travel=replace(travel, roads_input=travel.roads_input._replace(content=content)))


def needed_file(folder: Path, name: str) -> Path:
    """Raises InputError if the folder lacks this file, which every plan has."""
    if (folder / name).is_file():
        return folder / name
    if (folder / SWEEP_RECORD).is_file():
        example = min((f", such as {path.parent}" for path in folder.glob(f"*/{name}")), default="")
        raise InputError(
            f"{folder} holds a sweep, not one plan. Name the folder of one of its runs{example}."
        )
    raise InputError(f"{folder} holds no plan: it has no {name}. Name a folder that geoufl plan wrote.")


@contextmanager
def _undamaged(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or cannot be read ({error!s:.100}). Copy the folder again, or make the plan "
            "again from its scenario.toml."
        ) from None
