"""The sites that a setting lists, each by its id or by its unique name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.points import Points
from geoufl.messages.quoting import listed, quoted, suggestion
from geoufl.numerics.arraytypes import Flags

# Enough to show what the ids look like.
_IDS_SHOWN = 5
# As in "Dock 4, Memphis, TN, USA".
MOST_PARTS_OF_A_NAME = 6


class UnknownSiteError(InputError):
    """It may yet be a name that is made for a site once the candidates are known."""


def listed_sites(
    sites: Points, setting: str, wanted: Sequence[str], cure: str = "", *, may_be_skipped: bool = False
) -> Flags:
    """An id wins over a name. A flag is cut at its commas, so a name that has some is put together again."""
    positions = pd.Index(sites.ids).get_indexer(pd.Index(wanted, dtype=object))
    is_listed = np.zeros(len(sites), np.bool_)
    if (positions >= 0).all():
        is_listed[positions] = True
        return is_listed
    labels, first = (loosely(sites.ids), loosely(sites.names)), 0
    while first < len(wanted):
        for end in range(min(first + MOST_PARTS_OF_A_NAME, len(wanted)), first, -1):
            if (positions[first:end] >= 0).all():
                found, end = positions[first : first + 1], first + 1
            elif end == first + 1 and wanted[first] in sites.skipped_ids:
                if not may_be_skipped:
                    raise sites.lost_site_error(*sites.skipped_ids[wanted[first]], setting)
                found = positions[:0]
            elif not len(found := _called(sites, labels, wanted[first:end])):
                continue
            break
        else:
            raise _unknown(sites, setting, wanted[first], cure)
        if len(found) > 1:
            raise InputError(
                f"{setting} names {quoted(', '.join(wanted[first:end]))}, which is the name of "
                f"{len(found):,} sites in {sites.origin}. Give the id of the one that you mean: "
                f"{listed(sites.ids.iloc[found])}."
            )
        is_listed[found], first = True, end
    return is_listed


def _called(sites: Points, labels: tuple[pd.Series, pd.Series], parts: Sequence[str]) -> np.ndarray:
    """The sites of that name as it is written; else in spite of case and spacing."""
    name = loosely(pd.Series([",".join(parts)], dtype=object)).iloc[0]
    if len(parts) > 1 and (labels[0] == name).any():
        return np.flatnonzero(labels[0] == name)
    exact = np.flatnonzero(sites.names == ", ".join(parts))
    return exact if len(exact) else np.flatnonzero(labels[1] == name)


def loosely(texts: pd.Series) -> pd.Series:
    return texts.str.casefold().str.replace(r"\s*,\s*", ",", regex=True).str.strip()


def _unknown(sites: Points, setting: str, wanted: str, cure: str) -> InputError:
    kind = "ids" if "id" in sites.columns else "ids, for want of an id column,"
    return UnknownSiteError(
        f"{setting} names {quoted(wanted)}, but no site in {sites.origin} has that id or name."
        + (
            cure
            or suggestion(wanted, [*sites.names, *sites.ids])
            or f" The {kind} begin: {listed(sites.ids[:_IDS_SHOWN])}."
        )
    )
