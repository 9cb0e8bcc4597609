"""ALEDS, ELB and APPS as one sweep backward through time.

A lane is one problem: row ``mix[lane]`` weighs the criteria into its cost. ALEDS and ELB have one lane, and
APPS has one for each criterion, which share the reading of travel times. Tables are indexed by node, step and
lane.
"""

import numpy as np

from stvopt.network.arrays import Floats
from stvopt.network.policy import NO_CHOICE, Choices
from stvopt.network.routing import RoutingProblem
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.timetable import Timetable, timetable
from stvopt.solvers.routing.within_step import Graph, follow, graph_of, settle, shortest_paths

_CELLS_BETWEEN_CLOCK_CHECKS = 1_000_000


def sweep(problem: RoutingProblem, mix: Floats, clock: Clock) -> tuple[Floats, Choices]:
    """The least expected cost in each lane, and an arc that attains it."""
    table, graph = timetable(problem.instance), graph_of(problem)
    value, choice = np.empty((*problem.shape, len(mix))), np.empty((*problem.shape, len(mix)), np.int32)
    stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // len(graph.tails))
    for end in range(problem.last + 1, 0, -stride):
        clock.check()
        _sweep(table, graph, mix, max(0, end - stride), end, value, choice)
    return value, choice


def criterion_means(problem: RoutingProblem, choice: Choices) -> Floats:
    """The mean of every criterion, a lane each, for a traveller who takes ``choice[node, step]``."""
    table = timetable(problem.instance)
    value = np.empty((*problem.shape, table.means.shape[1]))
    _means(table, graph_of(problem), np.ascontiguousarray(choice.T), value)
    return value


@kernel
def _sweep(
    table: Timetable, graph: Graph, mix: Floats, first: int, end: int, value: Floats, choice: Choices
) -> None:
    nodes, steps, lanes = value.shape
    price, leak = np.empty((lanes, len(graph.tails))), np.empty(len(graph.tails))
    best, chosen = np.empty((lanes, nodes)), np.empty((lanes, nodes), np.int32)
    for step in range(end - 1, first - 1, -1):
        _own_costs(table.means[step], mix, price)
        if step < steps - 1:
            _add_later_steps(table, graph, step, value, price)
        if table.has_short[step]:
            for arc in graph.arcs:
                leak[arc] = table.leaks[table.slot[step, arc]]
        for lane in range(lanes):
            if step == steps - 1:
                shortest_paths(graph, price[lane], best[lane], chosen[lane])
            elif table.has_short[step]:
                for node in range(nodes):
                    chosen[lane, node] = choice[node, step + 1, lane]
                settle(graph, price[lane], leak, best[lane], chosen[lane])
            else:
                _cheapest(graph, price[lane], best[lane], chosen[lane])
        for node in range(nodes):
            for lane in range(lanes):
                value[node, step, lane], choice[node, step, lane] = best[lane, node], chosen[lane, node]


@kernel
def _own_costs(means: Floats, mix: Floats, price: Floats) -> None:
    for lane in range(len(mix)):
        costs = price[lane]
        costs[:] = 0.0
        for criterion in range(len(means)):
            weight = mix[lane, criterion]
            if weight:
                for arc in range(len(costs)):
                    costs[arc] += weight * means[criterion, arc]


@kernel
def _add_later_steps(table: Timetable, graph: Graph, step: int, value: Floats, price: Floats) -> None:
    """Add to each arc's price the expected label at its head, over the times that move the clock."""
    slot, pointers, delays, probs = table.slot[step], table.pointers, table.delays, table.probs
    steps, lanes = np.uint64(value.shape[1]), np.uint64(value.shape[2])
    flat, now, left = value.reshape(-1), np.uint64(step), np.uint64(value.shape[1] - 1 - step)
    one, two = np.uint64(1), np.uint64(2)
    if lanes == 1:
        for arc in graph.arcs:
            row, here, total = slot[arc], graph.heads[arc] * steps + now, 0.0
            for outcome in range(pointers[row], pointers[row + one]):
                total += probs[outcome] * flat[here + min(delays[outcome], left)]
            price[0, arc] += total
        return
    for arc in graph.arcs:
        row, here = slot[arc], graph.heads[arc] * steps + now
        for lane in range(np.uint64(0), lanes, np.uint64(3)):
            second, third = min(lane + one, lanes - one), min(lane + two, lanes - one)
            a, b, c = price[lane, arc], price[second, arc], price[third, arc]
            for outcome in range(pointers[row], pointers[row + one]):
                cell, prob = (here + min(delays[outcome], left)) * lanes, probs[outcome]
                a += prob * flat[cell + lane]
                b += prob * flat[cell + second]
                c += prob * flat[cell + third]
            price[lane, arc], price[second, arc], price[third, arc] = a, b, c


@kernel
def _cheapest(graph: Graph, price: Floats, best: Floats, chosen: Choices) -> None:
    best[:], chosen[:], best[graph.target] = np.inf, NO_CHOICE, 0.0
    for arc in graph.arcs:
        tail = graph.tails[arc]
        better = price[arc] < best[tail]
        chosen[tail] += (np.int32(arc) - chosen[tail]) * better
        best[tail] = min(best[tail], price[arc])


@inlined
def later_steps(table: Timetable, row: int, step: int, ahead: Floats) -> float:
    """The expected label ``ahead[arrival]``, over the times of a row that move the clock."""
    total = 0.0
    for outcome in range(table.pointers[row], table.pointers[row + 1]):
        total += table.probs[outcome] * ahead[min(step + table.delays[outcome], len(ahead) - 1)]
    return total


@kernel
def _means(table: Timetable, graph: Graph, choice: Choices, value: Floats) -> None:
    nodes, steps, lanes = value.shape
    price, leak, mean = np.empty((lanes, len(graph.tails))), np.zeros(len(graph.tails)), np.empty(nodes)
    for step in range(steps - 1, -1, -1):
        for arc in choice[step]:
            if arc != NO_CHOICE:
                row = table.slot[step, arc]
                leak[arc] = table.leaks[row] if step < steps - 1 else 0.0
                for lane in range(lanes):
                    later = (
                        later_steps(table, row, step, value[graph.heads[arc], :, lane]) if leak[arc] else 0.0
                    )
                    price[lane, arc] = table.means[step, lane, arc] + later
        for lane in range(lanes):
            follow(graph, price[lane], leak, mean, choice[step])
            for node in range(nodes):
                value[node, step, lane] = mean[node]
