"""Limits on groups, on random mixes of the other settings, against the full model."""

import re
from functools import partial

import numpy as np
import pytest

import geoufl
from geoufl.solvers.options import GREEDY_SOLVERS
from tests.solvers.full_model import drawn, optimum
from tests.solvers.test_budget import COSTS, OBJECTIVES, RENTS, changed, scattered, with_budget
from tests.solvers.test_combinations import check


def with_groups(seed, objective, **kinds):
    """One to three groups, some sites in none, and limits for all or for each. A quarter have a budget."""
    case = (drawn if seed % 4 else with_budget)(seed, objective, **kinds)
    rng = np.random.default_rng([seed, 1])
    group = rng.integers(rng.integers(0, 2), rng.integers(2, 5), len(case.opening))
    fewest = rng.choice([0, 0, 1, 1, 2], 4)
    most = fewest + rng.choice([0, 1, 1, 2, np.inf], 4)
    each = group if seed % 3 else 0
    limits = [{"min_per_group": fewest[each]}, {"max_per_group": most[each]}]
    limits = [*limits, limits[0] | limits[1]][rng.integers(3)]
    if "max_per_group" in limits and rng.random() < 0.5:
        case.settings = {name: value for name, value in case.settings.items() if "count" not in name}
    return changed(case, sites_group=np.array(["", "b", "a", "c"])[group], **limits)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "seeds"), list(zip(OBJECTIVES, [20, 12, 8], strict=True)))
def test_the_best_plan_or_none(objective, seeds):
    for seed in range(seeds):
        check(with_groups(seed, objective), ["auto", "exact"])


@pytest.mark.parametrize("seed", range(3))
def test_prices_alone_prove_a_plan_with_many_minimums(seed):
    case = scattered(seed, 300, 60, sites_group=np.arange(60) % 20, min_per_group=1)
    found = case.solve(target_gap=2e-3)
    assert found.price_bound > 0.995 * found.total_cost


def check_cures(case, changed, setting):
    """The figure is the least that works, and if leaving out is offered with it, that works too."""
    with pytest.raises(geoufl.InfeasibleError) as refusal:
        case.solve(solver="exact")
    figure = int(re.search(f"(?i)raise {setting} to (\\d+)", message := str(refusal.value))[1])
    works = [
        optimum(changed(**{setting: np.maximum(case.settings[setting], each).tolist()}))
        for each in (figure - 1, figure)
    ]
    assert works[0] is None
    assert works[1] is not None
    assert "unserved_cost" not in message or optimum(changed(unserved_cost=1.0)) is not None


@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_that_would_work(seed):
    group = np.arange(12) % 2
    most = np.array([1, 2])[group] if seed % 2 else 1
    case = scattered(seed, 20, 12, sites_group=group, max_per_group=most, capacity=4.0, split=True)
    check_cures(case, partial(changed, case), "max_per_group")


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
@pytest.mark.parametrize("seed", range(8))
def test_the_greedy_solvers(seed, objective):
    check(with_groups(seed, objective, plain=True), GREEDY_SOLVERS)


@pytest.mark.parametrize(
    ("settings", "said", "cure"),
    [
        (
            {"min_per_group": 1, "count": 1},
            "one for each group takes 2 sites. Raise count to 2",
            {"count": 2},
        ),
        (
            {"min_per_group": 1, "max_count": 2, "must_open": [0, 1]},
            "takes 3 sites, with those that must be open. Raise max_count to 3",
            {"max_count": 3},
        ),
        (
            {"min_per_group": 2},
            '"7", but it has 1 site that may open. Lower min_per_group to 1',
            {"min_per_group": 1},
        ),
        (
            {"max_per_group": 1, "must_open": [0, 1]},
            '"north", but it has 2 sites that must be open. Raise max_per_group to 2',
            {"max_per_group": 2},
        ),
        ({"max_per_group": 1, "count": 3}, "lets only 2 sites open. Lower count to 2", {"count": 2}),
        ({"max_per_group": 0, "count": 3}, "Raise max_per_group to 2.", {"max_per_group": 2}),
        (
            {"max_per_group": 0},
            "open. Raise max_per_group to 1, or give an unserved_cost",
            {"unserved_cost": 9},
        ),
        ({"max_per_group": 1, "max_distance": 2}, "Raise max_per_group to 2", {"max_per_group": 2}),
        ({"min_per_group": 1, "budget": 40}, "cost 50. Raise budget to 50.", {"budget": 50}),
    ],
)
def test_why_there_is_no_plan(settings, said, cure):
    settings = settings | {"sites_group": ["north", "north ", 7]}
    with pytest.raises(geoufl.InfeasibleError, match=f"(?i)^No plan exists: .*{re.escape(said)}"):
        geoufl.solve(COSTS, RENTS, **settings)
    geoufl.solve(COSTS, RENTS, **settings | cure)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"sites_group": None, "min_per_group": 1}, "no groups are"),
        ({"sites_group": "ab"}, "for each of the 3 sites"),
        ({"min_per_group": 2, "max_per_group": 1}, 'is 2 for the group "a", but max_per_group is 1'),
        ({"max_per_group": [1, 2, 3]}, 'both 1 and 2 in the group "a"'),
        ({"min_per_group": 0.5}, "a whole number from 0"),
    ],
)
def test_a_malformed_rule(settings, said):
    with pytest.raises(geoufl.InputError, match=said):
        geoufl.solve(COSTS, RENTS, **{"sites_group": ["a", "a", None]} | settings)
