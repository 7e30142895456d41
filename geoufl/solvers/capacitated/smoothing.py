"""Raising the prices under capacity: L-BFGS on a bound in which sites open gradually, ever less so.

The true bound jumps from one set of sites to another, which holds a subgradient method to short steps.
SciPy's L-BFGS-B reaches the same bound more slowly, and its sums depend on the threads of BLAS.
"""

from collections import deque

import numpy as np
from scipy.special import expit

from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.kernels import kernel
from geoufl.solvers.capacitated.knapsack import KnapsackPrices
from geoufl.solvers.capacitated.size_shares import size_shares
from geoufl.solvers.limits import Limits

_MEMORY, _HALVINGS = 12, 50
# Where there are several limits, each one's price is set in turn, so many times over.
_SWEEPS = 3
# As shares of a price's reach: the first step, and the longest.
_FIRST_STEP, _LONGEST_STEP = 0.02, 0.3
# A step that does not rise is cut to this share, so many times at most.
_CUT, _CUTS = 0.3, 4
# A site with a smaller share is taken as closed, to save reading its points.
_LEAST_SHARE = 1e-4


def climb_smoothly(prices: KnapsackPrices, start: Floats, softness: float, steps: int) -> Floats:
    """Returns where it ends. `softness`, in money, is how far a site's term falls while it opens."""
    problem, reach = prices.problem, prices.reach(start)
    scaling, pace = reach / problem.weights, _FIRST_STEP
    memory: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    value, slope = _smooth_bound(prices, start, softness)
    while steps > 0:
        direction, factors = slope.copy(), []
        for step, turn, curvature in reversed(memory):
            factors.append(_dot(step, direction) / curvature)
            direction -= factors[-1] * turn
        direction *= pace * scaling
        for (step, turn, curvature), factor in zip(memory, reversed(factors), strict=True):
            direction += step * (factor - _dot(turn, direction) / curvature)
        direction = np.clip(direction, -_LONGEST_STEP * reach, _LONGEST_STEP * reach)
        for cuts in range(_CUTS):
            end, steps = (
                np.clip(start + _CUT**cuts * direction, 0.0 - prices.most_discount, prices.ceiling),
                steps - 1,
            )
            new_value, new_slope = _smooth_bound(prices, end, softness)
            if new_value > value:
                break
        step, turn = end - start, slope - new_slope
        if (curvature := _dot(step, turn)) > 1e-14 * abs(value):
            memory.append((step, turn, curvature))
            pace = min(curvature / _dot(turn, scaling * turn), 1.0)
        start, value, slope = end, new_value, new_slope
    return start


def _dot(first: Floats, second: Floats) -> float:
    """Not by BLAS, whose sums depend on its threads."""
    return float(np.einsum("i,i", first, second))


def _smooth_bound(prices: KnapsackPrices, trial: Floats, softness: float) -> tuple[float, Floats]:
    problem, (choice, offers), free = prices.problem, prices.choose(trial), ~prices.problem.required
    terms, limits = (problem.opening_costs - offers) * choice.copies, problem.limits
    value = _dot(problem.weights * problem.links_needed, trial) + terms[~free].sum()
    if limits.real_sites is None:
        shares, levels, gained = _site_shares(limits, -terms / softness, choice.copies)
    else:
        shares, levels, gained = size_shares(limits, -terms / softness)
    prices.limit_prices = softness * levels
    shares[shares < _LEAST_SHARE] = 0.0
    copies = shares * choice.copies
    slope = problem.weights * prices.lack(trial, copies)
    if trial is prices.prices:
        prices.shares, prices.copies = shares, copies
    return float(value - softness * gained), slope


def _site_shares(limits: Limits, gains: Floats, copies: Floats) -> tuple[Floats, Floats, float]:
    """How far each site opens; and, in softnesses, the limits' prices and what the free sites gain."""
    free = ~limits.required
    gains, levels, room = gains[free], np.zeros(len(limits)), np.zeros(len(limits))
    amounts = [
        limits.amounts(row) * (copies if each else 1.0) for row, each in enumerate(limits.table.per_copy)
    ]
    for row in [*range(len(limits))] * (1 if len(limits) == 1 else _SWEEPS):
        own, fixed = amounts[row][free], amounts[row][~free].sum()
        gains += levels[row] * own
        levels[row], room[row] = _level(
            gains, own, limits.table.lower[row] - fixed, limits.table.upper[row] - fixed
        )
        gains -= levels[row] * own
    shares = np.ones(len(free))
    shares[free] = expit(gains)
    return shares, levels, _dot(levels, room) + np.logaddexp(0.0, gains).sum()


@kernel
def _level(gains: Floats, amounts: Floats, lower: float, upper: float) -> tuple[float, float]:
    """The price, in softnesses, at which the shares' total keeps a limit; and that total."""
    low, high, largest = np.inf, -np.inf, 0.0
    for site in range(len(gains)):
        gain, amount = gains[site], amounts[site]
        if amount > 0:
            low, high = min(low, (gain - 40) / amount), max(high, (gain + 40) / amount)
            largest = max(largest, amount)
    total, slope = _total_at(0.0, gains, amounts)
    if largest == 0 or lower <= total <= upper:
        return 0.0, 0.0
    wanted = lower if total < lower else upper
    level = (low + high) / 2
    for _ in range(_HALVINGS):  # Newton's method, kept in its bracket.
        total, slope = _total_at(level, gains, amounts)
        if abs(total - wanted) < 1e-7 * largest:
            break
        low, high = (level, high) if total > wanted else (low, level)
        level += (total - wanted) / max(slope, 1e-100)
        level = level if low < level < high else (low + high) / 2
    return level, wanted


@kernel
def _total_at(level: float, gains: Floats, amounts: Floats) -> tuple[float, float]:
    """The shares' total at this price, and how fast it falls."""
    total = slope = 0.0
    for site in range(len(gains)):
        share = 1 / (1 + np.exp(min(level * amounts[site] - gains[site], 700.0)))
        total, slope = total + share * amounts[site], slope + share * (1 - share) * amounts[site] ** 2
    return total, slope
