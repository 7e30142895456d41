"""Read the field's benchmark files, which have costs and no geography."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from geoufl.errors import InputError
from geoufl.messages.quoting import quoted
from geoufl.messages.wording import counted
from geoufl.numerics.arraytypes import Floats
from geoufl.numerics.memory import check_room

# A short pmed file can ask for a full table of any size. This one takes 3.2 GB; published ones have 900.
_MOST_NODES = 20_000


@dataclass(frozen=True)
class Benchmark:
    costs: Floats
    """Points by sites, for each point's whole demand. Infinite where a graph has no path."""
    opening_costs: Floats
    count: int | None
    """How many sites to open, where the file says."""
    demands: Floats | None = None
    capacity: Floats | None = None
    """None if the file gives none."""
    supply: dict[str, Any] = field(default_factory=dict)
    """The suppliers, as arguments of `solve`."""

    def for_capacity(self) -> tuple[Floats, Floats]:
        """The costs for one unit of demand, and the demands: capacity is about weight."""
        if self.demands is None:
            raise InputError("This format has no demands, so a capacity means nothing. Leave it out.")
        for point in np.flatnonzero((self.demands == 0) & self.costs.any(axis=1))[:1]:
            raise InputError(
                f"Point {point + 1} has costs but a demand of 0. Give it a demand, or leave capacity out."
            )
        return self.costs / np.where(self.demands > 0, self.demands, 1.0)[:, None], self.demands

    def capacity_named(self, word: str) -> Floats | float:
        """What `--capacity` asks for: `file`, or one number for every site."""
        if word == "file":
            if self.capacity is None:
                raise InputError("The file gives no capacities. Give one for every site: --capacity NUMBER.")
            return self.capacity
        if not (number := _number(word.encode(errors="replace"))) >= 0:
            raise InputError(f"--capacity is {quoted(word)}, but must be file or a number of 0 or more.")
        return number


class _Words:
    """A file's words, to be taken as numbers. Errors name the line of the word at fault."""

    def __init__(self, origin: str, format: str, content: bytes) -> None:
        self.origin, self._format = origin, format
        # Some published files are padded with NUL bytes or end with a DOS end-of-file mark.
        self._lines = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0\x1a \t\r\n").splitlines()
        if format == "simple" and self._lines and self._lines[0].lstrip().upper().startswith(b"FILE"):
            self._lines[0] = b""
        self.words = b" ".join(self._lines).split()

    def error(self, cause: str, at: int | None = None) -> InputError:
        where = self.origin
        if at is not None:
            ends = np.cumsum([len(line.split()) for line in self._lines])
            where += f", line {np.searchsorted(ends, at, side='right') + 1}"
        return InputError(f"{where}: {cause}. Check that the file is whole, and is --format {self._format}.")

    def fault(self, at: int, expected: str) -> InputError:
        return self.error(f"{quoted(self.words[at].decode(errors='replace'))} is not {expected}", at)

    def size(self, at: int, what: str, least: int = 1) -> int:
        if at >= len(self.words):
            raise self.error(f"the file ends before the number of {what}")
        value = _number(self.words[at])
        if not (value.is_integer() and least <= value < 2**31):
            raise self.fault(at, f"a number of {what}")
        return int(value)

    def expect(self, total: int, what: str) -> None:
        if len(self.words) != total:
            raise self.error(f"{what} would take {total:,} numbers, and it has {len(self.words):,}")

    def numbers(self) -> Floats:
        values = np.fromiter(map(_number, self.words), dtype=np.float64, count=len(self.words))
        if (faulty := ~np.isfinite(values) | (values < 0)).any():
            raise self.fault(int(faulty.argmax()), "a finite number of 0 or more")
        return values


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _sizes(sites: int, points: int) -> str:
    return f"{counted(sites, 'site')} and {counted(points, 'point')}"


def _read_orlib(file: _Words) -> Benchmark:
    """`sites points`; for each site `capacity opening_cost`; for each point its demand and its costs."""
    sites, points = file.size(0, "sites"), file.size(1, "points")
    body = 2 + 2 * sites
    file.expect(body + points * (1 + sites), _sizes(sites, points))
    # The largest files leave the capacity to the reader, and have the word in its place.
    is_given = b"capacity" not in map(bytes.lower, file.words[2:body:2])
    file.words[2:body:2] = [b"0" if word.lower() == b"capacity" else word for word in file.words[2:body:2]]
    values = file.numbers()
    by_point, capacity = (
        values[body:].reshape(points, 1 + sites),
        values[2:body:2].copy() if is_given else None,
    )
    return Benchmark(by_point[:, 1:].copy(), values[3:body:2].copy(), None, by_point[:, 0].copy(), capacity)


def _read_holmberg(file: _Words) -> Benchmark:
    """`sites points`; for each site `capacity opening_cost`; the demands; for each site its costs."""
    sites, points = file.size(0, "sites"), file.size(1, "points")
    body = 2 + 2 * sites
    total = body + points * (1 + sites)
    del file.words[total:]  # Some published files go on with the remains of another.
    file.expect(total, _sizes(sites, points))
    values = file.numbers()
    demands, costs = values[body : body + points], values[body + points :].reshape(sites, points)
    return Benchmark(costs.T.copy(), values[3:body:2].copy(), None, demands.copy(), values[2:body:2].copy())


def _read_two_stage(file: _Words) -> Benchmark:
    """`suppliers sites points`; the demands; for each tier, each `capacity opening_cost`, then unit costs."""
    suppliers, sites, points = file.size(0, "suppliers"), file.size(1, "sites"), file.size(2, "points")
    ends = list(accumulate([3, points, 2 * suppliers, suppliers * sites, 2 * sites, sites * points]))
    file.expect(ends[-1], f"{counted(suppliers, 'supplier')}, {_sizes(sites, points)}")
    demands, upper, inbound, lower, outbound = np.split(file.numbers(), ends[:-1])[1:]
    supply = {
        "supply_costs": inbound.reshape(suppliers, sites).T,
        "supply_capacity": upper[::2],
        "supply_opening_cost": upper[1::2],
    }
    costs = outbound.reshape(sites, points).T * demands[:, None]
    return Benchmark(costs, lower[1::2], None, demands, lower[::2], supply)


def _read_simple(file: _Words) -> Benchmark:
    """`FILE: name`; `sites points 0`; for each site `index opening_cost` and its costs."""
    sites, points = file.size(0, "sites"), file.size(1, "points")
    file.expect(3 + sites * (2 + points), _sizes(sites, points))
    by_site = file.numbers()[3:].reshape(sites, 2 + points)
    # The indexes, from 0 or from 1, show whether every row has its right length.
    first = 0 if by_site[0, 0] == 0 else 1
    if (misplaced := by_site[:, 0] != np.arange(first, first + sites)).any():
        site = int(misplaced.argmax())
        raise file.fault(3 + site * (2 + points), f"the index of site {first + site}")
    return Benchmark(by_site[:, 2:].T.copy(), by_site[:, 1].copy(), None)


def _read_pmed(file: _Words) -> Benchmark:
    """`nodes edges count`; for each edge `from to cost`. Every node is a point and a site."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, edges, count = file.size(0, "nodes"), file.size(1, "edges", least=0), file.size(2, "sites to open")
    file.expect(3 + 3 * edges, counted(edges, "edge"))
    if nodes > _MOST_NODES:
        raise file.error(f"{nodes:,} nodes are more than the {_MOST_NODES:,} that can be read", 0)
    if count > nodes:
        raise file.error(f"{count:,} sites cannot be opened on {counted(nodes, 'node')}", 2)
    rows = file.numbers()[3:].reshape(edges, 3)
    ends = rows[:, :2]
    if (unknown := (ends < 1) | (ends > nodes) | (ends != np.floor(ends))).any():
        edge, end = np.argwhere(unknown)[0]
        raise file.fault(3 + 3 * int(edge) + int(end), f"a node from 1 to {nodes:,}")
    check_room(8 * nodes**2, f"{file.origin}: the distances between {nodes:,} nodes", "Use a smaller graph.")
    # The published optima take a repeated edge's last cost, in whichever direction it is written.
    pairs, last = np.unique(np.sort(ends[::-1].astype(np.int32) - 1, axis=1), axis=0, return_index=True)
    graph = csr_matrix((rows[::-1, 2][last], (pairs[:, 0], pairs[:, 1])), shape=(nodes, nodes))
    return Benchmark(dijkstra(graph, directed=False), np.zeros(nodes), count)


_READERS: dict[str, Callable[[_Words], Benchmark]] = {
    "orlib": _read_orlib,
    "simple": _read_simple,
    "pmed": _read_pmed,
    "holmberg": _read_holmberg,
    "two-stage": _read_two_stage,
}


def read_benchmark(path: Path, format: str) -> Benchmark:
    """The problem in a file of one of the formats above."""
    if format not in _READERS:
        raise InputError(f"{quoted(format)} is not a format. Give --format one of {', '.join(_READERS)}.")
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file that can.") from None
    return _READERS[format](_Words(path.name, format, content))
