"""Polite and bounded requests, through osmnx.

Left alone, osmnx retries silently and without end. A hook on each response raises before it can, and
`patiently` does the retrying in the open.
"""

import re
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import urlsplit

import platformdirs

from geoufl.errors import InputError
from geoufl.messages.progress import Progress
from geoufl.settings.scenario import DownloadSettings

if TYPE_CHECKING:
    from requests import Response


_PUBLIC_OVERPASS = "https://overpass-api.de/api"
_PUBLIC_NOMINATIM = "https://nominatim.openstreetmap.org"
_PUBLIC_POSTCODES = "https://download.geonames.org/export/zip"
USE_AN_EXTRACT = "use an extract (a .osm.pbf file, such as Geofabrik's) instead"

# Seconds before each further try. The public Overpass server blocks those who wait under 30 after a 429.
_PAUSES = (30, 30, 60)
# Overpass refuses a fourth identical query within 180 s.
REPEAT_SECONDS = 185
# A server that asks for a longer wait than this is taken as a refusal.
_LONGEST_PAUSE = REPEAT_SECONDS
_BUSY_STATUSES = (429, 502, 503, 504)
_CONNECT_SECONDS = 20
# Time enough for the largest reply on a slow line; a server that only trickles is cut off.
_LONGEST_REPLY_SECONDS = 1800
CHUNK_BYTES = 1 << 16

# osmnx's settings belong to the whole process, so only one thread at a time may borrow them.
_BORROWING = threading.Lock()

Reply = TypeVar("Reply")


@dataclass(frozen=True)
class Servers:
    """Where downloads come from, and where they are kept."""

    overpass_url: str
    nominatim_url: str
    cache_dir: Path
    postcodes_url: str = _PUBLIC_POSTCODES

    @classmethod
    def of(cls, settings: DownloadSettings) -> Self:
        return cls(
            (settings.overpass_url or _PUBLIC_OVERPASS).rstrip("/").removesuffix("/interpreter"),
            (settings.nominatim_url or _PUBLIC_NOMINATIM).rstrip("/"),
            settings.cache_dir or default_cache_dir(),
            (settings.postcodes_url or _PUBLIC_POSTCODES).rstrip("/"),
        )


def default_cache_dir() -> Path:
    return platformdirs.user_cache_path("geoufl", appauthor=False)


class BusyError(Exception):
    """A failure that may pass. `cause` ends the sentence "The server ..."."""

    def __init__(self, cause: str, seconds: int | None = None) -> None:
        super().__init__(cause)
        self.seconds = seconds


class RefusedError(Exception):
    """A failure that asking again would not cure, worded likewise."""


def user_agent() -> str:
    try:
        version = metadata.version("geoufl")
    except metadata.PackageNotFoundError:
        version = "unreleased"
    return f"geoufl/{version} (facility location planner)"


def patiently(
    ask: Callable[[], Reply], url: str, flag: str, progress: Progress, instead: str = USE_AN_EXTRACT
) -> Reply:
    """What `ask` returns, tried a few times while the server at `url` is busy."""
    import requests

    server = f"The server {urlsplit(url).netloc}"
    cure = f"Try again later, name another server with {flag}, or {instead}."
    tries, waited = len(_PAUSES) + 1, 0
    for attempt, usual_pause in enumerate((*_PAUSES, None), start=1):
        try:
            return ask()
        except RefusedError as refusal:
            raise InputError(f"{server} {refusal}. {cure}") from None
        except BusyError as busy:
            cause, asked_pause = str(busy), busy.seconds
        except (requests.ReadTimeout, requests.exceptions.ChunkedEncodingError):
            cause, asked_pause = "broke off its reply", None
        except (requests.RequestException, UnicodeError) as error:
            raise InputError(
                f"{server} cannot be reached ({type(error).__name__}). "
                f"Check the connection and {flag}, or {instead}."
            ) from None
        if usual_pause is None:
            break
        pause = usual_pause if asked_pause is None else max(asked_pause, 1)
        if pause > _LONGEST_PAUSE:
            raise InputError(f"{server} {cause}, and asks for a wait of {pause:,} s. {cure}")
        if attempt + 1 == tries:
            pause = max(pause, REPEAT_SECONDS - waited)
        waited += pause
        progress.notice(f"{server} {cause}. Trying again in {pause} s (try {attempt + 1} of {tries}).")
        sleep(pause)
    raise InputError(f"{server} {cause}; gave up after {tries} tries. {cure}")


def check_response(response: "Response", **_: Any) -> None:
    """A hook for requests, which lets only a success or a redirect reach osmnx."""
    if response.status_code == 200 or response.is_redirect:
        return
    response.close()
    if response.status_code not in _BUSY_STATUSES:
        raise RefusedError(f"answered HTTP {response.status_code}")
    asked = re.fullmatch(r"[0-9]{1,9}", response.headers.get("Retry-After", ""))
    raise BusyError(f"is busy (HTTP {response.status_code})", int(asked[0]) if asked else None)


def save_reply(
    response: "Response", path: Path, what: str, most_bytes: int, too_large: str, progress: Progress
) -> None:
    """`too_large` ends the sentence "The download is too large ...", and gives a cure."""
    import requests

    deadline, shown_megabytes = monotonic() + _LONGEST_REPLY_SECONDS, 0
    with path.open("wb") as stream:
        try:
            for chunk in response.iter_content(CHUNK_BYTES):
                stream.write(chunk)
                if stream.tell() > most_bytes or monotonic() > deadline:
                    raise InputError(
                        f"Stopped at {stream.tell() / 1e6:,.0f} MB, the download of {what} is too large "
                        f"{too_large}."
                    )
                if (megabytes := stream.tell() // 10_000_000 * 10) > shown_megabytes:
                    shown_megabytes = megabytes
                    progress.status(f"Downloading {what}: {megabytes} MB")
        except requests.RequestException:
            raise BusyError("broke off its reply") from None
        if not stream.tell():
            raise RefusedError("sent an empty reply")


@contextmanager
def borrowed_osmnx(servers: Servers, seconds: float, **request_options: Any) -> Iterator[None]:
    """Set osmnx up for one request, and leave it and the socket module as they were."""
    from osmnx import settings

    ours = {
        "overpass_url": servers.overpass_url,
        "nominatim_url": servers.nominatim_url,
        "nominatim_key": None,  # Meant for the caller's own server.
        "http_user_agent": user_agent(),
        "http_referer": "geoufl",
        "http_accept_language": "en",
        "default_crs": "epsg:4326",
        "doh_url_template": None,
        "overpass_rate_limit": False,  # Its reading of the status page can loop for ever.
        "use_cache": False,  # It would keep empty replies.
        "log_console": False,
        "log_file": False,
        "requests_timeout": (_CONNECT_SECONDS, seconds),
        "requests_kwargs": {"hooks": {"response": check_response}} | request_options,
    }
    with _BORROWING:
        theirs, getaddrinfo = {name: getattr(settings, name) for name in ours}, socket.getaddrinfo
        try:
            vars(settings).update(ours)
            yield
        finally:
            vars(settings).update(theirs)
            socket.getaddrinfo = getaddrinfo
