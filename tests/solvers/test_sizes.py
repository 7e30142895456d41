"""Sizes, against the full model with a site for each size."""

from dataclasses import replace

import numpy as np
import pytest

import geoufl
from geoufl.distances.matrices import DenseDistances
from geoufl.solvers.rows.repeats import Repeats
from tests.solvers.full_model import NEAR, Case, drawn, optimum

pytestmark = pytest.mark.filterwarnings("ignore:.*have no size")
SIZES = [{"size": "S", "capacity": 1, "opening_cost": 2}, {"size": "L", "capacity": 3, "opening_cost": 5}]


def with_sizes(seed, objective):
    """A case with sizes, its twin with a site for each size, and the twin's sites and sizes."""
    case, rng = drawn(seed, objective, size=(8, 5)), np.random.default_rng(seed)
    settings = {name: each for name, each in case.settings.items() if name not in ("capacity", "max_copies")}
    count, load = len(case.opening), case.weights @ case.needed

    def size(name, site=None):
        capacity = np.inf if rng.random() < 0.1 else float(np.ceil(load * rng.uniform(0.1, 0.9)))
        costs = {
            "opening_cost": float(rng.integers(40)),
            "handling_cost": float(rng.integers(3) * (seed % 2)),
        }
        costs["min_load"] = min(capacity, load) // 2 * (objective == "cost" and seed % 3 == 0)
        return {"size": name, "capacity": capacity, "site_id": site} | costs

    shared = [size(name) for name in "SML"[: rng.integers(4)]]
    own = [
        size(str(rng.choice(["S", "X"])), site)
        for site in range(count)
        if rng.random() < 0.4 or (not shared and (case.required[site] or not site))
    ]
    if rng.random() < 0.3:
        settings["budget"] = float(rng.integers(30, 200))
    if rng.random() < 0.25:
        settings |= {"sites_group": rng.choice(["a", "b", ""], count), "max_per_group": 2}
        settings["min_per_group"] = int(rng.integers(2))
    if objective == "cost" and rng.random() < 0.2:
        settings["service_level"] = {9.0: 0.6}
    offered = {(site, row["size"]): row for site in range(count) for row in shared}
    offered |= {(row["site_id"], row["size"]): row for row in own}
    site = np.array([site for site, _ in offered])
    capacity, opening, handling = (
        np.array([row[name] for row in offered.values()])
        for name in ("capacity", "opening_cost", "handling_cost")
    )
    twin = settings | {
        "capacity": capacity,
        "handling_cost": np.full(count, settings.get("handling_cost", 0.0))[site] + handling,
        "min_load": np.array([row["min_load"] for row in offered.values()]),
        "must_open": [],
        "must_close": np.flatnonzero(np.isin(site, settings.get("must_close", []))),
        "sites_group": None,
    }
    limits = [(1.0 * (site == np.arange(count)[:, None]), 1.0 * case.required, 1.0, False)]
    for label in set(settings.get("sites_group", ())) - {""}:
        limits.append(
            (1.0 * (settings["sites_group"][site] == label)[None], settings["min_per_group"], 2, False)
        )
    twin = Case(case.costs[:, site], case.opening[site] + opening, case.weights, twin, limits=tuple(limits))
    if objective == "worst-distance":  # A site's sizes give a point one link between them.
        settings.pop("unserved_cost", None)
        twin.may_leave = False
    return replace(case, settings=settings | {"sizes": shared + own}), twin, list(offered)


@pytest.mark.parametrize(
    ("objective", "seed"),
    [
        *(("cost", seed) for seed in range(16)),
        *((aim, seed) for aim in ("coverage", "worst-distance") for seed in range(2, 6)),
    ],
)
def test_random_mixes_agree_with_the_full_model(objective, seed):
    case, twin, offered = with_sizes(seed, objective)
    if (best := optimum(twin)) is None:
        with pytest.raises(geoufl.InfeasibleError):
            case.solve(solver="exact")
        return
    found = case.solve(solver="exact")
    assert (found.total_cost if objective == "cost" else found.objective_value) == pytest.approx(best, **NEAR)
    taken = [offered.index(each) for each in zip(found.open_sites, found.sizes, strict=True)]
    assert len(set(found.open_sites)) == len(taken)
    assert found.total_opening_cost == pytest.approx(twin.opening[taken].sum())
    loads = np.bincount(found.links.site, found.links.weight, len(case.opening))
    assert (loads[found.open_sites] <= twin.capacity[taken] + 1e-6).all()
    assert not np.delete(loads, found.open_sites).any()


def test_repeated_rows_agree_with_the_full_matrix():
    rng = np.random.default_rng(0)
    matrix, sites = rng.integers(9, size=(12, 6)) * 1.0, np.array([0, 0, 0, 2, 3, 3, 5, 5])
    points, counts, kept = np.arange(12), rng.integers(1, 7, 12), np.array([1, 2, 4, 5, 6, 7])
    ours = Repeats.of(DenseDistances.of(matrix), sites).subset(sites=kept)
    plain = DenseDistances.of(matrix[:, sites[kept]])
    rows, true = ours.nearest(points, counts), plain.nearest(points, counts)
    assert all(np.array_equal(*pair) for pair in zip(rows[:3], true[:3], strict=True))
    assert (rows.horizon <= np.sort(np.c_[matrix[:, sites[kept]], np.full(12, np.inf)])[points, counts]).all()
    assert ours.offers(matrix[:, 0], 1.0 + points) == pytest.approx(plain.offers(matrix[:, 0], 1.0 + points))


def test_two_sizes_of_one_site_never_add_up():
    assert geoufl.solve(np.ones((3, 1)), sizes=SIZES).sizes == ("L",)
    with pytest.raises(geoufl.InfeasibleError, match="can hold only 3") as refusal:
        geoufl.solve(np.ones((4, 1)), sizes=SIZES)
    assert "max_copies" not in str(refusal.value)
    assert "Raise the largest size's capacity to at least 4" in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"capacity": 5}, "sizes and capacity"),
        ({"max_copies": 2}, "sizes and max_copies"),
        ({"outage_service_level": {1: 0.5}}, "cannot be used with sizes"),
        ({"solver": "greedy"}, "sizes"),
        ({"sizes": []}, "list of dictionaries"),
        ({"sizes": SIZES * 2}, "given twice"),
        ({"sizes": [{"size": "S", "capacity": 9}]}, "opening_cost"),
        ({"sizes": [SIZES[0] | {"capacity": -1}]}, "not a number from 0"),
        ({"sizes": [SIZES[0] | {"opening_cost": 1e60}]}, "too large"),
        ({"sizes": [SIZES[0] | {"site_id": 7}]}, "no candidate has such an id"),
        ({"sizes": [SIZES[1] | {"site_id": 0}], "must_open": [1]}, "no size for"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(geoufl.InputError, match=words):
        geoufl.solve(np.ones((3, 2)), **{"sizes": SIZES} | settings)
