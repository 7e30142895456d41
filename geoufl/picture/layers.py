"""The plan's marks, from the bottom up, and the entry that each kind has in the key."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial.distance import cdist

from geoufl.cartography.bands import Bands, distance_bands
from geoufl.cartography.frame import Frame
from geoufl.export.great_circles import Lines, great_circles
from geoufl.export.link_lines import route_lines
from geoufl.maps.page_colours import page_colour
from geoufl.maps.page_columns import positions_among
from geoufl.maps.plan.drawing import Drawing, placed
from geoufl.messages.plan_figures import aim_of, covering_distance
from geoufl.numerics.arraytypes import Flags, Floats, Shapes
from geoufl.picture.labels import Pin
from geoufl.picture.sheet import Sheet, shifted
from geoufl.tables import PlanTables

# Over a wider area, in degrees, who serves whom says more than how far each is.
_SMALL_AREA = 3.0
# More links are a blur, and more shapes are smaller than dots.
_MOST_LINKS, _MOST_SHAPES = 10_000, 250_000
# Where sites share more of the places, as by product, the borders of their areas are a scribble.
_MOST_SHARED = 0.03
_GREY = "#8793a0"
_AREA_TYPES = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)

Key = list[tuple[str, Any]]


class Layers:
    def __init__(self, tables: PlanTables, drawing: Drawing) -> None:
        self._tables, self._drawing = tables, drawing
        self._bands = _bands_for(tables, drawing.frame)
        self._ink = page_colour("ink")
        # Beside the bands, a colour for each site would be one meaning too many.
        self.sites = drawing.sites.assign(colour=self._ink) if self._bands else drawing.sites
        sites = tables.site_figures
        is_closed = sites["change"].isin(["closed"]) if drawing.today else np.zeros(len(sites), np.bool_)
        self._closed = placed(sites[is_closed], tables, drawing.frame)
        self._changes = drawing.sites["change"].tolist() if drawing.today else []
        links = np.flatnonzero(~tables.is_backup)
        self._links = links[:0] if self._bands or len(links) > _MOST_LINKS else links
        self._shapes = tables.demand_shapes if self._bands and len(tables.demand) <= _MOST_SHAPES else None
        self._suppliers = drawing.feeding if tables.draws_supply else None

    def frame(self) -> Frame:
        """The page's, widened to hold the demand's shapes."""
        frame = self._drawing.frame
        if self._shapes is None:
            return frame
        corners = frame.place(shapely.bounds(self._shapes).reshape(-1, 2))
        corners = np.vstack([corners, (frame.west, frame.south), (frame.east, frame.north)])
        return Frame(*np.nanmin(corners, axis=0).tolist(), *np.nanmax(corners, axis=0).tolist())

    def keys(self) -> list[Key]:
        """One for the marks, and one for the bands if there are any."""
        drawing, ink, bands, feeding = self._drawing, self._ink, self._bands, self._suppliers
        site, flow = ink if bands else _GREY, page_colour("flow")
        is_idle = feeding is not None and (feeding.suppliers["weight_supplied"] == 0).any()
        entries = [
            (not drawing.today and len(drawing.sites), "Open site, sized by weight", _mark("o", 9, site)),
            ("kept" in self._changes, "Site kept", _mark("o", 9, site)),
            ("opened" in self._changes, "New site", (_mark("o", 9, site), _mark("+", 5, "none", "white"))),
            (len(self._closed), "Site closed", (_mark("o", 9, "white"), _mark("x", 4, "none"))),
            (feeding, "Supplier", _mark("s", 8, ink)),
            (is_idle, "Supplier not used", _mark("s", 6, "white")),
            (feeding, "Inbound flow", Line2D([], [], color=flow, lw=3, alpha=0.7)),
            (not bands, "Demand, sized by weight", _mark("o", 4, _GREY, "none")),
            (drawing.marks.is_unserved.any(), "Not served" + " in full" * drawing.has_partly_served,
             _mark("o", 5, "none")),
            (len(self._links), "Route" if self._tables.routes else "Link", Line2D([], [], c=_GREY, lw=0.8)),
            (not bands and len(drawing.sites), "Service area", Patch(fc=f"{_GREY}33", ec=_GREY, lw=0.5)),
            (self._tables.zone_shapes is not None, "Zone border", Patch(fc="none", ec=page_colour("quiet"))),
        ]  # fmt: skip
        keys: list[Key] = [[(words, mark) for is_drawn, words, mark in entries if is_drawn]]
        if bands:
            labels = (f"{bands.title}: {bands.labels[0].replace('U', 'u', 1)}", *bands.labels[1:])
            keys.append([(words, Patch(fc=fill)) for words, fill in zip(labels, bands.colours, strict=True)])
        return list(filter(None, keys))

    def draw(self, sheet: Sheet, land: Shapes | None) -> list[Pin]:
        """Returns the sites and suppliers, those most worth a name first."""
        if not self._bands:
            self._draw_areas(sheet, land)
            self._draw_links(sheet)
        self._draw_demand(sheet)
        if (zones := self._tables.zone_shapes) is not None:
            for turn in sheet.turns:
                sheet.fill(shifted(zones, turn), "none", page_colour("quiet"), 0.6, zorder=2.5)
        suppliers, closed = self._draw_supply(sheet), self._draw_closed(sheet)
        return [*self._draw_sites(sheet), *suppliers, *closed]

    def _draw_areas(self, sheet: Sheet, land: Shapes | None) -> None:
        colours, places = self.sites["colour"].to_numpy(), self._drawing.marks.locations
        is_shared = pd.Index(places[:, 0] + 1j * places[:, 1]).duplicated().mean() > _MOST_SHARED
        for colour in pd.unique(colours):
            areas = self._drawing.areas[colours == colour]
            sheet.fill(areas, f"{colour}06", zorder=1)
            drawn = sheet.fill(areas, f"{colour}16", f"{colour}80", 0 if is_shared else 0.45, zorder=1)
            if land is not None and len(land):
                sheet.clip(drawn, land)

    def _draw_links(self, sheet: Sheet) -> None:
        tables, sites, links = self._tables, self.sites, self._links
        owners = positions_among(tables, sites)[tables.link_sites[links]]
        colours = sites["colour"].to_numpy()[owners]
        for colour in pd.unique(colours):
            own = links[colours == colour]
            if tables.routes is not None:
                _stroke(sheet, route_lines(tables.routes.take(own)), colour, 0.9, alpha=0.75, zorder=2)
            else:
                starts, ends = tables.site_locations, tables.demand_locations
                lines = great_circles(starts[tables.link_sites[own]], ends[tables.link_points[own]])
                _stroke(sheet, lines, colour, 0.35, alpha=0.45 if len(links) < 500 else 0.25, zorder=2)

    def _draw_demand(self, sheet: Sheet) -> None:
        tables, marks, bands = self._tables, self._drawing.marks, self._bands
        widest = np.clip(280 / np.sqrt(len(marks.weights)), 3, 8 if bands else 11)
        widths = _widths(marks.weights, widest / 4 + 0.5, widest)
        if np.ptp(marks.weights) == 0:
            widths /= 2
        has_dot = marks.sites >= 0
        if bands:
            colours = np.array([*bands.colours, "none"])[bands.of(marks.distances)]
            if self._shapes is not None:
                has_dot &= np.bincount(marks.of_point, ~self._draw_shapes(sheet, self._shapes, bands)) > 0
        else:
            sites = self._drawing.sites
            colours = np.array([*sites["colour"], "none"])[positions_among(tables, sites)[marks.sites]]
        for colour in np.unique(colours[has_dot]):
            own = has_dot & (colours == colour)
            sheet.dots(marks.locations[own], widths[own], color=colour, lw=0, alpha=0.85, zorder=3)
        rings = marks.locations[marks.is_unserved], widths[marks.is_unserved] + 1.5
        sheet.dots(*rings, facecolors="none", edgecolors=self._ink, lw=0.7, zorder=4)

    def _draw_shapes(self, sheet: Sheet, shapes: Shapes, bands: Bands) -> Flags:
        """Returns which points have one."""
        own = bands.of(self._tables.demand["distance"].to_numpy(float))
        for band, colour in enumerate([_GREY, *bands.colours], -1):
            for turn in sheet.turns:
                sheet.fill(shifted(shapes[own == band], turn), colour, colour, 0.2, zorder=3)
        return np.isin(shapely.get_type_id(shapes), _AREA_TYPES)

    def _draw_supply(self, sheet: Sheet) -> list[Pin]:
        if (feeding := self._suppliers) is None or feeding.locations is None:
            return []
        tables, flows, suppliers = self._tables, feeding.flows, feeding.suppliers
        starts = tables.supplier_locations[suppliers.index][flows["supplier"]]
        ends = tables.site_locations[self._drawing.sites.index[flows["site"]]]
        weights = flows["weight"].to_numpy(float)
        widths = 0.5 + np.round(9 * weights / (weights.max(initial=0) or 1)) / 2  # Few, each drawn at once.
        for width in np.unique(widths):
            lines = great_circles(starts[widths == width], ends[widths == width])
            _stroke(sheet, lines, page_colour("flow"), width, alpha=0.55, zorder=6)
        shipped = suppliers["weight_supplied"].to_numpy(float)
        places, widths = sheet.frame.place(feeding.locations), _widths(shipped, 6, 12)
        fills, edges = np.where(shipped > 0, self._ink, "white"), np.where(shipped > 0, "white", self._ink)
        # Of a supplier and a site in one place, the smaller is on top.
        apart = cdist(sheet.points(places), sheet.points(self.sites[["lon", "lat"]].to_numpy()))
        is_hidden = (2 * apart / sheet.scale + widths[:, None] / 2 < self._site_widths()).any(axis=1)
        for own, layer in ((~is_hidden, 10), (is_hidden, 12.5)):
            sheet.dots(
                places[own], widths[own], "s", c=fills[own], edgecolors=edges[own], lw=0.8, zorder=layer
            )
        columns = *places.T, widths, suppliers["label"], suppliers["supply_id"], shipped == 0
        return [Pin(*row) for row in zip(*columns, strict=True)]

    def _draw_closed(self, sheet: Sheet) -> list[Pin]:
        closed, places = self._closed, self._closed[["lon", "lat"]].to_numpy()
        width = min(self._widest_site(), 10)
        sheet.dots(places, width, c="white", edgecolors=self._ink, lw=0.9, zorder=11)
        sheet.dots(places, 0.42 * width, "x", c=self._ink, lw=1, zorder=11)
        return _pins(closed, np.full(len(closed), width), is_idle=True)

    def _draw_sites(self, sheet: Sheet) -> list[Pin]:
        sites, widest = self.sites, self._widest_site()
        places, widths = sites[["lon", "lat"]].to_numpy(), self._site_widths()
        fills, edge = sites["colour"].tolist(), "white" if self._bands else self._ink
        sheet.dots(places, widths, c=fills, edgecolors=edge, lw=min(widest / 12, 1), zorder=12)
        is_new = np.flatnonzero(np.array(self._changes, dtype=object) == "opened")
        sheet.dots(places[is_new], 0.55 * widths[is_new], "+", c="white", lw=widest / 12, zorder=13)
        return _pins(sites, widths)

    def _site_widths(self) -> Floats:
        widest = self._widest_site()
        return _widths(self.sites["weight_served"].to_numpy(float), 0.45 * widest, widest)

    def _widest_site(self) -> float:
        return float(np.clip(90 / np.sqrt(len(self.sites) + 1), 5, 13 if self._bands else 19))


def _bands_for(tables: PlanTables, frame: Frame) -> Bands | None:
    is_small = max(frame.east - frame.west, frame.north - frame.south) < _SMALL_AREA
    is_asked = aim_of(tables.summary) == "coverage" or (
        is_small and covering_distance(tables.summary) is not None
    )
    return distance_bands(tables) if is_asked else None


def _widths(weights: Floats, least: float, most: float) -> Floats:
    return least + (most - least) * np.sqrt(weights / (weights.max(initial=0) or 1))


def _stroke(sheet: Sheet, lines: Lines, colour: str, width: float, **style: Any) -> None:
    middle = (sheet.frame.west + sheet.frame.east) / 2
    for turn in sheet.turns:
        drawn = sheet.stroke(lines.vertices + np.array([turn, 0]), lines.part_starts, colour, width, **style)
        if sheet.view.east - sheet.view.west > 360:  # The land repeats, but the plan does not.
            sheet.clip(drawn, np.array([shapely.box(middle - 180, -90, middle + 180, 90)]))


def _pins(sites: pd.DataFrame, widths: Floats, is_idle: bool = False) -> list[Pin]:
    columns = sites["lon"], sites["lat"], widths, sites["label"], "Site " + sites["site_id"].astype(str)
    return [Pin(*row, is_idle) for row in zip(*columns, strict=True)]


def _mark(marker: str, size: float, fill: str, edge: str | None = None) -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=size, mfc=fill, mec=edge or page_colour("ink"), mew=0.9)
