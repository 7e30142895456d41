"""Read a tariff: a table of distance bands, each with a cost and perhaps a rate."""

from typing import NamedTuple

import numpy as np

from geoufl.inputs.small_table import SmallTable
from geoufl.messages.progress import Progress
from geoufl.settings.scenario import MoneySettings

BAND_COLUMNS = ("up_to", "cost", "rate")


class TariffBands(NamedTuple):
    origin: str
    bands: tuple[tuple[float, float, float], ...]
    """Each one's up_to, cost and rate. Only the last up_to can be infinite."""
    warnings: tuple[str, ...]

    @property
    def rows(self) -> list[dict[str, float | None]]:
        """As the summary has them. JSON has no infinity."""
        return [
            {
                name: figure if figure < np.inf else None
                for name, figure in zip(BAND_COLUMNS, band, strict=True)
            }
            for band in self.bands
        ]


def read_tariff(settings: MoneySettings, progress: Progress) -> TariffBands | None:
    if settings.tariff is None:
        return None
    given = SmallTable.read(settings, "tariff", BAND_COLUMNS[:2], BAND_COLUMNS[2:], progress)
    table = given.table
    up_to = given.figures("up_to", if_blank=np.inf, no_limit="leave the last one blank")
    cost = given.figures("cost")  # A blank could be free, or not offered.
    rate = given.figures("rate", if_blank=0.0)
    if (is_open := np.append(up_to[:-1] == np.inf, False)).any():
        raise table.row_error(is_open, "the band has no end, but is not the last", "Give it an up_to.")
    if (is_hidden := np.append(False, np.diff(up_to) <= 0)).any():
        cause = f"up_to is {up_to[is_hidden][0]:g}, not above that of the row before"
        raise table.row_error(is_hidden, cause, "Sort the bands by up_to, and give each once.")
    bands = tuple(zip(up_to.tolist(), cost.tolist(), rate.tolist(), strict=True))
    return TariffBands(table.origin, bands, tuple(table.warnings))
