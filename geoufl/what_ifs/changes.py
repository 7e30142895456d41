"""The cost, the coverage and the longest link after one site is lost or exchanged, whatever the capacity.

A new facility takes the place of a point's dearest link, if it is cheaper. Losing a site makes that link
dearer for the site's own points only. So an exchange costs the loss, less what the new site saves everyone as
things are, less what it further saves the lost site's points.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.links import charges_of
from geoufl.solvers.problem import Problem
from geoufl.what_ifs.by_product import SavingsByProduct
from geoufl.what_ifs.losses import Losses, losses_of
from geoufl.what_ifs.savings import Savings

# The savings at a problem's charges, which are to be asked about so many needs.
SavingsFor = Callable[[Problem, int], Savings | SavingsByProduct]


class Changes(NamedTuple):
    """Less is better, so coverage has a minus sign. Infinite where a point lacks a link that it must have."""

    if_lost: Floats
    """For each open site."""
    if_exchanged: Callable[[slice], Floats]
    """These open sites x all sites."""


def cost_changes(problem: Problem, copies: Ints, losses: Losses, savings_for: SavingsFor) -> Changes:
    """The change in the total cost."""
    savings = savings_for(problem, problem.point_count + len(losses.needs.point))
    closed = problem.site_costs(0 * copies)
    lost = losses.cost + (closed - problem.site_costs(copies))[copies > 0]
    added = problem.opening_costs - closed - savings.of(losses.everyone, 1)[0]
    mendable = np.where(losses.most_missing > 1, np.inf, lost)

    def if_exchanged(block: slice) -> Floats:
        return mendable[block, None] + added - savings.of(losses.needs_of(block), len(lost[block]))

    return Changes(np.where(losses.most_missing > 0, np.inf, lost), if_exchanged)


def coverage_changes(problem: Problem, copies: Ints, savings_for: SavingsFor) -> Changes:
    """It is the cost problem in which only links within the distance may be had, and all else is free."""
    assert problem.within is not None
    covering = replace(
        _without_money(problem),
        weights=problem.weights / problem.links_needed,
        rate=0.0,
        max_distance=min(problem.within, charges_of(problem).max_distance),
        unserved_cost=1.0,
    )
    losses = losses_of(covering, copies)
    # Added in the order in which a loss is, so that losing all leaves exactly nothing.
    covered = np.cumsum(covering.weights * losses.link_counts)[-1]
    lost, exchanged = cost_changes(covering, copies, losses, savings_for)
    return Changes(lost - covered, lambda block: exchanged(block) - covered)


def weight_within(
    problem: Problem, copies: Ints, distance: float, savings_for: SavingsFor
) -> Callable[[slice], Floats]:
    """For these open sites x all sites: the weight that has a site so near after their exchange."""
    nearest = replace(problem.with_links(np.ones(problem.point_count, np.int64)), within=distance)
    changes = coverage_changes(nearest, copies, savings_for)
    return lambda block: -changes.if_exchanged(block)


def longest_link_changes(problem: Problem, copies: Ints, savings_for: SavingsFor) -> Changes:
    """A link that the plan has may not be left out, or a loss would seem to shorten the longest."""
    plain = _without_money(problem)
    needed = losses_of(plain, copies).link_counts
    # A new facility can shorten a point's last link only as far as the one before it.
    last, before = (
        losses_of(plain.with_links(links), copies) for links in (needed, np.maximum(needed - 1, 0))
    )
    floors = _longest_if_lost(before)
    savings = savings_for(plain, problem.point_count + len(last.needs.point))
    if_added = savings.longest(last.everyone, np.zeros((1, problem.site_count)))

    def if_exchanged(block: slice) -> Floats:
        return savings.longest(last.needs_of(block), np.maximum(floors[block, None], if_added))

    return Changes(_longest_if_lost(last), if_exchanged)


def _longest_if_lost(losses: Losses) -> Floats:
    longest = np.full(len(losses.cost), losses.everyone.high.max())
    np.maximum.at(longest, losses.needs.group, losses.needs.high)
    return longest


def _without_money(problem: Problem) -> Problem:
    free = np.zeros(problem.site_count)
    return replace(
        problem.with_free_supply(),
        opening_costs=free,
        closing_costs=None,
        rate=1.0,
        tariff=None,
        handling_costs=None,
        unserved_cost=None,
    )
