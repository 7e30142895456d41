"""Suppliers feed the sites: held against the full model, which has a variable for every flow."""

import re

import numpy as np
import pytest

import geoufl
from geoufl import InfeasibleError, InputError
from geoufl.distances.matrices import DenseDistances
from geoufl.solvers.rows.inbound import Inbound, Stocked
from geoufl.solvers.supply import pricing
from tests.solvers.full_model import drawn, optimum
from tests.solvers.test_combinations import check, checked_value
from tests.solvers.test_rules import CaseWithQuotas, with_quotas


def with_supply(seed, objective):
    rng = np.random.default_rng([seed, 16])
    case = with_quotas(seed, objective) if seed % 5 == 4 else drawn(seed, objective)
    (points, sites), count = case.costs.shape, int(rng.integers(1, 5))
    costs = rng.uniform(0, 12, (sites, count)).round(seed % 2 * 9)
    costs[rng.random(costs.shape) < 0.2 * (rng.random() < 0.4)] = np.inf
    settings = {"supply_costs": costs}
    if rng.random() < 0.5:
        settings["product"] = rng.choice(np.array(["a", "b"], object), points)
        settings["supply_product"] = rng.choice(np.array(["a", "b", "", ""], object), count)
    if rng.random() < 0.7 and objective != "worst-distance":
        capacity = np.ceil(case.weights @ case.needed / count * rng.uniform(0.5, 2, count))
        capacity[rng.random(count) < 0.1] = rng.choice([0, np.inf])
        settings |= {"supply_capacity": capacity, "split": case.settings.get("split", rng.random() < 0.3)}
    if rng.random() < 0.25:
        settings["supply_share"] = rng.integers(0, 4, count) + 1.0 * (np.arange(count) == 0)
    elif rng.random() < 0.5:
        settings["supply_opening_cost"] = rng.uniform(0, 80, count) * (rng.random(count) < 0.8)
    if objective == "cost":
        rules = {
            "service_level": {9.0: 0.6},
            "min_load": np.full(sites, 4.0),
            "outage_service_level": {14.0: 0.4},
        }
        name = rng.choice([*rules, "", "", "", ""])
        if name and not (name == "outage_service_level" and "capacity" in case.settings):
            settings[name] = rules[name]
    settings, quotas = case.settings | settings, getattr(case, "quotas", ())
    return CaseWithQuotas(case.costs, case.opening, case.weights, settings, limits=case.limits, quotas=quotas)


@pytest.mark.parametrize(
    ("objective", "seed"),
    [
        *(("cost", seed) for seed in range(30)),
        *((aim, seed) for aim in ("coverage", "worst-distance") for seed in range(6)),
    ],
)
def test_any_mix_agrees_with_the_full_model(objective, seed):
    check(with_supply(seed, objective), ["auto", "exact"])


def on_a_plane(seed, total_supply, **settings):
    """Two products, each with two suppliers of its own, and a port for both."""
    rng = np.random.default_rng(seed)
    points, sites, suppliers = (100 * rng.random((count, 2)) @ [1, 1j] for count in (60, 12, 5))
    weights = rng.integers(1, 9, 60) * 1.0
    settings |= {
        "supply_costs": 0.6 * np.abs(sites[:, None] - suppliers) + [0, 20, 0, 20, 30],
        "product": np.array(["a", "b"] * 30, object),
        "supply_product": np.array(["a", "a", "b", "b", ""], object),
        "supply_capacity": np.full(5, total_supply * weights.sum() / 5),
    }
    return CaseWithQuotas(np.abs(points[:, None] - sites), rng.uniform(400, 600, 12), weights, settings)


@pytest.mark.parametrize(
    ("total_supply", "settings", "gap"),
    [(1.2, {}, 0.005), (1.2, {"capacity": 90.0, "split": True}, 0.03), (0.7, {"unserved_cost": 150.0}, 0.02)],
)
def test_prices_come_near_the_best_without_highs(total_supply, settings, gap, monkeypatch):
    monkeypatch.setattr(pricing.general, "close_gap", id)
    case = on_a_plane(0, total_supply, **settings)
    found, best, free = case.solve("auto"), optimum(case), optimum(on_a_plane(0, 9, **settings))
    assert free < found.price_bound <= best * (1 + 1e-9)
    assert checked_value(case, found) <= found.price_bound * (1 + gap)


@pytest.mark.parametrize("solver", ["greedy", "jms", "rank", "dual"])
def test_a_greedy_solver_counts_inbound_costs_and_refuses_limits(solver):
    given = {"supply_costs": [[9.0], [1.0]], "solver": solver}
    assert geoufl.solve([[1.0, 2.0]], 1, **given).total_cost == 4
    with pytest.raises(InputError, match="cannot honour this supply_capacity or supply_opening_cost"):
        geoufl.solve([[1.0, 2.0]], 1, supply_opening_cost=1, **given)


def test_too_little_supply_names_the_products_that_are_short_and_its_cure_works():
    case = on_a_plane(0, 9)
    capacity = case.settings["supply_capacity"] = np.array([10.0, 20, 500, 500, 30])
    needed = case.weights[::2].sum()
    with pytest.raises(
        InfeasibleError, match=f'only 60 of "a", for which the demand is {needed:.0f}'
    ) as refusal:
        case.solve("auto")
    capacity[0] += float(re.search(r"at least (\d+)", str(refusal.value))[1])
    assert case.solve("auto").flows.weight.sum() == pytest.approx(case.weights.sum())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"supply_product": np.array(["a"] * 5, object)}, 'no supplier makes "b", for which the demand is'),
        ({"supply_costs": np.full((12, 5), np.inf)}, "no site that may open has a route from a supplier"),
        ({"supply_share": np.array([1.0, 0, 1, 1, 0])}, 'the share of the supplier "0" comes to'),
    ],
)
def test_demand_that_cannot_be_fed_is_refused_with_the_cause(given, words):
    case = on_a_plane(0, 1.5)
    case.settings |= given
    with pytest.raises(InfeasibleError, match=words):
        case.solve("auto")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"supply_capacity": 1}, "Give supply_costs"),
        ({"supply_costs": [1, 2]}, "needs a row for each of the 2 sites"),
        ({"supply_costs": [[1], [np.nan]]}, r"supply_costs\[1, 0\] is nan"),
        ({"supply_costs": [[1], [2]], "supply_share": [1, 2]}, "one number for each supplier"),
        ({"supply_costs": [[1], [2]], "supply_share": 0}, "0 for every supplier"),
        ({"supply_costs": [[1], [2]], "supply_share": 1, "supply_opening_cost": 1}, "Leave out"),
    ],
)
def test_arrays_that_cannot_be_used_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        geoufl.solve(np.ones((3, 2)), 1, **given)


def test_rows_leave_out_the_sites_that_lack_the_product():
    rng = np.random.default_rng(0)
    matrix, products, counts = rng.random((40, 9)), rng.integers(0, 3, 40), rng.integers(1, 10, 40)
    inbound = Inbound(np.where(rng.random((3, 9)) < 0.4, np.inf, 1.0), products)
    rows = Stocked(DenseDistances.of(matrix), inbound).nearest(np.arange(40), counts)
    for point, row in enumerate(np.sort(matrix * inbound.costs[products])):
        own = rows.cost[rows.start[point] : rows.start[point + 1]]
        assert own.tolist() == row[row < np.inf][: counts[point]].tolist()
        assert rows.horizon[point] <= np.append(row, np.inf)[len(own)]
