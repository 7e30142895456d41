import csv

import pytest

import geoufl
from geoufl.inputs.benchmarks import read_benchmark


def known(shared_data, family):
    with (shared_data / "benchmarks" / "optima.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["file"].startswith(family)]


def test_every_uncapacitated_or_library_file(shared_data):
    rows = known(shared_data, "orlib_uncap/")
    assert len(rows) == 15
    for row in rows:
        benchmark = read_benchmark(shared_data / "benchmarks" / row["file"], row["format"])
        solution = geoufl.solve(benchmark.costs, benchmark.opening_costs, target_gap=0)
        assert solution.total_cost == pytest.approx(float(row["value"]), abs=0.01), row["file"]
        assert solution.lower_bound <= float(row["value"]) + 0.01
