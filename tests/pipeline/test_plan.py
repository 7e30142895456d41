import json
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geoufl
from geoufl.messages.progress import SILENT
from geoufl.pipeline.write_costs import write_costs
from geoufl.settings.scenario_file import resolve

SPHERE = Geod(a=6371008.8, b=6371008.8)


def places(seed, count, box=((5, 45), (11, 50))):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.uniform(*box, (count, 2)), columns=["lon", "lat"])
    ids = [f"{seed}-{number:03}" for number in range(count)]
    return frame.assign(id=ids, orders=random.integers(0, 9, count), rent=random.uniform(100, 900, count))


def kilometres(demand, sites):
    pairs = demand.merge(sites, how="cross")
    metres = SPHERE.inv(pairs["lon_x"], pairs["lat_x"], pairs["lon_y"], pairs["lat_y"])[2]
    return np.reshape(metres, (len(demand), len(sites))) / 1000


@pytest.mark.parametrize("solver", ["auto", "greedy", "jms", "rank", "dual"])
@pytest.mark.parametrize(
    ("seed", "box", "rate"), [(1, ((5, 45), (11, 50)), 0.3), (2, ((-180, -90), (180, 90)), 0.004)]
)
def test_plans_against_enumeration(solver, seed, box, rate):
    demand, sites = places(seed, 30, box), places(seed + 10, 7, box)
    miles = 1.3 * kilometres(demand, sites) / 1.609344
    orders, rents = demand["orders"].to_numpy(), sites["rent"].to_numpy()

    def cost(chosen):
        return rents[chosen].sum() + rate * orders @ miles[:, chosen].min(axis=1)

    best = min(cost(list(chosen)) for size in range(1, 8) for chosen in combinations(range(7), size))
    money = {"weight": "orders", "opening_cost": "rent", "rate": rate}
    plan = geoufl.plan(demand, sites, unit="mi", detour=1.3, solver=solver, target_gap=0, **money)

    chosen = np.flatnonzero(sites["id"].isin(plan.open_sites))
    # The paper's solvers keep their own assignment, which need not be to the nearest open site.
    serving = pd.Index(sites["id"]).get_indexer(plan.demand["site_id"])
    travelled = miles[np.arange(30), serving]
    assert set(serving) == set(chosen)
    assert plan.total_cost == pytest.approx(rents[chosen].sum() + rate * orders @ travelled)
    assert solver != "auto" or plan.total_cost == pytest.approx(best)
    assert plan.lower_bound <= best * (1 + 1e-9)
    assert plan.gap == pytest.approx(1 - plan.lower_bound / plan.total_cost, abs=1e-12)
    for table in (plan.demand, plan.assignments):
        assert table["demand_id"].tolist() == demand["id"].tolist()
        assert table["site_id"].tolist() == sites["id"][serving].tolist()
        assert table["distance"].to_numpy() == pytest.approx(travelled)
        assert table["cost"].to_numpy() == pytest.approx(rate * orders * travelled)
    served = plan.assignments.groupby("site_id").agg({"demand_id": "size", "weight": "sum", "cost": "sum"})
    reported = plan.sites[["points_served", "weight_served", "service_cost"]]
    assert reported.to_numpy() == pytest.approx(served.reindex(plan.open_sites, fill_value=0).to_numpy())
    expected = {
        "format_version": 1,
        "solver": solver,
        "total_opening_cost": pytest.approx(rents[chosen].sum()),
        "total_service_cost": pytest.approx(rate * orders @ travelled),
        "mean_distance": pytest.approx(orders @ travelled / orders.sum()),
        "worst_distance": pytest.approx(travelled.max()),
        "distance_unit": "mi",
        "demand_points": 30,
        "total_weight": orders.sum(),
        "skipped_rows": 0,
        "unserved_points": 0,
    }
    assert {key: plan.summary[key] for key in expected} == expected
    assert plan.summary["stages"][0]["name"] == "reading"
    assert json.loads(json.dumps(plan.summary, allow_nan=False)) == plan.summary


@pytest.mark.parametrize(
    ("cities", "rate", "optimum"), [(49, 1, 857_137.79), (88, 0.5, 783_813.59), (150, 1, 1_670_928.61)]
)
def test_daskins_cities(shared_data, cities, rate, optimum):
    file = shared_data / "cases" / "daskin" / f"daskin{cities}.csv"
    plan = geoufl.plan(
        file, file, weight="demand", opening_cost="fixed_cost", rate=rate, unit="mi", target_gap=0
    )
    assert plan.total_cost == pytest.approx(optimum, rel=1e-5)
    assert cities != 49 or plan.open_sites == ["1", "3", "5", "8", "22", "30"]


def swapped(frame, rows):
    frame = frame.copy()
    frame.loc[rows, ["lon", "lat"]] = frame.loc[rows, ["lat", "lon"]].to_numpy()
    return frame


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"rate": None, "opening_cost": 0}, None),
        ({"rate": None}, "1 was assumed"),
        ({"demand": swapped(places(1, 20), range(20))}, "Most points of the demand frame"),
        ({"demand": swapped(places(1, 20), [3])}, "row 4: far from every site"),
        ({"demand": places(1, 20, ((-100, 30), (-95, 35)))}, "Every point"),
        ({"demand": places(1, 20).assign(weight=0)}, "Every weight"),
        ({"formats": "csv", "tiles": "OpenStreetMap.Mapnik"}, "tiles has no effect"),
        ({"formats": "csv", "title": "Depots"}, "title has no effect"),
    ],
)
def test_warnings(changes, words):
    given = {"demand": places(1, 20), "sites": places(2, 20), "opening_cost": 500, "rate": 1} | changes
    given["demand"] = given["demand"].drop(columns="orders")
    warnings = geoufl.plan(**given).summary["warnings"]
    assert [words in warning for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"demand": places(1, 3).assign(weight=[1, 1e308, 1])}, 'row 2: "weight" is 1e.308'),
        ({"rate": 1e306}, "rate is 1e.306"),
        ({"opening_cost": 1e308}, "opening_cost is 1e.308"),
    ],
)
def test_figures_that_would_overflow_are_refused(changes, words):
    with pytest.raises(geoufl.InputError, match=words):
        geoufl.plan(**{"demand": places(1, 3), "sites": places(2, 3), "opening_cost": 5} | changes)


def test_nothing_is_written_printed_or_changed_unless_asked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    demand = places(1, 9)
    geoufl.plan(demand, demand, opening_cost=5)
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())
    pd.testing.assert_frame_equal(demand, places(1, 9))
    geoufl.plan(demand, demand, opening_cost=5, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, printed.err.splitlines()[0]) == ("", "Reading the inputs")


@pytest.mark.slow
def test_slow_libraries_wait_until_they_are_wanted():
    code = (
        "import sys, geoufl.pipeline.solve_file; assert 'pandas' not in sys.modules; "
        "import geoufl.pipeline.plan; assert not {'folium', 'matplotlib', 'sklearn'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_folder_that_cannot_be_used_is_refused_before_solving(tmp_path, monkeypatch):
    monkeypatch.setattr("geoufl.pipeline.plan.solve_problem", lambda *_: pytest.fail("solved"))
    places(2, 5).to_csv(tmp_path / "sites.csv", index=False)
    with pytest.raises(geoufl.InputError, match=r"sites\.csv is an input"):
        geoufl.plan(places(1, 9), tmp_path / "sites.csv", opening_cost=5, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["sites.csv"]


@pytest.mark.parametrize(("name", "read"), [("d.csv", pd.read_csv), ("d.PARQUET", pd.read_parquet)])
@pytest.mark.parametrize(("nearest", "listed"), [(None, 6), ("all", 6), (2, 2), (99, 6)])
def test_distance_tables(tmp_path, name, read, nearest, listed):
    demand, sites = places(1, 15), places(2, 6)
    scenario = resolve(None, {"demand": demand, "sites": sites, "nearest": nearest})
    assert write_costs(scenario, tmp_path / name, SILENT) == (15 * listed, [])
    table, truth = read(tmp_path / name), kilometres(demand, sites)
    assert list(table) == ["demand_id", "site_id", "distance"]
    assert table["demand_id"].tolist() == demand["id"].repeat(listed).tolist()
    assert table["site_id"].tolist() == sites["id"][truth.argsort()[:, :listed].ravel()].tolist()
    assert table["distance"].to_numpy() == pytest.approx(np.sort(truth)[:, :listed].ravel())


@pytest.mark.parametrize(
    ("name", "words"), [("places.csv", "is an input"), ("d.xlsx", r"\.csv or \.parquet")]
)
def test_distance_tables_refused(tmp_path, name, words):
    file = tmp_path / "places.csv"
    places(1, 5).to_csv(file, index=False)
    before = file.read_bytes()
    with pytest.raises(geoufl.InputError, match=words):
        write_costs(resolve(None, {"demand": file, "sites": file}), tmp_path / name, SILENT)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
