"""From the problem as it was asked to the one that the searches solve, and back."""

from dataclasses import dataclass, replace

import numpy as np

from geoufl.numerics.arraytypes import Ints
from geoufl.solvers.problem import Problem
from geoufl.solvers.rows.charges import Charges
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.outage_service_level import priced_level
from geoufl.solvers.rules.required import Required


@dataclass(frozen=True)
class Reduction:
    problem: Problem
    """It has costs for distances, and no setting but the rules.

    A point of weight 0 has weight 1 and rate 0. For coverage, the cost is the weight that is not covered.
    """
    sites: Ints
    """The asked problem's number for each site. One more, required and free, stands for going unserved."""
    ceiling: float
    """What that site charges; infinite if there is none."""


def reduced(asked: Problem, *, everyone_served: bool = False) -> Reduction:
    """For coverage, an uncovered point needs no site, unless `everyone_served` or a rule says so."""
    asked = asked if asked.objective == "cost" else asked.with_free_supply()
    sites = np.flatnonzero(asked.allowed)
    distances: Distances = asked.distances.subset(sites=None if len(sites) == asked.site_count else sites)
    weighty, is_coverage = asked.weights > 0, asked.objective == "coverage"
    ceiling = np.inf if asked.unserved_cost is None else asked.unserved_cost
    rates, limit = weighty.astype(np.float64), np.inf if asked.max_distance is None else asked.max_distance
    handling = np.zeros(len(sites)) if asked.handling_costs is None else asked.handling_costs[sites]
    level = priced_level(asked)
    has_minimum = asked.rule(MinLoad) in asked.active_rules
    if is_coverage:
        assert asked.within is not None
        ceiling = np.inf if ceiling == np.inf and (everyone_served or asked.ties_points) else 1.0
        distances = Charges(distances, 0.0, 0 * handling, limit, asked.within, ceiling)
        rates /= asked.links_needed
    elif (
        handling.any()
        or min(limit, ceiling) < np.inf
        or not asked.rate
        or asked.tariff
        or level
        or has_minimum
        or asked.inbound
        or asked.tied_supply
    ):
        inbound = asked.inbound and asked.inbound.subset(sites=sites)
        distances = Charges(
            distances,
            float(asked.rate),
            handling,
            limit,
            tariff=asked.tariff,
            ceiling=ceiling,
            inbound=inbound,
        )
    else:
        rates *= asked.rate
    if level and isinstance(distances, Charges):
        distances = replace(distances, steps=tuple((far, 0.0) for far in level.distances))
    if has_minimum and isinstance(distances, Charges):  # A site may need a link that does not pay.
        distances = replace(distances, steps=(*distances.steps, (np.inf, 0.0)))
    extra = int(ceiling < np.inf)
    if (
        extra and asked.has_backups and asked.max_copies is None
    ):  # The stand-in gives a point any number of links.
        asked = asked.with_rules(Copies(np.ones(asked.site_count)))
    kept = [rule for rule in asked.rules if rule in asked.active_rules or isinstance(rule, Copies)]
    rules = [rule.of_sites(sites, extra) for rule in kept] + extra * [
        Required(np.arange(len(sites) + 1) == len(sites))
    ]
    opening_costs = np.append(asked.opening_costs[sites] * (not is_coverage), np.zeros(extra))
    weights = np.where(weighty, asked.weights, 1.0)
    known = (
        None if asked.known_sites is None else np.append(asked.known_sites[sites], np.ones(extra, np.bool_))
    )
    problem = Problem(distances, opening_costs, weights, rates, tuple(rules), asked.location_numbers, known)
    return Reduction(problem, sites, ceiling)


def stands_for_coverage(problem: Problem) -> bool:
    """Whether a reduced problem's cost is the weight that is not covered."""
    return isinstance(problem.distances, Charges) and problem.distances.within < np.inf
