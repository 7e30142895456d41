"""Read a matrix with its demand and sites, either of which it may have to supply itself."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from geoufl.arraytypes import Floats, Ints
from geoufl.inputs.assembly import read_demand, read_sites
from geoufl.inputs.matrix.layout import Labels, Layout, LayoutFinder, Named
from geoufl.inputs.matrix.matching import Matcher
from geoufl.inputs.matrix.pairs import Pairs, read_pairs
from geoufl.inputs.messages import listed, quoted
from geoufl.inputs.points import Points
from geoufl.inputs.reading import Reading
from geoufl.inputs.sources import open_table
from geoufl.inputs.status import with_listed_status
from geoufl.inputs.table import Table
from geoufl.inputs.text import is_blank
from geoufl.inputs.wanted import WantedNumbers, of_demand, of_sites, without_columns
from geoufl.progress import Progress

if TYPE_CHECKING:
    from geoufl.scenario import Scenario

# Enough to see what the unmatched have in common.
_IDS_NAMED = 5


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
    scenario: "Scenario", progress: Progress, default_opening_cost: float | None = None
) -> Matrix:
    demand = sites = None
    if scenario.demand is not None:
        demand = Matcher(read_demand(scenario, progress))
    if scenario.sites is not None:
        sites = Matcher(read_sites(scenario, progress, default_opening_cost=default_opening_cost))
    progress.status("Reading the matrix")
    named = Named(scenario.matrix_demand, scenario.matrix_site, scenario.matrix_value)
    source, is_frame = scenario.matrix, isinstance(scenario.matrix, pd.DataFrame)
    if isinstance(source, pd.DataFrame):
        source = _with_index(source, [side for side in (demand, sites) if side])
    reading = replace(Reading.of(scenario, "matrix"), source=source, columns=tuple(filter(None, named)))
    table = open_table(reading, progress)
    layout = LayoutFinder(table, reading, demand, sites).find(named)
    _refuse_blank_ids(table, layout)
    if layout.in_headers == "demand":
        table.warn("going by the ids, the rows are sites and the columns are demand points.")

    if demand:
        points, point_positions = _join(table, layout.demand.texts, demand, "--demand-id", scenario.strict)
    else:
        points = _own_points(table, layout.demand, "demand", of_demand(scenario))
        point_positions = np.arange(len(points))
    if sites:
        candidates, site_positions = _join(table, layout.sites.texts, sites, "--sites-id", scenario.strict)
    else:
        candidates = _own_points(table, layout.sites, "sites", of_sites(scenario, default_opening_cost))
        site_positions = np.arange(len(candidates))
    candidates = with_listed_status(candidates, scenario)
    distances = read_pairs(
        table, reading, layout, point_positions, site_positions, (len(points), len(candidates))
    )
    cells = table.cells.copy() if is_frame else None
    return Matrix(table.origin, points, candidates, distances, tuple(dict.fromkeys(table.warnings)), cells)


def _with_index(frame: pd.DataFrame, sides: list[Matcher]) -> pd.DataFrame:
    """The frame with its index as the first columns, unless that only numbers the rows."""
    index = frame.index
    if index.nlevels == 1 and index.name in frame.columns:
        return frame
    if index.names == [None] and pd.api.types.is_integer_dtype(index.dtype) and len(frame.columns):
        # Numbers are ids only in a wide frame that has no column for them.
        first = frame.columns[0]
        labels = pa.array([str(first)], pa.large_string())
        if isinstance(first, str) and not any(side.match(labels).matched for side in sides):
            return frame
    names = [f"level_{level}" if name is None else name for level, name in enumerate(index.names)]
    return frame.rename_axis(names).reset_index(allow_duplicates=True)


def _refuse_blank_ids(table: Table, layout: Layout) -> None:
    for role, labels in (("demand", layout.demand), ("sites", layout.sites)):
        if role != layout.in_headers and (blank := is_blank(labels.texts)).any():
            raise table.row_error(blank[labels.codes], "an id is blank", "Fill it in, or remove the row.")


def _join(table: Table, labels: pa.Array, side: Matcher, flag: str, strict: bool) -> tuple[Points, Ints]:
    """The points, and each label's position among them. What did not match as it stands is told."""
    points = side.points
    match, *rivals = side.candidates(labels)
    if rivals or not match.fits:
        cause = f"{listed(other.key.column for other in (match, *rivals))} alike" if rivals else "too few ids"
        raise table.error(
            f"{_some(labels)} match {cause} in {points.origin}. Name the column to go by with {flag}."
        )
    strays = labels.filter(match.positions < 0)
    if match.key.column is not None:
        table.warn(f"matched to {points.origin} by its column {quoted(match.key.column)}.")
        if "id" not in points.columns:
            # Row numbers would mean nothing to whoever made the matrix.
            ids = match.key.texts.to_pandas()
            points = replace(points, ids=ids, names=points.names if "name" in points.columns else ids)
    elif "id" not in points.columns:
        if "0" in strays.to_pylist():
            raise table.error(
                f"its ids count from 0, but {points.origin} has no id column, so its rows count from 1. "
                f"Give it a column named id, or name one with {flag}."
            )
        table.warn(f"matched to {points.origin} by row number, as that has no id column.")
    for label in match.loosely[:1]:
        known = match.key.texts[match.positions[label]].as_py()
        table.warn(
            f"ids matched to {points.origin} in spite of zeros, case or spaces: {len(match.loosely):,}, such "
            f"as {quoted(labels[label].as_py())} to {quoted(known)}."
        )
    if len(strays):
        table.warn(f"ids that match nothing in {points.origin} were passed over: {_some(strays)}.")
    is_absent = ~np.isin(np.arange(len(points)), match.positions)
    if is_absent.any():
        table.warn(
            f"ids of {points.origin} that it does not list: {_some(match.key.texts.filter(is_absent))}."
        )
    # These rows would be left out without a matrix too, as they were by whatever measured it.
    is_lost = is_absent & ~points.is_located
    if strict or not is_lost.any() or not points.is_located.any():
        return points, match.positions
    reason = "neither a location nor a place in the matrix"
    warning = f"{points.origin}: left out {is_lost.sum():,} of {len(points):,} rows, with {reason}."
    positions = np.where(match.positions < 0, -1, np.cumsum(~is_lost)[match.positions] - 1)
    return points.without(is_lost, reason, warning), positions


def _some(ids: pa.Array) -> str:
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return listed(ids[:_IDS_NAMED].to_pylist()) + more


def _own_points(table: Table, labels: Labels, role: str, wanted: WantedNumbers) -> Points:
    """One side of the matrix as points, of which nothing is known but their ids."""
    count, ids = len(labels.texts), labels.texts.to_pandas()
    return Points(
        origin=table.origin,
        rows=np.arange(1, count + 1),
        ids=ids,
        names=ids,
        locations=np.full((count, 2), np.nan),
        numbers=without_columns(wanted, count, role),
        own_columns=pd.DataFrame(index=ids.index),
        columns={},
        skipped=pd.DataFrame({"file": table.origin, "row": table.rows[:0], "reason": np.empty(0, object)}),
        warnings=(),
        why_unlocated=f"no {'demand is' if role == 'demand' else 'sites are'} given beside the matrix.",
    )
