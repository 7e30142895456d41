"""One checksum for all that a run's plan is made from, by which a saved plan is known to be that run's."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from geoufl.export.plan_folder import FOR_THE_BOARD
from geoufl.messages.units import LABELS
from geoufl.settings.scenario import NO_BEARING, Scenario
from geoufl.settings.source_values import is_frame, sources_of
from geoufl.storage.checksums import InputChecksums, inputs_read

# Release 0.1.0 put these in even when not set. No other setting is, so a new one leaves saved runs valid.
_ALWAYS_IN = """
demand sites demand_x demand_y demand_id demand_name demand_crs demand_layer demand_encoding demand_decimal
demand_tags demand_lookup demand_lookup_key sites_x sites_y sites_id sites_name sites_crs sites_layer
sites_encoding sites_decimal sites_tags sites_lookup sites_lookup_key weight opening_cost rate handling_cost
matrix matrix_value matrix_demand matrix_site matrix_layer matrix_encoding matrix_decimal distance_unit
nearest roads overpass_url nominatim_url count max_count must_open must_close sites_status baseline
max_distance within unserved_cost capacity max_copies redundancy target_gap time_limit title tiles
strict split
"""


def frame_checksums(scenario: Scenario) -> dict[str, str]:
    """For the settings that hold a frame, and nothing else but frames."""
    return {
        name: " ".join(map(_frame_checksum, sources_of(value)))
        for name, value in scenario
        if all(map(is_frame, sources_of(value)))
    }


def fingerprint(scenario: Scenario, files: InputChecksums, frames: Mapping[str, str]) -> str | None:
    """None if an input has no checksum, as a download, a graph and a frame joined to a file have none."""
    checksums: dict[str, Any] = {**files, **frames}
    if not set(inputs_read(scenario)) <= set(checksums):
        return None
    settings: dict[str, Any] = dict.fromkeys(_ALWAYS_IN.split())
    settings |= {name: value for name, value in scenario if name in settings or _is_set(value)}
    settings = {
        name: value for name, value in settings.items() if name not in (*NO_BEARING, *LABELS, *frames)
    }
    # A saved plan gains or loses its workbook and picture without being solved again.
    settings["formats"] = [name for name in scenario.formats if name not in FOR_THE_BOARD]
    if scenario.matrix is not None or scenario.is_by_road or scenario.objective != "cost":
        settings["edition"] = 2  # Such a run of 0.1.0 may have been misread, or explained in the wrong terms.
    return hashlib.sha256(json.dumps([settings, checksums], default=str, sort_keys=True).encode()).hexdigest()


def _is_set(value: object) -> bool:
    return value is not None and value is not False


def _frame_checksum(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr((list(frame.columns), list(frame.dtypes), frame.index.names)).encode())
    for column in (frame.index.to_flat_index().to_series(), *(column for _, column in frame.items())):
        if column.dtype == "geometry":
            shapes = gpd.GeoSeries(column)
            digest.update(str(shapes.crs).encode())
            cells = shapes.to_wkb(hex=True)
        else:
            cells = column.map(repr) if column.dtype == object else column
        digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
    return digest.hexdigest()
