import numpy as np
import pandas as pd
import pytest
import shapely

import geoufl
from geoufl.cartography.service_areas import areas_of_owners, service_areas

RANDOM = np.random.default_rng(3)
LAYOUTS = {
    "one point": [(8, 47)],
    "two points": [(8, 47), (9, 47)],
    "a row": [(x, 2 * x) for x in range(9)],
    "a meridian": [(0, y) for y in range(9)],
    "a grid": [(x / 10, y / 10) for x in range(9) for y in range(9)],
    "a pole": [(0, 90)],
    "both poles": [(0, 90), (50, -90), (10, 0), (-120, 89.9)],
    "the antimeridian": [(180, 0), (-180, 1), (179.5, 2), (-179.5, 3)],
    "the Pacific": np.column_stack([RANDOM.uniform(350, 370, 80) % 360 - 180, RANDOM.uniform(-25, -9, 80)]),
    "the world": RANDOM.uniform((-180, -90), (180, 90), (400, 2)),
    "a yard": RANDOM.uniform((8, 47), (8.001, 47.001), (40, 2)),
}


def assert_sound(areas):
    assert shapely.is_valid(areas).all()
    assert {area.geom_type for area in areas} == {"MultiPolygon"}
    for part in shapely.get_parts(areas):
        assert part.exterior.is_ccw
        assert not any(hole.is_ccw for hole in part.interiors)
    assert (np.abs(shapely.total_bounds(areas)) <= (180, 90, 180, 90)).all()
    assert shapely.union_all(areas).area == pytest.approx(shapely.area(areas).sum(), rel=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_point_lies_in_its_own_sites_area(layout):
    locations = np.array(LAYOUTS[layout], dtype=float)
    owners = np.arange(len(locations)) % 3
    areas = areas_of_owners(locations, owners, 4)
    assert_sound(areas)
    assert shapely.intersects_xy(areas[owners], *locations.T).all()
    assert areas[3].is_empty


def test_a_pacific_area_does_not_go_round_the_world():
    (area,) = areas_of_owners(LAYOUTS["the Pacific"], np.zeros(80, int), 1)
    assert np.abs(shapely.get_coordinates(area)[:, 0]).min() > 160
    assert (area.bounds[0], area.bounds[2]) == (-180, 180)


@pytest.mark.parametrize("place", [(8.0, 47.0), (180.0, 0.0), (0.0, 90.0), (0.0, -90.0)])
def test_sites_that_share_a_place_leave_it_to_the_heaviest(place):
    areas = areas_of_owners(np.array([place] * 6), np.arange(6) % 3, 3, np.array([5, 3, 1, 0, 3, 1]))
    assert_sound(areas)
    assert (shapely.area(areas) > 0).tolist() == [False, True, False]


def test_many_points_are_thinned_and_few_end_up_astray():
    locations = np.random.default_rng(0).uniform((0, 40), (10, 50), (40_000, 2))
    owners = (locations[:, 0] + np.sin(locations[:, 1])).astype(int) % 5
    owners[7] = 5
    areas = areas_of_owners(locations, owners, 6)
    assert_sound(areas)
    shapely.prepare(areas)
    assert shapely.intersects_xy(areas[owners], *locations.T).mean() > 0.98
    assert shapely.intersects_xy(areas[5], *locations[7])


def test_areas_follow_first_sites_and_leave_the_unserved_out():
    demand = pd.DataFrame({"lon": [0, 0.1, 1, 1.1, 5], "lat": 0.0})
    sites = pd.DataFrame({"lon": [40, 1, 0], "lat": 0.0})
    plan = geoufl.plan(demand, sites, opening_cost=1, redundancy=2, max_distance=200, unserved_cost=1000)
    areas = service_areas(plan._tables)
    inside = shapely.contains_xy(areas[:, None], demand["lon"], demand["lat"])
    assert inside.astype(int).tolist() == [[0, 0, 1, 1, 0], [1, 1, 0, 0, 0]]
