"""Plans with no sites given."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics.pairwise import haversine_distances

import geoufl
from geoufl.inputs.drawn_sites import draw
from geoufl.messages.proof_words import proof_in_words
from geoufl.verify.check_folder import verify
from tests.pipeline.test_road_plans import STREET, extract, points


def kilometres(locations, others):
    return 6371.0088 * haversine_distances(np.radians(locations[:, ::-1]), np.radians(others[:, ::-1]))


def drawn(locations, weights, wanted, reach=np.inf, seed=0):
    return draw(locations, weights, np.zeros(len(weights), bool), wanted, reach, seed)


def towns(count=40):
    random = np.random.default_rng(0)
    figures = {name: random.uniform(1, 9, count) for name in ("lon", "lat", "weight", "cost")}
    return pd.DataFrame(
        {"id": [f"0{n}" for n in range(count)], "name": [f"T{n}" for n in range(count)]} | figures
    )


def test_the_draw_follows_weight_yet_leaves_no_region_bare():
    random = np.random.default_rng(0)
    locations = np.vstack([random.uniform(0, 1, (600, 2)), random.uniform(0, 20, (1400, 2)), [[-179.9, 60]]])
    weights = np.concatenate([np.full(600, 100.0), np.ones(1400), [0]])
    weights[700] = 20_000
    chosen = drawn(locations, weights, 100)
    assert len(chosen) == 100
    assert {700, 2000} <= set(chosen)
    assert 65 <= np.count_nonzero(chosen < 600) <= 75
    assert kilometres(locations, locations[chosen]).min(axis=1).max() < 500
    assert (
        list(chosen) == list(drawn(locations, weights, 100)) != list(drawn(locations, weights, 100, seed=1))
    )
    in_reach = drawn(locations, weights, 100, reach=250)
    assert kilometres(locations, locations[in_reach]).min(axis=1).max() <= 250


@pytest.mark.parametrize("wanted", [1, 2, 7, 24, 25, 99])
@pytest.mark.parametrize("weight", [0.0, 1.0])
def test_no_location_is_drawn_twice(wanted, weight):
    locations = np.random.default_rng(1).integers(0, 5, (500, 2)) * 1e-7
    chosen = drawn(locations, np.full(500, weight), wanted)
    assert len(chosen) == len(np.unique(locations[chosen], axis=0)) == min(wanted, 25)


def test_few_points_are_all_candidates_and_the_plan_is_the_best_of_them():
    demand = towns(12)
    plan = geoufl.plan(demand, count=2, solver="exact")
    distances = kilometres(*[demand[["lon", "lat"]].to_numpy()] * 2)
    best = min(demand["weight"] @ distances[:, pair].min(axis=1) for pair in combinations(range(12), 2))
    assert plan.total_cost == pytest.approx(best)
    assert (
        plan.candidates[["site_id", "name"]].to_numpy().tolist() == demand[["id", "name"]].to_numpy().tolist()
    )
    assert proof_in_words(plan.summary).endswith(
        "The proof is for the 12 candidate sites drawn from the demand."
    )


@pytest.mark.slow
@pytest.mark.parametrize("as_file", [False, True])
def test_site_settings_are_read_from_the_demand_and_the_saved_plan_repeats(tmp_path, as_file):
    demand = towns()
    demand.to_csv(tmp_path / "towns.csv", index=False)
    plan = geoufl.plan(
        tmp_path / "towns.csv" if as_file else demand,
        opening_cost="cost",
        rate=0.001,
        max_candidates=6,
        must_open=["01", "02"],
        must_close=["03"],
        out=tmp_path / "plan",
    )
    costs = plan.candidates.set_index("site_id")["opening_cost"]
    assert list(costs) == pytest.approx(list(demand.set_index("id")["cost"][costs.index]))
    assert plan.summary["drawn_candidates"] == len(costs) == 6
    assert {"01", "02"} <= set(plan.open_sites)
    assert "03" not in costs
    assert "6 candidate sites drawn from the demand" in (tmp_path / "plan" / "map.html").read_text("utf-8")
    assert verify(tmp_path / "plan", {}).differences == []
    again = geoufl.plan(scenario=tmp_path / "plan" / "scenario.toml", out=tmp_path / "again")
    assert (list(again.candidates["site_id"]), again.total_cost) == (list(costs.index), plan.total_cost)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"count": 1, "capacity": "room"}, 'demand frame.* no column "room" for --capacity'),
        ({"count": 1, "must_open": ["x"]}, 'must_open names "x"'),
        ({}, "no opening cost is given"),
    ],
)
def test_what_the_demand_lacks_is_named(settings, message):
    with pytest.raises(geoufl.InputError, match=message):
        geoufl.plan(towns(), **settings)


@pytest.mark.slow
def test_by_road_only_points_near_a_road_are_drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demand = points(boat=(4, 50), **{f"p{km}": (km, 0) for km in range(9)})
    settings = {"roads": extract([([(0, 0), (8, 0)], STREET)]), "count": 1, "max_candidates": 4}
    plan = geoufl.plan(demand, **settings, out="plan")
    assert (len(plan.candidates), plan.summary["skipped_rows"]) == (4, 1)
    places = [int(site_id[1]) for site_id in plan.candidates["site_id"]]
    assert plan.total_cost == pytest.approx(min(abs(np.arange(9) - km).sum() for km in places), abs=0.01)
    assert verify(tmp_path / "plan", {}).differences == []
    demand.to_csv("demand.csv", index=False)
    assert geoufl.plan("demand.csv", **settings, out="filed").total_cost == pytest.approx(plan.total_cost)
    assert verify(tmp_path / "filed", {}).differences == []
    with pytest.raises(geoufl.InputError, match="row 1: this site must open"):
        geoufl.plan(demand, **settings, must_open=["boat"])
