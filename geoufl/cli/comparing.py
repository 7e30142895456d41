"""What `geoufl compare` prints."""

from geoufl.cli.terminal import table
from geoufl.differences import Differences
from geoufl.messages.comparison_words import rows_of, sentences_of
from geoufl.messages.wording import site_label

# Of the sites opened or closed. The summary has them all.
_MOST_NAMED = 12
_WIDEST_LABEL = 60


def comparison_report(found: Differences) -> list[str]:
    first, second = (tables.shown_summary for tables in found.plans)
    rows = [("", *found.names, "Change"), *(row[1:] for row in rows_of(first, second))]
    lines = [*table(rows, 1, _WIDEST_LABEL), "", *sentences_of(found.names, first, second, found.summary)]
    for change, sites in zip(("closed", "opened"), found.sites, strict=True):
        changed = sites[sites["change"] == change]
        if labels := [*map(site_label, changed["site_id"][:_MOST_NAMED], changed["name"])]:
            more = f" and {len(changed) - len(labels):,} more" * (len(changed) > len(labels))
            lines.append(f"{change.capitalize()}: {', '.join(labels)}{more}.")
    return lines
