"""The streets that have names, to call a site by."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import osmium
import pandas as pd
import shapely
from osmium.filter import KeyFilter

from geoufl.inputs.fields.text import as_text
from geoufl.inputs.gis import GIS_FORMATS
from geoufl.osm.osm_files import is_extract, open_extract
from geoufl.roads.sources.extracts import LARGE_BYTES
from geoufl.roads.sources.gis_files import read_frame

_NAME_COLUMNS = ("name", "fullname", "street", "streetname", "name1")
# Nobody has an address on these.
_NO_STREETS = {"motorway", "motorway_link", "proposed", "construction", "platform", "bus_stop"}


def read_streets(path: Path) -> pd.Series | None:
    """Lines in WGS 84, by name. None for a graph, an archive, or a file that would keep the plan waiting."""
    if path.stat().st_size > LARGE_BYTES:
        return None
    if is_extract(path):
        return _of_extract(path)
    if path.suffix.lower() not in GIS_FORMATS:
        return None
    frame, _ = read_frame(path, _NAME_COLUMNS)
    for column in [column for column in frame if column.lower() in _NAME_COLUMNS][:1]:
        lines = frame.geometry if frame.crs is None else frame.geometry.to_crs("EPSG:4326")
        streets = pd.Series(lines.to_numpy(), as_text(frame[column]).to_pylist(), object)
        return streets[streets.index != ""]
    return None


def _of_extract(path: Path) -> pd.Series:
    factory, names, lines = osmium.geom.WKBFactory(), [], []
    with open_extract(path) as extract:
        with osmium.io.Reader(extract.file, osmium.osm.NODE) as reader:
            osmium.apply(reader, extract.locator)
        ways: Any = osmium.FileProcessor(extract.file, osmium.osm.WAY)
        for handler in (KeyFilter("highway"), KeyFilter("name"), extract.locator):
            ways.with_filter(handler)
        for way in ways:
            if way.tags["highway"] not in _NO_STREETS:
                with suppress(osmium.InvalidLocationError, RuntimeError):  # Clipped, or of a single node.
                    lines.append(factory.create_linestring(way))
                    names.append(way.tags["name"])
    return pd.Series(shapely.from_wkb(lines), names, object)
