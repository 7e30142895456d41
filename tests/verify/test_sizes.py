"""A plan with sizes, from the files to the checker."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.storage.proof_file import Proof
from tests.verify.shortcuts import MONEY, differences, save
from tests.verify.test_false_plans import PROOF, forge
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question


def table(small=12.0):
    return pd.DataFrame(
        {
            "size": ["small", "007", "large", "small"],
            "capacity": [small, 2.5 * small, 5 * small, 1.5 * small],
            "opening_cost": [20, 45, 130, 5],
            "handling_cost": [1, None, 0.25, 0],
            "site_id": [None, None, None, pd.read_csv("sites.csv")["id"][2]],
        }
    )


@pytest.mark.parametrize("seed", range(7))
def test_any_mix_of_settings(seed):
    settings = drawn_question(seed) | {"capacity": None, "max_copies": None, "threads": 1}
    sizes, sites = table(25.0), pd.read_csv("sites.csv")
    if seed % 4 == 0:
        sizes["min_load"] = 0.6 * sizes["capacity"]
    sizes.to_csv("sizes.csv", index=False)
    if seed % 3 == 0:
        settings["budget"] = 0.6 * sites["rent"].sum() + 200
    elif seed % 3 == 1:
        settings |= {"baseline": list(sites["id"][2:5]), "max_closed": 2, "closing_cost": 90 * seed}
    try:
        plan = save(**settings, sizes=sizes if seed % 2 else "sizes.csv")
    except geoufl.InfeasibleError:
        return
    assert_verified(plan)
    opened = plan.sites
    assert (opened["opening_cost"] + opened["size_opening_cost"]).sum() == pytest.approx(
        plan.summary["total_opening_cost"]
    )
    assert ((plan.candidates["size"] != "") == plan.candidates["open"]).all()


@pytest.fixture
def plan():
    table(pd.read_csv("demand.csv")["orders"].sum() / 12).to_csv("sizes.csv", index=False)
    return save(sizes="sizes.csv")


def test_the_checker_holds_a_plan_to_its_sizes(plan):
    assert_verified(plan)
    proof = Proof.read(PROOF)
    for sizes, words in (("small", "has capacity for"), ("huge", "a size that it may not take")):
        forge(sizes=[sizes] * len(proof.sizes))
        assert words in differences()
    forge(sizes=[])
    assert "do not each have one size" in differences()


def test_the_bound_knows_the_sizes_that_were_not_taken(plan):
    with Path("sizes.csv").open("a") as sizes:
        sizes.write("free,inf,0,0,\n")
    assert "sizes.csv is not as it was" in differences()
    forge()
    assert "but the prices prove" in differences()


def test_the_report_and_the_saved_plan_name_the_sizes(plan, capsys):
    run(["plan", "plan/scenario.toml", "--out", "again", "--formats", "csv,map"])
    assert "Size" in capsys.readouterr().out
    assert "Each open site takes one size" in (page := Path("again/map.html").read_text())
    assert all(f"<bdi>{size}</bdi></small>" in page for size in plan.sites["size"])
    assert np.array_equal(geoufl.Plan.load("again").sites["size"], plan.sites["size"])


@pytest.mark.parametrize("closing", [-30, 25, 400])
def test_with_closing_costs_the_best_of_every_choice_of_todays_sites(closing):
    sites, sizes = pd.read_csv("sites.csv"), table(25.0).assign(min_load=[0, 0, 30 * (closing == 25), 0])
    today, asked = list(sites["id"][1:3]), {"sizes": sizes, "opening_cost": 0, "solver": "exact"}
    plan = save(**asked, baseline=today, closing_cost=closing)
    assert_verified(plan)
    costs = []
    for statuses in product(["open", "closed"], repeat=2):
        decided = sites.assign(status=pd.Series(statuses, [1, 2]))
        found = save(sites=decided, sites_status="status", out=None, **asked)
        costs.append(found.total_cost + closing * statuses.count("closed"))
    assert plan.total_cost == pytest.approx(min(costs))


def test_by_road_with_a_tariff_from_a_sheet_and_in_a_sweep():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"note": ["First"]}).to_excel(book, sheet_name="Notes", index=False)
        table(25.0).to_excel(book, sheet_name="Sizes", index=False)
    tariff = pd.DataFrame({"up_to": [1, None], "cost": [1, 4]})
    asked = {"sizes": "book.xlsx", "sizes_layer": "Sizes", "roads": town(), "tariff": tariff, "rate": None}
    plans = [save(**asked, count=count) for count in (3, 4)]
    assert_verified(plans[-1])
    swept = geoufl.sweep("demand.csv", "sites.csv", vary={"count": [3, 4]}, **MONEY | asked)
    assert swept.runs["total_cost"].tolist() == pytest.approx([plan.total_cost for plan in plans])
