"""The ways to colour demand other than by its site, each with its legend and a class for every dot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoufl.cartography.bands import CHANGE_COLOURS, CHANGE_LABELS, Bands
from geoufl.messages.wording import percent
from geoufl.numerics.arraytypes import Floats, Ints


def by_distance(bands: Bands, weights: Floats, distances: Floats, of_dots: Floats) -> dict[str, Any]:
    """`of_dots` are the dots' distances. The legend's shares count the points themselves."""
    legend = _legend(bands.labels, bands.colours, bands.of(distances), weights)
    return {"title": bands.title, **legend, "classes": _letters(bands.of(of_dots))}


def by_change(changes: Ints, weights: Floats, dot_of_point: Ints) -> dict[str, Any]:
    """A dot of several points takes the class that has most of their weight."""
    votes = np.zeros((dot_of_point.max() + 1, len(CHANGE_LABELS)))
    np.add.at(votes, (dot_of_point, changes), np.maximum(weights, np.finfo(float).tiny))
    legend = _legend(CHANGE_LABELS, CHANGE_COLOURS, changes, weights)
    return {"title": "The plan against today", **legend, "classes": _letters(votes.argmax(axis=1))}


def _legend(labels: Sequence[str], colours: Sequence[str], classes: Ints, weights: Floats) -> dict[str, Any]:
    totals = np.bincount(classes + 1, weights if weights.any() else None, minlength=len(labels) + 1)
    unserved, *shares = (percent(share) for share in totals / totals.sum())
    return {
        "labels": labels,
        "colours": colours,
        "shares": shares,
        "unserved": unserved if totals[0] else None,
    }


def _letters(classes: Ints) -> str:
    """A for the first class, and @ for none: half the size of a list."""
    return (classes + ord("A")).astype(np.uint8).tobytes().decode("latin-1")
