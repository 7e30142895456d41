"""A plan's answer in a few sentences, for the report and the workbook. A summary is a `shown_summary`."""

from collections.abc import Mapping
from typing import Any

from geoufl.messages.plan_figures import shows_cost
from geoufl.messages.units import money
from geoufl.messages.wording import counted, percent, site_label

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


def changes_in_words(summary: Mapping[str, Any], names: Mapping[str, str]) -> list[str]:
    """What becomes of today's sites, and what that saves. `names` are by id."""
    today = summary["baseline"]
    kept, gone = (f"{len(today[change]):,}" if today[change] else "none" for change in ("kept", "closed"))
    lines = [
        f"Of today's {counted(len(today['open_sites']), 'site')}, the plan keeps {kept} and closes {gone}. "
        + (
            f"It opens {counted(len(today['opened']), 'new site')}."
            if today["opened"]
            else "It opens no new site."
        )
    ]
    if closed := today["closed"]:
        more = f" and {len(closed) - _MOST_CLOSED:,} more" if len(closed) > _MOST_CLOSED else ""
        labels = (site_label(site, names[site]) for site in closed[:_MOST_CLOSED])
        lines.append(f"To close: {', '.join(labels)}{more}.")
    if (saving := today["saving"]) is not None and shows_cost(summary):
        share = "" if today["saving_share"] is None else f" ({percent(abs(today['saving_share']))})"
        change = f"{'saves' if saving > 0 else 'costs a further'} {money(summary, abs(saving))}{share}"
        cost = money(summary, today["total_cost"])
        lines.append(f"Today's network costs {cost}; the plan {change if saving else 'costs the same'}.")
    return lines
