"""What `geoufl inspect` finds: one input, read as a plan would read it."""

from dataclasses import replace
from typing import Any

from pyproj import CRS

from geoufl.inputs.location.locations import crs_name
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.read_points import read_points
from geoufl.messages.progress import Progress
from geoufl.pipeline.huge_figures import refuse_huge_figures
from geoufl.pipeline.summary import reading_figures
from geoufl.settings.scenario import ModelSettings

FORMAT_VERSION = 1
# Enough to see that the columns are the right ones.
_SAMPLE_ROWS = 5


def inspect_file(settings: ModelSettings, progress: Progress) -> dict[str, Any]:
    """What was understood of the scenario's demand."""
    options = replace(ReadOptions.of(settings, "demand"), has_bare_flags=True)
    points = read_points(options, {"weight": (settings.weight, 1.0)}, progress)
    refuse_huge_figures(settings, points)
    weights, locations = points.numbers["weight"], points.locations
    sample = zip(points.ids, points.names, locations[:_SAMPLE_ROWS].tolist(), weights, strict=False)
    return {
        "format_version": FORMAT_VERSION,
        "rows": len(points),
        "skipped_rows": len(points.skipped),
        "crs": points.crs and crs_name(CRS(points.crs)),
        "bounds": [*locations.min(axis=0).tolist(), *locations.max(axis=0).tolist()],
        "columns": points.columns,
        "total_weight": float(weights.sum()),
        "sample": [
            {"id": id, "name": name, "lon": lon, "lat": lat, "weight": float(weight)}
            for id, name, (lon, lat), weight in sample
        ],
        **reading_figures(demand=points),
        "warnings": list(points.warnings),
    }
