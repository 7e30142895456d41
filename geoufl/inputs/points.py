"""Demand points or sites, read and checked."""

from dataclasses import dataclass

import pandas as pd

from geoufl.arraytypes import Floats, Ints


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
    """(longitude, latitude) rows in WGS 84."""
    numbers: dict[str, Floats]
    """By setting: "weight" for demand, "opening_cost" for sites. Finite and not negative."""
    own_columns: pd.DataFrame
    """The user's columns other than the id, the name and the location, under the user's names."""
    columns: dict[str, str]
    """Which column was taken for what: "id", "name", "x", "y", "weight", "opening_cost"."""
    skipped: pd.DataFrame
    """The rows left out: file, row, reason."""
    warnings: tuple[str, ...]
    credits: tuple[str, ...] = ()
    """What the data's licence asks every output to say."""

    def __len__(self) -> int:
        return len(self.rows)
