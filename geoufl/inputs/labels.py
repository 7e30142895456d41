"""Ids and names."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import (
    LIKELY_IDS,
    NAMES,
    SURE_IDS,
    TOWNS,
    first_column,
    looks_like_weight,
    named_column,
    plain,
    sample_of,
    spoken,
    words_of,
)
from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.numbers import holds_numbers
from geoufl.inputs.fields.text import are_unique, as_text, is_blank, of_rows
from geoufl.inputs.location.location_columns import holds_shapes
from geoufl.inputs.location.lookup_keys import is_postcode
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.table import Table
from geoufl.messages.quoting import quoted
from geoufl.numerics.arraytypes import Flags

_NAME = re.compile(
    r"name\b|\b(nombre|nom|nome|naam|namn|navn|nimi|nazwa|nazev|nama|libelle|libgeo|bezeichnung|"
    r"название|наименование|назва)\b|名称|名稱|名前|이름|명칭|اسم"
)
# STRCITY and ship_to_town, but not capacity, ethnicity or velocity.
_TOWN = re.compile(r"((?<![aio])city|\btown)$")
_ID = r"(id|no|nr|num|number|nummer|code|key|ref)"
_NUMBERING = re.compile(
    rf"(?<!phone)(?<!house)(?<!street)( |^){_ID}$|^(id|code|cod) |[^\W\daeiou]id$|[ug]uid$"
)
_PLACES = (
    "site|candidate|location|store|shop|branch|node|point|school|hospital|clinic|station|standort|filiale"
)
WHAT_ROWS_ARE = {
    role: re.compile(rf"({words}|{_PLACES}) ?{_ID}?")
    for role, words in (
        (
            "demand",
            "customer|cust|client|cliente|kunden?|account|consignee|ship to|destination|village|tract",
        ),
        ("sites", "facility|warehouse|depot|dc|hub|plant|pop|lager"),
        ("supply", "supplier|vendor|plant|factory|port|mill|origin|source|hub|werk|lieferant"),
    )
}
_LETTER = r"[A-Za-z\x{c0}-\x{10ffff}]"
# A counter shows itself within this many rows.
_GLANCE = 100


def read_ids(
    table: Table, options: ReadOptions, kept: Flags, product: str | None = None
) -> tuple[pa.Array, str | None]:
    """The kept rows' ids, and their column. Without one, they count the table's rows from 1.

    An id that repeats only from product to product is followed by the product, which is in that column.
    """
    if options.sum_by:  # The points get theirs once the rows are summed.
        column: str | None = None
    elif options.id is not None:
        column = named_column(table, options, "id", options.id)
    else:
        column = first_column(table, (*SURE_IDS[options.role], *LIKELY_IDS[options.role]))
    if column is not None:
        ids = of_rows(as_text(table.cells[column]), kept)
        fault = _id_fault(table, column, ids, kept)
        if fault is None:
            return ids, column
        if product and not is_blank(ids).any():
            ids = joined_ids(ids, pc.utf8_trim_whitespace(of_rows(as_text(table.cells[product]), kept)))
            if are_unique(ids):
                return ids, column
        if options.id is not None:
            cure = f"Give every row its own id, or choose another column with {options.flag('id')}."
            if options.role == "demand" and "repeats row" in fault[1]:
                cure += f" To add up the rows of each, give --sum-by {quoted(column)}."
            raise table.row_error(*fault, cure)
        table.warn(f"{quoted(column)} has blanks or repeats, so the ids are row numbers instead.")
    return pa.array(table.ordinals[kept]).cast(pa.large_string()), None


def joined_ids(*parts: pa.Array) -> pa.Array:
    """As in Acme / Bolts. A comma would not do, as it parts the ids in a list."""
    ids = parts[0]
    for part in parts[1:]:
        joints = pc.if_else(is_blank(ids) | is_blank(part), "", " / ").cast(pa.large_string())
        ids = pc.binary_join_element_wise(ids, part, joints)
    return ids


def read_names(
    table: Table, options: ReadOptions, kept: Flags, ids: pa.Array, columns: Mapping[str, str]
) -> tuple[pa.Array, str | None]:
    """The kept rows' names, and their column. `columns` are those taken so far, by their use.

    A row with no name goes by its id. If that is a row number, it goes by the next best column instead.
    """
    if options.name is not None:
        column: str | None = named_column(table, options, "name", options.name)
    else:
        column = first_column(table, (*NAMES[options.role], *TOWNS)) or _likely_name(table, options)
    names = None if column is None else of_rows(as_text(table.cells[column]), kept)
    if "id" not in columns and not options.sum_by and (names is None or is_blank(names).any()):
        stand_in = columns.get("lookup_key") or _likely_label(table, options, {column, *columns.values()})
        if stand_in is not None:
            ids = _filled_from(ids, of_rows(as_text(table.cells[stand_in]), kept))
            # A matrix trusts a column of names above other keys, which so loose a guess does not deserve.
            column = column or (stand_in if options.needs_locations else None)
    return ids if names is None else _filled_from(ids, names), column


def _filled_from(spare: pa.Array, text: pa.Array) -> pa.Array:
    blank = is_blank(text)
    return pc.if_else(blank, spare, text) if blank.any() else text


def _likely_label(table: Table, options: ReadOptions, used: Collection[str | None]) -> str | None:
    """The column that best tells a reader which row is meant. Unlike ids, its cells may repeat."""
    cells = sample_of(table.cells)
    figures = {plain(name) for name in options.columns}
    ranked = []
    for at, header in enumerate(cells):
        if (
            header in used
            or plain(header) in figures
            or looks_like_weight(header)
            or _counts_rows(table, header)
        ):
            continue
        text, words = as_text(cells[header]), spoken(header)
        variety, is_worded = len(text.unique()), 2 * matches(text, _LETTER).sum() > len(text)
        is_varied = 2 * variety > len(text) and 2 * is_blank(text).sum() < len(text)
        # A frame's other columns of words are as likely to be its owner's working notes.
        may_name = at == 0 or not isinstance(options.source, pd.DataFrame)
        signs = (
            WHAT_ROWS_ARE[options.role].fullmatch(words) and (is_varied or variety > 1),
            _NUMBERING.search(words) and is_varied and is_worded,
            is_postcode(header) and variety > 1,
            _NUMBERING.search(words) and is_varied,
            may_name and is_varied and is_worded and "date" not in words and _holds_names(cells[header]),
        )
        if any(signs):
            ranked.append(([not sign for sign in signs].index(False), -variety, at, header))
    return min(ranked)[-1] if ranked else None


def _holds_names(column: pd.Series) -> bool:
    is_prose = 2 * matches(as_text(column), "(?s)^.{80}").sum() > len(column)
    return not (is_prose or holds_numbers(column) or holds_shapes(column))


def _counts_rows(table: Table, column: str) -> bool:
    """As a GIS's FID and pandas' index do, from 0 or 1."""
    first = as_text(table.cells[column].head(_GLANCE)).to_pylist()
    return any(first == [str(start + at) for at in range(len(first))] for start in (0, 1))


def _likely_name(table: Table, options: ReadOptions) -> str | None:
    """Of the columns called like a name or town, the most varied. Else a GIS file's first of words."""
    if table.is_public_map:
        return None
    cells = sample_of(table.cells)
    texts = {
        name: as_text(cells[name]) for name in cells if pd.api.types.infer_dtype(cells[name]) == "string"
    }
    for pattern in (_NAME, _TOWN):
        if called := [name for name in texts if pattern.search(spoken(name))]:
            return max(called, key=lambda name: len(texts[name].unique()))
    if table.shapes is None or isinstance(options.source, pd.DataFrame):
        return None
    for name, text in texts.items():
        is_wordy = 2 * pc.match_substring_regex(text, r"\pL{3}").true_count >= len(text)
        if is_wordy and 2 * len(text.unique()) > len(text) and "id" not in words_of(name):
            return name
    return None


def _id_fault(table: Table, column: str, ids: pa.Array, kept: Flags) -> tuple[Flags, str] | None:
    """The rows whose ids will not do, and what is wrong with the first of them."""
    faulty = np.zeros(len(table), dtype=bool)
    faulty[kept] = is_blank(ids)
    if faulty.any():
        return faulty, f"the id in {quoted(column)} is blank"
    if are_unique(ids):
        return None
    repeats = ids.to_pandas().duplicated().to_numpy()
    faulty[kept] = repeats
    repeated = ids[int(repeats.argmax())]
    earlier = table.rows[kept][pc.index(ids, repeated).as_py()]
    return faulty, f"the id {quoted(repeated.as_py())} in {quoted(column)} repeats row {earlier}"
