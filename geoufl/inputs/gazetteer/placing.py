"""Give an input's rows the locations of their postcodes and towns, and say how that went."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from geoufl.errors import InputError
from geoufl.inputs.fields.columns import sample_of, spoken
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.gazetteer import matching
from geoufl.inputs.gazetteer.addresses import PARTS
from geoufl.inputs.gazetteer.postcode_files import download_postcodes, read_postcodes
from geoufl.inputs.gazetteer.prepared import CREDIT, ZIP_CREDIT
from geoufl.inputs.gazetteer.regions import countries_named, states_named
from geoufl.inputs.gazetteer.towns import OUTWEIGHS
from geoufl.inputs.location.location_columns import what_would_work
from geoufl.inputs.location.locations import Located, has_locations, read_locations
from geoufl.inputs.location.place_columns import has_places, place_columns
from geoufl.inputs.points import MATCH_COLUMNS, Lookup, Points
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.skipping import Skips
from geoufl.inputs.table import Table, unique_headers
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import listed, quoted
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Flags, Floats, Ints
from geoufl.osm.servers import Servers
from geoufl.settings.source_values import KEPT_PLACES, POSTCODES_PREFIX

# Under these headers, cells that name no known state or country are sales regions and the like.
_LOOSE_HEADERS = re.compile(r"\b(st|region|territory|land|nation|iso|cc)\b")
_DOUBTS = {
    matching.BY_BARE_ZIP: "was taken for a US ZIP code, with no town, state or country to confirm it",
    matching.BY_SIZE: f"was taken for the town with over {OUTWEIGHS} times the people of all its namesakes",
    matching.BY_OTHER_ROWS: "was taken for the town in the country of the other rows",
    matching.DESPITE_POSTCODE: "was placed by its town, since its ZIP code lies elsewhere",
}
_FAULTS = {
    matching.BLANK: "is blank",
    matching.UNKNOWN: "is no known place",
    matching.AMBIGUOUS: "fits several places",
    matching.DISPUTED: "has a code that disagrees with its town or state",
    matching.NOT_US: "is not known, and does not look like a US address",
    matching.NO_COUNTRY: "has a country that is not known",
}


def place_by_name(table: Table, options: ReadOptions, skips: Skips, progress: Progress) -> Located | None:
    """None if the gazetteer has no part in this input: it has locations, or an ordinary file of places."""
    lookup, kept, postcodes = options.lookup, None, None
    has_own = has_locations(table, replace(options, lookup=None))
    if lookup is None and (has_own or not options.needs_locations or not has_places(table, options)):
        return None
    if isinstance(lookup, Path):
        kept = _kept_matches(lookup, options)
        if kept is None and (postcodes := read_postcodes(lookup)) is None:
            return None
    if has_own and (not has_places(table, options) or (kept is not None and kept.empty)):
        return _unasked(read_locations(table, replace(options, lookup=None), skips), kept)
    if not has_places(table, options):
        raise table.error(
            f"found no column of postcodes or towns for {options.flag('lookup')}. Name one with "
            f"{options.flag('lookup_key')}. The columns are: {listed(table.cells.columns)}."
        )
    if options.lookup_layer is not None:
        table.warn(f"{options.flag('lookup_layer')} has no effect on this kind of lookup.")
    columns = _chosen_columns(table, options)
    own = _own_locations(table, options) if has_own else None
    locations = np.full((len(table), 2), np.nan) if own is None else own.locations
    is_asked = np.isnan(locations[:, 0])
    if own is not None and not is_asked.any():
        return _unasked(own, kept)
    asked, numbers = _distinct(table, columns, is_asked)
    if kept is not None:
        matches = asked.merge(kept.drop_duplicates(PARTS), how="left", on=PARTS)
        if (is_new := is_asked & matches["outcome"].isna().to_numpy()[numbers]).any():
            cure = f"Look the rows up afresh, as with {options.flag('lookup')} places."
            raise table.row_error(is_new, "this address is not among those saved with the plan", cure)
    else:
        assert options.servers is not None
        matches = _fresh_matches(asked, columns, postcodes, options, options.servers, progress)
    locations[is_asked] = matches[["lon", "lat"]].to_numpy(np.float64)[numbers[is_asked]]
    _explain(table, options, skips, columns, matches, numbers)
    credits = _credits(matches)
    used = {"lookup_key": columns.get("postcode") or columns["town"]}
    used |= {f"lookup_{part}": column for part, column in columns.items() if column != used["lookup_key"]}
    matched = np.append(matches["matched"].to_numpy(object), "")[numbers]
    fresh = matches.assign(part=options.part)[list(MATCH_COLUMNS)] if kept is None else None
    return Located(locations, used, own.crs if own else "EPSG:4326", matched, fresh, credits)


def _unasked(own: Located, kept: pd.DataFrame | None) -> Located:
    """A plan keeps even an empty list of matches, so that its scenario names no download."""
    return own._replace(matches=pd.DataFrame(columns=list(MATCH_COLUMNS)) if kept is None else None)


def with_matches(
    points: Points, options: ReadOptions, located: Located, weights: Floats | None, kept: Flags
) -> Points:
    """The points with what the gazetteer took them for. `weights` and `kept` are for all the rows."""
    if located.matched is None and located.matches is None:
        return points
    is_placed = ~np.isnan(located.locations[:, 0])
    own_columns = points.own_columns
    if located.matched is not None:
        header = unique_headers([*own_columns, "matched_place"])[-1]
        own_columns = own_columns.assign(**{header: np.where(is_placed, located.matched, "")[kept]})
    amounts = np.zeros(len(kept)) if weights is None else np.nan_to_num(weights).clip(min=0)
    lookup = Lookup(options.setting or options.role, located.matches, amounts.sum(), amounts[is_placed].sum())
    return replace(
        points,
        own_columns=own_columns,
        credits=(*points.credits, *located.credits),
        lookups=(lookup,),
    )


def _fresh_matches(
    asked: pd.DataFrame,
    columns: dict[str, str],
    postcodes: pd.DataFrame | None,
    options: ReadOptions,
    servers: Servers,
    progress: Progress,
) -> pd.DataFrame:
    if isinstance(options.lookup, str) and options.lookup.startswith(POSTCODES_PREFIX):
        country = options.lookup.removeprefix(POSTCODES_PREFIX)
        postcodes = download_postcodes(country, servers, options.flag("lookup"), progress)
    progress.status("Looking up the places")
    header = spoken(columns.get("postcode", ""))
    return asked.join(matching.match(asked, postcodes, servers.cache_dir, header))


def _credits(matches: pd.DataFrame) -> tuple[str, ...]:
    matched = matches["matched"][matches["lon"].notna()]
    return (CREDIT, ZIP_CREDIT) if matched.str.endswith(", US").any() else (CREDIT,)


def _kept_matches(path: Path, options: ReadOptions) -> pd.DataFrame | None:
    """What an earlier plan matched for this part of the input, if that is what the file holds."""
    if not path.name.endswith(KEPT_PLACES) or not path.is_file():
        return None
    try:
        with path.open("rb") as stream:
            if tuple((file := pq.ParquetFile(stream)).schema_arrow.names) != MATCH_COLUMNS:
                return None
            matches = file.read().to_pandas()
    except (OSError, pa.ArrowException):
        return None
    return matches[matches["part"] == options.part]


def _chosen_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    """Of several states or countries, the column that has the most known names."""
    found = place_columns(table, options)
    columns = {part: found[part][0] for part in ("postcode", "town") if found[part]}
    for part, named in (("state", states_named), ("country", countries_named)):
        shares = {}
        for column in found[part]:
            cells = [cell for cell in as_text(sample_of(table.cells[column])).to_pylist() if cell.strip()]
            share = sum(bool(named(cell)) for cell in cells) / len(cells)
            if share > 0.5 or not _LOOSE_HEADERS.search(spoken(column)):
                shares[column] = share
        if shares:
            columns[part] = max(shares, key=shares.__getitem__)
    return columns


def _own_locations(table: Table, options: ReadOptions) -> Located | None:
    skips = Skips(table, strict=False)
    try:
        own = read_locations(table, replace(options, lookup=None), skips)
    except InputError:
        if options.x or options.y or options.crs:
            raise
        table.warn(f"its own locations cannot be read, so {options.flag('lookup')} places every row.")
        return None
    has_own = skips.kept & own.locations.any(axis=1)
    table.warn(
        f"a row with a usable location of its own keeps it: {has_own.sum():,} of {len(table):,}. "
        f"{options.flag('lookup')} places the others."
    )
    return own._replace(locations=np.where(has_own[:, None], own.locations, np.nan))


def _distinct(table: Table, columns: dict[str, str], is_asked: Flags) -> tuple[pd.DataFrame, Ints]:
    """The distinct addresses, and each row's position among them, or -1 if it is not asked."""
    cells = {part: pc.utf8_trim_whitespace(as_text(table.cells[name])) for part, name in columns.items()}
    rows = np.flatnonzero(is_asked)
    codes = np.zeros(len(rows), np.int64)
    for text in cells.values():
        encoded = text.dictionary_encode()
        codes = pd.factorize(codes * len(encoded.dictionary) + encoded.indices.to_numpy()[rows])[0]
    numbers = np.full(len(table), -1, np.int64)
    numbers[rows] = codes
    firsts = rows[np.unique(codes, return_index=True)[1]]
    asked = {
        part: cells[part].take(firsts).to_pylist() if part in cells else [""] * len(firsts) for part in PARTS
    }
    return pd.DataFrame(asked, dtype=object), numbers


def _explain(
    table: Table,
    options: ReadOptions,
    skips: Skips,
    columns: dict[str, str],
    matches: pd.DataFrame,
    numbers: Ints,
) -> None:
    main, *others = map(quoted, columns.values())
    key, flag = f"{main} with {' and '.join(others)}" if others else main, options.flag("lookup")
    if options.lookup is None:
        table.warn(f"there are no coordinates, so the rows were placed by {key}, as with {flag} places.")
    doubtful = matches[matches["outcome"].isin([*_DOUBTS, *_FAULTS])]
    faults = []
    for outcome, group in doubtful.groupby("outcome", sort=False):
        rows = np.isin(numbers, group.index)
        first = table.rows[rows.argmax()]
        if outcome in _DOUBTS:
            examples = "; ".join(
                f"{_as_typed(row)} as {quoted(row.matched)}" for row in group[:3].itertuples()
            )
            table.warn(
                f"in {counted(int(rows.sum()), 'row')}, first {first}, the place {_DOUBTS[str(outcome)]}: "
                f"{examples}. If that is wrong, give the right state or country."
            )
            continue
        details = np.full(len(matches) + 1, "", object)
        if outcome != matching.BLANK:
            details[group.index] = [f" ({_detail(row)})" for row in group.itertuples()]
        faults.append((rows, f"{key} {_FAULTS[str(outcome)]}", details[numbers]))
    unplaced = sum(int(rows.sum()) for rows, _, _ in faults)
    if 2 * unplaced > len(table) and options.needs_locations:
        rows, reason, details = max(faults, key=lambda fault: fault[0].sum())
        raise table.error(
            f"{unplaced:,} of {counted(len(table), 'row')} cannot be placed. In row "
            f"{table.rows[rows.argmax()]}, {reason}{details[rows.argmax()]}. {what_would_work(options)}"
        )
    if (matches["outcome"] == matching.AMBIGUOUS).any():
        table.warn(
            "a name that fits several places is not guessed. Give it a state, a country or a postcode."
        )
    for rows, reason, details in faults:
        skips.add(rows, reason, details=details)


def _as_typed(row: Any) -> str:
    return quoted(", ".join(filter(None, (getattr(row, part) for part in PARTS))))


def _detail(row: Any) -> str:
    if not row.matched:
        return _as_typed(row)
    verb = "could be" if row.outcome == matching.AMBIGUOUS else "is not at"
    return f"{_as_typed(row)} {verb} {row.matched}"
