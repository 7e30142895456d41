"""A plan's drawing as the data that the page's scripts are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoufl.cartography.bands import changes_from_today, distance_bands
from geoufl.cartography.frame import Frame
from geoufl.cartography.sides import laid_in
from geoufl.maps.colourings import by_change, by_distance
from geoufl.maps.empty_map import empty_map
from geoufl.maps.marks import Marks, mark_means
from geoufl.maps.page_columns import (
    coordinates,
    numbers,
    open_site_columns,
    positions_among,
    site_labels,
    texts,
    tooltip_figures,
    what_if_numbers,
    what_if_texts,
    without_hidden_costs,
)
from geoufl.maps.plan.areas import packed_areas
from geoufl.maps.plan.drawing import MOST_CANDIDATES, Drawing, Today, placed
from geoufl.maps.plan.route_trees import routes_for
from geoufl.maps.plan.zones import zone_data
from geoufl.maps.supply_data import feeding_today, supply_data
from geoufl.messages.plan_figures import shows_cost
from geoufl.messages.what_if_words import what_if_aim
from geoufl.numerics.arraytypes import Flags, Ints
from geoufl.tables import PlanTables


def page_data(tables: PlanTables, drawing: Drawing) -> dict[str, Any]:
    """Everything the scripts need. A site is known there by its position in `drawing.sites`."""
    frame, sites, marks = drawing.frame, drawing.sites, drawing.marks
    summary, positions = tables.shown_summary, positions_among(tables, sites)
    pooled, is_backup = marks.cell_degrees is not None, tables.is_backup
    firsts = tables.demand if pooled else tables.demand.take(marks.first_points)
    has_products = "product" in tables.demand.columns[: tables.demand_column_count]
    return {
        **empty_map(frame, [summary], tables.travel.network if tables.travel else None),
        "routes": routes_for(tables, ~is_backup, frame, marks, positions),
        "backupRoutes": routes_for(tables, is_backup, frame, marks, positions),
        "areas": packed_areas(drawing.areas, frame),
        "isochrones": _isochrones(tables, drawing),
        "zones": zone_data(tables, frame),
        "outlines": drawing.outlines,
        "colourings": _colourings(tables, marks, "distance"),
        "candidates": _candidates(tables, frame, sites),
        "baseline": _baseline(tables, drawing, drawing.today) if drawing.today else None,
        "supply": supply_data(drawing.feeding, frame),
        "sites": _site_columns(sites, summary) | _replacement_columns(tables, sites),
        "demand": {
            "id": None if pooled else texts(firsts, "demand_id"),
            "name": None if pooled else texts(firsts, "name"),
            **({"product": texts(firsts, "product")} if has_products and not pooled else {}),
            "points": marks.points.tolist() if pooled or marks.points.max() > 1 else None,
            **coordinates(marks.locations),
            "site": positions[marks.sites].tolist(),
            "unserved": np.flatnonzero(marks.is_unserved).tolist(),
            "weight": tooltip_figures(marks.weights),
            "distance": tooltip_figures(marks.distances),
            "cost": tooltip_figures(marks.costs, cents="currency" in summary)
            if shows_cost(summary, "total_service_cost")
            else None,
            **({} if pooled else _second_columns(tables, firsts, sites)),
        },
        "furtherLinks": _further_links(tables, ~is_backup, marks, positions),
        "backupLinks": _further_links(tables, is_backup, marks, positions),
    }


def _baseline(tables: PlanTables, drawing: Drawing, today: Today) -> dict[str, Any]:
    """What the page draws in the plan's place when the switch says Today."""
    weights, distances = numbers(tables.demand, "weight"), numbers(tables.demand, "baseline_distance")
    positions = positions_among(tables, today.sites)
    return {
        "supply": supply_data(feeding_today(tables, positions), drawing.frame),
        "sites": _site_columns(today.sites, tables.shown_summary),
        "areas": packed_areas(today.areas, drawing.frame),
        "colourings": _colourings(tables, drawing.marks, "baseline_distance"),
        "candidates": _place_columns(drawing.sites[drawing.sites["change"].isin(["opened"])]),
        "demand": {
            "site": positions[today.mark_sites].tolist(),
            "unserved": np.flatnonzero(today.mark_sites < 0).tolist(),
            "distance": tooltip_figures(mark_means(drawing.marks, weights, distances)),
        },
    }


def _colourings(tables: PlanTables, marks: Marks, column: str) -> dict[str, Any]:
    """Both sides have the plan's bands, so that they can be compared."""
    weights, distances = numbers(tables.demand, "weight"), numbers(tables.demand, column)
    means = mark_means(marks, weights, distances)
    colourings = {"distance": by_distance(distance_bands(tables), weights, distances, means)}
    if (changes := changes_from_today(tables)) is not None:
        colourings["change"] = by_change(changes, weights, marks.of_point)
    return colourings


def _isochrones(tables: PlanTables, drawing: Drawing) -> dict[str, Any] | None:
    if tables.isochrones is None:
        return None
    rows = drawing.sites.index.to_numpy()
    shapes = tables.isochrones[np.searchsorted(np.sort(rows), rows)]
    return packed_areas(laid_in(drawing.frame, shapes), drawing.frame)


def _candidates(tables: PlanTables, frame: Frame, sites: pd.DataFrame) -> dict[str, Any] | None:
    summary = tables.shown_summary
    closed = without_hidden_costs(tables.site_figures.drop(sites.index), summary)
    if closed.empty:
        return None
    if len(closed) > MOST_CANDIDATES:
        is_named = closed["site_id"].isin(sites.get("replacement_id", []))
        is_named |= closed["change"].isin(["closed"]) if "change" in closed else False
        harms = what_if_numbers(closed, "opened", summary) * (-1 if what_if_aim(summary) == "coverage" else 1)
        closed = closed.iloc[
            np.lexsort((numbers(closed, "opening_cost"), harms, ~is_named))[:MOST_CANDIDATES]
        ]
    columns = _place_columns(placed(closed, tables, frame))
    columns["openingCost"] = tooltip_figures(numbers(closed, "opening_cost"), cents=True)
    if "cost_if_opened" in closed:
        columns["ifOpened"] = what_if_texts(closed, "opened", summary)
        columns["insteadOf"] = _positions_of(closed["instead_of_id"], sites).tolist()
    return columns


def _place_columns(sites: pd.DataFrame) -> dict[str, Any]:
    return {
        "id": texts(sites, "site_id"),
        "label": sites["label"].tolist(),
        **coordinates(sites[["lon", "lat"]].to_numpy()),
        "change": texts(sites, "change") if "change" in sites else None,
    }


def _site_columns(sites: pd.DataFrame, summary: Mapping[str, Any]) -> dict[str, Any]:
    return _place_columns(sites) | open_site_columns(sites, summary) | {"colour": sites["colour"].tolist()}


def _replacement_columns(tables: PlanTables, sites: pd.DataFrame) -> dict[str, Any]:
    if "replacement_id" not in sites:
        return {}
    labels = np.array([*site_labels(tables.site_figures), ""], dtype=object)
    return {
        "replacementId": texts(sites, "replacement_id"),
        "replacement": labels[_positions_of(sites["replacement_id"], tables.site_figures)].tolist(),
    }


def _second_columns(tables: PlanTables, demand: pd.DataFrame, sites: pd.DataFrame) -> dict[str, Any]:
    if "second_site_id" not in tables.demand.columns[: tables.demand_column_count]:
        return {}
    return {
        "second": _positions_of(demand["second_site_id"], sites).tolist(),
        "secondDistance": tooltip_figures(numbers(demand, "second_distance")),
    }


def _positions_of(ids: pd.Series, sites: pd.DataFrame) -> Ints:
    """Where each id is among these sites, or -1."""
    kinds, distinct = pd.factorize(ids)
    return np.append(pd.Index(sites["site_id"]).get_indexer(pd.Index(distinct)), -1)[kinds]


def _further_links(tables: PlanTables, among: Flags, marks: Marks, positions: Ints) -> list[list[int]]:
    """(mark, site) for the links that a mark's own site does not already imply."""
    link_marks = marks.of_point[tables.link_points]
    further = among & (tables.link_sites != marks.sites[link_marks])
    pairs = np.unique(link_marks[further] * len(positions) + positions[tables.link_sites[further]])
    return np.column_stack(np.divmod(pairs, len(positions))).tolist()
