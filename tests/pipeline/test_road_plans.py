"""Plans by road, from the inputs to the files. Places are km east and north of a spot on the equator."""

import json
import math
import shutil
import tomllib
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmnx
import pandas as pd
import pyproj
import pytest
import shapely

import geoufl
from geoufl.cli import run
from geoufl.export.great_circles import as_shapes
from geoufl.export.link_lines import route_lines
from geoufl.roads.tags import rules
from geoufl.tables import Paths
from tests.osm_server import PLACE

LOCKERS = Path(__file__).resolve().parents[2] / "config" / "parcel-lockers.toml"
SPHERE = pyproj.Geod(a=6371008.8, b=6371008.8)
KM_PER_DEGREE = math.radians(6371.0088)
A, B, C = (0, 0), (1, 0), (0.5, math.sqrt(0.75))
STREET = {"highway": "residential"}
ONE_WAY = STREET | {"oneway": "yes"}
RING = [([A, B, C, A], ONE_WAY), ([C, (0.5, 2)], ONE_WAY)]
ISLANDS = [([(0, 0), (8, 0)], STREET), ([(0, 20), (7, 20)], STREET)]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def located(place):
    return 10 + place[0] / KM_PER_DEGREE, place[1] / KM_PER_DEGREE


def points(**places):
    return pd.DataFrame([(name, *located(at)) for name, at in places.items()], columns=["id", "lon", "lat"])


def extract(ways, clipped=(), box=None):
    nodes = {at: number for number, at in enumerate(dict.fromkeys(at for way, _ in ways for at in way), 1)}
    text = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(number, *located(at))
        for at, number in nodes.items()
        if at not in clipped
    ]
    if box:
        corners = (*located(box[:2]), *located(box[2:]))
        text.insert(
            0, '<bounds minlon="{:.7f}" minlat="{:.7f}" maxlon="{:.7f}" maxlat="{:.7f}"/>'.format(*corners)
        )
    for number, (way, tags) in enumerate(ways, 1):
        text += [f'<way id="{number}">', *(f'<nd ref="{nodes[at]}"/>' for at in way)]
        text += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()), "</way>"]
    Path("roads.osm").write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *text, "</osm>"]))
    return "roads.osm"


def plan(demand, sites, roads, **settings):
    return geoufl.plan(demand, sites, roads=roads, **{"opening_cost": 0, "cache_dir": "cache"} | settings)


def command(name, demand, sites, roads, *flags):
    demand.to_csv("demand.csv", index=False)
    sites.to_csv("sites.csv", index=False)
    inputs = ["--demand", "demand.csv", "--sites", "sites.csv", "--roads", roads, "--cache-dir", "cache"]
    return run([name, *inputs, *flags])


def near(km):
    return pytest.approx(km, abs=1e-3)


def test_demand_on_a_network_with_no_site_is_named(capsys):
    demand = points(home=(3, 0), islander=(2, 20)).assign(name=["Home", "Far Croft"])
    assert command("plan", demand, points(main=(1, 0)), extract(ISLANDS), "--count", "1") == 3
    said = " ".join(capsys.readouterr().err.split())
    assert "demand.csv: no route leads by car from any site to 1 of its 2 points" in said
    assert 'id "islander" ("Far Croft"). Add a site' in said
    assert not Path("geoufl-plan").exists()


@pytest.mark.parametrize("solver", ["auto", "greedy", "jms", "rank", "dual"])
def test_with_a_site_on_each_network_both_are_served(solver):
    demand, sites = points(home=(3, 0), islander=(2, 20)), points(main=(1, 0), island=(6, 20))
    made = plan(demand, sites, extract(ISLANDS), opening_cost=100, rate=1, solver=solver)
    assert made.demand["site_id"].tolist() == ["main", "island"]
    assert (made.total_cost, made.lower_bound) == (near(206), pytest.approx(206, rel=1e-3))


def test_one_site_cannot_serve_two_networks():
    demand, sites = points(home=(3, 0), islander=(2, 20)), points(main=(1, 0), island=(6, 20))
    with pytest.raises(geoufl.InfeasibleError):
        plan(demand, sites, extract(ISLANDS), count=1)


def test_the_table_leaves_out_pairs_with_no_route(capsys):
    demand = points(home=(3, 0), islander=(2, 20))
    assert command("costs", demand, points(main=(1, 0)), extract(ISLANDS), "--out", "t.csv", "--json") == 0
    assert pd.read_csv("t.csv").to_numpy().tolist() == [["home", "main", near(2)]]
    absent, named = json.loads(capsys.readouterr().out)["warnings"]
    assert "1 short" in absent
    assert '"islander"' in named


def test_a_point_far_from_the_roads_is_listed_with_its_distance():
    demand, sites = points(boat=(4, 5), home=(3, 0.3)), points(main=(1, 0), buoy=(1, -0.6))
    made = plan(demand, sites, extract(ISLANDS), max_snap_m=500, out="out")
    assert made.demand[["demand_id", "distance"]].to_numpy().tolist() == [["home", near(2.3)]]
    assert made.summary["skipped_rows"] == 2
    assert 'id "boat", at 5,000 m' in made.summary["warnings"][0]
    assert pd.read_csv("out/skipped.csv")[["row", "reason"]].to_numpy().tolist() == [
        [1, "id boat is 5000 m from a usable road"],
        [2, "id buoy is 600 m from a usable road"],
    ]
    with pytest.raises(geoufl.InputError, match='row 1: id "boat" is 5,000 m'):
        plan(demand, sites, "roads.osm", max_snap_m=500, strict=True)


def test_roads_that_miss_most_points_are_refused():
    demand = points(home=(3, 0), one=(3, 9), two=(4, 9))
    with pytest.raises(geoufl.InputError, match=r"roads\.osm does not cover the demand frame: 2 of its 3"):
        plan(demand, points(main=(1, 0)), extract(ISLANDS))


@pytest.mark.parametrize(
    ("direction", "km", "passed"),
    [("from-site", 1, [A, B]), ("to-site", 2, [B, C, A]), ("round-trip", 3, [A, B, C, A])],
)
def test_a_one_way_ring_is_driven_one_way(direction, km, passed):
    made = plan(points(b=B), points(a=A), extract(RING), direction=direction, lines="route")
    assert made.total_cost == near(km)
    line = shapely.simplify(made.assignments.geometry[0], 1e-6)
    assert shapely.get_coordinates(line) == pytest.approx(np.array(list(map(located, passed))), abs=1e-6)


def test_a_site_beside_a_one_way_dead_end_uses_the_street():
    ways = [([(0, 0), (1, 0), (3, 0)], STREET), ([(1, 0), (1, 0.025), (1.5, 0.025)], ONE_WAY)]
    assert plan(points(home=(3, 0)), points(depot=(1.4, 0.02)), extract(ways)).total_cost == near(1.62)


def test_two_networks_of_like_size_are_not_joined_across_a_gap():
    roads = extract([([(0, 0), (6, 0), (7, 0), (8, 0), (14, 0)], STREET)], clipped=[(7, 0)])
    demand = points(two=(6, 0), four=(8, 0))
    assert plan(demand, points(one=(0, 0), five=(14, 0)), roads).total_cost == near(12)
    with pytest.raises(geoufl.InfeasibleError, match='"four"'):
        plan(demand, points(one=(0, 0)), roads)


# A town and a village, each with a road that runs north to the edge, and an island to the south.
TOWN = [([(-20, 0), (0, 0), (0, 3)], STREET)]
VILLAGE = [([(2, 3), (2, 0), (6, 0)], STREET)]
ISLAND = [([(0, -2), (6, -2)], STREET)]
BEYOND = [([(0, 3), (1, 4), (2, 3)], STREET)]
BOX = (-25, -5, 10, 3.05)
CUTS = {
    "nodes are missing": lambda: extract(TOWN + VILLAGE + ISLAND + BEYOND, clipped=[(1, 4)]),
    "the header has a box": lambda: extract(TOWN + VILLAGE + ISLAND, box=BOX),
    "many roads end in line": lambda: extract(
        [([(-20, 0), *((x, 0) for x in range(-8, 1))], STREET), *VILLAGE, *ISLAND]
        + [([(x, 0), (x, 3)], STREET) for x in range(-8, 1)]
    ),
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_village_cut_off_by_the_edge_is_joined_and_an_island_is_not(cut):
    roads, depot = CUTS[cut](), points(depot=(-0.5, 0))
    made = plan(
        points(home=(-3, 0), villager=(3, 0)), depot, roads, lines="route", formats="geojson", out="out"
    )
    assert made.demand["distance"].tolist() == [near(2.5), near(9.5)]
    [warning] = made.summary["warnings"]
    assert all(words in warning for words in ("extract's edge", '"villager"', "2,000 m"))
    assert SPHERE.geometry_length(made.assignments.geometry[1]) / 1000 == near(9.5)
    assert run(["verify", "out"]) == 0
    assert plan(points(home=(-3, 0)), depot, roads).summary["warnings"] == []
    with pytest.raises(geoufl.InfeasibleError, match='"islander"'):
        plan(points(islander=(3, -2)), depot, roads)


def test_a_one_way_road_that_is_cut_joins_its_village_both_ways():
    village = [([(2, 3), (2, 0)], ONE_WAY), ([(2, 0), (8, 0)], STREET)]
    roads = extract(TOWN + village, box=BOX)
    made = plan(
        points(villager=(3, 0)), points(depot=(0, 3)), roads, direction="round-trip", metric="road-time"
    )
    assert made.total_cost == near(2 * 60 * (math.hypot(2, 3) / 15 + 1 / 25))


@pytest.mark.parametrize(
    "roads",
    [
        lambda: extract([*TOWN, *VILLAGE, ([(1, -5), (1, 5)], {"natural": "coastline"})], box=BOX),
        lambda: extract([*TOWN, ([(2, 0), (8, 0)], STREET), ([(2, 0), (2, 4)], {"route": "ferry"})], box=BOX),
    ],
)
def test_neither_a_coast_nor_a_ferry_that_leaves_is_a_gap(roads):
    with pytest.raises(geoufl.InfeasibleError):
        plan(points(islander=(3, 0)), points(depot=(0, 0)), roads())


def test_a_point_moved_off_its_own_small_network_is_told_of():
    roads = extract([*TOWN, ([(-5, -0.9), (-4, -0.9)], STREET), ([(-9, 0.05), (-8, 0.05)], STREET)])
    demand = points(islet=(-4.5, -0.9), car_park=(-8.5, 0.05), farm=(-15, 0.6))
    [warning] = plan(demand, points(depot=(0, 0)), roads).summary["warnings"]
    assert "moved 1 of 3 points" in warning
    assert 'id "islet", moved 900 m' in warning


@pytest.mark.parametrize("is_earlier", [True, False])
def test_only_a_plan_by_earlier_rules_is_verified_on_its_own_network(monkeypatch, capsys, is_earlier):
    roads = extract([([(0, 0), (3, 0)], STREET | {"smoothness": "horrible"})])
    with monkeypatch.context() as earlier:
        earlier.delitem(rules.SURFACE_KMH, "smoothness")
        if is_earlier:
            earlier.setattr("geoufl.pipeline.measure.RULES_EDITION", 1)
        plan(points(home=(3, 0)), points(depot=(0, 0)), roads, metric="road-time", formats="csv", out="out")
        shutil.rmtree("cache")
    assert geoufl.Plan.load("out").total_cost == near(7.2)
    assert (run(["verify", "out"]) == 0) == is_earlier
    assert ("network saved with the plan" in capsys.readouterr().out) == is_earlier
    extract(TOWN)
    assert run(["verify", "out"]) == 1


def test_a_river_changes_the_best_site():
    roads = extract([([(0, 0), (5, 0), (5, 0.4), (0, 0.4)], STREET)])
    demand, sites = points(home=(0, 0)), points(across=(0, 0.4), along=(2, 0))
    assert geoufl.plan(demand, sites, count=1).open_sites == ["across"]
    assert plan(demand, sites, roads, count=1).open_sites == ["along"]
    assert plan(demand, sites, roads, count=1, unit="mi").total_cost == near(2 / 1.609344)


@pytest.mark.parametrize("direction", ["from-site", "to-site", "round-trip"])
def test_each_exported_route_is_as_long_as_its_distance(direction):
    settings = {"metric": "road-distance", "mode": "car", "direction": direction, "formats": "geojson"}
    made = geoufl.plan(scenario=LOCKERS, cache_dir="cache", out="out", rate=60, **settings)
    links = gpd.read_file("out/assignments.geojson")
    assert [SPHERE.geometry_length(line) / 1000 for line in links.geometry] == near(
        links["distance"].tolist()
    )
    assert shapely.distance(links.geometry.array, made.demand.geometry.array).max() < 1e-6
    for name in ("sites", "assignments"):
        assert "ODbL" in json.loads(Path(f"out/{name}.geojson").read_bytes())["attribution"]


@pytest.mark.slow
def test_an_extract_alone_is_enough(capsys):
    source = str(LOCKERS.parents[1] / "data" / "parcel-lockers" / "karhula.osm.pbf")
    inputs = [
        "--demand",
        source,
        "--demand-tags",
        "building",
        "--sites",
        source,
        "--sites-tags",
        "highway=bus_stop",
    ]
    assert run(["plan", *inputs, "--metric", "road-time", "--count", "3", "--cache-dir", "cache"]) == 0
    assert "Mean time (min)" in capsys.readouterr().out
    summary = json.loads(Path("geoufl-plan/summary.json").read_bytes())
    assert summary["distance_unit"] == "min"
    credit, of_towns = summary["credits"]
    assert "OpenStreetMap" in credit
    assert "GeoNames" in of_towns
    assert credit in Path("geoufl-plan/map.html").read_text(encoding="utf-8")


def test_liechtenstein_is_proven(shared_data):
    source = shared_data / "osm" / "liechtenstein-latest.osm.pbf"
    tags = {"demand_tags": "building", "sites_tags": "landuse=industrial"}
    made = geoufl.plan(source, source, metric="road-time", count=4, cache_dir="cache", **tags)
    assert made.gap <= 0.001


def test_a_road_metric_with_no_roads_says_how_to_give_them():
    with pytest.raises(geoufl.InputError, match="--roads download"):
        plan(points(b=B), points(a=A), None, metric="road-time")


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"metric": "haversine", "mode": "bike", "lines": "route"}, ["roads", "mode", "lines"]),
        ({"metric": "road-time", "detour": 1.3, "unit": "mi"}, ["detour", "unit"]),
        ({"overpass_url": "http://127.0.0.1:9"}, ["overpass_url"]),
        ({"unit": "mi", "mode": "bike"}, []),
    ],
)
def test_settings_with_no_effect_warn(settings, idle):
    warnings = plan(points(b=B), points(a=A), extract(RING), **settings).summary["warnings"]
    assert [warning.split(" has no effect")[0] for warning in warnings] == idle


def ring_as_lines():
    lines = [shapely.LineString(map(located, ends)) for ends in pairwise([A, B, C, A])]
    return gpd.GeoDataFrame({"oneway": ["yes"] * 3}, geometry=lines, crs=4326).to_crs(3857)


def ring_as_graph():
    return osmnx.graph_from_xml(extract(RING), simplify=False)


@pytest.mark.parametrize(("make", "name"), [(ring_as_lines, "gpkg"), (ring_as_graph, "graphml")])
def test_roads_from_python_are_saved_as_they_were(make, name):
    roads = make()
    made = plan(points(a=A), points(b=B), roads)
    if name == "graphml":
        roads.clear()
    else:
        roads["oneway"] = "no"
    shutil.move(made.save("out"), "moved")
    assert tomllib.loads(Path("moved/scenario.toml").read_text())["roads"] == f"input-roads.{name}"
    again = geoufl.plan(scenario="moved/scenario.toml", cache_dir="other-cache")
    assert again.total_cost == made.total_cost == near(2)


@pytest.mark.slow
@pytest.mark.parametrize("roads", [None, "download"])
def test_a_downloaded_plan_repeats_with_no_server(osm_server, roads):
    tags = {"demand_tags": "building", "sites_tags": "highway=bus_stop"}
    made = plan(PLACE, PLACE, roads, metric="road-time", count=2, out="out", **tags, **osm_server.settings)
    asked = len(osm_server.queries), len(osm_server.searches)
    again = geoufl.plan(scenario="out/scenario.toml", cache_dir="other-cache")
    assert (len(osm_server.queries), len(osm_server.searches)) == asked
    assert (again.total_cost, again.open_sites) == (made.total_cost, made.open_sites)
    assert again.summary["credits"] == made.summary["credits"] != []


@pytest.mark.parametrize(
    ("roads", "message"),
    [(points(a=A), "no geometry"), (ring_as_lines()[:0], "no lines"), ([1], "not a file's path, an osmnx")],
)
def test_other_things_are_refused_as_roads(roads, message):
    with pytest.raises(geoufl.InputError, match=message):
        plan(points(a=A), points(b=B), roads)


def test_a_frame_of_roads_that_is_not_used_does_not_stop_saving():
    folder = plan(points(a=A), points(b=B), ring_as_lines(), metric="haversine").save("out")
    assert geoufl.plan(scenario=folder / "scenario.toml").total_cost == near(1)


def test_routes_are_cut_at_the_antimeridian():
    there_and_back = [(179.9, 0), (179.9, 0), (-179.9, 2), (179.9, 4)]
    routes = Paths(
        np.array([0, 2, 6, 8]), np.array([(-179, 1), (-179, 1), *there_and_back, (-170, 0), (-171, 0)])
    )
    assert shapely.to_wkt(as_shapes(route_lines(routes))).tolist() == [
        "LINESTRING (-179 1, -179 1)",
        "MULTILINESTRING ((179.9 0, 180 1), (-180 1, -179.9 2, -180 3), (180 3, 179.9 4))",
        "LINESTRING (-170 0, -171 0)",
    ]
