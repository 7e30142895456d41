"""The seam for rules: every engine keeps or refuses every rule, and a new rule needs nothing of an engine."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from geoufl import InfeasibleError, InputError
from geoufl.distances.matrices import DenseDistances
from geoufl.messages.progress import SILENT
from geoufl.solvers.engines import CAPACITY, COVER, ENGINES, HUBS, LEVELS, LOADS, OUTAGE, SUPPLY, TWO_STAGE
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.limits import Totals
from geoufl.solvers.mip import general
from geoufl.solvers.options import GREEDY_SOLVERS, Options
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules import kinds_of_rule
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.rule import Rule, SiteLimit, per_site
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.solve import solve_problem
from geoufl.verify.rules import twins
from tests.solvers.full_model import Case, drawn, optimum
from tests.solvers.test_combinations import check

SITES, POINTS = 6, 12
# Two points lie by each site, and within the limit of 25 of its two neighbours on each side.
LINE = np.abs(np.arange(POINTS)[:, None] // 2 - np.arange(SITES)) * 10.0 + 1
RENTS = np.array([1.0, 50, 50, 50, 1, 1])
LEAST = np.array([7.0, 13, 13, 13, 13, 4])
# For each rule: settings that ask for it, and what they mean for each site's copies and load.
EXAMPLES = {
    "count": ({"count": 4}, lambda copies, loads: np.count_nonzero(copies) == 4),
    "budget": ({"budget": 2.0, "rents": RENTS}, lambda copies, loads: RENTS @ copies <= 2),
    "service_level": ({"service_level": {1.0: 0.6}}, lambda copies, loads: np.count_nonzero(copies) >= 4),
    "outage_service_level": (
        {"outage_service_level": {1.0: 0.6}},
        lambda copies, loads: sum(copies > 0) >= 5,
    ),
    "max_closed": ({"max_closed": 0, "baseline": RENTS > 1}, lambda copies, loads: copies[1:4].all()),
    "max_opened": ({"max_opened": 0, "baseline": RENTS < 2}, lambda copies, loads: not copies[1:4].any()),
    "sites_group": (
        {"sites_group": np.array([*"aabbb", ""]), "min_per_group": 2, "max_per_group": 2},
        lambda copies, loads: copies[:2].all() and np.count_nonzero(copies[2:5]) == 2,
    ),
    "sizes": (
        {"real_site": np.array([0, 0, 1, 2, 2, 3]), "real_required": np.array([True, True, True, True])},
        lambda copies, loads: (np.add.reduceat(copies, [0, 2, 3, 5]) == 1).all(),
    ),
    "must_open": ({"must_open": np.arange(SITES) < 3}, lambda copies, loads: copies[:3].all()),
    "capacity": ({"capacity": np.full(SITES, 3.0)}, lambda copies, loads: (loads <= 3 * copies).all()),
    "min_load": ({"min_load": LEAST}, lambda copies, loads: (loads >= LEAST * copies).all()),
    "supply_capacity": (
        {
            "supply_costs": np.where(np.arange(SITES)[:, None] // 3 == [0, 1], 1.0, np.inf),
            "supply_capacity": np.array([2.0, 10]),
        },
        lambda copies, loads: loads[:3].sum() <= 2,
    ),
    "redundancy": ({"redundancy": np.full(POINTS, 3)}, lambda copies, loads: copies.sum() >= 3),
    "max_copies": (
        {"max_copies": np.full(SITES, 2.0), "redundancy": np.full(POINTS, 5)},
        lambda copies, loads: copies.max() == 2 and copies.sum() >= 5,
    ),
}


def on_the_line(engine=None, rents=100.0, **settings):
    rate = 0.0 if engine is COVER else 1.0
    settings = {"outage_service_level": {99.0: 0.5} if engine is OUTAGE else None} | settings
    if engine is TWO_STAGE:
        settings = {"capacity": np.full(SITES, 99.0), "split": True} | settings
    if engine in (SUPPLY, HUBS, TWO_STAGE):
        settings = {"supply_costs": np.zeros((SITES, 2)), "supply_opening_cost": np.ones(2)} | settings
    asked = Problem.of(DenseDistances.of(LINE), np.full(SITES, rents), np.ones(POINTS), rate=rate, **settings)
    if engine is CAPACITY and not asked.has_capacity:
        asked = asked.with_rules(Capacity(np.full(SITES, 99.0)))
    if engine is LOADS and not asked.rule(MinLoad):
        asked = asked.with_rules(MinLoad(np.full(SITES, 0.5)))
    if engine is LEVELS and not asked.rule(ServiceLevel):
        asked = asked.with_rules(ServiceLevel((99.0,), (0.5,), POINTS))
    return replace(asked, max_distance=25.0 if engine is COVER else None)


def searched(engine, asked):
    incumbent = Incumbent(reduced(asked).problem, Options(), SILENT)
    engine.run(incumbent)
    assert incumbent.cost < np.inf
    if incumbent.pairs is None:
        nearest = np.where(incumbent.is_open, LINE, np.inf).argmin(axis=1)
        return incumbent.copies, np.bincount(nearest, minlength=SITES)
    return incumbent.copies, np.bincount(incumbent.pairs.site, incumbent.pairs.share, SITES)


@pytest.mark.parametrize("kind", kinds_of_rule(), ids=lambda kind: kind.setting)
@pytest.mark.parametrize("engine", ENGINES, ids=lambda engine: engine.name)
def test_each_engine_keeps_or_refuses_each_rule(engine, kind):
    settings, is_kept = EXAMPLES[kind.setting]
    asked = on_the_line(engine, **settings)
    assert asked.rule(kind) in asked.active_rules
    assert not is_kept(*searched(engine, on_the_line(engine))), "The example must bind."
    if engine.beyond(asked):
        with pytest.raises(InputError, match="cannot honour"):
            searched(engine, asked)
    else:
        assert is_kept(*searched(engine, asked))


@pytest.mark.parametrize("kind", kinds_of_rule(), ids=lambda kind: kind.setting)
@pytest.mark.parametrize("solver", GREEDY_SOLVERS)
def test_each_greedy_solver_keeps_or_refuses_each_rule(solver, kind):
    settings, is_kept = EXAMPLES[kind.setting]
    try:
        found = solve_problem(on_the_line(**settings), Options(solver))
    except InputError as refusal:
        assert "cannot honour" in str(refusal)  # noqa: PT017
    else:
        copies = np.bincount(found.open_sites, found.copies, SITES)
        assert is_kept(copies, np.bincount(found.links.site, found.links.weight, SITES))


@pytest.mark.parametrize("kind", kinds_of_rule(), ids=lambda kind: kind.setting)
def test_a_plan_that_breaks_a_rule_never_becomes_the_best(kind):
    incumbent = Incumbent(reduced(on_the_line(**EXAMPLES[kind.setting][0])).problem, Options(), SILENT)
    copies = np.array([0, 0, 9 if kind.setting == "max_copies" else 1, 0, 1, 0])
    assert not incumbent.offer_plan(copies, 1.0)
    assert incumbent.cost == np.inf


def test_each_rule_has_its_twin_in_the_checker():
    names = [
        {module.rpartition(".")[2] for module in modules}
        for modules in ([kind.__module__ for kind in kinds_of_rule()], [twin.__name__ for twin in twins()])
    ]
    assert names[0] == names[1]


@dataclass(frozen=True, eq=False)
class MostPoints(Rule):
    """A rule of no known kind: a site serves so many points at most, whatever they weigh."""

    setting, ties_points = "most_points", True
    most: int
    of = None

    def is_kept(self, problem, copies, pairs):
        return pairs is not None and np.bincount(pairs.site).max() <= self.most

    def add_rows(self, model, problem):
        if model.links is not None:
            model.add_rows(
                0, np.full(problem.site_count, self.most), (model.links.site, model.links.share, 1.0)
            )


def test_a_rule_that_no_fast_engine_knows_goes_to_the_general_one():
    asked = on_the_line().with_rules(MostPoints(3))
    found = solve_problem(asked, Options())
    assert found.total_cost == pytest.approx(
        optimum(Case(LINE, asked.opening_costs, asked.weights, {"capacity": 3}))
    )
    assert np.bincount(found.assignment).max() == 3
    with pytest.raises(InputError, match="cannot honour this most_points"):
        solve_problem(asked, Options("greedy"))


def test_an_array_that_would_not_follow_the_sites_is_refused():
    with pytest.raises(TypeError, match="per_site"):
        MostPoints(np.ones(3))


@dataclass(frozen=True, eq=False)
class Quota(SiteLimit):
    """Any limit on the sites that the table can hold."""

    setting = "quota"
    amounts: np.ndarray = per_site(stand_in=0.0)
    group: np.ndarray = per_site(stand_in=0)
    lower: tuple = (0.0,)
    upper: tuple = (np.inf,)
    per_copy: bool = False
    of = None

    def totals(self, site_count):
        return Totals(self.amounts, np.array(self.lower), np.array(self.upper), self.group, self.per_copy)


@dataclass
class CaseWithQuotas(Case):
    quotas: tuple = ()

    def solve(self, solver):
        (points, sites), given = self.costs.shape, dict(self.settings)
        for name, size in {
            "capacity": sites,
            "max_copies": sites,
            "handling_cost": sites,
            "redundancy": points,
        }.items():
            given[name] = np.full(size, given[name], float) if name in given else None
        given |= {"must_open": self.required, "must_close": self.max_copies == 0}
        asked = Problem.of(DenseDistances.of(self.costs), self.opening, self.weights, **given)
        options = Options(solver, 0.0 if solver == "exact" else 1e-4, nearest=given.get("nearest", 16))
        return solve_problem(asked.with_rules(*self.quotas), options)


def with_quotas(seed, objective, **kinds):
    case, rng, quotas = drawn(seed, objective, **kinds), np.random.default_rng(seed), []
    sites = len(case.opening)
    if seed % 3:
        amounts = rng.integers(0, 9, sites) * 1.0 if seed % 2 else rng.uniform(1, 9, sites)
        quotas.append(
            Quota(
                amounts, np.zeros(sites, int), upper=(amounts.sum() * rng.uniform(0.2, 0.8),), per_copy=True
            )
        )
    if seed % 3 < 2:
        lower = rng.integers(0, 2, 2) * 1.0
        counted, upper = 1.0 * (rng.random(sites) < 0.9), lower + rng.choice([0, 1, 2, np.inf], 2)
        quotas.append(Quota(counted, np.arange(sites) % 2, tuple(lower), tuple(upper)))
    limits = [
        (
            each.amounts * (each.group == np.arange(len(each.upper))[:, None]),
            np.array(each.lower),
            np.array(each.upper),
            each.per_copy,
        )
        for each in quotas
    ]
    return CaseWithQuotas(case.costs, case.opening, case.weights, case.settings, limits=limits, quotas=quotas)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "seeds"), [("cost", 40), ("coverage", 16), ("worst-distance", 8)])
def test_any_limit_on_the_sites_agrees_with_the_full_model(objective, seeds):
    for seed in range(seeds):
        check(with_quotas(seed, objective, size=(10, 8)), ["auto", "exact"])


@pytest.mark.slow
def test_the_prices_of_a_limit_prove_the_bound():
    rng = np.random.default_rng(0)
    costs, opening = np.hypot(*(rng.random((2, 200, 1)) - rng.random((2, 1, 40)))), rng.uniform(0.5, 2, 40)
    asked = Problem.of(DenseDistances.of(costs), opening, np.ones(200))
    quota = Quota(opening, np.zeros(40, int), upper=(4.0,))
    found = solve_problem(asked.with_rules(quota), Options())
    (price,) = found.rule_prices["quota"]
    terms = np.sort(opening * (1 + price) - np.maximum(found.prices[:, None] - costs, 0).sum(axis=0))
    fitting = np.count_nonzero(np.sort(opening).cumsum() <= 4)
    assert found.price_bound == pytest.approx(
        found.prices.sum() + np.minimum(terms[:fitting], 0).sum() - 4 * price
    )
    assert found.total_opening_cost <= 4 < solve_problem(asked, Options()).total_opening_cost
    linear = Incumbent(reduced(asked.with_rules(quota)).problem, Options(), SILENT)
    general._take_prices(linear, 10**6)
    assert found.price_bound == pytest.approx(linear.bound, rel=1e-4)


def test_limits_that_cannot_hold_together_are_named():
    asked = on_the_line(count=3).with_rules(Quota(np.full(SITES, 2.0), np.zeros(SITES, int), upper=(5.0,)))
    with pytest.raises(InfeasibleError, match=r"cannot all hold at once.*loosen quota"):
        solve_problem(asked, Options())
