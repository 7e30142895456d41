"""The map's page

The size of `map.html`, and how long Chromium takes from opening it on disk, with no network, to a screenshot
of 1400 x 850. The world plan is that of the section on maps with opening cost 1e8. The pages are
opened in turn, five times each, and the median counts. "Making" is `plan.map()`, what-ifs included, and
saving it.
"""

import shutil
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, sync_playwright

import geoufl
from benchmarks.measuring import NothingToMeasureError, Request, against, table, timed
from benchmarks.places import largest

_MOST_MEGABYTES = 10
_MOST_TIMES = 3
_OPENINGS = 5


def run(_: Request) -> str:
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        raise NothingToMeasureError("Chromium is not on the PATH.")
    plans = {
        "Warehouses": geoufl.plan(
            scenario=Path(__file__).resolve().parents[1] / "config" / "warehouses.toml"
        ),
        "World": geoufl.plan(*largest(None, 204_228, 10_000).frames(), opening_cost=1e8, rate=1),
    }
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        files = [Path(folder) / f"{name}.html" for name in plans]
        making = [timed(partial(_save, *both))[1] for both in zip(plans.values(), files, strict=True)]
        megabytes = [file.stat().st_size / 1e6 for file in files]
        browser = playwright.chromium.launch(executable_path=program)
        rounds = [[_seconds_to_draw(browser, file) for file in files] for _ in range(_OPENINGS)]
        version = browser.version
    drawing = [median(seconds) for seconds in zip(*rounds, strict=True)]
    times = drawing[1] / drawing[0]
    targets = [
        against(f"{_MOST_MEGABYTES} MB", megabytes[1] < _MOST_MEGABYTES),
        against(f"{_MOST_TIMES} times the warehouses'", times <= _MOST_TIMES),
    ]
    rows = [
        [
            name,
            f"{len(plan.demand):,}",
            f"{len(plan.sites):,}",
            *(f"{figures[at]:.2f}" for figures in (megabytes, making, drawing)),
            f"{drawing[at] / drawing[0]:.1f}",
            "; ".join(targets) if at else "",
        ]
        for at, (name, plan) in enumerate(plans.items())
    ]
    header = ["Plan", "Points", "Open", "MB", "Making, seconds", "Drawing, seconds", "Times", "Targets"]
    return f"{table(header, rows)}\n\nWith Chromium {version}."


def _save(plan: geoufl.Plan, file: Path) -> None:
    plan.map().save(file)


def _seconds_to_draw(browser: Browser, file: Path) -> float:
    page = browser.new_page(viewport={"width": 1400, "height": 850}, offline=True)

    def draw() -> None:
        page.goto(file.as_uri())
        # Painting may be put off until someone looks.
        page.screenshot(type="jpeg")

    seconds = timed(draw)[1]
    if not page.locator(".plan-site").count():
        raise RuntimeError(f"{file.name} drew no site.")
    page.context.close()
    return seconds
