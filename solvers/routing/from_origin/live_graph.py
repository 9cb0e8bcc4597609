"""The cells and arcs that an efficient trip from the origin may use, and ALEDS on those alone."""

from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem, outcomes_at
from stvopt.results.policy import NO_CHOICE, Choices, Policy
from stvopt.runtime.arrays import Bools, Floats, Ints, offsets
from stvopt.runtime.jit import kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, as_index, timetable
from stvopt.solvers.routing.from_origin.pruning import is_promising
from stvopt.solvers.routing.from_origin.weighted_sums import Lanes
from stvopt.solvers.routing.idling import RARE
from stvopt.solvers.routing.within_step import StepGraph, graph_of, improves

_SPARE_PASSES = 50


class LiveGraph(NamedTuple):
    """Cells by falling step, and within a step those near the target first. The target comes after all.

    Step number s has the cells ``step_ptr[s]:step_ptr[s + 1]``, and cell c the options ``option_ptr[c]`` and
    on. An option takes ``arc`` at the cost ``means``; its moves lead to the cells ``to`` with chance
    ``prob``.
    """

    node: Ints
    step: Ints
    step_ptr: Ints
    has_short: Bools
    option_ptr: Ints
    arc: Ints
    means: Floats
    move_ptr: Ints
    to: Ints
    prob: Floats
    origin: int


def live_graph(problem: RoutingProblem, mix: Floats, lanes: Lanes) -> LiveGraph | None:
    """None if its cycles need policy iteration."""
    instance, table, origin = problem.instance, timetable(problem.instance), int(problem.asked_nodes[0])
    live, reached = np.zeros(table.slot.shape, np.bool_), np.zeros(problem.shape[::-1], np.bool_)
    reached[problem.first, origin] = True
    _mark(table, graph_of(problem), lanes, reached, live)
    steps, arcs = np.nonzero(live)
    # Round a cycle that the clock rarely leaves, a lap's gain could pass for rounding.
    if ((leaks := table.leaks[table.slot[steps, arcs]])[leaks > 0] < RARE).any():
        return None
    tails = instance.tails[arcs]
    order = np.lexsort((tails, lanes.floors[tails, steps, -1], -steps))
    steps, arcs, tails = steps[order], arcs[order], tails[order]
    (firsts,) = (np.diff(tails, prepend=-1) | np.diff(steps, prepend=-1)).nonzero()
    number = np.full(problem.shape, len(firsts))
    number[tails[firsts], steps[firsts]] = np.arange(len(firsts))
    drawn = outcomes_at(instance, arcs, steps, problem.last)
    step_ptr = np.append(np.flatnonzero(np.diff(steps[firsts], prepend=-1)), len(firsts))
    return LiveGraph(
        node=tails[firsts],
        step=steps[firsts],
        step_ptr=step_ptr,
        has_short=np.isin(steps[firsts[step_ptr[:-1]]], drawn.arrival[drawn.arrival == steps[drawn.pair]]),
        option_ptr=np.append(firsts, len(arcs)),
        arc=arcs,
        means=np.ascontiguousarray(table.means[steps, :, arcs] @ mix.T),
        move_ptr=offsets(np.bincount(drawn.pair)),
        to=number[instance.heads[arcs[drawn.pair]], drawn.arrival],
        prob=drawn.prob,
        origin=int(number[origin, problem.first]),
    )


def best_policy(graph: LiveGraph, weights: Floats) -> tuple[Floats, Choices] | None:
    """The best means from the origin, and each cell's option. None if the labels do not settle."""
    points, option = np.zeros((len(graph.node) + 1, len(weights))), np.empty(len(graph.node), np.int32)
    return (points[graph.origin].copy(), option) if _sweep(graph, weights, points, option) else None


def policy_on(problem: RoutingProblem, graph: LiveGraph, option: Choices) -> Policy:
    instance, (nodes, rows) = problem.instance, np.unique(graph.node, return_inverse=True)
    table = np.full((len(nodes), int(graph.step[0]) + 1), NO_CHOICE, np.int32)
    table[rows, graph.step] = graph.arc[option]
    names = tuple(instance.nodes[node] for node in nodes.tolist())
    return Policy._from_table(instance.nodes[problem.target], names, instance.arcs, table)


@kernel
def _mark(table: ArcsByStep, graph: StepGraph, lanes: Lanes, reached: Bools, live: Bools) -> None:
    """An arc stays if a lane chooses it, or if the lanes' policies do not dominate all that it leads to."""
    steps, nodes = reached.shape
    floors, stack = np.empty(len(lanes.weights)), np.empty(nodes, np.int64)
    for step in range(steps):
        count = 0
        for node in range(nodes):
            if reached[step, node]:
                stack[count], count = node, count + 1
        while count:
            tail, count = stack[count - 1], count - 1
            for position in range(graph.out_ptr[tail], graph.out_ptr[tail + 1]):
                arc, chosen = as_index(graph.leaving[position]), False
                head, row = as_index(graph.heads[arc]), table.slot[step, arc]
                for lane in range(len(floors)):
                    chosen |= lanes.choices[tail, step, lane] == arc
                if chosen or is_promising(table, lanes, arc, tail, head, step, 0.0, floors):
                    live[step, arc] = True
                    if (table.stays[row] or step == steps - 1) and not reached[step, head]:
                        reached[step, head], stack[count], count = True, head, count + 1
                    for outcome in range(table.pointers[row], table.pointers[row + 1]):
                        reached[min(step + table.delays[outcome], steps - 1), head] = True


@kernel
def _sweep(graph: LiveGraph, weights: Floats, points: Floats, option: Choices) -> bool:
    """Where moves stay within a step, its cells are corrected from infinity until none changes."""
    _, _, step_ptr, has_short, option_ptr, _, means, move_ptr, to, prob, _ = graph
    value, width = np.full(len(points), np.inf), len(weights)
    value[len(option)] = 0.0
    for step in range(len(has_short)):
        first, end, passes, changed = step_ptr[step], step_ptr[step + 1], 0, True
        while changed:
            if passes > end - first + _SPARE_PASSES:
                return False
            changed = False
            for cell in range(first, end):
                best, least = option[cell] if passes else option_ptr[cell], value[cell]
                for rival in range(option_ptr[cell], option_ptr[cell + 1]):
                    offer = 0.0
                    for criterion in range(width):
                        offer += weights[criterion] * means[rival, criterion]
                    for move in range(move_ptr[rival], move_ptr[rival + 1]):
                        offer += prob[move] * value[to[move]]
                    if improves(offer, least) or (rival == best and offer < least):
                        best, least = rival, offer
                changed |= least != value[cell]
                option[cell], value[cell] = best, least
                for criterion in range(width if least < np.inf else 0):
                    total = means[best, criterion]
                    for move in range(move_ptr[best], move_ptr[best + 1]):
                        total += prob[move] * points[to[move], criterion]
                    changed |= total != points[cell, criterion]
                    points[cell, criterion] = total
            passes, changed = passes + 1, changed and has_short[step]
        for cell in range(first, end):
            if value[cell] == np.inf:
                return False
    return True
