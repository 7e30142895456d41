"""Open an input: a frame as it is, a place by download, a local file with the reader for its format."""

import codecs
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoufl.errors import InputError
from geoufl.inputs.area import Area
from geoufl.inputs.gis import GIS_FORMATS
from geoufl.inputs.gis.archives import ARCHIVE_SUFFIXES, is_archive, naming_archive, unpacked
from geoufl.inputs.gis.mapinfo import is_mapinfo_table
from geoufl.inputs.layers import OpenChoiceError, choose_member, layer_within, request_for
from geoufl.inputs.openstreetmap.tagged_places import read_extract, read_place
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table, unique_headers
from geoufl.inputs.tabular.delimited import read_delimited
from geoufl.inputs.tabular.workbooks import read_workbook
from geoufl.messages.progress import SILENT, Progress
from geoufl.messages.quoting import listed, quoted, suggestion
from geoufl.osm.osm_files import is_extract
from geoufl.settings.source_values import is_place
from geoufl.storage.file_parts import RASTER_SUFFIXES, is_geodatabase

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
# For each suffix, its reader and which of `layer`, `encoding` and `tags` mean something to it.
_FORMATS: dict[str, tuple[Callable[[Path, ReadOptions], Table], tuple[str, ...]]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), (read_delimited, ("encoding",))),
    **dict.fromkeys(_WORKBOOKS, (read_workbook, ("layer",))),
    ".pbf": (read_extract, ("tags",)),
    ".osm": (read_extract, ("tags",)),
}
_SUFFIXES = tuple(dict.fromkeys((*_FORMATS, *GIS_FORMATS, *RASTER_SUFFIXES, *ARCHIVE_SUFFIXES)))
_OTHER_RASTERS = (".vrt", ".asc", ".img", ".nc", ".bil", ".adf", ".grd", ".jp2")
_MAIN_FILES = dict.fromkeys((".dbf", ".shx", ".prj", ".cpg"), ("a shapefile", ".shp")) | {
    **dict.fromkeys((".map", ".id", ".ind"), ("a MapInfo table", ".tab")),
    ".mid": ("a MapInfo table", ".mif"),
    **dict.fromkeys((".gdbtable", ".gdbtablx"), ("a geodatabase", ".gdb")),
}
# A URL, also after it was joined to a scenario's folder, or one of GDAL's virtual file systems.
_ADDRESS = re.compile(r"(^|/)(https?|ftps?|s3|gs|az|file|zip):/|^/vsi", re.IGNORECASE)


def open_table(options: ReadOptions, progress: Progress = SILENT) -> Table:
    """The input's cells and shapes. It has at least one row."""
    honoured: tuple[str, ...] = ()
    if isinstance(options.source, pd.DataFrame):
        table = _frame_table(options.source, f"the {options.setting or options.role} frame")
    elif is_place(options.source):
        table, honoured = read_place(options, progress), ("tags",)
    else:
        path = Path(options.source)
        try:
            _check_file(path, options)
            _check_encoding(path, options)
            table, honoured = _read_file(path, options)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"{path}: cannot be read ({cause}). Check the file's permissions.") from None
    if not len(table):
        raise table.error(f"there are no rows. Check that {options.flag(options.role)} is the right input.")
    idle = ("density",) if table.raster_crs is None else ("x", "y", "lookup", "decimal")
    for setting in ("layer", "encoding", "tags", *idle):
        if getattr(options, setting) not in (None, False) and setting not in honoured:
            table.warn(f"{options.flag(setting)} has no effect on this kind of input.")
    if options.area_layer is not None and options.area is None:
        table.warn(f"{options.flag('area_layer')} has no effect without {options.flag('area')}.")
    return table


def with_sheet(warning: str, options: ReadOptions) -> str:
    """One workbook may hold every input, so a warning that begins with its name says which sheet."""
    path = options.source
    if options.layer is None or not isinstance(path, Path) or path.suffix.lower() not in _WORKBOOKS:
        return warning
    rest = warning.removeprefix(path.name)
    return f"{path.name}, sheet {quoted(options.layer)}{rest}" if rest.startswith((":", ", row")) else warning


def open_area(options: ReadOptions) -> Area:
    """The polygons that this input is to be cut to."""
    return Area.of(open_polygons(options.of_area()), options.flag("area"), options.labels)


def open_polygons(options: ReadOptions) -> Table:
    if isinstance(options.source, Path) and is_extract(options.source):
        raise InputError(
            f"{options.source.name}: an extract holds many outlines. Save what you mean as GeoJSON, and "
            f"name that with {options.flag('area')}."
        )
    return open_table(options)


def _read_file(path: Path, options: ReadOptions) -> tuple[Table, tuple[str, ...]]:
    """The table, and the settings that meant something to its format."""
    suffix = path.suffix.lower()
    if not path.is_dir() and is_extract(path):
        suffix = ".osm"
    elif is_archive(path):
        return _read_archive(path, options)
    elif suffix == ".tab" and not is_mapinfo_table(path):
        suffix = ".tsv"
    if suffix in RASTER_SUFFIXES:
        return _read_raster(path, options), ("layer",)
    if suffix in GIS_FORMATS:
        read_layer, honoured = GIS_FORMATS[suffix]
        return read_layer(path, request_for(options)), honoured
    read, honoured = _FORMATS[suffix]
    return read(path, options), honoured


def _read_raster(path: Path, options: ReadOptions) -> Table:
    from geoufl.inputs.raster.cells import read_raster

    if options.role != "demand" or options.is_lookup:
        cure = f"Give {options.flag(options.role)} a table or a GIS layer"
        if options.role == "sites" and options.setting is None:
            cure += ", or leave it out to draw the sites from the demand"
        raise InputError(f"{path.name}: a raster can only be the demand. {cure}.")
    return read_raster(path, options, None if options.area is None else open_area(options))


def _read_archive(path: Path, options: ReadOptions) -> tuple[Table, tuple[str, ...]]:
    with unpacked(path, _SUFFIXES, lambda members: choose_member(path.name, members, options)) as inner:
        layer = layer_within(inner.member, options)
        try:
            table, honoured = _read_file(inner.path, replace(options, layer=layer))
        except OpenChoiceError as error:
            example = quoted(f"{inner.member}/{error.layers[0]}")
            cure = f" Put the file's name first, as in {example}." if inner.others else ""
            raise InputError(f"{error}{cure}") from None
    warnings = [naming_archive(warning, path, inner) for warning in table.warnings]
    table = replace(table, origin=path.name, warnings=warnings)
    if layer != options.layer:
        return table, (*honoured, "layer")
    if inner.others:
        table.warn(
            f"{quoted(inner.member)} was read, and not {listed(inner.others)}. "
            f"{options.flag('layer')} chooses another."
        )
    return table, honoured


def _check_file(path: Path, options: ReadOptions) -> None:
    flag = options.flag(options.role)
    if _ADDRESS.search(path.as_posix()):
        raise InputError(f"{flag} is an address, and only local files are read. Download the file first.")
    if not path.exists():
        neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        readable = [name for name in neighbours if Path(name).suffix.lower() in _SUFFIXES]
        raise InputError(f"{path}: no such file. Check the path in {flag}.{suggestion(path.name, readable)}")
    if is_geodatabase(path):
        return
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it with {flag}.")
    if not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device. Save the data in a file first.")
    if path.suffix.lower() in _MAIN_FILES:
        kind, main = _MAIN_FILES[path.suffix.lower()]
        raise InputError(f"{path.name}: this is one part of {kind}. Name the {main} file with {flag}.")
    if path.suffix.lower() in _OTHER_RASTERS:
        raise InputError(
            f"{path.name}: of rasters, only GeoTIFF is read. If you trust the file, export it as one from a "
            "GIS, or with gdal_translate."
        )
    if path.suffix.lower() not in _SUFFIXES and not is_extract(path):
        raise InputError(
            f"{path.name}: this kind of file cannot be read. Save it as one of {', '.join(_SUFFIXES)}."
        )


def _check_encoding(path: Path, options: ReadOptions) -> None:
    if options.encoding is None:
        return
    try:
        # Encoding something also rules out the codecs that are not for text, such as zip.
        "a".encode(codecs.lookup(options.encoding).name)
    except (LookupError, ValueError):
        raise InputError(
            f"{path.name}: {quoted(options.encoding)} is not a known encoding. "
            f"Give {options.flag('encoding')} one such as utf-8, cp1252 or gbk."
        ) from None


def _frame_table(frame: pd.DataFrame, origin: str) -> Table:
    shape_column = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    if shape_column is None and list(frame.columns).count("geometry") == 1:
        column = frame["geometry"]
        if shapely.is_valid_input(column.to_numpy(dtype=object, na_value=None)).all():
            shape_column = "geometry"
    cells = pd.DataFrame(frame)
    shapes = crs = None
    if shape_column is not None and shape_column in cells:
        shapes = cells[shape_column].to_numpy(dtype=object, na_value=None)
        crs = getattr(cells[shape_column].array, "crs", None)
        cells = cells.drop(columns=shape_column)
    # An index with a name is a column to its owner, and most often the id.
    named = [level for level in cells.index.names if level is not None and level not in cells.columns]
    cells = (cells.reset_index(level=named) if named else cells).reset_index(drop=True)
    cells.columns = unique_headers(cells.columns)
    return Table(origin, cells, np.arange(1, len(cells) + 1, dtype=np.int64), shapes, crs)
