"""The reading step: from a scenario to its demand points, sites and suppliers, and its tables."""

from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from geoufl.errors import InputError
from geoufl.inputs import read_demand, read_sites, read_supply
from geoufl.inputs.drawn_sites import read_demand_as_sites
from geoufl.inputs.matrix.joining import Matrix, read_matrix
from geoufl.inputs.matrix.supply import read_supply_matrix
from geoufl.inputs.points import Points
from geoufl.inputs.size_table import SizeTable, read_sizes
from geoufl.inputs.tariff_bands import TariffBands, read_tariff
from geoufl.inputs.zones import Zones, with_zones
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Floats
from geoufl.pipeline.check_supply import refuse_unclear_supply
from geoufl.pipeline.huge_figures import (
    refuse_huge_distances,
    refuse_huge_figures,
    refuse_huge_sizes,
    refuse_huge_tariff,
)
from geoufl.settings.scenario import ModelSettings, Scenario
from geoufl.settings.source_values import is_download, sources_of
from geoufl.solvers.solution import Stage
from geoufl.storage.checksums import InputChecksums, input_checksums


class Inputs(NamedTuple):
    demand: Points
    sites: Points
    """If none are given, every demand point: the candidates are drawn once it is known which can be used."""
    matrix: Matrix | None
    checksums: InputChecksums
    stages: tuple[Stage, ...]
    tariff: TariffBands | None
    sizes: SizeTable | None
    supply: Points | None
    supply_distances: Floats | None
    """The user's own, with a row for each of `sites`."""
    zones: Zones | None


def read_inputs(
    settings: ModelSettings, progress: Progress, default_opening_cost: float | None = None
) -> Inputs:
    progress.status("Reading the inputs")
    started, matrix = perf_counter(), None
    checksums, tariff = input_checksums(settings), read_tariff(settings, progress)
    refuse_huge_tariff(tariff)
    refuse_huge_sizes(sizes := read_sizes(settings, progress))
    if settings.matrix is not None:
        matrix = read_matrix(settings, progress, default_opening_cost)
        demand, sites = matrix.demand, matrix.sites
    elif settings.is_greenfield:
        demand, sites = read_demand_as_sites(settings, progress, default_opening_cost)
    else:
        demand = read_demand(settings, progress)
        sites = read_sites(settings, progress, default_opening_cost=default_opening_cost)
    demand, sites, zones = with_zones(settings, demand, sites)
    supply, supply_distances = _read_suppliers(settings, sites, matrix, progress)
    refuse_huge_figures(settings, demand, sites, supply)
    if supply is not None:
        refuse_unclear_supply(demand, supply)
    stages = (Stage("reading", None, perf_counter() - started),)
    return Inputs(demand, sites, matrix, checksums, stages, tariff, sizes, supply, supply_distances, zones)


def _read_suppliers(
    settings: ModelSettings, sites: Points, matrix: Matrix | None, progress: Progress
) -> tuple[Points | None, Floats | None]:
    if settings.supply_matrix is None:
        return None if settings.supply is None else read_supply(settings, progress), None
    if matrix is not None:  # Its cells may have shown the plan's unit.
        settings = settings.model_copy(update=matrix.found_settings)
    origin, supply, distances = read_supply_matrix(settings, sites, progress)
    refuse_huge_distances(origin, distances.max(initial=0, where=np.isfinite(distances)))
    return supply, distances


def with_network(scenario: Scenario) -> Scenario:
    """The scenario with `roads` filled in from the demand or the sites, where a road metric needs that."""
    if not scenario.is_by_road or scenario.roads is not None:
        return scenario
    for source in (*sources_of(scenario.demand), *sources_of(scenario.sites)):
        if _holds_roads(source):
            return scenario.model_copy(update={"roads": source})
    raise InputError(
        f"metric is {scenario.metric}, but no roads are given. Name an OpenStreetMap extract or a layer of "
        "lines with --roads, or use --roads download for the surroundings of the inputs."
    )


def _holds_roads(source: object) -> bool:
    """Whether an input is an OpenStreetMap extract or a place."""
    from geoufl.osm.osm_files import is_extract

    return is_extract(source) if isinstance(source, Path) else is_download(source)
