"""What a plan's page draws, and where: its sites, its marks of demand and its service areas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoufl.cartography.frame import Frame
from geoufl.cartography.sides import Sides, coloured_sides
from geoufl.maps.marks import Marks, marks_for
from geoufl.maps.outlines import packed_outlines
from geoufl.maps.page_columns import positions_among, site_labels
from geoufl.maps.supply_data import Feeding, feeding_of
from geoufl.numerics.arraytypes import Ints, Shapes
from geoufl.tables import PlanTables

# More closed candidates would only blacken the map and swell the page. The best to open are kept.
MOST_CANDIDATES = 20_000


@dataclass(frozen=True)
class Today:
    """The baseline's side of the before-and-after switch."""

    sites: pd.DataFrame
    areas: Shapes
    mark_sites: Ints
    """The position of each mark's site among the candidates, or -1."""


@dataclass(frozen=True)
class Drawing:
    frame: Frame
    sites: pd.DataFrame
    """The open sites, heaviest first, with `label`, `required`, `colour`, `lon` and `lat`."""
    marks: Marks
    areas: Shapes
    """For each of `sites`."""
    today: Today | None
    feeding: Feeding | None
    outlines: dict[str, Any] | None
    """Of the marks, unless they are dots."""

    @property
    def has_unserved(self) -> bool:
        """On either side of the switch."""
        return bool(self.marks.is_unserved.any() or (self.today and (self.today.mark_sites < 0).any()))

    @property
    def has_partly_served(self) -> bool:
        return bool((self.marks.is_unserved & (self.marks.sites >= 0)).any())


def lay_out(tables: PlanTables, sides: Sides | None = None) -> Drawing:
    """A caller that has the `coloured_sides` saves work."""
    frame, (plan, *others) = sides or coloured_sides(tables)
    locations, baseline = frame.place(tables.demand_locations), tables.baseline_sites
    marks = marks_for(tables.demand, locations, tables.first_sites, tables.is_unserved, baseline)
    today = None
    if baseline is not None:
        mark_sites = np.empty_like(marks.sites)
        mark_sites[marks.of_point] = baseline
        today = Today(placed(others[0].sites, tables, frame), others[0].areas, mark_sites)
    sites = placed(plan.sites, tables, frame).assign(required=plan.sites.get("status", "") == "open")
    feeding = feeding_of(tables, positions_among(tables, sites))
    return Drawing(
        frame, sites, marks, plan.areas, today, feeding, packed_outlines(tables.footprints, marks, frame)
    )


def placed(sites: pd.DataFrame, tables: PlanTables, frame: Frame) -> pd.DataFrame:
    """These candidates with `label`, `lon` and `lat`."""
    lon, lat = frame.place(tables.site_locations[sites.index]).T
    return sites.assign(label=site_labels(sites), lon=lon, lat=lat)
