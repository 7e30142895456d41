"""What a solver hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints, Texts


class Stage(NamedTuple):
    """One part of the work, and the cost of the best plan at its end."""

    name: str
    cost: float | None
    seconds: float


class Links(NamedTuple):
    """Who serves whom: one entry for each link, by point and then by rank."""

    point: Ints
    site: Ints
    weight: Floats
    distance: Floats
    cost: Floats
    rank: Ints
    """1 for a point's first link, 2 for its first backup, and so on. A split link's parts share a rank."""


class Flows(NamedTuple):
    """Who feeds whom: one entry for each supplier, site and product, in that order."""

    supplier: Ints
    site: Ints
    product: Texts
    weight: Floats
    cost: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan for a problem given as arrays, and its proof. Points and sites are positions from 0."""

    solver: str
    open_sites: Ints
    assignment: Ints = field(repr=False)
    """Each point's first site; -1 if it has none."""
    links: Links = field(repr=False)
    copies: Ints = field(repr=False)
    """For each of the open sites."""
    unserved: Floats = field(repr=False)
    """For each point, the weight that its missing links would have carried."""
    total_cost: float
    total_opening_cost: float
    total_service_cost: float
    total_unserved_cost: float
    lower_bound: float
    """No plan costs less."""
    prices: Floats = field(repr=False)
    """One for each point, in money: `price_bound` can be worked out again from them."""
    price_bound: float = field(repr=False)
    """What the prices alone prove. Whatever the lower bound adds to this rests on HiGHS."""
    interrupted: bool = field(repr=False)
    """Whether Ctrl-C ended the search."""
    stages: tuple[Stage, ...] = field(repr=False)
    trace: tuple[str, ...] = field(default=(), repr=False)
    """The rounds or events of a greedy solver in words, when asked for. These count from 1."""
    _closing_cost: float = field(default=0.0, repr=False)
    objective_value: float | None = None
    """The weight covered, or the worst distance. None when the objective is cost."""
    objective_bound: float | None = None
    """No plan covers more, or has a smaller worst distance. The prices are then the proof of this."""
    rule_prices: dict[str, Floats] = field(default_factory=dict, repr=False)
    """For each limit on the sites but the count, by setting: its multipliers in `price_bound`.

    With a split on the count, also `split`, and the prices and multipliers of each half.
    """
    sizes: tuple[str, ...] = field(default=(), repr=False)
    """With `sizes`: the one that each of the open sites takes."""
    flows: Flows | None = field(default=None, repr=False)
    """With supply."""
    open_suppliers: Ints = field(default_factory=lambda: np.empty(0, np.int64), repr=False)
    """Those that ship something."""
    total_supply_cost: float = field(default=0.0, repr=False)
    """The flows, and the open suppliers' opening costs."""
    _limit_worth: dict[str, Floats] = field(default_factory=dict, repr=False)
    """For the limits on the sites, better estimates than `rule_prices` of what loosening them is worth."""

    @property
    def gap(self) -> float:
        """The share of the total cost, or of the objective, that a better plan could gain at most."""
        if self.objective_value is not None and self.objective_bound is not None:
            return relative_gap(*sorted((self.objective_value, self.objective_bound), reverse=True))
        unsigned = -2 * min(self._closing_cost, 0.0)  # A gain from closing counts without its sign.
        return relative_gap(self.total_cost + unsigned, self.lower_bound + unsigned)


def relative_gap(cost: float, bound: float) -> float:
    return (cost - bound) / cost if cost > max(bound, 0.0) else 0.0
