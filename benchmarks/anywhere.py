"""Sites anywhere

US 21,766 places, with `anywhere` and `target_gap` 0.001, beside the plain plan on the 2,000 candidates drawn
from them. The peers have no bound, and each gives the best of ten starts: scikit-learn's weighted k-means on
the sphere's unit vectors, and from its centres Cooper's method, which alternates nearest sites with
Weiszfeld's steps. "Above" is the cost over ours.
"""

from typing import Any

import numpy as np
from sklearn.cluster import KMeans

import geoufl
from benchmarks.measuring import Request, against, apart, note, table, timed
from benchmarks.places import Instance, largest
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors

_POINTS, _COUNTS, _GAP, _MOST_SECONDS, _STARTS = 21_766, (5, 20), 0.001, 30, 10
# Cooper's method ends when a step saves less than this share.
_SETTLED = 1e-7


def run(request: Request) -> str:
    instance, rows = largest("US", _POINTS, 1), []
    for count in _COUNTS:
        plain, plain_seconds = apart(_time_plan, instance, {"count": count})[0]
        ours, seconds = apart(_time_plan, instance, {"count": count, "anywhere": True, "target_gap": _GAP})[0]
        targets = [
            against(f"gap {_GAP:.1%}", ours["proven_anywhere"] and ours["gap"] <= _GAP),
            against(f"{_MOST_SECONDS} s more", seconds - plain_seconds <= _MOST_SECONDS),
        ]
        rows.append([count, "anywhere", "", f"{ours['gap']:.4%}", f"{seconds:.1f}", "; ".join(targets)])
        others = {"Drawn candidates": (plain["total_cost"], plain_seconds)} | apart(_peers, instance, count)[
            0
        ]
        for name, (cost, theirs) in others.items():
            holds = against("above our bound", cost >= ours["lower_bound"])
            rows.append(["", name, f"{cost / ours['total_cost'] - 1:+.4%}", "", f"{theirs:.1f}", holds])
        note(f"{count} sites: {seconds:.1f} s, gap {ours['gap']:.4%}")
    return table(["Count", "Method", "Above", "Proven gap", "Seconds", "Targets"], rows)


def _time_plan(instance: Instance, settings: dict[str, Any]) -> tuple[dict[str, Any], float]:
    demand = instance.frames()[0]
    geoufl.plan(demand[::7], **settings)  # So that the timed run loads no kernel.
    plan, seconds = timed(lambda: geoufl.plan(demand, **settings))
    return plan.summary, seconds


def _peers(instance: Instance, count: int) -> dict[str, tuple[float, float]]:
    points, weights = unit_vectors(instance.demand), instance.weights

    def cost(centres: Floats) -> float:
        return float(EARTH_RADIUS_KM * weights @ _angles(points, centres).min(axis=1))

    def k_means(seed: int) -> Floats:
        return KMeans(count, n_init=1, random_state=seed).fit(points, sample_weight=weights).cluster_centers_

    def cooper(centres: Floats) -> float:
        before = np.inf
        while (now := weights @ (angles := _angles(points, centres)).min(axis=1)) < before * (1 - _SETTLED):
            own, pulls = angles.argmin(axis=1), weights / np.maximum(np.sin(angles.min(axis=1)), 1e-9)
            centres, before = (
                np.column_stack([np.bincount(own, pulls * each, count) for each in points.T]),
                now,
            )
        return cost(centres)

    starts, seconds = timed(lambda: [k_means(seed) for seed in range(_STARTS)])
    moved, further = timed(lambda: min(map(cooper, starts)))
    return {"Weighted k-means": (min(map(cost, starts)), seconds), "Cooper": (moved, seconds + further)}


def _angles(points: Floats, centres: Floats) -> Floats:
    return np.arccos(np.clip(points @ (centres.T / np.linalg.norm(centres, axis=1)), -1, 1))
