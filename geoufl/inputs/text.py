"""Any column as text, the way its owner would have typed it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.arraytypes import Flags

# Up to here a float holds every whole number, and beyond it digits would be made up.
_LARGEST_EXACT = 2.0**53
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], dtype=np.uint64)
# Any large odd number spreads a word's bits.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def as_text(column: pd.Series) -> pa.Array:
    """A missing value becomes "", and 7.0 becomes "7": one blank cell turns a column of ids into floats."""
    kind = pd.api.types.infer_dtype(column)
    if kind == "floating" and column.dtype != object:
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        whole = (np.abs(values) <= _LARGEST_EXACT) & (values == np.floor(values))
        digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.large_string())
        text = pc.if_else(whole, digits, pa.array(column, from_pandas=True).cast(pa.large_string()))
    elif kind == "string" or pd.api.types.is_integer_dtype(column.dtype):
        text = pa.array(column, from_pandas=True).cast(pa.large_string())
    else:
        words = column.astype(object).map(spelled, na_action="ignore")
        text = pa.array(words.to_numpy(dtype=object, na_value=None), pa.large_string(), from_pandas=True)
    if isinstance(text, pa.ChunkedArray):
        text = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    # In pyarrow 17, if_else garbles the text of an array that is a slice of another.
    text = pa.concat_arrays([text]) if text.offset else text
    return text.fill_null("") if text.null_count else text


def is_blank(text: pa.Array) -> Flags:
    return pc.or_(pc.equal(text, ""), pc.utf8_is_space(text)).to_numpy(zero_copy_only=False)


def are_unique(text: pa.Array) -> bool:
    """Sorting a hash of each text's two ends mostly settles it, several times faster than Arrow's table."""
    _, offsets, content = text.buffers()
    if text.type == pa.large_string() and len(text) and content is not None:
        ends = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
        padded = content.to_pybytes() + bytes(8)
        words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        lengths = np.diff(ends)
        hashes = words[ends[:-1]] & _FIRST_BYTES[np.minimum(lengths, 8)]
        if lengths.max() > 8:
            hashes = hashes * _MIXER + np.where(lengths > 8, words[np.maximum(ends[1:] - 8, 0)], 0)
        hashes.sort()
        if (hashes[1:] != hashes[:-1]).all():
            return True
    return len(text.unique()) == len(text)


def spelled(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT:
        return str(int(value))
    return str(value)
