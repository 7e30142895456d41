"""One Overpass query to one whole file in the cache."""

import html
import io
import mmap
import re
import shutil
from collections import OrderedDict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import osmium

from geoufl.errors import InputError
from geoufl.messages.progress import Progress
from geoufl.osm.download_cache import Entry
from geoufl.osm.osm_files import damage_explained, scratch_folder
from geoufl.osm.servers import (
    CHUNK_BYTES,
    REPEAT_SECONDS,
    USE_AN_EXTRACT,
    BusyError,
    RefusedError,
    Servers,
    borrowed_osmnx,
    check_response,
    patiently,
    save_reply,
    user_agent,
)

if TYPE_CHECKING:
    from requests import Response

# The server's own default limit on a query. We wait a little longer, to hear it say that it gave up.
_QUERY_SECONDS = 180
_SILENT_SECONDS = _QUERY_SECONDS + 30
_STATUS_SECONDS = 20
# The public server asks its users to stay under about a gigabyte a day.
LARGEST_REPLY_BYTES = 1_000_000_000
# How the server starts a complaint: within its data, or on a web page if it never began on the query.
_REMARK, _ERROR_PAGE = b"<remark>", b">Error</strong>:"
_COMPLAINT_BYTES = 300
# The language has no escape for any other control character.
_ESCAPES = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"})


def literal(text: str) -> str:
    """The text as a string of the query language, which it cannot break out of."""
    return f'"{text.translate(_ESCAPES)}"'


def fetch(statements: str, what: str, servers: Servers, progress: Progress) -> Path | None:
    """The complete reply as a PBF file, or None if it is empty. `what` names it for the user."""
    query = f"[out:xml][timeout:{_QUERY_SECONDS}];{statements}"
    entry = Entry(servers.cache_dir, (servers.overpass_url, query), ".osm.pbf")
    if kept := entry.find():
        day = date.fromtimestamp(kept.stat().st_mtime)
        progress.notice(f"Using {what} as downloaded on {day}. For fresh data, delete {kept}")
        return kept

    with entry.scratch() as drafts, scratch_folder(drafts) as folder:
        reply, packed = folder / "reply.osm", folder / "reply.osm.pbf"

        def ask() -> bool:
            progress.status(f"Downloading {what}")
            _check_slots(servers, progress)
            _post(query, reply, what, servers, progress)
            _check_complaints(reply)
            return _pack(reply, packed)

        has_data = patiently(ask, servers.overpass_url, "--overpass-url", progress)
        return entry.keep(Path(shutil.move(packed, drafts))) if has_data else None


def _check_slots(servers: Servers, progress: Progress) -> None:
    """Raise BusyError if the status page says to wait. A server without one may still answer queries."""
    import requests

    try:
        with requests.get(
            f"{servers.overpass_url}/status",
            headers={"User-Agent": user_agent()},
            timeout=_STATUS_SECONDS,
            stream=True,
        ) as response:
            page = next(response.iter_content(CHUNK_BYTES), b"").decode(errors="replace")
    except requests.RequestException:
        page = ""
    limit = re.search(r"(?m)^Rate limit: (\d+)", page)
    if limit is None:
        progress.notice("The Overpass server's status page cannot be read. Sending the query all the same.")
    elif limit[1] != "0" and not re.search(r"(?m)^[1-9]\d* slots? available now", page):
        waits = [int(seconds) + 1 for seconds in re.findall(r", in (-?\d{1,9}) seconds", page)]
        raise BusyError("has no free slot", min(waits, default=None))


def _post(query: str, path: Path, what: str, servers: Servers, progress: Progress) -> None:
    import requests

    # osmnx's public functions build queries of their own, which cannot ask for turn restrictions.
    from osmnx._overpass import _overpass_request

    def divert(response: "Response", **_: Any) -> "Response":
        """Stream the body to disk and give osmnx an empty one: parsed, a city takes gigabytes."""
        if response.is_redirect:
            return response
        with response:
            too_large = f"for Overpass. Choose a smaller area, or {USE_AN_EXTRACT}"
            save_reply(response, path, what, LARGEST_REPLY_BYTES, too_large, progress)
        receipt = requests.Response()
        receipt.status_code, receipt.url, receipt.raw = 200, response.url, io.BytesIO(b"{}")
        return receipt

    with borrowed_osmnx(servers, _SILENT_SECONDS, stream=True, hooks={"response": [check_response, divert]}):
        _overpass_request(OrderedDict(data=query))


def _check_complaints(path: Path) -> None:
    """A server that fails, or runs out of time or memory after sending some data, still answers HTTP 200."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as reply:
        remark, error = _words_after(_REMARK, reply), _words_after(_ERROR_PAGE, reply)
    if "duplicate_query" in f"{remark} {error}":
        raise BusyError("has had this query too often", REPEAT_SECONDS)
    if re.search("too busy|rate_limited", f"{remark} {error}"):
        raise BusyError("says that it is too busy")
    if remark is not None:
        raise RefusedError(f"sent only part of the data ({remark})")
    if error is not None:
        raise RefusedError(f"reports a fault ({error})")


def _words_after(mark: bytes, reply: mmap.mmap) -> str | None:
    if (start := reply.find(mark, 0)) < 0:
        return None
    text = reply[start + len(mark) : start + _COMPLAINT_BYTES].decode(errors="replace").partition("<")[0]
    return "".join(filter(str.isprintable, html.unescape(text))).strip()


def _pack(reply: Path, packed: Path) -> bool:
    """Rewrite the XML as PBF, which also proves it whole. Returns whether it holds anything."""
    packed.unlink(missing_ok=True)
    try:
        with damage_explained(reply), osmium.SimpleWriter(str(packed)) as writer:
            osmium.apply(str(reply), writer)
    except InputError:
        raise RefusedError("sent a reply that is cut short or is not OpenStreetMap data") from None
    return any(True for _ in osmium.FileProcessor(str(packed)))


def tag_test(key: str, value: str | None) -> str:
    return f"[{literal(key)}]" if value is None else f"[{literal(key)}={literal(value)}]"
