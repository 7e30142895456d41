"""The variants' settings by every measure of distance, and through saving, loading and the map."""

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.maps import marks
from geoufl.maps.plan.drawing import lay_out
from geoufl.maps.plan.page_data import page_data
from tests.pipeline.test_road_plans import STREET, extract, points

KM = {"a": 0, "b": 10, "c": 20, "d": 60}
# Each comes with its open sites and total cost, worked out by hand. No site may serve d.
QUESTIONS = {
    "required": ({"count": 2, "must_open": ["a"]}, ["a", "c"], 10),
    "excluded": ({"count": 1, "sites_status": "state", "handling_cost": "fee"}, ["b"], 40 + 5),
    "backups": ({"count": 2, "redundancy": "links"}, ["b", "c"], 10 + 30),
    "copies": ({"count": 1, "capacity": "room", "max_copies": "most", "opening_cost": 1}, ["c"], 3 + 30),
    "split": ({"count": 3, "capacity": 2, "split": True}, ["a", "b", "c"], 10),
    "coverage": ({"count": 1, "objective": "coverage", "within": 5}, ["c"], 30),
    "nothing": ({"opening_cost": 1e6}, [], 500),
}


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(measure="haversine", **settings):
    places = points(**{name: (km, 0) for name, km in KM.items()})
    demand = places.assign(weight=[1, 1, 3, 0], links=[1, 1, 2, 1])
    sites = places[:3].assign(
        state=[None, None, "closed"], fee=[0, 1, 0], room=[np.inf, 2.125, 2], most=[1, 1, np.inf]
    )
    if measure == "roads":
        street = [(km, 0) for km in range(-5, 66, 5)]
        settings |= {"roads": extract([(street, STREET)]), "lines": "route", "cache_dir": "cache"}
    if measure == "matrix":
        settings["matrix"] = pd.DataFrame({site: {at: abs(KM[site] - KM[at]) for at in KM} for site in "abc"})
    return geoufl.plan(
        demand, sites, **{"max_distance": 30, "unserved_cost": 100, "rate": 1, "threads": 1} | settings
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "question"),
    [  # Each question by two of the three, in turn.
        (("haversine", "roads", "matrix")[(turn + step) % 3], question)
        for turn, question in enumerate(QUESTIONS)
        for step in (0, 1)
    ],
)
def test_a_plan_is_right_and_can_be_saved_verified_loaded_and_repeated(measure, question):
    settings, open_sites, cost = QUESTIONS[question]
    made = plan(measure, **settings, out="out")
    assert (made.open_sites, made.total_cost) == (open_sites, pytest.approx(cost, rel=1e-4))
    assert made.demand["site_id"].isna().tolist() == [not open_sites] * 3 + [True]
    assert pd.read_csv("out/unserved.csv")["demand_id"].tolist() == list("d" if open_sites else "abcd")
    assert made.assignments["cost"].sum() == pytest.approx(made.sites["service_cost"].sum())
    assert run(["verify", "out"]) == 0
    loaded = geoufl.Plan.load("out")
    assert loaded.summary == made.summary
    pd.testing.assert_frame_equal(loaded.demand, made.demand)
    again = geoufl.plan(scenario=loaded.save("copy") / "scenario.toml", cache_dir="cache")
    assert (again.open_sites, again.total_cost) == (open_sites, made.total_cost)


def test_a_required_site_off_the_roads_is_an_error():
    sites = points(a=(0, 0), b=(1, 0), c=(0, 9))
    with pytest.raises(geoufl.InputError, match=r"must open, but cannot be used: id c is \d+ m from"):
        geoufl.plan(sites[:2], sites, roads=extract([([(0, 0), (1, 0)], STREET)]), count=1, must_open="c")


def test_a_matrix_alone_takes_ids_and_numbers_but_no_columns():
    matrix = pd.DataFrame({"x": {"p": 1, "q": 2}, "y": {"p": 5, "q": 5}})
    assert geoufl.plan(matrix=matrix, count=1, must_close="x", handling_cost=1).total_cost == 12
    with pytest.raises(geoufl.InputError, match='capacity is the column "room", but no sites are given'):
        geoufl.plan(matrix=matrix, count=1, capacity="room")


@pytest.mark.parametrize("most_points", [1, 100])
def test_the_map_tells_backups_required_sites_and_the_unserved_apart(monkeypatch, most_points):
    monkeypatch.setattr(marks, "MOST_POINTS", most_points)
    made = plan(count=2, must_open="b", redundancy=2, max_distance=15)
    page = page_data(made._tables, lay_out(made._tables))
    assert (page["sites"]["id"], page["sites"]["required"]) == (["b", "c"], [True, False])
    assert (page["demand"]["site"], page["demand"]["unserved"]) == ([0, 0, 1, -1], [0, 3])
    assert (page["furtherLinks"], page["backupLinks"]) == ([], [[1, 1], [2, 0]])
    html = made.map().get_root().render()
    assert all(
        key in html for key in ("A site that must open", "Backup links", "not served, or only in part")
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"must_open": [3]}, "holds 3, but sites are positions from 0 to 2"),
        ({"must_open": [-1]}, "holds -1"),
        ({"must_open": [0.5]}, "holds 0.5"),
        ({"must_open": ["1"]}, "must be positions"),
        ({"must_open": [0, 0, 1]}, "names a site twice"),
        ({"must_close": [True, False]}, "for each of the 3 sites"),
        ({"must_open": 1, "must_close": {1}}, "both name the site 1"),
        ({"capacity": [1, 2]}, "one number for each site"),
        ({"capacity": np.nan}, "is nan"),
        ({"handling_cost": np.inf}, "is inf"),
        ({"max_copies": [1, 0, np.inf]}, r"max_copies\[1\] is 0"),
        ({"redundancy": 1.5}, "a whole number"),
        ({"redundancy": np.inf}, "a whole number"),
        ({"max_distance": -1}, "0 or more"),
        ({"unserved_cost": 1e99}, "from 0 to"),
        ({"objective": "center"}, "Choose from"),
        ({"objective": "coverage"}, "within is not given"),
        ({"split": "maybe"}, "true or false"),
    ],
)
def test_solve_refuses(arguments, words):
    with pytest.raises(geoufl.InputError, match=words):
        geoufl.solve(np.eye(3), count=1, **arguments)


@pytest.mark.parametrize("sites", [2, [2], {2}, range(2, 3), np.array([False, False, True])])
def test_solve_takes_positions_or_flags(sites):
    solution = geoufl.solve([[0, 1, 5]], count=1, must_open=sites, must_close=[], capacity=np.inf)
    assert solution.open_sites.tolist() == [2]
