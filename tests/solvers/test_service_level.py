import re
from dataclasses import replace

import numpy as np
import pytest

from geoufl import InfeasibleError
from geoufl.distances.matrices import DenseDistances
from geoufl.solvers.levels import pricing
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.solve import solve_problem
from tests.solvers.full_model import Case, drawn, optimum
from tests.solvers.test_combinations import check, checked_value
from tests.solvers.test_rules import CaseWithQuotas, with_quotas


def with_a_level(seed, objective):
    """Its shares lie about the most that can be, so that most bind and some cannot be met."""
    rng = np.random.default_rng(seed)
    case = with_quotas(seed, objective) if seed % 4 == 3 else drawn(seed, objective)
    nearest, bands = np.where(case.allowed, case.costs, np.inf).min(axis=1), {}
    for far in rng.choice(np.arange(3.0, 13), 1 + seed % 2, replace=False):
        most = case.weights @ (nearest <= far) / case.weights.sum()
        bands[float(far)] = min(round(most * rng.uniform(0.6, 1.03), 2), 1.0)
    quotas, settings = getattr(case, "quotas", ()), case.settings | {"service_level": bands}
    return CaseWithQuotas(case.costs, case.opening, case.weights, settings, limits=case.limits, quotas=quotas)


@pytest.mark.parametrize(
    ("objective", "seed"),
    [
        (name, seed)
        for name, seeds in {"cost": 30, "coverage": 12, "worst-distance": 6}.items()
        for seed in range(seeds)
    ],
)
def test_any_mix_agrees_with_the_full_model(objective, seed):
    check(with_a_level(seed, objective), ["auto", "exact"])


def on_a_plane(seed, opening, **settings):
    rng = np.random.default_rng(seed)
    costs = 100 * np.hypot(*(rng.random((2, 60, 1)) - rng.random((2, 1, 15))))
    return CaseWithQuotas(costs, opening * rng.uniform(0.8, 1.2, 15), rng.integers(1, 9, 60) * 1.0, settings)


@pytest.mark.parametrize("seed", range(3))
def test_prices_and_swaps_come_near_the_best_without_highs(seed, monkeypatch):
    monkeypatch.setattr(pricing.general, "close_gap", id)
    case = on_a_plane(seed, 2_000, service_level={25.0: 0.75, 40.0: 0.9})
    found, best, free = case.solve("auto"), optimum(case), optimum(on_a_plane(seed, 2_000))
    assert checked_value(case, found) <= 1.005 * best
    assert free < found.price_bound <= best


def test_free_links_and_equal_costs_give_the_fewest_sites():
    case = replace(on_a_plane(0, 1, service_level={30.0: 0.9}), opening=np.ones(15))
    case.charges[:] = 0
    asked = Problem.of(DenseDistances.of(case.costs), case.opening, case.weights, rate=0.0, **case.settings)
    found = solve_problem(asked, Options())
    assert len(found.open_sites) == found.lower_bound == round(optimum(case))


@pytest.mark.parametrize("limit", [{}, {"max_count": 2}, {"count": 3, "unserved_cost": 50.0}], ids=str)
def test_the_refusal_names_the_most_that_can_be_and_its_cure_works(limit):
    with pytest.raises(InfeasibleError, match=r"asks for 99%, but at most .*% can be within 15\.") as refusal:
        on_a_plane(0, 2_000, service_level={15.0: 0.99}, **limit).solve("auto")
    share = float(re.search(r"15=([\d.]+)%", str(refusal.value))[1]) / 100
    case = on_a_plane(0, 2_000, service_level={15.0: share}, **limit)
    checked_value(case, case.solve("auto"))
    assert optimum(on_a_plane(0, 2_000, service_level={15.0: share + 1.1e-4}, **limit)) is None


def test_a_level_that_changes_the_plan_has_a_worth_even_with_no_price():
    changed = 0
    for seed in range(8):
        found = on_a_plane(seed, 2_000, service_level={25.0: 0.6}).solve("exact")
        if found.total_cost > on_a_plane(seed, 2_000).solve("exact").total_cost * (1 + 1e-3):
            changed += 1
            assert (found.rule_prices | found._limit_worth)["service_level"][0] > 0
    assert changed


@pytest.mark.parametrize("settings", [{}, {"service_level": {25.0: 0.1}}, {"min_load": np.ones(15)}])
@pytest.mark.parametrize("has_known_sites", [False, True])
def test_ctrl_c_in_a_trial_ends_the_whole_search_and_keeps_its_plan(settings, has_known_sites, monkeypatch):
    case, begun = on_a_plane(0, 2_000), []

    def interrupted(prices, incumbent, *_):
        begun.append(incumbent)
        raise KeyboardInterrupt

    monkeypatch.setattr(pricing.auto, "_raise_bound", interrupted)
    asked = Problem.of(DenseDistances.of(case.costs), case.opening, case.weights, **settings)
    found = solve_problem(
        replace(asked, known_sites=np.arange(15) < 3 if has_known_sites else None), Options()
    )
    assert found.interrupted
    assert len(begun) == 1
    assert found.stages[-1].name == "interrupted"


def test_leaving_demand_out_is_not_offered_as_a_cure_for_a_level():
    with pytest.raises(InfeasibleError, match="Raise budget to 2") as refusal:
        Case(9 - 8 * np.eye(2), np.ones(2), np.ones(2), {"service_level": {1: 1.0}, "budget": 1}).solve()
    assert "unserved_cost" not in str(refusal.value)
