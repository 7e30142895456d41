"""The sites' groups, and the columns that say how many sites of each may open."""

import numpy as np
import pandas as pd

from geoufl.inputs.fields.numbers import read_numbers
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Flags, Floats, Texts
from geoufl.settings.value_types import LARGEST_WHOLE

# What each is for a site in no group.
UNLIMITED = {"min_per_group": 0.0, "max_per_group": np.inf}
# Stands for the group of a site until its zone is known.
BY_ZONE = "\x01"


def read_labels(table: Table, column: str, kind: str) -> Texts:
    """Each row's group or product, without the spaces around it."""
    labels = as_text(table.cells[column]).to_pandas().str.strip()
    distinct = labels.drop_duplicates()
    folded = distinct.str.casefold()
    for twin in folded[folded.duplicated()][:1]:
        table.warn(
            f"{listed(distinct[folded == twin])} in {quoted(column)} count as different {kind}. "
            "If they are one, spell them alike."
        )
    return np.array(labels, object)


def read_group_limits(
    table: Table, options: ReadOptions, setting: str, column: str, groups: Texts, kept: Flags
) -> Floats:
    """A blank is an error: it could mean no limit, none at all, or the same as the rest of the group."""
    (limits, blank), needed = read_numbers(table, options, column), kept & (groups != "")
    kind = "a whole number from 0" + ", or inf for no limit" * (setting == "max_per_group")
    if (blank & needed).any():
        raise table.row_error(blank & needed, f"{quoted(column)} is blank", f"Give {kind}.")
    is_count = (limits >= 0) & (limits <= LARGEST_WHOLE) & (limits == np.floor(limits))
    if (faulty := needed & ~is_count & (limits != UNLIMITED[setting])).any():
        raise table.row_error(faulty, table.first_cell(column, faulty), f"Give {kind}.")
    if (groups == BY_ZONE).any():  # The rule itself refuses uneven figures.
        return np.where(needed, limits, UNLIMITED[setting])
    firsts = pd.Series(np.where(needed, limits, np.nan)).groupby(groups).transform("first").to_numpy()
    if (uneven := needed & (limits != firsts)).any():
        cause = (
            f"{table.first_cell(column, uneven)}, but {firsts[uneven][0]:.0f} for an earlier site of the "
            f"group {quoted(groups[uneven][0])}"
        )
        raise table.row_error(uneven, cause, "Give all the sites of a group the same figure.")
    return np.where(needed, limits, UNLIMITED[setting])
