"""How well each zone is served, in the plan and today: the rows of zones.csv."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoufl.inputs.points import Points
from geoufl.inputs.zones import PolygonZones, Zones, are_grouped_by_zone
from geoufl.messages.plan_figures import covering_distance
from geoufl.messages.quoting import listed
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.pipeline.table_columns import totals
from geoufl.settings.scenario import PointSettings
from geoufl.settings.source_values import is_frame
from geoufl.solvers.no_plan import no_plan
from geoufl.solvers.solution import Links
from geoufl.tables import PlanTables


def refuse_bare_zones(settings: PointSettings, sites: Points, zones: Zones | None) -> None:
    """The solver knows only the groups that have sites."""
    least = settings.min_per_group
    if zones is None or not settings.groups_by_zone or isinstance(least, str) or not least:
        return
    if not are_grouped_by_zone(sites.numbers):
        return
    if len(bare := pd.Index(zones.names).difference(pd.Index(sites.numbers["sites_group"]), sort=False)):
        lack = "usable demand point to draw a site from" if settings.is_greenfield else "candidate site"
        raise no_plan(
            f"min_per_group is {least:.0f}, but there is no {lack} in {counted(len(bare), 'zone')}: "
            f"{listed(bare)}.",
            "Give --sites a candidate there, or leave out those zones or min_per_group.",
        )


def with_zone_table(tables: PlanTables, settings: PointSettings, zones: Zones, links: Links) -> PlanTables:
    # With a column, a site may name a zone that has no demand.
    is_open = tables.candidates["open"].to_numpy(np.bool_)
    used = np.append(tables.demand["zone"].unique(), tables.candidates["zone"].unique())
    names = pd.Index(
        [*zones.names, *sorted(set(used) - {*zones.names, ""}), ""], dtype=tables.demand["zone"].dtype
    )
    owners = names.get_indexer(pd.Index(tables.demand["zone"]))
    table = pd.DataFrame(
        {"zone": names, "weight": totals(owners, tables.demand["weight"].to_numpy(), len(names))}
    )
    table = table.assign(**_figures(tables, table, is_open, links))
    table["demand_points"] = np.bincount(owners, minlength=len(names))
    if "" not in used:
        table = table.iloc[:-1]
    if not isinstance(zones, PolygonZones):
        return replace(tables, zones=table)
    shapes = np.append(zones.shapes(), [shapely.MultiPolygon()])[: len(table)]
    saved = zones.as_parquet() if is_frame(settings.zones) else None
    return replace(tables, zones=table, zone_shapes=shapes, zones_input=saved)


def with_zones_today(tables: PlanTables, is_open: Flags, links: Links) -> PlanTables:
    if tables.zones is None:
        return tables
    today = {
        f"baseline_{name}": each for name, each in _figures(tables, tables.zones, is_open, links).items()
    }
    return replace(tables, zones=tables.zones.assign(**today))


def _figures(tables: PlanTables, zones: pd.DataFrame, is_open: Flags, links: Links) -> Mapping[str, Any]:
    """By first links. A zone with no weight has no mean and no share."""
    names, count, is_first = pd.Index(zones["zone"]), len(zones), links.rank == 1
    owners = names.get_indexer(pd.Index(tables.demand["zone"]))[links.point[is_first]]
    weights, distances = links.weight[is_first], links.distance[is_first]
    served, worst, whole = totals(owners, weights, count), np.full(count, np.nan), zones["weight"].to_numpy()
    np.fmax.at(worst, owners, distances)
    covered = np.full(count, np.nan)
    if (within := covering_distance(tables.summary)) is not None:
        covered = totals(owners, weights * (distances <= within), count)
    return {
        "open_sites": np.bincount(
            names.get_indexer(pd.Index(tables.candidates["zone"][is_open])), minlength=count
        ),
        "mean_distance": _ratios(totals(owners, weights * distances, count), served),
        "worst_distance": worst,
        "covered_share": np.minimum(_ratios(covered, whole), 1.0),
        "served_share": np.minimum(_ratios(served, whole), 1.0),
    }


def _ratios(parts: Floats, wholes: Floats) -> Floats:
    return np.divide(parts, wholes, out=np.full(len(parts), np.nan), where=wholes > 0)
