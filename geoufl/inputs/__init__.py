"""Files and frames to clean points.

The stages, in order: `sources` opens an input as a `table`; `locate`, `fields.amounts` and `labels` read its
columns; `read_points` puts the usable rows together as `Points`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geoufl.inputs.read_points import read_demand, read_sites, read_supply

__all__ = ["read_demand", "read_sites", "read_supply"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that reading a benchmark file does not wait for pandas and GDAL.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("geoufl.inputs.read_points"), name)
