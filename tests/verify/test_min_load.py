"""A plan with minimum loads: how they are read and shown, and that the checker holds it to them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.verify import all_pairs
from geoufl.what_ifs import capacity_changes
from tests.verify.shortcuts import MONEY, differences, save
from tests.verify.test_false_plans import forge
from tests.verify.test_true_plans import assert_verified
from tests.verify.test_variants import drawn_question


def share_of_weight(share):
    return float(np.ceil(share * pd.read_csv("demand.csv")[MONEY["weight"]].sum()))


@pytest.mark.parametrize("first", range(0, 8, 4))
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 4):
        settings, sites = drawn_question(seed), pd.read_csv("sites.csv")
        settings |= {} if settings.get("objective") == "coverage" else {"objective": "cost"}
        sites = sites.assign(least=np.arange(7) % 3 * share_of_weight(0.15), today=["yes", "no"] * 3 + ["no"])
        sites.to_csv("sites.csv", index=False)
        settings |= {"sites": sites} if "sites" in settings else {}
        settings |= {"closing_cost": 900 * (seed % 3)} if seed % 2 else {}
        try:
            plan = save(**settings, min_load="least", baseline="today", threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        assert (plan.sites["weight_served"] >= plan.sites["min_load"] - 1e-9).all()
        checked += 1
    assert checked


@pytest.mark.parametrize("many_points", [1, 10_000])
def test_the_bound_needs_the_discounts_and_the_plan_its_loads(many_points, monkeypatch):
    monkeypatch.setattr(all_pairs, "_MANY_POINTS", many_points)
    assert_verified(save(min_load=share_of_weight(0.4), opening_cost=1, formats=["map"]))
    page = Path("plan/map.html").read_text("utf-8")
    assert "The least weight that an open site serves is" in page
    assert "keeps to every minimum load" in page
    forge(rule_prices={})
    assert "but the prices prove" in differences()
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace("min_load = ", "min_load = 9"))
    forge()
    assert "but its min_load is 9" in differences()


def test_the_report_has_its_price_and_says_when_the_what_ifs_ignore_it(capsys, monkeypatch):
    least, rules = share_of_weight(0.3), {"opening_cost": 1, "capacity": share_of_weight(0.4), "split": True}
    pd.read_csv("sites.csv")[:3].to_csv("sites.csv", index=False)
    looser, plan = (save(min_load=each, count=3, **rules) for each in (least - 0.1, least))
    assert_verified(plan)
    saved = 10 * (plan.total_cost - looser.total_cost)
    assert plan.summary["rule_prices"]["min_load"] == pytest.approx(saved, rel=0.5)
    monkeypatch.setattr(capacity_changes, "_MOST_WORK", 0)
    run(["plan", "plan/scenario.toml", "--out", "again", "--formats", "csv"])
    report = " ".join(capsys.readouterr().out.split())
    assert "the minimum load binds: one unit less at every site could save" in report
    assert "may break the minimum load" in report


def test_a_sweep_gives_what_single_plans_do():
    loads, money = [0, share_of_weight(0.3), share_of_weight(0.6)], MONEY | {"opening_cost": 1}
    swept = geoufl.sweep("demand.csv", "sites.csv", vary={"min_load": loads}, **money)
    alone = [save(min_load=least, **money, out=None).total_cost for least in loads]
    assert swept.runs["total_cost"].tolist() == pytest.approx(alone)
    assert alone[0] < alone[1] < alone[2]


def test_a_site_that_cannot_be_filled_closes_whatever_that_costs():
    today = pd.read_csv("sites.csv")["id"][:2].tolist()
    plan = save(baseline=today, closing_cost=1e6, min_load=share_of_weight(0.6))
    assert not differences()
    assert plan.sites["site_id"].isin(today).tolist() == [True]
