"""A plan's tables as the columns that the page's scripts draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoufl.arraytypes import Flags, Floats, Ints
from geoufl.maps.backdrop import backdrop_for
from geoufl.maps.colours import PALETTE, site_colours
from geoufl.maps.frame import Frame, frame_around, mercator
from geoufl.maps.marks import Marks, marks_for
from geoufl.maps.routes import routes_for
from geoufl.maps.streets import streets_for
from geoufl.tables import PlanTables

# Five decimals of a degree are about a metre.
_DECIMALS = 5


@dataclass(frozen=True)
class Drawing:
    frame: Frame
    sites: pd.DataFrame
    """The open sites, heaviest first, with `label`, `required`, `colour`, `lon` and `lat`."""
    marks: Marks


def lay_out(tables: PlanTables) -> Drawing:
    """Decide where everything goes, and in which colour."""
    candidates = tables.site_figures
    sites = candidates[candidates["open"].to_numpy(dtype=bool)]
    sites = sites.sort_values("weight_served", ascending=False, kind="stable")
    site_locations = tables.site_locations[sites.index]
    frame = frame_around(
        np.vstack([site_locations, tables.demand_locations, _route_extremes(tables)]),
        tables.site_locations[tables.link_sites, 0],
        tables.demand_locations[tables.link_points, 0],
    )
    placed = frame.place(site_locations)
    sites = sites.assign(
        label=_labels(sites),
        required=sites.get("status", "") == "open",
        colour=[PALETTE[colour] for colour in site_colours(mercator(placed))],
        lon=placed[:, 0],
        lat=placed[:, 1],
    )
    first_sites = pd.Index(candidates["site_id"]).get_indexer(tables.demand["site_id"])
    marks = marks_for(tables.demand, frame.place(tables.demand_locations), first_sites, tables.is_unserved)
    return Drawing(frame, sites, marks)


def page_data(tables: PlanTables, drawing: Drawing) -> dict[str, Any]:
    """Everything the scripts need. A site is known there by its position in `drawing.sites`."""
    frame, sites, marks = drawing.frame, drawing.sites, drawing.marks
    # The extra last place turns -1, no site, into -1.
    positions = np.full(len(tables.candidates) + 1, -1)
    positions[sites.index] = np.arange(len(sites))
    pooled, is_backup = marks.cell_degrees is not None, tables.is_backup
    return {
        "bounds": [[frame.south, frame.west], [frame.north, frame.east]],
        "unit": tables.summary.get("distance_unit") or "",
        "backdrop": backdrop_for(frame),
        "streets": streets_for(tables.travel.network, frame) if tables.travel else None,
        "routes": routes_for(tables, ~is_backup, frame, marks, positions),
        "backupRoutes": routes_for(tables, is_backup, frame, marks, positions),
        "fromOpenStreetMap": any("OpenStreetMap" in credit for credit in tables.summary["credits"]),
        "sites": {
            "id": _texts(sites["site_id"]),
            "label": sites["label"].tolist(),
            "colour": sites["colour"].tolist(),
            "lon": sites["lon"].round(_DECIMALS).tolist(),
            "lat": sites["lat"].round(_DECIMALS).tolist(),
            "points": sites["points_served"].tolist(),
            "weight": _figures(sites["weight_served"].to_numpy(dtype=float)),
            "openingCost": _figures((sites["opening_cost"] * sites.get("copies", 1)).to_numpy(dtype=float)),
            "serviceCost": _figures(sites["service_cost"].to_numpy(dtype=float)),
            "required": sites["required"].tolist(),
            "copies": sites["copies"].tolist() if "copies" in sites else None,
            "percentUsed": _figures(100 * sites["capacity_used"].to_numpy())
            if "capacity_used" in sites
            else None,
        },
        "demand": {
            "id": None if pooled else _texts(tables.demand["demand_id"]),
            "name": None if pooled else _texts(tables.demand["name"]),
            "points": marks.points.tolist() if pooled else None,
            "lon": marks.locations[:, 0].round(_DECIMALS).tolist(),
            "lat": marks.locations[:, 1].round(_DECIMALS).tolist(),
            "site": positions[marks.sites].tolist(),
            "unserved": np.flatnonzero(marks.is_unserved).tolist(),
            "weight": _figures(marks.weights),
            "distance": _figures(marks.distances),
            "cost": _figures(marks.costs),
        },
        "furtherLinks": _further_links(tables, ~is_backup, marks, positions),
        "backupLinks": _further_links(tables, is_backup, marks, positions),
    }


def _route_extremes(tables: PlanTables) -> Floats:
    """A detour may lead beyond every point."""
    if tables.routes is None:
        return np.empty((0, 2))
    locations = tables.routes.locations
    return locations[np.append(locations.argmin(axis=0), locations.argmax(axis=0))]


def _further_links(tables: PlanTables, among: Flags, marks: Marks, positions: Ints) -> list[list[int]]:
    """(mark, site) for the links that a mark's own site does not already imply."""
    link_marks = marks.of_point[tables.link_points]
    further = among & (tables.link_sites != marks.sites[link_marks])
    pairs = np.column_stack([link_marks[further], positions[tables.link_sites[further]]])
    return np.unique(pairs, axis=0).tolist()


def _labels(sites: pd.DataFrame) -> list[str]:
    """A site's name, or its id where it has none."""
    names, ids = _texts(sites["name"]), _texts(sites["site_id"])
    return [name if name.strip() else f"Site {site_id}" for name, site_id in zip(names, ids, strict=True)]


def _texts(column: pd.Series) -> list[str]:
    return column.astype("string").fillna("").tolist()


def _figures(numbers: Floats) -> list[float | None]:
    """The numbers with just the digits that a tooltip shows; None where there is no number."""
    finite = np.isfinite(numbers)
    sizes = np.where(finite & (numbers != 0), np.abs(numbers), 1)
    scales = 10 ** np.clip(2 - np.floor(np.log10(sizes)), 0, 22)
    figures = (np.rint(np.where(finite, numbers, 0) * scales) / scales).astype(object)
    figures[~finite] = None
    return figures.tolist()
