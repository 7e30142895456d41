"""The way through: read, measure, build the problem, solve, build the tables, write."""

import os
from functools import partial
from typing import Any

import pandas as pd

from geoufl.cluster.connecting import searching_on_cluster
from geoufl.inputs.fields.baseline_sites import read_baseline
from geoufl.inputs.fields.site_lists import UnknownSiteError
from geoufl.messages.progress import Progress, listener
from geoufl.numerics.kernels import working
from geoufl.pipeline.add_what_ifs import with_baseline, with_what_ifs
from geoufl.pipeline.build_problem import build_problem, naming_errors, with_implied_costs, with_sizes
from geoufl.pipeline.build_tables import build_tables
from geoufl.pipeline.check_output import check_further_files, check_output
from geoufl.pipeline.check_supply import about_reach, about_supply, blaming_supply
from geoufl.pipeline.measure import Measured, measure
from geoufl.pipeline.name_sites import with_site_names, without_made_names
from geoufl.pipeline.read import read_inputs, with_network
from geoufl.pipeline.zone_table import refuse_bare_zones
from geoufl.result import Plan
from geoufl.settings.scenario import Scenario
from geoufl.settings.scenario_file import refuse_incomplete, resolve
from geoufl.solvers.options import Options
from geoufl.solvers.presolve.sizing import at_sizes
from geoufl.solvers.problem import Problem
from geoufl.solvers.solve import solve_problem
from geoufl.solvers.uncapacitated.warm import WarmStart
from geoufl.what_ifs.baseline import cost_baseline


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
    refuse_incomplete(scenario)
    scenario = with_network(scenario)
    check_output(scenario)
    with searching_on_cluster(scenario, progress, is_by_road=scenario.is_by_road):
        with working(scenario.threads, progress):
            scenario, measured = _prepared(scenario, progress)
            check_further_files(scenario, _completed(scenario, measured)[0], measured)
            result = solve_measured(scenario, measured, progress)
        if scenario.out is not None:
            result._write(scenario.out, progress)
    return result


def _prepared(scenario: Scenario, progress: Progress) -> tuple[Scenario, Measured]:
    """A list may have a name that an earlier plan made for a site. Without the lists, it is made again."""

    def named(settings: Scenario) -> Measured:
        inputs = read_inputs(settings, progress)
        return with_site_names(settings, inputs.sites, measure(settings, inputs, progress), progress)

    try:
        return scenario, named(scenario)
    except UnknownSiteError:
        if not (scenario.is_greenfield or scenario.sites_tags):
            raise
    unlisted = named(scenario.model_copy(update={"must_open": None, "must_close": None}))
    scenario = without_made_names(scenario, unlisted.sites)
    return scenario, named(scenario)


def solve_measured(
    scenario: Scenario, measured: Measured, progress: Progress, warm: WarmStart | None = None
) -> Plan:
    """The steps that differ between plans that share their distances, as the runs of a sweep may."""
    demand, sites = measured.demand, measured.sites
    scenario, warnings = _completed(scenario, measured)
    refuse_bare_zones(scenario, sites, measured.zones)
    is_open_today, baseline_warnings = read_baseline(scenario, demand, sites)
    supply, inbound, cut_off = measured.supply, measured.supply_distances, []
    if supply is not None and inbound is not None:
        cut_off = about_reach(scenario, demand, sites, supply, inbound)
        warnings += about_supply(scenario, demand, supply) + cut_off
    with blaming_supply(cut_off), naming_errors(scenario, demand, sites):
        if scenario.anywhere:
            from geoufl.pipeline.place_anywhere import placed_anywhere

            measured, solution, notes = placed_anywhere(
                scenario, measured, partial(_problem, scenario), progress
            )
            problem, warnings = _problem(scenario, measured), warnings + notes
            is_open_today = read_baseline(scenario, demand, measured.sites)[0]
        else:
            problem = _problem(scenario, measured)
            solution = solve_problem(problem, Options.of(scenario), progress, warm)
    progress.status("Making the plan's tables")
    planned = at_sizes(problem, solution)
    tables = build_tables(scenario, measured, planned, solution, warnings + baseline_warnings)
    if is_open_today is not None:
        progress.status("Costing the baseline")
        today = cost_baseline(problem, is_open_today, Options.of(scenario))
        tables = with_baseline(tables, today, measured.supply_distances)
    roads = (measured.distances, scenario.max_snap_m) if scenario.is_by_road else None
    add_what_ifs = partial(
        with_what_ifs, problem=planned, solution=solution, threads=scenario.threads, roads=roads
    )
    return Plan(tables, scenario.model_copy(update={"scheduler": None}), add_what_ifs)


def _problem(scenario: Scenario, measured: Measured) -> Problem:
    demand, sites, supplied = measured.demand, measured.sites, (measured.supply, measured.supply_distances)
    problem = build_problem(scenario, demand, sites, measured.distances, measured.tariff, *supplied)
    is_open_today = read_baseline(scenario, demand, sites)[0] if measured.sizes else None
    return with_sizes(problem, measured.sizes, sites.ids, is_open_today, split=scenario.split)


def _completed(scenario: Scenario, measured: Measured) -> tuple[Scenario, list[str]]:
    """With the settings that only the inputs could show; and warnings."""
    if measured.matrix is not None and measured.matrix.found_settings:
        scenario = scenario.model_copy(update=measured.matrix.found_settings)
    return with_implied_costs(without_made_names(scenario, measured.sites), measured.sites)
