"""Coverage cares nothing for a link's length. Under capacity, a second assignment shortens what it can."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoufl.errors import InfeasibleError
from geoufl.numerics.arraytypes import Flags
from geoufl.solvers.engines import search
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.links import Linked, Pairs, best_links, measure
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.problem import Problem

# Links this near to the shortest in all will do.
_GAP = 0.001
# A point that may be left out is served if a site with room is within so many times the longest link.
_FURTHEST = 4


def shortened(asked: Problem, linked: Linked, incumbent: Incumbent) -> Linked:
    """Covered points move among the sites that cover them, and the uncovered into the room that is left."""
    assert asked.within is not None
    limit = np.inf if asked.max_distance is None else asked.max_distance
    for are_covered in (False, True, False):
        if incumbent.interrupted or incumbent.options.out_of_time:
            break
        incumbent.report("Shortening the links")
        copies, pairs, distances = linked
        near = pairs.take(distances <= asked.within)
        moving = asked.missing_shares(near) == (0 if are_covered else asked.links_needed)
        if not moving.any() or not copies.any():
            continue
        points, own = np.flatnonzero(moving), moving[pairs.point]
        second = _among_open(asked, linked, moving, min(asked.within, limit) if are_covered else limit)
        if asked.unserved_cost is not None and not are_covered:
            nearest = best_links(asked, copies, points)[1].max(initial=0.0)
            second = replace(second, unserved_cost=_FURTHEST * max(nearest, distances.max(initial=0.0)) + 1)
        reduction = reduced(second)
        trial = incumbent.trial(reduction.problem, solver="auto", target_gap=_GAP, total_weight=None)
        trial.has_fallback = True
        with suppress(InfeasibleError), trial.until_ctrl_c(has_plan=True):
            search(trial)
        before = (asked.weights[pairs.point] * pairs.share * distances)[own].sum()
        before += (second.unserved_cost or 0.0) * (asked.weights * asked.missing_shares(pairs))[points].sum()
        if trial.cost < before and trial.pairs is not None:
            new = trial.pairs.take(trial.pairs.site < len(reduction.sites))
            new = Pairs(points[new.point], reduction.sites[new.site], new.share)
            joined = Pairs._make(np.concatenate(parts) for parts in zip(pairs.take(~own), new, strict=True))
            if not asked.broken_rule(copies, joined):
                linked = copies, joined, np.append(distances[~own], measure(asked.distances, new))
    incumbent.end_stage("assignment")
    return linked


def _among_open(asked: Problem, linked: Linked, moving: Flags, limit: float) -> Problem:
    """The least distance for the moving points, in the room that the others leave."""
    assert asked.capacity is not None
    copies, staying = linked[0], linked[1].take(~moving[linked[1].point])
    loads = np.bincount(staying.site, asked.weights[staying.point] * staying.share, asked.site_count)
    return Problem.of(
        asked.distances,
        np.zeros(asked.site_count),
        asked.weights,
        must_open=copies > 0,
        must_close=copies == 0,
        capacity=np.maximum(asked.capacity - loads / np.maximum(copies, 1), 0.0),
        split=asked.split,
        max_copies=None if asked.max_copies is None else np.maximum(copies, 1.0),
        redundancy=asked.links_needed,
        max_distance=None if limit == np.inf else limit,
    ).of_points(np.flatnonzero(moving))
