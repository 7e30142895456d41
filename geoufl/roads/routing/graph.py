"""The network as arcs to search over, with the sites cut in as nodes and the demand tied to its neighbours.

A lane is one direction of one road, numbered 2 x road + direction. A site cuts each lane on its own, so that
it offers no U-turn to the traffic that passes.
"""

from typing import NamedTuple

import numpy as np

from geoufl.numerics.arraytypes import Flags, Floats, Ints, SmallInts
from geoufl.numerics.hilbert import hilbert_positions
from geoufl.roads.routing.snapping import NOTCHES, Snapper, Stops

# A search settles so many median arcs of distance at a time: wider means fewer passes and more rework.
_WINDOW_IN_ARCS = 4


class Graph(NamedTuple):
    """The arcs that leave node v are start[v] to start[v + 1]."""

    start: SmallInts
    head: SmallInts
    cost: Floats
    window: float


class Ties(NamedTuple):
    """[stop, direction]: the node at which each stop meets the graph, or -1, and the cost between the two."""

    node: SmallInts
    cost: Floats
    notch: SmallInts
    """The node's place along the stop's lane."""

    def take(self, positions: Ints) -> "Ties":
        return Ties(self.node[positions], self.cost[positions], self.notch[positions])


class Stretches(NamedTuple):
    """Parts of lanes, from one notch to a later one. A turn has the lane -1."""

    lane: SmallInts
    first: SmallInts
    last: SmallInts


class GraphMaker:
    def __init__(self, snapper: Snapper, lane_costs: Floats, off_road_cost: float, sites: Stops) -> None:
        """`lane_costs` is [road, direction], and `off_road_cost` is for a metre."""
        network = snapper.network
        self._usable, self._lane_costs, self.off_road_cost = (
            snapper.usable,
            lane_costs.ravel(),
            off_road_cost,
        )
        lanes, notches = _lanes_and_notches(sites)
        inside = snapper.usable[sites.road] & (notches > 0) & (notches < NOTCHES)
        self._cuts = np.unique(_keys(lanes, notches)[inside])
        cut_lanes, cut_notches = np.divmod(self._cuts, NOTCHES + 1)

        # Nodes that lie together are numbered together, for the processor's cache.
        open_lanes = np.flatnonzero(np.isfinite(self._lane_costs))
        ends, road_places = (
            network.ends.reshape(-1, 2),
            hilbert_positions(network.shape[network.shape_start[:-1]]),
        )
        places = np.zeros(network.junction_count, np.int64)
        places[ends[open_lanes]] = road_places[open_lanes // 2, None]
        self.node_count = network.junction_count + len(self._cuts)
        numbers = np.empty(self.node_count, np.int32)
        numbers[np.argsort(np.append(places, road_places[cut_lanes // 2]), kind="stable")] = np.arange(
            self.node_count
        )
        self._ends, self._cut_nodes = numbers[ends], numbers[network.junction_count :]

        # An arc starts at the beginning of each open lane and at each cut, and runs to the next node.
        lane = np.append(open_lanes, cut_lanes)
        first = np.append(np.zeros(len(open_lanes), np.int64), cut_notches)
        heads, last = self._node_after(lane, first + 1)
        turns = numbers[network.turns.reshape(-1, 2)]
        self._tails = np.concatenate([self._ends[open_lanes, 0], self._cut_nodes, turns[:, 0]])
        self._heads = np.append(heads, turns[:, 1])
        self._costs = np.append(self._lane_costs[lane] * ((last - first) / NOTCHES), np.zeros(len(turns)))
        self._stretches = [
            np.append(part, np.full(len(turns), -1)).astype(np.int32) for part in (lane, first, last)
        ]

    @property
    def total_cost(self) -> float:
        return float(self._costs.sum())

    def roads_at(self, nodes: Flags) -> Ints:
        """Those with an arc that starts or ends at one of the nodes."""
        lanes = self._stretches[0][nodes[self._tails] | nodes[self._heads]]
        return np.unique(lanes[lanes >= 0] // 2).astype(np.int64)

    def graph(self, *, backwards: bool) -> Graph:
        tails, heads = (self._heads, self._tails) if backwards else (self._tails, self._heads)
        order, start = np.argsort(tails, kind="stable"), np.zeros(self.node_count + 1, np.int32)
        np.cumsum(np.bincount(tails, minlength=self.node_count), out=start[1:])
        lengths = self._costs[self._costs > 0]
        window = _WINDOW_IN_ARCS * float(np.median(lengths)) if len(lengths) else 1.0
        return Graph(start, heads[order], self._costs[order], window)

    def arcs(self, *, backwards: bool) -> tuple[SmallInts, Stretches]:
        """For each arc of that graph, the node that it leaves, and the stretch of road that it is."""
        tails = self._heads if backwards else self._tails
        order = np.argsort(tails, kind="stable")
        return tails[order], Stretches(*(part[order] for part in self._stretches))

    def ties(self, stops: Stops, *, leaving: bool) -> Ties:
        """The nodes that one passes first on leaving the stops, or last before reaching them."""
        lanes, notches = _lanes_and_notches(stops)
        node, notch = (self._node_after if leaving else self._node_before)(lanes, notches)
        usable = self._usable[stops.road]
        along = np.where(usable, self._lane_costs[lanes], 0.0) * (np.abs(notch - notches) / NOTCHES)
        cost = along + self.off_road_cost * stops.off_road_m[:, None]
        return Ties(np.where(usable, node, -1).astype(np.int32), cost, notch.astype(np.int32))

    def _node_after(self, lanes: Ints, notches: Ints) -> tuple[SmallInts, Ints]:
        """The first node at or after each notch, and its own notch."""
        cut = np.searchsorted(self._cuts, _keys(lanes, notches))
        return self._node(lanes, cut, np.where(notches == 0, 0, NOTCHES), notches == 0)

    def _node_before(self, lanes: Ints, notches: Ints) -> tuple[SmallInts, Ints]:
        cut = np.searchsorted(self._cuts, _keys(lanes, notches), side="right") - 1
        return self._node(lanes, cut, np.where(notches == NOTCHES, NOTCHES, 0), notches == NOTCHES)

    def _node(self, lanes: Ints, cut: Ints, end: Ints, is_at_end: np.ndarray) -> tuple[SmallInts, Ints]:
        """The cut if it is on the same lane, or else the lane's end."""
        cut_lanes, cut_notches = np.divmod(np.append(self._cuts, -1)[cut], NOTCHES + 1)
        is_cut = (cut_lanes == lanes) & ~is_at_end
        nodes = np.where(
            is_cut, np.append(self._cut_nodes, np.int32(-1))[cut], self._ends[lanes, end // NOTCHES]
        )
        return nodes, np.where(is_cut, cut_notches, end)


def _lanes_and_notches(stops: Stops) -> tuple[Ints, Ints]:
    forwards = np.round(stops.fraction * NOTCHES).astype(np.int64)
    return 2 * stops.road[:, None] + np.arange(2), np.column_stack([forwards, NOTCHES - forwards])


def _keys(lanes: Ints, notches: Ints) -> Ints:
    return lanes * (NOTCHES + 1) + notches
