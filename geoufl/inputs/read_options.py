"""The settings that say how to read one input."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from geoufl.errors import InputError
from geoufl.osm.servers import Servers
from geoufl.settings.scenario import OF_ORDER_LINES, SourceSettings

Role = Literal["demand", "sites", "supply", "matrix", "tariff", "sizes", "area"]

# A scenario has each of these for every input of points, as demand_x and sites_x.
_FOR_EACH_INPUT = (
    "x",
    "y",
    "id",
    "name",
    "crs",
    "layer",
    "encoding",
    "decimal",
    "tags",
    "lookup",
    "lookup_layer",
    "lookup_key",
    "density",
    "area",
    "area_layer",
    "where",
)


@dataclass(frozen=True)
class ReadOptions:
    """One input and its settings, without their `demand_` or `sites_`."""

    role: Role
    source: Any
    """A path, `place:NAME`, a (Geo)DataFrame, or `Several` of those."""
    x: str | None = None
    y: str | None = None
    id: str | None = None
    name: str | None = None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    tags: tuple[str, ...] | None = None
    lookup: Path | str | None = None
    """A file, `places` or `postcodes:DE`."""
    lookup_layer: str | None = None
    lookup_key: str | None = None
    density: bool | None = None
    area: Any = None
    """A path or a frame."""
    area_layer: str | None = None
    where: str | None = None
    sum_by: tuple[str, ...] | None = None
    growth: float | None = None
    growth_where: str | None = None
    setting: str | None = None
    """The one that names the input, if that is not its role."""
    is_lookup: bool = False
    """The source is the file of places of another input."""
    is_joined: bool = False
    """The source is one of several that make up the input."""
    is_part: bool = False
    """The same setting names other files too."""
    part: int = 0
    """Its position among them."""
    has_bare_flags: bool = False
    """The command reads one input, so its flags are --x and not --demand-x."""
    strict: bool = False
    servers: Servers | None = None
    """Where downloads come from, and where they and the gazetteer are kept."""
    columns: tuple[str, ...] = ()
    """Every column that a setting names. A tag among them becomes a column however rare it is."""
    needs_locations: bool = True
    weight_unit: str | None = None
    groups_by_zone: bool = False

    @classmethod
    def of(cls, settings: SourceSettings, role: Role, setting: str | None = None) -> Self:
        source = getattr(settings, setting or role)
        if source is None:
            raise InputError(f"No {role} given. Name the file with --{role}.")
        own: dict[str, Any] = {
            each: getattr(settings, f"{setting or role}_{each}", None) for each in _FOR_EACH_INPUT
        }
        own["needs_locations"] = (settings.supply_matrix if role == "supply" else settings.matrix) is None
        own |= {"setting": setting, "is_joined": settings.baseline_sites is not None}
        own |= {
            name: getattr(settings, name) for name in (*OF_ORDER_LINES, "weight_unit") if role == "demand"
        }
        own["groups_by_zone"] = getattr(settings, "groups_by_zone", False)
        return cls(role, source, strict=bool(settings.strict), servers=Servers.of(settings), **own)

    @property
    def labels(self) -> dict[str, str | None]:
        return {"weight_unit": self.weight_unit}

    def of_area(self) -> Self:
        """For reading its `area`, which has no settings but its layer."""
        return type(self)("area", self.area, layer=self.area_layer, setting=self.flag("area")[2:])

    def flag(self, setting: str) -> str:
        """What a message calls a setting: --sites-crs, --opening-cost."""
        if setting == self.role and self.is_lookup:
            return self.flag("lookup")
        if setting == "layer" and self.is_lookup:
            return self.flag("lookup_layer")
        if setting == self.role and self.has_bare_flags:
            return "FILE"
        own = self.setting or self.role
        is_own = setting in _FOR_EACH_INPUT and setting != self.role
        prefix = f"{own}_" if is_own and not self.has_bare_flags else ""
        return f"--{prefix}{own if setting == self.role else setting}".replace("_", "-")
