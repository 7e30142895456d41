"""Millions of points

Seeded addresses of weight 1 to 5 lie some 5 km around US places chosen by population, with 10,000 sites and
`target_gap` 0.001. The opening cost grows with the points, so that about as many sites open at each size.
"Plan" is `geoufl.plan`. "Command" is `geoufl plan` from start to exit, reading CSV and writing the defaults,
what-ifs included. "Matrix" is scaled from a slice. The last row's addresses are rounded to a tenth of a
degree, as if geocoded by postcode.
"""

import contextlib
import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import peers
from benchmarks.measuring import Request, against, apart, note, table, timed
from benchmarks.places import Instance, around_towns, time_plan
from geoufl import cli

_SITES, _GAP = 10_000, 1e-3
# The size that has the targets, and the one that its time is set against.
_MILLION, _TENTH = 1_000_000, 100_000
# Opening costs for each demand point, at which about 30 and about 1,000 sites open.
_FEW, _MANY = 7.5, 0.018


class Case(NamedTuple):
    points: int
    cost_for_a_point: float
    is_rounded: bool = False

    @property
    def name(self) -> str:
        kind = "few open" if self.cost_for_a_point == _FEW else "many open"
        return f"{self.points:,}, {kind}" + (", rounded" if self.is_rounded else "")

    def instance(self) -> Instance:
        instance = around_towns("US", self.points, _SITES)
        return instance._replace(demand=instance.demand.round(1 if self.is_rounded else 6))


CASES = (
    *(Case(points, cost) for cost in (_FEW, _MANY) for points in (_TENTH, _MILLION, 5 * _MILLION)),
    Case(_MILLION, _FEW, is_rounded=True),
)


def run(request: Request) -> str:
    rows, tenths = [], {}
    for case in request.chosen(CASES):
        instance = case.instance()
        settings = {"opening_cost": case.points * case.cost_for_a_point, "target_gap": _GAP}
        repeats = 3 if case.points == _TENTH else 1
        (summary, seconds), memory = apart(time_plan, instance, repeats, **settings)
        command, command_memory, written = _whole_command(instance, settings)
        matrix, targets = peers.matrix_seconds(instance), []
        if case.points == _TENTH:
            tenths[case.cost_for_a_point] = seconds
        if case.points == _MILLION and not case.is_rounded:
            targets = [
                against("gap 0.1%", summary["gap"] <= _GAP),
                against("4 GB", max(memory, command_memory) < 4),
                against("plan 0.25 x matrix", seconds <= matrix / 4),
                against("command 0.5 x matrix", command <= matrix / 2),
            ]
            if tenth := tenths.get(case.cost_for_a_point):
                targets.append(against(f"13 x a tenth (is {seconds / tenth:.1f})", seconds <= 13 * tenth))
        plan = [case.name, f"{len(summary['open_sites']):,}", f"{summary['gap']:.3%}"]
        for taken, peak in ((seconds, memory), (command, command_memory)):
            plan += [f"{taken:.1f} ({taken / matrix:.3f} x matrix)", f"{peak:.1f}"]
        rows.append([*plan, f"{written:.2f}", "; ".join(targets)])
        note(f"{case.name}: plan {seconds:.1f} s, command {command:.1f} s")
    header = ["Points", "Open", "Gap", "Plan: seconds", "GB", "Command: seconds", "GB", "GB written"]
    return table([*header, "Targets"], rows)


def _whole_command(instance: Instance, settings: dict[str, float]) -> tuple[float, float, float]:
    """Its seconds, its peak of memory and the size of its folder, in GB."""
    with TemporaryDirectory() as scratch:
        folder, arguments = Path(scratch), ["plan", "--rate=1", f"--out={scratch}/plan"]
        for name, frame in zip(("demand", "sites"), instance.frames(), strict=True):
            frame.to_csv(folder / f"{name}.csv", index_label="id")
            arguments.append(f"--{name}={folder / name}.csv")
        arguments += [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
        (_, memory), seconds = timed(lambda: apart(_run_quietly, arguments))
        return seconds, memory, sum(file.stat().st_size for file in (folder / "plan").iterdir()) / 1e9


def _run_quietly(arguments: list[str]) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        status = cli.run(arguments)
    if status:
        raise RuntimeError(said.getvalue())
