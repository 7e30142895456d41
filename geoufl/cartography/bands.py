"""Who is well or badly served: the classes in which the page, the picture and the styles colour demand."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from geoufl.messages.plan_figures import level_distances
from geoufl.messages.wording import distance_word
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.tables import PlanTables

# ColorBrewer's blues and oranges, which colour-blind readers can tell apart. Both run from near to far.
_NEAR = ("#2166ac", "#4393c3", "#92c5de")
_FAR = ("#fdb863", "#e66101", "#8c2d04")
_ROUND = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10])
_QUANTILES = (0.25, 0.5, 0.75, 0.9)

BETTER, SAME, WORSE = range(3)
CHANGE_LABELS = ("Better than today", "Same as today", "Worse than today")
CHANGE_COLOURS = (_NEAR[0], "#b8bec4", _FAR[1])
# Distances that differ by less than this share are the same.
SAME_SHARE = 1e-6


class Bands(NamedTuple):
    title: str
    edges: tuple[float, ...]
    """Rising. Each belongs to the band below it, and the last band has no end."""
    labels: tuple[str, ...]
    colours: tuple[str, ...]

    def of(self, distances: Floats) -> Ints:
        """The band of each; -1 for NaN, which is a point with no site."""
        return np.where(np.isnan(distances), -1, np.searchsorted(self.edges, distances))


def distance_bands(tables: PlanTables) -> Bands:
    """Blue up to the furthest target and orange beyond. With no target, at round quantiles of the weight."""
    summary = tables.summary
    if targets := _targets(summary):
        inner = [_round(targets[0] / 2)] * (len(targets) == 1)
        edges = sorted({*inner, *targets, _round(1.5 * targets[-1]), _round(2 * targets[-1])})
        near = edges.index(targets[-1]) + 1
    else:
        edges = _round_quantiles(*(tables.demand[name].to_numpy(float) for name in ("distance", "weight")))
        near = len(edges) // 2 + 1
    unit = summary["distance_unit"] or ""
    marks = [f"{edge:,.10g}" for edge in edges]
    labels = [
        f"Up to {marks[0]}",
        *(f"{low} to {high}" for low, high in pairwise(marks)),
        f"Over {marks[-1]}",
    ]
    return Bands(
        f"{distance_word(unit).capitalize()} to the site",
        tuple(edges),
        tuple(f"{label} {unit}".strip() for label in labels),
        (*ramp(_NEAR, near), *ramp(_FAR, len(labels) - near)),
    )


def changes_from_today(tables: PlanTables) -> Ints | None:
    """BETTER, SAME or WORSE for each point, by its first link. No site is worse than any."""
    if tables.baseline_sites is None:
        return None
    now, was = (tables.demand[name].fillna(np.inf).to_numpy() for name in ("distance", "baseline_distance"))
    return np.select([now < was * (1 - SAME_SHARE), was < now * (1 - SAME_SHARE)], [BETTER, WORSE], SAME)


def _targets(summary: Mapping[str, Any]) -> list[float]:
    return sorted(
        {float(distance) for distance in (summary.get("within"), *level_distances(summary)) if distance}
    )


def _round_quantiles(distances: Floats, weights: Floats) -> list[float]:
    if not (is_apart := distances > 0).any():
        return [1.0]
    order = np.argsort(distances[is_apart])
    distances, weights = distances[is_apart][order], weights[is_apart][order]
    passed = np.cumsum(weights if weights.any() else np.ones(len(weights)))
    return sorted({_round(distances[np.searchsorted(passed, share * passed[-1])]) for share in _QUANTILES})


def _round(distance: float) -> float:
    steps = _ROUND * 10 ** np.floor(np.log10(distance))
    return float(f"{steps[np.abs(steps - distance).argmin()]:.2g}")


def ramp(colours: tuple[str, ...], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    places = np.linspace(0, len(colours) - 1, count)
    mixed = np.column_stack([np.interp(places, range(len(colours)), channel) for channel in channels])
    return [f"#{colour.round().astype(np.uint8).tobytes().hex()}" for colour in mixed]
