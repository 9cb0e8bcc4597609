"""ALEDS, ELB and APPS as one sweep backward through time.

A lane is one problem: row ``mix[lane]`` weighs the criteria into its cost. ALEDS and ELB have one lane, and
APPS has one for each criterion, which share the reading of travel times. The kernels index their tables by
step, lane and node; the functions return them by node, step and lane.
"""

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.within_step import StepGraph, follow, graph_of, settle, shortest_paths

_CELLS_BETWEEN_CLOCK_CHECKS = 1_000_000


def sweep(problem: RoutingProblem, mix: Floats, clock: Clock) -> tuple[Floats, Choices]:
    """The least expected cost in each lane, and an arc that attains it."""
    table, graph = timetable(problem.instance), graph_of(problem)
    shape = problem.last + 1, len(mix), len(problem.instance.nodes)
    value, choice = np.empty(shape), np.empty(shape, np.int32)
    stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // len(graph.tails))
    for end in range(problem.last + 1, 0, -stride):
        clock.check()
        _sweep(table, graph, mix, max(0, end - stride), end, value, choice)
    return value.transpose(2, 0, 1), choice.transpose(2, 0, 1)


def criterion_means(problem: RoutingProblem, choice: Choices) -> Floats:
    """The mean of every criterion, a lane each, for a traveller who takes ``choice[node, step]``."""
    table = timetable(problem.instance)
    value = np.empty((*table.means.shape[:2], len(choice)))
    _means(table, graph_of(problem), np.ascontiguousarray(choice.T), value)
    return value.transpose(2, 0, 1)


@kernel
def _sweep(
    table: ArcsByStep, graph: StepGraph, mix: Floats, first: int, end: int, value: Floats, choice: Choices
) -> None:
    steps, lanes, _ = value.shape
    price, leak = np.empty((lanes, len(graph.tails))), np.empty(len(graph.tails))
    for step in range(end - 1, first - 1, -1):
        _own_costs(table.means[step], mix, price)
        if step < steps - 1:
            _add_later_steps(table, graph, step, value, price)
        if table.has_short[step]:
            for arc in graph.leaving:
                leak[arc] = table.leaks[table.slot[step, arc]]
        for lane in range(lanes):
            best, chosen = value[step, lane], choice[step, lane]
            if step == steps - 1:
                shortest_paths(graph, price[lane], best, chosen)
            elif table.has_short[step]:
                for node in range(len(chosen)):
                    chosen[node] = choice[step + 1, lane, node]
                settle(graph, price[lane], leak, best, chosen)
            else:
                _cheapest(graph, price[lane], best, chosen)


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
def _add_later_steps(table: ArcsByStep, graph: StepGraph, step: int, value: Floats, price: Floats) -> None:
    """Add to each arc's price the expected label at its head, over the times that move the clock."""
    slot, pointers, delays, probs = table.slot[step], table.pointers, table.delays, table.probs
    lanes, nodes, left = (
        np.uint64(value.shape[1]),
        np.uint64(value.shape[2]),
        np.uint64(len(value) - 1 - step),
    )
    ahead, one, two = value[step:].reshape(-1), np.uint64(1), np.uint64(2)
    if lanes == 1:
        for arc in graph.leaving:
            row, head, total = slot[arc], graph.heads[arc], 0.0
            for outcome in range(pointers[row], pointers[row + one]):
                total += probs[outcome] * ahead[min(delays[outcome], left) * nodes + head]
            price[0, arc] += total
        return
    # Three lanes at a time keep their sums in registers; a short last group repeats its last lane.
    for lane in range(np.uint64(0), lanes, np.uint64(3)):
        second, third = min(lane + one, lanes - one), min(lane + two, lanes - one)
        ahead_a, ahead_b, ahead_c = ahead[lane * nodes :], ahead[second * nodes :], ahead[third * nodes :]
        for arc in graph.leaving:
            row, head = slot[arc], graph.heads[arc]
            a, b, c = price[lane, arc], price[second, arc], price[third, arc]
            for outcome in range(pointers[row], pointers[row + one]):
                cell, prob = min(delays[outcome], left) * lanes * nodes + head, probs[outcome]
                a, b, c = a + prob * ahead_a[cell], b + prob * ahead_b[cell], c + prob * ahead_c[cell]
            price[lane, arc], price[second, arc], price[third, arc] = a, b, c


@kernel
def _cheapest(graph: StepGraph, price: Floats, best: Floats, chosen: Choices) -> None:
    pointers, leaving = graph.out_ptr, graph.leaving
    for node in range(len(best)):
        least, choice = np.inf, np.int32(NO_CHOICE)
        for position in range(pointers[node], pointers[node + 1]):
            # Written without a branch, which the processor would mispredict half of the time.
            arc = leaving[position]
            choice = np.int32(arc) if price[arc] < least else choice
            least = price[arc] if price[arc] < least else least
        best[node], chosen[node] = least, choice
    best[graph.target] = 0.0


@inlined
def later_steps(table: ArcsByStep, row: int, step: int, ahead: Floats) -> float:
    """The expected label ``ahead[arrival]``, over the times of a row that move the clock."""
    total = 0.0
    for outcome in range(table.pointers[row], table.pointers[row + 1]):
        total += table.probs[outcome] * ahead[min(step + table.delays[outcome], len(ahead) - 1)]
    return total


@kernel
def _means(table: ArcsByStep, graph: StepGraph, choice: Choices, value: Floats) -> None:
    steps, lanes, _ = value.shape
    price, leak = np.empty((lanes, len(graph.tails))), np.zeros(len(graph.tails))
    for step in range(steps - 1, -1, -1):
        for arc in choice[step]:
            if arc != NO_CHOICE:
                row = table.slot[step, arc]
                leak[arc] = table.leaks[row] if step < steps - 1 else 0.0
                for lane in range(lanes):
                    later = (
                        later_steps(table, row, step, value[:, lane, graph.heads[arc]]) if leak[arc] else 0.0
                    )
                    price[lane, arc] = table.means[step, lane, arc] + later
        for lane in range(lanes):
            follow(graph, price[lane], leak, value[step, lane], choice[step])
