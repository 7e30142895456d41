"""What a plan claims, worked out again: its constraints, its cost and its price bound.

Each check yields a sentence for every claim that does not hold.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.arraytypes import Floats
from geoufl.progress import Progress
from geoufl.proof_file import Proof
from geoufl.verify.question import Question

# Sums of the same doubles in another order agree to this share.
ROUNDING = 1e-11
# Two sound formulas for one distance agree to this share. They are furthest apart at the antipodes.
_MEASURING = 2e-8
# And to this much, in the unit of distance, where the distance is next to nothing.
_NO_DISTANCE = 1e-9
# Each array of a chunk takes 8 MB, or one site's row if that is more.
_NUMBERS_IN_A_CHUNK = 1_000_000
_SOLVERS_WITH_HIGHS = ("auto", "exact")


class Measured(NamedTuple):
    link_distances: Floats
    price_bound: float


def misfits(question: Question, proof: Proof) -> Iterator[str]:
    """Whether the proof's arrays belong to these inputs at all. The other checks rely on it."""
    point_count, site_count = len(question.demand), len(question.sites)
    if len(proof.prices) != point_count:
        yield f"The plan has prices for {len(proof.prices):,} demand points, and there are {point_count:,}."
    elif not np.array_equal(proof.link_points, np.arange(point_count)):
        yield "The plan does not serve every demand point exactly once."
    elif not len(proof.link_sites) == len(proof.link_distances) == point_count:
        yield "The plan's links do not each have a site and a distance."
    if not np.isin(np.append(proof.open_sites, proof.link_sites), np.arange(site_count)).all():
        yield f"The plan uses a site that is not among the {site_count:,} of the input."
    if (np.diff(proof.open_sites) <= 0).any():
        yield "The plan lists its open sites twice or out of order."
    if not np.isfinite([*map(np.sum, (proof.prices, proof.link_distances)), proof.lower_bound]).all():
        yield "The plan has a price, a distance or a bound that is not a finite number."


def broken_constraints(question: Question, proof: Proof) -> Iterator[str]:
    count, max_count, opened = question.scenario.count, question.scenario.max_count, len(proof.open_sites)
    if count is not None and opened != count:
        yield f"count is {count}, but the plan opens {opened}."
    if max_count is not None and opened > max_count:
        yield f"max_count is {max_count}, but the plan opens {opened}."
    for link in np.flatnonzero(~np.isin(proof.link_sites, proof.open_sites))[:1]:
        yield f"{_link_name(question, proof, link)}: the site is not open."


def measure_all_pairs(question: Question, proof: Proof, progress: Progress) -> Measured:
    """The true distance of each link, and the bound that the prices prove:

    sum of prices + sum over the sites that count of (opening cost - sum over points of max(0, price - cost))
    """
    site_count = len(question.sites)
    slopes = question.demand["weight"].to_numpy() * question.rate
    terms = question.sites["opening_cost"].to_numpy(copy=True)
    link_distances = np.empty(len(proof.link_sites))
    step = max(_NUMBERS_IN_A_CHUNK // question.numbers_for_a_site, 1)
    for first in range(0, site_count, step):
        progress.status(f"Measuring all pairs: {first:,} of {site_count:,} sites")
        sites = np.arange(first, min(first + step, site_count))
        distances = question.measure(sites)
        here = (proof.link_sites >= first) & (proof.link_sites <= sites[-1])
        link_distances[here] = distances[proof.link_sites[here] - first, proof.link_points[here]]
        # A pair with no route stays infinitely dear, also to a point of weight 0.
        costs = np.multiply(slopes, distances, out=distances, where=np.isfinite(distances))
        terms[sites] -= np.maximum(proof.prices - costs, 0).sum(axis=1)

    terms.sort()
    count, max_count = question.scenario.count, question.scenario.max_count
    counted = terms[:count] if count is not None else np.minimum(terms, 0)[:max_count]
    return Measured(link_distances, float(proof.prices.sum() + counted.sum()))


def false_measures(question: Question, proof: Proof, measured: Measured, total_cost: float) -> Iterator[str]:
    is_true = np.isclose(proof.link_distances, measured.link_distances, rtol=_MEASURING, atol=_NO_DISTANCE)
    for link in np.flatnonzero(~is_true)[:1]:
        yield (
            f"{_link_name(question, proof, link)}: the plan's distance is {proof.link_distances[link]:.12g}, "
            f"but it is {measured.link_distances[link]:.12g} {question.unit or 'in the matrix'}. "
            f"Links that differ: {np.count_nonzero(~is_true):,}."
        )
    # Nothing that the plan could inflate, such as its prices, may widen this.
    slack = _MEASURING * total_cost + _NO_DISTANCE * question.rate * question.demand["weight"].sum()
    if not abs(proof.price_bound - measured.price_bound) <= slack:
        yield f"price_bound is {proof.price_bound:.15g}, but the prices prove {measured.price_bound:.15g}."
    if not proof.price_bound - slack <= proof.lower_bound <= total_cost + slack:
        yield f"lower_bound is {proof.lower_bound:.15g}, which is not between price_bound and the total cost."
    elif rests_on_highs(proof, total_cost) and question.scenario.solver not in _SOLVERS_WITH_HIGHS:
        yield f"lower_bound is above price_bound, but the solver {question.scenario.solver} has only prices."


def rests_on_highs(proof: Proof, total_cost: float) -> bool:
    return proof.lower_bound - proof.price_bound > ROUNDING * total_cost


def link_table(question: Question, proof: Proof) -> pd.DataFrame:
    weights = question.demand["weight"].to_numpy()[proof.link_points]
    return pd.DataFrame(
        {
            "demand_id": question.demand["id"].to_numpy()[proof.link_points],
            "site_id": question.sites["id"].to_numpy()[proof.link_sites],
            "weight": weights,
            "distance": proof.link_distances,
            "cost": weights * question.rate * proof.link_distances,
        }
    )


def site_table(question: Question, proof: Proof, links: pd.DataFrame) -> pd.DataFrame:
    count = len(question.sites)
    return question.sites.rename(columns={"id": "site_id"}).assign(
        open=np.isin(np.arange(count), proof.open_sites),
        points_served=np.bincount(proof.link_sites, minlength=count),
        weight_served=np.bincount(proof.link_sites, links["weight"], count),
        service_cost=np.bincount(proof.link_sites, links["cost"], count),
    )


def true_summary(question: Question, proof: Proof, links: pd.DataFrame) -> dict[str, Any]:
    opened, weights = question.sites.iloc[proof.open_sites], links["weight"].to_numpy()
    opening, service = float(opened["opening_cost"].sum()), float(links["cost"].sum())
    shares = weights / weights.max() if weights.any() else None
    return {
        "solver": question.scenario.solver,
        "total_cost": opening + service,
        "total_opening_cost": opening,
        "total_service_cost": service,
        "lower_bound": proof.lower_bound,
        "price_bound": proof.price_bound,
        "gap": gap(opening + service, proof.lower_bound),
        "interrupted": proof.interrupted,
        "open_sites": opened["id"].tolist(),
        "demand_points": len(question.demand),
        "total_weight": float(question.demand["weight"].sum()),
        "unserved_points": 0,
        "mean_distance": float(np.average(proof.link_distances, weights=shares)),
        "worst_distance": float(proof.link_distances.max()),
        "distance_unit": question.unit,
    }


def false_figures(summary: Mapping[str, Any], truth: Mapping[str, Any]) -> Iterator[str]:
    for key, true in truth.items():
        stated = summary.get(key)
        if isinstance(true, float) and isinstance(stated, int | float):
            agrees = abs(stated - true) <= ROUNDING * (1 if key == "gap" else abs(true))
        else:
            agrees = stated == true
        if not agrees:
            yield f"summary.json: {key} is {stated!r:.80}, but should be {true!r:.80}."


def gap(cost: float, bound: float) -> float:
    return (cost - bound) / cost if cost > max(bound, 0) else 0.0


def _link_name(question: Question, proof: Proof, link: Any) -> str:
    point, site = proof.link_points[link], proof.link_sites[link]
    return f'Demand point "{question.demand["id"][point]}" at site "{question.sites["id"][site]}"'
