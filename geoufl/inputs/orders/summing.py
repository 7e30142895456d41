"""Make one point of the rows that agree in `sum_by` and in their product. Returns net off.

The rows are placed first, and the files joined: so a return may be in another file than its order, and
it is known which of a point's rows lie apart.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import looks_like_weight, plain
from geoufl.inputs.fields.numbers import holds_numbers, parse_numbers
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.labels import joined_ids
from geoufl.inputs.orders.choosing import KEY
from geoufl.inputs.orders.keys import alike, distinct, first_rows, groups_of
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.quoting import listed, quoted
from geoufl.messages.units import warned_weight
from geoufl.messages.wording import counted, readable
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, locations_of, unit_vectors

# What is left of 0.3 - 0.1 - 0.2, beside the sum of their sizes.
_ROUNDING = 1e-12
# Rows this near to their point differ only as two geocoders do.
_SAME_PLACE_KM = 0.5


@np.errstate(over="ignore", invalid="ignore")  # Figures so large are refused later.
def summed(lines: Points, options: ReadOptions) -> Points:
    sums = _Sums(lines, options)
    weights, groups = lines.numbers["weight"], sums.groups
    ordered, returned = (np.bincount(groups, np.maximum(side * weights, 0)) for side in (1, -1))
    net = np.where(np.abs(ordered - returned) < _ROUNDING * ordered, 0, ordered - returned)
    figures = {name: sums.figure(name) for name in lines.numbers if not name.startswith((KEY, "weight"))}
    points = lines.take(sums.firsts)
    is_named = ~sums.differ(pd.factorize(lines.names)[0]) & (points.names != points.ids).to_numpy()
    ids, id_column = sums.ids()
    own = sums.own_columns(net)
    if id_column in own and as_text(own[id_column]).equals(as_text(ids)):
        own = own.drop(columns=id_column)
    points = replace(
        points,
        ids=ids,
        names=points.names.where(is_named, sums.labels),
        locations=sums.locations(),
        footprints=None,
        numbers={"weight": net} | figures,
        own_columns=own,
        columns=lines.columns | {"id": id_column},
        tally=lines.tally | {"netted_weight": float(np.minimum(ordered, returned).sum())},
    )
    points = replace(points, warnings=(*points.warnings, *sums.warnings))
    if not (is_negative := net < 0).any():
        return points
    first, column = int(is_negative.argmax()), quoted(lines.columns["weight"])
    total = warned_weight(options.labels, net[first])
    cause = f"{points.where(first)}: {column} adds up to {total} for {quoted(ids[first])}"
    if is_negative.all():
        raise InputError(f"{cause}, and to less than 0 for every point. Make the orders positive.")
    if options.strict:
        raise InputError(f"{cause}. Correct it, or drop --strict to leave such points out.")
    reasons = (f"{column} adds up to less than 0 for " + ids[is_negative]).to_numpy()
    count = counted(int(is_negative.sum()), "point")
    return points.without(is_negative, reasons, f"{cause}. Left out {count} with more returns than orders.")


class _Sums:
    """The rows of each point, and what they come to."""

    def __init__(self, lines: Points, options: ReadOptions) -> None:
        assert options.sum_by is not None
        self.lines, self.options, self.warnings = lines, options, list[str]()
        headers = {plain(str(name)): str(name) for name in (*lines.columns.values(), *lines.own_columns)}
        self.columns = [headers.get(plain(name), name) for name in options.sum_by]
        keys = [lines.numbers[f"{KEY}{at}"] for at in range(len(self.columns))]
        codes = [self._codes(key, column) for key, column in zip(keys, self.columns, strict=True)]
        products = [pd.factorize(lines.numbers["product"])[0]] if "product" in lines.numbers else []
        self.groups = groups_of(*codes, *products)
        self.firsts = first_rows(self.groups)
        spelled = [key[first_rows(own)][own[self.firsts]] for key, own in zip(keys, codes, strict=True)]
        self.labels = joined_ids(*(pa.array(key, pa.large_string()) for key in spelled)).to_pandas()

    def _codes(self, key: Floats, column: str) -> Ints:
        codes, spellings = pd.factorize(key)
        merged = alike(pa.array(spellings, pa.large_string()))
        for twin in np.flatnonzero(np.bincount(merged) > 1)[:1]:
            twins = listed(spellings[merged == twin][:3])
            self.warnings.append(f"{self.lines.origin}: {twins} in {quoted(column)} were summed as one.")
        return merged[codes]

    def differ(self, codes: Ints) -> Flags:
        """For each point, whether its rows do."""
        return np.bincount(self.groups, codes != codes[self.firsts][self.groups]) > 0

    def _mean(self, values: Floats) -> Floats:
        """By the weight of the orders, or plainly if there is none. NaN takes no part."""
        is_known = ~np.isnan(values)
        shares = np.maximum(self.lines.numbers["weight"], 0) * is_known
        shares = np.where(np.bincount(self.groups, shares)[self.groups] > 0, shares, is_known)
        return np.bincount(self.groups, shares * np.nan_to_num(values)) / np.bincount(self.groups, shares)

    def _clash(self, column: str, codes: Ints) -> str:
        """A sentence on the first row that differs from its point's first."""
        row = int((codes != codes[self.firsts][self.groups]).argmax())
        point = self.groups[row]
        return (
            f"{self.lines.where(row)}: {quoted(column)} differs from that of row "
            f"{self.lines.rows[self.firsts[point]]}, though both are summed as {quoted(self.labels[point])}."
        )

    def _cure(self, *columns: str) -> str:
        return f"To keep such rows apart, give --sum-by {quoted(','.join([*self.columns, *columns]))}."

    def figure(self, setting: str) -> Floats:
        """A mean rate keeps the cost as it was. No other figure has a mean that means anything."""
        values = self.lines.numbers[setting]
        codes = pd.factorize(values)[0]
        if not (differ := self.differ(codes)).any():
            return values[self.firsts]
        column = self.lines.columns.get(setting, setting)
        if setting != "rate":
            raise InputError(f"{self._clash(column, codes)} Give them the same. {self._cure(column)}")
        count = counted(int(differ.sum()), "such point")
        self.warnings.append(
            f"{self._clash(column, codes)} The mean by weight is taken for {count}. {self._cure(column)}"
        )
        return np.where(differ, self._mean(values), values[self.firsts])

    def locations(self) -> Floats:
        """Rows that lie apart meet at their centre by weight."""
        places, columns = self.lines.locations, self.lines.columns
        differ = self.differ(groups_of(*(pd.factorize(axis, use_na_sentinel=False)[0] for axis in places.T)))
        if not differ.any():
            return places[self.firsts]
        vectors = unit_vectors(places)
        centres = locations_of(np.column_stack([self._mean(axis) for axis in vectors.T]))
        chords = np.nan_to_num(np.linalg.norm(vectors - unit_vectors(centres)[self.groups], axis=1))
        away = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
        if count := len(np.unique(self.groups[away > _SAME_PLACE_KM])):
            row = int(away.argmax())
            placing = [columns[use] for use in ("lookup_key", "location", "x", "y") if use in columns]
            self.warnings.append(
                f"{self.lines.origin}: the rows of {counted(count, 'point')} lie apart, and were summed at "
                f"their centre by weight. The furthest is row {self.lines.rows[row]}, {readable(away[row])} "
                f"km from the centre of {quoted(self.labels[self.groups[row]])}. "
                + (self._cure(*placing) if placing else "To keep such rows apart, add a column to --sum-by.")
            )
        return np.where(differ[:, None], centres, places[self.firsts])

    def ids(self) -> tuple[pd.Series, str]:
        """With their column. A product follows the key only where some key has several."""
        ids, column, numbers = self.labels, self.columns[0], self.lines.numbers
        if self.options.id:
            column, given = self.options.id, numbers[f"{KEY}{len(self.columns)}"]
            if self.differ(codes := pd.factorize(given)[0]).any() and plain(column) != plain(self.columns[0]):
                raise InputError(f"{self._clash(column, codes)} Leave out {self.options.flag('id')}.")
            ids = pd.Series(given[self.firsts]).where(given[self.firsts] != "", self.labels)
        if not ids.is_unique and "product" in numbers:
            products = pa.array(numbers["product"][self.firsts], pa.large_string())
            ids = joined_ids(as_text(ids), products).to_pandas()
        while not ids.is_unique:
            copies = ids.groupby(ids).cumcount() + 1
            ids = ids.where(copies == 1, ids + " (" + copies.astype(str) + ")")
        return as_text(ids).to_pandas(), column

    def own_columns(self, net: Floats) -> pd.DataFrame:
        """A cell stays where a point's rows agree in it. Other amounts are summed, as the weight is."""
        own = {}
        for name, cells in self.lines.own_columns.items():
            firsts = cells.take(self.firsts).reset_index(drop=True)
            if name == self.lines.columns.get("weight"):
                own[name] = pd.Series(net)
            elif name in self.columns:
                key = self.lines.numbers[f"{KEY}{self.columns.index(str(name))}"][self.firsts]
                own[name] = firsts if (np.array(as_text(firsts), object) == key).all() else pd.Series(key)
            elif (
                name not in self.lines.columns.values()
                and looks_like_weight(str(name))
                and holds_numbers(cells)
            ):
                amounts = parse_numbers(cells)
                sums = pd.Series(amounts.values).groupby(self.groups).sum(min_count=1)
                own[name] = sums.mask(np.bincount(self.groups, amounts.unreadable) > 0)
            elif not (differ := self.differ(distinct(cells).codes)).all():
                own[name] = firsts.convert_dtypes().mask(differ) if differ.any() else firsts
        return pd.DataFrame(own, index=pd.RangeIndex(len(net)))
