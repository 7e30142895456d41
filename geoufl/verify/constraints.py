"""What holds of any plan, whatever its rules. Each check yields a sentence for a breach."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geoufl.numerics.arraytypes import Floats
from geoufl.storage.proof_file import Proof
from geoufl.verify.question import LAST_DIGIT, MEASURING, ROUNDING, Question

# A share or a load may be out by so much of itself, which is the rounding of a split.
LEEWAY = 1e-9
# But by no more weight than this share of the lightest point's, or of 1, as far as doubles can tell.
_OF_THE_FINEST = 1e-3
# The parts of a split point are known to this share of themselves.
OF_A_PART = 1e-14


def misfits(question: Question, proof: Proof) -> Iterator[str]:
    """Whether the proof's arrays belong to these inputs at all. The other checks rely on it."""
    point_count, site_count = len(question.demand), len(question.sites)
    of_links = proof.link_sites, proof.link_ranks, proof.link_weights, proof.link_distances
    if len(proof.prices) != point_count:
        yield f"The plan has prices for {len(proof.prices):,} demand points, and there are {point_count:,}."
    elif not np.isin(proof.link_points, np.arange(point_count)).all():
        yield f"The plan serves a point that is not among the {point_count:,} of the input."
    if any(len(array) != len(proof.link_points) for array in of_links):
        yield "The plan's links do not each have a site, a rank, a weight and a distance."
    if not np.isin(np.r_[proof.open_sites, proof.link_sites, proof.flow_sites], np.arange(site_count)).all():
        yield f"The plan uses a site that is not among the {site_count:,} of the input."
    if (np.diff(proof.open_sites) <= 0).any():
        yield "The plan lists its open sites twice or out of order."
    elif len(proof.copies) != len(proof.open_sites) or (proof.copies < 1).any():
        yield "The plan's open sites do not each have one copy or more."
    of_flows = proof.flow_sites, proof.flow_products, proof.flow_weights, proof.flow_distances
    supplier_count = len(question.supply.table) if question.supply else 0
    if any(len(array) != len(proof.flow_suppliers) for array in of_flows):
        yield "The plan's flows do not each have a supplier, a site, a product, a weight and a distance."
    if not np.isin(proof.flow_suppliers, np.arange(supplier_count)).all():
        yield f"The plan uses a supplier that is not among the {supplier_count:,} of the input."
    sums = map(np.sum, (proof.prices, proof.link_weights, proof.link_distances, *of_flows[2:]))
    if not np.isfinite(
        [
            *sums,
            proof.lower_bound,
            proof.price_bound,
            proof.objective_bound or 0.0,
            *map(sum, proof.rule_prices.values()),
        ]
    ).all():
        yield "The plan has a price, a weight, a distance or a bound that is not a finite number."
    if (proof.objective_bound is None) != (question.scenario.objective == "cost"):
        yield f"The plan's bound is not one for the objective {question.scenario.objective}."


def copies_by_site(question: Question, proof: Proof) -> Floats:
    return np.bincount(proof.open_sites, proof.copies, len(question.sites)).astype(np.float64)


def link_shares(question: Question, proof: Proof) -> Floats:
    """Of the point's weight. For a point of weight 0, a rank's links have equal shares."""
    weights = question.weights[proof.link_points]
    return np.divide(
        proof.link_weights, weights, out=1 / link_totals(1.0, proof, proof.link_ranks), where=weights > 0
    )


def missing_links(question: Question, proof: Proof) -> Floats:
    needed = question.redundancy
    missing = needed - np.bincount(proof.link_points, link_shares(question, proof), len(needed))
    return np.where(missing > _least_shares(question, proof) * needed, missing, 0.0)


def finest(question: Question) -> float:
    return _OF_THE_FINEST * float(question.weights.min(initial=1.0, where=question.weights > 0))


def _least_shares(question: Question, proof: Proof) -> Floats:
    """For each point, the share that is mere rounding."""
    is_split = np.bincount(proof.link_points, minlength=len(question.weights)) > question.redundancy
    last_digits = np.where(is_split & (question.scenario.unserved_cost is None), OF_A_PART, 4 * LAST_DIGIT)
    with np.errstate(divide="ignore", over="ignore"):
        return np.clip(finest(question) / question.weights, last_digits, LEEWAY)


def unit_costs(question: Question, proof: Proof) -> Floats:
    return (
        question.transport.of(proof.link_points, proof.link_distances)
        + question.handling_costs[proof.link_sites]
    )


def broken_at_links(question: Question, proof: Proof) -> Iterator[str]:
    scenario, ranks, shares = question.scenario, proof.link_ranks, link_shares(question, proof)
    copies, needed = copies_by_site(question, proof)[proof.link_sites], question.redundancy[proof.link_points]
    of_rank, steps = link_totals(shares, proof, ranks), np.diff(proof.link_points, prepend=-1)
    rises = np.where(steps == 0, np.diff(ranks, prepend=0), ranks)
    is_by_cost = scenario.objective == "cost" and not scenario.service_level
    merit = unit_costs(question, proof) if is_by_cost else proof.link_distances
    tie = ROUNDING
    if is_by_cost and (supply := question.supply):
        merit, tie = (
            merit + supply.charges()[supply.of_points[proof.link_points], proof.link_sites],
            MEASURING,
        )
    is_weightless = question.weights[proof.link_points] == 0
    limit = "max_distance" if question.max_distance == scenario.max_distance else "the tariff allows"
    breaches = {
        "the site is not open": copies == 0,
        f"the link is longer than {limit}": proof.link_distances > question.max_distance,
        "the link's weight is not a part of the point's": (shares <= 0)
        | (is_weightless & (proof.link_weights != 0)),
        "the link has only part of the weight, with no split": (
            shares < 1 - _least_shares(question, proof)[proof.link_points]
        )
        & (not scenario.split),
        "the links of this rank carry more than the point's weight": of_rank > 1 + LEEWAY * needed,
        "the links are out of order, or a rank is left short": (steps < 0)
        | ~np.isin(rises, (0, 1))
        | ((steps == 0) & (rises == 1) & (np.roll(of_rank, 1) < 1 - LEEWAY * needed)),
        "a better link has a later rank": (steps == 0) & (merit < np.roll(merit, 1) * (1 - tie)),
    }
    for breach, links in breaches.items():
        for link in np.flatnonzero(links)[:1]:
            yield f"{link_name(question, proof, link)}: {breach}."


def unserved(question: Question, proof: Proof, links_to_be_had: Floats) -> Iterator[str]:
    """For the worst distance, leaving a point out would be a gain, so it must have every link that it can."""
    missing, needed = missing_links(question, proof), question.redundancy
    if question.scenario.unserved_cost is None:
        allowed, why = 0 * needed, "there is no unserved_cost"
    elif question.scenario.objective == "worst-distance":
        allowed, why = needed - links_to_be_had, "there are sites that could give more"
    else:
        return
    for point in np.flatnonzero(missing > allowed + _least_shares(question, proof) * needed)[:1]:
        yield (
            f'Demand point "{question.demand["id"][point]}" has {needed[point] - missing[point]:.15g} of its '
            f"{needed[point]:g} links, but {why}."
        )


def site_name(question: Question, site: Any) -> str:
    return f'Site "{question.sites["id"][site]}"'


def link_name(question: Question, proof: Proof, link: Any) -> str:
    point, site = proof.link_points[link], proof.link_sites[link]
    return f'Demand point "{question.demand["id"][point]}" at site "{question.sites["id"][site]}"'


def link_totals(amounts: Any, proof: Proof, key: Any) -> Floats:
    """For each link, the sum over the links with its point and its key."""
    links = pd.DataFrame({"point": proof.link_points, "key": key, "amount": amounts})
    return links.groupby(["point", "key"])["amount"].transform("sum").to_numpy(np.float64)
