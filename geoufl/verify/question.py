"""The question that a plan answers, read again from its inputs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs import read_demand, read_sites, read_supply
from geoufl.inputs.drawn_sites import candidates_at, read_demand_as_sites
from geoufl.inputs.fields.baseline_sites import read_baseline
from geoufl.inputs.matrix.joining import Matrix, read_matrix
from geoufl.inputs.matrix.supply import read_supply_matrix
from geoufl.inputs.placed_sites import with_placed
from geoufl.inputs.points import CLOSED, OPEN, Points, Tally
from geoufl.inputs.site_names import are_nameless
from geoufl.inputs.size_table import SizeTable, read_sizes
from geoufl.inputs.tariff_bands import TariffBands, read_tariff
from geoufl.inputs.zones import Zones, with_placed_zones, with_zones
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.roads.network import Network
from geoufl.settings.scenario import Scenario
from geoufl.storage.proof_file import Proof
from geoufl.verify.distances import METRES_IN, Measure, by_great_circle, by_road, by_table
from geoufl.verify.estimates import Estimates, estimates_of
from geoufl.verify.suppliers import Suppliers
from geoufl.verify.surroundings import Globe
from geoufl.verify.transport import Transport

# Sums of the same doubles in another order agree to this share.
ROUNDING = 1e-11
# Two sound formulas for one distance agree to this share. They are furthest apart at the antipodes.
MEASURING = 2e-8
# And to this much, in the unit of distance, where the distance is next to nothing.
NO_DISTANCE = 1e-9
LAST_DIGIT = float(np.finfo(np.float64).eps)
# Each array of a chunk takes 8 MB, or one site's row if that is more.
NUMBERS_IN_A_CHUNK = 1_000_000


@dataclass(frozen=True)
class Question:
    scenario: Scenario
    demand: pd.DataFrame
    """id, name, lon, lat, weight and, if they are set, redundancy, rate and product"""
    sites: pd.DataFrame
    """id, name, lon, lat, opening_cost and those of the sites' other settings that are set"""
    skipped_rows: int
    unit: str | None
    measure: Measure
    numbers_for_a_site: int
    """How many numbers measuring one site takes, which decides how many sites go in a chunk."""
    globe: Globe | None = None
    """Only by great circle."""
    estimates: Estimates | None = None
    tariff: TariffBands | None = None
    size_table: SizeTable | None = None
    supply: Suppliers | None = None
    zone_names: tuple[str, ...] = ()
    unsized: "Question | None" = None
    """If the open sites are held at their sizes: the question as it was read."""
    tally: Tally | None = None
    """What became of the demand's rows."""

    @cached_property
    def sizes(self) -> pd.DataFrame:
        assert self.size_table is not None
        return self.size_table.by_site(self.sites["id"], self.required)

    @cached_property
    def transport(self) -> Transport:
        if self.tariff:
            return Transport(np.ones(len(self.demand)), *np.array(self.tariff.bands).T)
        rate = self.scenario.rate
        rates = _column(self.demand, "rate", rate if isinstance(rate, float) else 1.0)
        return Transport(rates, np.full(1, np.inf), np.zeros(1), np.ones(1))

    @property
    def max_distance(self) -> float:
        given = np.inf if self.scenario.max_distance is None else self.scenario.max_distance
        return min(given, float(self.transport.ends[-1]))

    @cached_property
    def weights(self) -> Floats:
        return _column(self.demand, "weight", 1.0)

    @property
    def no_distance(self) -> float:
        """A matrix is exact, but for its estimates."""
        if self.estimates:
            return 2 * self.estimates.doubt
        return NO_DISTANCE if self.scenario.matrix is None else 0.0

    @cached_property
    def redundancy(self) -> Floats:
        return _column(self.demand, "redundancy", 1.0)

    @cached_property
    def opening_costs(self) -> Floats:
        return _column(self.sites, "opening_cost", 0.0)

    @cached_property
    def handling_costs(self) -> Floats:
        return _column(self.sites, "handling_cost", 0.0)

    @cached_property
    def capacity(self) -> Floats:
        return _column(self.sites, "capacity", np.inf)

    @cached_property
    def min_load(self) -> Floats:
        return _column(self.sites, "min_load", 0.0)

    @cached_property
    def max_copies(self) -> Floats:
        return _column(self.sites, "max_copies", 1.0)

    @cached_property
    def required(self) -> Flags:
        return np.equal(_column(self.sites, "sites_status", 0.0), OPEN)

    @cached_property
    def is_today(self) -> Flags:
        return np.equal(_column(self.sites, "baseline", 0.0), 1)

    @cached_property
    def closing_costs(self) -> Floats:
        return np.where(self.is_today, _column(self.sites, "closing_cost", 0.0), 0.0)

    @cached_property
    def excluded(self) -> Flags:
        return np.equal(_column(self.sites, "sites_status", 0.0), CLOSED)


def read_question(
    scenario: Scenario, proof: Proof, progress: Progress, network: Network | None = None
) -> Question:
    """A `network` stands in for that of the scenario's roads."""
    progress.status("Reading the inputs")
    matrix = None if scenario.matrix is None else read_matrix(scenario, progress, is_saved=True)
    if matrix is not None:
        demand, sites = matrix.demand, matrix.sites
    elif scenario.is_greenfield:
        demand, sites = read_demand_as_sites(scenario, progress)
    else:
        demand, sites = read_demand(scenario, progress), read_sites(scenario, progress)
    demand, sites, zones = with_zones(scenario, demand, sites)
    if matrix is None:
        question = _placed(scenario, demand, sites, zones, proof, progress, network)
    else:
        question = _matrix_question(scenario, replace(matrix, demand=demand, sites=sites), progress)
    return replace(
        question,
        zone_names=() if zones is None else tuple(zones.names),
        tariff=read_tariff(scenario, progress),
        size_table=read_sizes(scenario, progress),
    )


def _placed(
    scenario: Scenario,
    demand: Points,
    sites: Points,
    zones: Zones | None,
    proof: Proof,
    progress: Progress,
    network: Network | None,
) -> Question:
    skipped = len(demand.skipped) + (0 if scenario.is_greenfield else len(sites.skipped))
    every_site = sites
    supply = (
        read_supply(scenario, progress)
        if scenario.supply is not None and scenario.supply_matrix is None
        else None
    )
    if scenario.metric == "haversine":
        sites = (
            _drawn(sites, np.arange(len(demand)), proof.drawn_candidates) if scenario.is_greenfield else sites
        )
        sites = with_placed(sites, np.reshape(proof.placed_sites, (-1, 2))) if scenario.anywhere else sites
        sites = with_placed_zones(sites, zones)
        measure = by_great_circle(demand.locations, sites.locations, scenario.unit, scenario.detour)
        globe = Globe(demand.locations, sites.locations, scenario.detour / METRES_IN[scenario.unit])
        question = Question(
            scenario,
            *_tables(scenario, demand, sites),
            skipped,
            scenario.unit,
            measure,
            len(demand),
            globe,
            tally=demand.tally,
        )
        if supply is None:
            return _with_supply_matrix(question, every_site, progress)
        return _supplied(
            question,
            supply,
            by_great_circle(sites.locations, supply.locations, scenario.unit, scenario.detour),
        )

    from geoufl.osm.servers import Servers
    from geoufl.roads.load import load_network
    from geoufl.roads.routing.snapping import Snapper

    everywhere = np.vstack([each.locations for each in (demand, sites, supply) if each is not None])
    network = network or load_network(
        scenario.roads, scenario.mode, everywhere, Servers.of(scenario), progress
    )
    snapper = Snapper(network)
    point_stops = snapper.snap(demand.locations)
    if scenario.is_greenfield:
        sites = _drawn(
            sites, np.flatnonzero(point_stops.off_road_m <= scenario.max_snap_m), proof.drawn_candidates
        )
    site_stops = snapper.snap(sites.locations)
    near_points, near_sites = (stops.off_road_m <= scenario.max_snap_m for stops in (point_stops, site_stops))
    skipped += int((~near_points).sum() + (~near_sites).sum())
    point_stops, site_stops = point_stops.take(near_points), site_stops.take(near_sites)
    unit = "min" if scenario.metric == "road-time" else scenario.unit
    measure = by_road(network, snapper.usable, point_stops, site_stops, unit, scenario.direction)
    size = len(demand) + len(sites) + network.junction_count
    demand, sites = demand.take(np.flatnonzero(near_points)), sites.take(np.flatnonzero(near_sites))
    question = Question(
        scenario, *_tables(scenario, demand, sites), skipped, unit, measure, size, tally=demand.tally
    )
    if supply is None:
        return _with_supply_matrix(question, every_site, progress)
    stops = snapper.snap(supply.locations)
    is_near = stops.off_road_m <= scenario.max_snap_m
    way = "round-trip" if scenario.direction == "round-trip" else "from-site"
    inbound = by_road(network, snapper.usable, site_stops, stops.take(is_near), unit, way)
    question = replace(question, skipped_rows=skipped + int((~is_near).sum()))
    return _supplied(question, supply.take(np.flatnonzero(is_near)), inbound)


def _matrix_question(scenario: Scenario, matrix: Matrix, progress: Progress) -> Question:
    demand, sites = matrix.demand, matrix.sites
    estimates = estimates_of(matrix) if scenario.matrix_fill else None
    measure = by_table(estimates.table if estimates else matrix.distances, len(demand))
    skipped, unit = len(demand.skipped) + len(sites.skipped), scenario.distance_unit
    question = Question(
        scenario,
        *_tables(scenario, demand, sites),
        skipped,
        unit,
        measure,
        len(demand),
        estimates=estimates,
        tally=demand.tally,
    )
    return _with_supply_matrix(question, sites, progress)


def _with_supply_matrix(question: Question, every_site: Points, progress: Progress) -> Question:
    """If there is one. It is read against all the sites, of which the plan may have used only some."""
    if question.scenario.supply_matrix is None:
        return question
    _, supply, distances = read_supply_matrix(question.scenario, every_site, progress)
    used = pd.Index(every_site.ids).get_indexer(pd.Index(question.sites["id"]))
    return _supplied(question, supply, by_table(distances[used], len(used)))


def _supplied(question: Question, supply: Points, measure: Measure) -> Question:
    """`measure` gives, for some suppliers, a row to every site."""
    scenario, step = question.scenario, max(NUMBERS_IN_A_CHUNK // question.numbers_for_a_site, 1)
    chunks = np.split(np.arange(len(supply)), range(step, len(supply), step))
    rate = scenario.rate if scenario.supply_rate is None else scenario.supply_rate
    suppliers = Suppliers(
        _table(supply),
        np.vstack([measure(chunk) for chunk in chunks]).T,
        rate if isinstance(rate, float) else 1.0,
        pd.Series(question.demand.get("product", ""), question.demand.index, object),
    )
    return replace(question, supply=suppliers, skipped_rows=question.skipped_rows + len(supply.skipped))


def _drawn(as_sites: Points, used: Ints, drawn: Ints) -> Points:
    """The plan's own draw, since its proof is for those candidates. `drawn` are positions in `used`."""
    today = np.flatnonzero(as_sites.is_today)
    if not len(drawn) + len(today) or (np.diff(drawn, prepend=-1, append=len(used)) <= 0).any():
        raise InputError(f"The plan's candidates are not drawn from the {len(used):,} demand points.")
    is_left_out = as_sites.numbers.get("sites_status", np.zeros(len(as_sites))) == OPEN
    chosen = np.union1d(used[drawn], today)
    is_left_out[chosen] = False
    for site in np.flatnonzero(is_left_out)[:1]:
        raise InputError(f"Site {as_sites.ids[site]} must be open, but is not among the plan's candidates.")
    return candidates_at(as_sites, chosen)


def _column(table: pd.DataFrame, name: str, unset: float) -> Floats:
    return table[name].to_numpy(np.float64) if name in table else np.full(len(table), unset)


def _tables(scenario: Scenario, demand: Points, sites: Points) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_today = read_baseline(scenario, demand, sites)[0] if scenario.of_change else None
    # Any name will do for these: theirs came from a gazetteer, which may have been upgraded since.
    table = _table(sites).assign(name=sites.names.mask(are_nameless(sites, are_drawn=scenario.is_greenfield)))
    return _table(demand), table if is_today is None else table.assign(baseline=is_today)


def _table(points: Points) -> pd.DataFrame:
    lon, lat = points.locations.T
    return pd.DataFrame({"id": points.ids, "name": points.names, "lon": lon, "lat": lat, **points.numbers})
