"""The measuring step: from the points that were read to their distances, by the scenario's metric."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from geoufl.distances.doorsteps import door_to_door
from geoufl.distances.filling import Estimates, filled
from geoufl.distances.great_circle import HaversineDistances
from geoufl.distances.listing import all_distances
from geoufl.distances.matrices import given_distances
from geoufl.export.roads_input import as_layer_file
from geoufl.inputs.drawn_sites import draw_candidates
from geoufl.inputs.matrix.joining import Matrix
from geoufl.inputs.points import Points
from geoufl.inputs.size_table import SizeTable
from geoufl.inputs.tariff_bands import TariffBands
from geoufl.inputs.zones import Zones
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, KM_IN
from geoufl.pipeline import warn
from geoufl.pipeline.check_supply import refuse_unclear_supply
from geoufl.pipeline.huge_figures import refuse_huge_distances
from geoufl.pipeline.out_of_reach import about_stops, within_reach
from geoufl.pipeline.read import Inputs
from geoufl.roads.network import RULES_EDITION, Network
from geoufl.settings.scenario import Lines, MetricSettings, PlaceSettings, Scenario
from geoufl.settings.source_values import is_download, is_frame, is_graph
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.solution import Links, Stage
from geoufl.storage.checksums import InputChecksums
from geoufl.tables import Paths, RoadsInput, Travel

if TYPE_CHECKING:
    from geoufl.distances.road import RoadDistances
    from geoufl.roads.routing.snapping import Stops


@dataclass(frozen=True)
class Measured:
    """All that comes before the solving. Plans that differ only in their question can share it."""

    demand: Points
    sites: Points
    """Those that can be planned for, which by road may be fewer than were read."""
    distances: Distances
    matrix: Matrix | None
    checksums: InputChecksums
    stages: tuple[Stage, ...]
    estimates: Estimates | None = field(default=None, kw_only=True)
    tariff: TariffBands | None = field(default=None, kw_only=True)
    sizes: SizeTable | None = field(default=None, kw_only=True)
    zones: Zones | None = field(default=None, kw_only=True)
    supply: Points | None = field(default=None, kw_only=True)
    supply_distances: Floats | None = field(default=None, kw_only=True)
    """(sites, suppliers), from supplier to site, with infinity for no route."""

    def travel(self, links: Links) -> Travel | None:
        """How the links are travelled by road."""
        return None

    @property
    def warnings(self) -> list[str]:
        """About the inputs, whatever the question."""
        of_matrix = self.matrix.warnings if self.matrix else ()
        return [
            *warn.about_inputs(self.demand, self.sites, self.supply),
            *of_matrix,
            *(self.tariff.warnings if self.tariff else ()),
            *((*self.sizes.warnings, *self.sizes.about_sites(self.sites.ids)) if self.sizes else ()),
        ]

    @property
    def matches(self) -> dict[str, pd.DataFrame]:
        """By input, what the gazetteer matched afresh."""
        found: dict[str, list[pd.DataFrame]] = {}
        for points in (self.demand, self.sites, self.supply):
            for lookup in points.lookups if points is not None else ():
                if lookup.matches is not None:
                    found.setdefault(lookup.setting, []).append(lookup.matches)
        # Sites that are drawn from the demand share its lookups.
        return {name: pd.concat(parts).drop_duplicates(ignore_index=True) for name, parts in found.items()}

    @property
    def roads_input(self) -> RoadsInput | None:
        return None

    @property
    def may_have_islands(self) -> bool:
        return False

    @property
    def has_skipped_rows(self) -> bool:
        return any(len(points.skipped) for points in (self.demand, self.sites, self.supply) if points)


@dataclass(frozen=True)
class _MeasuredByRoad(Measured):
    distances: "RoadDistances"
    demand_stops: "Stops"
    without_routes: Travel
    wants_routes: bool
    stop_warnings: list[str]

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
    def warnings(self) -> list[str]:
        return [*super().warnings, *self.without_routes.network.warnings, *self.stop_warnings]

    @property
    def roads_input(self) -> RoadsInput | None:
        return self.without_routes.roads_input

    @property
    def may_have_islands(self) -> bool:
        return self.distances.snapper.is_in_parts


def measure(settings: Scenario, inputs: Inputs, progress: Progress) -> Measured:
    """`max_distance` and `seed` bear only on which candidates are drawn, where no sites are given."""
    max_distance, tariff = settings.max_distance, inputs.tariff
    if tariff and (last_band := tariff.bands[-1][0]) < (np.inf if max_distance is None else max_distance):
        max_distance = last_band
    draw = partial(draw_candidates, settings, max_distance=max_distance, seed=settings.seed)
    if settings.is_by_road:
        measured = _measure_by_road(settings, inputs, progress, draw, settings.lines)
    else:
        measured = _measure_without_roads(settings, inputs, draw)
    if inputs.supply_distances is not None:
        kept = pd.Index(inputs.sites.ids).get_indexer(pd.Index(measured.sites.ids))
        measured = replace(measured, supply=inputs.supply, supply_distances=inputs.supply_distances[kept])
    return replace(measured, tariff=tariff, sizes=inputs.sizes, zones=inputs.zones)


def _measure_without_roads(
    settings: PlaceSettings, inputs: Inputs, draw: Callable[..., tuple[Points, Ints]]
) -> Measured:
    demand, sites, matrix, checksums, stages, *_ = inputs
    if matrix is None:
        sites = draw(demand, sites)[0] if settings.is_greenfield else sites
        distances, inbound = by_great_circle(settings, demand, sites, supply := _to_measure(inputs))
        return Measured(
            demand, sites, distances, None, checksums, stages, supply=supply, supply_distances=inbound
        )
    refuse_huge_distances(matrix.origin, matrix.longest)
    estimates = None
    if settings.matrix_fill:
        matrix, estimates = filled(matrix, matrix.found_settings.get("distance_unit", settings.distance_unit))
    given = given_distances((len(demand), len(sites)), matrix.distances)
    return Measured(demand, sites, given, matrix, checksums, stages, estimates=estimates)


def by_great_circle(
    settings: MetricSettings, demand: Points, sites: Points, supply: Points | None
) -> tuple[HaversineDistances, Floats | None]:
    """To the demand, and from the suppliers."""
    radius = EARTH_RADIUS_KM / KM_IN[settings.unit] * settings.detour
    inbound = (
        None
        if supply is None
        else all_distances(HaversineDistances.of(sites.locations, supply.locations, radius))
    )
    return HaversineDistances.of(demand.locations, sites.locations, radius), inbound


def _to_measure(inputs: Inputs) -> Points | None:
    """The suppliers, unless their distances are given."""
    return inputs.supply if inputs.supply_distances is None else None


def _measure_by_road(
    settings: PlaceSettings,
    inputs: Inputs,
    progress: Progress,
    draw: Callable[..., tuple[Points, Ints]],
    lines: Lines,
) -> Measured:
    # Loaded here, so that a plan without roads does not wait for them.
    from geoufl.distances.road import RoadDistances
    from geoufl.roads.routing.snapping import Snapper

    started, demand, sites, supply = perf_counter(), inputs.demand, inputs.sites, _to_measure(inputs)
    locations = np.vstack([points.locations for points in (demand, sites, supply) if points])
    network, roads_input = _network(settings, locations, progress)
    progress.status("Finding each point's road")
    snapper = Snapper(network)
    every_point, stops = demand, snapper.snap(demand.locations)
    demand, demand_stops = within_reach(every_point, stops, settings)
    if settings.is_greenfield:
        stops = snapper.snap(sites.locations) if len(sites) > len(every_point) else stops
        sites, drawn = draw(every_point, sites, stops.off_road_m <= settings.max_snap_m)
        site_stops, placed = stops.take(drawn), [(demand, demand_stops)]
    else:
        sites, site_stops = within_reach(sites, snapper.snap(sites.locations), settings)
        placed = [(demand, demand_stops), (sites, site_stops)]
    progress.status("Measuring by road")
    unit: Literal["km", "mi", "min"] = "min" if settings.metric == "road-time" else settings.unit
    distances = RoadDistances.of(snapper, demand_stops, site_stops, unit, settings.direction)
    inbound = None
    if supply is not None:
        supply, supply_stops = within_reach(supply, snapper.snap(supply.locations), settings)
        refuse_unclear_supply(demand, supply)  # The only one with a share may just have been left out.
        placed.append((supply, supply_stops))
        # A supplier is to the sites what a site is to its points, but goods only ever leave it.
        direction = "round-trip" if settings.direction == "round-trip" else "from-site"
        inbound = all_distances(RoadDistances.of(snapper, site_stops, supply_stops, unit, direction))
    travel = Travel(network, settings.mode, settings.direction, roads_input, rules_edition=RULES_EDITION)
    stages = (*inputs.stages, Stage("roads", None, perf_counter() - started))
    wants_routes = lines == "route"
    warnings = about_stops(snapper, settings, *placed)
    measured = _MeasuredByRoad(
        demand, sites, distances, None, inputs.checksums, stages, demand_stops, travel, wants_routes, warnings
    )
    return replace(measured, supply=supply, supply_distances=inbound)


def _network(
    settings: PlaceSettings, locations: Floats, progress: Progress
) -> tuple[Network, RoadsInput | None]:
    """The network, and what to save of roads that are not a file."""
    from geoufl.osm.servers import Servers
    from geoufl.roads.load import load_network
    from geoufl.roads.sources.downloads import download_roads

    roads, servers = settings.roads, Servers.of(settings)
    if is_frame(roads):
        with as_layer_file(roads) as path:
            network = load_network(path, settings.mode, locations, servers, progress)
            return network, RoadsInput(path.suffix, path.read_bytes())
    network = load_network(roads, settings.mode, locations, servers, progress)
    if is_download(roads):
        cached = download_roads(roads, locations, servers, progress)
        return network, RoadsInput("".join(cached.suffixes), cached.read_bytes())
    return network, RoadsInput(".graphml", roads.copy()) if is_graph(roads) else None
