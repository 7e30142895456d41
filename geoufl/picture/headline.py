"""The title and the figures: a panel beside the map, or two lines over it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geoufl.maps.page_colours import page_colour
from geoufl.messages.plan_figures import (
    aim_of,
    cost_figures,
    distance_labels,
    objective_figure,
    share_figures,
    shows_cost,
    today_figures,
)
from geoufl.messages.proof_words import proof_in_words
from geoufl.messages.units import money, weight, with_unit
from geoufl.messages.wording import counted, percent, readable
from geoufl.messages.zone_words import ranking_figure, worst_first
from geoufl.picture.lettering import Lettering
from geoufl.tables import PlanTables

_MARGIN = 22.0
_BODY = 9.5
_LEADING = 1.3
_LIST_STEP = _LEADING * _BODY + 2.5


class _Row(NamedTuple):
    key: str
    label: str
    today: str
    plan: str


def write_heading(axes: Axes, lettering: Lettering, tables: PlanTables, title: str, width: float) -> None:
    """For axes that are the user's, with no room beside them."""
    summary = tables.shown_summary
    key, label, figure = objective_figure(summary)
    today = next((f" (today {row.today})" for row in _rows(summary) if row.key == key and row.today), "")
    size = min(max(width / 60, 7), 11)
    lines = lettering.wrapped(f"{label}: {figure}{today}. {proof_in_words(summary)}", width, size, 3)
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
    lettering.write("\n".join(lines), (0, 1), size, xytext=(0, 4), **place)
    title = "".join(lettering.wrapped(title, width, 1.3 * size, 1, is_bold=True))
    axes.set_title(
        title,
        loc="left",
        pad=10 + _LEADING * size * len(lines),
        fontproperties=lettering.font(title, 1.3 * size, is_bold=True),
        color=page_colour("ink"),
        parse_math=False,
        usetex=False,
    )


class Panel:
    """Written from the top down, in points. Each figure has its key in the summary as its `gid`."""

    def __init__(self, axes: Axes, lettering: Lettering, width: float, height: float) -> None:
        self._axes, self._lettering = axes, lettering
        self._right, self._width, self._top = width - _MARGIN, width - 2 * _MARGIN, height - _MARGIN

    def write(self, tables: PlanTables, sites: pd.DataFrame, title: str) -> None:
        summary = tables.shown_summary
        is_short = len(self._lettering.wrapped(title, self._width, 16, 4, is_bold=True)) <= 3
        self._paragraph(title, 16 if is_short else 13, 5, is_bold=True, after=4)
        counts = f"{len(sites):,} of {counted(len(tables.candidates), 'site')} open"
        self._paragraph(f"{counts}, for {counted(len(tables.demand), 'demand point')}", colour="quiet")
        self._rule()
        key, label, figure = objective_figure(summary)
        self._paragraph(label, 10.5, colour="quiet", after=1)
        size = min(28, 0.97 * self._width / self._lettering.width(self._lettering.plain(figure), 1, True))
        self._paragraph(figure, max(size, 10), is_bold=True, after=0, gid=key)
        if change := _against_today(summary):
            self._paragraph(change, 11, is_bold=True, colour="accent", after=5, gid="baseline.saving")
        self._paragraph(proof_in_words(summary), most=7, gid="gap")
        self._rule()
        self._table(_rows(summary))
        if tables.zones is None:
            self._sites(sites, sites["weight_served"].sum() + summary.get("unserved_weight", 0))
        else:
            self._zones(tables.zones[(tables.zones["weight"] > 0) & (tables.zones["zone"] != "")], summary)

    def _table(self, rows: list[_Row]) -> None:
        rows = [row._replace(today=self._cell(row.today), plan=self._cell(row.plan)) for row in rows]
        compared = [self._lettering.width(row.plan, _BODY, is_bold=True) for row in rows if row.today]
        today_right = self._right - max([27, *compared]) - 9
        if compared:
            self._text("Today", today_right, colour="quiet", ha="right")
            self._text("Plan", self._right, is_bold=True, ha="right")
            self._top -= _LEADING * _BODY + 4
        for key, label, today, plan in rows:
            left = today_right - self._lettering.width(today, _BODY) if today else self._right
            room = min(left, self._right - self._lettering.width(plan, _BODY, True)) - _MARGIN - 7
            # Long figures go under their label.
            is_beside = room > 0.3 * self._width
            lines = self._lettering.wrapped(label, room if is_beside else self._width, _BODY, 4)
            if self._top - _LEADING * _BODY * (len(lines) + (not is_beside)) < _MARGIN / 2:
                continue
            for line in lines:
                self._text(line, _MARGIN, colour="quiet")
                self._top -= _LEADING * _BODY
            self._top += _LEADING * _BODY * is_beside
            if today:
                self._text(today, today_right, ha="right", gid=f"baseline.{key}")
            self._text(plan, self._right, is_bold=True, ha="right", gid=key)
            self._top -= _LEADING * _BODY + 4

    def _sites(self, sites: pd.DataFrame, total_weight: float) -> None:
        """As many of the heaviest as there is room for."""
        if not total_weight or not (room := self._begin_list(len(sites))):
            return
        self._text("Open sites" if len(sites) <= room else f"The {room} largest sites", _MARGIN, is_bold=True)
        self._text("Share served", self._right, colour="quiet", ha="right")
        for site in sites.head(room).to_dict("records"):
            self._top -= _LIST_STEP
            name = self._lettering.plain(site["label"], f"Site {site['site_id']}")
            self._line([_MARGIN + 3.5], self._top - 0.55 * _BODY, marker="o", ms=7, mew=0, c=site["colour"])
            self._text(self._cut(name, self._width - 60), _MARGIN + 12)
            self._text(percent(site["weight_served"] / total_weight), self._right, ha="right")

    def _zones(self, zones: pd.DataFrame, summary: Mapping[str, Any]) -> None:
        """As many of the worst served as there is room for."""
        if not (room := self._begin_list(len(zones), headings=2)):
            return
        key, label = ranking_figure(zones, summary)
        is_share = key.endswith("share")
        label = label if is_share else with_unit(label, summary["distance_unit"])
        columns = {key: ("Plan", self._right), f"baseline_{key}": ("Today", self._right - 50)}
        columns = {name: column for name, column in columns.items() if name in zones}
        self._text("Zones" if len(zones) <= room else f"The {room} worst served zones", _MARGIN, is_bold=True)
        self._top -= _LIST_STEP
        width = self._width - 50 * len(columns)
        self._text(self._cut(label, width), _MARGIN, colour="quiet")
        for heading, right in columns.values():
            self._text(heading, right, colour="quiet", ha="right")
        for zone in worst_first(zones).head(room).to_dict("records"):
            self._top -= _LIST_STEP
            self._text(self._cut(zone["zone"], width), _MARGIN)
            for name, (_, right) in columns.items():
                figure = "–" if pd.isna(zone[name]) else (percent if is_share else readable)(zone[name])
                self._text(figure, right, ha="right")

    def _begin_list(self, count: int, headings: int = 1) -> int:
        """Returns how many rows fit; none if too few would."""
        room = int((self._top - _MARGIN - 10) / _LIST_STEP) - headings
        if not count or room < min(count, 3):
            return 0
        self._rule()
        return room

    def _cut(self, text: str, width: float) -> str:
        return "".join(self._lettering.wrapped(text, width, _BODY, 1))

    def _cell(self, text: str) -> str:
        return "".join(self._lettering.wrapped(text, self._width / 2 - 5, _BODY, 1, is_bold=True))

    def _paragraph(
        self, text: str, size: float = _BODY, most: int = 3, after: float = 0, **style: Any
    ) -> None:
        for line in self._lettering.wrapped(text, self._width, size, most, style.get("is_bold", False)):
            self._text(line, _MARGIN, size, **style)
            self._top -= _LEADING * size
        self._top -= after

    def _text(self, text: str, across: float, size: float = _BODY, **style: Any) -> None:
        at = across / 72, (self._top - 0.9 * size) / 72
        self._lettering.write(text, at, size, xycoords=self._axes.figure.dpi_scale_trans, **style)

    def _rule(self) -> None:
        self._line([_MARGIN, self._right], self._top - 8, lw=0.8, c=page_colour("rule"))
        self._top -= 18

    def _line(self, across: list[float], up: float, **style: Any) -> None:
        figure = self._axes.figure
        inches = [each / 72 for each in across], [up / 72] * len(across)
        figure.add_artist(Line2D(*inches, transform=figure.dpi_scale_trans, **style))


def _rows(summary: Mapping[str, Any]) -> list[_Row]:
    """The most telling first, as the last may find no room."""
    today, unit = summary.get("baseline", {}), summary.get("distance_unit") or ""
    was = {key: text for key, _, text in today_figures(summary)} if today else {}
    objective, costs = objective_figure(summary), cost_figures(summary)
    figures = [objective] * (objective[0] in was) + share_figures(summary)
    rows = [_Row(key, label, was.get(key, ""), text) for key, label, text in figures if key != "outage_site"]
    for key, label in distance_labels(summary).items():
        texts = (network.get(key) for network in (today, summary))
        rows.append(_Row(key, label, *("" if x is None else f"{readable(x)} {unit}".strip() for x in texts)))
    if today.get("unserved_weight"):  # Or today's distances would look better than they are.
        left_out = (weight(summary, network.get("unserved_weight", 0)) for network in (today, summary))
        rows.append(_Row("unserved_weight", "Not served", *left_out))
    if today and aim_of(summary) != "sites":
        counts = (f"{len(network['open_sites']):,}" for network in (today, summary))
        rows.append(_Row("open_sites", "Open sites", *counts))
    rows += [_Row(key, label, was.get(key, ""), text) for key, label, text in costs]
    return sorted(rows, key=lambda row: not row.today)


def _against_today(summary: Mapping[str, Any]) -> str | None:
    if not (today := summary.get("baseline")):
        return None
    key = objective_figure(summary)[0]
    if key != "total_cost" or not shows_cost(summary) or today["saving"] is None:
        return next((f"Today: {text}" for own, _, text in today_figures(summary) if own == key), None)
    if not (saving := today["saving"]):
        return "The same as today"
    share = "" if today["saving_share"] is None else f" ({percent(abs(today['saving_share']))})"
    return f"{money(summary, abs(saving))}{share} {'less' if saving > 0 else 'more'} than today"
