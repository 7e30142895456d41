"""What both pages' scripts are given before any plan: the bounds, the backdrop and the words for distance."""

from collections.abc import Mapping, Sequence
from typing import Any

from geoufl.cartography.frame import Frame
from geoufl.cartography.towns import towns_for
from geoufl.maps.backdrop import backdrop_for
from geoufl.maps.streets import streets_for
from geoufl.messages.plan_figures import OTHER_AIMS, aim_label, within_words
from geoufl.messages.units import money_affixes, weight_word
from geoufl.messages.what_if_words import what_if_aim
from geoufl.messages.wording import distance_word
from geoufl.roads.network import Network


def empty_map(
    frame: Frame, summaries: Sequence[Mapping[str, Any]], network: Network | None
) -> dict[str, Any]:
    """The ground that these plans stand on, in the form of a plan with no sites and no demand."""
    return {
        "bounds": [[frame.south, frame.west], [frame.north, frame.east]],
        **distance_terms(summaries[0] if summaries else {}),
        "backdrop": backdrop_for(frame),
        "towns": towns_for(frame).round(3).to_dict("list"),
        "streets": streets_for(network, frame) if network else None,
        "fromOpenStreetMap": any("OpenStreetMap" in line for each in summaries for line in each["credits"]),
        "sites": {column: [] for column in ("id", "label", "colour", "lon", "lat", "weight")},
        "demand": {column: [] for column in ("lon", "lat", "weight", "site", "unserved")},
        "furtherLinks": [],
        "backupLinks": [],
    }


def distance_terms(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The units of the plan's figures, whether distance is called that or time, and a what-if's name."""
    unit = summary.get("distance_unit") or ""
    aim = what_if_aim(summary)
    label = f"Share {within_words(summary)}" if aim == "coverage" else aim_label({**summary, "aim": aim})
    extra = "Extra " + label.lower().removeprefix("total ")
    units = {
        "money": money_affixes(summary),
        "weight": summary.get("weight_unit") or "",
        "weightWord": weight_word(summary).capitalize(),
    }
    what_if = label if aim in OTHER_AIMS else extra
    return {"unit": unit, "units": units, "word": distance_word(unit), "whatIf": what_if}
