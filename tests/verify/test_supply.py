"""Plans with supply: true ones pass the checker, and each kind of false one is caught."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geoufl.cli import run
from geoufl.messages.progress import SILENT
from geoufl.settings.scenario_file import resolve
from geoufl.storage.proof_file import Proof
from geoufl.verify import all_pairs
from geoufl.verify.question import read_question
from geoufl.what_ifs import capacity_changes
from tests.pipeline.test_plan import kilometres, places
from tests.verify.shortcuts import differences, save
from tests.verify.test_false_plans import PROOF, change_column, forge, restate
from tests.verify.test_true_plans import KM, assert_verified, town

PRODUCTS = {"product": "item", "supply_product": "makes"}
LIMITS = {"supply_capacity": "limit", "split": True}


@pytest.fixture(autouse=True)
def _estimated_what_ifs(monkeypatch):
    monkeypatch.setattr(capacity_changes, "_MOST_WORK", 0)


def supplied(box=((5, 45), (11, 50)), **settings):
    demand = pd.read_csv("demand.csv")
    demand.assign(item=np.resize(["nuts", "bolts", ""], len(demand))).to_csv("demand.csv", index=False)
    places(3, 4, box).assign(
        makes=["nuts", "bolts", "", ""], price=[1, 2, 3, 30], limit=[20, 20, 30, np.inf], part=[1, 2, 3, 0]
    ).to_csv("supply.csv", index=False)
    return save(supply="supply.csv", supply_price="price", **{"supply_rate": 0.04} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        PRODUCTS | {"supply_share": "part", "redundancy": 2},
        PRODUCTS | LIMITS | {"unserved_cost": 50},
        {"supply_opening_cost": "rent", "count": 3},
        PRODUCTS | {"objective": "coverage", "within": 120, "count": 3},
    ],
    ids=["shares", "limits", "chosen", "coverage"],
)
def test_true_plans_pass_with_and_without_the_shortcuts(settings, monkeypatch):
    plan = supplied(**settings, formats=["csv"])
    assert_verified(plan)
    monkeypatch.setattr(all_pairs, "_MANY_POINTS", 1)
    assert_verified(plan)


def test_a_level_after_a_loss_has_its_price_only_if_the_limits_allow_the_nearest_site():
    aim = {"objective": "coverage", "within": 80, "count": 4, "outage_service_level": {260: 0.9}}
    plan = supplied(**aim, supply_capacity=70, formats=["csv"])
    assert_verified(plan)
    assert plan.summary["rule_prices"]["outage_service_level"]
    question = read_question(resolve("plan/scenario.toml", {}), Proof.read(Path("plan/proof.npz")), SILENT)
    loads = question.weights / question.weights.sum()
    assert [question.supply.can_feed_anywhere(total * loads) for total in (70, 280, 281)] == [1, 1, 0]


def test_by_road():
    roads = town()
    assert_verified(supplied(((0, 0), (4 * KM, 4 * KM)), roads=roads, direction="to-site", supply_rate=3))


def test_a_supply_matrix_with_missing_routes():
    table = pd.DataFrame(kilometres(places(3, 4), places(2, 9)), places(3, 4)["id"], places(2, 9)["id"])
    table.mask(np.add.outer(range(4), range(9)) % 4 < 2).to_csv("inbound.csv")
    assert_verified(supplied(supply_matrix="inbound.csv", within=150, **PRODUCTS))
    proof = Proof.read(PROOF)
    forge(flow_suppliers=(proof.flow_suppliers + 2) % 4)
    moved = [Path(name).rename(f"old-{name}").name for name in ("supply.csv", "inbound.csv")]
    assert "has no route" in differences("plan", "--supply", moved[0], "--supply-matrix", moved[1])


def test_false_flows_are_caught():
    supplied(**PRODUCTS, **LIMITS, formats=["csv"])
    true = Proof.read(PROOF)
    flows = {name: value for name, value in vars(true).items() if name.startswith("flow_")}
    swapped = np.select([true.flow_products == "nuts"], ["bolts"], true.flow_products)
    for changes, said in [
        ({"flow_weights": 0.999 * true.flow_weights}, "but is supplied with"),
        ({name: value[1:] for name, value in flows.items()}, "but is supplied with"),
        ({name: value[:0] for name, value in flows.items()}, "but is supplied with 0."),
        ({name: np.tile(value, 2) for name, value in flows.items()}, "is listed twice"),
        ({"flow_weights": -true.flow_weights}, "has no weight"),
        ({"flow_weights": np.nan * true.flow_weights}, "not a finite number"),
        ({"flow_products": swapped}, "that the supplier does not make"),
        ({"flow_products": np.full(len(swapped), "gold")}, "that no point wants"),
        ({"flow_distances": 0.999 * true.flow_distances}, "the plan's distance is"),
        ({"flow_suppliers": true.flow_suppliers + 4}, "a supplier that is not among the 4"),
        ({"flow_sites": true.flow_sites[1:]}, "do not each have a supplier"),
        ({"rule_prices": {}}, "but the prices prove"),
        ({"rule_prices": {"supply_capacity": [1e6] * 4}}, "but the prices prove"),
    ]:
        true.write(PROOF)
        forge(**changes)
        assert said in differences()


def test_limits_shares_and_products_must_hold():
    supplied(**PRODUCTS, supply_share="part", supply_capacity=999, formats=["csv"])
    scenario = Path("plan/scenario.toml")
    scenario.write_text(scenario.read_text().replace("= 999", "= 9"))
    change_column("supply.csv", "part", lambda parts: parts**2)
    forge()
    found = differences()
    assert "but its supply_capacity is 9." in found
    assert "but supply_share makes it" in found
    change_column("supply.csv", "makes", lambda _: ["nuts", "bolts"] * 2)
    assert "supply.csv is not as it was" in differences()
    assert "the point's product cannot be brought to the site" in differences()


def test_false_figures_and_files_are_caught():
    supplied(supply_opening_cost=50)
    restate(total_supply_cost=1.0, mean_supply_distance=1.0, open_suppliers=[])
    for name, column in [("flows", "cost"), ("supply", "weight_supplied"), ("sites", "supply_cost")]:
        change_column(f"plan/{name}.csv", column, lambda figures: 1.001 * figures)
    for name, key in [("flows", '"weight":'), ("supply", '"cost":')]:
        path = Path(f"plan/{name}.geojson")
        path.write_text(path.read_text().replace(key, f'{key}-1,"was":'))
    forge()
    found = differences()
    for key in ("total_supply_cost", "mean_supply_distance", "open_suppliers"):
        assert f"summary.json: {key} is" in found
    for name in ("flows.csv", "supply.csv", "sites.csv", "flows.geojson", "supply.geojson"):
        assert f"{name}, entry" in found


def test_the_baseline_has_its_own_flows_and_estimates_are_called_so(capsys):
    today, others = ["2-000", "2-001"], [f"2-00{number}" for number in range(2, 9)]
    alone = supplied(**LIMITS, must_open=today, must_close=others, out=None).summary
    plan = supplied(**LIMITS, baseline=today, formats=["map"])
    for key in ("total_cost", "total_supply_cost", "mean_supply_distance"):
        assert plan.summary["baseline"][key] == pytest.approx(alone[key])
        assert plan.summary[key] != pytest.approx(alone[key])
    assert "Supply is counted as planned" in Path("plan/map.html").read_text("utf-8")
    run(["plan", "plan/scenario.toml", "--out", "again", "--formats", "csv"])
    assert "the what-ifs are estimates" in " ".join(capsys.readouterr().out.split())
