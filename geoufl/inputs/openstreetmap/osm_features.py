"""The nodes, ways and multipolygons of an OpenStreetMap file that have given tags."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely
from osmium.filter import IdFilter, KeyFilter, TagFilter

from geoufl.errors import InputError
from geoufl.inputs.openstreetmap.osm_shapes import multipolygon, way_shapes
from geoufl.numerics.arraytypes import Shapes
from geoufl.osm.osm_files import Extract, open_extract

# A key and its value, or None for any value but "no".
Tag = tuple[str, str | None]


class Feature(NamedTuple):
    kind: str
    number: int
    tags: dict[str, str]
    line: str | None = None
    """A way's course as hexadecimal WKB. None if some of its nodes are missing."""


class Features(NamedTuple):
    found: list[Feature]
    """Nodes, then ways, then relations, each in the order of their numbers."""
    shapes: Shapes
    """None where the file lacks a part of the shape."""


def read_features(path: Path, tags: Sequence[Tag]) -> Features:
    """Only what matches reaches Python. Nodes are read before ways, in whatever order the file has them."""
    factory = osmium.geom.WKBFactory()
    nodes, ways, relations, members = {}, {}, {}, {}
    points, member_lines = {}, {}

    def line_of(way: Any) -> str | None:
        try:
            return factory.create_linestring(way)
        except (osmium.InvalidLocationError, RuntimeError):  # Clipped, or of a single node.
            if any(node.ref < 0 for node in way.nodes):
                raise InputError(
                    f"{path.name}: way {way.id} has nodes with negative ids, as an editor saves them before "
                    "upload. Renumber the file with `osmium renumber`, or export it as GeoJSON."
                ) from None
            return None

    with open_extract(path) as extract:
        for item in _objects(
            extract, osmium.osm.NODE | osmium.osm.RELATION, extract.locator, _coarse_filter(tags)
        ):
            if not _matching(own := _tags_of(item), tags):
                continue
            if item.is_node():
                nodes[item.id], at = Feature("node", item.id, own), item.location
                points[item.id] = (at.lon, at.lat) if at.valid() else (np.nan, np.nan)
            elif own.get("type") in ("multipolygon", "boundary"):
                relations[item.id] = Feature("relation", item.id, own)
                members[item.id] = {
                    member.ref: member.role
                    for member in item.members
                    if member.type == "w" and member.role in ("outer", "inner", "")
                }
        for way in _objects(extract, osmium.osm.WAY, _coarse_filter(tags), extract.locator):
            if _matching(own := _tags_of(way), tags):
                ways[way.id] = Feature("way", way.id, own, line_of(way))
        if wanted := {number for roles in members.values() for number in roles if number > 0}:
            for way in _objects(extract, osmium.osm.WAY, IdFilter(wanted), extract.locator):
                member_lines[way.id] = line_of(way)

    for number, relation in relations.items():
        # Some multipolygons repeat their tags on their outline, which is then not a second feature.
        for member, role in members[number].items():
            if role != "inner" and member in ways and _repeats(ways[member], relation, tags):
                del ways[member]

    in_order = [[kind[number] for number in sorted(kind)] for kind in (nodes, ways, relations)]
    coordinates = np.array([points[node.number] for node in in_order[0]]).reshape(-1, 2)
    shapes: list[Any] = [
        np.where(np.isnan(coordinates[:, 0]), None, shapely.points(coordinates)),
        way_shapes([way.line for way in in_order[1]], [way.tags for way in in_order[1]]),
        np.array(
            [multipolygon([member_lines.get(way) for way in members[each.number]]) for each in in_order[2]],
            dtype=object,
        ),
    ]
    return Features([feature for kind in in_order for feature in kind], np.concatenate(shapes))


def count_tags(path: Path, keys: Sequence[str]) -> Counter[tuple[str, str]]:
    """How often each value of these keys occurs."""
    counts: Counter[tuple[str, str]] = Counter()
    with open_extract(path) as extract:
        for item in _objects(extract, osmium.osm.ALL, KeyFilter(*keys)):
            counts.update(tag for tag in _tags_of(item).items() if tag[0] in keys)
    return counts


def _objects(extract: Extract, kinds: Any, *handlers: Any) -> Iterator[Any]:
    processor = osmium.FileProcessor(extract.file, kinds)
    for handler in handlers:
        processor.with_filter(handler)
    return iter(processor)


def _coarse_filter(tags: Sequence[Tag]) -> Any:
    pairs = [(key, value) for key, value in tags if value is not None]
    return TagFilter(*pairs) if len(pairs) == len(tags) else KeyFilter(*(key for key, _ in tags))


def _tags_of(item: Any) -> dict[str, str]:
    # Stopping at the count spares the C++ exception that ends the iterator, which costs more than the tags.
    tags = item.tags
    following = iter(tags).__next__
    return dict([following() for _ in range(len(tags))])


def _matching(own: dict[str, str], tags: Sequence[Tag]) -> list[str]:
    """The keys by which a feature matches."""
    return [
        key for key, value in tags if (own.get(key, "no") != "no" if value is None else own.get(key) == value)
    ]


def _repeats(way: Feature, relation: Feature, tags: Sequence[Tag]) -> bool:
    return all(way.tags[key] == relation.tags.get(key) for key in _matching(way.tags, tags))
