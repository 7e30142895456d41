"""Plans with any mix of settings pass, and one that breaks a constraint or overstates a bound does not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.storage.proof_file import Proof
from tests.pipeline.test_plan import places
from tests.verify.shortcuts import differences, save, verdict
from tests.verify.test_false_plans import PROOF, change_column, forge, restate
from tests.verify.test_true_plans import assert_verified

COVERAGE = {"objective": "coverage", "within": 120, "count": 3}
WORST = {"objective": "worst-distance", "count": 3}


def drawn_question(seed):
    random = np.random.default_rng(seed)
    demand = places(seed, 14).assign(links=random.integers(1, 4, 14))
    sites = places(seed + 1000, 7).assign(
        room=random.choice([0, 15, 25, 40, 60, np.inf], 7),
        most=random.choice([1, 2, np.inf], 7),
        fee=random.uniform(0, 12, 7),
    )
    demand.to_csv("demand.csv", index=False)
    sites.to_csv("sites.csv", index=False)
    choices = {
        "must_open": [[sites["id"][0]]],
        "must_close": [[sites["id"][1]]],
        "handling_cost": ["fee", 2],
        "max_distance": [250, 350],
        "unserved_cost": [0, 15, 30, 100],
        "capacity": ["room", 30],
        "max_copies": ["most", 2],
        "redundancy": ["links", 2],
        "within": [150],
    }
    settings = {
        name: some[random.integers(len(some))] for name, some in choices.items() if random.random() < 0.45
    }
    settings["split"] = "capacity" in settings and random.random() < 0.5
    settings["objective"] = ["cost", "cost", "coverage", "worst-distance"][seed % 4]
    if seed % 4:
        settings[random.choice(["count", "max_count"])] = int(random.integers(2, 6))
    if settings["objective"] == "coverage":
        settings["within"] = 150
    if seed % 5 == 0:
        settings |= {"demand": demand, "sites": sites}
    elif seed % 5 == 1:  # Whole distances, so that many lie exactly on a limit.
        pairs = pd.MultiIndex.from_product([demand["id"], sites["id"]], names=["demand_id", "site_id"])
        matrix = pd.DataFrame({"distance": 50 * random.integers(0, 9, len(pairs))}, pairs)
        matrix.sample(frac=0.9, random_state=seed).to_csv("matrix.csv")
        settings["matrix"] = "matrix.csv"
    return settings


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 24, 6))
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 6):
        try:
            plan = save(**drawn_question(seed), threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        checked += 1
    assert checked


@pytest.mark.parametrize("solver", ["greedy", "jms", "rank", "dual"])
@pytest.mark.parametrize("question", [COVERAGE, {"max_distance": 150, "unserved_cost": 20}], ids=str)
def test_the_greedy_solvers(solver, question):
    assert_verified(
        save(solver=solver, must_open=["2-000"], must_close=["2-001"], handling_cost=1, **question)
    )


def test_a_plan_that_serves_no_one():
    assert_verified(plan := save(unserved_cost=0))
    assert not len(plan.assignments)


@pytest.mark.parametrize(
    ("settings", "old", "new", "said"),
    [
        ({"must_close": ["2-000"]}, "must_close", "must_open", '"2-000" must be open, but is not'),
        ({"must_open": ["2-000"]}, "must_open", "must_close", '"2-000" must stay closed'),
        ({"max_distance": 999}, "999", "20", "longer than max_distance"),
        ({"capacity": 999}, "999", "9", "but has capacity for 9."),
        ({"capacity": 7.5, "max_copies": 999}, "999", "1", "more than max_copies"),
        ({"capacity": 49.5, "count": 4, "split": True}, "split = true", "", "with no split"),
        ({"redundancy": 2}, "redundancy = 2", "redundancy = 3", "has 2 of its 3 links"),
        ({"redundancy": 2}, "redundancy = 2", "redundancy = 1", "rank is not from 1 to the redundancy"),
        ({"unserved_cost": 9}, "unserved_cost", "within", "there is no unserved_cost"),
        ({"unserved_cost": 9}, "unserved_cost = 9", "unserved_cost = 19", "total_unserved_cost is"),
        ({"unserved_cost": 999}, "999", "0", "but the prices prove"),
        ({"handling_cost": 999}, "999", "998", "total_service_cost is"),
        (COVERAGE, "within = 120", "within = 60", "objective_value is"),
        (COVERAGE, "within = 120", "within = 300", "but the prices prove"),
        (COVERAGE, '"coverage"', '"cost"', "not one for the objective cost"),
        (
            WORST | {"count": 9, "max_distance": 60, "unserved_cost": 1},
            "distance = 60",
            "distance = 99",
            "could give more",
        ),
    ],
)
def test_a_plan_held_against_another_question(settings, old, new, said):
    save(**settings)
    text = (path := Path("plan/scenario.toml")).read_text()
    path.write_text("\n".join(line if "/" in line else line.replace(old, new) for line in text.splitlines()))
    forge()
    assert said in differences()


def swapped(values):
    return values.reshape(-1, 2)[:, ::-1].ravel()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"link_sites": lambda sites: sites[::2].repeat(2)}, "more links there than the site has copies"),
        ({"link_sites": swapped, "link_distances": swapped}, "a better link has a later rank"),
        ({"link_ranks": swapped}, "out of order"),
        ({"link_ranks": np.ones_like}, "carry more than the point's weight"),
        ({"link_weights": np.negative}, "not a part of the point's"),
        ({"link_weights": lambda weights: weights / 2}, "has 1 of its 2 links"),
        ({"link_weights": lambda weights: weights[1:]}, "do not each have"),
        ({"link_points": lambda points: points + 1}, "not among the 40"),
        ({"copies": np.zeros_like}, "one copy or more"),
    ],
)
def test_forged_links(changes, said):
    save(redundancy=2)
    proof = Proof.read(PROOF)
    forge(**{name: change(getattr(proof, name)) for name, change in changes.items()})
    assert said in differences()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"capacity": 60},
        {"capacity": 20, "max_copies": 3, "split": True},
        {"redundancy": 2, "max_copies": 2},
        {"must_open": ["2-000"], "must_close": ["2-001"], "count": 3},
        {"max_distance": 150, "unserved_cost": 20, "handling_cost": 3},
        COVERAGE | {"redundancy": 2},
        WORST,
        WORST | {"redundancy": 2, "max_copies": 2},
    ],
    ids=str,
)
def test_a_bound_past_the_best_plan_is_proven_by_no_prices(settings):
    summary = save(solver="exact", **settings).summary
    best = summary.get("objective_value", summary["total_cost"])
    proof = replace(Proof.read(PROOF), price_bound=best * (0.9999 if "within" in settings else 1.0001))
    for factor in (0, 0.5, 1, 1.1, 3, -1):
        forge(price_bound=proof.price_bound, prices=factor * proof.prices)
        assert "but the prices" in differences()


@pytest.mark.parametrize(("settings", "factor"), [(COVERAGE, 0.99), (WORST, 1.01)])
def test_forged_bounds_of_another_objective(settings, factor):
    summary = save(**settings).summary
    forge(objective_bound=factor * summary["objective_value"], lower_bound=1.01 * summary["lower_bound"])
    assert "not between price_bound and objective_value" in differences()
    assert "but the opening costs prove" in differences()


def test_prices_below_zero_prove_no_worst_distance():
    save(**WORST)
    forge(price_bound=1e4, prices=np.full(40, -1.0))
    assert "but the prices do not prove it" in differences()


def test_what_rests_on_highs_is_said_of_the_worst_distance(capsys):
    save(solver="exact", **WORST)
    restate(price_bound=0)
    forge(price_bound=0.0)
    assert (verdict()["rests_on_highs"], verdict()["price_gap"]) == (True, 1)
    assert run(["verify", "plan"]) == 0
    assert "rests on HiGHS" in capsys.readouterr().out


def test_each_new_figure_and_column_is_checked():
    settings = {"capacity": 30, "max_copies": 2, "redundancy": 2, "unserved_cost": 15, "handling_cost": 1}
    summary = save(must_open=["2-000"], within=100, **settings).summary
    keys = [key for key, figure in summary.items() if isinstance(figure, int | float)]
    keys.remove("format_version")
    keys.remove("what_ifs_respect_capacity")  # Like the what-ifs themselves, it has only the checksum.
    restate(**{key: summary[key] + 1 for key in keys})
    columns = {
        "sites.csv": ["status", "handling_cost", "copies", "capacity", "capacity_used"],
        "assignments.csv": ["rank"],
        "unserved.csv": ["demand_id", "site_id", "missing_links", "unserved_weight"],
    }
    for name, some in columns.items():
        for column in some:
            change_column(f"plan/{name}", column, lambda _: 77)
    forge()
    said = differences()
    assert [key for key in keys if f"summary.json: {key} is" not in said] == []
    assert [column for some in columns.values() for column in some if f": {column} is 77" not in said] == []
