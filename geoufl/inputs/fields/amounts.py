"""Weights, costs, capacities and counts: where each comes from, and which values it may have."""

from dataclasses import replace

import numpy as np

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import NUMBERS, first_column, named_column, plain, usual_column
from geoufl.inputs.fields.groups import BY_ZONE, UNLIMITED, read_group_limits, read_labels
from geoufl.inputs.fields.numbers import Numbers, parse_numbers, read_numbers
from geoufl.inputs.fields.status import read_status
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.fields.wanted import WantedNumbers
from geoufl.inputs.points import CLOSED
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Flags, Floats
from geoufl.settings.scenario import LABEL_SETTINGS
from geoufl.settings.value_types import LARGEST_WHOLE

# Today's sites may have these columns, and the candidates beside them not. This then stands in.
_ONLY_TODAYS = {"sites_status": 0.0, "closing_cost": np.nan}
_WANTED = {
    "rate": "point a rate (0 if it is free)",
    "supply_price": "supplier a price (0 if it is free)",
    "supply_opening_cost": "supplier a cost (0 if it is free)",
    "supply_share": "supplier a share (0 if it ships nothing)",
}


def read_figures(
    table: Table, options: ReadOptions, wanted: WantedNumbers, skips: Skips
) -> tuple[dict[str, Floats], dict[str, str]]:
    """For each setting, a figure for every row; and the columns that were taken."""
    numbers: dict[str, Floats] = {}
    columns = {}
    for setting, (given, default) in wanted.items():
        choice = usual_column(table, options, setting, NUMBERS[setting]) if given is None else given
        may_lack = setting in _ONLY_TODAYS and options.is_joined and isinstance(choice, str)
        if may_lack and not first_column(table, [plain(str(choice))]):
            choice = _ONLY_TODAYS[setting]
        if setting == "sites_group" and options.groups_by_zone and not first_column(table, ["zone"]):
            numbers[setting] = np.full(len(table), BY_ZONE, object)
            continue
        if isinstance(choice, str):
            columns[setting] = column = named_column(table, options, setting, choice)
            numbers[setting] = _read_column(table, options, setting, column, skips, numbers)
            continue
        value, flag = default if choice is None else choice, options.flag(setting)
        if value is None:
            raise table.error(
                f"no {setting.replace('_', ' ')} is given. Give one for all sites, as in {flag} 50000, or "
                f"name a column, as in {flag} rent. Or say how many sites to open, as in --count 5 or "
                f"--max-count 5. The columns are: {listed(table.cells.columns)}."
            )
        if not value >= 0 and setting != "closing_cost":
            raise InputError(f"{flag} is {value:g}. Give a finite number that is not negative, or a column.")
        numbers[setting] = np.full(len(table), value, dtype=np.float64)
    return numbers, columns


def _read_column(
    table: Table, options: ReadOptions, setting: str, column: str, skips: Skips, so_far: dict[str, Floats]
) -> Floats:
    """A site that must stay closed needs no figures: what it lacks becomes the least that is allowed."""
    if setting == "sites_status":
        return read_status(table, column)
    if setting == "closing_cost":  # It is not yet known which sites are today's, and may not be blank.
        return _finite_numbers(table, options, setting, column, skips.kept).values
    if setting in LABEL_SETTINGS:
        return read_labels(
            table, column, {"sites_group": "groups", "zones": "zones"}.get(setting, "products")
        )
    if setting in UNLIMITED:
        return read_group_limits(table, options, setting, column, so_far["sites_group"], skips.kept)
    if setting == "supply_share":
        table = _without_percent_signs(table, column)
    may_open = so_far.get("sites_status", np.zeros(len(table))) != CLOSED
    if table.is_public_map:
        _skip_unusable(table, column, skips)
    if setting == "weight":
        return _read_weights(table, options, column, skips)
    read = _read_counts if setting in ("max_copies", "redundancy") else _read_costs
    read = _read_limits if setting.endswith("capacity") else read
    return np.fmax(read(table, options, setting, column, skips.kept & may_open), float(read is _read_counts))


def _without_percent_signs(table: Table, column: str) -> Table:
    """Only if every share has one: beside 50%, a bare 0.5 could be either."""
    text = as_text(table.cells[column]).to_pandas().str.strip()
    if not (text.str.endswith("%") | text.isin(("", "0"))).all():
        return table
    return replace(table, cells=text.str.removesuffix("%").to_frame(column))


def _read_weights(table: Table, options: ReadOptions, column: str, skips: Skips) -> Floats:
    """A blank or negative weight, which is how many files say "no data", leaves its row out."""
    weights = _finite_numbers(table, options, "weight", column, skips.kept)
    skips.add(weights.blank, f"{quoted(column)} is blank")
    if options.sum_by is None:
        skips.add(weights.values < 0, f"{quoted(column)} is negative")
    return weights.values


def _read_costs(table: Table, options: ReadOptions, setting: str, column: str, kept: Flags) -> Floats:
    """A blank cost is an error: taken as 0, it would make its site the best of all."""
    costs = _finite_numbers(table, options, setting, column, kept)
    if (blank := costs.blank & kept).any():
        cure = f"Give the {_WANTED.get(setting, 'site a cost (0 if it is free)')}, or remove its row."
        raise table.row_error(blank, f"{quoted(column)} is blank", cure)
    if (negative := (costs.values < 0) & kept).any():
        kind = "share" if setting == "supply_share" else "cost"
        cause = f"{table.first_cell(column, negative)}, a negative {kind}"
        raise table.row_error(negative, cause, _cure(options, setting))
    return costs.values


def _read_limits(table: Table, options: ReadOptions, setting: str, column: str, kept: Flags) -> Floats:
    """A blank is an error: it could mean no limit, no room or not known, and each gives another plan."""
    limits = read_numbers(table, options, column)
    if (blank := limits.blank & kept).any():
        raise table.row_error(blank, f"{quoted(column)} is blank", "Give a number, or inf for no limit.")
    if (faulty := ~(limits.values >= 0) & kept).any():
        cause = f"{table.first_cell(column, faulty)}, not a number from 0, or inf"
        raise table.row_error(faulty, cause, _cure(options, setting))
    return limits.values


def _read_counts(table: Table, options: ReadOptions, setting: str, column: str, kept: Flags) -> Floats:
    counts, blank = read_numbers(table, options, column)
    is_count, kind = (
        (counts >= 1) & (counts <= LARGEST_WHOLE) & (counts == np.floor(counts)),
        "a whole number from 1",
    )
    if setting == "max_copies":
        is_count, kind = is_count | (counts == np.inf), f"{kind}, or inf"
    if (blank & kept).any():
        raise table.row_error(blank & kept, f"{quoted(column)} is blank", f"Give {kind}.")
    if (faulty := ~is_count & kept).any():
        raise table.row_error(
            faulty, f"{table.first_cell(column, faulty)}, not {kind}", _cure(options, setting)
        )
    return counts


def _skip_unusable(table: Table, column: str, skips: Skips) -> None:
    """Leave out the rows whose cell could be neither a weight nor a cost."""
    values, blank = parse_numbers(table.cells[column])
    skips.add(blank, f"{quoted(column)} is blank")
    skips.add(~np.isfinite(values), f"{quoted(column)} is not a number")
    skips.add(values < 0, f"{quoted(column)} is negative")


def _finite_numbers(table: Table, options: ReadOptions, setting: str, column: str, kept: Flags) -> Numbers:
    numbers = read_numbers(table, options, column)
    for flags, fault in ((numbers.unreadable, "a number"), (np.isinf(numbers.values), "a finite number")):
        if (faulty := flags & kept).any():
            cause = f"{table.first_cell(column, faulty)}, not {fault}"
            raise table.row_error(faulty, cause, _cure(options, setting))
    return numbers


def _cure(options: ReadOptions, setting: str) -> str:
    return f"Correct it, or choose another column with {options.flag(setting)}."
