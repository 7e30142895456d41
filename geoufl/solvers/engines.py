"""The engines, each with the rules that it honours. The first that suits a problem is given it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.errors import InputError
from geoufl.solvers.capacitated import rounds
from geoufl.solvers.covers import fewest
from geoufl.solvers.incumbent import Incumbent, Search
from geoufl.solvers.levels import pricing, standby
from geoufl.solvers.loads import search as loads
from geoufl.solvers.mip import general
from geoufl.solvers.problem import Problem
from geoufl.solvers.rules.capacity import Capacity
from geoufl.solvers.rules.copies import Copies
from geoufl.solvers.rules.count import Count
from geoufl.solvers.rules.min_load import MinLoad
from geoufl.solvers.rules.outage_service_level import OutageServiceLevel
from geoufl.solvers.rules.redundancy import Redundancy
from geoufl.solvers.rules.required import Required
from geoufl.solvers.rules.rule import Rule, SiteLimit
from geoufl.solvers.rules.service_level import ServiceLevel
from geoufl.solvers.rules.supply import Supply
from geoufl.solvers.supply import branching, two_stage
from geoufl.solvers.supply import pricing as supply
from geoufl.solvers.uncapacitated import auto, redundant


class Engine(NamedTuple):
    name: str
    honours: tuple[type[Rule], ...]
    search: Search
    suits: Callable[[Problem], bool] = lambda _: True

    def beyond(self, problem: Problem) -> list[Rule]:
        return [rule for rule in problem.active_rules if not isinstance(rule, self.honours)]

    def check(self, problem: Problem) -> None:
        for rule in self.beyond(problem)[:1]:
            raise refusal(self.name, rule.setting)

    def run(self, incumbent: Incumbent) -> None:
        """On a reduced problem."""
        self.check(incumbent.problem)
        self.search(incumbent)


def refusal(solver: str, setting: str) -> InputError:
    return InputError(f"The solver {solver} cannot honour this {setting}. Use the solver auto or exact.")


COVER = Engine("cover", (Count, Required, Redundancy), fewest.search, fewest.is_a_cover)
ONE_LINK = Engine(
    "one link", (SiteLimit, Required), lambda incumbent: auto.finish(auto.search(incumbent), incumbent)
)
BACKUPS = Engine("backups", (*ONE_LINK.honours, Redundancy, Copies), redundant.search)
CAPACITY = Engine(
    "capacity", (*BACKUPS.honours, Capacity), rounds.search, lambda problem: problem.has_capacity
)
LOADS = Engine(
    "minimum load",
    (*CAPACITY.honours, MinLoad),
    lambda incumbent: loads.search(incumbent, search),
    lambda problem: problem.rule(MinLoad) is not None,
)
LEVELS = Engine(
    "service level",
    (*LOADS.honours, ServiceLevel),
    lambda incumbent: pricing.search(incumbent, search),
    lambda problem: problem.rule(ServiceLevel) is not None,
)
OUTAGE = Engine(
    "outage",
    (*BACKUPS.honours, ServiceLevel, OutageServiceLevel),
    lambda incumbent: standby.search(incumbent, search),
    lambda problem: problem.rule(OutageServiceLevel) is not None,
)
TWO_STAGE = Engine("two-stage", (Capacity, Supply), two_stage.search, two_stage.suits)
HUBS = Engine("hubs", (Rule,), lambda incumbent: branching.search(incumbent, search), branching.suits)
SUPPLY = Engine(
    "supply",
    (Rule,),
    lambda incumbent: supply.search(incumbent, search),
    lambda problem: problem.tied_supply is not None,
)
GENERAL = Engine("general", (Rule,), general.close_gap)
ENGINES = COVER, ONE_LINK, BACKUPS, CAPACITY, LOADS, LEVELS, OUTAGE, TWO_STAGE, HUBS, SUPPLY, GENERAL


def search(incumbent: Incumbent, warm: Search | None = None) -> None:
    """Work on a reduced problem. `warm` is the one-link engine's search from an earlier plan."""
    problem = incumbent.problem
    engine = next(each for each in ENGINES if not each.beyond(problem) and each.suits(problem))
    with incumbent.until_ctrl_c():
        if (known := problem.known_sites) is not None:
            search(first := incumbent.trial(replace(problem, known_sites=None).with_rules(Required(known))))
            if first.cost < np.inf:
                incumbent.offer_plan(first.copies, first.cost, first.pairs, suppliers=first.suppliers)
        if not incumbent.interrupted:
            (engine._replace(search=warm) if warm and engine is ONE_LINK else engine).run(incumbent)
