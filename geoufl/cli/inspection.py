"""What `geoufl inspect` found, as lines for people to read."""

from collections.abc import Mapping
from typing import Any

from geoufl.cli.terminal import table
from geoufl.messages.reading_words import reading_sentences
from geoufl.messages.wording import counted, readable

_USES = {
    "x": "Longitude or x",
    "y": "Latitude or y",
    "location": "Location",
    "lookup_key": "Looked up by",
    "lookup_town": "Town",
    "lookup_state": "State",
    "lookup_country": "Country",
    "lookup_match": "Matched with",
    "id": "Id",
    "name": "Name",
    "weight": "Weight",
}
_WITHOUT = {"location": "the shapes", "id": "row numbers", "name": "the id", "weight": "1 for every row"}


def inspection_report(found: Mapping[str, Any]) -> list[str]:
    columns = found["columns"]
    taken = _WITHOUT | {use: f'"{column}"' for use, column in columns.items()}
    if "x" in columns or "lookup_key" in columns:
        del taken["location"]
    west, south, east, north = found["bounds"]
    facts = {label: taken[use] for use, label in _USES.items() if use in taken} | {
        "Total weight": readable(found["total_weight"]),
        "CRS": found["crs"],
        "Longitudes": f"{west:.5f} to {east:.5f}",
        "Latitudes": f"{south:.5f} to {north:.5f}",
    }
    usable = counted(found["rows"], "point" if "reading" in found else "row")
    width = max(map(len, facts))
    sample = [
        [row["id"], row["name"], f"{row['lon']:.5f}", f"{row['lat']:.5f}", readable(row["weight"])]
        for row in found["sample"]
    ]
    return [
        *reading_sentences(found),
        f"{usable} can be used; {found['skipped_rows']:,} left out.",
        "",
        *(f"{label:<{width}}  {fact}" for label, fact in facts.items()),
        "",
        *table([["Id", "Name", "Longitude", "Latitude", "Weight"], *sample], text_columns=2),
    ]
