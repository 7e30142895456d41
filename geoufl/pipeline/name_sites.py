"""The naming step: sites that were drawn from the demand, or come from OpenStreetMap, may have no name."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.points import Points
from geoufl.inputs.site_names import are_nameless, with_ids_for_made_names, with_made_names
from geoufl.messages.progress import Progress
from geoufl.osm.osm_files import is_extract
from geoufl.pipeline.measure import Measured
from geoufl.settings.scenario import PlaceSettings, Scenario
from geoufl.settings.source_values import sources_of


def with_site_names(
    settings: PlaceSettings, read: Points, measured: Measured, progress: Progress
) -> Measured:
    """Only the candidates are named, and not all the points that were `read` as sites."""
    sites = measured.sites
    if not (nameless := are_nameless(sites, are_drawn=settings.is_greenfield)).any():
        return measured
    progress.status("Naming the sites")
    named = with_made_names(
        sites,
        nameless,
        streets=_streets(settings, measured),
        numbers=np.flatnonzero(read.ids.isin(sites.ids)) + 1,
        unit=settings.unit,
        cache_dir=settings.cache_dir,
    )
    return replace(measured, sites=named)


def without_made_names(scenario: Scenario, sites: Points) -> Scenario:
    """With ids in their place, which hold whatever becomes of the gazetteer."""
    lists = {name: getattr(scenario, name) for name in ("must_open", "must_close", "baseline")}
    changes = {name: with_ids_for_made_names(sites, listed) for name, listed in lists.items() if listed}
    return scenario.model_copy(update=changes) if sites.made_names else scenario


def _streets(settings: PlaceSettings, measured: Measured) -> pd.Series | None:
    """Those of the roads, or else of an extract that the plan reads anyway."""
    from geoufl.roads.sources.street_names import read_streets

    with suppress(InputError, OSError):  # The towns will do.
        if (saved := measured.roads_input) and isinstance(saved.content, bytes):
            with tempfile.TemporaryDirectory(prefix="geoufl-") as scratch:
                (path := Path(scratch, saved.file_name)).write_bytes(saved.content)
                return read_streets(path)
        if settings.is_by_road and isinstance(settings.roads, Path):
            return read_streets(settings.roads)
        for source in (*sources_of(settings.sites), *sources_of(settings.demand)):
            if isinstance(source, Path) and is_extract(source):
                return read_streets(source)
    return None
