"""What shows only when the suppliers, the demand and the sites are put together."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from geoufl.errors import InfeasibleError, InputError
from geoufl.inputs.points import CLOSED, Points
from geoufl.messages.quoting import listed, quoted
from geoufl.messages.wording import TRAVELLING, counted, readable
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.pipeline.out_of_reach import some_labels
from geoufl.pipeline.unused_columns import about_unused_supply_columns
from geoufl.settings.scenario import ModelSettings

# Three shares of 33.3 are meant to add up to 100.
_ROUNDING = 0.0015


def refuse_unclear_supply(demand: Points, supply: Points) -> None:
    _refuse_near_misses(demand, supply)
    if "supply_share" not in supply.numbers:
        return
    for product, makes in _makers(demand, supply).items():
        if makes.any() and not supply.numbers["supply_share"][makes].any():
            raise InputError(
                f"{supply.origin}: {quoted(supply.columns['supply_share'])} is 0 for every supplier"
                f"{_of(product)}. Give one a share, or leave out supply_share for the plan to choose."
            )


def about_supply(settings: ModelSettings, demand: Points, supply: Points) -> list[str]:
    makers = _makers(demand, supply)
    warnings = about_unused_supply_columns(settings, supply)
    warnings += _about_products(demand, supply) + _about_shares(supply, makers)
    is_priced = any(np.any(supply.numbers.get(name, 0)) for name in ("supply_price", "supply_opening_cost"))
    has_choice = "supply_share" not in supply.numbers and any(makes.sum() > 1 for makes in makers.values())
    if has_choice and not is_priced and not settings.inbound_rate:
        warnings.append(
            "Supply costs nothing, so a site may draw on any supplier, however far. For the nearest, give a "
            "small --supply-rate."
        )
    return warnings


@contextmanager
def blaming_supply(cut_off: list[str]) -> Iterator[None]:
    """With no plan there are no warnings, yet the sites that cannot be supplied may be the cause."""
    try:
        yield
    except InfeasibleError as error:
        if not cut_off:
            raise
        raise InfeasibleError(
            " ".join([f"{error} A site counts only if supply reaches it.", *cut_off])
        ) from None


def _makers(demand: Points, supply: Points) -> dict[str | None, Flags]:
    """For each product that is needed, its suppliers. None is the one product of a demand that names none."""
    if "product" not in demand.numbers:
        return {None: np.ones(len(supply), np.bool_)}
    made = supply.numbers.get("supply_product", np.full(len(supply), "", object))
    needed = pd.unique(demand.numbers["product"][demand.numbers["weight"] > 0])
    return {product: (made == product) | (made == "") for product in needed}


def _of(product: str | None) -> str:
    return "" if product is None else f" of {quoted(product) if product else 'the blank product'}"


def _refuse_near_misses(demand: Points, supply: Points) -> None:
    """Taken for two products, they would leave a plant idle while a supplier of everything ships."""
    if "supply_product" not in supply.numbers:
        return
    needed, made = (
        dict.fromkeys(pd.unique(labels))
        for labels in (demand.numbers["product"], supply.numbers["supply_product"])
    )
    unmade, unneeded = _loosely(needed.keys() - made.keys()), _loosely(made.keys() - needed.keys())
    of_demand, of_supply = _loosely(needed) | unmade, _loosely(made) | unneeded
    for loose in sorted((unmade.keys() & of_supply.keys() | unneeded.keys() & of_demand.keys()) - {""})[:1]:
        one, other = of_supply[loose], of_demand[loose]
        raise InputError(
            f"{supply.where(np.argmax(supply.numbers['supply_product'] == one))} has the product "
            f"{quoted(one)}, but {demand.where(np.argmax(demand.numbers['product'] == other))} has "
            f"{quoted(other)}. "
            "Spell them alike if they are one product, and further apart if they are two."
        )


def _loosely(products: Iterable[str]) -> dict[str, str]:
    """By their spelling without case, spaces, and the zeros that a spreadsheet drops from a number."""
    return {re.sub(r"\s|^0+(?=\d+$)", "", product).casefold(): product for product in sorted(products)}


def _about_products(demand: Points, supply: Points) -> list[str]:
    if "product" not in demand.numbers:
        return []
    if "supply_product" not in supply.numbers:
        return ["product only labels the flows, because supply_product is not given."]
    needed, made, warnings = demand.numbers["product"], supply.numbers["supply_product"], []
    if len(idle := np.flatnonzero(~pd.Series(made).isin([*pd.unique(needed), ""]))):
        warnings.append(
            f"{supply.origin}: no row of {demand.origin} needs {listed(pd.unique(made[idle]))}, so nothing "
            f"comes from {some_labels(supply, idle)}. A supplier makes one product, or all if its cell is "
            "blank: for several, give it a row for each."
        )
    if blank := np.count_nonzero(needed == ""):
        warnings.append(
            f"{demand.origin}: {quoted(demand.columns['product'])} is blank in {blank:,} of "
            f"{len(demand):,} rows, which only a supplier of every product can feed."
        )
    return warnings


def _about_shares(supply: Points, makers: dict[str | None, Flags]) -> list[str]:
    if (shares := supply.numbers.get("supply_share")) is None:
        return []
    totals = {product: float(shares[makes].sum()) for product, makes in makers.items() if makes.any()}
    odd = [name for name, total in totals.items() if min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING]
    return [
        f"{supply.origin}: the shares{_of(product)} add up to {readable(totals[product])}, not to 1 or "
        "100, and were scaled to fit"
        + f", as were those of {counted(len(odd) - 1, 'other product')}" * (len(odd) > 1)
        + "."
        for product in odd[:1]
    ]


def about_reach(
    settings: ModelSettings, demand: Points, sites: Points, supply: Points, distances: Floats
) -> list[str]:
    """The sites that cannot be supplied, and the suppliers that reach none."""
    if (has_route := np.isfinite(distances)).all():
        return []
    if settings.supply_matrix is None:
        lack = f"No route leads {TRAVELLING[settings.mode]}"
        cure = "Give --roads that join them, or your own distances with --supply-matrix."
    else:
        lack, cure = "The supply matrix has no distance", "If that is not meant, add the missing distances."
    shares, may_open = supply.numbers.get("supply_share"), sites.numbers.get("sites_status", 0) != CLOSED
    cut_off = {
        product: may_open
        & ~(
            has_route[:, makes].any(axis=1)
            if shares is None
            else has_route[:, makes & (shares > 0)].all(axis=1)
        )
        for product, makes in _makers(demand, supply).items()
        if makes.any()
    }
    lacking, warnings = [product for product, flags in cut_off.items() if flags.any()], []
    for product in lacking[:1]:
        source = f"any supplier{_of(product)}" if shares is None else f"a supplier with a share{_of(product)}"
        others = f" The same holds for some sites and {listed(lacking[1:])}." * (len(lacking) > 1)
        warnings.append(
            f"{lack} from {source} to {cut_off[product].sum():,} of the {len(sites):,} sites. They cannot "
            f"serve {'anyone' if product is None else 'that product'}: "
            f"{some_labels(sites, np.flatnonzero(cut_off[product]))}.{others} {cure}"
        )
    if len(idle := np.flatnonzero(~has_route.any(axis=0))):
        warnings.append(
            f"{lack} to any site from {len(idle):,} of the {len(supply):,} suppliers: "
            f"{some_labels(supply, idle)}. {cure}"
        )
    return warnings
