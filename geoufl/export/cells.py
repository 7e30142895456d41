"""Columns of any type as the four that every format holds: flags, integers, finite floats and text."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import time, timedelta, timezone
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.messages.progress import SILENT, Progress, Tally

# Large enough to hide the cost of each call into Arrow, small enough to keep memory flat.
_BATCH_ROWS = 32_768
# A route may have thousands of vertices, so lines are put together fewer at a time than plain rows.
LINES_IN_A_BATCH = 4096
# Arrow's plain strings hold 2 GB an array, which a batch of long cells could pass.
TEXT = pa.large_string()


def plain_table(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: plain_column(frame[name]) for name in frame.columns})


def plain_column(column: pd.Series) -> pa.Array:
    """Numbers and flags as they are, all else as text. A missing value becomes null."""
    try:
        values = pa.array(column, from_pandas=True)
    except (pa.ArrowException, ValueError, TypeError, OverflowError):
        return _spelled_out(column)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind = values.type
    if pa.types.is_boolean(kind):
        return values
    if pa.types.is_integer(kind):
        fits = (pc.max(values).as_py() or 0) <= np.iinfo(np.int64).max
        return values.cast(pa.int64() if fits else TEXT)
    if pa.types.is_floating(kind):
        values = values.cast(pa.float64())
        values = pc.if_else(pc.is_nan(values), None, values)
        # JSON has no infinity, and a spreadsheet takes -inf for a formula.
        return values.cast(TEXT) if pc.any(pc.is_inf(values)).as_py() else values
    if kind in (pa.string(), TEXT, pa.null(), pa.date32()):
        return values.cast(TEXT)
    if pa.types.is_timestamp(kind):
        with suppress(pa.ArrowException, ValueError):  # A time zone that Arrow does not know.
            return _moments(values)
    return _spelled_out(column)


def _moments(values: pa.Array) -> pa.Array:
    """Dates with times, as `isoformat` has them: a fraction of a second only where there is one."""
    moments = pd.DatetimeIndex(values.to_pandas())
    clock = moments.tz_localize(None)
    text = pc.replace_substring(pa.array(clock).cast(TEXT), " ", "T")
    if clock.unit != "s":
        text = joined(text, "000") if clock.unit == "ms" else text
        text = pc.replace_substring_regex(text, r"\.0+$|(\.\d{6})000$", r"\1")
    if moments.tz is None:
        return text
    kinds, offsets = pd.factorize(clock - moments.tz_convert(None))
    zones = pa.array([_zone(offset.to_pytimedelta()) for offset in offsets], TEXT)
    return joined(text, zones.take(pa.array(kinds, mask=kinds < 0)))


def _zone(offset: timedelta) -> str:
    return time(tzinfo=timezone(offset)).isoformat().removeprefix("00:00:00")


def _spelled_out(column: pd.Series) -> pa.Array:
    """The slow way, cell by cell, for types that Arrow cannot put into words."""
    cells = column.to_numpy(dtype=object)
    texts = [None if gone else _text_of(cell) for cell, gone in zip(cells, column.isna(), strict=True)]
    return pa.array(texts, TEXT)


def _text_of(cell: Any) -> str:
    if isinstance(cell, bytes | bytearray):
        return cell.hex()
    if isinstance(cell, list | tuple | dict | np.ndarray):
        try:
            text = json.dumps(cell, ensure_ascii=False, default=_json_stand_in)
        except (TypeError, ValueError):
            text = str(cell)
    else:
        text = cell.isoformat() if hasattr(cell, "isoformat") else str(cell)
    return text.encode(errors="backslashreplace").decode()


def _json_stand_in(item: Any) -> Any:
    return item.tolist() if isinstance(item, np.ndarray | np.generic) else _text_of(item)


def batches(
    row_count: int, most_rows: int | None = None, progress: Progress = SILENT, name: str = ""
) -> Iterator[slice]:
    """`progress` hears how many rows of the file of that name are written."""
    size, tally = most_rows or _BATCH_ROWS, Tally(progress, f"Writing {name}", row_count, "rows")
    for start in range(0, row_count, size):
        yield slice(start, start + size)
        tally.add(min(size, row_count - start))


def joined(*parts: str | pa.Array) -> pa.Array:
    """Text put together row by row; null where any part is."""
    typed = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*typed)


def write_texts(stream: IO[bytes], texts: pa.Array, *, skip: int = 0) -> None:
    """Write the texts end to end, straight from Arrow's buffer, without their first `skip` bytes."""
    if len(texts):
        _, offsets, content = texts.buffers()
        ends = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
        stream.write(memoryview(content)[ends[0] + skip : ends[-1]])
