"""Find the matrix on a sheet that may hold other tables beside it, and whether it is long or wide."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import named_column, plain
from geoufl.inputs.fields.text import as_text, is_blank
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import Clues, Layout, Named, some_rows
from geoufl.inputs.matrix.long import find_long, has_long_headers
from geoufl.inputs.matrix.matching import labels_of
from geoufl.inputs.matrix.wide import find_wide
from geoufl.inputs.table import Table, unique_headers
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Flags


def find_layout(clues: Clues, unit: str | None) -> Layout:
    blocks = _blocks(clues)
    if len(blocks) == 1:
        return _layout(clues, unit)
    table, named = clues.table, list(filter(None, clues.named))
    holding = [block for block in blocks if set(map(plain, named)) <= set(map(plain, block))]
    exactly = [sum(name in block for name in named) for block in holding]
    layouts = {}
    for block, count in zip(holding, exactly, strict=True):
        if count == max(exactly):
            with suppress(InputError):
                layouts[block[0]] = _layout(_within(clues, block), unit)
    if len(layouts) > 1:
        raise table.error(
            f"there are tables side by side, which start at the columns {listed(layouts)}. Choose one by "
            f"naming its column of ids with {clues.terms.flag('demand')} or {clues.terms.flag('site')}."
        )
    if not layouts:
        if named and len(holding) == 1:
            return _layout(_within(clues, holding[0]), unit)
        layout = _layout(clues, unit)
        table.warn(f"read as one table, in spite of the empty column before {quoted(blocks[1][0])}.")
        return layout
    ((start, layout),) = layouts.items()
    table.warnings.extend(layout.table.warnings)
    if len(holding) > 1:
        table.warn(f"of the tables side by side, took the one that starts at the column {quoted(start)}.")
    return layout._replace(table=replace(layout.table, warnings=table.warnings))


def _blocks(clues: Clues) -> list[list[str]]:
    """The columns of each table. What follows an empty column is a table if it has ids of its own."""
    table, runs = clues.table, list[list[str]]([[]])
    for name in clues.columns:
        if words.NO_HEADER.fullmatch(name) and is_blank(as_text(table.cells[name])).all():
            runs.append([])
        elif name in table.after_gaps:
            runs.append([name])
        else:
            runs[-1].append(name)
    runs = list(filter(None, runs)) or [clues.columns]
    blocks = runs[:1]
    for run in runs[1:]:
        is_headed = words.names_ids(run[0]) and not words.names_values(run[0])
        # In a wide table, "Depot 3" carries on from "Depot 2".
        is_headed &= not any(character.isdigit() for character in words.unrepeated(run[0]))
        has_ids = is_headed or run[0] != words.unrepeated(run[0]) or not clues.is_numeric(run[0])
        if len(run) > 1 and len(blocks[-1]) > 1 and (has_ids or words.NO_HEADER.fullmatch(run[0])):
            blocks.append(run)
        else:
            blocks[-1] = blocks[-1] + run
    return blocks


def _within(clues: Clues, block: list[str]) -> Clues:
    """The clues to one of the tables, with its own headers, rows and warnings."""
    headers = [base if (base := words.unrepeated(name)) in clues.columns else name for name in block]
    cells = clues.table.cells[block].set_axis(unique_headers(headers), axis=1)
    table = replace(clues.table, cells=cells, after_gaps=(), warnings=[])
    table = some_rows(table, ~_are_blank(table, list(cells.columns)))
    if not len(table):
        raise table.error(f"there are no rows under {listed(block)}. Name other columns.")
    return replace(clues, table=table)


def _layout(clues: Clues, unit: str | None) -> Layout:
    named = (
        None if name is None else named_column(clues.table, clues.options, clues.terms.key(use), name)
        for use, name in zip(Named._fields, clues.named, strict=True)
    )
    clues.named = Named(*named)
    wide = None if has_long_headers(clues) else find_wide(clues)
    return _without_blank_rows(wide or find_long(clues, unit))


def _are_blank(table: Table, columns: list[str]) -> Flags:
    blank = np.ones(len(table), dtype=bool)
    for name in columns:
        rows = np.flatnonzero(blank)
        blank[rows] = is_blank(as_text(table.cells[name].iloc[rows]))
    return blank


def _without_blank_rows(layout: Layout) -> Layout:
    """A row with neither ids nor distances belongs to something else. One with only some is an error."""
    down = {side: layout.labels(side) for side in words.SIDES if side != layout.in_headers}
    blanks = [blank[labels.codes] for labels in down.values() if (blank := is_blank(labels.texts)).any()]
    if not blanks:
        return layout
    is_empty = np.all(blanks, axis=0) & (len(blanks) == len(down))
    is_empty &= _are_blank(layout.table, layout.value_columns)
    if (faulty := np.any(blanks, axis=0) & (~is_empty | is_empty.all())).any():
        raise layout.table.row_error(faulty, "an id is blank", "Fill it in, or remove the row.")
    kept = {
        side: labels_of(labels.texts.take(labels.codes[~is_empty]).to_pandas(), labels.header)
        for side, labels in down.items()
    }
    return layout._replace(
        table=some_rows(layout.table, ~is_empty),
        demand=kept.get("demand", layout.demand),
        sites=kept.get("sites", layout.sites),
    )
