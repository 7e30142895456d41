"""With no sites given, candidates are drawn from the demand: most by weight, the rest where none is near."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.inputs.fields.status import with_listed_status
from geoufl.inputs.fields.wanted import of_demand, of_sites
from geoufl.inputs.points import CLOSED, OPEN, Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.read_points import read_points, with_baseline_sites
from geoufl.messages.progress import Progress
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.hilbert import hilbert_positions
from geoufl.numerics.kernels import inline_kernel, kernel
from geoufl.numerics.sphere import EARTH_RADIUS_KM, KM_IN, unit_vectors
from geoufl.settings.scenario import DistanceSettings, PlaceSettings, PointSettings

# The share of the candidates that follows the weight: the first of these that leaves every point in reach.
_SHARES_BY_WEIGHT = (0.75, 0.5, 0.25, 0.1, 0.0)
# The draw goes by straight lines. A road is seldom longer than twice that, or slower than these km/h.
_WINDING, _SLOW_KMH = 2.0, {"car": 30.0, "truck": 30.0, "bike": 12.0, "foot": 4.0}
# A new candidate is measured only against those blocks of so many neighbours that it can matter to.
_BLOCK = 256


def read_demand_as_sites(
    settings: PointSettings, progress: Progress, default_opening_cost: float | None = None
) -> tuple[Points, Points]:
    """The demand, and the same points as sites, with the figures that the sites' settings give them.

    Today's sites follow, unless they are among the points.
    """
    for_sites = of_sites(settings, default_opening_cost)
    both = read_points(ReadOptions.of(settings, "demand"), of_demand(settings) | for_sites, progress)

    def without(figures: set[str]) -> Points:
        return replace(
            both,
            numbers={name: values for name, values in both.numbers.items() if name not in figures},
            columns={name: column for name, column in both.columns.items() if name not in figures},
        )

    sites = with_baseline_sites(
        replace(without(set(of_demand(settings))), tally={}), settings, for_sites, progress
    )
    # The drawn candidates say nothing of their own, so the demand speaks for both files.
    demand = replace(without(set(for_sites)), skipped=sites.skipped, warnings=sites.warnings)
    return demand, with_listed_status(sites, settings)


def draw_candidates(
    settings: PlaceSettings,
    demand: Points,
    as_sites: Points,
    is_usable: Flags | None = None,
    *,
    max_distance: float | None,
    seed: int,
) -> tuple[Points, Ints]:
    """The candidates, and their positions in `as_sites`. Only the usable points have any bearing on them."""
    is_usable = np.ones(len(as_sites), np.bool_) if is_usable is None else is_usable
    status = as_sites.numbers.get("sites_status", np.zeros(len(as_sites)))
    is_today = as_sites.is_today
    is_required = (status == OPEN) | is_today
    for lost in np.flatnonzero(is_required & ~is_usable)[:1]:
        setting = "baseline_sites" if is_today[lost] else "must_open"
        raise as_sites.lost_site_error(as_sites.where(lost), "it is too far from a usable road", setting)
    allowed = np.flatnonzero(is_usable & (status != CLOSED))
    chosen = np.flatnonzero(is_usable)[:1]  # If all are excluded, the solver says so.
    weights = np.pad(demand.numbers["weight"], (0, len(as_sites) - len(demand)))
    if len(allowed):
        locations, reach = as_sites.locations[allowed], _reach(settings, max_distance)
        wanted = settings.max_candidates + int(is_today[allowed].sum())
        chosen = allowed[draw(locations, weights[allowed], is_required[allowed], wanted, reach, seed)]
    chosen = np.union1d(chosen, np.flatnonzero(is_today))
    if "min_per_group" in as_sites.numbers:
        chosen = _with_every_group(as_sites, chosen, is_usable, status == CLOSED, weights)
    return candidates_at(as_sites, chosen), chosen


def _with_every_group(
    as_sites: Points, drawn: Ints, is_usable: Flags, closed: Flags, weights: Floats
) -> Ints:
    """A group that the draw left short of its minimum gets its heaviest points too."""
    ranked = np.lexsort((-weights, ~np.isin(np.arange(len(weights)), drawn), closed))
    ranked = ranked[(is_usable & (as_sites.numbers["sites_group"] != ""))[ranked]]
    places = pd.Series(ranked).groupby(as_sites.numbers["sites_group"][ranked]).cumcount().to_numpy()
    return np.union1d(drawn, ranked[places < as_sites.numbers["min_per_group"][ranked]])


def candidates_at(as_sites: Points, chosen: Ints) -> Points:
    return replace(as_sites.take(chosen), skipped=as_sites.skipped.iloc[:0], warnings=())


def draw(
    locations: Floats, weights: Floats, is_required: Flags, wanted: int, reach: float, seed: int
) -> Ints:
    """The required points, and others at distinct locations up to the number wanted. `reach` is in km."""
    positions = hilbert_positions(np.array(locations, np.float64, order="C"))
    order = np.argsort(positions, kind="stable")
    is_tied = np.diff(positions[order]) == 0
    in_ties = np.append(is_tied, False) | np.append(False, is_tied)
    tied = order[in_ties]  # A location is stood for by a required point, or else by its heaviest.
    order[in_ties] = tied[
        np.lexsort((-weights[tied], ~is_required[tied], *locations[tied].T, positions[tied]))
    ]
    firsts = np.flatnonzero(np.append(True, np.diff(locations[order], axis=0).any(axis=1)))
    places, pooled = order[firsts], np.add.reduceat(weights[order], firsts)
    is_taken, room = is_required[places], max(wanted - int(np.count_nonzero(is_required)), 0)
    if room >= np.count_nonzero(~is_taken):
        return np.union1d(places, np.flatnonzero(is_required))
    vectors, offset = unit_vectors(locations[places]), np.random.default_rng(seed).random()
    chord = 2 * np.sin(min(reach / EARTH_RADIUS_KM, np.pi) / 2)
    free, tries = np.flatnonzero(~is_taken), []
    pooled = pooled if pooled.any() else np.ones(len(pooled))
    for share in _SHARES_BY_WEIGHT:
        by_weight = free[_by_weight(pooled[free], int(np.ceil(share * room)), offset)]
        given = np.append(np.flatnonzero(is_taken), by_weight)
        taken = np.append(given, np.zeros(room - len(by_weight), np.int64))
        tries.append(taken)
        if _fill_bare_regions(vectors, taken, len(given)) <= chord or reach == np.inf:
            break
    else:  # Some points will be out of reach anyway, and then weight is the better guide.
        taken = tries[0]
    return np.union1d(places[taken], np.flatnonzero(is_required))


def _by_weight(weights: Floats, count: int, offset: float) -> Ints:
    """One point at each equal step of weight along the curve. One that fills a step is sure to be drawn."""
    if count == 0 or np.count_nonzero(weights) <= count:
        return np.flatnonzero(weights)[:count]
    split = np.argpartition(-weights, count)
    heaviest = split[:count][np.lexsort((split[:count], -weights[split[:count]]))]
    from_here = np.cumsum(weights[heaviest][::-1])[::-1] + weights[split[count:]].sum()
    sure = heaviest[: np.count_nonzero(weights[heaviest] * (count - np.arange(count)) >= from_here)]
    others = weights.copy()
    others[sure], steps = 0.0, count - len(sure)
    totals = np.cumsum(others)
    return np.union1d(sure, np.searchsorted(totals, (np.arange(steps) + offset) / max(steps, 1) * totals[-1]))


@kernel
def _fill_bare_regions(vectors: Floats, taken: Ints, given: int) -> float:
    """Fill `taken` past the given, always with the furthest point. Returns the longest chord left."""
    blocks = (len(vectors) + _BLOCK - 1) // _BLOCK
    gaps, widest, radii = np.full(len(vectors), np.inf), np.full(blocks, np.inf), np.zeros(blocks)
    for point in range(len(vectors)):
        block = point // _BLOCK
        radii[block] = max(radii[block], _chord(vectors, point, block * _BLOCK))
    for turn in range(len(taken)):
        if turn >= given:
            first = int(widest.argmax()) * _BLOCK
            taken[turn] = first + gaps[first : first + _BLOCK].argmax()
        for block in range(blocks):
            first, end = block * _BLOCK, min((block + 1) * _BLOCK, len(vectors))
            if _chord(vectors, taken[turn], first) - radii[block] < widest[block]:
                widest[block] = 0.0
                for point in range(first, end):
                    gaps[point] = min(gaps[point], _chord(vectors, taken[turn], point))
                    widest[block] = max(widest[block], gaps[point])
    return float(widest.max())


@inline_kernel
def _chord(vectors: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (vectors[one, axis] - vectors[other, axis]) ** 2
    return float(np.sqrt(total))


def _reach(settings: DistanceSettings, max_distance: float | None) -> float:
    """The straight kilometres that `max_distance` allows, or by road is likely to."""
    if max_distance is None:
        return np.inf
    if settings.metric == "road-time":
        return max_distance / 60 * _SLOW_KMH[settings.mode] / _WINDING
    km = max_distance * KM_IN[settings.unit]
    return km / (settings.detour if settings.metric == "haversine" else _WINDING)
