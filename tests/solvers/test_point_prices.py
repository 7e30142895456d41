from dataclasses import replace

import pytest

from geoufl.solvers.levels import point_prices, pricing, standby
from tests.solvers import test_outage_service_level as outages
from tests.solvers import test_service_level as levels
from tests.solvers.full_model import optimum
from tests.solvers.test_combinations import check


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(point_prices, "_FEW_PAIRS", 0)
    monkeypatch.setattr(point_prices, "_MOST_CLIMBS", 4)


@pytest.mark.parametrize("objective", ["cost", "coverage"])
@pytest.mark.parametrize("seed", range(4, 8))
def test_any_mix_agrees_with_the_full_model(objective, seed):
    check(outages.with_an_outage(seed, objective), ["exact"])
    case = levels.with_a_level(seed, objective)
    check(replace(case, settings=case.settings | {"redundancy": 2}), ["exact"])


@pytest.mark.parametrize(
    ("settings", "looser"),
    [
        ({"outage_service_level": {55.0: 0.95}}, {"service_level": {55.0: 0.95}}),
        ({"service_level": {25.0: 0.6}, "redundancy": 2}, {"redundancy": 2}),
    ],
)
def test_the_prices_alone_prove_what_a_loss_or_a_first_link_costs(settings, looser, monkeypatch):
    monkeypatch.setattr(pricing.general, "close_gap", id)
    monkeypatch.setattr(standby, "_SOME_PAIRS", 0)
    case = outages.on_a_plane(0, **settings)
    case, loose = (replace(case, opening=3 * case.opening, settings=each) for each in (settings, looser))
    found = case.solve("auto")
    assert optimum(loose) < found.price_bound <= optimum(case) * (1 + 1e-9)
    assert found._limit_worth[next(iter(settings))][0] > 0
