"""Read a small table of a setting, such as a tariff: its columns have fixed names, and no row is skipped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from geoufl.inputs.fields.columns import first_column, named_column, plain
from geoufl.inputs.fields.numbers import read_numbers
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.read_options import ReadOptions
from geoufl.inputs.sources import open_table
from geoufl.inputs.table import Table
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Floats, Texts
from geoufl.settings.scenario import MoneySettings


@dataclass(frozen=True)
class SmallTable:
    table: Table
    options: ReadOptions
    columns: dict[str, str | None]
    """By our name, the table's own header, if it has one."""

    @classmethod
    def read(
        cls,
        settings: MoneySettings,
        role: Literal["tariff", "sizes"],
        needed: Sequence[str],
        optional: Sequence[str],
        progress: Progress,
    ) -> Self:
        own = {each: getattr(settings, f"{role}_{each}") for each in ("layer", "encoding", "decimal")}
        options = ReadOptions(role, getattr(settings, role), needs_locations=False, **own)
        table = open_table(options, progress)
        columns = {name: first_column(table, [plain(name)]) for name in (*needed, *optional)}
        for name in needed:
            if columns[name] is None:
                raise table.error(
                    f"there is no column {quoted(name)}. The {role} must have {', '.join(needed)}, and may "
                    f"have {', '.join(optional)}. The columns are: {listed(table.cells.columns)}."
                )
        if unused := [name for name in table.cells.columns if name not in columns.values()]:
            table.warn(f"only {', '.join(columns)} are read, and not {listed(unused)}.")
        for row, reason in table.footer:
            table.warn(f"row {row} was left out: {reason}.")
        return cls(table, options, columns)

    def texts(self, name: str) -> Texts:
        if (column := self.columns[name]) is None:
            return np.full(len(self.table), "", object)
        return np.array(as_text(self.table.cells[column]).to_pandas().str.strip(), object)

    def figures(self, name: str, *, if_blank: float | None = None, no_limit: str = "") -> Floats:
        """Numbers from 0. Only a column with words on how to write `no_limit` may be infinite."""
        table, options = self.table, self.options
        if (column := self.columns[name]) is None:
            return np.full(len(table), if_blank, float)
        values, blank = read_numbers(table, options, named_column(table, options, options.role, column))
        cure = f"Write a plain number, or {no_limit}." if no_limit else "Write a plain number."
        if if_blank is None and blank.any():
            raise table.row_error(blank, f"{quoted(column)} is blank", cure)
        if (faulty := ~((values >= 0) & ((values < np.inf) | bool(no_limit)) | blank)).any():
            raise table.row_error(faulty, f"{table.first_cell(column, faulty)}, not a number from 0", cure)
        return np.where(blank, if_blank or 0.0, values)
