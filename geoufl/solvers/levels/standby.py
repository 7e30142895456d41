"""The search for a service level that outlasts the loss of a site.

The problem without the loss gives a first bound and a start. A tabu search then adds, swaps and drops sites,
and fines a shortfall by more the longer it lasts. Prices for the loss raise the bound, and HiGHS closes what
is small.
"""

from dataclasses import replace

import numpy as np

from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.highs.builder import ModelBuilder
from geoufl.solvers.highs.running import Stop, run_highs
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.levels.level_swaps import cost_changes
from geoufl.solvers.levels.point_prices import has_free_links, raise_bound
from geoufl.solvers.levels.pricing import round_up_to_whole_sites, with_a_trace
from geoufl.solvers.limits import allowed_moves
from geoufl.solvers.mip import general
from geoufl.solvers.mip.closing import believed_bound
from geoufl.solvers.mip.general_scope import cheapest_links
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.outages import Cells, shortfalls
from geoufl.solvers.rules.outage_service_level import PAIRS_AT_A_TIME, OutageServiceLevel, priced_level
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.service_level import MET, ServiceLevel
from geoufl.solvers.uncapacitated.service import Terrain, flip, service_of, terrain_of

# So many walks. Each ends after so many steps with no better plan, or so many pairs read since its first.
_WALKS, _PATIENCE, _WORK = 4, 200, 2e8
# At least so many sites take part for each open one.
_RIVALS = 8
# A fine changes by this factor in each step, up to so many times its first. A moved site stays so many steps.
_FINE_STEP, _FINE_RANGE, _TENURE = 1.2, 1e5, (2, 9)
# Pairs of a cell and a site that HiGHS is given: with no plan to start from, with one, and with a time limit.
_FEW_PAIRS, _SOME_PAIRS, _TIMED_PAIRS = 500, 6_000, 100_000
# Its nodes, where nothing else limits them.
_NODES = 100
# Where links are free, a plan with no loss has far fewer sites, and a close proof of it is wasted.
_ROUGH_GAP = 0.05
# A smaller share is no gain.
_GAIN = 1e-9

_Band = tuple[Cells, float, bool]
"""The weight that must be near a site, and whether after a loss."""


def search(incumbent: Incumbent, search_other: Search) -> None:
    problem = incumbent.problem
    rule = problem.rule(OutageServiceLevel)
    assert rule is not None
    loose = _without_a_loss(incumbent, search_other)
    _with_a_loss(incumbent, rule, loose.is_open & (loose.cost < np.inf), search_other)
    worth = (loose.worth if problem.has_backups else loose.multipliers | loose.worth).get(
        ServiceLevel.setting, np.zeros(1)
    )
    if problem.rule(ServiceLevel):
        incumbent.worth[ServiceLevel.setting], worth = worth, np.zeros(1)
    if max(loose.cost, incumbent.cost) < np.inf:  # What the loss costs, over the weight that it is paid for.
        lacking = np.maximum(rule.least - rule.weights_left(loose.is_open), 0.0)
        mean = max(incumbent.cost - loose.cost, 0.0) / (lacking.sum() or 1.0)
        incumbent.worth[rule.setting] = np.maximum(worth, mean * (lacking > 0))


def _with_a_loss(incumbent: Incumbent, rule: OutageServiceLevel, start: Flags, search_other: Search) -> None:
    problem, options = incumbent.problem, incumbent.options
    if incumbent.is_done or not start.any():
        return
    core = _core(incumbent, rule, start)
    bands = [
        (rule.cells(core, far), least, True)
        for far, least in zip(rule.level.distances, rule.least, strict=True)
    ]
    pairs = sum(len(band[0].site) for band in bands) * problem.site_count / core.sum()
    if level := problem.rule(ServiceLevel):
        leasts = level.needed - MET * level.total_weight
        bands += [
            (rule.cells(core, far), each, False) for far, each in zip(level.reaches, leasts, strict=True)
        ]
    terrain, random = _terrain(incumbent, rule, core, start), np.random.default_rng(options.seed)
    for walk in range(_WALKS):
        incumbent.report("Placing sites for the loss of one")
        first = incumbent.is_open if walk % 2 and incumbent.cost < np.inf else start
        if not incumbent.is_done and (found := _walk(incumbent, terrain, bands, core, first, random)).any():
            _offer(incumbent, found, search_other)
    if incumbent.cost == np.inf and problem.limits.allow(core):
        _offer(incumbent, core, search_other)
    incumbent.end_stage("search")
    raise_bound(incumbent)
    round_up_to_whole_sites(incumbent)
    if options.solver == "exact" or pairs <= (_SOME_PAIRS if options.time_limit is None else _TIMED_PAIRS):
        if not incumbent.is_done and has_free_links(incumbent):
            _choose_sites_alone(incumbent, rule, search_other)
        incumbent.has_fallback |= pairs > _FEW_PAIRS
        general.close_gap(incumbent)


def _without_a_loss(incumbent: Incumbent, search_other: Search) -> Incumbent:
    """Take that problem's bound, and its plan if it will do."""
    problem, options = incumbent.problem, incumbent.options
    level, loose = priced_level(problem), replace(problem.without(OutageServiceLevel), known_sites=None)
    if level and level not in loose.rules:
        loose = loose.with_rules(level)
    seconds = options.limit_for(0.5)
    gap = max(options.target_gap, _ROUGH_GAP * has_free_links(incumbent))
    trial = incumbent.trial(loose, solver="auto", target_gap=gap, time_limit=seconds)
    trial.progress, trial.has_fallback = incumbent.progress, incumbent.has_fallback
    search_other(trial)
    incumbent.has_no_plan = trial.has_no_plan
    if trial.cost < np.inf:
        incumbent.offer_plan(trial.copies, trial.cost, trial.pairs)
    setting = (problem.rule(ServiceLevel) or OutageServiceLevel).setting
    bands = trial.multipliers.get(ServiceLevel.setting)
    incumbent.offer_bound(trial.prices, trial.price_bound, None if bands is None else {setting: bands})
    incumbent.offer_further_bound(trial.bound)
    incumbent.end_stage("price bound")
    if trial.cost == np.inf and not trial.has_no_plan and options.solver == "exact":
        general.close_gap(incumbent)
    return trial


def _core(incumbent: Incumbent, rule: OutageServiceLevel, start: Flags) -> Flags:
    """All the sites if they are few; else the best paid and some from everywhere, enough to keep the rule."""
    problem, core = incumbent.problem, start | incumbent.is_open
    size = max(PAIRS_AT_A_TIME // problem.point_count, _RIVALS * int(start.sum()))
    ranked = np.argsort(incumbent.priced_choice()[0].terms, kind="stable")
    mixed = np.column_stack([ranked, np.random.default_rng(0).permutation(ranked)]).ravel()
    core[mixed if size >= problem.site_count else mixed[:size]] = True
    while not (core.all() or rule.holds(core)):
        core[mixed[: (size := 2 * size)]] = True
    return core


def _terrain(incumbent: Incumbent, rule: OutageServiceLevel, core: Flags, start: Flags) -> Terrain:
    """With backups it is only a guide: each link is taken to cost what the first does."""
    problem = incumbent.problem
    if isinstance(problem.distances, Charges):
        problem = replace(problem, distances=replace(problem.distances, steps=()))
        problem = with_a_trace(problem, rule.level, incumbent.bound)
    costs = PrunedCosts(problem, int(4 * core.sum() // start.sum()), np.flatnonzero(core))
    costs.widen_to_hold(start, 2)
    return terrain_of(costs)._replace(weights=problem.weights * problem.links_needed)


def _walk(
    incumbent: Incumbent,
    terrain: Terrain,
    bands: list[_Band],
    core: Flags,
    start: Flags,
    random: np.random.Generator,
) -> Flags:
    """The best sites that it met, or none."""
    problem, service = incumbent.problem, service_of(terrain, start.copy())
    is_open, best, least = service.is_open, np.zeros_like(start), np.inf

    def cost_now() -> float:
        """Afresh: the rounding of a running total would pass for a gain."""
        return float((terrain.weights * service.nearest_cost).sum() + terrain.opening_costs @ is_open)

    cost = cost_now()
    first_fine = (cost or 1.0) / problem.weights.sum() * random.uniform(0.2, 1.0)
    fines, free_from = np.full(len(bands), first_fine), np.zeros(len(is_open) + 1)
    step, last, work, lowest = 0, 0, 0, np.inf
    while (step := step + 1) <= last + min(_PATIENCE, 4 * core.sum()) and work < _WORK:
        # Each move closes one site and opens one; -1 stands for none.
        leavers = np.append(np.flatnonzero(is_open & ~problem.required), -1)
        joiners = np.append(np.flatnonzero(core & ~is_open), -1)
        after = cost + cost_changes(terrain, service, leavers, joiners).ravel()
        short = np.array(
            [shortfalls(band[0], is_open, leavers, joiners, *band[1:]).ravel() for band in bands]
        )
        leaver, joiner = np.repeat(leavers, len(joiners)), np.tile(joiners, len(leavers))
        moves = np.column_stack([leaver, leaver >= 0, joiner, joiner >= 0])
        allowed = allowed_moves(problem.limits.table, service.totals, is_open.astype(np.int64), moves)
        allowed &= (joiner >= 0) | (is_open.sum() > 1)
        feasible = np.where(allowed & ~short.any(axis=0), after, np.inf)
        allowed &= (leaver != joiner) & (free_from[leaver] <= step) & (free_from[joiner] <= step)
        scores = np.where(allowed, after + fines @ short, np.inf)
        is_best = feasible.min() < least * (1 - _GAIN)
        move = np.argmin(feasible if is_best else scores)
        if incumbent.options.out_of_time and (best.any() or not is_best):
            break
        if not is_best and scores[move] == np.inf:
            continue
        for site in moves[move, ::2][moves[move, ::2] >= 0][::-1]:
            free_from[site] = step + random.integers(*_TENURE)
            flip(terrain, service, int(site))
        cost, lack = cost_now(), short[:, move].sum()
        fines *= _FINE_STEP ** np.where(short[:, move] > 0, 1, -1)
        fines = np.clip(fines, first_fine / _FINE_RANGE, first_fine * _FINE_RANGE)
        if lack < lowest * (1 - _GAIN):
            lowest, last = lack, step
        else:
            work += 10 * short.size + len(terrain.rows.site) // 2 + sum(len(band[0].site) for band in bands)
        if is_best and cost < least * (1 - _GAIN):
            best, least, last = is_open.copy(), cost, step
    return best


def _offer(incumbent: Incumbent, is_open: Flags, search_other: Search) -> None:
    """Further sites cannot break the rule, so another engine may add them for links that are not plain."""
    problem, copies = incumbent.problem, is_open.astype(np.int64)
    if problem.has_backups or problem.ties_points:
        loose = replace(problem.without(OutageServiceLevel), known_sites=None).with_rules(Required(is_open))
        trial = incumbent.trial(loose, solver="auto", target_gap=max(incumbent.options.target_gap, 1e-3))
        trial.has_fallback = True
        search_other(trial)
        if trial.cost < np.inf:
            incumbent.offer_plan(trial.copies, trial.cost, trial.pairs)
        return
    pairs, costs = cheapest_links(problem, copies)
    if not problem.missing_shares(pairs).any():
        cost = problem.opening_costs @ copies + problem.weights[pairs.point] @ costs
        incumbent.offer_plan(copies, float(cost))


def _choose_sites_alone(incumbent: Incumbent, rule: OutageServiceLevel, search_other: Search) -> None:
    """A model with no links is a relaxation, and far smaller."""
    problem, options = incumbent.problem, incumbent.options
    incumbent.report("Closing the gap")
    model = ModelBuilder(problem.opening_costs, problem.required)
    problem.limits.add_rows(model)
    rule.add_losses(model)
    has_plan, is_patient = incumbent.cost < np.inf, options.solver == "exact" or options.time_limit
    size = (incumbent.cost if has_plan else problem.opening_costs.sum()) or 1.0
    gap = options.allowance(incumbent.bound, incumbent.bound)
    stop = Stop(gap, seconds=options.seconds_left, nodes=None if is_patient else _NODES)
    start = model.values_of(incumbent.is_open) if has_plan else None
    outcome = run_highs(model.built(size), stop, start, options.seed)
    if outcome.values is not None and (is_open := model.copies_in(outcome.values) > 0).any():
        _offer(incumbent, is_open, search_other)
    incumbent.has_no_plan = outcome.unless_interrupted().bound == np.inf and incumbent.cost == np.inf
    if (
        bound := believed_bound(incumbent, outcome.bound, size, False)
    ) is not None and incumbent.cost < np.inf:
        incumbent.offer_further_bound(bound)
        round_up_to_whole_sites(incumbent)
    incumbent.end_stage("exact")
