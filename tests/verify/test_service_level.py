"""A plan with service levels: what it says of them, and that the checker holds it to them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.messages.plan_figures import level_text
from geoufl.messages.rule_words import rule_sentences
from geoufl.storage.proof_file import Proof
from geoufl.verify import all_pairs
from tests.verify.shortcuts import differences, save
from tests.verify.test_false_plans import PROOF, forge, restate
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question

# Left alone, one site serves each town but Oak from 10, and Oak from 50.
TOWNS = pd.DataFrame({"id": ["Ash", "Elm", "Oak"], "orders": [5, 3, 2]})
KM = pd.DataFrame({"id": TOWNS["id"], "A": [10, 10, 50], "B": [60, 60, 20], "C": [70, 70, 30], "D": [40] * 3})
SMALL = {"demand": TOWNS, "sites": None, "matrix": KM, "opening_cost": 100, "formats": ["csv"]}
FLAGS = "--demand demand.csv --sites sites.csv --weight orders"
BINDING = [
    {"service_level": {100: 0.4}},
    {"service_level": {100: 0.4}, "unserved_cost": 9},
    {"service_level": {100: 0.35}, "objective": "coverage", "within": 170, "count": 3},
]


def shares(summary):
    return [level["share"] for level in summary["service_levels"]]


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 6])
def test_any_mix_of_settings(first):
    checked = 0
    for seed in range(first, first + 6):
        levels = [{100: 0.4}, {150: 0.7, 50: 0.1}, {200: 0.8}][seed % 3]
        try:
            plan = save(**drawn_question(seed), service_level=levels, threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        assert (np.add(shares(plan.summary), 1e-9) >= [levels[at] for at in sorted(levels)]).all()
        checked += 1
    assert checked


def test_by_road():
    roads = town()
    free = save(roads=roads, service_level="0.4=0%")
    assert_verified(plan := save(roads=roads, service_level={0.4: 0.02}))
    assert plan.summary["total_cost"] > free.summary["total_cost"]


def test_a_plan_that_falls_short_fails():
    assert shares(save(**SMALL, service_level="25=80%").summary) == [0.8]
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace("25=80%", "25=80.000001%"))
    forge()
    assert "asks for a share of 0.80000001 within 25, but the plan has 0.8." in differences()


@pytest.mark.parametrize("stated", [[{"distance": 25, "target": 0.8, "share": 0.81}], [], [1], None])
def test_a_false_share_fails(stated):
    save(**SMALL, service_level="25=80%")
    restate(service_levels=stated)
    forge()
    assert "service_levels is" in differences()


@pytest.mark.parametrize("question", BINDING, ids=str)
def test_the_bound_needs_the_true_price(question, monkeypatch):
    assert_verified(plan := save(**question))
    monkeypatch.setattr(all_pairs, "_MANY_POINTS", 1)
    assert_verified(plan)
    (price,) = Proof.read(PROOF).rule_prices["service_level"]
    assert price > 0
    for prices in ([0], [-price], [50 * price], [price, price]):
        forge(rule_prices={"service_level": prices})
        assert "but the prices prove" in differences()


@pytest.mark.parametrize("more", [{}, {"redundancy": 2}, {"unserved_cost": 1}], ids=str)
def test_no_prices_prove_a_bound_past_the_best_plan(more):
    best = save(**SMALL, service_level="25=80%", solver="exact", **more).summary["total_cost"]
    for price in (-100, 10, 1000):
        for paid in (0, price, 2 * price):
            prices = TOWNS["orders"].to_numpy() * (paid + 10)
            forge(price_bound=best * 1.0001, prices=prices, rule_prices={"service_level": [price]})
            assert "but the prices prove" in differences()


def test_the_nearest_link_is_the_first():
    sites = pd.DataFrame({"id": ["A", "B", "C", "D"], "fee": [50, 0, 0, 0]})
    plan = save(**SMALL | {"sites": sites}, handling_cost="fee", redundancy=2, service_level="10=80%")
    assert_verified(plan)
    assert plan.demand["site_id"].tolist()[:2] == ["A", "A"]
    assert "the service level" in rule_sentences(plan._tables.shown_summary)[0]


def test_alone_it_asks_for_the_fewest_sites():
    for level, fewest in (("25=80%", 1), ("25=81%", 2)):
        plan = save(**SMALL | {"opening_cost": None}, rate=None, service_level=level)
        assert_verified(plan)
        assert plan.summary["total_cost"] == len(plan.open_sites) == fewest
        assert "the fewest sites that keep to service_level" in " ".join(plan.summary["warnings"])


def test_today_is_free_of_it_and_no_swap_breaks_it():
    plan = save(**SMALL, service_level="30=100%", baseline="A")
    assert (plan.open_sites, shares(plan.summary), shares(plan.summary["baseline"])) == (
        ["A", "B"],
        [1],
        [0.8],
    )
    sites = plan.candidates.set_index("site_id")
    assert sites["replacement_id"].dropna().to_dict() == {"B": "C"}
    assert sites["instead_of_id"].dropna().to_dict() == {"C": "B"}


@pytest.mark.parametrize("more", [{}, {"redundancy": 2}, {"capacity": 999}], ids=str)
def test_each_replacement_is_the_cheapest_that_keeps_it(more):
    random = np.random.default_rng(1)
    km, weights = random.integers(1, 99, (30, 9)), random.integers(1, 9, 30)
    ids = [f"p{point}" for point in range(30)]
    matrix = pd.DataFrame(km, columns=list("ABCDEFGHI")).assign(id=ids)[["id", *"ABCDEFGHI"]]
    demand = pd.DataFrame({"id": ids, "weight": weights})
    plan = geoufl.plan(demand, matrix=matrix, count=4, service_level={20: 0.6}, **more)
    opened, barred = set(np.flatnonzero(plan.candidates["open"])), 0
    for site in opened:
        costs = []
        for other in set(range(9)) - opened:
            links = np.sort(km[:, list(opened - {site} | {other})])[:, : more.get("redundancy", 1)]
            is_kept = weights @ (links[:, 0] <= 20) >= 0.6 * weights.sum()
            costs += [weights @ links.sum(axis=1) - plan.summary["total_cost"]] * int(is_kept)
            barred += not is_kept
        found = plan.candidates["cost_if_replaced"][site]
        assert found == pytest.approx(min(costs, default=np.nan), nan_ok=True)
    assert 0 < barred < 20


def test_the_report_the_map_and_the_saved_plan_tell_of_it(capsys):
    levels = "--service-level 100=40% --service-level 150=30% --baseline 2-000"
    assert run(["plan", *f"{FLAGS} --opening-cost rent --rate 0.1 {levels} --out plan".split()]) == 0
    printed, page = capsys.readouterr(), Path("plan/map.html").read_text()
    summary = geoufl.Plan.load("plan").summary
    now, today = (f"{shares(each)[0]:.1%}" for each in (summary, summary["baseline"]))
    assert f"Share of weight within 100 km (target 40%) {now}" in " ".join(printed.out.split())
    assert f"(target 40%) goes from {today} today to {now}." in " ".join(printed.out.split())
    assert "no effect at 150, because it asks for at least as much within 100" in " ".join(
        printed.err.split()
    )
    assert "At least 40% of the weight is served within 100 km." in page
    assert ">40% within 100 km</text>" in page
    (price,) = summary["rule_prices"]["service_level"].values()
    worth = float(f"{price * summary['total_weight'] / 100:.2g}")
    assert f"one percentage point less within 100 km could save up to {worth:g}." in page
    assert "without that site, whose loss may break the service level." in page
    assert "A loss may break the service level" in page
    again = geoufl.plan(scenario="plan/scenario.toml", out="again")
    assert again.summary["service_levels"] == summary["service_levels"]


@pytest.mark.parametrize(
    ("share", "target", "text"),
    [
        (0.9512, 0.95, "95.1%"),
        (0.94996, 0.95, "94.996%"),
        (0.9524, 0.9524, "95.24%"),
        (0.9997, 0.9, "99.97%"),
    ],
)
def test_a_share_is_not_rounded_past_its_target(share, target, text):
    assert level_text(share, target) == text


@pytest.mark.slow
def test_a_sweep(capsys):
    vary = "service_level=100=0%,100=30%,100=45%,0.001=100%"
    command = f"sweep {FLAGS} --opening-cost rent --rate 0.1 --baseline 2-000 --vary {vary} --out sweep"
    assert run(command.split()) == 0
    assert "Share within 100 km Today within 100 km" in " ".join(capsys.readouterr().out.split())
    runs = pd.read_csv("sweep/sweep.csv")
    assert runs["service_level"].tolist() == ["100=0%", "100=30%", "100=45%", "0.001=100%"]
    assert runs["status"].tolist() == ["solved"] * 3 + ["infeasible"]
    assert runs["share_within_100"][0] < 0.45 <= runs["share_within_100"][2]
    assert runs["baseline_share_within_100"].nunique() == 1
    for folder in runs["folder"].dropna():
        assert not differences(Path("sweep", folder))


def test_solve_takes_it():
    costs = KM[["A", "B"]].to_numpy()
    assert geoufl.solve(costs, 1000, [5, 3, 2], service_level={25: 0.8}).open_sites.tolist() == [0]
    assert geoufl.solve(costs, 1000, [5, 3, 2], service_level="25=81%").open_sites.tolist() == [0, 1]
