from itertools import combinations

import numpy as np
import pytest
import shapely

from geoufl.cartography.colours import PALETTE, colours_in_turn, site_colours


@pytest.mark.parametrize("count", [2, 8, 9, 40, 300])
def test_sites_whose_areas_touch_differ_in_colour(count):
    positions = np.random.default_rng(count).uniform(0, 10, (count, 2))
    colours = site_colours(positions)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(positions)))
    cell_of = shapely.STRtree(cells).query(shapely.points(positions), "within")[1]
    cells = shapely.intersection(cells[cell_of], shapely.box(0, 0, 10, 10))
    one, other = shapely.STRtree(cells).query(cells, "intersects")
    assert (one != other).any()
    assert (colours[one] != colours[other])[one != other].all()


def test_sites_in_a_row_or_on_one_spot_get_colours():
    assert np.diff(site_colours(np.column_stack([np.arange(30.0), np.zeros(30)]))).all()
    assert len(set(site_colours(np.zeros((30, 2))))) > 3


def test_more_touching_areas_than_colours_share_them_evenly():
    everyone = np.array(list(combinations(range(2 * len(PALETTE)), 2))).T
    colours = site_colours(np.random.default_rng(0).random((2 * len(PALETTE), 2)), everyone)
    assert np.bincount(colours).tolist() == [2] * len(PALETTE)


def test_a_site_keeps_its_colour_in_most_plans_that_open_it():
    random = np.random.default_rng(2)
    same = []
    for _ in range(40):
        places = random.uniform(0, 50, (6, 2))
        same.append(site_colours(places[:5])[1:] == site_colours(places[:0:-1] + np.array([360, 0]))[:0:-1])
    assert np.mean(same) > 0.7  # By chance, an eighth would.


def test_sites_keep_their_colours_from_run_to_run():
    places = np.random.default_rng(1).random((8, 2))
    colourings = colours_in_turn([places[:count][::-1] for count in range(1, 9)])
    assert len(set(colourings[-1])) == 8
    for colours in colourings:
        assert colours.tolist() == colourings[-1][-len(colours) :].tolist()
