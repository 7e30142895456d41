"""Finding each supplier's price (the Lagrange multiplier of its limit) by column generation.

At any prices supply is only a charge at each site, so another engine solves that problem, and its bound less
the prices of the capacity is a bound here. Its plan becomes one here once the cheapest flows feed it. The
next prices are the duals of a linear model that feeds the best blend of the plans met so far.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.links import Pairs, measure
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_plans import offer_links
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import SiteLimit
from geoufl.solvers.rules.supply import Loads, Supply, can_be_priced
from geoufl.solvers.uncapacitated import auto

# So many priced problems are solved at most; fewer under a rule such as capacity, where each takes long.
_MOST_STEPS, _MOST_SLOW_STEPS = 20, 6
# For given sites, prices and links are fitted to each other so many times at most.
_MOST_FITTINGS = 12
# A priced problem is solved to this share of what the prices may yet gain, within these gaps.
_WORTHWHILE, _FINEST_GAP, _ROUGHEST_GAP = 0.2, 2e-5, 3e-3
# It has so many climbs, and this share of the time left.
_CLIMBS, _TIME_SHARE = 30, 0.25
# Going unfed caps the prices. It becomes so many times dearer whenever the blend makes use of it.
_GROWTH = 4.0
# If no links fit the limits, they are fitted to limits that are tighter by these shares.
_MARGINS = 0.0, 0.002, 0.02, 0.1
# Up to so many pairs, HiGHS is done sooner than a search at each of the prices.
TINY_PAIRS = 400


class _Met(NamedTuple):
    """A plan that was best at some prices."""

    cost: float
    """With the cheapest inbound cost, whatever the limits."""
    loads: Loads
    priced_cost: float


class _Pricing:
    def __init__(self, incumbent: Incumbent, supply: Supply) -> None:
        self.incumbent, self.problem, self.supply = incumbent, incumbent.problem, supply
        self.met: list[_Met] = []
        self.unfed_cost = 0.0

    def run(self, search_priced: Search) -> None:
        incumbent, prices = self.incumbent, np.zeros(len(self.supply.suppliers.most))
        plain = self.supply.priced(self.problem, prices)
        is_quick = all(isinstance(rule, SiteLimit | Required) for rule in plain.active_rules)
        finest = max(incumbent.options.target_gap / 3, _FINEST_GAP)
        gap, best = max(finest, _ROUGHEST_GAP), -np.inf
        for _ in range(_MOST_STEPS if is_quick else _MOST_SLOW_STEPS):
            incumbent.report("Pricing the supply")
            trial = self._solved(prices, gap, search_priced, is_quick)
            if trial.cost == np.inf:
                incumbent.has_no_plan = trial.has_no_plan
                return
            best = max(best, self._meet(trial.problem, trial.copies, prices, trial.pairs).priced_cost)
            if not (incumbent.is_done or plain.ties_points):
                self._fit_links(trial.copies)
            if incumbent.is_done:
                return
            prices, hope = self._best_prices(self.met)
            left = (hope - best) / (abs(hope) or 1.0)
            unproven = (trial.cost - trial.bound) / (abs(hope) or 1.0)
            is_finest = gap == finest or unproven > gap or unproven <= finest
            if left <= max(finest, _WORTHWHILE * unproven) and is_finest and incumbent.cost < np.inf:
                return
            gap = max(finest, min(_WORTHWHILE * left, gap))

    def _solved(self, prices: Floats, gap: float, search_priced: Search, is_quick: bool) -> Incumbent:
        incumbent, returned = self.incumbent, self.supply.suppliers.returned(prices)
        trial = incumbent.trial(
            self.supply.priced(self.problem, prices),
            solver="auto",
            target_gap=gap,
            time_limit=incumbent.options.limit_for(_TIME_SHARE),
            total_weight=None,
            overstated=incumbent.options.overstated + returned,
        )
        trial.has_fallback = incumbent.cost < np.inf
        if is_quick:
            with trial.until_ctrl_c():
                auto.search(trial, _CLIMBS)
        if trial.cost == np.inf:
            search_priced(trial)
        if trial.cost < np.inf:
            multipliers = trial.multipliers | {self.supply.setting: prices}
            incumbent.offer_bound(trial.prices, trial.price_bound - returned, multipliers)
            incumbent.offer_highs_bound(trial.bound - returned)
        return trial

    def _meet(self, priced: Problem, copies: Ints, prices: Floats, pairs: Pairs | None = None) -> _Met:
        """Offer these sites, with the links that are best at the prices."""
        problem, supply = self.problem, self.supply
        if pairs is None:
            pairs, costs = cheapest_links(priced, copies)
        else:
            costs = measure(priced.distances, pairs) * problem.rates[pairs.point]
        loads = supply.loads(problem, *pairs)
        at = loads.product, loads.site
        surcharges = np.append(supply.inbound_at(prices).costs[at] - supply.inbound.costs[at], 0.0)
        weights, opening = problem.weights[pairs.point] * pairs.share, float(problem.opening_costs @ copies)
        priced_cost = opening + float(weights @ costs) - supply.suppliers.returned(prices)
        costs = costs - surcharges[loads.of_pair]
        self.met.append(_Met(opening + float(weights @ costs), loads, priced_cost))
        if not problem.missing_shares(pairs).any():
            offer_links(self.incumbent, copies, *self._within_supply(pairs, costs, loads))
        return self.met[-1]

    def _within_supply(self, pairs: Pairs, costs: Floats, loads: Loads) -> tuple[Pairs, Floats]:
        """If demand may go unserved, each load that cannot be fed in full gives up its dearest links."""
        problem, supply = self.problem, self.supply
        if not problem.stand_ins:
            return pairs, costs
        routes = np.where(np.isfinite(supply.mix_costs(loads.product, loads.site)), 0.0, np.inf)
        parts = supply.suppliers.cheapest_parts(routes, loads.weight, unfed_cost=1.0)
        if parts is None or not parts[:, -1].any():
            return pairs, costs
        order = np.lexsort((-costs, loads.of_pair))
        load, weights = loads.of_pair[order], (problem.loads[pairs.point] * pairs.share)[order]
        before = np.cumsum(weights) - weights
        short = np.append(parts[:, -1] * loads.weight, 0.0)[load]
        dropped = order[before - before[np.searchsorted(load, load)] < short]
        pairs = pairs._replace(site=pairs.site.copy())
        pairs.site[dropped], costs = problem.site_count - 1, costs.copy()
        costs[dropped] = measure(problem.distances, pairs.take(dropped))
        return pairs, costs

    def _fit_links(self, copies: Ints) -> None:
        """With the sites held, a step costs little. It leads to their best links, and to good prices."""
        incumbent, own = self.incumbent, self.met[-1:]
        for margin in _MARGINS:
            for _ in range(_MOST_FITTINGS):
                prices, hope = self._best_prices(own, margin)
                own.append(self._meet(self.supply.priced(self.problem, prices), copies, prices))
                reached = own[-1].priced_cost + margin * float(prices @ self.supply.suppliers.most)
                is_fitted = hope - reached <= _FINEST_GAP * abs(hope)
                is_hopeless = own[-1].priced_cost > incumbent.cost
                if is_fitted or is_hopeless or incumbent.is_done:
                    break
            if incumbent.cost < np.inf or incumbent.is_done:
                return

    def _best_prices(self, met: list[_Met], margin: float = 0.0) -> tuple[Floats, float]:
        """Those at which the least of these plans' priced costs is greatest, and that cost."""
        problem, supply, costs = self.problem, self.supply, np.array([plan.cost for plan in met])
        keys = np.concatenate([plan.loads.product * problem.site_count + plan.loads.site for plan in met])
        weights = np.concatenate([plan.loads.weight for plan in met])
        plans = np.repeat(np.arange(len(met)), [len(plan.loads.weight) for plan in met])
        distinct, load = np.unique(keys, return_inverse=True)
        sizes, extras = np.zeros(len(distinct)), supply.extra_costs(*np.divmod(distinct, problem.site_count))
        np.maximum.at(sizes, load, weights)
        suppliers = replace(supply.suppliers, most=supply.suppliers.most * (1 - margin))
        magnitude = float(costs.max() + suppliers.opening_costs.sum()) or 1.0
        if not self.unfed_cost:
            per_unit = suppliers.opening_costs / np.where(suppliers.most > 0, suppliers.most, np.inf)
            dearest = extras[np.isfinite(extras)].max(initial=0.0) + per_unit.max()
            self.unfed_cost = dearest + magnitude / (problem.total_load or 1.0)
        model = ModelBuilder(np.empty(0), is_linear=True)
        blend = model.add_variables(costs - costs.min(), 0.0, np.inf)
        model.add_rows(1.0, 1.0, (0, blend, 1.0))
        drawn = load, blend[plans], -weights / sizes[load]
        flows = suppliers.add_flows(model, extras, sizes, 0.0, drawn, unfed_cost=self.unfed_cost)
        outcome = run_highs(model.built(magnitude), Stop()).unless_interrupted()
        if outcome.values is None or outcome.duals is None:
            return np.zeros(len(suppliers.most)), -np.inf
        if outcome.values[flows.part[flows.mix == extras.shape[1]]].max(initial=0.0) > 1e-9:
            self.unfed_cost = min(_GROWTH * self.unfed_cost, 1e6 * magnitude / problem.total_load)
        return flows.prices(outcome.duals), float(costs.min() + model.costs @ outcome.values)


def search(incumbent: Incumbent, search_priced: Search) -> None:
    problem = incumbent.problem
    supply = problem.rule(Supply)
    assert supply is not None
    if problem.point_count * problem.site_count <= TINY_PAIRS:
        general.close_gap(incumbent)
    if not incumbent.is_done and can_be_priced(problem):
        _Pricing(incumbent, supply).run(search_priced)
        incumbent.end_stage("price bound")
    general.close_gap(incumbent)
