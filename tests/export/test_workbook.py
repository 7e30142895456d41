"""The workbooks as openpyxl reads them, against the summary and the CSV files."""

import json
import re
import shutil
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.export.workbook import book
from geoufl.sweeps.runner import Runner

NAMES = ["=1+1", "<r><t>x</t></r>", "https://example.org", "bell\x07 & \r<b>", "😀" * 20_000, "1e5"]
DEMAND = pd.DataFrame(
    {
        "id": ["001", "002", "003", "004", "005", "006", "007"],
        "name": [*NAMES, "Nowhere"],
        "lon": [1.0, 1.2, 2.0, 2.1, 4.0, 30.0, None],
        "lat": 50.0,
        "district": ["West"] * 4 + ["East"] * 3,
        "weight": [10, 20, 30, 40, 50, 7, 1],
    }
)
SITES = pd.DataFrame(
    {
        "id": ["01", "02", "03"],
        "name": NAMES[:3],
        "lon": [1.1, 2.0, 4.0],
        "lat": 50.1,
        "district": ["West", "West", "East"],
        "rent": [100, 150, 120],
        "barcode": [10**17 + 1, 2, 3],
        "score": [1.5, np.inf, np.nan],
    }
)
PLAIN = {"demand": DEMAND[:5], "sites": SITES, "formats": ["xlsx"], "threads": 1}


opened = cache(openpyxl.load_workbook)


def rows(path, sheet):
    return list(opened(path)[sheet].values)


def table(path, sheet):
    headings, *cells = rows(path, sheet)
    return pd.DataFrame(cells, columns=headings)


def labelled(path):
    return {row[0]: row[1:] for row in rows(path, "Summary")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("workbook")
    settings = PLAIN | {"demand": DEMAND, "formats": ["csv", "xlsx"], "title": "=A1", "credits": ["@Us"]}
    supply = pd.DataFrame({"id": ["P"], "name": ["Plant"], "lon": [0.0], "lat": [50.0]})
    money = {"opening_cost": "rent", "rate": 0.1, "unserved_cost": 40, "supply_rate": 0.01, "budget": 230}
    labels = {"currency": "$", "weight_unit": "t", "zones": "district"}
    geoufl.plan(**settings, **money, **labels, supply=supply, baseline=["01"], within=50, out=out)
    return out


def test_the_summary_sheet_has_the_figures_of_the_summary(folder):
    summary, said = json.loads((folder / "summary.json").read_text()), labelled(folder / "plan.xlsx")
    today = summary["baseline"]
    expected = [today["total_cost"], summary["total_cost"], -today["saving"], -today["saving_share"]]
    assert said["Total cost"] == pytest.approx(expected)
    for label, key in {
        "Supply cost (inbound)": "total_supply_cost",
        "Share of demand within 50 km": "covered_share",
        "Up to 25 km": "covered_share",
        "Mean distance of the served": "mean_distance",
    }.items():
        assert said[label][:2] == pytest.approx((today[key], summary[key]))
    assert said["Lower bound: no plan can do better"][1] == pytest.approx(summary["lower_bound"])
    assert said["https://example.org (03)"] == (None, 50, pytest.approx(50 / 157), "Open")
    assert said["East"][:2] == pytest.approx((0, 50 / 57))
    assert {"=A1", "@Us", *summary["warnings"]} <= set(said)
    assert any("the budget" in str(line) for line in said)


def test_the_sheets_hold_what_the_csv_files_do(folder):
    path = folder / "plan.xlsx"
    sheets = ["Summary", "Sites", "Assignments", "Flows", "Suppliers", "Zones", "Unserved", "Skipped"]
    assert opened(path).sheetnames == sheets
    for sheet, file, columns in (
        ("Assignments", "assignments", {"Demand id": "demand_id", "Distance (km)": "distance"}),
        ("Flows", "flows", {"Site id": "site_id", "Demand (t)": "weight", "Cost ($)": "cost"}),
        ("Suppliers", "supply", {"Supplier name": "name", "Shipped (t)": "weight_supplied"}),
        ("Unserved", "unserved", {"Demand id": "demand_id", "Demand not served (t)": "unserved_weight"}),
        ("Unserved", "unserved", {"Zone": "zone"}),
        ("Zones", "zones", {"Zone": "zone", "Share within 50 km today": "baseline_covered_share"}),
        ("Skipped", "skipped", {"Reason": "reason"}),
    ):
        truth = pd.read_csv(folder / f"{file}.csv", dtype={"demand_id": str, "site_id": str})
        cells = table(path, sheet)
        for heading, column in columns.items():
            assert cells[heading].tolist() == pytest.approx(truth[column].tolist())
    sites = table(path, "Sites").set_index("Site id")
    assert sites["Open"].to_dict() == {"01": "yes", "03": "yes", "02": "no"}
    assert sites["Site name"].to_dict() == dict(zip(SITES["id"], SITES["name"], strict=True))


def test_text_stays_text_and_figures_have_their_formats(folder):
    read = opened(folder / "plan.xlsx")
    cells = [cell for sheet in read for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    names = [cell.value for cell in read["Assignments"]["B"][1:]]
    assert names == [*NAMES[:3], "bell\\x07 & \r<b>", "😀" * 16_383 + "…"]
    sites = table(folder / "plan.xlsx", "Sites")
    assert (sites["barcode"][0], sites["score"][2]) == ("100000000000000001", "inf")
    assert pd.isna(sites["score"][1])
    total = next(row for row in read["Summary"].iter_rows() if row[0].value == "Total cost")
    assert total[2].number_format == '"$"#,##0'
    assert (read["Sites"].freeze_panes, read["Sites"].auto_filter.ref[:3]) == ("C2", "A1:")
    assert len(read["Summary"]._charts) == 2


def test_rows_beyond_excels_are_left_to_the_csv(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(book, "MOST_ROWS", 4)
    monkeypatch.setattr(book, "_CELLS_IN_A_BATCH", 50)
    path = geoufl.Plan.load(folder).save(tmp_path) / "plan.xlsx"
    assert table(path, "Assignments")["Demand id"].tolist() == ["001", "002", "003", "004"]
    note = "The sheet Assignments has only the first 4 of 5 rows, as Excel holds no more."
    assert f"{note} assignments.csv has them all." in labelled(path)


@pytest.mark.parametrize(
    ("settings", "label", "key"),
    [
        ({"objective": "coverage", "within": 20}, "Share of weight within 20 km", "covered_share"),
        ({"objective": "worst-distance"}, "Longest link", "objective_value"),
        ({"redundancy": 2}, "Weighted distance", "total_cost"),
    ],
)
def test_the_objective_leads_and_no_money_is_made_up(settings, label, key, tmp_path):
    summary = geoufl.plan(**PLAIN, **settings, count=2, baseline=["01", "02"], out=tmp_path).summary
    said = labelled(tmp_path / "plan.xlsx")
    assert said[label][:2] == pytest.approx((summary["baseline"][key], summary[key]))
    headings = [*said, *rows(tmp_path / "plan.xlsx", "Assignments")[0]]
    assert not {"Total cost", "Service cost", "Cost"} & set(headings)


def test_a_plan_with_no_locations_has_a_workbook_whose_bytes_do_not_vary(tmp_path):
    matrix = pd.DataFrame({"demand_id": list("aabb"), "site_id": list("xyxy"), "distance": [1, 4, 6, 2]})
    plan = geoufl.plan(matrix=matrix, count=1, formats=["xlsx"], title="<r>A</r>", out=tmp_path)
    assert not [warning for warning in plan.summary["warnings"] if "map" in warning]
    assert (plan.save(tmp_path / "again") / "plan.xlsx").read_bytes() == (tmp_path / "plan.xlsx").read_bytes()
    assert {part.date_time[0] for part in zipfile.ZipFile(tmp_path / "plan.xlsx").infolist()} == {1980}
    assert "<r>A</r>" in labelled(tmp_path / "plan.xlsx")
    assert table(tmp_path / "plan.xlsx", "Assignments")["Distance"].tolist() == [4, 2]


def test_the_links_have_names_that_verify_checks(folder, tmp_path, capsys):
    links = pd.read_csv(folder / "assignments.csv")
    assert list(links)[:5] == ["demand_id", "site_id", "weight", "distance", "cost"]
    assert links[["demand_name", "site_name"]].iloc[2].tolist() == [NAMES[2], "'=1+1"]
    copy = shutil.copytree(folder, tmp_path / "copy") / "assignments.csv"
    copy.write_bytes(copy.read_bytes().replace(b"example.org", b"example.com"))
    assert run(["verify", str(copy.parent)]) != 0
    assert "site_name is" in "".join(capsys.readouterr())


def test_the_reports_hint_works_as_typed_and_keeps_the_other_formats(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DEMAND[:4].to_csv("demand.csv", index=False)
    command = ["plan", "--demand=demand.csv", "--count=1", "--formats=csv", "--out=out"]
    assert run(command) == 0
    assert run([*command, *re.search(r"--formats\s+\S+", capsys.readouterr().out)[0].split()]) == 0
    assert {"sites.csv", "plan.xlsx", "map.png"} <= {path.name for path in Path("out").iterdir()}
    assert "--formats" not in capsys.readouterr().out


def test_a_finished_sweep_gains_and_loses_workbooks_without_solving(tmp_path, monkeypatch):
    settings = PLAIN | {"vary": {"count": [1, 2, 3]}, "max_distance": 100, "rate": 2, "out": tmp_path}
    geoufl.sweep(**settings | {"formats": ["csv"]})
    monkeypatch.setattr(Runner, "outcome", lambda *_, **__: pytest.fail("solved again"))
    sweep = geoufl.sweep(**settings | {"formats": ["csv", "xlsx"]})
    runs = table(tmp_path / "sweep.xlsx", "Runs")
    assert runs["Total cost"].tolist() == pytest.approx(sweep.runs["total_cost"].tolist(), nan_ok=True)
    assert runs["Why there is no plan"][0] == sweep.runs["reason"][0]
    assert table(tmp_path / "sweep.xlsx", "Sites")["Served with count = 3"].sum() == 150
    chart = zipfile.Path(tmp_path / "sweep.xlsx").joinpath("xl/charts/chart1.xml").read_text()
    drawn = re.findall(r"<c:v>([\d.]+)</c:v>", chart.partition("<c:yVal>")[2])
    assert list(map(float, drawn)) == pytest.approx(sweep.runs["total_cost"][1:].tolist())
    assert labelled(tmp_path / "count-2/plan.xlsx")["Total cost"][0] == pytest.approx(
        sweep.plans[1].total_cost
    )
    assert run(["verify", str(tmp_path / "count-2")]) == 0
    geoufl.sweep(**settings | {"formats": ["csv", "png"]})
    assert not list(tmp_path.rglob("*.xlsx"))
    assert (tmp_path / "count-2/map.png").exists()


def test_a_long_list_of_sites_sends_the_bands_to_the_next_page_whole(tmp_path):
    demand = pd.DataFrame({"lon": np.arange(25.0), "lat": 50.0})
    geoufl.plan(demand, count=20, formats="xlsx", threads=1, out=tmp_path)
    sheet = opened(tmp_path / "plan.xlsx")["Summary"]
    assert sheet.cell(sheet.row_breaks.brk[0].id + 2, 1).value.startswith("Share of the weight, by")
