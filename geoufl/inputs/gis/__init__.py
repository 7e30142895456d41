"""GIS files and archives, for demand, sites and roads alike. Each reader takes a path and a `Request`."""

from collections.abc import Callable
from pathlib import Path

from geoufl.inputs.gis.databases import read_flatgeobuf, read_geodatabase, read_geopackage
from geoufl.inputs.gis.geojson import read_geojson
from geoufl.inputs.gis.kml import read_kml
from geoufl.inputs.gis.mapinfo import read_mif, read_tab
from geoufl.inputs.gis.parquet import read_parquet
from geoufl.inputs.gis.request import Request
from geoufl.inputs.gis.shapefile import read_shapefile
from geoufl.inputs.table import Table

# For each suffix, its reader and which of `layer` and `encoding` mean something to it.
GIS_FORMATS: dict[str, tuple[Callable[[Path, Request], Table], tuple[str, ...]]] = {
    ".shp": (read_shapefile, ("encoding",)),
    ".gpkg": (read_geopackage, ("layer",)),
    ".gdb": (read_geodatabase, ("layer",)),
    ".fgb": (read_flatgeobuf, ()),
    ".kml": (read_kml, ("layer", "encoding")),
    ".tab": (read_tab, ("encoding",)),
    ".mif": (read_mif, ("encoding",)),
    **dict.fromkeys((".parquet", ".geoparquet", ".pq"), (read_parquet, ())),
    **dict.fromkeys((".geojson", ".json"), (read_geojson, ("encoding",))),
    **dict.fromkeys((".geojsonl", ".geojsons", ".jsonl", ".ndjson"), (read_geojson, ("encoding",))),
}
