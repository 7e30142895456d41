"""Readable names for sites that have none: "Landstrasse, Vaduz", "Joplin, MO", "12 km NE of Joplin, MO".

The entry point is `with_made_names(sites, nameless)`, which takes any located `Points`, fills in their names
and adds the credit. A made name is no part of the question: `verify` takes any for a site that `nameless`
marks, and a saved scenario has the site's id in its place.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from geoufl.inputs.fields.site_lists import MOST_PARTS_OF_A_NAME, loosely
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.points import Points
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, KM_IN

_OSM_ID = r"(?:.*:)?(?:node|way|relation)/-?\d+"
_BY_THE_STREET_KM, _IN_THE_TOWN_KM = 0.25, 5.0
_COMPASS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"], object)


def are_nameless(sites: Points, *, are_drawn: bool) -> Flags:
    """An id with no digit in it, such as a town's name, reads well enough."""
    has_no_name = (sites.names == sites.ids).to_numpy(np.bool_) & sites.is_located
    if not has_no_name.any():
        return has_no_name
    is_code = sites.ids.str.contains(r"\d") if are_drawn else sites.ids.str.fullmatch(_OSM_ID)
    return has_no_name & is_code.to_numpy(np.bool_)


def with_made_names(
    sites: Points,
    nameless: Flags,
    *,
    streets: pd.Series | None = None,
    numbers: Ints | None = None,
    unit: str = "km",
    cache_dir: Path | None = None,
) -> Points:
    """`streets` are lines in WGS 84, with their names for an index.

    Namesakes are told apart by their `numbers`, else by their places among the sites: "Vaduz #17". So a name
    never passes to another site when the other candidates change.
    """
    from geoufl.inputs.gazetteer.nearest import CREDIT, nearest_towns

    locations = sites.locations[nameless]
    towns, town_locations = nearest_towns(locations, cache_dir)
    street = _addresses(sites.own_columns[nameless])
    if streets is not None and len(streets):
        street = np.where(street == "", _nearest_streets(locations, streets), street)
    bearings, _, metres = Geod(ellps="WGS84").inv(*town_locations.T, *locations.T)
    way = np.char.mod(f"%.0f {unit} ", metres / 1000 / KM_IN[unit]).astype(object)
    way += _COMPASS[np.rint(bearings / 45).astype(np.int64) % 8] + " of "
    way[metres / 1000 <= _IN_THE_TOWN_KM] = ""

    names = sites.names.copy()
    names[nameless] = np.where(street == "", way, street + ", ") + np.array(towns, object)
    keys = loosely(names)
    is_shared = nameless & (keys.duplicated(keep=False) | keys.isin(loosely(sites.ids))).to_numpy()
    numbers = np.arange(1, len(sites) + 1) if numbers is None else numbers
    names[is_shared] = names[is_shared].to_numpy(object) + np.char.mod(" #%d", numbers[is_shared]).astype(
        object
    )
    return replace(
        sites,
        names=names,
        made_names=sites.made_names | dict(zip(loosely(names[nameless]), sites.ids[nameless], strict=True)),
        credits=tuple(dict.fromkeys((*sites.credits, CREDIT))),
    )


def with_ids_for_made_names(sites: Points, listed: Sequence[str]) -> tuple[str, ...]:
    """A flag is cut at its commas, so a name that has some is put together again."""
    found, first = [], 0
    while first < len(listed):
        ends = range(min(first + MOST_PARTS_OF_A_NAME, len(listed)), first, -1)
        keys = loosely(pd.Series([",".join(listed[first:end]) for end in ends], dtype=object))
        made = (
            (sites.made_names[key], end)
            for key, end in zip(keys, ends, strict=True)
            if key in sites.made_names
        )
        item, first = next(made, (listed[first], first + 1))
        found.append(item)
    return tuple(found)


def _addresses(columns: pd.DataFrame) -> np.ndarray:
    """OpenStreetMap's own, or blank."""
    if "addr:street" not in columns:
        return np.full(len(columns), "", object)
    street = as_text(columns["addr:street"]).to_pandas()
    number = as_text(columns["addr:housenumber"]).to_pandas() if "addr:housenumber" in columns else ""
    return (street + " " + number).str.strip().where(street != "", "").to_numpy(object)


def _nearest_streets(locations: Floats, streets: pd.Series) -> np.ndarray:
    """Blank where none is near."""
    to_km = np.radians(EARTH_RADIUS_KM) * np.array([np.cos(np.radians(np.median(locations[:, 1]))), 1])
    tree = shapely.STRtree(shapely.transform(streets.to_numpy(), lambda degrees: degrees * to_km))
    near, street = tree.query_nearest(shapely.points(locations * to_km), _BY_THE_STREET_KM, all_matches=False)
    names = np.full(len(locations), "", object)
    names[near] = streets.index[street]
    return names
