"""How much of the weight lies within each distance of its site: the panel's chart, and the same in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geoufl.maps.chart import Axis, step_path
from geoufl.messages.plan_figures import tariff_limit
from geoufl.messages.units import weight_word
from geoufl.messages.wording import distance_word, exact_percent, percent, readable
from geoufl.numerics.arraytypes import Floats
from geoufl.tables import PlanTables

# The plot's edges in the chart's 340 by 172 box.
_LEFT, _RIGHT, _TOP, _BOTTOM = 36, 326, 20, 138
# Two steps to a pixel look smooth, however many points there are.
_STEPS = 2 * (_RIGHT - _LEFT)
# A limit further beyond the longest link than this would squeeze the curves into a corner.
_FARTHEST_MARK = 2.0
# A sum of shares may miss its mark by this much through rounding alone.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Curve:
    name: str
    style: str
    distances: Floats
    """Rising."""
    shares: Floats
    """Of all weight, served or not, up to and including each distance."""

    def share_within(self, distances: Floats) -> Floats:
        shares: Floats = np.append(0, self.shares)[np.searchsorted(self.distances, distances, side="right")]
        return shares

    def in_words(self, unit: str, whole: str = "weight") -> str:
        reached = float(self.shares[-1])
        ends = {0.5: "half", 0.9: "90%"}
        ends = {share: name for share, name in ends.items() if share < reached - _ROUNDING}
        ends[reached] = "all" if reached > 1 - _ROUNDING else percent(reached)
        distances = self.distances[np.searchsorted(self.shares, np.array(list(ends)) * (1 - _ROUNDING))]
        first, *others = (f"within {readable(distance)} {unit}".strip() for distance in distances)
        first_name, *names = ends.values()
        parts = [f"{first_name} of the {whole} is {first}", *map(" ".join, zip(names, others, strict=True))]
        return ", ".join(parts) + ("." if reached > 1 - _ROUNDING else "; the rest is not served.")


def share_curves(tables: PlanTables) -> list[Curve]:
    """The plan's curve first. One with no weight on it is left out."""
    demand = tables.demand.iloc[:, : tables.demand_column_count]
    weights = demand["weight"].to_numpy(dtype=float)
    distances, carried = (tables.assignments[name].to_numpy(dtype=float) for name in ("distance", "weight"))
    lines = [("This plan", "main", distances, carried)]
    if tables.is_backup.any():
        # As in the summary's covered share, a point's weight is divided among the links that it needs.
        needed = np.bincount(tables.link_points, carried, len(weights))
        if "missing_links" in demand:
            needed = needed + weights * demand["missing_links"].to_numpy(dtype=float)
        parts = np.divide(weights, needed, out=np.zeros(len(weights)), where=needed > 0)
        lines = [
            ("First links", "main", demand["distance"].to_numpy(dtype=float, na_value=np.nan), weights),
            ("All links", "light", distances, carried * parts[tables.link_points]),
        ]
    if "baseline_distance" in demand:
        today = demand["baseline_distance"].to_numpy(dtype=float, na_value=np.nan)
        lines.append(("Today", "dashed", today, weights))
    curves = []
    for name, style, lengths, loads in lines:
        counted = np.flatnonzero(np.isfinite(lengths) & (loads > 0))
        order = counted[np.argsort(lengths[counted])]
        if len(order):
            curves.append(Curve(name, style, lengths[order], np.cumsum(loads[order]) / weights.sum()))
    return curves


def share_chart(tables: PlanTables, max_distance: float | None) -> dict[str, Any] | None:
    """What the template draws; None if no weight is served."""
    if not (curves := share_curves(tables)):
        return None
    unit = tables.summary.get("distance_unit") or ""
    longest = max(float(curve.distances[-1]) for curve in curves) or 1.0
    ends = [end for end in (max_distance, tariff_limit(tables.summary)) if end is not None]
    limits = {"Target": tables.summary.get("within"), "Limit": min(ends, default=None)}
    marks = {name: at for name, at in limits.items() if at is not None and at <= _FARTHEST_MARK * longest}
    levels = [
        (key == "outage_service_levels", level["distance"], level["target"])
        for key in ("service_levels", "outage_service_levels")
        for level in tables.summary.get(key, ())
        if level["distance"] <= _FARTHEST_MARK * longest
    ]
    farthest = max([longest, *marks.values(), *(at for _, at, _ in levels)])
    x, y = Axis(1.03 * farthest, _LEFT, _RIGHT), Axis(1, _BOTTOM, _TOP)
    steps = np.linspace(0, x.most, _STEPS)
    return {
        "x": x,
        "y": y,
        "word": distance_word(unit),
        "unit": unit,
        "marks": [(f"{name} {readable(at)} {unit}".strip(), x.at(at)) for name, at in marks.items()],
        "levels": [
            (f"{exact_percent(share)} within {at:,.10g} {unit}".strip(), x.at(at), y.at(share), is_outage)
            for is_outage, at, share in levels
        ],
        "curves": [
            {
                "name": curve.name,
                "style": curve.style,
                "path": step_path(x, y, steps, curve.share_within(steps).round(3)),
                "words": curve.in_words(unit, weight_word(tables.summary)),
            }
            for curve in curves
        ],
    }
