"""What users are told of points that the roads, a matrix or the limits do not reach."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geoufl.errors import InfeasibleError, InputError, UnservableError
from geoufl.inputs.points import Points
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import TRAVELLING, counted, readable
from geoufl.numerics.arraytypes import Ints
from geoufl.settings.scenario import DistanceSettings, PlaceSettings, QuestionSettings, RoadSettings
from geoufl.settings.source_values import is_download
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.solution import Links

if TYPE_CHECKING:
    from geoufl.roads.routing.snapping import Snapper, Stops

_POINTS_NAMED = UnservableError.NAMED
# In any town some points are nearest to a car park or a gated lane, and a street is hardly further.
_FAR_MOVE_M = 200
_NO_ROUTE = {
    "from-site": "from any site to",
    "to-site": "to any site from",
    "round-trip": "there and back between any site and",
}


def within_reach(points: Points, stops: "Stops", settings: PlaceSettings) -> tuple[Points, "Stops"]:
    """The points within `max_snap_m` of a road, and their stops. The others become skipped rows."""
    is_far = ~(stops.off_road_m <= settings.max_snap_m)
    if not is_far.any():
        return points, stops
    far, metres = np.flatnonzero(is_far), stops.off_road_m[is_far]
    limit = f"more than {readable(settings.max_snap_m)} m from a road that can be used"
    if 2 * len(far) > len(points):
        raise InputError(
            f"{_roads_name(settings)} does not cover {points.origin}: {len(far):,} of its {len(points):,} "
            f"points are {limit} {TRAVELLING[settings.mode]} (the nearest of them is "
            f"{readable(metres.min())} m away). Give --roads for their area, check that longitude and "
            "latitude are not swapped, or raise --max-snap-m."
        )
    if settings.strict:
        raise InputError(
            f"{points.where(far[0])}: {_label(points, far[0])} is "
            f"{readable(metres[0])} m from the nearest usable road"
            + (f" (and {len(far) - 1:,} more are too far)" if len(far) > 1 else "")
            + ". Correct it, raise --max-snap-m, or drop --strict to leave such rows out."
        )
    ids = points.ids.to_numpy(dtype=object)[far]
    reasons = "id " + ids + " is " + np.char.mod("%.0f", metres).astype(object) + " m from a usable road"
    warning = (
        f"{points.origin}: left out {len(far):,} of {len(points):,} points, {limit}. The furthest is "
        f"{_label(points, far[metres.argmax()])}, at {readable(metres.max())} m. "
        "Raise --max-snap-m to keep them."
    )
    return points.without(is_far, reasons, warning), stops.take(np.flatnonzero(~is_far))


def about_stops(snapper: "Snapper", settings: RoadSettings, *placed: tuple[Points, "Stops"]) -> list[str]:
    """The warnings for points whose way to the others is in part a straight line, where no road is known."""
    moves = [warning for points, stops in placed for warning in _about_moves(snapper, points, stops)]
    if not len(gap_m := snapper.network.gap_m):
        return moves
    gaps = [gap_m[stops.road] for _, stops in placed]
    if np.ptp(np.concatenate(gaps)) == 0:
        return moves
    beyond = [
        f"{np.count_nonzero(gap):,} of the {len(points):,} points of {points.origin}, such as "
        f"{_label(points, int(gap.argmax()))}"
        for (points, _), gap in zip(placed, gaps, strict=True)
        if gap.any()
    ]
    return [
        f"{_roads_name(settings)}: the extract's edge cuts off the roads of {', and '.join(beyond)}. They "
        f"were joined to the rest by a straight line across the gap, of up to "
        f"{readable(np.concatenate(gaps).max())} m, so their distances are estimates. For the true ones, "
        "give --roads of a larger area.",
        *moves,
    ]


def _about_moves(snapper: "Snapper", points: Points, stops: "Stops") -> list[str]:
    far = np.flatnonzero(stops.off_road_m > _FAR_MOVE_M)
    moved = far[stops.off_road_m[far] - snapper.metres_to_strays(points.locations[far]) > _FAR_MOVE_M]
    if not len(moved):
        return []
    furthest = moved[stops.off_road_m[moved].argmax()]
    return [
        f"{points.origin}: moved {len(moved):,} of {len(points):,} points to another part of the network, in "
        "a straight line, because their own roads are few and cut off from it. The furthest is "
        f"{_label(points, furthest)}, moved {readable(stops.off_road_m[furthest])} m. Give --roads that join "
        "the parts, or lower --max-snap-m to leave such points out."
    ]


def unreachable_error(
    demand: Points, positions: Sequence[int], settings: DistanceSettings
) -> InfeasibleError:
    if settings.matrix is not None:
        return InfeasibleError(
            f"{_no_route(demand, positions, settings)} Give each a distance to some site, check that its id "
            "is spelled alike in both, remove it from the demand, or give an unserved_cost to leave it out."
        )
    return InfeasibleError(
        f"{_no_route(demand, positions, settings)} Add a site on their part of the network, give --roads "
        "that join it to the rest, remove them from the demand, or give an unserved_cost to leave them out."
    )


def with_names(error: UnservableError, demand: Points, sites: Points, unit: str | None) -> InfeasibleError:
    return InfeasibleError(error.worded(partial(_label, demand), partial(_label, sites), unit))


def about_absent_pairs(
    demand: Points, distances: Distances, absent: int, settings: DistanceSettings
) -> list[str]:
    """The warnings for a table of distances that is so many rows short."""
    if not absent:
        return []
    unreachable = distances.unreachable().tolist()
    pairs = "with no route between them" if settings.matrix is None else "that the matrix does not list"
    return [
        f"Pairs {pairs} are absent from the table, which is {absent:,} short.",
        *([_no_route(demand, unreachable, settings)] if unreachable else []),
    ]


def about_islands(
    settings: QuestionSettings, demand: Points, distances: Distances, links: Links
) -> list[str]:
    """A gap in the roads forces a site open beyond it, however little demand is there."""
    if settings.unserved_cost is not None or len(np.unique(links.site)) < 2:
        return []
    busiest = np.atleast_1d(np.bincount(links.site).argmax())
    if not len(cut_off := distances.subset(sites=busiest).unreachable()):
        return []
    theirs = np.unique(links.site[np.isin(links.point, cut_off)])
    return [
        f"The roads are in separate parts, so the plan has {counted(len(theirs), 'site')} for "
        f"{counted(len(cut_off), 'point')} cut off from its busiest site, such as "
        f"{_label(demand, cut_off[0])}. If that is not meant, give --roads that join the parts, or an "
        "unserved_cost to leave such points out."
    ]


def _no_route(demand: Points, positions: Sequence[int], settings: DistanceSettings) -> str:
    lack = f"no route leads {TRAVELLING[settings.mode]} {_NO_ROUTE[settings.direction]}"
    if settings.matrix is not None:
        lack = "the matrix has no distance between any site and"
    named = some_labels(demand, positions)
    return f"{demand.origin}: {lack} {len(positions):,} of its {len(demand):,} points: {named}."


def some_labels(points: Points, positions: Sequence[int] | Ints) -> str:
    more = f" and {len(positions) - _POINTS_NAMED:,} more" if len(positions) > _POINTS_NAMED else ""
    return ", ".join(_label(points, position) for position in positions[:_POINTS_NAMED]) + more


def _label(points: Points, position: int) -> str:
    point_id, name = points.ids.iloc[position], points.names.iloc[position]
    return f"id {quoted(point_id)}" + ("" if name == point_id else f" ({quoted(name)})")


def _roads_name(settings: RoadSettings) -> str:
    roads = settings.roads
    if isinstance(roads, Path):
        return roads.name
    return "The downloaded network" if is_download(roads) else "The road network"
