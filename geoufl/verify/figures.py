"""What a plan's summary and tables should say, given its sites and links."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoufl.numerics.arraytypes import Floats
from geoufl.storage.proof_file import Proof
from geoufl.verify.constraints import copies_by_site, missing_links, unit_costs
from geoufl.verify.question import ROUNDING, Question
from geoufl.verify.rules import service_level

# An earlier release did not write these.
_OPTIONAL = ("first_covered_share", "p90_distance", "p95_distance")


def link_table(question: Question, proof: Proof) -> pd.DataFrame:
    links = {
        "demand_id": question.demand["id"].to_numpy()[proof.link_points],
        "site_id": question.sites["id"].to_numpy()[proof.link_sites],
        "weight": proof.link_weights,
        "distance": proof.link_distances,
        "cost": proof.link_weights * unit_costs(question, proof),
    }
    if question.estimates:
        links["estimated"] = question.estimates.pairs[proof.link_points, proof.link_sites]
    return pd.DataFrame(links | ({"rank": proof.link_ranks} if "redundancy" in question.demand else {}))


def flow_table(question: Question, proof: Proof) -> pd.DataFrame:
    assert question.supply is not None
    flows = {
        "supply_id": question.supply.table["id"].to_numpy()[proof.flow_suppliers],
        "site_id": question.sites["id"].to_numpy()[proof.flow_sites],
        "product": proof.flow_products.astype(object),
        "weight": proof.flow_weights,
        "distance": proof.flow_distances,
        "cost": proof.flow_weights * question.supply.unit_costs(proof.flow_suppliers, proof.flow_distances),
    }
    return pd.DataFrame(flows)


def supplier_table(question: Question, proof: Proof) -> pd.DataFrame:
    assert question.supply is not None
    given, count = question.supply.table, len(question.supply.table)
    shipped = np.bincount(proof.flow_suppliers, proof.flow_weights, count)
    opening_costs = question.supply.column("supply_opening_cost", 0.0) * (shipped > 0)
    suppliers = given.rename(columns=lambda name: name.removeprefix("supply_")).assign(
        open=shipped > 0,
        weight_supplied=shipped,
        cost=np.bincount(proof.flow_suppliers, flow_table(question, proof)["cost"], count) + opening_costs,
    )
    if "capacity" in suppliers:
        suppliers["capacity"] = suppliers["capacity"].replace(np.inf, np.nan)
        suppliers["capacity_used"] = shipped / suppliers["capacity"].replace(0, np.nan)
    return suppliers.rename(columns={"id": "supply_id"})


def site_table(question: Question, proof: Proof, links: pd.DataFrame) -> pd.DataFrame:
    given, count, copies = question.sites, len(question.sites), copies_by_site(question, proof)
    pairs = np.unique(proof.link_points.astype(np.int64) * count + proof.link_sites)
    sites = (
        (question.unsized or question)
        .sites.filter(["id", "name", "lon", "lat", "opening_cost", "handling_cost"])
        .assign(
            open=copies > 0,
            points_served=np.bincount(pairs % count, minlength=count),
            weight_served=np.bincount(proof.link_sites, links["weight"], count),
            service_cost=np.bincount(proof.link_sites, links["cost"], count),
        )
    )
    if question.supply:
        sites["supply_cost"] = np.bincount(proof.flow_sites, flow_table(question, proof)["cost"], count)
    if "sites_status" in given:
        sites["status"] = np.where(question.required, "open", np.where(question.excluded, "closed", ""))
    if "zones" in given:
        sites["zone"] = given["zones"]
    if "sites_group" in given:
        sites["group"] = given["sites_group"]
    for name in ("min_per_group", "max_per_group", "max_copies", "min_load", "closing_cost"):
        if isinstance(getattr(question.scenario, name), str):
            sites[name] = (question.unsized or question).sites[name].replace(np.inf, np.nan)
    if "max_copies" in given:
        sites["copies"] = copies
    if "size" in given:
        sites[["size", "size_opening_cost"]] = given[["size", "size_opening_cost"]]
    if "capacity" in given:
        sites["capacity"] = given["capacity"].replace(np.inf, np.nan)
        sites["capacity_used"] = sites["weight_served"] / (copies * sites["capacity"]).replace(0, np.nan)
    return sites.rename(columns={"id": "site_id"})


def unserved_table(question: Question, proof: Proof, links: pd.DataFrame) -> pd.DataFrame:
    missing = missing_links(question, proof)
    firsts = links.set_axis(proof.link_points).groupby(level=0).head(1).reindex(question.demand.index)
    points = question.demand.rename(columns={"id": "demand_id", "zones": "zone"}).assign(
        site_id=firsts["site_id"].fillna(""),
        distance=firsts["distance"],
        cost=np.bincount(proof.link_points, links["cost"], len(missing)),
        missing_links=missing,
        unserved_weight=missing * question.weights,
    )
    return points[missing > 0].reset_index(drop=True)


def true_summary(question: Question, proof: Proof, links: pd.DataFrame) -> dict[str, Any]:
    scenario, weights, needed = question.scenario, question.weights, question.redundancy
    missing, distances = missing_links(question, proof), proof.link_distances
    opening, service = (
        float(question.opening_costs[proof.open_sites] @ proof.copies),
        float(links["cost"].sum()),
    )
    penalty = (scenario.unserved_cost or 0.0) * float(weights @ missing)
    closing = float(question.closing_costs[copies_by_site(question, proof) == 0].sum())
    summary: dict[str, Any] = {
        "solver": scenario.solver,
        "objective": scenario.objective,
        "total_cost": opening + service + penalty + closing,
        "total_opening_cost": opening,
        "total_service_cost": service,
        "total_unserved_cost": penalty,
        "lower_bound": proof.lower_bound,
        "price_bound": proof.price_bound,
        "interrupted": proof.interrupted,
        "open_sites": question.sites["id"].iloc[proof.open_sites].tolist(),
        "demand_points": len(weights),
        "total_weight": float(weights.sum()),
        "unserved_points": int(np.count_nonzero(missing)),
        "unserved_weight": float(weights @ missing),
        "served_share": 1 - _mean(missing / needed, weights * needed),
        "distance_unit": question.unit,
    }
    for kind, top_rank in {"": np.inf, **({"first_": 1} if needed.max() > 1 else {})}.items():
        chosen = proof.link_ranks <= top_rank
        mean = _mean(distances[chosen], proof.link_weights[chosen]) if chosen.any() else None
        worst = float(distances[chosen].max()) if chosen.any() else None
        summary |= {f"mean_{kind}distance": mean, f"worst_{kind}distance": worst}
    firsts = links[proof.link_ranks == 1]
    by_distance = (firsts["weight"] + (not firsts["weight"].any())).groupby(firsts["distance"]).sum().cumsum()
    for part in (90, 95):
        enough = by_distance.index[by_distance >= part / 100 * by_distance.max() * (1 - 1e-10)]
        summary[f"p{part}_distance"] = float(enough[0]) if len(enough) else None
    if question.supply:
        suppliers = supplier_table(question, proof)
        summary["total_supply_cost"] = float(suppliers["cost"].sum())
        summary["total_cost"] += summary["total_supply_cost"]
        summary["open_suppliers"] = suppliers["supply_id"][suppliers["open"]].tolist()
        flows = proof.flow_distances, proof.flow_weights
        summary["mean_supply_distance"] = _mean(*flows) if proof.flow_weights.any() else None
    if question.size_table:
        summary["sizes"] = question.size_table.rows
    if question.tariff:
        summary["tariff"] = question.tariff.rows
    if question.estimates:
        flags = links["estimated"].to_numpy(np.float64)
        summary["estimated_weight"] = float(proof.link_weights @ flags)
        summary["estimated_share"] = _mean(flags, proof.link_weights) if len(flags) else 0.0
    if scenario.closing_cost is not None:
        summary["total_closing_cost"] = closing
    if scenario.is_greenfield:
        joined = 0 if scenario.baseline_sites is None else int(question.is_today.sum())
        summary["drawn_candidates"] = len(question.sites) - joined - len(proof.placed_sites)
    if scenario.anywhere:
        summary |= {
            "placed_sites": len(proof.placed_sites),
            "proven_anywhere": "anywhere" in proof.rule_prices,
        }
    if scenario.within is not None:
        covered = float((proof.link_weights / needed[proof.link_points]) @ (distances <= scenario.within))
        share = covered / (summary["total_weight"] or 1)
        summary |= {"within": scenario.within, "covered_weight": covered, "covered_share": share}
        by_first = float(proof.link_weights @ ((distances <= scenario.within) & (proof.link_ranks == 1)))
        summary["first_covered_share"] = by_first / (summary["total_weight"] or 1)
    if scenario.service_level:
        summary["service_levels"] = service_level.reached(question, proof)
    if "capacity" in question.sites:
        limits = np.where(np.isfinite(question.capacity), question.capacity, 0.0)
        room = float(limits[proof.open_sites] @ proof.copies)
        load = float(proof.link_weights @ np.isfinite(question.capacity)[proof.link_sites])
        summary |= {"total_capacity": room, "capacity_used": load / room if room else None}
    if (budget := scenario.budget) is not None:
        summary |= {"budget": budget, "budget_used": opening / budget if budget else None}
    value, bound = summary["total_cost"], proof.lower_bound
    if proof.objective_bound is not None:
        value = summary["covered_weight" if scenario.objective == "coverage" else "worst_distance"] or 0.0
        bound = proof.objective_bound
        summary |= {"objective_value": value, "objective_bound": bound}
    return summary | {"gap": gap(summary, value, bound)}


def true_reading(question: Question) -> dict[str, Any]:
    """The counts that the reader gives. The weights left out follow from them and the total."""
    tally = {
        name: true for name, true in (question.tally or {}).items() if name not in ("ordered", "returned")
    }
    return {"reading": {"demand": tally | {"points": len(question.demand)}}} if tally else {}


def false_figures(summary: Mapping[str, Any], truth: Mapping[str, Any]) -> Iterator[str]:
    for key, true in truth.items():
        stated = summary.get(key, true if key in _OPTIONAL else None)
        # A gain from closing may cancel the other parts, and leave the total with their rounding.
        lift = unsigned_cost(truth) - true if key == "total_cost" and isinstance(stated, float) else 0
        if not (_agrees(key, stated + lift, true + lift) if lift else _agrees(key, stated, true)):
            yield f"summary.json: {key} is {stated!r:.80}, but should be {true!r:.80}."


def _agrees(key: str, stated: Any, true: Any) -> bool:
    if isinstance(true, float) and isinstance(stated, int | float):
        return abs(stated - true) <= ROUNDING * (1 if key.endswith(("gap", "share")) else abs(true))
    if isinstance(true, list) and isinstance(stated, list) and len(stated) == len(true):
        return all(_agrees(key, *pair) for pair in zip(stated, true, strict=True))
    if isinstance(true, dict) and isinstance(stated, dict):
        return all(_agrees(name, stated.get(name), true[name]) for name in true)
    return bool(stated == true)


def gap(truth: Mapping[str, Any], value: float, bound: float) -> float:
    high, low = (bound, value) if truth["objective"] == "coverage" else (value, bound)
    whole = unsigned_cost(truth) if truth["objective"] == "cost" else high
    return (high - low) / whole if high > low and whole > 0 else 0.0


def unsigned_cost(truth: Mapping[str, Any]) -> float:
    """The sum of the cost's parts without their signs."""
    return float(truth["total_cost"] - 2 * min(truth.get("total_closing_cost", 0.0), 0.0))


def _mean(values: Floats, weights: Floats) -> float:
    return float(np.average(values, weights=weights / weights.max() if (weights > 0).any() else None))
