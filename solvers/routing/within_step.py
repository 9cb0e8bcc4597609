"""Labels that depend on others of the same step: in the last step, and across arcs shorter than a step.

Each solves ``value[i] = min over arcs (i, j) of price + stay * value[j]``, where ``price`` holds the arc's
own cost and what follows in later steps. ``odds`` has two rows by arc: ``leak``, the chance that the arc
moves the clock, and ``stay``. Neither is found as 1 less the other, which would lose the digits of a small
one.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import Indices

# Only a gain above rounding changes a choice, so no traveller is sent round a cycle that costs nothing.
IMPROVES = 1 - 1e-13
_NEW, _OPEN, _DONE = 0, 1, 2
_MOST_ROUNDS = 1000


class StepGraph(NamedTuple):
    """The usable arcs by head, ``entering[in_ptr[node]:in_ptr[node + 1]]``, and likewise by tail."""

    tails: Indices
    heads: Indices
    in_ptr: Indices
    entering: Indices
    out_ptr: Indices
    leaving: Indices
    target: int


def graph_of(problem: RoutingProblem) -> StepGraph:
    arrays = problem.instance.tails, problem.instance.heads, *problem.entering, *problem.leaving
    tails, heads, in_ptr, entering, out_ptr, leaving = (array.astype(np.uint32) for array in arrays)
    return StepGraph(tails, heads, in_ptr, entering, out_ptr, leaving, problem.target)


@kernel
def shortest_paths(graph: StepGraph, price: Floats, value: Floats, choice: Choices) -> None:
    """Dijkstra's method, for the last step, which nobody leaves."""
    value[:], choice[:], value[graph.target] = np.inf, NO_CHOICE, 0.0
    heap = [(0.0, graph.target)]
    while heap:
        reached, node = heapq.heappop(heap)
        if reached == value[node]:
            for position in range(graph.in_ptr[node], graph.in_ptr[node + 1]):
                arc = graph.entering[position]
                tail: Any = np.int64(graph.tails[arc])
                if reached + price[arc] < value[tail]:
                    value[tail], choice[tail] = reached + price[arc], arc
                    heapq.heappush(heap, (value[tail], tail))


@inlined
def through_arc(price: float, stay: float, ahead: float) -> float:
    return price + stay * ahead if stay else price


@inlined
def improves(offer: float, value: float) -> bool:
    return offer < value * (IMPROVES if value > 0 else 2 - IMPROVES)


@kernel
def follow(graph: StepGraph, price: Floats, odds: Floats, value: Floats, choice: Choices) -> None:
    """The exact value of given choices. A cycle is a geometric series; one that never ends is worth inf."""
    heads, leak, stay = graph.heads, odds[0], odds[1]
    state, trail = np.zeros(len(value), np.uint8), np.empty(len(value), np.uint32)
    for start in range(len(value)):
        node, depth = np.uint32(start), 0
        while state[node] == _NEW:
            arc = choice[node]
            if arc == NO_CHOICE:
                state[node], value[node] = _DONE, 0.0 if node == graph.target else np.inf
            elif stay[arc] == 0:
                state[node], value[node] = _DONE, price[arc]
            else:
                state[node], trail[depth] = _OPEN, node
                node, depth = heads[arc], depth + 1
        if state[node] == _OPEN:
            lap, leaves = 0.0, 0.0
            for position in range(depth - 1, -1, -1):
                arc = choice[trail[position]]
                lap, leaves = price[arc] + stay[arc] * lap, leak[arc] + stay[arc] * leaves
                if trail[position] == node:
                    break
            value[node] = lap / leaves if leaves > 0 else np.inf
        for position in range(depth - 1, -1, -1):
            node = trail[position]
            arc = choice[node]
            state[node], value[node] = _DONE, price[arc] + stay[arc] * value[heads[arc]]


@kernel
def settle(graph: StepGraph, price: Floats, odds: Floats, value: Floats, choice: Choices) -> None:
    """Policy iteration from the given choices: finite, where correcting labels alone only converges."""
    follow(graph, price, odds, value, choice)
    # The limit is never met in practice. It keeps rounding from making the search endless.
    for _ in range(_MOST_ROUNDS + len(value)):
        if not _improve(graph, price, odds, value, choice):
            break
        follow(graph, price, odds, value, choice)


@kernel
def _improve(graph: StepGraph, price: Floats, odds: Floats, value: Floats, choice: Choices) -> bool:
    """Try every arc, then pass the gains upstream for a while. Returns whether any choice changed."""
    tails, heads, pointers, entering, _, _, _ = graph
    queue: Ints = np.empty(2 * len(value), np.int64)
    queued = np.zeros(len(value), np.bool_)
    first, end, done, count, changed = 0, len(entering), 0, 0, False
    while True:
        for position in range(first, end):
            arc = entering[position]
            tail, offer = tails[arc], through_arc(price[arc], odds[1, arc], value[heads[arc]])
            if improves(offer, value[tail]):
                changed |= choice[tail] != arc
                value[tail], choice[tail] = offer, arc
                if not queued[tail] and count < len(queue):
                    queued[tail], queue[count] = True, tail
                    count += 1
        if done == count:
            return changed
        first, end = pointers[queue[done]], pointers[queue[done] + 1]
        queued[queue[done]] = False
        done += 1
