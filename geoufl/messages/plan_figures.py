"""A plan's figures in words, for the terminal and the maps. A summary is a `shown_summary`."""

from collections.abc import Mapping
from typing import Any

from geoufl.messages.units import money, some_weight, weight, weight_word, weighted_distance_unit
from geoufl.messages.wording import distance_word, exact_percent, percent, readable

# Of a percentage: any further ones are the rounding of a sum.
_MOST_DECIMALS = 8
_COSTS = {
    "total_opening_cost": "Opening cost",
    "total_closing_cost": "Closing cost",
    "total_supply_cost": "Supply cost (inbound)",
    "total_service_cost": "Service cost",
    "total_unserved_cost": "Unserved cost",
    "total_cost": "Total cost",
}
# The aims that are not the summary's total cost, under whatever name.
OTHER_AIMS = ("coverage", "worst-distance")
# A figure's key in the summary, its label and its text.
Figure = tuple[str, str, str]


def money_terms(settings: Mapping[str, Any], sites_cost_money: bool) -> dict[str, Any]:
    """A plan's `aim` and `costs_shown`. The rate of 1 that stands in for none is no money of the user's."""
    has_sizes = settings.get("sizes") is not None
    # The scenario of saved sites names their column "opening_cost" even if none was given.
    has_rent = settings["opening_cost"] not in (None, "opening_cost") or sites_cost_money or has_sizes
    has_tariff = any(settings[name] is not None for name in ("rate", "tariff", "handling_cost"))
    has_penalty = settings["unserved_cost"] is not None
    has_closing = settings.get("closing_cost") is not None
    supply_money = [settings.get(f"supply_{name}") for name in ("rate", "price", "opening_cost")]
    has_extras = (
        has_sizes or settings["handling_cost"] or has_penalty or has_closing or settings["max_copies"]
    ) or any(supply_money)
    has_supply = any(settings.get(name) is not None for name in ("supply", "supply_matrix"))
    applies = {"total_closing_cost": has_closing, "total_supply_cost": has_supply}
    aim, costs = settings["objective"], [key for key in _COSTS if applies.get(key, True)]
    if aim != "cost":
        if not has_tariff:
            costs = ["total_opening_cost"] * has_rent + ["total_unserved_cost"] * has_penalty
            costs += ["total_closing_cost"] * has_closing
            costs += ["total_supply_cost"] * (has_supply and settings.get("supply_rate") is not None)
    elif not (has_rent or has_tariff or has_penalty or has_closing or any(supply_money)):
        aim, costs = "weighted-distance", []
    elif (
        (settings["opening_cost"], settings["rate"]) == (1, 0)
        and not has_extras
        and settings["tariff"] is None
    ):
        aim, costs = "sites", []
    return {"aim": aim, "costs_shown": costs}


def aim_of(summary: Mapping[str, Any]) -> str:
    """The objective; but `weighted-distance` or `sites` where that is all that a cost with no money is."""
    return str(summary.get("aim", summary.get("objective", "cost")))


def shows_cost(summary: Mapping[str, Any], key: str = "total_cost") -> bool:
    """Whether this cost in the summary is in money that the user gave."""
    return key in summary.get("costs_shown", _COSTS)


def hidden_site_costs(summary: Mapping[str, Any]) -> list[str]:
    """The sites' columns that are not in money that the user gave."""
    names = ("opening_cost", "supply_cost", "service_cost")
    return [name for name in names if not shows_cost(summary, f"total_{name}")]


def tariff_limit(summary: Mapping[str, Any]) -> float | None:
    """Where the tariff's last band ends, if it does."""
    return summary["tariff"][-1]["up_to"] if "tariff" in summary else None


def aim_label(summary: Mapping[str, Any]) -> str:
    aim = aim_of(summary)
    if aim == "coverage":
        links = "all links" if has_backups(summary) else weight_word(summary)
        return f"Share of {links} {within_words(summary)}"
    weighted = f"Weighted {distance_word(summary.get('distance_unit'))}"
    labels = {"cost": "Total cost", "sites": "Number of sites", "worst-distance": "Longest link"}
    return labels.get(aim, weighted)


def aim_text(summary: Mapping[str, Any], value: float) -> str:
    """A value of the objective. The weight covered becomes a percentage."""
    if aim_of(summary) == "coverage":
        return percent(min(value / (summary["total_weight"] or 1), 1.0))
    if aim_of(summary) == "cost":
        return money(summary, value)
    return f"{readable(value)} {aim_unit(summary)}".strip()


def aim_unit(summary: Mapping[str, Any]) -> str:
    """That of the objective's value, for a heading; empty if it has none."""
    units = {
        "cost": summary.get("currency"),
        "weighted-distance": weighted_distance_unit(summary),
        "coverage": summary.get("weight_unit"),
        "worst-distance": summary.get("distance_unit"),
    }
    return units.get(aim_of(summary)) or ""


def objective_figure(summary: Mapping[str, Any]) -> Figure:
    """What the plan makes least, or most."""
    key = _aim_key(summary)
    shown_key = "covered_share" if aim_of(summary) == "coverage" else key
    return shown_key, aim_label(summary), aim_text(summary, summary[key])


def bound_figure(summary: Mapping[str, Any]) -> Figure:
    key = "objective_bound" if aim_of(summary) in OTHER_AIMS else "lower_bound"
    return (
        key,
        f"{'Upper' if aim_of(summary) == 'coverage' else 'Lower'} bound",
        aim_text(summary, summary[key]),
    )


def cost_figures(summary: Mapping[str, Any]) -> list[Figure]:
    """The money that is not the objective itself."""
    is_idle = {
        "total_closing_cost": "total_closing_cost" not in summary,
        "total_supply_cost": "total_supply_cost" not in summary,
        "total_unserved_cost": not summary.get("total_unserved_cost"),
        "total_cost": aim_of(summary) == "cost",
    }
    keys = [key for key in _COSTS if shows_cost(summary, key) and not is_idle.get(key)]
    return [(key, _COSTS[key], money(summary, summary[key])) for key in keys]


def share_figures(summary: Mapping[str, Any]) -> list[Figure]:
    """How much is covered, spent, served and used, where the settings make that a question."""
    figures, word = _level_figures(summary, summary), weight_word(summary)
    if aim_of(summary) == "coverage":
        figures.append(
            ("objective_value", f"{word.capitalize()} covered", weight(summary, summary["objective_value"]))
        )
    if share := _share_within(summary):
        figures.append((*share, percent(summary[share[0]])))
    if summary.get("outage_site") is not None:
        label = f"{within_words(summary).replace('w', 'W', 1)} after the worst loss of one site"
        label += ", ignoring capacity" * ("total_capacity" in summary)
        figures.append(("outage_covered_share", label, percent(summary["outage_covered_share"])))
        figures.append(
            ("outage_site", "The worst site to lose", summary.get("outage_label", summary["outage_site"]))
        )
    if "budget" in summary:
        figures.append(("budget", "Budget", money(summary, summary["budget"])))
    labels = {
        "budget_used": summary.get("budget_used") is not None and "Share of budget spent",
        "estimated_share": summary.get("matrix_fit") is not None and f"Share of {word} on estimated links",
        "served_share": summary.get("unserved_points") and f"Share of {word} served",
        "capacity_used": summary.get("capacity_used") is not None and "Share of capacity used",
    }
    return figures + [(key, label, percent(summary[key])) for key, label in labels.items() if label]


def _level_figures(summary: Mapping[str, Any], network: Mapping[str, Any]) -> list[Figure]:
    """`network` is the summary itself, or its baseline."""
    return [
        (
            f"{key}.{place}",
            f"Share of {weight_word(summary)} {within_words(summary, level['distance'])}{when} "
            f"(target {exact_percent(level['target'])})",
            level_text(level["share"], level["target"]),
        )
        for key, when in (("service_levels", ""), ("outage_service_levels", " after any one loss"))
        for place, level in enumerate(network.get(key, ()))
    ]


def figure_value(network: Mapping[str, Any], key: str) -> Any:
    """None if it has no such figure. A key such as service_levels.0 is the share at that level."""
    name, _, place = key.partition(".")
    value = network.get(name)
    return value[int(place)]["share"] if place and value else value


def level_text(share: float, target: float) -> str:
    """The share, with digits enough to show on which side of its target it lies, and whether it is all."""
    share, target = round(100 * share, _MOST_DECIMALS), round(100 * target, _MOST_DECIMALS)
    digits = 1
    while any((round(share, digits) >= mark) != (share >= mark) for mark in (target, 100)):
        digits += 1
    return f"{share:.{digits}f}%"


def _share_within(summary: Mapping[str, Any]) -> tuple[str, str] | None:
    """Its key and label, unless it is the objective. A far backup does not make a point badly served."""
    if "within" not in summary:
        return None
    if has_backups(summary) and "first_covered_share" in summary:
        return (
            "first_covered_share",
            f"Share of {weight_word(summary)} {within_words(summary)}, by first links",
        )
    links = "all links" if has_backups(summary) else weight_word(summary)
    return (
        None
        if aim_of(summary) == "coverage"
        else ("covered_share", f"Share of {links} {within_words(summary)}")
    )


def today_figures(summary: Mapping[str, Any]) -> list[Figure]:
    """The baseline's objective, cost and share, as far as it has them."""
    today, key, figures = summary["baseline"], _aim_key(summary), []
    value = len(today["open_sites"]) if aim_of(summary) == "sites" else today.get(key)
    if value is not None:
        figures.append(objective_figure({**summary, key: value}))
    if key != "total_cost" and shows_cost(summary) and today["total_cost"] is not None:
        figures.append(("total_cost", "Total cost", money(summary, today["total_cost"])))
    if today.get("total_supply_cost") is not None and shows_cost(summary, "total_supply_cost"):
        inbound = money(summary, today["total_supply_cost"])
        figures.append(("total_supply_cost", _COSTS["total_supply_cost"], inbound))
    if (share := _share_within(summary)) and share[0] in today:
        figures.append((*share, percent(today[share[0]])))
    return figures + _level_figures(summary, today)


def against_today(summary: Mapping[str, Any]) -> list[str]:
    """A sentence on each of today's figures but the total cost."""
    figures = (objective_figure(summary), *share_figures(summary), *cost_figures(summary))
    planned = {key: text for key, _, text in figures}
    return [
        goes_from(f"{label[0].lower()}{label[1:]}{',' * ('first' in key)}", text, planned[key])
        for key, label, text in today_figures(summary)
        if key != "total_cost" or not shows_cost(summary)
    ]


def goes_from(name: str, today: str, planned: str) -> str:
    change = f"stays at {today}" if today == planned else f"goes from {today} today to {planned}"
    return f"The {name} {change}."


def moved_in_words(summary: Mapping[str, Any], moved: float) -> str:
    if not moved:
        return f"No {weight_word(summary)} would be served from another site."
    amount, share = some_weight(summary, moved), percent(min(moved / summary["total_weight"], 1.0))
    return f"{amount[0].upper()}{amount[1:]} ({share}) would be served from another site."


def _aim_key(summary: Mapping[str, Any]) -> str:
    return "objective_value" if aim_of(summary) in OTHER_AIMS else "total_cost"


def has_backups(summary: Mapping[str, Any]) -> bool:
    return "mean_first_distance" in summary


def distance_labels(summary: Mapping[str, Any]) -> dict[str, str]:
    """By summary key. A label says which links it is over, unless each point has just one."""
    word, over = distance_word(summary.get("distance_unit")), {"": ""}
    if has_backups(summary):
        over = {"first_": " of first links", "": " of all links"}
    elif summary.get("unserved_points"):
        over = {"": " of the served"}
    labels = {
        f"{kind}_{rank}distance": f"{kind.capitalize()} {word}{links}"
        for rank, links in over.items()
        for kind in ("mean", "worst")
    }
    labels["mean_supply_distance"] = f"Mean inbound {word}"
    if aim_of(summary) == "worst-distance":  # It is the headline.
        del labels["worst_distance"]
    return {key: label for key, label in labels.items() if summary.get(key) is not None}


def percentile_labels(summary: Mapping[str, Any]) -> dict[str, str]:
    """By summary key, as far as the plan has them."""
    word, over = distance_word(summary.get("distance_unit")), " of first links" * has_backups(summary)
    labels = {f"p{part}_distance": f"{part}th percentile of {word}{over}" for part in (90, 95)}
    return {key: label for key, label in labels.items() if summary.get(key) is not None}


def level_distances(summary: Mapping[str, Any]) -> list[float]:
    levels = summary.get("service_levels") or summary.get("outage_service_levels", ())
    return [level["distance"] for level in levels]


def covering_distance(summary: Mapping[str, Any]) -> float | None:
    """Up to which a point counts as covered: `within`, or else the furthest service level."""
    return summary.get("within", max(level_distances(summary), default=None))


def within_words(summary: Mapping[str, Any], distance: float | None = None) -> str:
    distance = summary["within"] if distance is None else distance
    return f"within {distance:,.10g} {summary.get('distance_unit') or ''}".strip()
