import json
import re
import warnings
from itertools import combinations

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from PIL import Image
from pyproj import Geod

import geoufl
from geoufl.cartography.bands import distance_bands
from geoufl.cli import run
from geoufl.picture.slide import draw_picture
from tests.maps.plans import plan_tables

TITLE = r"From $5 to $\frac{6 a_b"
DEMAND = pd.DataFrame(
    {"lon": [2.3, 4.8, 5.4, 13.4, 11.6, 25], "lat": [48.9, 45.8, 43.3, 52.5, 48.1, 60], "weight": 1000.0}
)
SITES = pd.DataFrame(
    {"id": list("abc"), "name": ["$x^$ yard", "East", "Old"], "lon": [4, 12, -1], "lat": [46, 50, 44]}
)


def texts(axes):
    return [text for text in axes.figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(axes):
    return [text.get_text() for text in texts(axes)]


def assert_tidy(axes):
    """No text touches another, a name is on the map, and all is in the picture."""
    axes.figure.draw_without_rendering()
    boxes = [(text, text.get_window_extent()) for text in texts(axes)]
    for (one, box), (other, other_box) in combinations(boxes, 2):
        assert not box.overlaps(other_box), (one, other)
    for text, box in boxes:
        frame = axes.bbox if getattr(text, "xycoords", None) == "data" else axes.figure.bbox
        assert all(frame.contains(*corner) for corner in box.corners()), text


def colour_at(axes, lon, lat):
    across, up = axes.transData.transform((lon, lat)).astype(int)
    return np.asarray(axes.figure.canvas.buffer_rgba())[-1 - up, across, :3] / 255


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("picture")
    settings = {"count": 2, "baseline": ["b", "c"], "within": 300, "max_distance": 900, "unserved_cost": 2000}
    settings |= {"supply": pd.DataFrame({"name": ["Port"], "lon": [4.4], "lat": [51.9]}), "supply_rate": 0.01}
    plan = geoufl.plan(
        DEMAND, SITES, **settings, rate=1, currency="$", title=TITLE, formats="png", out=folder
    )
    return folder, plan, plan.plot()


def test_the_file_is_the_plot_and_a_slide(saved):
    folder, plan, axes = saved
    assert Image.open(folder / "map.png").size == (1920, 1080)
    assert axes._repr_png_() == (folder / "map.png").read_bytes()
    assert not [warning for warning in plan.summary["warnings"] if "title" in warning]
    assert_tidy(axes)
    assert {
        TITLE,
        "$x^$ yard",
        "Old",
        "Port",
        "Inbound flow",
        "Site kept",
        "New site",
        "Site closed",
        "Not served",
    } < set(words(axes))


def test_the_figures_are_the_summarys(saved):
    folder, _, axes = saved
    summary = json.loads((folder / "summary.json").read_text())
    today = {f"baseline.{key}": value for key, value in summary["baseline"].items()}
    shown = {text.get_gid(): text.get_text() for text in texts(axes) if text.get_gid() not in (None, "scale")}
    assert shown.pop("gap") == "Proven best: no plan costs less."
    assert shown["baseline.saving"].endswith(f"({today['baseline.saving_share']:.1%}) less than today")
    for key in ("total_cost", "covered_share", "mean_distance", "unserved_weight", "open_sites"):
        assert {key, f"baseline.{key}"} < set(shown)
    for key, text in shown.items():
        value, number = (summary | today)[key], float(re.search(r"[\d,.]+", text)[0].replace(",", ""))
        value = len(value) if isinstance(value, list) else value * (100 if text.endswith("%") else 1)
        assert number == pytest.approx(value, abs=0.05 if text.endswith("%") else 0.5), key
        assert text.startswith("$") == key.endswith(("cost", "saving"))


def test_the_scale_bar_is_true(saved):
    axes = saved[2]
    bar, label = axes.findobj(lambda artist: artist.get_gid() == "scale")
    length, latitude = map(float, re.fullmatch(r"(\d+) km at (\d+)°N", label.get_text()).groups())
    ends = (bar.get_transform() - axes.transData).transform(bar.get_xydata())[[0, -1], 0]
    assert Geod(ellps="WGS84").inv(ends[0], latitude, ends[1], latitude)[2] == pytest.approx(
        1000 * length, rel=0.01
    )


def test_the_users_axes_and_settings_are_respected(saved):
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(mpl.rcParams.copy())
        axes = Figure().add_subplot()
        assert saved[1].plot(axes) is axes
        assert dict(mpl.rcParams.copy()) == before
    assert axes.get_title("left") == TITLE
    assert_tidy(axes)
    with pytest.raises(geoufl.InputError, match="one plain Matplotlib Axes"):
        saved[1].plot(axes.figure)


def test_crowded_names_keep_apart_across_the_antimeridian():
    random = np.random.default_rng(1)
    sites = random.normal((180, -17), 2, (40, 2))
    sites[:, 0] = (sites[:, 0] + 180) % 360 - 180
    names = [f"Depot {'W' * random.integers(30)}{site}" for site in range(40)]
    axes = draw_picture(plan_tables(sites, sites, site_names=names, credits=["Long " * 90]), "Title " * 60)
    assert_tidy(axes)
    assert np.ptp(axes.get_xlim()) < 30
    assert sum(text.get_text().startswith("Depot") and text.xycoords == "data" for text in axes.texts) > 15


def test_one_place_with_letters_that_no_font_has(caplog):
    unknown = "\U000e0100\U0010fffd\U00030edd"
    tables = plan_tables([(2.35, 48.86)], [(2.35, 48.86)], site_names=[unknown])
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        axes = draw_picture(tables, f"A\n{unknown}")
        assert_tidy(axes)
    assert ["No font" in str(warning.message) for warning in heard] == [True]
    assert not caplog.records
    assert words(axes).count("Site S0") == 2


def test_coverage_shows_the_demands_shapes_in_their_bands_and_the_zones(tmp_path):
    cells = [shapely.box(9.5 + step / 50, 47.1, 9.52 + step / 50, 47.12) for step in range(4)]
    sites = pd.DataFrame({"lon": [9.51], "lat": [47.11]})
    demand = gpd.GeoDataFrame(geometry=cells, crs=4326)
    halves = [shapely.union_all(cells[:3]), cells[3]]
    zones = gpd.GeoDataFrame({"name": ["Near", "Far"]}, geometry=halves, crs=4326)
    zones.to_file(tmp_path / "zones.geojson")
    plan = geoufl.plan(
        demand, sites, objective="coverage", within=2, count=1, zones=tmp_path / "zones.geojson"
    )
    tables, axes = plan._tables, plan.plot()
    assert words(axes)[words(axes).index("Far") :][:4] == ["Far", "0.0%", "Near", "66.7%"]
    axes.figure.canvas.draw()
    bands = distance_bands(tables)
    for step, band in ((0, 0), (1, 1), (3, 4)):  # At 0, 1.5 and 4.5 km.
        assert colour_at(axes, 9.503 + step / 50, 47.103) == pytest.approx(to_rgb(bands.colours[band]))
    keyed = [text.get_text() for key in axes.findobj(Legend) for text in key.get_texts()]
    assert {"Zone border", *bands.labels[1:]} < set(keyed)


def test_a_plan_with_no_locations_has_no_picture(tmp_path):
    matrix = pd.DataFrame({"demand_id": ["p"], "site_id": ["a"], "distance": [1.0]})
    plan = geoufl.plan(matrix=matrix, count=1, formats="png", out=tmp_path)
    assert any("no GIS files and no map" in warning for warning in plan.summary["warnings"])
    assert not (tmp_path / "map.png").exists()
    with pytest.raises(geoufl.InputError, match="no map"):
        plan.plot()


def test_each_run_of_a_sweep_has_its_picture_and_fonts_are_missed_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("geoufl.picture.slide.as_png", lambda axes: "\n".join(words(axes)).encode())
    monkeypatch.chdir(tmp_path)
    DEMAND[:2].to_csv("points.csv", index=False)
    flags = "--demand points.csv --sites points.csv --vary count=1,2 --formats png --out o --title \U0010fffd"
    assert run(["sweep", *flags.split()]) == 0
    assert capsys.readouterr().err.count("No font") == 1
    for count in (1, 2):
        assert f"{count} of 2 sites open" in (tmp_path / f"o/count-{count}/map.png").read_text("utf-8")
