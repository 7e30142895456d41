"""Two plans side by side, in words, for the terminal and the map. A summary is a `shown_summary`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from geoufl.messages.plan_figures import (
    aim_of,
    cost_figures,
    distance_labels,
    figure_value,
    moved_in_words,
    objective_figure,
    percentile_labels,
    share_figures,
    shows_cost,
)
from geoufl.messages.quoting import quoted
from geoufl.messages.units import money
from geoufl.messages.wording import counted, readable

Summary = Mapping[str, Any]
_ABSENT = "-"
# The same costs, added up in another order, differ by less than this share.
_ROUNDING = 1e-12


class Row(NamedTuple):
    key: str
    label: str
    first: str
    second: str
    change: str


def rows_of(first: Summary, second: Summary) -> list[Row]:
    """Each figure that either plan has. Two that are not of one measure get a row each, and no change."""
    first, second = _labelled_alike(first, second)
    one_way, other_way = (distance_labels(each) | percentile_labels(each) for each in (first, second))
    # The longer label says which links a distance is over, and is true of both.
    labels = {key: max(label, one_way.get(key, ""), key=len) for key, label in (one_way | other_way).items()}
    texts = [{(key, label): text for key, label, text in _figures(each, labels)} for each in (first, second)]
    rows = []
    for key, label in texts[0] | texts[1]:
        one, other = (each.get((key, label), _ABSENT) for each in texts)
        rows.append(
            Row(key, label, one, other, "" if _ABSENT in (one, other) else _change(key, first, second))
        )
    return rows


def _labelled_alike(first: Summary, second: Summary) -> tuple[Summary, Summary]:
    """Without a label that only one plan was given, which would make like figures seem unlike."""
    lone = {key for key in ("currency", "weight_unit") if not (first.get(key) and second.get(key))}
    one, other = ({key: each[key] for key in each if key not in lone} for each in (first, second))
    return one, other


def _figures(summary: Summary, distances: Mapping[str, str]) -> list[tuple[str, str, str]]:
    unit = summary.get("distance_unit") or ""
    return [
        objective_figure(summary),
        *[("open_sites", "Open sites", f"{len(summary['open_sites']):,}")] * (aim_of(summary) != "sites"),
        *cost_figures(summary),
        *(figure for figure in share_figures(summary) if figure[0] != "outage_site"),
        *(
            (key, label, f"{readable(summary[key])} {unit}".strip())
            for key, label in distances.items()
            if summary.get(key) is not None and (key, aim_of(summary)) != ("worst_distance", "worst-distance")
        ),
    ]


def _change(key: str, first: Summary, second: Summary) -> str:
    one, other = figure_value(first, key), figure_value(second, key)
    if key.endswith(("share", "used")) or "." in key:
        return f"{100 * (other - one):+.1f} points" if round(100 * (other - one), 1) else ""
    if key == "open_sites":
        return f"{len(other) - len(one):+,}" * (len(other) != len(one))
    is_alike = all(
        first.get(name) == second.get(name) for name in ("distance_unit", "currency", "weight_unit")
    )
    if not (is_alike and one > 0) or not round(change := 100 * (other / one - 1), 2):
        return ""
    return f"{change:+,.{1 + (abs(change) < 1)}f}%"


def sentences_of(names: Sequence[str], first: Summary, second: Summary, found: Summary) -> list[str]:
    """`found` is the comparison's own summary."""
    first, second = _labelled_alike(first, second)
    names = [quoted(name) for name in names]
    kept, opened, closed = (len(found[change]) for change in ("kept", "opened", "closed"))
    sentences = [
        f"{names[1]} keeps {counted(kept, 'site')} of {names[0]}, opens {opened:,} and closes {closed:,}."
    ]
    if not (opened or closed):
        sentences = ["Both plans open the same sites."]
    change, is_alike = found["cost_change"], first.get("currency") == second.get("currency")
    if shows_cost(first) and shows_cost(second) and is_alike:
        amount = f"{money(second, abs(change))} {'more' if change > 0 else 'less'}"
        is_same = math.isclose(first["total_cost"], second["total_cost"], rel_tol=_ROUNDING)
        sentences.insert(0, f"{names[1]} costs {'the same' if is_same else amount}.")
    (_, aim, before), (_, same_aim, after) = objective_figure(first), objective_figure(second)
    if aim == same_aim and aim_of(first) != "cost":
        goes = f"stays at {after}" if before == after else f"goes from {before} to {after}"
        sentences.insert(0, f"The {aim[0].lower()}{aim[1:]} {goes}.")
    if moved := found["moved_weight"]:
        sentences.append(moved_in_words(second, moved))
    return sentences
