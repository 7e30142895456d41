"""A plan's distances and bounds, held against those that were worked out again.

Each check yields a sentence for every claim that does not hold.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geoufl.storage.proof_file import Proof
from geoufl.verify.all_pairs import Measured
from geoufl.verify.constraints import link_name
from geoufl.verify.figures import gap, unsigned_cost
from geoufl.verify.question import LAST_DIGIT, MEASURING, NO_DISTANCE, ROUNDING, Question
from geoufl.verify.site_limits import least_sum

_SOLVERS_WITH_HIGHS = ("auto", "exact")
# However short the links, their measuring explains no more than this share of the cost.
_MOST_SLACK = 1e-6


def false_distances(question: Question, proof: Proof, measured: Measured) -> Iterator[str]:
    is_true = np.isclose(
        proof.link_distances, measured.link_distances, rtol=MEASURING, atol=question.no_distance
    )
    for link in np.flatnonzero(~is_true)[:1]:
        yield (
            f"{link_name(question, proof, link)}: the plan's distance is {proof.link_distances[link]:.12g}, "
            f"but it is {measured.link_distances[link]:.12g} {question.unit or 'in the matrix'}. "
            f"Links that differ: {np.count_nonzero(~is_true):,}."
        )


def false_bounds(
    question: Question, proof: Proof, measured: Measured, truth: Mapping[str, Any]
) -> Iterator[str]:
    objective, solver = question.scenario.objective, question.scenario.solver
    name, bound, value, sign = _aim(truth)
    # Nothing that the plan could inflate, such as its prices, may widen this; nor may a costless weight.
    rounding = slack = _rounding(question, truth)
    if objective == "cost":
        steepest = question.transport.rates[proof.link_points] * question.transport.slopes.max()
        carried = (proof.link_weights * steepest)[measured.link_distances > 0].sum()
        size, doubt = unsigned_cost(truth), question.no_distance * carried
        if question.supply and question.scenario.supply_matrix is None:
            doubt += NO_DISTANCE * question.supply.rate * proof.flow_weights.sum()
        slack = MEASURING * size + min(doubt, _MOST_SLACK * size)
        slack += 8 * LAST_DIGIT * np.abs(question.closing_costs).sum()  # They are added and taken off again.
    if not sign * (proof.price_bound - measured.price_bound) <= slack:
        proven = "do not prove it" if objective == "worst-distance" else f"prove {measured.price_bound:.15g}"
        yield f"price_bound is {proof.price_bound:.15g}, but the prices {proven}."
    if not sign * proof.price_bound - slack <= sign * bound <= sign * value + rounding:
        end = "the total cost" if objective == "cost" else "objective_value"
        yield f"{name} is {bound:.15g}, which is not between price_bound and {end}."
    elif _rests_on_highs(question, truth) and solver not in _SOLVERS_WITH_HIGHS:
        side = "above" if sign > 0 else "below"
        yield f"{name} is {side} price_bound, but the solver {solver} has only prices."
    if objective != "cost":
        least, gains = (
            least_sum(question, question.opening_costs),
            np.minimum(question.closing_costs, 0).sum(),
        )
        if proof.lower_bound > least + gains + ROUNDING * (least - gains):
            least += gains
            yield f"lower_bound is {proof.lower_bound:.15g}, but the opening costs prove {least:.15g}."


def proven(question: Question, measured: Measured, truth: Mapping[str, Any]) -> dict[str, Any]:
    """The figures of a plan that has passed."""
    _, _, value, sign = _aim(truth)
    keys = (
        "objective",
        "objective_value",
        "objective_bound",
        "total_cost",
        "lower_bound",
        "gap",
        "proven_anywhere",
    )
    best = max if sign > 0 else min
    price_bound = float(min(measured.price_bound, value) if sign > 0 else max(measured.price_bound, value))
    return {key: truth[key] for key in keys if key in truth} | {
        "price_bound": price_bound,
        # With closing costs, the prices can prove more here than the solver claimed for them.
        "price_gap": gap(truth, value, best(price_bound, truth["price_bound"])),
        "rests_on_highs": _rests_on_highs(question, truth),
        "pairs": len(question.demand) * len(question.sites),
    }


def _aim(truth: Mapping[str, Any]) -> tuple[str, float, float, int]:
    """The bound's name, the bound, the objective's value, and 1 if less is better or else -1."""
    if truth["objective"] == "cost":
        return "lower_bound", truth["lower_bound"], truth["total_cost"], 1
    sign = -1 if truth["objective"] == "coverage" else 1
    return "objective_bound", truth["objective_bound"], truth["objective_value"], sign


def _rests_on_highs(question: Question, truth: Mapping[str, Any]) -> bool:
    _, bound, _, sign = _aim(truth)
    return bool(sign * (bound - truth["price_bound"]) > _rounding(question, truth))


def _rounding(question: Question, truth: Mapping[str, Any]) -> float:
    """Of the objective. A bound on coverage is what is left of the total weight, and has its last digits."""
    is_coverage = question.scenario.objective == "coverage"
    value = truth["objective_value"] if "objective_value" in truth else unsigned_cost(truth)
    return float(ROUNDING * value + is_coverage * 4 * LAST_DIGIT * question.weights.sum())
