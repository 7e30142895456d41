import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.maps.plan.drawing import lay_out
from geoufl.pipeline.summary import reading_figures
from tests.inputs.shortcuts import demand, refusal

ZIPS = pd.DataFrame(
    {"ZIP": ["02134", "00501", "60601", "94103"], "lon": [-71.1, -73, -87.6, -122.4], "lat": [42, 41, 42, 38]}
)


def order_lines(count=120):
    random = np.random.default_rng(0)
    customers = random.integers(0, 6, count)
    return pd.DataFrame(
        {
            "Date": [
                datetime(2023, 11, 1) + timedelta(hours=int(h)) for h in random.integers(0, 9999, count)
            ],
            "Customer": np.array(["Acme", "Bolt", "Total Wine", "Dart", "Echo", "Fox"])[customers],
            "ZIP": ZIPS["ZIP"].to_numpy()[customers % 4],
            "Product": random.choice(["Nuts", "Pins"], count),
            "kg": random.integers(-20, 200, count),
        }
    )


def lines(*rows, columns=("Customer", "lon", "kg")):
    return pd.DataFrame(rows, columns=columns).assign(lat=0.0)


def weights(points):
    return dict(zip(points.ids, points.numbers["weight"], strict=True))


def test_sums_and_their_tally_agree_with_pandas():
    frame = order_lines().merge(ZIPS)
    settings = {"demand_where": "Date=2024", "growth": 1.5, "growth_where": "lon<-80", "product": "Product"}
    found = demand([frame[:50], frame[50:]], weight="kg", sum_by="customer", **settings)
    year = frame[frame["Date"].dt.year == 2024]
    grown = year["kg"] * np.where(year["lon"] < -80, 1.5, 1)
    assert weights(found) == grown.groupby(year["Customer"] + " / " + year["Product"]).sum().to_dict()
    assert reading_figures(demand=found)["reading"]["demand"] == {
        "rows": 120,
        "points": 12,
        "filtered_rows": 120 - len(year),
        "filtered_weight": frame["kg"].sum() - year["kg"].sum(),
        "grown_rows": (year["lon"] < -80).sum(),
        "grown_weight": grown.sum() - year["kg"].sum(),
        "netted_weight": -grown[grown < 0].sum(),
        "unnetted_weight": 0,
        "left_out_weight": 0,
    }


def test_returns_net_off_and_a_negative_point_is_skipped():
    frame = lines(
        *[("A", 1, 100), ("a ", None, -90), ("B", 2, 5), ("B", 2, -7), ("", 3, 4)],
        *[("C", 3, 0.3), ("C", 3, -0.1), ("C", 3, -0.2)],
    )
    found = demand(frame, weight="kg", sum_by="Customer")
    assert weights(found) == {"A": 10, "C": 0}
    assert found.skipped["row"].tolist() == [3, 5]
    tally = reading_figures(demand=found)["reading"]["demand"]
    assert (tally["unnetted_weight"], tally["left_out_weight"]) == pytest.approx((2, 4))
    assert "adds up to a weight of -2" in refusal(
        demand, frame[:4], weight="kg", sum_by="Customer", strict=True
    )


def test_rows_that_disagree():
    frame = lines(("A", 179, 1, 2), ("A", -179, 3, 6), columns=("Customer", "lon", "kg", "n"))
    found = demand(frame, weight="kg", rate="n", sum_by="Customer")
    assert found.locations[0] == pytest.approx([-179.5, 0], abs=1e-3)
    assert found.numbers["rate"].tolist() == [5]
    assert '--sum-by "Customer,n"' in found.warnings[0]
    assert '--sum-by "Customer,lon,lat"' in found.warnings[1]
    assert len(demand(frame, sum_by="Customer,lon,lat")) == 2
    assert 'row 2: "n" differs' in refusal(demand, frame, redundancy="n", sum_by="Customer")
    assert weights(demand(frame, sum_by="Customer")) == {"A": 2}


def test_zip_codes_group_alike():
    frame = lines((2134, 1, 1), ("02134", 1, 2), ("02134-1000", 1, 4), columns=("ZIP", "lon", "kg"))
    assert weights(demand(frame, weight="kg", sum_by="ZIP")) == {"02134": 7}


@pytest.mark.parametrize("total", [("A Total", None, 30), ("Subtotal", 1, 30), ("A", None, 30)])
def test_a_subtotal_is_not_counted_but_a_customer_called_total_is(total):
    others = [("Total Wine", 2, 30), ("Total Wine", 2, 5), *[("B", 3, 1)] * 20]
    frame = lines(("A", 1, 10), ("A", 1, 20), total, *others).assign(lat=lambda frame: frame["lon"])
    found = demand(frame, weight="kg", sum_by="Customer")
    assert weights(found) == {"A": 30, "Total Wine": 35, "B": 20}
    assert found.skipped[["row", "reason"]].to_numpy().tolist() == [[3, "the row is a total"]]


def test_a_full_row_is_a_subtotal_only_by_its_words_and_its_sum():
    def read(label, kg):
        return demand(lines(("A", 1, 2), ("A", 1, 3), (label, 1, kg)), weight="kg", sum_by="Customer")

    assert weights(read("Total for A", 5)) == {"A": 5}
    assert weights(read("Total Wine", 5)) == {"A": 5, "Total Wine": 5}
    assert "count as orders" in read("A Total", 6).warnings[0]


def test_summing_is_suggested():
    frame = order_lines().merge(ZIPS)
    advice = demand(frame, weight="kg").warnings[-1]
    assert f"only 4 places, and a weight of {frame['kg'][frame['kg'] < 0].sum()} in" in advice
    assert advice.endswith('--sum-by "Customer".')
    assert not demand(frame.assign(lon=frame.index)).warnings


@pytest.mark.parametrize("settings", [{}, {"demand_id": "Customer ID"}, {"sum_by": "Customer ID"}])
def test_ids_that_repeat_across_products_still_find_their_distances(settings):
    frame = pd.DataFrame({"Customer ID": [2, 2, 1], "Product": ["A", "B", "A"], "weight": [1, 2, 50]})
    matrix = pd.DataFrame({"Customer ID": [1, 2], "North": [1, 9], "South": [9, 2]})
    supply = pd.DataFrame({"supply_id": ["P"], "North": [0], "South": [0]})
    plan = geoufl.plan(frame, matrix=matrix, supply_matrix=supply, product="Product", count=1, **settings)
    assert plan.demand["demand_id"].tolist() == ["2 / A", "2 / B", "1 / A"]
    assert plan.summary["total_cost"] == 77


def test_a_workbook_gives_the_same_plan_in_the_forms_that_people_save(tmp_path):
    frame = order_lines().sort_values("Customer", kind="stable")
    parts = [
        each
        for name, part in frame.groupby("Customer")
        for each in (part, pd.DataFrame({"Customer": [f"{name} Total"], "kg": part["kg"].sum()}))
    ]
    grand = pd.DataFrame({"Customer": ["Grand Total"], "kg": frame["kg"].sum()})
    forms = [
        frame,
        frame.astype({"ZIP": int}).assign(Date=frame["Date"].dt.strftime("%d.%m.%Y")),
        pd.concat([*parts, grand]),
        pd.concat(parts).assign(Date=lambda each: each["Date"].dt.strftime("%m/%d/%Y %H:%M")),
    ]
    year = frame[frame["Date"].between("2024-01-01", "2024-06-30 23:59")]
    path, costs = tmp_path / "orders.xlsx", set()
    for titles, form in enumerate(forms):
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            form.to_excel(book, sheet_name="Orders", index=False, startrow=titles)
            if titles:
                book.sheets["Orders"]["A1"] = "Sales by customer"
            ZIPS.to_excel(book, sheet_name="Places", index=False)
        settings = {"demand_layer": "Orders", "demand_lookup": path, "demand_lookup_key": "ZIP"}
        settings |= {"weight": "kg", "sum_by": "ZIP"}
        plan = geoufl.plan(path, demand_where="Date>=2024-01-01 and Date<=2024-06-30", count=2, **settings)
        assert plan.demand.set_index("demand_id")["weight"].to_dict() == dict(year.groupby("ZIP")["kg"].sum())
        assert plan.summary["reading"]["demand"]["rows"] == len(frame)
        costs.add((plan.summary["total_cost"], *plan.summary["open_sites"]))
    assert len(costs) == 1


def test_a_frame_is_not_grown_again_when_its_plan_is_checked(tmp_path, capsys):
    settings = {"weight": "kg", "sum_by": "Customer", "growth": 2, "demand_where": "Date=2024"}
    plan = geoufl.plan(order_lines().merge(ZIPS), count=2, out=tmp_path, formats="csv", **settings)
    assert run(["verify", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["total_cost"] == pytest.approx(plan.summary["total_cost"])
    marks = lay_out(plan._tables).marks
    assert marks.weights.tolist() == plan.demand.groupby("ZIP", sort=False)["weight"].sum().tolist()


def test_the_checker_counts_the_rows_again(tmp_path):
    lines(("A", 1, 10), ("B", 2, 100), ("A", 1, -5)).to_csv(path := tmp_path / "orders.csv", index=False)
    geoufl.plan(path, weight="kg", sum_by="Customer", count=1, out=tmp_path / "plan", formats="csv")
    assert run(["verify", str(tmp_path / "plan")]) == 0
    summary = tmp_path / "plan" / "summary.json"
    summary.write_text(summary.read_text().replace('"netted_weight": 5', '"netted_weight": 6'))
    assert run(["verify", str(tmp_path / "plan")]) != 0


def test_a_sweep_over_growth():
    frame = lines(("A", 1, 10), ("B", 2, 100), ("A", 1, 5))
    settings = {"weight": "kg", "sum_by": "Customer", "growth_where": "Customer=A", "count": 1}
    costs = geoufl.sweep(frame, vary={"growth": [1, 2]}, **settings).runs["total_cost"]
    assert costs.tolist() == pytest.approx([15 * 111.195, 30 * 111.195], rel=1e-4)
    assert "growth is not" in refusal(geoufl.plan, frame, **settings)
