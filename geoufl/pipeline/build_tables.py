"""From the points that were read and a solver's positions to the tables and the summary of a plan."""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoufl.inputs.points import CLOSED, OPEN, Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.size_table import SizeTable
from geoufl.inputs.sources import open_area
from geoufl.inputs.zones import with_placed_zones
from geoufl.messages.wording import about_search
from geoufl.pipeline import warn
from geoufl.pipeline.measure import Measured
from geoufl.pipeline.out_of_reach import about_islands
from geoufl.pipeline.output_crs import output_crs
from geoufl.pipeline.summary import estimated_figures, missing_links, reading_figures, summarise, terms_of
from geoufl.pipeline.supply_tables import with_supply
from geoufl.pipeline.table_columns import blank_if_infinite, taken_at, totals, with_own_columns
from geoufl.pipeline.zone_table import with_zone_table
from geoufl.settings.scenario import QuestionSettings, Scenario, SourceSettings
from geoufl.settings.source_values import is_frame
from geoufl.solvers.problem import Problem
from geoufl.solvers.solution import Solution
from geoufl.tables import DEMAND_WHAT_IFS, SITE_WHAT_IFS, PlanTables


def build_tables(
    scenario: Scenario,
    measured: Measured,
    problem: Problem,
    solution: Solution,
    baseline_warnings: Sequence[str],
) -> PlanTables:
    demand, sites, matrix, links = measured.demand, measured.sites, measured.matrix, solution.links
    travel = measured.travel(links)
    sites = with_placed_zones(sites, measured.zones)
    if measured.sizes:
        sites = replace(sites, numbers=sites.numbers | _of_sizes(measured.sizes, sites, solution))
    crs, crs_warnings = output_crs(scenario, demand, sites, measured.supply)
    warnings = [
        *measured.warnings,
        *baseline_warnings,
        *(warn.about_matrix(scenario, matrix) if matrix else ()),
        *warn.about_question(scenario, demand, sites),
        *(about_islands(scenario, demand, measured.distances, links) if measured.may_have_islands else ()),
        *crs_warnings,
        *about_search(solution.interrupted),
    ]
    assignments = pd.DataFrame(
        {
            "demand_id": taken_at(demand.ids, links.point),
            "site_id": taken_at(sites.ids, links.site),
            "weight": links.weight,
            "distance": links.distance,
            "cost": links.cost,
        }
    )
    if "redundancy" in demand.numbers:
        assignments["rank"] = links.rank
    of_sites = _site_columns(scenario, sites, solution)
    of_demand = _demand_columns(scenario, demand, sites, solution)
    inputs = [points for points in (demand, sites, measured.supply) if points is not None]
    skipped = [points.skipped for points in inputs if len(points.skipped)]
    credits = [
        *scenario.credits,
        *(credit for points in inputs for credit in points.credits),
        *(travel.network.credits if travel else ()),
    ]
    summary = summarise(scenario, demand, sites, problem, solution, measured.stages, warnings)
    summary |= reading_figures(demand=demand, sites=sites, supply=measured.supply)
    if measured.sizes:
        summary["sizes"] = measured.sizes.rows
    if measured.tariff:
        summary["tariff"] = measured.tariff.rows
    if estimates := measured.estimates:
        assignments["estimated"] = is_estimated = estimates.pairs[links.point, links.site]
        summary |= estimated_figures(links, is_estimated) | {"matrix_fit": estimates.fit}
    site_extras: tuple[str, ...] = SITE_WHAT_IFS
    demand_extras: tuple[str, ...] = DEMAND_WHAT_IFS
    if scenario.has_baseline:
        site_extras += ("change",)
        demand_extras += ("baseline_site_id", "baseline_distance")
    tables = PlanTables(
        summary=summary | {"credits": list(dict.fromkeys(credits))},
        candidates=with_own_columns(of_sites, site_extras, sites),
        site_locations=sites.locations,
        demand=with_own_columns(of_demand, demand_extras, demand),
        demand_locations=demand.locations,
        footprints=demand.footprints,
        assignments=assignments,
        link_points=links.point,
        link_sites=links.site,
        skipped=pd.concat(skipped, ignore_index=True) if skipped else demand.skipped,
        travel=travel,
        prices=solution.prices,
        rule_prices=solution.rule_prices,
        input_checksums=measured.checksums,
        matches=measured.matches,
        output_crs=crs,
        matrix_input=matrix.frame_cells if matrix else None,
        area_input=_area_input(scenario) if is_frame(scenario.demand_area) else None,
        supply_matrix_input=measured.supply_distances if is_frame(scenario.supply_matrix) else None,
        site_column_count=len(of_sites),
        demand_column_count=len(of_demand),
        terms=terms_of(scenario, sites, summary),
    )
    if measured.zones is not None:
        tables = with_zone_table(tables, scenario, measured.zones, links)
    if measured.supply is None or measured.supply_distances is None:
        return tables
    return with_supply(tables, measured.supply, measured.supply_distances, solution)


def _area_input(settings: SourceSettings) -> bytes:
    area, stream = open_area(ReadOptions.of(settings, "demand")), BytesIO()
    gpd.GeoDataFrame(geometry=area.polygons, crs=area.crs).to_parquet(stream)
    return stream.getvalue()


def _of_sizes(table: SizeTable, sites: Points, solution: Solution) -> dict[str, Any]:
    """A closed site has no size, and so no limit and no cost of one."""
    chosen = pd.MultiIndex.from_arrays([solution.open_sites, solution.sizes], names=["site", "size"])
    offered = table.by_site(sites.ids, np.zeros(len(sites), np.bool_)).set_index(["site", "size"])
    taken = offered[offered.index.isin(chosen)].reset_index("size").reindex(range(len(sites)))
    return {
        "size": taken["size"].fillna("").to_numpy(object),
        "size_opening_cost": taken["opening_cost"].to_numpy(np.float64),
        "capacity": taken["capacity"].fillna(np.inf).to_numpy(np.float64),
    }


def _site_columns(settings: QuestionSettings, sites: Points, solution: Solution) -> dict[str, Any]:
    links, numbers = solution.links, sites.numbers
    copies = np.zeros(len(sites), np.int64)
    copies[solution.open_sites] = solution.copies
    # A point's links to the copies at one site follow each other.
    is_new_pair = (np.diff(links.point, prepend=-1) != 0) | (np.diff(links.site, prepend=-1) != 0)
    loads = totals(links.site, links.weight, len(sites))
    columns = {
        "site_id": sites.ids,
        "name": sites.names,
        "open": copies > 0,
        "opening_cost": numbers["opening_cost"],
        "points_served": np.bincount(links.site[is_new_pair], minlength=len(sites)),
        "weight_served": loads,
        "service_cost": totals(links.site, links.cost, len(sites)),
    }
    if (flows := solution.flows) is not None:
        columns["supply_cost"] = totals(flows.site, flows.cost, len(sites))
    if (status := numbers.get("sites_status")) is not None:
        columns["status"] = np.select([status == OPEN, status == CLOSED], ["open", "closed"], "")
    if "zones" in numbers:
        columns["zone"] = pd.Series(numbers["zones"], dtype=sites.ids.dtype)
    if "sites_group" in numbers:
        columns["group"] = pd.Series(numbers["sites_group"], dtype=sites.ids.dtype)
    for name in ("min_per_group", "max_per_group"):
        if isinstance(getattr(settings, name), str):
            columns[name] = blank_if_infinite(numbers[name])
    if "handling_cost" in numbers:
        columns["handling_cost"] = numbers["handling_cost"]
    if isinstance(settings.closing_cost, str):
        columns["closing_cost"] = numbers["closing_cost"]
    if isinstance(settings.max_copies, str):
        columns["max_copies"] = blank_if_infinite(numbers["max_copies"])
    if "max_copies" in numbers:
        columns["copies"] = copies
    if isinstance(settings.min_load, str):
        columns["min_load"] = numbers["min_load"]
    if "size" in numbers:
        columns["size"] = pd.Series(numbers["size"], dtype=sites.ids.dtype)
        columns["size_opening_cost"] = numbers["size_opening_cost"]
    if "capacity" in numbers:
        columns["capacity"] = capacity = blank_if_infinite(numbers["capacity"])
        room = copies * capacity
        columns["capacity_used"] = np.divide(loads, room, out=np.full(len(sites), np.nan), where=room > 0)
    return columns


def _demand_columns(
    settings: QuestionSettings, demand: Points, sites: Points, solution: Solution
) -> dict[str, Any]:
    links, has_site = solution.links, solution.assignment >= 0
    distances = np.full(len(demand), np.nan)
    distances[has_site] = links.distance[np.diff(links.point, prepend=-1) != 0]
    columns = {
        "demand_id": demand.ids,
        "name": demand.names,
        "weight": demand.numbers["weight"],
        "site_id": taken_at(sites.ids, solution.assignment).where(has_site),
        "distance": distances,
        "cost": totals(links.point, links.cost, len(demand)),
    }
    if "redundancy" in demand.numbers:
        columns["redundancy"] = demand.numbers["redundancy"].astype(np.int64)
    if "zones" in demand.numbers:
        columns["zone"] = pd.Series(demand.numbers["zones"], dtype=demand.ids.dtype)
    if "product" in demand.numbers:
        columns["product"] = pd.Series(demand.numbers["product"], dtype=demand.ids.dtype)
    if "rate" in demand.numbers:
        columns["rate"] = demand.numbers["rate"]
    if settings.unserved_cost is not None:
        columns |= {"missing_links": missing_links(demand, solution), "unserved_weight": solution.unserved}
    return columns
