"""A plan with sizes, from the files to the checker."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.storage.proof_file import Proof
from tests.verify.shortcuts import differences, save
from tests.verify.test_false_plans import PROOF, forge
from tests.verify.test_true_plans import assert_verified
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
        settings |= {"baseline": list(sites["id"][2:5]), "max_closed": 2}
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


def test_closing_costs_are_refused(plan):
    with pytest.raises(geoufl.InputError, match="sizes and closing_cost"):
        save(sizes="sizes.csv", baseline=plan.summary["open_sites"], closing_cost=5)
