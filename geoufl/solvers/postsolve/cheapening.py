"""The search for coverage ignores money. Afterwards, idle sites close and cheaper ones are swapped in.

Each step is a descent on the uncovered weight plus a trace of money, and is kept only if it covers as much.
"""

from dataclasses import replace

import numpy as np

from geoufl.messages.progress import SILENT
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.capacitated.plans import descend_from
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import Linked, best_links, measure, unit_costs
from geoufl.solvers.mip import general
from geoufl.solvers.options import Options
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.problem import Problem
from geoufl.solvers.pruning import PrunedCosts
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.uncapacitated import backups, moves

# All of a plan's money weighs half of the lightest link, within these shares of the total weight.
_TRACE = 1e-8, 1e-4
# To close idle sites, each pays a fee of this share of the opening costs, and service weighs next to nothing.
_FEE, _SERVICE = 1e-4, 1e-9
# The cheapest closed sites take part, while the rows keep to so many pairs. HiGHS is quick up to the second.
_MOST_PAIRS, _FEW_PAIRS = 500_000, 1_000
# A descent under capacity may read so many pairs.
_WORK = 3e7


def cheapened(asked: Problem, linked: Linked, incumbent: Incumbent) -> Linked:
    """A greedy solver's plan is its own, so it never comes to cover more."""
    if not incumbent.interrupted:
        incumbent.report("Closing idle sites")
    with incumbent.until_ctrl_c(has_plan=True):
        linked = _without_idle_sites(asked, linked)
        has_time = not (incumbent.interrupted or (asked.has_capacity and incumbent.options.out_of_time))
        for with_service in (False, True)[asked.limits.is_count_fixed :] if has_time else ():
            trial = _descended(asked, linked, _rivals(asked, linked[0]), with_service)
            if trial is linked or (incumbent.options.is_greedy and _gain(asked, linked, trial) > 0):
                continue
            if asked.broken_rule(*trial[:2]):
                continue
            trial = _without_idle_sites(asked, trial)
            linked = min(linked, trial, key=lambda plan: _dearness(asked, plan))
    incumbent.end_stage("spare sites")
    return linked


def _without_idle_sites(asked: Problem, linked: Linked) -> Linked:
    if asked.limits.is_count_fixed and asked.max_copies is None:
        return linked
    # Without capacity no point gives way to another, so the lightest can count as much as the heaviest.
    even = asked if asked.has_capacity else replace(asked, weights=np.sign(asked.weights))
    fewer = _descended(even, linked, linked[0] > 0, with_service=False)
    return linked if fewer is linked or asked.broken_rule(*fewer[:2]) else fewer


def _rivals(asked: Problem, copies: Ints) -> Flags:
    sites = copies > 0
    closed = np.flatnonzero(~sites & asked.allowed)
    closed = np.random.default_rng(0).permutation(closed)  # Of sites that cost alike, some from everywhere.
    most = _MOST_PAIRS * np.count_nonzero(sites) // int((asked.links_needed + 2).sum())
    sites[closed[np.argsort(asked.opening_costs[closed], kind="stable")[:most]]] = True
    return sites


def _descended(asked: Problem, linked: Linked, sites: Flags, with_service: bool) -> Linked:
    """A plan among these sites that covers as much; `linked` itself if no other is found."""
    copies, opened = linked[0], int(np.count_nonzero(linked[0]))
    is_settled = asked.max_copies is None and not (sites & ~asked.required).any()
    if not opened or is_settled or not asked.weights.any():
        return linked
    among = replace(asked, must_close=~sites).with_rules(*[Count(opened)] * with_service)
    reduction = reduced(among, everyone_served=True)
    problem = _with_money(asked, linked, reduction.problem, reduction.sites, with_service)
    if level := problem.rule(ServiceLevel):  # Weight within a band then counts like weight that is covered.
        problem = level.priced(problem, np.ones(len(level.shares)))
    start = np.append(copies[reduction.sites], problem.copy_limits[len(reduction.sites) :]).astype(np.int64)
    trial = Incumbent(problem, Options(target_gap=0.0), SILENT)
    _descend(trial, np.minimum(start, problem.copy_limits).astype(np.int64))
    found = np.zeros_like(copies)
    found[reduction.sites] = trial.copies[: len(reduction.sites)]
    if trial.cost == np.inf or np.array_equal(found, copies):
        return linked
    if trial.pairs is None:
        pairs, distances = best_links(asked, found, np.arange(asked.point_count))
    else:
        pairs = trial.pairs.take(trial.pairs.site < len(reduction.sites))
        pairs = pairs._replace(site=reduction.sites[pairs.site])
        distances = measure(asked.distances, pairs)
    return (found, pairs, distances) if _gain(asked, linked, (found, pairs, distances)) >= 0 else linked


def _with_money(asked: Problem, linked: Linked, problem: Problem, sites: Ints, with_service: bool) -> Problem:
    """The reduced problem over these sites, with a trace of money."""
    charges, opening = problem.distances, asked.opening_costs
    assert isinstance(charges, Charges)
    shares = (asked.weights / asked.links_needed)[asked.weights > 0]
    trace = np.clip(shares.min() / 2, *shares.sum() * np.array(_TRACE))
    if with_service:
        scale = trace / (_dearness(asked, linked)[1] or 1.0)
        handling = charges.handling_costs if asked.handling_costs is None else asked.handling_costs[sites]
        ceiling, inbound = charges.ceiling + scale * (asked.unserved_cost or 0.0), asked.inbound
        charges = replace(
            charges,
            rate=scale * asked.rate,
            tariff=asked.tariff,
            inbound=inbound and inbound._replace(costs=scale * inbound.costs[:, sites]),
            handling_costs=scale * handling,
            ceiling=ceiling,
        )
    else:
        opening = opening + (_FEE * (opening @ linked[0]) / linked[0].sum() or 1.0)
        scale = trace / (opening @ linked[0])
        # Any rate tells the sites apart, which keeps the rows short.
        rate = _SERVICE * trace / (asked.weights.sum() * (linked[2].max(initial=0.0) or 1.0))
        charges = replace(charges, rate=rate)
    stand_in = np.zeros(problem.site_count - len(sites))
    return replace(problem, distances=charges, opening_costs=np.append(scale * opening[sites], stand_in))


def _descend(trial: Incumbent, copies: Ints) -> None:
    problem = trial.problem
    if problem.has_capacity:
        descend_from(trial, copies, _WORK)
    else:
        costs = PrunedCosts(problem, (problem.links_needed + 2) * len(copies) // np.count_nonzero(copies))
        costs.widen_to_hold(copies > 0, int(problem.links_needed.max()) + 1)
        if problem.has_backups:
            plan, cost = backups.improve(costs, copies)
            trial.offer_plan(plan.copies, cost)
        else:
            service, cost = moves.improve(costs, copies > 0)
            trial.offer_plan(service.is_open, cost)
    if problem.point_count * problem.site_count <= _FEW_PAIRS and (problem.has_capacity or not copies.all()):
        general.close_gap(trial)


def _gain(asked: Problem, before: Linked, after: Linked) -> float:
    """In weight covered; 0 if it is rounding. Point by point, so that a heavy one hides no light one."""

    def covered(linked: Linked) -> Floats:
        shares = linked[1].share * (linked[2] <= (asked.within or 0.0))
        return np.bincount(linked[1].point, shares, asked.point_count).astype(np.float64)

    changes = (covered(after) - covered(before)) * asked.weights / asked.links_needed
    return float(changes.sum()) if abs(changes.sum()) > asked.leeway(asked.total_load) else 0.0


def _dearness(asked: Problem, linked: Linked) -> tuple[int, float]:
    """The total cost; but first the copies, if sites are free."""
    copies, pairs, distances = linked
    service = (asked.weights[pairs.point] * pairs.share) @ unit_costs(asked, pairs, distances)
    penalty = (asked.unserved_cost or 0.0) * (asked.weights @ asked.missing_shares(pairs))
    total = float(asked.opening_costs @ copies + service + penalty)
    return int(copies.sum()) * (not asked.opening_costs.any()), total
