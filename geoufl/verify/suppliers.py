"""The suppliers of a question, and what one unit costs on its way from each to each site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geoufl.numerics.arraytypes import Flags, Floats, Ints

# A sum may pass a limit by its rounding.
_FITTING = 1 + 1e-12


@dataclass(frozen=True)
class Suppliers:
    table: pd.DataFrame
    """id, name, lon, lat and those of the suppliers' settings that are set"""
    distances: Floats
    """Sites x suppliers, infinite for no route."""
    rate: float
    wanted: pd.Series
    """The name of each demand point's product."""

    def column(self, setting: str, unset: float) -> Floats:
        return np.full(len(self.table), self.table.get(setting, unset), np.float64)

    def unit_costs(self, suppliers: Ints | slice, distances: Floats) -> Floats:
        return self.rate * distances + self.column("supply_price", 0.0)[suppliers]

    @cached_property
    def products(self) -> pd.Index:
        return pd.Index(self.wanted.unique())

    @cached_property
    def of_points(self) -> Ints:
        """Each point's place in `products`."""
        return self.products.get_indexer(self.wanted).astype(np.int64)

    @cached_property
    def makes(self) -> Flags:
        """Products x suppliers."""
        made = np.full(len(self.table), self.table.get("supply_product", ""), object)
        return np.equal(made, "") | np.equal(made, self.products.to_numpy(object)[:, None])

    @cached_property
    def shares(self) -> Floats | None:
        """Products x suppliers. A row adds up to 1, or to 0 if no supplier has a share of the product."""
        if "supply_share" not in self.table:
            return None
        given = self.makes * self.column("supply_share", 0.0)
        totals = given.sum(axis=1, keepdims=True)
        return given / np.where(totals > 0, totals, 1.0)

    @cached_property
    def is_fed(self) -> Flags:
        """Products x sites: whether the site can get the product, and so serve its points."""
        return np.isfinite(self.charges())

    def charges(self, surcharges: Floats | float = 0.0, *, with_money: bool = True) -> Floats:
        """Products x sites: the least that a unit costs there, infinite if it cannot be had.

        The surcharges are for each supplier, or for sites x suppliers.
        """
        has_route = np.isfinite(self.distances)
        money = self.unit_costs(slice(None), np.where(has_route, self.distances, 0.0))
        costs = np.where(has_route, money * with_money + surcharges, np.inf)
        if self.shares is None:
            return np.array([costs[:, makers].min(axis=1, initial=np.inf) for makers in self.makes])
        charges = np.array([costs[:, shares > 0] @ shares[shares > 0] for shares in self.shares])
        return np.where(self.shares.any(axis=1, keepdims=True), charges, np.inf)

    def can_feed_anywhere(self, loads: Floats) -> bool:
        """Whether the limits allow these loads of the points, whichever sites take them."""
        from scipy.optimize import linprog

        wanted, limits = np.bincount(self.of_points, loads), self.column("supply_capacity", np.inf)
        if (wanted @ (self.makes if self.shares is None else self.shares) <= limits * _FITTING).all():
            return True
        product, supplier = np.nonzero(self.makes & ~(self.is_fed @ np.isinf(self.distances)))
        if self.shares is not None or not len(product):
            return False
        rows = np.vstack([np.eye(len(limits))[:, supplier], -np.eye(len(wanted))[:, product]])
        most = np.append(np.minimum(limits / wanted.sum() * _FITTING, 1.0), -wanted / wanted.sum())
        return bool(linprog(np.zeros(len(product)), rows, most).success)
