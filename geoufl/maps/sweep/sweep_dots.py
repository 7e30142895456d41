"""Demand that is embedded once, and each run's links to it in a few numbers.

Dots that are served alike in every run are put next to each other. A run's links are then *spans*: a site,
the first of a row of dots that it serves, and how many they are.
"""

from typing import Any, NamedTuple

import numpy as np

from geoufl.cartography.bands import Bands
from geoufl.cartography.frame import Frame
from geoufl.maps.colourings import by_distance
from geoufl.maps.marks import MOST_POINTS, mark_means, marks_for
from geoufl.maps.outlines import packed_outlines
from geoufl.maps.page_columns import coordinates, texts, tooltip_figures
from geoufl.maps.sweep.sweep_runs import Demand, Links, Run
from geoufl.numerics.arraytypes import Floats, Ints

# With more ways of being served than this, pools that kept them apart would be too coarse to be a map.
_MOST_HISTORIES = 10_000
# A distance for each dot in each run is only for tooltips, and gets about half a megabyte.
_MOST_DISTANCES = 100_000
# A band for each dot in each run takes a byte.
_MOST_BANDS = 1_000_000


class Dots(NamedTuple):
    columns: dict[str, Any]
    links: dict[int, dict[str, Any]]
    """By the run's row."""
    is_pooled: bool
    is_mixed: bool
    """Whether a pool may hold points with different sites."""


def dots_for(demand: Demand, frame: Frame) -> Dots:
    histories = _histories(demand)
    is_pooled = len(histories) > MOST_POINTS
    is_mixed = is_pooled and bool(histories.max() >= _MOST_HISTORIES)
    marks = marks_for(
        demand.points.assign(distance=np.nan, cost=np.nan),
        frame.place(demand.locations),
        np.zeros_like(histories) if is_mixed else histories,
        np.zeros(len(histories), np.bool_),
    )
    order = _alike_together(demand, marks.of_point, len(marks.points))
    dot_of_point = np.argsort(order)[marks.of_point]
    firsts = marks.first_points[order]
    columns = {
        "id": None if is_pooled else texts(demand.points.iloc[firsts], "demand_id"),
        "name": None if is_pooled else texts(demand.points.iloc[firsts], "name"),
        "points": marks.points[order].tolist() if is_pooled or marks.points.max() > 1 else None,
        **coordinates(marks.locations[order]),
        "weight": tooltip_figures(marks.weights[order]),
    }
    if outlines := packed_outlines(demand.footprints, marks, frame):
        columns["outlines"] = outlines | {"ofMark": np.array(outlines["ofMark"])[order].tolist()}
    weights = demand.points["weight"].to_numpy(dtype=float)
    has_distances = not is_pooled and len(order) * len(demand.runs) <= _MOST_DISTANCES
    links = {
        row: _links(run, dot_of_point, weights)
        | {"distance": tooltip_figures(run.distances[firsts]) if has_distances else None}
        for row, run in demand.runs.items()
    }
    if len(order) * len(demand.runs) <= _MOST_BANDS:
        for row, bands in _bands(demand).items():
            distances = demand.runs[row].distances
            means = mark_means(marks, weights, distances)[order]
            links[row]["colourings"] = {"distance": by_distance(bands, weights, distances, means)}
    return Dots(columns, links, is_pooled, is_mixed)


def _bands(demand: Demand) -> dict[int, Bands]:
    """Runs with no target share the first one's bands in their unit, or every run would look alike."""
    shared: dict[str | None, Bands] = {}
    return {
        row: run.bands if run.has_target else shared.setdefault(run.unit, run.bands)
        for row, run in demand.runs.items()
    }


def _histories(demand: Demand) -> Ints:
    """A number for each point, shared by those that have the same first site in every run."""
    histories = np.zeros(len(demand.points), np.int64)
    for run in demand.runs.values():
        kinds = 2 * (histories * (len(run.sites) + 1) + run.first_sites + 1) + run.is_unserved
        histories = np.unique(kinds, return_inverse=True)[1]
    return histories


def _alike_together(demand: Demand, mark_of_point: Ints, mark_count: int) -> Ints:
    """An order of the marks. It only makes the spans fewer, so any of a pool's points will do."""
    runs, each = demand.runs.values(), np.arange(len(mark_of_point))
    kinds = [Links(each, run.first_sites) for run in runs]
    kinds += [links for run in runs for links in (run.backups, run.further) if len(links.points)]
    keys = np.full((len(kinds), mark_count), -1)
    for key, links in zip(keys, kinds, strict=True):
        key[mark_of_point[links.points]] = links.sites
    return np.lexsort(keys[::-1])


def _links(run: Run, dot_of_point: Ints, weights: Floats) -> dict[str, Any]:
    sites = _main_sites(run, dot_of_point, weights)
    served, lacking = np.flatnonzero(sites >= 0), dot_of_point[run.is_unserved]
    return {
        "first": _spans(served, sites[served]),
        "further": _spans(dot_of_point[run.further.points], run.further.sites),
        "backups": _spans(dot_of_point[run.backups.points], run.backups.sites),
        "unserved": _spans(lacking, np.zeros_like(lacking)),
    }


def _main_sites(run: Run, dot_of_point: Ints, weights: Floats) -> Ints:
    """For each dot, the site that is first for most of its weight, or -1."""
    choices = len(run.sites) + 1
    pairs, pair_of_point = np.unique(dot_of_point * choices + run.first_sites + 1, return_inverse=True)
    dots, sites = np.divmod(pairs, choices)
    heaviest_first = np.lexsort((-np.bincount(pair_of_point, weights), dots))
    return sites[heaviest_first[np.unique(dots, return_index=True)[1]]] - 1


def _spans(dots: Ints, sites: Ints) -> list[int]:
    # The spare place keeps one site's last dot from running on into the next site's first.
    width = int(dots.max(initial=0)) + 2
    pairs = np.unique(sites.astype(np.int64) * width + dots)
    starts = np.flatnonzero(np.diff(pairs, prepend=-2) != 1)
    return (
        np.column_stack([*np.divmod(pairs[starts], width), np.diff(starts, append=len(pairs))])
        .ravel()
        .tolist()
    )
