"""What a plan's what-ifs take for granted, in words. A summary here is a plan's `shown_summary`."""

from collections.abc import Mapping
from typing import Any

from geoufl.messages.plan_figures import OTHER_AIMS, aim_of, shows_cost, tariff_limit


def what_if_aim(summary: Mapping[str, Any]) -> str:
    """A plan that was saved with no `aim` has its what-ifs in money, whatever its objective."""
    return str(summary.get("aim", "cost"))


def what_ifs_ignore_capacity(summary: Mapping[str, Any]) -> bool:
    return "total_capacity" in summary and not summary.get("what_ifs_respect_capacity")


def what_ifs_ignore_minimum(summary: Mapping[str, Any]) -> bool:
    return _has_minimum(summary) and not summary.get("what_ifs_respect_capacity")


def what_ifs_hold_supply(summary: Mapping[str, Any]) -> bool:
    return "supply_as_planned" in summary.get("what_if_settings", ())


def _has_minimum(summary: Mapping[str, Any]) -> bool:
    sizes = summary.get("sizes", ())
    return "min_load" in summary.get("what_if_settings", ()) or any(size["min_load"] for size in sizes)


def _has_limit(summary: Mapping[str, Any]) -> bool:
    return "max_distance" in summary.get("what_if_settings", ()) or tariff_limit(summary) is not None


def what_if_assumptions(summary: Mapping[str, Any]) -> list[str]:
    """Exactly what the what-if figures of this plan take for granted."""
    settings, aim, has_money = summary.get("what_if_settings", ()), what_if_aim(summary), shows_cost(summary)
    sentences = [
        "Each what-if changes one site, or exchanges one for another. All other sites stay as they are."
    ]
    kept = ["capacity"] * ("capacity" in settings) + ["minimum load"] * _has_minimum(summary)
    if summary.get("what_ifs_respect_capacity") or "supply_afresh" in settings:
        sentences.append(
            f"The demand is assigned afresh, in the best way found that keeps to every "
            f"{', '.join(kept)}{' and ' * bool(kept)}limit."
        )
    else:
        sentences.append(
            f"Before and after, every point uses its {'cheapest' if aim == 'cost' else 'nearest'} open "
            + ("facilities, as many as it needs links" if "redundancy" in settings else "site")
            + (", handling included" if "handling_cost" in settings and aim == "cost" else "")
            + (", within the distance limit." if _has_limit(summary) else ".")
        )
    if what_ifs_hold_supply(summary):
        sentences.append(
            "Supply is counted as planned: no supplier opens or closes, and a full one charges what a unit "
            "of its capacity is worth in place of keeping to its limit. So the figures are estimates."
        )
    elif "supply_afresh" in settings:
        sentences.append("The suppliers and their flows are chosen afresh too, and count in the cost.")
    elif "total_supply_cost" in summary:
        sentences.append("The cost of a link includes that of supplying its site.")
    if aim in OTHER_AIMS:
        best = "covers the most weight" if aim == "coverage" else "gives the shortest longest link"
        sentences.append(f"The best swap is the one that {best}.")
        sentences += ["Its cost is that of the cheapest assignment, before and after."] * has_money
    elif aim_of(summary) in OTHER_AIMS:
        sentences.append("The what-ifs are in money. They say nothing of coverage or of the longest link.")
    if has_money:
        sentences.append(
            "A site that closes saves its opening cost, and one that opens pays its own. "
            "A negative figure is a saving."
        )
    if has_money and "closing_cost" in settings:
        sentences.append("One of today's sites pays its closing cost whenever it is not open.")
    if "unserved_cost" not in settings or aim == "worst-distance":
        change = "swap" if aim == "coverage" else "change"
        sentences.append(f"A {change} that would leave a point short of a site has no figure.")
    elif has_money:
        sentences.append(
            "Weight is left unserved, at the unserved cost, where no site can serve it for less."
        )
    if "sizes" in settings:
        sentences.append("The open sites keep their sizes, and one that opens takes its largest.")
    if "max_copies" in settings:
        sentences.append("A site closes with all its copies, and opens with one.")
    if "limits" in settings:
        sentences.append("A swap that would break a limit on the sites, such as a budget, is not offered.")
    if "service_levels" in summary:
        sentences.append(
            "A swap that leaves too little weight near an open site for the service level is not offered. "
            "A loss may break the service level."
        )
        if {"handling_cost", "unserved_cost", "capacity"} & set(settings) or "tariff" in summary:
            sentences.append(
                "The links, before and after, are chosen without regard to the service level. "
                "Keeping to it may cost more" + ", or be beyond the capacity" * ("capacity" in settings) + "."
            )
    if what_ifs_ignore_minimum(summary):
        sentences.append(
            "At this size the links, before and after, are chosen without regard to the minimum load, so a "
            "change that seems to save may break it. A swap whose minimums exceed the demand is not offered."
        )
    if "outage_service_levels" in summary:
        sentences.append("A swap that would break the service level after a loss is not offered.")
    if "status" in settings:
        sentences.append(
            "An excluded site never opens. A required one can be lost, but is never given up for another."
        )
    if what_ifs_ignore_capacity(summary):
        sentences.append(
            "The what-ifs ignore each site's capacity, before and after, so the true figures may differ "
            "widely. A change that leaves too little capacity in total has no figure."
        )
    if summary.get("outage_site") is not None:
        sentences.append(
            "After the worst loss of one site, every point turns to its nearest remaining one, "
            "whatever the limits."
        )
    return [
        *sentences,
        "A point's second site is the nearest open one other than its first, whatever the limits.",
    ]
