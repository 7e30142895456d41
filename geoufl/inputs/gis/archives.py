"""Unpack the one input in a zip, KMZ or gzip file into a temporary folder."""

import gzip
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from geoufl.errors import InputError
from geoufl.inputs.gis.faults import damaged
from geoufl.inputs.size_limits import check_members, check_unpacked
from geoufl.messages.quoting import quoted
from geoufl.storage.file_parts import part_suffix

ARCHIVE_SUFFIXES = (".zip", ".kmz", ".shz", ".gz")
_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 2**20
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_JUNK = re.compile(r"(^|/)(__MACOSX/|\._|~\$)")
_PAPERWORK = re.compile(r"(?i)read.?me|licen[cs]e|metadata|copyright|terms|lisez|liesmich|leeme")
_UNFIT_IN_NAMES = re.compile(r'[<>:"|?*\x00-\x1f\x7f-\x9f]')
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, ValueError)

# From the names of the inputs in an archive, the one to read.
Chooser = Callable[[list[str]], str]


@dataclass(frozen=True)
class Unpacked:
    path: Path
    member: str = ""
    others: list[str] = field(default_factory=list)
    """The inputs in the archive that were not chosen."""


def is_archive(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in ARCHIVE_SUFFIXES or _is_gzipped(path))


@contextmanager
def unpacked(path: Path, suffixes: Collection[str], choose: Chooser) -> Iterator[Unpacked]:
    """An InputError from within the block is made to name the archive."""
    with tempfile.TemporaryDirectory(prefix="geoufl-") as scratch:
        try:
            if path.suffix.lower() == ".gz" or _is_gzipped(path):
                inner = _gunzip(path, Path(scratch), suffixes)
            else:
                inner = _unzip(path, Path(scratch), suffixes, choose)
        except _DAMAGE as error:
            raise damaged(path, error) from None
        try:
            yield inner
        except InputError as error:
            raise InputError(naming_archive(str(error), path, inner)) from None


def naming_archive(message: str, path: Path, inner: Unpacked) -> str:
    if not message.startswith(inner.path.name):
        return f"{path.name}: {message}"
    return f"{path.name}/{message}" if inner.member else path.name + message.removeprefix(inner.path.name)


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP)) == _GZIP


def _gunzip(path: Path, scratch: Path, suffixes: Collection[str]) -> Unpacked:
    """A browser may have unpacked a .gz and kept its name, or left a .csv packed: the content decides."""
    copy = scratch / (path.stem if path.suffix.lower() == ".gz" else path.name)
    if copy.suffix.lower() not in set(suffixes) - {*ARCHIVE_SUFFIXES, ".gdb"}:
        if ".txt" not in suffixes:
            raise InputError(
                f"{path.name}: its name does not say what it holds. Name it like roads.geojson.gz."
            )
        copy = copy.with_name(f"{copy.name}.txt")
    with path.open("rb") as packed, copy.open("wb") as plain:
        stream = gzip.GzipFile(fileobj=packed) if _is_gzipped(path) else packed
        while chunk := stream.read(_CHUNK_BYTES):
            # Against the packed bytes read so far, so that filler is refused early.
            check_unpacked(path.name, plain.tell() + len(chunk), packed.tell())
            plain.write(chunk)
    if _is_gzipped(copy):
        raise InputError(f"{path.name}: it is packed twice. Unpack it once, and name the result.")
    return Unpacked(copy)


def _unzip(path: Path, scratch: Path, suffixes: Collection[str], choose: Chooser) -> Unpacked:
    with zipfile.ZipFile(path) as archive:
        check_members(path.name, len(archive.infolist()))
        members = _members(path, archive)
        inputs = _inputs(path, members, suffixes)
        chosen = PurePosixPath(choose(inputs))
        # A geodatabase's files may lie in the archive with no folder around them.
        copy = scratch / _UNFIT_IN_NAMES.sub("_", chosen.name)
        wanted = {}
        if chosen.suffix.lower() == ".gdb":
            copy.mkdir()
            for name, member in members.items():
                if _geodatabase_of(path, name) == chosen:
                    wanted[copy / _UNFIT_IN_NAMES.sub("_", name.name)] = member
        else:
            for name, member in members.items():
                suffix = part_suffix(name.name, chosen)
                is_beside = str(name.parent).casefold() == str(chosen.parent).casefold()
                if suffix and is_beside and suffix != chosen.suffix.lower():
                    wanted[copy.with_suffix(suffix)] = member
            wanted[copy] = members[chosen]
        # zipfile stops at the stated size, so a false one gains nothing.
        check_unpacked(path.name, sum(member.file_size for member in wanted.values()), path.stat().st_size)
        for target, member in wanted.items():
            _check_method(path, member)
            with archive.open(member) as packed, target.open("wb") as plain:
                shutil.copyfileobj(packed, plain, _CHUNK_BYTES)
    return Unpacked(copy, str(chosen), [name for name in inputs if name != str(chosen)])


def _members(path: Path, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    members = {}
    for member in archive.infolist():
        text = member.filename
        if not member.flag_bits & _UTF8_NAME:
            with suppress(UnicodeError):  # macOS writes UTF-8 without saying so.
                text = text.encode("cp437").decode()
        text = text.replace("\\", "/")
        name = PurePosixPath(text.lstrip("/"))
        if ".." in name.parts or stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(
                f"{path.name}: {quoted(text)} in it points at another file, which is not followed. "
                "Pack the files themselves."
            )
        if name.name and not text.endswith("/") and not _JUNK.search(text):
            members[name] = member
    return members


def _geodatabase_of(path: Path, name: PurePosixPath) -> PurePosixPath:
    """What the member's folder is called, if it is a geodatabase."""
    if name.parent.suffix.lower() == ".gdb":
        return name.parent
    return name.parent / f"{path.stem.removesuffix('.gdb')}.gdb"


def _inputs(path: Path, members: Collection[PurePosixPath], suffixes: Collection[str]) -> list[str]:
    readable = {*suffixes, ".kmz", ".gz"} - {".gdb", ".zip", ".shz"}
    if path.suffix.lower() == ".kmz":
        readable = {".kml"}
    found = [name for name in members if name.suffix.lower() in readable]
    found += [_geodatabase_of(path, name) for name in members if name.name == "a00000001.gdbtable"]
    notes = [
        name for name in found if name.suffix.lower() in (".txt", ".json") and _PAPERWORK.search(name.stem)
    ]
    if not found:
        nested = any(name.suffix.lower() == ".zip" for name in members)
        cure = (
            "Unpack it, and name one of the archives in it." if nested else "Check that it is the right one."
        )
        raise InputError(f"{path.name}: there is no file in it of a kind that can be read. {cure}")
    return sorted({str(name) for name in set(found) - set(notes) or found})


def _check_method(path: Path, member: zipfile.ZipInfo) -> None:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{path.name}: it has a password. Unpack it, and name the file in it.")
    # zipfile lacks some of the others, and unpacks the rest with no bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            f"{path.name}: it is packed by an unusual method. Unpack it, and name the file in it."
        )
