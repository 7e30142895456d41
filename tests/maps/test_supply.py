"""Suppliers and flows on a plan's page and on a sweep's."""

import pytest

import geoufl
from tests.supplied import MILL, supplied_inputs, supplied_plan


def near(shown, lon):
    """The longitude as the page has it, on whichever side of the antimeridian."""
    return lon + 360 * round((shown.run("return map.getCenter().lng") - lon) / 360)


def flow_width(shown, lon):
    """In pixels, where a flow runs along the equator."""
    x, y = shown.spot(near(shown, lon), 0)
    pixels = shown.run(f"""
        const canvas = map.getPane("flows").querySelector("canvas");
        const box = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData({x} - box.left, {y - 15} - box.top, 1, 30).data];
    """)
    return sum(alpha > 100 and red < 170 for red, alpha in zip(pixels[::4], pixels[3::4], strict=True))


def test_plan(open_map):
    shown = open_map(supplied_plan(baseline=["W"], currency="€", weight_unit="t").map())
    page = shown.page
    assert shown.run(f"return map.getBounds().contains([9, {near(shown, 160)}])")
    assert [flow_width(shown, lon) for lon in (177.8, -177.2, -170)] == pytest.approx([13, 2.6, 5.2], abs=1.2)
    assert shown.tooltip_at(near(shown, 160), 9)[1]["Shipped"] == "0 t"

    page.mouse.click(*shown.spot(near(shown, 179), 0))
    assert shown.texts(".plan-card h2") == [MILL]
    assert "100.0% of 30 t" in shown.texts(".plan-card dd")
    assert shown.texts(".plan-flows bdi") == ["West", "East"]
    assert flow_width(shown, -170) == 0

    page.focus(".plan-suppliers tbody button")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert shown.texts(".plan-card h2") == ["=Port"]
    page.keyboard.press("Enter")
    assert shown.texts(".plan-card h2") == []

    page.mouse.click(*shown.spot(near(shown, -176), 0))
    assert shown.texts(".plan-flows bdi") == ["=Port", MILL]
    assert "€11,675" in shown.texts(".plan-card dd")

    page.get_by_label("Today", exact=True).check(force=True)
    page.mouse.click(*shown.spot(near(shown, 160), 9))
    assert shown.texts(".plan-flows td")[:2] == ["West ", "10"]
    assert flow_width(shown, -170) == 0


def test_sweep(open_map):
    inputs = supplied_inputs() | {"supply_capacity": None}
    sweep = geoufl.sweep(**inputs, vary={"supply_capacity": [25, 40]})
    assert sweep.runs["open_suppliers"].tolist() == ["W,port", "W"]
    shown = open_map(sweep.map())
    assert flow_width(shown, -170) == 0
    shown.page.click(".sweep-runs button")
    shown.page.wait_for_function("document.querySelectorAll('.plan-supplier.is-idle').length < 2")
    assert flow_width(shown, -170) > 0
