"""Isochrones against networkx, on a seeded town with one-way roads."""

import numpy as np
import pytest
import shapely

from geoufl.distances.isochrones import isochrones
from geoufl.distances.road import RoadDistances
from geoufl.messages.progress import SILENT
from geoufl.roads.routing.snapping import Snapper
from tests.distances.test_road import DIRECTIONS, networkx_table, towns


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_what_is_in_reach_lies_inside(direction, monkeypatch):
    monkeypatch.setattr("geoufl.distances.isochrones._SIDE", (32, 120))
    network, *_ = towns(0)
    snapper, within = Snapper(network), 5.0 * (1 + (direction == "round-trip"))
    # Junctions and bends, and places part of the way along a road and beside it.
    on_roads = network.shape[np.repeat(snapper.usable.any(axis=1), 3) & (network.shape[:, 0] < 0.07)]
    places = np.vstack([on_roads, np.random.default_rng(0).uniform(0, 0.05, (400, 2))])
    stops, sites = snapper.snap(places), snapper.snap(np.array([[0.021, 0.02], [0.04, 0.032]]))
    roads = RoadDistances.of(snapper, stops, sites, "min", direction)
    shapes = isochrones(roads, np.arange(2), within, 2000.0, SILENT)
    for shape, minutes in zip(shapes, networkx_table(network, stops, sites, "min", direction).T, strict=True):
        is_inside, is_near = shapely.intersects_xy(shape, *places.T), minutes <= within
        assert shape.is_valid
        assert 20 < is_near.sum() < len(places) - 20
        assert is_inside[: len(on_roads)][is_near[: len(on_roads)]].all()
        assert not is_inside[: len(on_roads)][minutes[: len(on_roads)] > 1.5 * within].any()
        assert np.mean(is_inside != is_near) < 0.03
