"""What prices prove, when each new site could be offered as much as the best place on the sphere is."""

from typing import NamedTuple

import numpy as np

from geoufl.anywhere.survey import Geography, Prices, Surveyor
from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.max_closed import MaxClosed
from geoufl.solvers.rules.max_opened import MaxOpened
from geoufl.solvers.rules.supply import Supply


class Proof(NamedTuple):
    bound: float
    prices: Prices
    largest_offer: float


def proof_of(geography: Geography, problem: Problem, prices: Prices, largest_offer: float) -> Proof:
    """The problem's last site is a new one. Lower prices may prove more, where the count is free.

    Offers are convex in the prices and 0 at 0, so the largest falls at least as fast as they do.
    """
    opening_cost, none = problem.opening_costs[-1], Prices(0 * prices.of_points, 0 * prices.of_suppliers)
    proofs = [Proof(_bound(geography, problem, none, 0.0), none, 0.0)]
    for scale in {1.0, opening_cost / largest_offer if largest_offer > opening_cost else 1.0}:
        scaled, offer = prices._replace(of_points=scale * prices.of_points), scale * largest_offer
        proofs.append(Proof(_bound(geography, problem, scaled, offer), scaled, offer))
    return max(proofs, key=lambda proof: proof.bound)


def _bound(geography: Geography, problem: Problem, prices: Prices, largest_offer: float) -> float:
    """For each number of today's sites that stay by choice, the best number of new ones."""
    base, is_today = len(geography.sites), geography.is_today
    required = problem.required[:base]
    optional: Flags = is_today & ~required & problem.allowed[:base]
    closing = np.zeros(base) if problem.closing_costs is None else problem.closing_costs[:base]
    terms, surveyor = problem.opening_costs[:base] - closing, Surveyor(geography, problem, prices)
    terms[required | optional] -= surveyor.offers_at(geography.sites[required | optional])
    staying = np.append(0.0, np.cumsum(np.sort(terms[optional])))
    held = required.sum() + np.arange(len(staying))

    fewest, most = np.zeros(len(held)), np.full(len(held), float(problem.point_count))
    if count := problem.rule(Count):
        fewest, most = np.maximum((count.most - held) * count.is_exact, 0), count.most - held
    if opened := problem.rule(MaxOpened):
        most = np.minimum(most, opened.most - np.count_nonzero(required & ~is_today))
    is_allowed = fewest <= most
    if closed := problem.rule(MaxClosed):
        is_allowed &= np.count_nonzero(is_today & ~required) - np.arange(len(staying)) <= closed.most
    of_new = problem.opening_costs[-1] - largest_offer
    chosen = (staying + of_new * (most if of_new < 0 else fewest))[is_allowed].min()
    supply = problem.rule(Supply)
    returned = supply.suppliers.returned(prices.of_suppliers) if supply else 0.0
    return float(prices.of_points.sum() + closing.sum() + terms[required].sum() + chosen - returned)
