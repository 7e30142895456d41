"""Make the README's picture: the map of the warehouse example, as Chromium shows it with no network.

Needs the `test` extra, Pillow, and Chromium on the PATH. Run it as `python docs/make_picture.py`.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
PICTURE = ROOT / "docs" / "images" / "warehouses.png"
WIDTH, HEIGHT = 1400, 830
# Sharp on a dense screen, and with 256 colours still under 400 kB.
PIXEL_DENSITY = 1.5
# So many of the commonest colours are kept exactly. The pale service areas would otherwise merge.
FLAT_COLOURS = 40


def screenshot(page_file: Path) -> bytes:
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        sys.exit("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-lcd-text"])
        page = browser.new_page(
            viewport={"width": WIDTH, "height": HEIGHT}, device_scale_factor=PIXEL_DENSITY, offline=True
        )
        page.goto(page_file.as_uri())
        return page.screenshot()


def in_256_colours(picture: Image.Image) -> Image.Image:
    first_flat = 256 - FLAT_COLOURS
    rough = picture.quantize(first_flat, Image.Quantize.MAXCOVERAGE, kmeans=1)
    pixels, entries, palette = np.asarray(picture), np.array(rough), rough.getpalette()[: 3 * first_flat]
    commonest = sorted(picture.getcolors(entries.size), reverse=True)[:FLAT_COLOURS]
    for entry, (_, colour) in enumerate(commonest, first_flat):
        entries[(pixels == colour).all(axis=2)] = entry
        palette += colour
    reduced = Image.fromarray(entries)
    reduced.putpalette(palette)
    return reduced


def main() -> None:
    scenario = ROOT / "config" / "warehouses.toml"
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "plan"
        subprocess.run([sys.executable, "-m", "geoufl", "plan", scenario, "--out", out], check=True)
        picture = Image.open(io.BytesIO(screenshot(out / "map.html"))).convert("RGB")
    PICTURE.parent.mkdir(exist_ok=True)
    in_256_colours(picture).save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
