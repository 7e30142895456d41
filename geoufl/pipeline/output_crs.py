"""Which coordinate system the GeoPackage is in, and whether the plan's places suit it."""

import re
from contextlib import suppress

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoufl.errors import InputError
from geoufl.export.projection import WGS84, Projection
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.location.locations import are_outside, crs_name, crs_text
from geoufl.inputs.points import Points
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import counted
from geoufl.pipeline.out_of_reach import some_labels
from geoufl.settings.scenario import OutputSettings

_INPUT = "input"
_CURE = "Give a code such as EPSG:27700, or input for the demand's own."


def given_crs(settings: OutputSettings) -> CRS | None:
    """The one that `output_crs` names, if it is not the demand's. Raises InputError if it cannot be used."""
    if (given := settings.output_crs) is None or given.strip().lower() == _INPUT:
        return None
    start = f"output_crs is {quoted(given)}, which"
    try:
        crs = CRS.from_user_input(given)
    except ProjError:
        crs = None
    # PROJ takes a bare word for any name that resembles it: "foo" for Amersfoort.
    if crs is None or not (re.search(r"[:=\[]", given) or plain(given) == plain(crs.name)):
        raise InputError(f"{start} is no known coordinate system. {_CURE}")
    if crs.is_geographic or crs.is_projected:
        with suppress(ProjError):  # As for one of Mars.
            Transformer.from_crs(crs, WGS84)
            return crs
    raise InputError(f"{start} does not place x and y on the Earth: it is {quoted(crs.name)}. {_CURE}")


def output_crs(
    settings: OutputSettings, demand: Points, *others: Points | None
) -> tuple[str | None, list[str]]:
    """A code or WKT, or None for WGS 84; and warnings. `others` are the sites, then the suppliers."""
    if settings.output_crs is None:
        return None, []
    inputs = [points for points in (demand, *others) if points is not None]
    if "gpkg" not in settings.formats or not all(points.is_located.all() for points in inputs[:2]):
        return None, ["output_crs has no effect, because this plan has no GeoPackage."]
    given = given_crs(settings)
    crs, warnings = (given or CRS(demand.crs or WGS84)).to_2d(), []
    is_wgs84 = crs.equals(WGS84, ignore_axis_order=True)
    if given is None and demand.has_mixed_crs:
        warnings.append(
            f"{demand.origin}: the files differ in their coordinate systems, so the GeoPackage takes the "
            f"first one's, {crs_name(crs)}. For another, give --output-crs a code."
        )
    elif given is None and is_wgs84:
        warnings.append(
            f"{demand.origin} is in WGS 84, or has no coordinate system of its own, so the GeoPackage is in "
            "WGS 84. For another, give --output-crs a code."
        )
    if is_wgs84:
        return None, warnings
    definition = crs_text(crs)
    for points in inputs:
        warnings += _about_strays(points.take(np.flatnonzero(points.is_located)), definition)
    return definition, list(dict.fromkeys(warnings))


def _about_strays(points: Points, definition: str) -> list[str]:
    crs = CRS(definition)
    is_lost = np.isnan(Projection(definition).of_places(points.locations)[:, 0])
    if not len(strays := np.flatnonzero(is_lost | are_outside(points.locations, crs))):
        return []
    lost = f" It has no place for {is_lost.sum():,} of them, whose rows and lines get no geometry."
    return [
        f"{points.origin}: the area that {quoted(crs.name)} is made for leaves out {len(strays):,} of "
        f"{counted(len(points), 'place')}, such as {some_labels(points, strays[:1])}, so the GeoPackage is "
        f"distorted there.{lost * bool(is_lost.any())} To avoid that, choose another --output-crs."
    ]
