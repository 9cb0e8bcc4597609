"""An expansion as a compact residual network, in which a long wait is a single move.

A crowd waits for as many steps as it has units, so walking its waits one by one would take quadratic time.
A vertex that is entered only by a free wait is therefore merged into the vertex before it, and supply gets
a shortcut to each later vertex at which it can wait.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.runtime.arrays import Bools, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.flows.costs import EdgeCosts

Small = NDArray[np.int32]
# A slot is one end of a link: ROOM units can move to the OTHER end, whose slot is MATE, and BACK from it.
OTHER, MATE, ROOM, BACK = range(4)
SLOT, EDGE, LEVEL = range(3)


class _Merged(NamedTuple):
    """By edge, whether it is a free wait. By vertex: whether it is kept, its number in the network, and the
    number of the latest supply that can wait its way there."""

    free: Bools
    kept: Bools
    number: Small
    root: Small


class Network:
    """Each level of each edge's price is a row of ``links``: its SLOT at its tail, its EDGE and its LEVEL.

    Vertex v stands for ``vertices[v]`` of the expansion, owns ``slots[ptr[v]:ptr[v + 1]]``, and has
    ``supply[v]`` units yet to send. A shortcut has the edge and level of the last wait that it spans.
    """

    def __init__(self, expansion: Expansion, costs: EdgeCosts) -> None:
        self.expansion, count, units = expansion, expansion.sink + 1, int(expansion.units.sum())
        routed = expansion.origins >= 0
        self._offered = np.zeros(count, dtype=np.int64)
        np.add.at(self._offered, expansion.origins[routed], expansion.units[routed])
        free = (expansion.arc == NO_ARC) & (expansion.duration == 1) & (expansion.capacity >= units)
        free &= expansion.head != expansion.sink
        if costs.prices.any():
            free &= ((costs.prices == 0) & (costs.loads >= units))[costs.first]
        self.number = np.empty(count, dtype=np.int32)
        self._merged = _Merged(
            free, np.ones(count, dtype=np.bool_), self.number, np.full(count, -1, dtype=np.int32)
        )
        _merge(expansion.head, expansion.in_ptr, expansion.out_ptr, self._offered, self._merged)
        self.vertices = np.flatnonzero(self._merged.kept)
        self.supply = self._offered[self.vertices]

        ptr, none = np.zeros(len(self.vertices) + 2, dtype=np.int32), np.empty((0, 0), dtype=np.int32)
        edges = expansion.tail, expansion.head, expansion.capacity, costs.first, costs.loads, units
        links = _link(*edges, self._merged, ptr, none, none)
        np.cumsum(ptr, out=ptr)
        self.slots, self.links = (
            np.empty((2 * links, 4), dtype=np.int32),
            np.empty((3, links), dtype=np.int32),
        )
        _link(*edges, self._merged, ptr, self.slots, self.links)
        self.ptr = ptr[:-1]

    def flow(self) -> Ints:
        """The units on each edge of the expansion."""
        expansion, held = self.expansion, self._offered.copy()
        held[self.vertices] -= self.supply
        flow = np.zeros(len(expansion.arc), dtype=np.int64)
        _unfold(self.links, self.slots, expansion.tail, expansion.head, self._merged.free, held, flow)
        return flow

    def left(self) -> Ints:
        """The units of each entry of the supply that have not been sent."""
        origins, units = self.expansion.origins, self.expansion.units
        unsent = np.append(self.supply[:-1], 0)
        left = np.where(origins < 0, units, 0)
        # Entries that start in one shelter share their vertex.
        for entry in np.flatnonzero((origins >= 0) & (unsent[self.number[origins]] > 0)).tolist():
            left[entry] = min(units[entry], unsent[self.number[origins[entry]]])
            unsent[self.number[origins[entry]]] -= left[entry]
        return left


@inlined
def send(slots: Small, slot: int, units: int) -> None:
    mate = slots[slot, MATE]
    slots[slot, ROOM] = slots[mate, BACK] = slots[slot, ROOM] - units
    slots[slot, BACK] = slots[mate, ROOM] = slots[slot, BACK] + units


@kernel
def _merge(head: Ints, in_ptr: Ints, out_ptr: Ints, offered: Ints, merged: _Merged) -> None:
    free, kept, number, root = merged
    count = 0
    for vertex in range(len(kept)):
        if kept[vertex]:
            number[vertex] = count
            count += 1
        for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
            if free[edge]:
                later = head[edge]
                root[later] = number[vertex] if offered[vertex] else root[vertex]
                if in_ptr[later + 1] - in_ptr[later] == 1 and not offered[later]:
                    kept[later], number[later] = False, number[vertex]


@kernel
def _link(
    tail: Ints,
    head: Ints,
    capacity: Ints,
    first: Ints,
    loads: Ints,
    units: int,
    merged: _Merged,
    ptr: Small,
    slots: Small,
    links: Small,
) -> int:
    """Count each vertex's slots or, given room for them, fill them. Returns the number of links."""
    free, kept, number, root = merged
    count, shift = 0, 1 if len(slots) else 2
    for edge in range(len(tail)):
        start, end = number[tail[edge]], number[head[edge]]
        level, filled, top = first[edge], 0, min(capacity[edge], units)
        while start != end and filled < top:
            size = min(loads[level], top) - filled
            if size:
                out, into = ptr[start + shift], ptr[end + shift]
                ptr[start + shift], ptr[end + shift] = out + 1, into + 1
                if len(slots):
                    slots[out, OTHER], slots[out, MATE], slots[out, ROOM], slots[out, BACK] = (
                        end,
                        into,
                        size,
                        0,
                    )
                    slots[into, OTHER], slots[into, MATE], slots[into, ROOM], slots[into, BACK] = (
                        start,
                        out,
                        0,
                        size,
                    )
                    links[SLOT, count], links[EDGE, count], links[LEVEL, count] = out, edge, level
                count += 1
            if free[edge] and kept[head[edge]] and -1 != root[head[edge]] != start:
                start = root[head[edge]]
            else:
                filled, level = filled + size, level + 1
    return count


@kernel
def _unfold(links: Small, slots: Small, tail: Ints, head: Ints, free: Bools, held: Ints, flow: Ints) -> None:
    """Copy the links' flows to their edges. Whoever is then left at a vertex takes its free wait."""
    for link in range(links.shape[1]):
        edge, units = links[EDGE, link], slots[links[SLOT, link], BACK]
        if units and not free[edge]:
            flow[edge] += units
            held[tail[edge]] -= units
            held[head[edge]] += units
    for edge in range(len(flow)):
        if free[edge] and held[tail[edge]]:
            flow[edge] = held[tail[edge]]
            held[head[edge]] += flow[edge]
