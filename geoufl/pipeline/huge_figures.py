"""Refusing figures that are too large to add up."""

import numpy as np

from geoufl.errors import InputError
from geoufl.inputs.points import Points
from geoufl.inputs.size_table import SizeTable
from geoufl.inputs.tariff_bands import TariffBands
from geoufl.settings.scenario import GROUP_SETTINGS, LABEL_SETTINGS, ModelSettings
from geoufl.solvers.problem import LARGEST_FIGURE

_FIGURE_SETTINGS = (
    "rate",
    "detour",
    "opening_cost",
    "handling_cost",
    "closing_cost",
    "unserved_cost",
    "capacity",
    "supply_rate",
    "supply_price",
    "supply_capacity",
    "supply_opening_cost",
)


def refuse_huge_figures(settings: ModelSettings, *inputs: Points | None) -> None:
    cure = f"too large to add up: the limit is {LARGEST_FIGURE:g}. Correct it, or use a larger unit."
    for name in _FIGURE_SETTINGS:
        if isinstance(value := getattr(settings, name), float) and LARGEST_FIGURE < abs(value) < np.inf:
            raise InputError(f"{name} is {value:g}, {cure}")
    for points in filter(None, inputs):
        for name, figures in points.numbers.items():
            if name in (*GROUP_SETTINGS, *LABEL_SETTINGS):  # Counts were checked as they were read.
                continue
            values = np.where(np.isinf(figures) & name.endswith(("capacity", "max_copies")), 0.0, figures)
            values = np.fmax(np.abs(values), 0.0)  # A closing cost may be negative, or blank.
            if (value := values.max()) > LARGEST_FIGURE:
                where, column = points.where(values.argmax()), points.columns.get(name, name)
                raise InputError(f'{where}: "{column}" is {value:g}, {cure}')


def refuse_huge_tariff(tariff: TariffBands | None) -> None:
    if tariff:
        _refuse_huge(tariff.origin, max(max(band[1:]) for band in tariff.bands))


def refuse_huge_sizes(table: SizeTable | None) -> None:
    if table:
        figures = table.sizes.select_dtypes(float).to_numpy()
        _refuse_huge(table.origin, figures[figures < np.inf].max())


def _refuse_huge(origin: str, largest: float) -> None:
    if largest > LARGEST_FIGURE:
        raise InputError(
            f"{origin}: {largest:g} is too large to add up: the limit is {LARGEST_FIGURE:g}. "
            "Correct it, or use a larger unit."
        )


def refuse_huge_distances(origin: str, longest: float) -> None:
    if longest > LARGEST_FIGURE:
        raise InputError(
            f"{origin}: a distance is {longest:g}, too large to add up: the limit is "
            f"{LARGEST_FIGURE:g}. To forbid a pair, leave it blank."
        )
