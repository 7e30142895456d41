"""The service area of each open site, as its demand shows it: a drawing of who is served, not an isochrone.

A place near the demand belongs to the first site of the nearest demand point. That holds whatever chose the
site: a straight line, a road, a matrix or a capacity. Points at one place go to its heaviest site.
"""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree, Voronoi

from geoufl.numerics.arraytypes import Floats, Ints, Shapes
from geoufl.tables import PlanTables

# Up to this many points each shape the borders. More are thinned, as the eye could not tell.
_MOST_POINTS = 12_000
# Thinning looks at this many points, this often, for those that it has left on the wrong side of a border.
_BORDER_SAMPLE, _BORDER_ROUNDS = 60_000, 3
# Qhull cannot tell points apart that are much nearer than this share of the demand's extent.
_FINEST = 1e-6
# How far an area reaches beyond its points: at least and at most, as shares of the extent...
_MARGIN_LIMITS = (0.01, 0.15)
# ...and never so far, in degrees, that a town claims an ocean.
_WIDEST_MARGIN = 4.0
# The spacing is that of the thinnest country, or areas there would break up into a spot for each point.
_SPACING_QUANTILE = 0.996
# The extent, in degrees, of demand that is all in one place: its area is then about 2 km across.
_LONE_EXTENT = 0.06
# The outline is found on a raster with this many cells to the margin.
_CELLS_IN_A_MARGIN = 6
# About a centimetre, as in the other exports.
_DECIMALS = 7


def service_areas(tables: PlanTables) -> Shapes:
    """A MultiPolygon for each open site, in the order of `open_sites()`; empty if it is no one's first.

    They are in WGS 84, valid, wound anticlockwise, do not overlap, and are split at the antimeridian.
    """
    is_open = tables.candidates["open"].to_numpy(dtype=bool)
    owners = np.append(np.cumsum(is_open) - 1, -1)[tables.first_sites]
    is_located = ~np.isnan(tables.demand_locations).any(axis=1)
    weights = tables.demand["weight"].to_numpy(dtype=float)[is_located]
    return areas_of_owners(
        tables.demand_locations[is_located], owners[is_located], int(is_open.sum()), weights
    )


def areas_of_owners(locations: Floats, owners: Ints, count: int, weights: Floats | None = None) -> Shapes:
    """The area of each of `count` owners. The land about a point whose owner is -1 is left to none."""
    areas = np.full(count, shapely.MultiPolygon(), dtype=object)
    if not (owners >= 0).any():
        return areas
    west = _cut(locations[:, 0])
    unrolled = np.column_stack([(locations[:, 0] - west) % 360 + west, locations[:, 1]])
    middle = (unrolled.min(axis=0) + unrolled.max(axis=0)) / 2
    scale = np.array([max(np.cos(np.radians(middle[1])), 0.05), 1])
    extent = (np.ptp(unrolled, axis=0) * scale).max()
    extent = extent if extent > 1e-5 else _LONE_EXTENT
    scale /= extent
    points = (unrolled - middle) * scale  # In a square of side 1 about the origin.

    places, owners = _places(points, owners, np.ones(len(owners)) if weights is None else weights)
    kept = _thinned(places, owners)
    seeds, seed_owners = places[kept], owners[kept]
    tree = KDTree(seeds)
    spacing = np.quantile(np.minimum(tree.query(seeds, k=2)[0][:, 1], 1), _SPACING_QUANTILE)
    margin = min(float(np.clip(spacing, *_MARGIN_LIMITS)), _WIDEST_MARGIN / extent)
    outline = shapely.transform(_neighbourhood(points, margin), lambda xy: xy / scale + middle)
    outline = shapely.intersection(outline, shapely.box(west, -90, west + 360, 90))
    # Short pieces keep their course in any projection.
    borders = shapely.segmentize(shapely.linestrings(_borders(seeds, seed_owners) / scale + middle), 1)

    # Faces cut from one set of lines share their edges exactly.
    rims = shapely.boundary(shapely.get_parts(outline))
    lines = [shapely.multilinestrings(borders), *rims, shapely.linestrings([(180, -91), (180, 91)])]
    noded = shapely.union_all(lines, grid_size=10.0**-_DECIMALS)
    faces = shapely.get_parts(shapely.polygonize([noded]))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    face_owners = seed_owners[tree.query((inner - middle) * scale)[1]]
    shapely.prepare(outline)
    face_owners[~shapely.contains_xy(outline, *inner.T)] = -1
    is_beyond = inner[:, 0] > 180
    faces[is_beyond] = shapely.transform(faces[is_beyond], lambda xy: np.round(xy - (360, 0), _DECIMALS))
    for owner in np.unique(face_owners[face_owners >= 0]):
        areas[owner] = shapely.multipolygons(
            shapely.get_parts(shapely.union_all(faces[face_owners == owner]))
        )
    # GEOS winds outer rings clockwise. On a sphere, that is the rest of the world.
    return shapely.reverse(shapely.normalize(areas))


def _cut(longitudes: Floats) -> float:
    """The middle of the widest band of longitudes with no demand, from -180 up to 180."""
    used = np.unique(np.round(longitudes % 360, 2) % 360)
    gaps = np.diff(used, append=used[0] + 360)
    return round(float(used[gaps.argmax()] + gaps.max() / 2 + 180) % 360 - 180, 3)


def _thinned(points: Floats, owners: Ints) -> Ints:
    """Positions of points that stand for all: a grid over each owner's own, and more along the borders."""
    if len(points) <= _MOST_POINTS:
        return np.arange(len(points))
    groups = pd.DataFrame(points).groupby(owners)
    least = groups.transform("min").to_numpy()
    spans = (groups.transform("max").to_numpy() - least).max(axis=1, keepdims=True)
    side = max(int(np.sqrt(_MOST_POINTS / 2 / groups.ngroups)), 2)
    cells = np.minimum((points - least) / np.maximum(spans, _FINEST) * side, side - 1).astype(np.int64)
    kept = np.flatnonzero(~pd.Index((owners * side + cells[:, 0]) * side + cells[:, 1]).duplicated())
    random = np.random.default_rng(0)
    for _ in range(_BORDER_ROUNDS):
        sample = random.choice(len(points), min(len(points), _BORDER_SAMPLE), replace=False)
        nearest = kept[KDTree(points[kept]).query(points[sample])[1]]
        astray = sample[owners[nearest] != owners[sample]]
        kept = np.union1d(kept, astray[: _MOST_POINTS // _BORDER_ROUNDS])
    return kept


def _places(points: Floats, owners: Ints, weights: Floats) -> tuple[Floats, Ints]:
    """Distinct points, each with the owner of most of its weight. Slices for the others would be slivers."""
    grid = np.rint(points / _FINEST)
    places = pd.factorize(grid[:, 0] + 1j * grid[:, 1])[0]
    if places[-1] == len(places) - 1:
        return grid * _FINEST, owners
    pairs = pd.factorize(places * (owners.max() + 2) + owners + 1)[0]
    order = np.lexsort((-owners, -np.bincount(pairs, weights)[pairs], places))
    heaviest = order[np.diff(places[order], prepend=-1) > 0]
    return grid[heaviest] * _FINEST, owners[heaviest]


def _borders(seeds: Floats, owners: Ints) -> Floats:
    """The two ends of each edge between Voronoi cells of different owners."""
    # Far corners close every cell, and give a row of points, or a single one, a diagram at all.
    diagram = Voronoi(np.vstack([seeds, [(-2, -2), (-2, 2), (2, -2), (2, 2)]]))
    is_inner = (diagram.ridge_points < len(seeds)).all(axis=1)
    sides = owners[diagram.ridge_points[is_inner]]
    return diagram.vertices[np.array(diagram.ridge_vertices)[is_inner][sides[:, 0] != sides[:, 1]]]


def _neighbourhood(points: Floats, margin: float) -> Any:
    """All within about the margin of a point, with the narrow gaps between filled in."""
    reach = _CELLS_IN_A_MARGIN
    cell = margin / reach
    corner = points.min(axis=0) - (2 * reach + 2) * cell
    cells = ((points - corner) / cell).astype(np.int64)
    is_empty = np.ones(cells.max(axis=0) + 2 * reach + 3, dtype=bool)
    is_empty[cells[:, 0], cells[:, 1]] = False
    # Out by two margins and back by one and a half. The last half is a buffer, which rounds the steps off.
    is_near = distance_transform_edt(distance_transform_edt(is_empty) <= 2 * reach) > 1.5 * reach
    changes = np.diff(is_near.astype(np.int8), axis=1, prepend=0)
    (columns, starts), (_, ends) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    stepped = shapely.union_all(shapely.box(columns, starts, columns + 1, ends))
    smooth = shapely.buffer(shapely.simplify(stepped, 1), reach / 2, quad_segs=4)
    return shapely.transform(smooth, lambda xy: xy * cell + corner)
