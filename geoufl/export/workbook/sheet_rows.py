"""A sheet's rows as XML, put together column by column. No cell that is written here can be a formula."""

import re
from collections.abc import Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from geoufl.export.cells import TEXT, joined, write_texts

# In UTF-16 units, of which a character takes one or two.
_LONGEST_CELL = 32_767
_NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
# Excel would read _x0041_ as A.
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}


def cell_text(text: str) -> str:
    """What a cell can hold of it: control characters are spelled out, and an ellipsis marks a cut."""
    text = text.encode(errors="backslashreplace").decode()
    text = re.sub(_NOT_IN_XML, lambda found: ascii(found[0])[1:-1], text)
    if len(units := text.encode("utf-16-le")) <= 2 * _LONGEST_CELL:
        return text
    return units[: 2 * (_LONGEST_CELL - 1)].decode("utf-16-le", errors="ignore") + "…"


def write_rows(stream: IO[bytes], first_row: int, columns: Sequence[pa.Array], styles: Sequence[int]) -> None:
    """Of plain columns. A missing value has no cell."""
    rows = pa.array(np.arange(len(columns[0])) + first_row).cast(TEXT)
    cells = []
    for place, (values, style) in enumerate(zip(columns, styles, strict=True)):
        if values.type == TEXT:
            body = ' t="inlineStr"><is><t xml:space="preserve">', _escaped(values), "</t></is></c>"
        else:
            body = "><v>", values.cast(TEXT), "</v></c>"
        cells.append(joined(f'<c r="{xl_col_to_name(place)}', rows, f'" s="{style}"', *body).fill_null(""))
    write_texts(stream, joined('<row r="', rows, '">', *cells, "</row>"))


def _escaped(texts: pa.Array) -> pa.Array:
    is_long = pc.greater(pc.binary_length(texts), _LONGEST_CELL // 4)  # Spelled out, a byte takes four.
    is_odd = pc.or_(is_long, pc.match_substring_regex(texts, f"{_NOT_IN_XML}|_x")).fill_null(False)
    if is_odd.true_count:
        mended = [
            _LIKE_AN_ESCAPE.sub("_x005F_", cell_text(text)) for text in texts.filter(is_odd).to_pylist()
        ]
        texts = pc.replace_with_mask(texts, is_odd, pa.array(mended, TEXT))
    for character, entity in _ENTITIES.items():
        texts = pc.replace_substring(texts, character, entity)
    return pc.if_else(pc.equal(texts, ""), None, texts)
