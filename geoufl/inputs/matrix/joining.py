"""Read a matrix with its demand and sites, either of which it may have to supply itself."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.fields.status import with_listed_status
from geoufl.inputs.fields.wanted import WantedNumbers, of_demand, of_sites
from geoufl.inputs.matrix import doubts, words
from geoufl.inputs.matrix.finding import find_layout
from geoufl.inputs.matrix.given_points import Joined, given_points
from geoufl.inputs.matrix.layout import Clues, Layout, Named
from geoufl.inputs.matrix.matching import Matcher, labels_of
from geoufl.inputs.matrix.own_points import figure_columns, own_points
from geoufl.inputs.matrix.pairs import Pairs, arranged, of_cells, shared
from geoufl.inputs.matrix.repeated_ids import is_copy, with_copies
from geoufl.inputs.matrix.values import NoRoute, read_values
from geoufl.inputs.matrix.words import OUTBOUND, SIDES, Side, Terms
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.read_points import read_points, with_baseline_sites
from geoufl.inputs.sources import open_table
from geoufl.inputs.table import Table
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.scenario import PointSettings


@dataclass(frozen=True)
class Matrix:
    origin: str
    demand: Points
    sites: Points
    distances: Floats | Pairs
    """If an array, (points, sites), with infinity for a forbidden pair."""
    warnings: tuple[str, ...]
    frame_cells: pd.DataFrame | None
    """A copy of the table, if it was no file."""
    found_settings: dict[str, str]
    """What the table showed that a plan must carry, such as the unit in its cells."""
    no_routes: Floats | Pairs | None = None
    """With `matrix_fill`, a table like `distances` that lists the pairs which are marked as having none."""

    @property
    def pair_count(self) -> int:
        if isinstance(self.distances, Pairs):
            return len(self.distances.points)
        return int(np.isfinite(self.distances).sum())

    @property
    def longest(self) -> float:
        values = self.distances.distances if isinstance(self.distances, Pairs) else self.distances
        return float(values.max(initial=0, where=np.isfinite(values)))


def read_matrix(
    settings: PointSettings,
    progress: Progress,
    default_opening_cost: float | None = None,
    is_saved: bool = False,
) -> Matrix:
    wanted: dict[Side, WantedNumbers] = {
        "demand": of_demand(settings),
        "sites": of_sites(settings, default_opening_cost),
    }
    matchers = {
        side: read_matcher(side, ReadOptions.of(settings, side), wanted[side], progress, OUTBOUND)
        for side in SIDES
        if getattr(settings, side) is not None
    }
    progress.status("Reading the matrix")
    named = Named(settings.matrix_demand, settings.matrix_site, settings.matrix_value)
    table, options = open_matrix(ReadOptions.of(settings, "matrix"), named, matchers, progress)
    figures = {side: () if side in matchers else figure_columns(wanted[side]) for side in SIDES}
    copies = [side for side, matcher in matchers.items() if is_copy(matcher.points, table)]
    with_today = partial(with_baseline_sites, settings=settings, wanted=wanted["sites"], progress=progress)
    if lists_sites := "sites" in matchers and "sites" not in copies:
        matchers["sites"] = Matcher(with_today(matchers["sites"].points), "sites", matchers["sites"].chosen)
    clues = Clues(table, options, matchers, named, settings.matrix_rows, figures, is_saved)
    if copies:
        layout, matchers = with_copies(clues, copies, settings.distance_unit)
    else:
        layout = find_layout(clues, settings.distance_unit)

    demand, sites = (
        given_points(layout.table, layout.labels(side), matchers[side], settings.strict)
        if side in matchers
        else Joined(*own_points(layout, side, options, wanted[side], OUTBOUND))
        for side in SIDES
    )
    candidates = sites.points if lists_sites else with_today(sites.points, are_all=True)
    candidates = with_listed_status(candidates, settings)
    cell_points, cell_sites = of_cells(layout, demand.positions, sites.positions)
    is_used = (cell_points >= 0) & (cell_sites >= 0)
    no_route = NoRoute(settings.matrix_no_route, "matrix_no_route")
    values, unit, has_no_route = read_values(layout, options, is_used, no_route, settings.distance_unit)

    def by_pair(cells: Floats) -> Floats | Pairs:
        by_id = arranged(layout, cell_points, cell_sites, cells, (demand.key_count, sites.key_count))
        return shared(by_id, demand.keys, sites.keys)

    distances, keeps_marks = by_pair(values), settings.matrix_fill and has_no_route.any()
    doubts.warn_of_markers(layout, cell_points, values, no_route)
    doubts.warn_of_direction(layout, values, OUTBOUND)
    found = {"distance_unit": unit} if unit else {}
    are_files = all(isinstance(getattr(settings, side), Path) for side in matchers)
    if not are_files and (copies or clues.shared_headers(layout)):
        found |= _naming(layout)
    return Matrix(
        origin=table.origin,
        demand=demand.points,
        sites=candidates,
        distances=distances,
        warnings=tuple(dict.fromkeys(table.warnings)),
        frame_cells=table.cells.copy() if isinstance(options.source, pd.DataFrame) else None,
        found_settings=found,
        no_routes=by_pair(np.where(has_no_route, 0.0, np.inf)) if keeps_marks else None,
    )


def open_matrix(
    options: ReadOptions, named: Named, matchers: dict[Side, Matcher], progress: Progress
) -> tuple[Table, ReadOptions]:
    options = replace(options, columns=tuple(filter(None, named)))
    if isinstance(options.source, pd.DataFrame):
        options = replace(options, source=_with_index(options.source, list(matchers.values())))
    return open_table(options, progress), options


def read_matcher(
    side: Side, options: ReadOptions, wanted: WantedNumbers, progress: Progress, terms: Terms
) -> Matcher:
    """Beside a matrix, the column that is named for the ids may repeat them."""
    try:
        points = read_points(options, wanted, progress)
        return Matcher(points, side, points.columns.get("id") if options.id else None, terms)
    except InputError:
        if options.id is None:
            raise
        points = read_points(replace(options, id=None), wanted, progress)
        for column in (*points.own_columns, points.columns.get("name", "")):
            if plain(str(column)) == plain(options.id):
                return Matcher(points, side, str(column), terms)
        raise


def _with_index(frame: pd.DataFrame, matchers: list[Matcher]) -> pd.DataFrame:
    """The frame with its index as the first columns, unless that only numbers the rows."""
    index = frame.index
    if index.nlevels == 1 and index.name in frame.columns:
        return frame
    is_numbered = index.names == [None] and pd.api.types.is_integer_dtype(index.dtype) and len(frame.columns)
    if is_numbered and not _has_ids_in_index(frame, matchers):
        return frame
    names = [f"level_{level}" if name is None else name for level, name in enumerate(index.names)]
    with warnings.catch_warnings():  # Of a wide frame that is stored column by column, as from `read_csv`.
        warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
        return frame.rename_axis(names).reset_index(allow_duplicates=True)


def _has_ids_in_index(frame: pd.DataFrame, matchers: list[Matcher]) -> bool:
    """Numbers are ids only in a wide frame that has no column for them."""
    first = frame.columns[0]
    if not isinstance(first, str):
        return True
    headers, index = labels_of(pd.Series(frame.columns.map(str))), frame.index
    for matcher in matchers:
        if (match := matcher.match(headers)).fits and match.positions[0] >= 0:
            numbers = labels_of(index.to_series())
            return all(other.match(numbers).fits for other in matchers if other is not matcher)
    is_wide = all(map(pd.api.types.is_any_real_numeric_dtype, frame.dtypes)) and not (
        words.names_ids(first) or any(words.names_values(str(name)) for name in frame.columns)
    )
    if not is_wide or index.equals(pd.RangeIndex(len(frame))) or not index.is_unique:
        return False
    # What is left of a long frame's numbering is no id, and such a frame repeats ids in two columns.
    repeating = [cells for _, cells in frame.items() if not cells.is_unique and not (cells % 1).any()]
    labels = labels_of(frame.iloc[:, 0], first)
    is_named = any(matcher.match(labels).fits and matcher.is_telling(labels) for matcher in matchers)
    return not is_named and (len(repeating) < 2 or len(frame.columns) != 3)


def _naming(layout: Layout) -> dict[str, str]:
    """The settings that give this layout once the inputs are saved, and have lost their own headers."""
    if layout.in_headers:
        return (
            {} if layout.is_guess else {"matrix_rows": "sites" if layout.in_headers == "demand" else "demand"}
        )
    return {"matrix_demand": str(layout.demand.header), "matrix_site": str(layout.sites.header)}
