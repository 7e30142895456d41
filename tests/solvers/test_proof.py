"""Whatever the solver, the cost is the plan's own and the bound is below the optimum."""

import numpy as np
import pytest
from scipy import sparse

import geoufl
from tests import naive

SOLVERS = ("auto", "greedy", "jms", "dual", "rank")


def check(solution, costs, opening_costs, weights, counts=None):
    paid = costs[np.arange(len(costs)), solution.assignment]
    assert np.isfinite(paid).all()
    assert set(solution.assignment) <= set(solution.open_sites)
    assert solution.total_cost == pytest.approx(opening_costs[solution.open_sites].sum() + weights @ paid)
    best = naive.optimum(costs, opening_costs, weights, counts)
    assert solution.lower_bound - 1e-9 <= best <= solution.total_cost + 1e-9
    assert solution.gap >= 0
    return best


@pytest.mark.parametrize("kind", naive.KINDS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_bound_optimum_and_cost_are_in_order(solver, kind):
    for seed in range(50):
        problem = naive.small_problem(seed, kind)
        solution = geoufl.solve(*problem, solver=solver, nearest=1 + seed % 4)
        check(solution, *problem)
        assert solution.price_bound == pytest.approx(naive.price_bound(*problem, solution.prices), abs=1e-9)


@pytest.mark.parametrize("kind", naive.KINDS)
def test_auto_finds_the_optimum_however_the_rows_start(kind):
    for seed in range(40):
        problem = naive.small_problem(seed, kind, most_points=25, most_sites=10)
        best = naive.optimum(*problem)
        for nearest in (1, 5, "all"):
            assert geoufl.solve(*problem, nearest=nearest, target_gap=0).total_cost == pytest.approx(best), (
                seed
            )


@pytest.mark.parametrize("kind", naive.KINDS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_points_of_no_weight_are_served_and_pay_nothing(solver, kind):
    for seed in range(20):
        costs, opening_costs, weights = naive.small_problem(seed, kind)
        weights *= np.random.default_rng(seed).random(len(weights)) < (seed % 4) / 4
        check(
            geoufl.solve(costs, opening_costs, weights, solver=solver, nearest=1),
            costs,
            opening_costs,
            weights,
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_sparse_costs_give_the_plan_of_dense_ones(solver):
    for seed in range(20):
        costs, opening_costs, weights = naive.small_problem(seed, "forbidden")
        pairs = np.nonzero(np.isfinite(costs))
        listed = sparse.coo_array((costs[pairs], pairs), shape=costs.shape).tocsr()
        plans = [
            geoufl.solve(given, opening_costs, weights, solver=solver, nearest=2) for given in (costs, listed)
        ]
        assert plans[0].assignment.tolist() == plans[1].assignment.tolist()


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_of_money_does_not_matter(scale):
    for seed in range(15):
        costs, opening_costs, weights = naive.small_problem(seed, "metric")
        solution = geoufl.solve(costs * scale, opening_costs * scale, weights)
        best = naive.optimum(costs, opening_costs, weights)
        assert solution.total_cost / scale == pytest.approx(best, rel=1e-4)
        assert solution.lower_bound / scale <= best * (1 + 1e-9)


def test_a_plan_that_costs_nothing_has_no_gap():
    solution = geoufl.solve(np.zeros((3, 2)), 0)
    assert (solution.total_cost, solution.lower_bound, solution.gap, len(solution.open_sites)) == (0, 0, 0, 1)
