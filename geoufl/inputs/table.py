"""An input as it was found, whatever its format."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.footprints import Footprints
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags, Ints, Shapes


@dataclass(frozen=True)
class Table:
    """Cells and shapes, before any column is given a meaning."""

    origin: str
    cells: pd.DataFrame
    """With a default index, and headers that are text and unique."""
    rows: Ints
    """Each row's number as the user sees it; for OpenStreetMap, the number in its id."""
    shapes: Shapes | None = None
    crs: Any = None
    """What the input declares for its shapes, in any form that pyproj takes."""
    all_text: bool = False
    """The format has no types, so its numbers are text too."""
    delimiter: str | None = None
    footer: tuple[tuple[int, str], ...] = ()
    """The notes and totals below the table, which are not among its rows: each one's number and kind."""
    after_gaps: tuple[str, ...] = ()
    """The columns that follow an empty one, where another table may begin."""
    is_public_map: bool = False
    """The user cannot correct a cell, so one that is no usable number leaves its row out."""
    raster_crs: str | None = None
    """Only for a raster, whose cells' "lon" and "lat" are in WGS 84 already: the CRS that it was read in."""
    footprints: Footprints | None = None
    """A raster's cells."""
    credits: tuple[str, ...] = ()
    is_taken: Flags | None = None
    """For each row of the whole table, whether it is among these."""
    warnings: list[str] = field(default_factory=list)
    """Each stage adds its own."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def ordinals(self) -> Ints:
        """The rows counted from 1, as they are without a filter."""
        return 1 + (np.arange(len(self)) if self.is_taken is None else np.flatnonzero(self.is_taken))

    def take(self, flags: Flags) -> Self:
        if flags.all():
            return self
        cells, shapes = self.cells[flags].reset_index(drop=True), self.shapes
        shapes = None if shapes is None else shapes[flags]
        footprints = self.footprints and self.footprints.take(flags)
        return replace(
            self, cells=cells, rows=self.rows[flags], shapes=shapes, footprints=footprints, is_taken=flags
        )

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.origin}: {text}")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.origin}: {text}")

    def row_error(self, faulty: Flags, cause: str, cure: str) -> InputError:
        """An error for the first of the faulty rows, which `cause` describes, that counts the others."""
        first, *others = self.rows[faulty][:4]
        more = int(faulty.sum()) - 1
        also = ""
        if more:
            numbers = ", ".join(map(str, others)) + (", ..." if more > len(others) else "")
            also = f" (also row {numbers})" if more == 1 else f" (and {more:,} more rows: {numbers})"
        return InputError(f"{self.origin}, row {first}: {cause}{also}. {cure}")

    def with_footer(self, skipped: pd.DataFrame) -> pd.DataFrame:
        """The list of rows left out, with the notes and totals at its end."""
        if not self.footer:
            return skipped
        footer = pd.DataFrame(self.footer, columns=["row", "reason"]).assign(file=self.origin)[
            skipped.columns
        ]
        return pd.concat([skipped, footer], ignore_index=True) if len(skipped) else footer

    def first_cell(self, column: str, among: Flags) -> str:
        """The start of a sentence on the first flagged cell: "orders" is "12 pcs"."""
        return f"{quoted(column)} is {quoted(self.cells[column].iloc[int(among.argmax())])}"


def unique_headers(headers: Iterable[object]) -> list[str]:
    """The headers as text. A blank one becomes "column 3", and a second "name" becomes "name (2)"."""
    unique: dict[str, None] = {}
    for number, header in enumerate(headers, start=1):
        base = name = str(header).strip() or f"column {number}"
        copy = 1
        while name in unique:
            copy += 1
            name = f"{base} ({copy})"
        unique[name] = None
    return list(unique)
