"""Whether a wide table's first column and first row hold ids, or distances like the rest."""

import re
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from geoufl.inputs.fields.notation import matches
from geoufl.inputs.fields.numbers import parse_numbers
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import IDS_SHOWN, Clues, header_cells
from geoufl.inputs.matrix.matching import Labels, labels_of
from geoufl.inputs.matrix.units import are_measures
from geoufl.messages.quoting import listed, quoted

# So many distances are in rising order by chance once in 120 times.
_SORTED_BY_CHANCE = 5
# Numbers from this size, and so many times any distance, are codes.
_LEAST_CODE, _CODE_FACTOR = 100, 5
_COLUMNS_TRIED = 20

_Kind = Literal["words", "ids", "values", "repeats", "unsure"]


class Missing(NamedTuple):
    row_ids: bool = False
    headers: bool = False
    is_unsure: bool = False
    """Nothing but the look of its numbers says that the first column holds ids."""


def missing_ids(clues: Clues, corner: str, rest: list[str]) -> Missing:
    """What the table lacks. If its numbers could be either, and no input tells, that is an error."""
    if any(clues.named):
        return Missing()
    down, across = labels_of(clues.sample[corner], corner), labels_of(header_cells(rest))
    is_number = bool(header_cells([corner]).iloc[0]) and clues.are_numeric(header_cells([corner]))
    first, top = (
        _kind(clues, clues.sample[corner], down, rest),
        _kind(clues, header_cells(rest), across, rest),
    )
    may_be_values = ("values", "repeats", "unsure") if is_number else ("ids", "values", "repeats", "unsure")
    if first in may_be_values and _belongs(clues, corner, across):
        return Missing(row_ids=True)
    if top in may_be_values and _belongs(clues, corner, down):
        return Missing(headers=True)
    if is_number:
        lacks_rows = first not in ("words", "ids")
        if first == "repeats" and len(rest) == 2 and _repeats_too(clues, rest[0]):
            return Missing()
        missing = Missing(lacks_rows, top != "words" and (lacks_rows or top != "ids"))
        return missing if lacks_rows or missing.headers else Missing(is_unsure=not _is_vouched(clues, down))
    if words.names_ids(corner) or _is_vouched(clues, down) or _is_vouched(clues, across):
        return Missing()
    if "unsure" in (first, top) and not clues.matchers:
        if clues.is_saved:
            return Missing()
        place, labels = ("first column", down) if first == "unsure" else ("first row", across)
        raise clues.table.error(
            f"the numbers in its {place}, {listed(labels.texts[:IDS_SHOWN].to_pylist())}, could be ids or "
            f"distances. If they are ids, use {clues.terms.flag('demand')} {quoted(corner)}, or "
            f"{clues.terms.flag('site')} if the rows are sites. If not, add a {place} of ids."
        )
    return Missing(first == "values", top in ("values", "repeats"), is_unsure=first == "ids")


def _repeats_too(clues: Clues, column: str) -> bool:
    return not clues.sample[column].is_unique


def _is_vouched(clues: Clues, labels: Labels) -> bool:
    return any(matcher.match(labels).fits for matcher in clues.matchers.values())


def _belongs(clues: Clues, corner: str, labels: Labels) -> bool:
    """Whether the corner cell is one more of these ids: an input lists it, or it is the S1 before S2, S3."""
    texts = [corner, *labels.texts[:_COLUMNS_TRIED].to_pylist()]
    if corner in texts[1:]:
        return False
    if all(text.isdecimal() for text in texts):
        return corner in ("0", "1") and list(map(int, texts)) == list(
            range(int(corner), int(corner) + len(texts))
        )
    series = [re.fullmatch(r"(.*?\D)(\d+|(?<=[\W_])\w)", text) for text in texts]
    if all(series) and len({each[1] for each in series if each}) == 1:
        return True
    together = labels_of(pd.concat([pd.Series([corner]), labels.texts.to_pandas()]))
    found = (matcher.match(together) for matcher in clues.matchers.values())
    return any(match.fits and match.positions[0] >= 0 for match in found)


def _kind(clues: Clues, cells: pd.Series, labels: Labels, rest: list[str]) -> _Kind:
    """What the cells are, going by themselves and the inputs' ids."""
    numbers = parse_numbers(cells, clues.options.decimal or "point")
    if pd.api.types.is_timedelta64_dtype(cells.dtype) or 2 * are_measures(cells).sum() > len(cells):
        return "values"
    values = numbers.values[np.isfinite(numbers.values)]
    if 2 * numbers.unreadable.sum() > len(cells) or not len(values):
        return "words"
    is_unique = len(labels.texts) == len(cells)
    if matches(labels.texts, r"^0\d").any() or (is_unique and _is_vouched(clues, labels)):
        return "ids"
    body = np.concatenate(
        [parse_numbers(clues.sample[name], "point").values for name in rest[:_COLUMNS_TRIED]]
    )
    if values.min() >= max(_LEAST_CODE, _CODE_FACTOR * body.max(initial=0, where=np.isfinite(body))):
        return "ids"
    if (values % 1).any():
        return "values"
    if not is_unique:
        return "repeats"
    is_count = values.max() - values.min() + 1 == len(values) and (values.min() <= 1 or len(values) > 2)
    is_sorted = len(values) >= _SORTED_BY_CHANCE and (np.diff(values) > 0).all()
    return "ids" if is_count or is_sorted else "unsure"
