import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from rasterio import Affine

import geoufl
from geoufl.inputs import size_limits
from geoufl.inputs.raster.windows import Windows
from geoufl.verify.check_folder import verify
from tests.inputs import shortcuts
from tests.inputs.shortcuts import demand

DEGREES = Affine(0.1, 0, 9, 0, -0.1, 48)
MOLLWEIDE = "ESRI:54009"
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def refusal(source, **settings):
    return shortcuts.refusal(demand, source, **settings)


def said(points):
    return " ".join(points.warnings)


def area(*shapes, crs=4326):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=crs)


@pytest.fixture
def raster(tmp_path):
    def raster(values, name="people.tif", transform=DEGREES, crs="EPSG:4326", **profile):
        bands = np.array(values, profile.pop("dtype", "float32"), ndmin=3)
        profile |= dict(zip(("count", "height", "width"), bands.shape, strict=True))
        with rasterio.open(
            tmp_path / name, "w", "GTiff", dtype=bands.dtype, transform=transform, crs=crs, **profile
        ) as file:
            file.write(bands)
        return tmp_path / name

    return raster


@pytest.fixture
def small_windows(monkeypatch):
    """The spans that were read, of 16 x 16 cells in a file with such tiles."""
    monkeypatch.setattr("geoufl.inputs.raster.windows._SIDE", 16)
    read, span = [], Windows.span
    monkeypatch.setattr(Windows, "span", lambda self, number: read.append(number) or span(self, number))
    return read


TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def test_the_published_totals(shared_data):
    counts, densities = (
        shared_data / f"population/gpw_v411_2020_{kind}_2020.tif" for kind in ("count", "density")
    )
    assert round(demand(counts).numbers["weight"].sum()) == 145_603
    assert demand(counts).warnings == ()
    points = demand(densities, demand_density=True)
    assert points.numbers["weight"].sum() == pytest.approx(203_587, rel=6e-4)  # That is on a sphere.
    assert "coasts" in said(points)


def test_each_positive_cell_is_a_point(raster):
    points = demand(raster([[0, 2.5, 99], [np.nan, -9999, 4], [np.inf, 0, 0]], nodata=99))
    assert (points.ids.tolist(), points.rows.tolist()) == (["r1c2", "r2c3"], [2, 6])
    assert points.numbers["weight"].tolist() == [2.5, 4]
    np.testing.assert_allclose(points.locations, [[9.15, 47.95], [9.25, 47.85]])
    assert "1 cell with a negative value" in said(points)
    assert "1 cell with a huge value" in said(points)
    assert "--nodata 255" in said(demand(raster([[255, 1]], dtype="uint8")))
    assert "no cell has a value" in refusal(raster([[0, 0]]))


@pytest.mark.parametrize("is_internal", [True, False])
def test_a_mask_no_data_scale_and_offset(raster, is_internal):
    path = raster([[0, 4, 7, 9]], dtype="int16", nodata=7)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal), rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [1]
        file.write_mask(np.array([[True, True, True, False]]))
    assert demand(path).numbers["weight"].tolist() == [1, 3]


def test_a_band_is_never_chosen_in_silence(raster):
    path = raster([[[1]], [[2]]])
    with rasterio.open(path, "r+") as file:
        file.descriptions = "young", "old"
    assert '--demand-layer a band\'s number, from 1 to 2, or its name: "young", "old"' in refusal(path)
    assert [demand(path, demand_layer=band).numbers["weight"][0] for band in (1, "2", "Old")] == [1, 2, 2]
    assert 'no band "3"' in refusal(path, demand_layer=3)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", Affine(10, 0, 170, 0, -10, 90)),
        ("EPSG:4326", Affine(0.8, 0.6, 20, 0.6, -0.8, -40)),
        ("EPSG:3857", Affine(3e5, 0, 1e6, 0, -3e5, 9e6)),
        ("EPSG:2263", Affine(800, 600, 1e6, 600, -800, 2e5)),
        (MOLLWEIDE, Affine(1000, 0, 9e6, 0, 1000, 5e6)),
    ],
)
def test_cells_lie_and_measure_as_pyproj_says(raster, crs, transform):
    points = demand(raster(np.full((2, 2), 3), transform=transform, crs=crs), demand_density=True)
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    for cell, (row, column) in enumerate(np.ndindex(2, 2)):
        ring = shapely.get_coordinates(shapely.box(column, row, column + 1, row + 1).segmentize(0.002))
        square_metres = Geod(ellps="WGS84").polygon_area_perimeter(
            *to_degrees(*rasterio.transform.xy(transform, *ring.T[::-1], offset="ul"))
        )[0]
        assert points.numbers["weight"][cell] == pytest.approx(3e-6 * abs(square_metres), rel=1e-6)
        lon, lat = to_degrees(*rasterio.transform.xy(transform, row, column))
        np.testing.assert_allclose(points.locations[cell], [(lon + 180) % 360 - 180, lat])


@pytest.mark.parametrize("crs", [MOLLWEIDE, "ESRI:54008"])
def test_cells_off_the_globe(raster, crs):
    points = demand(raster([[1, 1, 5]], transform=Affine(8e6, 0, -4e6, 0, -1000, 6e6), crs=crs))
    assert points.ids.tolist() == ["r1c1", "r1c2"]
    assert "1 cell whose middle is off the globe, with a weight of 5" in said(points)


def test_a_raster_with_no_crs(raster, write):
    path = raster([[1]], transform=Affine(100, 0, 530121, 0, -100, 179788), crs=None)
    assert "--demand-crs" in refusal(path)
    assert demand(path, demand_crs=27700).locations.round(1).tolist() == [[-0.1, 51.5]]
    assert "taken to be in degrees" in said(demand(raster([[1]], crs=None)))
    path = raster([[1, 2]], transform=None, crs=None)
    assert "where its cells are" in refusal(path)
    world = write("1\n0\n0\n-1\n9\n47\n", "people.tfw")
    notes = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>2</NoDataValue></PAMRasterBand></PAMDataset>'
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        for part in (path, world, write(notes, "people.tif.aux.xml")):
            archive.write(part, part.name)
    assert demand(path).locations.tolist() == demand(archive.filename).locations.tolist() == [[9, 47]]


@pytest.mark.parametrize(
    ("name", "unit", "is_density", "word"),
    [
        ("gbr_pd_2020_1km.tif", "", False, "add --demand-density"),
        ("people.tif", "persons/km²", False, "add --demand-density"),
        ("gbr_ppp_2020.tif", "", True, "leave out --demand-density"),
        ("people.tif", "people per hectare", True, "hundredth"),
        ("county_updated_1km2.tif", "", False, None),
        ("country_density.tif", "", True, None),
    ],
)
def test_names_and_tags_suggest_counts_or_densities(raster, name, unit, is_density, word):
    with rasterio.open(path := raster([[1]], name), "r+") as file:
        file.units = [unit]
    doubts = [each for each in demand(path, demand_density=is_density).warnings if "suggests" in each]
    assert [word in doubt for doubt in doubts] == [True] * bool(word)


@pytest.mark.parametrize(
    ("crs", "transform", "outline"),
    [
        (MOLLWEIDE, Affine(225e3, 0, -18e6, 0, -225e3, 9e6), area(shapely.box(160, -50, 200, 10))),
        (MOLLWEIDE, Affine(225e3, 0, -18e6, 0, -225e3, 9e6), area(shapely.Point(0, 0).buffer(3e6), crs=3413)),
        ("EPSG:4326", Affine(2.25, 0, 0, 0, -2.25, 90), area(shapely.box(-120, -70, 30, 60))),
        ("EPSG:4326", Affine(2.25, 0, -180, 0, -2.25, 90), area(shapely.box(0, 4e6, 9e5, 6e6), crs=32632)),
    ],
)
def test_only_the_windows_of_the_area_are_read(raster, small_windows, crs, transform, outline):
    path = raster(np.ones((80, 160)), transform=transform, crs=crs, **TILES)
    points = demand(path, demand_area=outline)
    assert len(small_windows) <= 40  # Of 50.
    assert "the rest of the raster was not read" in said(points)
    whole = demand(path)
    shapes = gpd.GeoSeries.from_xy(*whole.locations.T, crs=4326).to_crs(outline.crs)
    is_inside = shapes.within(outline.geometry[0])
    if outline.crs.is_geographic:
        is_inside |= shapes.translate(360).within(outline.geometry[0])
    assert points.ids.tolist() == whole.ids[is_inside].tolist()


def test_too_many_cells_are_refused_early_and_an_area_cures_it(raster, small_windows, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_ROWS", 50_000)
    path = raster(np.ones((320, 320)), **TILES)
    assert "about 100,000 cells with a value, and the limit is 50,000. Give --demand-area" in refusal(path)
    assert len(small_windows) == 30
    assert len(demand(path, demand_area=area(shapely.box(10, 40, 11, 41)))) == 100


def test_tiles_outside_the_area_are_passed_over(raster):
    tiles = [raster([[1, 2]]), raster([[4]], "far.tif", Affine(1, 0, 100, 0, -1, 5))]
    outline = area(shapely.box(9, 47, 9.1, 48))
    points = demand(tiles, demand_area=outline)
    assert points.ids.tolist() == ["r1c1"]
    assert "left out 1 of 2 points as outside the demand-area frame, with a weight of 2" in said(points)
    assert "longitudes 100 to 101, latitudes 4 to 5, and the area at longitudes 9 to" in refusal(
        tiles[1], demand_area=outline
    )


def test_what_is_refused(raster, write, monkeypatch):
    path = raster(np.ones((40, 40)))
    with pytest.raises(geoufl.InputError, match="can only be the demand"):
        geoufl.plan(path, path, count=1)
    assert "can only be the demand" in refusal(path, demand_area=path)
    assert "cut.tif" in refusal(write(path.read_bytes()[:3000], "cut.tif"))
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert 'pip install "geoufl[raster]"' in refusal(path)


def test_no_link_is_followed(raster, write):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        link = f"/vsicurl/http://127.0.0.1:{server.server_port}/a.tif"
        vrt = (
            '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Byte" band="1">'
            f"<SimpleSource><SourceFilename>{link}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
        )
        assert "only GeoTIFF" in refusal(write(vrt, "a.vrt"))
        assert "not a TIFF" in refusal(write(vrt, "a.tif"))
        assert "only local files" in refusal(link)
        path = raster([[1]])
        write(vrt, "people.tif.ovr")
        assert len(demand(path)) == 1
        item = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{link}</MDI></Metadata>'
        write(f"<PAMDataset>{item}</PAMDataset>", "people.tif.aux.xml")
        assert "not followed" in refusal(path)
        write(vrt, "people.tif.msk")
        assert "not a TIFF" in refusal(path)
        server.shutdown()
    assert not asked


TOWNS = pd.DataFrame({"lon": [9.0, 9.5, 9.6, 179.5], "lat": [47.0, 47.1, 47.2, -17], "weight": [1, 2, 3, 4]})


def test_any_demand_is_cut_to_an_area(tmp_path):
    outline = area(shapely.box(9.4, 47, 9.7, 47.3), shapely.Point(9, 47)).to_crs(2056)
    for layer in ("district", "other"):
        outline.to_file(path := tmp_path / "areas.gpkg", layer=layer)
    assert "--demand-area-layer" in refusal(TOWNS, demand_area=path)
    points = demand([TOWNS, TOWNS], demand_area=path, demand_area_layer="district")
    assert (points.ids.tolist(), len(points.skipped)) == (["2", "3", "6", "7"], 0)
    assert "left out 4 of 8 points as outside areas.gpkg, with a weight of 10 (50" in said(points)
    assert "1 row with no polygon" in said(points)
    assert "the path in --demand-area." in refusal(TOWNS, demand_area=tmp_path / "absent.shp")
    with pytest.raises(geoufl.InputError, match=r"row 1: this site must open, .* it is outside"):
        geoufl.plan(TOWNS, demand_area=outline, count=1, must_open=1)
    across = pd.DataFrame({"wkt": ["POLYGON ((179 -18, -179 -18, -179 -16, 179 -16, 179 -18))"]})
    assert demand(TOWNS, demand_area=across).ids.tolist() == ["4"]
    for wrong, word in (
        (area(shapely.Point(9, 47)), "no polygons"),
        (TOWNS, "no polygons"),
        (area(shapely.box(0, 0, 1e5, 1e5), crs=None), "not degrees"),
        (area(shapely.box(47, 9, 48, 10)), "longitudes 9 to 179.5, latitudes -17 to 47.2, and the area at"),
    ):
        assert word in refusal(TOWNS, demand_area=wrong)


@pytest.mark.parametrize("kind", ["raster", "frame", "matrix"])
def test_a_plan_cut_to_a_frame_is_saved_and_verifies(raster, write, tmp_path, kind):
    given = {"demand": raster(np.ones((12, 9))) if kind == "raster" else TOWNS, "sites": TOWNS}
    if kind == "matrix":
        given = {
            "demand": write(TOWNS.assign(id=list("abcd")).to_csv(index=False)),
            "matrix": write("id,s,t\na,1,2\nb,3,4\nc,5,1\nd,1,9\n", "matrix.csv"),
        }
    outline = area(shapely.box(9.4, 47, 9.7, 47.3))
    plan = geoufl.plan(**given, demand_area=outline, count=1, formats="csv", out=tmp_path / "a")
    assert plan.summary["total_weight"] == (9 if kind == "raster" else 5)
    geoufl.Plan.load(tmp_path / "a").save(tmp_path / "b")
    assert not verify(tmp_path / "b", {}).differences
