"""Read a sheet of an Excel or OpenDocument workbook. A cell typed as a number stays one."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from geoufl.errors import InputError
from geoufl.inputs import size_limits
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.fields.text import spelled
from geoufl.inputs.layers import OpenChoiceError
from geoufl.inputs.location.locations import has_locations
from geoufl.inputs.location.place_columns import has_places
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.inputs.tabular.delimited import OLD_EXCEL, ZIP, read_delimited
from geoufl.inputs.tabular.find_table import find_table
from geoufl.inputs.tabular.hidden_rows import hidden_rows
from geoufl.inputs.tabular.sheet_sizes import check_workbook
from geoufl.messages.quoting import listed, quoted, suggestion
from geoufl.messages.wording import counted
from geoufl.settings.source_values import KEPT_PLACES, PLACES

_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    ValueError,
    RuntimeError,
)


def read_workbook(path: Path, options: ReadOptions) -> Table:
    """The sheet that `layer` names, or the only one that fits. Rows have the sheet's own numbers."""
    with path.open("rb") as stream:
        start = stream.read(200)
        if not start.startswith((ZIP, OLD_EXCEL)):
            if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
                raise InputError(f"{path.name}: this is a web page or XML. Open it, and save it as .xlsx.")
            # Many a system's "Excel export" is text with tabs.
            return read_delimited(path, options)
        stream.seek(0)
        with _damage_explained(path):
            if start.startswith(ZIP):
                check_workbook(path)
            book = CalamineWorkbook.from_filelike(stream)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.layer is not None:
        return _read_chosen(book, _named([sheet.name for sheet in sheets], path, options), path, options)
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(visible) == 1:
        return _read_chosen(book, visible[0], path, options)
    lenient = replace(options, strict=False)
    tables = {name: table for name in visible if len(table := _read_sheet(book, name, path, lenient))}
    fitting = [name for name, table in tables.items() if _fits(table, options)]
    if options.needs_locations and not options.is_lookup:
        fitting = _by_places(tables, fitting, options)
    fitting = fitting or list(tables)
    if not fitting:
        return Table(path.name, pd.DataFrame(), np.zeros(0, dtype=np.int64))
    if len(fitting) > 1:
        raise OpenChoiceError(
            f"{path.name}: more than one sheet could be meant: {listed(fitting)}. "
            f"Choose one with {options.flag('layer')}."
        ).among(fitting)
    table = _read_chosen(book, fitting[0], path, options, None if options.strict else tables[fitting[0]])
    if len(tables) > 1:
        table.warn(f"took the sheet {quoted(fitting[0])}. For another, use {options.flag('layer')}.")
    return table


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in the reader is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path.name}: the workbook is damaged or has a password ({quoted(error)}). "
            "Open it, and save it again as .xlsx without a password."
        ) from None


def _named(names: list[str], path: Path, options: ReadOptions) -> str:
    wanted = str(options.layer)
    alike = [wanted] if wanted in names else [name for name in names if plain(name) == plain(wanted)]
    if len(alike) != 1:
        raise InputError(
            f"{path.name}: there is no sheet {quoted(wanted)} for {options.flag('layer')}."
            f"{suggestion(wanted, names)} The sheets are: {listed(names)}."
        )
    return alike[0]


def _by_places(tables: dict[str, Table], fitting: list[str], options: ReadOptions) -> list[str]:
    """For the gazetteer, the sheets with postcodes or towns alone. Unasked, it yields to coordinates."""
    lookup = options.lookup
    if (lookup is None and fitting) or (isinstance(lookup, Path) and not lookup.name.endswith(KEPT_PLACES)):
        return fitting
    plainly, looked_up = replace(options, lookup=None), replace(options, lookup=PLACES)
    fitting = [name for name, table in tables.items() if _fits(table, looked_up)]
    located = [name for name in fitting if has_locations(tables[name], plainly)]
    placed = [name for name in fitting if name not in located and has_places(tables[name], plainly)]
    return placed or located or ([] if lookup is None else fitting)


def _fits(table: Table, options: ReadOptions) -> bool:
    """Whether the sheet has every column that a setting names, and columns that say where its rows are."""
    headers = {plain(header) for header in table.cells.columns}
    named = set(options.columns)
    if options.lookup is not None:  # Then x and y are the lookup's columns.
        named = named - {options.x, options.y} | set(filter(None, [options.lookup_key]))
    if not set(map(plain, named)) <= headers:
        return False
    return has_locations(table, options) if options.needs_locations else len(table.cells.columns) > 1


def _read_chosen(
    book: CalamineWorkbook, name: str, path: Path, options: ReadOptions, table: Table | None = None
) -> Table:
    """`table` is the sheet, if it has been read already."""
    table = _read_sheet(book, name, path, options) if table is None else table
    with _damage_explained(path):
        runs = np.ravel(hidden_rows(path, name))
    hidden = table.rows[np.searchsorted(runs, table.rows, side="right") % 2 == 1]
    if len(hidden) and not options.is_lookup:
        table.warn(
            f"{counted(len(hidden), 'hidden row')}, first {hidden[0]}, will be used like the others. "
            "To leave out what a filter hides, copy the visible rows to a new sheet."
        )
    return table


def _read_sheet(book: CalamineWorkbook, name: str, path: Path, options: ReadOptions) -> Table:
    with _damage_explained(path):
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            size_limits.check_grid(path.name, sheet.end[0] + 1, sheet.end[1] + 1, sheet.height * sheet.width)
        columns = list(zip(*sheet.to_python(skip_empty_area=False), strict=True))
    table, places = find_table([_as_text(column) for column in columns], path.name, options)
    for header, at in zip(table.cells.columns, places, strict=True):
        cells = np.array(columns[at], dtype=object)[table.rows - 1]
        kinds = set(map(type, cells[cells != ""]))
        if kinds & {int, float}:
            # As text, the number 1.234 could not be told from 1234 with a German thousands mark.
            cells[cells == ""] = None
            table.cells[header] = pd.Series(cells, dtype=np.float64 if kinds <= {int, float} else object)
    return table


def _as_text(cells: Sequence[Any]) -> pa.Array:
    words = [cell.isoformat() if isinstance(cell, datetime.date) else spelled(cell) for cell in cells]
    return pa.array(words, pa.large_string())
