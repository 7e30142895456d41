"""What is wanted from a GIS file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

# For each layer, its type of shape as GDAL names it; None if it is a plain table.
Layers = Mapping[str, str | None]


@dataclass(frozen=True)
class Request:
    choose: Callable[[str, Layers], str]
    """From the file's name and its layers, the one to read."""
    layer: str | None = None
    encoding: str | None = None
    encoding_flag: str | None = None
    id: str | None = None
    columns: Collection[str] | None = None
    """In lower case, the only columns that matter. The file's table must then be there."""

    def encoding_cure(self) -> str:
        if self.encoding_flag is None:
            return "Save it as UTF-8."
        return f"Name the right one with {self.encoding_flag}, such as cp1252, gbk or cp932."
