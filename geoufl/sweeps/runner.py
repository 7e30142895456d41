"""Reading and measuring for one run after another, keeping from each whatever the next can use."""

from dataclasses import replace

from geoufl.messages.progress import Progress
from geoufl.pipeline.build_problem import problem_without_pairs
from geoufl.pipeline.huge_figures import refuse_huge_figures
from geoufl.pipeline.measure import Measured, measure
from geoufl.pipeline.name_sites import with_site_names
from geoufl.pipeline.read import Inputs, read_inputs
from geoufl.result import Plan
from geoufl.settings.scenario import Scenario
from geoufl.solvers.solve import check_solver
from geoufl.storage.checksums import InputChecksums, input_checksums, inputs_read
from geoufl.sweeps.fingerprints import fingerprint, frame_checksums
from geoufl.sweeps.grid import Run
from geoufl.sweeps.reuse import Key, measuring_key, reading_key, with_numbers
from geoufl.sweeps.run_table import Outcome, infeasible, solved


class Runner:
    """For the runs of one sweep, in any order. It writes nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self._frames = frame_checksums(scenario)
        self._files: dict[tuple[str, ...], InputChecksums] = {}
        self._read: dict[Key, Inputs] = {}
        self._measured: dict[Key, Measured] = {}

    def fingerprint(self, run: Run) -> str | None:
        """With the files as they were when first looked at."""
        return fingerprint(run.scenario, self._checksums(run), self._frames)

    def check(self, run: Run, progress: Progress) -> None:
        """Raise the InputError that shows once the run's inputs are read."""
        scenario, inputs = run.scenario, self._inputs(run, progress)
        demand, sites = with_numbers(inputs.demand, scenario), with_numbers(inputs.sites, scenario)
        supply = inputs.supply and with_numbers(inputs.supply, scenario)
        refuse_huge_figures(scenario, demand, sites, supply)
        check_solver(scenario.solver, problem_without_pairs(scenario, demand, sites, supply))

    def measured(self, run: Run, progress: Progress) -> Measured:
        """For the chain that begins with this run."""
        if (key := measuring_key(run)) not in self._measured:
            self._measured.clear()
            scenario, read = run.scenario, self._inputs(run, progress)
            # The inputs may have been read for a run with other roads, or none.
            of_points = {name: parts for name, parts in read.checksums.items() if name != "roads"}
            read = read._replace(checksums=self._checksums(run) | of_points)
            self._measured[key] = with_site_names(
                scenario, read.sites, measure(scenario, read, progress), progress
            )
        measured = self._measured[key]
        self._measured[key] = replace(measured, stages=())  # That time is spent once.
        return measured

    def outcome(self, run: Run, answer: Plan | str) -> Outcome:
        """`answer` is the run's plan, or why there is none."""
        if isinstance(answer, str):
            return infeasible(answer, self.fingerprint(run))
        # A file may have changed since the sweep began.
        return solved(answer, fingerprint(run.scenario, answer._tables.input_checksums, self._frames))

    def _checksums(self, run: Run) -> InputChecksums:
        inputs = inputs_read(run.scenario).items()
        key = tuple(name if name in self._frames else f"{name} {source}" for name, source in inputs)
        if key not in self._files:
            self._files[key] = input_checksums(run.scenario)
        return self._files[key]

    def _inputs(self, run: Run, progress: Progress) -> Inputs:
        if (key := reading_key(run)) not in self._read:
            self._read.clear()
            self._read[key] = read_inputs(run.scenario, progress)
        return self._read[key]
