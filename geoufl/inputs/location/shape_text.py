"""Shapes in a column's cells: WKT, EWKT, GeoJSON, and WKB as bytes or in hex."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from shapely.errors import ShapelyError

from geoufl.inputs.fields.text import as_text
from geoufl.numerics.arraytypes import Flags, Shapes

_SRID = r"(?i)^SRID=(?P<code>\d{1,9}) ?; ?"
_WKT = r"(?i)^((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(Z?M?)\s*(\(|EMPTY)"
_HEX = r"^0[01][0-9A-Fa-f]{16,}$"
_GEOJSON = r'(?s)^\{.*"coordinates"'
# GEOS reads a collection within a collection by recursion, and thousands deep it ends the process.
_COLLECTION = r"(?i)COLLECTION|01(07|EF03|D707|BF0B)0000|010700..[2468ACE]0|0000000007"
_MOST_COLLECTIONS = 200


def shape_cells(column: pd.Series) -> pa.Array:
    """The column as trimmed text, with bytes in hex."""
    if pd.api.types.infer_dtype(column) == "bytes":
        column = column.map(bytes.hex, na_action="ignore")
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(as_text(column)), r"^(0x|\\x)", "")


def parse_shapes(text: pa.Array) -> tuple[Shapes, list[int]]:
    """Each cell's shape, or None, and the EPSG codes that the cells declare."""
    declared = pc.extract_regex(text, _SRID).flatten()[0].drop_null().unique().to_pylist()
    if declared:
        text = pc.replace_substring_regex(text, _SRID, "")
    shapes = np.full(len(text), None, dtype=object)
    shallow = pc.count_substring_regex(text, _COLLECTION).to_numpy() <= _MOST_COLLECTIONS
    for pattern, parse in (
        (_WKT, shapely.from_wkt),
        (_HEX, shapely.from_wkb),
        (_GEOJSON, shapely.from_geojson),
    ):
        fitting: Flags = pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False) & shallow
        shapes[fitting] = _parsed(parse, text.filter(fitting).to_numpy(zero_copy_only=False))
    codes = {*map(int, declared), *np.unique(shapely.get_srid(shapes)).tolist()}
    return shapes, sorted(code for code in codes if code > 0)


def _parsed(parse: Callable[..., Any], cells: Shapes) -> Shapes:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(parse(cells, on_invalid="ignore"), dtype=object)
    except (NotImplementedError, ShapelyError, UnicodeError):
        # One curve fails the whole call. Halving finds it without a call for every row.
        if len(cells) == 1:
            return np.full(1, None, dtype=object)
        return np.concatenate([_parsed(parse, half) for half in np.array_split(cells, 2)])
