"""ALEDS, ELB and APPS in the dissertation's own order: a first-in, first-out list of nodes to scan.

It is the baseline for the sweep, which gives the same labels sooner.
"""

from collections import deque

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Bools, Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.jit import kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.sweep import later_steps
from stvopt.solvers.routing.within_step import StepGraph, graph_of, improves, through_arc

# A cycle that the clock leaves only by chance is approached a lap at a time, and never reached.
_MOST_LAPS = 100_000


def scan_list(problem: RoutingProblem, mix: Floats, keep_means: bool, clock: Clock) -> tuple[Floats, Choices]:
    """As `sweep`. With ``keep_means`` (ALEDS I), each criterion's mean follows the one lane of ``mix``."""
    table, graph = timetable(problem.instance), graph_of(problem)
    if keep_means:
        mix = np.vstack([mix, np.eye(mix.shape[1])])
    value = np.full((*problem.shape, len(mix)), np.inf)
    choice = np.full(value.shape, NO_CHOICE, dtype=np.int32)
    value[problem.target] = 0
    eligible, listed = deque([problem.target]), {problem.target}
    scans = [0] * len(value)
    while eligible:
        clock.check()
        listed.remove(node := eligible.popleft())
        scans[node] += 1
        if scans[node] > _MOST_LAPS + value[..., 0].size:
            raise SizeLimitError("the scan list does not settle on a cycle of short arcs; use --order sweep.")
        arcs = graph.entering[graph.in_ptr[node] : graph.in_ptr[node + 1]]
        for tail in graph.tails[arcs[_scan(table, graph, node, mix, keep_means, value, choice)]].tolist():
            if tail not in listed:
                listed.add(tail)
                eligible.append(tail)
    return value, choice


@kernel
def _scan(
    table: ArcsByStep,
    graph: StepGraph,
    head: int,
    mix: Floats,
    keep_means: bool,
    value: Floats,
    choice: Choices,
) -> Bools:
    """Offer the labels of ``head`` to its predecessors at every step. Returns which arcs gave a gain."""
    _, steps, lanes = value.shape
    arcs = graph.entering[graph.in_ptr[head] : graph.in_ptr[head + 1]]
    gained = np.zeros(len(arcs), np.bool_)
    for position, arc in enumerate(arcs):
        tail = graph.tails[arc]
        for step in range(steps):
            row, better = table.slot[step, arc], False
            stay = table.stays[row] if step < steps - 1 else 1.0
            for lane in range(lanes):
                price = later_steps(table, row, step, value[head, :, lane]) if step < steps - 1 else 0.0
                for criterion in range(mix.shape[1]):
                    if mix[lane, criterion]:
                        price += mix[lane, criterion] * table.means[step, criterion, arc]
                offer = through_arc(price, stay, value[head, step, lane])
                if lane == 0 or not keep_means:
                    better = improves(offer, value[tail, step, lane])
                if better:
                    value[tail, step, lane], choice[tail, step, lane] = offer, arc
                    gained[position] = True
    return gained
