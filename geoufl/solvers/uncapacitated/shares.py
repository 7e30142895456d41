"""The other half of each step in `prices`: the sites' shares, and the prices of the limits on them."""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.kernels import kernel

# A limit's price strides at most this share of what the offers do. If it kept up, both would soar.
_STRIDE = 0.2
# The most that one step adds to the shares, as a share of their sum: hundreds of like sites would all open.
_MOST_GROWTH = 0.5


class Leash(NamedTuple):
    """The limits, row by row, and how fast each one's price may move."""

    start: Ints
    site: Ints
    amount: Floats
    lower: Floats
    upper: Floats
    typical: Floats
    """The amount of a site that has a share."""
    pace: Floats
    longest: Floats
    """Infinite for a price that goes where it must in one step."""


@kernel
def move_shares(shares: Floats, pull: Floats, inertia: Floats, leash: Leash, limit_prices: Floats) -> None:
    """Step the shares, within 0 to 1, and each limit's price, which draws their total to an allowed one.

    To force the count at once would let one overpaid cluster of sites take the shares of all the others.
    """
    give = 1 / np.maximum(inertia, max(1e-6 * inertia.max(), 1e-100))
    free, charged = shares + pull * give, np.zeros(len(shares))
    mean_inertia = ((shares + 1e-9) / give).sum() / (shares + 1e-9).sum()
    for row in range(1, len(limit_prices)):
        _charge(charged, leash, row, limit_prices[row])
    for row in range(len(limit_prices)):
        before, typical, in_use, whole = limit_prices[row], leash.typical[row], 0, 0.0
        _charge(charged, leash, row, -before if row else 0.0)
        for entry in range(leash.start[row], leash.start[row + 1]):
            in_use, whole = in_use + (shares[leash.site[entry]] > 0), whole + leash.amount[entry]
        stiffness = max(in_use, 1) * typical**2 / (leash.pace[row] * mean_inertia)
        total = _clipped_total(free, give, charged, leash, row, 0.0)[0] + stiffness * before
        wanted = min(max(total, leash.lower[row]), leash.upper[row])
        price, low, high = (
            before * (wanted != total),
            before - wanted / stiffness,
            before + (whole - wanted) / stiffness,
        )
        for _ in range(
            100 * (wanted != total)
        ):  # Newton's method on a falling broken line, kept in its bracket.
            total, slope = _clipped_total(free, give, charged, leash, row, price)
            excess = total - wanted - stiffness * (price - before)
            if abs(excess) < 1e-9 * typical:
                break
            low, high = (price, high) if excess > 0 else (low, price)
            price += excess / (slope + stiffness)
            if not low <= price <= high:
                price = (low + high) / 2
        stride = leash.longest[row]
        if stride < np.inf:
            stride = min(_STRIDE * mean_inertia / typical, stride)
        limit_prices[row] = min(max(price, before - stride), before + stride)
        _charge(charged, leash, row, limit_prices[row])
    steps = np.minimum(np.maximum(free - charged * give, 0.0), 1.0) - shares
    growth = float(np.maximum(steps, 0.0).sum())
    room: float = _MOST_GROWTH * max(shares.sum(), 1.0)
    shares += steps * (room / growth if growth > room else 1.0)


@kernel
def _charge(charged: Floats, leash: Leash, row: int, price: float) -> None:
    for entry in range(leash.start[row], leash.start[row + 1] if price else 0):
        charged[leash.site[entry]] += price * leash.amount[entry]


@kernel
def _clipped_total(
    free: Floats, give: Floats, charged: Floats, leash: Leash, row: int, price: float
) -> tuple[float, float]:
    """The row's total at this price, and how fast it falls."""
    total = slope = 0.0
    for entry in range(np.uint64(leash.start[row]), np.uint64(leash.start[row + 1])):
        site, amount = np.uint64(leash.site[entry]), leash.amount[entry]
        share = free[site] - (charged[site] + price * amount) * give[site]
        total += amount * min(max(share, 0.0), 1.0)
        slope += amount * amount * give[site] if 0 < share < 1 else 0.0
    return total, slope
