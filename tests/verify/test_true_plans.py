"""Whatever geoufl writes passes, with the figures that the plan gave."""

import shutil
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geoufl.cli import run
from geoufl.verify import all_pairs
from tests.pipeline.test_plan import places
from tests.roads.sketches import KM, STREET, write_osm
from tests.verify.shortcuts import differences, save, verdict

ROOT = Path(__file__).resolve().parents[2]
SOLVERS = ["auto", "exact", "greedy", "jms", "rank", "dual"]
FORMATS = [list(some) for size in (1, 2, 3) for some in combinations(["csv", "geojson", "map"], size)]


def assert_verified(plan, *arguments):
    found = verdict(*arguments)
    assert found["differences"] == []
    for key in ("total_cost", "lower_bound", "price_bound", "gap"):
        assert found[key] == pytest.approx(plan.summary[key], rel=1e-7, abs=1e-7)
    assert found["pairs"] == len(plan.demand) * len(plan.candidates)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "question",
    [{}, {"count": 7}, {"count": 3, "opening_cost": None}, {"max_count": 2}, {"max_count": 8}],
    ids=str,
)
def test_every_solver_and_question(solver, question):
    assert_verified(save(solver=solver, formats=["csv"], **question))


@pytest.mark.parametrize(
    "settings",
    [{"unit": "mi", "detour": 1.3}, {"rate": None}, {"rate": 0}, {"opening_cost": 0}],
    ids=str,
)
def test_units_and_money(settings):
    assert_verified(save(**settings))


def test_no_weight_at_all():
    assert_verified(save(places(1, 10).assign(orders=0)))


def test_the_whole_globe_in_many_chunks(monkeypatch):
    monkeypatch.setattr(all_pairs, "NUMBERS_IN_A_CHUNK", 1000)
    globe = ((-180, -90), (180, 90))
    assert_verified(save(places(3, 300, globe), places(4, 20, globe), count=3))


@pytest.mark.parametrize("formats", FORMATS, ids=",".join)
def test_every_choice_of_formats(formats):
    assert_verified(save(formats=formats))


@pytest.mark.parametrize("as_frames", [False, True])
def test_odd_ids_and_skipped_rows(as_frames):
    demand, sites = places(1, 12), places(2, 4).assign(id=["007", "=1+1", 'Åre, "N"', "NA"])
    demand.loc[3, "lon"] = np.nan
    demand.to_csv("demand.csv", index=False)
    sites.to_csv("sites.csv", index=False)
    plan = save(*((demand, sites) if as_frames else ()), count=4)
    assert plan.summary["skipped_rows"] == 1
    assert_verified(plan)


def test_a_folder_made_from_frames_stands_alone(tmp_path):
    sites = places(2, 9)
    sites = gpd.GeoDataFrame(sites, geometry=gpd.points_from_xy(sites.pop("lon"), sites.pop("lat")), crs=4326)
    plan = save(places(1, 40), sites.to_crs(3035), out=None)
    shutil.move(plan.save("plan"), tmp_path / "sent")
    assert_verified(plan, tmp_path / "sent")


def test_a_folder_copied_elsewhere_without_its_hidden_files(tmp_path):
    plan = save()
    assert_verified(plan, shutil.copytree("plan", tmp_path / "copy", ignore=shutil.ignore_patterns(".*")))


def test_inputs_that_have_moved_are_named_by_flags():
    plan = save()
    Path("demand.csv").rename("customers.csv")
    Path("sites.csv").rename("depots.csv")
    assert "Say where it is with --demand." in differences()
    assert_verified(plan, "plan", "--demand", "customers.csv", "--sites", "depots.csv")
    assert "is not as it was" in differences("plan", "--demand", "depots.csv", "--sites", "depots.csv")


def town():
    """A grid of 5 x 5 junctions with one-way streets of several speeds, and places scattered over it."""
    random = np.random.default_rng(5)
    nodes = {5 * x + y + 1: (x, y) for x in range(5) for y in range(5)}
    streets = [[5 * x + y + 1 for y in range(5)] for x in range(5)]
    streets += [list(across) for across in zip(*streets, strict=True)]
    ways = [
        (street, STREET | {"oneway": ("no", "yes", "-1")[number % 3], "maxspeed": str(20 + 7 * number)})
        for number, street in enumerate(streets)
    ]
    no_turn = (
        [("way", 1, "from"), ("node", 2, "via"), ("way", 7, "to")],
        {"type": "restriction", "restriction": "no_right_turn"},
    )
    box = ((0, 0), (4 * KM, 4 * KM))
    on_junctions = pd.DataFrame({"id": ["a", "b"], "lon": [0, KM], "lat": [KM, KM], "orders": 2, "rent": 100})
    demand, sites = (pd.concat([places(seed, size, box), on_junctions]) for seed, size in ((1, 80), (2, 12)))
    demand.loc[random.integers(2, 80), "lat"] = 1  # Beyond max_snap_m.
    demand.to_csv("demand.csv", index=False)
    sites.to_csv("sites.csv", index=False)
    return write_osm(Path("roads.osm"), nodes, ways, [no_turn])


@pytest.mark.parametrize("direction", ["from-site", "to-site", "round-trip"])
@pytest.mark.parametrize(
    "measure",
    [{"metric": "road-distance", "unit": "mi"}, {"metric": "road-time", "lines": "route"}],
    ids=["distance", "time"],
)
def test_by_road(direction, measure):
    plan = save(roads=town(), direction=direction, rate=5, **measure)
    assert len(plan.open_sites) > 1
    assert_verified(plan)


def test_changed_roads_fail():
    save(roads=(roads := town()), rate=5)
    roads.write_text(roads.read_text().replace('v="yes"', 'v="no"'))
    assert "is not as it was when the plan read its roads" in differences()
    assert "the plan's distance is" in differences()


@pytest.mark.parametrize("name", ["warehouses", "parcel-lockers"])
def test_the_examples_pass(name, capsys):
    assert run(["plan", str(ROOT / "config" / f"{name}.toml"), "--formats", "csv", "--out", "plan"]) == 0
    capsys.readouterr()
    assert run(["verify", "plan"]) == 0
    assert capsys.readouterr().out.startswith("Verified")


@pytest.mark.slow
def test_it_says_when_the_bound_rests_on_highs(capsys):
    """Demand between the corners of a triangle: half of each site would be cheaper than any true plan."""
    sites = pd.DataFrame({"lon": [0, 2, 1], "lat": [0, 0, 3**0.5], "rent": 100})
    demand = pd.DataFrame({"lon": [1, 1.5, 0.5], "lat": [0, 3**0.5 / 2, 3**0.5 / 2], "orders": 1})
    plan = save(demand, sites, rate=1, solver="exact")
    assert_verified(plan)
    found = verdict()
    assert (found["rests_on_highs"], found["gap"]) == (True, 0)
    assert found["price_gap"] > 0.01
    assert run(["verify", "plan"]) == 0
    assert "rests on HiGHS" in capsys.readouterr().out

    save(demand, sites, rate=1, solver="jms")
    assert run(["verify", "plan"]) == 0
    assert "HiGHS" not in capsys.readouterr().out


def test_an_input_that_is_a_folder():
    gpd.GeoDataFrame(geometry=gpd.points_from_xy([8, 9], [47, 48]), crs=4326).to_file(
        "towns.gdb", driver="OpenFileGDB"
    )
    assert_verified(save("towns.gdb", "towns.gdb", weight=None, opening_cost=5))
