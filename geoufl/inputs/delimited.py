"""Read CSV and its kin. Every cell stays text, so that 00501 and a town called NA survive."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from geoufl.errors import InputError
from geoufl.inputs.reading import Reading
from geoufl.inputs.table import Table, unique_headers
from geoufl.inputs.text import is_blank

_DELIMITERS = (",", ";", "\t", "|")
_FIRST_LINE = re.compile(rb"[\r\n]*([^\r\n]*)")


def read_delimited(path: Path, reading: Reading) -> Table:
    """Rows are numbered as a spreadsheet shows them: the header is row 1, and empty rows count."""
    content = _as_utf8(path.read_bytes(), path.name, reading)
    first_line = _FIRST_LINE.match(content)
    assert first_line is not None
    unquoted = re.sub(r'"[^"]*"', "", first_line[1].decode())
    delimiter = max(_DELIMITERS, key=unquoted.count)
    grid = _parse_regular(content, delimiter, width=unquoted.count(delimiter) + 1)
    if grid is None:
        grid = _parse_irregular(content, delimiter, path.name)

    filled = np.zeros(grid.num_rows, dtype=bool)
    for column in grid.columns:
        if not filled.all():
            filled |= ~is_blank(column)
    rows = np.flatnonzero(filled).astype(np.int64) + 1
    if not len(rows):
        return Table(path.name, pd.DataFrame(), rows)
    if not filled.all():
        grid = grid.filter(filled)
    body = grid.slice(1).rename_columns(unique_headers(column[0].as_py() for column in grid.columns))
    cells = body.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
    return Table(path.name, cells, rows[1:], all_text=True)


def _as_utf8(content: bytes, origin: str, reading: Reading) -> bytes:
    marked_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = reading.encoding or ("utf-16" if marked_utf16 else "utf-8")
    cure = f"Name its encoding with {reading.flag('encoding')}, such as cp1252 (Excel in the West) or gbk."
    if encoding != "utf-8" or not content.isascii():
        try:
            content = content.decode(encoding).removeprefix("\ufeff").encode()
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{origin}, line {line}: the text is not {encoding}. {cure}") from None
    if b"\0" in content:
        raise InputError(f"{origin}: this is not {encoding} text. Save it as CSV, if it is not. {cure}")
    return content


def _parse_regular(content: bytes, delimiter: str, width: int) -> pa.Table | None:
    """The fast way, for a file in which every line is one full row. None for any other file."""
    names = [str(number) for number in range(width)]
    try:
        grid = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets a quote that is never closed swallow the rows after it, and says nothing.
    if b'"' in content:
        line_end = b"\n" if b"\n" in content else b"\r"
        if grid.num_rows != content.count(line_end) + (not content.endswith(line_end)):
            return None
    return grid


def _parse_irregular(content: bytes, delimiter: str, origin: str) -> pa.Table:
    """The strict, slower way: short rows are filled out, and line breaks may stand within quotes."""
    records: list[list[str]] = []
    try:
        records.extend(
            csv.reader(io.StringIO(content.decode(), newline=""), delimiter=delimiter, strict=True)
        )
    except csv.Error as error:
        raise InputError(
            f"{origin}, row {len(records) + 1}: a quote is not closed where its cell ends ({error}). "
            'Close it, and write a quote within a cell as "".'
        ) from None
    lengths = np.fromiter(map(len, records), dtype=np.int64, count=len(records))
    if not lengths.any():
        return pa.table({})
    width = int(lengths[lengths > 0][0])
    lists = pa.array(records, pa.large_list(pa.large_string()))
    cells, starts = lists.flatten(), np.cumsum(lengths) - lengths
    row_of_cell = np.repeat(np.arange(len(records)), lengths)
    surplus = (np.arange(len(cells)) - starts[row_of_cell] >= width) & ~is_blank(cells)
    if surplus.any():
        row = row_of_cell[surplus.argmax()]
        raise InputError(
            f"{origin}, row {row + 1}: there are {lengths[row]} cells under {width} headers. Make the "
            f"headers the first row, and put quotes around any cell that holds {delimiter!r}."
        )
    columns = [cells.take(pa.array(starts + at, mask=lengths <= at)).fill_null("") for at in range(width)]
    return pa.table(columns, names=[str(number) for number in range(width)])
