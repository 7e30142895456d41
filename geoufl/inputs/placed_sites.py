"""With `anywhere`, sites at places that the search has found join the candidates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.inputs.points import Points
from geoufl.numerics.arraytypes import Floats

_PREFIX = "new:"
# A new site is not required, not today's, and so never closed at a cost.
_NOT_SHARED = ("sites_status", "baseline", "closing_cost")


def with_placed(sites: Points, locations: Floats) -> Points:
    """They come last, have the figures that the candidates share, and are named by their ids."""
    count, prefix = len(locations), _PREFIX
    while sites.ids.str.startswith(prefix).any():
        prefix += ":"
    ids = pd.Series([f"{prefix}{number}" for number in range(1, count + 1)], dtype=sites.ids.dtype)
    joined = sites.take(np.append(np.arange(len(sites)), np.full(count, sites.is_today.argmin())))
    is_given = np.arange(len(joined)) < len(sites)
    cleared = {
        name: np.where(is_given, each, 0.0) for name, each in joined.numbers.items() if name in _NOT_SHARED
    }
    return replace(
        joined,
        ids=pd.concat([sites.ids, ids], ignore_index=True),
        names=pd.concat([sites.names, ids], ignore_index=True),
        locations=np.vstack([sites.locations, locations]),
        numbers=joined.numbers | cleared | {"placed": (~is_given).astype(np.float64)},
        own_columns=sites.own_columns.reindex(range(len(joined))),
    )
