"""Warnings of a column that was passed over, and of a plan that the inputs' gaps shaped."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoufl
from tests.pipeline.test_road_plans import ISLANDS, extract, points

DEMAND = pd.DataFrame({"lon": [0.0, 1.0], "lat": [50.0, 50.0]})
SITES = pd.DataFrame({"lon": [0.0, 1.1], "lat": [50.1, 50.1]})


def warnings_of(demand=DEMAND, sites=SITES, **settings):
    return geoufl.plan(demand, sites, **{"count": 2, "rate": 1} | settings).summary["warnings"]


@pytest.mark.parametrize(
    ("role", "column", "setting", "value"),
    [
        ("sites", "Capacity", "capacity", 5),
        ("sites", "handling cost", "handling_cost", 5),
        ("sites", "fixed_cost", "opening_cost", 5),
        ("sites", "sites_status", "sites_status", "open"),
        ("sites", "Annual Rent (USD)", "opening_cost", "$1,200.50"),
        ("sites", "cost", "opening_cost", 5),
        ("sites", "storage_capacity_kg", "capacity", 5),
        ("demand", "estimated_population", "weight", 5),
        ("demand", "POPULATION", "weight", 5),
        ("demand", "redundancy", "redundancy", 2),
    ],
)
def test_a_column_that_looks_meant_for_a_setting_is_not_passed_over_in_silence(role, column, setting, value):
    given = {role: (DEMAND if role == "demand" else SITES).assign(**{column: value})}
    (warning,) = warnings_of(**given)
    assert f'"{column}" is not used' in warning
    assert warning.endswith(f"--{setting.replace('_', '-')}.")
    assert warnings_of(**given, **{setting: column}) == []


def test_every_column_of_numbers_that_looks_like_a_weight_is_named():
    (warning,) = warnings_of(DEMAND.assign(kg=5, year=2024, traffic="heavy", pallets=2))
    assert '"kg" is not used (nor "pallets")' in warning


def test_no_warning_where_the_setting_or_the_column_is_spoken_for():
    assert warnings_of(DEMAND.assign(weight=1, population=5)) == []
    assert warnings_of(DEMAND.assign(capacity=5)) == []
    assert warnings_of(DEMAND.assign(capacity=5), None, weight="capacity") == []
    assert warnings_of(sites=SITES.assign(capacity=5), capacity=9) == []


def test_row_numbers_are_not_left_to_pass_for_the_users_own():
    stores = DEMAND.assign(storenum=[2, 8])
    assert ['"storenum"' in text and "--demand-id" in text for text in warnings_of(stores, None)] == [True]
    assert ["--sites-id" in text for text in warnings_of(sites=stores)] == [True]
    assert warnings_of(stores, None, demand_id="storenum") == []
    assert warnings_of(DEMAND.assign(storenum=[1, 2]), None) == []


@pytest.mark.parametrize(
    ("column", "holds_towns"), [("STRCITY", True), ("ship_to_town", True), ("ethnicity", False)]
)
def test_drawn_sites_are_named_after_their_towns(column, holds_towns):
    stores = DEMAND.assign(street=["1 Elm", "2 Oak"], **{column: ["Rogers", "Salem"]})
    assert (geoufl.plan(stores, count=2).sites["name"].tolist() == ["Rogers", "Salem"]) == holds_towns


def test_a_matrix_without_a_map_says_how_to_get_one():
    cities, pings = DEMAND.assign(id=["a", "b"]), pd.DataFrame([[0, 9], [8, 0]], ["a", "b"], ["a", "b"])
    (warning,) = warnings_of(cities, None, matrix=pings, matrix_rows="demand")
    assert "both --demand and --sites" in warning
    assert warnings_of(cities, cities, matrix=pings, matrix_rows="demand") == []


@pytest.mark.parametrize("direction", ["from-site", "round-trip"])
def test_a_site_that_an_island_forces_open_is_pointed_out(direction, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roads = {"roads": extract(ISLANDS), "direction": direction}
    towns = points(islander=(2, 20), west=(1, 0), east=(7, 0))
    (warning,) = warnings_of(towns, None, **roads)
    assert 'has 1 site for 1 point cut off from its busiest site, such as id "islander"' in warning
    assert warnings_of(towns, None, **roads, unserved_cost=100) == []
    assert warnings_of(towns[1:], None, **roads) == []


@pytest.mark.parametrize("is_joined", [False, True])
def test_roads_in_separate_parts_are_told(is_joined):
    stretches = [(0, 0.1), (0.2, 0.3), *[(0.1, 0.2)] * is_joined]
    lines = [shapely.LineString([(10 + west, 45), (10 + east, 45)]) for west, east in stretches]
    points = pd.DataFrame({"lon": [10.02, 10.03, 10.28], "lat": 45.0})
    plan = geoufl.plan(points, points, roads=gpd.GeoDataFrame(geometry=lines, crs=4326), count=2)
    told = [warning for warning in plan.summary["warnings"] if "separate parts" in warning]
    assert ["1 site for 1 point" in warning for warning in told] == [True] * (not is_joined)
