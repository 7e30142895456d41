"""What an input's setting may hold: a file, a frame, a graph, a download, or several of them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

PLACE_PREFIX = "place:"
# The lookups that are no file: the built-in gazetteer, and a download such as postcodes:DE.
PLACES, POSTCODES_PREFIX = "places", "postcodes:"
# How the name ends of the file in which a plan keeps what they matched.
KEPT_PLACES = "-places.parquet"


class Several(tuple[Any, ...]):
    """Two or more sources that are joined into one input."""


def sources_of(value: object) -> tuple[Any, ...]:
    return value if isinstance(value, Several) else (value,)


def paths_of(value: object) -> tuple[Path, ...]:
    """The files that a setting names; none unless files are all that it names."""
    sources = sources_of(value)
    return sources if all(isinstance(source, Path) for source in sources) else ()


def with_paths(value: object, change: Callable[[Path], Any]) -> Any:
    if isinstance(value, Several):
        return Several(with_paths(source, change) for source in value)
    return change(value) if isinstance(value, Path) else value


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def is_place(value: object) -> bool:
    """A place stays text in a scenario, where a file becomes a Path."""
    return isinstance(value, str) and value.startswith(PLACE_PREFIX)


def is_graph(value: object) -> bool:
    return hasattr(value, "is_multigraph") and hasattr(value, "edges")


def is_download(source: object) -> bool:
    """Whether a checked source, or one of several, is `place:NAME` or `download`."""
    return any(isinstance(each, str) for each in sources_of(source))
