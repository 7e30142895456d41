"""Figures with the user's `currency` and `weight_unit`, which are labels and convert nothing.

A summary here is a plan's, or any mapping with those keys. What is returned holds the user's text.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from geoufl.messages.wording import readable

LABELS = ("currency", "weight_unit")
# US$ and CN¥, but not K$ or M$, which are thousands and millions.
_WITH_COUNTRY = re.compile(r"(?![KM].$)[A-Z]{1,3}[$¥£]")


def labels_of(settings: Any) -> dict[str, str]:
    """Those that a scenario sets."""
    return {name: label for name in LABELS if (label := getattr(settings, name))}


def money_affixes(summary: Mapping[str, Any]) -> tuple[str, str]:
    """What stands before and after the digits: a symbol before, a code or a word after."""
    if not (currency := summary.get("currency")):
        return "", ""
    is_symbol = len(currency) == 1 and unicodedata.category(currency) == "Sc"
    return (currency, "") if is_symbol or _WITH_COUNTRY.fullmatch(currency) else ("", f" {currency}")


def money(summary: Mapping[str, Any], amount: float, written: Callable[[float], str] = readable) -> str:
    """-$1,200, $12.50 or 1,200 EUR. `written` gives the digits of a figure that must not be rounded."""
    (before, after), size = money_affixes(summary), abs(amount)
    digits = written(size)
    if before + after and written is readable and 1 <= size < 100:
        digits = f"{size:.2f}".removesuffix(".00")
    elif before + after and digits[-2:-1] == ".":
        digits += "0"
    return f"{'-' * bool(amount < 0)}{before}{digits}{after}"


def weight(summary: Mapping[str, Any], amount: float) -> str:
    """3,200 t; with no unit, the bare figure."""
    return f"{readable(amount)} {summary.get('weight_unit') or ''}".rstrip()


def some_weight(summary: Mapping[str, Any], amount: float) -> str:
    """For a sentence that does not say what the figure is: 3,200 t, or else a weight of 3,200."""
    return weight(summary, amount) if summary.get("weight_unit") else f"a weight of {readable(amount)}"


def warned_weight(summary: Mapping[str, Any], amount: float) -> str:
    """The one form that a warning has, by which `relabelled` knows a weight."""
    return f"a weight of {weight(summary, amount)}"


def relabelled(summary: Mapping[str, Any], labels: Mapping[str, str]) -> dict[str, Any]:
    """The summary as it would be had the plan been made with these labels."""
    old, new = (f" {each['weight_unit']}" if "weight_unit" in each else "" for each in (summary, labels))
    weights = re.compile(rf"(a weight of -?\d+(?:[,.]\d+)*(?:e-\d+)?){re.escape(old)}")
    warnings = [weights.sub(lambda found: found[1] + new, warning) for warning in summary["warnings"]]
    return {key: value for key, value in summary.items() if key not in LABELS} | {
        "warnings": warnings,
        **labels,
    }


def weight_word(summary: Mapping[str, Any]) -> str:
    """What a reader calls it. Once it is in people or orders, it is no weight to them."""
    return "demand" if summary.get("weight_unit") else "weight"


def money_label(summary: Mapping[str, Any], heading: str) -> str:
    return with_unit(heading, summary.get("currency"))


def weight_label(summary: Mapping[str, Any], heading: str) -> str:
    return with_unit(heading, summary.get("weight_unit"))


def setting_label(summary: Mapping[str, Any], setting: str) -> str:
    """The heading over the values of a setting that a sweep varies."""
    if setting in ("capacity", "min_load", "supply_capacity"):
        return weight_label(summary, setting)
    is_money = setting.endswith(("_cost", "rate", "_price", "budget"))
    return money_label(summary, setting) if is_money else setting


def with_unit(heading: str, unit: str | None) -> str:
    """Total cost ($), or Supply cost (inbound, $)."""
    if not unit:
        return heading
    return f"{heading[:-1]}, {unit})" if heading.endswith(")") else f"{heading} ({unit})"


def weighted_distance_unit(summary: Mapping[str, Any]) -> str:
    """t km. Half of it would mislead, so it is empty unless both parts are known."""
    parts = summary.get("weight_unit"), summary.get("distance_unit")
    return f"{parts[0]} {parts[1]}" if all(parts) else ""
