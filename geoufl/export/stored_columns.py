"""A column as Arrow bytes and back, with its type. No code is stored, so reading runs none."""

import datetime
import json
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

# Objects of these kinds, as pandas names them, come back from Arrow as they went in.
_PLAIN_OBJECTS = ("string", "bytes", "boolean")
# By tag: the type, the way to JSON and the way back. A subclass stands before its base.
_CELLS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "na": (type(pd.NA), str, lambda _: pd.NA),
    "nat": (type(pd.NaT), str, lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, str, pd.Timestamp),
    "datetime": (datetime.datetime, str, datetime.datetime.fromisoformat),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda span: str(pd.Timedelta(span)), pd.Timedelta),
    "decimal": (Decimal, str, Decimal),
    "complex": (complex, str, complex),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes | bytearray, lambda cell: cell.hex(), bytes.fromhex),
    "shape": (shapely.Geometry, lambda shape: shape.wkb_hex, shapely.from_wkb),
    "list": (list, lambda items: [*map(_tagged, items)], lambda items: [*map(_untagged, items)]),
    "tuple": (tuple, lambda items: _tagged(list(items)), lambda items: tuple(_untagged(items))),
    "set": (set | frozenset, lambda items: _tagged(list(items)), lambda items: set(_untagged(items))),
    "dict": (dict, lambda cell: _tagged(list(cell.items())), lambda items: dict(_untagged(items))),
    "array": (np.ndarray, lambda cell: _tagged(cell.tolist()), lambda items: _array(_untagged(items))),
}


def column_bytes(column: pd.Series) -> tuple[str, pa.Buffer]:
    """How the column is stored (typed, objects or cells), and an Arrow IPC file of it."""
    with suppress(pa.ArrowException, ValueError, TypeError, OverflowError):
        if column.dtype == object:
            if pd.api.types.infer_dtype(column) in _PLAIN_OBJECTS:
                return "objects", arrow_bytes(pa.table({"values": pa.array(column, from_pandas=True)}))
        elif column.dtype.name != "geometry":
            return "typed", arrow_bytes(pa.Table.from_pandas(column.to_frame("values"), preserve_index=False))
    cells = [json.dumps(_tagged(cell)) for cell in column]
    return "cells", arrow_bytes(pa.table({"values": pa.array(cells, pa.large_string())}))


def column_from(form: str, dtype: str, content: bytes) -> pd.Series:
    table = arrow_table(content)
    if form == "typed":
        return table.to_pandas()["values"]
    cells = table["values"].to_pylist()
    column = pd.Series(
        cells if form == "objects" else [_untagged(json.loads(c)) for c in cells], dtype=object
    )
    with suppress(TypeError, ValueError):
        return column.astype(pd.api.types.pandas_dtype(dtype))
    return column


def arrow_bytes(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write(table.unify_dictionaries())
    return sink.getvalue()


def arrow_table(content: bytes) -> pa.Table:
    table = pa.ipc.open_file(content).read_all()
    table.validate(full=True)
    return table


def _tagged(cell: Any) -> Any:
    if isinstance(cell, np.number | np.bool_):
        cell = cell.item()
    if cell is None or isinstance(cell, str | int | float):
        return cell
    for tag, (kind, to_json, _) in _CELLS.items():
        if isinstance(cell, kind):
            return [tag, to_json(cell)]
    return str(cell)


def _untagged(stored: Any) -> Any:
    return _CELLS[stored[0]][2](stored[1]) if isinstance(stored, list) else stored


def _array(items: Any) -> Any:
    with suppress(ValueError):
        if (plain := np.array(items)).dtype.kind != "U":
            return plain
    return np.array(items, dtype=object)
