"""A sweep's page, in a real browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.maps import draw_sweep, marks
from geoufl.maps.sweep import sweep_dots
from geoufl.tables import SweepTables
from tests.maps.plans import plan_tables

SITES = [(-100, 40), (-80, 35), (-118, 36)]
NAMES = ["Plains", "East", "West"]
POINTS = [(-101, 43), (-97, 36), (-78, 39), (-83, 31), (-121, 40), (-114, 33)]
HOSTILE = '</script><img src=x onerror="window.broken=1"> {{ 7*7 }} ${1} <!--'


def sweep_of(plans, reason="Too far.", **varied):
    rows = [{"status": "infeasible", "reason": reason} if plan is None else plan.summary for plan in plans]
    return SweepTables(tuple(varied), pd.DataFrame(rows).assign(**varied), plans)


def opening(count, **more):
    return plan_tables(SITES[:count], POINTS, **{"site_names": NAMES[:count], **more})


def figures(shown):
    pairs = (
        "[...document.querySelectorAll('[data-figure]')].map((one) => [one.dataset.figure, one.textContent])"
    )
    return dict(shown.run(f"return {pairs};"))


def number(text):
    return float(text.split()[0].replace(",", ""))


def press(shown, setting, key, value):
    shown.page.get_by_label(setting, exact=True).press(key)
    shown.page.wait_for_selector(f'input[aria-valuetext="{value}"]')


def embedded(page):
    html = page.get_root().render()
    return json.JSONDecoder().raw_decode(html, re.search(r"geoufl\.drawPlan\(\w+, ", html).end())[0]["sweep"]


def sites_of_dots(data, row):
    scene = data["scenes"][str(row)]
    ids = np.full(len(data["demands"][scene["demand"]]["lon"]), None)
    for site, start, length in np.reshape(scene["first"], (-1, 3)):
        ids[start : start + length] = data["sites"]["id"][scene["open"][site]]
    return ids


def test_the_slider_and_the_curve_redraw_the_map_and_the_figures(open_map):
    sweep = sweep_of([opening(1), opening(2, lower_bound=6000.0), opening(3)], count=[1, 2, 3])
    shown = open_map(draw_sweep(sweep))
    assert figures(shown)["open_count"] == str(sweep.runs["total_cost"].idxmin() + 1)
    for row, key, server in [(0, "Home", "Plains"), (1, "ArrowRight", "East"), (2, "End", "East")]:
        press(shown, "count", key, row + 1)
        assert shown.page.locator(".plan-site").count() == row + 1
        assert shown.tooltip_at(-78, 39)[1]["Served by"] == server
        assert shown.painted("demand", -78, 39)
        for name in ("total_cost", "lower_bound", "mean_distance"):
            assert number(figures(shown)[name]) == pytest.approx(sweep.runs[name][row], abs=0.5)
    shown.page.locator('.sweep-chart [data-run="0"]').first.click()
    assert shown.page.get_by_label("count", exact=True).input_value() == "0"
    assert shown.page.locator(".plan-site").count() == 1
    heights = [float(dot.get_attribute("cy")) for dot in shown.page.locator(".sweep-chart .run").all()[:3]]
    assert np.corrcoef(heights, sweep.runs["total_cost"])[0, 1] == pytest.approx(-1)

    assert shown.texts(".sweep-sites bdi") == NAMES
    assert shown.texts(".sweep-sites td:last-child") == ["3 of 3", "2 of 3", "1 of 3"]
    shown.page.get_by_label("Show on the map").check()
    assert shown.painted("frequency", *SITES[2], reach=9)
    shown.page.get_by_role("button", name="West").press("Enter")
    shown.page.wait_for_selector(".plan-tooltip:has-text('not open')")


def test_two_settings_with_an_infeasible_run_on_a_phone(open_map):
    plans = [None, opening(2), opening(1), opening(3)]
    sweep = sweep_of(plans, count=[1, 2, 1, 2], max_distance=[500, 500, 5000, 5000])
    shown = open_map(draw_sweep(sweep), size=(390, 800))
    press(shown, "count", "Home", 1)
    press(shown, "max_distance", "Home", 500)
    assert figures(shown) == {"status": "No plan"}
    assert shown.texts(".plan-proof") == ["Too far."]
    assert shown.page.locator(".plan-site").count() == 0
    assert shown.page.locator(".sweep-chart .infeasible").first.is_visible()
    press(shown, "max_distance", "End", "5,000")
    assert number(figures(shown)["total_cost"]) == round(sweep.runs["total_cost"][2])
    assert shown.page.locator(".sweep-notice").count() == 0
    assert shown.run("return document.documentElement.scrollWidth;") <= 390
    shown.page.emulate_media(media="print")
    assert shown.page.locator(".sweep-runs").is_visible()
    assert not shown.page.get_by_label("count", exact=True).is_visible()


def test_a_real_sweeps_figures_are_those_of_its_csv(open_map, tmp_path):
    demand = pd.DataFrame(POINTS, columns=["lon", "lat"])
    sweep = geoufl.sweep(demand, count=2, vary={"max_candidates": [2, 6]}, out=tmp_path / "out")
    shown = open_map(sweep.map())
    for row, run in pd.read_csv(tmp_path / "out" / "sweep.csv").iterrows():
        shown.page.locator(".sweep-runs button").nth(row).click()
        for name in ("total_cost", "lower_bound", "open_count", "mean_distance"):
            assert number(figures(shown)[name]) == pytest.approx(run[name], abs=0.5)
        assert all(shown.painted("demand", *point) for point in POINTS)


def test_the_parts_on_the_cost_chart_add_up_to_the_total():
    demand = pd.DataFrame(POINTS, columns=["lon", "lat"])
    sweep = geoufl.sweep(demand, opening_cost=10, unserved_cost=1500, vary={"count": [1, 2]})
    lines = {line["name"]: line["values"] for line in embedded(sweep.map())["charts"][0]["lines"]}
    assert np.sum([lines[part] for part in ("Opening", "Service", "Unserved")], axis=0) == pytest.approx(
        lines["Total"]
    )


def test_a_sweep_with_no_plan_at_all(open_map):
    shown = open_map(draw_sweep(sweep_of([None, None], count=[1, 2])))
    assert figures(shown) == {"status": "No plan"}


def test_text_stays_text_and_other_inputs_are_drawn_where_they_are(open_map):
    first = opening(1, site_names=[HOSTILE], warnings=[HOSTILE], credits=[HOSTILE])
    # The same ids, in other places.
    moved = plan_tables([(-90, 45)], [(-88, 41)], site_names=[HOSTILE])
    sweep = sweep_of([first, moved, None], reason=HOSTILE, demand=[HOSTILE, "b.csv", "c.csv"])
    shown = open_map(draw_sweep(sweep, title=HOSTILE))
    assert shown.painted("demand", -88, 41)
    assert not shown.painted("demand", *POINTS[0])
    assert shown.texts(".sweep-sites td:last-child") == ["1 of 2", "1 of 2"]
    shown.page.locator(".sweep-runs button").first.click()
    assert not shown.painted("demand", -88, 41)
    assert shown.tooltip_at(*POINTS[0])[1]["Served by"] == HOSTILE
    for selector in ("h1", ".sweep-value", ".sweep-sites bdi", ".plan-warnings li", "footer p"):
        assert shown.texts(selector)[0] == HOSTILE
    press(shown, "demand", "End", "c.csv")
    assert shown.texts(".plan-proof") == [HOSTILE]
    assert shown.run("return window.broken ?? null;") is None


def scattered(point_count, counts):
    random = np.random.default_rng(0)
    points, sites = (random.uniform((-120, 30), (-75, 48), (size, 2)) for size in (point_count, max(counts)))
    return [plan_tables(sites[:count], points) for count in counts]


def test_each_dot_has_its_own_points_site_in_every_run():
    plans = scattered(300, [1, 4, 12])
    data = embedded(draw_sweep(sweep_of(plans, count=[1, 4, 12])))
    (dots,) = data["demands"]
    for row, plan in enumerate(plans):
        truth = plan.demand.set_index("demand_id")["site_id"][dots["id"]]
        assert sites_of_dots(data, row).tolist() == truth.tolist()


def test_backups_and_unserved_points_are_kept():
    plan = opening(2)
    plan = replace(
        plan,
        demand=plan.demand.assign(site_id=[None, *plan.demand["site_id"][1:]]),
        assignments=plan.assignments.assign(rank=[1, 2, 1, 1, 1, 1]),
        link_points=np.array([1, 1, 2, 3, 4, 5]),
        link_sites=np.array([0, 1, *plan.link_sites[2:]]),
    )
    data = embedded(draw_sweep(sweep_of([plan], redundancy=[2])))
    scene, ids = data["scenes"]["0"], data["demands"][0]["id"]
    assert scene["unserved"] == [0, ids.index("1"), 1]
    assert scene["backups"] == [scene["open"].index(data["sites"]["id"].index("S1")), ids.index("2"), 1]


@pytest.mark.parametrize("is_mixed", [False, True])
def test_pools_keep_the_page_small_and_each_sites_weight(is_mixed, monkeypatch):
    if is_mixed:
        monkeypatch.setattr(sweep_dots, "_MOST_HISTORIES", 2)
    plans = scattered(marks.MOST_POINTS + 1, [2, 5, 9])
    page = draw_sweep(sweep_of(plans, count=[2, 5, 9]))
    data = embedded(page)
    points = pd.Series(data["demands"][0]["points"])
    assert points.sum() == marks.MOST_POINTS + 1 > len(points)
    # Only the bands grow with the dots, by a byte for each.
    assert len(json.dumps(data["scenes"])) < 6000 + len(plans) * len(points)
    assert ("serves most of their weight" in page.get_root().render()) == is_mixed
    for row, plan in enumerate(plans):
        drawn = points.groupby(sites_of_dots(data, row)).sum().to_dict()
        truth = plan.demand["site_id"].value_counts().to_dict()
        assert drawn == pytest.approx(truth, rel=0.02 if is_mixed else 0)


def test_two_plans_share_a_map_with_a_switch(open_map):
    sites = pd.DataFrame(SITES, columns=["lon", "lat"]).assign(id=NAMES)
    demand = pd.DataFrame(POINTS, columns=["lon", "lat"])
    first, second = (
        geoufl.plan(demand, sites, count=2, must_open=ids, title=title)
        for ids, title in ((NAMES[:2], HOSTILE), (NAMES[1:], "Coasts"))
    )
    shown = open_map(geoufl.compare(first, second).map())
    total = shown.page.locator("[data-figure=total_cost] td").all_inner_texts()
    assert [*map(number, total[:2])] == [round(first.total_cost), round(second.total_cost)]
    scene = """const { sites } = Object.values(window).find((each) => each?.map === map).scene;
        return sites.id.map((id, at) => [id, sites.change[at]]).sort();"""
    assert shown.run(scene) == [["East", "kept"], ["West", "opened"]]
    shown.page.get_by_label("Coasts").press("ArrowLeft")
    assert shown.run(scene) == [["East", "kept"], ["Plains", "closed"]]
    assert shown.page.locator(".plan-baseline span").first.text_content() == HOSTILE
    assert shown.run("return window.broken;") is None
