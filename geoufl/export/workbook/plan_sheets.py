"""A plan's tables as sheets: names beside ids, and headings in a planner's words."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoufl.export.workbook.book import Book, Column
from geoufl.export.workbook.figures import heading_of
from geoufl.export.workbook.number_formats import Kind
from geoufl.messages.plan_figures import (
    aim_label,
    aim_of,
    covering_distance,
    hidden_site_costs,
    shows_cost,
    within_words,
)
from geoufl.messages.units import weight_word
from geoufl.messages.what_if_words import what_if_aim
from geoufl.messages.wording import distance_word
from geoufl.messages.zone_words import NO_ZONE
from geoufl.numerics.arraytypes import Floats
from geoufl.tables import PlanTables

_Headings = Mapping[str, tuple[str, Kind]]
# In the order of a sheet's columns. Any other column of ours follows these, under its own name.
_HEADINGS: _Headings = {
    "demand_id": ("Demand id", "plain"),
    "demand_name": ("Demand name", "plain"),
    "supply_id": ("Supplier id", "plain"),
    "supply_name": ("Supplier name", "plain"),
    "site_id": ("Site id", "plain"),
    "site_name": ("Site name", "plain"),
    "zone": ("Zone", "plain"),
    "open": ("Open", "plain"),
    "change": ("Against today", "plain"),
    "product": ("Product", "plain"),
    "rank": ("Link (1 is the first, 2 a backup)", "number"),
    "size": ("Size", "plain"),
    "copies": ("Copies", "number"),
    "points_served": ("Demand points", "number"),
    "demand_points": ("Demand points", "number"),
    "weight": ("{Weight}", "weight"),
    "weight_served": ("{Weight} served", "weight"),
    "weight_supplied": ("Shipped", "weight"),
    "unserved_weight": ("{Weight} not served", "weight"),
    "open_sites": ("Open sites", "number"),
    "distance": ("{Word}", "distance"),
    "mean_distance": ("Mean {word}", "distance"),
    "worst_distance": ("Worst {word}", "distance"),
    "covered_share": ("Share {within}", "share"),
    "served_share": ("Share served", "share"),
    "capacity": ("Capacity", "weight"),
    "capacity_used": ("Capacity used", "share"),
    "min_load": ("Minimum load", "weight"),
    "cost": ("Cost", "money"),
    "opening_cost": ("Opening cost, if open", "money"),
    "size_opening_cost": ("Opening cost of its size", "money"),
    "closing_cost": ("Closing cost, if closed", "money"),
    "supply_cost": ("Supply cost", "money"),
    "service_cost": ("Service cost", "money"),
    "handling_cost": ("Handling cost per unit", "money"),
    "price": ("Price per unit", "money"),
    "share": ("Share of each site's supply", "number"),
    "status": ("Required to be", "plain"),
    "estimated": ("{Word} is an estimate", "plain"),
    "baseline_site_id": ("Today's site id", "plain"),
    "baseline_site_name": ("Today's site name", "plain"),
    "baseline_distance": ("{Word} today", "distance"),
    "second_site_id": ("Next nearest site id", "plain"),
    "second_site_name": ("Next nearest site name", "plain"),
    "second_distance": ("{Word} to the next nearest", "distance"),
    "objective_if_lost": ("{aim} if lost", "number"),
    "cost_if_lost": ("Extra {total} if lost", "money"),
    "weight_stranded": ("{Weight} stranded if lost", "weight"),
    "replacement_id": ("Best replacement id", "plain"),
    "replacement_name": ("Best replacement name", "plain"),
    "objective_if_replaced": ("{aim} if replaced", "number"),
    "cost_if_replaced": ("Extra {total} if replaced", "money"),
    "instead_of_id": ("Could replace id", "plain"),
    "instead_of_name": ("Could replace name", "plain"),
    "objective_if_opened": ("{aim} if opened instead", "number"),
    "cost_if_opened": ("Extra {total} if opened instead", "money"),
    "lon": ("Longitude", "plain"),
    "lat": ("Latitude", "plain"),
}
_OTHER_SITES = ("baseline_site_id", "second_site_id", "replacement_id", "instead_of_id")


def add_sheets(book: Book, tables: PlanTables, formats: Collection[str]) -> None:
    summary = tables.shown_summary
    names = tables.candidates.set_index("site_id")["name"]

    def add(name: str, about: str, ours: pd.DataFrame, file: str, own: pd.DataFrame | None = None) -> None:
        named = {f"{key[:-3]}_name": ours[key].map(names) for key in _OTHER_SITES if key in ours}
        columns = _columns(ours.assign(**named), summary)
        taken = {column.heading.casefold() for column in columns}
        for heading, values in () if own is None else own.items():
            columns.append(Column(f"{heading}{' (as given)' * (str(heading).casefold() in taken)}", values))
        is_written = "csv" in formats or name in ("Skipped", "Unserved")
        whole = f"{file} has them all." if is_written else f"For them all, add csv to formats: see {file}."
        book.add_table(name, about, columns, whole, frozen=1 + columns[1].heading.endswith(" name"))

    sites = _sites(tables)
    own = tables.candidates.iloc[sites.index, tables.site_column_count :]
    about = "every candidate, the open ones first, and what losing, replacing or opening it would change."
    add("Sites", about, sites, "sites.csv", own)
    of_points = tables.demand.iloc[:, : tables.demand_column_count].filter(["zone", "product"])
    links = tables.named_assignments.assign(
        **{name: values.array.take(tables.link_points) for name, values in of_points.items()}
    )
    links = links if shows_cost(summary, "total_service_cost") else links.drop(columns="cost")
    add("Assignments", "which site serves each demand point.", links, "assignments.csv")
    if (suppliers := tables.suppliers) is not None and (flows := tables.flows) is not None:
        hidden = [] if shows_cost(summary, "total_supply_cost") else ["cost"]
        flows = flows.drop(columns=hidden + ["product"] * bool((flows["product"] == "").all())).assign(
            supply_name=suppliers["name"].array.take(tables.flow_suppliers),
            site_name=names.array.take(tables.flow_sites),
        )
        add("Flows", "what each supplier ships to each site.", flows, "flows.csv")
        ours, own = _parted(suppliers, tables.supplier_column_count, "supply", tables.supplier_locations)
        add("Suppliers", "every supplier, and what it ships.", ours.drop(columns=hidden), "supply.csv", own)
    if tables.zones is not None:
        zones = named_zones(tables.zones)
        add("Zones", "how well each zone is served.", zones, "zones.csv")
    if (rows := tables.is_unserved).any():
        ours, own = _parted(
            tables.demand[rows], tables.demand_column_count, "demand", tables.demand_locations[rows]
        )
        ours = ours.filter(
            ["demand_id", "demand_name", "zone", "product", "weight", "unserved_weight", "lon", "lat"]
        )
        add("Unserved", "the demand that is not served, wholly or in part.", ours, "unserved.csv", own)
    if len(tables.skipped):
        add("Skipped", "the rows of the inputs that were left out, and why.", tables.skipped, "skipped.csv")


def named_zones(zones: pd.DataFrame) -> pd.DataFrame:
    """Without the figures that no zone has."""
    return zones.replace({"zone": {"": NO_ZONE}}).dropna(axis=1, how="all")


def _sites(tables: PlanTables) -> pd.DataFrame:
    """Their index is their position in the candidates."""
    summary = tables.shown_summary
    sites, _ = _parted(tables.site_figures, tables.site_column_count, "site", tables.site_locations)
    sites["mean_distance"], sites["worst_distance"] = tables.site_distances()
    hidden = hidden_site_costs(summary)
    if not (shows_cost(summary) or what_if_aim(summary) in ("cost", "weighted-distance")):
        hidden += ["cost_if_lost", "cost_if_replaced", "cost_if_opened"]
    sites = sites.drop(columns=hidden, errors="ignore")
    was_open = sites["change"] == "closed" if "change" in sites else np.zeros(len(sites))
    return sites.iloc[np.lexsort((-sites["weight_served"], was_open == 0, ~sites["open"]))]


def _parted(
    frame: pd.DataFrame, count: int, role: str, locations: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our columns, with any locations, and the user's own."""
    ours = frame.iloc[:, :count].rename(columns={"name": f"{role}_name"})
    if not np.isnan(locations).all():
        ours["lon"], ours["lat"] = locations.round(5).T
    return ours, frame.iloc[:, count:]


def _columns(frame: pd.DataFrame, summary: Mapping[str, Any]) -> list[Column]:
    word, has_money = distance_word(summary.get("distance_unit")), shows_cost(summary)
    is_coverage, weight = aim_of(summary) == "coverage", weight_word(summary).capitalize()
    words = {
        "word": word,
        "Word": word.capitalize(),
        "within": "" if (reach := covering_distance(summary)) is None else within_words(summary, reach),
        "Weight": weight,
        "aim": f"{weight} covered" if is_coverage else aim_label(summary),
        "total": "cost" if has_money else f"weighted {word}",
    }
    columns = []
    for name in [
        *(name for name in _HEADINGS if name in frame),
        *frame.columns.difference(_HEADINGS, sort=False),
    ]:
        plain = name if name in _HEADINGS else name.removeprefix("baseline_")
        unknown: tuple[str, Kind] = plain.replace("_", " ").capitalize(), "plain"
        label, kind = _HEADINGS.get(plain, unknown)
        if name.startswith("objective_if"):
            kind = "weight" if is_coverage else "distance"
        elif name.startswith("cost_if") and not has_money:
            kind = "number"
        label = label.format(**words) + " today" * (plain != name)
        columns.append(Column(heading_of(label, kind, summary), frame[name], kind))
    return columns
