"""The rows that are left out, each with its reason."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoufl.inputs.table import Table
from geoufl.numerics.arraytypes import Flags


class Skips:
    """Collects the rows to leave out. A row keeps the first reason it is given."""

    def __init__(self, table: Table, *, strict: bool) -> None:
        self._table = table
        self._strict = strict
        self._by_reason: dict[str, Flags] = {}
        self._details: dict[str, NDArray[np.object_]] = {}
        self._declared = 0
        self.kept: Flags = np.ones(len(table), dtype=bool)

    def add(
        self,
        flags: Flags,
        reason: str,
        *,
        is_declared: bool = False,
        details: NDArray[np.object_] | None = None,
    ) -> None:
        """A row that the file itself declares to have no place is no sign of a wrong reading.

        `details` has for each row some words to follow the reason.
        """
        new = flags & self.kept
        self._declared += int(new.sum()) if is_declared else 0
        if not new.any():
            return
        if details is not None:
            self._details[reason] = details
        if self._strict:
            reason += "" if details is None else details[new.argmax()]
            raise self._table.row_error(new, reason, "Correct it, or drop --strict to leave such rows out.")
        self._by_reason[reason] = self._by_reason.get(reason, False) | new
        self.kept = self.kept & ~new

    def report(self) -> pd.DataFrame:
        """Warn of the rows left out, and list them. It is an error if that is most of them."""
        table = self._table
        reasons = np.empty(len(table), dtype=object)
        counts = []
        for reason, flags in self._by_reason.items():
            reasons[flags] = reason
            count, first = int(flags.sum()), table.rows[flags.argmax()]
            where = f" in row {first}" if count == 1 else f" in {count:,} rows, first {first}"
            if (details := self._details.get(reason)) is not None:
                reasons[flags] += details[flags]
                where += details[flags.argmax()]
            counts.append(reason + where)
        left_out = ~self.kept
        if left_out.all():
            raise table.error(f"no row can be used: {'; '.join(counts)}. Fill them in, or use other columns.")
        failed = int(left_out.sum()) - self._declared
        if failed > self.kept.sum() and not table.is_public_map:
            raise table.error(
                f"most rows cannot be used ({left_out.sum():,} of {len(table):,}): {'; '.join(counts)}. "
                "Check that these are the right columns. If they are, correct or remove those rows."
            )
        if counts:
            table.warn(f"left out {left_out.sum():,} of {len(table):,} rows: {'; '.join(counts)}.")
        return pd.DataFrame({"file": table.origin, "row": table.rows[left_out], "reason": reasons[left_out]})
