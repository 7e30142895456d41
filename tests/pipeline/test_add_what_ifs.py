"""The what-ifs and the baseline, as users meet them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.messages.what_if_words import what_if_assumptions
from geoufl.pipeline import add_what_ifs
from geoufl.tables import SITE_WHAT_IFS

MATRIX = pd.DataFrame({"id": ["p", "q", "r"], "A": [1, 2, 9], "B": [8, 7, 1], "C": [4, 4, 4]})
DEMAND = pd.DataFrame({"id": ["p", "q", "r"], "weight": [1, 2, 3]})
SITES = pd.DataFrame({"id": ["A", "B", "C"], "open": [True, False, True], "cost_if_lost": [7, 8, 9]})


def made(sites=SITES, **settings):
    return geoufl.plan(DEMAND, sites, matrix=MATRIX, opening_cost=5, **settings)


def test_figures_are_worked_out_once_on_first_use_and_saved(tmp_path, monkeypatch):
    calls, real = [], add_what_ifs.what_ifs
    monkeypatch.setattr(add_what_ifs, "what_ifs", lambda *given: calls.append(1) or real(*given))
    plan = made()
    assert (plan.total_cost, plan.open_sites, calls) == (18, ["A", "B"], [])
    folder = plan.save(tmp_path / "out")
    for sites in (plan.candidates, geoufl.Plan.load(folder).candidates, pd.read_csv(folder / "sites.csv")):
        assert sites[list(SITE_WHAT_IFS)].astype(object).where(sites.notna(), None).to_numpy().tolist() == [
            [12, 0, "C", 7, None, None],
            [19, 0, "C", 9, None, None],
            [None, None, None, None, 7, "A"],
        ]
        assert sites["input_cost_if_lost"].tolist() == [7, 8, 9]
    for points in (plan.demand, pd.read_csv(folder / "assignments.csv")):
        assert points[["second_site_id", "second_distance"]].to_numpy().tolist() == [
            ["B", 8],
            ["B", 7],
            ["A", 9],
        ]
    assert calls == [1]


@pytest.mark.parametrize("baseline", ["open", "A,C", ["C", "A"]])
def test_baseline(tmp_path, capsys, baseline):
    plan = made(baseline=baseline, out=tmp_path / "out")
    assert plan.summary["baseline"] == {
        "open_sites": ["A", "C"],
        "total_cost": 27,
        "gap": 0,
        "saving": 9,
        "saving_share": pytest.approx(1 / 3),
        "mean_distance": pytest.approx(17 / 6),
        "worst_distance": 4,
        "p90_distance": 4,
        "p95_distance": 4,
        "unserved_weight": 0,
        "kept": ["A"],
        "opened": ["B"],
        "closed": ["C"],
        "moved_weight": 3,
    }
    loaded = geoufl.Plan.load(tmp_path / "out")
    assert loaded.candidates["change"].tolist() == ["kept", "opened", "closed"]
    assert loaded.demand["baseline_site_id"].tolist() == ["A", "A", "C"]
    assert loaded._tables.baseline_sites.tolist() == [0, 0, 2]
    assert run(["verify", str(tmp_path / "out")]) == 0
    assert run(["plan", str(tmp_path / "out/scenario.toml"), "--out", str(tmp_path / "again")]) == 0
    assert "Today's network costs 27; the plan saves 9 (33.3%)." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "cost", "unserved"),
    [
        ({"baseline": "B,C", "capacity": 3}, 25, 0),
        ({"baseline": "A,C", "capacity": 4, "must_close": "C"}, 27, 0),
        ({"baseline": "C", "capacity": 4, "max_copies": 3}, 34, 0),
        ({"baseline": "C", "capacity": 4}, None, 2),
        ({"baseline": "C", "capacity": 4, "unserved_cost": 10}, 41, 2),
        ({"baseline": "A", "max_distance": 3}, None, 3),
        ({"baseline": "A", "max_distance": 3, "capacity": 9}, None, 3),
        ({"baseline": "A", "redundancy": 2}, None, 6),
        ({"baseline": "C", "capacity": 4, "objective": "worst-distance", "count": 2}, None, 2),
        ({"baseline": "B,C", "capacity": 3, "objective": "coverage", "within": 4, "count": 2}, 25, 0),
    ],
)
def test_baseline_under_limits(settings, cost, unserved):
    summary = made(**settings).summary
    assert (summary["baseline"]["total_cost"], summary["baseline"]["unserved_weight"]) == (cost, unserved)
    assert any("baseline" in warning for warning in summary["warnings"]) == (cost is None)
    assert any("capacity" in sentence for sentence in what_if_assumptions(summary)) == (
        "capacity" in settings
    )


@pytest.mark.parametrize(
    ("baseline", "columns", "message"),
    [
        ("A,Z", {}, 'baseline names "Z"'),
        ("now", {"now": ["yes", "perhaps", ""]}, 'column "now" holds "perhaps"'),
        ("now", {"now": [0, None, 0]}, "marks no site"),
        ("A", {"A": [1, 0, 0]}, "both a column and a site's id"),
    ],
)
def test_unusable_baseline(baseline, columns, message):
    with pytest.raises(geoufl.InputError, match=message):
        made(SITES.assign(**columns), baseline=baseline)


@pytest.mark.parametrize(("count", "direction"), [(1, "from-site"), (3, "round-trip"), (14, "to-site")])
def test_figures_by_road_equal_plans_with_those_sites(count, direction):
    random, ticks = np.random.default_rng(count), np.linspace(0, 0.05, 6)
    streets = [[(x, y) for y in ticks] for x in ticks] + [[(x, y) for x in ticks] for y in ticks]
    wkt = ["LINESTRING (" + ", ".join(f"{10 + x} {50 + y}" for x, y in street) + ")" for street in streets]
    roads = gpd.GeoDataFrame(geometry=gpd.GeoSeries.from_wkt(wkt), crs=4326)
    demand, sites = (
        pd.DataFrame(np.array([10, 50]) + random.uniform(0, 0.05, (size, 2)), columns=["lon", "lat"])
        for size in (40, 16)
    )

    def plan(**settings):
        return geoufl.plan(demand, sites, roads=roads, direction=direction, count=count, **settings)

    best = plan()
    site = best.sites.iloc[0]
    others = [other for other in best.open_sites if other != site["site_id"]]
    replaced = plan(must_open=[*others, site["replacement_id"]])
    assert site["cost_if_replaced"] == pytest.approx(replaced.total_cost - best.total_cost)
