"""The what-ifs and the baseline with supply, against costing each changed plan afresh."""

from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from geoufl.distances.great_circle_savings import HaversineSavings
from geoufl.distances.matrices import DenseDistances
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.inbound import Stocked
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solve import solve_problem
from geoufl.what_ifs.baseline import cost_baseline
from geoufl.what_ifs.exchanges import what_ifs
from geoufl.what_ifs.savings import Savings
from geoufl.what_ifs.supply_terms import with_supply_held
from tests.what_ifs.test_exchanges import (
    assert_best_by_objective,
    assert_true_figures,
    costed,
    objective_of,
    random_case,
)

MADE = np.array(["a", "b", ""], object)


def folded(problem, matrix, inbound):
    """The problem without supply, in which each pair has its own handling cost; and its distances."""
    handling = np.nan_to_num(inbound, posinf=0) + (
        0 if problem.handling_costs is None else problem.handling_costs
    )
    return replace(problem, handling_costs=handling), np.where(np.isinf(inbound), np.inf, matrix)


@pytest.mark.parametrize("objective", ["cost", "coverage", "worst-distance"])
def test_without_limits_each_link_pays_for_its_product(objective):
    tried = 0
    for seed in range(36):
        random, (plain, matrix, copies) = np.random.default_rng(seed), random_case(seed)
        plain = replace(plain, objective=objective, within=float(seed % 13))
        costs = random.uniform(0, 9, (len(copies), 3))
        costs[random.random(costs.shape) < seed % 5 / 10] = np.inf
        wanted, shares = random.choice(MADE, len(matrix)), random.uniform(1, 3, 3) if seed % 3 == 0 else None
        makes = ((wanted[:, None] == MADE) | (MADE == ""))[:, None]
        inbound = np.where(makes, costs, np.inf).min(axis=2)
        if shares is not None:
            inbound = np.where(makes, costs * shares, 0).sum(axis=2) / (makes @ shares)
        truth, allowed = folded(plain, matrix, inbound)
        if costed(truth, allowed, copies)[0] == np.inf:
            continue
        given = {"supply_costs": costs, "supply_share": shares, "product": wanted, "supply_product": MADE}
        supply, tried = Supply.of(given | {"weight": plain.weights}), tried + 1
        asked = replace(plain.with_rules(supply), distances=Stocked(plain.distances, supply.inbound))
        kind = HaversineSavings if seed % 4 == 0 else Savings
        if objective == "cost":
            assert_true_figures(truth, allowed, copies, kind, asked=asked)
            continue
        assert_best_by_objective(
            truth,
            copies,
            what_ifs(asked, copies, savings_kind=kind),
            partial(objective_of, truth, allowed, planned=copies),
            lambda copies, case=(truth, allowed): costed(*case, copies)[0],
        )
    assert tried > 20


class Small:
    """Four points of two products, four sites, and three suppliers with limits or opening costs."""

    def __init__(self, seed, **settings):
        random = np.random.default_rng(seed)
        self.matrix, self.costs = (random.integers(1, 20, (4, count)).astype(float) for count in (4, 3))
        self.costs[random.random((4, 3)) < 0.2] = np.inf
        self.wanted, self.weights = MADE[[0, 0, 1, 1]], random.integers(1, 8, 4).astype(float)
        self.limits = np.array([4.0, 4.0, self.weights.sum() - 6]) if seed % 3 else np.full(3, 99.0)
        self.opening = random.uniform(5, 40, 3) * (seed % 3 != 1)
        self.problem = Problem.of(
            DenseDistances.of(self.matrix),
            random.uniform(0, 30, 4),
            self.weights,
            supply_costs=self.costs,
            supply_capacity=self.limits,
            supply_opening_cost=self.opening,
            product=self.wanted,
            supply_product=MADE,
            within=8.0,
            **settings,
        )
        self.inbound = cache(self._inbound)

    def _inbound(self, sites):
        """The least cost of feeding the points at these sites, over every choice of suppliers."""
        costs = np.where((self.wanted[:, None] == MADE) | (MADE == ""), self.costs[list(sites)], np.inf)
        best = np.inf
        for is_open in product([0, 1], repeat=3) if self.opening.any() else [(1, 1, 1)]:
            usable = np.isfinite(costs) & np.array(is_open, bool)
            if usable.any(axis=1).all() and self.limits @ is_open >= self.weights.sum():
                rows = np.tile(np.eye(3), 4), self.limits, np.eye(4).repeat(3, axis=1), self.weights
                bounds = [(0, 99 * each) for each in usable.ravel()]
                flows = linprog(np.where(usable, costs, 0).ravel(), *rows, bounds)
                best = min(best, flows.fun + self.opening @ is_open) if flows.success else best
        return best

    def best(self, objective, copies):
        found = []
        for sites in product(np.flatnonzero(copies).tolist(), repeat=4):
            if (inbound := self.inbound(sites)) < np.inf:
                lengths = self.matrix[range(4), sites]
                cost = inbound + self.weights @ lengths + self.problem.opening_costs @ copies
                aims = {
                    "cost": cost,
                    "coverage": -self.weights @ (lengths <= 8),
                    "worst-distance": lengths.max(),
                }
                found.append(aims[objective])
        return min(found, default=np.inf)


@pytest.mark.parametrize(
    ("seed", "objective"), [(1, "cost"), (2, "cost"), (3, "cost"), (4, "worst-distance")]
)
def test_small_plans_keep_to_limits_and_choose_their_suppliers_afresh(seed, objective):
    case, copies, one = Small(seed, objective=objective), np.array([1, 1, 0, 0]), np.eye(4, dtype=int)
    now, found = case.best("cost", copies), what_ifs(case.problem, copies)
    assert now < np.inf
    for site in (0, 1):
        without = copies - one[site]
        swaps = [case.best(objective, without + one[other]) for other in (2, 3)]
        truth = [
            case.best("cost", without) - now,
            min(swaps) - now * (objective == "cost"),
            case.best("cost", without + one[found.replacement[site]]) - now,
        ]
        figures = [found.cost_if_lost[site], found.objective_if_replaced[site], found.cost_if_replaced[site]]
        assert np.nan_to_num(figures, nan=np.inf) == pytest.approx(truth)
    if objective == "cost":
        assert cost_baseline(case.problem, copies > 0, Options()).total_cost == pytest.approx(now)


def two_by_two(**settings):
    """The first supplier is the cheaper at each site, by 4 and by 2."""
    distances = DenseDistances.of(np.array([[0.0, 20], [20, 0]]))
    costs = np.array([[1.0, 5], [1, 3]])
    return Problem.of(distances, np.ones(2), np.array([10.0, 10]), supply_costs=costs, **settings)


@pytest.mark.parametrize(
    ("settings", "if_lost"),
    [
        # The second site draws on both, so a unit of the limit is worth 2, and both sites pay 3.
        ({"supply_capacity": np.array([15.0, np.inf])}, [199, 199]),
        # Only the second supplier opens.
        ({"supply_opening_cost": np.array([999.0, 1])}, [179, 219]),
    ],
)
def test_large_plans_hold_the_suppliers_as_planned(settings, if_lost):
    problem = two_by_two(**settings)
    solution = replace(solve_problem(problem, Options()), rule_prices={})
    held, cost = with_supply_held(problem, solution)
    assert what_ifs(held, np.ones(2, int)).cost_if_lost == pytest.approx(if_lost)
    assert cost == pytest.approx(solve_problem(held, Options()).total_cost)


@pytest.mark.parametrize(("limits", "left_out"), [(None, 0), ([15.0, np.inf], 5), ([0.0, np.inf], 20)])
def test_a_baseline_that_cannot_be_fed_has_no_cost(limits, left_out):
    costs = np.array([[1.0, np.inf], [1, 3]])
    given = {"supply_costs": costs, "supply_capacity": limits and np.array(limits), "split": True}
    problem = Problem.of(DenseDistances.of(np.ones((2, 2))), np.ones(2), np.array([10.0, 10]), **given)
    today = cost_baseline(problem, np.array([True, False]), Options())
    assert today.total_cost == (None if left_out else 41)
    assert [today.unserved.sum(), today.flows.weight.sum()] == pytest.approx([left_out, 20 - left_out])
