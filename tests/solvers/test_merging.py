"""Points that share a location are solved once, reported separately, and change no optimum."""

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.solvers.uncapacitated import auto
from tests import naive
from tests.pipeline.test_plan import places
from tests.solvers.full_model import Case, optimum
from tests.verify.shortcuts import save
from tests.verify.test_true_plans import assert_verified

RATE = 0.1


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def crowded(seed, count=24, locations=6):
    random, demand = np.random.default_rng(seed), places(seed, count)
    demand[["lon", "lat"]] = demand[["lon", "lat"]].to_numpy()[random.integers(0, locations, count)]
    return demand.assign(links=random.integers(1, 3, count))


def drawn_settings(seed):
    random = np.random.default_rng(seed)
    choices = {
        "max_distance": 330,
        "unserved_cost": 20,
        "max_copies": 2,
        "redundancy": "links",
        "capacity": 45,
        "handling_cost": 3,
    }
    settings = {name: value for name, value in choices.items() if random.random() < 0.35}
    return (
        settings
        | [
            {},
            {"objective": "coverage", "within": 150, "count": 3},
            {"objective": "worst-distance", "max_count": 3},
        ][seed % 3]
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_the_full_models_and_the_proof_holds_for_every_point(seed):
    demand, sites, settings = crowded(seed), places(seed + 500, 7), drawn_settings(seed)
    costs = RATE * naive.haversine_km(demand[["lon", "lat"]].to_numpy(), sites[["lon", "lat"]].to_numpy())
    in_money = settings | {key: RATE * settings[key] for key in settings.keys() & {"max_distance", "within"}}
    if "redundancy" in settings:
        in_money["redundancy"] = demand["links"].to_numpy()
    best = optimum(Case(costs, sites["rent"].to_numpy(), demand["orders"].to_numpy(float), in_money))
    if best is None:
        with pytest.raises(geoufl.InfeasibleError):
            save(demand, sites, solver="exact", **settings)
        return
    plan = save(demand, sites, solver="exact", **settings)
    found = plan.summary.get("objective_value", plan.total_cost)
    assert found * (RATE if settings.get("objective") == "worst-distance" else 1) == pytest.approx(best, 1e-7)
    assert plan.demand["demand_id"].tolist() == demand["id"].tolist()
    assert_verified(plan)


@pytest.mark.parametrize("solver", ["greedy", "jms", "rank", "dual"])
@pytest.mark.parametrize("seed", range(3))
def test_a_greedy_solver_makes_the_plan_that_it_makes_of_separate_points(solver, seed):
    demand, sites = crowded(seed), places(seed + 500, 7)
    costs = RATE * naive.haversine_km(demand[["lon", "lat"]].to_numpy(), sites[["lon", "lat"]].to_numpy())
    apart = geoufl.solve(costs, sites["rent"], demand["orders"], solver=solver)
    plan = save(demand, sites, solver=solver)
    assert plan.assignments["site_id"].tolist() == sites["id"][apart.assignment].tolist()
    assert_verified(plan)


def test_the_search_sees_each_location_once(monkeypatch):
    seen, search = [], auto.search
    monkeypatch.setattr(
        auto, "search", lambda incumbent: seen.append(incumbent.problem.weights) or search(incumbent)
    )
    demand = crowded(0, 500, 9).assign(orders=2)
    plan = save(demand, places(1, 7))
    assert sorted(seen[0]) == sorted(demand.groupby("lon")["orders"].sum())
    assert plan.assignments["weight"].tolist() == [2] * 500


def test_points_of_a_grid_that_share_only_a_coordinate_stay_apart():
    grid = pd.DataFrame([(lon, lat) for lon in (1, 2) for lat in (1, 2)], columns=["lon", "lat"])
    assert geoufl.plan(grid, grid, opening_cost=1, rate=1).total_cost == 4


def test_neighbours_may_part_under_a_capacity():
    demand = pd.DataFrame({"lon": 8.0, "lat": 47.0, "orders": [6, 6]})
    assert len(save(demand, places(1, 4), capacity=10).open_sites) == 2


def test_a_matrix_may_tell_neighbours_apart():
    demand = pd.DataFrame({"id": ["a", "b"], "lon": 8.0, "lat": 47.0, "orders": 1000})
    sites = places(1, 2).assign(id=["x", "y"])
    pairs = pd.DataFrame({"demand_id": [*"aabb"], "site_id": [*"xyxy"], "distance": [1, 900, 900, 1]})
    assert save(demand, sites, matrix=pairs).assignments["site_id"].tolist() == ["x", "y"]
