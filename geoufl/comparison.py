"""Two plans side by side, as Python users hold them."""

import json
import os
from copy import deepcopy
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoufl.differences import Differences, differences
from geoufl.errors import InputError
from geoufl.export.csv_files import write_csv
from geoufl.messages.comparison_words import rows_of
from geoufl.result import Plan
from geoufl.settings.scenario_file import resolve
from geoufl.storage.staging import Writer, recorded, replace_files

if TYPE_CHECKING:
    import folium

_MAP, _TABLE, _SUMMARY = "map.html", "comparison.csv", "comparison.json"


class Comparison:
    """What changes from one plan to another. Made by `geoufl.compare`."""

    def __init__(self, found: Differences) -> None:
        self._found = found
        self._rows = rows_of(*(tables.shown_summary for tables in found.plans))

    @property
    def summary(self) -> dict[str, Any]:
        """What `geoufl compare --json` prints, warnings included."""
        return deepcopy(self._found.summary)

    @property
    def cost_change(self) -> float:
        """The second plan's total cost less the first's."""
        return float(self._found.summary["cost_change"])

    @property
    def opened(self) -> list[str]:
        """The ids of the sites that only the second plan opens."""
        return list(self._found.summary["opened"])

    @property
    def closed(self) -> list[str]:
        """The ids of the sites that only the first plan opens."""
        return list(self._found.summary["closed"])

    @property
    def moved_weight(self) -> float:
        """The second plan's weight at the points whose first site differs."""
        return float(self._found.summary["moved_weight"])

    @property
    def table(self) -> pd.DataFrame:
        """The figures as they are shown: figure, first, second and change."""
        return pd.DataFrame([row[1:] for row in self._rows], columns=["figure", "first", "second", "change"])

    def map(self) -> "folium.Map":
        """A new Folium map with a switch between the plans."""
        if not self._has_map:
            raise InputError("These plans have no map, because a matrix came without every location.")
        from geoufl.maps.sweep.comparison_page import draw_comparison  # Folium is slow to import.

        return draw_comparison(self._found)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the map, the table and the summary into the folder, and return its full path."""
        if (path := resolve(None, {"out": folder}).out) is None:
            raise InputError('save needs a folder, as in comparison.save("out").')
        texts = {_MAP: self.map().get_root().render()} if self._has_map else {}
        texts[_SUMMARY] = json.dumps(self._found.summary, indent=2) + "\n"
        writers: dict[str, Writer] = {_TABLE: partial(write_csv, frame=self.table)}
        writers |= {name: partial(Path.write_bytes, data=text.encode()) for name, text in texts.items()}
        if path.is_dir() and recorded(path).keys() - {_MAP, _TABLE, _SUMMARY}:
            raise InputError(f"{path} holds a plan or a sweep, which would be lost. Choose another --out.")
        replace_files(path, writers, ())
        return path

    @property
    def _has_map(self) -> bool:
        return all(tables.has_locations for tables in self._found.plans)

    def __repr__(self) -> str:
        first, second = self._found.names
        return f"<Comparison: {first} to {second}, {len(self.opened):,} opened, {len(self.closed):,} closed>"

    def _repr_html_(self) -> str:
        if self._has_map:
            return self.map()._repr_html_()
        return f"<p>{escape(repr(self))}</p>{self.table.to_html(index=False)}"


def compare(first: Plan | str | os.PathLike[str], second: Plan | str | os.PathLike[str]) -> Comparison:
    """Set two plans side by side. Each is a Plan, or the folder that it was saved in.

    Raises InputError if a folder holds no plan.
    """
    plans = [each if isinstance(each, Plan) else Plan.load(each) for each in (first, second)]
    folders = ["" if isinstance(each, Plan) else Path(each).resolve().name for each in (first, second)]
    choices = folders, [plan._scenario.title or "" for plan in plans], ["Plan A", "Plan B"]
    one, other = next(names for names in choices if all(names) and names[0] != names[1])
    return Comparison(differences(plans[0]._tables, plans[1]._tables, (one, other)))
