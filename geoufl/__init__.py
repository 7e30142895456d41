"""Decide where to open warehouses or cache nodes, with a proof of how near the best the plan is."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoufl.errors import Error, InfeasibleError, InputError
from geoufl.import_guard import hide_from_libraries

if TYPE_CHECKING:
    from geoufl.comparison import Comparison, compare
    from geoufl.pipeline.plan import plan
    from geoufl.pipeline.solve_arrays import solve
    from geoufl.result import Plan
    from geoufl.solvers.solution import Solution
    from geoufl.sweeps.sweep import sweep
    from geoufl.sweeps.sweep_result import Sweep

__all__ = [
    "Comparison",
    "Error",
    "InfeasibleError",
    "InputError",
    "Plan",
    "Solution",
    "Sweep",
    "compare",
    "plan",
    "solve",
    "sweep",
]

hide_from_libraries()

# Loaded on first use, so that `geoufl --help` does not wait for NumPy, Numba and GDAL.
_HOMES = {
    "Comparison": "geoufl.comparison",
    "compare": "geoufl.comparison",
    "Plan": "geoufl.result",
    "Solution": "geoufl.solvers.solution",
    "Sweep": "geoufl.sweeps.sweep_result",
    "plan": "geoufl.pipeline.plan",
    "solve": "geoufl.pipeline.solve_arrays",
    "sweep": "geoufl.sweeps.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoufl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
