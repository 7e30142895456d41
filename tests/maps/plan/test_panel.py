import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.maps import draw
from geoufl.maps.plan.share_chart import share_curves
from geoufl.messages.assumptions import assumptions
from geoufl.settings.scenario import Scenario
from tests.maps.plan.test_page import ATLANTA, AWKWARD, BOISE, DENVER, KANSAS, MIAMI, us_plan
from tests.maps.plans import plan_tables


def number(text):
    return float(re.search(r"[\d,.]+", text)[0].replace(",", ""))


def with_site_columns(tables, **columns):
    blank = {"replacement_id": None, "instead_of_id": None, "weight_stranded": 0.0}
    blank |= dict.fromkeys(["cost_if_lost", "cost_if_replaced", "cost_if_opened"], np.nan)
    candidates = tables.candidates.assign(**blank | columns)
    return replace(tables, candidates=candidates, site_column_count=candidates.shape[1])


def row_of_sites(count):
    """The later a site, the more weight it serves."""
    sites = [(at % 50 / 2, at // 50 / 2) for at in range(count)]
    return plan_tables(sites, [(lon, lat + 0.1) for lon, lat in sites], weights=range(1, count + 1))


def scattered_plan(**settings):
    rng = np.random.default_rng(3)
    demand, sites = (
        pd.DataFrame({"lon": rng.uniform(5, 15, count), "lat": rng.uniform(45, 52, count)})
        for count in (40, 8)
    )
    demand["weight"], sites["id"] = rng.integers(1, 9, 40), list("abcdefgh")
    return geoufl.plan(demand=demand, sites=sites, opening_cost=2500, within=180, **settings)


def test_the_pages_figures_equal_the_summary_file(open_map, tmp_path):
    folder = scattered_plan(baseline=["a", "b"], max_distance=900).save(tmp_path / "plan")
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    page = open_map(draw(us_plan()), html=(folder / "map.html").read_text(encoding="utf-8")).page
    shown = dict(
        page.eval_on_selector_all("[data-figure]", "all => all.map(e => [e.dataset.figure, e.textContent])")
    )
    assert {"total_cost", "worst_distance", "covered_share", "baseline.saving", "baseline.kept"} < set(shown)
    assert shown.pop("outage_site") == summary["outage_site"]
    for key, text in shown.items():
        value = summary["baseline"][key.removeprefix("baseline.")] if "." in key else summary[key]
        if text.endswith("%"):
            assert number(text) == pytest.approx(100 * value, abs=0.05), key
        else:
            assert number(text) == pytest.approx(len(value) if isinstance(value, list) else value, abs=0.5), (
                key
            )
    assert page.locator(".plan-sites tbody tr").count() == len(summary["open_sites"])
    assert page.locator(".plan-shares > svg .curve").count() == 2
    assert "Target 180 km" in page.locator(".plan-shares text.mark").all_text_contents()
    assert "No link is longer than 900 km." in page.locator(".plan-assumptions li").all_text_contents()


def test_choosing_a_site_gives_its_card(open_map):
    tables = with_site_columns(
        us_plan(total_cost=10_000),
        name=["Wichita", "</script><b>x</b>", "Atlanta"],
        capacity=[9, 9, 5],
        capacity_used=[np.nan, 1 / 9, 0.8],
        cost_if_lost=[np.nan, 1234.4, np.nan],
        weight_stranded=[np.nan, 0, 3],
        replacement_id=[None, "S0", None],
        cost_if_replaced=[np.nan, -50, np.nan],
        cost_if_opened=[700, np.nan, np.nan],
        instead_of_id=["S1", None, None],
    )
    shown = open_map(draw(tables))
    page = shown.page
    assert shown.texts(".plan-sites td:last-child") == ["vital", "1,234"]
    page.locator(".plan-sites tbody tr").last.click()
    assert shown.texts(".plan-what-if") == [
        "If it is lost, the total cost rises by 1,234 (12.3%).",
        "Its best replacement is Wichita: the total cost falls by 50 (0.5%).",
    ]
    assert shown.paint_at("demand", *BOISE)[3] > 3 * shown.paint_at("demand", *MIAMI)[3]

    page.mouse.click(*shown.spot(*ATLANTA))
    assert shown.texts("[aria-pressed=true] .plan-name") == shown.texts(".plan-card h2") == ["Atlanta"]
    assert shown.texts(".plan-what-if")[0] == "If it is lost, a weight of 3 cannot be served."
    facts = dict(zip(shown.texts(".plan-card dt"), shown.texts(".plan-card dd"), strict=True))
    links = tables.demand.iloc[1:]
    assert facts["Capacity used"] == "80.0% of 5"
    assert facts["Mean distance"] == f"{np.average(links.distance, weights=links.weight):,.0f} km"
    assert facts["Worst distance"] == f"{links.distance.max():,.0f} km"

    page.mouse.click(*shown.spot(*KANSAS))
    assert shown.texts(".plan-what-if") == [
        "If it opens instead of </script><b>x</b>, the total cost rises by 700 (7.0%)."
    ]
    assert shown.texts("[aria-pressed=true] .plan-name") == []
    page.get_by_label("Clear the choice").click()
    assert not page.locator(".plan-card").is_visible()


def test_a_loss_that_has_a_price_shows_it_though_it_strands_weight(open_map):
    lost = {"cost_if_lost": [np.nan, 200, 500], "weight_stranded": [np.nan, 0, 3]}
    shown = open_map(draw(with_site_columns(us_plan(total_cost=10_000), **lost)))
    assert shown.texts(".plan-sites td:last-child") == ["500", "200"]
    shown.page.locator(".plan-sites tbody tr").first.click()
    assert shown.texts(".plan-what-if")[0] == (
        "If it is lost, a weight of 3 is left unserved, and the total cost rises by 500 (5.0%)."
    )


def test_sorting_and_the_keyboard_among_many_sites(open_map):
    lost = np.r_[np.nan, 9.0, 100.0, np.linspace(10, 20, 1397)]
    shown = open_map(draw(with_site_columns(row_of_sites(1400), cost_if_lost=lost)))
    page, names = shown.page, lambda: shown.texts(".plan-name")

    def sort_by(name):
        page.locator("thead button", has_text=name).press("Enter")
        (heading,) = page.locator("[aria-sort]").all()
        assert heading.text_content().startswith(name)
        return heading.get_attribute("aria-sort")

    assert names()[0] == "Site S1399"
    assert (sort_by("Site"), names()) == ("ascending", [f"Site S{at}" for at in range(1400)])
    assert (sort_by("If lost"), names()[0], names()[-2:]) == ("descending", "Site S2", ["Site S1", "Site S0"])
    assert (sort_by("If lost"), names()[0], names()[-2:]) == ("ascending", "Site S1", ["Site S2", "Site S0"])

    for key in ["Tab", "ArrowDown", "Enter"]:
        page.keyboard.press(key)
    assert shown.texts(".plan-card h2") == ["Site S3"]
    assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
    page.keyboard.press("Escape")
    assert shown.texts(".plan-card h2") == shown.texts("[aria-pressed=true] .plan-name") == []
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.textContent") == "Show all 1,400 sites"
    for key in ["Shift+Tab", "End", "Space"]:
        page.keyboard.press(key)
    assert shown.texts(".plan-card h2") == ["Site S0"]


def test_on_a_phone_the_card_and_the_map_show_together_and_nothing_spills(open_map):
    names = ["W" * 60, " ".join(AWKWARD)]
    tables = plan_tables([DENVER, ATLANTA], [BOISE, MIAMI], weights=[3e9, 1e9], site_names=names)
    tables = with_site_columns(tables, cost_if_lost=[4e11, 5e9])
    page = open_map(draw(tables), size=(360, 740)).page
    page.locator(".plan-sites tbody tr").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    drawn, card = page.locator(".folium-map").bounding_box(), page.locator(".plan-card").bounding_box()
    assert -1 <= drawn["y"] < drawn["y"] + drawn["height"] <= card["y"] + 1
    assert card["y"] + card["height"] == pytest.approx(740, abs=1)


def test_print_has_the_whole_plan_and_leaves_nothing_folded(open_map):
    shown = open_map(draw(with_site_columns(row_of_sites(40), cost_if_lost=5.0)))
    page, rows = shown.page, shown.page.locator(".plan-sites tbody tr:visible")
    size = shown.run("return map.getSize();")
    assert rows.count() == 12
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert rows.count() == 40
    assert page.locator("details li").last.is_visible()
    assert shown.run("""
        const canvas = map.getPane("areas").firstChild;
        return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
    """)
    assert shown.run("return map.getBounds().contains([[0, 0], [0.1, 19.5]]);")
    drawn, panel = page.locator(".folium-map").bounding_box(), page.locator(".plan-panel").bounding_box()
    assert shown.run("return map.getSize().x;") == pytest.approx(drawn["width"], abs=2)
    assert drawn["y"] + drawn["height"] <= panel["y"]
    assert page.eval_on_selector(".plan-panel", "panel => panel.scrollHeight <= panel.clientHeight")
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert (rows.count(), shown.run("return map.getSize();")) == (12, size)
    # A layer that is printed as shapes comes on white, and hides those below it.
    pictures = re.findall(rb"/Subtype /Image.{0,200}?/SMask", page.pdf(), re.DOTALL)
    assert len(pictures) >= 4


@pytest.mark.parametrize(
    "settings", [{}, {"redundancy": 2}, {"unserved_cost": 300}, {"capacity": 40, "split": True}]
)
def test_the_curve_meets_the_covered_share(settings):
    tables = scattered_plan(**settings)._tables
    share = share_curves(tables)[-1].share_within(np.array([180, np.inf]))
    assert share == pytest.approx([tables.summary["covered_share"], tables.summary["served_share"]])


@pytest.mark.parametrize(
    "settings",
    [
        {"unserved_cost": 1},
        {"unserved_cost": 300, "max_distance": 200, "baseline": ["a"]},
        {"capacity": 30, "max_copies": 3, "split": True, "must_open": ["c"]},
        {"objective": "coverage", "count": 2, "max_distance": 600, "baseline": ["a"]},
    ],
    ids=["nothing served", "some unserved", "copies", "no cost today"],
)
def test_every_card_and_figure_is_readable_in_each_variant(open_map, settings):
    listen = "<script>geoufl.whenDrawn((view) => (window.view = view))</script></head>"
    folium_map = scattered_plan(**settings).map()
    page = open_map(folium_map, html=folium_map.get_root().render().replace("</head>", listen, 1)).page
    cards = page.evaluate("""[..."abcdefgh"].map((id) => {
        view.chooseId(id);
        return document.querySelector(".plan-card").innerText;
    })""")
    assert all("Opening cost" in card for card in cards)
    text = " ".join([*cards, page.inner_text(".plan-panel")])
    assert not re.findall(r"\b(nan|NaN|None|null|undefined|inf|Infinity)\b", text)


def test_the_curve_in_words():
    tables = plan_tables([(0, 0)], [(1, 0), (2, 0), (3, 0), (4, 0)], weights=[5, 3, 1, 1])
    (curve,) = share_curves(tables)
    assert (
        curve.in_words("km") == "half of the weight is within 111 km, 90% within 334 km, all within 445 km."
    )
    (curve,) = share_curves(replace(tables, assignments=tables.assignments.iloc[1:2]))
    assert curve.in_words("km") == "30.0% of the weight is within 222 km; the rest is not served."


def test_assumptions_give_settings_with_all_their_digits():
    scenario = Scenario(max_count=3, opening_cost="rent", rate=0.012345, detour=1.2, capacity=1500.5)
    assert assumptions(scenario, {"distance_unit": "mi", "total_weight": 12_000.0}) == [
        "The aim is the least total cost.",
        "At most 3 sites open.",
        "The demand's weight adds up to 12,000.",
        "Opening a site costs what the column “rent” says.",
        "Serving one unit of weight costs 0.012345 per mile.",
        "Distance is the straight line over the globe, times 1.2 for detours.",
        "The most weight that a site can serve is 1,500.5.",
        "A point's weight is never split.",
    ]
