"""Results as lines for people to read."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from geoufl.cli.terminal import table
from geoufl.wording import distance_word, gap_in_words, proof_in_words, readable

if TYPE_CHECKING:
    from pandas import DataFrame

    from geoufl.solvers.solution import Solution

# The report should fit one screen; the files have every site.
_MOST_SITES = 25
_SITE_FIGURES = {
    "points_served": "Points",
    "weight_served": "Weight",
    "opening_cost": "Opening cost",
    "service_cost": "Service cost",
}
_COSTS = {
    "total_opening_cost": "Opening cost",
    "total_service_cost": "Service cost",
    "total_cost": "Total cost",
    "lower_bound": "Lower bound",
}


def plan_report(summary: Mapping[str, Any], sites: "DataFrame") -> list[str]:
    busiest = sites.sort_values("weight_served", ascending=False, kind="stable").head(_MOST_SITES)
    busiest = busiest.assign(name=busiest["name"].where(busiest["name"] != busiest["site_id"], ""))
    labels = {"site_id": "Site"} | ({"name": "Name"} if (busiest["name"] != "").any() else {})
    rows = [[*labels.values(), *_SITE_FIGURES.values()]]
    for site in busiest[[*labels, *_SITE_FIGURES]].to_dict("records"):
        rows.append([*(str(site[key]) for key in labels), *(readable(site[key]) for key in _SITE_FIGURES)])
    lines = [_headline(summary), "", *table(rows, text_columns=len(labels))]
    if len(sites) > len(busiest):
        lines.append(f"... and {len(sites) - len(busiest):,} more with less weight.")
    costs = [(label, readable(summary[key])) for key, label in _COSTS.items()]
    unit = summary["distance_unit"]
    distances = [
        (f"{label} {distance_word(unit)}" + (f" ({unit})" if unit else ""), readable(summary[key]))
        for key, label in (("mean_distance", "Mean"), ("worst_distance", "Worst"))
        if summary[key] is not None
    ]
    return [*lines, "", *table(costs + distances, text_columns=1), "", _proof(summary)]


def solution_summary(solution: "Solution") -> dict[str, Any]:
    """The keys of summary.json that make sense without geography. Ids count from 1, as in the file."""
    return {
        "format_version": 1,
        "solver": solution.solver,
        "total_cost": solution.total_cost,
        "total_opening_cost": solution.total_opening_cost,
        "total_service_cost": solution.total_service_cost,
        "lower_bound": solution.lower_bound,
        "price_bound": solution.price_bound,
        "gap": solution.gap,
        "interrupted": solution.interrupted,
        "open_sites": [str(site + 1) for site in solution.open_sites.tolist()],
        "demand_points": len(solution.assignment),
        "stages": [stage._asdict() for stage in solution.stages],
        "warnings": [],
    }


def solution_report(summary: Mapping[str, Any]) -> list[str]:
    # Published optima carry three decimals, and are compared digit by digit.
    costs = [(label, f"{summary[key]:,.3f}") for key, label in _COSTS.items()]
    if all(figure.endswith(".000") for _, figure in costs):
        costs = [(label, figure.removesuffix(".000")) for label, figure in costs]
    sites = "Sites: " + ", ".join(summary["open_sites"])
    return [_headline(summary), sites, "", *table(costs, text_columns=1), "", _proof(summary)]


def verdict_report(verdict: Mapping[str, Any]) -> list[str]:
    if not verdict["verified"]:
        return ["Not verified.", *(f"- {difference}" for difference in verdict["differences"])]
    labels = {"total_cost": "Total cost", "price_bound": "Price bound"}
    ending = [gap_in_words(verdict["gap"])]
    if verdict["rests_on_highs"]:
        labels["lower_bound"] = "Lower bound"
        ending = [
            f"By the prices alone: {gap_in_words(verdict['price_gap'])}",
            "The lower bound above the price bound rests on HiGHS, and was not checked.",
        ]
    pairs = counted(verdict["pairs"], "pair")
    return [
        f"Verified: the files, the constraints, the cost and the price bound, over {pairs}.",
        "",
        *table([(label, readable(verdict[key])) for key, label in labels.items()], text_columns=1),
        "",
        *ending,
    ]


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _proof(summary: Mapping[str, Any]) -> str:
    return proof_in_words(summary["gap"], summary.get("interrupted", False))


def _headline(summary: Mapping[str, Any]) -> str:
    sites = counted(len(summary["open_sites"]), "site")
    return f"Open {sites} to serve {counted(summary['demand_points'], 'demand point')}."
