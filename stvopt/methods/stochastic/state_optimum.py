"""The best flow in one state, or in a set of states each of whose cells turns out at its best."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.expansion.cycles import cancel_cycles
from stvopt.expansion.stochastic.problem import Distributions, StochasticProblem
from stvopt.expansion.stochastic.state_graph import ENTER, QUEUE, StateGraph, state_graph
from stvopt.expansion.stochastic.states import CAPACITY, TIME, Draw
from stvopt.network.instance import MAX_UNITS
from stvopt.results.gaps import meets
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock, OutOfTime, start_up
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, TIME_LIMIT, UNCONFIRMED
from stvopt.solvers.flows.costs import EdgeCosts, linear_costs
from stvopt.solvers.flows.residual import finer_flows, min_cost_flow

OPTIMAL, INFEASIBLE = "optimal", "infeasible"
# Beyond this share of the cell limit, the MILP takes too much memory to be of use.
_CELLS_PER_EDGE = 50
# With less time than so many edges a second ask for, the model cannot be built.
_BUILT_PER_SECOND = 25_000
_NOISE = 1e-3
# The best flow found queues at a cell that only going round a cycle of no time could fill.
ZERO_CYCLE = "zero-time-cycle"


@dataclass(frozen=True)
class StateOptimum:
    """The least cost or, unless ``status`` is optimal, a lower bound on it.

    The flow that attains it works wherever each draw in ``needs`` falls in its range, which may be empty.
    """

    cost: float
    status: str
    needs: tuple[tuple[Draw, range], ...] = ()
    # How far the proved bound lies below ``cost``, through rounding.
    slack: float = 0.0


class _Outcome(NamedTuple):
    """No flow costs less than ``bound``. Unless ``flow`` meets it, ``stopped`` says why not."""

    bound: float
    flow: Ints | None = None
    stopped: str = UNCONFIRMED


def solve_state(
    problem: StochasticProblem, time: Distributions, capacity: Distributions, clock: Clock
) -> StateOptimum:
    """Natively where that is a plain flow; by the MILP where the plain flow queues at an arc with room."""
    graph = state_graph(problem, time, capacity)
    outcome = _most_safe(problem, graph, time, clock) if problem.loses else _plain(problem, graph, clock)
    if outcome.bound == math.inf:
        return StateOptimum(math.inf, INFEASIBLE)
    if outcome.flow is not None and not graph.obeys_queues(outcome.flow, graph.needs_full):
        outcome = _with_full_arcs(problem, graph, outcome.bound, clock)
    bound, flow, stopped = outcome
    if flow is None:
        return StateOptimum(float(bound), stopped)
    # Where units are lost, the bound is their exact count.
    if not _meets(problem, cost := bound if problem.loses else _cost(problem, graph, flow), bound):
        return StateOptimum(float(bound), stopped)
    if graph.cyclic:
        cancel_cycles(graph.tail, graph.head, flow, graph.sink + 1)
        if not graph.obeys_queues(flow):
            return StateOptimum(bound, ZERO_CYCLE)
    return StateOptimum(cost, OPTIMAL, _needs(graph, flow, time, capacity), max(0.0, cost - bound))


def _meets(problem: StochasticProblem, cost: float, bound: float) -> bool:
    return cost <= bound or meets(problem.value(cost), problem.value(bound))


def _most_safe(problem: StochasticProblem, graph: StateGraph, time: Distributions, clock: Clock) -> _Outcome:
    everyone = float(problem.units.sum())
    if np.isfinite(problem.limits).any():
        bound, flow, stopped = _cheapest_flow(graph, graph.price, clock)
        attained = flow is not None and graph.price @ flow <= bound
        return _Outcome(bound + graph.settled - everyone, flow if attained else None, stopped)
    shipment = min_cost_flow(graph, _reliance(graph, time), clock)
    if not shipment.finished:
        return _Outcome(-float(graph.units @ (graph.origins >= 0)), None, TIME_LIMIT)
    return _Outcome(float(shipment.left.sum()) - everyone, shipment.flow)


def _plain(problem: StochasticProblem, graph: StateGraph, clock: Clock) -> _Outcome:
    """The best flow if units may queue at any cell that can fill."""
    bound, flow, stopped = _cheapest_flow(graph, graph.price, clock)
    if not problem.objective.worst or bound == math.inf:
        return _Outcome(bound + graph.settled, flow, stopped)
    if flow is not None and bound >= graph.price @ flow and np.isinf(problem.limits).all():
        # With one sink, the least total time is an earliest-arrival flow.
        return _Outcome(graph.last_arrival(flow), flow)

    def ending_by(step: int) -> _Outcome:
        late, flow, stopped = _cheapest_flow(graph, np.where(graph.arrival > step, 1.0, 0.0), clock)
        return _Outcome(math.inf) if late > 0 else _Outcome(0.0, flow, stopped)

    alone = max(graph.settled_by, graph.cost_ahead()[graph.origins].max())
    return _earliest_end(problem, graph, alone, flow, ending_by)


def _cheapest_flow(graph: StateGraph, prices: Floats, clock: Clock) -> _Outcome:
    """The bound comes from the flow's duals, made safe against rounding."""
    shipment = min_cost_flow(graph, linear_costs(prices), clock)
    if not shipment.finished:
        return _Outcome(shipment.bound, None, TIME_LIMIT)
    if not shipment.complete:
        return _Outcome(math.inf)
    bound, finer = shipment.bound, finer_flows(shipment, clock)
    while not meets(shipment.cost, bound) and (better := next(finer, None)):
        shipment, bound = better, max(bound, better.bound)
    return _Outcome(bound, shipment.flow)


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


def _with_full_arcs(problem: StochasticProblem, graph: StateGraph, floor: float, clock: Clock) -> _Outcome:
    """The optimum when queues need full arcs, given a lower bound."""
    dear = np.where(graph.needs_full, (graph.price.max() + 1) * (problem.deadline + 1), 0.0)
    shipment = min_cost_flow(graph, linear_costs(graph.price + dear), clock)
    start = (
        shipment.flow if shipment.complete and graph.obeys_queues(shipment.flow, graph.needs_full) else None
    )
    if start is not None and _meets(problem, _cost(problem, graph, start), floor):
        return _Outcome(floor, start)
    if len(graph.arc) * _CELLS_PER_EDGE > current_cell_limit():
        return _Outcome(floor, None, SIZE_LIMIT)
    if len(graph.arc) > _BUILT_PER_SECOND * clock.remaining:
        return _Outcome(floor, None, TIME_LIMIT)
    with start_up:
        from stvopt.models.stochastic.queueing import QueueModel
    try:
        model = QueueModel(graph, clock)
    except OutOfTime:
        return _Outcome(floor, None, TIME_LIMIT)

    def ending_by(step: int) -> _Outcome:
        solution, flow = model.ending_by(step)
        kept = None if solution.stopped == INTERRUPTED else flow
        return _Outcome(
            math.inf if solution.status == "infeasible" else 0.0, kept, solution.stopped or UNCONFIRMED
        )

    if problem.objective.worst:
        return _earliest_end(problem, graph, floor, start, ending_by)
    # Times are whole, so a gap below one step is closed.
    solution, flow = model.cheapest(start, 0.0 if problem.priced else 0.99)
    bound = floor if solution.bound is None else max(floor, solution.bound)
    kept = None if solution.stopped == INTERRUPTED else flow
    return _Outcome(
        bound if problem.priced else math.ceil(bound - _NOISE), kept, solution.stopped or UNCONFIRMED
    )


def _earliest_end(
    problem: StochasticProblem,
    graph: StateGraph,
    floor: float,
    best: Ints | None,
    ending_by: Callable[[int], _Outcome],
) -> _Outcome:
    """Bisect on the last arrival: with queues or shelters, the least total time need not end first."""
    low, high = int(floor), problem.deadline + 2 if best is None else graph.last_arrival(best)
    while low < high:
        by = (low + high - 1) // 2
        bound, flow, stopped = ending_by(by)
        if flow is not None and graph.last_arrival(flow) <= by:
            best, high = flow, graph.last_arrival(flow)
        elif bound == math.inf and by <= problem.deadline and stopped != INTERRUPTED:
            low = by + 1
        else:
            return _Outcome(float(low), None, stopped)
    return _Outcome(float(high), best)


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
