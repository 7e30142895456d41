import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.maps.browsing import OpenMap


@pytest.fixture(scope="module")
def chromium():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        missing = pytest.fail if os.environ.get("GEOUFL_REQUIRE_BROWSER") == "1" else pytest.skip
        missing("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def open_map(chromium, tmp_path):
    """Opens a map from disk with the network blocked. Unless told to expect them, faults fail the test."""
    opened = []

    def open_one(folium_map, *, size=(1100, 700), html=None, tiles=None):
        path = tmp_path / f"map{len(opened)}.html"
        path.write_text(html or folium_map.get_root().render(), encoding="utf-8")
        page = chromium.new_page(viewport={"width": size[0], "height": size[1]}, offline=True)
        opened.append(OpenMap(page, path, folium_map.get_name(), tiles))
        return opened[-1]

    yield open_one
    for shown in opened:
        shown.page.context.close()
        assert shown.faults == []
