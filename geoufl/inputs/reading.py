"""The settings that say how to read one input."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

from geoufl.errors import InputError

if TYPE_CHECKING:
    from geoufl.scenario import Scenario

Role = Literal["demand", "sites"]

# A scenario has each of these twice, as demand_x and sites_x.
_FOR_EACH_INPUT = ("x", "y", "id", "name", "crs", "layer", "encoding")


@dataclass(frozen=True)
class Reading:
    """One input and its settings, without their `demand_` or `sites_`."""

    role: Role
    source: Any
    """A path, or a (Geo)DataFrame."""
    x: str | None = None
    y: str | None = None
    id: str | None = None
    name: str | None = None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    strict: bool = False

    @classmethod
    def of(cls, scenario: "Scenario", role: Role) -> Self:
        source = getattr(scenario, role)
        if source is None:
            raise InputError(f"No {role} given. Name the file with --{role}.")
        settings = {setting: getattr(scenario, f"{role}_{setting}") for setting in _FOR_EACH_INPUT}
        return cls(role, source, strict=bool(scenario.strict), **settings)

    def flag(self, setting: str) -> str:
        """What a message calls a setting: --sites-crs, --opening-cost."""
        prefix = f"{self.role}-" if setting in _FOR_EACH_INPUT else ""
        return f"--{prefix}{setting.replace('_', '-')}"
