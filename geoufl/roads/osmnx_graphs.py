"""Roads from an osmnx or NetworkX graph, or its GraphML file.

A graph has an edge for each direction. The two become one way here, so that a point beside a two-way street
can be left in either direction.
"""

import ast
import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice, product
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import shapely
from shapely.errors import ShapelyError

from geoufl.errors import InputError
from geoufl.roads import rules
from geoufl.roads.degrees import in_degrees
from geoufl.roads.osm_files import OSM_CREDIT
from geoufl.roads.rules import Mode, Travel
from geoufl.roads.ways import RoadData, Ways, travel_rows

_Choices = tuple[tuple[str, tuple[str, ...]], ...]
# A simplified edge lists the values of all its ways. Real ones have a handful of combinations.
_MOST_COMBINATIONS = 256


def read_graphml(path: Path, mode: Mode) -> RoadData:
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path.name}: this is not whole GraphML ({error}). Save it again.") from None
    return read_graph(graph, path.name, mode)


def read_graph(graph: Any, name: str, mode: Mode) -> RoadData:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"roads is a {type(graph).__name__}. Give a file, place:NAME or an osmnx graph.")
    keys = frozenset(rules.keys_read(mode))
    number = {node: position for position, node in enumerate(graph)}
    places = [_place(name, node, data) for node, data in graph.nodes(data=True)]
    verdict = functools.cache(functools.partial(_travel, mode=mode))
    nodes: list[int] = []
    coordinates: list[tuple[float, ...]] = []
    sizes: list[int] = []
    lengths: list[float] = []
    travel: list[Travel] = []
    unpaired: dict[object, list[int]] = defaultdict(list)
    is_osm = False
    for start, end, data in graph.edges(data=True):
        has_direction = graph.is_directed() or {data.get("from"), data.get("to")} == {start, end}
        if not graph.is_directed() and has_direction:
            start, end = data["from"], data["to"]
        tail, head = number[start], number[end]
        try:
            bends, length = _bends(data, places[tail], places[head]), _length(data)
        except (TypeError, ValueError, ShapelyError):
            raise InputError(
                f"{name}: the edge from {start!r} to {end!r} has an unusable length or geometry. "
                "Give it metres and a line, or neither."
            ) from None
        is_osm |= "osmid" in data
        is_reversed = _values(data.get("reversed"))
        oneway = _oneway(data, is_reversed) if has_direction else "no"
        # A street merged from several ways is tagged as a bridge or tunnel if any short one of them is.
        choices = _choices(data, keys if len(_values(data.get("osmid"))) < 2 else keys - {"bridge", "tunnel"})
        use = verdict(choices, oneway)
        if graph.is_directed():
            along = use.backward_kmh if is_reversed == ("true",) and oneway != "yes" else use.forward_kmh
            use = use._replace(forward_kmh=along, backward_kmh=verdict(choices, "yes").backward_kmh)
            rounded = None if math.isnan(length) else round(length, 3)
            if twins := unpaired.get((head, tail, bends[::-1], rounded, use.can_stop)):
                twin = twins.pop()
                forward, backward = travel[twin][:2]
                travel[twin] = Travel(forward or use.backward_kmh, along or backward, use.can_stop)
                continue
            unpaired[tail, head, bends, rounded, use.can_stop].append(len(travel))
        first_bend = len(places) + len(nodes)
        nodes += [tail, *range(first_bend, first_bend + len(bends)), head]
        coordinates += [places[tail], *bends, places[head]]
        sizes.append(len(bends) + 2)
        lengths.append(length)
        travel.append(use)

    points = in_degrees(name, np.array(coordinates).reshape(-1, 2), graph.graph.get("crs"))
    counts, ids = np.array(sizes, dtype=np.int64), np.arange(len(sizes))
    ways = Ways(counts, np.array(nodes, dtype=np.int64), points, ids, travel_rows(travel), np.array(lengths))
    barriers = [
        number[node]
        for node, data in graph.nodes(data=True)
        if "barrier" in data and rules.blocks({key: texts[0] for key, texts in _choices(data, keys)}, mode)
    ]
    return RoadData(ways, barriers, credits=(OSM_CREDIT,) if is_osm else ())


def _place(name: str, node: object, data: Mapping[str, Any]) -> tuple[float, float]:
    try:
        return float(data["x"]), float(data["y"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{name}: node {node!r} has no x and y. Give every node both.") from None


def _length(data: Mapping[str, Any]) -> float:
    length = math.nan if data.get("length") is None else float(data["length"])
    if length < 0 or math.isinf(length):
        raise ValueError(length)
    return length


def _bends(
    data: Mapping[str, Any], tail: tuple[float, float], head: tuple[float, float]
) -> tuple[tuple[float, ...], ...]:
    """The shape between the edge's nodes, from its tail on."""
    line = data.get("geometry")
    if not _is_given(line):
        return ()
    shape = shapely.get_coordinates(shapely.from_wkt(line) if isinstance(line, str) else line).tolist()
    if shape and math.dist(shape[0], head) < math.dist(shape[0], tail):
        shape.reverse()
    return tuple(map(tuple, shape[1:-1]))


def _is_given(value: object) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _values(value: Any) -> tuple[str, ...]:
    """An attribute's values as tags spell them. GraphML holds a list as its Python text."""
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
    values = value if isinstance(value, list | tuple | set) else [value]
    return tuple(sorted({str(each).lower() for each in values if _is_given(each)}))


def _choices(data: Mapping[str, Any], keys: frozenset[str]) -> _Choices:
    return tuple((key, texts) for key in data if key in keys and (texts := _values(data[key])))


def _oneway(data: Mapping[str, Any], is_reversed: tuple[str, ...]) -> str:
    """Blank leaves it to the rules: osmnx marks untagged motorways and circular junctions as two-way."""
    if set(_values(data.get("oneway"))) & {"true", "yes", "1", "-1"}:
        return "yes"
    return "" if len(is_reversed) == 1 else "no"


def _travel(choices: _Choices, oneway: str, mode: Mode) -> Travel:
    """The strictest verdict on any of the ways that the edge may be made of."""
    keys = [key for key, _ in choices]
    verdicts = [
        rules.travel(
            {"highway": rules.PLAIN_CLASS, **dict(zip(keys, texts, strict=True)), "oneway": oneway}, mode
        )
        for texts in islice(product(*(texts for _, texts in choices)), _MOST_COMBINATIONS)
    ]
    forward, backward, can_stop, _ = map(min, zip(*verdicts, strict=True))
    return Travel(forward, backward, bool(can_stop))
