"""Place each distinct address by its postcode, or else by its town, or say why not."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.inputs.gazetteer import towns
from geoufl.inputs.gazetteer.addresses import Address, read_addresses
from geoufl.inputs.gazetteer.postcodes import as_zip, find_postcodes, find_zip_codes
from geoufl.inputs.gazetteer.regions import Scope
from geoufl.inputs.gazetteer.towns import Choice, Place

# How an address was placed. All but the first two are worth a warning.
BY_POSTCODE, BY_TOWN, BY_BARE_ZIP = "postcode", "town", "ZIP code alone"
BY_SIZE, BY_OTHER_ROWS, DESPITE_POSTCODE = "largest namesake", "other rows", "town despite postcode"
# Why it was not.
BLANK, UNKNOWN, AMBIGUOUS = "blank", "unknown", "ambiguous"
DISPUTED, NOT_US, NO_COUNTRY = "disputed", "not US", "no country"

# A town this near a ZIP code agrees with it, whatever the post calls it.
_AGREEING_KM = 50
# About half of Germany's or France's codes are also ZIP codes. A US file has few that are not.
_MOST_STRANGE_CODES = 0.1
_FOREIGN_HEADER = re.compile(
    r"\b(plz|cp|cep|cap|npa|psc|pin)\b|postleit|post ?n|(code|codigo) ?postal|[^ -~]"
)
_CANDIDATES_NAMED = 6

_Match = tuple[Place | None, str, str]


def match(
    asked: pd.DataFrame, postcodes: pd.DataFrame | None, cache_dir: Path | None, header: str
) -> pd.DataFrame:
    """For each row of `asked`: lon, lat, the outcome, and the place that it matched or its candidates.

    `postcodes` take the place of the ZIP codes. `header` is that of the codes' column, as spoken.
    """
    addresses = read_addresses(asked)
    if postcodes is None:
        matches = _with_zip_codes(addresses, cache_dir, header)
    else:
        matches = _with_postcodes(addresses, postcodes, cache_dir)
    rows = [
        (place.lon, place.lat, outcome, place.label) if place else (np.nan, np.nan, outcome, candidates)
        for place, outcome, candidates in matches
    ]
    return pd.DataFrame(rows, columns=["lon", "lat", "outcome", "matched"])


def _with_postcodes(addresses: list[Address], known: pd.DataFrame, cache_dir: Path | None) -> list[_Match]:
    found, covered = find_postcodes(addresses, known), Scope(frozenset(known["country"].unique()))
    rest = {
        at: address._replace(scope=covered) if address.scope.regions is None else address
        for at, address in enumerate(addresses)
        if found[at] is None
    }
    by_town = _by_town(rest, _namesakes(rest, cache_dir), [], set())
    return [(place, BY_POSTCODE, "") if place else by_town[at] for at, place in enumerate(found)]


def _with_zip_codes(addresses: list[Address], cache_dir: Path | None, header: str) -> list[_Match]:
    codes = [as_zip(each.postcode) if _may_be_us(each.scope) else "" for each in addresses]
    known = find_zip_codes(codes, cache_dir)
    offices = {at: known[code][0] for at, code in enumerate(codes) if code in known}
    in_state = {at for at, office in offices.items() if _lies_in(office, addresses[at].scope)}
    bare = {at for at in in_state if not addresses[at].town and addresses[at].scope.regions is None}
    # Most files need no more than this, and so never load the towns.
    agreed = {at for at in in_state - bare if not addresses[at].town}
    agreed |= {at for at in offices if _is_its_town(addresses[at], *known[codes[at]])}
    named = _namesakes({at: each for at, each in enumerate(addresses) if at not in agreed}, cache_dir)
    agreed |= {at for at in in_state - bare - agreed if _town_agrees(addresses[at], offices[at], named)}
    disputed = offices.keys() - agreed - bare

    # Codes such as 00000 and 99999 stand for "unknown" in any country.
    judged = [
        at for at, code in enumerate(codes) if addresses[at].scope.regions is None and len(set(code)) > 1
    ]
    strange = {codes[at] for at in judged if at in disputed or at not in offices}
    allowed = _MOST_STRANGE_CODES * len({codes[at] for at in judged}) + ("zip" in header)
    is_us = len(strange) <= allowed and not _FOREIGN_HEADER.search(header)
    matches: dict[int, _Match] = {at: (offices[at], BY_POSTCODE, "") for at in agreed}
    matches |= {at: (offices[at], BY_BARE_ZIP, "") for at in bare if is_us}

    rest = {at: address for at, address in enumerate(addresses) if at not in matches}
    foreign = {
        at
        for at, address in rest.items()
        if address.postcode
        and address.scope.regions is None
        and (at in disputed or not (is_us and codes[at]))
    }
    # Among sound US addresses, a town and a state that agree outvote a code. Elsewhere MI may be Milan.
    foreign |= disputed & in_state if len(agreed) > len(disputed) else disputed
    votes = ["US"] * len({offices[at].name[5:] for at in matches})
    for at, (town, outcome, candidates) in _by_town(rest, named, votes, foreign).items():
        if at in disputed and town is not None and town.country == "US":
            outcome = DESPITE_POSTCODE
        elif at in disputed and outcome == UNKNOWN:
            outcome, candidates = DISPUTED, offices[at].label
        elif at in foreign and outcome == UNKNOWN:
            outcome = NOT_US
        matches[at] = town, outcome, candidates
    return [matches[at] for at in range(len(addresses))]


def _is_its_town(address: Address, office: Place, keys: set[str]) -> bool:
    """Then a state that is no known one, such as "shipped", does not count against it."""
    readings = filter(None, [(address.town, address.scope), address.otherwise])
    return any(key in keys and scope.holds(office.country, office.state) for key, scope in readings)


def _town_agrees(address: Address, office: Place, named: dict[str, list[Place]]) -> bool:
    """Where the state agrees, a town that is not known there is a slip of the pen or a neighbourhood."""
    candidates, scope = _reading(address, named)
    fitting = [town for town in candidates if scope.holds(town.country, town.state)]
    if not fitting:
        return scope.regions is not None and _lies_in(office, scope)
    return any(town.km_to(office) <= _AGREEING_KM for town in fitting)


def _may_be_us(scope: Scope) -> bool:
    return scope.regions is None or any(region[:2] == "US" for region in scope.regions)


def _lies_in(place: Place, scope: Scope) -> bool:
    """A state that is no US state disagrees, unless the country says US."""
    return scope.holds(place.country, place.state) and not (scope.has_unknown_state and scope.regions is None)


def _namesakes(addresses: dict[int, Address], cache_dir: Path | None) -> dict[str, list[Place]]:
    keys = {each.town for each in addresses.values()}
    return towns.namesakes(
        keys | {each.otherwise[0] for each in addresses.values() if each.otherwise}, cache_dir
    )


def _reading(address: Address, named: dict[str, list[Place]]) -> tuple[list[Place], Scope]:
    whole = named[address.town]
    if address.otherwise:
        key, scope = address.otherwise
        # Salem MA has the same letters as a village somewhere, but New York is not a town called New.
        is_split = any(
            town.is_main and scope.regions and scope.holds(town.country, town.state) for town in named[key]
        )
        if not whole or (is_split and not any(" " in town.name and town.is_main for town in whole)):
            return named[key], scope
    return whole, address.scope


def _by_town(
    addresses: dict[int, Address],
    named: dict[str, list[Place]],
    votes: list[str],
    foreign: set[int],
) -> dict[int, _Match]:
    """`votes` are the countries of the places that postcodes gave. `foreign` addresses are not in the US."""
    readings = {at: _reading(address, named) for at, address in addresses.items()}
    for at in foreign:
        readings[at] = [town for town in readings[at][0] if town.country != "US"], readings[at][1]
    choices = {at: towns.choose(*reading) for at, reading in readings.items()}
    sure = {choice.place for choice in choices.values() if choice.place}
    if home := towns.settled_country(votes + [place.country for place in sure]):
        for at, (candidates, scope) in readings.items():
            countries = {region[:2] for region in scope.regions or ()}
            if scope.regions is None or (home in countries and len(countries) > 1):
                choices[at] = towns.choose_at_home(candidates, scope, choices[at], home)
    return {at: _as_match(addresses[at], choice) for at, choice in choices.items()}


def _as_match(address: Address, choice: Choice) -> _Match:
    if choice.place is not None:
        outcome = BY_SIZE if len(choice.candidates) > 1 else BY_TOWN
        return choice.place, BY_OTHER_ROWS if choice.settled_country else outcome, ""
    if not address.town and not address.postcode:
        return None, BLANK, ""
    if address.scope.regions == frozenset():
        return None, NO_COUNTRY, ""
    return None, AMBIGUOUS if choice.candidates else UNKNOWN, _named(choice.candidates)


def _named(candidates: Sequence[Place]) -> str:
    more = len(candidates) - _CANDIDATES_NAMED
    return "; ".join(town.label for town in candidates[:_CANDIDATES_NAMED]) + f" and {more} more" * (more > 0)
