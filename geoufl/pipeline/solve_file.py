"""The way through for `geoufl solve`: read a benchmark file, solve it, sum it up."""

from pathlib import Path
from typing import Any

from geoufl.inputs.benchmark_files import read_benchmark
from geoufl.messages.progress import Progress
from geoufl.messages.wording import IDLE_SCHEDULER, about_counts, about_search
from geoufl.pipeline.solve_arrays import solve
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import Scenario
from geoufl.solvers.options import GREEDY_SOLVERS
from geoufl.solvers.solution import Solution

FORMAT_VERSION = 1
_FOR_SEARCH = ("target_gap", "time_limit", "seed")
_PASSED_ON = ("max_count", "split", "solver", *_FOR_SEARCH, "threads", "nearest")


def solve_file(
    path: Path, format: str, scenario: Scenario, progress: Progress, *, capacity: str | None, trace: bool
) -> dict[str, Any]:
    """The keys of summary.json that make sense without geography. `capacity` is "file" or a number."""
    progress.status(f"Reading {path.name}")
    benchmark = read_benchmark(path, format)
    if benchmark.supply:
        scenario = scenario.model_copy(update={"split": True})
    if capacity is None and (scenario.split or format == "holmberg"):
        capacity = "file"
    costs, weights = (benchmark.costs, None) if capacity is None else benchmark.for_capacity()
    solution = solve(
        costs,
        benchmark.opening_costs,
        weights,
        count=scenario.count if scenario.count or scenario.max_count else benchmark.count,
        capacity=None if capacity is None else benchmark.capacity_named(capacity),
        trace=trace,
        progress=progress,  # type: ignore[arg-type]  # A listener will do, but that is not public.
        **{name: getattr(scenario, name) for name in _PASSED_ON},
        **benchmark.supply,
    )
    idle = ["--trace"] if trace and not solution.trace else []
    if scenario.solver in GREEDY_SOLVERS:
        idle += [SETTINGS[name].flag for name in _FOR_SEARCH if name in scenario.model_fields_set]
    warnings = [
        *(f"{flag} has no effect with the solver {scenario.solver}." for flag in idle),
        *[IDLE_SCHEDULER] * (scenario.scheduler is not None),
        *about_counts(scenario.count, scenario.max_count, len(benchmark.opening_costs)),
        *about_search(solution.interrupted),
    ]
    return _summary(solution) | {"warnings": warnings} | ({"trace": solution.trace} if trace else {})


def _summary(solution: Solution) -> dict[str, Any]:
    """Ids count from 1, as in the file."""
    supply = {}
    if solution.flows is not None:
        supply = {
            "total_supply_cost": solution.total_supply_cost,
            "open_suppliers": [str(supplier + 1) for supplier in solution.open_suppliers.tolist()],
        }
    return {
        "format_version": FORMAT_VERSION,
        "solver": solution.solver,
        "total_cost": solution.total_cost,
        "total_opening_cost": solution.total_opening_cost,
        "total_service_cost": solution.total_service_cost,
        "lower_bound": solution.lower_bound,
        "price_bound": solution.price_bound,
        "gap": solution.gap,
        "interrupted": solution.interrupted,
        "open_sites": [str(site + 1) for site in solution.open_sites.tolist()],
        "demand_points": len(solution.assignment),
        "stages": [stage._asdict() for stage in solution.stages],
        **supply,
    }
