"""The stronger search, for when the bound has stalled short of the plan."""

import numpy as np

from geoufl.solvers.moves import improve
from geoufl.solvers.prices import Prices
from geoufl.solvers.record import Record
from geoufl.solvers.rounding import round_shares

# The search ends after so many restarts in a row that bring nothing.
_PATIENCE, _PAIRS_TO_SPEND = 60, 20_000_000


def search_on(prices: Prices, record: Record) -> None:
    """Start local search again from shaken roundings of the shares."""
    rng, fruitless = np.random.default_rng(record.effort.seed), 0
    while not record.is_done and fruitless < min(_PATIENCE, _PAIRS_TO_SPEND / len(prices.costs.rows.site)):
        record.report("Searching")
        service, cost = improve(prices.costs, round_shares(prices, rng.random(len(prices.shares))))
        fruitless = 0 if record.offer_plan(service.is_open, cost) else fruitless + 1
    record.end_stage("search")
