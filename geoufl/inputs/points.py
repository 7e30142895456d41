"""Demand points, sites or suppliers, read and checked."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoufl.errors import InputError
from geoufl.inputs.footprints import Footprints
from geoufl.numerics.arraytypes import Flags, Floats, Ints

# The figures of "sites_status". A site that the plan may choose has 0.
OPEN, CLOSED = 1.0, -1.0
# For each id, its file and row in words, and why it was left out.
SkippedIds = dict[str, tuple[str, str]]
# What a filter, growth or summing did: counts of rows and weights, by their names in the summary. Also the
# weights `ordered` and `returned`, of the positive and the negative rows that fit, after growth.
Tally = dict[str, float]
# Each distinct address of each joined file, and what became of it.
MATCH_COLUMNS = ("part", "postcode", "town", "state", "country", "lon", "lat", "outcome", "matched")


class Lookup(NamedTuple):
    """What the gazetteer did for one file."""

    setting: str
    """The input's: demand, sites, baseline_sites or supply."""
    matches: pd.DataFrame | None
    """None if they were read from an earlier plan's folder."""
    weight: float
    placed_weight: float


def skipped_by_id(ids: pd.Series, skipped: pd.DataFrame) -> SkippedIds:
    places = skipped["file"].astype(str) + ", row " + skipped["row"].astype(str)
    return dict(zip(ids, zip(places, skipped["reason"], strict=True), strict=True))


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

    "sites_status" includes `must_open` and `must_close`. Only the upper limits can be infinite.
    Groups and products are text, and go wherever the figures go.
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
    """The one that the locations were read in, as a code or WKT: of several files, the first one's."""
    has_mixed_crs: bool = False
    skipped_ids: SkippedIds = field(default_factory=dict)
    """The sites that were left out."""
    files: NDArray[np.object_] | None = None
    """Each point's own file, if several were joined."""
    made_names: dict[str, str] = field(default_factory=dict)
    """The ids of the sites that were named after a street or a town, by that name as lists are matched."""
    tally: Tally = field(default_factory=dict)
    lookups: tuple[Lookup, ...] = ()
    footprints: Footprints | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_located(self) -> Flags:
        return ~np.isnan(self.locations[:, 0])

    @property
    def is_today(self) -> Flags:
        """Whether each site is one of `baseline_sites`."""
        return self.numbers.get("baseline", np.zeros(len(self))) > 0

    @property
    def is_placed(self) -> Flags:
        """Whether each site stands where `anywhere` put it."""
        return self.numbers.get("placed", np.zeros(len(self))) > 0

    def where(self, position: int | np.integer) -> str:
        """The point's file and row, to begin a message."""
        return f"{self.origin if self.files is None else self.files[position]}, row {self.rows[position]}"

    def rows_by_file(self, positions: Ints) -> dict[str, Ints]:
        if self.files is None:
            return {self.origin: self.rows[positions]}
        files = self.files[positions]
        return {file: self.rows[positions[files == file]] for file in pd.unique(files)}

    def lost_site_error(self, where: str, reason: str, setting: str = "must_open") -> InputError:
        claim, cure = ("must open", "do not require the site")
        if setting != "must_open":
            claim, cure = f"is named by {setting}", f"take it out of {setting}"
        return InputError(
            f"{where}: this site {claim}, but cannot be used: {reason}. Correct the row, or {cure}."
        )

    def take(self, positions: Ints) -> Self:
        return replace(
            self,
            rows=self.rows[positions],
            files=None if self.files is None else self.files[positions],
            ids=self.ids.take(positions).reset_index(drop=True),
            names=self.names.take(positions).reset_index(drop=True),
            locations=self.locations[positions],
            footprints=self.footprints and self.footprints.take(positions),
            numbers={setting: values[positions] for setting, values in self.numbers.items()},
            own_columns=self.own_columns.take(positions).reset_index(drop=True),
        )

    def without(self, left_out: Flags, reasons: Any, warning: str) -> Self:
        """The other points. Those left out become skipped rows, with one reason or one for each."""
        files = self.origin if self.files is None else self.files[left_out]
        skipped = pd.DataFrame({"file": files, "row": self.rows[left_out], "reason": reasons})
        lost = skipped_by_id(self.ids[left_out], skipped) if "opening_cost" in self.numbers else {}
        is_required = self.numbers.get("sites_status", np.zeros(len(self))) == OPEN
        for site_id in self.ids[left_out & is_required][:1]:
            raise self.lost_site_error(*lost[site_id])
        for site_id in self.ids[left_out & self.is_today][:1]:
            raise self.lost_site_error(*lost[site_id], "baseline_sites")
        if len(self.skipped):
            skipped = pd.concat([self.skipped, skipped]).sort_values(
                ["file", "row"], kind="stable", ignore_index=True
            )
        return replace(
            self.take(np.flatnonzero(~left_out)),
            skipped=skipped,
            skipped_ids=self.skipped_ids | lost,
            warnings=(*self.warnings, warning),
        )
