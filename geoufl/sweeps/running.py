"""The way through a sweep: check every run, then read, cost and solve as seldom as the settings allow."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from geoufl.errors import InputError
from geoufl.export import staging
from geoufl.kernels import working
from geoufl.planning import check_output
from geoufl.progress import Progress, listener
from geoufl.sweeps.folder import SweepFolder
from geoufl.sweeps.grid import Run, runs_of
from geoufl.sweeps.outcome import Outcome
from geoufl.sweeps.result import Sweep
from geoufl.sweeps.reuse import chains
from geoufl.sweeps.runner import Runner


def sweep(
    demand: str | os.PathLike[str] | pd.DataFrame | None = None,
    sites: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    vary: Mapping[str, Any],
    scenario: str | os.PathLike[str] | None = None,
    plan_maps: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Sweep:
    """Make a plan for each value of one or more settings, such as `vary={"count": range(1, 13)}`.

    The other arguments are those of `geoufl.plan`. With `out`, each plan is saved as it is made, and the same
    call resumes a sweep that was stopped. `plan_maps` gives each saved plan a map of its own.

    A run with no plan is a row with its reason. Raises InputError when an input or a value cannot be used.
    """
    runs = runs_of(scenario, {"demand": demand, "sites": sites, **settings}, vary)
    return make_sweep(runs, listener(progress), plan_maps=bool(plan_maps))


def make_sweep(runs: Sequence[Run], progress: Progress, *, plan_maps: bool = False) -> Sweep:
    """The runs' plans, saved if they have an `out`. Ctrl-C ends it with KeyboardInterrupt."""
    out, runner = runs[0].scenario.out, Runner(runs[0].scenario)
    check_output(runs[0].scenario.model_copy(update={"out": None}))
    if out is None:
        return Sweep(
            runs, {run.folder: outcome for run, outcome in _solved(runs, runner, progress)}, plan_maps
        )
    with staging.claimed(out):
        kept = SweepFolder(out, runs, [runner.fingerprint(run) for run in runs], plan_maps)
        if done := kept.outcomes:
            progress.notice(f"Resuming: {len(done):,} of {len(runs):,} runs are already done.")
        for run, outcome in _solved([run for run in runs if run.folder not in done], runner, progress):
            progress.status(f"Writing the plan for {run.label}")
            kept.add(run, outcome)
        progress.status("Writing the sweep")
        result = Sweep(runs, kept.outcomes, plan_maps)
        result._finish(kept)
    return result


def _solved(runs: Sequence[Run], runner: Runner, progress: Progress) -> Iterator[tuple[Run, Outcome]]:
    ordered = [run for chain in chains(runs) for run in chain]
    for run in reversed(ordered):  # Backwards, so that the inputs last read are the first needed.
        with _named(run):
            runner.check(run, progress)
    for number, run in enumerate(ordered, 1):
        heard = _Prefixed(progress, f"Run {number:,} of {len(ordered):,} ({run.label})")
        with _named(run), working(run.scenario.threads, progress):
            outcome = runner.solve(run, heard)
        yield run, outcome


@contextmanager
def _named(run: Run) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"With {run.label}: {error}") from None


class _Prefixed(Progress):
    def __init__(self, progress: Progress, prefix: str) -> None:
        self._progress, self._prefix = progress, prefix

    def status(self, text: str) -> None:
        self._progress.status(f"{self._prefix}: {text}")

    def notice(self, text: str) -> None:
        self._progress.notice(text)
