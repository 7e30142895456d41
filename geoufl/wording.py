"""Figures in plain words, the same on the map and in the terminal."""

import math
from decimal import ROUND_CEILING, Decimal

# Below this, a string of zeros is harder to read than a power of ten.
_SMALLEST_PLAIN = 1e-6
# A gap under this many percent is shown as this: smaller ones tell a planner nothing more.
_SMALLEST_PERCENT = Decimal("0.0001")

TRAVELLING = {"car": "by car", "truck": "by truck", "bike": "by bike", "foot": "on foot"}


def distance_word(unit: str | None) -> str:
    """What people call a figure in this unit."""
    return "time" if unit in ("ms", "s", "min", "h") else "distance"


def readable(number: float) -> str:
    """A number with thousands separators: whole from 100 up, and with three significant digits below."""
    if number == 0:
        return "0"
    if not math.isfinite(number) or abs(number) < _SMALLEST_PLAIN:
        return f"{number:.3g}"
    decimals = max(0, 2 - math.floor(math.log10(abs(number))))
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def gap_in_words(gap: float) -> str:
    """One sentence on how much a better plan could save. The figure is rounded up, so it stays true."""
    if gap <= 0:
        return "Proven best: no plan costs less."
    if not gap < 1:
        return "Not proven: a much cheaper plan may exist."
    percent = max(Decimal(repr(float(gap))) * 100, _SMALLEST_PERCENT)
    two_digits = Decimal(1).scaleb(percent.adjusted() - 1)
    rounded = percent.quantize(two_digits, ROUND_CEILING).normalize()
    return f"Proven: no plan can save more than {rounded:f}% of this cost."


def proof_in_words(gap: float, interrupted: bool) -> str:
    return ("Interrupted: this is the best plan so far. " if interrupted else "") + gap_in_words(gap)


def about_search(interrupted: bool) -> list[str]:
    warning = "The search was interrupted. This is the best plan found until then, with its true gap."
    return [warning] if interrupted else []


def about_counts(count: int | None, max_count: int | None, site_count: int) -> list[str]:
    if max_count is not None and count is not None:
        return ["max_count has no effect, because count is given."]
    if max_count is not None and max_count > site_count:
        return [f"max_count has no effect, because it is above the number of sites, {site_count:,}."]
    return []
