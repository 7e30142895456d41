"""Inputs that were frames or downloads, saved as files so that a plan's scenario can be run again.

What is saved is the points as they were used, not the frame, which its owner may have changed since.
A GeoPackage keeps every number to the last bit and every id as text.
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from geoufl.export.cells import plain_table
from geoufl.export.gdal_writing import write_layer
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.matrix.supply import PLANS_SITE_IDS
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import (
    OF_ORDER_LINES,
    SUPPLY_FIGURES,
    FileSettings,
    PointSettings,
    QuestionSettings,
    Scenario,
)
from geoufl.settings.source_values import KEPT_PLACES, is_download, is_frame, paths_of
from geoufl.tables import PlanTables, RoadsInput

DEMAND_FILE = "input-demand.gpkg"
AREA_FILE = "input-demand-area.parquet"
ZONES_FILE = "input-zones.parquet"
SITES_FILE = "input-sites.gpkg"
BASELINE_FILE = "input-baseline-sites.gpkg"
MATRIX_FILE = "input-matrix.parquet"
SUPPLY_FILE = "input-supply.gpkg"
SUPPLY_MATRIX_FILE = "input-supply-matrix.parquet"
TARIFF_FILE = "input-tariff.parquet"
SIZES_FILE = "input-sizes.parquet"

_LIMITS = ("capacity", "max_copies", "min_per_group", "max_per_group")
_OF_POINTS = ("redundancy", "rate", "product")


def frame_files(settings: PointSettings) -> list[str]:
    sources = {DEMAND_FILE: settings.demand, SITES_FILE: settings.sites, MATRIX_FILE: settings.matrix}
    sources |= {} if _is_saved(settings.sites) else {BASELINE_FILE: settings.baseline_sites}
    sources |= {} if _is_saved(settings.demand) else {AREA_FILE: settings.demand_area}
    sources |= {ZONES_FILE: settings.zones} if is_frame(settings.zones) else {}
    sources |= {TARIFF_FILE: settings.tariff, SIZES_FILE: settings.sizes}
    sources |= {SUPPLY_FILE: _supply_source(settings), SUPPLY_MATRIX_FILE: settings.supply_matrix}
    return [name for name, source in sources.items() if _is_saved(source)]


def _supply_source(settings: PointSettings) -> object:
    return settings.supply_matrix if settings.supply is None else settings.supply


def lists_baseline(settings: PointSettings) -> bool:
    """Whether today's sites are saved among the candidates, so that the saved scenario must name them."""
    if settings.is_greenfield:
        return bool(settings.baseline) and _is_saved(settings.demand)
    return settings.has_baseline and _is_saved(settings.sites)


def places_files(settings: PointSettings, placed: Collection[str]) -> dict[str, str]:
    """For each input that the gazetteer placed, the file of its matches. Saved points need none."""
    sources = {name: getattr(settings, name) for name in placed}
    if _is_saved(settings.sites):
        sources.pop("baseline_sites", None)
    return {
        name: f"input-{name.replace('_', '-')}{KEPT_PLACES}"
        for name, source in sources.items()
        if not _is_saved(source)
    }


def without_frames(
    scenario: Scenario, folder: Path, roads: RoadsInput | None, placed: Collection[str]
) -> Scenario:
    """The scenario that reads the saved files in place of the frames."""
    changes: dict[str, Any] = {}
    for name, file in places_files(scenario, placed).items():
        changes |= {f"{name}_lookup": folder / file, f"{name}_lookup_layer": None}
    if placed:
        changes["postcodes_url"] = None
    if not isinstance(scenario.roads, Path):
        changes["roads"] = folder / roads.file_name if roads else None
    if any(map(is_download, (*scenario.point_sources, scenario.roads))):
        changes |= {"overpass_url": None, "nominatim_url": None}
    if is_frame(scenario.matrix):
        changes |= {"matrix": folder / MATRIX_FILE, "matrix_layer": None, "matrix_encoding": None}
    if is_frame(scenario.tariff):
        changes |= {"tariff": folder / TARIFF_FILE, "tariff_layer": None, "tariff_encoding": None}
    if is_frame(scenario.zones):
        changes |= {"zones": folder / ZONES_FILE, "zones_name": "zone", "zones_layer": None}
    if is_frame(scenario.sizes):
        changes |= {"sizes": folder / SIZES_FILE, "sizes_layer": None, "sizes_encoding": None}
    if is_frame(scenario.supply_matrix):
        changes |= {name: None for name in SETTINGS if name.startswith("supply_matrix")}
        changes |= {"supply_matrix": folder / SUPPLY_MATRIX_FILE, "supply_matrix_value": "distance"}
        changes |= {"supply_matrix_supplier": "supply_id", "supply_matrix_site": PLANS_SITE_IDS}
    if _is_saved(_supply_source(scenario)):
        changes |= _reading("supply", folder / SUPPLY_FILE, "supply_id") | _supply_columns(scenario)
        changes["supply_decimal"] = "point"
    if _is_saved(scenario.demand):
        changes |= _reading("demand", folder / DEMAND_FILE, "demand_id") | {"weight": "weight"}
        changes |= dict.fromkeys(OF_ORDER_LINES)
        changes |= {name: name for name in _OF_POINTS if isinstance(getattr(scenario, name), str)}
    elif is_frame(scenario.demand_area):
        changes |= {"demand_area": folder / AREA_FILE, "demand_area_layer": None}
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
    _write(path, _with_zones(demand, tables.demand, settings), tables.demand_locations)


def write_sites(path: Path, tables: PlanTables, settings: PointSettings) -> None:
    figures, own = _site_columns(settings).values(), tables.candidates.columns[tables.site_column_count :]
    sites = _with_zones(tables.candidates[["site_id", "name", *figures, *own]], tables.candidates, settings)
    _write(path, sites.fillna({name: np.inf for name in _LIMITS if name in figures}), tables.site_locations)


def write_baseline_sites(path: Path, tables: PlanTables, settings: PointSettings) -> None:
    """The figures go under the headers that the settings give, which the candidates' own file has too."""
    sites = tables.candidates[is_today := tables.candidates["change"].isin(("kept", "closed")).to_numpy()]
    figures = {
        getattr(settings, name) or name: sites[column].fillna(np.inf) if name in _LIMITS else sites[column]
        for name, column in _site_columns(settings).items()
    }
    if (
        settings.is_greenfield
        and settings.opening_cost is None
        and not tables.candidates["opening_cost"].any()
    ):
        del figures["opening_cost"]  # No input had them, and a repeat would miss them in the demand.
    taken = {header.casefold() for header in figures}
    own = [name for name in sites.columns[tables.site_column_count :] if name.casefold() not in taken]
    sites = pd.concat([sites[["site_id", "name", *own]], pd.DataFrame(figures)], axis=1)
    sites = _with_zones(sites, tables.candidates[is_today], settings)
    _write(path, sites.reset_index(drop=True), tables.site_locations[is_today])


def _with_zones(saved: pd.DataFrame, rows: pd.DataFrame, settings: PointSettings) -> pd.DataFrame:
    """The column that `zones` names may have given up its name, or have served as the ids."""
    if not isinstance(settings.zones, str) or plain(settings.zones) in map(plain, saved.columns):
        return saved
    return saved.assign(**{settings.zones: rows["zone"]})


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


def write_supply(path: Path, tables: PlanTables, settings: QuestionSettings) -> None:
    assert tables.suppliers is not None
    figures, own = (
        _supply_columns(settings).values(),
        tables.suppliers.columns[tables.supplier_column_count :],
    )
    suppliers = tables.suppliers[["supply_id", "name", *figures, *own]]
    _write(
        path,
        suppliers.fillna({"capacity": np.inf} if "capacity" in figures else {}),
        tables.supplier_locations,
    )


def _supply_columns(settings: QuestionSettings) -> dict[str, str]:
    return {
        name: name.removeprefix("supply_")
        for name in SUPPLY_FIGURES
        if isinstance(getattr(settings, name), str)
    }


def write_supply_matrix(path: Path, tables: PlanTables) -> None:
    """As it was understood: a row for each pair, by the plan's own ids."""
    assert tables.suppliers is not None
    assert tables.supply_matrix_input is not None
    sites = tables.candidates["site_id"].to_frame(PLANS_SITE_IDS)
    pairs = sites.merge(tables.suppliers["supply_id"], how="cross")
    with path.open("wb") as stream:
        pq.write_table(
            pa.Table.from_pandas(pairs.assign(distance=tables.supply_matrix_input.ravel())), stream
        )


def write_matrix(path: Path, tables: PlanTables) -> None:
    assert tables.matrix_input is not None
    with path.open("wb") as stream:
        pq.write_table(plain_table(tables.matrix_input), stream)


def write_matches(path: Path, matches: pd.DataFrame) -> None:
    with path.open("wb") as stream:
        pq.write_table(pa.Table.from_pandas(matches, preserve_index=False), stream)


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
    described_the_frame = [name for name in FileSettings.model_fields if name.startswith(role)]
    return dict.fromkeys(described_the_frame) | {role: path, f"{role}_id": id_column, f"{role}_name": "name"}


def _write(path: Path, frame: pd.DataFrame, locations: Floats) -> None:
    shapes = gpd.GeoSeries.from_xy(*locations.T, crs="EPSG:4326")
    shapes[pd.isna(locations[:, 0])] = None
    write_layer(path, frame, shapes)
