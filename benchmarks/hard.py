"""Families built to be hard

UflLib's files by Körkel and Ghosh and by Kochetov and Ivanenko, measured like the other libraries but with
`time_limit` 10. Their costs are not distances on any map, and on most no prices can prove the optimum, so the
proven gap is much wider than the excess. Some Körkel-Ghosh values are only the best known.
"""

from benchmarks.known import Family, family_table
from benchmarks.measuring import Request

_FAMILIES = {
    "koerkel_ghosh": Family("Körkel-Ghosh", 2e-4),
    **{name: Family(name, 2e-4) for name in ("uniform", "chess", "pcodes")},
    **{name: Family(name, 1e-2) for name in ("gap_a", "gap_b", "gap_c", "fpp11", "fpp17")},
}


def run(request: Request) -> str:
    return family_table(request, _FAMILIES, target_gap=0, time_limit=10)
