"""Two tiers

Fernandes and others' files, in which suppliers and sites are both chosen and both have capacities. Each is
solved once by `geoufl.solve` with `time_limit` 30. The cost and the loads are worked out again from the plan.
"""

import csv
from collections.abc import Sequence
from statistics import fmean

import numpy as np

import geoufl
from benchmarks.known import Known, Outcome, about_bounds
from benchmarks.measuring import Request, against, apart, note, table, timed
from geoufl.inputs.benchmark_files import read_benchmark

_SECONDS, _MEAN_EXCESS, _MEAN_GAP = 30, 0.001, 0.015


def run(request: Request) -> str:
    index = request.file("variants/values.csv")
    with index.open(encoding="utf-8", newline="") as file:
        files = request.chosen(
            Known(index.parent / row["file"], row["format"], None, float(row["value"]), False)
            for row in csv.DictReader(file)
            if row["format"] == "two-stage"
        )
    outcomes, _ = apart(_solve_files, files)
    rows = [
        [each.known.name, f"{each.cost:.0f}", f"{each.excess:+.4%}", f"{each.gap:.4%}", f"{each.seconds:.1f}"]
        for each in outcomes
    ]
    excess, gap = fmean(each.excess for each in outcomes), fmean(each.gap for each in outcomes)
    targets = [
        against(f"Mean excess {excess:.4%}, at most {_MEAN_EXCESS:.1%}", excess <= _MEAN_EXCESS),
        against(f"Mean proven gap {gap:.4%}, under {_MEAN_GAP:.1%}", gap < _MEAN_GAP),
    ]
    header = ["File", "Cost", "Above the published value", "Proven gap", "Seconds"]
    return f"{table(header, rows)}\n\n{'. '.join(targets)}. {about_bounds(outcomes)}"


def _solve_files(files: Sequence[Known]) -> list[Outcome]:
    _solved(files[0], target_gap=0.002)  # So that no timed run compiles.
    return [_solved(known, time_limit=_SECONDS) for known in files]


def _solved(known: Known, **settings: float) -> Outcome:
    problem = read_benchmark(known.path, known.format)
    (costs, demands), supply = problem.for_capacity(), problem.supply
    given = {"capacity": problem.capacity, "split": True, **supply, **settings}
    solution, seconds = timed(lambda: geoufl.solve(costs, problem.opening_costs, demands, **given))
    links, flows = solution.links, solution.flows
    assert flows is not None
    assert problem.capacity is not None
    carried, drawn = np.zeros(costs.shape), np.zeros(supply["supply_costs"].shape)
    np.add.at(carried, (links.point, links.site), links.weight)
    np.add.at(drawn, (flows.site, flows.supplier), flows.weight)
    loads, shipped = carried.sum(axis=0), drawn.sum(axis=0)
    is_balanced = np.allclose(carried.sum(axis=1), demands) and np.allclose(drawn.sum(axis=1), loads)
    fullest = max((loads / problem.capacity).max(), (shipped / supply["supply_capacity"]).max())
    if not is_balanced or fullest > 1 + 1e-9:
        raise ValueError(f"the plan for {known.name} breaks a constraint")
    cost = problem.opening_costs[loads > 0].sum() + supply["supply_opening_cost"][shipped > 0].sum()
    cost += (costs * carried).sum() + (supply["supply_costs"] * drawn).sum()
    note(f"{known.name}: {known.excess(cost):.4%} above, gap {solution.gap:.4%}, {seconds:.2f} s")
    return Outcome(known, float(cost), solution.lower_bound, solution.gap, seconds)
