"""Each exported table, held against what it should say."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoufl.proof_file import Proof
from geoufl.verify.distances import haversine_metres
from geoufl.verify.figures import site_table, unserved_table
from geoufl.verify.question import ROUNDING, Question

# Routes have thousands of vertices, so only this many features are held at a time.
_FEATURES_AT_A_TIME = 4096
# Locations are written to about a centimetre.
_SAME_PLACE_METRES = 0.1
_PLACES = {"location": ["lon", "lat"], "line's end": ["end_lon", "end_lat"]}
# The apostrophe that keeps a cell from running as a formula.
_GUARD = r"^'(?='*(?:\s*[=+\-@]|[\t\r\n]))"


def false_tables(folder: Path, question: Question, proof: Proof, links: pd.DataFrame) -> Iterator[str]:
    sites, scenario = site_table(question, proof, links), question.scenario
    tables: dict[str, pd.DataFrame] = {}
    if "csv" in scenario.formats:
        tables |= {"sites.csv": sites, "assignments.csv": links}
    if len(unserved := unserved_table(question, proof, links)) or "unserved.csv" in proof.files:
        tables["unserved.csv"] = unserved
    if "geojson" in scenario.formats:
        site_ends = question.sites[["lon", "lat"]].to_numpy()[proof.link_sites]
        point_ends = question.demand[["lon", "lat"]].to_numpy()[proof.link_points]
        is_route = scenario.lines == "route" and scenario.metric != "haversine" and scenario.matrix is None
        way = scenario.direction if is_route else "from-site"
        start = point_ends if way == "to-site" else site_ends
        end = point_ends if way == "from-site" else site_ends
        lines = links.assign(lon=start[:, 0], lat=start[:, 1], end_lon=end[:, 0], end_lat=end[:, 1])
        tables |= {"sites.geojson": sites[sites["open"]].drop(columns="open"), "assignments.geojson": lines}
    for name, truth in tables.items():
        try:
            read = read_csv if name.endswith(".csv") else _read_geojson
            yield from _differences(name, read(folder / name), truth)
        except (OSError, ValueError, LookupError, TypeError):
            yield f"{name} cannot be read as the table that geoufl writes."


def read_csv(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8-sig", index_col=False)


def _read_geojson(path: Path) -> pd.DataFrame:
    """The properties, and the first and the last position. geoufl writes a feature on each line."""
    parts = []
    with path.open("rb") as stream:
        if json.loads(next(stream, b"") + b"]}")["features"]:
            raise ValueError("there is a feature on the first line")
        while lines := list(islice(stream, _FEATURES_AT_A_TIME)):
            listed = b"".join(line for line in lines if line.strip() != b"]}")
            features = json.loads(b"[" + listed.rstrip(b",\r\n") + b"]")
            parts.append(pd.DataFrame([_row(feature) for feature in features], dtype=object))
    return pd.concat(parts or [pd.DataFrame()], ignore_index=True)


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    first = last = feature["geometry"]["coordinates"]
    while isinstance(first[0], list):
        first, last = first[0], last[-1]
    return feature["properties"] | {"lon": first[0], "lat": first[1], "end_lon": last[0], "end_lat": last[1]}


def _differences(name: str, stated: pd.DataFrame, truth: pd.DataFrame) -> Iterator[str]:
    if len(stated) != len(truth):
        yield f"{name} has {len(stated):,} rows, but should have {len(truth):,}."
    if len(stated) != len(truth) or not len(truth):
        return
    for column in truth.columns.drop([*_PLACES["location"], *_PLACES["line's end"]], errors="ignore"):
        cells, true = stated[column], truth[column].to_numpy()
        if true.dtype == bool:
            agrees = cells.to_numpy() == np.where(true, "true", "false")
        elif true.dtype == object:
            agrees = np.where(cells.isna(), "", cells) == true
            if name.endswith(".csv"):
                agrees[~agrees] = cells[~agrees].str.replace(_GUARD, "", regex=True) == true[~agrees]
        else:
            numbers = np.where(cells.to_numpy() == "", np.nan, cells).astype(float)
            agrees = np.isclose(numbers, true, rtol=ROUNDING, atol=0, equal_nan=True)
        for row in np.flatnonzero(~agrees)[:1]:
            yield (
                f"{name}, entry {row + 1:,}: {column} is {cells[row]!s:.80}, "
                f"but should be {true[row]!s:.80}. Entries that differ: {np.count_nonzero(~agrees):,}."
            )
    for place, columns in _PLACES.items():
        if columns[0] in truth:
            cells, true = stated[columns].to_numpy(), truth[columns].to_numpy()
            is_blank = cells == ""
            apart = haversine_metres(np.where(is_blank, np.nan, cells).astype(float), true)
            apart[is_blank.all(axis=1) & np.isnan(true).all(axis=1)] = 0  # A matrix needs no locations.
            for row in np.flatnonzero(~(apart <= _SAME_PLACE_METRES))[:1]:
                yield f"{name}, entry {row + 1:,}: the {place} is {apart[row]:,.1f} m out of place."
