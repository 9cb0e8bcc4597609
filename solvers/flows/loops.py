"""Tidies routes at no cost: a walk in circles becomes a wait, and a wait on the way moves to the source."""

import numpy as np

from stvopt.expansion.decomposition import Path
from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import Bools, Ints, offsets
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.flows.costs import EdgeCosts
from stvopt.solvers.flows.routes import Routes

# Each pass over the routes makes room for the next.
_PASSES = 8


def plan_without_loops(expansion: Expansion, paths: list[Path]) -> Plan:
    """The plan of some paths, each as (entry of the supply, units, edges)."""
    entries, units = np.array([path[:2] for path in paths], dtype=np.int64).reshape(-1, 2).T
    edges = np.concatenate([entries[:0], *(path[2] for path in paths)])
    is_cell = expansion.arc[edges] != NO_ARC
    ptr = offsets(is_cell)[offsets([len(path[2]) for path in paths])]
    return without_loops(expansion, Routes(entries, units, ptr, edges[is_cell])).plan(expansion)


def without_loops(expansion: Expansion, routes: Routes) -> Routes:
    """A loop ties with a wait on time, so a least-cost flow may hold either. The rule must allow the wait."""
    instance, ptr, cells = expansion.instance, routes.ptr.copy(), routes.cells.copy()
    free = (instance.waiting_limits == np.inf) & (instance.waiting == "anywhere")
    nodes, steps = expansion.vertex_node[expansion.tail[cells]], expansion.step[cells]
    _cut_loops(ptr, cells, nodes, steps, free, instance.waiting != "none")
    return routes._replace(ptr=ptr, cells=cells[: ptr[-1]])


@kernel
def _cut_loops(ptr: Ints, cells: Ints, nodes: Ints, steps: Ints, free: Bools, waits_at_source: bool) -> None:
    last_visit, resume = np.full(len(free), -1), np.empty(len(cells), dtype=np.int64)
    kept = end = 0
    for route in range(len(ptr) - 1):
        position, end = end, ptr[route + 1]
        for visit in range(end - 1, position - 1, -1):
            again = last_visit[nodes[visit]]
            skips = visit < again < end and (free[nodes[visit]] or steps[again] == steps[visit])
            resume[visit], last_visit[nodes[visit]] = resume[again] if skips else visit, visit
        for visit in range(position, end if waits_at_source else position):
            if nodes[visit] == nodes[position]:
                position = visit
        while position < end:
            cells[kept], position = cells[resume[position]], resume[position] + 1
            kept += 1
        ptr[route + 1] = kept


def wait_at_sources(expansion: Expansion, routes: Routes, costs: EdgeCosts, load: Ints) -> None:
    """Let routes that wait on the way set out later instead, where there is room at no higher price.

    The routes and their ``load`` on each edge change in place.
    """
    graph = expansion.in_ptr, expansion.in_edges, expansion.tail, expansion.head, expansion.arc
    for _ in range(_PASSES):
        if not _set_out_later(*graph, expansion.capacity, costs, routes, load):
            return


@inlined
def _price(costs: EdgeCosts, edge: int, unit: int) -> float:
    level = costs.first[edge]
    while costs.loads[level] < unit:
        level += 1
    return costs.prices[level]  # type: ignore[no-any-return]


@kernel
def _set_out_later(
    in_ptr: Ints,
    in_edges: Ints,
    tail: Ints,
    head: Ints,
    arc: Ints,
    capacity: Ints,
    costs: EdgeCosts,
    routes: Routes,
    load: Ints,
) -> bool:
    """Move each cell up to the next one, from the last back; a route moves whole or not at all."""
    _, sizes, ptr, cells = routes
    moved, later = False, cells.copy()
    for route in range(len(sizes)):
        units, position = sizes[route], ptr[route + 1] - 2
        while position >= ptr[route]:
            old, vertex = cells[position], tail[later[position + 1]]
            new = old if head[old] == vertex else -1
            for slot in range(in_ptr[vertex], in_ptr[vertex + 1] if new < 0 else 0):
                edge = in_edges[slot]
                fits = arc[edge] == arc[old] and edge > old and load[edge] + units <= capacity[edge]
                if fits and _price(costs, edge, load[edge] + units) <= _price(
                    costs, old, load[old] - units + 1
                ):
                    new = edge
            if new < 0:
                break
            load[old] -= units
            load[new] += units
            later[position], position = new, position - 1
        for slot in range(max(position + 1, ptr[route]), ptr[route + 1]):
            if position < ptr[route]:
                moved |= cells[slot] != later[slot]
                cells[slot] = later[slot]
            else:
                load[later[slot]] -= units
                load[cells[slot]] += units
    return moved
