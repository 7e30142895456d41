"""The least worst distance, by a search over the radius. The incumbent's figures are distances here."""

from collections.abc import Callable

import numpy as np

from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.covers.covering import PRICE_MARGIN, Covering
from geoufl.solvers.incumbent import Incumbent

# Halving ends when the two ends are this near, as a share. After that only a better plan is asked for.
_NEAR = 0.01
# The last question is the one that HiGHS would have to answer otherwise, so the swaps try longer.
_LAST_PATIENCE = 3
# So many questions may be left open before the search gives up.
_MOST_DOUBTS = 4


def narrow(incumbent: Incumbent, limit: float, is_ruled_out: Callable[[float], bool | None]) -> None:
    """Halve between the bound and the plan.

    The question is whether no plan has all its links shorter than a radius. It offers the incumbent any plan
    that it finds, and gives None if it cannot tell.
    """
    low, doubts = incumbent.bound, 0
    while not incumbent.is_done and doubts < _MOST_DOUBTS:
        radius = _next_radius(incumbent, max(low, incumbent.bound), limit)
        answer = is_ruled_out(radius)
        if incumbent.cost == np.inf:
            incumbent.has_no_plan = bool(answer)
            return
        if answer:
            incumbent.offer_further_bound(radius)
        if answer is not False and radius >= _enough(incumbent):
            return
        if answer is None:
            low, doubts = radius, doubts + 1


def search_radius(incumbent: Incumbent, covering: Covering, limit: float) -> None:
    """Swaps find the plan, prices prove what they can, and HiGHS is asked only about what is left."""
    _descend(incumbent, covering, limit)
    incumbent.end_stage("local search")
    if incumbent.cost < np.inf:
        _raise_price_bound(incumbent, covering)
        incumbent.end_stage("price bound")
    if incumbent.is_done:
        return

    def is_ruled_out(radius: float) -> bool | None:
        incumbent.report("Closing the gap")
        answer = covering.decide(radius, covering.most, _start(incumbent, covering))
        if answer is True:
            incumbent.offer_further_bound(covering.next_distance(radius))
        elif answer is not False:
            _descend(incumbent, covering, limit)
        return None if answer is False else answer is True

    # The swaps' plan is nearly always the best, and then one proof does for all the halving. With a time
    # limit the easier proofs come first, so that there is a bound to show if the last takes too long.
    while incumbent.options.time_limit is None and incumbent.cost < np.inf and not incumbent.is_done:
        if is_ruled_out(_enough(incumbent)) is not False:
            break
    narrow(incumbent, limit, is_ruled_out)
    incumbent.end_stage("exact")


def _descend(incumbent: Incumbent, covering: Covering, limit: float) -> None:
    low = incumbent.bound if incumbent.cost == np.inf or not incumbent.stages else incumbent.cost
    if incumbent.cost == np.inf:
        covering.holds(_spread(covering), np.nextafter(limit, np.inf))
    while not incumbent.is_done:
        incumbent.report("Shortening the worst distance")
        radius = _next_radius(incumbent, low, limit)
        is_last = incumbent.cost == np.inf or radius >= _enough(incumbent)
        if (
            covering.find(
                radius, covering.most, _start(incumbent, covering), _LAST_PATIENCE if is_last else 1
            )
            is None
        ):
            if is_last:
                return
            low = radius


def _raise_price_bound(incumbent: Incumbent, covering: Covering) -> None:
    high = radius = _enough(incumbent)
    while not incumbent.is_done and radius > incumbent.bound:
        incumbent.report("Raising the bound")
        prices, fewest = covering.prices(radius)
        if fewest > covering.most + PRICE_MARGIN:
            incumbent.offer_bound(prices, min(covering.next_distance(radius), incumbent.cost))
        else:
            high = covering.previous_distance(radius)  # Halving alone would never come near a bound of 0.
        if high - incumbent.bound <= _NEAR * high:
            return
        radius = high - min((high - incumbent.bound) / 2, max(_enough(incumbent) - high, _NEAR * high))


def _enough(incumbent: Incumbent) -> float:
    """The bound that would meet the target gap, with a little to spare for rounding."""
    return incumbent.cost * (1 - min(incumbent.options.target_gap, 1.0) * (1 - PRICE_MARGIN))


def _next_radius(incumbent: Incumbent, low: float, limit: float) -> float:
    if incumbent.cost == np.inf:
        return float(np.nextafter(limit, np.inf))
    is_near = incumbent.cost - low <= _NEAR * incumbent.cost
    return _enough(incumbent) if is_near else min((low + incumbent.cost) / 2, _enough(incumbent))


def _start(incumbent: Incumbent, covering: Covering) -> Flags:
    return incumbent.is_open if incumbent.cost < np.inf else _spread(covering)


def _spread(covering: Covering) -> Flags:
    """Any full set of sites."""
    is_open = covering.problem.required.copy()
    free, room = np.flatnonzero(~is_open), covering.most - int(np.count_nonzero(is_open))
    is_open[free[np.arange(room) * len(free) // max(room, 1)]] = True
    return is_open
