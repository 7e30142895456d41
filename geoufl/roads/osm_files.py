"""Recognise and open OpenStreetMap files."""

import bz2
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import osmium

from geoufl.errors import InputError

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"

_SUFFIXES = {".pbf": "pbf", ".osm": "osm", ".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2"}
# Room for an XML declaration and a comment or two before the first element.
_HEAD_BYTES = 4096
_OSM_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:(?:<\?[^>]*>|<!--(?:(?!-->).)*-->)\s*)*<osm[\s>]", re.DOTALL)


def is_extract(path: Path) -> bool:
    """Whether the file is OpenStreetMap data, or is named as if it were."""
    return _format(path) is not None


def open_extract(path: Path) -> osmium.io.File:
    """The file as pyosmium takes it. Read it inside `reading`."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    file_format = _format(path)
    if file_format is None:
        raise InputError(f"{path.name}: this is not OpenStreetMap data. Give a .osm.pbf or .osm extract.")
    # In full, because libosmium takes "-" for standard input and hands "http:..." to curl.
    return osmium.io.File(str(path.absolute()), file_format)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn what libosmium raises on a damaged file into an InputError."""
    try:
        yield
    except (RecursionError, NotImplementedError):
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        # libosmium's errors come as plain built-in types; NumPy's and pandas' own subclasses are ours to fix.
        if type(error).__module__.split(".")[0] not in ("builtins", "osmium"):
            raise
        cause = "".join(filter(str.isprintable, str(error)))[:200]
        if cause.startswith("Open failed"):
            raise InputError(f"{path}: cannot be read. Check the file's permissions.") from None
        raise InputError(
            f"{path.name}: this file is truncated, damaged or not OpenStreetMap data ({cause}). "
            "Download the extract again."
        ) from None


def _format(path: Path) -> str | None:
    name = path.name.lower()
    by_name = next((known for suffix, known in _SUFFIXES.items() if name.endswith(suffix)), None)
    try:
        return (_format_of_content(path) if path.is_file() else None) or by_name
    except (OSError, EOFError, zlib.error):
        return by_name


def _format_of_content(path: Path) -> str | None:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if head[4:15] == b"\n\tOSMHeader":
        return "pbf"
    for magic, unpack, file_format in ((b"\x1f\x8b", gzip.open, "osm.gz"), (b"BZh", bz2.open, "osm.bz2")):
        if head.startswith(magic):
            with unpack(path) as unpacked:
                return file_format if _OSM_XML.match(unpacked.read(_HEAD_BYTES)) else None
    return "osm" if _OSM_XML.match(head) else None
