"""The way through: read, cost, solve, assemble."""

import os
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from geoufl import cautions
from geoufl.assembly import assemble
from geoufl.costing import Costing, cost, with_network
from geoufl.costs.listing import list_distances
from geoufl.errors import UnreachableError
from geoufl.export import distance_table
from geoufl.export.folder import check_folder, input_paths
from geoufl.export.staging import whole_file
from geoufl.inputs import read_demand, read_sites
from geoufl.kernels import working
from geoufl.progress import Progress, listener
from geoufl.reach import about_absent_pairs, unreachable_error
from geoufl.result import Plan
from geoufl.scenario import Scenario
from geoufl.scenario_file import resolve
from geoufl.solvers.dispatch import solve_problem
from geoufl.solvers.effort import Effort
from geoufl.solvers.problem import Problem
from geoufl.solvers.solution import Solution, Stage


def plan(
    demand: str | os.PathLike[str] | pd.DataFrame | None = None,
    sites: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    scenario: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Plan:
    """Choose the sites that serve the demand at the least total cost, and prove how near the best that is.

    `demand` and `sites` are files or (Geo)DataFrames. Every setting of the command line is a keyword, such as
    `weight="orders", opening_cost="rent", rate=0.02`, and overrides the `scenario` file's. Nothing is written
    unless `out` is set, and nothing is printed unless `progress` is: warnings are in the plan's summary.

    Raises InputError when an input or a setting cannot be used.
    """
    return make_plan(resolve(scenario, {"demand": demand, "sites": sites, **settings}), listener(progress))


def make_plan(scenario: Scenario, progress: Progress) -> Plan:
    """The scenario's plan, saved if it has an `out`."""
    if scenario.tiles is not None:
        from geoufl.maps import check_tiles  # Loads Folium, which a plan with no map does without.

        check_tiles(scenario.tiles)

    scenario = with_network(scenario)
    progress.status("Reading the inputs")
    started = perf_counter()
    is_counted = scenario.count is not None or scenario.max_count is not None
    demand = read_demand(scenario, progress)
    sites = read_sites(scenario, progress, default_opening_cost=0.0 if is_counted else None)
    cautions.refuse_huge_figures(scenario, demand, sites)
    stages = [Stage("reading", None, perf_counter() - started)]

    with working(scenario.threads, progress):
        started = perf_counter()
        costing = cost(scenario, demand, sites, progress)
        if scenario.metric != "haversine":
            stages.append(Stage("roads", None, perf_counter() - started))
        if scenario.out is not None:
            check_folder(
                scenario.out, scenario, costing.roads_input, has_skipped_rows=costing.has_skipped_rows
            )
        solution = _solve(scenario, costing, progress)
        travel = costing.travel(solution.links)

    demand, sites = costing.demand, costing.sites
    warnings = [*cautions.about_inputs(demand, sites), *costing.warnings]
    warnings += cautions.about_question(scenario, demand, sites)
    tables = assemble(scenario, demand, sites, solution, stages=stages, warnings=warnings, travel=travel)
    result = Plan(tables, scenario)
    if scenario.out is not None:
        progress.status("Writing the plan")
        result.save(scenario.out)
    return result


def _solve(scenario: Scenario, costing: Costing, progress: Progress) -> Solution:
    opening_costs, weights = costing.sites.numbers["opening_cost"], costing.demand.numbers["weight"]
    rate = 1.0 if scenario.rate is None else scenario.rate
    problem = Problem(costing.distances, opening_costs, weights, rate, scenario.count, scenario.max_count)
    try:
        return solve_problem(problem, Effort.of(scenario), progress)
    except UnreachableError as error:
        raise unreachable_error(costing.demand, error.points, scenario) from None


def write_distances(scenario: Scenario, path: Path, progress: Progress) -> tuple[int, list[str]]:
    """Write the table of distances; return its number of rows, and the warnings."""
    distance_table.check_suffix(path)
    scenario = with_network(scenario)
    progress.status("Reading the inputs")
    demand, sites = read_demand(scenario, progress), read_sites(scenario, progress, default_opening_cost=0.0)

    with whole_file(path, input_paths(scenario)) as draft, working(scenario.threads, progress):
        costing = cost(scenario, demand, sites, progress)
        demand, sites = costing.demand, costing.sites
        progress.status("Writing the distances")
        count = min(scenario.nearest, len(sites)) if isinstance(scenario.nearest, int) else len(sites)
        pairs = list_distances(costing.distances, count)
        row_count = distance_table.write_table(draft, demand.ids, sites.ids, pairs)
        absent = about_absent_pairs(demand, costing.distances, len(demand) * count - row_count, scenario)
    warnings = [*cautions.about_inputs(demand, sites), *costing.warnings, *cautions.about_metric(scenario)]
    return row_count, warnings + absent
