"""The two engines that choose suppliers, held against the full model with no help from HiGHS's last step."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from geoufl import InfeasibleError
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.mip import general
from geoufl.solvers.supply import branching, pricing, two_stage
from geoufl.solvers.supply.cuts import Cutter
from tests.solvers.full_model import optimum
from tests.solvers.test_combinations import check, checked_value
from tests.solvers.test_rules import CaseWithQuotas
from tests.solvers.test_supply import on_a_plane, with_supply


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    for module in branching, two_stage:
        monkeypatch.setattr(module, "TINY_PAIRS", 0)


def found_alone(case, gap, monkeypatch):
    monkeypatch.setattr(general, "close_gap", id)
    monkeypatch.setattr(pricing, "search", None)
    found, best = case.solve("auto"), optimum(case)
    assert found.price_bound <= found.lower_bound <= best * (1 + 1e-9)
    assert checked_value(case, found) <= min(best * 1.0001, found.lower_bound * (1 + gap))
    return found


def with_hubs(seed):
    case, rng = with_supply(seed, "cost"), np.random.default_rng(seed)
    settings = {name: value for name, value in case.settings.items() if name != "supply_share"}
    count = settings["supply_costs"].shape[1]
    opening = rng.uniform(0, 120, count) * (rng.random(count) < 0.9)
    return replace(case, settings=settings | {"supply_opening_cost": opening})


@pytest.mark.parametrize("seed", range(102, 110))
def test_any_mix_with_hubs_agrees_with_the_full_model(seed):
    check(with_hubs(seed), ["exact"])


@pytest.mark.parametrize("settings", [{}, {"count": 3, "redundancy": 2}, {"unserved_cost": 70.0}])
def test_branching_on_hubs_proves_the_best_plan(settings, monkeypatch):
    case, rng = on_a_plane(1, np.inf, **settings), np.random.default_rng(0)
    hubs = {
        "supply_costs": rng.uniform(0, 40, (12, 9)),
        "supply_opening_cost": rng.uniform(300, 600, 9),
        "supply_product": np.array(["a", "b", ""] * 3, object),
        "supply_capacity": np.full(9, np.inf),
    }
    found = found_alone(replace(case, settings=case.settings | hubs), 1e-3, monkeypatch)
    assert found.price_bound < 0.99 * found.lower_bound


@pytest.mark.parametrize("seed", range(112, 116))
def test_no_cut_claims_more_than_a_set_of_suppliers_costs(seed, monkeypatch):
    case, cuts, make = with_hubs(seed), [], Cutter.cut
    monkeypatch.setattr(Cutter, "cut", lambda *given: cuts.append(make(*given)) or cuts[-1])
    with suppress(InfeasibleError):
        case.solve("auto")
    costs, opening = case.settings["supply_costs"], case.settings["supply_opening_cost"]
    for is_open in map(np.array, product([False, True], repeat=len(opening))):
        given = {"supply_costs": np.where(is_open, costs, np.inf), "supply_opening_cost": 0.0}
        if (best := optimum(replace(case, settings=case.settings | given))) is not None:
            assert all(cut.at(is_open) <= best + opening @ is_open + 1e-6 for cut in cuts)


def in_two_tiers(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(10, 20, 16).round(seed % 2 * 9)
    costs, inbound = rng.uniform(50, 70, (16, 8)), rng.uniform(30, 50, (8, 6))
    for table in costs, inbound:
        table[rng.random(table.shape) < 0.1 * (seed % 3 == 2)] = np.inf
    settings = {
        "capacity": rng.uniform(40, 110, 8).round(seed % 2 * 9),
        "split": True,
        "supply_costs": inbound,
        "supply_capacity": rng.uniform(60, 140, 6).round(seed % 2 * 9),
        "supply_opening_cost": rng.uniform(2000, 3000, 6),
    }
    return CaseWithQuotas(costs, rng.uniform(800, 1200, 8), weights, settings)


@pytest.mark.parametrize("seed", range(3))
def test_two_tiers_with_capacities_come_near_their_bound_and_repeat(seed, monkeypatch):
    monkeypatch.setattr(branching, "search", None)
    monkeypatch.setattr(two_stage, "_MOST_STEPS", 400)
    monkeypatch.setattr(two_stage, "_PATIENCE", 10)
    # A bound is otherwise cut to the plan's cost, which would hide a false one.
    monkeypatch.setattr(Incumbent, "offer_further_bound", lambda own, bound: setattr(own, "bound", bound))
    found = found_alone(case := in_two_tiers(seed), 0.02, monkeypatch)
    assert case.solve("auto").lower_bound == found.lower_bound
