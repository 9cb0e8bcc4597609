"""The best flow in one state, or in a set of states each of whose cells turns out at its best."""

import math
from dataclasses import dataclass

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, StochasticProblem
from stvopt.expansion.stochastic.state_graph import ENTER, QUEUE, StateGraph, state_graph
from stvopt.expansion.stochastic.states import CAPACITY, TIME, Draw
from stvopt.network.instance import MAX_UNITS
from stvopt.results.gaps import meets
from stvopt.runtime.arrays import Ints
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.errors import SolverError
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, TIME_LIMIT
from stvopt.solvers.flows.costs import EdgeCosts, linear_costs
from stvopt.solvers.flows.residual import min_cost_flow

OPTIMAL, INFEASIBLE = "optimal", "infeasible"
# Beyond this share of the cell limit, the MILP takes too much memory to be of use.
_CELLS_PER_EDGE = 50
# Edges a second: with less time than the first rate asks for, the model cannot be built; with less than the
# second, the MILP may end before it has a bound.
_BUILT_PER_SECOND, _BOUNDED_PER_SECOND = 25_000, 1000
_NOISE = 1e-3
_NEVER_INFEASIBLE = "HiGHS calls a state infeasible, although units may queue and be late."


@dataclass(frozen=True)
class StateOptimum:
    """The least cost or, unless ``status`` is optimal, a lower bound on it.

    The flow that attains it works wherever each draw in ``needs`` falls in its range, which may be empty.
    """

    cost: float
    status: str
    needs: tuple[tuple[Draw, range], ...] = ()


def solve_state(
    problem: StochasticProblem, time: Distributions, capacity: Distributions, clock: Clock
) -> StateOptimum:
    """Natively where that is a plain flow; by the MILP where the plain flow queues at an arc with room."""
    graph = state_graph(problem, time, capacity)
    costs = _reliance(graph, time) if problem.loses else linear_costs(graph.price)
    shipment = min_cost_flow(graph, costs, clock)
    if not shipment.finished:
        return StateOptimum(_cost_alone(problem, graph), TIME_LIMIT)
    flow = shipment.flow
    if problem.loses:
        cost = float(shipment.left.sum() - problem.units.sum())
    elif shipment.left.any():
        return StateOptimum(math.inf, INFEASIBLE)
    elif graph.obeys_queues(flow):
        cost = _cost(problem, graph, flow)
    else:
        optimum, best = _with_full_arcs(problem, graph, _cost(problem, graph, flow), clock)
        if best is None:
            return optimum
        cost, flow = optimum.cost, best
    return StateOptimum(cost, OPTIMAL, _needs(graph, flow, time, capacity))


def _reliance(graph: StateGraph, time: Distributions) -> EdgeCosts:
    """Any largest flow will do, so prefer one that relies on few draws: it settles more states."""
    cell = np.minimum(graph.step, len(time.first) - 1), graph.arc
    enters = graph.kind == ENTER
    varies = enters & (time.end[cell] - time.first[cell] > 1)
    loads = np.stack([np.where(enters, graph.least, MAX_UNITS), np.full(len(enters), MAX_UNITS)], axis=1)
    prices = np.stack([varies, varies + 1.0], axis=1)
    return EdgeCosts(2 * np.arange(len(enters)), np.append(loads, MAX_UNITS), np.append(prices, 0.0))


def _cost(problem: StochasticProblem, graph: StateGraph, flow: Ints) -> float:
    if problem.objective.worst:
        return float(graph.last_arrival(flow))
    return float(graph.settled + graph.price @ flow)


def _cost_alone(problem: StochasticProblem, graph: StateGraph) -> float:
    routed = graph.origins >= 0
    if problem.loses:
        return -float(graph.units @ routed)
    ahead = graph.cost_ahead()[graph.origins] * routed
    if problem.objective.worst:
        return float(max(graph.settled_by, ahead.max()))
    return float(graph.settled + ahead @ graph.units)


def _with_full_arcs(
    problem: StochasticProblem, graph: StateGraph, floor: float, clock: Clock
) -> tuple[StateOptimum, Ints | None]:
    """The optimum when queues need full arcs, given a lower bound; and its flow, if it is proved."""
    dear = (graph.kind == QUEUE) * (graph.least > 0) * (graph.price.max() + 1) * (problem.deadline + 1)
    shipment = min_cost_flow(graph, linear_costs(graph.price + dear), clock)
    start = shipment.flow if shipment.finished and graph.obeys_queues(shipment.flow) else None
    if start is not None and meets(_cost(problem, graph, start), floor):
        return StateOptimum(_cost(problem, graph, start), OPTIMAL), start
    if len(graph.arc) * _CELLS_PER_EDGE > current_cell_limit():
        return StateOptimum(floor, SIZE_LIMIT), None
    if len(graph.arc) > _BUILT_PER_SECOND * clock.remaining:
        return StateOptimum(floor, TIME_LIMIT), None
    try:
        search = _earliest_end if problem.objective.worst else _cheapest
        return search(problem, graph, floor, start, clock)
    except OutOfTime:
        return StateOptimum(floor, TIME_LIMIT), None


def _cheapest(
    problem: StochasticProblem, graph: StateGraph, floor: float, start: Ints | None, clock: Clock
) -> tuple[StateOptimum, Ints | None]:
    with start_up:
        from stvopt.models.stochastic.queueing import QueueModel

    model = QueueModel(graph, clock)
    solutions = [model.relaxed()] if clock.remaining * _BOUNDED_PER_SECOND < len(graph.arc) else []
    # Times are whole, so a gap below one step is closed.
    whole, flow = not problem.priced, None
    if not (solutions and solutions[0].stopped):
        solution, flow = model.cheapest(start, 0.99 * whole)
        solutions.append(solution)
    if (last := solutions[-1]).status == "infeasible":
        raise SolverError(_NEVER_INFEASIBLE)
    bound = max([floor, *(solution.bound for solution in solutions if solution.bound is not None)])
    bound = float(math.ceil(bound - _NOISE)) if whole else bound
    if last.stopped == INTERRUPTED or flow is None:
        return StateOptimum(bound, INTERRUPTED if last.stopped == INTERRUPTED else TIME_LIMIT), None
    if (cost := _cost(problem, graph, flow)) <= bound or last.status == "optimal":
        return StateOptimum(cost, OPTIMAL), flow
    return StateOptimum(bound, TIME_LIMIT), None


def _earliest_end(
    problem: StochasticProblem, graph: StateGraph, floor: float, start: Ints | None, clock: Clock
) -> tuple[StateOptimum, Ints | None]:
    """Bisect on the last arrival: with queues, the least total time need not end first."""
    with start_up:
        from stvopt.models.stochastic.queueing import QueueModel

    model, best = QueueModel(graph, clock), start
    low, high = int(floor), problem.deadline + 2 if best is None else graph.last_arrival(best)
    while low < high:
        by = (low + high - 1) // 2
        solution, flow = model.ending_by(by)
        if solution.stopped == INTERRUPTED:
            return StateOptimum(low, INTERRUPTED), None
        if flow is not None:
            best, high = flow, graph.last_arrival(flow)
        elif solution.status == "infeasible":
            low = by + 1
        else:
            return StateOptimum(low, TIME_LIMIT), None
    if best is None:
        raise SolverError(_NEVER_INFEASIBLE)
    return StateOptimum(float(high), OPTIMAL), best


def _needs(
    graph: StateGraph, flow: Ints, time: Distributions, capacity: Distributions
) -> tuple[tuple[Draw, range], ...]:
    needs: dict[Draw, range] = {}

    def need(draw: Draw, distributions: Distributions, low: int, high: int) -> None:
        first, end = int(distributions.first[draw[:2]]), int(distributions.end[draw[:2]])
        start, stop = (first + np.searchsorted(distributions.values[first:end], [low, high + 1])).tolist()
        before = needs.get(draw, range(first, end))
        if (span := range(max(start, before.start), min(stop, before.stop))) != range(first, end):
            needs[draw] = span

    entering = graph.entering(flow)
    used = np.flatnonzero((flow > 0) & np.isin(graph.kind, (ENTER, QUEUE)))
    choices = (time.end - time.first) * (capacity.end - capacity.first)
    for edge in used[choices[graph.step[used], graph.arc[used]] > 1].tolist():
        step, arc, load = int(graph.step[edge]), int(graph.arc[edge]), int(entering[edge])
        need(Draw(step, arc, CAPACITY), capacity, load, load if graph.kind[edge] == QUEUE else MAX_UNITS)
        if graph.kind[edge] == ENTER:
            need(Draw(step, arc, TIME), time, graph.duration[edge], graph.duration[edge])
    return tuple(sorted(needs.items(), key=lambda item: item[0]))
