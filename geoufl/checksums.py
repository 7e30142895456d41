"""Checksums, by which a file is known to be the one that it was."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from geoufl.file_parts import is_geodatabase, parts_of
from geoufl.scenario import Scenario

# For each setting that names a file, the checksum of each of its parts, as `parts_of` names them.
InputChecksums = dict[str, dict[str, str]]


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def inputs_read(scenario: Scenario) -> dict[str, object]:
    """By setting, the inputs that a plan depends on."""
    names = ["demand"] if scenario.is_greenfield else ["demand", "sites"]
    names += [] if scenario.metric == "haversine" else ["roads"]
    if scenario.matrix is not None:
        names = [name for name in ("demand", "sites", "matrix") if getattr(scenario, name) is not None]
    names += [name for name in ("demand_lookup", "sites_lookup") if getattr(scenario, name) is not None]
    return {name: getattr(scenario, name) for name in names}


def input_checksums(scenario: Scenario) -> InputChecksums:
    """Those of the inputs that are files. One that cannot be read is left for its reader to explain."""
    once = cache(checksum)  # One extract may be the demand, the sites and the roads.
    found = {}
    for name, source in inputs_read(scenario).items():
        with suppress(OSError, ValueError):
            if isinstance(source, Path) and (source.is_file() or is_geodatabase(source)):
                found[name] = {key: once(part) for key, part in parts_of(source).items()}
    return found
