"""Demand that no choice of sites could feed: a product that nobody makes, no route, or too little supply."""

import numpy as np

from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.solvers.no_plan import either, no_plan, plain_weight, raised, ways_out
from geoufl.solvers.presolve.bottlenecks import Reach
from geoufl.solvers.rules.supply import Supply

_MOST_NAMED = 5


def refuse_unfed(supply: Supply, reach: Reach) -> None:
    (products, demand), leave_out = supply.demand(reach.asked), ways_out(reach.asked)[1]
    feeds = supply.suppliers.feeds[products]
    if (lack := ~feeds.any(axis=1)).any():
        raise no_plan(
            f"no supplier makes {_in_words(supply, products[lack], demand[lack])}.",
            either("add a supplier", "correct product or supply_product", leave_out),
        )
    costs = np.where(feeds & np.isfinite(supply.costs_by_mix[reach.sites]).any(axis=0), 0.0, np.inf)
    if (lack := np.isinf(costs).all(axis=1)).any():
        source = "every supplier with a share" if supply.has_shares else "a supplier"
        wanted = _in_words(supply, products[lack], demand[lack])
        raise no_plan(
            f"no site that may open has a route from {source} of {wanted}.",
            either("add a route", "add a supplier or a site that has one", leave_out),
        )
    products, costs, demand = products[demand > 0], costs[demand > 0], demand[demand > 0]
    if supply.suppliers.cheapest_parts(costs, demand) is None:
        cause, cures = (_too_large_a_share if supply.has_shares else _too_little)(
            supply, products, costs, demand
        )
        raise no_plan(cause, either(*cures, leave_out))


def _too_large_a_share(supply: Supply, products: Ints, _: Floats, demand: Floats) -> tuple[str, list[str]]:
    owed, most = demand @ supply.suppliers.mixes[products], supply.suppliers.most
    worst = int(np.argmax(owed - most))
    return (
        f"the share of the supplier {quoted(supply.supplier_names[worst])} comes to "
        f"{plain_weight(owed[worst])}, but it can ship only {plain_weight(most[worst])}.",
        [f"raise its supply_capacity to {raised(owed[worst])}", "lower its share"],
    )


def _too_little(supply: Supply, products: Ints, costs: Floats, demand: Floats) -> tuple[str, list[str]]:
    parts = supply.suppliers.cheapest_parts(costs, demand, unfed_cost=1.0)
    assert parts is not None
    short = parts[:, -1] > 0
    for _ in products:  # One that draws on a supplier of a short product is short with it.
        short |= (parts[:, :-1] * np.isfinite(costs[short]).any(axis=0)).any(axis=1)
    had = supply.suppliers.most[np.isfinite(costs[short]).any(axis=0)].sum()
    return (
        f"the suppliers can ship only {plain_weight(had)} of "
        f"{_in_words(supply, products[short], demand[short])}.",
        [f"add at least {raised(demand[short].sum() - had)} of supply_capacity", "add a supplier"],
    )


def _in_words(supply: Supply, products: Ints, demand: Floats) -> str:
    total = plain_weight(demand.sum())
    if supply.product_names == ("",):
        return f"the demand of {total}"
    names = [quoted(name) if name else "a blank product" for name in np.take(supply.product_names, products)]
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f"{', '.join(names[:_MOST_NAMED])}{more}, for which the demand is {total}"
