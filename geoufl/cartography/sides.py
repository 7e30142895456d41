"""The plan and, with a baseline, today's network: the two sides of the map's switch, in one frame."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geoufl.cartography.colours import PALETTE, site_colours
from geoufl.cartography.frame import Frame, frame_around, mercator
from geoufl.cartography.service_areas import areas_of_owners
from geoufl.numerics.arraytypes import Floats, Ints, Shapes
from geoufl.tables import PlanTables

# More shapes than this are each too small to widen the frame.
_MOST_SHAPES_FRAMED = 5000


class Side(NamedTuple):
    sites: pd.DataFrame
    """Those that are open, heaviest first, with `colour`. The index is the position among the candidates."""
    areas: Shapes
    """For each of `sites`."""


Sides = tuple[Frame, list[Side]]


def coloured_sides(tables: PlanTables, service_areas: Shapes | None = None) -> Sides:
    """The plan's side comes first. A caller that has its service areas saves work."""
    candidates = tables.site_figures
    sides = [(heaviest_first(candidates[candidates["open"].to_numpy(dtype=bool)]), tables.first_sites)]
    if (baseline := tables.baseline_sites) is not None:
        sides.append((heaviest_first(_sites_today(tables, baseline)), baseline))
    drawn = pd.unique(np.concatenate([rows.index for rows, _ in sides]))
    frame = _frame(tables, drawn)
    areas = [
        _areas(frame, tables, firsts, rows.index.to_numpy(), known)
        for (rows, firsts), known in zip(sides, (service_areas, None), strict=False)
    ]

    # The plan's sites are coloured as if alone, and today's around them. One that is kept has one colour.
    places = [pd.Index(drawn).get_indexer(rows.index) for rows, _ in sides]
    pairs = np.hstack([place[_touching(shapes)] for place, shapes in zip(places, areas, strict=True)])
    positions, planned = mercator(frame.place(tables.site_locations[drawn])), len(places[0])
    chosen = site_colours(positions[:planned], pairs[:, (pairs < planned).all(axis=0)])
    if len(drawn) > planned:
        chosen = site_colours(positions, pairs, np.append(chosen, np.full(len(drawn) - planned, -1)))
    colours = np.array(PALETTE)[chosen]
    return frame, [
        Side(rows.assign(colour=colours[place]), shapes)
        for (rows, _), place, shapes in zip(sides, places, areas, strict=True)
    ]


def heaviest_first(sites: pd.DataFrame) -> pd.DataFrame:
    return sites.sort_values("weight_served", ascending=False, kind="stable")


def _frame(tables: PlanTables, sites: Ints) -> Frame:
    places = [
        tables.site_locations[sites],
        tables.demand_locations,
        _route_extremes(tables),
        _shape_extremes(tables),
    ]
    starts = [tables.site_locations[tables.link_sites, 0]]
    ends = [tables.demand_locations[tables.link_points, 0]]
    if tables.draws_supply:
        places.append(tables.supplier_locations)
        starts.append(tables.supplier_locations[tables.flow_suppliers, 0])
        ends.append(tables.site_locations[tables.flow_sites, 0])
    return frame_around(np.vstack(places), np.concatenate(starts), np.concatenate(ends))


def _sites_today(tables: PlanTables, baseline: Ints) -> pd.DataFrame:
    candidates, weights = tables.site_figures, tables.demand["weight"].to_numpy(dtype=float)
    loads = candidates[["site_id", "name", "change"]].assign(
        points_served=np.bincount(baseline + 1, minlength=len(candidates) + 1)[1:],
        weight_served=np.bincount(baseline + 1, weights, minlength=len(candidates) + 1)[1:],
    )
    return loads[loads["change"].isin(["kept", "closed"])]


def _route_extremes(tables: PlanTables) -> Floats:
    """A detour may lead beyond every point."""
    if tables.routes is None:
        return np.empty((0, 2))
    locations = tables.routes.locations
    return locations[np.append(locations.argmin(axis=0), locations.argmax(axis=0))]


def _shape_extremes(tables: PlanTables) -> Floats:
    """A few large polygons reach far beyond their middles."""
    if len(tables.demand) > _MOST_SHAPES_FRAMED or tables.demand_shapes is None:
        return np.empty((0, 2))
    corners = shapely.bounds(shapely.get_parts(tables.demand_shapes)).reshape(-1, 2)
    return np.asarray(corners[np.isfinite(corners).all(axis=1)])


def _areas(frame: Frame, tables: PlanTables, first_sites: Ints, sites: Ints, known: Shapes | None) -> Shapes:
    """The area of each of these candidates, laid where the frame lays their demand.

    `known` has their areas, in the order of the input, if those have been drawn already.
    """
    in_order = np.sort(sites)
    if known is None:
        owners = np.where(np.isin(first_sites, sites), np.searchsorted(in_order, first_sites), -1)
        known = areas_of_owners(
            tables.demand_locations, owners, len(sites), tables.demand["weight"].to_numpy(float)
        )
    return laid_in(frame, known[np.searchsorted(in_order, sites)])


def laid_in(frame: Frame, areas: Shapes) -> Shapes:
    """The areas, each part moved by whole turns of the globe to where the frame lays it."""
    areas = areas.copy()
    parts, part_sites = shapely.get_parts(areas, return_index=True)
    parts, part_sites = parts[~shapely.is_empty(parts)], part_sites[~shapely.is_empty(parts)]
    middles = shapely.get_coordinates(shapely.centroid(parts))
    shifts = frame.place(middles) - middles
    corners, corner_parts = shapely.get_coordinates(parts, return_index=True)
    parts = shapely.set_coordinates(parts, corners + shifts[corner_parts])
    # Joined again, an area's two halves show no edge along the antimeridian.
    for site in np.unique(part_sites[shifts[:, 0] != 0]):
        areas[site] = shapely.union_all(shapely.make_valid(parts[part_sites == site]))
    return areas


def _touching(areas: Shapes) -> Ints:
    """The pairs of areas that share a point, as two rows."""
    pairs = shapely.STRtree(areas).query(areas, "intersects")
    return np.asarray(pairs[:, pairs[0] < pairs[1]], dtype=np.int64)
