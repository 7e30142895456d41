"""The what-if figures against costing every changed plan afresh on the full matrix."""

from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from geoufl.distances import great_circle_savings
from geoufl.distances.great_circle import HaversineDistances
from geoufl.distances.matrices import DenseDistances
from geoufl.solvers.options import Options
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.outages import worst_outage
from geoufl.solvers.rules.budget import Budget
from geoufl.solvers.rules.count import Count
from geoufl.what_ifs import capacity_changes, savings
from geoufl.what_ifs.baseline import cost_baseline
from geoufl.what_ifs.exchanges import second_sites, what_ifs
from tests.solvers.test_rules import Quota
from tests.solvers.test_tariff import some_tariff, transport


def full_matrix(distances):
    points, sites = distances.shape
    rows, matrix = (
        distances.nearest(np.arange(points), np.full(points, sites)),
        np.full((points, sites), np.inf),
    )
    matrix[np.repeat(np.arange(points), np.diff(rows.start)), rows.site] = rows.cost
    return matrix


def costed(problem, matrix, copies):
    """The total cost, infinite if a point is short of a link that it must have; and the weight unserved."""
    allowed = np.isfinite(matrix) & (
        matrix <= (np.inf if problem.max_distance is None else problem.max_distance)
    )
    handling = 0 if problem.handling_costs is None else problem.handling_costs
    charged = matrix if problem.tariff is None else transport(problem.tariff, matrix)
    costs = np.where(allowed, problem.rate * np.where(allowed, charged, 0) + handling, np.inf)
    costs = np.sort(np.hstack([np.repeat(costs, copies, axis=1), np.full((len(costs), 3), np.inf)]))[:, :3]
    costs[np.arange(3) >= problem.links_needed[:, None]] = 0
    penalty = np.inf if problem.unserved_cost is None else problem.unserved_cost
    missing = (costs > penalty) | np.isinf(costs)
    unserved = problem.weights @ missing.sum(axis=1)
    if missing.any() and penalty == np.inf:
        return np.inf, unserved
    return problem.opening_costs @ copies + problem.weights @ np.minimum(costs, penalty).sum(axis=1), unserved


def random_case(seed):
    random = np.random.default_rng(seed)

    def maybe(value):
        return value if random.random() < 0.35 else None

    while True:
        points, sites = random.integers(1, 30), random.integers(1, 12)
        if seed % 2:
            matrix = random.integers(0, 20, (points, sites)).astype(float)
            distances = DenseDistances.of(
                np.where(random.random(matrix.shape) < seed % 3 / 8, np.inf, matrix)
            )
        else:
            distances = HaversineDistances.of(*(random.uniform(-9, 9, (n, 2)) for n in (points, sites)), 57.0)
        copies = (random.random(sites) < random.random()) * random.integers(1, random.choice([2, 4]), sites)
        problem = Problem.of(
            distances,
            random.uniform(0, 40, sites),
            random.uniform(1, 4, points) * (random.random(points) < 0.85),
            rate=random.choice([0.0, 0.5, 1.0, 1.0, 2.0], points if seed % 7 == 5 else None),
            tariff=some_tariff(random) if seed % 7 == 6 else None,
            must_open=maybe((copies > 0) & (random.random(sites) < 0.4)),
            must_close=maybe((copies == 0) & (random.random(sites) < 0.4)),
            redundancy=maybe(random.integers(1, 4, points)),
            handling_cost=maybe(random.integers(0, 6, random.choice([1, sites])) + np.zeros(sites)),
            max_distance=maybe(float(random.integers(8, 18))),
            unserved_cost=maybe(float(random.integers(0, 25))),
        )
        matrix = full_matrix(distances)
        if copies.any() and costed(problem, matrix, copies)[0] < np.inf:
            return problem, matrix, copies


def assert_true_figures(
    problem, matrix, copies, kind=savings.Savings, is_allowed=lambda copies: True, asked=None
):
    """`asked` is the same problem in other terms."""
    found, size = what_ifs(asked or problem, copies, savings_kind=kind), len(copies)
    (now, unserved), one = costed(problem, matrix, copies), np.eye(size, dtype=int)
    may_open = (copies == 0) & (True if problem.must_close is None else ~problem.must_close)
    lost, stranded, swaps = np.full(size, np.inf), np.full(size, np.inf), np.full((size, size), np.inf)
    for site in np.flatnonzero(copies):
        without = copies * (1 - one[site])
        lost[site], stranded[site] = np.subtract(costed(problem, matrix, without), (now, unserved))
        for other in np.flatnonzero(may_open):
            if is_allowed(without + one[other]):
                swaps[site, other] = costed(problem, matrix, without + one[other])[0] - now

    def assert_same(figures, truth):
        np.testing.assert_allclose(figures, np.where(np.isinf(truth), np.nan, truth), rtol=1e-9, atol=1e-7)

    assert_same(found.cost_if_lost, lost)
    assert_same(found.weight_stranded, stranded)
    assert_same(found.cost_if_replaced, swaps.min(axis=1))
    assert_same(
        found.cost_if_replaced, np.where(found.replacement < 0, np.inf, swaps[range(size), found.replacement])
    )
    swaps[problem.required] = np.inf
    assert_same(found.cost_if_opened, swaps.min(axis=0))
    assert_same(
        found.cost_if_opened, np.where(found.instead_of < 0, np.inf, swaps[found.instead_of, range(size)])
    )


@pytest.mark.slow
@pytest.mark.parametrize("by_rows", [False, True])
def test_figures_equal_a_direct_recomputation(monkeypatch, by_rows):
    monkeypatch.setattr(savings, "_FIRST_WIDTH", 2)
    monkeypatch.setattr(savings, "_PAIRS_AT_A_TIME", 60)
    if by_rows:
        monkeypatch.setattr("geoufl.what_ifs.exchanges._EXCHANGES_AT_A_TIME", 25)
        monkeypatch.setattr(savings, "_FEW_GROUPS", 0)
        monkeypatch.setattr(savings.Savings, "_is_cheap_to_ask", False)
    for seed in range(200):
        assert_true_figures(*random_case(seed + 1000 * by_rows))


@pytest.mark.parametrize("seed", range(40))
def test_no_exchange_breaks_a_limit_on_the_sites(seed):
    problem, matrix, copies = random_case(seed)
    costs, is_odd = problem.opening_costs, np.arange(len(copies)) % 2
    most, odd = costs @ copies + seed % 3 * 5, is_odd @ (copies > 0)
    assert_true_figures(
        problem.with_rules(Budget(most, costs)), matrix, copies, is_allowed=lambda new: costs @ new <= most
    )
    quota = Quota(np.ones(len(copies)), is_odd, lower=(0, odd), upper=(np.inf, np.inf))
    assert_true_figures(
        problem.with_rules(quota), matrix, copies, is_allowed=lambda new: is_odd @ (new > 0) >= odd
    )


@pytest.mark.slow
@pytest.mark.parametrize("part", [3, 1000])
def test_the_great_circles_own_way_gives_the_same(monkeypatch, part):
    monkeypatch.setattr(great_circle_savings, "_NEEDS_IN_A_PART", part)
    monkeypatch.setattr("geoufl.what_ifs.exchanges._EXCHANGES_AT_A_TIME", 8 * part)
    for seed in range(0, 400, 2):
        assert_true_figures(*random_case(seed + 2000 * part), great_circle_savings.HaversineSavings)


@pytest.mark.parametrize("open_count", [1, 6])
def test_many_blocks_of_points_with_handling_costs_and_a_limit_that_is_just_met(open_count):
    random = np.random.default_rng(open_count)
    distances = HaversineDistances.of(*(random.uniform(-40, 40, (n, 2)) for n in (900, 25)), 6371.0)
    matrix, copies = full_matrix(distances), (np.arange(25) < open_count).astype(int)
    for limit in (None, matrix[:, :open_count].min(axis=1).max()):
        problem = Problem.of(
            distances,
            random.uniform(0, 4000, 25),
            random.uniform(0, 4, 900),
            handling_cost=random.uniform(0, 900, 25),
            max_distance=limit,
        )
        assert_true_figures(problem, matrix, copies, great_circle_savings.HaversineSavings)


def objective_of(problem, matrix, copies, planned):
    """The weight covered, or the longest link: infinite if one that the planned copies give is missing."""

    def links(copies):
        limit = np.inf if problem.max_distance is None else problem.max_distance
        offered = np.repeat(np.where(matrix <= limit, matrix, np.inf), copies, axis=1)
        lengths = np.sort(np.hstack([offered, np.full((len(matrix), 3), np.inf)]))[:, :3]
        return np.where(np.arange(3) < problem.links_needed[:, None], lengths, np.inf)

    if problem.objective == "coverage":
        return (problem.weights / problem.links_needed) @ (links(copies) <= problem.within).sum(axis=1)
    return links(copies)[links(planned) < np.inf].max(initial=0)


def assert_best_by_objective(problem, copies, found, objective, cost):
    """`objective` and `cost` give the truth for any copies."""
    size, sign = len(copies), -1 if problem.objective == "coverage" else 1
    one, now = np.eye(size, dtype=int), cost(copies)
    may_open = (copies == 0) & (True if problem.must_close is None else ~problem.must_close)
    lost, (aims, costs) = np.full(size, np.inf), np.full((2, size, size), np.inf)
    for site in np.flatnonzero(copies):
        without = copies * (1 - one[site])
        lost[site] = objective(without)
        for other in np.flatnonzero(may_open):
            if (after := cost(without + one[other])) < np.inf:
                aims[site, other], costs[site, other] = sign * objective(without + one[other]), after - now
    np.testing.assert_allclose(found.objective_if_lost, np.where(lost < np.inf, lost, np.nan), atol=1e-7)
    movable = np.where(problem.required[:, None], np.inf, aims)
    for rows, money, others, values, figures in (
        (aims, costs, found.replacement, found.objective_if_replaced, found.cost_if_replaced),
        (movable.T, costs.T, found.instead_of, found.objective_if_opened, found.cost_if_opened),
    ):
        for row, extra, other, value, figure in zip(rows, money, others, values, figures, strict=True):
            if row.min() == np.inf:
                assert (other, np.isnan(value), np.isnan(figure)) == (-1, True, True)
                continue
            assert [sign * value, row[other], figure] == pytest.approx(
                [row.min(), row.min(), extra[other]], abs=1e-6
            )
            if problem.capacity is None:
                assert figure == pytest.approx(extra[row <= row.min() + 1e-9].min(), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["coverage", "worst-distance"])
def test_other_objectives_equal_a_direct_recomputation(monkeypatch, objective):
    monkeypatch.setattr(savings, "_FIRST_WIDTH", 2)
    monkeypatch.setattr(savings, "_FIRST_LONGEST", 2)
    monkeypatch.setattr(great_circle_savings, "_NEEDS_IN_A_PART", 7)
    monkeypatch.setattr("geoufl.what_ifs.exchanges._EXCHANGES_AT_A_TIME", 25)
    for seed in range(200):
        problem, matrix, copies = random_case(seed)
        problem = replace(problem, objective=objective, within=float(seed % 13))
        kind = great_circle_savings.HaversineSavings if seed % 4 == 0 else savings.Savings
        assert_best_by_objective(
            problem,
            copies,
            what_ifs(problem, copies, savings_kind=kind),
            partial(objective_of, problem, matrix, planned=copies),
            lambda copies, case=(problem, matrix): costed(*case, copies)[0],
        )


@pytest.mark.parametrize("open_count", [1, 5])
def test_the_longest_link_over_many_blocks_of_points(open_count):
    random = np.random.default_rng(open_count)
    distances = HaversineDistances.of(*(random.uniform(-40, 40, (n, 2)) for n in (2000, 20)), 6371.0)
    matrix, copies = full_matrix(distances), (np.arange(20) < open_count).astype(int)
    problem = Problem.of(distances, np.zeros(20), np.ones(2000), objective="worst-distance")
    assert_best_by_objective(
        problem,
        copies,
        what_ifs(problem, copies, savings_kind=great_circle_savings.HaversineSavings),
        partial(objective_of, problem, matrix, planned=copies),
        lambda copies: costed(problem, matrix, copies)[0],
    )


def test_the_worst_outage_equals_trying_each():
    for seed in range(60):
        problem, matrix, copies = random_case(seed)
        open_sites, within = np.flatnonzero(copies), float(seed % 13)
        left = {
            site: problem.weights @ (matrix[:, open_sites[open_sites != site]] <= within).any(axis=1)
            for site in open_sites
        }
        site, weight = worst_outage(problem.distances, open_sites, problem.weights, within)
        assert [weight, left[site]] == pytest.approx([min(left.values())] * 2)


def test_second_site_is_the_nearest_other():
    for seed in range(40):
        problem, matrix, copies = random_case(seed)
        first = np.random.default_rng(seed).choice([-1, *np.flatnonzero(copies)], len(matrix))
        others = np.where((copies > 0) & (np.arange(len(copies)) != first[:, None]), matrix, np.inf)
        others[first < 0] = np.inf
        sites, distances = second_sites(problem, copies, first)
        has_one = others.min(axis=1) < np.inf
        np.testing.assert_array_equal(sites, np.where(has_one, others.argmin(axis=1), -1))
        np.testing.assert_allclose(distances, np.where(has_one, others.min(axis=1), np.nan))


def whole_assignments(problem, matrix, copies):
    """Distances and handling costs of all that fit, as [assignment, point, link]. Infinite is missing."""
    limit = np.inf if problem.max_distance is None else problem.max_distance
    choices = []
    for row, needed in zip(matrix, problem.links_needed, strict=True):
        facilities = [*np.repeat(range(len(row)), copies * (row <= limit) * (row < np.inf)), *[-1] * needed]
        choices.append([(*links, -2)[:2] for links in set(combinations(facilities, needed))])
    sites = np.array(list(product(*choices)))
    loads = ((sites[..., None] == np.arange(len(copies))) * problem.weights[:, None, None]).sum(axis=(1, 2))
    sites = sites[(loads <= problem.capacity * copies).all(axis=1)]
    padded = np.column_stack([matrix, np.full(len(matrix), np.nan), np.full(len(matrix), np.inf)])
    return padded[np.arange(len(matrix))[:, None], sites], np.append(problem.handling_costs, [0, 0])[sites]


def best_within_capacity(problem, matrix, planned, objective, copies):
    lengths, handling = whole_assignments(problem, matrix, copies)
    weights, missing = problem.weights, np.isinf(lengths).sum(axis=2)
    is_whole = ~missing.any(axis=1)
    if objective == "stranded":
        return (missing @ weights).min()
    if objective == "worst-distance":
        planned_missing = np.isinf(whole_assignments(problem, matrix, planned)[0]).sum(axis=2).min(axis=0)
        longest = np.nan_to_num(lengths, posinf=0).max(axis=(1, 2))
        return longest[(missing <= planned_missing).all(axis=1)].min(initial=np.inf)
    allowed = is_whole | (problem.unserved_cost is not None)
    if objective == "coverage":
        covered = (lengths <= problem.within).sum(axis=2) @ (weights / problem.links_needed)
        return covered[allowed if allowed.any() else slice(None)].max()
    costs = (np.nan_to_num(lengths, posinf=0) + handling).sum(axis=2) + missing * (problem.unserved_cost or 0)
    return (costs @ weights)[allowed].min(initial=np.inf) + problem.opening_costs @ copies


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["cost", "coverage", "worst-distance"])
def test_figures_under_capacity_equal_trying_every_assignment(objective):
    tried = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        matrix, copies = (
            random.integers(1, 20, (5, 5)).astype(float),
            np.array([1 + seed % 2, 1, seed % 3 > 0, 0, 0]),
        )
        problem = Problem.of(
            DenseDistances.of(matrix),
            random.uniform(0, 40, 5),
            random.integers(0, 8, 5).astype(float),
            must_open=np.arange(5) == seed % 4 - 3,
            capacity=random.integers(4, 17, 5).astype(float),
            redundancy=np.array([1 + (seed % 4 == 1), 1, 1, 1, 1]),
            handling_cost=random.integers(0, 4, 5).astype(float),
            max_distance=17.0 if seed % 5 == 0 else None,
            unserved_cost=15.0 if seed % 7 < 2 and objective != "worst-distance" else None,
            objective=objective,
            within=8.0,
        )
        best = partial(best_within_capacity, problem, matrix, copies)
        if (now := best("cost", copies)) == np.inf:
            continue
        found, tried = what_ifs(problem, copies), tried + 1
        for site in np.flatnonzero(copies):
            without = copies * (np.arange(5) != site)
            if (after := best("cost", without)) < np.inf:
                assert found.cost_if_lost[site] == pytest.approx(after - now)
            else:
                assert np.isnan(found.cost_if_lost[site])
                assert found.weight_stranded[site] == best("stranded", without)

        def value(copies, best=best, now=now):
            return best(objective, copies) - now * (objective == "cost")

        assert_best_by_objective(problem, copies, found, value, partial(best, "cost"))
    assert tried > 10


@pytest.mark.parametrize("minimum", [0, 0.35])
def test_split_figures_under_capacity_equal_a_linear_programme(minimum):
    random = np.random.default_rng(0)
    matrix, weights, copies = (
        random.uniform(1, 20, (30, 6)),
        random.uniform(1, 5, 30),
        np.array([1, 1, 1, 0, 0, 0]),
    )
    capacity = random.uniform(0.4, 0.6, 6) * weights.sum()
    least = minimum * np.array([1.1, 0.9, 0.7, 1.1, 0.3, 1.0]) * weights.sum()
    rules = {"capacity": capacity, "split": True, "min_load": least}
    problem = Problem.of(DenseDistances.of(matrix), np.zeros(6), weights, **rules)

    def cost(copies):
        loads, shares = np.kron(np.ones(30), np.eye(6)), np.kron(np.eye(30), np.ones(6))
        limits = np.vstack([loads, -loads]), np.append(capacity * copies, -least * copies)
        solved = linprog(matrix.ravel(), *limits, shares, weights)
        return solved.fun if solved.success else np.inf

    found = what_ifs(problem, copies)
    assert_best_by_objective(problem, copies, found, lambda after: cost(after) - cost(copies), cost)


@pytest.mark.parametrize("seed", range(4))
def test_figures_under_a_minimum_load_equal_trying_every_assignment(seed):
    random, copies = np.random.default_rng(seed), np.array([1, 1, 1, 0, 0])
    matrix, weights = random.uniform(1, 20, (6, 5)), random.integers(3, 6, 6) * 1.0
    least, sites = np.append(random.uniform(3, 6, 3), [9, 15]), np.array(list(product(range(5), repeat=6)))
    loads, costs = weights @ (sites[..., None] == np.arange(5)), matrix[np.arange(6), sites] @ weights

    def cost(copies):
        return costs[np.where(copies, loads >= least, loads == 0).all(axis=1)].min(initial=np.inf)

    problem = Problem.of(DenseDistances.of(matrix), np.zeros(5), weights, min_load=least)
    found = what_ifs(problem, copies)
    assert_best_by_objective(problem, copies, found, lambda after: cost(after) - cost(copies), cost)


def test_a_large_plan_counts_only_the_capacity_in_total(monkeypatch):
    monkeypatch.setattr(capacity_changes, "_MOST_WORK", 0)
    matrix = np.array([[1.0, 2, 1, 5], [2, 1, 1, 5]])
    problem = Problem.of(
        DenseDistances.of(matrix), np.zeros(4), np.full(2, 5.0), capacity=np.array([10.0, 6, 1, 4])
    )
    found = what_ifs(problem, np.array([1, 1, 0, 0]))
    np.testing.assert_array_equal(found.cost_if_lost[:2], [np.nan, 5])
    assert found.weight_stranded[:2].tolist() == [4, 0]
    assert found.replacement[:2].tolist() == [3, 2]
    already_short = what_ifs(replace(problem, unserved_cost=9.0), np.array([0, 1, 1, 0]))
    assert already_short.weight_stranded[1:3].tolist() == [6, 1]


def test_baseline_costs_equal_a_direct_recomputation():
    for seed in range(100):
        problem, matrix, copies = random_case(seed)
        is_open = np.random.default_rng(seed).random(len(copies)) < 0.4
        is_open[0] = True
        today = cost_baseline(problem.with_rules(Count(1, is_exact=True)), is_open, Options())
        cost, unserved = costed(problem, matrix, is_open.astype(int))
        assert today.total_cost == (None if cost == np.inf else pytest.approx(cost))
        assert today.unserved.sum() == pytest.approx(unserved)
