"""A matrix that is given as the demand or the sites too, for the figures and locations in it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.fields.text import spelled
from geoufl.inputs.matrix.finding import find_layout
from geoufl.inputs.matrix.layout import Clues, Layout
from geoufl.inputs.matrix.matching import Matcher
from geoufl.inputs.matrix.words import Side
from geoufl.inputs.points import Points
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Ints


def is_copy(points: Points, table: Table) -> bool:
    headers = {*points.own_columns, *points.columns.values(), "level_0"}
    has_rows = len(points) + len(points.skipped) == len(table) + len(table.footer)
    return has_rows and headers.issuperset(table.cells.columns)


def with_copies(clues: Clues, copies: list[Side], unit: str | None) -> tuple[Layout, dict[Side, Matcher]]:
    """The layout, and the inputs with one point for each id."""
    matchers, figures, named = dict(clues.matchers), dict(clues.figures), clues.named
    for side in copies:
        columns = matchers[side].points.columns
        figures[side] = tuple(column for use, column in columns.items() if use not in ("id", "name"))
    chosen = {side: matchers[side].chosen for side in copies}
    if chosen.get("demand") != chosen.get("sites"):
        named = named._replace(
            demand=named.demand or chosen.get("demand"), site=named.site or chosen.get("sites")
        )
    # Every column of a copy matches it, which tells nothing. But a wide table's ids may tell its direction.
    others = {side: matcher for side, matcher in matchers.items() if side not in copies}
    trial = replace(clues.table, warnings=[])
    layout = find_layout(replace(clues, table=trial, matchers=others, named=named, figures=figures), unit)
    if layout.in_headers:
        return find_layout(replace(clues, figures=figures), unit), matchers
    clues.table.warnings.extend(trial.warnings)
    layout = layout._replace(table=replace(layout.table, warnings=clues.table.warnings))
    return layout, matchers | {side: _one_for_each(matchers[side], layout) for side in copies}


def _one_for_each(matcher: Matcher, layout: Layout) -> Matcher:
    """A long table repeats a point for each of its pairs, which must not multiply its weight."""
    points, labels = matcher.points, layout.labels(matcher.side)
    key = Matcher(points, matcher.side, labels.header, matcher.terms).match(labels).key
    if key.codes is None:
        return matcher
    firsts = np.unique(key.codes, return_index=True)[1]
    theirs = firsts[key.codes]
    for setting, values in points.numbers.items():
        for row in np.flatnonzero(
            (values != values[theirs]) & pd.notna([values, values[theirs]]).any(axis=0)
        )[:1]:
            one, other = (quoted(spelled(values.item(at))) for at in (row, theirs[row]))
            raise InputError(
                f"{points.where(row)}: {quoted(points.columns[setting])} is {one} for "
                f"{quoted(key.texts[key.codes[row]].as_py())}, but {other} in row "
                f"{points.rows[theirs[row]]}. Give each id one value."
            )
    steady = [name for name, cells in points.own_columns.items() if _is_steady(cells, theirs)]
    ids, has_names = key.texts.to_pandas(), _is_steady(points.names, theirs)
    points = points.take(firsts)
    columns = {use: name for use, name in points.columns.items() if use != "name" or has_names}
    points = replace(
        points,
        ids=ids,
        names=points.names if "name" in columns else ids,
        own_columns=points.own_columns[[name for name in steady if name != key.column]],
        columns=columns | {"id": str(key.column)},
        # The reader spoke of these repeats as a fault.
        warnings=tuple(warning for warning in points.warnings if quoted(key.column) not in warning),
    )
    return Matcher(points, matcher.side, key.column, matcher.terms)


def _is_steady(cells: pd.Series, theirs: Ints) -> bool:
    return cells.equals(cells.take(theirs).reset_index(drop=True))
