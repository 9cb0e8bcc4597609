"""Splits a flow into routes that repeat a few paths, in time that does not depend on how long units wait."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stvopt.expansion.cycles import cancel_cycles
from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Ints, offsets
from stvopt.runtime.jit import kernel
from stvopt.solvers.flows.shipment import Shipment

_NONE = -1
# A group is some units that share their way up to an EDGE; NEXT chains the groups at a vertex. Its TRAIL is
# the first group that took the same arcs, at whatever steps. CHILD and SIBLING make a tree of those.
_EDGE, _PARENT, _ENTRY, _UNITS, _NEXT, _TRAIL, _CHILD, _SIBLING = range(8)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Making a crowd's routes would set off full garbage collections, which find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Routes(NamedTuple):
    """Route r takes ``units[r]`` of an entry of the supply through ``cells[ptr[r]:ptr[r + 1]]``."""

    entries: Ints
    units: Ints
    ptr: Ints
    cells: Ints

    @_without_collection()
    def plan(self, expansion: Expansion) -> Plan:
        """Equal routes merge. A route has ``depart`` only if it waits."""
        supply, cells, (low, high) = expansion.instance.supply, self.cells, (self.ptr[:-1], self.ptr[1:])
        # A route's key is its entry and cells as big-endian bytes, which sort as the numbers do.
        keys = np.insert(cells, low, self.entries).astype(">i8").tobytes()
        cuts = (8 * (self.ptr + np.arange(len(self.ptr)))).tolist()
        first, units = dict[bytes, int](), self.units.tolist()
        for route, (start, end) in enumerate(pairwise(cuts)):
            if (same := first.setdefault(keys[start:end], route)) != route:
                units[same] += units[route]

        steps, travelled = expansion.step[cells], offsets(expansion.duration[cells])
        unhindered = (
            np.array([entry.step for entry in supply])[self.entries] + travelled[high] - travelled[low]
        )
        arrival = np.append(steps + expansion.duration[cells], 0)[high - 1]
        waits = ((high > low) & (arrival > unhindered)).tolist()
        arcs = tuple(np.array(expansion.instance.arcs, dtype=object)[expansion.arc[cells]].tolist())
        depart, entries, ptr, routes = tuple(steps.tolist()), self.entries.tolist(), self.ptr.tolist(), []
        for route in map(first.__getitem__, sorted(first)):
            (source, release, _), span = supply[entries[route]], slice(ptr[route], ptr[route + 1])
            routes.append(
                Route._trusted(
                    source, release, units[route], arcs[span], depart[span] if waits[route] else None
                )
            )
        return Plan(routes)


def routes_of(shipment: Shipment) -> Routes:
    """The routes of a flow that ships everyone. Flow that only goes round a cycle is left out."""
    expansion = shipment.expansion
    edges = shipment.used[expansion.tail[shipment.used] < expansion.first_safe]
    tails, heads, flow = expansion.tail[edges], expansion.head[edges], shipment.flow[edges]
    if expansion.cyclic and (heads <= tails).any():
        order = np.argsort(cancel_cycles(tails, heads, flow, expansion.sink + 1)[tails], kind="stable")
        edges, tails, heads, flow = edges[order], tails[order], heads[order], flow[order]
    arcs = expansion.arc[edges]
    waits = (arcs == NO_ARC) & (expansion.duration[edges] == 1)
    safe, entries = expansion.first_safe, len(expansion.units)
    graph = np.stack([tails, np.minimum(heads, safe), arcs, waits])
    room, count = 4 * len(edges) + entries, _NONE
    while count == _NONE:
        groups, lists = np.empty((room, 8), dtype=np.int64), np.full((safe + 1, 2), _NONE)
        count = _hand_on(
            graph, flow.copy(), np.minimum(expansion.origins, safe), expansion.units, groups, lists
        )
        room *= 4
    ends = _chain(groups, lists[safe, 0], count)
    ptr = np.zeros(len(ends) + 1, dtype=np.int64)
    return Routes(groups[ends, _ENTRY], groups[ends, _UNITS], ptr, edges[_trace(groups, arcs, ends, ptr)])


@kernel
def _hand_on(graph: Ints, flow: Ints, origins: Ints, units: Ints, groups: Ints, lists: Ints) -> int:
    """Form the groups, vertex by vertex. Returns their number, or _NONE if they need more room.

    ``lists`` holds, for each vertex, the groups that have just come and those that have waited. The former
    go first, on arcs that their trail has taken before if they can. Who is left waits, as one list.
    """
    tails, heads, arcs, waits = graph[0], graph[1], graph[2], graph[3]
    count, first = len(units), 0
    for entry in range(count):
        for column in range(8):
            groups[entry, column] = _NONE
        groups[entry, _ENTRY], groups[entry, _UNITS], groups[entry, _TRAIL] = entry, units[entry], entry
        groups[entry, _NEXT], lists[origins[entry], 0] = lists[origins[entry], 0], entry
    while first < len(flow):
        vertex, end = tails[first], first + 1
        while end < len(flow) and tails[end] == vertex:
            end += 1
        for turn in range(0 if end - first > 1 else 1, 3):
            for edge in range(first, end):
                group = _NONE if waits[edge] else lists[vertex, turn // 2]
                while group != _NONE and flow[edge]:
                    size, before = min(flow[edge], groups[group, _UNITS]), groups[group, _TRAIL]
                    trail = groups[before, _CHILD]
                    while trail != _NONE and arcs[groups[trail, _EDGE]] != arcs[edge]:
                        trail = groups[trail, _SIBLING]
                    if size and (turn or trail != _NONE):
                        if count == len(groups):
                            return _NONE
                        if trail == _NONE:
                            trail, groups[count, _SIBLING] = count, groups[before, _CHILD]
                            groups[before, _CHILD] = count
                        groups[count, _EDGE], groups[count, _PARENT], groups[count, _CHILD] = (
                            edge,
                            group,
                            _NONE,
                        )
                        groups[count, _ENTRY], groups[count, _UNITS] = groups[group, _ENTRY], size
                        groups[count, _NEXT], groups[count, _TRAIL] = lists[heads[edge], 0], trail
                        lists[heads[edge], 0], count = count, count + 1
                        groups[group, _UNITS] -= size
                        flow[edge] -= size
                    if turn and not groups[group, _UNITS]:
                        lists[vertex, turn // 2] = groups[group, _NEXT]
                    group = groups[group, _NEXT]
        for edge in range(first, end):
            if waits[edge] and flow[edge]:
                group, waiting = lists[vertex, 0], lists[vertex, 1]
                while group != _NONE:
                    following, groups[group, _NEXT] = groups[group, _NEXT], waiting
                    waiting, group = group, following
                lists[heads[edge], 1] = waiting
        first = end
    return count


@kernel
def _chain(groups: Ints, group: int, most: int) -> Ints:
    members, count = np.empty(most, dtype=np.int64), 0
    while group != _NONE:
        members[count], group, count = group, groups[group, _NEXT], count + 1
    return members[:count]


@kernel
def _trace(groups: Ints, arcs: Ints, ends: Ints, ptr: Ints) -> Ints:
    """The cells that lead to each of the ``ends``, one route after another. It fills ``ptr``."""
    for route in range(len(ends)):
        ptr[route + 1], group = ptr[route], ends[route]
        while groups[group, _EDGE] != _NONE:
            ptr[route + 1] += arcs[groups[group, _EDGE]] != NO_ARC
            group = groups[group, _PARENT]
    cells = np.empty(ptr[-1], dtype=np.int64)
    for route in range(len(ends)):
        slot, group = ptr[route + 1], ends[route]
        while slot > ptr[route]:
            if arcs[groups[group, _EDGE]] != NO_ARC:
                slot -= 1
                cells[slot] = groups[group, _EDGE]
            group = groups[group, _PARENT]
    return cells
