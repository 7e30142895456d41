"""Open a GIS file of lines.

GDAL picks its driver by content, and some drivers follow links to other files and to servers. So only
known formats are opened, after a look at their first bytes.
"""

import codecs
import mmap
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pyogrio
from pyarrow import ArrowException
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geoufl.errors import InputError

FIRST_BYTES = {
    ".shp": b"\x00\x00\x27\x0a",
    ".zip": b"PK",
    ".gpkg": b"SQLite format 3\x00",
    ".geojson": b"{",
    ".json": b"{",
    ".fgb": b"fgb",
    ".parquet": b"PAR1",
}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ROAD_LAYER = re.compile(r"road|street|edge|highway", re.IGNORECASE)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url|link)"', re.IGNORECASE)
# pyogrio parses a path as a URL, in which these end the file's name.
_URL_MARKS = re.compile(r"[!#?;]")
_DAMAGE = (DataSourceError, DataLayerError, CRSError, ShapelyError, ArrowException, zipfile.BadZipFile)


def files_of(path: Path) -> list[Path]:
    """The file, and the other parts if it is a shapefile."""
    if path.suffix.lower() != ".shp":
        return [path]
    beside = (part for part in path.parent.iterdir() if part.stem == path.stem)
    return sorted(part for part in beside if part.suffix.lower() in _SHAPEFILE_PARTS)


def read_frame(path: Path, columns: Collection[str]) -> gpd.GeoDataFrame:
    """The shapes, and those of these lower-case columns that the layer has in any case."""
    try:
        with tempfile.TemporaryDirectory(prefix="geoufl-") as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _check(path, path.name)
            if path.suffix.lower() == ".parquet":
                return gpd.read_parquet(path)
            address = str(_plain_file(path, Path(scratch)).absolute())
            if FIRST_BYTES[path.suffix.lower()] == b"{":
                address = f"GeoJSON:{address}"
            layers = [str(name) for name, kind in pyogrio.list_layers(address) if _may_hold_lines(kind)]
            layer = _choose(path, layers)
            fields = pyogrio.read_info(address, layer=layer)["fields"]
            wanted = [field for field in fields if field.lower() in columns]
            return gpd.read_file(address, engine="pyogrio", layer=layer, columns=wanted, on_invalid="ignore")
    except (*_DAMAGE, ValueError) as error:
        cause = " ".join(str(error).split(";")[0].split())
        raise InputError(f"{path.name}: the file is damaged ({cause}). Export it again.") from None


def _may_hold_lines(kind: str | None) -> bool:
    return kind is not None and not re.search("Point|Polygon", kind)


def _check(path: Path, name: str) -> None:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(4096)
        if not head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(FIRST_BYTES[suffix]):
            raise InputError(f"{name}: this is not a {suffix} file, though named like one. Export it again.")
        if FIRST_BYTES[suffix] == b"{":
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                if _LINKED_CRS.search(content):
                    raise InputError(f'{name}: its "crs" is a link, which is not followed. Use an EPSG code.')
    if suffix == ".shp":
        # The header gives the length in pairs of bytes. GDAL would take shapes past a cut for empty ones.
        if path.stat().st_size < 2 * int.from_bytes(head[24:28], "big"):
            raise InputError(f"{name}: the file is cut short. Copy or export it again.")
        # Without the .dbf, one-way streets would quietly become two-way.
        if missing := {".shx", ".dbf"} - {part.suffix.lower() for part in files_of(path)}:
            raise InputError(f"{name}: its {min(missing)} is missing. Keep a shapefile's parts together.")


def _plain_file(path: Path, scratch: Path) -> Path:
    """The file itself, or a copy that GDAL can open."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
            stems = [str(member.with_suffix("")) for member in members if member.suffix.lower() == ".shp"]
            stem = _choose(path, stems)
            for member in members:
                if member.suffix.lower() in _SHAPEFILE_PARTS and str(member.with_suffix("")) == stem:
                    copy = scratch / f"copy{member.suffix.lower()}"
                    with archive.open(str(member)) as packed, copy.open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
        _check(scratch / "copy.shp", path.name)
        return scratch / "copy.shp"
    if not _URL_MARKS.search(str(path.absolute())):
        return path
    for part in files_of(path):
        shutil.copyfile(part, scratch / f"copy{part.suffix}")
    return scratch / f"copy{path.suffix}"


def _choose(path: Path, layers: list[str]) -> str:
    if not layers:
        raise InputError(f"{path.name}: there is no layer of lines in it. Give --roads the roads' lines.")
    fitting = layers if len(layers) == 1 else [name for name in layers if _ROAD_LAYER.search(name)]
    if len(fitting) != 1:
        raise InputError(
            f"{path.name}: any of the layers {', '.join(map(repr, layers))} could be the roads. "
            "Save that layer in a file of its own."
        )
    return fitting[0]
