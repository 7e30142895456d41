"""Checksums, by which a file is known to be the one that it was."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from geoufl.settings.scenario import PlaceSettings
from geoufl.settings.source_values import PLACES, paths_of
from geoufl.storage.file_parts import is_geodatabase, parts_of

# For each setting that names a file, the checksum of each of its parts, as `parts_of` names them.
# The files after the first of a joined input go by `file_key`.
InputChecksums = dict[str, dict[str, str]]

GEOPACKAGE_FILE = "plan.gpkg"
# A GIS that only shows a GeoPackage may still rewrite these parts of SQLite's header: the journal mode, the
# count of changes (twice) and the version of SQLite. By offset, the values that we write and reckon with.
_SETTLED_HEADER = {18: b"\1\1", 24: (1).to_bytes(4), 92: (1).to_bytes(4), 96: (3_040_000).to_bytes(4)}
_HEADER_BYTES = 100


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        start = _settled(stream.read(_HEADER_BYTES)) if path.name == GEOPACKAGE_FILE else b""
        return hashlib.file_digest(stream, lambda: hashlib.sha256(start)).hexdigest()


def settle_header(path: Path) -> None:
    """Make a new GeoPackage's checksum that of its plain bytes."""
    with path.open("r+b") as stream:
        header = _settled(stream.read(_HEADER_BYTES))
        stream.seek(0)
        stream.write(header)


def _settled(header: bytes) -> bytes:
    for offset, value in _SETTLED_HEADER.items():
        header = header[:offset] + value + header[offset + len(value) :]
    return header


def inputs_read(settings: PlaceSettings) -> dict[str, object]:
    """By setting, the inputs that a plan depends on."""
    names = ["demand"] if settings.is_greenfield else ["demand", "sites"]
    names += [] if settings.metric == "haversine" else ["roads"]
    if settings.matrix is not None:
        names = [name for name in ("demand", "sites", "matrix") if getattr(settings, name) is not None]
    optional = ["demand_lookup", "sites_lookup", "baseline_sites", "baseline_sites_lookup", "tariff"]
    optional += ["sizes", "supply", "supply_lookup", "supply_matrix", "demand_area"]
    names += [name for name in optional if _is_input(getattr(settings, name, None))]
    names += [] if isinstance(settings.zones, str | None) else ["zones"]
    return {name: getattr(settings, name) for name in names}


def _is_input(source: object) -> bool:
    return source is not None and not (isinstance(source, str) and source == PLACES)


def input_checksums(settings: PlaceSettings) -> InputChecksums:
    """Those of the inputs that are files. One that cannot be read is left for its reader to explain."""
    once = cache(checksum)  # One extract may be the demand, the sites and the roads.
    found = {}
    for name, source in inputs_read(settings).items():
        for place, path in enumerate(paths_of(source)):
            with suppress(OSError, ValueError):
                if path.is_file() or is_geodatabase(path):
                    found[file_key(name, place)] = {key: once(part) for key, part in parts_of(path).items()}
    return found


def file_key(setting: str, place: int) -> str:
    return f"{setting} {place + 1}" if place else setting
