"""The twin of `service_level`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.question import LAST_DIGIT, ROUNDING, Question


def breaches(question: Question, proof: Proof) -> Iterator[str]:
    for level in reached(question, proof):
        if level["share"] < level["target"] - ROUNDING - 4 * LAST_DIGIT:
            yield (
                f"service_level asks for a share of {level['target']:.15g} within {level['distance']:.15g}, "
                f"but the plan has {level['share']:.15g}."
            )


def reached(question: Question, proof: Proof) -> list[dict[str, float]]:
    """As in the summary. With no weight at all, none is too far."""
    levels, total = [], question.weights.sum()
    for distance, target in (question.scenario.service_level or {}).items():
        near = proof.link_weights[(proof.link_ranks == 1) & (proof.link_distances <= distance)].sum()
        levels.append(
            {"distance": distance, "target": target, "share": float(near / total) if total else 1.0}
        )
    return levels


def steps(question: Question, proof: Proof) -> list[tuple[float, float, float]]:
    """For the bound: a distance, what a unit of weight beyond it pays, and the weight that may lie there.

    Any prices of 0 or more give a bound, but only where each point has one link.
    """
    levels, prices = question.scenario.service_level or {}, proof.rule_prices.get("service_level", [])
    if not prices and _is_served_nearest(question):  # What holds after a loss then holds of the links.
        levels = question.scenario.outage_service_level or {}
        prices = proof.rule_prices.get("outage_service_level", [])
    if len(prices) != len(levels) or question.redundancy.max() > 1:
        return []
    return [
        (distance, price, (1 - share) * float(question.weights.sum()))
        for (distance, share), price in zip(levels.items(), prices, strict=True)
        if price > 0
    ]


class Need(NamedTuple):
    """For the bound: a point has one open site within the distance, or two if one may be lost.

    At most the spare weight has none, and no site is the only one for more. So whatever each point is
    charged for a site, 0 or more, the open sites earn at least what the points pay.
    """

    distance: float
    spare: float
    after_loss: bool
    prices: Floats
    """For a unit of each point's weight."""

    def paid(self, weights: Floats) -> float:
        return (1 + self.after_loss) * float(
            self.prices @ weights - _dearest(self.prices, weights, self.spare)
        )

    def earned(self, points: Ints | slice, weights: Floats, is_near: Flags) -> Floats:
        """By each site, of sites x points."""
        prices = self.prices[points]
        twice = [_dearest(prices[own], weights[own], self.spare * self.after_loss) for own in is_near]
        return is_near @ (prices * weights) + twice


def _dearest(prices: Floats, weights: Floats, room: float) -> float:
    """The most that so much weight pays."""
    order = np.argsort(-prices)
    loads, paid = (np.append(0.0, np.cumsum(part[order])) for part in (weights, prices * weights))
    return float(np.interp(room, loads, paid))


def needs(question: Question, proof: Proof) -> list[Need]:
    """Where a level's saved prices go on past those of its bands, they are the points', band by band."""
    found, count, total = [], len(question.weights), float(question.weights.sum())
    for setting, after_loss in (("service_level", False), ("outage_service_level", True)):
        levels, saved = dict(question.scenario)[setting] or {}, proof.rule_prices.get(setting, [])
        if len(saved) == len(levels) * (1 + count):
            by_band = np.maximum(saved[len(levels) :], 0.0).reshape(-1, count)
            for (distance, share), prices in zip(levels.items(), by_band, strict=True):
                reach = distance if after_loss else min(distance, question.max_distance)
                found.append(Need(reach, (1 - share) * total, after_loss, prices))
    return found


def _is_served_nearest(question: Question) -> bool:
    """Whether no plan is the worse for serving each point from its nearest open site."""
    scenario = question.scenario
    if scenario.unserved_cost is not None or "capacity" in question.sites or dict(scenario).get("min_load"):
        return False
    is_alike = "handling_cost" not in question.sites or question.sites["handling_cost"].nunique() == 1
    if supply := question.supply:
        return scenario.objective != "cost" and supply.can_feed_anywhere(
            question.weights * question.redundancy
        )
    return scenario.objective != "cost" or (is_alike and dict(scenario).get("tariff") is None)
