"""GeoNames' files of postcodes, from disk as they come, or downloaded once."""

import re
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from geoufl.errors import InputError
from geoufl.inputs.gis.archives import is_archive, unpacked
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import quoted
from geoufl.osm.download_cache import Entry
from geoufl.osm.servers import RefusedError, Servers, check_response, patiently, save_reply, user_agent

# The largest, of every full code in Britain, has about 15 MB.
LARGEST_FILE_BYTES = 200_000_000
_SECONDS = (20, 120)
_FIELDS = {"f0": "country", "f1": "code", "f2": "name", "f9": "lat", "f10": "lon"}
_FIRST_LINE = re.compile(rb"(\xef\xbb\xbf)?[A-Z]{2}\t([^\t\n]*\t){8}(-?[\d.]*\t){2}\d?\r?(\n|$)")


def read_postcodes(path: Path) -> pd.DataFrame | None:
    """country, code, name, lon and lat; None if it is not such a file."""
    with ExitStack() as stack:
        try:
            text = path
            if is_archive(path):
                text = stack.enter_context(unpacked(path, (".txt",), lambda members: members[0])).path
            if not text.is_file() or not _is_postcodes(text):
                return None
        except (OSError, InputError):  # The reader of other files of places says what is wrong.
            return None
        return _read(text)


def _is_postcodes(path: Path) -> bool:
    with path.open("rb") as stream:
        return bool(_FIRST_LINE.match(stream.read(2000)))


def _read(path: Path) -> pd.DataFrame:
    kinds = {
        field: pa.float64() if name in ("lon", "lat") else pa.string() for field, name in _FIELDS.items()
    }
    try:
        with path.open("rb") as stream:
            table = csv.read_csv(
                stream,
                csv.ReadOptions(autogenerate_column_names=True),
                csv.ParseOptions(delimiter="\t", quote_char=False),
                csv.ConvertOptions(column_types=kinds, include_columns=list(_FIELDS)),
            )
    except pa.ArrowInvalid as error:
        raise InputError(
            f"{path.name}: it begins like GeoNames' postcodes, but is damaged ({quoted(error)}). "
            "Download it again."
        ) from None
    codes = table.to_pandas().rename(columns=_FIELDS)
    return codes[(codes["lon"].abs() <= 180) & (codes["lat"].abs() <= 90)].reset_index(drop=True)


def download_postcodes(country: str, servers: Servers, flag: str, progress: Progress) -> pd.DataFrame:
    import requests

    url, what = f"{servers.postcodes_url}/{country}.zip", f"the postcodes of {country}"
    entry = Entry(servers.cache_dir, (url,), ".zip")
    if (kept := entry.find()) and (codes := read_postcodes(kept)) is not None:
        day = date.fromtimestamp(kept.stat().st_mtime)
        progress.notice(f"Using {what} as downloaded on {day}. For fresh data, delete {kept}")
        return codes
    instead = f"name a file of postcodes with {flag} instead"
    with entry.scratch() as drafts:
        reply = drafts / f"{country}.zip"

        def ask() -> pd.DataFrame:
            progress.status(f"Downloading {what}")
            with requests.get(
                url, headers={"User-Agent": user_agent()}, timeout=_SECONDS, stream=True
            ) as response:
                if response.status_code == 404:
                    raise RefusedError(f"has no postcodes for {country} (HTTP 404)")
                check_response(response)
                save_reply(
                    response,
                    reply,
                    what,
                    LARGEST_FILE_BYTES,
                    f"for such a file. Check --postcodes-url, or {instead}",
                    progress,
                )
            with suppress(InputError):
                if (codes := read_postcodes(reply)) is not None and (codes["country"] == country).any():
                    return codes
            raise RefusedError(f"sent a reply that is cut short or is not {what}")

        codes = patiently(ask, url, "--postcodes-url", progress, instead)
        entry.keep(reply)
    return codes
