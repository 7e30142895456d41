"""`geoufl.solve`: a problem given as arrays, checked and solved."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geoufl.distances.matrices import DenseDistances, ListedDistances
from geoufl.errors import InputError
from geoufl.messages.progress import SILENT, listener
from geoufl.messages.wording import IDLE_SCHEDULER, about_budget
from geoufl.numerics.arraytypes import Flags, Floats, Texts
from geoufl.numerics.kernels import working
from geoufl.settings.scenario import Scenario
from geoufl.settings.scenario_file import refuse_incomplete, resolve
from geoufl.settings.value_types import LARGEST_WHOLE
from geoufl.solvers.options import Options
from geoufl.solvers.problem import LARGEST_FIGURE, Problem
from geoufl.solvers.rows.sorted_rows import Distances
from geoufl.solvers.solution import Solution
from geoufl.solvers.solve import solve_problem

# Each with its least.
_COUNTS = {"max_copies": 1, "redundancy": 1, "min_per_group": 0, "max_per_group": 0}
_LIMITS = ("max_copies", "capacity", "max_per_group", "supply_capacity")


def solve(
    costs: ArrayLike | sparse.sparray | sparse.spmatrix,
    opening_costs: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    count: int | None = None,
    capacity: ArrayLike | None = None,
    *,
    max_count: int | None = None,
    budget: float | None = None,
    sites_group: ArrayLike | None = None,
    min_per_group: ArrayLike | None = None,
    max_per_group: ArrayLike | None = None,
    sizes: Sequence[Mapping[str, Any]] | None = None,
    objective: str = "cost",
    must_open: ArrayLike | None = None,
    must_close: ArrayLike | None = None,
    handling_cost: ArrayLike | None = None,
    max_distance: float | None = None,
    service_level: Mapping[float, float] | str | None = None,
    outage_service_level: Mapping[float, float] | str | None = None,
    within: float | None = None,
    unserved_cost: float | None = None,
    min_load: ArrayLike | None = None,
    split: bool = False,
    max_copies: ArrayLike | None = None,
    redundancy: ArrayLike | None = None,
    supply_costs: ArrayLike | None = None,
    supply_capacity: ArrayLike | None = None,
    supply_share: ArrayLike | None = None,
    supply_opening_cost: ArrayLike | None = None,
    solver: str = "auto",
    target_gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: object = None,
    nearest: int | Literal["all"] | None = None,
    trace: bool = False,
    progress: bool = False,
) -> Solution:
    """Choose the sites for which the opening costs plus the sum of weight x cost is least.

    `costs` is (points, sites), for one unit of weight: dense, where infinity forbids a pair, or SciPy sparse,
    where an absent pair is forbidden and a stored 0 is free. `opening_costs` and `weights` are one number, or
    one for each site or point. So are `capacity`, `handling_cost`, `max_copies` and `redundancy`. `must_open`
    and `must_close` are positions from 0, or a flag for each site. `sites_group` is a label for each site.
    `sizes` has a dictionary for each size, in which `site_id` is a position. `supply_costs` is (sites,
    suppliers), the whole cost of one unit; the other supply settings are one number, or one a supplier.
    The keywords are the settings of the same names, and a distance is an entry of `costs`.

    Raises InputError for an argument that cannot be used, and InfeasibleError when no plan exists.
    """
    question = {"objective": objective, "count": count, "max_count": max_count, "split": split}
    limits = {
        "max_distance": max_distance,
        "service_level": service_level,
        "outage_service_level": outage_service_level,
        "within": within,
        "unserved_cost": unserved_cost,
        "budget": budget,
    }
    groups = {"sites_group": sites_group, "min_per_group": min_per_group, "max_per_group": max_per_group}
    question |= {name: name for name, each in groups.items() if each is not None}  # As if they were columns.
    if outage_service_level:  # It refuses these.
        loads = {"capacity": capacity, "min_load": min_load}
        question |= {name: name for name, each in loads.items() if each is not None}
    solving = {"solver": solver, "target_gap": target_gap, "time_limit": time_limit, "seed": seed}
    tables = {"sizes": None if sizes is None else _frame(sizes)}
    scenario = resolve(None, tables | question | limits | solving | {"threads": threads, "nearest": nearest})
    refuse_incomplete(scenario)
    if resolve(None, {"scheduler": scheduler}).scheduler is not None:
        warnings.warn(IDLE_SCHEDULER, stacklevel=2)
    if (scenario.unserved_cost or 0) > LARGEST_FIGURE:
        raise InputError(
            f"unserved_cost is {scenario.unserved_cost:g}, but must be from 0 to {LARGEST_FIGURE:g}."
        )
    if sizes is not None:
        opening_costs = 0.0 if opening_costs is None else opening_costs
        unsized = {"capacity": capacity, "max_copies": max_copies}
        refuse_incomplete(scenario.model_copy(update=unsized))
    if opening_costs is None and budget is not None:
        raise InputError("budget limits the opening costs, but none are given. Give opening_costs.")
    if opening_costs is None and count is None and max_count is None and max_per_group is None:
        raise InputError("Give opening_costs, or say how many sites to open with count or max_count.")
    distances = _distances(costs)
    point_count, site_count = distances.shape
    required, excluded = (
        _sites("must_open", must_open, site_count),
        _sites("must_close", must_close, site_count),
    )
    if required is not None and excluded is not None and (both := required & excluded).any():
        raise InputError(f"must_open and must_close both name the site {both.argmax()}. Remove it from one.")
    per_site = {"capacity": capacity, "max_copies": max_copies, "handling_cost": handling_cost}
    per_site |= {"min_load": min_load, "min_per_group": min_per_group, "max_per_group": max_per_group}
    arrays = {
        name: _amounts(name, each, site_count, "site") for name, each in per_site.items() if each is not None
    }
    if sites_group is not None:
        arrays["sites_group"] = _labels(sites_group, site_count)
    if redundancy is not None:
        arrays["redundancy"] = _amounts("redundancy", redundancy, point_count, "point")
    per_supplier = {
        "supply_capacity": supply_capacity,
        "supply_share": supply_share,
        "supply_opening_cost": supply_opening_cost,
    }
    arrays |= _supply(supply_costs, per_supplier, site_count)
    problem = Problem.of(
        distances,
        _amounts("opening_costs", 0.0 if opening_costs is None else opening_costs, site_count, "site"),
        _amounts("weights", 1.0 if weights is None else weights, point_count, "point"),
        **dict(scenario) | arrays | {"must_open": required, "must_close": excluded},
    )
    if sizes is not None:
        problem = _with_sizes(problem, scenario)
    for warning in about_budget(scenario.budget, bool(problem.opening_costs.any()) or sizes is not None):
        warnings.warn(warning, stacklevel=2)
    heard = listener(progress)
    with working(scenario.threads, heard):
        return solve_problem(problem, Options.of(scenario, trace=trace), heard)


def _supply(costs: ArrayLike | None, per_supplier: dict[str, Any], site_count: int) -> dict[str, Floats]:
    given = {name: each for name, each in per_supplier.items() if each is not None}
    if costs is None:
        for name in list(given)[:1]:
            raise InputError(f"{name} is of suppliers, but there are none. Give supply_costs.")
        return {}
    if "supply_share" in given and "supply_opening_cost" in given:
        raise InputError(
            "With supply_share every supplier ships, so none is chosen. Leave out supply_opening_cost."
        )
    matrix = _numbers("supply_costs", costs)
    if matrix.ndim != 2 or len(matrix) != site_count or not matrix.size:
        raise InputError(
            f"supply_costs has the shape {matrix.shape}, but needs a row for each of the {site_count} sites "
            "and a column for each supplier."
        )
    for site, supplier in np.argwhere(~((matrix >= 0) & (matrix <= LARGEST_FIGURE) | (matrix == np.inf)))[:1]:
        raise InputError(
            f"supply_costs[{site}, {supplier}] is {matrix[site, supplier]:g}, but must be from 0 to "
            f"{LARGEST_FIGURE:g}. Infinity forbids a pair."
        )
    arrays = {name: _amounts(name, each, matrix.shape[1], "supplier") for name, each in given.items()}
    if "supply_share" in arrays and not arrays["supply_share"].any():
        raise InputError("supply_share is 0 for every supplier. Give a share to at least one.")
    return arrays | {"supply_costs": matrix}


def _frame(sizes: Any) -> Any:
    import pandas as pd

    if isinstance(sizes, pd.DataFrame):
        return sizes
    if not (isinstance(sizes, Sequence) and sizes and all(isinstance(each, Mapping) for each in sizes)):
        raise InputError("sizes must be a list of dictionaries, each with size, capacity and opening_cost.")
    return pd.DataFrame(map(dict, sizes))


def _with_sizes(problem: Problem, scenario: Scenario) -> Problem:
    """A site's id is its position."""
    import pandas as pd

    from geoufl.inputs.size_table import read_sizes
    from geoufl.pipeline.build_problem import with_sizes
    from geoufl.pipeline.huge_figures import refuse_huge_sizes

    table, ids = read_sizes(scenario, SILENT), pd.Series(range(problem.site_count)).astype(str)
    assert table is not None
    refuse_huge_sizes(table)
    for warning in (*table.warnings, *table.about_sites(ids)):
        warnings.warn(warning, stacklevel=3)
    return with_sizes(problem, table, ids, None, split=scenario.split)


def _distances(costs: Any) -> Distances:
    if sparse.issparse(costs):
        _check_shape(costs.shape)
        pairs = sparse.coo_array(costs, copy=True)
        pairs.sum_duplicates()
        values = _numbers("costs", pairs.data)
        for bad in np.flatnonzero(~(values >= 0))[:1]:
            raise _bad_cost(pairs.row[bad], pairs.col[bad], values[bad])
        return ListedDistances.of(costs.shape, pairs.row, pairs.col, values)
    matrix = _numbers("costs", costs)
    _check_shape(matrix.shape)
    if not matrix.min() >= 0:
        point, site = np.unravel_index(np.argmin(matrix), matrix.shape)
        raise _bad_cost(point, site, matrix[point, site])
    return DenseDistances.of(matrix)


def _bad_cost(point: Any, site: Any, cost: float) -> InputError:
    return InputError(f"costs[{point}, {site}] is {cost:g}, but must be 0 or more. Infinity forbids a pair.")


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"costs has the shape {shape}, but needs a row for each point and a column for each site."
        )


def _numbers(name: str, given: Any) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        if np.ma.is_masked(given):
            raise TypeError("some are masked")
        return np.asarray(given, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


def _amounts(name: str, given: ArrayLike, length: int, each: str) -> Floats:
    amounts = _numbers(name, given)
    if amounts.shape not in ((), (length,)):
        table, row, column = (
            ("supply_costs", "site", each) if each == "supplier" else ("costs", "point", "site")
        )
        raise InputError(
            f"{name} has the shape {amounts.shape}, but needs one number for each {each}, and there are "
            f"{length}. {table} has a row for each {row} and a column for each {column}."
        )
    amounts = np.full(length, amounts)
    is_valid, kind = (amounts >= 0) & (amounts <= LARGEST_FIGURE), f"from 0 to {LARGEST_FIGURE:g}"
    if name in _COUNTS:
        is_valid = (amounts >= _COUNTS[name]) & (amounts <= LARGEST_WHOLE) & (amounts == np.floor(amounts))
        kind = f"a whole number from {_COUNTS[name]} to {LARGEST_WHOLE}"
    if name in _LIMITS:
        is_valid, kind = is_valid | (amounts == np.inf), f"{kind}, or inf"
    for bad in np.flatnonzero(~is_valid)[:1]:
        raise InputError(f"{name}[{bad}] is {amounts[bad]:g}, but must be {kind}.")
    return amounts


def _labels(given: ArrayLike, site_count: int) -> Texts:
    import pandas as pd

    from geoufl.inputs.fields.text import as_text

    if (labels := np.asarray(given, object)).shape != (site_count,):
        raise InputError(f"sites_group needs a label, or None, for each of the {site_count} sites.")
    return np.array(as_text(pd.Series(labels)).to_pandas().str.strip(), object)


def _sites(name: str, given: Any, site_count: int) -> Flags | None:
    if given is None:
        return None
    items = list(given) if isinstance(given, set | frozenset) else given
    positions = np.atleast_1d(_numbers(name, items))
    kind, expected = np.asarray(items).dtype.kind, f"positions from 0 to {site_count - 1}"
    if kind == "b" and positions.shape == (site_count,):
        return positions > 0
    if positions.ndim > 1 or kind not in "iuf":
        raise InputError(f"{name} must be {expected}, or True or False for each of the {site_count} sites.")
    for bad in positions[~np.isin(positions, np.arange(site_count))][:1]:
        raise InputError(f"{name} holds {bad:g}, but sites are {expected}.")
    if len(np.unique(positions)) < len(positions):  # Most likely a mask of zeros and ones.
        raise InputError(f"{name} names a site twice. Give {expected}, or flags of the type bool.")
    return np.isin(np.arange(site_count), positions)
