"""Roads that were not a file, saved as one so that a plan's scenario can be run again with no network."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geoufl.export.frame_inputs import write_layer
from geoufl.setting_types import is_frame
from geoufl.tables import RoadsInput


def write_roads(path: Path, roads: RoadsInput) -> None:
    if isinstance(roads.content, bytes):
        path.write_bytes(roads.content)
    elif is_frame(roads.content):
        _write_lines(path, roads.content)
    else:
        import osmnx

        osmnx.save_graphml(roads.content, path)


def _write_lines(path: Path, lines: Any) -> None:
    cells = pd.DataFrame(lines.drop(columns=lines.geometry.name))
    # The edges of an osmnx graph carry their junctions in the index.
    named = [level for level in cells.index.names if level is not None and level not in cells.columns]
    cells = (cells.reset_index(level=named) if named else cells).reset_index(drop=True)
    cells.columns = cells.columns.map(str)
    # A GeoPackage keeps these names for itself, and tells no others apart by letter case.
    folded = cells.columns.str.casefold()
    cells = cells.loc[:, ~folded.duplicated() & ~folded.isin(["fid", "geom", "geometry"])]
    write_layer(path, cells, gpd.GeoSeries(lines.geometry.array))
