import json

import folium
import geopandas as gpd
import pandas as pd
import pytest

import geoufl
from geoufl.storage.staging import RECORD
from geoufl.tables import DEMAND_COLUMNS, DEMAND_WHAT_IFS, SITE_COLUMNS, SITE_WHAT_IFS

ALWAYS = {"proof.npz", "tables.zip", "summary.json", "scenario.toml", RECORD}


def towns():
    return pd.DataFrame(
        {
            "id": ["007", "=1+1", "2024-01-01"],
            "name": ["Zürich", "NA", "Genève"],
            "lon": [8.541694123456789, 8.6, 6.143158],
            "lat": [47.376887, 47.4, 46.204391],
            "weight": [5, 1, 4],
        }
    )


def listing(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture
def file(tmp_path):
    towns().to_csv(tmp_path / "towns.csv", index=False)
    return tmp_path / "towns.csv"


@pytest.fixture
def plan(file):
    return geoufl.plan(file, file, opening_cost=100, rate=1, title="Our depots", credits=["Made up"])


def test_tables(plan):
    assert plan.open_sites == plan.sites["site_id"].tolist() == ["007", "2024-01-01"]
    assert list(plan.candidates) == [*SITE_COLUMNS, *SITE_WHAT_IFS, "weight", "geometry"]
    assert plan.candidates["open"].tolist() == [True, False, True]
    assert list(plan.demand) == [*DEMAND_COLUMNS, *DEMAND_WHAT_IFS, "geometry"]
    of_links = ["demand_id", "site_id", "weight", "distance", "cost"]
    assert list(plan.assignments) == [*of_links, *DEMAND_WHAT_IFS, "demand_name", "site_name", "geometry"]
    assert plan.assignments.geometry[1].wkt == "LINESTRING (8.5416941 47.376887, 8.6 47.4)"
    assert all(
        table.crs == "EPSG:4326" for table in (plan.sites, plan.candidates, plan.demand, plan.assignments)
    )
    assert repr(plan).startswith("<Plan: 2 of 3 sites open, total cost 205, gap ")


@pytest.mark.slow
def test_map(plan):
    assert isinstance(plan.map(), folium.Map)
    assert "Our depots" in plan._repr_html_()


def test_saved_files_hold_the_plan_as_it_was_made(plan, tmp_path):
    plan.summary["warnings"].append("mine")
    plan.candidates.loc[:, "opening_cost"] = -1.0
    out = plan.save(tmp_path / "out")
    tables = {"sites.csv", "assignments.csv", "sites.geojson", "assignments.geojson"}
    assert listing(out) == ALWAYS | tables | {"plan.gpkg", "map.html"}
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary == plan.summary
    assert (summary["warnings"], summary["credits"]) == ([], ["Made up"])
    sites = pd.read_csv(out / "sites.csv", keep_default_na=False)
    assert list(sites) == [*SITE_COLUMNS, *SITE_WHAT_IFS, "lon", "lat", "weight"]
    assert sites.loc[1].drop(list(SITE_WHAT_IFS)).tolist() == [
        "'=1+1",
        "NA",
        False,
        100,
        0,
        0,
        0,
        8.6,
        47.4,
        1,
    ]
    assert pd.read_csv(out / "assignments.csv")["cost"].sum() == pytest.approx(plan.total_cost - 200)
    assert gpd.read_file(out / "sites.geojson")["name"].tolist() == ["Zürich", "Genève"]
    assert len(gpd.read_file(out / "assignments.geojson")) == 3
    assert "Made up" in (out / "map.html").read_text(encoding="utf-8")


def test_projected_input_is_written_in_degrees(tmp_path):
    point = gpd.GeoDataFrame(geometry=gpd.points_from_xy([1000000], [6000000]), crs=3857)
    geoufl.plan(point, point, opening_cost=1, formats="geojson", out=tmp_path)
    collection = json.loads((tmp_path / "sites.geojson").read_text())
    assert "crs" not in collection
    assert collection["features"][0]["geometry"] == {"type": "Point", "coordinates": [8.9831528, 47.3537047]}


def test_skipped_rows_are_listed_and_a_later_plan_leaves_nothing_stale(file, tmp_path):
    out = tmp_path / "out"
    geoufl.plan(towns().assign(lon=[8.5, None, 6.1]), file, opening_cost=1, formats="csv", out=out)
    assert listing(out) == ALWAYS | {"sites.csv", "assignments.csv", "skipped.csv", "input-demand.gpkg"}
    assert pd.read_csv(out / "skipped.csv")["row"].tolist() == [2]
    geoufl.plan(file, file, opening_cost=1, formats="geojson", out=out)
    assert listing(out) == ALWAYS | {"sites.geojson", "assignments.geojson"}


@pytest.mark.parametrize("opening_cost", [100, "Open"])
def test_frames_are_saved_so_that_the_scenario_repeats_the_plan(tmp_path, opening_cost):
    frame = towns().rename(columns={"lon": "a", "lat": "b", "weight": "COST"})
    frame = frame.assign(Open=[70.1, 80, 90], fid="x", geom=[[1], [], None], count=pd.array([1, None, 3]))
    reading = {"demand_x": "a", "demand_y": "b", "sites_x": "a", "sites_y": "b"}
    first = geoufl.plan(frame, frame, weight="COST", opening_cost=opening_cost, formats="csv", **reading)
    frame.loc[:, "COST"] = 0
    first.save(tmp_path / "first").rename(tmp_path / "moved")
    before = {name: (tmp_path / "moved" / name).read_bytes() for name in ("sites.csv", "assignments.csv")}
    for _ in range(2):
        again = geoufl.plan(scenario=tmp_path / "moved" / "scenario.toml", out=tmp_path / "moved")
        assert (again.total_cost, again.open_sites) == (first.total_cost, first.open_sites)
        assert {name: (tmp_path / "moved" / name).read_bytes() for name in before} == before


def test_an_edited_scenario_can_be_run_in_its_folder_and_is_never_overwritten(file, tmp_path):
    out = tmp_path / "out"
    geoufl.plan(file, file, opening_cost=100, rate=1, formats="csv", out=out)
    saved = out / "scenario.toml"
    edited = "# Cheap transport\n" + saved.read_text().replace("rate = 1.0", "rate = 0.001")
    saved.write_text(edited)
    assert len(geoufl.plan(scenario=saved, out=out).open_sites) == 1
    with pytest.raises(geoufl.InputError, match=r"scenario\.toml"):
        geoufl.plan(scenario=saved, rate=2, out=out)
    assert saved.read_text() == edited


def test_users_columns_named_like_ours_are_kept(tmp_path):
    own = {"Open": 1, "input_open": 2, "FID": 3, "note": 4, "Note": 5, 2025: 6, "service_cost": 7}
    sites = pd.concat([towns().drop(columns="weight"), pd.DataFrame([own] * 3)], axis=1)
    plan = geoufl.plan(towns().assign(cost=8), sites, opening_cost=100, formats="geojson", out=tmp_path)
    names = ["input_Open_2", "input_open", "input_FID", "note", "input_Note", "2025", "input_service_cost"]
    assert gpd.read_file(tmp_path / "sites.geojson").loc[0, names].astype(int).tolist() == list(own.values())
    assert plan.demand["input_cost"].tolist() == [8, 8, 8]
