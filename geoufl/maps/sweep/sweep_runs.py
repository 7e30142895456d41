"""What the sweep's page needs of each plan. The plans are read once, and only one is held at a time."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.cartography.bands import Bands, distance_bands
from geoufl.cartography.sides import heaviest_first
from geoufl.inputs.footprints import Footprints
from geoufl.maps.page_columns import numbers, positions_among, site_labels
from geoufl.maps.supply_data import Feeding, feeding_of
from geoufl.messages.plan_figures import covering_distance
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.roads.network import Network
from geoufl.tables import PlanTables, SweepTables

# A site is the same in two runs only if all of these are: another file may use its id for another place.
SITE_IDENTITY = ["site_id", "label", "lon", "lat"]


class Links(NamedTuple):
    points: Ints
    sites: Ints
    """Positions in the run's open sites."""


@dataclass(frozen=True)
class Run:
    sites: pd.DataFrame
    """The open sites, heaviest first: their figures and SITE_IDENTITY."""
    first_sites: Ints
    """For each point, a position in `sites`, or -1."""
    distances: Floats
    is_unserved: Flags
    further: Links
    backups: Links
    feeding: Feeding | None
    unit: str | None
    bands: Bands
    has_target: bool
    """Whether the bands follow from the settings, and not from the distances."""


@dataclass(frozen=True)
class Demand:
    """One set of points, and the runs that planned for it."""

    points: pd.DataFrame
    """demand_id, name and weight."""
    locations: Floats
    footprints: Footprints | None
    runs: dict[int, Run] = field(default_factory=dict)


@dataclass
class Gathered:
    summaries: list[dict[str, Any] | None] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    network: Network | None = None
    """The roads, if every plan travels on the same."""
    by_road: bool = False

    @property
    def runs(self) -> dict[int, Run]:
        """Those that can be drawn, by their row."""
        return dict(sorted(pair for demand in self.demands for pair in demand.runs.items()))

    @property
    def has_backups(self) -> bool:
        return any(len(run.backups.points) for run in self.runs.values())

    @property
    def draws_supply(self) -> bool:
        return any(run.feeding and run.feeding.locations is not None for run in self.runs.values())

    @property
    def has_unserved(self) -> bool:
        return any(run.is_unserved.any() for run in self.runs.values())


def gather(sweep: SweepTables) -> Gathered:
    gathered, networks = Gathered(), set()
    for row, tables in enumerate(sweep.plans):
        gathered.summaries.append(tables.shown_summary if tables else None)
        if tables is None or not tables.has_locations:
            continue
        _demand_of(tables, gathered.demands).runs[row] = _run_of(tables)
        travel = tables.travel
        networks.add(travel and (travel.mode, str(tables.input_checksums.get("roads"))))
        gathered.network = travel.network if travel and len(networks) == 1 else None
        gathered.by_road |= travel is not None
    if "roads" in sweep.varied:
        gathered.network = None
    return gathered


def _demand_of(tables: PlanTables, known: list[Demand]) -> Demand:
    points = tables.demand[["demand_id", "name", "weight"]]
    for demand in known:
        if np.array_equal(demand.locations, tables.demand_locations) and demand.points.equals(points):
            return demand
    known.append(Demand(points, tables.demand_locations, tables.footprints))
    return known[-1]


def _run_of(tables: PlanTables) -> Run:
    candidates = tables.site_figures
    sites = heaviest_first(candidates[candidates["open"].to_numpy(dtype=bool)])
    lon, lat = tables.site_locations[sites.index].T
    positions = positions_among(tables, sites)
    first_sites, link_sites = positions[tables.first_sites], positions[tables.link_sites]
    is_extra = link_sites != first_sites[tables.link_points]
    further, backups = (
        Links(tables.link_points[among], link_sites[among])
        for among in (is_extra & ~tables.is_backup, is_extra & tables.is_backup)
    )
    return Run(
        sites.assign(label=site_labels(sites), lon=lon, lat=lat).reset_index(drop=True),
        first_sites,
        numbers(tables.demand, "distance"),
        tables.is_unserved,
        further,
        backups,
        feeding_of(tables, positions),
        tables.summary["distance_unit"],
        distance_bands(tables),
        covering_distance(tables.summary) is not None,
    )
