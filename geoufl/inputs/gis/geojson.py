"""GeoJSON, whole or a feature to a line, and the JSON that ArcGIS servers give."""

import codecs
import json
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.gis.gdal import damaged, misnamed, opened, read_layer, table_of
from geoufl.inputs.gis.request import Request
from geoufl.inputs.table import Table

# The key in every spelling that GDAL takes, and the start of a value that may be an object.
_CRS_KEY = re.compile(
    rb"""["'](?:c|\\u00[46]3)(?:r|\\u00[57]2)(?:s|\\u00[57]3)(?:\\u0000[^"']*)?["']\s*(?::\s*(?=[{/])|(?=/))""",
    re.IGNORECASE,
)
_LONGEST_CRS = 8192
# Within one JSON value, a comma would stand between these.
_NEXT_RECORD = re.compile(rb"\}[ \t\r]*[\n\x1e][\s\x1e]*(?=\{)")
_ESRI = re.compile(rb'"geometryType"\s*:\s*"esriGeometry')
_FIRST_PAGE = re.compile(rb'"exceededTransferLimit"\s*:\s*true')
_GEOJSON = re.compile(rb'"type"\s*:\s*"(Feature|Point|Multi|LineString|Polygon|GeometryCollection)')


def read_geojson(path: Path, request: Request) -> Table:
    with opened(path, request), tempfile.TemporaryDirectory(prefix="geoufl-") as scratch:
        content = _utf8(path.read_bytes(), request.encoding).strip(b" \t\r\n\x1e")
        is_geojson = _GEOJSON.search(content)
        if not content.startswith((b"{", b"[")) or not (is_geojson or _ESRI.search(content)):
            raise misnamed(path, "GeoJSON")
        _check_crs(path, content)
        content, breaks = _NEXT_RECORD.subn(b"},", content)
        if breaks or content.startswith(b"["):
            content = b'{"type":"FeatureCollection","features":%b}' % (
                b"[%b]" % content if breaks else content
            )
        copy = Path(scratch, "copy.json")
        copy.write_bytes(content)
        if is_geojson:
            frame = _features(path, copy, request)
        else:
            frame = read_layer(path, f"ESRIJSON:{copy}", request, FEATURE_SERVER_PAGING="NO")
    if breaks and len(frame) != breaks + 1:
        raise damaged(path, "not every line is a feature")
    table = table_of(path, frame)
    if _FIRST_PAGE.search(content):
        table.warn(f"the server that gave it stopped at {len(table):,} rows. Download the whole layer.")
    return table


def _utf8(content: bytes, encoding: str | None) -> bytes:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    content = content.removeprefix(codecs.BOM_UTF8)
    return content.decode(encoding).encode() if encoding else content


def _check_crs(path: Path, content: bytes) -> None:
    decoder = json.JSONDecoder(object_pairs_hook=list, strict=False)
    harmless = b""
    for key in _CRS_KEY.finditer(content):
        if harmless and content.startswith(harmless, key.end()):
            continue
        text = content[key.end() : key.end() + _LONGEST_CRS].decode("latin-1")
        try:
            members, end = decoder.raw_decode(text)
        except (ValueError, RecursionError):
            raise damaged(path, 'its "crs" cannot be read') from None
        kinds = [str(value).lower() for name, value in members if name.lower().startswith("type")]
        if any(kind.startswith(("link", "url")) for kind in kinds):
            raise InputError(
                f'{path.name}: its "crs" is a link, and links are not followed. '
                "Put a name such as EPSG:27700 in its place."
            )
        harmless = text[:end].encode("latin-1")


def _features(path: Path, copy: Path, request: Request) -> pd.DataFrame:
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        frame = read_layer(path, f"GeoJSON:{copy}", request, fid_as_index=True, DATE_AS_STRING="YES")
    # A feature's own whole-number id arrives as the index; without one, GDAL counts from 0.
    if "id" not in frame and any("Several features with id" in str(remark.message) for remark in remarks):
        # GDAL has renumbered the repeats, so the ids as typed come from the text.
        features = json.loads(copy.read_bytes(), strict=False)["features"]
        frame.insert(0, "id", pd.Series([each.get("id") for each in features], dtype=object).to_numpy())
    elif "id" not in frame and not np.array_equal(frame.index, np.arange(len(frame))):
        frame.insert(0, "id", frame.index)
    return frame
