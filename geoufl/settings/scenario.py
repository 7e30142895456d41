"""Every setting, once. Flags, scenario keys, Python keywords and docs/settings.md all come from here.

The settings stand in groups, and Scenario is all of them. A function names the group that it needs as its
argument's type, and is handed the scenario: mypy then keeps it from the other settings.
"""

import itertools
from dataclasses import dataclass
from inspect import get_annotations
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, create_model, model_validator

from geoufl.settings.service_levels import ServiceLevels
from geoufl.settings.value_types import (
    COMMA_LIST,
    AmountOrColumn,
    Column,
    Columns,
    CopiesOrColumn,
    CountOrAll,
    CountOrColumn,
    Crs,
    Factor,
    FileOrColumn,
    Filter,
    Folder,
    Form,
    Ids,
    Label,
    LimitOrColumn,
    Lookup,
    Matrix,
    Name,
    Number,
    NumberOrColumn,
    OptionalNumber,
    OptionalWhole,
    Roads,
    Scheduler,
    Sentences,
    Source,
    Table,
    Tags,
    Text,
    Url,
    Whole,
    WholeOrColumn,
)

Metric = Literal["haversine", "road-distance", "road-time"]
Mode = Literal["car", "truck", "bike", "foot"]
Direction = Literal["from-site", "to-site", "round-trip"]
Decimal = Literal["point", "comma"]
Marker = Annotated[FiniteFloat | Name, Field(union_mode="left_to_right"), Form("NUMBER|TEXT")]
Side = Literal["demand", "sites"]
SupplySide = Literal["supply", "sites"]
Unit = Literal["km", "mi"]
Objective = Literal["cost", "coverage", "worst-distance"]
Solver = Literal["auto", "exact", "greedy", "jms", "rank", "dual"]
Format = Literal["geojson", "csv", "gpkg", "map", "xlsx", "png"]
# Those that need no locations.
TABLE_FORMATS = frozenset({"csv", "xlsx"})
Formats = Annotated[tuple[Format, ...], COMMA_LIST]
Lines = Literal["straight", "route"]


@dataclass(frozen=True)
class _Heading:
    name: str

    def __call__(self, help: str, default: Any = None, *, unset: str = "", **limits: Any) -> Any:
        """A setting under this heading. `unset` says in words what stands in when it is not given."""
        notes: dict[str, Any] = {"group": self.name, "unset": unset, "line": next(_lines)}
        return Field(default, description=help, json_schema_extra=notes, **limits)


HEADINGS = ("Inputs", "Reading", "Money", "Distance", "Roads", "Question", "Supply", "Solving", "Output")
_inputs, _reading, _money, _distance, _roads, _question, _supply, _solving, _output = map(_Heading, HEADINGS)
_lines = itertools.count()

# In the order in which they are read.
GROUP_SETTINGS = ("sites_group", "min_per_group", "max_per_group")
SUPPLY_FIGURES = ("supply_product", "supply_price", "supply_capacity", "supply_share", "supply_opening_cost")
# These name a column of text, and not of figures.
LABEL_SETTINGS = ("zones", "sites_group", "product", "supply_product")
# These are the demand's alone, and so lack its name.
OF_ORDER_LINES = ("sum_by", "growth", "growth_where")
_USUAL = "found by its usual names"


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class _MainFiles(_Settings):
    """The demand and the sites, and how each is read."""

    demand: Source = _inputs(
        "The demand points: a CSV file, a workbook, a GIS file, a GeoTIFF or a zip of one, an OpenStreetMap "
        "extract, or place:NAME. Repeat it to join several."
    )
    sites: Source = _inputs(
        "The candidate sites, in any of the same formats but GeoTIFF. Repeat it to join several.",
        unset="drawn from the demand",
    )
    baseline_sites: Source = _inputs("Today's sites. They join the candidates, and are the baseline.")
    zones: FileOrColumn = _inputs("Districts to report on: a file of polygons, or a column of the demand.")
    anywhere: bool = _inputs("With no sites, let them stand at any place on Earth.", False)
    max_candidates: Whole = _inputs("With no sites, how many to draw from the demand's points.", 2000, ge=1)

    demand_where: Filter = _inputs("Keep only the demand's rows that fit, such as Year=2024 and State=CA,OR.")
    sum_by: Columns = _inputs("Make one point of the demand's rows that agree in these. Returns net off.")
    growth: Factor = _inputs("A factor on the weight: 1.2 is 20% more.", ge=0)
    growth_where: Filter = _inputs("The rows that grow, such as Region=West.", unset="all")
    sites_where: Filter = _inputs("Keep only the sites' rows that fit, such as Type=DC.")

    demand_x: Column = _reading("The demand's longitude or easting.", unset=_USUAL)
    demand_y: Column = _reading("The demand's latitude or northing.", unset=_USUAL)
    demand_id: Column = _reading("Each demand point's id.", unset=f"{_USUAL}, else row numbers")
    demand_name: Column = _reading("Each demand point's name.", unset=f"{_USUAL}, else the id")
    demand_crs: Crs = _reading("The demand's coordinate system, such as EPSG:27700.", unset="the file's own")
    demand_layer: Name = _reading(
        "The layer, or a raster's band, that holds the demand.", unset="the only one"
    )
    demand_encoding: Name = _reading("The demand file's text encoding, such as cp1252.")
    demand_decimal: Decimal | None = _reading("The demand file's decimal mark, where 1,234 leaves it open.")
    demand_tags: Tags = _reading("The OpenStreetMap features that are demand, such as building.")
    demand_lookup: Lookup = _reading(
        "Where the demand's postcodes or towns are found: places (built in), postcodes:DE, or a file.",
        unset="places, if there are no locations",
    )
    demand_lookup_layer: Name = _reading(
        "The sheet or layer of the demand's lookup.", unset="the only one that fits"
    )
    demand_lookup_key: Column = _reading("The demand's postcode or town.", unset="the one whose values match")
    demand_density: bool = _reading("A raster's values are for a square kilometre, not for a cell.", False)
    demand_area: Table = _reading("A file of polygons. Demand outside them is left out.")
    demand_area_layer: Name = _reading("The layer that holds the demand's area.", unset="the only one")
    sites_x: Column = _reading("The sites' longitude or easting.", unset=_USUAL)
    sites_y: Column = _reading("The sites' latitude or northing.", unset=_USUAL)
    sites_id: Column = _reading("Each site's id.", unset=f"{_USUAL}, else row numbers")
    sites_name: Column = _reading("Each site's name.", unset=f"{_USUAL}, else the id")
    sites_crs: Crs = _reading("The sites' coordinate system, such as EPSG:27700.", unset="the file's own")
    sites_layer: Name = _reading("The layer that holds the sites.", unset="the only one")
    sites_encoding: Name = _reading("The sites file's text encoding, such as cp1252.")
    sites_decimal: Decimal | None = _reading("The sites file's decimal mark, where 1,234 leaves it open.")
    sites_tags: Tags = _reading("The OpenStreetMap features that are sites, such as landuse=industrial.")
    sites_lookup: Lookup = _reading(
        "Where the sites' postcodes or towns are found: places (built in), postcodes:DE, or a file.",
        unset="places, if there are no locations",
    )
    sites_lookup_layer: Name = _reading(
        "The sheet or layer of the sites' lookup.", unset="the only one that fits"
    )
    sites_lookup_key: Column = _reading("The sites' postcode or town.", unset="the one whose values match")
    zones_name: Column = _reading(
        "Each zone's name, in a file of zones.", unset=f"{_USUAL}, else the only one"
    )
    zones_layer: Name = _reading("The layer that holds the zones.", unset="the only one")
    strict: bool = _reading("Stop at a row that cannot be used, instead of leaving it out.", False)


def _read_like_sites(role: str, whose: str) -> dict[str, Any]:
    """The sites' reading settings once more, for another input. They are only ever looked up by name."""
    return {
        role + name.removeprefix("sites"): (kind, _reading(f"As {name}, for {whose}."))
        for name, kind in get_annotations(_MainFiles).items()
        if name.startswith("sites_")
    }


if TYPE_CHECKING:
    FileSettings = _MainFiles
else:
    FileSettings = create_model(
        "FileSettings",
        __base__=_MainFiles,
        **_read_like_sites("baseline_sites", "today's sites"),
        **_read_like_sites("supply", "the suppliers"),
    )


class SupplyFileSettings(_Settings):
    """The suppliers, and the user's own distances from them."""

    supply: Source = _supply(
        "Plants, ports or origin servers, read like the sites. All that a site serves must first come from "
        "one of them. Repeat it to join several."
    )
    supply_matrix: Matrix = _supply(
        "Your own distances from the suppliers to the sites, as a long or wide table.",
        unset="measured by the metric",
    )
    supply_matrix_value: Column = _reading("As matrix_value, for the supply matrix.")
    supply_matrix_supplier: Column = _reading("As matrix_site, for the supply matrix's suppliers.")
    supply_matrix_site: Column = _reading("As matrix_site, for the supply matrix.")
    supply_matrix_rows: SupplySide | None = _reading("As matrix_rows, for the supply matrix.")
    supply_matrix_no_route: Marker = _reading("As matrix_no_route, for the supply matrix.")
    supply_matrix_layer: Name = _reading("As matrix_layer, for the supply matrix.")
    supply_matrix_encoding: Name = _reading("As matrix_encoding, for the supply matrix.")
    supply_matrix_decimal: Decimal | None = _reading("As matrix_decimal, for the supply matrix.")

    @property
    def has_supply(self) -> bool:
        return self.supply is not None or self.supply_matrix is not None


class SupplySettings(_Settings):
    """What the suppliers make, and on what terms."""

    supply_rate: OptionalNumber = _supply(
        "The cost of one unit of weight over one unit of distance, from a supplier to a site.",
        unset="the rate",
        ge=0,
    )
    supply_price: AmountOrColumn = _supply("The cost of one unit of weight at the supplier.", unset="0")
    supply_capacity: LimitOrColumn = _supply("The most weight that a supplier can ship; inf for no limit.")
    supply_share: Column = _supply(
        "The part of its load that every site draws from each supplier. Shares are scaled to add up to 1.",
        unset="the plan chooses",
    )
    supply_opening_cost: AmountOrColumn = _supply(
        "What a supplier costs if it ships anything. The plan then chooses the suppliers too.", unset="0"
    )
    product: Column = _supply("The product that each row of the demand needs.")
    supply_product: Column = _supply("The product that each supplier makes. Blank is all of them.")


class MoneySettings(_Settings):
    """What is needed, and what it costs."""

    weight: Column = _money("How much each demand point needs.", unset="a column named weight, else 1")
    opening_cost: AmountOrColumn = _money(
        "What an open site costs, for the same period as the weights.", unset="a column named opening_cost"
    )
    rate: AmountOrColumn = _money(
        "The cost of one unit of weight over one unit of distance. A column is the demand's.", unset="1"
    )
    tariff: Table = _money(
        "In place of the rate, a table of distance bands: up_to, cost and optionally rate."
    )
    tariff_layer: Name = _money("The sheet that holds the tariff.", unset="the only one")
    tariff_encoding: Name = _money("The tariff file's text encoding, such as cp1252.")
    tariff_decimal: Decimal | None = _money("The tariff's decimal mark, where 1,234 leaves it open.")
    handling_cost: AmountOrColumn = _money("What a site charges for each unit of weight.", unset="0")
    closing_cost: NumberOrColumn = _money(
        "What is paid for each of today's sites that closes; negative for a gain, as from a sale.", unset="0"
    )


class MetricSettings(_Settings):
    """What a distance is."""

    metric: Metric = _distance(
        "How distance is measured.", "haversine", unset="haversine; with roads, road-distance"
    )
    unit: Unit = _distance("The unit that distance is measured in. Time is always in minutes.", "km")
    detour: Number = _distance("A factor on straight-line distance, to allow for winding roads.", 1.0, ge=1)


class MatrixSettings(_Settings):
    """The user's own distances, and how they are read."""

    matrix: Matrix = _distance(
        "Your own distances or latencies, as a long or wide table. Locations, sites and demand are then "
        "optional."
    )
    matrix_value: Column = _distance(
        "A long matrix's distances.", unset="a column named distance, else the only other numeric one"
    )
    matrix_demand: Column = _distance("The matrix's demand ids.", unset="the column whose values match")
    matrix_site: Column = _distance("The matrix's site ids.", unset="the column whose values match")
    matrix_rows: Side | None = _distance(
        "What a wide matrix's rows are.", unset="what the ids or the corner cell show, else demand"
    )
    matrix_no_route: Marker = _distance("A value that stands for no route in the matrix, such as 9999.")
    matrix_fill: bool = _distance(
        "Estimate the matrix's missing pairs from the great circle, instead of forbidding them.", False
    )
    matrix_layer: Name = _distance("The sheet that holds the matrix.", unset="the only one")
    matrix_encoding: Name = _distance("The matrix file's text encoding, such as cp1252.")
    matrix_decimal: Decimal | None = _distance(
        "The matrix's decimal mark.", unset="the one that its values show"
    )
    distance_unit: Name = _distance(
        "What a matrix's values are in, such as m or ms. It converts no bare number.",
        unset="the unit in its cells, if any",
    )


class RoadSettings(_Settings):
    """The network, and who travels on it."""

    roads: Roads = _roads(
        "The network: an OpenStreetMap extract, a GraphML file, a layer of lines, place:NAME, or download "
        "for the inputs' surroundings.",
        unset="the extract or place that the demand or the sites come from",
    )
    mode: Mode = _roads("Who travels, which decides the roads that are open and their speeds.", "car")
    direction: Direction = _roads("Which way the trip between site and demand point runs.", "from-site")
    max_snap_m: Number = _roads("Leave out a point more than so many metres from a road.", 2000.0, gt=0)


class DownloadSettings(_Settings):
    """Where map data comes from, and where it is kept."""

    overpass_url: Url = _roads(
        "The Overpass server that map data is downloaded from.", unset="the public one"
    )
    nominatim_url: Url = _roads("The Nominatim server that finds a place by name.", unset="the public one")
    postcodes_url: Url = _reading(
        "The folder of files such as DE.zip that postcodes are downloaded from.", unset="GeoNames' own"
    )
    cache_dir: Folder = _roads(
        "Where downloads, prepared networks and the prepared gazetteer are kept.",
        unset="the user's cache folder",
    )


class QuestionSettings(MoneySettings, SupplySettings):
    """What makes a plan the best, and the rules that it must keep."""

    objective: Objective = _question(
        "The least total cost, the most weight within a distance, or the shortest longest link.", "cost"
    )
    count: OptionalWhole = _question("Open exactly so many sites. Opening costs are then optional.", ge=1)
    max_count: OptionalWhole = _question("Open at most so many sites. Opening costs are then optional.", ge=1)
    budget: OptionalNumber = _question(
        "The most that the open sites' opening costs may add up to, copies included.", ge=0
    )
    sites_group: Column = _question(
        "Each site's group, such as its type, or zone for its place among the zones. Blank is no group."
    )
    min_per_group: WholeOrColumn = _question("Open at least so many sites in each group.")
    max_per_group: WholeOrColumn = _question(
        "Open at most so many sites in each group. Opening costs are then optional."
    )
    must_open: Ids = _question("Sites that must open, by id or name. They are part of the count.")
    must_close: Ids = _question("Sites that must not open.")
    sites_status: Column = _question(
        "Each site's status: open or yes; closed; no or blank for the plan to choose."
    )
    baseline: Ids = _question(
        "Today's sites, to compare the plan with: their ids or names, or a column of yes and no."
    )
    add: OptionalWhole = _question("Keep all of today's sites, and open exactly so many more.", ge=0)
    max_closed: OptionalWhole = _question("The most of today's sites that may close.", ge=0)
    max_opened: OptionalWhole = _question("The most sites that may open besides today's.", ge=0)
    max_distance: OptionalNumber = _question(
        "The furthest that a point may be from its site, in km, miles, minutes or the matrix's unit. With no "
        "costs and no count, the plan has the fewest sites that keep to it.",
        ge=0,
    )
    service_level: ServiceLevels = _question(
        "The least share of the weight that is served from within a distance, such as 500=95%,200=60%. With "
        "no costs and no count, the plan has the fewest sites that keep to it."
    )
    outage_service_level: ServiceLevels = _question(
        "The least share of the weight that still has an open site within a distance after the loss of any "
        "one site, such as 500=90%."
    )
    within: OptionalNumber = _question(
        "Report the weight served from at most this distance. The objective coverage makes the most of it.",
        ge=0,
    )
    unserved_cost: OptionalNumber = _question(
        "The cost of leaving out one unit of weight, in the same money as the rate.",
        unset="all must be served",
        ge=0,
    )
    capacity: LimitOrColumn = _question("The most weight that a site can serve; inf for no limit.")
    min_load: AmountOrColumn = _question("The least weight that an open site serves.", unset="0")
    sizes: Table = _question(
        "A table of sizes, of which each open site takes one: size, capacity, opening_cost, and optionally "
        "handling_cost, min_load and site_id."
    )
    sizes_layer: Name = _question("The sheet that holds the sizes.", unset="the only one")
    sizes_encoding: Name = _question("The sizes file's text encoding, such as cp1252.")
    sizes_decimal: Decimal | None = _question("The sizes file's decimal mark, where 1,234 leaves it open.")
    split: bool = _question("Let sites share a point's weight, where capacity calls for that.", False)
    max_copies: CopiesOrColumn = _question(
        "How often a site may open. Each copy pays the opening cost and adds the capacity.", unset="1"
    )
    redundancy: CountOrColumn = _question(
        "How many facilities each point is linked to, each at its full weight: 2 gives it a backup.",
        unset="1",
    )

    @property
    def of_change(self) -> list[str]:
        """The settings in use that bear on a change from today's sites."""
        names = ("add", "max_closed", "max_opened", "closing_cost")
        return [name for name in names if getattr(self, name) is not None]

    @property
    def counts_sites(self) -> bool:
        """Whether a setting says how many sites may open, so that opening costs are optional."""
        limits = self.count, self.max_count, self.add, self.max_opened, self.max_per_group
        return any(limit is not None for limit in limits)

    @property
    def limits_sites(self) -> bool:
        """Whether anything but the total cost keeps every site from opening."""
        return self.counts_sites or self.budget is not None

    @property
    def distance_rules(self) -> list[str]:
        """Those that are set."""
        return [
            name
            for name in ("max_distance", "service_level", "outage_service_level")
            if getattr(self, name) is not None
        ]

    def steers_by(self, money: str) -> bool:
        """Whether this setting of money bears on which sites open, beyond breaking ties."""
        return self.objective == "cost" or (money == "opening_cost" and self.budget is not None)

    @property
    def inbound_rate(self) -> float:
        """`supply_rate`, or what stands in for it."""
        return next((rate for rate in (self.supply_rate, self.rate) if isinstance(rate, float)), 1.0)

    @property
    def has_status(self) -> bool:
        """Whether any setting says of some sites that they must be open, or closed."""
        return bool(self.must_open or self.must_close or self.sites_status)


class SearchSettings(_Settings):
    """Which solver runs, and when it may stop."""

    nearest: CountOrAll = _distance(
        "How many sites each point looks at first. More are added as needed.", unset="chosen for the input"
    )
    solver: Solver = _solving(
        "The method. Each gives a lower bound; exact goes on until the gap is 0.", "auto"
    )
    target_gap: OptionalNumber = _solving(
        "Stop once the proven gap is this small; 0.01 is 1%.", unset="0.0001; 0 for exact", ge=0, lt=1
    )
    time_limit: OptionalNumber = _solving("Seconds after which the search ends with its best plan.", gt=0)
    seed: Whole = _solving("The same inputs and seed give the same plan.", 0, ge=0)


class MachineSettings(_Settings):
    """Where the work is done, which has no bearing on the plan."""

    threads: OptionalWhole = _solving("How many cores to use.", unset="all", ge=1)
    scheduler: Scheduler = _solving(
        "A Dask cluster for a sweep's runs and for road searches: its address, such as tcp://10.0.0.5:8786, "
        "or local to start one here.",
        unset="none",
    )


class LabelSettings(_Settings):
    """What the figures are called, which has no bearing on the plan."""

    currency: Label = _output("What money is in, such as $ or EUR. It labels figures and converts nothing.")
    weight_unit: Label = _output("What weight is in, such as t or people. It too is only a label.")


class OutputSettings(LabelSettings):
    """What is written, and how it looks."""

    out: Folder = _output(
        "The folder to write.", unset="geoufl-plan or geoufl-sweep; in Python, nothing is written"
    )
    formats: Formats = _output(
        "What to write beside the summary and the scenario.", ("geojson", "csv", "gpkg", "map")
    )
    lines: Lines = _output("How the link from a site to a demand point is drawn.", "straight")
    output_crs: Crs = _output(
        "The GeoPackage's coordinate system: a code such as EPSG:27700, or input for the demand's.",
        unset="WGS 84",
    )
    title: Text = _output("The heading of the map, the picture and the workbook.")
    tiles: Name = _output("Online tiles to show when the map opens: a provider's name or an address.")
    credits: Sentences = _output("Credits for the data, shown on the map. Repeat the flag for each.", ())


class SourceSettings(FileSettings, SupplyFileSettings, MatrixSettings, DownloadSettings):
    """All that the points may come from."""

    @property
    def is_greenfield(self) -> bool:
        """Whether the candidates are drawn from the demand."""
        return self.sites is None and self.matrix is None

    @property
    def point_sources(self) -> tuple[Any, ...]:
        return self.demand, self.sites, self.baseline_sites, self.supply


class DistanceSettings(MetricSettings, MatrixSettings, RoadSettings):
    """All three ways to measure: in a straight line, by road, and by a matrix."""

    @property
    def is_by_road(self) -> bool:
        return self.metric != "haversine" and self.matrix is None

    @property
    def measured_in(self) -> str | None:
        """The unit of the distances. A matrix need not name one."""
        if self.matrix is not None:
            return self.distance_unit
        return "min" if self.metric == "road-time" else self.unit


class PlaceSettings(SourceSettings, DistanceSettings):
    """Where the points are, and how far apart."""


class PointSettings(QuestionSettings, SourceSettings, LabelSettings):
    """The points, and the figures that the question asks of each."""

    @property
    def groups_by_zone(self) -> bool:
        """A column of that name still goes first."""
        return self.zones is not None and (self.sites_group or "").casefold() == "zone"

    @property
    def has_baseline(self) -> bool:
        return bool(self.baseline) or self.baseline_sites is not None


class ModelSettings(PointSettings, PlaceSettings):
    """All that decides which plan is the best, but not how it is found or written."""

    @property
    def beyond_the_proof_for_anywhere(self) -> list[str]:
        """The settings in use under which the bound holds only for the candidates."""
        names = ["tariff", "budget", "capacity", "min_load", "sizes", "max_copies", "supply_opening_cost"]
        names += ["redundancy"] * (self.redundancy != 1)
        return [name for name in names if getattr(self, name) is not None] + self.distance_rules


class Scenario(ModelSettings, SearchSettings, MachineSettings, OutputSettings):
    """All that a plan is made from. `scenario_file.resolve` builds one from what a user gave."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """None stands for "not given"."""
        given = {key: value for key, value in given.items() if value is not None}
        return {"metric": "road-distance"} | given if "roads" in given else given


# These say where and how one run worked, and do not change the plan.
NO_BEARING = ("out", "cache_dir", *MachineSettings.model_fields)
