"""A small question with suppliers, across the antimeridian, whose best plan can be worked out by hand.

Each town has its own site. The mill is nearest to both, but can ship only 30 of the 40: the east site, which
is nearer to the port, takes the other 10 from there. The far plant is not used.
"""

import pandas as pd

import geoufl

MILL = "<b>Mill</b> & {{ co }}"


def supplied_inputs():
    towns = pd.DataFrame({"id": ["w", "e"], "lon": [174.0, -176.0], "lat": [-1.0, -1.0], "kg": [25, 15]})
    sites = pd.DataFrame({"id": ["W", "E"], "name": ["West", "East"], "lon": [174.0, -176.0], "lat": 0.0})
    supply = pd.DataFrame(
        {
            "id": ["far", "W", "port"],  # One has the id of a site.
            "name": ["Far plant", MILL, "=Port"],
            "lon": [160.0, 179.0, -168.0],
            "lat": [9.0, 0.0, 0.0],
            "most": [100, 30, 50],
            "Cost": ["a", "b", "c"],
        }
    )
    settings = {"weight": "kg", "rate": 5, "opening_cost": 10, "supply_rate": 1, "supply_capacity": "most"}
    return {"demand": towns, "sites": sites, "supply": supply, **settings}


def supplied_plan(**settings):
    return geoufl.plan(**supplied_inputs() | settings)
