"""The kernels that make columns. A column is a path with a level on each edge, given by its levels."""

import heapq
from typing import NamedTuple

import numpy as np

from stvopt.expansion.risk_graph import RiskGraph
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


class Lookahead(NamedTuple):
    """For each vertex: the least risk still to come, the time that way takes, and a search's own mark."""

    risk: Floats
    time: Floats
    settled: Floats


def lookahead_for(graph: RiskGraph) -> Lookahead:
    ahead = graph.to_sink(graph.least_risks)
    safest = graph.least_risks + ahead[graph.head] <= ahead[graph.tail]
    return Lookahead(
        ahead, graph.to_sink(np.where(safest, graph.duration, np.inf)), np.full(len(ahead), np.inf)
    )


@kernel
def cheapest(
    graph: RiskGraph,
    lookahead: Lookahead,
    prices: Floats,
    due: Floats,
    origin: int,
    limit: float,
    most: float,
) -> Ints:
    """The levels of the cheapest column whose risk is within the limit; none if it costs ``most`` or more.

    Prices are not negative, and an infinite one bars its level. ``due`` is each vertex's least price to the
    sink, under these prices or lower ones.

    A bi-objective A*: labels leave the heap by price, so one is dominated unless it is the safest yet at its
    vertex. Ties go to the safest, then to the quickest, so that the search dives across certain cells.
    """
    out_ptr, head, level_ptr, risks = graph.out_ptr, graph.head, graph.level_ptr, graph.risks
    ahead, time, settled = lookahead
    labels = [(origin, -1, -1, 0.0, 0.0)]
    heap = [(0.0, 0.0, 0.0, 0)]
    found = 0
    while heap and not found:
        label = heapq.heappop(heap)[3]
        vertex, _, _, price, risk = labels[label]
        if vertex == len(out_ptr) - 2:
            found = label
        elif risk < settled[vertex]:
            settled[vertex] = risk
            for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
                other, best = head[edge], most
                for level in range(level_ptr[edge], level_ptr[edge + 1]):
                    paid, met = price + prices[level], risk + risks[level]
                    if met + ahead[other] > limit or met >= settled[other]:
                        break
                    if paid + due[other] < best:
                        best = paid + due[other]
                        heapq.heappush(heap, (best, met + ahead[other], time[other], len(labels)))
                        labels.append((other, label, level, paid, met))
    for visited in labels:
        settled[visited[0]] = np.inf
    length, label = 0, found
    while label:
        length, label = length + 1, labels[label][1]
    levels = np.empty(length, dtype=np.int64)
    for slot in range(length - 1, -1, -1):
        levels[slot], found = labels[found][2], labels[found][1]
    return levels


@kernel
def widen(graph: RiskGraph, levels: Ints, tops: Ints, crowds: Floats, spare: float) -> None:
    """Spend spare risk on higher levels, up to ``tops``: first where it frees most room for a crowd."""
    loads, risks = graph.loads, graph.risks
    while True:
        best, chosen = 0.0, -1
        for slot in range(len(levels)):
            level = levels[slot]
            if level < tops[slot] and risks[level + 1] - risks[level] <= spare:
                freed = (1 - loads[level] / loads[level + 1]) * ((crowds[slot] + 1) / loads[level]) ** 2
                worth = freed / (risks[level + 1] - risks[level] + 1e-200)
                if worth > best:
                    best, chosen = worth, slot
        if chosen < 0:
            return
        spare -= risks[levels[chosen] + 1] - risks[levels[chosen]]
        levels[chosen] += 1
