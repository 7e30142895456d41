"""Slow, obvious twins of the solvers, in exact fractions, and small random problems to hold them against."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def optimum(costs, opening_costs, weights, counts=None):
    """The least total cost, by trying every set of sites. Infinite if none serves every point."""
    site_count = costs.shape[1]
    return min(
        plan_cost(costs, opening_costs, weights, list(sites))
        for count in counts or range(1, site_count + 1)
        for sites in combinations(range(site_count), count)
    )


def plan_cost(costs, opening_costs, weights, sites):
    nearest = costs[:, sites].min(axis=1)
    return opening_costs[sites].sum() + weights @ nearest if np.isfinite(nearest).all() else np.inf


def price_bound(costs, opening_costs, weights, prices, counts=None):
    paid = np.where(np.isfinite(costs), weights[:, None] * np.nan_to_num(costs, posinf=0), np.inf)
    terms = np.sort(opening_costs - np.maximum(prices[:, None] - paid, 0).sum(axis=0))
    return prices.sum() + min(terms[:count].sum() for count in counts or range(len(terms) + 1))


def _exact(costs, opening_costs, weights):
    allowed = [{i: Fraction(float(c)) for i, c in enumerate(row) if np.isfinite(c)} for row in costs]
    return allowed, [Fraction(float(f)) for f in opening_costs], [Fraction(float(w)) for w in weights]


def budgets(costs, opening_costs, weights, solver):
    """Each point's site under `greedy`, `jms` or `dual`, with all offers worked out afresh at each event."""
    cost, due, weight = _exact(costs, opening_costs, weights)
    due = [2 * f for f in due] if solver == "dual" else due
    points, site_of, opened, now = range(len(cost)), {}, set(), Fraction(0)

    def offers(site, time):
        budget = [cost[j][site_of[j]] if j in site_of else time for j in points]
        bidders = [j for j in points if site in cost[j] and (solver == "jms" or j not in site_of)]
        return sum(weight[j] * max(budget[j] - cost[j][site], 0) for j in bidders)

    def paid_at(site):
        if offers(site, now) >= due[site]:
            return now
        waiting = [j for j in points if j not in site_of and site in cost[j]]
        bends = sorted({max(cost[j][site], now) for j in waiting})
        for bend in reversed(bends):
            if offers(site, bend) < due[site]:
                return bend + (due[site] - offers(site, bend)) / sum(
                    weight[j] for j in waiting if cost[j][site] <= bend
                )
        return np.inf

    while len(site_of) < len(cost):
        reaches = [(cost[j][i], 0, i, j) for j in points if j not in site_of for i in opened if i in cost[j]]
        openings = [(paid_at(i), 1, i, None) for i in range(len(due)) if i not in opened]
        now, is_opening, site, point = min(reaches + openings)
        if not is_opening:
            site_of[point] = site
            continue
        opened.add(site)
        for j in (j for j in points if site in cost[j]):
            if (
                cost[j][site] <= now
                if j not in site_of
                else solver == "jms" and cost[j][site] < cost[j][site_of[j]]
            ):
                site_of[j] = site
    return [site_of[j] for j in points]


def rank(costs, opening_costs, weights):
    cost, owed, weight = _exact(costs, opening_costs, weights)
    ranked = [sorted(row, key=lambda i, row=row: (row[i], i)) for row in cost]
    site_of, kept, turn = {}, {}, 0

    def merit(site, group):
        size = sum(weight[j] for j in group)
        return (owed[site] + sum(weight[j] * cost[j][site] for j in group)) / size, -size

    while len(site_of) < len(cost):
        for site in range(len(owed)):
            group = [j for j, row in enumerate(ranked) if j not in site_of and row[turn : turn + 1] == [site]]
            if group and (site not in kept or merit(site, group) < merit(site, kept[site])):
                kept[site] = group
        if not kept:
            turn = 0
            continue
        winner = min(kept, key=lambda site: (merit(site, kept[site]), site))
        site_of |= dict.fromkeys(kept.pop(winner), winner)
        owed[winner], turn = 0, turn + 1
        kept = {
            site: left for site, group in kept.items() if (left := [j for j in group if j not in site_of])
        }
    return [site_of[j] for j in range(len(cost))]


KINDS = ("metric", "arbitrary", "ties", "forbidden")


def small_problem(seed, kind, most_points=12, most_sites=8):
    """Costs, opening costs and weights. All but the metric ones are whole numbers, so that ties are exact."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, most_points + 1), rng.integers(1, most_sites + 1)
    if kind == "metric":
        costs = np.linalg.norm(rng.random((n, 1, 2)) - rng.random((1, m, 2)), axis=2)
        return costs, rng.random(m) * rng.choice([0.1, 1, 10]), rng.random(n) * 3 + 0.01
    top = 4 if kind == "ties" else 100
    costs = rng.integers(0, top, (n, m)).astype(float)
    if kind == "forbidden":
        forbidden = rng.random((n, m)) < 0.6
        forbidden[np.arange(n), rng.integers(0, m, n)] = False
        costs[forbidden] = np.inf
    return costs, rng.integers(0, 2 * top, m).astype(float), rng.integers(1, 4, n).astype(float)


def haversine_km(first, second):
    """The textbook formula, for every pair of two lists of (longitude, latitude)."""
    (lon1, lat1), (lon2, lat2) = np.radians(first).T[:, :, None], np.radians(second).T[:, None, :]
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(half, 1)))
