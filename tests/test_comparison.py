"""Two plans side by side, against figures worked out by hand from their own tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.messages.comparison_words import rows_of, sentences_of

TOWNS = pd.DataFrame({"id": [*"abcd"], "lon": [0.0, 1, 5, 9], "lat": 50.0, "weight": [10, 20, 30, 40]})
SITES = pd.DataFrame(
    {"id": ["W", "M", "E"], "name": ["West", "Middle", "East"], "lon": [0.0, 5, 9], "lat": 50.0}
)


def opening(ids, demand=TOWNS, sites=SITES, **settings):
    return geoufl.plan(demand, sites, count=len(ids), must_open=list(ids), rate=1, formats="csv", **settings)


def test_the_command_gives_what_changes_from_the_first_plan_to_the_second(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, second = opening("WM", out="old", currency="$"), opening("WE", out="new", currency="$")
    assert run(["compare", "old", "new", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found == json.loads(Path("geoufl-comparison/comparison.json").read_text())
    assert found["cost_change"] == second.total_cost - first.total_cost < 0
    assert [found[key] for key in ("kept", "opened", "closed", "moved_weight")] == [["W"], ["E"], ["M"], 70]
    assert run(["compare", "new", "old"]) == 0
    printed = capsys.readouterr().out
    assert f'"old" costs ${-found["cost_change"]:,.0f} more.' in printed
    assert f"{100 * (first.total_cost / second.total_cost - 1):+.1f}%" in printed
    assert "Closed: East (E).\nOpened: Middle (M)." in printed
    assert run(["compare", "old", "new", "--out", "old"]) == 2
    assert geoufl.Plan.load("old").open_sites == ["W", "M"]


def test_sites_and_points_are_matched_by_place_and_not_by_position():
    renumbered = SITES.assign(id=["E", "2", "W"])[::-1]
    found = geoufl.compare(opening("WM"), opening(["2", "W"], TOWNS[:0:-1], renumbered))
    assert (found.summary["kept"], found.opened, found.closed) == (["2"], ["W"], ["W"])
    assert found.moved_weight == 20 + 40
    shared, reused = found.summary["warnings"]
    assert "share 3 of their 4 and 3 demand points" in shared
    assert '"W" at different places' in reused


def test_figures_of_different_measures_get_no_change():
    found = geoufl.compare(opening("W", within=100), opening("E", within=100, unit="mi"))
    assert "distances are in km and in mi" in found.summary["warnings"][0]
    table = found.table.set_index("figure")
    assert table.loc["Mean distance", "change"] == ""
    assert table.loc["Share of weight within 100 km"].tolist() == ["30.0%", "-", ""]


def test_plans_with_no_locations_have_a_table_but_no_map(tmp_path):
    matrix = pd.DataFrame(1 + 4 * np.eye(2), ["a", "b"], ["S", "T"])
    plans = [geoufl.plan(matrix=matrix, count=count, within=2, formats="csv") for count in (1, 2)]
    found = geoufl.compare(*plans)
    assert (found.cost_change, found.moved_weight) == (-4, 1)
    summaries = [plan._tables.shown_summary for plan in plans]
    assert sentences_of("AB", *summaries, found.summary)[0] == "The weighted distance goes from 6 to 2."
    assert "+50.0 points" in found.table["change"].tolist()
    assert not (found.save(tmp_path) / "map.html").exists()
    with pytest.raises(geoufl.InputError, match="no map"):
        found.map()


def test_namesakes_with_no_locations_are_different_sites():
    matrix = pd.DataFrame(1 + 4 * np.eye(2), ["a", "b"], ["S", "T"])
    sites = pd.DataFrame({"id": ["S", "T"], "name": "Depot"})
    found = geoufl.compare(*(opening(site, None, sites, matrix=matrix) for site in "ST"))
    assert (found.closed, found.opened, found.moved_weight) == (["S"], ["T"], 2)


def test_the_rounding_of_a_sum_is_no_change_of_cost():
    summary = opening("W")._tables.shown_summary
    one, other = (summary | {"total_cost": cost} for cost in (0.1 + 0.2 + 0.3, 0.3 + 0.2 + 0.1))
    found = {"kept": ["W"], "opened": [], "closed": [], "moved_weight": 0}
    found["cost_change"] = other["total_cost"] - one["total_cost"]
    assert sentences_of("AB", one, other, found)[0] == '"B" costs the same.'


def test_labels_that_only_one_plan_has_hide_no_change():
    first, second = (opening(ids, within=100).summary for ids in ("WM", "WE"))
    labelled = first | {"currency": "$", "weight_unit": "t"}
    assert rows_of(labelled, second) == rows_of(first, second)
    assert rows_of(labelled, second)[0].change.endswith("%")
    assert rows_of(labelled, second | {"currency": "EUR"})[0].change == ""
    found = {"kept": [], "opened": [], "closed": [], "cost_change": -5, "moved_weight": 0}
    assert sentences_of("AB", labelled, second, found)[0] == '"B" costs 5 less.'
