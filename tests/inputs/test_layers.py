import json

import numpy as np
import pytest
from shapely import Point

from tests.inputs.shortcuts import demand, layer, refusal

TOWNS = layer(
    [Point(1, 2), None, Point(3, 4)], id=["00501", "x", "7"], name=["上海", "x", "NA"], weight=[1, 2, 3]
)


def collection(*features, **members):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": {}}
    return json.dumps(
        {"type": "FeatureCollection", **members, "features": [point | each for each in features]}
    )


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("stem", ["towns", "new! #1; ö"])
def test_each_format_in_another_crs(tmp_path, suffix, stem):
    TOWNS.to_crs("EPSG:3857").to_file(tmp_path / f"saved{suffix}")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem(stem))
    before = sorted(tmp_path.iterdir())
    points = demand(tmp_path / f"{stem}{suffix}")
    assert points.ids.tolist() == ["00501", "7"]
    assert points.names.tolist() == ["上海", "NA"]
    assert points.numbers["weight"].tolist() == [1, 3]
    np.testing.assert_allclose(points.locations, [[1, 2], [3, 4]], atol=1e-9)
    assert points.skipped.to_numpy().tolist() == [[stem + suffix, 2, "the shape is missing or empty"]]
    assert sorted(tmp_path.iterdir()) == before


def test_a_gbk_shapefile_with_no_cpg_warns_and_reads_with_the_setting(tmp_path):
    TOWNS.dropna().to_file(path := tmp_path / "towns.shp", encoding="gbk")
    path.with_suffix(".cpg").unlink()
    assert "--demand-encoding" in demand(path).warnings[0]
    points = demand(path, demand_encoding="gbk")
    assert (points.names[0], points.warnings) == ("上海", ())


def test_a_utf8_shapefile_with_no_cpg_reads_right(tmp_path):
    TOWNS.dropna().to_file(path := tmp_path / "towns.shp")
    path.with_suffix(".cpg").unlink()
    points = demand(path)
    assert (points.names[0], points.warnings) == ("上海", ())


def test_a_shapefile_with_parts_missing(tmp_path):
    TOWNS.dropna().to_crs("EPSG:3857").to_file(path := tmp_path / "towns.shp")
    path.with_suffix(".prj").unlink()
    assert "--demand-crs" in refusal(demand, path)
    np.testing.assert_allclose(demand(path, demand_crs="EPSG:3857").locations, [[1, 2], [3, 4]])
    path.with_suffix(".dbf").unlink()
    assert "towns.dbf is missing" in demand(path, demand_crs="EPSG:3857").warnings[0]
    path.with_suffix(".shx").unlink()
    np.testing.assert_allclose(demand(path, demand_crs="EPSG:3857").locations, [[1, 2], [3, 4]])
    assert not path.with_suffix(".shx").exists()


@pytest.mark.parametrize("cut", [".shp", ".shx", ".dbf", ".prj", ".gpkg", ".geojson"])
def test_a_file_cut_short_is_refused(tmp_path, cut):
    path = tmp_path / f"towns{cut if cut in ('.gpkg', '.geojson') else '.shp'}"
    layer([Point(x, 1) for x in range(100)], weight=range(100)).to_crs("EPSG:3857").to_file(path)
    content = path.with_suffix(cut).read_bytes()
    path.with_suffix(cut).write_bytes(content[: len(content) * 3 // 4])
    assert path.name in refusal(demand, path)


def test_one_of_several_layers_has_to_be_named(tmp_path):
    path = tmp_path / "all.gpkg"
    TOWNS.to_file(path, layer="towns")
    TOWNS[:1].to_file(path, layer="depots")
    assert 'Choose with --demand-layer from: "towns", "depots"' in refusal(demand, path)
    assert 'Did you mean "depots"?' in refusal(demand, path, demand_layer="depot")
    assert len(demand(path, demand_layer="depots")) == 1


def test_a_geopackage_key_called_id_is_the_id(tmp_path):
    layer([Point(1, 2)] * 2, id=[10, 20]).to_file(tmp_path / "towns.gpkg", FID="id")
    assert demand(tmp_path / "towns.gpkg").ids.tolist() == ["10", "20"]


@pytest.mark.parametrize("ids", [[10, 20], ["a", "007"], ["2024/01/02", "2024/01/03"]])
@pytest.mark.parametrize("place", [lambda id: {"id": id}, lambda id: {"properties": {"id": id}}])
def test_geojson_ids_stay_as_typed_and_may_not_repeat(write, ids, place):
    assert demand(write(collection(*map(place, ids)), "a.geojson")).ids.tolist() == list(map(str, ids))
    twice = write(collection(*map(place, ids * 2)), "b.geojson")
    assert "repeats row 1" in refusal(demand, twice, demand_id="id")


def test_an_empty_layer(write):
    assert "there are no rows" in refusal(demand, write(collection(), "towns.geojson"))


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_file_that_points_at_another_is_refused(write, suffix):
    other = write(collection({}), "other.geojson")
    link = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    path = write(f"<OGRVRTDataSource>{link}</OGRVRTDataSource>", f"towns{suffix}")
    assert "though it is named like one" in refusal(demand, path)


def test_a_linked_crs_is_refused(write):
    linked = collection({}, crs={"type": "link", "properties": {"href": "towns.crs"}})
    assert "links are not followed" in refusal(demand, write(linked, "towns.geojson"))


def test_public_shapefiles(shared_data):
    cities = demand(shared_data / "messy/esri_cities/cities.shp", weight="POPULATION")
    assert (len(cities), len(cities.skipped), cities.numbers["weight"].sum()) == (576, 30, 855674401)
    provinces = demand(shared_data / "messy/china_gbk/bou2_4p.shp", demand_encoding="gbk")
    assert (len(provinces), provinces.names[0]) == (925, "黑龙江省")
    survey = demand(shared_data / "messy/pointz/pointZ.shp")
    np.testing.assert_allclose(survey.locations.min(axis=0), [-119.95634, 49.00022], atol=1e-4)
