"""The polygons that the demand is cut to by `demand_area`, or sorted into by `zones`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoufl.errors import InputError
from geoufl.inputs.location.location_columns import holds_shapes
from geoufl.inputs.location.locations import WGS84, beyond_degrees, is_in_degrees
from geoufl.inputs.location.shape_text import parse_shapes, shape_cells
from geoufl.inputs.points import Points
from geoufl.inputs.table import Table
from geoufl.messages.units import warned_weight
from geoufl.messages.wording import counted, percent
from geoufl.numerics.antimeridian import in_wgs84, unwrapped
from geoufl.numerics.arraytypes import Flags, Floats, Ints, Shapes

# An edge that is straight in the area's CRS bends in another, so it is followed in at least so many steps.
_STEPS_ACROSS = 1000


class OutsideAreaError(InputError):
    """All of one file lies outside the area, which is no fault if it is one of several."""


@dataclass(frozen=True)
class Area:
    origin: str
    polygons: Shapes
    """Valid, and in `crs`, where their edges are straight. Longitudes may run past 180."""
    rows: Ints
    """For each polygon, its position in the table."""
    crs: CRS
    warnings: tuple[str, ...]
    labels: Mapping[str, str | None]

    @classmethod
    def of(cls, table: Table, flag: str, labels: Mapping[str, str | None], what: str = "area") -> Self:
        shapes, declared = _shapes_of(table)
        parts, rows = shapely.get_parts(shapes, return_index=True)
        parts, places = shapely.get_parts(parts, return_index=True)  # A collection may hold multipolygons.
        is_polygon = _are_polygons(parts) & np.isfinite(shapely.bounds(parts)).all(axis=1)
        polygons, rows = parts[is_polygon], rows[places[is_polygon]]
        crs = _crs_of(table, declared, polygons)
        if is_in_degrees(crs):
            west, _, east, _ = shapely.bounds(polygons).T
            for wide in np.flatnonzero(east - west > 180):
                polygons[wide] = unwrapped(polygons[wide])
        polygons, mended = shapely.get_parts(shapely.make_valid(polygons), return_index=True)
        polygons, places = shapely.get_parts(polygons, return_index=True)
        is_polygon = _are_polygons(polygons)
        polygons, rows = polygons[is_polygon], rows[mended[places[is_polygon]]]
        if not len(polygons):
            raise table.error(
                f"there are no polygons in it. Give {flag} the outline of the {what}, such as a district's."
            )
        if others := len(table) - len(np.unique(rows)):
            table.warn(f"{counted(others, 'row')} with no polygon added nothing to the {what}.")
        return cls(table.origin, polygons, rows, crs, tuple(table.warnings), labels)

    def holds(self, locations: Floats) -> Flags:
        """Whether each (longitude, latitude) is in a polygon, or on its edge."""
        x, y = Transformer.from_crs(WGS84, self.crs, always_xy=True).transform(*locations.T)
        is_inside = np.zeros(len(locations), np.bool_)
        for turn in (0, -360, 360) if is_in_degrees(self.crs) else (0,):
            is_inside |= shapely.intersects_xy(self._whole, x + turn, y)
        return is_inside

    def holding(self, locations: Floats) -> Ints:
        """Two rows: the pairs of a location and a polygon that holds it, or has it on its edge."""
        x, y = Transformer.from_crs(WGS84, self.crs, always_xy=True).transform(*locations.T)
        west, _, east, _ = shapely.total_bounds(self.polygons)
        pairs = []
        for turn in (0, -360, 360) if is_in_degrees(self.crs) else (0,):
            near = np.flatnonzero((west <= x + turn) & (x + turn <= east))
            tree = shapely.STRtree(shapely.points(x[near] + turn, y[near]))
            polygons, places = tree.query(self.polygons, predicate="intersects")
            pairs.append([near[places], polygons])
        return np.hstack(pairs)

    def in_wgs84(self) -> Shapes:
        west, south, east, north = shapely.total_bounds(self.polygons)
        step = max(east - west, north - south) / _STEPS_ACROSS
        return in_wgs84(
            self.polygons if is_in_degrees(self.crs) else shapely.segmentize(self.polygons, step), self.crs
        )

    @cached_property
    def _whole(self) -> shapely.Geometry:
        shapely.prepare(whole := shapely.union_all(self.polygons))
        return whole

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """The starts and the ends of short steps along every edge, as (longitude, latitude)."""
        west, south, east, north = self._whole.bounds
        rings = shapely.get_rings(shapely.get_parts(self._whole))
        rings = shapely.segmentize(rings, max(east - west, north - south) / _STEPS_ACROSS)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        corners = np.column_stack(Transformer.from_crs(self.crs, WGS84, always_xy=True).transform(*corners.T))
        steps = np.flatnonzero(np.diff(ring) == 0)
        return corners[steps], corners[steps + 1]

    def misses(self, origin: str, locations: Floats) -> OutsideAreaError:
        return OutsideAreaError(
            f"{origin}: none of its demand is inside {self.origin}. It lies at {_extent(locations)}, "
            f"and the area at {_extent(self.outline[0])}. Check that both are the right files, each with the "
            "right CRS."
        )

    def cut(self, points: Points) -> Points:
        """Those inside. The others are left out on purpose, so they are counted and not listed."""
        if not points.is_located.any():
            raise InputError(
                f"{points.origin}: there are no locations to cut to {self.origin}. Add them, or leave out "
                "the area."
            )
        if (unknown := ~points.is_located).any():
            reason = f"it has no location, so it may be outside {self.origin}"
            warning = f"{points.origin}: left out {counted(int(unknown.sum()), 'row')} with no location."
            points = points.without(unknown, reason, warning)
        is_inside, weights = self.holds(points.locations), points.numbers["weight"]
        if not is_inside.any():
            raise self.misses(points.origin, points.locations)
        if "sites_status" in points.numbers:  # A list may name one, and is then told why it is gone.
            lost = points.without(~is_inside, f"it is outside {self.origin}", "").skipped_ids
            points = replace(points, skipped_ids=lost)
        warnings = [*points.warnings, *self.warnings]
        if not is_inside.all():
            outside = weights[~is_inside]
            told = self.about_cut(len(outside), len(points), outside.sum(), weights.sum())
            warnings.append(f"{points.origin}: {told}")
        return replace(points.take(np.flatnonzero(is_inside)), warnings=tuple(warnings))

    def about_cut(self, count: int, of_count: int, weight: float, of_weight: float) -> str:
        share = f" ({percent(weight / of_weight)})" if of_weight else ""
        return (
            f"left out {count:,} of {counted(of_count, 'point')} as outside {self.origin}, with "
            f"{warned_weight(self.labels, weight)}{share}."
        )


def _shapes_of(table: Table) -> tuple[Shapes, object]:
    """With their CRS. A plain table may have a column of them."""
    if table.shapes is not None:
        return table.shapes, table.crs
    for _, column in table.cells.items():
        if holds_shapes(column):
            shapes, codes = parse_shapes(shape_cells(column))
            if len(codes) > 1:
                raise table.error("its shapes are in more than one CRS. Export them in one.")
            return shapes, codes[0] if codes else None
    return np.empty(0, object), None


def _are_polygons(shapes: Shapes) -> Flags:
    return (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(shapes)


def _crs_of(table: Table, declared: object, polygons: Shapes) -> CRS:
    cure = "Assign the right one in a GIS, or with set_crs."
    try:
        crs = None if declared is None else CRS.from_user_input(declared)
        # A GeoPackage has to name a CRS, and so has stock ones that mean "none".
        if crs is not None and not crs.name.lower().startswith("undefined"):
            Transformer.from_crs(WGS84, crs)
        else:
            crs = None
    except ProjError:
        raise table.error(f"its CRS does not place it on the Earth. {cure}") from None
    if is_in_degrees(crs) and beyond_degrees(shapely.get_coordinates(polygons) / (2, 1)).any():
        raise table.error(f"its coordinates are not degrees, and it declares no CRS that fits them. {cure}")
    if crs is None:
        table.warn("no CRS is declared, so the area was taken to be in degrees (WGS 84).")
    return crs or CRS(WGS84)


def _extent(locations: Floats) -> str:
    if not len(known := locations[np.isfinite(locations).all(axis=1)]):
        return "no place on the Earth"
    (west, south), (east, north) = known.min(axis=0), known.max(axis=0)
    return f"longitudes {west:.6g} to {east:.6g}, latitudes {south:.6g} to {north:.6g}"
