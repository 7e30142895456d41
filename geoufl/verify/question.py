"""The question that a plan answers, read again from its inputs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoufl.arraytypes import Flags
from geoufl.inputs import read_demand, read_sites
from geoufl.inputs.matrix.joining import read_matrix
from geoufl.inputs.points import Points
from geoufl.progress import Progress
from geoufl.scenario import Scenario
from geoufl.verify.distances import Measure, by_great_circle, by_road, by_table


@dataclass(frozen=True)
class Question:
    scenario: Scenario
    demand: pd.DataFrame
    """id, name, lon, lat, weight"""
    sites: pd.DataFrame
    """id, name, lon, lat, opening_cost"""
    skipped_rows: int
    unit: str | None
    measure: Measure
    numbers_for_a_site: int
    """How many numbers measuring one site takes, which decides how many sites go in a chunk."""

    @property
    def rate(self) -> float:
        return 1.0 if self.scenario.rate is None else self.scenario.rate


def read_question(scenario: Scenario, progress: Progress) -> Question:
    progress.status("Reading the inputs")
    if scenario.matrix is not None:
        return _matrix_question(scenario, progress)
    demand, sites = read_demand(scenario, progress), read_sites(scenario, progress)
    skipped = len(demand.skipped) + len(sites.skipped)
    if scenario.metric == "haversine":
        measure = by_great_circle(demand.locations, sites.locations, scenario.unit, scenario.detour)
        return Question(scenario, _table(demand), _table(sites), skipped, scenario.unit, measure, len(demand))

    from geoufl.roads.download import Servers
    from geoufl.roads.loading import load_network
    from geoufl.roads.snapping import Snapper

    everywhere = np.vstack([demand.locations, sites.locations])
    network = load_network(scenario.roads, scenario.mode, everywhere, Servers.of(scenario), progress)
    snapper = Snapper(network)
    point_stops, site_stops = snapper.snap(demand.locations), snapper.snap(sites.locations)
    near_points, near_sites = (stops.off_road_m <= scenario.max_snap_m for stops in (point_stops, site_stops))
    skipped += int((~near_points).sum() + (~near_sites).sum())
    point_stops, site_stops = point_stops.take(near_points), site_stops.take(near_sites)
    unit = "min" if scenario.metric == "road-time" else scenario.unit
    measure = by_road(network, snapper.usable, point_stops, site_stops, unit, scenario.direction)
    size = len(demand) + len(sites) + network.junction_count
    return Question(
        scenario, _table(demand, near_points), _table(sites, near_sites), skipped, unit, measure, size
    )


def _matrix_question(scenario: Scenario, progress: Progress) -> Question:
    matrix = read_matrix(scenario, progress)
    demand, sites = matrix.demand, matrix.sites
    skipped, measure = len(demand.skipped) + len(sites.skipped), by_table(matrix.distances, len(demand))
    return Question(
        scenario, _table(demand), _table(sites), skipped, scenario.distance_unit, measure, len(demand)
    )


def _table(points: Points, kept: Flags | None = None) -> pd.DataFrame:
    lon, lat = points.locations.T
    table = pd.DataFrame({"id": points.ids, "name": points.names, "lon": lon, "lat": lat, **points.numbers})
    return table if kept is None else table[kept].reset_index(drop=True)
