"""The costing step: from the points that were read to their distances, by the scenario's metric."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from geoufl import cautions
from geoufl.arraytypes import Floats
from geoufl.costs import measure_straight
from geoufl.costs.doorsteps import door_to_door
from geoufl.costs.given import given_distances
from geoufl.errors import InputError
from geoufl.export.roads_input import as_layer_file
from geoufl.greenfield import draw_candidates, read_demand_as_sites
from geoufl.inputs import read_demand, read_sites
from geoufl.inputs.matrix.joining import Matrix, read_matrix
from geoufl.inputs.points import Points
from geoufl.progress import Progress
from geoufl.reach import within_reach
from geoufl.roads.network import Network
from geoufl.scenario import Scenario
from geoufl.setting_types import is_download, is_frame, is_graph
from geoufl.solvers.rows import Distances
from geoufl.solvers.solution import Links
from geoufl.tables import Paths, RoadsInput, Travel

if TYPE_CHECKING:
    from geoufl.costs.road import RoadDistances
    from geoufl.roads.snapping import Stops


class Inputs(NamedTuple):
    demand: Points
    sites: Points
    """If none are given, every demand point: the candidates are drawn once it is known which can be used."""
    matrix: Matrix | None = None


@dataclass(frozen=True)
class Costing:
    """The points that can be planned for, which by road may be fewer than were read, and their distances."""

    demand: Points
    sites: Points
    distances: Distances

    def travel(self, links: Links) -> Travel | None:
        """How the links are travelled by road."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    def roads_input(self) -> RoadsInput | None:
        return None

    @property
    def matrix_input(self) -> pd.DataFrame | None:
        return None

    @property
    def has_skipped_rows(self) -> bool:
        return len(self.demand.skipped) + len(self.sites.skipped) > 0


@dataclass(frozen=True)
class _MatrixCosting(Costing):
    matrix: Matrix

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.matrix.warnings

    @property
    def matrix_input(self) -> pd.DataFrame | None:
        return self.matrix.frame_cells


@dataclass(frozen=True)
class _RoadCosting(Costing):
    distances: "RoadDistances"
    demand_stops: "Stops"
    without_routes: Travel
    wants_routes: bool

    def travel(self, links: Links) -> Travel:
        if not self.wants_routes or not len(links.point):
            return self.without_routes
        start, locations = door_to_door(
            *self.distances.routes(links.point, links.site),
            sites=self.sites.locations[links.site],
            points=self.demand.locations[links.point],
            point_stops=self.demand_stops.location[links.point],
            direction=self.without_routes.direction,
        )
        return replace(self.without_routes, routes=Paths(start, locations))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.without_routes.network.warnings

    @property
    def roads_input(self) -> RoadsInput | None:
        return self.without_routes.roads_input


def with_network(scenario: Scenario) -> Scenario:
    """The scenario with `roads` filled in from the demand or the sites, where a road metric needs that."""
    if scenario.metric == "haversine" or scenario.roads is not None or scenario.matrix is not None:
        return scenario
    for source in (scenario.demand, scenario.sites):
        if _holds_roads(source):
            return scenario.model_copy(update={"roads": source})
    raise InputError(
        f"metric is {scenario.metric}, but no roads are given. Name an OpenStreetMap extract or a layer of "
        "lines with --roads, or use --roads download for the surroundings of the inputs."
    )


def read_inputs(scenario: Scenario, progress: Progress, default_opening_cost: float | None = None) -> Inputs:
    if scenario.matrix is not None:
        matrix = read_matrix(scenario, progress, default_opening_cost)
        return Inputs(matrix.demand, matrix.sites, matrix)
    if scenario.is_greenfield:
        return Inputs(*read_demand_as_sites(scenario, progress, default_opening_cost))
    demand = read_demand(scenario, progress)
    return Inputs(demand, read_sites(scenario, progress, default_opening_cost=default_opening_cost))


def cost(scenario: Scenario, inputs: Inputs, progress: Progress) -> Costing:
    demand, sites, matrix = inputs
    if matrix is not None:
        cautions.refuse_huge_distances(matrix)
        distances = given_distances((len(demand), len(sites)), matrix.distances)
        return _MatrixCosting(demand, sites, distances, matrix)
    if scenario.metric == "haversine":
        sites = draw_candidates(scenario, demand, sites)[0] if scenario.is_greenfield else sites
        return Costing(demand, sites, measure_straight(scenario, demand.locations, sites.locations))
    return _cost_by_road(scenario, demand, sites, progress)


def _cost_by_road(scenario: Scenario, demand: Points, sites: Points, progress: Progress) -> Costing:
    # Loaded here, so that a plan without roads does not wait for them.
    from geoufl.costs.road import RoadDistances
    from geoufl.roads.snapping import Snapper

    network, roads_input = _network(scenario, np.vstack([demand.locations, sites.locations]), progress)
    progress.status("Finding each point's road")
    snapper = Snapper(network)
    every_point, stops = demand, snapper.snap(demand.locations)
    demand, demand_stops = within_reach(every_point, stops, scenario)
    if scenario.is_greenfield:
        sites, drawn = draw_candidates(scenario, every_point, sites, stops.off_road_m <= scenario.max_snap_m)
        site_stops = stops.take(drawn)
    else:
        sites, site_stops = within_reach(sites, snapper.snap(sites.locations), scenario)
    progress.status("Measuring by road")
    unit: Literal["km", "mi", "min"] = "min" if scenario.metric == "road-time" else scenario.unit
    distances = RoadDistances.of(snapper, demand_stops, site_stops, unit, scenario.direction)
    travel = Travel(network, scenario.mode, scenario.direction, roads_input)
    return _RoadCosting(demand, sites, distances, demand_stops, travel, scenario.lines == "route")


def _network(scenario: Scenario, locations: Floats, progress: Progress) -> tuple[Network, RoadsInput | None]:
    """The network, and what to save of roads that are not a file."""
    from geoufl.roads.download import Servers, download_roads
    from geoufl.roads.loading import load_network

    roads, servers = scenario.roads, Servers.of(scenario)
    if is_frame(roads):
        with as_layer_file(roads) as path:
            network = load_network(path, scenario.mode, locations, servers, progress)
            return network, RoadsInput(path.suffix, path.read_bytes())
    network = load_network(roads, scenario.mode, locations, servers, progress)
    if is_download(roads):
        cached = download_roads(roads, locations, servers, progress)
        return network, RoadsInput("".join(cached.suffixes), cached.read_bytes())
    return network, RoadsInput(".graphml", roads.copy()) if is_graph(roads) else None


def _holds_roads(source: object) -> bool:
    """Whether an input is an OpenStreetMap extract or a place."""
    from geoufl.roads.osm_files import is_extract

    return is_extract(source) if isinstance(source, Path) else is_download(source)
