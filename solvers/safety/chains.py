"""Ejection chains: the kernels that fit one more unit into a partial plan within a limit of risk.

A unit without a route goes as far as there is room, and there takes over the rest of another unit's route.
That one leaves its own route at some earlier point and does likewise, until one of them reaches the sink.
This is an augmenting path that keeps each unit's risk in view.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.risk_graph import RiskGraph
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel

NONE = -1
# A label's parent; its edge, or else the visit taken over and the edges its unit keeps; the last swap.
_PARENT, _EDGE, _VISIT, _KEPT, _SWAP = range(5)


class Routes(NamedTuple):
    """Unit u takes ``edges[u, :lengths[u]]``; its length is 0 while it has no route.

    An edge counts as being at its ``least_level`` or higher. `measure` fills the rest: each edge's load,
    level, and the most risk that a unit on it meets in all; each unit's risk, and what it has met ``before``
    each edge. A visit is a position in the flattened ``edges``, and those to a vertex are chained from
    ``first_visit``.
    """

    origins: Ints
    edges: Ints
    lengths: Ints
    least_level: Ints
    load: Ints
    level: Ints
    worst: Floats
    risk: Floats
    before: Floats
    first_visit: Ints
    next_visit: Ints

    @classmethod
    def empty(cls, graph: RiskGraph, origins: Ints, width: int) -> "Routes":
        units, edges = len(origins), len(graph.edges)
        return cls(
            origins=origins,
            edges=np.zeros((units, width), dtype=np.int64),
            lengths=np.zeros(units, dtype=np.int64),
            least_level=graph.level_ptr[:-1].copy(),
            load=np.zeros(edges, dtype=np.int64),
            level=np.zeros(edges, dtype=np.int64),
            worst=np.zeros(edges),
            risk=np.zeros(units),
            before=np.zeros((units, width)),
            first_visit=np.zeros(graph.sink + 1, dtype=np.int64),
            next_visit=np.zeros(units * width, dtype=np.int64),
        )


class Labels(NamedTuple):
    """A row of ``table`` says how a free unit gets to a vertex: by an edge, or by leaving its own route.

    The rest is by vertex, for its ``best`` label: the risk that the free unit has ``met``; by how much it has
    ``raised`` the risk of the units that it travels with, and ``since`` which vertex; the risk of one
    ``beside`` it that has just changed routes; and whether the label is ``fresh``, or yet to be followed.
    """

    table: Ints
    best: Ints
    met: Floats
    raised: Floats
    since: Ints
    beside: Floats
    fresh: Bools

    @classmethod
    def empty(cls, vertices: int, rows: int) -> "Labels":
        best, since = np.zeros((2, vertices), dtype=np.int64)
        met, raised, beside = np.zeros((3, vertices))
        table, fresh = np.zeros((rows, 5), dtype=np.int64), np.zeros(vertices, dtype=np.bool_)
        return cls(table, best, met, raised, since, beside, fresh)


@kernel
def measure(graph: RiskGraph, routes: Routes) -> None:
    level_ptr, loads, risks, tail = graph.level_ptr, graph.loads, graph.risks, graph.tail
    _, edges, lengths, least_level, load, level, worst, risk, before, first_visit, next_visit = routes
    for edge in range(len(load)):
        load[edge], worst[edge], level[edge] = 0, 0.0, least_level[edge]
    for vertex in range(len(first_visit)):
        first_visit[vertex] = NONE
    for unit in range(len(lengths)):
        for slot in range(lengths[unit]):
            edge = edges[unit, slot]
            load[edge] += 1
            if load[edge] > loads[level[edge]] and level[edge] + 1 < level_ptr[edge + 1]:
                level[edge] += 1
    for unit in range(len(lengths)):
        met = 0.0
        for slot in range(lengths[unit]):
            edge, visit = edges[unit, slot], unit * edges.shape[1] + slot
            before[unit, slot] = met
            met += risks[level[edge]] if load[edge] <= loads[level[edge]] else np.inf
            next_visit[visit] = first_visit[tail[edge]]
            first_visit[tail[edge]] = visit
        risk[unit] = met
        for slot in range(lengths[unit]):
            worst[edges[unit, slot]] = max(worst[edges[unit, slot]], met)


@kernel
def find_chain(
    graph: RiskGraph, routes: Routes, labels: Labels, ahead: Floats, limit: float, grain: float
) -> int:
    """The label at the sink of a chain for some unit without a route, or NONE.

    Sweeps go over the fresh vertices until one reaches the sink, so chains are short. A vertex is looked at
    again only for a label that is safer by ``grain``. No unit stands twice in a chain.
    """
    out_ptr, tail, head = graph.out_ptr, graph.tail, graph.head
    level_ptr, loads, risks = graph.level_ptr, graph.loads, graph.risks
    origins, edges, lengths, _, load, level, worst, risk, before, first_visit, next_visit = routes
    table, best, met, raised, since, beside, fresh = labels
    width, sink, count, lowest = edges.shape[1], len(met) - 1, 0, len(met)
    for vertex in range(len(met)):
        met[vertex], fresh[vertex] = np.inf, False
    for free in range(len(lengths)):
        vertex = origins[free]
        if not lengths[free] and not fresh[vertex]:
            table[count, _PARENT], table[count, _EDGE], table[count, _SWAP] = NONE, NONE, NONE
            table[count, _VISIT], table[count, _KEPT] = free * width, 0
            best[vertex], met[vertex], raised[vertex], fresh[vertex] = count, 0.0, 0.0, True
            beside[vertex] = 0.0
            count, lowest = count + 1, min(lowest, vertex)
    freed = np.zeros(len(lengths), dtype=np.int64)
    while lowest < sink and not fresh[sink]:
        start, lowest = lowest, sink
        for vertex in range(start, sink):
            if not fresh[vertex]:
                continue
            fresh[vertex] = False
            label, own, spent = best[vertex], met[vertex], raised[vertex]
            near = beside[vertex]
            began = since[vertex] if spent else vertex
            for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
                other, needed = head[edge], level[edge] + (load[edge] >= loads[level[edge]])
                if needed == level_ptr[edge + 1] or count == len(table):
                    continue
                rise, onward = risks[needed] - risks[level[edge]], own + risks[needed]
                if onward + (0.0 if fresh[other] else grain) >= met[other] or onward + ahead[other] > limit:
                    continue
                if rise and max(worst[edge] + spent, near) + rise > limit:
                    continue
                table[count, _PARENT], table[count, _EDGE] = label, edge
                table[count, _SWAP] = table[label, _SWAP]
                best[other], met[other], fresh[other] = count, onward, True
                raised[other], since[other] = spent + rise if load[edge] else 0.0, began
                beside[other] = near + rise if load[edge] else 0.0
                count += 1
                if other <= vertex:
                    lowest = min(lowest, other)
            visit = first_visit[vertex]
            while visit != NONE:
                owner, slot = visit // width, visit % width
                if slot >= freed[owner] and own + risk[owner] - before[owner, slot] <= limit:
                    swap = table[label, _SWAP]
                    while swap != NONE and table[swap, _VISIT] // width != owner:
                        swap = table[table[swap, _PARENT], _SWAP]
                    for kept in range(freed[owner], slot + 1 if swap == NONE else 0):
                        other, freed[owner] = tail[edges[owner, kept]], slot + 1
                        extra = spent if other > began else 0.0
                        if before[owner, kept] + extra + grain < met[other] and count < len(table):
                            table[count, _PARENT], table[count, _EDGE], table[count, _SWAP] = (
                                label,
                                NONE,
                                count,
                            )
                            table[count, _VISIT], table[count, _KEPT] = visit, kept
                            best[other], met[other], fresh[other] = count, before[owner, kept] + extra, True
                            raised[other], since[other] = extra, began
                            taken = own + risk[owner] - before[owner, slot]
                            beside[other] = max(near, taken) if kept == slot or extra else 0.0
                            count, lowest = count + 1, min(lowest, other)
                visit = next_visit[visit]
    return best[sink] if fresh[sink] else NONE


@kernel
def apply_chain(edges: Ints, lengths: Ints, table: Ints, label: int) -> None:
    """Hand each unit of a chain its new route, from the last to the first. One that is too long is lost."""
    width = edges.shape[1]
    # The rest of the route, backwards.
    rest, spare, count = np.empty(width + 1, dtype=np.int64), np.empty(width + 1, dtype=np.int64), 0
    while label != NONE:
        if table[label, _EDGE] != NONE:
            rest[min(count, width)] = table[label, _EDGE]
            count += 1
        else:
            unit, slot, kept = (
                table[label, _VISIT] // width,
                table[label, _VISIT] % width,
                table[label, _KEPT],
            )
            given = lengths[unit] - slot
            for back in range(given):
                spare[back] = edges[unit, lengths[unit] - 1 - back]
            lengths[unit] = kept + count if kept + count <= width else 0
            for back in range(lengths[unit] - kept):
                edges[unit, lengths[unit] - 1 - back] = rest[back]
            rest, spare, count = spare, rest, given
        label = table[label, _PARENT]
