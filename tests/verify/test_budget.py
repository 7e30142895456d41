"""A plan with a budget: what it says of it, and that the checker holds it to it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.solvers import solve
from geoufl.solvers.rules.budget import Budget
from geoufl.storage.proof_file import Proof
from tests.verify.shortcuts import differences, save
from tests.verify.test_false_plans import PROOF, forge, restate
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question

AIMS = [{"rate": 5}, {"objective": "coverage", "within": 120}, {"objective": "worst-distance"}]


def share_of_rents(share):
    return float(round(pd.read_csv("sites.csv")["rent"].sum() * share))


@pytest.mark.parametrize("first", range(0, 18, 6))
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 6):
        settings = drawn_question(seed) | ({"count": None, "max_count": None} if seed % 3 else {})
        try:
            plan = save(**settings, budget=share_of_rents(0.55), threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        sites, budget = plan.candidates.set_index("site_id"), plan.summary["budget"]
        paid = sites["opening_cost"] * sites.get("copies", sites["open"])
        for leaver, joiner in sites["replacement_id"].dropna().items():
            assert paid.sum() - paid[leaver] + sites["opening_cost"][joiner] <= budget
        for joiner, leaver in sites["instead_of_id"].dropna().items():
            assert paid.sum() - paid[leaver] + sites["opening_cost"][joiner] <= budget
        checked += 1
    assert checked


@pytest.mark.parametrize("aim", [AIMS[0], AIMS[1] | {"within": 1}, AIMS[2]], ids=str)
def test_by_road(aim):
    assert_verified(save(roads=town(), budget=share_of_rents(0.2), **aim))


@pytest.mark.parametrize("aim", AIMS, ids=str)
def test_a_plan_over_budget_fails(aim):
    budget, scenario = share_of_rents(0.4), Path("plan/scenario.toml")
    less = save(budget=budget, **aim).summary["total_opening_cost"] - 0.001
    scenario.write_text(scenario.read_text().replace(f"budget = {budget:.0f}", f"budget = {less} #"))
    forge()
    assert "but the open sites cost" in differences()


@pytest.mark.parametrize("aim", AIMS[:2], ids=str)
@pytest.mark.parametrize("factor", [0, -1, 50])
def test_the_bound_needs_the_true_price_of_the_budget(aim, factor):
    assert_verified(save(budget=share_of_rents(0.3), **aim))
    (price,) = Proof.read(PROOF).rule_prices["budget"]
    assert price > 0
    forge(rule_prices={"budget": [price * factor]})
    assert "but the prices prove" in differences()


@pytest.mark.parametrize("aim", AIMS[:2], ids=str)
def test_a_split_on_the_count_needs_both_its_halves(aim):
    for share in np.arange(0.15, 0.6, 0.03):
        plan = save(budget=share_of_rents(share), **aim)
        if "split" in (saved := Proof.read(PROOF).rule_prices):
            break
    assert_verified(plan)
    for name in ("fewer.prices", "more.prices"):
        for forged in ([0.0] * len(saved[name]), saved[name][1:]):
            forge(rule_prices=saved | {name: forged})
            assert "but the prices prove" in differences()


@pytest.mark.parametrize(("aim", "factor"), list(zip(AIMS, [1.001, 0.999, 1.2], strict=True)), ids=str)
def test_a_forged_bound_fails(aim, factor):
    forged = save(budget=share_of_rents(0.3), **aim).summary["price_bound"] * factor
    restate(price_bound=forged)
    forge(price_bound=forged)
    assert "but the prices" in differences()


@pytest.mark.parametrize("aim", AIMS, ids=str)
def test_a_search_that_misses_every_plan_falls_back_on_the_cheapest_sites(aim, monkeypatch):
    question = {"budget": share_of_rents(0.5), "max_distance": 300, **aim}
    best, real = save(**question, solver="exact").summary, solve._solved

    def missing(asked, *others):
        if asked.rule(Budget) and asked.known_sites is None:
            raise geoufl.InfeasibleError("No plan was found.")
        return real(asked, *others)

    monkeypatch.setattr(solve, "_solved", missing)
    found, sign = save(**question).summary, -1 if "within" in aim else 1
    assert not differences()
    bound, value = (
        ("objective_bound", "objective_value") if "objective" in aim else ("lower_bound", "total_cost")
    )
    assert sign * found[bound] <= sign * best[value] + 1e-6 <= sign * found[value] + 2e-6


def test_the_report_the_map_and_the_saved_plan_tell_of_it(capsys):
    flags = "--demand demand.csv --sites sites.csv --opening-cost 400 --budget 1000 --out plan"
    assert run(["plan", *flags.split(), "--objective", "worst-distance"]) == 0
    printed, page = capsys.readouterr(), Path("plan/map.html").read_text()
    assert "Budget 1,000 Share of budget spent 80.0%" in " ".join(printed.out.split())
    assert "no effect" not in printed.err
    assert "is 1,000, of which 800 is spent" in page
    assert "would break a limit on the sites" in page
    assert "The number of sites is free" not in page
    assert geoufl.Plan.load("plan").summary["budget_used"] == 0.8
    assert geoufl.plan(scenario="plan/scenario.toml", out="again").summary["budget"] == 1000


@pytest.mark.parametrize("more", [{}, {"capacity": 999}])
def test_todays_network_is_not_bound_by_it(more):
    today = pd.read_csv("sites.csv")["id"].tolist()
    bound, free = (save(baseline=today, budget=budget, **more) for budget in (share_of_rents(0.2), None))
    assert np.isclose(bound.summary["baseline"]["total_cost"], free.summary["baseline"]["total_cost"])


@pytest.mark.parametrize("more", [{}, {"max_distance": 500}, AIMS[1]], ids=str)
def test_it_needs_opening_costs(more):
    with pytest.raises(geoufl.InputError, match="no opening cost is given"):
        save(budget=3, opening_cost=None, rate=None, **more)
    warnings = " ".join(save(budget=3, opening_cost=None, count=2, **more).summary["warnings"])
    assert "budget has no effect, because no site has an opening cost" in warnings
    assert 'the column "rent" is not used' in warnings
