"""Where postcodes are: US ZIP codes in the gazetteer, and any others in a file of GeoNames'."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.gazetteer import prepared
from geoufl.inputs.gazetteer.addresses import Address
from geoufl.inputs.gazetteer.towns import Place, places_in
from geoufl.inputs.location.lookup_keys import Keys, middles

# A spreadsheet drops leading zeros, also from a ZIP+4 that has no hyphen.
_ZIP = re.compile(r"'?(?:(\d{3,5})(?:\.0+|\s*[-+ ]\s*\d{4}|-)?|(\d{3,5})\d{4}(?:\.0+)?)")
# Where GeoNames has only the first part of each code.
_FIRST_PARTS = {
    "GB": r"(?i)\s*\d[A-Z]{2}$",
    "CA": r"(?<=^\w{3}).*",
    "IE": r"(?<=^\w{3}).*",
    "NL": r"(?<=^\d{4}).*",
}
_COUNTRY_PREFIX = r"^[A-Za-z]{1,3}[- ](?=\d{3})"
# One rural code may take in many villages.
_ONE_POSTCODE_KM = 50


def as_zip(postcode: str) -> str:
    """Its five digits; blank if it has another form."""
    found = _ZIP.fullmatch(postcode)
    return (found[1] or found[2]).zfill(5) if found else ""


def find_zip_codes(codes: Sequence[str], cache_dir: Path | None) -> dict[str, tuple[Place, set[str]]]:
    """For those that exist, the place, and the keys of the names that the post accepts for it."""
    if not any(codes):
        return {}
    known = prepared.zip_codes(cache_dir)
    known = known.filter(pc.is_in(known["code"], pa.array(set(codes), pa.string())))
    columns = (known[name].to_pylist() for name in ("code", "key", "other_keys"))
    return {
        code: (place._replace(name=f"{code} {place.name}"), {key, *others})
        for place, code, key, others in zip(places_in(known), *columns, strict=True)
    }


def find_postcodes(addresses: Sequence[Address], known: pd.DataFrame) -> list[Place | None]:
    """A code that more than one of the file's countries has needs its country."""
    codes = pd.Series([address.postcode for address in addresses], dtype=object)
    bare = codes.str.replace(_COUNTRY_PREFIX, "", regex=True)
    found: dict[int, list[Place]] = {}
    for country, own in known.groupby("country"):
        keys = Keys(own["code"])
        numbers = keys.find(codes)
        for spelling in (bare, bare.str.replace(_FIRST_PARTS.get(str(country), "^$"), "", regex=True)):
            numbers = np.where(numbers < 0, keys.find(spelling), numbers)
        locations = middles(numbers, keys.codes, own[["lon", "lat"]].to_numpy(), _ONE_POSTCODE_KM)
        labels = (own["code"] + " " + own["name"]).groupby(keys.codes).first().to_dict()
        for at in np.flatnonzero(np.isfinite(locations[:, 0])).tolist():
            regions = addresses[at].scope.regions
            if regions is None or any(region[:2] == country for region in regions):
                found.setdefault(at, []).append(Place(labels[numbers[at]], "", str(country), *locations[at]))
    return [places[0] if len(places := found.get(at, [])) == 1 else None for at in range(len(addresses))]
