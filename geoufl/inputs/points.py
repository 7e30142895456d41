"""Demand points or sites, read and checked."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geoufl.arraytypes import Flags, Floats, Ints
from geoufl.errors import InputError

# The figures of "sites_status". A site that the plan may choose has 0.
OPEN, CLOSED = 1.0, -1.0


@dataclass(frozen=True)
class Points:
    """The usable rows of one input, in its order. Series and frames have a default index."""

    origin: str
    """What messages call the input: the file's name, or "the demand frame"."""
    rows: Ints
    """Each point's row number as the user sees it."""
    ids: pd.Series
    """Text, unique, as typed."""
    names: pd.Series
    """Text; the id where there is no name."""
    locations: Floats
    """(longitude, latitude) rows in WGS 84. With a matrix, NaN where unknown."""
    numbers: dict[str, Floats]
    """By setting: "weight" for demand and "opening_cost" for sites, and the others of `wanted` if given.

    "sites_status" includes `must_open` and `must_close`. Only "capacity" and "max_copies" can be infinite.
    """
    own_columns: pd.DataFrame
    """The user's columns other than the id, the name and the location, under the user's names."""
    columns: dict[str, str]
    """Which column was taken for what: "id", "name", "x", "y", "weight", "opening_cost"."""
    skipped: pd.DataFrame
    """The rows left out: file, row, reason."""
    warnings: tuple[str, ...]
    credits: tuple[str, ...] = ()
    """What the data's licence asks every output to say."""
    why_unlocated: str | None = None
    """With a matrix, why no location at all could be read."""
    crs: str | None = None
    """The one that the locations were read in."""
    skipped_ids: dict[str, int] = field(default_factory=dict)
    """The row of each site that was left out. Kept only where sites have a status."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_located(self) -> Flags:
        return ~np.isnan(self.locations[:, 0])

    def lost_site_error(self, row: int, reason: str) -> InputError:
        return InputError(
            f"{self.origin}, row {row}: this site must open, but cannot be used: {reason}. Correct the row, "
            "or do not require the site."
        )

    def without(self, left_out: Flags, reasons: Any, warning: str) -> Self:
        """The other points. Those left out become skipped rows, with one reason or one for each."""
        kept = ~left_out
        skipped = pd.DataFrame({"file": self.origin, "row": self.rows[left_out], "reason": reasons})
        skipped_ids = self.skipped_ids
        if (status := self.numbers.get("sites_status")) is not None:
            for lost in np.flatnonzero(status[left_out] == OPEN)[:1]:
                raise self.lost_site_error(skipped["row"].iloc[lost], skipped["reason"].iloc[lost])
            skipped_ids = skipped_ids | dict(zip(self.ids[left_out], self.rows[left_out], strict=True))
        if len(self.skipped):
            skipped = pd.concat([self.skipped, skipped]).sort_values("row", kind="stable", ignore_index=True)
        return replace(
            self,
            rows=self.rows[kept],
            ids=self.ids[kept].reset_index(drop=True),
            names=self.names[kept].reset_index(drop=True),
            locations=self.locations[kept],
            numbers={setting: values[kept] for setting, values in self.numbers.items()},
            own_columns=self.own_columns[kept].reset_index(drop=True),
            skipped=skipped,
            skipped_ids=skipped_ids,
            warnings=(*self.warnings, warning),
        )
