"""CCRP, the capacity constrained route planner of Lu, George and Shekhar.

It takes the route that reaches a sink first from any source with units left, sends as many as fit, reserves
their places, and repeats. It never takes a reservation back, so it is a heuristic, and it may strand units
that another plan saves. Among routes that arrive together, it leans to the one that is least on the move.

The paper runs Dijkstra's algorithm for each route. Here the edges into safety are taken in order of arrival,
and a depth-first search leads back from each to a supply. Room only shrinks, so a vertex that no supply
reaches stays so, and is searched just once.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import NO_ARC, NO_VERTEX, Expansion, expand_until
from stvopt.expansion.sweeps import onward
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel

_FIRST_HORIZON = 64
_MOVES_A_CALL = 2_000_000
_NONE = -1


class Planned(NamedTuple):
    """The routes in the order of their choice, and the units that had none by step ``horizon``."""

    plan: Plan
    stranded: int
    horizon: int


class _Search(NamedTuple):
    """``room`` is by edge and ``left`` by vertex. ``moving`` is a guess at the least time on arcs from a
    supply to each vertex, and infinite once none reaches it. ``seen`` holds the last search to visit each.

    On a cycle of arcs that take no time, vertices vouch for each other. So they are given up a strong
    component at a time, as in Tarjan's algorithm: ``visited`` is its stack, and ``low`` its low links.
    """

    room: Ints
    left: Ints
    moving: Floats
    seen: Ints
    visited: Ints
    low: Ints
    path: Ints


def ccrp(instance: Instance, clock: Clock, likely_end: int = 0) -> Planned:
    """Plan over a horizon that doubles up to the deadline or, with none, for as long as that saves more."""
    last_release = max(entry.step for entry in instance.supply)
    horizon, before = max(likely_end + likely_end // 4, last_release) + _FIRST_HORIZON, None
    while True:
        horizon = horizon if instance.deadline is None else min(horizon, instance.deadline)
        plan = Plan(_routes(expand_until(instance, horizon), clock))
        stranded = instance.total_units - sum(route.units for route in plan)
        if not stranded or horizon == instance.deadline or (instance.deadline is None and stranded == before):
            return Planned(plan, stranded, horizon)
        horizon, before = 2 * horizon, stranded


def _routes(graph: Expansion, clock: Clock) -> list[Route]:
    vertices, room, routes = graph.sink + 1, graph.capacity.copy(), []
    left, entry_at = np.zeros(vertices, dtype=np.int64), {}
    for entry, (vertex, units) in enumerate(zip(graph.origins.tolist(), graph.units.tolist(), strict=True)):
        if vertex >= graph.first_safe:
            if vertex != graph.sink:
                units = min(units, int(room[graph.out_ptr[vertex]]))
                room[graph.out_ptr[vertex]] -= units
            routes.append(graph.route(entry, units, []))
        elif vertex != NO_VERTEX:
            left[vertex], entry_at[vertex] = units, entry
    prices = np.where(graph.arc == NO_ARC, 0.0, graph.duration)
    moving = onward(graph.tail, graph.head, prices, np.where(left > 0, 0.0, np.inf))
    search = _Search(room, left, moving, *np.zeros((4, vertices + 1), dtype=np.int64))
    exits = np.flatnonzero(graph.arrives)
    arrival = graph.step[exits] + graph.duration[exits]
    exits = exits[np.lexsort((moving[graph.tail[exits]] + prices[exits], arrival))]
    # The edge that holds the limit of each exit's shelter, or else the exit itself.
    doors = np.where(graph.head[exits] == graph.sink, exits, graph.out_ptr[graph.head[exits]])
    # The next exit, the number of searches, the units left, and the units of the last route.
    state = np.array([0, 0, left.sum(), 0], dtype=np.int64)
    while state[0] < len(exits) and state[2]:
        clock.check()
        if length := _next_route(
            graph.in_ptr, graph.in_edges, graph.tail, prices, exits, doors, search, state
        ):
            path = search.path[length - 1 :: -1]
            routes.append(graph.route(entry_at[int(graph.tail[path[0]])], int(state[3]), path))
    return routes


@kernel
def _next_route(
    in_ptr: Ints,
    in_edges: Ints,
    tail: Ints,
    prices: Floats,
    exits: Ints,
    doors: Ints,
    search: _Search,
    state: Ints,
) -> int:
    """Reserve the next route and leave it in ``path``, last edge first. Its length, or 0 for a pause."""
    room, left, moving, seen, visited, low, path = search
    moves = 0
    while state[0] < len(exits) and moves < _MOVES_A_CALL:
        path[0], door = exits[state[0]], doors[state[0]]
        state[1] += 1
        depth, count = 1 if room[path[0]] and room[door] and moving[tail[path[0]]] < np.inf else 0, 0
        while depth and not left[tail[path[depth - 1]]]:
            vertex, moves = tail[path[depth - 1]], moves + 1
            if seen[vertex] != state[1]:
                seen[vertex], visited[count], low[vertex] = state[1], vertex, count
                count += 1
            chosen, best, least = _NONE, np.inf, np.inf
            for slot in range(in_ptr[vertex], in_ptr[vertex + 1]):
                edge = in_edges[slot]
                price = moving[tail[edge]] + prices[edge] if room[edge] else np.inf
                least = min(least, price)
                if price < np.inf and seen[tail[edge]] == state[1]:
                    low[vertex] = min(low[vertex], low[tail[edge]])
                # A wait wins a tie, so that units take the earliest places, as in the paper.
                if seen[tail[edge]] != state[1] and (
                    price < best or (price == best < np.inf and not prices[edge])
                ):
                    chosen, best = edge, price
            moving[vertex] = least
            if chosen == _NONE and visited[low[vertex]] == vertex:
                while count > low[vertex]:
                    count -= 1
                    moving[visited[count]] = np.inf
            path[depth] = chosen
            depth += -1 if chosen == _NONE else 1
        if depth:
            source = tail[path[depth - 1]]
            units = min(left[source], room[door])
            for slot in range(depth):
                units = min(units, room[path[slot]])
            for slot in range(depth):
                room[path[slot]] -= units
            if door != path[0]:
                room[door] -= units
            left[source] -= units
            state[2], state[3] = state[2] - units, units
            return depth
        state[0] += 1
    return 0
