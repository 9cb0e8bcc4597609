"""ALEDS, ELB and APPS as one sweep backward through time.

A lane is one problem: row ``mix[lane]`` weighs the criteria into its cost. ALEDS and ELB have one lane, and
APPS has one for each criterion, which share the reading of travel times. The kernels index their tables by
step, lane and node; the functions return them by node, step and lane.
"""

from collections.abc import Iterator

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.within_step import StepGraph, follow, graph_of, settle, shortest_paths

_CELLS_BETWEEN_CLOCK_CHECKS = 1_000_000


def sweep(problem: RoutingProblem, mix: Floats, clock: Clock, first: int = 0) -> tuple[Floats, Choices]:
    """The least expected cost in each lane, and an arc that attains it. Steps before ``first`` get 0."""
    table, graph = timetable(problem.instance), graph_of(problem)
    shape = problem.last + 1, len(mix), len(problem.instance.nodes)
    value, choice = np.empty(shape), np.empty(shape, np.int32)
    value[:first], choice[:first] = 0, NO_CHOICE
    for start, end in stretches(problem, first, problem.last + 1, clock):
        _sweep(table, graph, mix, start, end, value, choice)
    return value.transpose(2, 0, 1), choice.transpose(2, 0, 1)


def stretches(problem: RoutingProblem, first: int, end: int, clock: Clock) -> Iterator[tuple[int, int]]:
    """The steps from ``first`` to before ``end``, the latest first, with a look at the clock in between."""
    stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // len(problem.instance.arcs))
    for stop in range(end, first, -stride):
        clock.check()
        yield max(first, stop - stride), stop


def criterion_means(problem: RoutingProblem, choice: Choices, first: int = 0) -> Floats:
    """The mean of every criterion, a lane each, for a traveller who takes ``choice[node, step]``."""
    table = timetable(problem.instance)
    value = np.zeros((problem.last + 1, table.means.shape[1], len(choice)))
    _means(table, graph_of(problem), np.ascontiguousarray(choice.T), first, value)
    return value.transpose(2, 0, 1)


@kernel
def _sweep(
    table: ArcsByStep, graph: StepGraph, mix: Floats, first: int, end: int, value: Floats, choice: Choices
) -> None:
    steps, lanes, _ = value.shape
    price, odds = np.empty((lanes, len(graph.tails))), np.empty((2, len(graph.tails)))
    for step in range(end - 1, first - 1, -1):
        has_short = set_prices(table, graph, mix, step, value, price, odds)
        for lane in range(lanes):
            best, chosen = value[step, lane], choice[step, lane]
            if step == steps - 1:
                shortest_paths(graph, price[lane], best, chosen)
            elif has_short:
                for node in range(len(chosen)):
                    chosen[node] = choice[step + 1, lane, node]
                settle(graph, price[lane], odds, best, chosen)
            else:
                cheapest(graph, price[lane], best, chosen)


@kernel
def set_prices(
    table: ArcsByStep, graph: StepGraph, mix: Floats, step: int, value: Floats, price: Floats, odds: Floats
) -> bool:
    """Fill ``price`` for a step. Returns whether an arc can end within it; only then is ``odds`` filled."""
    known = min(step, len(table.slot) - 1)
    _own_costs(table.means[known], mix, price)
    if step == len(value) - 1:
        for arc in graph.leaving:
            odds[0, arc], odds[1, arc] = 0.0, 1.0
        return True
    _add_later_steps(table, graph, step, value, price)
    if table.has_short[known]:
        for arc in graph.leaving:
            row = table.slot[known, arc]
            odds[0, arc], odds[1, arc] = table.leaks[row], table.stays[row]
    return bool(table.has_short[known])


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
    slot = table.slot[min(step, len(table.slot) - 1)]
    pointers, delays, probs = table.pointers, table.delays, table.probs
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
def cheapest(graph: StepGraph, price: Floats, best: Floats, chosen: Choices) -> None:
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
def _means(table: ArcsByStep, graph: StepGraph, choice: Choices, first: int, value: Floats) -> None:
    steps, lanes, _ = value.shape
    price, odds = np.empty((lanes, len(graph.tails))), np.empty((2, len(graph.tails)))
    for step in range(steps - 1, first - 1, -1):
        known, moves = min(step, len(table.slot) - 1), step < steps - 1
        for arc in choice[step]:
            if arc != NO_CHOICE:
                row, head = table.slot[known, arc], graph.heads[arc]
                odds[0, arc], odds[1, arc] = (table.leaks[row], table.stays[row]) if moves else (0.0, 1.0)
                for lane in range(lanes):
                    later = later_steps(table, row, step, value[:, lane, head]) if moves else 0.0
                    price[lane, arc] = table.means[known, lane, arc] + later
        for lane in range(lanes):
            follow(graph, price[lane], odds, value[step, lane], choice[step])
