"""The ways that only a large plan takes, tried on small ones against the plain ways."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from geoufl.messages.progress import SILENT
from geoufl.settings.scenario_file import resolve
from geoufl.storage.proof_file import Proof
from geoufl.verify import all_pairs, files, surroundings
from geoufl.verify.distances import haversine_metres
from geoufl.verify.question import read_question
from tests.pipeline.test_plan import places
from tests.verify.shortcuts import differences, save, verdict
from tests.verify.test_variants import drawn_question


@pytest.mark.parametrize(
    "box", [((-180, -90), (180, 90)), ((170, 85), (180, 90)), ((5, 5), (5.0001, 5.0001))]
)
def test_no_point_within_its_reach_is_ruled_out(box, monkeypatch):
    monkeypatch.setattr(surroundings, "_BLOCK", 8)
    random = np.random.default_rng(0)
    points, sites = random.uniform(*box, (501, 2)), random.uniform(*box, (30, 2))
    points[::7] = points[::7] * (1, -1) - (180, 0)
    true = haversine_metres(sites[:, None], points) * 0.002
    # Each reach is exactly the distance to some site, or else nothing or everything.
    reaches = np.sort(true, axis=0)[random.integers(0, 6, 501), np.arange(501)]
    reaches[:20], reaches[20:40] = np.inf, -np.inf
    around = surroundings.Surroundings(surroundings.Globe(points, sites, 0.002), reaches)
    for site, row in enumerate(true):
        found, distances = around.of(site)
        assert set(np.flatnonzero(row <= reaches)) <= set(found) <= set(np.flatnonzero(row <= reaches + 0.05))
        assert len(set(found)) == len(found)
        np.testing.assert_allclose(distances[0], row[found], rtol=1e-12)


@pytest.mark.slow
def test_any_prices_prove_the_same_as_over_all_pairs(monkeypatch):
    monkeypatch.setattr(surroundings, "_BLOCK", 4)
    save(count=2)
    proof, bounds = Proof.read(Path("plan/proof.npz")), set()
    for seed in (seed for seed in range(160) if seed % 5 > 1):
        random, files_read = np.random.default_rng(seed), {"demand": "demand.csv", "sites": "sites.csv"}
        settings = drawn_question(seed) | files_read | {"weight": "orders", "opening_cost": "rent"}
        scenario = resolve(None, settings | {"rate": random.choice([0, 0.1, 0.1])})
        question = read_question(scenario, proof, SILENT)
        question.demand.loc[0, "weight"] = 0.0
        top = {"cost": 150, "coverage": 8, "worst-distance": 1}[settings["objective"]]
        drawn = replace(
            proof,
            prices=random.uniform(-0.2 * top, top, 14) * (random.random(14) < 0.9),
            price_bound=random.uniform(50, 400),
            link_points=np.arange(14),
            link_sites=random.integers(0, 7, 14),
        )
        found = []
        for many in (100, 0):
            monkeypatch.setattr(all_pairs, "_MANY_POINTS", many)
            found.append(all_pairs.measure_all_pairs(question, drawn, SILENT))
        assert found[1].price_bound == pytest.approx(found[0].price_bound, rel=1e-12)
        np.testing.assert_allclose(found[1].link_distances, found[0].link_distances, rtol=1e-14)
        if settings["objective"] == "worst-distance":
            bounds.add(found[0].price_bound > 0)
            if "unserved_cost" in settings:
                np.testing.assert_array_equal(found[1].links_to_be_had, found[0].links_to_be_had)
    assert bounds == {False, True}


def test_a_plan_in_which_no_one_bids(monkeypatch):
    monkeypatch.setattr(all_pairs, "_MANY_POINTS", 0)
    save(places(1, 10).assign(orders=0))
    assert verdict()["verified"]


@pytest.mark.parametrize(("name", "old"), [("assignments.csv", "\n{}"), ("assignments.geojson", '"{}')])
def test_tables_are_compared_in_parts(name, old, monkeypatch):
    monkeypatch.setattr(files, "_ROWS_AT_A_TIME", 7)
    monkeypatch.setattr(files, "_BYTES_AT_A_TIME", 900)
    ids, path = save().assignments["demand_id"], Path("plan", name)
    assert verdict()["verified"]
    text = path.read_text()
    for row in (17, 38):
        text = text.replace(old.format(ids[row]), old.format("other"))
    path.write_text(text)
    said = f"{name}, entry 18: demand_id is other, but should be {ids[17]}. Entries that differ: 2."
    assert said in differences()
