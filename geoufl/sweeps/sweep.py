"""The way through a sweep: check every run, then read, measure and solve as seldom as the settings allow."""

import os
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

import pandas as pd

from geoufl.cluster.connecting import connected
from geoufl.cluster.spreading import spreading
from geoufl.messages.progress import Progress, listener
from geoufl.messages.wording import counted
from geoufl.numerics.kernels import working
from geoufl.pipeline.check_output import check_output
from geoufl.storage import staging
from geoufl.sweeps.grid import Run, runs_of
from geoufl.sweeps.remote import solved_on
from geoufl.sweeps.reuse import chains
from geoufl.sweeps.run_table import Outcome
from geoufl.sweeps.runner import Runner
from geoufl.sweeps.solving import ChainSolver, named
from geoufl.sweeps.sweep_folder import SweepFolder
from geoufl.sweeps.sweep_result import Sweep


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
    scheduler = runs[0].scenario.scheduler  # It is the sweep's, and no run's.
    runs = [run._replace(scenario=run.scenario.model_copy(update={"scheduler": None})) for run in runs]
    out, runner = runs[0].scenario.out, Runner(runs[0].scenario)
    check_output(runs[0].scenario.model_copy(update={"out": None}))
    if out is None:
        with closing(_solved(runs, runner, scheduler, progress)) as solved:
            return Sweep(runs, {run.folder: outcome for run, outcome in solved}, plan_maps)
    with staging.claimed(out):
        kept = SweepFolder(out, runs, [runner.fingerprint(run) for run in runs], plan_maps)
        if done := kept.outcomes:
            progress.notice(f"Resuming: {len(done):,} of {counted(len(runs), 'run')} already done.")
        kept.refresh()
        left = [run for run in runs if run.folder not in done]
        with closing(_solved(left, runner, scheduler, progress)) as solved:
            for run, outcome in solved:
                progress.status(f"Writing the plan for {run.label}")
                kept.add(run, outcome)
        progress.status("Writing the sweep")
        result = Sweep(runs, kept.outcomes, plan_maps)
        result._finish(kept)
    return result


def _solved(
    runs: Sequence[Run], runner: Runner, scheduler: Any, progress: Progress
) -> Generator[tuple[Run, Outcome], None, None]:
    if not (cut := chains(runs)):
        return
    with connected(scheduler, runs[0].scenario.threads, progress) as cluster:
        for chain in reversed(cut):  # Backwards, so that the inputs last read are the first needed.
            for run in reversed(chain):
                with named(run):
                    runner.check(run, progress)
        # A lone chain would keep only one worker busy, where its road searches can use them all.
        if cluster is None or (len(cut) == 1 and runs[0].scenario.is_by_road):
            with spreading(cluster):
                yield from _solved_here(cut, runner, progress)
        else:
            yield from solved_on(cluster, cut, runner, progress)


def _solved_here(
    cut: Sequence[list[Run]], runner: Runner, progress: Progress
) -> Iterator[tuple[Run, Outcome]]:
    number, total = 0, sum(map(len, cut))
    for chain in cut:
        solver = None
        for run in chain:
            number += 1
            heard = _Prefixed(progress, f"Run {number:,} of {total:,} ({run.label})")
            with named(run), working(run.scenario.threads, progress):
                solver = solver or ChainSolver(runner.measured(run, heard))
                answer = solver.solve(run.scenario, heard)
            yield run, runner.outcome(run, answer)


class _Prefixed(Progress):
    def __init__(self, progress: Progress, prefix: str) -> None:
        self._progress, self._prefix = progress, prefix

    def status(self, text: str) -> None:
        self._progress.status(f"{self._prefix}: {text}")

    def notice(self, text: str) -> None:
        self._progress.notice(text)
