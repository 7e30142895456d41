"""Read GIS files through GDAL.

GDAL picks its driver by content, and some drivers follow links to other files and to servers. So each
reader first checks that the file is what its suffix says.
"""

import codecs
import json
import mmap
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geoufl.errors import InputError
from geoufl.inputs.messages import listed, quoted, suggestion
from geoufl.inputs.reading import Reading
from geoufl.inputs.table import Table, unique_headers

_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_GEOPACKAGE_START = b"SQLite format 3\x00"
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url|link)"', re.IGNORECASE)
# pyogrio parses a path as a URL, in which these end the file's name.
_URL_MARKS = re.compile(r"[!#?;]")
# A shape that cannot be built comes back empty, and its row is then listed as skipped.
_OPTIONS = {"engine": "pyogrio", "on_invalid": "ignore"}


def read_shapefile(path: Path, reading: Reading) -> Table:
    head = _check_start(path, _SHAPEFILE_START, "a shapefile")
    # The header gives the length in pairs of bytes. GDAL would take the shapes past a cut for empty ones.
    if path.stat().st_size < 2 * int.from_bytes(head[24:28], "big"):
        raise InputError(f"{path.name}: the file is cut short. Copy or export it again.")
    parts = {part.suffix.lower() for part in _parts(path)}
    if ".shx" not in parts:
        raise InputError(f"{path.name}: {path.stem}.shx is missing. Keep all parts of a shapefile together.")
    with _opened(path, reading) as address:
        table = _table(path, gpd.read_file(address, **_OPTIONS, encoding=reading.encoding))
        if reading.encoding is None and ".cpg" not in parts and not _all_text(table.cells).isascii():
            # Other encodings are hardly ever valid UTF-8 by chance, so success settles it.
            with suppress(UnicodeError):
                recoded = gpd.read_file(address, **_OPTIONS, encoding="ISO-8859-1")
                _all_text(recoded).encode("latin-1").decode("utf-8")
                return _table(path, gpd.read_file(address, **_OPTIONS, encoding="UTF-8"))
            table.warn(
                "no .cpg file says how its text is encoded, so names may be garbled. "
                f"If they are, set {reading.flag('encoding')}, such as gbk, cp932 or cp1251."
            )
    if ".dbf" not in parts:
        table.warn(f"{path.stem}.dbf is missing, so there are no ids, names or other columns.")
    return table


def read_geopackage(path: Path, reading: Reading) -> Table:
    _check_start(path, _GEOPACKAGE_START, "a GeoPackage")
    with _opened(path, reading) as address:
        layer = _choose_layer(path, pyogrio.list_layers(address), reading)
        frame = gpd.read_file(address, **_OPTIONS, layer=layer, fid_as_index=True)
        key = pyogrio.read_info(address, layer=layer)["fid_column"]
    # GDAL hides the primary key, which is the user's own id unless it has the stock name.
    if key and key not in frame and (key != "fid" or reading.id == key):
        frame.insert(0, key, frame.index)
    return _table(path, frame)


def read_geojson(path: Path, reading: Reading) -> Table:
    _check_start(path, b"{", "GeoJSON")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if _LINKED_CRS.search(content):
            raise InputError(
                f'{path.name}: its "crs" is a link, and links are not followed. '
                f"Remove that member and name the CRS with {reading.flag('crs')}."
            )
    with _opened(path, reading) as address, warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        frame = gpd.read_file(f"GeoJSON:{address}", **_OPTIONS, fid_as_index=True, DATE_AS_STRING="YES")
    # A feature's own whole-number id arrives as the index; without one, GDAL counts from 0.
    if "id" not in frame and any("Several features with id" in str(remark.message) for remark in remarks):
        # GDAL has renumbered the repeats, so the ids as typed come from the text.
        features = json.loads(path.read_text(encoding="utf-8-sig"), strict=False)["features"]
        frame.insert(0, "id", pd.Series([each.get("id") for each in features], dtype=object).to_numpy())
    elif "id" not in frame and not np.array_equal(frame.index, np.arange(len(frame))):
        frame.insert(0, "id", frame.index)
    return _table(path, frame)


def _check_start(path: Path, start: bytes, kind: str) -> bytes:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(start):
        raise InputError(f"{path.name}: this is not {kind}, though it is named like one. Export it again.")
    return head


def _parts(path: Path) -> list[Path]:
    return [part for part in path.parent.iterdir() if part.stem == path.stem and part.is_file()]


@contextmanager
def _opened(path: Path, reading: Reading) -> Iterator[str]:
    """The name to give GDAL. Within the block, whatever goes wrong there becomes an InputError."""
    try:
        with warnings.catch_warnings():
            # GDAL remarks on things that the later stages check and put in the user's terms.
            warnings.simplefilter("ignore")
            if _URL_MARKS.search(str(path.absolute())):
                with tempfile.TemporaryDirectory() as folder:
                    for part in _parts(path):
                        shutil.copyfile(part, Path(folder, f"copy{part.suffix}"))
                    yield str(Path(folder, f"copy{path.suffix}"))
            else:
                yield str(path.absolute())
    except UnicodeError:
        cure = f"Name the right one with {reading.flag('encoding')}."
        raise InputError(
            f"{path.name}: its text is not in the expected encoding. "
            + (cure if path.suffix.lower() == ".shp" else "Save it as UTF-8.")
        ) from None
    except (DataSourceError, DataLayerError, CRSError, ShapelyError, ValueError) as error:
        cause = " ".join(str(error).split(";")[0].split())
        raise InputError(f"{path.name}: the file is damaged ({cause}). Export it again.") from None


def _choose_layer(path: Path, layers: Any, reading: Reading) -> str:
    names = [str(name) for name, _ in layers]
    if reading.layer is None:
        fitting = [str(name) for name, shape_type in layers if shape_type is not None] or names
        if len(fitting) == 1:
            return fitting[0]
        cause = f"there are {len(fitting)} layers."
    else:
        for name in names:
            if name.casefold() == reading.layer.casefold():
                return name
        cause = f"there is no layer {quoted(reading.layer)}.{suggestion(reading.layer, names)}"
    raise InputError(f"{path.name}: {cause} Choose with {reading.flag('layer')} from: {listed(names)}.")


def _table(path: Path, frame: pd.DataFrame) -> Table:
    shapes = crs = None
    if isinstance(frame, gpd.GeoDataFrame):
        shapes, crs = frame.geometry.to_numpy(), frame.crs
        frame = frame.drop(columns=frame.geometry.name)
    cells = pd.DataFrame(frame).reset_index(drop=True)
    cells.columns = unique_headers(cells.columns)
    return Table(path.name, cells, np.arange(1, len(cells) + 1, dtype=np.int64), shapes, crs)


def _all_text(cells: pd.DataFrame) -> str:
    texts = [name for name in cells if pd.api.types.infer_dtype(cells[name]) == "string"]
    return "\n".join([*cells.columns, *(cells[name].str.cat(sep="\n") for name in texts)])
