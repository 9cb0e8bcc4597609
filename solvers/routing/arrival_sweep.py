"""The sweep for aims that put a cost on the step of arrival: arriving on time, and any penalty."""

import numpy as np

from stvopt.problems.routing import TIME, RoutingProblem, last_step
from stvopt.problems.routing_aims import Aim
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.sweep import cheapest, set_prices, stretches, sweep
from stvopt.solvers.routing.within_step import StepGraph, follow, graph_of, improves, settle


def arrival_sweep(problem: RoutingProblem, aim: Aim, clock: Clock) -> tuple[Floats, Choices]:
    """The least expected cost by node and step, and an arc that attains it.

    The traveller leaves ALEDS's policy only for a gain. So one who is sure to be in time, or sure to be late,
    still takes the quickest way.
    """
    instance, mix, arrival = problem.instance, aim.mix(problem.instance), aim.arrival_until(problem.last)
    usual = mix if mix.any() else Aim.weighted({TIME: 1.0}).mix(instance)
    plain = RoutingProblem.of(instance, instance.nodes[problem.target])
    known = np.minimum(np.arange(problem.last + 1), last_step(instance))
    value, choice = sweep(plain, usual[None], clock)
    value, choice = value.transpose(1, 2, 0)[known], choice.transpose(1, 2, 0)[known]
    # Once the cost of arriving no longer changes, ALEDS's policy is the best.
    steady = int(np.flatnonzero(np.diff(arrival)).max(initial=-1)) + 1
    value[steady:] = arrival[-1] + (value[steady:] if mix.any() else np.where(problem.connected, 0, np.inf))
    table, graph = timetable(instance), graph_of(problem)
    for first, end in stretches(problem, 0, steady, clock):
        _sweep(table, graph, mix[None], arrival, True, first, end, value, choice)
    return value[:, 0].T, choice[:, 0].T


def chance_of_overrun(problem: RoutingProblem, choice: Choices, clock: Clock) -> Floats:
    """By node and step, the chance of arriving in the last step or later under these choices."""
    table, graph, arrival = (
        timetable(problem.instance),
        graph_of(problem),
        np.append(np.zeros(problem.last), 1.0),
    )
    mix, chosen = np.zeros((1, table.means.shape[1])), choice.T[:, None].copy()
    value = np.ones(chosen.shape)
    for first, end in stretches(problem, 0, problem.last, clock):
        _sweep(table, graph, mix, arrival, False, first, end, value, chosen)
    return value[:, 0].T


@kernel
def _sweep(
    table: ArcsByStep,
    graph: StepGraph,
    mix: Floats,
    arrival: Floats,
    may_change: bool,
    first: int,
    end: int,
    value: Floats,
    choice: Choices,
) -> None:
    prices, odds = np.empty((1, len(graph.tails))), np.empty((2, len(graph.tails)))
    price, rival = prices[0], np.empty(value.shape[2], np.int32)
    for step in range(end - 1, first - 1, -1):
        best, chosen = value[step, 0], choice[step, 0]
        if set_prices(table, graph, mix, step, value, prices, odds):
            # Within a step the target counts 0, so its cost goes on the arcs that enter it.
            for position in range(graph.in_ptr[graph.target], graph.in_ptr[graph.target + 1]):
                price[graph.entering[position]] += odds[1, graph.entering[position]] * arrival[step]
            if may_change:
                settle(graph, price, odds, best, chosen)
            else:
                follow(graph, price, odds, best, chosen)
        else:
            cheapest(graph, price, best, rival)
            for node in range(len(best)):
                if chosen[node] != NO_CHOICE:
                    if may_change and improves(best[node], price[chosen[node]]):
                        chosen[node] = rival[node]
                    best[node] = price[chosen[node]]
        best[graph.target] = arrival[step]
