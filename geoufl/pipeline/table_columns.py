"""What the columns of every table of a plan are made with."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from geoufl.inputs.points import Points
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.tables import LOCATION_COLUMNS

# Names that GIS formats keep for themselves.
_GIS_COLUMNS = ("fid", "geom", "geometry")


def totals(owners: Ints, values: Floats, length: int) -> Floats:
    """Of no links, bincount gives integers."""
    return np.bincount(owners, values, length).astype(np.float64, copy=False)


def blank_if_infinite(limits: Floats) -> Floats:
    """GeoJSON has no infinity."""
    return np.where(np.isinf(limits), np.nan, limits)


def with_own_columns(ours: dict[str, Any], added_later: Sequence[str], points: Points) -> pd.DataFrame:
    # The user's "weight", when taken as the weight, is already there.
    roles = {
        role.removeprefix("sites_").removeprefix("supply_"): column for role, column in points.columns.items()
    }
    roles["zone"] = roles.pop("zones", "")
    repeated = {column for role, column in roles.items() if role == column.strip().lower()}
    own = [column for header, column in points.own_columns.items() if header not in repeated]
    reserved = (*ours, *added_later, *LOCATION_COLUMNS, *_GIS_COLUMNS)
    names = _free_names((column.name for column in own), reserved)
    return pd.DataFrame(ours | dict(zip(names, own, strict=True)))


def _free_names(columns: Iterable[object], reserved: Iterable[str]) -> list[str]:
    """A name for each column that differs from the reserved ones and the others in more than letter case."""
    wanted = [str(column).encode(errors="backslashreplace").decode() for column in columns]
    taken = {"", *reserved}
    spoken_for = taken | {name.casefold() for name in wanted}
    names = []
    for name in wanted:
        if name.casefold() in taken:
            name = next(other for other in _stand_ins(name) if other.casefold() not in spoken_for)
        taken.add(name.casefold())
        spoken_for.add(name.casefold())
        names.append(name)
    return names


def _stand_ins(name: str) -> Iterator[str]:
    yield f"input_{name}"
    yield from (f"input_{name}_{number}" for number in count(2))


def taken_at(column: pd.Series, positions: Ints) -> pd.Series:
    return column.take(positions).reset_index(drop=True)
