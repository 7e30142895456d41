"""Excel's number formats: a figure shows its unit and the digits worth reading, and keeps them all."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geoufl.messages.units import money_affixes

Kind = Literal["money", "weight", "distance", "number", "share", "gap", "plain"]
_FIXED = {"share": "0.0%", "gap": "0.000%", "plain": "General"}
_MOST_DECIMALS = 8
# Excel refuses a file with a format of over 255 characters. The headings hold a longer label.
_LONGEST_LABEL = 16


def number_format(
    kind: Kind, values: ArrayLike, summary: Mapping[str, Any], *, is_change: bool = False
) -> str:
    """One for all the values, so that they can be compared. A change shows its sign."""
    if (shown := _FIXED.get(kind)) is None:
        before, after = money_affixes(summary) if kind == "money" else ("", "")
        if unit := summary.get(f"{kind}_unit"):
            after = f" {unit}"
        decimals = _decimals(np.asarray(values, dtype=float))
        decimals += kind == "money" and decimals == 1
        shown = f"{_literal(before)}#,##0{'.' * bool(decimals)}{'0' * decimals}{_literal(after)}"
    elif kind == "share" and any(0.9995 <= share < 1 - 1e-9 for share in np.ravel(values)):
        shown = "0.000%"  # Nearly all is not all.
    return f"+{shown};-{shown};{shown}" if is_change else shown


def _decimals(values: np.ndarray[Any, Any]) -> int:
    """Three digits of a typical value, unless all are whole."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if (sizes == sizes.round()).all():
        return 0
    return min(max(0, 2 - math.floor(math.log10(np.median(sizes)))), _MOST_DECIMALS)


def _literal(label: str) -> str:
    if not label or len(label) > _LONGEST_LABEL or not label.isprintable():
        return ""
    return '"' + label.replace('"', '"\\""') + '"'
