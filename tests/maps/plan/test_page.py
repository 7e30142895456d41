import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import folium
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from geoufl.maps import draw
from tests.maps.plans import plan_tables

DENVER, ATLANTA = (-105.0, 39.7), (-84.4, 33.7)
BOISE, MIAMI, BOSTON = (-116.2, 43.6), (-80.2, 25.8), (-71.1, 42.4)
KANSAS, GULF = (-98.0, 38.5), (-90.0, 26.0)
AWKWARD = [
    "{{7*7}}",
    "Unit {#4",
    "${1+1}",
    "</script>",
    "<b>x</b>",
    "{% raw",
    "<!--<script>",
    "`a\\n\"b'&amp;",
    "東京\u2028  🚚",
]


def us_plan(**options):
    return plan_tables(
        [DENVER, ATLANTA],
        [BOISE, MIAMI, BOSTON],
        weights=[1, 1, 3],
        site_names=["Denver", "Atlanta"],
        point_names=["Boise", "Miami", "Boston"],
        closed=[KANSAS],
        **options,
    )


def halfway(start, end):
    return Geod(a=1, b=1).npts(*start, *end, 1)[0]


def assert_us_plan_is_drawn(shown):
    assert shown.page.locator(".plan-site").count() == 2
    assert shown.texts(".plan-name") == ["Atlanta", "Denver"]
    assert shown.painted("lines", *halfway(DENVER, BOISE))
    assert not shown.painted("lines", *halfway(DENVER, MIAMI))
    assert shown.painted("demand", *MIAMI)
    assert shown.painted("backdrop", *KANSAS)
    assert not shown.painted("backdrop", *GULF)


def test_the_plan_is_drawn_from_disk_with_no_request(open_map):
    tables = us_plan(gap=0.01201, warnings=["Mind the rate."], credits=["Places: GeoNames."])
    shown = open_map(draw(tables, title="Depots"))
    assert_us_plan_is_drawn(shown)
    assert shown.page.title() == "Depots"
    assert shown.texts(".plan-heading p") == ["2 of 3 sites open, for 3 demand points"]
    for key in ["total_cost", "total_opening_cost", "total_service_cost", "mean_distance", "worst_distance"]:
        figure = shown.page.text_content(f"[data-figure={key}]").removesuffix(" km").replace(",", "")
        assert float(figure) == round(tables.summary[key])
    assert "1.3%" in shown.page.text_content(".plan-proof")
    assert shown.texts(".plan-share") == ["80.0%", "20.0%"]
    assert shown.texts(".plan-warnings li") == ["Mind the rate."]
    assert "Places: GeoNames." in shown.texts("footer p")
    assert shown.page.text_content(".leaflet-control-scale").endswith(" km")
    assert shown.page.locator(".plan-pooling").count() == 0
    # The scripts' own names must not meet those of a user's layers.
    assert shown.run("return [typeof drawPlan, typeof clamp, typeof View];") == ["undefined"] * 3


def test_sites_are_sized_by_load_and_lend_demand_their_colour(open_map):
    shown = open_map(draw(us_plan()))
    atlanta, denver = shown.page.locator(".plan-site").all()
    widths = [site.evaluate("circle => circle.getBBox().width") for site in (atlanta, denver)]
    assert widths[0] / widths[1] == pytest.approx(2, rel=0.1)
    assert atlanta.get_attribute("fill") != denver.get_attribute("fill")
    for site, point in [(atlanta, BOSTON), (denver, BOISE)]:
        colour = list(bytes.fromhex(site.get_attribute("fill")[1:]))
        assert shown.paint_at("demand", *point)[:3] == pytest.approx(colour, abs=3)


def test_tooltips_choosing_and_the_layer_switch(open_map):
    shown = open_map(draw(us_plan()))
    heading, facts = shown.tooltip_at(*ATLANTA)
    assert (heading, facts["Site"], facts["Weight served"]) == ("Atlanta", "S2", "4")
    heading, facts = shown.tooltip_at(*BOISE)
    km = Geod(a=6371.0088, b=6371.0088).inv(*DENVER, *BOISE)[2]
    assert (heading, facts["Served by"], facts["Distance"]) == ("Boise", "Denver", f"{km:,.0f} km")

    shown.page.get_by_role("button", name="Denver").press("Enter")
    assert shown.paint_at("demand", *BOISE)[3] > 3 * shown.paint_at("demand", *MIAMI)[3]
    shown.switch("Lines")
    assert shown.page.locator(".leaflet-lines-pane canvas").count() == 0
    shown.switch("Lines")
    assert shown.painted("lines", *halfway(DENVER, BOISE))
    assert not shown.page.get_by_label("Streets (online)").is_checked()


def test_a_tooltip_calls_milliseconds_a_time_as_the_panel_does(open_map):
    facts = open_map(draw(us_plan(distance_unit="ms"))).tooltip_at(*BOISE)[1]
    assert facts["Time"].endswith(" ms")


def test_paint_stays_in_place_after_zooming_and_panning(open_map):
    shown = open_map(draw(us_plan()))
    shown.run("return new Promise((done) => map.once('moveend', () => done()).setView([26, -81], 7));")
    shown.run("map.panBy([130, -70], {animate: false});")
    assert shown.painted("demand", *MIAMI, reach=0)
    assert shown.tooltip_at(*MIAMI)[0] == "Miami"


def test_the_map_follows_the_window_but_is_not_wiped_by_one_with_no_room(open_map):
    shown = open_map(draw(us_plan()), size=(390, 800))
    size = shown.run("return map.getSize();")
    shown.page.set_viewport_size({"width": 1, "height": 1})
    shown.run("return new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));")
    assert shown.run("return map.getSize();") == size
    shown.page.set_viewport_size({"width": 700, "height": 800})
    shown.page.wait_for_function(f"{shown.name}.getSize().x === 700")


def test_text_is_shown_as_typed(open_map):
    sites = [(5.0 * at, 0.0) for at in range(len(AWKWARD))]
    points = [(lon, 8.0) for lon, _ in sites]
    tables = plan_tables(sites, points, site_names=AWKWARD, point_names=AWKWARD)
    tables.summary.update(warnings=AWKWARD, credits=AWKWARD, distance_unit="<i>{{u}}")
    tables.candidates["site_id"] = tables.demand["site_id"] = tables.demand["demand_id"] = AWKWARD
    title = "</title> " + " ".join(AWKWARD[:-1])
    shown = open_map(draw(tables, title=title))
    assert shown.page.title() == shown.page.text_content("h1") == title
    assert shown.texts(".plan-name") == shown.texts(".plan-warnings li") == AWKWARD
    assert shown.texts("footer p")[: len(AWKWARD)] == AWKWARD
    for name, site, point in zip(AWKWARD, sites, points, strict=True):
        heading, facts = shown.tooltip_at(*site)
        assert heading == facts["Site"] == name
        heading, facts = shown.tooltip_at(*point)
        assert heading == facts["Point"] == facts["Served by"] == name
        assert facts["Distance"].endswith("<i>{{u}}")


def test_a_pacific_plan_is_in_one_piece_and_follows_the_great_circle(open_map):
    tokyo, seattle = (139.7, 35.7), (-122.3, 47.6)
    shown = open_map(draw(plan_tables([tokyo], [seattle, (151.2, -33.9)])))
    west, east = shown.run("return [map.getBounds().getWest(), map.getBounds().getEast()];")
    assert east - west < 200

    def in_view(lon, lat):
        return (lon - west) % 360 + west, lat

    for place in Geod(a=1, b=1).npts(*tokyo, *seattle, 7):
        assert shown.painted("lines", *in_view(*place))
    assert not shown.painted("lines", *in_view(-171.3, 42))
    assert shown.painted("demand", *in_view(*seattle))
    assert shown.painted("backdrop", *in_view(143, -25))
    assert shown.painted("backdrop", *in_view(-115, 45))


def test_a_large_plan_opens_and_says_what_it_pooled(open_map):
    points = np.random.default_rng(0).uniform((-110, 31), (-85, 45), (150_000, 2))
    tables = plan_tables([DENVER, ATLANTA], points)
    folium_map = draw(tables)
    html = folium_map.get_root().render()
    shown = open_map(folium_map, html=html)
    assert len(html) < 4e6
    assert "150,000 demand points are pooled" in shown.page.text_content(".plan-pooling")
    assert re.fullmatch(r"\d+ demand points?", shown.tooltip_at(*KANSAS)[0])
    assert len(tables.demand) == len(tables.assignments) == 150_000


def test_second_links_and_unserved_points(open_map):
    tables = us_plan()
    tables.demand.loc[1, ["site_id", "distance", "cost"]] = [None, np.nan, np.nan]
    skipped = pd.DataFrame({"file": ["a.csv"], "row": [4], "reason": ["no location"]})
    links = {"link_points": np.array([0, 2, 2]), "link_sites": np.array([1, 2, 1])}
    shown = open_map(draw(replace(tables, skipped=skipped, **links)))
    assert shown.painted("lines", *halfway(DENVER, BOSTON))
    assert shown.painted("lines", *halfway(ATLANTA, BOSTON))
    assert not shown.painted("lines", *halfway(ATLANTA, MIAMI))
    assert shown.tooltip_at(*MIAMI)[1]["Served by"] == "no site"
    assert "Not served: 1 demand point," in shown.page.text_content(".plan-warnings")
    assert "1 input row left out" in shown.page.text_content(".plan-heading")


@pytest.mark.parametrize(
    ("site", "points", "weights"),
    [
        ((9.5, 47.1), [(9.5, 47.1)], [0]),
        ((0, 90), [(0, -90), (180, 89), (-180, 0)], [1, 1e-30, 1e15]),
    ],
    ids=["one weightless spot", "poles"],
)
def test_degenerate_plans(open_map, site, points, weights):
    shown = open_map(draw(plan_tables([site], points, weights=weights)))
    assert shown.texts(".plan-name") == ["Site S0"]
    assert shown.tooltip_at(*site)[0] == "Site S0"


def test_at_phone_width_nothing_spills_and_the_whole_plan_shows(open_map):
    shown = open_map(draw(us_plan(warnings=["x" * 200]), title="y" * 80), size=(360, 740))
    assert shown.run("return document.documentElement.scrollWidth;") == 360
    assert shown.run("return map.getSize().x;") == 360
    assert shown.run("return map.getBounds().contains([[25.8, -116.2], [43.6, -71.1]]);")
    assert_us_plan_is_drawn(shown)


PICTURE = (files("js_lib_leaflet") / "static/js_lib_leaflet/images/layers.png").read_bytes()


def answer(status, body):
    headers = {"Access-Control-Allow-Origin": "*"}
    return lambda route: route.fulfill(status=status, body=body, headers=headers, content_type="image/png")


@pytest.mark.parametrize(
    "server",
    [lambda route: route.abort(), answer(403, b""), answer(403, PICTURE)],
    ids=["off", "403", "sign"],
)
def test_failing_tiles_do_no_harm(open_map, server):
    shown = open_map(draw(us_plan(), tiles="http://127.0.0.1/{z}/{x}/{y}.png"), tiles=server)
    assert "did not load" in shown.page.text_content(".plan-notice")
    assert_us_plan_is_drawn(shown)
    assert shown.run("""
        const tiles = [...document.querySelectorAll(".leaflet-tile")];
        const ways = { opacityProperty: true, visibilityProperty: true };
        return !tiles.some((tile) => tile.checkVisibility(ways));
    """)


def test_tiles_that_are_asked_for_show_at_the_start(open_map):
    shown = open_map(draw(us_plan(), tiles="http://127.0.0.1/{z}/{x}/{y}.png"), tiles=answer(200, PICTURE))
    shown.page.wait_for_selector(".leaflet-tile-loaded")
    assert shown.page.locator(".plan-notice").count() == 0
    with shown.page.expect_download():
        shown.page.get_by_text("Save picture").click()
    assert "in place of the online tiles" in shown.page.text_content(".plan-saved")


def test_the_example_in_the_docs_adds_a_layer_even_after_a_first_showing(open_map, tmp_path, monkeypatch):
    class Plan:
        def map(self):
            folium_map = draw(us_plan())
            folium_map._repr_html_()
            return folium_map

    manual = (Path(__file__).parents[3] / "docs" / "map.md").read_text(encoding="utf-8")
    names = {"plan": Plan()}
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[-1], names)
    shown = open_map(names["page"], html=(tmp_path / "with-ports.html").read_text(encoding="utf-8"))
    assert_us_plan_is_drawn(shown)
    shown.page.click(".leaflet-marker-icon")
    assert shown.page.inner_text(".leaflet-popup-content").strip() == "Savannah"
    shown.switch("Ports")
    assert shown.page.locator(".leaflet-marker-icon").count() == 0


def test_a_users_own_switch_takes_the_place_of_ours(open_map):
    folium_map = draw(us_plan())
    folium.LayerControl(collapsed=False).add_to(folium_map)
    shown = open_map(folium_map)
    assert shown.page.locator(".leaflet-control-layers").count() == 1
    assert shown.page.get_by_label("Lines").is_checked()


def test_it_shows_in_a_notebook(open_map):
    folium_map = draw(us_plan())
    shown = open_map(folium_map, html=f'<meta charset="utf-8">{folium_map._repr_html_()}')
    assert shown.page.frame_locator("iframe").locator(".plan-site").first.is_visible()


@pytest.mark.parametrize(
    "layer",
    [
        lambda _: folium.Marker([32, -81], icon=folium.Icon()),
        lambda file: folium.GeoJson(file, marker=folium.Marker(icon=folium.Icon())),
        lambda file: folium.GeoJson(file, embed=False),
    ],
    ids=["icon", "icon in GeoJSON", "fetched GeoJSON"],
)
def test_folium_libraries_are_linked_only_for_a_layer_that_needs_them(layer, tmp_path):
    (file := tmp_path / "spot.geojson").write_text('{"type": "Point", "coordinates": [-81, 32]}')
    before = list(folium.Map.default_js)
    folium_map = draw(us_plan())
    assert isinstance(folium_map, folium.Map)
    folium.GeoJson(str(file), marker=folium.Marker()).add_to(folium_map)
    assert "<script src=" not in folium_map.get_root().render()
    layer(str(file)).add_to(folium_map)
    links = re.findall(r'<script src="(.*?)"', folium_map.get_root().render())
    assert any("awesome-markers" in link for link in links)
    assert not any(link.endswith("/leaflet.js") for link in links)
    assert folium.Map.default_js == before
