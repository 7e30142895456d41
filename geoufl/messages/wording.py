"""The words that several parts share, so that all say the same. It loads no heavy library."""

import math
from numbers import Real
from typing import Any

# Below this, a string of zeros is harder to read than a power of ten.
_SMALLEST_PLAIN = 1e-6
# A share this near to 1 differs from it only by the rounding of a sum.
_ROUNDING = 1e-12

TRAVELLING = {"car": "by car", "truck": "by truck", "bike": "by bike", "foot": "on foot"}

# Before the id of one of today's sites that has none of its own, or one that a candidate has.
TODAY_PREFIX = "today:"

IDLE_SCHEDULER = "scheduler has no effect, because only sweeps and road searches are spread."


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


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 - _ROUNDING else f"{share:.1%}"


def exact_percent(share: float) -> str:
    """A share that the user gave."""
    return f"{100 * share:.10g}%"


def about_search(interrupted: bool) -> list[str]:
    warning = "The search was interrupted. This is the best plan found until then, with its true gap."
    return [warning] if interrupted else []


def about_budget(budget: float | None, sites_cost_money: bool) -> list[str]:
    warning = "budget has no effect, because no site has an opening cost. Give the opening costs."
    return [] if budget is None or sites_cost_money else [warning]


def about_counts(count: int | None, max_count: int | None, site_count: int) -> list[str]:
    if max_count is not None and count is not None:
        return ["max_count has no effect, because count is given."]
    if max_count is not None and max_count > site_count:
        return [f"max_count has no effect, because it is above the number of sites, {site_count:,}."]
    return []


def site_label(site_id: str, name: str) -> str:
    return site_id if name == site_id else f"{name} ({site_id})"


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def setting_text(value: Any) -> str:
    """The value of a varied setting, from a sweep's table, in which none may have become NaN."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    if value in (None, "") or (isinstance(value, float) and math.isnan(value)):
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:,.15g}" if is_number(value) else str(value)
