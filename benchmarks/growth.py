"""How `greedy` grows

Addresses around US towns, with 200 sites and about the same number open at each size; m is points x sites.
The time is the solver's own stage: distances and budgets, without the bound. Time in step with m log m keeps
the last column level.
"""

import math

from benchmarks.measuring import Request, against, apart, table
from benchmarks.places import around_towns, time_plan

_SITES = 200


def run(_: Request) -> str:
    rows, paces = [], []
    for points in (2_000, 6_000, 20_000, 60_000, 200_000):
        instance, pairs = around_towns("US", points, _SITES), points * _SITES
        (summary, _), _ = apart(
            time_plan, instance, solver="greedy", opening_cost=5.0 * points, target_gap=0.5
        )
        seconds = next(stage["seconds"] for stage in summary["stages"] if stage["name"] == "greedy")
        paces.append(1e9 * seconds / (pairs * math.log2(pairs)))
        rows.append([f"{pairs:,}", len(summary["open_sites"]), f"{seconds:.3f}", f"{paces[-1]:.2f}"])
    verdict = against("at most 2, which leaves room for the processor's cache", paces[-1] <= 2 * paces[0])
    figures = table(["m", "Open", "Seconds", "Nanoseconds for each m log2 m"], rows)
    return f"{figures}\n\nThe last is {paces[-1] / paces[0]:.2f} times the first. Target: {verdict}."
