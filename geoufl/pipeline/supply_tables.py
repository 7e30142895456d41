"""A plan's tables and summary with its suppliers, and their flows to the sites."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoufl.inputs.points import Points
from geoufl.messages.wording import site_label
from geoufl.numerics.arraytypes import Floats
from geoufl.pipeline.summary import distance_figures
from geoufl.pipeline.table_columns import blank_if_infinite, taken_at, totals, with_own_columns
from geoufl.solvers.solution import Flows, Solution
from geoufl.tables import PlanTables

# The bound may put a price on a supplier with room to spare. One this full has none worth the name.
_FULL = 0.99


def with_supply(tables: PlanTables, supply: Points, distances: Floats, solution: Solution) -> PlanTables:
    """`distances` has a row for each site and a column for each supplier."""
    flows = solution.flows
    assert flows is not None
    table = pd.DataFrame(
        {
            "supply_id": taken_at(supply.ids, flows.supplier),
            "site_id": taken_at(tables.candidates["site_id"], flows.site),
            "product": pd.Series(flows.product, dtype=supply.ids.dtype),
            "weight": flows.weight,
            "distance": distances[flows.site, flows.supplier],
            "cost": flows.cost,
        }
    )
    columns = _supplier_columns(supply, flows)
    mean = distance_figures("", table["distance"].to_numpy(), flows.weight)["mean_distance"]
    summary: dict[str, Any] = tables.summary | {
        "total_supply_cost": float(solution.total_supply_cost),
        "open_suppliers": supply.ids[columns["open"]].tolist(),
        "mean_supply_distance": mean,
        "skipped_rows": len(tables.skipped),
    }
    terms = tables.terms
    if "rule_prices" in summary and (worth := _worth_of_limits(supply, columns, solution)):
        labels = map(site_label, worth, supply.names[supply.ids.isin(worth)])
        terms = terms | {"supplier_labels": dict(zip(worth, labels, strict=True))}
        summary["rule_prices"] = summary["rule_prices"] | {"supply_capacity": worth}
    if tables.has_locations and not supply.is_located.all():
        summary["warnings"] = [*summary["warnings"], _about_locations(supply)]
    return replace(
        tables,
        summary=summary,
        terms=terms,
        suppliers=with_own_columns(columns, (), supply),
        supplier_locations=supply.locations,
        supplier_column_count=len(columns),
        flows=table,
        flow_suppliers=flows.supplier,
        flow_sites=flows.site,
    )


def _supplier_columns(supply: Points, flows: Flows) -> dict[str, Any]:
    numbers, count = supply.numbers, len(supply)
    shipped = totals(flows.supplier, flows.weight, count)
    opening_costs = np.where(shipped > 0, numbers.get("supply_opening_cost", 0.0), 0.0)
    columns = {
        "supply_id": supply.ids,
        "name": supply.names,
        "open": shipped > 0,
        "weight_supplied": shipped,
        "cost": totals(flows.supplier, flows.cost, count) + opening_costs,
    }
    if "supply_product" in numbers:
        columns["product"] = pd.Series(numbers["supply_product"], dtype=supply.ids.dtype)
    for name in ("price", "share", "opening_cost"):
        if f"supply_{name}" in numbers:
            columns[name] = numbers[f"supply_{name}"]
    if "supply_capacity" in numbers:
        columns["capacity"] = limits = blank_if_infinite(numbers["supply_capacity"])
        columns["capacity_used"] = np.divide(shipped, limits, out=np.full(count, np.nan), where=limits > 0)
    return columns


def _worth_of_limits(supply: Points, columns: dict[str, Any], solution: Solution) -> dict[str, float]:
    """By id, for each limit that binds, what one more unit is worth."""
    prices = (solution.rule_prices | solution._limit_worth).get("supply_capacity")
    if prices is None or "capacity" not in columns:
        return {}
    binds = (prices > 0) & (columns["weight_supplied"] >= _FULL * columns["capacity"])
    return dict(zip(supply.ids[binds], prices[binds].tolist(), strict=True))


def _about_locations(supply: Points) -> str:
    lacking = np.flatnonzero(~supply.is_located)
    others = f", nor have {len(lacking) - 1:,} more" * (len(lacking) > 1)
    cause = f"{supply.where(lacking[0])}: this supplier has no location{others}"
    if len(lacking) == len(supply):
        cause = f"{supply.origin}: no supplier has a location"
    return (
        f"{cause}. So the suppliers and flows are not drawn on the map or in the GIS files; the CSV files "
        "list them. To see them, give every supplier a longitude and a latitude."
    )
