"""Where each row is: by its own cells, or by its postcode or town in a file of places."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.fields.text import as_text, is_blank
from geoufl.inputs.gazetteer.placing import place_by_name
from geoufl.inputs.layers import OpenChoiceError
from geoufl.inputs.location.axis_names import Kind, named_pairs
from geoufl.inputs.location.locations import Located, read_locations
from geoufl.inputs.location.lookup_keys import (
    ONE_PLACE_KM,
    Join,
    Keys,
    choose_joins,
    is_postcode,
    is_town,
    middles,
    region_columns,
    regions_of,
)
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.skipping import Skips
from geoufl.inputs.sources import open_table
from geoufl.inputs.table import Table
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.numerics.sphere import EARTH_RADIUS_KM, unit_vectors


def locate(table: Table, options: ReadOptions, skips: Skips, progress: Progress) -> Located:
    """The rows' locations: through the gazetteer or a file of places, else their own."""
    if (located := place_by_name(table, options, skips, progress)) is not None:
        return located
    if table.raster_crs is not None:
        return Located(
            table.cells[["lon", "lat"]].to_numpy(copy=True), {"x": "lon", "y": "lat"}, table.raster_crs
        )
    if options.lookup is not None:
        return _look_up(table, options, skips)
    for setting in ("lookup_key", "lookup_layer"):
        if getattr(options, setting) is not None:
            table.warn(f"{options.flag(setting)} has no effect without {options.flag('lookup')}.")
    return read_locations(table, options, skips)


def _look_up(table: Table, options: ReadOptions, skips: Skips) -> Located:
    """The settings x, y and crs describe the file of places. A row with a location of its own keeps it."""
    places, located = _choose_places(table, options)
    table.warnings.extend(places.warnings)
    join, *others = choose_joins(table, options, places)
    column, place_column = join.own, join.place
    _warn_of_other_joins(table, options, places, located.locations, join, others)
    keys = Keys(places.cells[place_column])
    own_codes, place_codes = keys.find(table.cells[column]), keys.codes
    used = [column]
    locations = middles(own_codes, place_codes, located.locations)
    region_pairs = region_columns(table, places, column, place_column)
    for own_region, place_region in region_pairs:
        regions = Keys(places.cells[place_region])
        both = _combined(own_codes, regions.find(table.cells[own_region]), len(regions))
        place_both = _combined(place_codes, regions.codes, len(regions))
        known = pd.Index(np.unique(place_both[place_both >= 0]))
        narrowed = known.get_indexer(pd.Index(both))
        stated = ~Keys(table.cells[own_region]).blank
        # If the two mostly disagree, they are spelled differently, as Texas and TX are.
        if 2 * (narrowed >= 0).sum() >= ((own_codes >= 0) & stated).sum() > 0:
            own_codes, place_codes = narrowed, known.get_indexer(pd.Index(place_both))
            locations[stated] = middles(own_codes, place_codes, located.locations)[stated]
            used.append(own_region)

    _warn_of_namesakes(table, places, used, own_codes, region_pairs)
    is_between = np.isfinite(locations[:, 0]) & ~np.isin(locations[:, 0], located.locations[:, 0])
    if is_between.any() and not any(is_town(name) or is_postcode(name) for name in (column, place_column)):
        table.warn(
            f"{table.first_cell(column, is_between)} in row {table.rows[is_between.argmax()]}, which has "
            f"several places in {places.origin}. Their middle was taken. If one is right, remove the others."
        )
    _keep_own_locations(table, options, locations)
    missing = np.isnan(locations[:, 0])
    skips.add(missing & is_blank(as_text(table.cells[column])), f"{quoted(column)} is blank")
    key = " with ".join(map(quoted, used))
    skips.add(missing, f"{key} is not in {places.origin}")
    skips.add(np.isinf(locations[:, 0]), f"{key} fits several places far apart in {places.origin}")
    return Located(locations, {"lookup_key": column, "lookup_match": place_column}, located.crs)


def _warn_of_namesakes(
    table: Table, places: Table, used: list[str], codes: Ints, region_pairs: list[tuple[str, str]]
) -> None:
    """Towns recur in other states, and postcodes abroad. `used` are the key and the regions that agreed."""
    column = used[0]
    is_by_town = is_town(column) and not is_postcode(column)
    risk = "so a row may have been placed at a namesake elsewhere."
    for own, theirs in region_pairs if len(used) == 1 else ():
        # US may well be USA, but it is not AT.
        widths = {len(str(cells.iloc[0])) for cells in (table.cells[own], places.cells[theirs])}
        if is_by_town or (widths == {2} and "country" in plain(own) and "country" in plain(theirs)):
            table.warn(
                f"{quoted(own)} mostly differs from {quoted(theirs)} in {places.origin} and was not used, "
                f"{risk} If they mean the same, spell them alike."
            )
            return
    for own in regions_of(table, column) if is_by_town else ():
        regions = Keys(table.cells[own])
        both = _combined(codes, regions.codes, len(regions))
        if len(np.unique(both[both >= 0])) > len(np.unique(codes[both >= 0])):
            table.warn(
                f"one {quoted(column)} comes with more than one {quoted(own)}, which was not matched in "
                f"{places.origin}, {risk} Give both files that column, spelled alike."
            )
            return


def _warn_of_other_joins(
    table: Table, options: ReadOptions, places: Table, locations: Floats, join: Join, others: list[Join]
) -> None:
    """A town beside its postcode is no rival, but the town of delivery beside the payer's postcode is."""
    for other in others:
        chosen, theirs = (middles(each.codes, each.place_codes, locations) for each in (join, other))
        both = np.isfinite(chosen[:, 0]) & np.isfinite(theirs[:, 0])
        apart = np.linalg.norm(unit_vectors(chosen[both]) - unit_vectors(theirs[both]), axis=1)
        if 10 * (apart * EARTH_RADIUS_KM > 2 * ONE_PLACE_KM).sum() > both.sum():
            cure = f"name {quoted(other.own)} with {options.flag('lookup_key')}"
            if other.own == join.own:
                cure = f"give {quoted(other.own)} and {quoted(other.place)} the same header"
            table.warn(
                f"{quoted(join.own)} was matched with {quoted(join.place)} in {places.origin}. "
                f"{quoted(other.own)} also matches {quoted(other.place)}, at other places. For those, {cure}."
            )
            return


def _choose_places(table: Table, options: ReadOptions) -> tuple[Table, Located]:
    """Of several sheets or layers, the only one that can place the input, other than the input itself."""
    own = replace(
        options,
        source=options.lookup,
        layer=options.lookup_layer,
        lookup=None,
        is_lookup=True,
        tags=None,
        columns=tuple(filter(None, (options.x, options.y))),
        needs_locations=True,
    )
    try:
        return _with_locations(_open_places(own), own)
    except OpenChoiceError as choice:
        fitting = {}
        for layer in choice.layers:
            with suppress(InputError):
                if not (sheet := _open_places(replace(own, layer=layer))).cells.equals(table.cells):
                    places, located = _with_locations(sheet, own)
                    choose_joins(table, options, places)
                    fitting[layer] = places, located
        if len(fitting) != 1:
            raise
    ((layer, (places, located)),) = fitting.items()
    places.warn(f"took the places from {quoted(layer)}. For others, use {own.flag('layer')}.")
    return places, located


def _open_places(options: ReadOptions) -> Table:
    """The encoding is meant for the input, and is only a last resort here."""
    try:
        return open_table(replace(options, encoding=None))
    except InputError:
        if options.encoding is None:
            raise
        return open_table(options)


def _with_locations(places: Table, options: ReadOptions) -> tuple[Table, Located]:
    """The rows of the file of places that have a location."""
    skips = Skips(places, strict=False)
    located = read_locations(places, options, skips)
    kept = skips.kept
    if not kept.any():
        raise places.error(f"no row has a location. Name a file of places with {options.flag('lookup')}.")
    cells = places.cells.drop(columns=list(located.columns.values()))[kept].reset_index(drop=True)
    if not len(cells.columns):
        raise places.error(
            f"there is no column to join on beside {listed(located.columns.values())}. Add one."
        )
    usable = replace(places, cells=cells, rows=places.rows[kept], shapes=None)
    return usable, located._replace(locations=located.locations[kept])


def _combined(codes: Ints, regions: Ints, region_count: int) -> Ints:
    return np.where((codes < 0) | (regions < 0), -1, codes * region_count + regions)


def _keep_own_locations(table: Table, options: ReadOptions, locations: Floats) -> None:
    if table.shapes is None and all(pair.kind != Kind.DEGREES for pair in named_pairs(table.cells.columns)):
        return
    skips, count = Skips(table, strict=False), 0
    with suppress(InputError):
        own = read_locations(table, replace(options, x=None, y=None, crs=None), skips).locations
        has_own = skips.kept & own.any(axis=1)
        locations[has_own], count = own[has_own], int(has_own.sum())
    table.warn(
        f"a row with a usable location of its own keeps it: {count:,} of {len(table):,}. "
        f"{options.flag('lookup')} places the others."
    )


def read_optional_locations(
    table: Table, options: ReadOptions, progress: Progress
) -> tuple[Located, str | None]:
    """For a plan with a matrix: NaN for an unknown location; and the reason, if none is known."""
    skips, warning_count = Skips(table, strict=False), len(table.warnings)
    try:
        located = locate(table, options, skips, progress)
    except InputError as error:
        # Whoever says how to read the locations expects them to be read.
        if any(getattr(options, setting, None) for setting in ("x", "y", "crs", "lookup")):
            raise
        del table.warnings[warning_count:]
        return Located(np.full((len(table), 2), np.nan), {}, ""), str(error)
    return located._replace(locations=np.where(skips.kept[:, None], located.locations, np.nan)), None
