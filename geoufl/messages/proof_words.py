"""A plan's proof in words. A summary is a `shown_summary`."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Decimal
from typing import Any

from geoufl.messages.plan_figures import aim_of
from geoufl.messages.units import weight_word
from geoufl.messages.wording import distance_word

# A gap under this many percent is shown as this: smaller ones tell a planner nothing more.
_SMALLEST_PERCENT = Decimal("0.0001")
# For each aim: what no plan does if this one is the best, what may exist, and the claim with a gap.
_PROOFS = {
    "cost": ("costs less", "a much cheaper plan", "no plan can save more than {}% of this cost"),
    "weighted-distance": (
        "has a lower weighted {word}",
        "a plan with a much lower weighted {word}",
        "no plan can lower the weighted {word} by more than {}%",
    ),
    "sites": (
        "has fewer sites",
        "a plan with far fewer sites",
        "no plan can do without more than {}% of the sites",
    ),
    "coverage": (
        "covers more {word}",
        "a plan that covers much more",
        "the {word} covered is within {}% of the most that any plan can cover",
    ),
    "worst-distance": (
        "has a shorter longest link",
        "a plan with a much shorter longest link",
        "no plan can shorten the longest link by more than {}%",
    ),
}


def gap_in_words(gap: float, summary: Mapping[str, Any]) -> str:
    """One sentence on how much a better plan could gain. The figure is rounded up, so it stays true."""
    aim = aim_of(summary)
    word = weight_word(summary) if aim == "coverage" else distance_word(summary.get("distance_unit"))
    better, far_better, claim = (phrase.replace("{word}", word) for phrase in _PROOFS[aim])
    if gap <= 0:
        return f"Proven best: no plan {better}."
    if not gap < 1:
        return f"Not proven: {far_better} may exist."
    hundredths = max(Decimal(repr(float(gap))) * 100, _SMALLEST_PERCENT)
    two_digits = Decimal(1).scaleb(hundredths.adjusted() - 1)
    rounded = hundredths.quantize(two_digits, ROUND_CEILING).normalize()
    return f"Proven: {claim.format(format(rounded, 'f'))}."


def proof_in_words(summary: Mapping[str, Any]) -> str:
    start = "Interrupted: this is the best plan so far. " if summary.get("interrupted") else ""
    end = ""
    if summary.get("proven_anywhere"):
        end = " That holds for sites at any place on Earth."
    elif drawn := summary.get("drawn_candidates"):
        candidates = f"{drawn:,} candidate sites" if drawn > 1 else "one candidate site"
        end = f" The proof is for the {candidates} drawn from the demand"
        end += f" and the {placed:,} found from them." if (placed := summary.get("placed_sites")) else "."
    if summary.get("total_closing_cost", 0) < 0 < summary["gap"] and aim_of(summary) == "cost":
        end += " That is a share of the cost's parts without their signs."
    return start + gap_in_words(summary["gap"], summary) + end
