"""Which town a name means, if that is beyond doubt."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.gazetteer import prepared
from geoufl.inputs.gazetteer.regions import Scope, place_label
from geoufl.inputs.location.lookup_keys import ONE_PLACE_KM
from geoufl.numerics.sphere import EARTH_RADIUS_KM

# A town is beyond doubt with so many times the people of all its namesakes together, and so many at least.
OUTWEIGHS = 10
_CITY = 100_000
# A smaller town is not known abroad by another name. A larger one keeps its name from a city's former one.
_TOWN = 15_000
# A file is of one country if so many of its sure names lie there, and such a share of them.
_FEWEST_VOTES, _SETTLED_SHARE = 4, 0.8
# The post's own towns have no population. Most are too small for the list of towns.
_POSTAL_PEOPLE = 500
_POSTAL_KM = 25


class Place(NamedTuple):
    name: str
    state: str
    country: str
    lon: float
    lat: float
    population: int = _POSTAL_PEOPLE
    is_main: bool = True
    """It was found by its own name, not by an alias."""

    @property
    def label(self) -> str:
        return place_label(self.name, self.state, self.country)

    def km_to(self, other: "Place") -> float:
        north, east = math.radians(other.lat - self.lat), math.radians(other.lon - self.lon)
        across = math.cos(math.radians(self.lat)) * math.cos(math.radians(other.lat))
        half = math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2
        return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(half, 1.0)))


class Choice(NamedTuple):
    place: Place | None
    candidates: Sequence[Place]
    """Distinct places, the largest first."""
    settled_country: str = ""
    """If it took the file's other rows to decide."""


def places_in(table: pa.Table) -> list[Place]:
    """Of towns or of ZIP codes."""
    columns = {name: table[name].to_pylist() for name in Place._fields if name in table.column_names}
    columns.setdefault("country", ["US"] * len(table))
    return [Place(*row) for row in zip(*(columns[f] for f in Place._fields if f in columns), strict=True)]


def namesakes(keys: Collection[str], cache_dir: Path | None) -> dict[str, list[Place]]:
    """For each key, every town that goes by it."""
    found: dict[str, list[Place]] = defaultdict(list)
    if not (wanted := pa.array(set(keys) - {""}, pa.string())):
        return found
    names = prepared.town_names(cache_dir)
    names = names.filter(pc.is_in(names["key"], wanted))
    names = names.group_by(["key", "town"], use_threads=False).aggregate([("is_main", "any")])
    towns = prepared.towns(cache_dir).drop_columns("aliases").take(names["town"])
    towns = towns.append_column("is_main", names["is_main_any"])
    for key, town in zip(names["key"].to_pylist(), places_in(towns), strict=True):
        found[key].append(town)
    codes = prepared.zip_codes(cache_dir)
    for (key, state), offices in _by_state(codes, codes["key"], wanted).items():
        found[key] = _with_postal_town(found[key], state, offices)
    others = codes["other_keys"].combine_chunks()
    for (key, state), offices in _by_state(
        codes.take(others.value_parent_indices()), others.flatten(), wanted
    ).items():
        if not any((town.country, town.state) == ("US", state) for town in found[key]):
            found[key] += [town._replace(is_main=False) for town in _middle(offices)]
    return found


def _by_state(codes: pa.Table, keys: pa.Array, wanted: pa.Array) -> dict[tuple[str, str], list[Place]]:
    is_wanted, groups = pc.is_in(keys, wanted), defaultdict(list)
    for key, office in zip(
        keys.filter(is_wanted).to_pylist(), places_in(codes.filter(is_wanted)), strict=True
    ):
        groups[key, office.state].append(office)
    return groups


def _with_postal_town(towns: list[Place], state: str, offices: list[Place]) -> list[Place]:
    """Of a state's towns of one name, an address means the one whose post office has that name."""
    local = [town for town in towns if (town.country, town.state) == ("US", state)]
    near = [town for town in local if any(town.km_to(office) <= _POSTAL_KM for office in offices)]
    near = [town for town in near if town.is_main] or [town for town in near if town.population >= _CITY]
    if not near:
        return towns + _middle(offices)
    return [town._replace(is_main=town in near) if town in local else town for town in towns]


def _middle(offices: list[Place]) -> list[Place]:
    """One place, or all of them if they lie too far apart to be one."""
    middle = offices[0]._replace(
        lon=median(each.lon for each in offices), lat=median(each.lat for each in offices)
    )
    return [middle] if all(middle.km_to(each) <= _POSTAL_KM for each in offices) else offices


def choose(towns: Sequence[Place], scope: Scope) -> Choice:
    fitting = [town for town in towns if scope.holds(town.country, town.state)]
    main = [town for town in fitting if town.is_main]
    if main and scope.is_state and main[0].country == "US":
        fitting = main
    elif main or scope.regions is None:
        # Aliases include former names, so they only count against smaller towns whose own name it is.
        least = max([_TOWN, *(town.population for town in main)])
        fitting = [town for town in fitting if town.is_main or town.population >= least]
    distinct: list[Place] = []
    for town in sorted(fitting, key=lambda town: -town.population):
        if not distinct or town.km_to(distinct[0]) > ONE_PLACE_KM:
            distinct.append(town)
    if len(distinct) <= 1:
        return Choice(distinct[0] if distinct else None, distinct)
    best, *rivals = distinct
    outweighs = (
        best.population >= OUTWEIGHS * sum(town.population or _POSTAL_PEOPLE for town in rivals)
        and (best.population >= _CITY or scope.is_state)
        and (best.is_main or not any(town.is_main and town.population >= _TOWN for town in rivals))
        # "Paris, Texs" is not the one in France.
        and not (scope.has_unknown_state and any(town.country in ("US", "CA", "AU") for town in rivals))
    )
    return Choice(best if outweighs else None, distinct)


def settled_country(countries: Sequence[str]) -> str:
    """From those of the distinct places that are sure; blank if they settle none."""
    for country, votes in Counter(countries).most_common(1):
        if votes >= max(_FEWEST_VOTES, _SETTLED_SHARE * len(countries)):
            return country
    return ""


def choose_at_home(towns: Sequence[Place], scope: Scope, alone: Choice, home: str) -> Choice:
    """For a row that leaves its country open, in a file of one. `alone` is the choice without that."""
    if alone.place is not None and alone.place.country == home:
        return alone
    regions = frozenset(region for region in scope.regions or [home] if region[:2] == home)
    at_home = choose(towns, Scope(regions))
    if alone.place is None:
        return at_home._replace(settled_country=home) if at_home.place else alone
    # A city abroad may be meant. A village abroad is as likely the namesake of one too small to be listed.
    if not any(town.is_main for town in at_home.candidates) and (
        alone.place.population >= _CITY or scope.regions
    ):
        return alone
    return Choice(None, list(dict.fromkeys([*alone.candidates, *at_home.candidates])))
