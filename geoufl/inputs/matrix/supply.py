"""Read the table between suppliers and sites, with the suppliers, whom it may have to name itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoufl.inputs.fields.wanted import of_supply
from geoufl.inputs.matrix import doubts, words
from geoufl.inputs.matrix.finding import find_layout
from geoufl.inputs.matrix.given_points import Joined, given_points
from geoufl.inputs.matrix.joining import open_matrix, read_matcher
from geoufl.inputs.matrix.layout import Clues, Layout, Named
from geoufl.inputs.matrix.matching import Matcher
from geoufl.inputs.matrix.own_points import figure_columns, own_points
from geoufl.inputs.matrix.pairs import Pairs, arranged, of_cells, shared
from geoufl.inputs.matrix.repeated_ids import is_copy, with_copies
from geoufl.inputs.matrix.units import is_time, other_unit_in
from geoufl.inputs.matrix.values import NoRoute, read_values
from geoufl.inputs.matrix.words import INBOUND, SIDES, Side
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.progress import SILENT, Progress
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.scenario import ModelSettings
from geoufl.settings.source_values import paths_of

# Heads the sites in a table that was saved with a plan. They go by their ids, even if those are row numbers.
PLANS_SITE_IDS = "plan_site_id"
_ROWS: dict[str | None, Side] = {"supply": "demand", "sites": "sites"}


class SupplyMatrix(NamedTuple):
    origin: str
    supply: Points
    """The table's warnings are among theirs."""
    distances: Floats
    """(sites, suppliers), with infinity for no route."""


def read_supply_matrix(settings: ModelSettings, sites: Points, progress: Progress = SILENT) -> SupplyMatrix:
    """`sites` are all that were read. Values with a unit are converted to the plan's."""
    wanted = of_supply(settings)
    of_sites = "demand" if settings.is_greenfield else "sites"
    source, is_named = getattr(settings, of_sites), getattr(settings, f"{of_sites}_id")
    matchers: dict[Side, Matcher] = {}
    if settings.supply is not None:
        matchers["demand"] = read_matcher(
            "demand", ReadOptions.of(settings, "supply"), wanted, progress, INBOUND
        )
    if settings.matrix is not None:  # It has settled their ids, with or without a column.
        sites = replace(sites, columns={"id": "site_id"} | sites.columns)
    matchers["sites"] = Matcher(sites, "sites", sites.columns.get("id") if is_named else None, INBOUND)
    progress.status("Reading the supply matrix")
    named = Named(settings.supply_matrix_supplier, settings.supply_matrix_site, settings.supply_matrix_value)
    options = ReadOptions.of(settings, "matrix", "supply_matrix")
    table, options = open_matrix(options, named, matchers, progress)
    figures = {side: () if side in matchers else figure_columns(wanted) for side in SIDES}
    rows, unit = _ROWS.get(settings.supply_matrix_rows), settings.measured_in
    clues = Clues(table, options, matchers, named, rows, figures, is_saved=False, terms=INBOUND)
    if "demand" in matchers and is_copy(matchers["demand"].points, table):
        layout, matchers = with_copies(clues, ["demand"], unit)
    else:
        layout = find_layout(clues, unit)

    if "demand" in matchers:
        supply = given_points(layout.table, layout.demand, matchers["demand"], settings.strict)
    else:
        supply = Joined(*own_points(layout, "demand", options, wanted, INBOUND))
    # The sites are settled: this table neither renames them nor leaves any out.
    labels = layout.sites._replace(are_made_up=True) if named.site == PLANS_SITE_IDS else layout.sites
    ends = given_points(layout.table, labels, matchers["sites"], strict=True)
    if paths_of(settings.supply_matrix) and source is not None and not paths_of(source):
        _refuse_rival_numbers(layout, matchers["sites"], f"{of_sites}_id")
    cell_suppliers, cell_sites = of_cells(layout, supply.positions, ends.positions)
    no_route = NoRoute(settings.supply_matrix_no_route, "supply_matrix_no_route")
    values = read_values(layout, options, (cell_suppliers >= 0) & (cell_sites >= 0), no_route, unit).distances
    by_id = arranged(layout, cell_suppliers, cell_sites, values, (supply.key_count, ends.key_count))
    found, distances = (
        shared(by_id, supply.keys, ends.keys),
        np.full((len(sites), len(supply.points)), np.inf),
    )
    if isinstance(found, Pairs):
        distances[found.sites, found.points] = found.distances
    else:
        distances[:] = found.T
    doubts.warn_of_markers(layout, cell_suppliers, values, no_route)
    doubts.warn_of_direction(layout, values, INBOUND)
    if settings.supply_rate is None:
        _warn_of_unit(layout, unit)
    warnings = tuple(dict.fromkeys([*supply.points.warnings, *table.warnings]))
    return SupplyMatrix(table.origin, replace(supply.points, warnings=warnings), distances)


def _refuse_rival_numbers(layout: Layout, sites: Matcher, setting: str) -> None:
    """A frame is saved with its row numbers for ids, and the table would then be matched to those."""
    match, by_ids = sites.match(layout.sites), sites.by_ids(layout.sites)
    if "id" not in sites.points.columns and by_ids.fits and not match.pairs_like(by_ids):
        raise layout.table.error(
            f"its sites match both the row numbers of {sites.points.origin} and the column "
            f"{quoted(match.key.column)}. Name the column to go by with {setting}."
        )


def _warn_of_unit(layout: Layout, unit: str | None) -> None:
    """The outbound rate suits only values in the outbound unit."""
    header = layout.table.cells.columns[0] if layout.in_headers else layout.value_columns[0]
    if other_unit_in(header, unit) or (unit and words.names_times(header) and not is_time(unit)):
        layout.table.warn(
            f"its bare numbers count as {unit} at the outbound rate, in spite of the header "
            f"{quoted(header)}. Convert them, or give a --supply-rate for their own unit."
        )
