"""The figures that a scenario asks of each point and each site."""

import numpy as np

from geoufl.errors import InputError
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.scenario import GROUP_SETTINGS, SUPPLY_FIGURES, PointSettings, QuestionSettings

# For each setting that is a number or a column: what the user gave, and what stands in for nothing.
WantedNumbers = dict[str, tuple[float | str | None, float | None]]


def of_demand(settings: PointSettings) -> WantedNumbers:
    columns = [name for name in ("rate", "zones") if isinstance(getattr(settings, name), str)]
    return {"weight": (settings.weight, 1.0), **_given(settings, "redundancy", "product", *columns)}


def of_sites(settings: QuestionSettings, default_opening_cost: float | None = None) -> WantedNumbers:
    """A missing opening cost is 0 with a count or with sizes, and 1 where the fewest are asked for."""
    if default_opening_cost is None and (settings.counts_sites or settings.sizes is not None):
        default_opening_cost = 0.0
    elif default_opening_cost is None and is_only_a_limit(settings):
        default_opening_cost = 1.0
    # The status is read first, because a closed site needs no other figure.
    wanted: WantedNumbers = (
        {"sites_status": (settings.sites_status or 0.0, None)} if settings.has_status else {}
    )
    wanted["opening_cost"] = (settings.opening_cost, default_opening_cost)
    return wanted | _given(
        settings, "handling_cost", "closing_cost", "capacity", "min_load", "max_copies", *GROUP_SETTINGS
    )


def of_supply(settings: QuestionSettings) -> WantedNumbers:
    return _given(settings, *SUPPLY_FIGURES)


def is_only_a_limit(settings: QuestionSettings) -> bool:
    """Whether the settings limit distances, and give neither money nor a count to go by."""
    others = ["opening_cost", "rate", "tariff", "sizes", "handling_cost", "unserved_cost", "closing_cost"]
    others += ["supply_rate", "supply_price", "supply_opening_cost"]
    has_more = settings.limits_sites or any(getattr(settings, name) is not None for name in others)
    return bool(settings.distance_rules) and not has_more


def without_columns(wanted: WantedNumbers, count: int, role: str) -> dict[str, Floats]:
    """The figures of so many points that come from no file of their own."""
    numbers = {}
    for setting, (given, default) in wanted.items():
        if isinstance(given, str) and setting == "closing_cost":  # Only today's sites need one.
            given = np.nan
        if isinstance(given, str):
            raise InputError(
                f"{setting} is the column {quoted(given)}, but no "
                f"{role} {'are' if role == 'sites' else 'is'} given. "
                f"Name a file with that column with --{role}."
            )
        if given is None and default is None:
            raise InputError(
                "No opening cost is given. Give one for all sites, as in --opening-cost 50000, or a file of "
                "ids and costs with --sites. Or say how many sites to open, as in --count 5."
            )
        numbers[setting] = np.full(count, default if given is None else given, np.float64)
    return numbers


def _given(settings: QuestionSettings, *names: str) -> WantedNumbers:
    return {name: (value, None) for name in names if (value := getattr(settings, name)) is not None}
