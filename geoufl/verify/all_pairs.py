"""One pass over every pair of a point and a site: the links' true distances, and what the prices prove.

    L = sum over points of redundancy x price + sum over the sites that count of (opening cost - offer)

A site's offer is the sum over the points of max(0, price - cost), as far as it has capacity. No plan costs
less than L. Coverage and the worst distance are put as costs, with no opening costs. A service level
adds its price to the cost of weight beyond its distance, and gives that back for the weight that may be.
With backups or a loss, it charges each point for the sites within its distance instead. With supply, the
cost of a pair includes that of bringing the point's product to the site.

A pair that costs more than its point's price adds nothing. In a large plan by great circle, such pairs are
ruled out a block at a time.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geoufl.messages.progress import Progress, Tally
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.every_place import bound_for_every_place
from geoufl.verify.question import LAST_DIGIT, MEASURING, NO_DISTANCE, NUMBERS_IN_A_CHUNK, ROUNDING, Question
from geoufl.verify.rules import min_load, service_level, supply
from geoufl.verify.rules import sizes as sizing
from geoufl.verify.site_limits import least_sum
from geoufl.verify.surroundings import Surroundings

# With fewer points, measuring them all is about as quick as ruling some out.
_MANY_POINTS = 10_000


class Measured(NamedTuple):
    link_distances: Floats
    price_bound: float
    """In the objective's terms. For the worst distance, the plan's own figure if proven, or else 0."""
    links_to_be_had: Floats
    """For the worst distance: how many of its links each point could have, were all allowed sites open.

    Only with an unserved cost is it complete, and needed.
    """


def measure_all_pairs(question: Question, proof: Proof, progress: Progress) -> Measured:
    """A proof may have further prices for the plans with at most so many sites, and for those with more."""
    measured, saved = _measured(question, proof, progress), proof.rule_prices
    if "anywhere" in saved:
        return measured._replace(price_bound=bound_for_every_place(question, proof, progress))
    if len(saved.get("split", ())) != 1 or question.scenario.objective == "worst-distance":
        return measured
    bounds, sites = [], min(max(math.floor(saved["split"][0]), 0), len(question.sites))
    for half, counts in (("fewer.", (0, sites)), ("more.", (sites + 1, np.inf))):
        own = {name.removeprefix(half): each for name, each in saved.items() if name.startswith(half)}
        if len(prices := np.array(own.pop("prices", ()))) != len(proof.prices):
            return measured
        part = replace(proof, prices=prices, rule_prices=own)
        bounds.append(_measured(question, part, progress, counts).price_bound)
    weaker, stronger = (max, min) if question.scenario.objective == "coverage" else (min, max)
    return measured._replace(price_bound=stronger(measured.price_bound, weaker(bounds)))


def _measured(
    question: Question, proof: Proof, progress: Progress, counts: tuple[float, float] = (0, np.inf)
) -> Measured:
    each_size, question = sizing.at_each_size(question), sizing.at_best(question)
    site_count, objective, needed = len(question.sites), question.scenario.objective, question.redundancy
    prices, limits = _counted_prices(question, proof), _useful_copies(question, proof)
    offers, in_reach, nearer = np.zeros(site_count), np.zeros(len(needed)), np.zeros(len(needed))
    offers_by_size = np.zeros((len(each_size), site_count))
    link_distances, steps = np.empty(len(proof.link_sites)), service_level.steps(question, proof)
    needs = service_level.needs(question, proof)
    discounts = np.array([min_load.discounts(sized, proof, limits) for sized in each_size])
    inbound = supply.inbound(question, proof)
    bids_at_most = prices + question.weights * discounts.max()
    reaches = partial(_reaches, question, proof, bids_at_most, inbound)
    tally = Tally(progress, "Working out the bound", site_count, "sites")
    for sites, points, distances in _chunks(question, proof, reaches, link_distances):
        weights, bids = question.weights[points], prices[points]
        if question.supply:
            charges, is_fed = inbound.of(sites, points)
            bids, distances = bids - weights * charges, np.where(is_fed, distances, np.inf)
        allowed = _surely_within(question, distances, question.max_distance) & ~question.excluded[sites, None]
        if objective == "worst-distance":
            shares = np.minimum(question.max_copies[sites, None], needed[points])
            in_reach[points] += (shares * allowed).sum(axis=0)
            allowed &= _surely_within(question, distances, np.nextafter(proof.price_bound, -np.inf))
            nearer[points] += (shares * allowed).sum(axis=0)
            # With no opening cost to pay, every copy opens; but a point can use only so many.
            gains = np.maximum(bids, 0.0) * allowed
            held = limits[sites] * _offers(question, sites, weights, gains)
            offers[sites] = np.minimum(held, (shares * gains).sum(axis=1))
        else:
            for sized, own, discount in zip(each_size, offers_by_size, discounts, strict=True):
                gains = bids - weights * _unit_costs(sized, sites, points, np.where(allowed, distances, 0.0))
                if discount.any():
                    gains += weights * discount[sites, None]
                for distance, price, _ in steps:
                    gains -= weights * price * ~_surely_within(question, distances, distance)
                own[sites] = _offers(sized, sites, weights, np.maximum(gains, 0.0) * allowed)
            for need in needs:
                is_near = _surely_within(question, distances, need.distance)
                offers_by_size[:, sites] += need.earned(points, weights, is_near)
        tally.add(len(sites))

    to_be_had = np.minimum(needed, in_reach)
    if objective == "worst-distance":
        needed = needed if question.scenario.unserved_cost is None else to_be_had
        paid = float(needed @ prices)  # A plan of links nearer than the bound would cost 0.
        counted = least_sum(question, -offers) + inbound.of_suppliers
        is_proven = (nearer < needed).any() or paid + counted > ROUNDING * paid
        return Measured(link_distances, proof.price_bound if is_proven else 0.0, to_be_had)
    offers_by_size -= discounts * [sized.min_load for sized in each_size]
    opening = np.array([sized.opening_costs for sized in each_size])
    # Each site counts at its best size. `least_sum` charges a budget's price on its cheapest.
    surcharges = sum(proof.rule_prices.get("budget", [])[:1]) * (opening - question.opening_costs)
    terms = (
        opening * (objective == "cost") - offers_by_size + surcharges * (question.scenario.budget is not None)
    ).min(axis=0)
    counted = least_sum(question, terms, limits, proof.rule_prices, objective == "cost", counts)
    counted -= sum(price * spare for _, price, spare in steps)
    counted += sum(need.paid(question.weights) for need in needs) + inbound.of_suppliers
    if objective == "coverage":
        return Measured(
            link_distances, float((question.weights - needed * prices).sum()) - counted, to_be_had
        )
    return Measured(link_distances, float(needed @ prices) + counted, to_be_had)


def _chunks(
    question: Question, proof: Proof, reaches: Callable[[], Floats], link_distances: Floats
) -> Iterator[tuple[Ints, Ints | slice, Floats]]:
    """Some sites, the points that may matter to them, and the distances. It fills in those of the links."""
    site_count = len(question.sites)
    if question.globe is not None and len(question.demand) >= _MANY_POINTS:
        link_distances[:] = question.globe.between(proof.link_sites, proof.link_points)
        surroundings = Surroundings(question.globe, reaches())
        for site in range(site_count):
            yield np.array([site]), *surroundings.of(site)
        return
    step = max(NUMBERS_IN_A_CHUNK // question.numbers_for_a_site, 1)
    links = np.argsort(proof.link_sites)
    starts = np.searchsorted(proof.link_sites[links], np.arange(site_count + 1))
    for first in range(0, site_count, step):
        sites = np.arange(first, min(first + step, site_count))
        distances, here = question.measure(sites), links[starts[first] : starts[sites[-1] + 1]]
        link_distances[here] = distances[proof.link_sites[here] - first, proof.link_points[here]]
        yield sites, slice(None), distances


def _reaches(question: Question, proof: Proof, prices: Floats, inbound: supply.Inbound) -> Floats:
    """For each point, a distance beyond which no site is changed by it, nor it by a site."""
    scenario, weights = question.scenario, question.weights
    if scenario.objective == "worst-distance":
        # Only with an unserved cost does it matter which links a point could have beyond the bound.
        reaches = np.full(len(prices), proof.price_bound if scenario.unserved_cost is None else np.inf)
    elif scenario.objective == "coverage" and scenario.within is not None:
        bids_anywhere = prices > weights * (1 / question.redundancy)
        reaches = np.select([bids_anywhere, prices > 0], [np.inf, scenario.within], -np.inf)
    else:
        reaches = question.transport.reaches(
            prices - weights * inbound.least(question.handling_costs), weights
        )
    of_needs = [
        np.where(need.prices > 0, need.distance, -np.inf) for need in service_level.needs(question, proof)
    ]
    return np.maximum.reduce([np.minimum(reaches, question.max_distance), *of_needs])


def _counted_prices(question: Question, proof: Proof) -> Floats:
    """No point pays more than it would cost to leave it out."""
    objective, unserved_cost = question.scenario.objective, question.scenario.unserved_cost
    if objective == "worst-distance":
        return np.maximum(proof.prices, 0.0)
    if unserved_cost is None:
        return proof.prices
    ceiling = unserved_cost if objective == "cost" else 1 / question.redundancy
    surcharge = sum(price for _, price, _ in service_level.steps(question, proof))
    return np.minimum(proof.prices, question.weights * (ceiling + surcharge))


def _useful_copies(question: Question, proof: Proof) -> Floats:
    """Enough for any point's links and for all the load. A point with no weight or price is left aside."""
    links = question.redundancy[(question.weights > 0) | (proof.prices != 0)].max(initial=1)
    capacity = np.where(question.capacity > 0, question.capacity, np.inf)
    filled = np.ceil(math.fsum(question.weights * question.redundancy) / capacity * (1 - 2 * LAST_DIGIT))
    return np.minimum(question.max_copies, np.maximum(links, filled))


def _unit_costs(question: Question, sites: Ints, points: Ints | slice, distances: Floats) -> Floats:
    if (within := question.scenario.within) is not None and question.scenario.objective == "coverage":
        return ~_surely_within(question, distances, within) / question.redundancy[points]
    ends = np.nan_to_num(question.transport.ends, posinf=0.0)
    doubts = (MEASURING * ends + NO_DISTANCE) * (ends > 0) if question.scenario.matrix is None else None
    return question.transport.of(points, distances, doubts) + question.handling_costs[sites, None]


def _offers(question: Question, sites: Ints, weights: Floats, gains: Floats) -> Floats:
    """One copy takes the most gain for its weight until it is full, and the last point in part."""
    offers = gains.sum(axis=1)
    for row in np.flatnonzero((gains > 0) @ weights > question.capacity[sites]):
        bidders = np.flatnonzero((gains[row] > 0) & (weights > 0))
        bidders = bidders[np.argsort(-gains[row, bidders] / weights[bidders])]
        loads, taken = (np.append(0.0, np.cumsum(part[bidders])) for part in (weights, gains[row]))
        offers[row] = np.interp(question.capacity[sites[row]], loads, taken) + gains[row, weights == 0].sum()
    return offers


def _surely_within(question: Question, distances: Floats, limit: float) -> Flags:
    """A pair that another sound formula could put beyond the limit counts as beyond. A matrix is exact."""
    if question.scenario.matrix is None and limit > 0:
        limit = max(limit * (1 - MEASURING) - NO_DISTANCE, 0.0)
    return (distances <= limit) & np.isfinite(distances)
