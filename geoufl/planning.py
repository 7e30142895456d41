"""The way through: read, cost, solve, assemble."""

import os
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from geoufl import cautions
from geoufl.assembly import assemble
from geoufl.costs import measure
from geoufl.costs.listing import list_distances
from geoufl.export import distance_table
from geoufl.export.folder import check_folder, input_paths
from geoufl.export.staging import whole_file
from geoufl.inputs import read_demand, read_sites
from geoufl.kernels import working
from geoufl.progress import Progress, listener
from geoufl.result import Plan
from geoufl.scenario import Scenario
from geoufl.scenario_file import resolve
from geoufl.solvers.dispatch import solve_problem
from geoufl.solvers.effort import Effort
from geoufl.solvers.problem import Problem
from geoufl.solvers.solution import Stage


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

    progress.status("Reading the inputs")
    started = perf_counter()
    is_counted = scenario.count is not None or scenario.max_count is not None
    demand, sites = (
        read_demand(scenario),
        read_sites(scenario, default_opening_cost=0.0 if is_counted else None),
    )
    cautions.refuse_huge_figures(scenario, demand, sites)
    warnings = cautions.about_inputs(demand, sites) + cautions.about_question(scenario, demand, sites)
    reading = Stage("reading", None, perf_counter() - started)
    if scenario.out is not None:
        check_folder(scenario.out, scenario, has_skipped_rows=len(demand.skipped) + len(sites.skipped) > 0)

    with working(scenario.threads, progress):
        distances = measure(scenario, demand.locations, sites.locations)
        rate = 1.0 if scenario.rate is None else scenario.rate
        problem = Problem(
            distances,
            sites.numbers["opening_cost"],
            demand.numbers["weight"],
            rate,
            scenario.count,
            scenario.max_count,
        )
        solution = solve_problem(problem, Effort.of(scenario), progress)

    result = Plan(assemble(scenario, demand, sites, solution, stages=[reading], warnings=warnings), scenario)
    if scenario.out is not None:
        progress.status("Writing the plan")
        result.save(scenario.out)
    return result


def write_distances(scenario: Scenario, path: Path, progress: Progress) -> tuple[int, list[str]]:
    """Write the table of distances; return its number of rows, and the warnings."""
    distance_table.check_suffix(path)
    progress.status("Reading the inputs")
    demand, sites = read_demand(scenario), read_sites(scenario, default_opening_cost=0.0)

    progress.status("Writing the distances")
    with whole_file(path, input_paths(scenario)) as draft, working(scenario.threads, progress):
        distances = measure(scenario, demand.locations, sites.locations)
        pairs = list_distances(distances, scenario.nearest if isinstance(scenario.nearest, int) else None)
        row_count = distance_table.write_table(draft, demand.ids, sites.ids, pairs)
    return row_count, cautions.about_inputs(demand, sites)
