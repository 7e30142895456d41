"""tables.zip: all of a plan, from which `Plan.load` makes it again.

The archive mirrors PlanTables. A new column, summary key or field is stored with no change here; a new field
needs a default, which earlier archives then get. The fields' names are part of the format.
"""

import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from geoufl.export.stored_columns import arrow_bytes, arrow_table, column_bytes, column_from
from geoufl.format_versions import check_version
from geoufl.inputs.footprints import Footprints
from geoufl.roads.network import Network
from geoufl.tables import Paths, PlanTables, RoadsInput, Travel

ARCHIVE_FILE = "tables.zip"
FORMAT_VERSION = 1

_INDEX = "index.json"
# By the names that the format gives them. Nothing else can be made from an archive, and these are plain data.
_RECORDS: dict[str, Any] = {
    "plan": PlanTables,
    "travel": Travel,
    "network": Network,
    "routes": Paths,
    "roads_input": RoadsInput,
    "footprints": Footprints,
}


def write_archive(path: Path, content: Mapping[str, Any]) -> None:
    with ZipFile(path, "w") as archive:
        index = {name: _stored(value, archive) for name, value in content.items()}
        archive.writestr(ZipInfo(_INDEX), json.dumps({"format_version": FORMAT_VERSION} | index))


def read_archive(path: Path) -> dict[str, Any]:
    """Damage surfaces as almost any kind of error from zipfile, Arrow or json."""
    with ZipFile(path) as archive:
        index = json.loads(_member(archive, _INDEX))
        check_version(path, index.pop("format_version"), FORMAT_VERSION)
        return {name: _restored(node, archive) for name, node in index.items()}


def _stored(value: Any, archive: ZipFile) -> Any:
    """A JSON scalar as it is; all else as an object that says its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, pd.DataFrame):
        columns = [_stored(column, archive) for _, column in value.items()]
        return {"kind": "table", "rows": len(value), "columns": columns}
    if isinstance(value, pd.Series):
        form, content = column_bytes(value)
        about = {"name": _stored(value.name, archive), "form": form, "dtype": str(value.dtype)}
        return {"kind": "column", "member": _added(archive, content, ".arrow")} | about
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"kind": "shapes", "binary": _stored(pd.Series(shapely.to_wkb(value)), archive)}
    if isinstance(value, np.ndarray):
        content = arrow_bytes(pa.table({"values": value.ravel()}))
        return {"kind": "array", "shape": value.shape, "member": _added(archive, content, ".arrow")}
    if isinstance(value, bytes):
        return {"kind": "bytes", "member": _added(archive, value, ".bin")}
    for stored_name, record in _RECORDS.items():
        if isinstance(value, record):
            fields = {name: _stored(getattr(value, name), archive) for name in _field_names(record)}
            return {"kind": "record", "type": stored_name, "fields": fields}
    if isinstance(value, dict):
        return {"kind": "dict", "items": [[key, _stored(item, archive)] for key, item in value.items()]}
    if type(value) in (list, tuple):
        return {"kind": type(value).__name__, "items": [_stored(item, archive) for item in value]}
    raise TypeError(f"a {type(value).__name__} cannot be stored in {ARCHIVE_FILE}")


def _restored(node: Any, archive: ZipFile) -> Any:
    if not isinstance(node, dict):
        return node
    match node["kind"]:
        case "table":
            columns = [_restored(column, archive) for column in node["columns"]]
            return pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(node["rows"]))
        case "column":
            column = column_from(node["form"], node["dtype"], _member(archive, node["member"]))
            return column.rename(_restored(node["name"], archive))
        case "array":
            return np.array(arrow_table(_member(archive, node["member"]))["values"]).reshape(node["shape"])
        case "shapes":
            return shapely.from_wkb(_restored(node["binary"], archive).to_numpy())
        case "bytes":
            return _member(archive, node["member"])
        case "record":
            record, fields = _RECORDS[node["type"]], node["fields"]
            known = fields.keys() & _field_names(record)
            return record(**{name: _restored(fields[name], archive) for name in known})
        case "dict":
            return {key: _restored(item, archive) for key, item in node["items"]}
    return {"list": list, "tuple": tuple}[node["kind"]](_restored(item, archive) for item in node["items"])


def _field_names(record: Any) -> list[str]:
    return list(inspect.signature(record).parameters)


def _member(archive: ZipFile, name: str) -> bytes:
    # We pack nothing, and a packed member could swell beyond the memory.
    if archive.getinfo(name).compress_type:
        raise ValueError("it has been packed again")
    return archive.read(name)


def _added(archive: ZipFile, content: Any, suffix: str) -> str:
    name = f"{len(archive.infolist())}{suffix}"
    archive.writestr(ZipInfo(name), memoryview(content).cast("B"))
    return name
