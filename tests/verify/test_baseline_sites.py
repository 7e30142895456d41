"""Today's sites in a file of their own: the plan is that of one file with them all, and it verifies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from tests.verify.shortcuts import differences, save
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question


def split(overlap=0):
    """The last three sites are today's. Some of them may stay among the candidates too."""
    sites = pd.read_csv("sites.csv", dtype={"id": str})
    others, today = sites[: len(sites) - 3 + overlap], sites[-3:]
    others.to_csv("others.csv", index=False)
    today.rename(columns={"id": "code", "lon": "e", "lat": "n"}).to_csv("today.csv", index=False)
    return others, today


READING = {"baseline_sites_id": "code", "baseline_sites_x": "e", "baseline_sites_y": "n"}
FILE = {"baseline_sites": "today.csv", **READING}


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_it_is_like_one_file_with_a_baseline(seed):
    settings = drawn_question(seed) | {"max_closed": 2, "unserved_cost": 90, "solver": "exact"}
    others, today = split(overlap=seed % 3)
    one = save(**settings, baseline=today["id"].tolist())
    given = {"baseline_sites": today} if seed % 2 == 0 else FILE
    two = save(**settings | {"sites": others if seed in (0, 3) else "others.csv"}, **given)
    assert_verified(two)
    again = geoufl.plan(scenario="plan/scenario.toml")
    for plan in (two, again):
        assert plan.candidates["site_id"].tolist() == one.candidates["site_id"].tolist()
        assert plan.summary["baseline"] == one.summary["baseline"]


@pytest.mark.parametrize(("by_road", "as_frames"), [(False, True), (True, False)])
def test_with_drawn_candidates(by_road, as_frames):
    roads, demand, today = town() if by_road else None, pd.read_csv("demand.csv"), split()[1]
    first = demand[:1][["id", "lon", "lat"]].astype({"id": str})
    today = pd.concat([today[["id", "lon", "lat"]], first])
    today.to_csv("today.csv", index=False)
    given = {"demand": demand, "baseline_sites": today} if as_frames else {"baseline_sites": "today.csv"}
    plan = save(sites=None, opening_cost=None, roads=roads, max_candidates=5, add=1, **given)
    assert_verified(plan)
    assert sorted(plan.summary["baseline"]["kept"]) == sorted(today["id"])
    assert (len(plan.candidates), plan.summary["drawn_candidates"]) == (9, 5)
    assert "opening_cost" not in str(geoufl.plan(scenario="plan/scenario.toml").summary["warnings"])


@pytest.mark.parametrize("as_frame", [False, True])
def test_among_the_sites_of_a_matrix(as_frame):
    pd.DataFrame({"id": ["x", "y"], "A": [1, 9], "B": [9, 1], "C": [5, 5]}).to_csv("km.csv", index=False)
    (today := pd.DataFrame({"id": ["C"]})).to_csv("today.csv", index=False)
    question = {"matrix": "km.csv", "opening_cost": 1, "max_opened": 1, "out": "plan"}
    plan = geoufl.plan(baseline_sites=today if as_frame else "today.csv", **question)
    assert (plan.summary["baseline"]["kept"], plan.summary["total_cost"]) == (["C"], 8)
    assert not differences()
    with pytest.raises(geoufl.InputError, match=r'row 1: km\.csv has no distances for "D"'):
        geoufl.plan(baseline_sites=pd.DataFrame({"id": ["D"]}), **question)


def test_ids_that_are_missing_or_another_sites():
    others, today = split()
    plan = save(sites="others.csv", baseline_sites=today.drop(columns="id"))
    assert plan.summary["baseline"]["open_sites"] == ["today:1", "today:2", "today:3"]
    taken = others["id"][0]
    plan = save(sites="others.csv", baseline_sites=today.assign(id=[taken, "b", "c"]))
    assert plan.summary["baseline"]["open_sites"] == [f"today:{taken}", "b", "c"]
    assert "at different places" in " ".join(plan.summary["warnings"])
    assert_verified(plan)


def test_a_file_that_has_moved_or_changed():
    split()
    save(sites="others.csv", **FILE)
    moved = Path("today.csv").rename("moved.csv")
    assert not differences("plan", "--baseline-sites", "moved.csv")
    moved.write_text(moved.read_text() + "\n")
    assert "when the plan read its baseline_sites" in differences("plan", "--baseline-sites", "moved.csv")


def test_what_is_refused():
    roads = town()
    today = split()[1]
    for settings, said in [
        ({"baseline_sites": today.assign(lon=[np.nan, 1, 1])}, "row 1: this site is named by baseline_sites"),
        ({"baseline_sites": today.assign(lon=today["lon"] + 1), "roads": roads}, "named by baseline_sites"),
        ({"baseline_sites": today, "baseline": "a"}, "Give only one"),
        (
            {"baseline_sites": today, "sites_status": "state"},
            "neither others.csv nor the baseline_sites frame",
        ),
        (FILE | {"baseline_sites_x": "east"}, "--baseline-sites-x"),
    ]:
        with pytest.raises(geoufl.InputError, match=said):
            save(sites="others.csv", **settings)
