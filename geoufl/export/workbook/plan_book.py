"""plan.xlsx, and what its Summary says."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geoufl.cartography.bands import distance_bands
from geoufl.export.workbook.book import GREY, Book
from geoufl.export.workbook.figures import Figure, figures_of, proof_figures
from geoufl.export.workbook.front_sheet import PLAN_COLOUR, TODAY_COLOUR, Cell, FrontSheet, Number
from geoufl.export.workbook.number_formats import Kind, number_format
from geoufl.export.workbook.plan_sheets import add_sheets, named_zones
from geoufl.messages.answer_words import changes_in_words, headline
from geoufl.messages.assumptions import assumptions, question_in_words
from geoufl.messages.plan_figures import moved_in_words
from geoufl.messages.progress import Progress
from geoufl.messages.proof_words import proof_in_words
from geoufl.messages.rule_words import rule_sentences
from geoufl.messages.units import weight_word
from geoufl.messages.what_if_words import what_if_assumptions
from geoufl.messages.wording import site_label
from geoufl.messages.zone_words import ranking_figure, worst_first
from geoufl.settings.scenario import Scenario
from geoufl.tables import PlanTables

# More are a list to look up, which has its own sheet.
_MOST_SITES = _MOST_ZONES = 20
# In points: the table of bands, with its heading and its chart.
_REACH_HEIGHT = 330
_DECISIONS = {"kept": "Keep", "opened": "Open", "closed": "Close"}


def write_workbook(path: Path, tables: PlanTables, scenario: Scenario, progress: Progress) -> None:
    summary = tables.shown_summary
    book = Book(summary)
    add_sheets(book, tables, scenario.formats)
    question, rules = question_in_words(scenario, summary), rule_sentences(summary)
    assumed = [sentence for sentence in assumptions(scenario, summary) if sentence not in question + rules]
    front = FrontSheet(book, scenario.title or "Where to open sites")
    front.say([" ".join(question)], font_color=GREY)
    front.answer(headline(summary), [*_changes(tables), proof_in_words(summary)])
    _figures(front, tables)
    front.section("What the rules cost", rules)
    _sites(front, tables)
    if front.has_room(_REACH_HEIGHT):
        _reach(front, tables)
        front.new_page()
    else:
        front.new_page()
        _reach(front, tables)
    _zones(front, tables)
    front.section("What the plan assumes", assumed)
    front.section("What the what-ifs in the sheet Sites assume", [" ".join(what_if_assumptions(summary))])
    front.end(summary["warnings"], summary["credits"])
    book.save(path, progress)


def _changes(tables: PlanTables) -> list[str]:
    summary, names = tables.shown_summary, tables.candidates.set_index("site_id")["name"]
    if not (today := summary.get("baseline")):
        return []
    return [*changes_in_words(summary, names), moved_in_words(summary, today["moved_weight"])]


def _figures(front: FrontSheet, tables: PlanTables) -> None:
    summary, has_today = tables.shown_summary, "baseline" in tables.summary
    if has_today:
        summary["baseline"] = summary["baseline"] | _costs_today(tables)
    figures = [*figures_of(summary), *proof_figures(summary)]
    rows = [_figure_row(figure, summary, has_today) for figure in figures]
    front.heading("Today and the plan" if has_today else "The plan in figures")
    front.table(["Figure", *(["Today", "Plan", "Change", "Change (%)"] if has_today else ["Plan"])], rows, 1)
    if lost := summary.get("outage_label"):
        front.say([f"The worst site to lose is {lost}."], font_color=GREY)


def _costs_today(tables: PlanTables) -> dict[str, float]:
    """The parts of today's cost that the summary lacks. Today's sizes and copies are not kept."""
    today, sites = tables.summary["baseline"], tables.site_figures
    if today["total_cost"] is None or today["unserved_weight"] or "size" in sites or "copies" in sites:
        return {}
    opening = float(sites["opening_cost"][sites["change"].isin(["kept", "closed"])].sum())
    service = today["total_cost"] - opening - today.get("total_supply_cost", 0)
    parts = {"opening": opening, "service": service, "closing": 0.0, "unserved": 0.0}
    return {f"total_{part}_cost": cost for part, cost in parts.items()}


def _figure_row(figure: Figure, summary: Mapping[str, Any], has_today: bool) -> list[Cell]:
    label, kind, plan, today = figure
    values = [value for value in (today, plan) if value is not None]
    shown = number_format(kind, values, summary)
    if not has_today:
        return [label, Number(plan, shown)]
    row: list[Cell] = [label, Number(today, shown), Number(plan, shown)]
    if today is None or plan is None:
        return row
    if kind == "share":
        return [*row, _in_points(plan - today)]
    return [
        *row,
        Number(plan - today, number_format(kind, values, summary, is_change=True)),
        Number(plan / today - 1 if today > 0 else None, number_format("share", (), {}, is_change=True)),
    ]


def _in_points(change: float) -> Number:
    return Number(100 * change, '+0.0" points";-0.0" points";0.0" points"')


def _sites(front: FrontSheet, tables: PlanTables) -> None:
    summary, sites, today = tables.summary, tables.site_figures, tables.baseline_sites
    loads = {"Plan": sites["weight_served"].to_numpy()}
    is_open = {"Plan": sites["open"].to_numpy()}
    if today is not None:
        is_open["Today"] = sites["change"].isin(["kept", "closed"]).to_numpy()
        # Of today, only each point's first site is kept, so the plan's weight is counted likewise.
        weights = tables.demand["weight"].to_numpy()
        loads = {
            name: np.bincount(firsts[firsts >= 0], weights[firsts >= 0], len(sites))
            for name, firsts in (("Today", today), ("Plan", tables.first_sites))
        }
    order = np.flatnonzero(np.any(list(is_open.values()), axis=0))
    order = order[np.argsort(-np.max(list(loads.values()), axis=0)[order], kind="stable")]
    if not len(order):
        return
    # Of all the demand, served or not, as on the map.
    whole = loads["Plan"].sum() + summary["unserved_weight"] if today is None else summary["total_weight"]
    shares = loads["Plan"] / (whole or 1)
    listed = sorted(order[:_MOST_SITES], key=lambda site: -loads["Plan"][site])
    shown = number_format("weight", [load[listed] for load in loads.values()], summary)
    rows: list[list[Cell]] = [
        [
            site_label(sites["site_id"][site], sites["name"][site]),
            *(Number(load[site] if is_open[side][site] else None, shown) for side, load in loads.items()),
            Number(shares[site] if is_open["Plan"][site] else None, "0.0%"),
            *([] if today is None else [_DECISIONS[sites["change"][site]]]),
        ]
        for site in listed
    ]
    caveat = "" if today is None else _by_first_sites(tables)
    front.heading(f"The sites, and the {weight_word(summary)} that each serves{caveat}")
    first = front.table(["Site", *loads, "Share of the plan", *["Decision"] * (today is not None)], rows)
    if more := len(order) - len(rows):
        front.say([f"The sheet Sites has {more:,} more, none of them busier."], font_color=GREY)
    series = _bars(front, loads, first, len(rows))
    height = 60 + len(rows) * (10 + 3 * len(loads))
    # With a unit on each, the axis's labels would have to slant.
    axis = {"num_format": number_format("weight", [load[listed] for load in loads.values()], {}), "min": 0}
    front.chart("bar", series, {"reverse": True}, axis, "Weight by site", height)


def _reach(front: FrontSheet, tables: PlanTables) -> None:
    """The share of the weight in each of the map's bands of distance."""
    demand, bands = tables.demand, distance_bands(tables)
    if not (total := demand["weight"].sum()):
        return
    sides = {"Today": "baseline_distance"} if tables.baseline_sites is not None else {}
    labels = [*bands.labels, "Not served"]
    shares = {
        name: np.bincount(
            bands.of(demand[column].to_numpy(float)) % len(labels), demand["weight"], len(labels)
        )
        / total
        for name, column in (sides | {"Plan": "distance"}).items()
    }
    rows: list[list[Cell]] = [
        [
            label,
            *(Number(share[band], "0.0%") for share in shares.values()),
            *(_in_points(shares["Plan"][band] - shares[side][band]) for side in sides),
        ]
        for band, label in enumerate(labels)
        if band < len(bands.labels) or any(share[band] for share in shares.values())
    ]
    front.heading(
        f"Share of the {weight_word(tables.summary)}, by {bands.title.lower()}{_by_first_sites(tables)}"
    )
    first = front.table([bands.title, *shares, *["Change"] * len(sides)], rows)
    series = _bars(front, shares, first, len(rows))
    front.chart("column", series, {}, {"num_format": "0%", "min": 0}, bands.title, 170)


def _zones(front: FrontSheet, tables: PlanTables) -> None:
    if tables.zones is None:
        return
    summary, zones = tables.summary, named_zones(worst_first(tables.zones))
    key, label = ranking_figure(tables.zones, summary)
    kind: Kind = "share" if key.endswith("share") else "distance"
    if key not in zones:
        return
    has_today = f"baseline_{key}" in zones
    rows = [
        _figure_row(Figure(zone["zone"], kind, zone[key], zone.get(f"baseline_{key}")), summary, has_today)
        for zone in zones.head(_MOST_ZONES).to_dict("records")
    ]
    front.heading(f"The zones by {label[0].lower()}{label[1:]}, the worst first")
    changes = ["Change", "Change (%)"][: 1 if kind == "share" else 2]
    front.table(["Zone", *(["Today", "Plan", *changes] if has_today else ["Plan"])], rows)
    if more := len(zones) - len(rows):
        front.say([f"The sheet Zones has {more:,} more."], font_color=GREY)


def _bars(front: FrontSheet, sides: Iterable[str], first: int, count: int) -> list[dict[str, Any]]:
    """Of a table with a column for each side, after its labels."""
    return [
        {
            "name": side,
            "categories": front.cells(0, first, count),
            "values": front.cells(column, first, count),
            "fill": {"color": PLAN_COLOUR if side == "Plan" else TODAY_COLOUR},
            "gap": 60,
        }
        for column, side in enumerate(sides, 1)
    ]


def _by_first_sites(tables: PlanTables) -> str:
    """A caveat for a plan in which some point has several links."""
    return " (each point at its first site)" * bool(len(tables.assignments) > (tables.first_sites >= 0).sum())
