"""Open a GeoTIFF so that GDAL reads nothing but the file and its own parts, and choose its band."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from geoufl.errors import InputError
from geoufl.inputs.gis.faults import damaged
from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.quoting import listed, quoted
from geoufl.storage.file_parts import parts_of

# TIFF and BigTIFF, in each order of bytes.
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Each block is read once, so GDAL's cache of a twentieth of the memory would be wasted.
_CACHE_MB = 64


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The dataset. Within the block, whatever goes wrong in GDAL becomes an InputError.

    GDAL opens overviews and masks with any driver, and some drivers follow links to servers. So it is shown
    a folder that has only the known parts, each checked.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f'{path.name}: a raster needs rasterio. Install it with: pip install "geoufl[raster]"'
        ) from None
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(prefix="geoufl-") as scratch:
        warnings.simplefilter("ignore")  # What it remarks on is checked later, and put in the user's terms.
        twin = Path(scratch, f"raster{path.suffix.lower()}")
        for suffix, part in parts_of(path).items():
            if suffix in (twin.suffix, f"{twin.suffix}.msk"):
                _check_signature(part)
            _link(part, twin.with_suffix(suffix))
        try:
            with (
                rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20),
                rasterio.open(twin, driver="GTiff") as dataset,
            ):
                if dataset.tags(ns="OVERVIEWS"):
                    raise InputError(
                        f"{path.name}: it points at another file for its overviews, which is not followed. "
                        "Save it again as a plain GeoTIFF."
                    )
                yield dataset
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
            cause = str(error.__cause__ or error).replace(str(twin), path.name).replace(twin.name, path.name)
            raise damaged(path, cause) from None


def _check_signature(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(4) not in _SIGNATURES:
            raise InputError(f"{path.name}: this is not a TIFF file. Export the raster again as a GeoTIFF.")


def _link(part: Path, twin: Path) -> None:
    # On Windows the first takes a special right, and the second one disk for both.
    for make in (os.symlink, os.link):
        with suppress(OSError):
            return make(part.absolute(), twin)
    shutil.copyfile(part, twin)
    return None


def choose_band(origin: str, dataset: Any, options: ReadOptions) -> int:
    """By its number from 1, or by its description. An alpha band holds no values."""
    kinds = zip(dataset.indexes, dataset.descriptions, dataset.colorinterp, strict=True)
    bands = {band: name or "" for band, name, kind in kinds if kind.name != "alpha" or dataset.count == 1}
    wanted, fitting = (options.layer or "").strip(), list(bands)
    if wanted:
        fitting = [band for band in bands if str(band) == wanted]
        fitting = fitting or [band for band, name in bands.items() if name.casefold() == wanted.casefold()]
    if len(fitting) == 1:
        return fitting[0]
    cause = f"there are {len(bands)} bands"
    if wanted:
        cause = f"there is {'more than one' if fitting else 'no'} band {quoted(wanted)}"
    names = f", or its name: {listed(filter(None, bands.values()))}" if any(bands.values()) else ""
    raise InputError(
        f"{origin}: {cause}. Give {options.flag('layer')} a band's number, from 1 to {max(bands)}{names}."
    )
