"""Run the stages of reading, and put the usable rows together."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoufl.arraytypes import Floats
from geoufl.errors import InputError
from geoufl.inputs.columns import NAMES, NUMBERS, TOWNS, named_column, plain, usual_column
from geoufl.inputs.labels import read_ids, read_names
from geoufl.inputs.locations import warn_of_zeros
from geoufl.inputs.lookup import locate
from geoufl.inputs.messages import listed
from geoufl.inputs.numbers import read_costs, read_weights, skip_unusable, typed_column
from geoufl.inputs.optional_locations import read_optional_locations
from geoufl.inputs.points import Points
from geoufl.inputs.reading import Reading
from geoufl.inputs.skipping import Skips
from geoufl.inputs.sources import open_table
from geoufl.inputs.table import Table
from geoufl.progress import SILENT, Progress

if TYPE_CHECKING:
    from geoufl.scenario import Scenario

# For each setting that is a number or a column: what the user gave, and what stands in for nothing.
WantedNumbers = dict[str, tuple[float | str | None, float | None]]


def read_demand(scenario: "Scenario", progress: Progress = SILENT) -> Points:
    """The scenario's demand points, each with a weight."""
    return read_points(Reading.of(scenario, "demand"), {"weight": (scenario.weight, 1.0)}, progress)


def read_sites(
    scenario: "Scenario", progress: Progress = SILENT, *, default_opening_cost: float | None = None
) -> Points:
    """The scenario's sites. The default serves when neither a setting nor a column gives opening costs.

    With a count of sites to open, it is 0.
    """
    if default_opening_cost is None and (scenario.count or scenario.max_count):
        default_opening_cost = 0.0
    wanted: WantedNumbers = {"opening_cost": (scenario.opening_cost, default_opening_cost)}
    return read_points(Reading.of(scenario, "sites"), wanted, progress)


def read_points(reading: Reading, wanted: WantedNumbers, progress: Progress = SILENT) -> Points:
    named = (reading.id, reading.name, reading.x, reading.y, *(given for given, _ in wanted.values()))
    reading = replace(reading, columns=tuple(column for column in named if isinstance(column, str)))
    table = open_table(reading, progress)
    skips = Skips(table, strict=reading.strict)
    why_unlocated = crs = None
    if reading.needs_locations:
        locations, columns, crs = locate(table, reading, skips)
    else:
        locations, columns, why_unlocated = read_optional_locations(table, reading)
    numbers, number_columns = _read_numbers(table, reading, wanted, skips)
    skipped, kept = skips.report(), skips.kept
    warn_of_zeros(table, locations, kept)
    ids, id_column = read_ids(table, reading, kept)
    names, name_column = read_names(table, reading, kept, ids)
    columns |= {use: column for use, column in (("id", id_column), ("name", name_column)) if column}

    # A postcode, or a name that was only a guess, is still one of the user's own columns.
    used = {columns[use] for use in ("x", "y", "location", "id") if use in columns}
    if name_column and (reading.name or plain(name_column) in (*NAMES[reading.role], *TOWNS)):
        used.add(name_column)
    rows = slice(None) if kept.all() else kept
    own_columns = table.cells.drop(columns=list(used))[rows].reset_index(drop=True)
    if table.all_text:
        typed = {name: typed_column(column) for name, column in own_columns.items()}
        own_columns = pd.DataFrame(typed, index=own_columns.index)
    return Points(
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
        crs=crs,
        why_unlocated=why_unlocated,
    )


def _read_numbers(
    table: Table, reading: Reading, wanted: WantedNumbers, skips: Skips
) -> tuple[dict[str, Floats], dict[str, str]]:
    numbers, columns = {}, {}
    for setting, (given, default) in wanted.items():
        choice = usual_column(table, reading, setting, NUMBERS[setting]) if given is None else given
        if isinstance(choice, str):
            columns[setting] = column = named_column(table, reading, setting, choice)
            if table.is_public_map:
                skip_unusable(table, column, skips)
            if setting == "weight":
                numbers[setting] = read_weights(table, reading, column, skips)
            else:
                numbers[setting] = read_costs(table, reading, setting, column, skips.kept)
            continue
        value, flag = default if choice is None else choice, reading.flag(setting)
        if value is None:
            raise table.error(
                f"no {setting.replace('_', ' ')} is given. Give one for all sites, as in {flag} 50000, or "
                f"name a column, as in {flag} rent. Or say how many sites to open, as in --count 5 or "
                f"--max-count 5. The columns are: {listed(table.cells.columns)}."
            )
        if not 0 <= value < math.inf:
            raise InputError(f"{flag} is {value:g}. Give a finite number that is not negative, or a column.")
        numbers[setting] = np.full(len(table), value, dtype=np.float64)
    return numbers, columns
