"""Why no plan exists, and what would cure it."""

from geoufl.errors import InfeasibleError, UnreachableError
from geoufl.solvers.problem import Problem
from geoufl.solvers.record import Record
from geoufl.solvers.reducing import reduced


def check(asked: Problem) -> None:
    """Raise InfeasibleError for what can be seen before any search."""
    problem = reduced(asked, everyone_served=True).problem
    if problem.fewest > problem.site_count:
        raise InfeasibleError(
            f"count is {asked.count}, but there are only {asked.site_count} sites. Lower it."
        )
    if len(unreachable := problem.distances.unreachable()):
        raise UnreachableError(unreachable.tolist())


def no_plan_error(asked: Problem, record: Record) -> InfeasibleError:
    """For a search that ended with no plan."""
    return InfeasibleError(f"No plan was found in which {asked.most} sites serve every point.")
