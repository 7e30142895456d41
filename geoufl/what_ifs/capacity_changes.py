"""The what-ifs under capacities, minimum loads or shared supply: the demand is assigned afresh each time.

A figure that ignores capacity is never worse than one that splits points, nor that than one of whole links.
So an exchange is worked out more closely only for as long as it seems the best for one of its two sites.
"""

import numpy as np

from geoufl.messages.progress import Progress, Tally
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.what_ifs.reassigning import Reassigner, change_count
from geoufl.what_ifs.supply_terms import shared_supply

# In pairs read, were every exchange tried: some seconds.
_MOST_WORK = 4e8
# What one assignment costs beyond its pairs; and how many the longest link takes.
_CALL, _RADII = 30_000, 6
# With flows, each is a call of HiGHS: what that costs by itself, and for each variable.
_HIGHS_CALL, _HIGHS_VARIABLE = 1e6, 1e4
_IGNORED, _SPLIT, _FINAL = range(3)


def limits_loads(problem: Problem) -> bool:
    return problem.has_capacity or problem.rule(MinLoad) in problem.active_rules


def respects_capacity(problem: Problem, open_count: int) -> bool:
    """Whether the what-ifs do, and minimum loads too. It goes by size alone, so that they repeat."""
    if not limits_loads(problem):
        return True
    links, sites = int(problem.links_needed.sum()), max(open_count, 1)
    assignment = _CALL + links * (10 * (sites + 2) + links / sites)
    return _is_quick(problem, sites, assignment)


def respects_supply(problem: Problem, open_count: int) -> bool:
    """Whether the what-ifs keep to the suppliers' limits, and choose the suppliers afresh."""
    if (supply := shared_supply(problem)) is None:
        return True
    sites = max(open_count, 1)
    variables = sites * int(problem.links_needed.sum() + supply.suppliers.feeds.sum())
    is_quick = _is_quick(problem, sites, _HIGHS_CALL + _HIGHS_VARIABLE * variables)
    return is_quick and respects_capacity(problem, open_count)


def _is_quick(problem: Problem, open_count: int, assignment: float) -> bool:
    changes = change_count(problem, open_count)
    return changes * assignment * (_RADII if problem.objective == "worst-distance" else 1) <= _MOST_WORK


class CapacityChanges:
    """It is given the figures that ignore capacity, in the terms of `Changes`, and returns the true ones."""

    def __init__(self, problem: Problem, copies: Ints, planned_cost: float, progress: Progress) -> None:
        self._problem, self._copies, self._progress = problem, copies, progress
        self._reassigner, self._open_sites = Reassigner(problem, copies), np.flatnonzero(copies)
        now = self._reassigner.cheapest(copies, split=problem.split)
        self._cost, self._unserved = min(now.cost, planned_cost), np.nan_to_num(now.unserved)

    def if_lost(self, aims: Floats, stranded: Floats) -> tuple[Floats, Floats, Floats]:
        """For each open site: the aim, the change in cost and the weight stranded."""
        problem, split, found = self._problem, self._problem.split, []
        for site, aim, at_least in zip(self._open_sites.tolist(), aims, stranded, strict=True):
            copies = self._changed(site)
            cost, unserved = self._reassigner.cheapest(copies, split=split)
            if cost == np.inf:
                unserved = self._reassigner.least_unserved(copies, split=split)
            aim = (
                cost - self._cost
                if problem.objective == "cost"
                else self._aim(copies, aim, split, cost < np.inf)
            )
            found.append(
                (aim, cost - self._cost, at_least if np.isnan(unserved) else unserved - self._unserved)
            )
        aims, costs, stranded = np.transpose(found)
        return aims, costs, np.maximum(stranded, 0.0)

    def if_exchanged(self, aims: Floats, costs: Floats, cheapest_now: float) -> tuple[Floats, Floats]:
        """Open sites x sites, infinite but for the contenders. The costs are measured from `cheapest_now`."""
        problem, stages = self._problem, np.full(aims.shape, _IGNORED)
        costs = costs + (cheapest_now - self._cost)
        aims = costs if problem.objective == "cost" else aims.copy()
        rows, columns = np.meshgrid(np.arange(len(aims)), np.arange(problem.site_count), indexing="ij")
        movable = ~problem.required[self._open_sites]
        lines = [*zip(rows, columns, strict=True), *zip(rows[movable].T, columns[movable].T, strict=True)]
        tally = Tally(self._progress, "Trying the exchanges within capacity", len(lines))
        for line in lines:
            while len(line[0]):
                best = np.lexsort((costs[line], aims[line]))[0]
                at = line[0][best], line[1][best]
                if stages[at] == _FINAL or aims[at] == np.inf:
                    break
                stages[at] = _FINAL if problem.split else stages[at] + 1
                copies = self._changed(self._open_sites[at[0]], at[1])
                split = problem.split or stages[at] == _SPLIT
                aims[at] = self._aim(copies, aims[at], split, serves_all=True)
                if stages[at] == _FINAL and aims is not costs and aims[at] < np.inf:
                    costs[at] = self._reassigner.cheapest(copies, split=split).cost - self._cost
                    aims[at] = aims[at] if costs[at] < np.inf else np.inf
            tally.add(1)
        return np.where(stages == _FINAL, aims, np.inf), costs

    def _changed(self, lost: int, opened: int | None = None) -> Ints:
        copies = self._copies.copy()
        copies[lost] = 0
        if opened is not None:
            copies[opened] = 1
        return copies

    def _aim(self, copies: Ints, at_least: float, split: bool, serves_all: bool) -> float:
        problem, reassigner = self._problem, self._reassigner
        if problem.objective == "coverage":
            serving_all = serves_all and problem.unserved_cost is None
            return -reassigner.most_covered(copies, split=split, serving_all=serving_all)
        if problem.objective == "worst-distance":
            return reassigner.longest_link(copies, at_least, split=split)
        return reassigner.cheapest(copies, split=split).cost - self._cost
