"""Column generation over the sphere.

The candidates' problem is solved, and its sites move to where their freight pulls them (Cooper's method).
Its prices are then surveyed over the whole sphere: the places that are offered more than any candidate join
them, and the largest offer gives a bound for every place.
"""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from geoufl.anywhere.bound import Proof, proof_of
from geoufl.anywhere.moving import best_places
from geoufl.anywhere.survey import Geography, Prices, Surveyor, rates_of
from geoufl.errors import InfeasibleError, began_with_ctrl_c
from geoufl.messages.progress import SILENT, Progress
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.solvers.options import Options
from geoufl.solvers.postsolve.outcome import confirmed_bound
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.solution import Solution, Stage
from geoufl.solvers.solve import solve_problem

# The key of the largest offer in a solution's `rule_prices`.
LARGEST_OFFER = "anywhere"
# No finer gap is sought: the cells that it takes grow without end.
_FINEST_GAP = 1e-6
# Of the largest offer: well above what its sum can be off by.
_ROUNDING = 1e-8
# Shares of the gap: for each round's search, for the survey, and as a margin for whoever checks it.
_OF_THE_SEARCH, _OF_THE_SURVEY, _OF_THE_MARGIN = 0.3, 0.15, 0.05
# There are so many rounds at most, and they end once so many in a row have closed less than this of the gap.
_MOST_ROUNDS, _PATIENCE, _WORTHWHILE = 60, 4, 0.1
# Without a time limit they also end after reading so many pairs, if there have been so many.
_MOST_PAIRS, _FEWEST_ROUNDS = 8e8, 3
# Sites and links are fitted to each other so many times at most; under a rule such as capacity, fewer.
_MOST_MOVES, _MOST_SLOW_MOVES = 12, 2
# A round adds so many peaks, and so many more for each open site.
_PEAKS, _PEAKS_FOR_A_SITE = 40, 6
_TIME_SHARE = 0.3
_NOWHERE = np.empty((0, 3))


class Placed(NamedTuple):
    places: Floats
    """The further candidates in the solution's problem."""
    solution: Solution


def place_sites(
    geography: Geography,
    with_places: Callable[[Floats], Problem],
    options: Options,
    progress: Progress,
    *,
    proves: bool,
) -> Placed:
    """`with_places` gives the problem with further candidates. Unless it `proves`, the bound is theirs."""
    search = _Search(geography, with_places, options, progress)
    first, began = search.result.solution, perf_counter()
    try:
        if not first.interrupted:
            search.prove() if proves else search.refine()
    except BaseException as error:
        if not began_with_ctrl_c(error):
            raise
        search.result = search.result._replace(solution=replace(search.result.solution, interrupted=True))
    places, found = search.result
    stages = (*first.stages, Stage("anywhere", found.total_cost, perf_counter() - began))
    return Placed(places, replace(found, stages=stages))


class _Search:
    def __init__(
        self,
        geography: Geography,
        with_places: Callable[[Floats], Problem],
        options: Options,
        progress: Progress,
    ) -> None:
        self._geography, self._with_places, self._progress = geography, with_places, progress
        self._options = replace(options, target_gap=max(options.target_gap, _FINEST_GAP))
        self.result = Placed(_NOWHERE, solve_problem(with_places(_NOWHERE), self._of_a_round(), progress))
        """What holds if the search ends now."""

    def refine(self) -> None:
        for _ in range(_FEWEST_ROUNDS):
            self._progress.status("Moving the sites")
            before, (places, moved) = self.result.solution, self._moved(self.result)
            if moved.total_cost >= before.total_cost:
                return
            found = self._solved(self._with_places(places))
            self.result = Placed(
                places, _with_bound(min(found, moved, key=lambda plan: plan.total_cost), found)
            )
            if self._options.out_of_time or found.total_cost >= moved.total_cost * (
                1 - self._options.target_gap
            ):
                return

    def prove(self) -> None:
        options, (places, found), gaps, pairs = self._options, self.result, [], 0.0
        best, proof = self._moved(self.result), None
        # Two sites may stand at one place. Twins make the next prices allow for that.
        places = np.vstack([best.places] * 2)
        for number in range(1, _MOST_ROUNDS + 1):
            prices = Prices(
                found.prices, found.rule_prices.get(Supply.setting, 0 * self._geography.supply_prices)
            )
            latest, peaks = self._surveyed(prices, places, best)
            if proof is not None:  # Half way back to the best so far, the peaks of both are lower.
                between = Prices._make((new + old) / 2 for new, old in zip(prices, proof.prices, strict=True))
                latest = max(
                    latest, proof, self._surveyed(between, places, best)[0], key=lambda each: each.bound
                )
            self.result = Placed(best.places, _with_proof(best.solution, found, proof := latest))
            gaps.append(self.result.solution.gap)
            self._progress.status(f"Searching the whole sphere: gap {gaps[-1]:.3%}")
            pairs += len(found.prices) * (len(self._geography.sites) + len(places))
            is_long = options.time_limit is None and pairs > _MOST_PAIRS and number >= _FEWEST_ROUNDS
            has_stalled = number > _PATIENCE and gaps[-1] > (1 - _WORTHWHILE) * gaps[-1 - _PATIENCE]
            if gaps[-1] <= options.target_gap or is_long or has_stalled or options.out_of_time:
                return
            places = np.vstack([places, peaks])
            found = self._solved(self._with_places(places), for_prices=True)
            moved = self._moved(Placed(places, found))
            if moved.solution.total_cost < best.solution.total_cost:
                best, places = moved, np.vstack([places, moved.places, moved.places])

    def _surveyed(self, prices: Prices, places: Floats, best: Placed) -> tuple[Proof, Floats]:
        """What these prices prove; and the places that should join, with twins of the best that have."""
        geography, count = self._geography, max(len(best.places), 1)
        problem = self._with_places(geography.sites[:1])
        surveyor, candidates = Surveyor(geography, problem, prices), np.vstack([geography.sites, places])
        offers = surveyor.offers_at(candidates)
        for_a_site = max(_size(best.solution) / count * self._options.target_gap, _ROUNDING * offers.max())
        ranked = np.argsort(-offers, kind="stable")[: count + 1]
        twins = candidates[ranked[offers[ranked] > offers[ranked[-1]] + _OF_THE_SURVEY * for_a_site]]
        most, peaks = surveyor.survey(
            float(offers[ranked[-1]]),
            _OF_THE_SURVEY * for_a_site,
            _PEAKS + _PEAKS_FOR_A_SITE * count,
            self._options,
        )
        proof = proof_of(geography, problem, prices, most + _OF_THE_MARGIN * for_a_site)
        return proof, np.vstack([twins, peaks])

    def _moved(self, start: Placed) -> Placed:
        """Its places are just those of the sites that were free to move."""
        geography, (places, found) = self._geography, start
        problem, base = self._with_places(places), len(geography.sites)
        is_held = np.append(geography.is_today | problem.required[:base], np.zeros(len(places), np.bool_))
        staying = np.isin(np.arange(base), found.open_sites) & is_held[:base]
        moving = found.open_sites[~is_held[found.open_sites]]
        places, best = np.vstack([geography.sites, places])[moving], None
        for _ in range(_MOST_SLOW_MOVES if problem.ties_points or problem.sizes else _MOST_MOVES):
            places = best_places(places, *self._pulls(problem, found, moving))
            try:
                found = self._held(staying, places)
            except InfeasibleError:  # A limit on distance, which the move knows nothing of.
                break
            gain = (start if best is None else best).solution.total_cost - found.total_cost
            best = Placed(places, found) if best is None or gain > 0 else best
            moving = base + np.arange(len(places))
            if gain <= _OF_THE_MARGIN * self._options.target_gap * _size(found) or self._options.out_of_time:
                break
        return best or start

    def _pulls(self, problem: Problem, found: Solution, moving: Ints) -> tuple[Ints, Floats, Floats]:
        """For each link and flow of a moving site: that site, the other end, and the cost of distance."""
        geography, links, flows = self._geography, found.links, found.flows
        sites, ends = links.site, geography.points[links.point]
        pulls = links.weight * rates_of(problem)[links.point]
        if flows is not None:
            sites, ends = np.append(sites, flows.site), np.vstack([ends, geography.suppliers[flows.supplier]])
            pulls = np.append(pulls, geography.supply_rate * flows.weight)
        own = np.isin(sites, moving) & (pulls > 0)
        return np.searchsorted(moving, sites[own]), ends[own], pulls[own]

    def _held(self, staying: Flags, places: Floats) -> Solution:
        is_open = np.append(staying, np.ones(len(places), np.bool_))
        return self._solved(
            replace(self._with_places(places), must_close=~is_open).with_rules(Required(is_open))
        )

    def _solved(self, problem: Problem, *, for_prices: bool = False) -> Solution:
        options = replace(self._of_a_round(), for_prices=for_prices)
        if (found := solve_problem(problem, options, SILENT)).interrupted:
            raise KeyboardInterrupt
        return found

    def _of_a_round(self) -> Options:
        seconds = self._options.limit_for(_TIME_SHARE)
        return replace(
            self._options, target_gap=_OF_THE_SEARCH * self._options.target_gap, time_limit=seconds
        )


def _size(found: Solution) -> float:
    """What the gap is a share of."""
    return found.total_cost - 2 * min(found._closing_cost, 0.0)


def _with_bound(plan: Solution, proven: Solution) -> Solution:
    return replace(
        plan,
        prices=proven.prices,
        rule_prices=proven.rule_prices,
        _limit_worth=proven._limit_worth,
        price_bound=min(proven.price_bound, plan.total_cost),
        lower_bound=min(proven.lower_bound, plan.total_cost),
    )


def _with_proof(plan: Solution, latest: Solution, proof: Proof) -> Solution:
    """What the rules are worth comes from the latest search over all the candidates."""
    bound = confirmed_bound(proof.bound, plan.total_cost)
    saved = {LARGEST_OFFER: np.array([proof.largest_offer])}
    if proof.prices.of_suppliers.any():
        saved[Supply.setting] = proof.prices.of_suppliers
    return replace(
        plan,
        prices=proof.prices.of_points,
        rule_prices=saved,
        _limit_worth=latest.rule_prices | latest._limit_worth,
        price_bound=bound,
        lower_bound=bound,
    )
