"""Solving a chain of runs from its distances. No file is read or written, so any machine can do it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from geoufl.errors import InfeasibleError, InputError
from geoufl.messages.progress import Progress
from geoufl.pipeline.measure import Measured
from geoufl.pipeline.plan import solve_measured
from geoufl.result import Plan
from geoufl.settings.scenario import Scenario
from geoufl.solvers.uncapacitated.warm import WarmStart
from geoufl.sweeps.grid import Run
from geoufl.sweeps.reuse import with_numbers


class ChainSolver:
    """Each run starts from the one before, and the first afresh."""

    def __init__(self, measured: Measured) -> None:
        self._measured, self._warm = measured, WarmStart()

    def solve(self, scenario: Scenario, progress: Progress) -> Plan | str:
        """The plan, or why there is none."""
        measured = self._measured
        self._measured = replace(measured, stages=())  # That time is spent once.
        demand, sites = with_numbers(measured.demand, scenario), with_numbers(measured.sites, scenario)
        supply = measured.supply and with_numbers(measured.supply, scenario)
        measured = replace(measured, demand=demand, sites=sites, supply=supply)
        try:
            plan = solve_measured(scenario, measured, progress, self._warm)
        except InfeasibleError as error:
            return str(error)
        if plan.summary["interrupted"]:
            raise KeyboardInterrupt
        return plan


@contextmanager
def named(run: Run) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"With {run.label}: {error}") from None
