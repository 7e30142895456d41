"""A column's distinct values, as a filter or a sum compares them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoufl.inputs.fields.columns import spoken
from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.text import as_text
from geoufl.numerics.arraytypes import Ints

_POSTCODE = re.compile(r"zip|zcta|post(al| ?code|leitzahl)|plz|\b(cp|cep)\b")
_FIVE_DIGITS = re.compile(r"zip ?(code|5)?$|zcta|plz|postleitzahl")


class Distinct(NamedTuple):
    texts: pa.Array
    """Without the spaces around them, so two may be alike."""
    codes: Ints
    """For each row, its place among them."""


def distinct(column: pd.Series) -> Distinct:
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # Cells such as lists have no hash.
        codes, values = pd.factorize(as_text(column).to_pandas())
    return Distinct(pc.utf8_trim_whitespace(as_text(pd.Series(values))), codes)


def with_whole_postcodes(texts: pa.Array, header: str) -> pa.Array:
    """In a column of postcodes, 2134 gets back the zero that a spreadsheet took, and a ZIP+4 is its ZIP."""
    if not _POSTCODE.search(words := spoken(header)):
        return texts
    texts = pc.replace_substring_regex(texts, r"^(\d+)\.0+$", r"\1")
    if "zip" in words:
        texts = pc.replace_substring_regex(texts, r"^(\d{3,5})[- ]?\d{4}$", r"\1")
    is_short = matches(texts, r"^\d{3,4}$")
    if not (_FIVE_DIGITS.search(words) or matches(texts, r"^\d{5}$").sum() > is_short.sum()):
        return texts
    return pc.if_else(is_short, pc.utf8_lpad(texts, 5, "0"), texts)


def caseless(texts: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKC"), r"\s+", " "))


def alike(texts: pa.Array) -> Ints:
    """For each, a number shared by those that differ only in case or spacing, counted as they first come."""
    return pd.factorize(caseless(texts).to_pandas())[0]


def groups_of(*codes: Ints) -> Ints:
    """For each row, a number shared by those that agree in all codes, counted as they first come."""
    groups = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        groups = pd.factorize(groups * (int(each.max(initial=0)) + 1) + each)[0]
    return groups


def first_rows(groups: Ints) -> Ints:
    """Of groups that are counted as they first come."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
