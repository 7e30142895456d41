"""`capacity` and `split`: how much weight one copy of a site may serve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoufl.errors import UnservableError
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.highs.builder import SCALED_LIMIT, ModelBuilder
from geoufl.solvers.no_plan import (
    DIGITS,
    LEAVE_OUT,
    NO_PLAN,
    either,
    literal,
    no_plan,
    plain_weight,
    raised,
    ways_out,
)
from geoufl.solvers.options import ROUNDING
from geoufl.solvers.room import held
from geoufl.solvers.rules.rule import Rule, per_site

if TYPE_CHECKING:
    from geoufl.solvers.links import Pairs
    from geoufl.solvers.presolve.bottlenecks import Reach
    from geoufl.solvers.problem import Problem

# HiGHS cannot weigh a load of more capacities than this. Cut to it, the model is still a relaxation.
_HEAVIEST = 1e7
# Up to so many points, a maximum flow takes far less than the search that it may save.
_FEW_POINTS = 50_000


@dataclass(frozen=True, eq=False)
class Capacity(Rule):
    setting, ties_points = "capacity", True
    room: Floats = per_site(stand_in=np.inf)
    split: bool = False
    is_of_sizes: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self | None:
        return None if given.get("capacity") is None else cls(given["capacity"], given.get("split", False))

    def is_kept(self, problem: "Problem", copies: Ints, pairs: "Pairs | None") -> bool:
        return pairs is not None and bool((problem.copies_used(*pairs) <= copies).all())

    def is_idle(self, problem: "Problem") -> bool:
        return not np.isfinite(self.room).any()

    def add_rows(self, model: ModelBuilder, problem: "Problem") -> None:
        room = self.room * model.batch
        if not model.is_linear:  # The prices know nothing of whole weights.
            room = np.where(model.most_copies > 1, room, problem.usable(room))
        if model.links is not None:
            _limit_loads(model, problem, room)
        # The total adds nothing to the linear bound, but HiGHS draws cuts from it.
        if not (model.is_linear or model.by_digits) and problem.total_load > 0:
            parts = SCALED_LIMIT * np.minimum(room / problem.total_load, 1.0)
            model.add_rows(SCALED_LIMIT, np.inf, (0, model.copies, parts))

    def refuse_impossible(self, reach: "Reach") -> None:
        _refuse_too_little(reach)
        _refuse_too_large(reach)
        if reach.asked.max_distance is not None and reach.asked.point_count <= _FEW_POINTS:
            refuse_bottleneck(reach)

    def cures(self, reach: "Reach") -> list[str]:
        return [f"raise {_named(reach.asked)}", "" if self.split else "allow a split"]


def _named(asked: "Problem") -> str:
    return "capacity" if asked.may_copy else "the largest size's capacity"


def _limit_loads(model: ModelBuilder, problem: "Problem", room: Floats) -> None:
    assert model.links is not None
    point, site, share = model.links
    loads, most_shares = problem.loads[point], np.minimum(problem.links_needed[point], model.batch[site])
    binds = (held(site, most_shares, loads, len(room)) > room) & (room > 0)
    sites, own = np.flatnonzero(binds), binds[site]
    row = np.append(np.searchsorted(sites, site[own]), np.arange(len(sites)))
    variables = np.append(share[own], model.copies[sites])
    if model.by_digits:
        room = room[sites] + problem.leeway(room[sites]) / 2
        model.add_rows_by_digits(row, variables, np.append(loads[own], -room), room)
    else:
        filled = np.append(np.minimum(loads[own] / room[site[own]], _HEAVIEST), -np.ones(len(sites)))
        model.add_rows(-np.inf, np.zeros(len(sites)), (row, variables, SCALED_LIMIT * filled))


def refuse_bottleneck(reach: "Reach") -> None:
    if cut := reach.cut():
        more = f"add at least {raised(cut.load - cut.room)} of capacity at {{sites}}"
        farther, leave_out = ways_out(reach.asked)
        load, room = (literal(plain_weight(each)) for each in (cut.load, cut.room))
        raise UnservableError(
            f"{NO_PLAN} a load of {load} comes from {{points}}, but the sites in reach can take "
            f"only {room} of it. {either(more, farther, 'add a site in reach', leave_out)}",
            cut.points.tolist(),
            cut.full_sites.tolist(),
        )


def _refuse_too_little(reach: "Reach") -> None:
    asked, totals, sites = reach.asked, reach.totals(reach.asked.usable(reach.room)), reach.most
    load = asked.total_load
    least = load - float(asked.leeway(load))
    if least <= totals[sites]:
        return
    rated = reach.totals(reach.room)[sites]
    more = f"add at least {raised(load - rated)} of capacity" if rated < least else "add capacity"
    if (reach.capacity == reach.capacity[0]).all():
        largest = (asked.weights / reach.copies.max()).max() * (not asked.split)
        each = load / reach.totals(reach.copies)[sites]
        if asked.load_step and reach.copies.max() == 1:
            each = round(math.ceil(least / sites / asked.load_step) * asked.load_step, DIGITS)
        more = f"raise {_named(asked)} to at least {raised(max(each, largest))}"
    one_each = reach.totals(reach.capacity)[sites]
    copies = max(math.ceil(least / one_each), int(reach.copies.min()) + 1) if one_each else 0
    raise no_plan(
        f"the demand is {plain_weight(load)}{', counting every backup' * asked.has_backups}, but "
        f"{reach.which_sites} can hold only {plain_weight(totals[sites])}"
        + (" in whole weights" if totals[sites] < rated * (1 - ROUNDING) else "")
        + (", counting every copy." if reach.copies.max() > 1 else "."),
        either(
            reach.more_sites(totals, least, "to at least"),
            more,
            f"raise max_copies to at least {copies}" if copies and asked.may_copy else "",
            LEAVE_OUT,
        ),
    )


def _refuse_too_large(reach: "Reach") -> None:
    asked = reach.asked
    suspects = np.flatnonzero(asked.weights > reach.capacity.min())
    if not len(large := reach.too_large(suspects, split=asked.split)):
        return
    large = large[np.argsort(-asked.weights[large], kind="stable")]
    split_helps = not asked.split and not len(reach.too_large(large, split=True))
    lack = "the sites in reach cannot hold" if asked.split else "no site in reach is large enough for"
    if asked.has_backups:
        lack = "the sites in reach cannot hold every link of"
    more = f"raise {_named(asked)} to {raised(asked.weights[large[0]])} at the nearest sites"
    raise UnservableError(
        f"{NO_PLAN} {lack} {{points}}. {either('allow a split' if split_helps else '', more, LEAVE_OUT)}",
        large.tolist(),
        notes=[
            f"weighs {literal(plain_weight(weight))}"
            for weight in asked.weights[large[: UnservableError.NAMED]]
        ],
    )
