"""Placing by ZIP code or town

The Walmart stores that opened from 1962 to 2006, placed by the built-in gazetteer from their addresses as
they were typed, against the coordinates in the same file. Every share is of all the stores.
"""

from pathlib import Path

import pandas as pd
from pyproj import Geod

from benchmarks.measuring import Request, against, table
from geoufl.inputs import read_demand
from geoufl.settings.scenario import Scenario

STORES = "cases/warehouses/1962_2006_walmart_store_openings.csv"
# The columns that are given, and the share that must come within 25 km.
CASES = {"ZIP code": (["ZIPCODE"], 0.99), "Town and state": (["STRCITY", "STRSTATE"], 0.95)}
MOST_FAR_OFF = 0.005


def shares(path: Path, columns: list[str]) -> tuple[float, float, float]:
    """Of the stores: those within 25 km, those over 50 km off, and those left out."""
    stores = pd.read_csv(path)
    points = read_demand(Scenario(demand=stores[columns], demand_lookup="places"))
    true = stores.iloc[points.rows - 1]
    km = Geod(ellps="WGS84").inv(*points.locations.T, true["LON"], true["LAT"])[2] / 1000
    return (km <= 25).sum() / len(stores), (km > 50).sum() / len(stores), len(points.skipped) / len(stores)


def run(request: Request) -> str:
    rows = []
    for name, (columns, least) in CASES.items():
        near, far, left_out = shares(request.file(STORES), columns)
        targets = against(f"over {least:.0%}", near > least), against("under 0.5%", far < MOST_FAR_OFF)
        rows.append([name, f"{near:.2%}", f"{far:.2%}", f"{left_out:.2%}", "; ".join(targets)])
    return table(["Given", "Within 25 km", "Over 50 km off", "Left out", "Targets"], rows)
