"""Make the README's picture: the warehouse example's map.png, in fewer colours to keep the file small.

Run it as `python docs/make_picture.py`.
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import geoufl

ROOT = Path(__file__).resolve().parents[1]
PICTURE = ROOT / "docs" / "images" / "warehouses.png"
# So many of the commonest colours are kept exactly. The pale service areas would otherwise merge.
FLAT_COLOURS = 40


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
        geoufl.plan(scenario=scenario, formats=["png"], currency="$", out=folder)
        picture = Image.open(Path(folder) / "map.png").convert("RGB")
    PICTURE.parent.mkdir(exist_ok=True)
    in_256_colours(picture).save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
