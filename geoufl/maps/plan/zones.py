"""A plan's zones: their borders and names for the map, and their table for the panel."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from geoufl.cartography.frame import Frame
from geoufl.cartography.sides import laid_in
from geoufl.maps.page_columns import coordinates, numbers, texts
from geoufl.maps.plan.areas import packed_areas
from geoufl.maps.plan.site_table import Column, aligned_column, share_column
from geoufl.messages.units import weight_word
from geoufl.messages.wording import distance_word
from geoufl.messages.zone_words import NO_ZONE, worst_first
from geoufl.tables import PlanTables

# A border keeps its bends down to this share of the plan's size: about a pixel, two steps in.
_FINEST_BEND = 1 / 4000


class ZoneTable(NamedTuple):
    rows: list[tuple[int, str]]
    """Each zone's position in the plan's zones, and its name."""
    columns: list[Column]


def zone_data(tables: PlanTables, frame: Frame) -> dict[str, Any] | None:
    """`order` has the zones that have a shape, the heaviest first."""
    if tables.zones is None or tables.zone_shapes is None:
        return None
    size = max(frame.east - frame.west, frame.north - frame.south)
    shapes = laid_in(frame, shapely.simplify(tables.zone_shapes, size * _FINEST_BEND))
    # A zone in several parts is named on the largest.
    parts, zones = shapely.get_parts(shapes, return_index=True)
    parts, zones = parts[shapely.area(parts) > 0], zones[shapely.area(parts) > 0]
    by_size = np.argsort(-shapely.area(parts))
    drawn, firsts = np.unique(zones[by_size], return_index=True)
    largest = parts[by_size[firsts]]
    places, widths = np.zeros((len(shapes), 2)), np.zeros(len(shapes))
    places[drawn] = shapely.get_coordinates(shapely.point_on_surface(largest))
    widths[drawn] = np.ptp(shapely.bounds(largest)[:, ::2], axis=1)
    return {
        "name": texts(tables.zones, "zone"),
        **coordinates(places),
        "width": widths.round(4).tolist(),
        "order": drawn[np.argsort(-numbers(tables.zones, "weight")[drawn], kind="stable")].tolist(),
        "borders": packed_areas(shapes, frame),
    }


def zone_table(tables: PlanTables) -> ZoneTable | None:
    """The share that is covered if there is one, and else the mean distance: today's, then the plan's."""
    if tables.zones is None:
        return None
    zones = worst_first(tables.zones)
    summary, has_today = tables.summary, tables.baseline_sites is not None
    unit, word = summary["distance_unit"] or "", weight_word(summary)
    has_shares = np.isfinite(numbers(zones, "covered_share")).any()
    weights = numbers(zones, "weight")
    columns = [aligned_column(word.capitalize(), summary.get("weight_unit", ""), f"Its {word}", weights)]
    sides = {"baseline_": "Today", "": "Plan"} if has_today else {"": ""}
    for prefix, side in sides.items():
        if has_shares:
            shares, meaning = (
                numbers(zones, f"{prefix}covered_share"),
                f"The share of its {word} that is covered",
            )
            columns.append(share_column(side or "Covered", "covered" if side else "share", meaning, shares))
        # A phone has room for two figures.
        if not (has_shares and has_today):
            means, meaning = (
                numbers(zones, f"{prefix}mean_distance"),
                f"Its mean {distance_word(unit)}, by weight",
            )
            columns.append(aligned_column(side or "Mean", f"mean {unit}" if side else unit, meaning, means))
    names = [name or NO_ZONE for name in texts(zones, "zone")]
    return ZoneTable(list(zip(zones.index, names, strict=True)), columns)
