"""The settings on a change from today's sites, on random mixes of the others, against the full model."""

import re
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
import pytest

import geoufl
from geoufl.solvers.options import GREEDY_SOLVERS
from tests.solvers.full_model import drawn, optimum
from tests.solvers.test_budget import scattered
from tests.solvers.test_combinations import check, checked_value
from tests.solvers.test_groups import check_cures
from tests.solvers.test_rules import CaseWithQuotas


def case_of(case, today, **changes):
    settings, new = case.settings | changes | {"baseline": today}, 1.0 * ~today[None]
    kept, opened = today.sum() - settings.get("max_closed", np.inf), (0, settings.get("max_opened", np.inf))
    if "add" in settings:
        kept, opened = today.sum(), (settings["add"],) * 2
    limits = (1 - new, kept, np.inf, False), (new, *opened, False)
    return CaseWithQuotas(case.costs, case.opening, case.weights, settings, limits=limits)


def with_change(seed, objective, **kinds):
    case, rng = drawn(seed, objective, size=(9, 7), **kinds), np.random.default_rng(seed)
    today = rng.random(len(case.opening)) < 0.4
    today[np.argmax(case.max_copies > 0)] = True
    names = [["add"], ["max_closed"], ["max_opened"], ["max_closed", "max_opened"]][seed % 4]
    if "add" in names or ("max_opened" in names and seed % 3):
        case.settings = {name: value for name, value in case.settings.items() if "count" not in name}
    if seed % 5 == 0:
        case.settings["budget"] = 0.7 * case.opening.sum()
    today &= (case.max_copies > 0) | ("add" not in names)
    return case_of(case, today, **{name: int(rng.integers(3)) for name in names})


@pytest.mark.parametrize("objective", ["cost", "coverage", "worst-distance"])
@pytest.mark.parametrize("seed", range(8))
def test_the_best_plan_or_a_cure_that_works(seed, objective):
    check(case := with_change(seed, objective), ["auto", "exact"])
    if optimum(case) is None:
        with pytest.raises(geoufl.InfeasibleError) as refusal:
            case.solve("exact")
        if cure := re.search(r"other settings takes.*Raise max_opened to (\d+)", str(refusal.value)):
            assert optimum(case_of(case, case.settings["baseline"], max_opened=int(cure[1]))) is not None


@pytest.mark.parametrize("seed", range(3))
def test_the_closures_that_would_work(seed):
    case, today = scattered(seed, 20, 10, min_load=np.full(10, 5.0), max_closed=seed), np.arange(10) < 7
    check_cures(case_of(case, today), partial(case_of, case, today), "max_closed")


@pytest.mark.parametrize("seed", range(4))
def test_the_greedy_solvers(seed):
    check(with_change(seed, "cost", plain=True), GREEDY_SOLVERS)


def check_closing(seed, solvers, **kinds):
    """Against the full model of each choice of today's sites to keep."""
    case, rng = with_change(seed, "cost", **kinds), np.random.default_rng(seed)
    today, settings = case.settings["baseline"], case.settings
    today[np.flatnonzero(today)[3:]] = False
    settings |= {"count": settings.pop("max_count")} if "max_count" in settings and seed % 2 else {}
    closing = today * rng.uniform(-90, 90, len(today)).round(seed % 3)
    case, totals = case_of(case, today, closing_costs=closing), []
    for kept in map(np.array, product(*([1, 0] if each else [0] for each in today))):
        fixed = (np.eye(len(today))[today], kept[today], kept[today], False)
        best = optimum(replace(case, limits=(*case.limits, fixed)))
        totals += [] if best is None else [best + closing @ (1 - kept)]
    for solver in solvers:
        try:
            found = case.solve(solver)
        except geoufl.InfeasibleError:
            assert not totals
            continue
        paid = np.delete(closing, found.open_sites).sum()
        assert found._closing_cost == pytest.approx(paid)
        checked_value(case, replace(found, total_cost=found.total_cost - paid))
        ordered = [found.price_bound, found.lower_bound, min(totals), found.total_cost]
        assert (np.diff(ordered) > -1e-5).all()
        assert found.gap == pytest.approx((ordered[3] - ordered[1]) / (ordered[3] - paid + abs(paid) or 1))
        assert solver != "exact" or found.gap < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_closing_costs(seed):
    check_closing(seed, ["auto", "exact"])
    if seed < 2:
        check_closing(seed, GREEDY_SOLVERS, plain=True)


@pytest.mark.parametrize("far", [1, 9, 99])
def test_dear_closings_under_a_ceiling(far):
    """Sites 0 and 1 are today's. Whether the ceiling is reached depends on the far point."""
    costs, closing = np.array([[1.0, 5, 200], [far, 200, 1]]), np.array([90, 95 if far > 1 else 9, 0.0])
    case = CaseWithQuotas(costs, np.array([10.0, 50, 30]), np.ones(2), {"max_count": 2})
    found = case_of(case, closing > 0, closing_costs=closing).solve("exact")
    totals = {
        sites: case.opening[list(sites)].sum()
        + np.delete(closing, sites).sum()
        + costs[:, sites].min(axis=1).sum()
        for size in (1, 2)
        for sites in combinations(range(3), size)
    }
    assert found.total_cost == found.lower_bound == min(totals.values())


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"max_closed": 0, "must_close": [0]}, "1 of today's 2 sites must close. Raise max_closed to 1"),
        ({"max_closed": 0, "count": 1}, "Raise max_closed to 1, or raise count to 2."),
        ({"max_opened": 1, "must_open": [2, 3]}, "takes 2 besides today's. Raise max_opened to 2."),
        ({"max_opened": 1, "count": 4}, "takes 2 besides today's. Raise max_opened to 2."),
        ({"max_opened": 1, "max_distance": 1}, "besides today's. Raise max_opened to 2, or give an"),
        (
            {"add": 1, "max_distance": 1},
            "add is 1, but it takes 2 more sites to serve every point. Raise add to 2",
        ),
        ({"add": 0, "capacity": 1}, "today's sites and 0 more can hold only 2. Raise add to at least 2"),
        ({"add": 3}, "add is 3, but only 2 more may open. Set add to 2."),
        ({"add": 0, "must_open": [3]}, "add is 0, but 1 more must be open. Set add to 1."),
    ],
)
def test_why_there_is_no_plan(settings, said):
    case = CaseWithQuotas(9 - 8 * np.eye(4), np.ones(4), np.ones(4), settings)
    with pytest.raises(geoufl.InfeasibleError, match=f"^No plan exists: .*{re.escape(said)}"):
        case_of(case, np.arange(4) < 2).solve("auto")
