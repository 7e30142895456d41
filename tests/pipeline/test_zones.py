"""Zones, percentiles and the demand's own shapes, on a strip of land whose figures can be told by hand."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely

import geoufl
from geoufl.cartography.bands import distance_bands
from geoufl.cli.reports import plan_report
from geoufl.errors import InfeasibleError
from geoufl.inputs.footprints import Footprints
from geoufl.maps.plan.zones import zone_table
from geoufl.verify.check_folder import verify
from tests.inputs.shortcuts import demand
from tests.roads.sketches import KM

X = np.array([0, 1, 3, 10, 12, 30]) * KM
TOWNS = pd.DataFrame(
    {"id": list("abcdef"), "lon": X, "lat": 0.0, "weight": [50, 10, 10, 20, 5, 5], "zone": [*"WWWEE", ""]}
)
PLOTS = shapely.box(X - KM / 4, -KM / 4, X + KM / 4, KM / 4)
QUICK = {"count": 1, "formats": ["csv"]}


def strips(names, *spans):
    boxes = [shapely.box(west * KM, -KM, east * KM, KM) for west, east in spans]
    return gpd.GeoDataFrame({"name": names}, geometry=boxes, crs=4326)


ZONES = strips(["W", "E"], (-1, 5), (5, 15))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zones")
    plots = gpd.GeoDataFrame(TOWNS[["id", "weight"]], geometry=PLOTS, crs=4326).to_crs(3857)
    zones, formats = ZONES.to_crs(32631), ["csv", "gpkg"]
    geoufl.plan(plots, zones=zones, baseline="b", count=2, within=2.5, formats=formats, out=folder)
    return folder


def test_each_zone_in_the_plan_and_today(saved):
    plan = geoufl.Plan.load(saved)
    assert plan.open_sites == ["a", "d"]
    expected = {
        "weight": [70, 25, 5],
        "open_sites": [1, 1, 0],
        "mean_distance": [40 / 70, 10 / 25, 20],
        "worst_distance": [3, 2, 20],
        "covered_share": [60 / 70, 1, 0],
        "baseline_open_sites": [1, 0, 0],
        "baseline_mean_distance": [1, 235 / 25, 29],
        "baseline_covered_share": [1, 0, 0],
    }
    for table in (
        plan.zones,
        pd.read_csv(saved / "zones.csv"),
        gpd.read_file(saved / "plan.gpkg", layer="zones"),
    ):
        assert table["zone"].fillna("").tolist() == ["W", "E", ""]
        np.testing.assert_allclose(table[list(expected)].T.astype(float), list(expected.values()), atol=1e-6)
    assert shapely.hausdorff_distance(plan.zones.geometry[1], ZONES.geometry[1]) < KM / 100
    summary = plan.summary
    percentiles = [each[f"p{part}_distance"] for each in (summary, summary["baseline"]) for part in (90, 95)]
    assert percentiles == pytest.approx([3, 3, 9, 11])
    assert "1 demand point (5.0% of the weight) is in no zone" in " ".join(summary["warnings"])
    tables = plan._tables
    lines = plan_report(tables.shown_summary, tables.site_figures, None, tables.zones)
    start = lines.index("By zone, the worst served first:")
    assert [line.split()[0] for line in lines[start + 2 : start + 5]] == ["(in", "W", "E"]


def test_a_zone_that_goes_unserved_is_the_worst_however_near_its_served_are(tmp_path):
    towns = TOWNS.assign(zone=["Far", "Part", "Far", "Part", "None", "None"])
    limits = {"must_open": ["b"], "max_distance": 5, "unserved_cost": 9}
    plan = geoufl.plan(towns, zones="zone", count=1, formats="xlsx", out=tmp_path, **limits)
    rows = [row[:2] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values]
    start = rows.index(("The zones by share served, the worst first", None))
    assert rows[start + 2 : start + 5] == [("None", 0), ("Part", pytest.approx(1 / 3)), ("Far", 1)]
    assert [name for _, name in zone_table(plan._tables).rows] == ["None", "Part", "Far"]


def test_the_checker_works_out_the_zones_itself(saved, tmp_path):
    assert not verify(saved, {}).differences
    plan = geoufl.plan(TOWNS, zones=ZONES, **QUICK)
    tables = plan._tables
    plan._tables = replace(
        tables, zones=tables.zones.assign(mean_distance=1.0), summary=tables.summary | {"p90_distance": 1.0}
    )
    found = " ".join(verify(plan.save(tmp_path), {}).differences)
    assert "zones.csv, entry 1: mean_distance" in found
    assert "p90_distance is 1.0" in found


def test_the_layer_of_shapes_and_its_styles(saved):
    shapes, points = (gpd.read_file(saved / "plan.gpkg", layer=name) for name in ("demand_shapes", "demand"))
    assert shapely.hausdorff_distance(shapes.geometry.to_numpy(), PLOTS).max() < 1e-9
    assert set(points.geom_type) == {"Point"}
    assert shapes["covered"].tolist() == points["covered"].tolist() == [1, 1, 0, 1, 1, 0]
    with closing(sqlite3.connect(saved / "plan.gpkg")) as database:

        def classes(style):
            query = "SELECT styleQML FROM layer_styles WHERE f_table_name = 'demand' AND styleName = ?"
            rules = ElementTree.fromstring(database.execute(query, [style]).fetchone()[0]).iter("rule")
            query = "SELECT group_concat(demand_id, '') FROM demand WHERE "
            found = {
                rule.get("label"): database.execute(query + rule.get("filter")).fetchone()[0]
                for rule in rules
            }
            return {label: ids for label, ids in found.items() if ids}

        assert classes("against today") == {"Better than today": "adef", "Worse than today": "bc"}
        assert classes("by distance today")["Over 5 km"] == "def"
        assert classes("by distance")["2.5 to 4 km"] == "c"
    bands = distance_bands(geoufl.Plan.load(saved)._tables)
    assert bands.of(np.array([0, 2.5, 2.6, 99, np.nan])).tolist() == [0, 1, 2, 4, -1]


def test_borders_overlaps_and_odd_names():
    zones = strips(["big", "small", " ", "big"], (-1, 10), (0.5, 2), (10, 13), (29, 31))
    plan = geoufl.plan(TOWNS.drop(columns="zone"), zones=zones, **QUICK)
    assert plan.demand["zone"].tolist() == ["big", "small", "big", "row 3", "row 3", "big"]
    warnings = " ".join(plan.summary["warnings"])
    for words in (
        "2 demand points (30.0% of the weight) are on a border",
        'one zone: "big"',
        "1 zone with no name",
    ):
        assert words in warnings


def test_a_column_of_zones_and_sites_without_it(tmp_path):
    sites = pd.DataFrame({"id": list("xyz"), "lon": np.array([0, 1, 11]) * KM, "lat": 0.0})
    groups = {"sites_group": "zone", "min_per_group": 1, "count": 2, "formats": ["csv"]}
    plan = geoufl.plan(TOWNS.assign(weight=[9, 9, 0, 0, 0, 0]), sites, zones="zone", out=tmp_path, **groups)
    assert plan.sites["zone"].tolist() == ["W", "E"]
    assert plan.zones["zone"].tolist() == ["E", "W", ""]
    assert not verify(tmp_path, {}).differences
    with pytest.raises(InfeasibleError, match='no candidate site in 1 zone: "E"'):
        geoufl.plan(TOWNS, sites[:2], zones=ZONES, **groups)


def test_drawn_candidates_reach_every_zone(tmp_path):
    towns = TOWNS.drop(columns="zone").assign(weight=[9, 9, 9, 0, 0, 0])
    groups = {"sites_group": "zone", "min_per_group": 1, "count": 2, "max_candidates": 1, "formats": ["csv"]}
    assert geoufl.plan(towns, zones=ZONES, out=tmp_path, **groups).sites["group"].tolist() == ["W", "E"]
    assert not verify(tmp_path, {}).differences


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"zones": "region"}, 'no column "region" for --zones'),
        ({"zones": "absent.gpkg"}, "Check the path in --zones"),
        ({"zones": ZONES, "zones_name": "code"}, 'no column "code" for --zones-name'),
        ({"zones": ZONES.rename(columns={"name": "a"}).assign(b=1)}, "with --zones-name"),
        ({"zones": strips(["far"], (99, 100))}, "none of its demand is inside"),
        ({"zones": "zone", "zones_name": "name"}, "a column of the demand"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(geoufl.InputError, match=words):
        geoufl.plan(TOWNS, **QUICK, **settings)


def test_shapes_follow_their_rows(tmp_path):
    plots = gpd.GeoDataFrame(
        TOWNS[["id", "zone"]].assign(weight=[1, None, 1, 1, 1, 1]), geometry=PLOTS, crs=4326
    )
    corner = rasterio.Affine(100, 0, 1000, 0, -100, 200)
    with rasterio.open(tmp_path / "cells.tif", "w", "GTiff", 2, 1, 1, "EPSG:3857", corner, "uint8") as file:
        file.write(np.array([[[0, 7]]], np.uint8))
    points = demand([plots, tmp_path / "cells.tif", TOWNS[:1].assign(id="p")], demand_area=ZONES[:1])
    a, c, cell, plain = points.footprints.shapes()
    assert (a, c, plain) == (PLOTS[0], PLOTS[2], None)
    assert gpd.GeoSeries([cell], crs=4326).to_crs(3857).total_bounds == pytest.approx([1100, 100, 1200, 200])
    assert demand(plots, demand_where="zone=E").footprints.shapes().tolist() == PLOTS[3:5].tolist()
    assert demand(plots[:5], sum_by="zone").footprints is None


def test_a_cell_across_the_antimeridian_is_split():
    cells = Footprints.of_cells(
        np.arange(3), np.zeros(3, int), np.array([[2.0, 0, 177], [0, -1, 1]]), "EPSG:4326"
    )
    assert shapely.area(cells.shapes()).tolist() == [2, 2, 2]
    assert shapely.get_num_geometries(cells.shapes()).tolist() == [1, 2, 1]
