"""Suppliers from the settings to the problem: reading, measuring, refusals, warnings and saved inputs."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.messages.progress import SILENT
from geoufl.pipeline.check_supply import about_reach, about_supply
from geoufl.pipeline.measure import measure
from geoufl.pipeline.read import read_inputs
from geoufl.settings.scenario_file import refuse_incomplete, resolve
from tests.pipeline.test_plan import kilometres, places
from tests.pipeline.test_road_plans import ISLANDS, RING, A, B, C, extract, points

DEMAND = places(1, 12).assign(orders=np.arange(1, 13), good=["nuts", "bolts"] * 6)
SITES = places(2, 4)
SUPPLY = places(3, 3)[["id", "lon", "lat"]].assign(own=["nuts", "bolts", None], each=[3, 5, 40.0])
GIVEN = {"demand": DEMAND, "sites": SITES, "supply": SUPPLY, "weight": "orders", "opening_cost": "rent"}
PRODUCTS = {"product": "good", "supply_product": "own", "supply_price": "each", "rate": 0.1}
TABLE = np.arange(11.0, 23).reshape(4, 3)
WIDE = pd.DataFrame(TABLE, SITES["id"].to_numpy(), SUPPLY["id"].to_numpy())
LONG = WIDE.rename_axis(index="to", columns="from").stack().rename("km").reset_index()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def measured(**settings):
    """What is measured, and all that is said of the supply."""
    refuse_incomplete(scenario := resolve(None, GIVEN | settings))
    found = measure(scenario, read_inputs(scenario, SILENT), SILENT)
    said = about_supply(scenario, found.demand, found.supply)
    said += about_reach(scenario, found.demand, found.sites, found.supply, found.supply_distances)
    return found, " ".join([*found.warnings, *said])


def saved(name, text):
    Path(name).write_text(text.replace(";", "\n"))
    return name


@pytest.mark.parametrize(("supply_rate", "used"), [(None, 0.1), (0.4, 0.4)])
def test_a_plan_against_enumeration(supply_rate, used):
    stretch = 1.3 / 1.609344
    inbound = used * stretch * kilometres(SITES, SUPPLY) + SUPPLY["each"].to_numpy()
    by_point = np.array([inbound[:, [good == "bolts", 2]].min(axis=1) for good in DEMAND["good"]])
    units = 0.1 * stretch * kilometres(DEMAND, SITES) + by_point
    best = min(
        SITES["rent"][list(chosen)].sum() + DEMAND["orders"] @ units[:, chosen].min(axis=1)
        for size in range(1, 5)
        for chosen in combinations(range(4), size)
    )
    plan = geoufl.plan(**GIVEN, **PRODUCTS, supply_rate=supply_rate, unit="mi", detour=1.3, target_gap=0)
    assert plan.total_cost == pytest.approx(best)
    assert plan.summary["warnings"] == []


def test_drawn_candidates_keep_their_own_distances():
    drawn = {"sites": None, "max_candidates": 5}
    found, _ = measured(**drawn)
    true = kilometres(DEMAND, SUPPLY)
    rows = pd.Index(DEMAND["id"]).get_indexer(found.sites.ids)
    assert found.supply_distances == pytest.approx(true[rows])
    table = pd.DataFrame(true + 7, DEMAND["id"], SUPPLY["id"].to_numpy())
    assert measured(**drawn, supply_matrix=table)[0].supply_distances == pytest.approx(true[rows] + 7)


@pytest.mark.parametrize(
    ("direction", "km"), [("from-site", [1, 2]), ("to-site", [1, 2]), ("round-trip", [3, 3])]
)
def test_one_way_streets_lead_from_the_supplier(direction, km):
    supply = points(port=A, rig=(9, 9), mill=A)
    by_road = {"roads": extract(RING), "cache_dir": "cache", "direction": direction}
    found, said = measured(
        demand=points(p=A), sites=points(b=B, c=C), supply=supply, weight=None, opening_cost=0, **by_road
    )
    assert found.supply_distances == pytest.approx(np.column_stack([km, km]), abs=1e-3)
    assert "the supply frame: left out 1 of 3 points" in said
    assert found.has_skipped_rows


def test_a_site_beyond_the_suppliers_roads_is_named():
    ends = {"demand": points(p=(1, 0)), "sites": points(near=(4, 0), far=(4, 20)), "supply": points(port=A)}
    found, said = measured(**ends, roads=extract(ISLANDS), cache_dir="cache", weight=None, opening_cost=0)
    assert found.supply_distances[:, 0] == pytest.approx([4, np.inf], abs=1e-3)
    assert 'from any supplier to 1 of the 2 sites. They cannot serve anyone: id "far"' in said
    ends["demand"] = points(p=(1, 0), q=(1, 20))
    with pytest.raises(geoufl.InfeasibleError, match=r'id "q".*cannot serve anyone: id "far"'):
        geoufl.plan(**ends, roads="roads.osm", cache_dir="cache", opening_cost=0)


@pytest.mark.parametrize("supply", [SUPPLY, SUPPLY[["id"]], None], ids=["located", "ids", "none"])
@pytest.mark.parametrize("table", [WIDE, WIDE.T, WIDE[::-1], LONG, LONG[["from", "km", "to"]]], ids=range(5))
def test_a_supply_matrix_in_any_layout(table, supply):
    found, _ = measured(supply=supply, supply_matrix=table)
    assert found.supply.ids.tolist() == SUPPLY["id"].tolist()
    assert found.supply_distances.tolist() == TABLE.tolist()


@pytest.mark.parametrize(
    ("text", "settings", "rows", "said"),
    [
        ("plant,1,2;1,5,6;2,7,8", {}, [[5, 7], [6, 8]], ""),
        ("warehouse,1,2;1,5,6;2,7,8", {}, [[5, 6], [7, 8]], "If not, use --supply-matrix-rows supply"),
        ("id,1,2;1,5,6;2,7,8", {}, [[5, 7], [6, 8]], "took the rows for suppliers"),
        ("id,1,2;1,5,6;2,7,8", {"supply_matrix_rows": "sites"}, [[5, 6], [7, 8]], ""),
        ("depot,plant,km;1,1,5;1,2,6;2,2,8", {}, [[5, 6], [np.inf, 8]], ""),
        ("plant,1,2;1,5,9999;2,7,8", {}, [[5, 7], [9999, 8]], "use --supply-matrix-no-route 9999"),
        ("plant,1,2;1,5,x;2,7,8", {"supply_matrix_no_route": "x"}, [[5, 7], [np.inf, 8]], ""),
        ("plant,1,2;1,500 m,6 km;2,7,8", {}, [[0.5, 7], [6, 8]], ""),
        ("depot,plant,miles;1,1,5;2,2,8", {}, [[5, np.inf], [np.inf, 8]], 'in spite of the header "miles"'),
        ("plant,1,2;1,5,6;2,,", {}, [[5, np.inf], [6, np.inf]], "to any site from 1 of the 2 suppliers"),
    ],
)
def test_the_words_of_a_supply_matrix(text, settings, rows, said):
    two = SITES[:2].assign(id=[1, 2])
    found, warnings = measured(sites=two, supply=two[["id"]], supply_matrix=saved("m.csv", text), **settings)
    assert found.supply_distances.tolist() == rows
    assert said in warnings if said else not warnings


def test_a_long_table_that_is_the_supply_too_does_not_multiply_the_limits():
    table = LONG.rename(columns={"from": "plant"}).assign(most=[9, 8, 7] * 4)
    found, _ = measured(supply=table, supply_matrix=table, supply_capacity="most")
    assert found.supply.numbers["supply_capacity"].tolist() == [9, 8, 7]
    assert found.supply_distances.tolist() == TABLE.tolist()


def test_two_tables_need_no_other_file():
    outbound = saved("out.csv", "customer,2,0,1;x,1,2,3;y,4,5,6")
    tables = {"matrix": outbound, "supply_matrix": saved("in.csv", "plant,0,1,2;p,7,8,9"), "count": 1}
    found, said = measured(**dict.fromkeys(GIVEN) | tables)
    assert (found.supply_distances.tolist(), said) == ([[9], [7], [8]], "")


def test_a_textbook_table_gives_the_limits_too():
    found, _ = measured(supply=None, supply_matrix=WIDE.T.assign(Supply=[9, 8, 7]), supply_capacity="Supply")
    assert found.supply.numbers["supply_capacity"].tolist() == [9, 8, 7]
    assert found.supply_distances.tolist() == TABLE.tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"supply": None, "supply_price": 3}, "supply_price is given, but no suppliers are.*--supply"),
        ({"supply": None, "product": "good"}, "product is given, but no suppliers are"),
        ({"supply_share": "each", "supply_opening_cost": 1}, "cannot be used together"),
        ({"supply_product": "own"}, "--product"),
        ({"rate": "rent"}, "rate is a column.*--supply-rate"),
        ({"tariff": pd.DataFrame({"up_to": [9], "cost": [1]})}, "a tariff is given.*--supply-rate"),
        ({"matrix": WIDE}, "--supply-matrix"),
        ({"supply_price": "absent"}, 'no column "absent" for --supply-price'),
        ({"supply_price": 1e300}, "too large to add up"),
        ({"supply": SUPPLY.assign(part=[1, None, 1]), "supply_share": "part"}, "Give the supplier a share"),
        (
            PRODUCTS | {"supply": SUPPLY.assign(part=[1, 0, 0]), "supply_share": "part"},
            '"part" is 0 for every supplier of "bolts"',
        ),
        (PRODUCTS | {"supply": SUPPLY.assign(own=["Nuts", "", ""])}, 'product "Nuts", but .* has "nuts"'),
        (PRODUCTS | {"supply": SUPPLY.assign(own=["nuts", "bol ts", ""])}, "Spell them alike"),
        ({"supply_matrix": LONG.assign(km="5 min")}, 'in min, but the plan measures in "km"'),
        ({"supply_matrix": LONG.assign(km=-1)}, "--supply-matrix-no-route"),
        ({"supply_matrix": LONG.assign(**{"from": "elsewhere"})}, "--supply-id"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(geoufl.InputError, match=message):
        measured(**settings)


@pytest.mark.parametrize(
    ("columns", "settings", "said"),
    [
        ({"own": [" nuts ", "bolts", ""]}, PRODUCTS, ""),
        (
            {"own": ["nuts", "nuts; bolts", ""]},
            PRODUCTS,
            'needs "nuts; bolts", so nothing comes from id "3-001"',
        ),
        ({}, PRODUCTS | {"demand": DEMAND.assign(good=None)}, '"good" is blank in 12 of 12 rows'),
        ({"SKU": "nuts"}, {"product": "good"}, "name it with --supply-product"),
        ({"Unit price": 3}, {}, "name it with --supply-price"),
        ({"capacity": 3}, {}, "name it with --supply-capacity"),
        ({"part": [33.3] * 3}, {"supply_share": "part"}, ""),
        ({"part": ["50%", "25%", "25%"]}, {"supply_share": "part"}, ""),
        ({"part": [0.6, 0.6, 0.4]}, PRODUCTS | {"supply_share": "part"}, ""),
        ({"part": [60, 20, 40]}, PRODUCTS | {"supply_share": "part"}, 'shares of "bolts" add up to 60'),
        ({"lon": SUPPLY["lat"], "lat": SUPPLY["lon"]}, {}, "longitude and latitude swapped"),
        ({"lon": 121.5, "lat": 31.2}, {}, ""),
        ({}, {"rate": 0}, "Supply costs nothing"),
    ],
)
def test_warnings(columns, settings, said):
    warnings = measured(supply=SUPPLY.assign(**columns), **settings)[1]
    assert said in warnings if said else not warnings


def test_only_money_for_supply_ends_the_search_for_the_fewest_sites():
    bare = GIVEN | {"opening_cost": None, "max_distance": 900}
    assert geoufl.plan(**bare).total_cost == 1
    with pytest.raises(geoufl.InputError, match="no opening cost is given"):
        geoufl.plan(**bare, supply_rate=2)


# The sites' numbers are not their row numbers, which are their ids in the plan.
NUMBERED = SITES.drop(columns="id").assign(depot=[3, 4, 1, 2])
OWN_TABLE = WIDE.set_axis(NUMBERED["depot"]).mask(TABLE == 12)


@pytest.mark.parametrize(
    "settings",
    [
        PRODUCTS | {"supply": SUPPLY.assign(most=[99, np.inf, 99]), "supply_capacity": "most"},
        PRODUCTS | {"sites": NUMBERED, "supply_matrix": OWN_TABLE},
        {"sites": "sites.csv", "supply": None, "supply_matrix": OWN_TABLE},
        {"sites": None, "supply": [SUPPLY[:1], SUPPLY[1:].assign(lon=[6, None])], "supply_share": "each"},
    ],
)
def test_frames_are_saved_and_repeated(settings):
    NUMBERED.to_csv("sites.csv", index=False)
    plan = geoufl.plan(**GIVEN | settings, formats="csv", out="first")
    geoufl.Plan.load("first").save("second")
    again = geoufl.plan(scenario="second/scenario.toml")
    assert again.total_cost == pytest.approx(plan.total_cost)
    pd.testing.assert_frame_equal(again.flows, plan.flows)
    assert run(["verify", "second"]) == 0


def test_a_file_whose_numbers_a_saved_frame_would_take_for_its_ids():
    OWN_TABLE.to_csv("m.csv")
    with pytest.raises(geoufl.InputError, match="with sites_id"):
        measured(sites=NUMBERED, supply_matrix="m.csv")
    found, _ = measured(sites=NUMBERED, sites_id="depot", supply_matrix="m.csv")
    assert found.supply_distances[:, 0].tolist() == TABLE[:, 0].tolist()


def test_skipped_suppliers_are_listed(capsys):
    DEMAND.to_csv("demand.csv", index=False)
    SUPPLY.assign(lon=[6, None, 7]).to_csv("supply.csv", index=False)
    flags = ["--demand=demand.csv", "--supply=supply.csv", "--count=1"]
    assert run(["plan", *flags, "--formats=csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["skipped_rows"] == 1
    assert pd.read_csv("geoufl-plan/skipped.csv")[["file", "row"]].to_numpy().tolist() == [["supply.csv", 3]]
    assert run(["plan", *flags, "--strict"]) == 2
    assert run(["costs", *flags, "--strict", "--out=costs.csv"]) == 0
    assert run(["costs", *flags, "--out=supply.csv"]) == 2


@pytest.mark.parametrize(
    ("vary", "settings"),
    [
        ({"supply_rate": [0.01, 0.5], "supply_price": [0, 9, "each"]}, {}),
        ({"supply_capacity": [1, 500]}, {}),
        ({"unit": ["km", "mi"]}, {"supply_matrix": WIDE.astype(str) + " km"}),
    ],
)
def test_a_sweep_gives_the_plans_of_single_runs(vary, settings):
    for run_ in geoufl.sweep(**GIVEN, **settings, rate=0.1, target_gap=0, vary=vary).runs.to_dict("records"):
        own = GIVEN | settings | {name: run_[name] for name in vary}
        if own.get("supply_capacity") == 1:
            assert "can ship only 3" in run_["reason"]
        else:
            assert run_["total_cost"] == pytest.approx(geoufl.plan(**own, rate=0.1, target_gap=0).total_cost)
