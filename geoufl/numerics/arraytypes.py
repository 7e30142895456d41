"""Short names for the array types that travel between the parts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Positions stored once for each pair, where four bytes less is worth having.
SmallInts = NDArray[np.int32]
# Labels, as Python strings.
Texts = NDArray[Any]
# Shapely's geometries.
Shapes = NDArray[Any]
Flags = NDArray[np.bool_]
