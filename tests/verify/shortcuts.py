import json
from contextlib import redirect_stdout
from io import StringIO

import geoufl
from geoufl.cli import run

MONEY = {"weight": "orders", "opening_cost": "rent", "rate": 0.1}


def save(demand="demand.csv", sites="sites.csv", **settings):
    return geoufl.plan(demand, sites, **MONEY | {"out": "plan", "formats": ["csv", "geojson"]} | settings)


def verdict(folder="plan", *flags):
    with redirect_stdout(StringIO()) as printed:
        status = run(["verify", str(folder), "--json", *flags])
    found = json.loads(printed.getvalue())
    assert status == (0 if found["verified"] else 1)
    return found


def differences(*arguments):
    return "\n".join(verdict(*arguments)["differences"])
