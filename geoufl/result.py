"""A plan, as Python users hold it."""

import os
from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoufl.cartography.sides import Sides
from geoufl.errors import InputError
from geoufl.export.great_circles import as_shapes
from geoufl.export.link_lines import flow_lines, link_lines
from geoufl.export.plan_folder import write_folder
from geoufl.export.saved_plan import read_plan
from geoufl.messages.plan_figures import objective_figure
from geoufl.messages.progress import SILENT, Progress, listener
from geoufl.messages.wording import readable
from geoufl.numerics.arraytypes import Floats
from geoufl.settings.scenario import Scenario
from geoufl.settings.scenario_file import resolve
from geoufl.tables import FLOW_COLUMNS, SITE_WHAT_IFS, SUPPLIER_COLUMNS, ZONE_COLUMNS, PlanTables

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

_CRS = "EPSG:4326"
# A notebook's summary should fit one screen.
_ROWS_SHOWN = 25


class Plan:
    """Which sites to open, whom each serves, and how near the best possible that is.

    Made by `geoufl.plan` or `Plan.load`. Its tables and what-if figures are worked out on first use. The
    tables are yours to change: `map` and `save` always show the plan as it was made.
    """

    def __init__(
        self,
        tables: PlanTables,
        scenario: Scenario,
        add_what_ifs: Callable[[PlanTables, Progress], PlanTables] | None = None,
    ) -> None:
        self._tables = tables
        self._scenario = scenario
        self._add_what_ifs = add_what_ifs

    def _with_what_ifs(self, progress: Progress = SILENT) -> PlanTables:
        """The tables with the what-if figures. Working them out lets go of the distances."""
        tables, add_what_ifs = self._tables, self._add_what_ifs
        if add_what_ifs is not None and SITE_WHAT_IFS[0] not in tables.site_figures:
            self._tables, self._add_what_ifs = add_what_ifs(tables, progress), None
        return self._tables

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Plan":
        """The plan that was saved in the folder. Its inputs are not needed.

        Raises InputError if the folder holds no plan, a damaged one or one from a newer geoufl.
        """
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError('load needs a plan\'s folder, as in Plan.load("out").')
        return cls(*read_plan(Path(os.path.expanduser(folder)).absolute()))  # noqa: PTH111 (unknown users)

    @property
    def total_cost(self) -> float:
        """Opening costs, plus service and supply costs, plus the cost of what is left unserved."""
        return self._tables.summary["total_cost"]

    @property
    def lower_bound(self) -> float:
        """No plan costs less."""
        return self._tables.summary["lower_bound"]

    @property
    def gap(self) -> float:
        """The share of the total cost, or of another objective, that a better plan could gain at most."""
        return self._tables.summary["gap"]

    @property
    def open_sites(self) -> list[str]:
        """The ids of the sites to open, in the order of the input."""
        return list(self._tables.summary["open_sites"])

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, warnings included."""
        return deepcopy(self._tables.summary)

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """The open sites, with what each costs and serves."""
        return _as_points(*self._with_what_ifs().open_sites())

    @cached_property
    def candidates(self) -> gpd.GeoDataFrame:
        """Every site, with the column `open`."""
        return _as_points(self._with_what_ifs().candidates, self._tables.site_locations)

    @cached_property
    def demand(self) -> gpd.GeoDataFrame:
        """Every demand point, with its first site, if it has one."""
        return _as_points(self._with_what_ifs().demand, self._tables.demand_locations)

    @cached_property
    def assignments(self) -> gpd.GeoDataFrame:
        """A line for each link: the great circle from its site, or with lines="route" the way travelled."""
        tables = self._with_what_ifs()
        count = len(tables.assignments)
        lines = as_shapes(link_lines(tables)) if tables.has_locations and count else [None] * count
        return gpd.GeoDataFrame(tables.named_assignments.copy(), geometry=lines, crs=_CRS)

    @cached_property
    def supply(self) -> gpd.GeoDataFrame:
        """Every supplier, with what it ships. Empty without the setting `supply`."""
        tables = self._tables
        rows = pd.DataFrame(columns=SUPPLIER_COLUMNS) if tables.suppliers is None else tables.suppliers
        return _as_points(rows, tables.supplier_locations)

    @cached_property
    def flows(self) -> gpd.GeoDataFrame:
        """A line for each product that a supplier ships to a site. Empty without the setting `supply`."""
        tables = self._tables
        rows = pd.DataFrame(columns=FLOW_COLUMNS) if tables.flows is None else tables.flows.copy()
        lines = as_shapes(flow_lines(tables)) if tables.draws_supply and len(rows) else [None] * len(rows)
        return gpd.GeoDataFrame(rows, geometry=lines, crs=_CRS)

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """How well each zone is served, with its shape if it has one. Empty without the setting `zones`."""
        tables = self._tables
        rows = pd.DataFrame(columns=ZONE_COLUMNS) if tables.zones is None else tables.zones.copy()
        shapes = [None] * len(rows) if tables.zone_shapes is None else tables.zone_shapes.copy()
        return gpd.GeoDataFrame(rows, geometry=shapes, crs=_CRS)

    @cached_property
    def skipped(self) -> pd.DataFrame:
        """The rows that were left out: file, row and reason."""
        return self._tables.skipped.copy()

    def map(self) -> "folium.Map":
        """A new Folium map of the plan, to which you can add layers."""
        return self._map()

    def _map(self, sides: Sides | None = None) -> "folium.Map":
        self._check_locations()
        from geoufl.maps import draw  # Folium is slow to import, and many plans are never drawn.

        return draw(
            self._with_what_ifs(),
            title=self._scenario.title,
            tiles=self._scenario.tiles,
            settings=self._scenario,
            sides=sides,
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The Matplotlib axes of the picture in map.png, in longitude and latitude, to which you can add.

        With `ax`, the map is drawn there, under a short heading in place of the panel of figures.
        """
        return self._plot(ax)

    def _plot(self, ax: "Axes | None" = None, sides: Sides | None = None) -> "Axes":
        self._check_locations()
        from geoufl.picture.slide import draw_picture  # Loads Matplotlib.

        return draw_picture(self._tables, self._scenario.title, ax, sides)

    def _check_locations(self) -> None:
        if not self._tables.has_locations:
            raise InputError(
                "This plan has no map, because its matrix came without a location for every demand point "
                "and site. Give both inputs longitude and latitude columns."
            )

    def save(self, folder: str | os.PathLike[str], *, progress: bool = False) -> Path:
        """Write the plan's files into the folder, in place of an earlier plan's, and return its full path.

        `progress` prints what is being done to standard error.
        """
        path = resolve(None, {"out": folder}).out
        if path is None:
            raise InputError('save needs a folder, as in plan.save("out").')
        self._write(path, listener(progress))
        return path

    def _write(self, folder: Path, progress: Progress) -> None:
        def page(sides: Sides | None) -> str:
            return self._map(sides).get_root().render()

        def picture(sides: Sides) -> bytes:
            from geoufl.picture.slide import as_png

            return as_png(self._plot(sides=sides))

        write_folder(folder, self._with_what_ifs(progress), self._scenario, page, picture, progress)

    def __repr__(self) -> str:
        _, label, figure = objective_figure(self._tables.shown_summary)
        return (
            f"<Plan: {len(self.open_sites):,} of {len(self._tables.candidates):,} sites open, "
            f"{label[0].lower()}{label[1:]} {figure}, gap {readable(100 * self.gap)}%>"
        )

    def _repr_html_(self) -> str:
        if not self._tables.has_locations:
            return f"<p>{escape(repr(self))}</p>" + self._tables.open_sites()[0].to_html(max_rows=_ROWS_SHOWN)
        return self.map()._repr_html_()


def _as_points(frame: pd.DataFrame, locations: Floats) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(*locations.T)
    points[pd.isna(locations[:, 0])] = None
    return gpd.GeoDataFrame(frame.copy(), geometry=points, crs=_CRS)
