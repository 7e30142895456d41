"""Reading a CSV file

A clean file of id, name, longitude, latitude and weight, read and checked into demand points, against
`pandas.read_csv` alone on the same file. Each time is the median of five runs. pandas converts as it parses,
on every core. We keep each cell as text until its whole column is understood, and check the ids.

The order lines are those of 20,000 customers over two years. One year is kept and summed by customer, against
`read_csv`, `to_datetime` and `groupby`.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Request, against, apart, table, timed
from geoufl.inputs import read_demand
from geoufl.settings.scenario import Scenario


def time_reading(rows: int) -> tuple[float, float]:
    """Our seconds, and those of pandas."""
    random = np.random.default_rng(0)
    numbers = pd.Series(random.permutation(rows)).astype(str)
    columns = {
        "id": "C" + numbers,
        "name": "Customer " + numbers,
        "lon": random.uniform(-120, -70, rows).round(6),
        "lat": random.uniform(25, 49, rows).round(6),
        "weight": random.integers(1, 1000, rows),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "customers.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        points, ours = timed(lambda: read_demand(Scenario(demand=path)), 5)
        assert len(points) == rows
        return ours, timed(lambda: pd.read_csv(path), 5)[1]


def time_order_lines(rows: int) -> tuple[float, float]:
    random = np.random.default_rng(0)
    customers, days = random.integers(0, 20_000, rows), pd.date_range("2023-01-01", "2024-12-31")
    columns = {
        "date": days.strftime("%m/%d/%Y")[random.integers(0, len(days), rows)],
        "customer": "Customer " + pd.Series(customers).astype(str),
        "lon": random.uniform(-120, -70, 20_000).round(6)[customers],
        "lat": random.uniform(25, 49, 20_000).round(6)[customers],
        "kg": random.integers(-20, 1000, rows),
    }

    def by_pandas() -> pd.DataFrame:
        lines = pd.read_csv(path)
        year = lines[pd.to_datetime(lines["date"], format="%m/%d/%Y") >= "2024-01-01"]
        return year.groupby("customer", sort=False).agg({"lon": "first", "lat": "first", "kg": "sum"})

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "orders.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        scenario = Scenario(demand=path, weight="kg", demand_where="date>=2024-01-01", sum_by=("customer",))
        (points, ours), (sums, peer) = timed(lambda: read_demand(scenario), 5), timed(by_pandas, 5)
        assert points.numbers["weight"].tolist() == sums["kg"][sums["kg"] >= 0].tolist()
        return ours, peer


def run(_: Request) -> str:
    times = {f"{rows:,}": apart(time_reading, rows)[0] for rows in (100_000, 1_000_000)}
    times["1,000,000 order lines"] = apart(time_order_lines, 1_000_000)[0]
    figures = table(
        ["Rows", "geoufl, seconds", "pandas, seconds", "Ratio"],
        ([rows, f"{ours:.3f}", f"{peer:.3f}", f"{ours / peer:.2f}"] for rows, (ours, peer) in times.items()),
    )
    (small, _peer), (large, peer), _lines = times.values()
    return (
        f"{figures}\n\nTarget for a million rows: {against('within 3 times pandas', large <= 3 * peer)}. "
        f"Ten times the rows take {large / small:.1f} times as long. "
        f"Target: {against('about ten, at most 15', large <= 15 * small)}."
    )
