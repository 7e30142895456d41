"""Sites at any place: held against a fine grid of candidates, and against pyproj's distances."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geoufl
from geoufl.anywhere.cells import Cells, angles_in
from geoufl.messages.progress import SILENT
from geoufl.numerics.sphere import locations_of, unit_vectors
from geoufl.storage.proof_file import Proof
from geoufl.verify import every_place
from geoufl.verify.check_folder import verify

UNIT_SPHERE = Geod(a=1, f=0)
TODAY = pd.DataFrame({"name": ["Old west", "Old east"], "lon": [-108.0, -91], "lat": [33.0, 44]})
PLANTS = pd.DataFrame({"lon": [-112.0, -88], "lat": [46.0, 31], "makes": ["a", ""], "part": [1, 3]})


def towns(seed, count=40):
    rng = np.random.default_rng(seed)
    places = {"lon": rng.uniform(-110, -90, count), "lat": rng.uniform(32, 45, count)}
    own = {"freight": rng.uniform(0.5, 2, count), "kind": rng.choice(["a", "b"], count)}
    return pd.DataFrame(places | own | {"weight": rng.integers(0, 9, count)})


def angles(one, other):
    (lon, lat), (other_lon, other_lat) = np.broadcast_arrays(one.T[..., None], other.T[:, None])
    return UNIT_SPHERE.inv(lon, lat, other_lon, other_lat)[2]


def test_three_corners_of_a_triangle_give_its_middle(tmp_path):
    lon, lat, _ = UNIT_SPHERE.fwd([179.5] * 3, [40] * 3, [10, 130, 250], [0.05] * 3)
    plan = geoufl.plan(pd.DataFrame({"lon": lon, "lat": lat}), count=1, anywhere=True, out=tmp_path / "plan")
    assert plan.sites.get_coordinates().to_numpy()[0] == pytest.approx([179.5, 40], abs=1e-4)
    best = 3 * 0.05 * 6371.0088
    assert 0.999 * best <= plan.summary["lower_bound"] <= best <= plan.summary["total_cost"] * (1 + 1e-12)
    assert verify(tmp_path / "plan", {}).figures["proven_anywhere"]


@pytest.mark.parametrize(
    "settings",
    [
        {"count": 3, "rate": "freight", "unit": "mi", "detour": 1.2},
        {"opening_cost": 9_000, "handling_cost": 20, "unserved_cost": 600},
        {"add": 2, "baseline_sites": TODAY},
        {
            "opening_cost": 6_000,
            "baseline_sites": TODAY,
            "closing_cost": 2_000,
            "max_closed": 1,
            "max_opened": 2,
        },
        {"max_count": 3, "must_open": ["7"], "supply": PLANTS, "supply_rate": 0.5, "supply_share": "part"},
        {"count": 2, "supply": PLANTS, "supply_rate": 0.4, "product": "kind", "supply_product": "makes"},
        {"count": 2, "supply": PLANTS, "supply_rate": 0.4, "supply_capacity": 90, "target_gap": 0.009},
    ],
    ids=lambda settings: ",".join(settings),
)
def test_no_plan_on_a_fine_grid_beats_the_bound(settings, tmp_path):
    demand = towns(len(settings))
    found = geoufl.plan(demand, anywhere=True, out=tmp_path / "plan", formats="csv", **settings).summary
    lon, lat = np.meshgrid(np.linspace(-112, -88, 25), np.linspace(31, 46, 16))
    grid = pd.concat([demand[["lon", "lat"]], pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()})])
    on_grid = geoufl.plan(demand, grid.reset_index(drop=True), **{"target_gap": 1e-3} | settings).summary
    assert found["proven_anywhere"]
    assert found["lower_bound"] <= found["total_cost"] <= on_grid["total_cost"] * (1 + 5e-4)
    assert found["gap"] < 0.01
    verdict = verify(tmp_path / "plan", {})
    assert verdict.differences == []
    assert verdict.figures["price_bound"] == pytest.approx(found["lower_bound"], rel=1e-8)


@pytest.mark.parametrize("depth", [0, 2, 6])
def test_a_cells_planes_lie_under_the_distances_all_over_it(depth):
    rng, cells = np.random.default_rng(depth), Cells.of_the_sphere()
    for _ in range(depth):
        cells = cells.quartered(rng.choice(len(cells.face), 4))
    shapes = cells.shapes()
    near = shapes.centre + 2 * shapes.corner[:, 0]
    targets = unit_vectors(locations_of(np.vstack([rng.normal(size=(40, 3)), near, -near, shapes.centre])))
    ours, blends = angles_in(shapes, targets), rng.dirichlet([0.3] * 4, 30)
    for cell, (centre, corners) in enumerate(zip(shapes.centre, shapes.corner, strict=True)):
        true = angles(locations_of(centre + blends @ corners), locations_of(targets))
        assert (blends @ ours[cell, 1:] <= true + 1e-9).all()
        triangle = unit_vectors(locations_of(centre + corners[:3]))
        middle = unit_vectors(locations_of(triangle.sum(axis=0, keepdims=True)))
        planes, parts = (
            every_place._angles(middle, triangle[None], targets)[0, 1:],
            rng.dirichlet([0.3] * 3, 30),
        )
        inside = locations_of(parts @ (triangle / (triangle @ middle.T)))
        assert (parts @ planes <= angles(inside, locations_of(targets)) + 1e-9).all()


def test_cells_cover_the_sphere():
    shapes = Cells.of_the_sphere().shapes()
    places = locations_of(np.random.default_rng(0).normal(size=(2_000, 3)))
    assert (angles(places, locations_of(shapes.centre)) <= shapes.radius).any(axis=1).all()
    assert len(np.unique(shapes.centre.round(9), axis=0)) == 24


def test_the_checker_finds_a_place_that_is_offered_more_than_the_proof_says(tmp_path):
    geoufl.plan(towns(0), count=2, anywhere=True, out=tmp_path / "plan", formats="csv")
    proof = Proof.read(path := tmp_path / "plan" / "proof.npz")
    proof.rule_prices["anywhere"][0] *= 0.999
    proof.write(path)
    assert "but the prices offer more near longitude" in verify(tmp_path / "plan", {}, SILENT).differences[-1]


@pytest.mark.parametrize("rule", [{"capacity": 70}, {"max_distance": 900}], ids=str)
def test_other_rules_move_the_sites_but_say_that_the_proof_is_for_the_candidates(rule, tmp_path):
    given = {"count": 3, "rate": 1, **rule}
    found = geoufl.plan(towns(1, 25), anywhere=True, out=tmp_path / "plan", formats="csv", **given).summary
    assert found["total_cost"] < geoufl.plan(towns(1, 25), **given).summary["total_cost"]
    assert not found["proven_anywhere"]
    assert any("the proof holds only for the candidates" in warning for warning in found["warnings"])
    assert verify(tmp_path / "plan", {}).differences == []


def test_as_many_sites_as_points_cost_nothing(tmp_path):
    plan = geoufl.plan(
        towns(0, 3).assign(weight=1), count=3, anywhere=True, out=tmp_path / "plan", formats="csv"
    )
    assert plan.summary["total_cost"] == plan.summary["gap"] == 0
    assert verify(tmp_path / "plan", {}).differences == []


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sites": TODAY}, "sites cannot be used with anywhere"),
        ({"metric": "road-time"}, "along the great circle"),
        ({"objective": "coverage", "within": 5}, "objective coverage cannot be used with anywhere"),
        ({"opening_cost": "freight"}, "all places are alike"),
        ({"demand": towns(0).rename(columns={"freight": "opening_cost"})}, "costs the same at every place"),
    ],
)
def test_what_has_no_meaning_at_a_new_place_is_refused(settings, words):
    with pytest.raises(geoufl.InputError, match=words):
        geoufl.plan(**{"demand": towns(0), "count": 2, "anywhere": True} | settings)
