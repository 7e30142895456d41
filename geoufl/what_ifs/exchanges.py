"""What it would do to lose an open site, or to exchange one for a closed one. See docs/what-ifs.md."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geoufl.messages.progress import SILENT, Progress, Tally
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.kernels import kernel
from geoufl.solvers.limits import Table, allows
from geoufl.solvers.links import charges_of
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.sorted_rows import row_owners
from geoufl.solvers.rules.min_load import least_loads
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel
from geoufl.solvers.rules.supply import Supply
from geoufl.what_ifs.by_product import SavingsByProduct, metric_of
from geoufl.what_ifs.capacity_changes import CapacityChanges, limits_loads, respects_capacity
from geoufl.what_ifs.changes import cost_changes, coverage_changes, longest_link_changes, weight_within
from geoufl.what_ifs.losses import losses_of
from geoufl.what_ifs.savings import Savings
from geoufl.what_ifs.supply_terms import shared_supply

# Of open sites x sites: some tens of megabytes.
_EXCHANGES_AT_A_TIME = 4_000_000
# A smaller share of the load that finds no room is the rounding of a sum.
_LEAST_SHORTFALL = 1e-9
# Values of the objective that agree to this share are a tie, which the cost decides.
_TIE = 1e-13
# A service level that is missed by this share of the weight is met, as it is for a plan.
_MET = 1e-11


class WhatIfs(NamedTuple):
    """For each site. Where there is no figure it is NaN, and a site is -1."""

    cost_if_lost: Floats
    weight_stranded: Floats
    replacement: Ints
    cost_if_replaced: Floats
    cost_if_opened: Floats
    instead_of: Ints
    objective_if_lost: Floats
    objective_if_replaced: Floats
    objective_if_opened: Floats
    """These three repeat the costs if the objective is cost."""


class _Best(NamedTuple):
    """For each site, the other one in its best exchange. Less is better, and infinite is none."""

    other: Ints
    aim: Floats
    cost: Floats


def what_ifs(
    problem: Problem,
    copies: Ints,
    progress: Progress = SILENT,
    savings_kind: type[Savings] = Savings,
    planned_cost: float = np.inf,
    service_level: Mapping[float, float] | None = None,
) -> WhatIfs:
    """`copies` has a plan's for each site. A metric may have a quicker kind of `Savings`.

    Unless `respects_supply`, suppliers with limits or opening costs should first be held as planned.
    """
    size, open_sites = problem.site_count, np.flatnonzero(copies)
    if not len(open_sites):
        blank, none = np.full(size, np.nan), np.full(size, -1)
        return WhatIfs(blank, blank, none, blank, blank, none, blank, blank, blank)

    def savings_for(charged: Problem, need_count: int) -> Savings | SavingsByProduct:
        charges, tally = charges_of(charged), Tally(progress, "Costing the exchanges of sites", need_count)
        if charges.tariff:  # No metric knows it, so the charges stand in for the distances.
            return Savings(charges, 1.0, np.zeros(size), np.inf, tally)
        savings = savings_kind(
            metric_of(problem), charges.rate, charges.handling_costs, charges.max_distance, tally
        )
        return SavingsByProduct(savings, *supply.inbound) if (supply := charged.rule(Supply)) else savings

    progress.status("Costing the loss of each site")
    losses = losses_of(problem, copies)
    aims = costs = cost_changes(problem, copies, losses, savings_for)
    if problem.objective != "cost":
        changes = coverage_changes if problem.objective == "coverage" else longest_link_changes
        aims = changes(problem, copies, savings_for)
    levels = [
        (weight_within(problem, copies, distance, savings_for), (share - _MET) * problem.weights.sum())
        for distance, share in (service_level or {}).items()
    ]
    outage = problem.rule(OutageServiceLevel)
    outlasts = outage.allows_exchanges(copies > 0) if outage else None
    minimums = least_loads(problem)
    shortfall, short_already = _shortfall(problem, copies)
    lost = np.where(shortfall > 0, np.inf, costs.if_lost)
    aim = np.where((lost < np.inf) | (problem.objective == "coverage"), aims.if_lost, np.inf)
    stranded = np.maximum(losses.stranded, shortfall - short_already)
    within_capacity = None
    if shared_supply(problem) or (limits_loads(problem) and respects_capacity(problem, len(open_sites))):
        within_capacity = CapacityChanges(problem, copies, planned_cost, progress)
        aim, lost, stranded = within_capacity.if_lost(aim, stranded)
        shortfall = shortfall * (problem.unserved_cost is None)
    if_lost = np.full((3, size), np.inf)
    if_lost[:, open_sites] = aim, lost, stranded

    replaced, opened = (
        _Best(np.full(size, -1), np.full(size, np.inf), np.full(size, np.inf)) for _ in range(2)
    )
    may_open = (copies == 0) if problem.must_close is None else (copies == 0) & ~problem.must_close
    step = len(open_sites) if within_capacity else max(_EXCHANGES_AT_A_TIME // size, 1)
    for first in range(0, len(open_sites) if may_open.any() else 0, step):
        block = slice(first, first + step)
        fits = _within_limits(problem.limits.table, problem.limits.totals(copies), copies, open_sites[block])
        if outlasts is not None:
            fits &= outlasts[block]
        if minimums.any():  # They cannot add up to more than the whole load.
            spare = problem.total_load * (1 + _LEAST_SHORTFALL) - minimums[open_sites].sum()
            fits &= minimums - minimums[open_sites[block], None] <= spare
        for within, least in levels:
            fits &= within(block) >= least
        cost = np.where(may_open & fits, costs.if_exchanged(block), np.inf)
        if problem.capacity is not None:
            cost[problem.capacity < shortfall[block, None] * (1 - _LEAST_SHORTFALL)] = np.inf
        aim = cost if aims is costs else np.where(cost < np.inf, aims.if_exchanged(block), np.inf)
        if within_capacity:
            cheapest_now = losses.cost_now + float(problem.site_costs(copies).sum())
            aim, cost = within_capacity.if_exchanged(aim, cost, cheapest_now)
        _note_best(problem, open_sites[block], aim, cost, replaced, opened)

    values = _blank(np.array([if_lost[0], replaced.aim, opened.aim]))
    if problem.objective == "coverage":
        values = np.clip(0.0 - values, 0.0, problem.weights.sum())
    lost, stranded, if_replaced, if_opened = _blank(np.array([*if_lost[1:], replaced.cost, opened.cost]))
    return WhatIfs(lost, stranded, replaced.other, if_replaced, if_opened, opened.other, *values)


@kernel
def _within_limits(table: Table, totals: Floats, copies: Ints, leavers: Ints) -> Flags:
    """Leavers x sites: whether the limits allow all of the one's copies to give way to one of the other."""
    fits = np.empty((len(leavers), len(copies)), np.bool_)
    for row, leaver in enumerate(leavers):
        for site in range(len(copies)):
            fits[row, site] = allows(table, totals, site, 0, 1, leaver, copies[leaver], copies[leaver])
    return fits


def _note_best(
    problem: Problem, sites: Ints, aim: Floats, cost: Floats, replaced: _Best, opened: _Best
) -> None:
    """`aim` and `cost` have a row for each of these open sites."""
    every = np.arange(problem.site_count)
    for column, best in zip(replaced, _best(every[:, None], aim.T, cost.T), strict=True):
        column[sites] = best
    block = _best(sites[:, None], np.where(problem.required[sites, None], np.inf, aim), cost)
    both = _Best._make(map(np.vstack, zip(opened, block, strict=True)))
    for column, best in zip(opened, _best(*both), strict=True):
        column[:] = best


def _best(others: Ints, aim: Floats, cost: Floats) -> _Best:
    """Of each column."""
    least = aim.min(axis=0)
    rows = np.where(aim <= least + _TIE * np.abs(least), cost, np.inf).argmin(axis=0)
    chosen, exists = (rows, np.arange(len(least))), least < np.inf
    return _Best(
        np.where(exists, np.broadcast_to(others, aim.shape)[chosen], -1),
        aim[chosen],
        np.where(exists, cost[chosen], np.inf),
    )


def _blank(figures: Floats) -> Floats:
    return np.where(figures < np.inf, figures, np.nan)


def _shortfall(problem: Problem, copies: Ints) -> tuple[Floats, float]:
    """The weight for which the sites together have no room: without each open one, and with all."""
    is_open = copies > 0
    if problem.capacity is None:
        return np.zeros(np.count_nonzero(is_open)), 0.0
    load = float(problem.weights @ problem.links_needed)
    room = np.minimum(problem.capacity[is_open] * copies[is_open], load)
    shortfall = load - (room.sum() - room)
    return np.where(shortfall > _LEAST_SHORTFALL * load, shortfall, 0.0), max(load - room.sum(), 0.0)


def second_sites(problem: Problem, copies: Ints, first_sites: Ints) -> tuple[Ints, Floats]:
    """The nearest open site other than each point's first, and its distance; else -1 and NaN."""
    sites, distances = np.full(problem.point_count, -1), np.full(problem.point_count, np.nan)
    open_sites, points = np.flatnonzero(copies), np.flatnonzero(first_sites >= 0)
    if len(open_sites) > 1 and len(points):
        rows = problem.distances.subset(sites=open_sites).nearest(points, np.full(len(points), 2))
        owners = points[row_owners(rows)]
        others = np.flatnonzero(open_sites[rows.site] != first_sites[owners])
        others = others[np.diff(owners[others], prepend=-1) != 0]
        sites[owners[others]], distances[owners[others]] = open_sites[rows.site[others]], rows.cost[others]
    return sites, distances
