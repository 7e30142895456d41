"""A workbook of a Summary and tables.

XlsxWriter makes all but the tables' rows, for which it would call Python once a cell and hold them all. They
are streamed into the sheets that it made.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from geoufl.export.cells import TEXT, batches, plain_column
from geoufl.export.workbook.number_formats import Kind, number_format
from geoufl.export.workbook.sheet_rows import cell_text, write_rows
from geoufl.messages.progress import Progress

INK, GREY, PALE = "#1f3a5f", "#5f6b7a", "#eaf0f7"
HEADING = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True, "valign": "vcenter"}
_OF_A_COLUMN = {"valign": "top", "right": 1, "right_color": "white"}
# Excel's limits, less the row of headings.
MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384
# Excel keeps 15 digits, so a longer whole number, such as a barcode, goes in as text.
_LARGEST_EXACT = 10**15 - 1
_CELLS_IN_A_BATCH = 100_000
_NARROWEST, _WIDEST = 11, 60
# Of what was written, not of when: the same plan gives the same bytes.
_CREATED = datetime(2000, 1, 1)
_A4 = 9


class Column(NamedTuple):
    heading: str
    values: pd.Series
    kind: Kind = "plain"


class _Table(NamedTuple):
    name: str
    columns: list[pa.Array]
    styles: list[Any]


class Book:
    def __init__(self, summary: Mapping[str, Any]) -> None:
        """`summary` gives the units."""
        self.summary = summary
        self.contents: list[tuple[str, str]] = []
        """Each table's name, and what it holds."""
        self.omissions: list[str] = []
        self._made = BytesIO()
        self._book = xlsxwriter.Workbook(self._made, {"in_memory": True})
        self._book.set_properties({"created": _CREATED, "comments": "Made by geoufl"})
        self._styles: dict[str, Any] = {}
        self._tables: dict[str, _Table] = {}
        self.front = self._sheet("Summary")

    def style(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._styles:
            self._styles[key] = self._book.add_format(properties)
        return self._styles[key]

    def chart(self, **options: str) -> Any:
        return self._book.add_chart(options)

    def write_text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        text = cell_text(text)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)

    def add_table(
        self, name: str, about: str, columns: Sequence[Column], whole: str, frozen: int = 1
    ) -> None:
        """`whole` says where to find what a sheet has no room for."""
        for count, most, things in (
            (len(columns[0].values), MOST_ROWS, "rows"),
            (len(columns), _MOST_COLUMNS, "columns"),
        ):
            if count > most:
                self.omissions.append(
                    f"The sheet {name} has only the first {most:,} of {count:,} {things}, as Excel holds no "
                    f"more. {whole}"
                )
        sheet, table = self._sheet(name), _Table(name, [], [])
        lines = 1
        for place, (heading, series, kind) in enumerate(columns[:_MOST_COLUMNS]):
            values = _as_cells(series.iloc[:MOST_ROWS])
            shown, width = self._look(values, kind)
            longest_word = max(map(len, heading.split()), default=0)
            width = min(max(width + 2, longest_word + 4, len(heading) // 2 + 5, _NARROWEST), _WIDEST)
            lines = max(lines, min(line_count(heading, width - 1), 4))
            side = {"align": "left", "indent": 1} if values.type == TEXT else {"align": "right"}
            table.columns.append(values)
            table.styles.append(self.style(num_format=shown, **side))
            sheet.set_column(place, place, width, table.styles[-1])
            self.write_text(sheet, 0, place, heading, self.style(**HEADING | side | _OF_A_COLUMN))
        last = len(table.columns[0]), len(table.columns) - 1
        sheet.set_row(0, 15 * (lines + 1))  # The last line is for the filters' buttons.
        sheet.freeze_panes(1, frozen)
        sheet.autofilter(0, 0, *last)
        sheet.ignore_errors({"number_stored_as_text": f"A1:{xl_rowcol_to_cell(*last)}"})
        sheet.set_landscape()
        sheet.repeat_rows(0)
        sheet.repeat_columns(0, frozen - 1)
        sheet.set_print_scale(70)
        self.contents.append((name, about))
        self._tables[f"xl/worksheets/sheet{len(self.contents) + 1}.xml"] = table

    def save(self, path: Path, progress: Progress) -> None:
        self._book.close()
        # The lightest compression, as most of the time goes on it.
        with ZipFile(self._made) as made, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as saved:
            for member in made.namelist():
                table = self._tables.get(member)
                with saved.open(member, "w", force_zip64=table is not None and _is_huge(table)) as stream:
                    if table is None:
                        stream.write(made.read(member))
                    else:
                        _fill(stream, made.read(member), table, progress, path.name)

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_paper(_A4)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.set_footer("&L&A&R&P / &N")
        return sheet

    def _look(self, values: pa.Array, kind: Kind) -> tuple[str, int]:
        """The number format, and the characters that the widest cell needs."""
        if values.type == TEXT:
            return "@", round(1.1 * (pc.max(pc.utf8_length(values)).as_py() or 0))
        numbers = values.to_numpy(zero_copy_only=False)
        shown = number_format(kind, numbers, self.summary if kind == "money" else {})
        largest = pc.max(pc.abs(values)).as_py() or 0
        return shown, len(f"-{largest:,.0f}") + len(shown.replace("#,##0", ""))


def line_count(text: str, width: int) -> int:
    """Excel fits no row to merged cells or to a heading whose height is set."""
    return sum(len(textwrap.wrap(line, width)) or 1 for line in text[: 40 * width].split("\n"))


def _as_cells(column: pd.Series) -> pa.Array:
    values = plain_column(column)
    if values.type == pa.bool_():
        return pc.if_else(values, "yes", "no").cast(TEXT)
    if values.type == pa.int64():
        ends = pc.min_max(values).as_py().values()
        return values.cast(TEXT) if any(abs(end or 0) > _LARGEST_EXACT for end in ends) else values
    return values


def _is_huge(table: _Table) -> bool:
    """Whether its XML could pass 2 GB. Not every reader takes the form of ZIP that is then needed."""
    return sum(5 * values.nbytes + 100 * len(values) for values in table.columns) > 2**31


def _fill(stream: IO[bytes], sheet: bytes, table: _Table, progress: Progress, file: str) -> None:
    count, styles = len(table.columns[0]), [style.xf_index for style in table.styles]
    start, mark, end = sheet.partition(b"</sheetData>")
    extent = f'<dimension ref="A1:{xl_rowcol_to_cell(count, len(styles) - 1)}"/>'
    stream.write(re.sub(rb"<dimension [^>]*>", extent.encode(), start, count=1))
    for rows in batches(count, _CELLS_IN_A_BATCH // len(styles), progress, f"{table.name} in {file}"):
        write_rows(stream, rows.start + 2, [values[rows] for values in table.columns], styles)
    stream.write(mark + end)
