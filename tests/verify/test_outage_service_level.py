"""A plan that must outlast the loss of a site: what it says, and that the checker holds it to that."""

from pathlib import Path

import pytest

import geoufl
from geoufl.solvers.levels import point_prices
from geoufl.storage.proof_file import Proof
from geoufl.verify import all_pairs
from tests.verify.shortcuts import differences, save
from tests.verify.test_false_plans import PROOF, forge, restate
from tests.verify.test_service_level import SMALL
from tests.verify.test_true_plans import assert_verified, town
from tests.verify.test_variants import drawn_question


@pytest.mark.slow
def test_any_mix_of_settings():
    checked = 0
    for seed in range(6):
        question = drawn_question(seed) | {"capacity": None, "min_load": None, "split": False}
        try:
            plan = save(**question, outage_service_level={150: 0.3, 300: 0.6}, threads=1)
        except geoufl.InfeasibleError:
            continue
        assert_verified(plan)
        checked += 1
    assert checked


def test_by_road():
    assert_verified(plan := save(roads=town(), outage_service_level={1: 0.05}))
    assert len(plan.summary["open_sites"]) > 1


def test_the_shares_agree_with_within_and_no_swap_breaks_them():
    """Only A and D are within 40 of Ash and Elm, so neither may give way."""
    plan = save(**SMALL, outage_service_level="40=80%", within=40, baseline=["A"])
    assert_verified(plan)
    assert plan.summary["open_sites"] == ["A", "D"]
    assert plan.summary["outage_service_levels"] == [{"distance": 40, "target": 0.8, "share": 0.8}]
    assert plan.summary["outage_covered_share"] == 0.8
    assert plan.summary["baseline"]["outage_service_levels"][0]["share"] == 0
    assert plan.sites["replacement_id"].isna().all()


def test_the_map_marks_the_level_and_warns_that_a_loss_breaks_it():
    plan = save(outage_service_level="300=50%", formats=["map"])
    page = Path("plan/map.html").read_text("utf-8")
    assert page.count('<circle class="level outage"') == 2  # On the chart, and in its key.
    assert f"<b>After any one loss:</b> at least 50% within 300 {plan.summary['distance_unit']}." in page
    assert "whose loss may break the service level after a loss." in page


def test_a_plan_that_falls_short_fails():
    save(**SMALL, outage_service_level="40=80%")
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace("40=80%", "40=81%"))
    forge()
    assert "asks for a share of 0.81 within 40, but the plan has 0.8 after" in differences()


@pytest.mark.parametrize("stated", [[{"distance": 40, "target": 0.8, "share": 0.81}], [1], None])
def test_a_false_share_fails(stated):
    save(**SMALL, outage_service_level="40=80%")
    restate(outage_service_levels=stated)
    assert "outage_service_levels has" in differences()


def test_a_sweep_has_a_column_for_it():
    runs = geoufl.sweep(**SMALL, weight="orders", vary={"outage_service_level": ["40=80%", "40=100%"]}).runs
    assert runs["outage_share_within_40"].tolist() == [0.8, 1.0]


@pytest.mark.parametrize(
    "question",
    [{"outage_service_level": {300: 0.95}}, {"service_level": {100: 0.4}, "redundancy": 2}],
    ids=str,
)
def test_the_bound_needs_each_points_true_price(question, monkeypatch):
    monkeypatch.setattr(point_prices, "_FEW_PAIRS", 0)
    monkeypatch.setattr(point_prices, "_MOST_CLIMBS", 6)
    assert_verified(plan := save(**question))
    monkeypatch.setattr(all_pairs, "_MANY_POINTS", 1)
    assert_verified(plan)
    ((setting, prices),) = Proof.read(PROOF).rule_prices.items()
    assert len(prices) > 1
    assert min(plan.summary["rule_prices"][setting].values()) > 0
    for factor in (0, -1, 50):
        forge(rule_prices={setting: [factor * price for price in prices]})
        assert "but the prices prove" in differences()
