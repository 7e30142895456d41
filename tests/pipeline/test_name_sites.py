import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoufl
from geoufl.inputs.gazetteer import nearest
from geoufl.verify.check_folder import verify

POINTS = pd.DataFrame(
    [
        ("", -94.5133, 37.0842),
        ("", 9.5215, 47.1415),
        ("", 9.5216, 47.1416),
        ("Our shop", 9.5, 47.2),
        ("", -25.67, 36.0),
    ],
    columns=["name", "lon", "lat"],
)
EXTRACT = """<osm version="0.6">
<node id="1" lon="9.520" lat="47.140"/><node id="2" lon="9.520" lat="47.142"/>
<node id="3" lon="9.523" lat="47.142"/>
<node id="4" lon="9.5201" lat="47.1405"><tag k="shop" v="a"/></node>
<node id="5" lon="9.5225" lat="47.1419"><tag k="shop" v="a"/></node>
<node id="6" lon="9.5225" lat="47.1418"><tag k="shop" v="a"/><tag k="name" v="Coop"/></node>
<node id="7" lon="9.5225" lat="47.1370"><tag k="shop" v="a"/></node>
<node id="8" lon="9.5201" lat="47.1406"><tag k="shop" v="a"/><tag k="addr:street" v="Au"/>
<tag k="addr:housenumber" v="3"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/><tag k="name" v="Lettgasse"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="residential"/><tag k="name" v="Querweg"/></way>
</osm>"""


def test_drawn_sites_are_named_after_towns_and_verify_with_another_gazetteer(tmp_path, monkeypatch):
    lists = {"must_open": "joplin, MO,Vaduz #3,Our shop", "baseline": ["Vaduz #2"], "max_closed": 1}
    plan = geoufl.plan(POINTS, count=3, formats="csv,geojson", out=tmp_path / "plan", **lists)
    assert plan.candidates["name"].tolist()[:4] == ["Joplin, MO", "Vaduz #2", "Vaduz #3", "Our shop"]
    distance, rest = plan.candidates["name"].iloc[4].split(" ", 1)
    assert (100 < int(distance) < 220, rest[:4]) == (True, "km S")  # At sea, south of the Azores.
    assert plan.sites["site_id"].tolist() == ["1", "3", "4"]
    assert plan.summary["credits"] == [nearest.CREDIT]
    monkeypatch.setattr(nearest, "nearest_towns", lambda at, _: (["Renamed"] * len(at), at))
    assert not verify(tmp_path / "plan", {}).differences
    assert geoufl.plan(scenario=tmp_path / "plan/scenario.toml").open_sites == plan.open_sites
    with pytest.raises(geoufl.InputError, match='names "Nowhere", but no site'):
        geoufl.plan(POINTS, count=1, must_open="Nowhere")


def test_a_name_does_not_pass_to_another_site_with_another_draw():
    points = pd.DataFrame(
        np.random.default_rng(0).normal((9.52, 47.14), 1e-3, (50, 2)), columns=["lon", "lat"]
    )
    sites = geoufl.plan(points, count=1, max_candidates=9).candidates
    assert sites["name"].tolist() == ("Vaduz #" + sites["site_id"]).tolist()


def test_sites_of_openstreetmap_are_named_after_streets(tmp_path):
    (extract := tmp_path / "town.osm").write_text(EXTRACT)
    plan = geoufl.plan(POINTS[1:3], extract, sites_tags="shop", count=1, formats="csv", out=tmp_path / "plan")
    names = ["Lettgasse, Vaduz", "Querweg, Vaduz", "Coop", "Vaduz", "Au 3, Vaduz"]
    assert plan.candidates["name"].tolist() == names
    assert not verify(tmp_path / "plan", {}).differences


def test_the_roads_lend_their_names():
    lines = [shapely.LineString([(9.5215, 47.14), (9.5215, 47.143)])]
    roads = gpd.GeoDataFrame({"NAME": ["Lettgasse"]}, geometry=lines, crs=4326).to_crs(2056)
    assert geoufl.plan(POINTS[1:2], roads=roads, count=1).sites["name"].tolist() == ["Lettgasse, Vaduz"]


def test_the_gazetteer_is_left_alone_where_no_name_is_wanted(monkeypatch):
    monkeypatch.delattr(nearest, "nearest_towns")
    unnamed = POINTS[["lon", "lat"]]
    assert geoufl.plan(unnamed, unnamed, count=1).candidates["name"].tolist() == list("12345")
    assert geoufl.plan(unnamed.assign(id=list("abcde")), count=1).summary["credits"] == []
