"""A path that GDAL can be given to write to."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pyogrio.util import vsi_path


@contextmanager
def gdal_path(path: Path) -> Iterator[Path]:
    """The path itself or, if pyogrio would read it as an address (it cuts one at a "!"), a stand-in."""
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with TemporaryDirectory(prefix="geoufl-") as scratch:
        yield Path(scratch, path.name)
        shutil.move(Path(scratch, path.name), path)
