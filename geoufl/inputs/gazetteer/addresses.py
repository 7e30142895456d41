"""A row's cells as a postcode, a town and a region, though one cell may hold them all."""

import re
from functools import cache
from typing import NamedTuple

import pandas as pd

from geoufl.inputs.gazetteer.regions import Scope, countries_named, scope_of, states_named
from geoufl.inputs.gazetteer.spelling import keys_of

PARTS = ["postcode", "town", "state", "country"]

# After the state, as in America, or before the town, as in Europe.
_POSTCODE = re.compile(r"(?<=[ ,])\d{5}(-\d{4})?(?= *(,|$))|^\d{5}(-\d{4})?$|(^|(?<=, ))\d{4,5}(?= [^,\d]+$)")
_PARTING = re.compile(r"[,;()\n]")
_LONGEST_REGION_WORDS = 3


class Address(NamedTuple):
    postcode: str
    town: str
    """The key of its name."""
    scope: Scope
    otherwise: tuple[str, Scope] | None
    """The reading to try if no town has that name: Paris Texas as a town and a state."""


def read_addresses(asked: pd.DataFrame) -> list[Address]:
    """`asked` has the PARTS, as text."""
    scope, parted, readings = cache(scope_of), cache(_parted), []
    for postcode, cell, state, country in zip(*(asked[part].tolist() for part in PARTS), strict=True):
        code, ways = parted(cell)
        both = [
            (town, scope(state or region, country or nation, may_be_country=not state))
            for town, region, nation in ways
        ]
        readings.append((postcode or code, both))
    names = list({town for _, both in readings for town, _ in both})
    key = dict(zip(names, keys_of(names), strict=True))
    return [
        Address(code, key[town], where, (key[rest[0][0]], rest[0][1]) if rest else None)
        for code, ((town, where), *rest) in readings
    ]


def _parted(cell: str) -> tuple[str, list[tuple[str, str, str]]]:
    """The postcode in a cell, and one or two readings of the rest as a town, a state and a country."""
    code = _POSTCODE.search(cell)
    rest = cell[: code.start()] + cell[code.end() :] if code else cell
    parts = [part for each in _PARTING.split(rest) if (part := each.strip())] or [""]
    while len(parts) > 1 and parts[0][0].isdigit():  # A street.
        del parts[0]
    whole = (" ".join(parts), "", "")
    if len(parts) == 1:
        ways = [whole, *_with_last_words(parts[0])]
    else:
        country = parts.pop() if len(parts) > 2 and countries_named(parts[-1]) else ""
        split = (parts[-2], parts[-1], country)
        # Frankfurt (Oder) is a name, but "Salem, MA" is not Salemma.
        ways = [split] if country or _is_region(parts[-1]) else [whole, split]
    return code[0] if code else "", ways


def _with_last_words(text: str) -> list[tuple[str, str, str]]:
    words = text.split()
    for count in range(min(_LONGEST_REGION_WORDS, len(words) - 1), 0, -1):
        if _is_region(region := " ".join(words[-count:])):
            return [(" ".join(words[:-count]), region, "")]
    return []


def _is_region(name: str) -> bool:
    return bool(states_named(name) or countries_named(name))
