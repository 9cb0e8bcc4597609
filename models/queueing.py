"""The MILP for the best flow in one state, where units may queue but only behind a full arc.

- ``flow[edge]``: units on an edge of the state's graph; ``balance[vertex]`` conserves them.
- ``full[edge]``: for each edge on which units queue, 1 if its cell is full.
- ``fills[edge]``: a full cell carries its capacity. ``blocks[edge]``: units queue only behind a full cell.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.models import highs
from stvopt.models.algebra import difference, weighted
from stvopt.models.flow_network import add_rows, add_variables, watching
from stvopt.network.arrays import Floats, Ints
from stvopt.network.state_graph import ENTER, QUEUE, StateGraph
from stvopt.runtime.clock import Clock

_WHOLE_WITHIN = 1e-5
# The jump heuristic takes ten times as long as the rest of a small solve, and neither helps a large one.
_OPTIONS: highs.Options = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}


class QueueModel:
    """Built once for a graph, and solved under any limit on the last arrival. May raise `OutOfTime`."""

    def __init__(self, graph: StateGraph, clock: Clock) -> None:
        self._graph, self._clock = graph, clock
        with PauseGC():
            self._model, self._flows = _build(graph, clock)

    def solve(
        self, *, start: Ints | None = None, by: int | None = None
    ) -> tuple[highs.Solution, Ints | None]:
        """HiGHS's answer and its flow on each edge: the cheapest or, with ``by``, any that ends by then."""
        model, graph = self._model, self._graph
        tops = graph.capacity if by is None else graph.capacity * (graph.arrival <= by)
        for variable, top in zip(self._flows, tops.tolist(), strict=True):
            variable.setub(top)
        for edge, variable in model.full.items():
            variable.set_value(None if start is None else int(start[edge] > 0))
        options = _OPTIONS if by is None else {**_OPTIONS, "mip_max_improving_sols": 1}
        solution = highs.solve(model, time_limit=self._clock.remaining, options=options)
        if solution.x is not None and _whole(self._flows) is None:
            # With the binaries fixed this is a network flow, so a whole solution is as good.
            model.full.fix()
            model.flow.domain = pyo.NonNegativeIntegers
            highs.solve(model, time_limit=self._clock.remaining, options=_OPTIONS)
            model.full.unfix()
            model.flow.domain = pyo.NonNegativeReals
        return solution, None if solution.x is None else _whole(self._flows)


def _whole(flows: list[Any]) -> Ints | None:
    values = np.array([variable.value or 0 for variable in flows])
    return None if np.abs(values - values.round()).max() > _WHOLE_WITHIN else values.round().astype(np.int64)


def _detours(graph: StateGraph) -> tuple[Floats, float]:
    """Each edge's price above that of the cheapest way on, and the cost if nobody makes a detour.

    Restated so, the dual simplex starts from shortest paths, and is tens of times faster.
    """
    ahead = graph.cost_ahead()
    return graph.price + ahead[graph.head] - ahead[graph.tail], graph.settled + ahead[
        graph.origins
    ] @ graph.units


def _build(graph: StateGraph, clock: Clock) -> tuple[Any, list[Any]]:
    model = pyo.ConcreteModel(name="queueing")
    edges, tops = list(range(len(graph.arc))), graph.capacity.tolist()
    flows = add_variables(model, "flow", "Units on an edge", edges, tops, pyo.NonNegativeReals, clock)
    out_ptr, in_ptr = graph.out_ptr.tolist(), graph.in_ptr.tolist()
    arriving = [flows[edge] for edge in graph.in_edges.tolist()]
    released = dict(zip(graph.origins.tolist(), graph.units.tolist(), strict=True))
    rows = (
        difference(flows[out_ptr[v] : out_ptr[v + 1]], arriving[in_ptr[v] : in_ptr[v + 1]])
        == released.get(v, 0)
        for v in range(graph.sink)
    )
    add_rows(
        model, "balance", "What leaves is what arrives or is released", [*range(graph.sink)], rows, clock
    )

    queues = np.flatnonzero((graph.kind == QUEUE) & (graph.least > 0)).tolist()
    full = add_variables(model, "full", "1 if the cell is full", queues, [1] * len(queues), pyo.Binary, clock)
    kinds, tails, least = graph.kind.tolist(), graph.tail.tolist(), graph.least.tolist()

    def fills(edge: int, is_full: Any) -> Any:
        gate = tails[edge]
        entering = [flows[e] for e in range(out_ptr[gate], out_ptr[gate + 1]) if kinds[e] == ENTER]
        return weighted([-least[edge]] + [1] * len(entering), [is_full, *entering]) >= 0

    add_rows(model, "fills", "A full cell carries its capacity", queues, map(fills, queues, full), clock)
    rows = (
        weighted([1, -tops[e]], [flows[e], is_full]) <= 0 for e, is_full in zip(queues, full, strict=True)
    )
    add_rows(model, "blocks", "Units queue only behind a full cell", queues, rows, clock)
    detours, direct = _detours(graph)
    model.objective = pyo.Objective(expr=weighted(detours.tolist(), watching(clock, flows)) + float(direct))
    return model, flows
