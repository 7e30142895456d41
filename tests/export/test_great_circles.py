import numpy as np
import pytest
import shapely
from pyproj import Geod

from geoufl.export.great_circles import as_shapes, great_circles

SPHERE = Geod(a=6371008.8, b=6371008.8)
AWKWARD = [
    (0, 0), (180, 0), (-180, 0), (0, 90), (77, 90), (-120, -90), (10, 45), (-170, -45), (-170, 45),
    (179.9, 60), (-179.9, 61), (180, -30), (-180, 70), (30, 89.999), (-150, 89.999), (-149, 89.9), (1e-7, 0),
]  # fmt: skip


def metres(first, last):
    first, last = np.broadcast_arrays(np.atleast_2d(first), np.atleast_2d(last))
    return SPHERE.inv(*first.T.copy(), *last.T.copy())[2]


def pairs():
    random = np.random.default_rng(1)
    starts = np.column_stack([random.uniform(-180, 180, 300), random.uniform(-90, 90, 300)])
    ends = starts + random.normal(size=(300, 2)) * 10 ** random.uniform(-2, 2.3, (300, 1))
    ends = np.column_stack([(ends[:, 0] + 180) % 360 - 180, np.clip(ends[:, 1], -90, 90)])
    awkward = np.array([(start, end) for start in AWKWARD for end in AWKWARD], dtype=float)
    return np.vstack([starts, awkward[:, 0]]), np.vstack([ends, awkward[:, 1]])


def test_lines_are_shortest_ways_and_stay_near_them_between_vertices():
    starts, ends = pairs()
    for start, end, shape in zip(starts, ends, as_shapes(great_circles(starts, ends)), strict=True):
        parts = [shapely.get_coordinates(part) for part in shapely.get_parts(shape)]
        direct = metres(start, end)[0]
        assert metres(start, parts[0][0]) < 0.02
        assert metres(end, parts[-1][-1]) < 0.02
        assert sum(metres(part[:-1], part[1:]).sum() for part in parts) == pytest.approx(direct, abs=0.1)
        for part in parts:
            assert (np.abs(part) <= (180, 90)).all()
            steps = np.diff(part[:, 0])
            assert (steps >= 0).all() or (steps <= 0).all()
            assert np.abs(steps).sum() <= 180 + 1e-6
            bearing, _, length = SPHERE.inv(*part[:-1].T.copy(), *part[1:].T.copy())
            middles = np.column_stack(SPHERE.fwd(*part[:-1].T.copy(), bearing, length / 2)[:2])
            assert metres(middles, (part[:-1] + part[1:]) / 2).max() <= np.clip(direct / 999, 100, 2000)
        if len(parts) == 2:
            assert abs(parts[0][-1, 0]) == 180
            assert tuple(parts[1][0]) == (-parts[0][-1, 0], parts[0][-1, 1])


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        ((8, 47), (8.1, 47.1), "LINESTRING (8 47, 8.1 47.1)"),
        ((8, 47), (8, 47), "LINESTRING (8 47, 8 47)"),
        ((179, 0), (-179, 0), "MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))"),
        ((180, 0), (-179, 0), "LINESTRING (-180 0, -179 0)"),
        ((0, 90), (-100, 89), "LINESTRING (-100 90, -100 89)"),
    ],
)
def test_short_lines(start, end, text):
    assert as_shapes(great_circles(np.array([start], float), np.array([end], float)))[0].wkt == text
