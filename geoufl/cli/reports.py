"""Results as lines for people to read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from geoufl.cli.terminal import table
from geoufl.messages.answer_words import changes_in_words, headline
from geoufl.messages.plan_figures import (
    OTHER_AIMS,
    against_today,
    aim_label,
    aim_of,
    aim_text,
    bound_figure,
    cost_figures,
    covering_distance,
    distance_labels,
    goes_from,
    hidden_site_costs,
    moved_in_words,
    objective_figure,
    percentile_labels,
    share_figures,
    shows_cost,
    within_words,
)
from geoufl.messages.proof_words import gap_in_words, proof_in_words
from geoufl.messages.reading_words import reading_sentences
from geoufl.messages.rule_words import rule_sentences
from geoufl.messages.units import (
    money_label,
    some_weight,
    weight,
    weight_label,
    weight_word,
    with_unit,
)
from geoufl.messages.what_if_words import (
    what_ifs_hold_supply,
    what_ifs_ignore_capacity,
    what_ifs_ignore_minimum,
)
from geoufl.messages.wording import counted, distance_word, percent, readable
from geoufl.messages.zone_words import NO_ZONE, has_unserved, worst_first
from geoufl.settings.scenario import SearchSettings

if TYPE_CHECKING:
    from pandas import DataFrame

# The report should fit one screen; the files have every site.
_MOST_SITES, _MOST_SUPPLIERS, _MOST_ZONES = 25, 12, 12
# Room for the longest of our own labels, with its unit.
_WIDEST_LABEL = 75
# A planner can live with less, as the inputs are seldom known any better.
_WIDE_GAP = 0.02
_COSTS = {
    "total_opening_cost": "Opening cost",
    "total_service_cost": "Service cost",
    "total_supply_cost": "Supply cost",
    "total_cost": "Total cost",
    "lower_bound": "Lower bound",
}


def plan_report(
    summary: Mapping[str, Any],
    sites: "DataFrame",
    suppliers: "DataFrame | None" = None,
    zones: "DataFrame | None" = None,
) -> list[str]:
    """`sites` has every candidate and `suppliers` every supplier, without the user's own columns."""
    unit = summary["distance_unit"]
    distances = [
        (label + (f" ({unit})" if unit else ""), readable(summary[key]))
        for key, label in (distance_labels(summary) | percentile_labels(summary)).items()
    ]
    aim, costs, shares = (
        [objective_figure(summary), bound_figure(summary)],
        cost_figures(summary),
        share_figures(summary),
    )
    ordered = [*costs, *aim, *shares] if aim_of(summary) == "cost" else [*aim, *shares, *costs]
    figures = table([figure[1:] for figure in ordered] + distances, text_columns=1, widest=_WIDEST_LABEL)
    lines = [headline(summary), *reading_sentences(summary), "", *_site_table(summary, sites[sites["open"]])]
    lines += [*_supplier_table(summary, suppliers), *figures, "", *_baseline(summary, sites)]
    lines += _zone_table(summary, zones)
    if what_ifs_ignore_capacity(summary):
        lines.append("At this size, the what-ifs in the files and the map ignore each site's capacity.")
    if what_ifs_ignore_minimum(summary):
        lines.append("At this size, a change in the what-ifs may break the minimum load.")
    if what_ifs_hold_supply(summary):
        lines.append(
            "At this size, the what-ifs are estimates, with the plan's suppliers and a price on their limits."
        )
    if "placed_share" in summary:
        rest = (
            " The rest is listed in skipped.csv."
            if summary["unplaced_weight"] and summary["skipped_rows"]
            else ""
        )
        share = f"{percent(summary['placed_share'])} of the {weight_word(summary)}"
        lines.append(f"Placed by postcode or town: {share}.{rest}")
    if unserved := summary["unserved_points"]:
        lines.append(
            f"Not served, wholly or in part: {counted(unserved, 'demand point')}, listed in unserved.csv."
            + f" That is {some_weight(summary, summary['unserved_weight'])}."
            * bool(summary["unserved_weight"])
        )
    return [*lines, *rule_sentences(summary), proof_in_words(summary)]


def gap_advice(summary: Mapping[str, Any], settings: SearchSettings) -> list[str]:
    """For a wide gap that the user's own settings did not ask for."""
    is_chosen = settings.solver != "auto" or settings.time_limit or settings.target_gap
    if summary["gap"] <= _WIDE_GAP or is_chosen or summary["interrupted"]:
        return []
    return ["The plan may be better than its proof. To search further, give --time-limit or --solver exact."]


def format_advice(formats: Sequence[str], *, has_locations: bool) -> list[str]:
    """The flag replaces the formats of a scenario or the default ones, so it names those too."""
    offers = {"xlsx": "an Excel workbook"} | ({"png": "a picture for a slide"} if has_locations else {})
    if not (lacking := [name for name in offers if name not in formats]):
        return []
    every = ",".join(dict.fromkeys([*formats, *lacking]))
    return [f"For {' and '.join(offers[name] for name in lacking)}, add --formats {every}"]


def _baseline(summary: Mapping[str, Any], sites: "DataFrame") -> list[str]:
    if not (today := summary.get("baseline")):
        return []
    lines = changes_in_words(summary, sites.set_index("site_id")["name"])
    lines += against_today(summary)
    if today["unserved_weight"]:
        lines.append(f"Today's network leaves {some_weight(summary, today['unserved_weight'])} unserved.")
    unit = summary["distance_unit"]
    names = {
        "mean": "mean",
        "p90": "90th percentile of",
        "p95": "95th percentile of",
        "mean_supply": "mean inbound",
    }
    for kind, name in names.items():
        key = f"{kind}_distance"
        if today.get(key) is not None and summary[key] is not None:
            before, after = (f"{readable(each[key])} {unit or ''}".strip() for each in (today, summary))
            lines.append(goes_from(f"{name} {distance_word(unit)}", before, after))
    return [*lines, moved_in_words(summary, today["moved_weight"]), ""]


def _site_table(summary: Mapping[str, Any], sites: "DataFrame") -> list[str]:
    if not len(sites):
        return []
    busiest = sites.sort_values("weight_served", ascending=False, kind="stable").head(_MOST_SITES)
    labels = {"Site": busiest["site_id"]}
    if (is_named := busiest["name"] != busiest["site_id"]).any():
        labels["Name"] = busiest["name"].where(is_named, "")
    if "sizes" in summary:
        labels["Size"] = busiest["size"]
        busiest = busiest.assign(opening_cost=busiest["opening_cost"] + busiest["size_opening_cost"])
    if "group" in busiest:
        labels["Group"] = busiest["group"]
    if "status" in busiest and (busiest["status"] == "open").any():
        labels["Required"] = busiest["status"].map({"open": "yes", "": ""})
    busiest = busiest.assign(opening_cost=busiest["opening_cost"] * busiest.get("copies", 1))
    busiest = busiest.drop(columns=hidden_site_costs(summary), errors="ignore")
    headings = {
        "copies": "Copies",
        "points_served": "Points",
        "weight_served": weight_label(summary, weight_word(summary).capitalize()),
        **{
            f"{part.lower()}_cost": money_label(summary, f"{part} cost")
            for part in ("Opening", "Supply", "Service")
        },
    }
    columns = labels | {headings[key]: busiest[key].map(readable) for key in headings if key in busiest}
    if "capacity_used" in busiest:
        columns["Used"] = busiest["capacity_used"].map(_share_used)
    return [*_heaviest(columns, len(labels), len(sites)), ""]


def _supplier_table(summary: Mapping[str, Any], suppliers: "DataFrame | None") -> list[str]:
    if suppliers is None or not len(used := suppliers[suppliers["open"]]):
        return []
    busiest = used.sort_values("weight_supplied", ascending=False, kind="stable").head(_MOST_SUPPLIERS)
    labels = {"Supplier": busiest["supply_id"]}
    if (is_named := busiest["name"] != busiest["supply_id"]).any():
        labels["Name"] = busiest["name"].where(is_named, "")
    if "product" in busiest:
        labels["Product"] = busiest["product"].replace("", "all")
    columns = labels | {weight_label(summary, "Shipped"): busiest["weight_supplied"].map(readable)}
    if shows_cost(summary, "total_supply_cost"):
        columns[money_label(summary, "Supply cost")] = busiest["cost"].map(readable)
    if "capacity_used" in busiest:
        columns["Limit used"] = busiest["capacity_used"].map(_share_used)
    idle = len(suppliers) - len(used)
    unused = [f"Not used: {counted(idle, 'supplier')}."] * bool(idle)
    return [*_heaviest(columns, len(labels), len(used)), *unused, ""]


def _zone_table(summary: Mapping[str, Any], zones: "DataFrame | None") -> list[str]:
    if zones is None or not len(zones := zones[zones["weight"] > 0]):
        return []
    unit, within = summary["distance_unit"], covering_distance(summary)
    figures = {"mean_distance": with_unit(f"Mean {distance_word(unit)}", unit)}
    if has_unserved(zones):
        figures = {"served_share": "Served"} | figures
    if within is not None:
        figures = {"covered_share": within_words(summary, within).replace("w", "W", 1)} | figures
    worst = worst_first(zones).head(_MOST_ZONES)
    columns = [
        ["Zone", *worst["zone"].replace("", NO_ZONE)],
        [weight_label(summary, weight_word(summary).capitalize()), *worst["weight"].map(readable)],
        ["Sites", *worst["open_sites"].map(readable)],
    ]
    for key, label in figures.items():
        words = percent if key.endswith("share") else readable
        columns += [
            [heading, *worst[name].map(words, na_action="ignore").fillna("")]
            for name, heading in ((key, label), (f"baseline_{key}", "Today"))
            if name in worst
        ]
    more = [f"... and {len(zones) - len(worst):,} more that are better served."] * (len(zones) > len(worst))
    rows = [list(row) for row in zip(*columns, strict=True)]
    return ["By zone, the worst served first:", *table(rows, text_columns=1), *more, ""]


def _share_used(share: float) -> str:
    return percent(share) if share >= 0 else ""


def _heaviest(columns: Mapping[str, Any], text_columns: int, count: int) -> list[str]:
    """A table of the first few of `count` rows."""
    rows = [list(map(str, row)) for row in zip(*columns.values(), strict=True)]
    more = [f"... and {count - len(rows):,} more with less weight."] * (count > len(rows))
    return [*table([list(columns), *rows], text_columns=text_columns), *more]


def solution_report(summary: Mapping[str, Any]) -> list[str]:
    # Published optima carry three decimals, and are compared digit by digit.
    costs = [(label, f"{summary[key]:,.3f}") for key, label in _COSTS.items() if key in summary]
    if all(figure.endswith(".000") for _, figure in costs):
        costs = [(label, figure.removesuffix(".000")) for label, figure in costs]
    tiers = [tier for tier in ("sites", "suppliers") if f"open_{tier}" in summary]
    sites = [f"{tier.capitalize()}: {', '.join(summary[f'open_{tier}'])}" for tier in tiers]
    trace = [*summary["trace"], ""] if summary.get("trace") else []
    return [
        *trace,
        headline(summary),
        *sites,
        "",
        *table(costs, text_columns=1),
        "",
        proof_in_words(summary),
    ]


def verdict_report(verdict: Mapping[str, Any]) -> list[str]:
    if not verdict["verified"]:
        return ["Not verified.", *(f"- {difference}" for difference in verdict["differences"])]
    aim = aim_of(verdict)
    label = f"{weight_word(verdict).capitalize()} covered" if aim == "coverage" else aim_label(verdict)
    labels, bound, beyond = {"total_cost": label}, "lower_bound", "lower bound above"
    if aim in OTHER_AIMS:
        labels, bound, beyond = {"objective_value": label}, "objective_bound", "bound beyond"
    labels["price_bound"] = "Price bound"
    text = weight if aim == "coverage" else aim_text
    ending = [gap_in_words(verdict["gap"], verdict)]
    if verdict["rests_on_highs"]:
        labels[bound] = bound.replace("_", " ").capitalize()
        has_branches = aim == "cost" and "total_closing_cost" in verdict.get("costs_shown", ())
        source = "the search over which of today's sites close, or on HiGHS" if has_branches else "HiGHS"
        if aim == "cost" and "total_supply_cost" in verdict.get("costs_shown", ()):
            source += ", or on the search over the suppliers"
        ending = [
            gap_in_words(verdict["price_gap"], verdict),
            f"That is by the prices alone. The {beyond} the price bound rests on {source}, "
            "and was not checked.",
        ]
    if verdict.get("rests_on_saved_network"):
        ending.append(
            "That is on the road network saved with the plan, which was not checked against the roads: the "
            "road rules have since been corrected. For today's distances, plan again from its scenario.toml."
        )
    pairs = counted(verdict["pairs"], "pair") + " and every place on Earth" * verdict.get(
        "proven_anywhere", 0
    )
    return [
        f"Verified: the files, the constraints, the {'cost' if aim == 'cost' else 'objective'} "
        f"and the price bound, over {pairs}.",
        "",
        *table([(label, text(verdict, verdict[key])) for key, label in labels.items()], text_columns=1),
        "",
        *ending,
    ]
