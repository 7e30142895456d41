"""Putting files in place whole or not at all, and never over a file that is not ours.

A hidden record in a plan's folder holds the checksum of each file that geoufl wrote there. Only a file that
still matches it is ever replaced or removed.
"""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from geoufl import checksums
from geoufl.errors import InputError

RECORD = ".geoufl-files.json"
_RECORD_VERSION = 1
_OTHER_FOLDER = "choose another folder with --out"

Writer = Callable[[Path], object]


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Raise the InputError that `replace_files` would for these names, and leave nothing behind."""
    with _explained(folder), _workspace(folder):
        _earlier_files(folder, names, inputs)


def replace_files(folder: Path, writers: Mapping[str, Writer], inputs: Collection[Path]) -> None:
    """Swap the files written earlier for these, of which the last appears last. Inputs stay as they are."""
    with _explained(folder), _workspace(folder) as workspace:
        for name, write in writers.items():
            write(workspace / name)
        earlier = _earlier_files(folder, writers, inputs)
        kept = {name: checksum for name, checksum in earlier.items() if is_among(folder / name, inputs)}
        files = kept | {name: checksums.checksum(workspace / name) for name in writers}
        record = json.dumps({"format_version": _RECORD_VERSION, "sha256": files}, indent=2)
        (workspace / RECORD).write_text(record + "\n", encoding="utf-8")
        # The record leaves last and arrives first, so that even after a kill it covers all that is there.
        leaving = [name for name in reversed(earlier) if name not in kept]
        leaving += [RECORD] if (folder / RECORD).exists() else []
        _swap(folder, leaving, workspace, [RECORD, *writers])


@contextmanager
def whole_file(path: Path, inputs: Collection[Path]) -> Iterator[Path]:
    """A place to write to, which becomes `path` if the block ends well."""
    with _explained(path):
        if is_among(path, inputs):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another file with --out.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a plain file. Choose another name with --out.")
        with _workspace(path.parent) as workspace:
            yield workspace / path.name
            (workspace / path.name).replace(path)


def is_among(path: Path, others: Collection[Path]) -> bool:
    """Whether it is the same file as one of the others, under whatever name."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def is_ours(path: Path) -> bool:
    """Whether geoufl wrote this file, and nobody has changed it since."""
    checksum = _recorded(path.parent).get(path.name)
    return checksum is not None and _matches(path, checksum)


def _earlier_files(folder: Path, names: Collection[str], inputs: Collection[Path]) -> dict[str, str]:
    """Our files in the folder with their checksums; InputError if anything else is in the way of `names`."""
    recorded = _recorded(folder)
    ours = {name: checksum for name, checksum in recorded.items() if _matches(folder / name, checksum)}
    for name in (*names, *recorded):
        path = folder / name
        if is_among(path, inputs):
            if name in names:
                raise InputError(
                    f"{path} is an input, and the plan's own {name} would replace it. "
                    f"Rename it, or {_OTHER_FOLDER}."
                )
        elif name not in ours and os.path.lexists(path):
            cause = "has changed since geoufl wrote it" if name in recorded else "was not written by geoufl"
            raise InputError(f"{path} {cause}, so it will not be replaced. Move it away, or {_OTHER_FOLDER}.")
    return ours


def _recorded(folder: Path) -> dict[str, str]:
    path = folder / RECORD
    if not path.exists():
        return {}
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        record = json.loads(path.read_bytes())
        if record["format_version"] == _RECORD_VERSION:
            present = {entry.name for entry in folder.iterdir()}
            return {name: checksum for name, checksum in record["sha256"].items() if name in present}
    raise InputError(
        f"{path}, the list of the files that geoufl wrote there, is damaged or from a newer geoufl. "
        f"Remove it with the earlier plan, or {_OTHER_FOLDER}."
    )


def _matches(path: Path, checksum: str) -> bool:
    return path.is_file() and not path.is_symlink() and checksums.checksum(path) == checksum


def _swap(folder: Path, leaving: list[str], workspace: Path, arriving: list[str]) -> None:
    # Apart from the workspace, which is always removed: if undoing fails too, the earlier files survive here.
    aside = folder / f".geoufl-earlier-{secrets.token_hex(8)}"
    aside.mkdir()
    moves = [(folder / name, aside / name) for name in leaving]
    moves += [(workspace / name, folder / name) for name in arriving]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if target.exists() and not source.exists():
                target.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def _workspace(folder: Path) -> Iterator[Path]:
    """A scratch folder within `folder`, and so on the same disk. Folders made for it go if left empty."""
    lineage = (folder, *folder.parents)
    for path in lineage:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, where a folder is needed. Choose another place with --out.")
    missing = [path for path in lineage if not path.exists()]
    # Not from tempfile: on Windows, files made in its private folders stay private after a move.
    workspace = folder / f".geoufl-new-{secrets.token_hex(8)}"
    try:
        workspace.mkdir(parents=True)
        yield workspace
    finally:
        shutil.rmtree(workspace, ignore_errors=True)
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. Check that there is room, that you may "
            "write there and that no program has its files open, or choose another place with --out."
        ) from None
