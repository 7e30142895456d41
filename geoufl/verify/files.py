"""Each exported table, held against what it should say."""

import gc
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoufl.messages.progress import Progress, Tally
from geoufl.numerics.arraytypes import Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.distances import haversine_metres
from geoufl.verify.figures import flow_table, site_table, supplier_table, unserved_table
from geoufl.verify.question import ROUNDING, Question
from geoufl.verify.zones import zone_table

# As Python's objects, a table takes many times the room of its file, so it is compared in parts.
_ROWS_AT_A_TIME, _BYTES_AT_A_TIME = 65_536, 2_000_000
_AS_WRITTEN: dict[str, Any] = {
    "dtype": object,
    "na_filter": False,
    "encoding": "utf-8-sig",
    "index_col": False,
}
# Locations are written to about a centimetre.
_SAME_PLACE_METRES = 0.1
_PLACES = {"location": ["lon", "lat"], "line's end": ["end_lon", "end_lat"]}
_LINK_NAMES = {"demand_name": ["demand_id"], "site_name": ["site_id"]}
_IDS_OF_NAMES = {"name": ["demand_id", "site_id", "supply_id"]} | _LINK_NAMES
# The apostrophe that keeps a cell from running as a formula.
_GUARD = r"^'(?='*(?:\s*[=+\-@]|[\t\r\n]))"


def false_tables(
    folder: Path, question: Question, proof: Proof, links: pd.DataFrame, progress: Progress
) -> Iterator[str]:
    sites, scenario = site_table(question, proof, links), question.scenario
    named = links.assign(
        demand_name=question.demand["name"].to_numpy()[proof.link_points],
        site_name=sites["name"].to_numpy()[proof.link_sites],
    )
    tables: dict[str, pd.DataFrame] = {}
    if "csv" in scenario.formats:
        tables |= {"sites.csv": sites, "assignments.csv": named}
        if scenario.zones is not None:
            tables["zones.csv"] = zone_table(question, proof)
    if len(unserved := unserved_table(question, proof, links)) or "unserved.csv" in proof.files:
        tables["unserved.csv"] = unserved
    if "geojson" in scenario.formats:
        site_ends = question.sites[["lon", "lat"]].to_numpy()[proof.link_sites]
        point_ends = question.demand[["lon", "lat"]].to_numpy()[proof.link_points]
        is_route = scenario.lines == "route" and scenario.is_by_road
        way = scenario.direction if is_route else "from-site"
        start = point_ends if way == "to-site" else site_ends
        end = point_ends if way == "from-site" else site_ends
        lines = named.assign(lon=start[:, 0], lat=start[:, 1], end_lon=end[:, 0], end_lat=end[:, 1])
        tables |= {"sites.geojson": sites[sites["open"]].drop(columns="open"), "assignments.geojson": lines}
    if question.supply:
        tables |= _of_supply(question, proof)
    for name, truth in tables.items():
        try:
            read = _csv_parts if name.endswith(".csv") else _geojson_parts
            tally = Tally(progress, f"Comparing {name}", len(truth), "rows")
            yield from _differences(name, read(folder / name), truth, tally)
        except (OSError, ValueError, LookupError, TypeError):
            yield f"{name} cannot be read as the table that geoufl writes."


def _of_supply(question: Question, proof: Proof) -> dict[str, pd.DataFrame]:
    suppliers, flows = supplier_table(question, proof), flow_table(question, proof)
    tables: dict[str, pd.DataFrame] = {}
    if "csv" in question.scenario.formats:
        tables |= {"supply.csv": suppliers, "flows.csv": flows}
    if "geojson" in question.scenario.formats and suppliers["lon"].notna().all():
        start = suppliers[["lon", "lat"]].to_numpy()[proof.flow_suppliers]
        end = question.sites[["lon", "lat"]].to_numpy()[proof.flow_sites]
        lines = flows.assign(lon=start[:, 0], lat=start[:, 1], end_lon=end[:, 0], end_lat=end[:, 1])
        tables |= {"supply.geojson": suppliers, "flows.geojson": lines}
    return tables


def read_csv(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, **_AS_WRITTEN)


def _csv_parts(path: Path) -> Iterator[pd.DataFrame]:
    with pd.read_csv(path, chunksize=_ROWS_AT_A_TIME, **_AS_WRITTEN) as parts:
        yield from parts


def _geojson_parts(path: Path) -> Iterator[pd.DataFrame]:
    """The properties, and the first and the last position. geoufl writes a feature on each line."""
    with path.open("rb") as stream:
        if json.loads(next(stream, b"") + b"]}")["features"]:
            raise ValueError("there is a feature on the first line")
        while lines := stream.readlines(_BYTES_AT_A_TIME):
            listed = b"".join(line for line in lines if line.strip() != b"]}")
            with _no_collecting():
                rows = [_row(feature) for feature in json.loads(b"[" + listed.rstrip(b",\r\n") + b"]")]
            yield pd.DataFrame(rows, dtype=object)


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Parsed JSON has no cycles, and looking for them takes longer than the parsing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    first = last = feature["geometry"]["coordinates"]
    while isinstance(first[0], list):
        first, last = first[0], last[-1]
    return feature["properties"] | {"lon": first[0], "lat": first[1], "end_lon": last[0], "end_lat": last[1]}


def _differences(
    name: str, parts: Iterator[pd.DataFrame], truth: pd.DataFrame, tally: Tally
) -> Iterator[str]:
    """The first entry that differs in each column and place."""
    rows, firsts, counts = 0, dict[str, str](), Counter[str]()
    for stated in parts:
        true = truth.iloc[rows : rows + len(stated)]
        if 0 < len(stated) == len(true):
            for what, wrong, said in chain(_false_cells(name, stated, true), _false_places(stated, true)):
                firsts.setdefault(what, f"{name}, entry {rows + wrong[0] + 1:,}: {said}.")
                counts[what] += len(wrong)
        rows += len(stated)
        tally.add(len(true))
    if rows != len(truth):
        yield f"{name} has {rows:,} rows, but should have {len(truth):,}."
        return
    for what, first in firsts.items():
        yield first if what in _PLACES else f"{first} Entries that differ: {counts[what]:,}."


def _false_cells(name: str, stated: pd.DataFrame, truth: pd.DataFrame) -> Iterator[tuple[str, Ints, str]]:
    """A column, the rows that differ in it, and what is wrong with the first."""
    for column in truth.columns.drop([*_PLACES["location"], *_PLACES["line's end"]], errors="ignore"):
        if column in _LINK_NAMES and column not in stated:  # Earlier releases wrote none.
            continue
        cells, true = stated[column], truth[column].to_numpy()
        if true.dtype == bool:
            agrees = cells.to_numpy() == (np.where(true, "true", "false") if name.endswith(".csv") else true)
        elif true.dtype == object:
            agrees = np.where(cells.isna(), "", cells) == true
            if ids := _IDS_OF_NAMES.get(column):  # The first release showed more rows by their ids.
                agrees |= pd.isna(true) | (cells.to_numpy() == truth.filter(ids).iloc[:, 0].to_numpy())
            if name.endswith(".csv"):
                agrees[~agrees] = cells[~agrees].str.replace(_GUARD, "", regex=True) == true[~agrees]
        else:
            numbers = np.where(cells.to_numpy() == "", np.nan, cells).astype(float)
            agrees = np.isclose(numbers, true, rtol=ROUNDING, atol=0, equal_nan=True)
        if len(wrong := np.flatnonzero(~agrees)):
            row = int(wrong[0])
            yield column, wrong, f"{column} is {cells.iloc[row]!s:.80}, but should be {true[row]!s:.80}"


def _false_places(stated: pd.DataFrame, truth: pd.DataFrame) -> Iterator[tuple[str, Ints, str]]:
    for place, columns in _PLACES.items():
        if columns[0] in truth:
            cells, true = stated[columns].to_numpy(), truth[columns].to_numpy()
            is_blank = cells == ""
            apart = haversine_metres(np.where(is_blank, np.nan, cells).astype(float), true)
            apart[is_blank.all(axis=1) & np.isnan(true).all(axis=1)] = 0  # A matrix needs no locations.
            if len(wrong := np.flatnonzero(~(apart <= _SAME_PLACE_METRES))):
                yield place, wrong, f"the {place} is {apart[wrong[0]]:,.1f} m out of place"
