"""Plans made without a solver: every site is open, and each point goes to its nearest."""

import numpy as np
import pandas as pd
from sklearn.neighbors import BallTree

from geoufl.tables import PlanTables


def plan_tables(sites, points, *, weights=None, site_names=None, point_names=None, closed=(), **summary):
    """Closed sites come first among the candidates, so that open sites' positions differ from their ranks."""
    sites, points = np.array(sites, dtype=float), np.array(points, dtype=float)
    weights = np.ones(len(points)) if weights is None else np.array(weights, dtype=float)
    angles, nearest = BallTree(np.radians(sites[:, ::-1]), metric="haversine").query(
        np.radians(points[:, ::-1])
    )
    distances, link_sites = angles[:, 0] * 6371.0088, nearest[:, 0] + len(closed)
    costs = weights * distances
    count = len(closed) + len(sites)
    site_ids = np.array([f"S{site}" for site in range(count)])
    is_open = np.arange(count) >= len(closed)
    candidates = pd.DataFrame(
        {
            "site_id": site_ids,
            "name": ["Closed"] * len(closed) + list(site_names or [None] * len(sites)),
            "open": is_open,
            "opening_cost": 1000.0,
            "points_served": np.bincount(link_sites, minlength=count),
            "weight_served": np.bincount(link_sites, weights, minlength=count),
            "service_cost": np.bincount(link_sites, costs, minlength=count),
        }
    )
    demand = pd.DataFrame(
        {
            "demand_id": np.arange(1, len(points) + 1).astype(str),
            "name": point_names,
            "weight": weights,
            "site_id": site_ids[link_sites],
            "distance": distances,
            "cost": costs,
        }
    )
    total = 1000.0 * len(sites) + costs.sum()
    figures = {
        "total_cost": total,
        "total_opening_cost": 1000.0 * len(sites),
        "total_service_cost": costs.sum(),
        "lower_bound": total,
        "gap": 0.0,
        "open_sites": site_ids[is_open].tolist(),
        "total_weight": weights.sum(),
        "mean_distance": costs.sum() / weights.sum() if weights.any() else None,
        "worst_distance": distances.max(),
        "distance_unit": "km",
        "warnings": [],
        "credits": [],
    }
    return PlanTables(
        summary=figures | summary,
        candidates=candidates,
        site_locations=np.vstack([np.reshape(closed, (-1, 2)), sites]),
        demand=demand,
        demand_locations=points,
        assignments=demand.drop(columns="name"),
        link_points=np.arange(len(points)),
        link_sites=link_sites,
        skipped=pd.DataFrame(columns=["file", "row", "reason"]),
    )
