"""A minimum load, on random mixes of the other settings, against the full model."""

import re

import numpy as np
import pytest

import geoufl
from geoufl.solvers.mip import general
from tests.solvers.full_model import Case, drawn, optimum
from tests.solvers.test_budget import COSTS, RENTS, changed
from tests.solvers.test_combinations import check, check_solution
from tests.solvers.test_groups import with_groups
from tests.solvers.test_tariff import check_priced


def with_minimum(seed, objective="cost", **kinds):
    case = (drawn if seed % 5 else with_groups)(seed, objective, plain=seed % 2 == 0, **kinds)
    rng, sites = np.random.default_rng([seed, 2]), len(case.opening)
    least = rng.uniform(0, 1.3, sites) * (case.weights @ case.needed) / max(case.fewest, 2)
    least = np.ceil(least) if seed % 3 else least
    level = {"service_level": {10.0: 0.6}} if seed % 7 == 0 else {}
    return changed(case, min_load=least if seed % 4 else least[0], **level)


@pytest.mark.parametrize("seed", range(28))
def test_the_best_plan_or_none(seed):
    check(with_minimum(seed), ["auto", "exact"])


@pytest.mark.parametrize("seed", range(12))
def test_the_most_coverage_or_none(seed):
    check(with_minimum(seed, "coverage"), ["auto", "exact"])


@pytest.mark.parametrize("seed", range(12))
def test_on_the_shortest_rows(seed, monkeypatch):
    monkeypatch.setattr(general, "_AMPLE_PAIRS", 0)
    check(changed(with_minimum(seed, size=(14, 9)), nearest=1), ["exact"])


@pytest.mark.parametrize("seed", range(8))
def test_with_a_tariff(seed, monkeypatch):
    check_priced(with_minimum(seed), seed, monkeypatch, ["auto"])


@pytest.mark.parametrize(
    "more",
    [{}, {"capacity": 36}, {"capacity": 33, "split": True}, {"redundancy": 2, "min_load": 54}],
    ids=str,
)
def test_the_engine_without_highs(more, monkeypatch):
    rng = np.random.default_rng(0)
    points, sites = rng.random((40, 1, 2)), rng.random((8, 2))
    costs = 100 * np.linalg.norm(points - sites, axis=2)
    case = Case(costs, np.full(8, 20.0), rng.integers(1, 6, 40) * 1.0, {"min_load": 27} | more)
    monkeypatch.setattr(general, "close_gap", lambda _: None)
    found, best = case.solve(), optimum(case)
    assert case.solve(min_load=0).total_cost < found.price_bound <= best <= found.total_cost + 1e-9
    assert found.total_cost < 1.02 * best
    monkeypatch.undo()
    check_solution(case, case.solve(), best)


@pytest.mark.parametrize(
    ("settings", "said", "cure"),
    [
        ({"min_load": 99}, "at least 99 at 1 open site, but the whole load is", {"min_load": len(COSTS)}),
        ({"min_load": 2, "count": 3}, "at least 6 at 3 open sites", {"min_load": 1}),
        ({"min_load": 3, "capacity": 2}, "capacity at every site", {"capacity": 9}),
        ({"min_load": 3, "capacity": [2, 9, 9], "must_open": [0]}, "which must be open", {"capacity": 9}),
    ],
)
def test_why_there_is_no_plan(settings, said, cure):
    with pytest.raises(geoufl.InfeasibleError, match=f"^No plan exists: .*{re.escape(said)}"):
        geoufl.solve(COSTS, RENTS, **settings)
    geoufl.solve(COSTS, RENTS, **settings | cure)


def test_the_worst_distance_is_refused():
    with pytest.raises(geoufl.InputError, match="min_load cannot be used with the objective worst-distance"):
        geoufl.solve(COSTS, count=1, min_load=1, objective="worst-distance")
