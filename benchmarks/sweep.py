"""A sweep against separate plans

`count` from 1 to 20, for the 21,766 largest US places and the 2,000 largest as sites, each to a gap of 0.1%:
one `geoufl.sweep`, and 20 calls of `geoufl.plan`. Both start from frames in memory, and write nothing.
"""

import geoufl
from benchmarks import places
from benchmarks.measuring import Request, against, apart, table, timed

_GAP = 1e-3


def run(_: Request) -> str:
    (swept, separate), _peak = apart(measure, places.largest("US", 21_766, 2_000), range(1, 21))
    ratio = swept[0] / separate[0]
    target = against("at most 0.5, at 0.1%", ratio <= 0.5 and swept[1] <= _GAP)
    rows = [
        ["Separate plans", f"{separate[0]:.1f}", f"{separate[1]:.3%}", "1", ""],
        ["Sweep", f"{swept[0]:.1f}", f"{swept[1]:.3%}", f"{ratio:.2f}", target],
    ]
    return table(["Way", "Seconds", "Largest gap", "Ratio", "Target"], rows)


def measure(instance: places.Instance, counts: range) -> list[tuple[float, float]]:
    """The seconds and the largest gap of the sweep, and of the separate plans."""
    demand, sites = instance.frames()
    geoufl.plan(demand.iloc[:5000], sites.iloc[:1000], count=20, target_gap=_GAP)  # Loads the kernels.
    ways = (
        lambda: list(geoufl.sweep(demand, sites, vary={"count": counts}, target_gap=_GAP).runs["gap"]),
        lambda: [geoufl.plan(demand, sites, count=count, target_gap=_GAP).gap for count in counts],
    )
    return [(seconds, max(gaps)) for gaps, seconds in map(timed, ways)]
