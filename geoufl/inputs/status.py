"""Which sites must be open or closed: a column of words, and lists of ids."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoufl.arraytypes import Flags, Floats
from geoufl.errors import InputError
from geoufl.inputs.messages import listed, quoted, suggestion
from geoufl.inputs.points import CLOSED, OPEN, Points
from geoufl.inputs.table import Table
from geoufl.inputs.text import as_text

if TYPE_CHECKING:
    from geoufl.scenario import Scenario

_WORDS = {"open": OPEN, "closed": CLOSED, "": 0.0}
# Enough to show what the ids look like.
_IDS_SHOWN = 5


def read_status(table: Table, column: str) -> Floats:
    words = as_text(table.cells[column]).to_pandas().str.strip().str.casefold()
    status = words.map(_WORDS).to_numpy(dtype=np.float64, na_value=np.nan)
    if (unknown := np.isnan(status)).any():
        cure = "Write open for a site that must open, closed for one that must not, or leave it blank."
        raise table.row_error(unknown, table.first_cell(column, unknown), cure)
    return status


def with_listed_status(sites: Points, scenario: "Scenario") -> Points:
    """The sites with `must_open` and `must_close` entered in their status. Their ids must be final."""
    if not (scenario.must_open or scenario.must_close):
        return sites
    for site_id in scenario.must_open or ():
        if site_id in sites.skipped_ids:
            row = sites.skipped_ids[site_id]
            raise sites.lost_site_error(row, sites.skipped["reason"][sites.skipped["row"] == row].iloc[0])
    status = sites.numbers["sites_status"].copy()
    for setting, wanted, word in (("must_open", OPEN, "closed"), ("must_close", CLOSED, "open")):
        is_listed = _flags(sites, setting, getattr(scenario, setting) or ())
        for site in np.flatnonzero(is_listed & (status == -wanted))[:1]:
            raise InputError(
                f"{sites.origin}, row {sites.rows[site]}: {setting} names {quoted(sites.ids.iloc[site])}, "
                f"but its {quoted(sites.columns['sites_status'])} is {word}. Change one of them."
            )
        status[is_listed] = wanted
    return replace(sites, numbers=sites.numbers | {"sites_status": status})


def _flags(sites: Points, setting: str, wanted: tuple[str, ...]) -> Flags:
    positions = pd.Index(sites.ids).get_indexer(pd.Index(wanted, dtype=object))
    for site_id, position in zip(wanted, positions, strict=True):
        if position < 0 and site_id not in sites.skipped_ids:
            raise InputError(
                f"{setting} names {quoted(site_id)}, but no site in {sites.origin} has that id."
                + _cure(sites, site_id)
            )
    return np.isin(np.arange(len(sites)), positions)


def _cure(sites: Points, wanted: str) -> str:
    namesakes = sites.ids[sites.names.str.casefold() == wanted.casefold()]
    if len(namesakes):
        return f" The site of that name has the id {quoted(namesakes.iloc[0])}."
    kind = "ids" if "id" in sites.columns else "ids, for want of an id column,"
    return suggestion(wanted, sites.ids) or f" The {kind} begin: {listed(sites.ids[:_IDS_SHOWN])}."
