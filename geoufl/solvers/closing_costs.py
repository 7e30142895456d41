"""`closing_cost`, folded into the opening costs: a site that opens saves what closing it would cost.

The engines charge each copy alike, and 0 or more. Where a closing cost does not fit that, the folded problem
undercharges the site, so that its bound holds; and if its plan gains by that, the site is tried both ways.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.solvers.options import ROUNDING, Options
from geoufl.solvers.presolve.sizing import at_sizes, with_cheapest_size_paid
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import SiteLimit
from geoufl.solvers.solution import Solution

# Unless the solver is exact or has a time limit. Each takes two searches, and four sites need 15 at most.
_MOST_BRANCHINGS = 16
# The rounding of the folded cost is passed over while it is below this share of the true one.
_HARMLESS = 1e-9

Solve = Callable[[Problem, Options], Solution]


class _Branch(NamedTuple):
    asked: Problem
    found: Solution
    undercharged: Floats


def with_closing_costs(asked: Problem, options: Options, solve: Solve) -> Solution:
    """`solve` takes a problem that has none. The prices are those of the first, which decides no site."""
    assert asked.closing_costs is not None
    if asked.objective != "cost":
        found = _restated(asked, solve(replace(asked, closing_costs=None), options))
        return replace(found, lower_bound=found.lower_bound + float(np.minimum(asked.closing_costs, 0).sum()))
    asked = with_cheapest_size_paid(asked)
    leaves = [_solved(asked, options, solve)]
    first = best = leaves[0].found
    is_limited, branchings = options.solver != "exact" and options.time_limit is None, 0
    while not (options.is_greedy or options.out_of_time or best.interrupted):
        leaves.sort(key=lambda leaf: leaf.found.lower_bound)
        is_met = replace(best, lower_bound=leaves[0].found.lower_bound).gap <= options.target_gap
        if is_met or not leaves[0].undercharged.any() or (is_limited and branchings == _MOST_BRANCHINGS):
            break
        try:
            leaves[:1] = _both_ways(leaves[0], options, solve)
        except KeyboardInterrupt:
            best = replace(best, interrupted=True)
        was_interrupted = best.interrupted or any(leaf.found.interrupted for leaf in leaves)
        best = min(best, *(leaf.found for leaf in leaves), key=lambda plan: plan.total_cost)
        best, branchings = replace(best, interrupted=was_interrupted), branchings + 1
    bound = min(best.total_cost, *(leaf.found.lower_bound for leaf in leaves))
    best = replace(best, prices=first.prices, rule_prices=first.rule_prices)
    return replace(best, lower_bound=bound, price_bound=min(first.price_bound, bound))


def _both_ways(parent: _Branch, options: Options, solve: Solve) -> list[_Branch]:
    branches = []
    for decided in _halves(parent.asked, parent.undercharged):
        try:
            branch = _solved(decided, options, solve)
            bound = max(branch.found.lower_bound, parent.found.lower_bound)
            branches.append(branch._replace(found=replace(branch.found, lower_bound=bound)))
        except InfeasibleError as error:
            if not error._is_proven:  # A plan may have been missed, so that bound stays.
                branches.append(parent._replace(undercharged=0 * parent.undercharged))
    return branches or [parent._replace(undercharged=0 * parent.undercharged)]


def _halves(asked: Problem, undercharged: Floats) -> tuple[Problem, Problem]:
    """Two problems, one of which has a best plan of this one."""
    count, uncounted = asked.rule(Count), asked.without(Count)
    if count and not count.is_exact and (stays := _staying(uncounted)).any():
        # Either all of max_count is used, or it stands in no site's way.
        return uncounted.with_rules(replace(count, is_exact=True)), asked.with_rules(Required(stays))
    site = np.arange(asked.site_count) == undercharged.argmax()
    return asked.with_rules(Required(site)), replace(asked, must_close=~asked.allowed | site)


def _solved(asked: Problem, options: Options, solve: Solve) -> _Branch:
    assert asked.closing_costs is not None
    saved, opening = asked.closing_costs * (asked.allowed & ~asked.required), asked.opening_costs
    has_copies, count, lift = asked.allowed & (asked.copy_limits > 1), asked.rule(Count), 0.0
    stays = _staying(asked)
    saved *= ~stays
    if count and count.is_exact and not has_copies.any():  # Then every site can be made dearer alike.
        lift = max(float((saved - opening).max()), 0.0)
    credit = np.clip(saved, np.where(has_copies, 0.0, -np.inf), np.inf if lift else opening)
    folded = replace(asked, closing_costs=None, opening_costs=np.maximum(opening - credit + lift, 0.0))
    overstated = lift * (count.most if count else 0) - float(np.minimum(credit, 0.0).sum())
    found = solve(folded.with_rules(Required(stays)), replace(options, overstated=overstated))

    copies = np.bincount(found.open_sites, found.copies, asked.site_count)
    if_open = credit * (copies - 1) + np.maximum(credit - saved, 0.0)
    undercharged = np.where(copies > 0, if_open, np.maximum(saved - credit, 0.0))
    true = _restated(asked, found)
    doubt = 4 * ROUNDING * overstated
    doubt *= doubt > _HARMLESS * (true.total_cost - 2 * min(true._closing_cost, 0.0))

    def moved(figure: float) -> float:
        return true.total_cost - (found.total_cost - figure) - float(undercharged.sum())

    true = replace(
        true,
        lower_bound=moved(found.lower_bound) - doubt,
        price_bound=moved(found.price_bound) - doubt,
        stages=tuple(
            each if each.cost is None else each._replace(cost=moved(each.cost)) for each in found.stages
        ),
    )
    return _Branch(asked, true, undercharged)


def _staying(asked: Problem) -> Flags:
    """Sites that cost more closed than open, with no limit in their way. Some best plan has them all."""
    assert asked.closing_costs is not None
    limits = [rule.totals(asked.site_count) for rule in asked.rules if isinstance(rule, SiteLimit)]
    capped = [(each.amounts > 0) & np.isfinite(np.atleast_1d(each.upper)[each.row]) for each in limits]
    capped += [rule.least > 0 for rule in asked.rules if isinstance(rule, MinLoad)]
    if asked.sizes is not None:
        capped.append(np.bincount(asked.sizes.site, asked.sizes.min_load, asked.site_count) > 0)
    is_free = ~np.logical_or.reduce([asked.required, ~asked.allowed, *capped])
    return np.logical_and(asked.closing_costs > asked.opening_costs, is_free)


def _restated(asked: Problem, found: Solution) -> Solution:
    assert asked.closing_costs is not None
    opening = float(at_sizes(asked, found).opening_costs[found.open_sites] @ found.copies)
    closing = float(np.delete(asked.closing_costs, found.open_sites).sum())
    total = opening + found.total_service_cost + found.total_unserved_cost + found.total_supply_cost + closing
    return replace(found, total_cost=total, total_opening_cost=opening, _closing_cost=closing)
