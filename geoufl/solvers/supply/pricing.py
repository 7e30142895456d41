"""Finding each supplier's price (the Lagrange multiplier of its limit) by column generation.

At any prices supply is only a charge at each site, so another engine solves that problem, and its bound less
the prices of the capacity is a bound here. Its plan becomes one here once the cheapest flows feed it. The
next prices are the duals of a linear model that feeds the best blend of the plans met so far.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.links import NO_PAIRS, Pairs, measure
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_plans import offer_links
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.rules.supply import Loads, Supply, can_be_priced
from geoufl.solvers.uncapacitated.quick import TINY_PAIRS, has_only_site_rules, solve_trial

# So many priced problems are solved at most; fewer under a rule such as capacity, where each takes long.
_MOST_STEPS, _MOST_SLOW_STEPS = 20, 6
# For given sites, prices and links are fitted to each other so many times at most.
_MOST_FITTINGS = 40
# A priced problem is solved to this share of what the prices may yet gain, within these gaps.
_WORTHWHILE, _FINEST_GAP, _ROUGHEST_GAP = 0.2, 2e-5, 3e-3
# It has this share of the time left.
_TIME_SHARE = 0.25
# The links are fitted once their prices could close no more than this share of the gap.
_FITTED = 0.02
# In all, so many other sets of sites are looked at; and in a round so many of them have their links fitted.
_MOST_LOOKS, _FITTED_IN_A_ROUND = 160, 3
# A round changes one of so many sites, or swaps one of so many open ones for one of so many closed.
_MOST_DISPUTED, _MOST_SWAPPED = 16, 4
# Going unfed caps the prices. It becomes so many times dearer whenever the blend makes use of it.
_GROWTH = 4.0
# If no links fit the limits, they are fitted to limits that are tighter by these shares.
_MARGINS = 0.0, 0.002, 0.02, 0.1


class _Met(NamedTuple):
    """A plan that was best at some prices."""

    copies: Ints
    cost: float
    """With the cheapest inbound cost, whatever the limits."""
    loads: Loads
    prices: Floats
    priced_cost: float


class _Pricing:
    def __init__(self, incumbent: Incumbent, supply: Supply) -> None:
        self.incumbent, self.problem, self.supply = incumbent, incumbent.problem, supply
        self.met: list[_Met] = []
        self.solved: list[_Met] = []
        """Those of them whose sites were the best at their prices."""
        self.own_prices = np.zeros(len(supply.suppliers.most))
        """Those that gave the incumbent's links."""
        self.plain, self.unfed_cost = supply.priced(self.problem, self.own_prices), 0.0

    def raise_bound(self, search_priced: Search) -> None:
        incumbent, solved, prices = self.incumbent, self.solved, self.own_prices
        is_quick = has_only_site_rules(self.plain)
        finest = max(incumbent.options.target_gap / 3, _FINEST_GAP)
        gap = max(finest, _ROUGHEST_GAP)
        for _ in range(_MOST_STEPS if is_quick else _MOST_SLOW_STEPS):
            incumbent.report("Pricing the supply")
            trial = self._solved(prices, gap, search_priced, is_quick)
            if trial.cost == np.inf:
                incumbent.has_no_plan = trial.has_no_plan
                return
            solved.append(self._meet(trial.copies, prices, trial.pairs))
            if not self.plain.ties_points:
                self._fit_links(solved[-1])
            if incumbent.is_done:
                return
            prices, hope = self._best_prices(self.met)
            prices, whole = _steadied(prices, solved[1:]), abs(hope) or 1.0
            to_gain = (hope - max(plan.priced_cost for plan in solved)) / whole
            unproven, left = (trial.cost - trial.bound) / whole, (incumbent.cost - incumbent.bound) / whole
            unproven *= unproven < gap  # Otherwise the search has stalled, and a finer gap is of no use.
            if left < np.inf and to_gain + unproven <= max(finest, _WORTHWHILE * left):
                return
            gap = max(finest, min(_WORTHWHILE * to_gain, gap))

    def improve(self) -> None:
        """Near the best prices, plans differ in a few sites. Open, close and swap those, and fit the links.

        A set of sites costs no less than its priced cost, so most are ruled out at one look.
        """
        incumbent, seen = self.incumbent, {plan.copies.tobytes() for plan in self.solved}
        if self.plain.ties_points or self.problem.max_copies is not None or incumbent.cost == np.inf:
            return
        before, looks = np.inf, 0
        while incumbent.cost < before and not incumbent.is_done:
            incumbent.report("Improving the plan")
            before, hopeful = incumbent.cost, []
            for copies in _neighbours(incumbent.copies, [plan.copies for plan in self.solved]):
                if looks >= _MOST_LOOKS or incumbent.is_done:
                    break
                if copies.tobytes() not in seen and not self.plain.broken_rule(copies, None):
                    looks += 1
                    hopeful.append(self._meet(copies, self.own_prices))
            for plan in sorted(hopeful, key=lambda plan: plan.priced_cost)[:_FITTED_IN_A_ROUND]:
                seen.add(plan.copies.tobytes())
                self._fit_links(plan)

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
        solve_trial(trial, search_priced, is_quick=is_quick)
        if trial.cost < np.inf:
            multipliers = trial.multipliers | {self.supply.setting: prices}
            incumbent.offer_bound(trial.prices, trial.price_bound - returned, multipliers)
            incumbent.offer_further_bound(trial.bound - returned)
        return trial

    def _meet(self, copies: Ints, prices: Floats, pairs: Pairs | None = None) -> _Met:
        """Offer these sites, with the links that are best at the prices."""
        incumbent, problem, supply = self.incumbent, self.problem, self.supply
        priced = supply.priced(problem, prices)
        if pairs is None:
            pairs, costs = cheapest_links(priced, copies)
        else:
            costs = measure(priced.distances, pairs) * problem.rates[pairs.point]
        loads = supply.loads(problem, *pairs)
        if problem.missing_shares(pairs).any():
            return _Met(copies, np.inf, loads, prices, np.inf)
        at = loads.product, loads.site
        surcharges = np.append(supply.inbound_at(prices).costs[at] - supply.inbound.costs[at], 0.0)
        weights, opening = problem.weights[pairs.point] * pairs.share, float(problem.opening_costs @ copies)
        priced_cost = opening + float(weights @ costs) - supply.suppliers.returned(prices)
        costs = costs - surcharges[loads.of_pair]
        plan = _Met(
            copies,
            opening + float(weights @ costs),
            loads._replace(of_pair=NO_PAIRS.point),
            prices,
            priced_cost,
        )
        if priced_cost < (before := incumbent.cost):
            offer_links(incumbent, copies, *self._within_supply(pairs, costs, loads))
        self.own_prices = prices if incumbent.cost < before else self.own_prices
        self.met.append(plan)
        return plan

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

    def _fit_links(self, first: _Met) -> None:
        """With the sites held, a step costs little. It leads to their best links, and to good prices."""
        incumbent, own = self.incumbent, [first]
        for margin in _MARGINS:
            for _ in range(_MOST_FITTINGS):
                if own[-1].priced_cost >= incumbent.cost or incumbent.is_done:
                    return
                prices, hope = self._best_prices(own, margin)
                prices = prices if margin else _steadied(prices, own if first.prices.any() else own[1:])
                own.append(self._meet(first.copies, prices))
                reached = own[-1].priced_cost + margin * float(prices @ self.supply.suppliers.most)
                left = min(incumbent.cost, hope) - incumbent.bound
                if hope - reached <= max(_FINEST_GAP * abs(hope), _FITTED * left):
                    break
            if incumbent.cost < np.inf:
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


def _steadied(prices: Floats, met: list[_Met]) -> Floats:
    """Half way back to the best prices so far. The blend's own leap from one extreme to another."""
    return (prices + max(met, key=lambda plan: plan.priced_cost).prices) / 2 if met else prices


def _neighbours(copies: Ints, others: list[Ints]) -> Iterator[Ints]:
    """With one site changed on which other plans differ, the most disputed first; then with two swapped."""
    votes = np.sum([other != copies for other in others], axis=0)
    disputed = np.argsort(-votes, kind="stable")[: np.count_nonzero(votes)]
    joining, leaving = disputed[copies[disputed] == 0], disputed[copies[disputed] > 0]
    for sites in (
        *disputed[:_MOST_DISPUTED, None],
        *product(joining[:_MOST_SWAPPED], leaving[:_MOST_SWAPPED]),
    ):
        changed = copies.copy()
        changed[list(sites)] ^= 1
        yield changed


def search(incumbent: Incumbent, search_priced: Search) -> None:
    problem = incumbent.problem
    supply = problem.rule(Supply)
    assert supply is not None
    if problem.point_count * problem.site_count <= TINY_PAIRS:
        general.close_gap(incumbent)
    if not incumbent.is_done and can_be_priced(problem):
        pricing = _Pricing(incumbent, supply)
        pricing.raise_bound(search_priced)
        incumbent.end_stage("price bound")
        pricing.improve()
        incumbent.end_stage("search")
    general.close_gap(incumbent)
