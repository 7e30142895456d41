"""tables.zip: all of a plan, from which `Plan.load` makes it again.

The archive mirrors PlanTables, whatever that holds. A new column, summary key, field or record type in
tables.py is stored with no change here; a new field needs a default, which earlier archives then get.
"""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa

import geoufl.tables
from geoufl.errors import InputError
from geoufl.export.stored_columns import arrow_bytes, arrow_table, column_bytes, column_from

ARCHIVE_FILE = "tables.zip"
FORMAT_VERSION = 1

_INDEX = "index.json"


def write_archive(path: Path, content: Mapping[str, Any]) -> None:
    with ZipFile(path, "w") as archive:
        index = {name: _stored(value, archive) for name, value in content.items()}
        archive.writestr(ZipInfo(_INDEX), json.dumps({"format_version": FORMAT_VERSION} | index))


def read_archive(path: Path) -> dict[str, Any]:
    """Damage surfaces as almost any kind of error from zipfile, Arrow or json."""
    with ZipFile(path) as archive:
        if any(member.compress_type for member in archive.infolist()):
            raise ValueError("it has been packed again")
        index = json.loads(archive.read(_INDEX))
        check_version(path, index.pop("format_version"), FORMAT_VERSION)
        return {name: _restored(node, archive) for name, node in index.items()}


def check_version(path: Path, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError("its format_version is not a whole number from 1")
    if version > newest:
        raise InputError(
            f"{path} has format_version {version}, from a newer geoufl; this one reads up to {newest}. "
            "Upgrade geoufl."
        )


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
    if isinstance(value, np.ndarray):
        content = arrow_bytes(pa.table({"values": value.ravel()}))
        return {"kind": "array", "shape": value.shape, "member": _added(archive, content, ".arrow")}
    if isinstance(value, bytes):
        return {"kind": "bytes", "member": _added(archive, value, ".bin")}
    if names := _field_names(type(value)):
        fields = {name: _stored(getattr(value, name), archive) for name in names}
        return {"kind": "record", "type": type(value).__name__, "fields": fields}
    if isinstance(value, dict):
        return {"kind": "dict", "items": [[key, _stored(item, archive)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        kind = "list" if isinstance(value, list) else "tuple"
        return {"kind": kind, "items": [_stored(item, archive) for item in value]}
    raise TypeError(f"a {type(value).__name__} cannot be stored in {ARCHIVE_FILE}")


def _restored(node: Any, archive: ZipFile) -> Any:
    if not isinstance(node, dict):
        return node
    match node["kind"]:
        case "table":
            columns = [_restored(column, archive) for column in node["columns"]]
            return pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(node["rows"]))
        case "column":
            column = column_from(node["form"], node["dtype"], archive.read(node["member"]))
            return column.rename(_restored(node["name"], archive))
        case "array":
            return np.array(arrow_table(archive.read(node["member"]))["values"]).reshape(node["shape"])
        case "bytes":
            return archive.read(node["member"])
        case "record":
            # Only the records that tables.py names can be made, and they are plain data.
            record = vars(geoufl.tables)[node["type"]]
            if not (known := _field_names(record)):
                raise ValueError(f"{node['type']} is no part of a plan")
            fields = node["fields"]
            return record(**{name: _restored(fields[name], archive) for name in known if name in fields})
        case "dict":
            return {key: _restored(item, archive) for key, item in node["items"]}
    return {"list": list, "tuple": tuple}[node["kind"]](_restored(item, archive) for item in node["items"])


def _field_names(kind: Any) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    return list(getattr(kind, "_fields", ()))


def _added(archive: ZipFile, content: Any, suffix: str) -> str:
    name = f"{len(archive.infolist())}{suffix}"
    archive.writestr(ZipInfo(name), memoryview(content).cast("B"))
    return name
