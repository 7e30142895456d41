import numpy as np
import pytest

import geoufl
from geoufl.distances.matrices import DenseDistances
from geoufl.messages.progress import SILENT
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import Pairs
from geoufl.solvers.mip import general
from geoufl.solvers.options import Options
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.problem import Problem
from tests.solvers.full_model import (
    NEAR,
    Case,
    bound_of_prices,
    drawn,
    optimum,
    priced_needs,
    share_after_loss,
)


def checked_value(case, solution):
    """The plan's value for its objective, from its links alone, once it has kept every constraint."""
    links, (points, sites) = solution.links, case.costs.shape
    copies = np.zeros(sites)
    copies[solution.open_sites] = solution.copies
    assert (solution.copies >= 1).all()
    assert (copies <= case.max_copies).all()
    assert copies[case.required].all()
    assert case.fewest <= len(solution.open_sites) <= case.most
    for matrix, lower, upper, per_copy in case.limits:
        totals = matrix @ (copies if per_copy else copies > 0)
        assert ((lower - 1e-9 <= totals) & (totals <= upper + 1e-9)).all()
    assert case.allowed[links.point, links.site].all()
    assert (links.distance == case.costs[links.point, links.site]).all()
    weighty = case.weights[links.point] > 0
    shares = np.zeros((points, sites))
    parts = np.divide(links.weight, case.weights[links.point], out=np.ones(len(weighty)), where=weighty)
    np.add.at(shares, (links.point, links.site), parts)
    whole = np.s_[case.weights > 0] if case.may_split else np.s_[:]
    assert (shares[whole] <= copies + 1e-9).all()
    assert copies[links.site].all()
    assert case.may_split or np.allclose(shares, shares.round(), rtol=0, atol=1e-12)
    assert (case.weights @ shares <= np.where(copies, case.capacity, 0) * copies * (1 + 1e-10)).all()
    assert (case.weights @ shares >= (copies > 0) * case.settings.get("min_load", 0) * (1 - 1e-10)).all()
    missing = case.needed - shares.sum(axis=1)
    assert (missing[whole] >= -1e-9).all()
    assert case.may_leave or (missing <= 1e-9).all()
    assert solution.unserved == pytest.approx(case.weights * missing, **NEAR)
    for far, share in case.settings.get("service_level", {}).items():
        near = links.weight[(links.rank == 1) & (links.distance <= far)].sum()
        assert near >= (share - 1e-11) * case.weights.sum()
    for far, share in case.settings.get("outage_service_level", {}).items():
        assert share_after_loss(case, copies > 0, far) >= share - 1e-11
    penalty = case.settings.get("unserved_cost", 0) * case.weights @ missing
    cost = case.opening @ copies + case.weights @ (shares * case.charges).sum(axis=1) + penalty
    cost += case.supply.checked_cost(case, solution, shares) if case.supply else 0.0
    assert solution.total_cost == pytest.approx(cost, **NEAR)
    if case.objective == "cost":
        return cost
    if case.objective == "coverage":
        value = (case.weights / case.needed) @ (shares * (case.costs <= case.settings["within"])).sum(axis=1)
    else:
        assert (shares.sum(axis=1) >= case.possible_links - 1e-9).all()
        value = links.distance.max(initial=0)
    assert solution.objective_value == pytest.approx(value, **NEAR)
    return value


def check(case, solvers):
    best = optimum(case)
    for solver in solvers:
        if best is None:
            with pytest.raises(geoufl.InfeasibleError) as refusal:
                case.solve(solver=solver)
            assert solver not in ("auto", "exact") or "may exist" not in str(refusal.value)
        else:
            check_solution(case, case.solve(solver=solver), best)


def check_solution(case, solution, best):
    value, sign = checked_value(case, solution), -1 if case.objective == "coverage" else 1
    bound = solution.lower_bound if case.objective == "cost" else solution.objective_bound
    ordered = sign * np.array([solution.price_bound, bound, best, value])
    assert (np.diff(ordered) >= -1e-6 - 1e-7 * best).all(), ordered
    assert solution.lower_bound <= solution.total_cost * (1 + 1e-12)
    if solution.solver == "exact":
        assert value == pytest.approx(best, **NEAR)
        assert solution.gap <= 1e-9
    if solution.solver == "auto":
        assert value == pytest.approx(best, rel=1e-3, abs=1e-6)
    if case.objective != "worst-distance" and not case.limits:
        level = "service_level" if "service_level" in case.settings else "outage_service_level"
        proven = bound_of_prices(
            case,
            solution.prices,
            solution.rule_prices.get(level, ()),
            solution.rule_prices.get("min_load", 0.0),
            level,
            priced_needs(case, solution.rule_prices),
            solution.rule_prices.get("supply_capacity", 0.0),
        )
        proven = proven if case.objective == "cost" else case.weights.sum() - proven
        assert solution.price_bound == pytest.approx(proven, **NEAR)


@pytest.mark.parametrize("seed", range(60))
def test_least_cost(seed):
    check(drawn(seed, "cost"), ["auto", "exact"])


@pytest.mark.parametrize("seed", range(28))
def test_coverage(seed):
    check(drawn(seed, "coverage"), ["auto", "exact"])


@pytest.mark.parametrize("seed", range(22))
def test_worst_distance(seed):
    check(drawn(seed, "worst-distance"), ["auto", "exact"])


@pytest.mark.parametrize("objective", ["cost", "coverage"])
@pytest.mark.parametrize("seed", range(30))
def test_the_greedy_solvers(seed, objective):
    check(drawn(seed, objective, plain=True), ["greedy", "jms", "rank", "dual"])


@pytest.mark.parametrize("seed", range(40))
def test_the_general_model_alone_on_the_shortest_rows(seed, monkeypatch):
    monkeypatch.setattr(general, "_AMPLE_PAIRS", 0)
    case = drawn(seed, "cost", size=(14, 9))
    get = case.settings.get
    asked = Problem.of(
        DenseDistances.of(np.where(case.allowed, case.charges, np.inf)),
        case.opening,
        case.weights,
        count=get("count"),
        max_count=get("max_count"),
        must_open=case.required,
        must_close=case.max_copies == 0,
        capacity=case.capacity,
        split=get("split", False),
        max_copies=case.max_copies.astype(float),
        redundancy=case.needed,
        unserved_cost=get("unserved_cost"),
    )
    best, problem = optimum(case), reduced(asked).problem
    if problem.limits.fewest > problem.site_count or problem.required.sum() > problem.limits.most:
        assert best is None
        return
    incumbent = Incumbent(problem, Options("exact", 0.0, nearest=1), SILENT)
    general.close_gap(incumbent)
    assert incumbent.has_no_plan == (best is None)
    if best is not None:
        assert (incumbent.cost, incumbent.bound) == pytest.approx((best, best), **NEAR)


@pytest.mark.parametrize("solver", ["auto", "exact"])
@pytest.mark.parametrize("weight", [1e3, 1e7, 1e9])
def test_one_unit_too_much_does_not_fit(weight, solver):
    costs, weights = np.array([[1.0, 5.0], [1.0, 4.0], [1.0, 9.0]]), np.array([weight, weight, weight + 1])
    case = Case(costs, np.zeros(2), weights, {"capacity": 3 * weight})
    assert checked_value(case, case.solve(solver=solver)) == 6 * weight + 1


@pytest.mark.slow
def test_a_problem_too_large_to_prove_still_has_its_plan_improved(monkeypatch):
    monkeypatch.setattr(general, "_SMALL", general._SMALL._replace(pairs=150))
    rng = np.random.default_rng(0)
    case = Case(rng.uniform(1, 20, (30, 12)), np.full(12, 40.0), np.ones(30), {"capacity": 12.0})
    problem = Problem.of(DenseDistances.of(case.costs), case.opening, case.weights, capacity=case.capacity)
    incumbent, points = Incumbent(problem, Options(), SILENT), np.arange(30)
    poor = 12 * 40 + case.costs[points, points % 12].sum()
    incumbent.offer_plan(np.ones(12, np.int64), poor, Pairs(points, points % 12, np.ones(30)))
    general.close_gap(incumbent)
    best = optimum(case)
    assert best - 1e-6 <= incumbent.cost <= 1.1 * best < poor / 2
    assert incumbent.bound <= best + 1e-6
