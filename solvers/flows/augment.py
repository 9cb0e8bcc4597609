"""The kernels of successive shortest paths on an expansion's residual network.

A potential is a lower bound on the cost from a vertex to the sink. It starts exact, so each search is an A*
that leaves most of the network alone. Costs are whole numbers, so that ties are ties.
"""

from typing import NamedTuple

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel

FULL = 2**62
CUT_OFF = -1
POTENTIAL_LIMIT = 2**61
# What a step of time costs, in units of the grid to which prices are rounded.
TIE_BREAK = 64


class Overflow(Exception):
    """A path is so dear that prices must be rounded more coarsely."""


class ResidualGraph(NamedTuple):
    out_ptr: Ints
    in_ptr: Ints
    in_edges: Ints
    tail: Ints
    head: Ints
    capacity: Ints
    duration: Ints


class Pricing(NamedTuple):
    """A unit pays ``whole[level] + per_step * duration``, where ``whole`` holds the ``prices`` on a grid."""

    first: Ints
    loads: Ints
    prices: Floats
    whole: Ints
    per_step: int


class State(NamedTuple):
    """Per edge: the flow, the next unit's cost and the last one's. Per vertex: the rest."""

    flow: Ints
    forward: Ints
    backward: Ints
    potential: Ints
    inflow: Ints
    deficit: Ints
    distance: Ints
    via: Ints
    touched: Ints
    ready: Ints


@inlined
def _level(pricing: Pricing, edge: int, unit: int) -> int:
    level = pricing.first[edge]
    while pricing.loads[level] < unit:
        level += 1
    return level  # type: ignore[no-any-return]


@inlined
def _cost(pricing: Pricing, level: int, duration: int) -> int:
    return pricing.whole[level] + pricing.per_step * duration  # type: ignore[no-any-return]


@kernel
def initialise(graph: ResidualGraph, pricing: Pricing, state: State) -> None:
    """Price the empty network, and set exact potentials in one backward sweep."""
    forward, potential, out_ptr, head = state.forward, state.potential, graph.out_ptr, graph.head
    potential[:-1] = POTENTIAL_LIMIT
    again = True
    while again:
        changed = cyclic = False
        for vertex in range(len(potential) - 2, -1, -1):
            for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
                forward[edge] = _cost(pricing, _level(pricing, edge, 1), graph.duration[edge])
                cyclic |= head[edge] < vertex
                if forward[edge] + potential[head[edge]] < potential[vertex]:
                    potential[vertex], changed = forward[edge] + potential[head[edge]], True
        again = changed and cyclic


@kernel
def search(graph: ResidualGraph, state: State, heap: Ints, origin: int) -> tuple[int, int]:
    """Leave in ``via`` a cheapest residual path from ``origin`` to a deficit, and lift the potentials.

    Returns the path's end, or -1 if there is none, and the number of vertices seen.

    ``via`` holds an edge, or its complement for a backward move. Vertices at the distance being scanned wait
    on the stack ``ready``, so the many ties cost no heap work and the search dives toward the sink.
    """
    out_ptr, in_ptr, in_edges, tail, head = (
        graph.out_ptr,
        graph.in_ptr,
        graph.in_edges,
        graph.tail,
        graph.head,
    )
    flow, forward, backward, potential, inflow, deficit, distance, via, touched, ready = state
    end, found = (origin, 0) if deficit[origin] else (-1, FULL)
    distance[origin], touched[0], ready[0] = 0, origin, origin
    seen, waiting, size, reach = 1, 1, 0, 0
    while found > reach:
        if waiting:
            waiting -= 1
            vertex = ready[waiting]
        elif size:
            reach, vertex = heap[0, 0], heap[0, 1]
            size -= 1
            sift_down(heap, size)
            if distance[vertex] != reach or reach >= found:
                continue
        else:
            break
        base = reach - potential[vertex]
        arrivals = in_ptr[vertex + 1] - in_ptr[vertex] if inflow[vertex] else 0
        first_out = out_ptr[vertex]
        for slot in range(-arrivals, out_ptr[vertex + 1] - first_out):
            if slot < 0:
                edge = in_edges[in_ptr[vertex + 1] + slot]
                if not flow[edge]:
                    continue
                other, cost, move = tail[edge], -backward[edge], ~edge
            else:
                move = first_out + slot
                other, cost = head[move], forward[move]
            if cost == FULL or potential[other] == CUT_OFF:
                continue
            length = base + cost + potential[other]
            if length < distance[other] and length < found:
                if distance[other] == FULL:
                    touched[seen] = other
                    seen += 1
                distance[other], via[other] = length, move
                if deficit[other]:
                    end, found = other, length
                elif length == reach:
                    ready[waiting] = other
                    waiting += 1
                else:
                    sift_up(heap, size, length, other)
                    size += 1
    for vertex in touched[:seen]:
        if found == FULL:
            # What cannot reach a deficit now never will.
            potential[vertex] = CUT_OFF
        elif distance[vertex] < found:
            potential[vertex] += found - distance[vertex]
        distance[vertex] = FULL
    return end, seen


@inlined
def sift_up(heap: Ints, slot: int, key: int, vertex: int) -> None:
    while slot and heap[(slot - 1) >> 1, 0] > key:
        parent = (slot - 1) >> 1
        heap[slot, 0], heap[slot, 1] = heap[parent, 0], heap[parent, 1]
        slot = parent
    heap[slot, 0], heap[slot, 1] = key, vertex


@inlined
def sift_down(heap: Ints, size: int) -> None:
    """Refill the root with the entry just past the end."""
    key, slot, child = heap[size, 0], 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= key:
            break
        heap[slot, 0], heap[slot, 1] = heap[child, 0], heap[child, 1]
        slot, child = child, 2 * child + 1
    heap[slot, 0], heap[slot, 1] = key, heap[size, 1]


@kernel
def push(
    graph: ResidualGraph, pricing: Pricing, state: State, origin: int, end: int, units: int
) -> tuple[int, float]:
    """Send along ``via`` as many of ``units`` as pay the same price: how many that is, and the price."""
    flow, loads, price, units = state.flow, pricing.loads, 0.0, min(units, state.deficit[end])
    for sending in range(2):
        vertex = end
        while vertex != origin:
            move = state.via[vertex]
            edge = move if move >= 0 else ~move
            vertex = graph.tail[edge] if move >= 0 else graph.head[edge]
            if sending:
                change = units if move >= 0 else -units
                flow[edge] += change
                state.inflow[graph.head[edge]] += change
            room = flow[edge] < graph.capacity[edge]
            last, coming = _level(pricing, edge, flow[edge]), _level(pricing, edge, flow[edge] + room)
            if sending:
                state.forward[edge] = _cost(pricing, coming, graph.duration[edge]) if room else FULL
                state.backward[edge] = _cost(pricing, last, graph.duration[edge])
            elif move >= 0:
                units = min(units, min(loads[coming], graph.capacity[edge]) - flow[edge])
                price += pricing.prices[coming]
            else:
                units = min(units, flow[edge] - (loads[last - 1] if last > pricing.first[edge] else 0))
                price -= pricing.prices[last]
    state.deficit[end] -= units
    return units, price


def empty_state(vertices: int, edges: int) -> State:
    def zeros(count: int) -> Ints:
        return np.zeros(count, dtype=np.int64)

    by_vertex = *map(zeros, [vertices] * 3), np.full(vertices, FULL), *map(zeros, [vertices] * 3)
    return State(zeros(edges), zeros(edges), zeros(edges), *by_vertex)
