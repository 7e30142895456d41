"""Which zones are the worst served, so that the report, the page, the picture and the workbook agree."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from geoufl.messages.plan_figures import covering_distance, within_words
from geoufl.messages.wording import distance_word

if TYPE_CHECKING:
    from pandas import DataFrame

NO_ZONE = "(in no zone)"
# Of a share: any further ones are the rounding of a sum.
_DECIMALS = 9


def worst_first(zones: "DataFrame") -> "DataFrame":
    """A mean distance is only over those who are served, so the shares count before it."""
    rising = {"covered_share": True, "served_share": True, "mean_distance": False, "weight": False}
    keys = zones[list(rising)].astype(float).round(_DECIMALS)
    return zones.loc[keys.sort_values(list(rising), ascending=list(rising.values())).index]


def has_unserved(zones: "DataFrame") -> bool:
    return bool((zones["served_share"].round(_DECIMALS) < 1).any())


def ranking_figure(zones: "DataFrame", summary: Mapping[str, Any]) -> tuple[str, str]:
    """The column that counts first in `worst_first`, and its label."""
    if (within := covering_distance(summary)) is not None:
        return "covered_share", f"Share {within_words(summary, within)}"
    if has_unserved(zones):
        return "served_share", "Share served"
    return "mean_distance", f"Mean {distance_word(summary['distance_unit'])}"
