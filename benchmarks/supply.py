"""Supply

US 21,766 x 500, with seeded opening costs from 0.5e9 to 1.5e9 and each row's target as `target_gap`; one run.
Each place wants one of five products, and ten of the sites, drawn by seed, are the suppliers, with prices up
to 50. Two make each product, or all make everything. A limit is an even part of the demand that a supplier
shares, and 5% more. "Change" is what the limits add to the cost.
"""

from typing import Any, NamedTuple

import numpy as np

import geoufl
from benchmarks import peers
from benchmarks.measuring import Request, against, apart, note, table, timed
from benchmarks.places import Instance, largest

_SIZE, _SUPPLIERS, _PRODUCTS = ("US", 21_766, 500), 10, 5
_SPARE, _MOST_GIGABYTES = 1.05, 2
# Without limits and with them: the gap, and the time as a multiple of the matrix's.
_TARGETS = {False: (5e-4, 5), True: (5e-3, 60)}


class Case(NamedTuple):
    name: str
    supply_rate: float
    make_everything: bool = False


CASES = (
    Case("Two for each product, inbound at 0.4 of the rate", 0.4),
    Case("Two for each product, inbound at the rate", 1.0),
    Case("All make everything, inbound at 0.4 of the rate", 0.4, True),
    Case("All make everything, inbound at the rate", 1.0, True),
)


def run(request: Request) -> str:
    instance, rows = largest(*_SIZE), []
    matrix_seconds = peers.matrix_seconds(instance)
    for case in request.chosen(CASES):
        costs = []
        for is_limited, (gap, most_matrices) in _TARGETS.items():
            (ours, seconds), memory = apart(_time_plan, instance, case, is_limited)
            costs.append(ours["total_cost"])
            matrices = seconds / matrix_seconds
            targets = [
                against(f"gap {100 * gap:g}%", ours["gap"] <= gap),
                against(f"{most_matrices} x matrix", matrices <= most_matrices),
                against(f"{_MOST_GIGABYTES} GB", memory < _MOST_GIGABYTES),
            ]
            plan = ["with limits" if is_limited else case.name, len(ours["open_sites"])]
            change = f"{costs[-1] / costs[0] - 1:+.2%}" * is_limited
            figures = [f"{ours['gap']:.4%}", f"{seconds:.2f}", f"{matrices:.2f}", f"{memory:.2f}"]
            rows.append([*plan, change, *figures, "; ".join(targets)])
            note(f"{case.name}, limits {is_limited}: {seconds:.2f} s, gap {ours['gap']:.4%}")
    header = ["Suppliers", "Open", "Change", "Gap", "Seconds", "x matrix", "GB", "Targets"]
    return f"{table(header, rows)}\n\nThe matrix took {matrix_seconds:.2f} seconds."


def _time_plan(instance: Instance, case: Case, is_limited: bool) -> tuple[dict[str, Any], float]:
    (demand, sites), rng = instance.frames(), np.random.default_rng(0)
    supply = sites.sample(_SUPPLIERS, random_state=0).assign(price=rng.uniform(0, 50, _SUPPLIERS))
    sites["opening_cost"] = rng.uniform(0.5e9, 1.5e9, len(sites)).round(-6)
    demand["product"] = rng.integers(0, _PRODUCTS, len(demand))
    settings = {"rate": 1, "supply_rate": case.supply_rate, "supply_price": "price", "product": "product"}
    even = demand["weight"].sum() / _SUPPLIERS
    if not case.make_everything:
        supply["makes"], settings["supply_product"] = np.arange(_SUPPLIERS) % _PRODUCTS, "makes"
        even = supply["makes"].map(demand.groupby("product")["weight"].sum()) * _PRODUCTS / _SUPPLIERS
    if is_limited:
        supply["most"], settings["supply_capacity"] = _SPARE * even, "most"
    settings |= {"supply": supply, "target_gap": _TARGETS[is_limited][0]}
    geoufl.plan(demand[::7], sites, **settings | {"target_gap": 0.05})  # So that no timed run loads kernels.
    plan, seconds = timed(lambda: geoufl.plan(demand, sites, **settings))
    return plan.summary, seconds
