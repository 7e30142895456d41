"""The commands from end to end, on inputs small enough to work out on paper."""

import csv
import json
import math
import tomllib
from pathlib import Path

import pytest

from geoufl.cli import run
from geoufl.cli.reports import gap_advice
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario_file import resolve

DEGREE_KM = math.radians(6371.0088)
PLAN = ["plan", "--demand", "d.csv", "--sites", "s.csv", "--opening-cost", "300", "--formats", "csv"]
SMALL = """FILE: small
5 7 0
1 6 4 3 6 5 7 1 12
2 10 2 2 8 7 4 9 5
3 12 5 6 1 2 10 8 8
4 5 8 7 4 3 9 3 3
5 8 6 9 7 4 3 6 7
"""


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.csv").write_text("id,lon,lat,weight\na,0,0,1\nb,1,0,1\nc,2,0,3\n")
    Path("s.csv").write_text("id,name,lon,lat\n01,West,0,0\n02,[bold]East\x1b[2J,2,0\n")
    Path("small.txt").write_text(SMALL)


def test_plan_reports_on_stdout_and_warns_on_stderr(capsys):
    assert run(PLAN) == 0
    out, err = capsys.readouterr()
    assert "Open 1 site to serve 3 demand points." in out
    assert r"[bold]East\x1b[2J" in out
    assert f"{300 + 3 * DEGREE_KM:.0f}" in out
    assert "Warning" in err
    assert "Warning" not in out
    assert Path("geoufl-plan/summary.json").is_file()


def test_json_is_the_saved_summary_and_the_saved_scenario_repeats_it(capsys, monkeypatch):
    assert run([*PLAN, "--json", "--out", "p", "--credits", "A, B", "--credits", "C"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads(Path("p/summary.json").read_text())
    assert summary["total_cost"] == pytest.approx(300 + 3 * DEGREE_KM)
    assert tomllib.loads(Path("p/scenario.toml").read_text())["credits"] == ["A, B", "C"]
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run(["plan", "../p/scenario.toml", "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["open_sites"], again["total_cost"]) == (["02"], summary["total_cost"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan"], "demand"),
        ([*PLAN, "--weight", "orders"], "orders"),
        ([*PLAN, "--demand", "gone.csv"], "gone.csv"),
        ([*PLAN, "--rate", "-1"], "0 or more"),
        ([*PLAN, "--wieght", "w"], "--weight"),
        (["costs", "--demand", "d.csv", "--sites", "s.csv"], "--out"),
        (["solve", "small.txt", "--format", "lp"], "orlib"),
        (["solve", "gone.txt"], "gone.txt"),
        (["example", "nothing"], "warehouses"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(arguments, message, capsys):
    before = set(Path().iterdir())
    assert run(arguments) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.count("Error: ") == 1
    assert message in err
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(("flags", "rows"), [([], 6), (["--nearest", "1"], 3)])
def test_costs_writes_the_table_and_not_the_scenarios_folder(flags, rows, capsys):
    Path("a.toml").write_text('demand = "d.csv"\nsites = "s.csv"\nout = "folder"')
    assert run(["costs", "a.toml", "--out", "t.csv", "--json", "--seed", "1", *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    table = list(csv.DictReader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert printed["rows"] == len(table) == rows
    assert "--seed has no effect on a distance table." in printed["warnings"]
    assert all(float(row["distance"]) == pytest.approx(DEGREE_KM) for row in table if row["demand_id"] == "b")
    assert not Path("folder").exists()


@pytest.mark.parametrize(("solver", "cost"), [("rank", 38), ("dual", 42), ("greedy", 36)])
def test_solve_traces_the_papers_example(solver, cost, capsys):
    arguments = ["solve", "small.txt", "--format", "simple", "--solver", solver, "--trace"]
    assert run([*arguments, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["total_cost"] == cost
    assert summary["trace"]
    assert run(arguments) == 0
    assert capsys.readouterr().out.startswith("\n".join(summary["trace"]))


def test_solve_counts_sites_from_one(capsys):
    assert run(["solve", "small.txt", "--format", "simple", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["open_sites"], summary["total_cost"]) == (["2", "4"], 36)
    assert "trace" not in summary


@pytest.mark.parametrize("flags", [["--trace"], ["--seed", "1", "--solver", "jms"]])
def test_solve_warns_of_a_flag_that_does_nothing(flags, capsys):
    assert run(["solve", "small.txt", "--format", "simple", *flags]) == 0
    assert f"Warning: {flags[0]} has no effect" in capsys.readouterr().err


def test_example_lists_and_copies(capsys):
    assert run(["example"]) == 0
    assert {"warehouses", "cache-nodes"} <= set(capsys.readouterr().out.split())
    assert run(["example", "warehouses"]) == 0
    assert Path(capsys.readouterr().out.split()[-1]) == Path("warehouses/warehouses.toml")
    assert Path("warehouses/warehouses.toml").is_file()


def test_the_help_has_a_flag_for_every_setting(capsys):
    assert run(["plan", "--help"]) == 0
    assert {setting.flag for setting in SETTINGS.values()} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("gap", "settings", "is_advised"),
    [(0.3, {}, True), (0.001, {}, False), (0.3, {"target_gap": 0.5}, False), (0.3, {"solver": "jms"}, False)],
)
def test_a_wide_gap_comes_with_advice_unless_it_was_asked_for(gap, settings, is_advised):
    assert bool(gap_advice({"gap": gap, "interrupted": False}, resolve(None, settings))) == is_advised
