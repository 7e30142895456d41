"""Why no plan exists, and what would cure it. Each rule has its own words; those on distance are here.

On a large problem `check` only looks at each point's nearest sites. The rest waits until a search has failed.
"""

from collections.abc import Callable

import numpy as np

from geoufl.errors import InfeasibleError, UnreachableError, UnservableError
from geoufl.numerics.arraytypes import Ints
from geoufl.solvers.allowed_sites import nearest_allowed
from geoufl.solvers.incumbent import Incumbent
from geoufl.solvers.no_plan import LEAVE_OUT, NO_PLAN, either, no_plan, plain, raised, ways_out
from geoufl.solvers.presolve.bottlenecks import Reach
from geoufl.solvers.presolve.reducing import reduced
from geoufl.solvers.presolve.unfed import refuse_unfed
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.capacity import refuse_bottleneck
from geoufl.solvers.rules.rule import Rule, SiteRule
from geoufl.solvers.rules.sizes import OneSize
from geoufl.solvers.rules.supply import Supply


def check(asked: Problem) -> None:
    """Raise InfeasibleError for what shows before any search: in the sites, each point, then all points."""
    reach = Reach(asked, asked.allowed)

    def ask_rules(is_their_turn: Callable[[Rule], bool]) -> None:
        for rule in filter(is_their_turn, asked.active_rules):
            rule.refuse_impossible(reach)

    if not asked.rule(OneSize):  # They would count each size as a site, and have seen the real ones.
        ask_rules(lambda rule: isinstance(rule, SiteRule))
    if asked.unserved_cost is None:
        if not len(reach.sites):
            raise no_plan("every site is excluded.", either("allow one", LEAVE_OUT))
        if supply := asked.rule(Supply):  # Even when idle, and before its gaps pass for missing routes.
            refuse_unfed(supply, reach)
        ask_rules(lambda rule: not isinstance(rule, SiteRule) and not rule.ties_points)
        if asked.max_distance is not None or asked.has_backups:
            _check_distance(reach)
        elif len(lost := reach.distances.unreachable()):
            raise _no_way_error(reach, lost)
        if asked.max_distance is not None and asked.required.sum() == reach.most < len(reach.sites):
            _check_distance(Reach(asked, asked.required), only_required=True)
        ask_rules(lambda rule: rule.ties_points)
    if len(asked.limits) > 1:
        problem = reduced(asked, everyone_served=True).problem
        if nearest_allowed(problem, problem.required, -problem.opening_costs) is None:
            raise _conflict_error(reach)


def no_plan_error(
    asked: Problem, incumbent: Incumbent, fewest_sites: Callable[[], tuple[int, int]] | None = None
) -> InfeasibleError:
    """For a search that ended with no plan. `fewest_sites` is a slower and surer `Reach.sites_needed`."""
    reach, options = Reach(asked, asked.allowed), incumbent.options
    incumbent.progress.status("Looking for the reason why there is no plan")
    if asked.has_capacity:
        refuse_bottleneck(reach)
    if reach.count.most < asked.site_count:
        needed, enough = reach.sites_needed(options)
        if (
            enough is None
            and fewest_sites
            and not (options.out_of_time or asked.ties_points or asked.has_backups)
        ):
            at_least, enough = fewest_sites()
            needed = max(needed, at_least)
        if needed > reach.count.most:
            may_need_more = asked.ties_points or len(asked.limits) > 1
            return _too_few_error(reach, needed, None if may_need_more else enough)
    if incumbent.has_no_plan:
        return _conflict_error(reach)
    if options.out_of_time:
        search, cures = "in the time given", ["raise time_limit"]
    elif options.solver == "exact":
        search, cures = "in a problem too large to search in full", []
    else:
        search = f"by the limited search of the solver {options.solver}"
        has_use_for_time = options.solver == "auto" and options.time_limit is None
        cures = ["give a time_limit to search for longer" if has_use_for_time else "", "use the solver exact"]
    return InfeasibleError(
        f"No plan was found {search}, but one may exist. {either(*cures, *_looser(reach))}"
    )


def _looser(reach: Reach) -> list[str]:
    cures = [cure for rule in reach.asked.active_rules for cure in rule.cures(reach)]
    return ["" if reach.most < len(reach.sites) else "add a site", *cures, *ways_out(reach.asked)]


def _conflict_error(reach: Reach) -> InfeasibleError:
    return no_plan("the limits cannot all hold at once.", either(*_looser(reach)))


def _too_few_error(reach: Reach, needed: int, enough: int | None) -> InfeasibleError:
    """It takes `needed` sites at least to reach every point, and `enough` are known to do."""
    count, needed = reach.count, needed - reach.count.today
    takes = f"at least {needed}"
    if enough is not None:
        enough -= count.today
        takes = f"{enough}" if needed >= enough else f"between {needed} and {enough}"
    return no_plan(
        f"{count.name} is {count.most - count.today}, but it takes {takes} "
        f"{'more ' * bool(count.today)}sites to serve every point.",
        either(f"raise {count.name} to {enough or takes}", *ways_out(reach.asked)),
    )


def _check_distance(reach: Reach, *, only_required: bool = False) -> None:
    asked, needed = reach.asked, reach.distances_needed()
    if len(lost := np.flatnonzero(needed == np.inf)):
        if only_required:  # The search will tell how many more sites it takes.
            return
        raise _no_way_error(reach, lost)
    if not len(far := np.flatnonzero(needed > reach.limit)):
        return
    far = far[np.argsort(-needed[far], kind="stable")]
    lack = "too few facilities for the redundancy are" if asked.has_backups else "no site is"
    because, other = "", "add a site nearer"
    name = "tariff's limit" if asked.tariff and asked.tariff.limit == reach.limit else "max_distance"
    if only_required:
        because = f"{reach.count.name} leaves room for the required sites only, and of those "
        other = f"raise {reach.count.name}"
    elif len(reach.sites) < asked.site_count:
        because, other = "with the excluded sites closed, ", "allow or add a site nearer"
    raise UnservableError(
        f"{NO_PLAN} {because}{lack} within the {name} of {plain(reach.limit)}{{unit}} of {{points}}. "
        + either(f"raise {asked.limit_name} to {raised(needed[far[0]])}", other, LEAVE_OUT),
        far.tolist(),
        notes=[f"needs {raised(distance)}{{unit}}" for distance in needed[far[: UnservableError.NAMED]]],
    )


def _no_way_error(reach: Reach, lost: Ints) -> InfeasibleError:
    asked = reach.asked
    if len(unreachable := asked.distances.unreachable()):
        return UnreachableError(unreachable.tolist())
    if len(shut_out := reach.distances.unreachable()):
        nearest = asked.distances.nearest(shut_out, np.ones_like(shut_out))
        return UnservableError(
            f"{NO_PLAN} only excluded sites can serve {{points}}. {either('allow {sites}', LEAVE_OUT)}",
            shut_out.tolist(),
            np.unique(nearest.site).tolist(),
        )
    rows = reach.distances.nearest(lost, np.minimum(asked.links_needed[lost], len(reach.sites)))
    have = np.add.reduceat(reach.copies[rows.site], rows.start[:-1])
    return UnservableError(
        f"{NO_PLAN} at any distance, too few facilities for the redundancy can serve {{points}}. "
        + either(
            f"lower redundancy to {have.min():.0f}",
            f"raise max_copies to {np.ceil(asked.links_needed[lost] / np.diff(rows.start)).max():.0f}"
            * asked.may_copy,
            "add a site in reach",
            LEAVE_OUT,
        ),
        lost.tolist(),
        notes=[f"has {count:.0f}" for count in have[: UnservableError.NAMED]],
    )
