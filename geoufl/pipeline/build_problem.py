"""From a scenario's points to the positions that solvers know, and from their errors back to names."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.distances.matrices import ListedDistances
from geoufl.errors import UnreachableError, UnservableError
from geoufl.inputs.fields.baseline_sites import read_baseline
from geoufl.inputs.fields.wanted import is_only_a_limit
from geoufl.inputs.points import CLOSED, OPEN, Points
from geoufl.inputs.size_table import SizeTable
from geoufl.inputs.tariff_bands import TariffBands
from geoufl.messages.units import labels_of
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.pipeline.out_of_reach import unreachable_error, with_names
from geoufl.settings.scenario import ModelSettings, PointSettings, Scenario
from geoufl.solvers.no_plan import labelled
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.rows.tariff import Tariff
from geoufl.solvers.rules.sizes import Sizes

FEWEST_SITES = {"opening_cost": 1.0, "rate": 0.0}


def with_implied_costs(scenario: Scenario, sites: Points) -> tuple[Scenario, list[str]]:
    """A rule on distance alone asks for the fewest sites, unless they have opening costs. Warns of it."""
    if not is_only_a_limit(scenario) or "opening_cost" in sites.columns:
        return scenario, []
    return scenario.model_copy(update=FEWEST_SITES), [
        "No costs and no count are given, so the plan has the fewest sites that keep to "
        f"{' and '.join(scenario.distance_rules)}. For the cheapest plan instead, give "
        "--opening-cost and --rate."
    ]


def build_problem(
    settings: PointSettings,
    demand: Points,
    sites: Points,
    distances: Distances,
    tariff: TariffBands | None = None,
    supply: Points | None = None,
    supply_distances: Floats | None = None,
) -> Problem:
    status = sites.numbers.get("sites_status")
    given = dict(settings) | demand.numbers | sites.numbers
    given["must_open"], given["must_close"] = (
        (None, None) if status is None else (status == OPEN, status == CLOSED)
    )
    given["baseline"] = is_today = read_baseline(settings, demand, sites)[0]
    if is_today is not None and settings.closing_cost is not None:
        given["closing_costs"] = np.where(is_today, sites.numbers["closing_cost"], 0.0)
    if supply is not None and supply_distances is not None:
        has_route = np.isfinite(supply_distances)
        freight = settings.inbound_rate * np.where(has_route, supply_distances, 0.0)
        given |= supply.numbers | {"supply_names": supply.ids}
        given["supply_costs"] = np.where(has_route, freight + supply.numbers.get("supply_price", 0.0), np.inf)
    given["group_column"] = settings.sites_group
    given["tariff"] = None if tariff is None else Tariff(tariff.bands)
    # A matrix may give two points of one address different rows.
    given["location_numbers"] = _location_numbers(demand.locations) if settings.matrix is None else None
    return Problem.of(distances, sites.numbers["opening_cost"], demand.numbers["weight"], **given)


def with_sizes(
    problem: Problem, table: SizeTable | None, ids: pd.Series, is_today: Flags | None, *, split: bool
) -> Problem:
    if table is None:
        return problem
    sizes = table.by_site(ids, problem.required if is_today is None else problem.required | is_today)
    figures = (
        sizes[name].to_numpy(np.float64) for name in ("capacity", "opening_cost", "handling_cost", "min_load")
    )
    capacity, opening, handling, least = map(np.array, figures)
    site, name = np.array(sizes["site"], np.int64), np.array(sizes["size"], object)
    return replace(problem, sizes=Sizes(site, name, capacity, opening, handling, least, split))


def problem_without_pairs(
    settings: PointSettings, demand: Points, sites: Points, supply: Points | None
) -> Problem:
    """Its rules can be looked at before anything is measured."""
    nowhere = np.empty(0, np.int64)
    distances = ListedDistances.of((len(demand), len(sites)), nowhere, nowhere, np.empty(0))
    inbound = None if supply is None else np.ones((len(sites), len(supply)))
    return build_problem(settings, demand, sites, distances, None, supply, inbound)


@contextmanager
def naming_errors(settings: ModelSettings, demand: Points, sites: Points) -> Iterator[None]:
    try:
        with labelled(labels_of(settings)):
            yield
    except UnreachableError as error:
        raise unreachable_error(demand, error.points, settings) from None
    except UnservableError as error:
        raise with_names(error, demand, sites, settings.measured_in) from None


def _location_numbers(locations: Floats) -> Ints | None:
    """None if no two points share a location."""
    numbers, distinct = pd.factorize(locations[:, 0] + 1j * locations[:, 1])
    return numbers.astype(np.int64) if len(distinct) < len(numbers) else None
