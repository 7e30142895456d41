"""From a problem with sizes to problems without, and from their plans back."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoufl.errors import UnservableError
from geoufl.numerics.arraytypes import Floats
from geoufl.solvers.presolve import feasibility
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.repeats import Repeats
from geoufl.solvers.rules.budget import Budget
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.sizes import OneSize
from geoufl.solvers.solution import Solution


def solved_with_sizes(asked: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    sizes = asked.sizes
    assert sizes is not None
    feasibility.check(at_sizes(without_minimums(asked)).without(Budget))  # Its refusals count real sites.
    try:
        found = solve(_with_a_site_for_each_size(asked))
    except UnservableError as error:
        sites = np.unique(sizes.site[list(error.sites)]).tolist()
        raise UnservableError(error.wording, error.points, sites, error.notes) from None
    return replace(
        found,
        open_sites=sizes.site[found.open_sites],
        sizes=tuple(sizes.name[found.open_sites]),
        assignment=np.append(sizes.site, -1)[found.assignment],
        flows=found.flows and found.flows._replace(site=sizes.site[found.flows.site]),
        links=found.links._replace(site=sizes.site[found.links.site]),
        rule_prices={name: each for name, each in found.rule_prices.items() if name != OneSize.setting},
    )


def at_sizes(asked: Problem, solution: Solution | None = None) -> Problem:
    """With each site held at one size: the solution's if it is open, and otherwise its largest."""
    if (sizes := asked.sizes) is None:
        return asked
    is_taken = np.zeros(len(sizes.site), np.bool_)
    if solution is not None:
        names = np.full(asked.site_count, None)
        names[solution.open_sites] = solution.sizes
        is_taken = names[sizes.site] == sizes.name
    order = np.lexsort((sizes.opening_cost, -sizes.capacity, ~is_taken, sizes.site))
    held = order[np.diff(sizes.site[order], prepend=-1) > 0]

    def by_site(figures: Floats) -> Floats:
        return np.bincount(sizes.site[held], figures[held], asked.site_count).astype(np.float64)

    plain = replace(asked, must_close=~(asked.allowed & np.isin(np.arange(asked.site_count), sizes.site)))
    return _charged(
        plain, *map(by_site, (sizes.capacity, sizes.opening_cost, sizes.handling_cost, sizes.min_load))
    )


def without_minimums(asked: Problem) -> Problem:
    """Those of the sizes."""
    if (sizes := asked.sizes) is None:
        return asked
    return replace(asked, sizes=sizes._replace(min_load=0 * sizes.min_load))


def with_cheapest_size_paid(asked: Problem) -> Problem:
    """The same question, with what a site's sizes cost at the least counted as its own opening cost."""
    if (sizes := asked.sizes) is None:
        return asked
    cheapest = np.full(asked.site_count, np.inf)
    np.minimum.at(cheapest, sizes.site, sizes.opening_cost)
    return replace(
        _dearer(asked, np.where(cheapest < np.inf, cheapest, 0.0)),
        sizes=sizes._replace(opening_cost=sizes.opening_cost - cheapest[sizes.site]),
        must_close=~asked.allowed | (cheapest == np.inf),
    )


def _with_a_site_for_each_size(asked: Problem) -> Problem:
    sizes = asked.sizes
    assert sizes is not None
    site = sizes.site
    rules = [rule.of_sites(site) for rule in asked.without(Required).rules]
    repeated = replace(
        asked,
        distances=Repeats.of(asked.distances, site),
        opening_costs=asked.opening_costs[site],
        handling_costs=None if asked.handling_costs is None else asked.handling_costs[site],
        must_close=None if asked.must_close is None else asked.must_close[site],
        rules=(*rules, OneSize(tuple(asked.required.tolist()), site)),
    )
    return _charged(repeated, sizes.capacity, sizes.opening_cost, sizes.handling_cost, sizes.min_load)


def _charged(problem: Problem, capacity: Floats, opening: Floats, handling: Floats, least: Floats) -> Problem:
    sizes = problem.sizes
    assert sizes is not None
    if least.any():
        own = problem.rule(MinLoad)
        problem = problem.without(MinLoad).with_rules(MinLoad(np.maximum(least, own.least if own else 0.0)))
    return replace(
        _dearer(problem, opening).with_rules(Capacity(capacity, sizes.split, is_of_sizes=True)),
        sizes=None,
        handling_costs=handling if problem.handling_costs is None else problem.handling_costs + handling,
    )


def _dearer(problem: Problem, opening: Floats) -> Problem:
    rules = [
        replace(rule, costs=rule.costs + opening) if isinstance(rule, Budget) else rule
        for rule in problem.rules
    ]
    return replace(problem, opening_costs=problem.opening_costs + opening, rules=tuple(rules))
