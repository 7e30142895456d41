"""Run the stages of reading, and put the usable rows together."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.inputs.fields.amounts import read_figures
from geoufl.inputs.fields.columns import NAMES, TOWNS, plain
from geoufl.inputs.fields.numbers import typed_column
from geoufl.inputs.fields.status import with_listed_status
from geoufl.inputs.fields.text import as_text, of_rows
from geoufl.inputs.fields.wanted import WantedNumbers, of_demand, of_sites, of_supply
from geoufl.inputs.gazetteer.placing import with_matches
from geoufl.inputs.labels import read_ids, read_names
from geoufl.inputs.locate import locate, read_optional_locations
from geoufl.inputs.location.locations import warn_of_zeros
from geoufl.inputs.orders.choosing import choose_rows, columns_named
from geoufl.inputs.orders.repeats import suggest_summing
from geoufl.inputs.orders.summing import summed
from geoufl.inputs.points import OPEN, Points, SkippedIds, skipped_by_id
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.several_files import read_each
from geoufl.inputs.skipping import Skips
from geoufl.inputs.sources import open_area, open_table, with_sheet
from geoufl.inputs.table import Table
from geoufl.inputs.tabular.second_tables import warn_of_neighbours
from geoufl.inputs.tabular.total_rows import warn_of_totals
from geoufl.inputs.todays_sites import with_today
from geoufl.messages.progress import SILENT, Progress
from geoufl.numerics.arraytypes import Flags
from geoufl.settings.scenario import LABEL_SETTINGS, PointSettings
from geoufl.settings.source_values import Several


def read_demand(settings: PointSettings, progress: Progress = SILENT) -> Points:
    """The scenario's demand points, each with a weight."""
    return read_points(ReadOptions.of(settings, "demand"), of_demand(settings), progress)


def read_sites(
    settings: PointSettings, progress: Progress = SILENT, *, default_opening_cost: float | None = None
) -> Points:
    """The scenario's sites. The default serves when neither a setting nor a column gives opening costs."""
    wanted = of_sites(settings, default_opening_cost)
    sites = read_points(ReadOptions.of(settings, "sites"), wanted, progress)
    sites = with_baseline_sites(sites, settings, wanted, progress)
    # A matrix may yet give them other ids.
    return with_listed_status(sites, settings) if settings.matrix is None else sites


def read_supply(settings: PointSettings, progress: Progress = SILENT) -> Points:
    """The scenario's suppliers, if it has no `supply_matrix`."""
    return read_points(ReadOptions.of(settings, "supply"), of_supply(settings), progress)


def with_baseline_sites(
    sites: Points,
    settings: PointSettings,
    wanted: WantedNumbers,
    progress: Progress,
    *,
    are_all: bool = False,
) -> Points:
    if settings.baseline_sites is None:
        return sites
    today = read_points(ReadOptions.of(settings, "sites", "baseline_sites"), wanted, progress)
    return with_today(sites, today, settings, are_all=are_all)


def read_points(options: ReadOptions, wanted: WantedNumbers, progress: Progress = SILENT) -> Points:
    area = None if options.area is None else open_area(options)
    points = _read_rows(options, wanted, progress)
    points = summed(points, options) if options.sum_by else points
    points = points if area is None else area.cut(points)
    return replace(points, warnings=tuple(with_sheet(warning, options) for warning in points.warnings))


def _read_rows(options: ReadOptions, wanted: WantedNumbers, progress: Progress) -> Points:
    if isinstance(options.source, Several):
        return read_each(options, wanted, lambda part: _read_rows(part, wanted, progress))
    named = (options.id, options.name, options.x, options.y, *(given for given, _ in wanted.values()))
    named += columns_named(options)
    options = replace(options, columns=tuple(column for column in named if isinstance(column, str)))
    chosen = choose_rows(open_table(options, progress), options, wanted)
    table, skips = chosen.table, Skips(chosen.table, strict=options.strict)
    chosen.skip_keyless(options, skips)
    if options.needs_locations:
        located, why_unlocated = locate(table, options, skips, progress), None
    else:
        located, why_unlocated = read_optional_locations(table, options, progress)
    locations, columns = located.locations, located.columns
    numbers, number_columns = read_figures(table, options, wanted, skips)
    numbers = chosen.figures(numbers)
    skipped, kept = skips.report(), skips.kept
    warn_of_zeros(table, locations, kept)
    ids, id_column = read_ids(table, options, kept, number_columns.get("product"))
    columns |= {"id": id_column} if id_column else {}
    names, name_column = read_names(table, options, kept, ids, columns)
    columns |= {"name": name_column} if name_column else {}
    warn_of_neighbours(table, options, columns | number_columns)
    may_be_lines = table.raster_crs is None and not options.sum_by
    if may_be_lines and "weight" in number_columns:
        warn_of_totals(table, number_columns["weight"], numbers["weight"], kept)
    if may_be_lines and "weight" in numbers:
        suggest_summing(table, options, locations, numbers, columns | number_columns, kept)

    # A postcode, or a name that was only a guess, is still one of the user's own columns.
    used = {columns[use] for use in ("x", "y", "location", "id") if use in columns}
    if name_column and (options.name or plain(name_column) in (*NAMES[options.role], *TOWNS)):
        used |= {name_column} - {number_columns.get(name) for name in LABEL_SETTINGS}
    if id_column and "product" in numbers and not ids.equals(of_rows(as_text(table.cells[id_column]), kept)):
        used.remove(id_column)  # A matrix goes by the ids without their products.
    rows = slice(None) if kept.all() else kept
    own_columns = table.cells.drop(columns=list(used))[rows].reset_index(drop=True)
    if table.all_text:
        typed = {name: typed_column(column) for name, column in own_columns.items()}
        own_columns = pd.DataFrame(typed, index=own_columns.index)
    footprints = table.footprints or located.footprints
    points = Points(
        origin=table.origin,
        rows=table.rows[rows],
        ids=ids.to_pandas(),
        names=names.to_pandas(),
        locations=locations[rows],
        numbers={setting: values[rows] for setting, values in numbers.items()},
        own_columns=own_columns,
        columns=columns | number_columns,
        skipped=table.with_footer(skipped),
        warnings=tuple(dict.fromkeys(table.warnings)),
        credits=table.credits,
        crs=None if why_unlocated else located.crs,
        why_unlocated=why_unlocated,
        tally=chosen.tally,
        footprints=footprints and footprints.take(rows),
    )
    points = with_matches(points, options, located, numbers.get("weight"), kept)
    if "opening_cost" not in numbers:
        return points
    for lost in np.flatnonzero(numbers.get("sites_status", np.zeros(len(table)))[~kept] == OPEN)[:1]:
        where = f"{table.origin}, row {skipped['row'].iloc[lost]}"
        raise points.lost_site_error(where, skipped["reason"].iloc[lost])
    return replace(points, skipped_ids=_skipped_ids(table, id_column, kept, skipped))


def _skipped_ids(table: Table, column: str | None, kept: Flags, skipped: pd.DataFrame) -> SkippedIds:
    if kept.all():
        return {}
    every = pd.Series(table.ordinals) if column is None else table.cells[column]
    ids = as_text(every).to_pandas()
    is_lost = ~ids[~kept].isin(ids[kept]).to_numpy()
    return skipped_by_id(ids[~kept][is_lost], skipped[is_lost])
