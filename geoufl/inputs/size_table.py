"""Read the sizes that a site may take: each with a capacity and costs, for any site or for one."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.small_table import SmallTable
from geoufl.messages.progress import Progress
from geoufl.messages.quoting import listed, quoted
from geoufl.numerics.arraytypes import Flags
from geoufl.settings.scenario import QuestionSettings

_NEEDED = ("size", "capacity", "opening_cost")
_OPTIONAL = ("handling_cost", "min_load", "site_id")


class SizeTable(NamedTuple):
    origin: str
    sizes: pd.DataFrame
    """Every column, given or not. A blank site_id is any site."""
    warnings: tuple[str, ...]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """As the summary has them. JSON has no infinity."""
        rows = self.sizes.to_dict("records")
        return [{str(name): None if cell == np.inf else cell for name, cell in row.items()} for row in rows]

    def by_site(self, ids: pd.Series, needs_one: Flags) -> pd.DataFrame:
        """A row for each size of each `site`, in their order. A site's own replaces one of the same name."""
        is_any = self.sizes["site_id"] == ""
        own = self.sizes[~is_any]
        own = own.assign(site=pd.Index(ids).get_indexer(pd.Index(own["site_id"])))
        if len(unknown := own["site_id"][own["site"] < 0].unique()):
            raise InputError(
                f"{self.origin}: site_id names {listed(unknown)}, but no candidate has such an id. "
                f"Correct it, or remove the row. The ids are: {listed(ids)}."
            )
        shared = self.sizes[is_any].merge(pd.DataFrame({"site": np.arange(len(ids))}), how="cross")
        offered = pd.concat([own, shared]).drop_duplicates(["site", "size"])
        if (lacking := needs_one & ~np.isin(np.arange(len(ids)), offered["site"])).any():
            raise InputError(
                f"{self.origin}: there is no size for {listed(ids[lacking])}, which must be open, or is open "
                "today. Add a row with that site_id, or with a blank one."
            )
        return offered.sort_values("site", kind="stable", ignore_index=True)

    def about_sites(self, ids: pd.Series) -> list[str]:
        lacking = ids[~ids.isin(self.sizes["site_id"])]
        if not len(lacking) or (self.sizes["site_id"] == "").any():
            return []
        return [
            f"{self.origin}: {len(lacking):,} of {len(ids):,} sites have no size, and cannot open: "
            f"{listed(lacking)}. A row with a blank site_id is for any site."
        ]


def read_sizes(settings: QuestionSettings, progress: Progress) -> SizeTable | None:
    if settings.sizes is None:
        return None
    given = SmallTable.read(settings, "sizes", _NEEDED, _OPTIONAL, progress)
    table = given.table
    # Taken as free or unlimited, a size with a blank would be the best of all.
    sizes = pd.DataFrame(
        {
            "size": given.texts("size"),
            "capacity": given.figures("capacity", no_limit="inf for no limit"),
            "opening_cost": given.figures("opening_cost"),
            "handling_cost": given.figures("handling_cost", if_blank=0.0),
            "min_load": given.figures("min_load", if_blank=0.0),
            "site_id": given.texts("site_id"),
        }
    )
    if (is_nameless := (sizes["size"] == "").to_numpy()).any():
        raise table.row_error(is_nameless, '"size" is blank', "Give the size a name.")
    if (is_repeated := sizes.duplicated(["size", "site_id"]).to_numpy()).any():
        cause = f"the size {quoted(sizes['size'][is_repeated].iloc[0])} is given twice"
        raise table.row_error(is_repeated, cause, "Give it another name, or another site_id.")
    if (is_tight := (sizes["min_load"] > sizes["capacity"]).to_numpy()).any():
        raise table.row_error(
            is_tight, "min_load is more than the capacity", "Lower it, or raise the capacity."
        )
    return SizeTable(table.origin, sizes, tuple(table.warnings))
