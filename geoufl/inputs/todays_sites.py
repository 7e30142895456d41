"""`baseline_sites`: today's sites join the candidates, which keep their places and their ids."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.points import Points
from geoufl.inputs.several_files import joined, uneven_columns
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import TODAY_PREFIX
from geoufl.numerics.arraytypes import Ints
from geoufl.settings.scenario import PointSettings

# Before an id that would otherwise be a candidate's, or a bare row number.
# About 100 m. Two files seldom give one place the same digits.
_SAME_DEGREES = 1e-3


def with_today(sites: Points, today: Points, settings: PointSettings, *, are_all: bool = False) -> Points:
    """Each has a figure "baseline". If the candidates `are_all` that a matrix lists, none can be added."""
    for lost in list(today.skipped_ids.values())[:1]:
        raise today.lost_site_error(*lost, "baseline_sites")
    if settings.sites_status and "sites_status" not in sites.columns | today.columns:
        raise InputError(
            f"sites_status is {quoted(settings.sites_status)}, but neither {sites.origin} nor {today.origin} "
            "has that column. Name one that they have."
        )
    places = _places_among(sites, today, by_id_alone=settings.matrix is not None, are_all=are_all)
    is_new, numbers = places < 0, dict(sites.numbers)
    for name in today.columns.keys() & numbers.keys():
        is_told = ~is_new & (today.numbers[name] != 0 if name == "sites_status" else True)
        numbers[name] = numbers[name].copy()
        numbers[name][places[is_told]] = today.numbers[name][is_told]
    added = today.take(np.flatnonzero(is_new))
    warnings = uneven_columns([sites, added]) if len(added) else []
    is_taken = added.ids.isin([*sites.ids, *sites.skipped_ids]).to_numpy()
    if "id" in today.columns and is_taken.any():
        taken = added.ids[is_taken].iloc[0]
        warnings.append(
            f"The id {quoted(taken)} is in {sites.origin} and in {today.origin}, at different places. "
            f"Both are kept, and today's becomes {quoted(TODAY_PREFIX + taken)}."
        )
    ids = added.ids.where(~is_taken & ("id" in today.columns), TODAY_PREFIX + added.ids)
    added = replace(added, ids=ids, names=added.names.where(added.names != added.ids, ids))
    both = joined([replace(sites, numbers=numbers), added], warnings)
    is_today = np.arange(len(both)) >= len(sites)
    is_today[places[~is_new]] = True
    return replace(both, numbers=both.numbers | {"baseline": is_today.astype(float)})


def _places_among(sites: Points, today: Points, *, by_id_alone: bool, are_all: bool) -> Ints:
    """For each of today's sites, the candidate that is the same site, or -1."""
    has_ids = "id" in today.columns
    labels = today.ids if has_ids else today.names
    places = pd.Index(sites.ids).get_indexer(pd.Index(labels)).astype(np.int64)
    if are_all:
        for row in np.flatnonzero((places < 0) | (not has_ids and "name" not in today.columns))[:1]:
            raise InputError(
                f"{today.where(row)}: {sites.origin} has no distances for {quoted(labels.iloc[row])}. Add "
                "them, or name the column that has its ids with --baseline-sites-id."
            )
        return places
    if has_ids and by_id_alone and "id" in sites.columns:
        return places
    is_near = np.abs(sites.locations[places] - today.locations).max(axis=1) <= _SAME_DEGREES
    return np.where(is_near & has_ids, places, -1)
