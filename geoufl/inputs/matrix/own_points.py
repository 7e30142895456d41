"""Demand points or sites that the matrix supplies itself, with any figures that it gives for them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from geoufl.inputs.fields.amounts import read_figures
from geoufl.inputs.fields.columns import NUMBERS, looks_like_weight, named_column, plain
from geoufl.inputs.fields.numbers import parse_numbers, typed_column
from geoufl.inputs.fields.text import as_text, is_blank, spelled
from geoufl.inputs.fields.wanted import WantedNumbers, without_columns
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import Layout
from geoufl.inputs.matrix.matching import Labels
from geoufl.inputs.matrix.words import SIDES, Side, Terms
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import ReadOptions, Role
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Ints


def figure_columns(wanted: WantedNumbers) -> tuple[str, ...]:
    """The headers that these figures are looked for under."""
    return tuple(
        given or setting
        for setting, (given, _) in wanted.items()
        if isinstance(given, str) or (given is None and setting in NUMBERS)
    )


def own_points(
    layout: Layout, side: Side, options: ReadOptions, wanted: WantedNumbers, terms: Terms
) -> tuple[Points, Ints]:
    """The points, and each label's position among them."""
    labels, count = layout.labels(side), len(layout.labels(side).texts)
    role = terms.role_of(side)
    _warn_of_twins(layout.table, labels, terms.called(side))
    table = _by_label(layout, side, options, wanted, role)
    skips, headers = Skips(table, strict=options.strict), set(map(plain, table.cells))
    held = {
        name: figure
        for name, figure in wanted.items()
        if headers & set(map(plain, figure_columns({name: figure})))
    }
    numbers = without_columns(
        {name: figure for name, figure in wanted.items() if name not in held}, count, role
    )
    figures, columns = read_figures(table, options, held, skips)
    skipped, kept = skips.report(), skips.kept
    own = {name: typed_column(cells) if table.all_text else cells for name, cells in table.cells.items()}
    ids = labels.texts.filter(kept).to_pandas()
    points = Points(
        origin=table.origin,
        rows=np.arange(1, count + 1)[kept],
        ids=ids,
        names=ids,
        locations=np.full((len(ids), 2), np.nan),
        numbers={name: (numbers | figures)[name][kept] for name in wanted},
        own_columns=pd.DataFrame(own, index=range(count))[kept].reset_index(drop=True),
        columns=columns,
        skipped=skipped,
        warnings=(),
        why_unlocated=f"no {role} {'are' if role == 'sites' else 'is'} given beside the matrix.",
    )
    return points, np.where(kept, np.cumsum(kept) - 1, -1)


def _by_label(layout: Layout, side: Side, options: ReadOptions, wanted: WantedNumbers, role: Role) -> Table:
    """A row for each label, with the columns that are or could be its figures."""
    labels = layout.labels(side)
    source = layout.margins if side == layout.in_headers else layout.table
    if source is None:
        return replace(layout.table, cells=pd.DataFrame(), rows=np.zeros(len(labels.texts), np.int64))
    taken = {*layout.value_columns, *(layout.labels(each).header for each in SIDES)}
    free = [name for name in source.cells if name not in taken]
    sought = set(map(plain, figure_columns(wanted)))
    named = {
        named_column(source, options, setting, given): setting
        for setting, (given, _) in wanted.items()
        if isinstance(given, str) and plain(given) in map(plain, free)
    }
    columns = {}
    for name in free:
        is_likely = looks_like_weight(name) if role == "demand" else words.names_margin(name)
        if not (is_likely or plain(name) in sought):
            continue
        cells = source.cells[name]
        firsts, differing = _agreed(cells, labels, options)
        if differing is None:
            columns[name] = cells.iloc[firsts].reset_index(drop=True)
            continue
        first, label = firsts[labels.codes[differing]], labels.texts[labels.codes[differing]].as_py()
        cause = (
            f"{quoted(name)} is {quoted(spelled(cells.iloc[differing]))} for {quoted(label)}, but "
            f"{quoted(spelled(cells.iloc[first]))} in row {source.rows[first]}"
        )
        if name in named:
            cure = f"Give each id one value, or give them in a file of their own with --{role}."
            raise source.row_error(np.arange(len(source)) == differing, cause, cure)
        if plain(name) in sought or (role == "demand" and is_likely and wanted["weight"][0] is None):
            source.warn(f"{cause}, so that column is not used.")
    return replace(source, cells=pd.DataFrame(columns), rows=source.rows[_firsts(labels, slice(None))])


def _firsts(labels: Labels, among: Ints | slice) -> Ints:
    """Each label's first row among these; -1 if it has none."""
    firsts, rows = np.full(len(labels.texts), -1), np.arange(len(labels.codes))[among][::-1]
    firsts[labels.codes[rows]] = rows
    return firsts


def _agreed(cells: pd.Series, labels: Labels, options: ReadOptions) -> tuple[Ints, int | None]:
    """Each label's first filled row, and the first row that says otherwise. A blank repeats what was said."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    values = parse_numbers(pd.Series(distinct), options.decimal or "point").values[codes]
    filled = np.flatnonzero(~is_blank(as_text(pd.Series(distinct)))[codes])
    firsts = _firsts(labels, filled)
    theirs = firsts[labels.codes[filled]]
    differing = filled[(codes[filled] != codes[theirs]) & (values[filled] != values[theirs])]
    firsts = np.where(firsts < 0, _firsts(labels, slice(None)), firsts)
    return firsts, int(differing[0]) if len(differing) else None


def _warn_of_twins(table: Table, labels: Labels, called: str) -> None:
    alike = pc.utf8_lower(pc.utf8_trim_whitespace(labels.texts))
    if alike.equals(labels.texts) or len(alike.unique()) == len(alike):
        return
    twin = int(alike.to_pandas().duplicated().argmax())
    one, other = (quoted(labels.texts[at].as_py()) for at in (pc.index(alike, alike[twin]).as_py(), twin))
    table.warn(
        f"{one} and {other} differ only in case or spaces, but were taken for two "
        f"{called}. If they are one, spell them alike."
    )
