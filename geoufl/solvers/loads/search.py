"""A quick plan ignores the minimum, is topped up, and has its emptiest sites barred in turn.

The bound, and better plans, come from the capacity engine, which knows the minimum.
"""

from dataclasses import replace

import numpy as np

from geoufl.numerics.arraytypes import Ints
from geoufl.solvers.capacitated import rounds
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.links import measure
from geoufl.solvers.loads.topping import topped_up
from geoufl.solvers.mip import general
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.uncapacitated import auto

# Each problem without the minimum is solved to this gap, in so many climbs, and this share of the time left.
_ROUGH_GAP, _CLIMBS, _TIME_SHARE = 3e-3, 12, 0.3
# So many are solved at most, fewer by the slower engines; and so many in a row that bring no better plan.
_MOST_ROUNDS, _SLOW_ROUNDS, _PATIENCE = 30, 8, 2
# Each round bars this share of the sites that are short.
_BARRED = 0.4
# Rows hold about so many pairs in all. A point is first offered to so many open sites.
_PAIRS, _CHOICES = 12_000_000, 8
# With more pairs and no plan, HiGHS is not asked for one unless the user will wait.
_FEW_PAIRS = 50_000


def search(incumbent: Incumbent, search_free: Search) -> None:
    problem, rule = incumbent.problem, incumbent.problem.rule(MinLoad)
    assert rule is not None
    if problem.has_capacity:
        rounds.improve(incumbent)
    if not problem.has_capacity or (incumbent.cost == np.inf and not incumbent.is_done):
        _bar_in_turn(incumbent, rule, search_free)
        incumbent.end_stage("local search")
    if not (problem.has_capacity or incumbent.is_done) and problem.total_load:
        _improve_with_ample_room(incumbent)
    incumbent.has_fallback |= problem.point_count * problem.site_count > _FEW_PAIRS
    general.close_gap(incumbent)


def _improve_with_ample_room(incumbent: Incumbent) -> None:
    """A capacity that holds all the load changes neither the plans nor the bound."""
    problem = incumbent.problem
    incumbent.problem = problem.with_rules(Capacity(np.full(problem.site_count, 2 * problem.total_load)))
    try:
        rounds.improve(incumbent)
    finally:
        incumbent.problem = problem


def _bar_in_turn(incumbent: Incumbent, rule: MinLoad, search_free: Search) -> None:
    problem, least = incumbent.problem, rule.enough(incumbent.problem)
    is_plain = not (problem.has_capacity or problem.has_backups)
    sites, failures = np.arange(problem.site_count), 0
    for turn in range(_MOST_ROUNDS if is_plain else _SLOW_ROUNDS):
        incumbent.report("Filling the sites to their minimum")
        trial, before = _solved_among(incumbent, sites, search_free, is_plain), incumbent.cost
        if not turn:  # Only with every site does it prove anything.
            incumbent.has_no_plan = trial.has_no_plan
            incumbent.offer_bound(trial.prices, trial.price_bound)
        if trial.cost == np.inf:
            return
        copies = np.bincount(sites, trial.copies, problem.site_count).astype(np.int64)
        if trial.pairs is None:
            pairs = cheapest_links(problem, copies)[0]
        else:
            pairs = trial.pairs._replace(site=sites[trial.pairs.site]).take(np.argsort(trial.pairs.point))
        paid = measure(problem.distances, pairs) * problem.rates[pairs.point]
        for width in (_CHOICES + int(problem.links_needed.max()), _PAIRS // problem.point_count + 1):
            if least @ (copies > 0) > problem.total_load:
                break
            rows = PrunedCosts(problem, min(width, trial.open_count), np.flatnonzero(copies)).rows
            topped, cost = topped_up(problem, least, rows, copies, pairs, paid)
            if cost < np.inf:
                incumbent.offer_plan(copies, cost, topped)
                break
        loads = np.bincount(pairs.site, problem.loads[pairs.point] * pairs.share, problem.site_count)
        short = np.flatnonzero((copies > 0) & (loads < least) & ~problem.required)
        failures = failures + 1 if before <= incumbent.cost < np.inf else 0
        if not len(short) or incumbent.is_done or failures == _PATIENCE:
            return
        barred = short[np.argsort(loads[short] / least[short])][: int(np.ceil(_BARRED * len(short)))]
        sites = np.setdiff1d(sites, barred)
        if not problem.limits.fewest:  # Or a neighbour would take each one's place.
            sites = sites[copies[sites] > 0]
        if len(sites) < max(problem.limits.fewest + problem.stand_ins, 1):
            return


def _solved_among(incumbent: Incumbent, sites: Ints, search_free: Search, is_plain: bool) -> Incumbent:
    free, options = incumbent.problem.without(MinLoad), incumbent.options
    is_whole = len(sites) == free.site_count
    among = replace(
        free,
        distances=free.distances.subset(sites=None if is_whole else sites),
        opening_costs=free.opening_costs[sites],
        rules=tuple(rule.of_sites(sites) for rule in free.rules),
        known_sites=None,
    )
    seconds = options.limit_for(_TIME_SHARE)
    gap = options.target_gap if is_whole else max(options.target_gap, _ROUGH_GAP)
    trial = incumbent.trial(among, solver="auto", target_gap=gap, time_limit=seconds)
    trial.has_fallback = not is_whole
    if is_whole or not (len(among.distances.unreachable()) or _cannot_open(trial)):
        if is_plain and not is_whole:
            auto.search(trial, _CLIMBS)
        else:
            search_free(trial)
    return trial


def _cannot_open(trial: Incumbent) -> bool:
    """Whether too many sites have been barred for the limits or the backups."""
    problem = trial.problem
    too_few = problem.limits.totals(problem.copy_limits) < problem.limits.table.lower
    return bool(too_few.any() or problem.copy_limits.sum() < problem.links_needed.max())
