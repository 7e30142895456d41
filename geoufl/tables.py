"""A plan as plain tables: all that the exports and the map are given."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from geoufl.arraytypes import Floats, Ints

SITE_COLUMNS = ("site_id", "name", "open", "opening_cost", "points_served", "weight_served", "service_cost")
DEMAND_COLUMNS = ("demand_id", "name", "weight", "site_id", "distance", "cost")
ASSIGNMENT_COLUMNS = ("demand_id", "site_id", "weight", "distance", "cost")
LOCATION_COLUMNS = ("lon", "lat")


@dataclass(frozen=True)
class PlanTables:
    """Every table has a default index, in the order of the input. Locations are (lon, lat) rows."""

    summary: dict[str, Any]
    """The content of summary.json."""
    candidates: pd.DataFrame
    """Every site: SITE_COLUMNS, then the user's own columns."""
    site_locations: Floats
    demand: pd.DataFrame
    """Every demand point with its first site: DEMAND_COLUMNS, then the user's own columns."""
    demand_locations: Floats
    assignments: pd.DataFrame
    """Every link: ASSIGNMENT_COLUMNS."""
    link_points: Ints
    """For each link, its position in `demand`."""
    link_sites: Ints
    """For each link, its position in `candidates`."""
    skipped: pd.DataFrame
    """The rows left out: file, row, reason."""

    def open_sites(self) -> tuple[pd.DataFrame, Floats]:
        """The open sites' rows, without the column `open`, and their locations."""
        is_open = self.candidates["open"].to_numpy(dtype=bool)
        rows = self.candidates[is_open].drop(columns="open").reset_index(drop=True)
        return rows, self.site_locations[is_open]

    def link_ends(self) -> tuple[Floats, Floats]:
        """Each link's site and its demand point, as locations."""
        return self.site_locations[self.link_sites], self.demand_locations[self.link_points]
