"""`anywhere`: from the candidates that were drawn to sites at the best places on the sphere."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.anywhere.search import place_sites
from geoufl.anywhere.survey import Geography
from geoufl.errors import InputError
from geoufl.inputs.fields.baseline_sites import read_baseline
from geoufl.inputs.placed_sites import with_placed
from geoufl.inputs.points import Points
from geoufl.inputs.site_names import with_made_names
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.sphere import locations_of, unit_vectors
from geoufl.pipeline.measure import Measured, by_great_circle
from geoufl.settings.scenario import PlaceSettings, Scenario
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.solution import Solution

# Unless another is asked for. The last digits of a proof for every place take long.
_TARGET_GAP = 5e-4


def placed_anywhere(
    scenario: Scenario, measured: Measured, problem_of: Callable[[Measured], Problem], progress: Progress
) -> tuple[Measured, Solution, list[str]]:
    """The candidates with the new sites among them, the plan, and warnings."""
    sites, supply = measured.sites, measured.supply
    if np.ptp(sites.numbers["opening_cost"][~sites.is_today | sites.is_today.all()]):
        raise InputError(
            f"{sites.origin}: the opening costs in {quoted(sites.columns['opening_cost'])} differ, but with "
            "anywhere a site costs the same at every place. Give one figure with --opening-cost."
        )

    located = _locator(np.vstack([points.locations for points in (measured.demand, supply) if points]))

    def with_places(places: Floats) -> Measured:
        joined = with_placed(sites, located(places))
        distances, inbound = by_great_circle(scenario, measured.demand, joined, supply)
        return replace(measured, sites=joined, distances=distances, supply_distances=inbound)

    is_today = read_baseline(scenario, measured.demand, sites)[0]
    geography = Geography(
        unit_vectors(measured.demand.locations),
        measured.distances.neighbourly_order(),
        unit_vectors(sites.locations),
        np.zeros(len(sites), np.bool_) if is_today is None else is_today,
        by_great_circle(scenario, sites, sites, None)[0].radius,
        unit_vectors(supply.locations) if supply else np.empty((0, 3)),
        scenario.inbound_rate if supply else 0.0,
        np.full(len(supply), supply.numbers.get("supply_price", 0.0)) if supply else np.empty(0),
    )
    options, beyond = Options.of(scenario), scenario.beyond_the_proof_for_anywhere
    if scenario.target_gap is None and scenario.solver != "exact":
        options = replace(options, target_gap=_TARGET_GAP)
    places, solution = place_sites(
        geography, lambda places: problem_of(with_places(places)), options, progress, proves=not beyond
    )
    warning = (
        f"With {' and '.join(beyond)}, the sites are moved to better places, but the proof holds only for "
        "the candidates, and not for every place on Earth."
    )
    measured = with_places(places)
    return replace(measured, sites=_named(scenario, measured.sites)), solution, [warning] * bool(beyond)


def _locator(given: Floats) -> Callable[[Floats], Floats]:
    """From unit vectors to degrees. A site on a given location gets its digits, and a distance of 0."""
    exact = pd.DataFrame(given, pd.MultiIndex.from_arrays(unit_vectors(given).T))
    exact = exact[~exact.index.duplicated()]

    def located(places: Floats) -> Floats:
        found = exact.reindex(pd.MultiIndex.from_arrays(places.T)).to_numpy()
        return np.where(np.isnan(found), locations_of(places), found)

    return located


def _named(settings: PlaceSettings, sites: Points) -> Points:
    """By themselves, so that a candidate in the same town does not give a new site a number."""
    if not (placed := sites.take(np.flatnonzero(sites.is_placed))):
        return sites
    placed = with_made_names(placed, placed.is_placed, unit=settings.unit, cache_dir=settings.cache_dir)
    names = pd.concat([sites.names[~sites.is_placed], placed.names], ignore_index=True)
    return replace(sites, names=names, credits=placed.credits)
