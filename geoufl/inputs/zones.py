"""`zones`: the district of each demand point and site, by polygons or by a column of the demand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from io import BytesIO
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geoufl.errors import InputError
from geoufl.inputs.area import Area
from geoufl.inputs.fields.columns import first_column, named_column, plain
from geoufl.inputs.fields.groups import BY_ZONE, read_labels
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.points import Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.sources import open_polygons
from geoufl.inputs.table import Table
from geoufl.messages.quoting import listed, quoted
from geoufl.messages.wording import counted, percent
from geoufl.numerics.arraytypes import Floats, Ints, Shapes, Texts
from geoufl.numerics.sphere import unit_vectors
from geoufl.settings.scenario import PointSettings

_USUAL_NAMES = ("zone", "name", "zonename", "district", "districtname", "label")


@dataclass(frozen=True)
class PolygonZones:
    names: Texts
    """Distinct, in the order of the file."""
    area: Area
    owners: Ints
    """For each of the area's polygons, a position in `names`."""

    @classmethod
    def of(cls, settings: PointSettings) -> Self:
        options = ReadOptions("area", settings.zones, layer=settings.zones_layer, setting="zones")
        table = open_polygons(options)
        labels = _names(table, options, settings.zones_name)
        area = Area.of(table, "--zones", {}, "zones")
        rows = pd.Series(labels[np.unique(area.rows)])
        if len(repeated := rows[rows.duplicated()].unique()):
            table.warn(
                f"rows of one name are one zone: {listed(repeated)}. To keep them apart, choose a column of "
                "codes with --zones-name."
            )
        owners, names = pd.factorize(labels[area.rows])
        return cls(np.array(names, object), replace(area, warnings=tuple(table.warnings)), owners)

    def holding(self, locations: Floats) -> tuple[Texts, Ints]:
        """Each location's zone, or blank; and in how many it lies. Of several, the smallest has it."""
        places, polygons = self.area.holding(locations)
        by_size = np.argsort(np.bincount(self.owners, shapely.area(self.area.polygons)), kind="stable")
        count = len(self.names)
        places, ranks = np.divmod(np.unique(places * count + by_size.argsort()[self.owners[polygons]]), count)
        zones, is_first = np.full(len(locations), "", object), np.diff(places, prepend=-1) != 0
        zones[places[is_first]] = self.names[by_size[ranks[is_first]]]
        return zones, np.bincount(places, minlength=len(locations))

    def at(self, locations: Floats) -> Texts:
        return self.holding(locations)[0]

    def shapes(self) -> Shapes:
        """For each name, in WGS 84."""
        polygons = gpd.GeoDataFrame(geometry=self.area.in_wgs84()).make_valid()
        return gpd.GeoDataFrame(geometry=polygons).dissolve(self.owners).geometry.to_numpy()

    def as_parquet(self) -> bytes:
        """A file that reads as the same zones."""
        stream, zones = BytesIO(), {"zone": self.names[self.owners]}
        frame = gpd.GeoDataFrame(zones, geometry=self.area.polygons, crs=self.area.crs)
        frame.dissolve("zone", sort=False, as_index=False).to_parquet(stream)
        return stream.getvalue()


@dataclass(frozen=True)
class ColumnZones:
    demand: Points

    @property
    def names(self) -> Texts:
        names = np.sort(pd.unique(self.demand.numbers["zones"]))
        return names[names != ""]

    def at(self, locations: Floats) -> Texts:
        """That of the nearest demand point, where locations are known."""
        zones, is_known = np.full(len(locations), "", object), ~np.isnan(locations[:, 0])
        if is_known.any() and (is_located := self.demand.is_located).any():
            tree = KDTree(unit_vectors(self.demand.locations[is_located]))
            nearest = tree.query(unit_vectors(locations[is_known]))[1]
            zones[is_known] = self.demand.numbers["zones"][is_located][nearest]
        return zones


Zones = PolygonZones | ColumnZones


def with_zones(settings: PointSettings, demand: Points, sites: Points) -> tuple[Points, Points, Zones | None]:
    """Both get the labels "zones". If the sites are to be drawn, they begin with the demand's points."""
    if settings.zones is None:
        return demand, sites, None
    shared = len(demand) if settings.is_greenfield else 0
    others = sites.take(np.arange(shared, len(sites)))
    zones: Zones
    if isinstance(settings.zones, str):
        zones, of_demand = ColumnZones(demand), demand.numbers["zones"]
        of_others, warnings = _by_column(zones, others, settings.zones)
    else:
        zones = PolygonZones.of(settings)
        of_demand, warnings = _by_polygons(zones, demand, "demand point")
        of_others, of_sites = _by_polygons(zones, others, "site")
        warnings = [*zones.area.warnings, *warnings, *of_sites]
    numbers = {"zones": np.append(of_demand[:shared], of_others)}
    if (groups := sites.numbers.get("sites_group")) is not None and (is_open := groups == BY_ZONE).any():
        numbers["sites_group"] = np.where(is_open, numbers["zones"], groups)
        if (numbers["sites_group"] == "").all():
            raise InputError(
                f"sites_group is zone, but no site of {sites.origin} is in a zone. Give the sites a column "
                '"zone", or locations within the zones.'
            )
    if settings.groups_by_zone and not are_grouped_by_zone(sites.numbers | numbers):
        warnings.append(
            f"{sites.origin}: sites_group goes by the column {quoted(sites.columns['sites_group'])} where a "
            "file has it. To go by --zones instead, rename that column."
        )
    demand = replace(
        demand, numbers=demand.numbers | {"zones": of_demand}, warnings=(*demand.warnings, *warnings)
    )
    return demand, replace(sites, numbers=sites.numbers | numbers), zones


def are_grouped_by_zone(numbers: Mapping[str, Texts]) -> bool:
    """Whether the sites' groups are their zones, which a column of their own may gainsay."""
    return np.array_equal(numbers["sites_group"], numbers["zones"])


def with_placed_zones(sites: Points, zones: Zones | None) -> Points:
    """Those that `anywhere` placed were not there when the others got theirs."""
    if zones is None or not sites.is_placed.any():
        return sites
    labels = sites.numbers["zones"].copy()
    labels[sites.is_placed] = zones.at(sites.locations[sites.is_placed])
    return replace(sites, numbers=sites.numbers | {"zones": labels})


def _names(table: Table, options: ReadOptions, wanted: str | None) -> Texts:
    if wanted is not None:
        column: str | None = named_column(table, options, "name", wanted)
    elif (column := first_column(table, _USUAL_NAMES)) is None and table.shapes is not None:
        if table.cells.shape[1] > 1:
            raise table.error(
                f"say which column names the zones with --zones-name: {listed(table.cells.columns)}."
            )
        column = next(iter(table.cells.columns), None)
    labels = np.full(len(table), "", object) if column is None else read_labels(table, column, "zones")
    if (is_blank := labels == "").any():
        labels[is_blank] = [f"row {row}" for row in table.rows[is_blank]]
        table.warn(
            f"{counted(int(is_blank.sum()), 'zone')} with no name, such as {quoted(labels[is_blank][0])}, "
            "got the row's number for one."
        )
    return labels


def _by_polygons(zones: PolygonZones, points: Points, kind: str) -> tuple[Texts, list[str]]:
    origin, (labels, counts) = zones.area.origin, zones.holding(points.locations)
    if "weight" in points.numbers and not counts.any():
        if points.is_located.any():
            raise InputError(str(zones.area.misses(points.origin, points.locations)))
        raise InputError(
            f"{points.origin}: there are no locations to find in {origin}. Add them, or give --zones a "
            "column of the demand."
        )
    told = (
        (counts == 0, f"in no zone of {origin}"),
        (counts > 1, f"on a border or an overlap of {origin}, and so in the smallest of those zones"),
    )
    return labels, [_about(points, np.flatnonzero(flags), kind, how) for flags, how in told if flags.any()]


def _by_column(zones: ColumnZones, sites: Points, column: str) -> tuple[Texts, list[str]]:
    """The sites' zones, from a column of the same name if they have one."""
    given = dict(sites.own_columns.items()) | {sites.columns.get("name", ""): sites.names}
    cells = next((cells for name, cells in given.items() if plain(str(name)) == plain(column)), None)
    labels = np.full(len(sites), "", object)
    if cells is not None:
        labels = np.array(as_text(cells).to_pandas().str.strip(), object)
    is_blank = labels == ""
    labels[is_blank] = zones.at(sites.locations[is_blank])
    lacking = f"without a {quoted(column)}, and so in"
    told = (
        (zones.demand, zones.demand.numbers["zones"] == "", "demand point", f"{lacking} no zone"),
        (sites, is_blank & (labels != ""), "site", f"{lacking} the zone of the nearest demand point"),
        (sites, labels == "", "site", f"{lacking} no zone"),
        (
            sites,
            ~pd.Index(labels).isin([*zones.names, ""]),
            "site",
            f"in a {quoted(column)} that has no demand",
        ),
    )
    return labels, [
        _about(points, np.flatnonzero(flags), *words) for points, flags, *words in told if flags.any()
    ]


def _about(points: Points, positions: Ints, kind: str, how: str) -> str:
    weights, share = points.numbers.get("weight"), ""
    if weights is not None and weights.any():
        share = f" ({percent(weights[positions].sum() / weights.sum())} of the weight)"
    return (
        f"{counted(len(positions), kind)}{share} {'is' if len(positions) == 1 else 'are'} {how}. "
        f"The first is {points.where(positions[0])}."
    )
