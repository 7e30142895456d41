"""Capacitated libraries

OR-Library's files, in which sites may share a point's demand, and Holmberg's, in which each point has one
site. Each is solved once by `geoufl.solve` with `auto` and once with `exact`, and otherwise the defaults. The
cost and every site's load are worked out again from the plan's links.
"""

from benchmarks.known import Family, family_table
from benchmarks.measuring import Request

_TITLES = {"orlib_cap": "OR-Library, split", "holmberg": "Holmberg, one site each"}
_MEAN_EXCESS = {"auto": 0.001, "exact": None}


def run(request: Request) -> str:
    parts = []
    for solver, target in _MEAN_EXCESS.items():
        families = {key: Family(title, target) for key, title in _TITLES.items()}
        parts += [f"With `{solver}`:", family_table(request, families, solver=solver)]
    return "\n\n".join(parts)
