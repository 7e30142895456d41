"""output_crs, against pyproj."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

import geoufl
from geoufl.export.projection import Projection
from geoufl.verify.check_folder import verify

TOWNS = pd.DataFrame({"name": ["Hull", "Bath", "Ayr"], "lon": [-0.3, -2.4, -4.6], "lat": [53.7, 51.4, 55.5]})
OWN = "+proj=laea +lat_0=53 +lon_0=-2 +datum=WGS84 +units=m"


def points(crs):
    shapes = gpd.points_from_xy(TOWNS["lon"], TOWNS["lat"], crs=4326)
    return gpd.GeoDataFrame(TOWNS[["name"]], geometry=shapes).to_crs(crs)


def planned(demand, output_crs, **settings):
    return geoufl.plan(demand, TOWNS, count=1, output_crs=output_crs, **{"formats": "gpkg", **settings})


def projected(crs, *shapes):
    return shapely.from_wkb(Projection(crs).of_shapes(pa.array(shapely.to_wkb(shapes))).to_pylist())


@pytest.mark.parametrize(("crs", "asked"), [("EPSG:27700", "27700"), (OWN, "input")])
def test_every_layer_is_in_the_system_and_stays_so_when_saved_again(tmp_path, crs, asked):
    plan = planned(points(crs), asked, formats="gpkg,geojson", out=tmp_path / "first")
    assert not [warning for warning in plan.summary["warnings"] if "GeoPackage" in warning]
    folder = geoufl.Plan.load(tmp_path / "first").save(tmp_path / "again")
    assert verify(folder, {}).differences == []
    assert '"input"' not in (folder / "scenario.toml").read_text()
    path = folder / "plan.gpkg"
    for layer in (name for name, kind in pyogrio.list_layers(path) if kind):
        rows = gpd.read_file(path, layer=layer)
        assert rows.crs.equals(CRS(crs))
        assert pyogrio.read_info(path, layer=layer)["total_bounds"] == pytest.approx(rows.total_bounds)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(TOWNS["lon"], TOWNS["lat"])
    assert gpd.read_file(path, layer="sites").get_coordinates().to_numpy() == pytest.approx(
        np.c_[x, y], abs=0.02
    )
    near_bath = (x[1] - 1, y[1] - 1, x[1] + 1, y[1] + 1)
    assert gpd.read_file(path, layer="demand", bbox=near_bath)["name"].tolist() == ["Bath"]
    assert gpd.read_file(folder / "sites.geojson").geometry.x.isin(TOWNS["lon"]).all()


def test_a_long_line_follows_the_great_circle(tmp_path):
    ends = pd.DataFrame({"lon": [-122.0, -70.0], "lat": [47.0, 44.0]})
    geoufl.plan(ends[:1], ends[1:], count=1, output_crs="EPSG:5070", formats="gpkg", out=tmp_path)
    line = gpd.read_file(tmp_path / "plan.gpkg", layer="assignments").geometry[0]
    assert line.geom_type == "MultiLineString"
    way = np.array(Geod(a=6371e3, f=0).npts(-122, 47, -70, 44, 50))
    way = shapely.points(*Transformer.from_crs(4326, 5070, always_xy=True).transform(*way.T))
    assert shapely.distance(line, way).max() < 2500


def test_an_edge_keeps_its_course_and_is_cut_where_the_map_is():
    (parallel,) = projected("EPSG:5070", shapely.multilinestrings([[(-120, 49), (-80, 49)]]))
    on_it = Transformer.from_crs(4326, 5070, always_xy=True).transform(-101.1, 49)
    assert parallel.distance(shapely.Point(on_it)) < 20
    # This Mercator is centred on the Pacific, and cut at 30 degrees west.
    line, area = projected(
        "EPSG:3832", shapely.multilinestrings([[(-40, 0), (-20, 0)]]), shapely.box(-31, 0, -29, 1)
    )
    metres = 6378137 * np.pi / 180
    assert (line.length, area.area) == pytest.approx((20 * metres, 2 * metres**2), rel=0.03)


def test_a_world_map_holds_the_whole_world():
    (world,) = projected("ESRI:54030", shapely.box(-180, -90, 180, 90))
    east = Transformer.from_crs(4326, "ESRI:54030", always_xy=True).transform(180, 0)[0]
    assert world.bounds[::2] == pytest.approx((-east, east))


def test_places_far_from_the_system_get_a_warning_and_no_false_geometry(tmp_path):
    far = pd.DataFrame({"name": ["Rome", "Galle"], "lon": [12.5, 87.0], "lat": [41.9, 1.0]})
    plan = planned(pd.concat([TOWNS, far], ignore_index=True), "EPSG:27700", out=tmp_path)
    told = " ".join(plan.summary["warnings"])
    assert "leaves out 2 of 5 places" in told
    assert "no place for 1 of them" in told
    for layer in ("demand", "assignments"):
        rows = gpd.read_file(tmp_path / "plan.gpkg", layer=layer)
        assert rows.geometry.isna().tolist() == [False] * 4 + [True]
        assert np.isfinite(rows.get_coordinates().to_numpy()).all()


def test_input_says_what_it_took_where_that_is_open():
    def told(*given, **settings):
        return " ".join(planned(*given, **settings).summary["warnings"])

    assert "no coordinate system of its own" in told(TOWNS, "input")
    assert "the first one's, EPSG:27700" in told([points(27700), points(3035)], "input")
    assert "no GeoPackage" in told(TOWNS, "EPSG:27700", formats="csv")


@pytest.mark.parametrize("code", ["EPSG:999999", "foo", "EPSG:4978", "EPSG:5701", "IAU_2015:49900"])
def test_a_bad_system_is_refused_before_anything_is_read(code):
    with pytest.raises(geoufl.InputError, match=r"output_crs is .* such as EPSG:27700"):
        planned("absent.csv", code)
