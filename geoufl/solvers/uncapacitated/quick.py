"""A quick answer to a trial, for the engines that price a rule away and solve what is left many times."""

import numpy as np

from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import SiteLimit
from geoufl.solvers.uncapacitated import auto

# Up to so many pairs, HiGHS is done sooner than a search at each of the prices.
TINY_PAIRS = 400
_CLIMBS = 30


def has_only_site_rules(problem: Problem) -> bool:
    return all(isinstance(rule, SiteLimit | Required) for rule in problem.active_rules)


def solve_trial(trial: Incumbent, search_fully: Search, *, is_quick: bool) -> None:
    """By a few climbs if it `is_quick`. Otherwise, or if those find no plan, by the full search."""
    if is_quick:
        with trial.until_ctrl_c():
            auto.search(trial, _CLIMBS)
    if trial.cost == np.inf:
        search_fully(trial)
