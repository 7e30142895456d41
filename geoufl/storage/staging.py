"""Putting files in place whole or not at all, and never over a file that is not ours.

A hidden record in a plan's folder holds the checksum of each file that geoufl wrote there. Only a file that
still matches it is ever replaced or removed.
"""

import errno
import json
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from geoufl.errors import InputError
from geoufl.messages.progress import SILENT, Progress
from geoufl.storage import checksums, swapping
from geoufl.storage.locking import fingerprint, locked
from geoufl.storage.swapping import is_unchanged

RECORD = ".geoufl-files.json"
_RECORD_VERSION = 1
_OTHER_FOLDER = "choose another folder with --out"

Writer = Callable[[Path], object]


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Have the folder to ourselves, to write in, with whatever a killed run left there put right."""
    with _with_plain_errors(folder):
        _refuse_files(folder)
        with locked(folder, create=True):
            swapping.recover(folder.resolve())
            yield


@contextmanager
def settled(folder: Path) -> Iterator[None]:
    """The same, to read. A folder that is not there is left for the reader to explain."""
    with ExitStack() as stack:
        with suppress(OSError):  # A plan that may only be read is read as it is.
            if folder.is_dir():
                stack.enter_context(locked(folder))
                swapping.recover(folder.resolve())
        yield


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Raise the InputError that `replace_files` would for these names, and leave nothing behind."""
    with claimed(folder), swapping.drafting(folder.resolve(), ()) as draft:
        (draft / RECORD).write_bytes(b"{}")  # A full disk may still have room for a folder.
        refuse_open_files(folder, inputs)
        _earlier_files(folder, names, inputs)


def refuse_open_files(folder: Path, inputs: Collection[Path]) -> None:
    """Raise InputError if a program holds one of the files written earlier, so that it could not go."""
    for name in recorded(folder):
        if not is_among(folder / name, inputs):
            _refuse_open_file(folder / name)


def replace_files(
    folder: Path, writers: Mapping[str, Writer], inputs: Collection[Path], progress: Progress = SILENT
) -> None:
    """Swap the files written earlier for these, of which the last appears last. Inputs stay as they are."""
    with claimed(folder), swapping.drafting(folder.resolve(), [*recorded(folder), RECORD]) as draft:
        for name, write in writers.items():
            progress.status(f"Writing {name}")
            write(draft / name)
            swapping.flush(draft / name)
        progress.status("Putting the files in place")
        written = {name: checksums.checksum(draft / name) for name in writers}
        earlier = _earlier_files(folder, writers, inputs)
        kept = {name: checksum for name, checksum in earlier.items() if is_among(folder / name, inputs)}
        record = json.dumps({"format_version": _RECORD_VERSION, "sha256": kept | written}, indent=2)
        (draft / RECORD).write_text(record + "\n", encoding="utf-8")
        swapping.flush(draft / RECORD)
        # The record leaves last and arrives first, so that even after a kill it covers all that is there.
        leaving = [name for name in reversed(earlier) if name not in kept]
        leaving += [RECORD] if (folder / RECORD).exists() else []
        arriving = {RECORD: checksums.checksum(draft / RECORD)} | written
        swapping.swap(folder.resolve(), draft, leaving, arriving)


def remove_files(folder: Path, inputs: Collection[Path]) -> None:
    """Remove the files written earlier, and the folder if that empties it. Inputs and changed files stay."""
    with _with_plain_errors(folder), locked(folder, is_scratch=True):
        swapping.recover(folder.resolve())
        ours = [folder / name for name in reversed(recorded(folder)) if is_ours(folder / name)]
        leaving = [path for path in ours if not is_among(path, inputs)]
        for path in leaving:
            path.unlink()
        if leaving == ours:
            (folder / RECORD).unlink(missing_ok=True)


@contextmanager
def whole_file(path: Path, inputs: Collection[Path]) -> Iterator[Path]:
    """A place to write to, which becomes `path` if the block ends well."""
    with _with_plain_errors(path):
        if is_among(path, inputs):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another file with --out.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a plain file. Choose another name with --out.")
        _refuse_files(path.parent)
        _refuse_open_file(path)
        # Named after the file, so that the next run clears what a killed one left.
        workspace = path.parent / f"{swapping.WORKSPACE}-{fingerprint(path.name)}"
        with locked(workspace, create=True, is_scratch=True):
            try:
                yield workspace / path.name
                swapping.flush(workspace / path.name)
                (workspace / path.name).replace(path)
            finally:
                (workspace / path.name).unlink(missing_ok=True)


def is_among(path: Path, others: Collection[Path]) -> bool:
    """Whether it is the same file as one of the others, under whatever name."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def is_ours(path: Path) -> bool:
    """Whether geoufl wrote this file, and nobody has changed it since."""
    checksum = recorded(path.parent).get(path.name)
    return checksum is not None and is_unchanged(path, checksum)


def _earlier_files(folder: Path, names: Collection[str], inputs: Collection[Path]) -> dict[str, str]:
    """Our files in the folder with their checksums; InputError if anything else is in the way of `names`."""
    written = recorded(folder)
    ours = {name: checksum for name, checksum in written.items() if is_unchanged(folder / name, checksum)}
    for name in (*names, *written):
        path = folder / name
        if name == checksums.GEOPACKAGE_FILE:
            _refuse_open_database(path)
        if is_among(path, inputs):
            if name in names:
                raise InputError(
                    f"{path} is an input, and the plan's own {name} would replace it. "
                    f"Rename it, or {_OTHER_FOLDER}."
                )
        elif name not in ours and os.path.lexists(path):
            cause = "has changed since geoufl wrote it" if name in written else "was not written by geoufl"
            raise InputError(f"{path} {cause}, so it will not be replaced. Move it away, or {_OTHER_FOLDER}.")
    return ours


def _refuse_open_file(path: Path) -> None:
    """Windows, and its shares, move no file that a program has open. Neither trial changes the file."""
    try:
        if path.is_file() and os.access(path, os.W_OK):
            path.open("r+b").close()
            path.replace(path)
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY):
            raise InputError(
                f"{path} cannot be replaced: it is open in another program, such as Excel. "
                "Close it there, or choose another place with --out."
            ) from None


def _refuse_open_database(path: Path) -> None:
    """SQLite would apply the earlier file's journal to the new one, and ruin it."""
    for journal in (path.with_name(path.name + ending) for ending in ("-wal", "-journal")):
        if journal.exists():
            raise InputError(
                f"{path} is open in another program, such as QGIS. Close it there, or {_OTHER_FOLDER}. "
                f"If no program has it open, move {journal.name} away."
            )


def recorded(folder: Path) -> dict[str, str]:
    """The checksum, as it was written, of each of our files that is still there."""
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


def _refuse_files(folder: Path) -> None:
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, where a folder is needed. Choose another place with --out.")


@contextmanager
def _with_plain_errors(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror or error}. Check that there is room, that you may "
            "write there and that no program has its files open, or choose another place with --out."
        ) from None
