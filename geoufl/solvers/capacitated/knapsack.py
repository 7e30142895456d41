"""The price bound when each site takes offers only up to its capacity: a fractional knapsack at each site.

A site that is offered less than its minimum load also takes the points that lose it least. The last one's
loss is its discount: the multiplier of that minimum.
"""

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints, SmallInts
from geoufl.numerics.kernels import kernel
from geoufl.solvers.choice import Choice
from geoufl.solvers.pruning import Columns, PrunedCosts
from geoufl.solvers.rows.sorted_rows import Rows
from geoufl.solvers.rules.min_load import MinLoad

# Lets a price that sits on its cheapest cost get away, by this share of the mean lead.
_LEAST_LEAD = 0.5
# Rows that will soon be too short are widened along with those that are.
SOON = 1.25
# With more pairs, a discount may not reach far beyond the rows.
_READABLE_PAIRS = 12_000_000


class KnapsackPrices:
    """The best prices so far, their bound, and how far each site is open at them."""

    def __init__(self, costs: PrunedCosts, prices: Floats, ceiling: float) -> None:
        self._costs, self.problem, self.ceiling = costs, costs.problem, ceiling
        self._gains, self._points = np.empty(0), np.empty(0, np.int32)
        self.prices, self.bound = np.minimum(prices, ceiling), -np.inf
        self.limit_prices: Floats | None = None
        self.multipliers: dict[str, Floats] = {}
        self.most_discount, self._least = 0.0, None
        if minimum := self.problem.rule(MinLoad):  # The bound would charge it for each copy.
            self._least = minimum.least * (self.problem.copy_limits <= 1)
            self.most_discount = float(self.reach(self.prices).min())
        choice = self.choose(self.prices)[0]
        self.shares = choice.is_open.astype(np.float64)
        self.copies = self.shares * choice.copies

    def choose(self, prices: Floats) -> tuple[Choice, Floats]:
        """The sites in these prices' bound, and all the offers. The prices are kept if it is the best."""
        costs, problem = self._costs, self.problem
        assert problem.capacity is not None
        if (prices + self.most_discount > costs.rows.horizon).any():
            costs.widen_past(SOON * (prices + self.most_discount))
        if len(self._gains) != (size := len(costs.rows.site)):
            self._gains, self._points = np.empty(size), np.empty(size, np.int32)
        rows, start = costs.rows, costs.columns.start
        offers, self._marks, self._parts = _take_offers(
            rows, start, prices, problem.weights, problem.loads, problem.capacity, self._gains, self._points
        )
        multipliers = {}
        if self._least is not None:
            taken = self._gains, self._points, self._marks, self._parts, offers
            multipliers[MinLoad.setting] = _make_up(
                costs.columns,
                prices,
                problem.loads,
                self._least,
                problem.capacity,
                self.most_discount,
                *taken,
            )
        choice = problem.choice(offers, self.limit_prices)
        if (bound := problem.bound(prices, choice)) > self.bound:
            self.prices, self.bound, self.multipliers = prices, bound, multipliers
        return choice, offers

    def allow_more_discount(self) -> None:
        """Twice what the sites in the bound take. A large one makes for long rows, so it grows by need."""
        if (discounts := self.multipliers.get(MinLoad.setting)) is None:
            return
        wanted = min(2 * float(discounts[self.shares > 0].max(initial=0.0)), self.ceiling)
        if self.problem.point_count * self.problem.site_count > _READABLE_PAIRS:
            wanted = min(wanted, float(np.median(self._costs.rows.horizon - self.prices)))
        self.most_discount = max(self.most_discount, wanted)

    def lack(self, prices: Floats, copies: Floats) -> Floats:
        """How many links each point lacks if these copies take the offers of the last `choose`."""
        start = self._costs.columns.start
        given = _links_given(start, self._points, self._marks, self._parts, copies, len(prices))
        lack = self.problem.links_needed - given
        return np.where((prices <= -self.most_discount) & (lack < 0), 0.0, lack)

    def reach(self, prices: Floats) -> Floats:
        """The scale on which each price moves."""
        rows = self._costs.rows
        lead = prices - rows.cost[rows.start[:-1]]
        lead = np.maximum(lead, 0.0) if self._least is None else np.abs(lead)
        mean_lead = float(np.average(lead, weights=self.problem.weights))
        return lead + (_LEAST_LEAD * mean_lead or float(rows.cost.mean()) or 1.0)


@kernel
def fill(
    gains: Floats, points: SmallInts, loads: Floats, first: int, last: int, room: float
) -> tuple[float, float, int, int, float]:
    """Fill the room with the best gains for a unit of load, by selection, which reorders them.

    Returns their worth, the gain at the margin, where the whole ones end, where those tied at the margin
    end, and the part that is taken of each of these.
    """
    worth = 0.0
    while first < last:
        a, b, c = gains[first], gains[(first + last) // 2], gains[last - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        above = first
        for place in range(first, last):  # Without branches, which would be guessed wrong half the time.
            gain, point = gains[place], points[place]
            gains[place], points[place] = gains[above], points[above]
            gains[above], points[above] = gain, point
            above += gain > pivot
        load = value = 0.0
        for place in range(first, above):
            load += loads[points[place]]
            value += loads[points[place]] * gains[place]
        if load > room:
            last = above
            continue
        worth, room, tied, load = worth + value, room - load, above, 0.0
        for place in range(above, last):
            if not gains[place] < pivot:
                point = points[place]
                gains[place], points[place] = gains[tied], points[tied]
                gains[tied], points[tied] = pivot, point
                tied, load = tied + 1, load + loads[point]
        if load > room:
            return worth + room * pivot, pivot, above, tied, room / load
        worth, room, first = worth + load * pivot, room - load, tied
    return worth, 0.0, first, first, 0.0


@kernel
def _take_offers(
    rows: Rows,
    start: Ints,
    prices: Floats,
    weights: Floats,
    loads: Floats,
    capacity: Floats,
    gains: Floats,
    points: SmallInts,
) -> tuple[Floats, Ints, Floats]:
    """Each site's offers. Its stretch of `points` is marked: whole, in part, not taken, without load."""
    site_count = len(capacity)
    ends, backs = start[:-1].copy(), start[1:].copy()
    offers, marks, parts = np.zeros(site_count), np.empty((site_count, 3), np.int64), np.zeros(site_count)
    for point in range(len(prices)):
        price, has_load = prices[point], loads[point] > 0
        for entry in range(np.uint64(rows.start[point]), np.uint64(rows.start[point + 1])):
            bidden, gain = np.uint32(rows.site[entry]), price - rows.cost[entry]
            if gain <= 0:
                break
            if has_load:
                end = np.uint64(ends[bidden])
                gains[end], points[end] = gain, point
                ends[bidden] += 1
            else:
                backs[bidden] -= 1
                points[backs[bidden]] = point
                offers[bidden] += weights[point] * gain
    for site in range(site_count):
        load = worth = 0.0
        for place in range(np.uint64(start[site]), np.uint64(ends[site])):
            own = loads[np.uint32(points[place])]
            load, worth = load + own, worth + own * gains[place]
        whole = tied = ends[site]
        if load > capacity[site]:
            worth, _, whole, tied, parts[site] = fill(gains, points, loads, start[site], tied, capacity[site])
        offers[site] += worth
        marks[site, 0], marks[site, 1], marks[site, 2] = whole, tied, backs[site]
    return offers, marks, parts


@kernel
def _make_up(
    columns: Columns,
    prices: Floats,
    loads: Floats,
    least: Floats,
    capacity: Floats,
    most_discount: float,
    gains: Floats,
    points: SmallInts,
    marks: Ints,
    parts: Floats,
    offers: Floats,
) -> Floats:
    """Mends what `_take_offers` gave for the sites that are short, and returns the discounts."""
    discounts = np.zeros(len(least))
    for site in np.flatnonzero(least):
        first, lack = marks[site, 0], min(least[site], capacity[site])
        for place in range(columns.start[site], first):
            lack -= loads[points[place]]
        unmet = max(least[site] - capacity[site], 0.0)
        if lack > 0 and first == marks[site, 1]:
            last, load = first, 0.0
            for entry in range(columns.start[site], columns.start[site + 1]):
                point = columns.point[entry]
                gain = prices[point] - columns.cost[entry]
                if -most_discount < gain <= 0 and loads[point] > 0:
                    gains[last], points[last], last, load = gain, point, last + 1, load + loads[point]
            worth, margin, marks[site, 0], marks[site, 1], parts[site] = fill(
                gains, points, loads, first, last, lack
            )
            offers[site] += worth
            discounts[site], unmet = -margin, unmet + max(lack - load, 0.0)
        if unmet:
            offers[site] -= most_discount * unmet
            discounts[site] = most_discount
    return discounts


@kernel
def _links_given(
    start: Ints, points: SmallInts, marks: Ints, parts: Floats, copies: Floats, point_count: int
) -> Floats:
    given = np.zeros(point_count)
    for site in range(len(copies)):
        if copies[site] > 0:
            for place in range(start[site], marks[site, 1]):
                given[points[place]] += copies[site] * (1.0 if place < marks[site, 0] else parts[site])
            for place in range(marks[site, 2], start[site + 1]):
                given[points[place]] += copies[site]
    return given
