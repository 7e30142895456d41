"""`budget` on random mixes of the other settings, against the full model."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import geoufl
from geoufl.solvers.mip import exact
from geoufl.solvers.options import GREEDY_SOLVERS
from tests.solvers.full_model import Case, drawn, optimum
from tests.solvers.test_combinations import check, check_solution

OBJECTIVES = ["cost", "coverage", "worst-distance"]
COSTS, RENTS = np.array([[1.0, 5, 9], [5, 1, 5], [9, 5, 1]]), [30, 50, 20]


def changed(case, **settings):
    return replace(case, settings=case.settings | settings, limits=())


def with_budget(seed, objective, **kinds):
    """Half have no count. A third of the budgets are just what some sites cost."""
    case, rng = drawn(seed, objective, **kinds), np.random.default_rng(seed)
    if not case.opening.any():
        case.opening = np.full(len(case.opening), 0.1)
    if seed % 2:
        case.settings = {name: value for name, value in case.settings.items() if "count" not in name}
    shares = rng.uniform(0, 1.1) if seed % 3 else rng.random(len(case.opening)) < 0.6
    return changed(case, budget=float((case.opening * shares).sum()))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(8))
def test_the_best_plan_or_a_cure_that_works(seed, objective):
    case = with_budget(seed, objective)
    check(case, ["auto", "exact"])
    if optimum(case) is not None:
        return
    with pytest.raises(geoufl.InfeasibleError) as refusal:
        case.solve(solver="exact")
    message = str(refusal.value)
    assert ("budget" in message) == (optimum(changed(case, budget=None)) is not None)
    if "budget" in message:
        enough = float(re.search(r"Raise budget to (\d+(\.\d+)?)", message)[1])
        assert optimum(changed(case, budget=enough * 0.999)) is None
        cures = [{"budget": enough}] + [{"unserved_cost": 9.0}] * ("unserved_cost" in message)
        for cured in (changed(case, **cure) for cure in cures):
            check_solution(cured, cured.solve(), optimum(cured))


def scattered(seed, points, sites, **settings):
    rng = np.random.default_rng(seed)
    places = rng.random((points, 2))
    costs = np.linalg.norm(places[:, None] - places[:sites], axis=2)
    return Case(costs, rng.uniform(2, 6, sites), rng.uniform(0.5, 1.5, points), settings)


@pytest.mark.parametrize("aim", [{}, {"objective": "coverage", "within": 0.25}], ids=str)
def test_a_split_on_the_count_proves_more_and_is_true(aim):
    splits = 0
    for seed in range(5):
        case = scattered(seed, 30, 12, budget=9.0, **aim | ({"must_open": [0]} if seed % 2 else {}))
        case.weights *= 10
        check_solution(case, found := case.solve(), optimum(case))
        splits += "split" in found.rule_prices
    assert splits


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_distance_is_proven_by_a_few_points(seed, monkeypatch):
    monkeypatch.setattr(exact, "_SMALL_ENTRIES", 150)
    case = scattered(seed, 150, 10, budget=11.0, objective="worst-distance")
    sets = np.array(list(product([False, True], repeat=10)))[1:]
    best = min(case.costs[:, each].min(axis=1).max() for each in sets[sets @ case.opening <= 11])
    found = case.solve(target_gap=0)
    assert (found.objective_bound, found.objective_value) == pytest.approx((best, best))


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
@pytest.mark.parametrize("seed", range(12))
def test_the_greedy_solvers(seed, objective):
    check(with_budget(seed, objective, plain=True), GREEDY_SOLVERS)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"budget": 0}, "is 0, but the cheapest site that may open costs 20. Raise budget to 20, or give an"),
        ({"budget": 25, "must_close": [2]}, "may open costs 30. Raise budget to 30"),
        ({"budget": 60, "must_open": [0, 1]}, "the sites that must be open cost 80. Raise budget to 80."),
        ({"budget": 40, "must_open": [1], "max_distance": 2}, "must be open cost 50. Raise budget to 100."),
        ({"budget": 49, "count": 2}, "keep the other settings cost 50. Raise budget to 50."),
        ({"budget": 59, "redundancy": 3, "max_copies": 3}, "settings cost 60. Raise budget to 60"),
        ({"budget": 30, "outage_service_level": {9: 0.9}}, "settings cost 50. Raise budget to 50."),
        ({"budget": 30, "service_level": {1: 0.6}}, "settings cost 50. Raise budget to 50."),
        ({"budget": 5, "objective": "worst-distance", "unserved_cost": 1}, "Raise budget to 20."),
    ],
)
def test_why_there_is_no_plan(settings, said):
    with pytest.raises(geoufl.InfeasibleError, match=f"^No plan exists: .*{re.escape(said)}"):
        geoufl.solve(COSTS, RENTS, **settings)


@pytest.mark.parametrize(("rents", "budget"), [([0.1, 9, 0.2], 0.3), ([1, 1e40, 1], 1e20)])
def test_a_budget_that_is_just_met_or_far_from_the_costs(rents, budget):
    assert geoufl.solve(COSTS, rents, budget=budget).open_sites.tolist() == [0, 2]


def test_a_budget_that_cannot_bind_changes_nothing():
    assert geoufl.solve(COSTS, RENTS, budget=1e308).total_cost == geoufl.solve(COSTS, RENTS).total_cost


def test_a_budget_with_no_opening_costs():
    with pytest.raises(geoufl.InputError, match="Give opening_costs"):
        geoufl.solve(COSTS, count=1, budget=5)
    with pytest.warns(UserWarning, match="budget has no effect"):
        geoufl.solve(COSTS, 0, budget=5)
