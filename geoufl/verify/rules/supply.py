"""The twin of `supply`: the flows that feed the sites, and the suppliers' part of the bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.constraints import LEEWAY, OF_A_PART, link_name, site_name
from geoufl.verify.question import MEASURING, NO_DISTANCE, Question
from geoufl.verify.suppliers import Suppliers


def breaches(question: Question, proof: Proof) -> Iterator[str]:
    if (supply := question.supply) is None:
        return
    is_cut_off = ~supply.is_fed[supply.of_points[proof.link_points], proof.link_sites]
    for link in np.flatnonzero(is_cut_off)[:1]:
        yield f"{link_name(question, proof, link)}: the point's product cannot be brought to the site."
    products = supply.products.get_indexer(pd.Index(proof.flow_products, dtype=object))
    if faults := list(_false_flows(question, supply, proof, products)):
        yield from faults
        return

    # A flow may be what is left of a far larger amount, and then has the last digits of that.
    crumb, shape = OF_A_PART * proof.link_weights.sum(), (len(supply.products), len(question.sites))
    served, drawn = np.zeros((2, *shape))
    np.add.at(served, (supply.of_points[proof.link_points], proof.link_sites), proof.link_weights)
    np.add.at(drawn, (products, proof.flow_sites), proof.flow_weights)
    for product, site in np.argwhere(~np.isclose(drawn, served, rtol=LEEWAY, atol=crumb))[:1]:
        of_it = f" of {quoted(supply.products[product])}" * ("product" in question.demand)
        yield (
            f"{site_name(question, site)} serves a weight of {served[product, site]:.16g}{of_it}, "
            f"but is supplied with {drawn[product, site]:.16g}."
        )
    if supply.shares is not None:
        due = supply.shares[products, proof.flow_suppliers] * served[products, proof.flow_sites]
        for flow in np.flatnonzero(~np.isclose(proof.flow_weights, due, rtol=LEEWAY, atol=crumb))[:1]:
            yield (
                f"{_flow_name(question, supply, proof, flow)} is {proof.flow_weights[flow]:.16g}, "
                f"but supply_share makes it {due[flow]:.16g}."
            )
    shipped = np.bincount(proof.flow_suppliers, proof.flow_weights, len(supply.table))
    limits = supply.column("supply_capacity", np.inf)
    for supplier in np.flatnonzero(shipped > limits * (1 + LEEWAY) + crumb)[:1]:
        yield (
            f'Supplier "{supply.table["id"][supplier]}" ships {shipped[supplier]:.16g}, '
            f"but its supply_capacity is {limits[supplier]:.16g}."
        )


def _false_flows(question: Question, supply: Suppliers, proof: Proof, products: Ints) -> Iterator[str]:
    """What is wrong with a flow by itself."""
    true = supply.distances[proof.flow_sites, proof.flow_suppliers]
    keys = pd.DataFrame({"supplier": proof.flow_suppliers, "site": proof.flow_sites, "product": products})
    faults = {
        "has no weight": proof.flow_weights <= 0,
        "is listed twice": keys.duplicated().to_numpy(),
        "is of a product that no point wants": products < 0,
        "is of a product that the supplier does not make": (products >= 0)
        & ~supply.makes[products, proof.flow_suppliers],
        "has no route": np.isinf(true),
    }
    for fault, flows in faults.items():
        for flow in np.flatnonzero(flows)[:1]:
            yield f"{_flow_name(question, supply, proof, flow)} {fault}."
    doubt = NO_DISTANCE if question.scenario.supply_matrix is None else 0.0
    is_false = np.isfinite(true) & ~np.isclose(proof.flow_distances, true, rtol=MEASURING, atol=doubt)
    for flow in np.flatnonzero(is_false)[:1]:
        yield (
            f"{_flow_name(question, supply, proof, flow)}: the plan's distance is "
            f"{proof.flow_distances[flow]:.12g}, but it is {true[flow]:.12g}."
        )


def _flow_name(question: Question, supply: Suppliers, proof: Proof, flow: int) -> str:
    supplier, site = proof.flow_suppliers[flow], proof.flow_sites[flow]
    return f'The flow from supplier "{supply.table["id"][supplier]}" to site "{question.sites["id"][site]}"'


class Inbound(NamedTuple):
    """For the bound: what a link pays to be supplied, and what the suppliers add by themselves."""

    charges: Floats
    """Products x sites, for a unit of weight; 0 where the site cannot be fed."""
    is_fed: Flags
    products: Ints
    """Of each point."""
    of_suppliers: float

    def of(self, sites: Ints, points: Ints | slice) -> tuple[Floats, Flags]:
        """The charges and whether they can be had, for sites x points."""
        products = self.products[points]
        return self.charges[:, sites].T[:, products], self.is_fed[:, sites].T[:, products]

    def least(self, handling_costs: Floats) -> Floats:
        """For each point, the least of handling and supply at any site."""
        totals = self.charges + handling_costs
        return np.where(self.is_fed, totals, totals.max()).min(axis=1)[self.products]


def multipliers(question: Question, proof: Proof) -> Floats:
    count, saved = (
        len(question.supply.table) if question.supply else 0,
        proof.rule_prices.get("supply_capacity", []),
    )
    return np.maximum(saved, 0.0) if len(saved) == count else np.zeros(count)


def inbound(question: Question, proof: Proof) -> Inbound:
    """A supplier charges its multiplier on each unit and, if it opens, gives it back on all it could ship.

    Any multipliers of 0 or more give a bound. Money counts only where the objective is cost.
    """
    if (supply := question.supply) is None:
        free = np.zeros((1, len(question.sites)))
        return Inbound(free, free == 0, np.zeros(len(question.demand), np.int64), 0.0)
    with_money, prices = question.scenario.objective == "cost", multipliers(question, proof)
    wanted = np.bincount(supply.of_points, question.weights * question.redundancy) @ supply.makes
    earned = prices * np.minimum(supply.column("supply_capacity", np.inf), wanted)
    of_suppliers = np.minimum(supply.column("supply_opening_cost", 0.0) * with_money - earned, 0.0).sum()
    charges = supply.charges(prices, with_money=with_money)
    return Inbound(
        np.where(supply.is_fed, charges, 0.0), supply.is_fed, supply.of_points, float(of_suppliers)
    )
