"""Suppliers and their flows, as both pages' scripts take them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.cartography.frame import Frame
from geoufl.maps.page_columns import coordinates, numbers, texts, tooltip_figures
from geoufl.messages.plan_figures import shows_cost
from geoufl.messages.rule_words import supply_limit_sentences
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.tables import PlanTables


class Feeding(NamedTuple):
    suppliers: pd.DataFrame
    """Heaviest first, with `label` and its limit's `worth`. The scripts know one by its position here."""
    locations: Floats | None
    """None if they are not drawn."""
    flows: pd.DataFrame
    """Heaviest first, one for each `supplier` and `site`, with all its products."""


def feeding_of(tables: PlanTables, site_positions: Ints) -> Feeding | None:
    """`site_positions` has each candidate's position among the page's sites."""
    if (suppliers := tables.supplier_figures) is None or tables.flows is None:
        return None
    worth = suppliers["supply_id"].map(supply_limit_sentences(tables.shown_summary))
    flows = tables.flows.assign(supplier=tables.flow_suppliers, site=tables.flow_sites)
    return _feeding(tables, suppliers.assign(worth=worth), flows, site_positions)


def feeding_today(tables: PlanTables, site_positions: Ints) -> Feeding | None:
    if (suppliers := tables.supplier_figures) is None or (flows := tables.baseline_flows) is None:
        return None
    shipped, costs = (
        np.bincount(flows["supplier"], flows[name], len(suppliers)) for name in ("weight", "cost")
    )
    limits = numbers(suppliers, "capacity")
    suppliers = suppliers.assign(
        weight_supplied=shipped,
        cost=costs + np.nan_to_num(numbers(suppliers, "opening_cost")) * (shipped > 0),
        capacity_used=shipped / np.where(limits > 0, limits, np.nan),
    )
    return _feeding(tables, suppliers, flows, site_positions)


def _feeding(
    tables: PlanTables, suppliers: pd.DataFrame, flows: pd.DataFrame, site_positions: Ints
) -> Feeding:
    names = suppliers["name"]
    suppliers = suppliers.assign(label=names.where(names.str.strip() != "", suppliers["supply_id"]))
    suppliers = suppliers.sort_values("weight_supplied", ascending=False, kind="stable")
    flows = flows.assign(
        supplier=np.argsort(suppliers.index)[flows["supplier"]], site=site_positions[flows["site"]]
    )
    pairs = flows.groupby(["supplier", "site"], as_index=False).agg(
        weight=("weight", "sum"),
        distance=("distance", "first"),
        cost=("cost", "sum"),
        products=("product", lambda products: ", ".join(filter(None, products))),
    )
    if not shows_cost(tables.shown_summary, "total_supply_cost"):
        suppliers, pairs = suppliers.drop(columns="cost"), pairs.drop(columns="cost")
    locations = tables.supplier_locations[suppliers.index] if tables.draws_supply else None
    return Feeding(suppliers, locations, pairs.sort_values("weight", ascending=False, kind="stable"))


def supply_data(feeding: Feeding | None, frame: Frame) -> dict[str, Any] | None:
    if feeding is None:
        return None
    suppliers, locations, flows = feeding
    figures = {"weight": "weight_supplied", "openingCost": "opening_cost"}
    figures |= {name: name for name in ("cost", "price", "capacity")}
    return {
        "id": texts(suppliers, "supply_id"),
        "label": texts(suppliers, "label"),
        "product": texts(suppliers, "product"),
        **({} if locations is None else coordinates(frame.place(locations))),
        **{name: tooltip_figures(numbers(suppliers, column), cents=True) for name, column in figures.items()},
        "used": [None if np.isnan(used) else round(used, 6) for used in numbers(suppliers, "capacity_used")],
        "worth": texts(suppliers, "worth"),
        "flows": {
            **{name: flows[name].tolist() for name in ("supplier", "site", "products")},
            **{
                name: tooltip_figures(numbers(flows, name), cents=name == "cost")
                for name in ("weight", "distance", "cost")
            },
        },
    }
