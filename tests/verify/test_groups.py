"""A plan with groups: how they are read and shown, and that the checker holds it to them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from tests.verify.shortcuts import MONEY, differences, save
from tests.verify.test_budget import AIMS
from tests.verify.test_false_plans import forge
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question

GROUPED = {"sites_group": "district"}


def grouped(file="sites.csv", labels=("01", "1", "=Öst", "")):
    frame = pd.read_csv(file)
    at = np.arange(len(frame)) % len(labels)
    frame = frame.assign(
        district=np.array(labels)[at],
        least=np.array([1, 0, 1, np.nan])[at],
        top=np.array([1, 1, np.inf, np.nan])[at],
    )
    frame.to_csv(file, index=False)
    return frame


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 8, 4))
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 4):
        settings, sites = drawn_question(seed), grouped()
        settings |= {"sites": sites} if "sites" in settings else {}
        try:
            plan = save(**settings, **GROUPED, min_per_group="least", max_per_group="top", threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        table = plan.candidates.set_index("site_id")
        swaps = [*table["replacement_id"].dropna().items(), *table["instead_of_id"].dropna().items()]
        for swap in [(), *swaps]:
            opened = table["group"][table["open"] ^ table.index.isin(swap)].tolist()
            assert opened.count("01") == 1 >= opened.count("1")
            assert "=Öst" in opened
        checked += 1
    assert checked


def test_by_road():
    roads = town()
    grouped()
    assert_verified(save(roads=roads, **GROUPED, min_per_group=1, rate=0.01))


@pytest.mark.parametrize(("setting", "stricter"), [("min_per_group", 2), ("max_per_group", 0)])
def test_a_plan_that_breaks_a_limit_fails(setting, stricter):
    grouped()
    save(**GROUPED, min_per_group=1, max_per_group=1)
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace(f"{setting} = 1", f"{setting} = {stricter}"))
    forge()
    assert f'{setting} is {stricter} for the group "01", but the plan opens 1 there' in differences()


def test_the_bound_needs_the_prices_of_the_groups():
    grouped()
    assert_verified(save(**GROUPED, min_per_group=1, rate=0.001))
    forge(rule_prices={"sites_group": [0, 0, 0]})
    assert "but the prices prove" in differences()


@pytest.mark.parametrize(
    ("setting", "step", "aim"), [("min_per_group", -1, {"rate": 0.001}), ("max_per_group", 1, AIMS[0])]
)
def test_a_groups_price_is_no_less_than_what_loosening_it_saves(setting, step, aim):
    sites = grouped(labels=("a", "b", "c"))
    plan = save(**GROUPED, **{setting: 1}, **aim, out=None)
    prices = plan.summary["rule_prices"][setting]
    for label in "abc":
        looser = sites.assign(limit=1 + step * (sites["district"] == label))
        saved = (
            plan.total_cost - save(sites=looser, **GROUPED, **{setting: "limit"}, **aim, out=None).total_cost
        )
        assert 0 < saved <= prices[label] * 1.01


def test_the_report_and_the_map_tell_of_it(capsys):
    grouped()
    flags = "plan --demand demand.csv --sites sites.csv --sites-group district --out plan --max-per-group 1"
    assert run(flags.split()) == 0
    printed, page = capsys.readouterr(), Path("plan/map.html").read_text("utf-8")
    assert "the maximum for a group binds: one more in " in printed.out
    assert "=Öst" in printed.out
    assert '"district" is blank for 2 of 9 sites' in printed.err
    assert "The most sites that may open in each “district” is 1." in page
    assert "<bdi>=Öst</bdi></small>" in page
    assert run([*flags.split(), "--min-per-group=1", "--count=2"]) == 3
    assert 'one for each "district" takes 3 sites' in capsys.readouterr().err


@pytest.mark.parametrize("column", ["district", "group", "city"])
def test_every_group_gets_drawn_candidates(column):
    demand = grouped("demand.csv", ("a", "b", "c")).rename(columns={"district": column})
    demand.loc[:3, column] = ["x", "x", "y", "y"]
    settings = MONEY | {"sites_group": column, "max_candidates": 2, "rate": 0.001}
    swept = geoufl.sweep(demand, vary={"min_per_group": [1, 2]}, **settings)
    assert swept.runs["open_count"].tolist() == [5, 10]
    plan = save(demand, None, **settings, min_per_group=1)
    assert_verified(plan)
    assert "no effect" not in str(plan.summary["warnings"])


def test_a_sweep_and_a_baseline():
    today = grouped(labels=("a", "b", "c"))["id"].tolist()
    vary, settings = {"max_per_group": [0, 1, 2, 3]}, MONEY | GROUPED | AIMS[0] | {"baseline": today}
    swept = geoufl.sweep("demand.csv", "sites.csv", vary=vary, **settings)
    alone = [save(**settings, max_per_group=most, out=None) for most in (1, 2, 3)]
    assert swept.runs["status"][0] == "infeasible"
    assert swept.runs["total_cost"][1:].tolist() == pytest.approx([plan.total_cost for plan in alone])
    assert len({plan.summary["baseline"]["total_cost"] for plan in alone}) == 1


def test_groups_in_a_long_matrix():
    rows = "demand_id,site_id,distance,kind\np,A,1,x\nq,A,9,x\np,B,8,x\nq,B,1,x\np,C,6,y\nq,C,7,y\n"
    Path("matrix.csv").write_text(rows)
    plan = geoufl.plan(matrix="matrix.csv", sites_group="kind", max_per_group=1, out="plan", formats=["csv"])
    assert (plan.open_sites, plan.total_cost) == (["B", "C"], 7)
    assert not differences()


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        (np.nan, '"top" is blank'),
        (1.5, "Give a whole number from 0, or inf"),
        (2, 'but 1 for an earlier site of the group "01"'),
    ],
)
def test_a_faulty_limit_names_its_row(cell, said):
    sites = grouped()
    sites.loc[4, "top"] = cell
    sites.to_csv("sites.csv", index=False)
    with pytest.raises(geoufl.InputError, match=f"sites.csv, row 6.*{said}"):
        save(**GROUPED, max_per_group="top")


def test_doubtful_groups_are_warned_of():
    grouped(labels=("North", "north"))
    warnings = " ".join(save(**GROUPED).summary["warnings"])
    assert '"North", "north" in "district" count as different groups' in warnings
    assert "sites_group only labels the sites" in warnings
