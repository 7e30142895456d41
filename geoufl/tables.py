"""A plan as plain tables: all that the exports and the map are given."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.inputs.footprints import Footprints
from geoufl.numerics.arraytypes import Flags, Floats, Ints, Shapes
from geoufl.roads.network import Network

SITE_COLUMNS = ("site_id", "name", "open", "opening_cost", "points_served", "weight_served", "service_cost")
DEMAND_COLUMNS = ("demand_id", "name", "weight", "site_id", "distance", "cost")
SUPPLIER_COLUMNS = ("supply_id", "name", "open", "weight_supplied", "cost")
FLOW_COLUMNS = ("supply_id", "site_id", "product", "weight", "distance", "cost")
ZONE_COLUMNS = ("zone", "weight", "open_sites", "mean_distance", "worst_distance", "covered_share")
LOCATION_COLUMNS = ("lon", "lat")
# Added once the plan is made, so their names are kept free.
SITE_WHAT_IFS = (
    "cost_if_lost",
    "weight_stranded",
    "replacement_id",
    "cost_if_replaced",
    "cost_if_opened",
    "instead_of_id",
)
OBJECTIVE_WHAT_IFS = ("objective_if_lost", "objective_if_replaced", "objective_if_opened")
# Goes in front of one of those if the user has a column of its name.
GIVING_WAY = "plan_"
DEMAND_WHAT_IFS = ("second_site_id", "second_distance")


class Paths(NamedTuple):
    """Path i is locations[start[i] : start[i + 1]]."""

    start: Ints
    locations: Floats

    def take(self, paths: Ints) -> "Paths":
        lengths = self.start[paths + 1] - self.start[paths]
        start = np.append(0, np.cumsum(lengths))
        vertices = np.repeat(self.start[paths] - start[:-1], lengths) + np.arange(start[-1])
        return Paths(start, self.locations[vertices])


class RoadsInput(NamedTuple):
    """Roads that were not a file, as they were when the plan was made."""

    suffix: str
    content: Any
    """The file's bytes, or a copy of the graph."""

    @property
    def file_name(self) -> str:
        return f"input-roads{self.suffix}"


@dataclass(frozen=True)
class Travel:
    """What a plan by road has beyond one by great circle."""

    network: Network
    mode: str
    direction: str
    roads_input: RoadsInput | None = None
    routes: Paths | None = None
    """For each link, from door to door in the direction of travel. Only with lines = route."""
    rules_edition: int = 1
    """Of the road rules that made the network."""


@dataclass(frozen=True)
class PlanTables:
    """Every table has a default index, in the order of the input. Locations are (lon, lat) rows.

    With a matrix a location may be unknown, and is then NaN.
    """

    summary: dict[str, Any]
    """The content of summary.json."""
    candidates: pd.DataFrame
    """Every site: SITE_COLUMNS, those that the settings add, then the user's own columns."""
    site_locations: Floats
    demand: pd.DataFrame
    """Every demand point with its first site: DEMAND_COLUMNS and so on, likewise."""
    demand_locations: Floats
    assignments: pd.DataFrame
    """Every link: demand_id, site_id, weight, distance, cost, and those that the settings add."""
    link_points: Ints
    """For each link, its position in `demand`."""
    link_sites: Ints
    """For each link, its position in `candidates`."""
    skipped: pd.DataFrame
    """The rows left out: file, row, reason."""
    travel: Travel | None = None
    prices: Floats = field(default_factory=lambda: np.empty(0))
    """For each demand point, in money: what the price bound is worked out from."""
    input_checksums: dict[str, dict[str, str]] = field(default_factory=dict)
    """Of the inputs that are files, as they were when read."""
    matrix_input: pd.DataFrame | None = None
    """A matrix that was a frame, as it was when read."""
    area_input: bytes | None = None
    """A `demand_area` that was a frame: its polygons as GeoParquet."""
    site_column_count: int = len(SITE_COLUMNS)
    demand_column_count: int = len(DEMAND_COLUMNS)
    """How many columns come before the user's own."""
    baseline_sites: Ints | None = None
    """With a baseline: each point's first site today, as a position in `candidates`; -1 for none."""
    terms: dict[str, Any] = field(default_factory=dict)
    """How to speak of the plan: its `aim`, `costs_shown`, `priced_rules` and labels for some ids."""
    rule_prices: dict[str, Floats] = field(default_factory=dict)
    """By setting, the multipliers of each limit on the sites but the count."""
    suppliers: pd.DataFrame | None = None
    """With `supply`, every supplier: SUPPLIER_COLUMNS, those that the settings add, then the user's own."""
    supplier_locations: Floats = field(default_factory=lambda: np.empty((0, 2)))
    supplier_column_count: int = len(SUPPLIER_COLUMNS)
    supply_matrix_input: Floats | None = None
    """If `supply_matrix` was a frame: its distances, (candidates, suppliers)."""
    flows: pd.DataFrame | None = None
    """With `supply`, what each supplier ships of each product to each site: FLOW_COLUMNS."""
    flow_suppliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    flow_sites: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """For each flow, its positions in `suppliers` and in `candidates`."""
    baseline_flows: pd.DataFrame | None = None
    """With a baseline, today's: supplier and site (positions), product, weight, cost and distance."""
    matches: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By input, where the gazetteer placed each distinct address."""
    output_crs: str | None = None
    """The GeoPackage's, as a code or WKT; None for WGS 84."""
    zones: pd.DataFrame | None = None
    """With `zones`, the rows of zones.csv. What is in no zone is a last row, whose name is blank."""
    zone_shapes: Shapes | None = None
    """For each of those rows, in WGS 84, and empty for the blank one. None if the zones are a column."""
    zones_input: bytes | None = None
    """Zones that were a frame, as GeoParquet."""
    footprints: Footprints | None = None
    """If the demand came as polygons or as a raster's cells."""
    isochrones: Shapes | None = None
    """By road with `within`: for each open site, the land in reach. It comes with the what-if figures."""

    @cached_property
    def demand_shapes(self) -> Shapes | None:
        """For each demand point its polygon or cell in WGS 84, or None. For many cells, see `footprints`."""
        return None if self.footprints is None else self.footprints.shapes()

    @property
    def shown_summary(self) -> dict[str, Any]:
        return self.summary | self.terms

    @property
    def has_locations(self) -> bool:
        """Whether every point and site has one. If not, there are no GIS files and no map."""
        return not (np.isnan(self.site_locations).any() or np.isnan(self.demand_locations).any())

    @property
    def draws_supply(self) -> bool:
        """Whether there are suppliers, and locations enough to draw them and their flows."""
        is_located = self.has_locations and not np.isnan(self.supplier_locations).any()
        return self.suppliers is not None and is_located

    @property
    def supplier_figures(self) -> pd.DataFrame | None:
        """The suppliers without the user's own columns."""
        return None if self.suppliers is None else self.suppliers.iloc[:, : self.supplier_column_count]

    @property
    def drawn_candidates(self) -> Ints:
        """The positions in `demand` of the candidates; none if sites were given."""
        if "drawn_candidates" not in self.summary:
            return np.empty(0, np.int64)
        return np.flatnonzero(
            self.demand["demand_id"].isin(self.candidates["site_id"][: self.given_site_count])
        )

    @property
    def given_site_count(self) -> int:
        """Those that `anywhere` placed come after them."""
        return len(self.candidates) - int(self.summary.get("placed_sites", 0))

    @property
    def routes(self) -> Paths | None:
        return self.travel.routes if self.travel else None

    @cached_property
    def first_sites(self) -> Ints:
        """For each demand point, a position in `candidates`; -1 if it has no link."""
        sites, is_first = np.full(len(self.demand), -1), np.diff(self.link_points, prepend=-1) != 0
        sites[self.link_points[is_first]] = self.link_sites[is_first]
        return sites

    @property
    def is_unserved(self) -> Flags:
        """For each demand point, whether it lacks a link or a part of one."""
        if "missing_links" in self.demand.columns[: self.demand_column_count]:
            return self.demand["missing_links"].to_numpy() > 0
        return self.demand["site_id"].isna().to_numpy()

    @property
    def is_backup(self) -> Flags:
        """For each link."""
        ranks = self.assignments.get("rank")
        return np.zeros(len(self.assignments), np.bool_) if ranks is None else ranks.to_numpy() > 1

    @property
    def site_figures(self) -> pd.DataFrame:
        """The candidates without the user's own columns, whose names may be like those that settings add."""
        ours = self.candidates.iloc[:, : self.site_column_count]
        return ours.rename(columns=lambda name: name.rpartition(GIVING_WAY)[2])

    @property
    def named_assignments(self) -> pd.DataFrame:
        """The links as they are handed out, with the names of their ends last."""
        return self.assignments.assign(
            demand_name=self.demand["name"].array.take(self.link_points),
            site_name=self.candidates["name"].array.take(self.link_sites),
        )

    def site_distances(self) -> tuple[Floats, Floats]:
        """For each candidate, the mean of its links by weight and the worst; NaN where there is none."""
        distances, weights = (self.assignments[name].to_numpy(float) for name in ("distance", "weight"))
        count, sites = len(self.candidates), self.link_sites
        (means, worsts), loads = np.full((2, count), np.nan), np.bincount(sites, weights, count)
        np.divide(np.bincount(sites, weights * distances, count), loads, out=means, where=loads > 0)
        np.fmax.at(worsts, sites, distances)
        return means, worsts

    def open_sites(self) -> tuple[pd.DataFrame, Floats]:
        """The open sites' rows, without the column `open`, and their locations."""
        is_open = self.candidates["open"].to_numpy(dtype=bool)
        rows = self.candidates[is_open].drop(columns="open").reset_index(drop=True)
        return rows, self.site_locations[is_open]


@dataclass(frozen=True)
class SweepTables:
    """Many plans, side by side."""

    varied: tuple[str, ...]
    """The settings that differ between the runs. The last changes fastest."""
    runs: pd.DataFrame
    """The rows of sweep.csv: the varied settings, total_cost, lower_bound, gap, open_count, open_sites (ids
    joined by commas), mean_distance, status (solved or infeasible), reason and folder. With another objective
    than cost, or `within`, further figures. A run with no plan has blank figures."""
    plans: Sequence[PlanTables | None]
    """For each run; None where there is no plan. Each may be read from disk when it is asked for."""
