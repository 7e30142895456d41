"""Plans that start from today's sites: what they say, and that the checker holds them to it."""

import json
from pathlib import Path

import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from tests.verify.shortcuts import MONEY, differences, save
from tests.verify.test_false_plans import forge, restate
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question

LIMITS = [{"add": 1}, {"max_closed": 1}, {"max_opened": 1}, {"max_closed": 1, "max_opened": 1}, {"add": 0}]


def today():
    return pd.read_csv("sites.csv", dtype=str)["id"].tolist()[2:5]


@pytest.mark.parametrize("first", [0, 4])
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 4):
        settings, limits = drawn_question(seed), LIMITS[seed % 7 % 5]
        settings |= {"count": None, "max_count": None} if "add" in limits else {}
        settings |= {"closing_cost": [900, -50, 5000][seed % 3]} if seed % 4 < 2 else {}
        try:
            plan = save(**settings, **limits, baseline=today(), threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        for leaver, joiner in plan.candidates.set_index("site_id")["replacement_id"].dropna().items():
            after = {*plan.open_sites, joiner} - {leaver}
            assert len(set(today()) - after) <= limits.get("max_closed", 99)
            assert len(after - set(today())) <= limits.get("max_opened", 99)
        checked += 1
    assert checked


def test_by_road():
    assert_verified(save(roads=town(), baseline=today(), max_closed=1, max_opened=1))


@pytest.mark.parametrize(("name", "rent"), [("add", 1), ("max_closed", 1e6), ("max_opened", 1)])
def test_a_plan_that_changes_too_much_fails(name, rent):
    save(baseline=today(), opening_cost=rent, **{name: 2})
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace(f"{name} = 2", f"{name} = 1"))
    forge()
    assert f"{name} is 1, but the plan" in differences()


def test_the_report_and_the_map_tell_of_it(capsys):
    sites = pd.read_csv("sites.csv", dtype=str)
    sites.assign(name="Depot " + sites["id"]).to_csv("sites.csv", index=False)
    flags = "--demand demand.csv --sites sites.csv --opening-cost 1e6 --max-closed 1 --out plan --baseline"
    assert run(["plan", *flags.split(), ",".join(today())]) == 0
    (closed,) = geoufl.Plan.load("plan").summary["baseline"]["closed"]
    assert f"To close: Depot {closed} ({closed})." in capsys.readouterr().out
    assert "At most 1 of today" in Path("plan/map.html").read_text()


def test_a_sweep_shows_what_each_change_buys():
    question = MONEY | {"opening_cost": 1e6, "baseline": today(), "max_opened": 0}
    table = geoufl.sweep("demand.csv", "sites.csv", vary={"max_closed": [0, 1, 2]}, **question).runs
    assert table["closed_count"].tolist() == [0, 1, 2]
    assert (table["total_cost"] + table["saving"]).tolist() == pytest.approx([table["total_cost"][0]] * 3)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"max_closed": 0, "baseline": None}, "max_closed is about today's sites, but none are given"),
        ({"add": 1, "count": 3}, "makes 4 sites, but count is 3"),
        ({"add": 1, "max_count": 3}, "makes 4 sites, but max_count is 3"),
        ({"add": 2, "max_opened": 1}, "add is 2, but max_opened is 1"),
    ],
)
def test_settings_that_contradict_each_other(settings, said):
    with pytest.raises(geoufl.InputError, match=said):
        save(**{"baseline": today()} | settings)


def test_the_verdict_on_a_bound_from_trying_sites_open_and_closed(capsys):
    plan = save(baseline=today(), closing_cost=1e6, opening_cost=1000, budget=2000)
    assert run(["verify", "plan"]) == 0
    assert "rests on the search over which of today's sites close" in capsys.readouterr().out
    run(["verify", "plan", "--json"])
    verdict = json.loads(capsys.readouterr().out)
    assert verdict["price_bound"] > plan.summary["price_bound"]
    assert verdict["price_gap"] == pytest.approx(1 - verdict["price_bound"] / verdict["total_cost"])


def with_exit_fees(*fees):
    sites = pd.read_csv("sites.csv", dtype=str)
    sites["exit"] = sites["id"].map(dict(zip(today(), fees, strict=True)))
    sites.to_csv("sites.csv", index=False)
    return sites


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"count": 2, "solver": "jms"},
        {"max_opened": 1, "capacity": 1e4},
        {"count": 3, "objective": "coverage", "within": 100, "budget": 1e5},
    ],
    ids=str,
)
def test_closing_costs_in_the_totals_and_the_what_ifs(settings):
    sites = with_exit_fees(-1e5, 100, 5e4)
    question = {"baseline": today(), "closing_cost": "exit"}
    plan = save(sites=sites if settings else "sites.csv", **question, **settings)
    assert_verified(plan)
    table, summary = plan.candidates.set_index("site_id"), plan.summary
    assert summary["total_closing_cost"] == table["closing_cost"][summary["baseline"]["closed"]].sum()

    def cost_of(ids):
        return save(**question, must_open=ids, count=len(ids), out=None).summary["total_cost"]

    leaver = plan.open_sites[-1]
    joiner, others = table["replacement_id"][leaver], plan.open_sites[:-1]
    assert table["cost_if_lost"][leaver] == pytest.approx(cost_of(others) - cost_of(plan.open_sites))
    change = cost_of([*others, joiner]) - cost_of(plan.open_sites)
    assert table["cost_if_replaced"][leaver] == pytest.approx(change)


def test_a_closing_cost_that_only_todays_file_has():
    sites = with_exit_fees(-1e5, 100, 5e4)
    sites.drop(columns="exit")[5:].to_csv("others.csv", index=False)
    plan = save(sites="others.csv", baseline_sites=sites[2:5], closing_cost="exit", formats=["map"])
    assert_verified(plan)
    assert plan.summary["total_cost"] < 0
    assert "Closing cost" in Path("plan/map.html").read_text()
    forged = plan.summary["price_bound"] + 1
    restate(price_bound=forged)
    forge(price_bound=forged)
    assert "but the prices prove" in differences()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"closing_cost": "exit"}, 'sites.csv, row 5: .* has no "exit"'),
        ({"closing_cost": -1e99}, "too large to add up"),
    ],
)
def test_closing_costs_that_are_refused(settings, said):
    with_exit_fees(1, None, 1)
    with pytest.raises(geoufl.InputError, match=said):
        save(baseline=today(), **settings)
