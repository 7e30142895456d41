"""Plans on maps

The n most populous GeoNames places are the demand, weighted by population, and the m most populous are the
sites; rate 1, kilometres. Our time is that of `geoufl.plan` on frames in memory, and includes all distances.
HiGHS is timed on solving alone. "Matrix" is the time that scikit-learn's `haversine_distances` needs just to
fill the instance's full matrix, scaled from a slice.
"""

from benchmarks import peers
from benchmarks.measuring import against, apart, table
from benchmarks.places import largest, time_plan


def run() -> str:
    small, large = largest("US", 1000, 200), largest("US", 21766, 2000)
    (ours, seconds), _ = apart(time_plan, small, opening_cost=1e9)
    (cost, peer), _ = apart(peers.highs_full_model, small, 1e9)
    same = abs(ours["total_cost"] - cost) <= 1e-9 * cost
    rows = [
        ["US 1,000 x 200, 1e9", f"{ours['gap']:.4%}", f"{seconds:.3f}", f"{peer / seconds:.0f} times HiGHS"]
    ]
    rows[0].append(against("20 times, same cost", same and peer >= 20 * seconds))
    (ours, seconds), memory = apart(time_plan, large, opening_cost=1e8)
    ratio = seconds / peers.matrix_seconds(large)
    rows.append(
        [
            "US 21,766 x 2,000, 1e8",
            f"{ours['gap']:.4%}",
            f"{seconds:.3f}",
            f"{ratio:.2f} x matrix, {memory:.2f} GB",
        ]
    )
    rows[1].append(against("3 x, 0.1%, 1 GB", ratio <= 3 and ours["gap"] <= 1e-3 and memory < 1))
    return table(["Instance, opening cost", "Gap", "Seconds", "Against the peer", "Target"], rows)
