"""A plan's folder: which files it holds, and what goes into each."""

import hashlib
import json
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.cartography.service_areas import service_areas
from geoufl.cartography.sides import Sides, coloured_sides
from geoufl.errors import InputError
from geoufl.export import frame_inputs, geojson_files
from geoufl.export.archive import ARCHIVE_FILE
from geoufl.export.csv_files import write_csv
from geoufl.export.geopackage import write_geopackage
from geoufl.export.great_circles import rounded
from geoufl.export.link_lines import flow_lines, link_lines
from geoufl.export.roads_input import write_roads
from geoufl.export.saved_plan import write_plan
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.scenario import TABLE_FORMATS, Scenario
from geoufl.settings.scenario_file import resolve, scenario_text
from geoufl.settings.source_values import is_download, sources_of
from geoufl.storage import staging
from geoufl.storage.checksums import GEOPACKAGE_FILE, checksum
from geoufl.storage.file_parts import files_of
from geoufl.storage.proof_file import PROOF_FILE, Proof
from geoufl.tables import LOCATION_COLUMNS, PlanTables, RoadsInput

# The formats that are made only on request, which a saved plan can gain or lose.
FOR_THE_BOARD = {"xlsx": "plan.xlsx", "png": "map.png"}
_FILES_OF_FORMAT = {
    "geojson": ("sites.geojson", "assignments.geojson"),
    "csv": ("sites.csv", "assignments.csv"),
    "gpkg": (GEOPACKAGE_FILE,),
    "map": ("map.html",),
    **{format: (name,) for format, name in FOR_THE_BOARD.items()},
}
_SUPPLY_FILES = {"geojson": ("supply.geojson", "flows.geojson"), "csv": ("supply.csv", "flows.csv")}


def check_folder(
    folder: Path,
    scenario: Scenario,
    roads: RoadsInput | None = None,
    placed: Collection[str] = (),
    *,
    has_skipped_rows: bool = False,
) -> None:
    """Raise now the InputError that saving there would raise after the work is done."""
    lists = _lists(has_skipped_rows=has_skipped_rows, has_unserved=scenario.unserved_cost is not None)
    if scenario.has_supply:
        lists += _supply_files(scenario, is_drawn=scenario.supply_matrix is None)
    with staging.claimed(folder):
        staging.check_folder(folder, *_names_and_inputs(folder, scenario, roads, placed, lists))


def write_folder(
    folder: Path,
    tables: PlanTables,
    scenario: Scenario,
    map_page: Callable[[Sides], str],
    picture: Callable[[Sides], bytes],
    progress: Progress,
) -> None:
    """Write the plan in place of any earlier one. `map_page` and `picture` are called if they are wanted."""
    with staging.claimed(folder):
        _write_files(folder, tables, scenario, map_page, picture, progress)


def _write_files(
    folder: Path,
    tables: PlanTables,
    scenario: Scenario,
    map_page: Callable[[Sides], str],
    picture: Callable[[Sides], bytes],
    progress: Progress,
) -> None:
    credits, roads = tables.summary["credits"], tables.travel.roads_input if tables.travel else None
    if not tables.has_locations:
        scenario = without_geography(scenario)
    placed = tables.matches
    if placed or any(map(is_download, scenario.point_sources)):
        # The saved points no longer tell where they came from.
        scenario = scenario.model_copy(update={"credits": tuple(credits)})
    if tables.output_crs and frame_inputs.DEMAND_FILE in frame_inputs.frame_files(scenario):
        # The demand is saved in WGS 84, so `input` would come to mean that.
        scenario = scenario.model_copy(update={"output_crs": tables.output_crs})
    if frame_inputs.lists_baseline(scenario):
        # The column that marked them may be saved under another name.
        scenario = scenario.model_copy(update={"baseline": tuple(tables.summary["baseline"]["open_sites"])})
    lists = _lists(has_skipped_rows=len(tables.skipped) > 0, has_unserved=bool(tables.is_unserved.any()))
    if tables.suppliers is not None:
        lists += _supply_files(scenario, is_drawn=tables.draws_supply)
    names, inputs = _names_and_inputs(folder, scenario, roads, placed, lists)
    summary = _encoded(json.dumps(tables.summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
    areas = cache(partial(service_areas, tables))
    sides = cache(lambda: coloured_sides(tables, areas()))
    writers: dict[str, staging.Writer] = {
        "sites.geojson": lambda path: geojson_files.write_points(path, *tables.open_sites(), credits),
        "assignments.geojson": lambda path: geojson_files.write_lines(
            path, tables.named_assignments, partial(link_lines, tables), credits, progress
        ),
        "sites.csv": lambda path: write_csv(
            path, _located(tables.candidates, tables.site_column_count, tables.site_locations)
        ),
        "assignments.csv": lambda path: write_csv(path, tables.named_assignments, progress),
        GEOPACKAGE_FILE: lambda path: write_geopackage(path, tables, areas(), sides(), progress),
        FOR_THE_BOARD["png"]: lambda path: path.write_bytes(picture(sides())),
        "map.html": lambda path: _write_text(path, map_page(sides())),
        FOR_THE_BOARD["xlsx"]: lambda path: _write_workbook(path, tables, scenario, progress),
        "skipped.csv": lambda path: write_csv(path, tables.skipped, progress),
        "unserved.csv": lambda path: write_csv(path, _unserved(tables), progress),
        frame_inputs.DEMAND_FILE: lambda path: frame_inputs.write_demand(path, tables, scenario),
        frame_inputs.AREA_FILE: lambda path: path.write_bytes(tables.area_input or b""),
        frame_inputs.ZONES_FILE: lambda path: path.write_bytes(tables.zones_input or b""),
        frame_inputs.SITES_FILE: lambda path: frame_inputs.write_sites(path, tables, scenario),
        frame_inputs.BASELINE_FILE: lambda path: frame_inputs.write_baseline_sites(path, tables, scenario),
        frame_inputs.MATRIX_FILE: lambda path: frame_inputs.write_matrix(path, tables),
        frame_inputs.SUPPLY_FILE: lambda path: frame_inputs.write_supply(path, tables, scenario),
        frame_inputs.SUPPLY_MATRIX_FILE: lambda path: frame_inputs.write_supply_matrix(path, tables),
        frame_inputs.TARIFF_FILE: lambda path: frame_inputs.write_tariff(path, tables),
        frame_inputs.SIZES_FILE: lambda path: frame_inputs.write_sizes(path, tables),
        "scenario.toml": lambda path: _write_text(path, _saved_scenario(scenario, folder, roads, placed)),
        ARCHIVE_FILE: lambda path: write_plan(
            path, tables, scenario, _saved_scenario(scenario, folder, roads, placed)
        ),
        PROOF_FILE: lambda path: _proof(tables, _checksums(path.parent, names, folder, summary)).write(path),
        "summary.json": lambda path: path.write_bytes(summary),
    }
    if tables.zones is not None:
        writers["zones.csv"] = partial(write_csv, frame=tables.zones)
    if roads:
        writers[roads.file_name] = partial(write_roads, roads=roads)
    for name, file in frame_inputs.places_files(scenario, placed).items():
        writers[file] = partial(frame_inputs.write_matches, matches=placed[name])
    writers |= _supply_writers(tables, progress)
    staging.replace_files(folder, {name: writers[name] for name in names}, inputs, progress)


def _write_workbook(path: Path, tables: PlanTables, scenario: Scenario, progress: Progress) -> None:
    from geoufl.export.workbook.plan_book import write_workbook  # Loads XlsxWriter.

    write_workbook(path, tables, scenario, progress)


def _supply_files(scenario: Scenario, *, is_drawn: bool) -> list[str]:
    formats = (scenario if is_drawn else without_geography(scenario)).formats
    return [name for chosen in formats for name in _SUPPLY_FILES.get(chosen, ())]


def _supply_writers(tables: PlanTables, progress: Progress) -> dict[str, staging.Writer]:
    suppliers, locations, flows = tables.suppliers, tables.supplier_locations, tables.flows
    if suppliers is None or flows is None:
        return {}
    credits = tables.summary["credits"]
    return {
        "supply.geojson": lambda path: geojson_files.write_points(path, suppliers, locations, credits),
        "flows.geojson": lambda path: geojson_files.write_lines(
            path, flows, partial(flow_lines, tables), credits, progress
        ),
        "supply.csv": lambda path: write_csv(
            path, _located(suppliers, tables.supplier_column_count, locations)
        ),
        "flows.csv": lambda path: write_csv(path, flows, progress),
    }


def without_geography(scenario: Scenario) -> Scenario:
    """The scenario with only the formats that need no locations."""
    formats = tuple(name for name in scenario.formats if name in TABLE_FORMATS)
    return scenario.model_copy(update={"formats": formats})


def input_paths(scenario: Scenario) -> list[Path]:
    given = (sources_of(value) for name, value in scenario if name not in ("out", "cache_dir"))
    named = [source for sources in given for source in sources if isinstance(source, Path)]
    return [part for path in named for part in (files_of(path) if path.exists() else [path])]


def _lists(*, has_skipped_rows: bool, has_unserved: bool) -> list[str]:
    """What a plan leaves out is listed whatever its formats."""
    return ["skipped.csv"] * has_skipped_rows + ["unserved.csv"] * has_unserved


def _names_and_inputs(
    folder: Path, scenario: Scenario, roads: RoadsInput | None, placed: Collection[str], lists: list[str]
) -> tuple[list[str], list[Path]]:
    """The files to write and those to leave alone. The summary comes last, to mark a complete plan."""
    names = [name for chosen in scenario.formats for name in _FILES_OF_FORMAT[chosen]]
    names += [*frame_inputs.frame_files(scenario), *frame_inputs.places_files(scenario, placed).values()]
    if roads:
        names.append(roads.file_name)
    names += ["zones.csv"] * (scenario.zones is not None and "csv" in scenario.formats)
    names += lists
    inputs = input_paths(scenario)
    if _holds_users_copy(folder, scenario, roads, placed):
        inputs.append(folder / "scenario.toml")
    else:
        names.append("scenario.toml")
    return [*names, ARCHIVE_FILE, PROOF_FILE, "summary.json"], inputs


def _checksums(written: Path, names: list[str], folder: Path, summary: bytes) -> dict[str, str]:
    """Of the files written before the proof, the summary that follows it, and a scenario that stays."""
    paths = {"scenario.toml": folder / "scenario.toml"}
    paths |= {name: written / name for name in names[: names.index(PROOF_FILE)]}
    found = {name: checksum(path) for name, path in paths.items()}
    return found | {"summary.json": hashlib.sha256(summary).hexdigest()}


def _proof(tables: PlanTables, files: dict[str, str]) -> Proof:
    links, open_sites = tables.assignments, np.flatnonzero(tables.candidates["open"])
    replaced = {f"{name}_lookup" for name in tables.matches}  # By the plan's own file of matches.
    proof = Proof(
        prices=tables.prices,
        drawn_candidates=tables.drawn_candidates,
        placed_sites=tables.site_locations[tables.given_site_count :].tolist(),
        open_sites=open_sites,
        copies=np.asarray(tables.site_figures.get("copies", tables.candidates["open"]))[open_sites],
        sizes=tables.candidates["size"].take(open_sites).tolist() if "sizes" in tables.summary else [],
        link_points=tables.link_points,
        link_sites=tables.link_sites,
        link_ranks=np.asarray(links.get("rank", np.ones(len(links)))),
        link_weights=links["weight"].to_numpy(),
        link_distances=links["distance"].to_numpy(),
        lower_bound=tables.summary["lower_bound"],
        price_bound=tables.summary["price_bound"],
        objective_bound=tables.summary.get("objective_bound"),
        interrupted=tables.summary["interrupted"],
        inputs={name: parts for name, parts in tables.input_checksums.items() if name not in replaced},
        files=files,
        rule_prices={setting: prices.tolist() for setting, prices in tables.rule_prices.items()},
    )
    if (flows := tables.flows) is None:
        return proof
    return replace(
        proof,
        flow_suppliers=tables.flow_suppliers,
        flow_sites=tables.flow_sites,
        flow_products=flows["product"].to_numpy(np.str_),
        flow_weights=flows["weight"].to_numpy(),
        flow_distances=flows["distance"].to_numpy(),
    )


def _holds_users_copy(
    folder: Path, scenario: Scenario, roads: RoadsInput | None, placed: Collection[str]
) -> bool:
    """Whether the folder's scenario.toml is the user's own work, and already says what ours would."""
    path = folder / "scenario.toml"
    try:
        if not path.is_file() or staging.is_ours(path):
            return False
        return scenario_text(resolve(path, {}), folder) == _saved_scenario(scenario, folder, roads, placed)
    except (InputError, OSError):
        return False


def _saved_scenario(
    scenario: Scenario, folder: Path, roads: RoadsInput | None, placed: Collection[str]
) -> str:
    return scenario_text(frame_inputs.without_frames(scenario, folder, roads, placed), folder)


def _unserved(tables: PlanTables) -> pd.DataFrame:
    rows = tables.is_unserved
    demand = tables.demand[rows].reset_index(drop=True)
    return _located(demand, tables.demand_column_count, tables.demand_locations[rows])


def _located(frame: pd.DataFrame, ours: int, locations: Floats) -> pd.DataFrame:
    """The frame with the locations between our columns and the user's."""
    located = pd.DataFrame(rounded(locations), columns=list(LOCATION_COLUMNS))
    return pd.concat([frame.iloc[:, :ours], located, frame.iloc[:, ours:]], axis=1)


def _write_text(path: Path, text: str) -> None:
    path.write_bytes(_encoded(text))


def _encoded(text: str) -> bytes:
    # A file's name that is not valid Unicode can reach a warning.
    return text.encode(errors="backslashreplace")
