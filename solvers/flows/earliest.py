"""Earliest-arrival flow: a maximum flow that grows as the edges into the sink open, step by step.

No prices are needed. Each edge into the sink is filled by searching backward from it for supply. A search
that fails has found vertices that no supply will ever reach again, and closes them, so all failures together
scan the network once. The step in which a vertex closes is its potential.

A search is best-first on labels that estimate the number of links back to some supply. They only guide it:
searches raise them as they learn, and a breadth-first search resets them whenever the searches have cost
as much as it does (global relabelling).
"""

import numpy as np

from stvopt.expansion.graph import Expansion
from stvopt.runtime.arrays import Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.flows.costs import no_costs
from stvopt.solvers.flows.network import BACK, EDGE, MATE, OTHER, ROOM, Network, Small, send
from stvopt.solvers.flows.shipment import Potentials, Shipment

# The label of a vertex that closed in step t is _CLOSED + t.
_CLOSED = 2**30
# Up to this many edges a search is an A*, which makes simple plans. Beyond, it trusts its labels more.
_LARGE, _GREED = 10**6, 3
_WORK_BETWEEN_LOOKS = 2**21
_LABEL, _DEPTH, _VIA, _CURSOR, _UNSCANNED, _NEXT = range(6)
_EXIT, _OPENED, _LEFT, _WORK, _RELABEL_COST, _STEP, _WEIGHT = range(7)


def earliest_arrivals(expansion: Expansion, clock: Clock) -> Shipment:
    """A flow that has saved the most by every step. With shelter limits, it only saves the most in all."""
    network = Network(expansion, no_costs(expansion))
    count = len(network.vertices)
    exits = network.slots[network.ptr[-2] :, MATE]
    edges = network.links[EDGE, expansion.head[network.links[EDGE]] == expansion.sink]
    steps = np.maximum(
        expansion.step[edges] + expansion.duration[edges], expansion.vertex_step[expansion.tail[edges]]
    )
    order = np.argsort(steps, kind="stable")
    opened = np.searchsorted(expansion.vertex_step[network.vertices[:-1]], steps[order], side="right")
    schedule = np.stack([exits[order], steps[order], opened])

    table, seen = np.zeros((count, 6), dtype=np.int32), np.empty(count, dtype=np.int32)
    table[:, _CURSOR], table[-1, _LABEL] = network.ptr[:-1], _CLOSED
    buckets, counters = np.full(count + 1, -1, dtype=np.int32), np.zeros(7, dtype=np.int64)
    counters[_LEFT] = network.supply[:-1].sum()
    counters[_WEIGHT], finished = _GREED if len(expansion.arc) > _LARGE else 1, False
    while not (finished or clock.expired):
        finished = _fill(network.ptr, network.slots, network.supply, schedule, table, seen, buckets, counters)

    closed = table[:, _LABEL].astype(np.int64) - _CLOSED
    potential = np.where(closed < 0, counters[_STEP], closed)[network.number]
    flow, left = network.flow(), network.left()
    # Once all who have a route are saved, the search ends, and nothing is stuck.
    stuck = ((closed < 0) & (counters[_LEFT] > 0))[network.number] if finished and left.any() else None
    return Shipment(expansion, None, flow, left, finished, Potentials(((potential, 0),), 1.0), stuck)


@kernel
def _fill(
    ptr: Small,
    slots: Small,
    supply: Ints,
    schedule: Ints,
    table: Small,
    seen: Small,
    buckets: Small,
    counters: Ints,
) -> bool:
    """Go on filling the scheduled edges into the sink, for a while. Returns whether that is finished."""
    sink, spent, weight = len(supply) - 1, 0, counters[_WEIGHT]
    while counters[_LEFT] and counters[_EXIT] < schedule.shape[1]:
        if spent > _WORK_BETWEEN_LOOKS:
            return False
        turn = counters[_EXIT]
        way_out, step, opened = schedule[0, turn], schedule[1, turn], schedule[2, turn]
        counters[_STEP], root = step, slots[slots[way_out, MATE], OTHER]
        for vertex in range(counters[_OPENED], opened):
            label = 0 if supply[vertex] else _estimate(ptr, slots, table, vertex, step)
            table[vertex, _LABEL] = label
            counters[_RELABEL_COST] += ptr[vertex + 1] - ptr[vertex] if label < _CLOSED else 0
        counters[_OPENED] = opened
        if not slots[way_out, ROOM] or table[root, _LABEL] >= _CLOSED:
            counters[_EXIT] += 1
            continue
        if counters[_WORK] > counters[_RELABEL_COST]:
            counters[_RELABEL_COST] = _relabel(ptr, slots, supply, table, seen, opened, step)
            spent, counters[_WORK] = spent + counters[_RELABEL_COST], 0
            continue

        table[root, _VIA] = way_out
        found, count, work = _search(ptr, slots, supply, table, seen, buckets, root, weight)
        spent += work
        length = table[found, _DEPTH]
        for index in range(count - 1, -1, -1):
            vertex = seen[index]
            buckets[_key(table, vertex, weight)] = -1
            if found < 0:
                table[vertex, _LABEL] = _CLOSED + step
            elif not table[vertex, _UNSCANNED]:
                label = max(_estimate(ptr, slots, table, vertex, step), length - table[vertex, _DEPTH])
                table[vertex, _LABEL] = max(table[vertex, _LABEL], label)
            table[vertex, _DEPTH] = 0
        if found < 0:
            continue
        units, vertex = supply[found], found
        while vertex != sink:
            units, vertex = min(units, slots[table[vertex, _VIA], ROOM]), slots[table[vertex, _VIA], OTHER]
        supply[found] -= units
        counters[_LEFT] -= units
        counters[_WORK] += work
        for distance in range(length):
            send(slots, table[found, _VIA], units)
            table[found, _LABEL] = max(table[found, _LABEL], distance)
            found = slots[table[found, _VIA], OTHER]
    return True


@inlined
def _estimate(ptr: Small, slots: Small, table: Small, vertex: int, step: int) -> int:
    """The label that a vertex with no supply gets from its neighbours. If they are all closed, so is it."""
    label = _CLOSED + step
    for slot in range(ptr[vertex], ptr[vertex + 1]):
        if slots[slot, BACK] and table[slots[slot, OTHER], _LABEL] < _CLOSED:
            label = min(label, table[slots[slot, OTHER], _LABEL] + 1)
    return label


@inlined
def _key(table: Small, vertex: int, weight: int) -> int:
    return min(len(table), table[vertex, _DEPTH] + weight * table[vertex, _LABEL])


@kernel
def _search(
    ptr: Small, slots: Small, supply: Ints, table: Small, seen: Small, buckets: Small, root: int, weight: int
) -> tuple[int, int, int]:
    """A vertex with supply that can reach ``root``, or -1; the vertices ``seen``; and the slots scanned.

    A scan breaks off at the first promising slot, and the vertex's next scan starts there. So a vertex with a
    slot for every step costs no more than any other.
    """
    seen[0], count, work = root, 1, 0
    table[root, _DEPTH], table[root, _UNSCANNED], table[root, _NEXT] = 1, ptr[root + 1] - ptr[root], -1
    low = high = _key(table, root, weight)
    buckets[low] = root
    if supply[root]:
        return root, count, work
    while low <= high:
        vertex = buckets[low]
        if vertex < 0:
            low += 1
            continue
        slot, unscanned = table[vertex, _CURSOR], table[vertex, _UNSCANNED]
        while unscanned:
            other = slots[slot, OTHER]
            work += 1
            if slots[slot, BACK] and not table[other, _DEPTH] and table[other, _LABEL] < _CLOSED:
                table[other, _DEPTH], table[other, _VIA] = table[vertex, _DEPTH] + 1, slots[slot, MATE]
                table[other, _UNSCANNED], seen[count] = ptr[other + 1] - ptr[other], other
                key, count = _key(table, other, weight), count + 1
                table[other, _NEXT], buckets[key], high = buckets[key], other, max(high, key)
                if not table[other, _LABEL] and supply[other]:
                    table[vertex, _CURSOR] = slot
                    return other, count, work
                if key <= low:
                    low = key
                    break
            slot, unscanned = slot + 1 if slot + 1 < ptr[vertex + 1] else ptr[vertex], unscanned - 1
        table[vertex, _CURSOR], table[vertex, _UNSCANNED] = slot, unscanned
        if not unscanned:
            buckets[low] = table[vertex, _NEXT]
    return -1, count, work


@kernel
def _relabel(
    ptr: Small, slots: Small, supply: Ints, table: Small, queue: Small, opened: int, step: int
) -> int:
    """Label the first ``opened`` vertices exactly, and close those out of reach. Returns the work done."""
    count, scanned, work = 0, 0, opened // 4
    for vertex in range(opened):
        if supply[vertex]:
            queue[count] = vertex
            count += 1
        elif table[vertex, _LABEL] < _CLOSED:
            table[vertex, _LABEL] = _CLOSED + step
    while scanned < count:
        vertex, scanned = queue[scanned], scanned + 1
        work += ptr[vertex + 1] - ptr[vertex]
        for slot in range(ptr[vertex], ptr[vertex + 1]):
            other = slots[slot, OTHER]
            if slots[slot, ROOM] and other < opened and table[other, _LABEL] >= _CLOSED:
                table[other, _LABEL], queue[count] = table[vertex, _LABEL] + 1, other
                count += 1
    return work
