"""Whether each rule binds, and what it costs, in words. A summary is a `shown_summary`."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from geoufl.messages.plan_figures import aim_label, aim_of, aim_text, within_words
from geoufl.messages.quoting import quoted
from geoufl.messages.units import money, weight
from geoufl.messages.wording import readable

_BROKEN_BY_A_LOSS = ("max_closed", "service_level", "outage_service_level", "min_per_group")


class Words(NamedTuple):
    name: str
    looser: Callable[[Mapping[str, Any], str], tuple[str, float]]
    """From the summary and a part's label: a step that loosens it, and its size in units of the price."""
    is_priced: Callable[[Mapping[str, Any]], bool] = lambda _: True
    most_parts: int = 3
    """Of a rule with many parts, so many of the dearest are told. The summary has them all."""


def _weight_step(summary: Mapping[str, Any], way: str, end: str = "") -> tuple[str, float]:
    """With a unit, a round amount that is small beside a site's load: one kilogram would gain only cents."""
    if "weight_unit" not in summary:
        return ("one more unit" if way == "more" else "one unit less") + end, 1.0
    load = summary["total_weight"] / max(len(summary["open_sites"]), 1)
    step = 10.0 ** math.floor(math.log10(load or 100) - 2)
    return f"{weight(summary, step)} {way}{end}", step


def _more_budget(summary: Mapping[str, Any], _: str) -> tuple[str, float]:
    step = 10.0 ** math.floor(math.log10(summary["budget"] or 10) - 1)
    return f"each further {money(summary, step)}", step


def _less_service(summary: Mapping[str, Any], distance: str) -> tuple[str, float]:
    return f"one percentage point less {within_words(summary, float(distance))}", summary[
        "total_weight"
    ] / 100


def _more_supply(summary: Mapping[str, Any], supplier: str) -> tuple[str, float]:
    return _weight_step(summary, "more", f" from {summary['supplier_labels'][supplier]}")


# By the key in the summary's `rule_prices`, which is the setting.
RULE_WORDS = {
    "budget": Words("the budget", _more_budget),
    "max_closed": Words("the limit on closing", lambda *_: ("closing one more", 1.0)),
    "max_opened": Words("the limit on opening", lambda *_: ("opening one more", 1.0)),
    "service_level": Words("the service level", _less_service),
    "outage_service_level": Words("the service level after a loss", _less_service),
    "min_load": Words(
        "the minimum load",
        lambda summary, _: _weight_step(summary, "less", " at every site"),
        lambda summary: "max_copies" not in summary.get("what_if_settings", ()),
    ),
    "min_per_group": Words("the minimum for a group", lambda _, group: (f"one fewer in {quoted(group)}", 1)),
    "max_per_group": Words("the maximum for a group", lambda _, group: (f"one more in {quoted(group)}", 1)),
    "supply_capacity": Words("the limit on supply", _more_supply, most_parts=12),
}


def rule_sentences(summary: Mapping[str, Any]) -> list[str]:
    """One for each rule that is set."""
    sentences = []
    for setting in summary.get("priced_rules", ()):
        words = RULE_WORDS[setting]
        if "rule_prices" not in summary or not words.is_priced(summary):
            sentences.append(f"What {words.name} costs is not estimated: vary {setting} in a sweep to see.")
        elif setting in summary["rule_prices"]:
            sentences.append(_binding(summary, words, summary["rule_prices"][setting]))
        else:
            sentences.append(f"By estimate, {words.name} does not bind: loosening it would gain nothing.")
    return sentences


def supply_limit_sentences(summary: Mapping[str, Any]) -> dict[str, str]:
    """By id, for each supplier whose limit binds."""
    step, units = _weight_step(summary, "more")
    return {
        supplier: f"By estimate, its limit binds: {step} could {_gain(summary, price * units)}."
        for supplier, price in summary.get("rule_prices", {}).get("supply_capacity", {}).items()
    }


def _binding(summary: Mapping[str, Any], words: Words, price: float | Mapping[str, float]) -> str:
    parts = price if isinstance(price, Mapping) else {"": price}
    gains = []
    for label in sorted(parts, key=lambda label: -parts[label])[: words.most_parts]:
        step, units = words.looser(summary, label)
        gains.append(f"{step} could {_gain(summary, parts[label] * units)}")
    more = f" It binds in {len(parts) - len(gains):,} more." * (len(parts) > len(gains))
    return f"By estimate, {words.name} binds: {'; '.join(gains)}.{more}"


def _gain(summary: Mapping[str, Any], gain: float) -> str:
    """A multiplier errs on the high side, and two digits are all that it is good for."""
    aim = aim_of(summary)
    most = summary["total_weight"] - summary["objective_value"] if aim == "coverage" else math.inf
    gain = float(f"{min(gain, most):.2g}")
    if aim == "coverage":
        return f"cover up to {readable(gain)} more {summary.get('weight_unit', 'weight')}"
    amount = f"up to {aim_text(summary, gain)}"
    return f"save {amount}" if aim == "cost" else f"lower the {aim_label(summary).lower()} by {amount}"


def broken_by_a_loss(summary: Mapping[str, Any]) -> str:
    """The rules that the loss of a site may break, which is why a loss can seem to save. Empty if none."""
    in_use = summary.get("priced_rules", ())
    return " or ".join(RULE_WORDS[setting].name for setting in _BROKEN_BY_A_LOSS if setting in in_use)
