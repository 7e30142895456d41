"""Suppliers and flows in a plan's tables, files and report."""

import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

import geoufl
from geoufl.cli.reports import plan_report
from tests.supplied import MILL, supplied_inputs, supplied_plan

# In km, along the equator.
DEGREE = 111.19508
SUPPLY_FILES = {"supply.csv", "flows.csv", "supply.geojson", "flows.geojson"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    plan = supplied_plan(baseline=["W"])
    return plan, plan.save(tmp_path_factory.mktemp("supplied"))


def test_tables_and_summary(saved):
    plan, _ = saved
    flows, summary = plan.flows, plan.summary
    assert flows[["supply_id", "site_id"]].to_numpy().tolist() == [["W", "W"], ["W", "E"], ["port", "E"]]
    assert flows["weight"].tolist() == pytest.approx([25, 5, 10])
    assert (flows["distance"] / DEGREE).tolist() == pytest.approx([5, 5, 8])
    assert (plan.sites["supply_cost"] / DEGREE).tolist() == pytest.approx([125, 105])
    assert (plan.supply["cost"] / DEGREE).tolist() == pytest.approx([0, 150, 80])
    assert plan.supply["capacity_used"].tolist() == pytest.approx([0, 1, 0.2])
    assert plan.supply["input_Cost"].tolist() == ["a", "b", "c"]
    assert summary["open_suppliers"] == ["W", "port"]
    assert summary["total_supply_cost"] == pytest.approx(230 * DEGREE)
    assert summary["mean_supply_distance"] == pytest.approx(230 / 40 * DEGREE)
    assert summary["rule_prices"] == {"supply_capacity": {"W": pytest.approx(3 * DEGREE, rel=0.01)}}


def test_files_hold_the_flows_and_load_gives_them_back(saved):
    plan, folder = saved
    for lines in (
        gpd.read_file(folder / "flows.geojson"),
        gpd.read_file(folder / "plan.gpkg", layer="flows"),
    ):
        assert lines["cost"].tolist() == pytest.approx(plan.flows["cost"].tolist())
        assert lines.count_geometries().tolist() == [1, 2, 1]
        assert [line.length for line in lines.geometry] == pytest.approx([5, 5, 8])
    assert pd.read_csv(folder / "flows.csv")["weight"].tolist() == pytest.approx([25, 5, 10])
    assert pd.read_csv(folder / "supply.csv")["name"].tolist() == ["Far plant", MILL, "'=Port"]
    assert gpd.read_file(folder / "plan.gpkg", layer="supply")["open"].tolist() == [False, True, True]
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert ElementTree.fromstring(styles["flows"]).find(".//*[@name='outlineWidth']") is not None
    assert len(ElementTree.fromstring(styles["supply"]).findall(".//symbol")) == 2
    loaded = geoufl.Plan.load(folder)
    assert_geodataframe_equal(loaded.flows, plan.flows)
    assert_geodataframe_equal(loaded.supply, plan.supply)


def test_a_plan_without_supply_leaves_no_flows_behind(saved, tmp_path):
    saved[0].save(tmp_path)
    inputs = {name: value for name, value in supplied_inputs().items() if not name.startswith("supply")}
    plan = geoufl.plan(**inputs, out=tmp_path, formats=["csv", "geojson"])
    assert not SUPPLY_FILES & {path.name for path in tmp_path.iterdir()}
    assert plan.flows.empty
    assert plan.supply.empty
    assert "total_supply_cost" not in plan.summary


def test_suppliers_without_locations_are_listed_but_not_drawn(tmp_path):
    matrix = pd.DataFrame({"supply_id": "mill", "site_id": ["W", "E"], "distance": [2.0, 3.0]})
    supply = pd.DataFrame({"id": ["mill"]})
    plan = supplied_plan(supply=supply, supply_matrix=matrix, supply_capacity=None, out=tmp_path)
    assert plan.summary["total_supply_cost"] == pytest.approx(25 * 2 + 15 * 3)
    assert plan.flows.geometry.isna().all()
    assert SUPPLY_FILES & {path.name for path in tmp_path.iterdir()} == {"supply.csv", "flows.csv"}
    assert "flows" not in pyogrio.list_layers(tmp_path / "plan.gpkg")[:, 0]
    assert "flows are not drawn" in (tmp_path / "map.html").read_text(encoding="utf-8")


def test_report(saved):
    tables = saved[0]._tables
    lines = plan_report(tables.shown_summary, tables.site_figures, tables.supplier_figures)
    report = " ".join(" ".join(lines).split())
    assert f"W {MILL} 30 16,679 100.0% port =Port 10 8,896 20.0% Not used: 1 supplier." in report
    assert "Supply cost (inbound) 25,575" in report
    assert f"one more unit from {MILL} (W) could save up to 330." in report
    # Today the west site takes 30 from the mill and 10 from the far plant, which is nearer than the port.
    assert "The supply cost (inbound) goes from 35,1" in report
