"""A plan's answer in a few sentences, for the report and the workbook. A summary is a `shown_summary`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from geoufl.messages.plan_figures import shows_cost
from geoufl.messages.units import money
from geoufl.messages.wording import TODAY_PREFIX, counted, percent, site_label

if TYPE_CHECKING:
    from pandas import Series

_MOST_CLOSED = 8


def headline(summary: Mapping[str, Any]) -> str:
    sites = counted(len(summary["open_sites"]), "site")
    points, unserved = summary["demand_points"], summary.get("unserved_points")
    served = (
        f"{points - unserved:,} of {counted(points, 'demand point')} in full"
        if unserved
        else counted(points, "demand point")
    )
    return f"Open {sites} to serve {served}."


def changes_in_words(summary: Mapping[str, Any], names: "Series[str]") -> list[str]:
    """What becomes of today's sites, and what that saves. `names` are by id."""
    today = summary["baseline"]
    kept, gone, new = (len(today[change]) for change in ("kept", "closed", "opened"))
    present = f"today's {counted(kept + gone, 'site')}"
    fate = f"{'closes' if gone else 'keeps'} {present}"
    if kept and gone:
        fate = f"keeps {kept:,} of {present}, closes {gone:,}"
    lines = [f"The plan {fate} and opens {counted(new, 'new site') if new else 'no new site'}."]
    if closed := today["closed"]:
        more = f" and {len(closed) - _MOST_CLOSED:,} more" if len(closed) > _MOST_CLOSED else ""
        # An id that was made up tells a reader nothing, unless two sites have one name.
        is_plain = names.index.str.startswith(TODAY_PREFIX) & ~names.duplicated(keep=False)
        labels = (
            names[site] if is_plain[site] else site_label(site, names[site]) for site in closed[:_MOST_CLOSED]
        )
        lines.append(f"To close: {', '.join(labels)}{more}.")
    if (saving := today["saving"]) is not None and shows_cost(summary):
        share = "" if today["saving_share"] is None else f" ({percent(abs(today['saving_share']))})"
        change = f"{'saves' if saving > 0 else 'costs a further'} {money(summary, abs(saving))}{share}"
        cost = money(summary, today["total_cost"])
        lines.append(f"Today's network costs {cost}; the plan {change if saving else 'costs the same'}.")
    return lines
