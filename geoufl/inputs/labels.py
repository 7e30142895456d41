"""Ids and names."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.arraytypes import Flags
from geoufl.inputs.columns import LIKELY_IDS, NAMES, SURE_IDS, first_column, named_column
from geoufl.inputs.messages import quoted
from geoufl.inputs.reading import Reading
from geoufl.inputs.table import Table
from geoufl.inputs.text import as_text, is_blank


def read_ids(table: Table, reading: Reading, kept: Flags) -> tuple[pa.Array, str | None]:
    """The kept rows' ids, and their column. Without one, they count the table's rows from 1."""
    if reading.id is not None:
        sure: str | None = named_column(table, reading, "id", reading.id)
    else:
        sure = first_column(table, SURE_IDS[reading.role])
    column = sure or first_column(table, LIKELY_IDS[reading.role])
    if column is not None:
        ids = as_text(table.cells[column]).filter(kept)
        fault = _id_fault(table, column, ids, kept)
        if fault is None:
            return ids, column
        # ArcGIS gives every new shapefile a column "Id" of zeros, which nobody meant as ids.
        is_stock = reading.id is None and column == "Id" and ids.unique().to_pylist() == ["0"]
        if sure and not is_stock:
            cure = f"Give every row its own id, or choose another column with {reading.flag('id')}."
            raise table.row_error(*fault, cure)
        table.warn(f"{quoted(column)} has blanks or repeats, so the ids are row numbers instead.")
    return pa.array(np.flatnonzero(kept) + 1).cast(pa.large_string()), None


def read_names(table: Table, reading: Reading, kept: Flags, ids: pa.Array) -> tuple[pa.Array, str | None]:
    """The kept rows' names, and their column. A row with no name goes by its id."""
    if reading.name is not None:
        column: str | None = named_column(table, reading, "name", reading.name)
    else:
        column = first_column(table, NAMES[reading.role])
    if column is None:
        return ids, None
    names = as_text(table.cells[column]).filter(kept)
    return pc.if_else(is_blank(names), ids, names), column


def _id_fault(table: Table, column: str, ids: pa.Array, kept: Flags) -> tuple[Flags, str] | None:
    """The rows whose ids will not do, and what is wrong with the first of them."""
    faulty = np.zeros(len(table), dtype=bool)
    faulty[kept] = is_blank(ids)
    if faulty.any():
        return faulty, f"the id in {quoted(column)} is blank"
    if len(ids.unique()) == len(ids):
        return None
    repeats = ids.to_pandas().duplicated().to_numpy()
    faulty[kept] = repeats
    repeated = ids[int(repeats.argmax())]
    earlier = table.rows[kept][pc.index(ids, repeated).as_py()]
    return faulty, f"the id {quoted(repeated.as_py())} in {quoted(column)} repeats row {earlier}"
