"""Which solver runs, and when it may stop."""

import math
import time
from dataclasses import dataclass, field
from typing import Self

from geoufl.settings.scenario import SearchSettings

_DEFAULT_TARGET_GAP = 1e-4
# Most rows of most problems need no more, and a row that does is widened.
_DEFAULT_NEAREST = 16
# Sums of doubles that agree to this share are the same sum.
ROUNDING = 1e-12
GREEDY_SOLVERS = ("greedy", "jms", "rank", "dual")


@dataclass(frozen=True)
class Options:
    solver: str = "auto"
    target_gap: float = _DEFAULT_TARGET_GAP
    time_limit: float | None = None
    seed: int = 0
    nearest: int = _DEFAULT_NEAREST
    trace: bool = False
    total_weight: float | None = None
    """Of all the demand, if the cost is the weight left uncovered: the gap is then a share of the rest."""
    overstated: float = 0.0
    """What closing costs, once folded in, may add to the cost. The gap is a share of the rest."""
    for_prices: bool = False
    """Whether only the prices' bound is of use, so that a search ends once that has stalled."""
    started: float = field(default_factory=time.monotonic)

    @classmethod
    def of(cls, settings: SearchSettings, *, trace: bool = False) -> Self:
        """The user's wishes, with the clock started now."""
        default_gap = 0.0 if settings.solver == "exact" else _DEFAULT_TARGET_GAP
        return cls(
            solver=settings.solver,
            target_gap=default_gap if settings.target_gap is None else settings.target_gap,
            time_limit=settings.time_limit,
            seed=settings.seed,
            nearest=2**31 if settings.nearest == "all" else min(settings.nearest or _DEFAULT_NEAREST, 2**31),
            trace=trace,
        )

    @property
    def is_greedy(self) -> bool:
        return self.solver in GREEDY_SOLVERS

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.started + self.time_limit - time.monotonic()

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left <= 0

    def limit_for(self, share: float) -> float | None:
        """The time limit of a trial that may take this share of the time left."""
        return self.time_limit and self.time_limit - (1 - share) * max(self.seconds_left, 0)

    def is_met(self, cost: float, bound: float) -> bool:
        return cost < math.inf and cost - bound <= max(self.allowance(cost, bound), ROUNDING * cost)

    def allowance(self, cost: float, bound: float) -> float:
        """How far the bound may lie below the cost."""
        whole = max(cost - self.overstated, 0.0) if self.total_weight is None else self.total_weight - bound
        return self.target_gap * whole
