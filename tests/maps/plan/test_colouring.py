"""Who is badly served, on the page: colourings, demand's own shapes, zones, and the picture of it all."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import geoufl
from geoufl.cartography.bands import CHANGE_COLOURS, distance_bands
from geoufl.maps import outlines
from tests.maps.plan.test_panel import number

HOSTILE = "<b>East</b> {{ 7*7 }}"
# Blocks in a row near Kassel, 14 km apart. The plan moves the one site from the second to the fifth.
MIDDLES = 9 + 0.2 * np.arange(6)
WEIGHTS = [1, 2, 3, 10, 30, 14]


@pytest.fixture(scope="module")
def plan():
    blocks = shapely.box(MIDDLES - 0.1, 51, MIDDLES + 0.1, 51.2)
    demand = gpd.GeoDataFrame({"weight": WEIGHTS}, geometry=blocks, crs=4326)
    sites = pd.DataFrame({"id": ["old", "new"], "lon": MIDDLES[[1, 4]], "lat": 51.1})
    halves = shapely.box([9.5, 8.9], 50.95, [10.1, 9.5], 51.25)
    zones = gpd.GeoDataFrame({"name": [HOSTILE, "West"]}, geometry=halves, crs=4326)
    return geoufl.plan(demand, sites, count=1, within=20, baseline=["old"], zones=zones, zones_name="name")


def channels(colour):
    return pytest.approx(list(bytes.fromhex(colour[1:])), abs=4)


def test_colours_legend_zones_and_picture_agree_with_the_summary(plan, open_map, tmp_path):
    summary, bands = json.loads(json.dumps(plan.summary)), distance_bands(plan._tables)
    shown = open_map(plan.map())
    page = shown.page

    def corner_of(block):
        return shown.paint_at("demand", MIDDLES[block] + 0.07, 51.03)

    def share_within():
        return sum(map(number, shown.texts(".plan-legend b")[: bands.edges.index(20) + 1]))

    for key in ("p90_distance", "p95_distance"):
        assert number(page.text_content(f"[data-figure={key}]")) == pytest.approx(summary[key], abs=0.05)
    assert shown.tooltip_at(MIDDLES[3] + 0.07, 51.03)[1]["Weight"] == "10"
    assert corner_of(4)[3] > corner_of(0)[3] > 0

    page.get_by_label("By site").press("ArrowRight")
    assert corner_of(4)[:3] == channels(bands.colours[0])
    assert corner_of(0)[:3] == channels(bands.colours[-1])
    assert share_within() == pytest.approx(100 * summary["covered_share"], abs=0.1)
    page.get_by_label("Today", exact=True).click()
    assert share_within() == pytest.approx(100 * summary["baseline"]["covered_share"], abs=0.1)
    assert corner_of(1)[:3] == channels(bands.colours[0])

    page.get_by_label("Against today").click()
    assert shown.texts(".plan-legend b") == ["90.0%", "0.0%", "10.0%"]
    assert [corner_of(block)[:3] for block in (5, 0)] == [channels(CHANGE_COLOURS[at]) for at in (0, 2)]

    assert shown.texts(".plan-zones .plan-name") == ["West", HOSTILE]
    assert [*map(number, shown.texts(".plan-zones td"))] == [6, 100, 0, 54, 0, 100]
    faint = shown.paint_at("zones", 8.9, 51.22)[3]
    page.locator(".plan-zones tbody button").first.press("Enter")
    assert shown.paint_at("zones", 8.9, 51.22)[3] > faint > 0
    assert shown.painted("towns", 9.5, 51.3167, reach=4)  # Kassel
    assert not shown.run("""
        const [towns, labels] = ["towns", "labels"].map((name) => map.getPane(name).firstChild)
            .map((canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data);
        return new Uint32Array(towns.buffer).some((pixel, at) => pixel && labels[4 * at + 3] > 200);
    """)

    with page.expect_download() as download:
        page.get_by_text("Save picture").press("Enter")
    download.value.save_as(tmp_path / "view.png")
    pixels = np.array(Image.open(tmp_path / "view.png").convert("RGB"))
    assert pixels.shape[1] == 2 * shown.run("return map.getSize().x")
    # The legend's swatch is the only place with the pure colour. The blocks are that colour, thinned.
    assert (pixels == list(bytes.fromhex(CHANGE_COLOURS[2][1:]))).all(axis=2).any()
    assert (np.diff(pixels[:, :, ::2].astype(int)) > 100).mean() > 0.02

    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_too_many_corners_fall_back_to_dots_and_say_so(plan, monkeypatch):
    monkeypatch.setattr(outlines, "_MOST_CORNERS", 2)
    html = plan.map().get_root().render()
    assert '"outlines":null' in html
    assert "so it is drawn as dots" in html
