"""Plans saved and loaded. `python -m tests.export.test_saved_plan` saves the fixture of a new format."""

import csv
import datetime
import json
import re
import shutil
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal

import geoufl
from geoufl import InputError, Plan
from geoufl.cli import run
from geoufl.export import archive
from geoufl.verify.check_folder import verify

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "saved_plans"
ODD_COLUMNS = {
    "whole": pd.array([1, None, 3], "Int16"),
    "kind": pd.Categorical([3, 1, 3], ordered=True),
    "when": pd.date_range("2024-01-01", periods=3, tz="Europe/Paris", unit="s"),
    "day": [datetime.date(2024, 1, 2), None, datetime.date(1, 1, 1)],
    "mixed": [1, "1", Decimal("1.50")],
    "nested": [[1, "a"], {"b": (2,)}, b"\0"],
    "text": pd.Series(["007", None, "=1"], dtype=object),
    "flag": [True, None, False],
    "huge": [2**70, 1, 2],
    "cost": np.array([np.inf, np.nan, 1], np.float32),
}


def cities():
    table = pd.read_csv(ROOT / "data/cache-nodes/world_cities.csv", nrows=12, dtype={"id": str})
    return table.assign(latitude=table["latitude"].where(table.index != 5))


def city_plan(**settings):
    credits = "GeoNames (https://www.geonames.org), CC BY 4.0"
    return geoufl.plan(cities(), cities()[:4], weight="terabytes", count=2, credits=credits, **settings)


def assert_same(loaded, plan):
    assert loaded.summary == plan.summary
    for name in ("sites", "candidates", "demand", "assignments", "skipped"):
        assert_frame_equal(getattr(loaded, name), getattr(plan, name), check_exact=True)


def assert_travels(plan, tmp_path):
    first = plan.save(tmp_path / "first")
    texts = {path.name: path.read_bytes() for path in first.glob("*") if path.suffix in (".csv", ".toml")}
    loaded = Plan.load(first.rename(tmp_path / "moved"))
    shutil.rmtree(tmp_path / "moved")
    assert_same(loaded, plan)
    for _ in range(2):
        second = loaded.save(tmp_path / "second")
        assert {name: (second / name).read_bytes() for name in texts} == texts
        loaded = Plan.load(second)
    assert verify(second, {}).differences == []
    return loaded


@pytest.mark.slow
@pytest.mark.parametrize("formats", [[], ["csv", "geojson"]])
def test_a_plan_from_frames(tmp_path, formats):
    loaded = assert_travels(city_plan(formats=formats, title="Our nodes"), tmp_path)
    assert loaded.skipped["row"].tolist() == [6]
    assert "Our nodes" in loaded.map().get_root().render()


def test_a_plan_from_files_needs_them_only_to_be_verified(tmp_path):
    cities().to_csv(file := tmp_path / "cities.csv", index=False)
    plan = geoufl.plan(file, file, count=2, formats="csv")
    assert_travels(plan, tmp_path)
    file.unlink()
    assert_same(Plan.load(tmp_path / "second"), plan)


def test_own_columns_keep_their_types(tmp_path):
    frame = cities()[:3].assign(**ODD_COLUMNS)
    loaded = assert_travels(geoufl.plan(frame, frame, count=1, formats="csv"), tmp_path)
    assert loaded.demand["mixed"].tolist() == [1, "1", Decimal("1.50")]


@pytest.mark.slow
def test_routes_and_roads(tmp_path):
    bends = [(9.5, 47.1), (9.51, 47.11), (9.52, 47.1)]
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString(bends)], crs=4326)
    ends = pd.DataFrame(bends[::2], columns=["lon", "lat"])
    loaded = assert_travels(geoufl.plan(ends, ends[:1], count=1, roads=roads, lines="route"), tmp_path)
    assert bends[1] in loaded.assignments.geometry[1].coords

    # Users' archives hold these names. They may be added to, but a field that is renamed is lost on loading.
    nodes = []
    with ZipFile(tmp_path / "second" / "tables.zip") as packed:
        json.loads(packed.read("index.json"), object_hook=lambda node: nodes.append(node) or node)
    assert {node["type"]: " ".join(node["fields"]) for node in nodes if "fields" in node} == {
        "plan": "summary candidates site_locations demand demand_locations assignments link_points "
        "link_sites skipped travel prices input_checksums matrix_input area_input site_column_count "
        "demand_column_count baseline_sites terms rule_prices "
        "suppliers supplier_locations supplier_column_count supply_matrix_input "
        "flows flow_suppliers flow_sites baseline_flows matches output_crs "
        "zones zone_shapes zones_input footprints isochrones",
        "travel": "network mode direction roads_input routes rules_edition",
        "network": "shape_start shape metres minutes ends turns junction_count can_stop off_road_kmh credits "
        "warnings gap_m",
        "roads_input": "suffix content",
        "routes": "start locations",
    }


def test_a_plan_with_no_locations(tmp_path):
    matrix = pd.DataFrame({"demand_id": list("aabb"), "site_id": list("xyxy"), "distance": [1, 5, 4, 2]})
    assert assert_travels(geoufl.plan(matrix=matrix, count=1), tmp_path).open_sites == ["x"]


def test_a_new_field_needs_no_new_version_either_way(tmp_path, monkeypatch):
    before = dataclass(type("Before", (), {"__annotations__": {"ranks": object}}))
    after = dataclass(type("After", (before,), {"__annotations__": {"copies": int}, "copies": 1}))
    for writer, reader in [(before, after), (after, before)]:
        monkeypatch.setitem(archive._RECORDS, "baseline", writer)
        archive.write_archive(tmp_path / "t.zip", {"it": writer(np.eye(2, dtype=np.int8))})
        monkeypatch.setitem(archive._RECORDS, "baseline", reader)
        read = archive.read_archive(tmp_path / "t.zip")["it"]
        assert (type(read), read.ranks.tolist(), read.ranks.dtype) == (reader, [[1, 0], [0, 1]], np.int8)


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("format-*")), ids=lambda path: path.name)
def test_plans_of_every_format_still_open(fixture, tmp_path):
    plan = Plan.load(fixture)
    assert plan.summary == json.loads((fixture / "summary.json").read_bytes())
    assert plan.demand["population"].tolist()[:2] == [24874500, 18960744]
    assert (len(plan.sites), len(plan.assignments), len(plan.skipped)) == (2, 11, 1)
    assert verify(fixture, {}).differences == verify(plan.save(tmp_path), {}).differences == []


def test_a_plan_with_no_money_keeps_its_aim_when_loaded_or_repeated():
    fixture = FIXTURES / "format-1"
    plans = Plan.load(fixture), geoufl.plan(scenario=fixture / "scenario.toml"), city_plan()
    assert all("weighted distance" in repr(plan) for plan in plans)
    assert geoufl.compare(plans[0], plans[2]).summary["warnings"] == []


def test_this_format_has_a_fixture():
    assert (FIXTURES / f"format-{archive.FORMAT_VERSION}" / "tables.zip").is_file()


@pytest.mark.parametrize("name", ["summary.json", "tables.zip"])
def test_newer_damaged_and_missing_files(tmp_path, name):
    path = shutil.copytree(FIXTURES / "format-1", tmp_path / "plan") / name
    whole, newer = path.read_bytes(), '{"format_version": 99}'
    for damaged in (b"", whole[: len(whole) // 2], whole[:60] + b"\xff" * 9 + whole[69:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=f"{name} is damaged"):
            Plan.load(path.parent)
    path.write_text(newer)
    if name == "tables.zip":
        with ZipFile(path, "w") as packed:
            packed.writestr("index.json", newer)
            packed.writestr("0.new", "packed in a new way", ZIP_DEFLATED)
    with pytest.raises(InputError, match=r"format_version 99.*Upgrade"):
        Plan.load(path.parent)
    path.unlink()
    for folder in (path.parent, path, path.parent / "scenario.toml"):
        with pytest.raises(InputError, match="holds no plan"):
            Plan.load(folder)


@pytest.mark.parametrize("name", ["summary.json", "scenario.toml"])
def test_a_newer_plan_is_not_called_false(tmp_path, name, capsys):
    path = shutil.copytree(FIXTURES / "format-1", tmp_path / "plan") / name
    path.write_bytes(re.sub(rb"(format_version\W+)1", rb"\g<1>2", path.read_bytes()))
    assert run(["verify", str(path.parent)]) == 2
    assert "Upgrade geoufl" in " ".join(capsys.readouterr().err.split())


def test_a_newer_plan_need_not_have_todays_files(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        Plan.load(tmp_path)


def test_a_sweep_in_place_of_a_plan_is_answered_with_one_of_its_runs(tmp_path):
    geoufl.sweep(cities(), cities()[:4], vary={"count": [2, 3]}, formats="csv", out=tmp_path)
    for read in (Plan.load, lambda folder: verify(folder, {})):
        with pytest.raises(InputError, match=r"holds a sweep.*count-2\.$"):
            read(tmp_path)


def test_no_csv_of_a_plan_or_of_costs_holds_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("=a.csv").write_text("id,name,lon,lat,@note\n=1+1,+x,1,1,-y\n@b,=c,2,2,=d\ne,f,,,\n")
    inputs = ["--demand", "=a.csv", "--sites", "=a.csv"]
    assert run(["plan", *inputs, "--count", "1", "--formats", "csv", "--out", "out"]) == 0
    assert run(["costs", *inputs, "--out", "out/costs.csv"]) == 0
    for name in ("sites", "assignments", "skipped", "costs"):
        with Path(f"out/{name}.csv").open(encoding="utf-8-sig", newline="") as stream:
            cells = [cell for row in csv.reader(stream) for cell in row]
        assert any(cell.startswith("'=") for cell in cells)
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


if __name__ == "__main__":
    if (target := FIXTURES / f"format-{archive.FORMAT_VERSION}").exists():
        raise SystemExit(f"{target} stands for plans that users have saved, and is never made again.")
    city_plan(formats="csv", out=target)
