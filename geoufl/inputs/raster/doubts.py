"""Counts and densities look alike. Only what a raster is called can tell them apart."""

import re
from typing import Any

from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.quoting import quoted

# WorldPop has pd and pph for densities, and ppp for people in each pixel.
_HECTARE = re.compile(r"\b(pph|per (ha|hectare))\b")
_DENSITY = re.compile(
    r"(?<!con)densi|dens\b|dichte|dichtheid|\b(pd|per (sq|square|km|km²|km2|sqkm))\b|" + _HECTARE.pattern
)
_COUNT = re.compile(r"counts?\b(?<!account)(?<!accounts)|\b(ppp|ghs pop|per (grid )?(cell|pixel))\b")


def about_values(origin: str, dataset: Any, band: int, options: ReadOptions) -> list[str]:
    flag, warnings = options.flag("density"), []
    tags = dataset.tags(band) | dataset.tags()
    # The band knows best. The file's name and tags may speak of all the bands, or of a whole collection.
    labels = [dataset.units[band - 1], dataset.descriptions[band - 1], origin, *tags.values()]
    label = next((each for each in labels if each and _is_density(each) != _is_count(each)), "")
    if options.density:
        if _is_count(label):
            warnings.append(
                f"{quoted(label)} suggests counts, but each value was multiplied by its cell's square "
                f"kilometres. If they are counts, leave out {flag}."
            )
        elif _HECTARE.search(_words(label)):
            warnings.append(
                f"{quoted(label)} suggests values for a hectare, but they were read as for a square "
                "kilometre. If so, every weight is a hundredth of the true one."
            )
        warnings.append(
            "a density is counted over its whole cell, sea included, so coasts get too much. "
            "Prefer a raster of counts."
        )
    elif _is_density(label):
        warnings.append(
            f"{quoted(label)} suggests a density, but each value was read as its cell's count. "
            f"If they are for a square kilometre, add {flag}."
        )
    if dataset.colorinterp[band - 1].name in ("palette", "red", "green", "blue"):
        warnings.append("this band is marked as colours. If it is a picture, get the raster of its values.")
    return warnings


def _is_density(label: str) -> bool:
    return bool(_DENSITY.search(_words(label)))


def _is_count(label: str) -> bool:
    return bool(_COUNT.search(_words(label)))


def _words(label: str) -> str:
    spelled = re.sub(r"/|(?=km\^?-2)", " per ", label.casefold())
    return " ".join(re.findall(r"[^\W_]+", spelled))
