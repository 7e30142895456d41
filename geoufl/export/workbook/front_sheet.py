"""The layout of a Summary sheet, from the top down, one page wide."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from geoufl.export.workbook.book import GREY, HEADING, INK, PALE, Book, line_count

_WIDTHS = (46, 18, 18, 18, 14)
_LAST = len(_WIDTHS) - 1
_PIXELS = sum(7 * width + 5 for width in _WIDTHS)
# In points.
_TALLEST_ROW = 409
# What an A4 page holds within its margins, once the sheet is fitted to its width.
_PAGE = 880
_RULE = "#d5dbe3"
_AXIS_FONT = {"size": 9, "color": GREY}
TODAY_COLOUR, PLAN_COLOUR = "#aab4c0", "#0072b2"


class Number(NamedTuple):
    value: float | None
    shown: str
    """Its number format."""


Cell = str | Number


class FrontSheet:
    def __init__(self, book: Book, title: str) -> None:
        self._book, self._sheet, self.next_row = book, book.front, 0
        self._height = 0.0
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 0)
        self._sheet.ignore_errors({"number_stored_as_text": "A:E"})
        for place, width in enumerate(_WIDTHS):
            self._sheet.set_column(place, place, width)
        self.say([title], size=20, bold=True, font_color=INK)

    def say(self, sentences: Iterable[str], size: int = 11, **look: Any) -> None:
        style = self._book.style(text_wrap=True, valign="vcenter", font_size=size, num_format="@", **look)
        for sentence in sentences:
            self._sheet.merge_range(self.next_row, 0, self.next_row, _LAST, "", style)
            self._book.write_text(self._sheet, self.next_row, 0, sentence, style)
            self._end_row(line_count(sentence, sum(_WIDTHS) * 11 // size) * size * 1.35 + 4)

    def answer(self, headline: str, sentences: Sequence[str]) -> None:
        self.say([headline], size=14, bold=True, font_color=INK, bg_color=PALE, indent=1)
        self.say(sentences, bg_color=PALE, indent=1)
        self.say(self._book.omissions, bold=True, font_color="#a33a00")

    def heading(self, heading: str) -> None:
        self._end_row(10)
        self.say([heading], size=13, bold=True, font_color=INK, bottom=1, bottom_color=INK)

    def has_room(self, height: float) -> bool:
        """Whether so many more points fit on the first page."""
        return self._height + height <= _PAGE

    def new_page(self) -> None:
        self._sheet.set_h_pagebreaks([self.next_row])

    def section(self, heading: str, sentences: Sequence[str]) -> None:
        if sentences:
            self.heading(heading)
            self.say(sentences)

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]], bold_rows: int = 0) -> int:
        """Returns the position of its first row below the headings."""
        self._cells(headings, HEADING)
        first = self.next_row
        for place, row in enumerate(rows):
            look = {"bottom": 1, "bottom_color": _RULE, "valign": "vcenter", "bold": place < bold_rows}
            self._cells(row, look)
        return first

    def cells(self, column: int, first: int, count: int) -> list[Any]:
        """A range, as a chart names it."""
        return [self._sheet.name, first, column, first + count - 1, column]

    def chart(
        self,
        kind: str,
        series: Sequence[dict[str, Any]],
        categories: dict[str, Any],
        values: dict[str, Any],
        about: str,
        height: int = 230,
    ) -> None:
        """It stands in one tall row, which no page break can cut."""
        chart = self._book.chart(type=kind)
        for each in series:
            chart.add_series(each)
        grid = {"visible": True, "line": {"color": _RULE}}
        categories = {"num_font": _AXIS_FONT, "line": {"color": _RULE}} | categories
        values = {"num_font": _AXIS_FONT, "line": {"none": True}, "major_gridlines": grid} | values
        chart.set_x_axis(values if kind == "bar" else categories)
        chart.set_y_axis(categories if kind == "bar" else values)
        chart.set_title({"none": True})
        chart.set_legend({"position": "top"} if len(series) > 1 else {"none": True})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size({"width": _PIXELS - 4, "height": height * 4 // 3 - 8})
        self._sheet.insert_chart(self.next_row, 0, chart, {"y_offset": 4, "description": about})
        self._end_row(height)

    def end(self, warnings: Sequence[str], credits: Sequence[str]) -> None:
        self.section("Warnings", warnings)
        self.section("The other sheets", [f"{name}: {about}" for name, about in self._book.contents])
        self.section("Credits", credits)
        self._sheet.print_area(0, 0, self.next_row - 1, _LAST)

    def _cells(self, cells: Sequence[Cell], look: dict[str, Any]) -> None:
        lines = 1
        for place, width in enumerate(_WIDTHS):
            cell = cells[place] if place < len(cells) else ""
            side = look | {"align": "right" if place else "left"}
            if isinstance(cell, str) and cell:
                style = self._book.style(**side | {"text_wrap": True, "num_format": "@"})
                self._book.write_text(self._sheet, self.next_row, place, cell, style)
                lines = max(lines, line_count(cell, width))
            elif isinstance(cell, Number) and cell.value is not None and math.isfinite(cell.value):
                style = self._book.style(**side, num_format=cell.shown, shrink=True)
                self._sheet.write_number(self.next_row, place, cell.value, style)
            else:
                self._sheet.write_blank(self.next_row, place, None, self._book.style(**side))
        self._end_row(15 * lines + 3)

    def _end_row(self, height: float) -> None:
        self._sheet.set_row(self.next_row, min(height, _TALLEST_ROW))
        self._height += min(height, _TALLEST_ROW)
        self.next_row += 1
