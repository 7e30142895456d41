"""A table with a row for each pair: which columns hold the demand, the sites and the distances."""

from itertools import product, takewhile

import numpy as np
import pandas as pd

from geoufl.inputs.fields.columns import looks_like_weight, plain, words_of
from geoufl.inputs.matrix import words
from geoufl.inputs.matrix.layout import IDS_SHOWN, Clues, Layout, best_of, header_cells, with_header_as_row
from geoufl.inputs.matrix.matching import labels_of
from geoufl.inputs.matrix.units import is_time
from geoufl.inputs.matrix.words import FROM, SIDES, TO, Side, stem
from geoufl.messages.quoting import listed, quoted

_IF_WIDE = "A wide table needs ids in its first column and in its headers, and only distances between them."


def has_long_headers(clues: Clues) -> bool:
    """Whether headers name both ends of a pair."""
    columns, stems = clues.columns, set(map(stem, clues.columns))
    if stems & FROM and stems & TO and (len(columns) == 3 or not stems & {"o", "d"}):
        return True
    # A wide table may give each customer's demand beside the distances.
    called = {stem(name) for name in columns if plain(name) != clues.terms.role or not clues.is_numeric(name)}
    return all(called & clues.terms.surest[side] for side in SIDES)


def find_long(clues: Clues, unit: str | None) -> Layout:
    table, named = clues.table, clues.named
    value = named.value or _called_distance(clues, unit)
    free = [name for name in clues.columns if name not in (value, named.demand, named.site)]
    free = [name for name in free if not (name == clues.columns[0] and words.NO_HEADER.fullmatch(name))]
    free = [name for name in free if not (clues.is_figure(name) and _spares(clues, free, name, value))]
    demands = [named.demand] if named.demand else _fitting(clues, free, "demand")
    sites = [named.site] if named.site else _fitting(clues, free, "sites")
    options = [(demand, site) for demand, site in product(demands, sites) if demand != site]
    if not options:
        role = clues.terms.role
        lacking = f"the {role}" if not demands else "the sites" if not sites else f"both {role} and sites"
        raise table.error(
            f"found no ids of {lacking}, in a column or in the headers. The columns are: "
            f"{listed(clues.columns)}. {_known_ids(clues)}"
        )
    layout = _choose(
        clues, [Layout(table, clues.labels(one), clues.labels(other), []) for one, other in options]
    )
    demand, site = _headers(layout)
    value = value or _only_numeric(clues, [name for name in free if name not in (demand, site)])
    if not named.value:
        value = _of_own_table(clues, max(map(clues.columns.index, (demand, site))), value)
    _tell_weights(clues, [name for name in free if name not in (demand, site, value)])
    if clues.rows:
        table.warn(
            f"{clues.terms.key('rows')} has no effect, because each row is a pair. For such a table, use "
            f"{_name_both(clues)}."
        )
    if _starts_with_pair(clues, layout, value):
        table.warn("its first row is a pair like the others, so it was not taken for headers.")
        table = with_header_as_row(table)
        layout = Layout(table, labels_of(table.cells[demand], demand), labels_of(table.cells[site], site), [])
    return layout._replace(value_columns=[value])


def _name_both(clues: Clues) -> str:
    return " and ".join(map(clues.terms.flag, SIDES))


def _of_own_table(clues: Clues, last_id: int, value: str) -> str:
    """Of tables side by side with no gap, the column called distance may be the other table's."""
    own = list(takewhile(clues.is_numeric, clues.columns[last_id + 1 :]))
    called = [name for name in clues.columns if plain(name) == "distance"]
    flag = clues.terms.flag("value")
    if len(called) > 1:
        cause, cure = "more than one column could hold the distances", f"one of {listed(called)}"
        if not (after := [name for name in called if clues.columns.index(name) > last_id]):
            raise clues.table.error(f"{cause}. Choose {cure} with {flag}.")
        value = after[0]
        clues.table.warn(f"{cause}, and {quoted(value)} was taken. Choose {cure} with {flag}.")
    elif value not in own and (nearer := list(filter(words.names_values, own))):
        clues.table.warn(
            f"took {quoted(value)} for the values, though {quoted(nearer[0])} is nearer to the ids. "
            f"Choose one with {flag}."
        )
    return value


def _tell_weights(clues: Clues, spare: list[str]) -> None:
    """Where the demand has an input of its own, only that can give the weights."""
    matcher = clues.matchers.get("demand")
    if matcher is None or matcher.role != "demand" or "weight" in matcher.points.columns:
        return
    for name in [name for name in spare if looks_like_weight(name) and clues.is_numeric(name)][:1]:
        if name not in matcher.points.own_columns:
            clues.table.warn(
                f"the column {quoted(name)} is not used. To weigh by it, use --weight {quoted(name)}, and "
                f"leave out --demand or copy the column to {matcher.points.origin}."
            )


def _headers(layout: Layout) -> tuple[str, str]:
    return str(layout.demand.header), str(layout.sites.header)


def _spares(clues: Clues, free: list[str], figure: str, value: str | None) -> bool:
    """Whether the table can do without a column of figures. A graph's edges call their lengths weights."""
    needed = (not clues.named.demand) + (not clues.named.site) + (value is None)
    return len(free) > needed or plain(figure) != "weight"


def _called_distance(clues: Clues, unit: str | None) -> str | None:
    called = [name for name in clues.columns if plain(name) == "distance"]
    times = [name for name in clues.columns if words.names_times(name) or is_time(name)]
    if called and times and is_time(unit):
        unit_name = "distance_unit" if clues.terms.role == "demand" else "the plan's unit"
        clues.table.warn(
            f"took {quoted(called[0])} for the values, though {unit_name} is a time. "
            f"For {quoted(times[0])}, use {clues.terms.flag('value')}."
        )
    return called[0] if called else None


def _fitting(clues: Clues, columns: list[str], side: Side) -> list[str]:
    if matcher := clues.matchers.get(side):
        samples = {name: labels_of(clues.sample[name], name) for name in columns}
        columns = [name for name, labels in samples.items() if matcher.match(labels).fits]
    # A column called just "demand" mostly holds weights.
    called = [name for name in columns if plain(name) != clues.terms.role or not clues.is_numeric(name)]
    if surest := [name for name in called if stem(name) in clues.terms.surest[side]]:
        return surest
    return columns


def _choose(clues: Clues, layouts: list[Layout]) -> Layout:
    """By the values if they tell, else by the headers, else only if the choice makes no difference."""
    terms, both = clues.terms, _name_both(clues)

    def like_ids(layout: Layout) -> int:
        return sum(
            (words.names_ids(name) and not looks_like_weight(name)) or not clues.is_numeric(name)
            for name in _headers(layout)
        )

    def called_so(layout: Layout) -> int:
        return sum(terms.side_of(name) == side for name, side in zip(_headers(layout), SIDES, strict=True))

    merits = (clues.telling_matches, clues.is_complete, like_ids, clues.shared_headers, called_so)
    layouts = best_of(layouts, *merits)
    if len(layouts) == 1:
        return layouts[0]
    options = list(map(_headers, layouts))
    onward = [at for at, (demand, site) in enumerate(options) if _has(demand, FROM) and _has(site, TO)]
    if len(onward) == 1:
        demand, site = map(quoted, options[onward[0]])
        clues.table.warn(f"took {demand} for the {terms.role} and {site} for the sites. If not, use {both}.")
        return layouts[onward[0]]
    if len(options) == 2 and options[0] == options[1][::-1] and _is_symmetric(clues, *options[0]):
        return layouts[0]
    columns = dict.fromkeys(name for option in options for name in option)
    cures = [f"Name them with {both}."] + [_IF_WIDE] * (len(columns) > 2)
    if any(name != words.unrepeated(name) for name in columns):
        cures.append("If these are tables side by side, put an empty column between them.")
    raise clues.table.error(
        f"the values do not tell which of {listed(columns)} holds the {terms.role} and which the sites. "
        + " ".join(cures)
    )


def _has(header: str, ends: frozenset[str]) -> bool:
    return stem(header) in ends or bool(ends.intersection(words_of(header)[:1]))


def _is_symmetric(clues: Clues, one: str, other: str) -> bool:
    """Whether the rows are the same with the two columns exchanged."""
    if len(clues.matchers) < len(SIDES):
        return False
    cells = clues.table.cells[[name for name in clues.columns if not words.NO_HEADER.fullmatch(name)]]
    turned = cells.rename(columns={one: other, other: one})[cells.columns]
    hashes = [np.sort(pd.util.hash_pandas_object(rows, index=False)) for rows in (cells, turned)]
    return np.array_equal(hashes[0], hashes[1])


def _only_numeric(clues: Clues, columns: list[str]) -> str:
    numeric = columns if len(columns) == 1 else list(filter(clues.is_numeric, columns))
    others = [name for name in numeric if not (looks_like_weight(name) or words.names_margin(name))]
    if len(numeric) > 1 and len(others) == 1 and words.names_values(others[0]):
        return others[0]
    flag = clues.terms.flag("value")
    if len(numeric) != 1:
        cause = "more than one column could hold" if numeric else "no column of numbers is left for"
        raise clues.table.error(
            f"{cause} the distances. Choose one of {listed(numeric or clues.columns)} with {flag}."
        )
    if not others and plain(numeric[0]) != "weight" and not words.names_values(numeric[0]):
        clues.table.warn(
            f"took {quoted(numeric[0])} for the distances, as no other column holds numbers. If that is "
            f"right, name it with {flag}."
        )
    return numeric[0]


def _starts_with_pair(clues: Clues, layout: Layout, value: str) -> bool:
    """A header may be a year, but then the others are no ids."""
    first = header_cells([*_headers(layout), value])
    if not (first.iloc[2] and clues.are_numeric(first[2:])):
        return False
    return any(first.iloc[at] in layout.labels(side).texts.to_pylist() for at, side in enumerate(SIDES))


def _known_ids(clues: Clues) -> str:
    known = [
        f"The ids of {matcher.points.origin} start {listed(matcher.points.ids[:IDS_SHOWN])}. "
        for matcher in clues.matchers.values()
    ]
    if known:
        known.append(
            f"Name the columns that the matrix goes by with --{clues.terms.role}-id and --sites-id. "
        )
    return "".join(known) + _IF_WIDE
