"""A plan speaks in its own objective, and of no money but the user's."""

import json
import re

import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.what_ifs import capacity_changes

MONEY = re.compile(r"cost|saves|saving|cheap", re.IGNORECASE)
INPUTS = "--demand=d.csv --sites=s.csv --matrix=m.csv --distance-unit=min --formats=csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """B is the nearest on the whole, but is within 10 of no one."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("id,weight,lon,lat\nu,5,1,1\nv,3,2,2\nw,2,3,1\n")
    (tmp_path / "s.csv").write_text("id,name,lon,lat\nA,Ash,1,1\nB,Beech,2,1\nC,Cedar,2,2\nD,Dogwood,3,1\n")
    (tmp_path / "m.csv").write_text("id,A,B,C,D\nu,4,11,50,70\nv,40,12,5,60\nw,90,13,30,6\n")


@pytest.fixture
def said(capsys):
    def say(command):
        assert run(command.split()) == 0
        return re.sub(" +", " ", capsys.readouterr().out)

    return say


def made(sites="s.csv", **settings):
    return geoufl.plan("d.csv", sites, matrix="m.csv", distance_unit="min", **settings)


def test_coverage_is_explained_as_coverage(said):
    report = said(f"plan {INPUTS} --objective=coverage --within=10 --count=1 --baseline=B")
    assert "The share of weight within 10 min goes from 0.0% today to 50.0%." in report
    assert "The worst site to lose Ash (A)" in report
    assert not MONEY.search(report + said("verify geoufl-plan"))
    plan = geoufl.Plan.load("geoufl-plan")
    assert "share of weight within 10 min 50.0%" in repr(plan)
    assert plan.summary["baseline"]["objective_value"] == 0
    [site] = plan.sites.itertuples()
    assert (site.objective_if_lost, site.replacement_id, site.objective_if_replaced) == (0, "C", 3)
    assert site.cost_if_replaced == (250 + 15 + 60) - (20 + 120 + 180)
    assert plan.candidates["objective_if_opened"].tolist()[1:] == [0, 3, 2]


def test_the_longest_link_is_explained_as_one(said):
    report = said(f"plan {INPUTS} --objective=worst-distance --count=1 --baseline=A")
    assert "The longest link goes from 90 min today to 13 min." in report
    assert not MONEY.search(report)
    site = pd.read_csv("geoufl-plan/sites.csv").iloc[1]
    assert (site.replacement_id, site.objective_if_replaced) == ("C", 50)
    assert pd.isna(site.objective_if_lost)


@pytest.mark.parametrize("settings", [{}, {"unserved_cost": 1}])
def test_a_baseline_that_leaves_points_out_has_no_longest_link(settings):
    summary = made(objective="worst-distance", count=1, max_distance=20, baseline="A", **settings).summary
    assert summary["baseline"]["objective_value"] is None
    assert "no longest link to compare" in summary["warnings"][-1]


def test_a_far_backup_does_not_count_against_the_share(said):
    report = said(f"plan {INPUTS} --count=3 --must-close=B --within=10 --redundancy=2 --baseline=A,B")
    assert "Share of weight within 10 min, by first links 100.0%" in report
    assert "Within 10 min after the worst loss of one site 50.0%" in report
    assert "goes from 50.0% today to 100.0%" in report
    summary = geoufl.Plan.load("geoufl-plan").summary
    keys = ("covered_share", "first_covered_share", "outage_covered_share", "outage_site")
    assert [summary[key] for key in keys] == [0.5, 1, 0.5, "A"]


@pytest.mark.parametrize(
    ("flags", "line", "costs"),
    [
        ("--count=1", "Weighted time 117", []),
        ("--max-distance=10", "Number of sites 3", []),
        ("--count=1 --rate=1", "Total cost 117", ["Opening", "Service", "Total"]),
        ("--count=1 --objective=worst-distance --opening-cost=7", "Opening cost 7", ["Opening"]),
        ("--count=1 --objective=worst-distance --rate=2", "Total cost 234", ["Opening", "Service", "Total"]),
    ],
)
def test_only_the_users_money_is_shown(said, flags, line, costs):
    report = said(f"plan {INPUTS} {flags}")
    assert line in report
    assert sorted(set(re.findall(r"(\w+) cost\b", report))) == costs
    assert bool(MONEY.search(report + said("verify geoufl-plan"))) == bool(costs)


def test_the_fewest_sites_are_counted_even_if_todays_fall_short(said):
    assert "The number of sites goes from 1 today to 3." in said(
        f"plan {INPUTS} --max-distance=10 --baseline=A"
    )
    report = said(f"sweep {INPUTS} --vary=max_distance=10,20")
    assert "max_distance Sites Mean time (min) Gap" in report
    assert not MONEY.search(report)


def test_a_sweep_of_coverage_shows_the_opening_cost_that_was_given(said):
    report = said(f"sweep {INPUTS} --objective=coverage --within=10 --opening-cost=7 --vary=count=1,2")
    assert "After worst loss Opening cost Mean" in report
    assert "2 2 80.0% 30.0% 14 " in report


def test_a_users_column_keeps_its_name():
    plan = made(
        pd.read_csv("s.csv").assign(Objective_If_Lost="mine"), objective="coverage", within=10, count=2
    )
    assert plan.sites["Objective_If_Lost"].tolist() == ["mine", "mine"]
    assert plan.sites["plan_objective_if_lost"].tolist() == [3, 5]
    assert '"ifLost":["30.0%","50.0%"]' in plan.map().get_root().render()


@pytest.mark.parametrize("is_large", [False, True])
def test_what_ifs_respect_capacity_or_say_that_they_do_not(said, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(capacity_changes, "_MOST_WORK", 0)
    report = said(f"plan {INPUTS} --count=3 --must-open=A,B,D --capacity=7")
    plan = geoufl.Plan.load("geoufl-plan")
    assert plan.summary["what_ifs_respect_capacity"] != is_large
    assert ("ignore each site's capacity" in report) == is_large
    assert ("what-ifs ignore each site&#39;s" in plan.map().get_root().render()) == is_large
    # Without A, u takes the room at B, and v must go to D.
    assert plan.sites["cost_if_lost"][0] == 5 * (11 - 4) + (0 if is_large else 3 * (60 - 12))


def test_a_sweep_of_coverage(said, tmp_path):
    command = f"sweep {INPUTS} --objective=coverage --within=10 --baseline=C --vary=count=1,2"
    report = said(command)
    assert "count Sites Covered Covered today After worst loss" in report
    assert "2 2 80.0% 30.0% 30.0%" in report
    assert not MONEY.search(report)
    rows = pd.read_csv("geoufl-sweep/sweep.csv")
    columns = ["covered_share", "outage_covered_share", "outage_site", "baseline_objective_value"]
    assert rows[columns].to_numpy().tolist() == [[0.5, 0, "A", 3], [0.8, 0.3, "A", 3]]


def test_a_sweep_whose_record_lacks_the_shares_is_resumed(said, monkeypatch):
    command = f"sweep {INPUTS} --objective=coverage --within=10 --vary=count=1,2"
    with monkeypatch.context() as earlier:
        keys = ("gap", "mean_distance", "distance_unit", "total_cost", "objective_value", "warnings")
        earlier.setattr(
            "geoufl.sweeps.run_table.figures_of", lambda summary: {key: summary[key] for key in keys}
        )
        said(f"{command} --json")
    monkeypatch.setattr("geoufl.pipeline.plan.solve_problem", None)
    assert [row["covered_share"] for row in json.loads(said(f"{command} --json"))["runs"]] == [0.5, 0.8]
