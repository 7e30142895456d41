"""Inputs that were frames or downloads, saved as files so that a plan's scenario can be run again.

What is saved is the points as they were used, not the frame, which its owner may have changed since.
A GeoPackage keeps every number to the last bit and every id as text.
"""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from geoufl.export.cells import plain_table
from geoufl.export.gdal_writing import write_layer
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import PointSettings, QuestionSettings, Scenario
from geoufl.settings.source_values import is_download, is_frame, paths_of
from geoufl.tables import PlanTables, RoadsInput

DEMAND_FILE = "input-demand.gpkg"
SITES_FILE = "input-sites.gpkg"
BASELINE_FILE = "input-baseline-sites.gpkg"
MATRIX_FILE = "input-matrix.parquet"
TARIFF_FILE = "input-tariff.parquet"
SIZES_FILE = "input-sizes.parquet"

_LIMITS = ("capacity", "max_copies", "min_per_group", "max_per_group")
_OF_POINTS = ("redundancy", "rate")


def frame_files(settings: PointSettings) -> list[str]:
    sources = {DEMAND_FILE: settings.demand, SITES_FILE: settings.sites, MATRIX_FILE: settings.matrix}
    sources |= {} if _is_saved(settings.sites) else {BASELINE_FILE: settings.baseline_sites}
    sources |= {TARIFF_FILE: settings.tariff, SIZES_FILE: settings.sizes}
    return [name for name, source in sources.items() if _is_saved(source)]


def lists_baseline(settings: PointSettings) -> bool:
    """Whether today's sites are saved among the candidates, so that the saved scenario must name them."""
    if settings.is_greenfield:
        return bool(settings.baseline) and _is_saved(settings.demand)
    return settings.has_baseline and _is_saved(settings.sites)


def without_frames(scenario: Scenario, folder: Path, roads: RoadsInput | None) -> Scenario:
    """The scenario that reads the saved files in place of the frames."""
    changes: dict[str, Any] = {}
    if not isinstance(scenario.roads, Path):
        changes["roads"] = folder / roads.file_name if roads else None
    if any(map(is_download, (scenario.demand, scenario.sites, scenario.baseline_sites, scenario.roads))):
        changes |= {"overpass_url": None, "nominatim_url": None}
    if is_frame(scenario.matrix):
        changes |= {"matrix": folder / MATRIX_FILE, "matrix_layer": None, "matrix_encoding": None}
    if is_frame(scenario.tariff):
        changes |= {"tariff": folder / TARIFF_FILE, "tariff_layer": None, "tariff_encoding": None}
    if is_frame(scenario.sizes):
        changes |= {"sizes": folder / SIZES_FILE, "sizes_layer": None, "sizes_encoding": None}
    if _is_saved(scenario.demand):
        changes |= _reading("demand", folder / DEMAND_FILE, "demand_id") | {"weight": "weight"}
        changes |= {name: name for name in _OF_POINTS if isinstance(getattr(scenario, name), str)}
    if _is_saved(scenario.sites):
        changes |= _reading("sites", folder / SITES_FILE, "site_id")
        changes |= _site_columns(scenario) | {"must_open": None, "must_close": None}
        if set(_LIMITS) & set(changes):
            changes["sites_decimal"] = "point"  # A column that holds inf is saved as text.
        changes |= {name: None for name in SETTINGS if name.startswith("baseline_sites")}
    elif _is_saved(scenario.baseline_sites):
        changes |= _reading("baseline_sites", folder / BASELINE_FILE, "site_id")
        changes["baseline_sites_decimal"] = "point"
    return scenario.model_copy(update=changes)


def write_demand(path: Path, tables: PlanTables, settings: PointSettings) -> None:
    ours, own = np.split(tables.demand.columns.to_numpy(), [tables.demand_column_count])
    figures = ["weight", *(name for name in _OF_POINTS if name in ours)]
    demand = tables.demand[["demand_id", "name", *figures, *own]]
    if settings.is_greenfield:  # A column of the sites' figures, such as cost, gets back the name it gave up.
        of_sites = ("opening_cost", "closing_cost", "handling_cost", "sites_status", "sites_group", *_LIMITS)
        named = {str(getattr(settings, name)).casefold() for name in of_sites} - set(
            map(str.casefold, demand)
        )
        given_up = [name for name in own if name.startswith("input_") and name[6:].casefold() in named]
        demand = demand.rename(columns={name: name.removeprefix("input_") for name in given_up})
    _write(path, demand, tables.demand_locations)


def write_sites(path: Path, tables: PlanTables, settings: QuestionSettings) -> None:
    figures, own = _site_columns(settings).values(), tables.candidates.columns[tables.site_column_count :]
    sites = tables.candidates[["site_id", "name", *figures, *own]]
    _write(path, sites.fillna({name: np.inf for name in _LIMITS if name in figures}), tables.site_locations)


def write_baseline_sites(path: Path, tables: PlanTables, settings: QuestionSettings) -> None:
    """The figures go under the headers that the settings give, which the candidates' own file has too."""
    sites = tables.candidates[is_today := tables.candidates["change"].isin(("kept", "closed")).to_numpy()]
    figures = {
        getattr(settings, name) or name: sites[column].fillna(np.inf) if name in _LIMITS else sites[column]
        for name, column in _site_columns(settings).items()
    }
    taken = {header.casefold() for header in figures}
    own = [name for name in sites.columns[tables.site_column_count :] if name.casefold() not in taken]
    sites = pd.concat([sites[["site_id", "name", *own]], pd.DataFrame(figures)], axis=1)
    _write(path, sites.reset_index(drop=True), tables.site_locations[is_today])


def _site_columns(settings: QuestionSettings) -> dict[str, str]:
    """The settings that differ from site to site, each with its column among the plan's."""
    columns = {} if isinstance(settings.opening_cost, float) else {"opening_cost": "opening_cost"}
    columns |= {
        name: name
        for name in ("handling_cost", "closing_cost", *_LIMITS)
        if isinstance(getattr(settings, name), str)
    }
    columns |= {"sites_group": "group"} if settings.sites_group else {}
    return columns | ({"sites_status": "status"} if settings.has_status else {})


def write_matrix(path: Path, tables: PlanTables) -> None:
    assert tables.matrix_input is not None
    with path.open("wb") as stream:
        pq.write_table(plain_table(tables.matrix_input), stream)


def write_tariff(path: Path, tables: PlanTables) -> None:
    with path.open("wb") as stream:
        pq.write_table(plain_table(pd.DataFrame(tables.summary["tariff"], dtype=np.float64)), stream)


def write_sizes(path: Path, tables: PlanTables) -> None:
    sizes = pd.DataFrame(tables.summary["sizes"]).astype({"capacity": np.float64})
    with path.open("wb") as stream:
        pq.write_table(pa.Table.from_pandas(sizes.fillna({"capacity": np.inf})), stream)


def _is_saved(source: object) -> bool:
    return source is not None and not paths_of(source)


def _reading(role: str, path: Path, id_column: str) -> dict[str, Any]:
    described_the_frame = [
        name for name, setting in SETTINGS.items() if setting.group == "Reading" and name.startswith(role)
    ]
    return dict.fromkeys(described_the_frame) | {role: path, f"{role}_id": id_column, f"{role}_name": "name"}


def _write(path: Path, frame: pd.DataFrame, locations: Floats) -> None:
    shapes = gpd.GeoSeries.from_xy(*locations.T, crs="EPSG:4326")
    shapes[pd.isna(locations[:, 0])] = None
    write_layer(path, frame, shapes)
