"""Well-known binary. Points, lines and cells come straight from their arrays, with no shape for each row."""

import struct

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from geoufl.export.great_circles import Lines
from geoufl.numerics.arraytypes import Floats, Ints, Shapes

WKB = pa.large_binary()

_LITTLE_ENDIAN = 1
_POINT, _LINE_STRING, _POLYGON, _MULTI_LINE_STRING, _MULTI_POLYGON = 1, 2, 3, 5, 6
_POSITION_BYTES = 16


def points_wkb(locations: Floats) -> pa.Array:
    points = np.empty(len(locations), [("order", "u1"), ("kind", "<u4"), ("position", "<f8", 2)])
    points["order"], points["kind"], points["position"] = _LITTLE_ENDIAN, _POINT, locations
    return _cut(points.tobytes(), points.itemsize * np.arange(len(points) + 1))


def lines_wkb(lines: Lines) -> pa.Array:
    """A MultiLineString for each line."""
    positions = _cut(lines.vertices.astype("<f8").tobytes(), _POSITION_BYTES * lines.part_starts)
    parts = _headed(_LINE_STRING, np.diff(lines.part_starts), positions)
    grouped = pc.binary_join(pa.LargeListArray.from_arrays(lines.line_starts, parts), pa.scalar(b"", WKB))
    return _headed(_MULTI_LINE_STRING, np.diff(lines.line_starts), grouped)


def rings_wkb(rings: Floats) -> pa.Array:
    """A MultiPolygon for each of [ring, vertex, 2]."""
    count, length, _ = rings.shape
    head = struct.pack("<BIIBIII", _LITTLE_ENDIAN, _MULTI_POLYGON, 1, _LITTLE_ENDIAN, _POLYGON, 1, length)
    polygons = np.empty(count, [("head", f"V{len(head)}"), ("ring", "<f8", (length, 2))])
    polygons["head"], polygons["ring"] = np.void(head), rings
    return _cut(polygons.tobytes(), polygons.itemsize * np.arange(count + 1))


def polygons_wkb(shapes: Shapes) -> pa.Array:
    """A MultiPolygon for each, or null if it has no area."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, places = shapely.get_parts(parts, return_index=True)
    is_polygon, joined = shapely.area(parts) > 0, np.full(len(shapes), None)
    if is_polygon.any():
        shapely.multipolygons(parts[is_polygon], indices=owners[places[is_polygon]], out=joined)
    return pa.array(shapely.to_wkb(joined), WKB)


def _headed(kind: int, counts: Ints, bodies: pa.Array) -> pa.Array:
    heads = np.empty(len(counts), [("order", "u1"), ("kind", "<u4"), ("count", "<u4")])
    heads["order"], heads["kind"], heads["count"] = _LITTLE_ENDIAN, kind, counts
    cut = _cut(heads.tobytes(), heads.itemsize * np.arange(len(heads) + 1))
    return pc.binary_join_element_wise(cut, bodies, pa.scalar(b"", WKB))


def _cut(content: bytes, starts: Ints) -> pa.Array:
    buffers = [None, pa.py_buffer(starts.astype(np.int64)), pa.py_buffer(content)]
    return pa.Array.from_buffers(WKB, len(starts) - 1, buffers)
