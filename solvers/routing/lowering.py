"""Lowers a sweep's labels by their rounding errors, until every Bellman inequality holds.

An arc that is free, or very cheap beside the label, leaves no room for a last digit that was rounded up.
"""

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim, period_means
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.sweep import set_prices, stretches
from stvopt.solvers.routing.within_step import StepGraph, graph_of

# The share of an arc's price by which an inequality may still fail. The check scales that much away.
_ALLOWED = 2e-10
# A cycle that the clock rarely leaves would be lowered a last digit at a time, so the work is limited.
_VISITS_TO_A_NODE = 50


def lowered(problem: RoutingProblem, aim: Aim, labels: Floats, clock: Clock) -> Floats:
    """``labels`` and the answer are indexed by node and step."""
    table, graph, mix = timetable(problem.instance), graph_of(problem), aim.mix(problem.instance)[None]
    value = labels.T[:, None, :].copy()
    error = (period_means(problem.instance).outcomes + 8) * 2.0**-50 + 1e-14
    for first, end in stretches(problem, 0, problem.last + 1, clock):
        _lower(table, graph, mix, _ALLOWED / len(value), error, first, end, value)
    return value[:, 0].T


@inlined
def _most(price: float, leak: float, stay: float, ahead: float, error: float) -> float:
    """The largest label that is safely within ``price + stay * ahead``."""
    if stay < 0.5:
        return price + stay * ahead - error * (abs(price) + stay * abs(ahead))
    # As a difference, so that a free arc which takes no time passes a label on unchanged.
    rise = price - leak * ahead - error * (abs(price) + leak * abs(ahead))
    most = ahead + rise
    return float(np.nextafter(most, -np.inf)) if most - ahead > rise else most


@kernel
def _lower(
    table: ArcsByStep,
    graph: StepGraph,
    mix: Floats,
    allowed: float,
    error: float,
    first: int,
    end: int,
    value: Floats,
) -> None:
    tails, heads, pointers, entering, _, _, _ = graph
    prices, odds, nodes = np.empty((1, len(tails))), np.empty((2, len(tails))), value.shape[2]
    queue, queued = np.empty(nodes, np.int64), np.empty(nodes, np.bool_)
    for step in range(end - 1, first - 1, -1):
        has_short, label = set_prices(table, graph, mix, step, value, prices, odds), value[step, 0]
        for node in range(nodes):
            queue[node], queued[node] = node, True
        done, count = 0, nodes
        while done < min(count, _VISITS_TO_A_NODE * nodes):
            head, done = queue[done % nodes], done + 1
            queued[head] = False
            for position in range(pointers[head], pointers[head + 1]):
                arc = entering[position]
                leak, stay = (odds[0, arc], odds[1, arc]) if has_short else (1.0, 0.0)
                price, tail = prices[0, arc] + allowed * abs(prices[0, arc]), tails[arc]
                most = _most(price, leak, stay, label[heads[arc]], error)
                if most < label[tail]:
                    label[tail] = most
                    if has_short and not queued[tail]:
                        queue[count % nodes], queued[tail], count = tail, True, count + 1
