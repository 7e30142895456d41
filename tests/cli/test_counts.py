"""`count` and `max_count`, on a line with points and sites at 0, 10 and 20 km, of weights 1, 1 and 3."""

import json
import math
from pathlib import Path

import pytest

from geoufl.cli import run

DEGREE_KM = math.radians(6371.0088)
LINE = ["plan", "--demand", "line.csv", "--sites", "line.csv", "--formats", "csv"]
SOLVE = ["solve", "line.txt", "--format", "simple"]
PATH = ["solve", "path.txt", "--format", "pmed"]


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{km},{1 + km / DEGREE_KM},0,{weight}\n" for km, weight in ((0, 1), (10, 1), (20, 3))]
    Path("line.csv").write_text("id,lon,lat,weight\n" + "".join(rows))
    Path("line.txt").write_text("FILE: line\n3 3 0\n1 15 0 10 60\n2 15 10 0 30\n3 15 20 10 0\n")
    Path("path.txt").write_text("3 2 1\n1 2 10\n2 3 20\n")


@pytest.fixture
def summary(capsys):
    def of(*arguments):
        assert run([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return of


@pytest.mark.parametrize("solver", ["auto", "exact", "greedy", "jms", "rank", "dual"])
def test_rows_pruned_to_one_site_still_serve_all_from_the_best(solver, summary):
    found = summary(*LINE, "--count", "1", "--nearest", "1", "--solver", solver)
    assert (found["open_sites"], found["unserved_points"], found["warnings"]) == (["20"], 0, [])
    assert (found["total_opening_cost"], found["total_cost"]) == (0, pytest.approx(30))


@pytest.mark.parametrize(
    "command", [[*LINE, "--opening-cost", "15", "--rate", "1"], SOLVE], ids=["plan", "solve"]
)
@pytest.mark.parametrize(
    ("flag", "number", "opened", "cost"),
    [("--count", 1, 1, 45), ("--count", 3, 3, 45), ("--max-count", 1, 1, 45), ("--max-count", 3, 2, 40)],
)
def test_with_opening_costs(command, flag, number, opened, cost, summary):
    found = summary(*command, flag, str(number))
    assert (len(found["open_sites"]), found["total_cost"]) == (opened, pytest.approx(cost))
    assert found["lower_bound"] == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("key", ["count", "max_count"])
def test_a_scenario_holds_the_count_and_the_saved_one_repeats_it(key, summary):
    Path("a.toml").write_text(f'demand = "line.csv"\nsites = "line.csv"\nformats = ["csv"]\n{key} = 2')
    assert summary("plan", "a.toml", "--out", "p")["total_cost"] == pytest.approx(10)
    assert summary("plan", "p/scenario.toml")["total_cost"] == pytest.approx(10)
    assert summary("plan", "a.toml", "--" + key.replace("_", "-"), "1")["open_sites"] == ["20"]


@pytest.mark.parametrize(("flags", "cost"), [([], 30), (["--count", "2"], 10), (["--max-count", "3"], 0)])
def test_a_flag_replaces_the_p_of_a_pmed_file(flags, cost, summary):
    assert summary(*PATH, *flags)["total_cost"] == cost


@pytest.mark.parametrize("command", [LINE, SOLVE], ids=["plan", "solve"])
@pytest.mark.parametrize("flags", [["--max-count", "4"], ["--count", "1", "--max-count", "2"]])
def test_a_max_count_that_does_nothing_is_named(command, flags, summary):
    [warning] = summary(*command, *flags)["warnings"]
    assert warning.startswith("max_count has no effect")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (LINE, 2, ["--opening-cost 50000", "--opening-cost rent", "--count 5", "--max-count 5"]),
        ([*LINE, "--count", "0"], 2, ["count", "1 or more"]),
        ([*LINE, "--max-count", "1.5"], 2, ["1.5"]),
        ([*LINE, "--count", "3", "--max-count", "2"], 2, ["count is 3, but max_count is 2"]),
        ([*SOLVE, "--count", "3", "--max-count", "2"], 2, ["count is 3, but max_count is 2"]),
        ([*LINE, "--count", "4"], 3, ["only 3 sites"]),
        ([*SOLVE, "--count", "4"], 3, ["only 3 sites"]),
    ],
)
def test_a_question_with_no_answer(arguments, status, words, capsys):
    assert run(arguments) == status
    said = " ".join(capsys.readouterr().err.split())
    assert [word for word in words if word not in said] == []
    assert not Path("geoufl-plan").exists()
