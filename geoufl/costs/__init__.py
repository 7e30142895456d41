"""Points to distances: each metric answers the questions of geoufl.solvers.rows.Distances."""

from geoufl.arraytypes import Floats
from geoufl.costs.haversine import HaversineDistances
from geoufl.scenario import Scenario
from geoufl.solvers.rows import Distances
from geoufl.sphere import EARTH_RADIUS_KM

_KM_IN_A_UNIT = {"km": 1.0, "mi": 1.609344}


def measure_unit(scenario: Scenario) -> str | None:
    if scenario.matrix is not None:
        return scenario.distance_unit
    return "min" if scenario.metric == "road-time" else scenario.unit


def measure_straight(scenario: Scenario, demand_locations: Floats, site_locations: Floats) -> Distances:
    radius = EARTH_RADIUS_KM / _KM_IN_A_UNIT[scenario.unit] * scenario.detour
    return HaversineDistances.of(demand_locations, site_locations, radius)
