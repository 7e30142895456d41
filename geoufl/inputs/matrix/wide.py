"""A table with ids down its side and along its top: where they are, and which of them are the demand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import IDS_SHOWN, Clues, Layout, best_of, some_rows, with_header_as_row
from geoufl.inputs.matrix.matching import Labels, labels_of
from geoufl.inputs.matrix.missing_ids import Missing, missing_ids
from geoufl.inputs.matrix.words import SIDES, Side, Terms
from geoufl.inputs.table import Table, unique_headers
from geoufl.messages.quoting import listed, quoted

# Rows such as "Demand" or "Capacity" are looked for so near the top and the bottom.
_MARGIN_ROWS = 4
_OTHER: dict[Side, Side] = {"demand": "sites", "sites": "demand"}


def find_wide(clues: Clues) -> Layout | None:
    named = clues.named
    if named.value or (named.demand and named.site):
        return None
    corner = named.demand or named.site or clues.columns[0]
    after = clues.columns[clues.columns.index(corner) + 1 :]
    margins = _margins(clues, after, corner)
    rest = [name for name in after if name not in margins]
    if not rest:
        return None
    across = _across(rest)
    is_vouched = any(matcher.match(across).fits for matcher in clues.matchers.values())
    # If nothing vouches for the headers, the table must have the very shape of a wide one.
    if not is_vouched and (_has_value_header(rest) or not all(map(clues.is_numeric, rest))):
        return None
    missing = missing_ids(clues, corner, rest)
    if missing.row_ids or missing.headers:
        return _without_ids(clues, corner, rest, missing)
    has_both = len(clues.matchers) == len(SIDES)
    if not is_vouched and (has_both or len(clues.labels(corner).texts) < len(clues.table)):
        return None
    table, margin_rows = _without_margin_rows(clues, corner, rest)
    down = clues.labels(corner) if margin_rows is None else labels_of(table.cells[corner], corner)
    both = [Layout(table, down, across, rest, "sites"), Layout(table, across, down, rest, "demand")]
    layout = _directed(clues, both, corner)
    if layout is None:
        if has_both:
            raise _mismatch(clues, down, across)
        return None
    if missing.is_unsure:
        flag = clues.terms.flag("demand" if layout.in_headers == "sites" else "site")
        table.warn(
            f"took the numbers under {quoted(corner)} for ids. Say so with {flag} {quoted(corner)}, or if "
            "they are distances, add a first column of ids."
        )
    _tell_margins(clues, layout, margins, [] if margin_rows is None else list(margin_rows.cells))
    if layout.in_headers not in clues.matchers:
        for name in filter(words.NO_HEADER.fullmatch, rest):
            raise table.error(f"{quoted(name)} has no header. Give it an id, or remove it.")
    return layout._replace(margins=margin_rows)


def _has_value_header(rest: list[str]) -> bool:
    """One column of distances makes a long table. In a wide one, "km to Ely" has its like beside it."""
    called = list(filter(words.names_values, rest))
    return "distance" in map(plain, rest) or (len(rest) in (2, 3) and called == rest[-1:])


def _across(columns: list[str]) -> Labels:
    every = set(columns)
    headers = [base if (base := words.unrepeated(name)) in every else name for name in columns]
    return labels_of(pd.Series(headers, dtype=object))


def _margins(clues: Clues, labels: list[str], corner: str | None) -> list[str]:
    """Those that head figures such as the demand or a total, and are no ids."""
    has_latitude = any(plain(label) in ("lat", "latitude") for label in labels)
    called = [
        label
        for label in labels
        if words.names_margin(label)
        or clues.is_figure(label)
        or (has_latitude and plain(label) in ("lon", "long"))
    ]
    if not called:
        return []
    ids = [matcher.points.ids for matcher in clues.matchers.values()]
    ids.append(clues.labels(corner).texts.to_pandas()[:-_MARGIN_ROWS] if corner else pd.Series([]))
    return [label for label in called if not any((each == label).any() for each in ids)]


def _without_margin_rows(clues: Clues, corner: str, rest: list[str]) -> tuple[Table, Table | None]:
    table = clues.table
    edges = np.unique(np.r_[:_MARGIN_ROWS, len(table) - _MARGIN_ROWS : len(table)].clip(0, len(table) - 1))
    labels = as_text(table.cells[corner].iloc[edges]).to_pylist()
    margins = set(_margins(clues, labels, None)) - set(rest)
    if not margins or len(margins) == len(table):
        return table, None
    rows = edges[[label in margins for label in labels]]
    cells = table.cells[rest].iloc[rows].T.reset_index(drop=True).infer_objects()
    cells.columns = unique_headers(label for label in labels if label in margins)
    turned = replace(table, cells=cells, rows=np.full(len(rest), table.rows[rows[0]]))
    return some_rows(table, np.delete(np.arange(len(table)), rows)), turned


def _tell_margins(clues: Clues, layout: Layout, columns: list[str], rows: list[str]) -> None:
    in_headers = layout.in_headers or "sites"
    for kind, names, side in (("column", columns, _OTHER[in_headers]), ("row", rows, in_headers)):
        if unused := [name for name in names if not clues.is_figure(name, side)]:
            clues.table.warn(f"took no distances from the {kind}{'s' * (len(unused) > 1)} {listed(unused)}.")


def _without_ids(clues: Clues, corner: str, rest: list[str], missing: Missing) -> Layout | None:
    table = with_header_as_row(clues.table) if missing.headers else clues.table
    columns = [corner, *rest] if missing.row_ids else rest
    down = None if missing.row_ids else labels_of(table.cells[corner])
    across = None if missing.headers else _across(columns)
    layouts = []
    for rows in SIDES:
        labels = {
            rows: down or _in_order(clues, rows, len(table), across),
            _OTHER[rows]: across or _in_order(clues, _OTHER[rows], len(columns), down),
        }
        if labels["demand"] and labels["sites"]:
            layouts.append(Layout(table, labels["demand"], labels["sites"], columns, _OTHER[rows]))
    places = ["column"] * missing.row_ids + ["row"] * missing.headers
    cause = f"its first {' and '.join(places)} {'hold' if len(places) > 1 else 'holds'} distances, not ids"
    layout = _directed(clues, layouts, None)
    if layout is None:
        if missing.headers or any(
            matcher.match(_across(columns)).fits for matcher in clues.matchers.values()
        ):
            sizes = " and ".join(
                f"{len(one.points):,} in {one.points.origin}" for one in clues.matchers.values()
            )
            raise table.error(
                f"{cause}, and its {len(table):,} rows of {len(columns):,} values do not fit the {sizes}. "
                "Add the ids."
            )
        return None
    orders = [
        f"the {clues.terms.called(side)} are "
        + (
            f"in the order of {clues.matchers[side].points.origin}"
            if side in clues.matchers
            else "numbered from 1"
        )
        if layout.labels(side).are_made_up
        else ""
        for side in SIDES
    ]
    outcome = " and ".join(filter(None, orders)) or "both sides have the same ids, in the same order"
    flag = clues.terms.flag("demand")
    table.warn(f"{cause}, so {outcome}. If they are ids after all, use {flag} {quoted(corner)}.")
    return layout


def _in_order(clues: Clues, side: Side, count: int, opposite: Labels | None) -> Labels | None:
    """Labels for a side that has none. A table between the same places has one order for both sides."""
    matcher = clues.matchers.get(side)
    if matcher and opposite and len(opposite.codes) == count == matcher.match(opposite).matched:
        return opposite if _OTHER[side] in clues.matchers or side == "demand" else None
    if matcher and len(matcher.points) != count:
        return None
    ids = matcher.points.ids if matcher else pd.Series(np.arange(1, count + 1))
    return labels_of(ids)._replace(are_made_up=True)


def _directed(clues: Clues, layouts: list[Layout], corner: str | None) -> Layout | None:
    """Of the two ways round, the one that the ids show, else the user, else the words, else the usual one."""
    table, named, terms = clues.table, clues.named, clues.terms
    fitting = [
        one for one in layouts if all(matcher.match(labels).fits for matcher, labels in clues.sides(one))
    ]
    if not fitting:
        return None
    by_column: Side | None = "demand" if named.demand else "sites" if named.site else None
    if by_column and clues.rows and by_column != clues.rows:
        raise table.error(
            f"{terms.key('rows')} is {terms.role_of(clues.rows)}, but {quoted(corner)} is named as the "
            f"column of the {terms.called(by_column)}. Leave out {terms.flag('rows')}."
        )
    by_words = terms.side_of_corner(corner) if corner else None
    if told := by_column or clues.rows:
        layout, *_ = best_of(fitting, clues.is_complete, lambda one: one.in_headers != told)
        if layout.in_headers == told:
            setting = terms.key("rows" if clues.rows else told)
            table.warn(f"going by the ids, {_direction(layout, terms)}, in spite of {setting}.")
        elif not by_column and by_words == layout.in_headers and len(fitting) > 1:
            table.warn(
                f"going by {terms.key('rows')}, {_direction(layout, terms)}, in spite of the corner "
                f"{quoted(corner)}."
            )
        return layout
    fitting, witness = best_of(fitting, clues.telling_matches, clues.is_complete), "the ids"
    if len(fitting) > 1:
        fitting = best_of(fitting, lambda one: _ids_called_so(one, terms))
    if len(fitting) > 1:
        fitting = best_of(
            fitting, lambda one: by_words == _OTHER[one.in_headers or "sites"], clues.shared_headers
        )
        witness = f"the corner {quoted(corner)}"
    if fitting[0].in_headers == "demand":
        cure = "" if witness == "the ids" else f" If not, use {terms.flag('rows')} {terms.role}."
        table.warn(f"going by {witness}, {_direction(fitting[0], terms)}.{cure}")
    return fitting[0]._replace(is_guess=len(fitting) > 1)


def _ids_called_so(layout: Layout, terms: Terms) -> int:
    called = {side: terms.side_of_labels(layout.labels(side).texts[:IDS_SHOWN].to_pylist()) for side in SIDES}
    # Beside sites called "Depot 1", a demand point may be called anything. "Zone 1" may well be a site.
    return (called["sites"] == "sites") + (called["demand"] == "demand" and called["sites"] != "demand")


def _direction(layout: Layout, terms: Terms) -> str:
    in_headers = layout.in_headers or "sites"
    return f"the rows are {terms.called(_OTHER[in_headers])} and the columns are {terms.called(in_headers)}"


def _mismatch(clues: Clues, down: Labels, across: Labels) -> InputError:
    side: Side = "sites" if clues.matchers["demand"].match(across).fits else "demand"
    found, lost = clues.matchers[_OTHER[side]].points, clues.matchers[side].points
    return clues.table.error(
        f"the headers match {found.origin}, but the first column, {quoted(down.header)}, does not match "
        f"{lost.origin}. It starts {listed(down.texts[:IDS_SHOWN].to_pylist())}, and the ids there start "
        f"{listed(lost.ids[:IDS_SHOWN])}. Name the column that it goes by with "
        f"--{clues.terms.role_of(side)}-id."
    )
