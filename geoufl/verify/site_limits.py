"""The sites' part of the bound: the least sum of terms over any sites that may be open together."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.verify.question import Question
from geoufl.verify.rules import twins

# Amounts that pass a limit by this share of it still fit: 0.1 + 0.2 is more than 0.3 in doubles.
FITTING = 1e-12


class Totals(NamedTuple):
    """An open site, or each of its copies, adds its amount of 0 or more to the total numbered `row`."""

    setting: str
    amounts: Floats
    lower: Floats | float = 0.0
    upper: Floats | float = np.inf
    row: Ints | int = 0
    per_copy: bool = False


def least_sum(
    question: Question,
    of_a_copy: Floats,
    most_copies: Floats | float = 1.0,
    rule_prices: Mapping[str, Sequence[float]] | None = None,
    with_closing: bool = False,
    counts: tuple[float, float] = (0, np.inf),
) -> float:
    """The count is kept. Each other limit is paid for at its prices instead, and any prices give a bound.

    It holds for the plans whose number of sites lies between the two `counts`.
    """
    scenario, required, allowed = question.scenario, question.required, ~question.excluded
    fewest, most = scenario.count or 0, scenario.count or scenario.max_count or len(required)
    if scenario.add is not None:
        required = required | question.is_today
        fewest = most = int(question.is_today.sum()) + scenario.add
    fewest, most = int(max(fewest, counts[0])), int(min(most, counts[1]))
    limits = list(filter(None, (twin.totals(question) for twin in twins() if hasattr(twin, "totals"))))
    closing = question.closing_costs * with_closing
    of_a_site, returned = -closing, -float(closing.sum())
    if not (scenario.count or scenario.max_count or scenario.add is not None):
        # To open a site that costs more closed makes any plan cheaper, unless a limit stands in the way.
        capped = [(each.amounts > 0) & np.isfinite(np.atleast_1d(each.upper)[each.row]) for each in limits]
        capped.append(question.min_load > 0)
        required = required | (allowed & (closing > question.opening_costs) & ~np.any(capped, axis=0))
    for totals in limits:
        lower, upper = np.broadcast_arrays(np.atleast_1d(totals.lower), totals.upper)
        row, prices = np.full(len(required), totals.row), np.zeros(len(upper))
        if len(saved := (rule_prices or {}).get(totals.setting, ())) == len(prices):
            prices[:] = saved
        if totals.per_copy:
            of_a_copy = of_a_copy + prices[row] * totals.amounts
        else:
            of_a_site += prices[row] * totals.amounts
        returned += float(prices @ np.where(prices > 0, upper, lower))
        sites = pd.DataFrame({"row": row, "free": ~required, "amount": totals.amounts, "upper": upper[row]})
        sites = sites[allowed].sort_values(["free", "amount"])
        most = min(
            most, int((sites.groupby("row")["amount"].cumsum() <= sites["upper"] * (1 + FITTING)).sum())
        )
        if len(lower) == 1 and not totals.per_copy and (totals.amounts[allowed] == 1).all():
            fewest = max(fewest, int(np.ceil(lower[0])))
    terms = np.where(of_a_copy < 0, most_copies * of_a_copy, of_a_copy) + of_a_site
    free, fixed = np.sort(terms[allowed & ~required]), int(required.sum())
    counted = min(max(int((free < 0).sum()), fewest - fixed), max(most - fixed, 0))
    return float(terms[required].sum() + free[:counted].sum()) - returned
