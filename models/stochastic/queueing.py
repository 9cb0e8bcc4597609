"""The MILP for the best flow in one state, where units may queue but only behind a full arc.

- ``flow[edge]``: units on an edge of the state's graph; ``balance[vertex]`` conserves them.
- ``full[edge]``: for each edge on which units queue, 1 if its cell is full.
- ``fills[edge]``: a full cell carries its capacity. ``blocks[edge]``: units queue only behind a full cell.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.expansion.stochastic.state_graph import ENTER, StateGraph
from stvopt.models.backend import highs
from stvopt.models.backend.algebra import difference, weighted
from stvopt.models.backend.matrix import Matrix, to_matrix
from stvopt.models.flows.conservation import add_rows, add_variables, watching
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock

_WHOLE_WITHIN = 1e-5
# The jump heuristic takes ten times as long as the rest of a small solve, and neither helps a large one.
_OPTIONS: highs.Options = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}


class QueueModel:
    """Built once for a graph, and solved in several ways. Building may raise `OutOfTime`."""

    def __init__(self, graph: StateGraph, clock: Clock) -> None:
        self._graph, self._clock = graph, clock
        with PauseGC():
            model, flows = _build(graph, clock)
            self._matrix, variables = to_matrix(model, clock)
        column = {id(variable): number for number, variable in enumerate(variables)}
        self._flows = np.array([column[id(variable)] for variable in flows], dtype=np.int64)
        self._queues = list(model.full)
        self._full = [column[id(variable)] for variable in model.full.values()]

    def cheapest(self, start: Ints | None, gap: float) -> tuple[highs.Solution, Ints | None]:
        """HiGHS's answer to within ``gap``, and its flow on each edge."""
        x = np.full(len(self._matrix.cost), np.nan)
        if start is not None:
            x[self._flows], x[self._full] = start, start[self._queues] > 0
        return self._solve(self._matrix, x, {"mip_abs_gap": gap})

    def ending_by(self, step: int) -> tuple[highs.Solution, Ints | None]:
        """Any flow whose last arrival is no later than ``step``."""
        upper = self._matrix.upper.copy()
        upper[self._flows[self._graph.arrival > step]] = 0
        return self._solve(replace(self._matrix, upper=upper), None, {"mip_max_improving_sols": 1})

    def _solve(
        self, matrix: Matrix, start: Floats | None, options: highs.Options
    ) -> tuple[highs.Solution, Ints | None]:
        solution = highs.solve_matrix(matrix, self._clock, start=start, options={**_OPTIONS, **options})
        x = solution.x
        if x is not None and np.abs(x - x.round()).max() > _WHOLE_WITHIN:
            # With the binaries fixed this is a network flow, so a whole solution is as good.
            lower, upper = (
                np.where(matrix.integer, x, matrix.lower),
                np.where(matrix.integer, x, matrix.upper),
            )
            whole = replace(matrix, lower=lower, upper=upper, integer=matrix.integer | True)
            x = highs.solve_matrix(whole, self._clock, options=_OPTIONS, confirm=False).x
        flow = None if x is None else x[self._flows].round().astype(np.int64)
        graph = self._graph
        valid = flow is not None and graph.ships_all(flow) and graph.obeys_queues(flow, graph.needs_full)
        return solution, flow if valid else None


def _detours(graph: StateGraph) -> tuple[Floats, float]:
    """Each edge's price above that of the cheapest way on, and the cost if nobody makes a detour.

    Restated so, the dual simplex starts from shortest paths, and is tens of times faster.
    """
    ahead = graph.cost_ahead()
    direct = graph.settled + float(ahead[graph.origins] @ graph.units)
    return graph.price + ahead[graph.head] - ahead[graph.tail], direct


def _build(graph: StateGraph, clock: Clock) -> tuple[Any, list[Any]]:
    model = pyo.ConcreteModel(name="queueing")
    edges, tops = list(range(len(graph.arc))), graph.capacity.tolist()
    flows = add_variables(model, "flow", "Units on an edge", edges, tops, pyo.NonNegativeReals, clock)
    out_ptr, in_ptr = graph.out_ptr.tolist(), graph.in_ptr.tolist()
    arriving = [flows[edge] for edge in graph.in_edges.tolist()]
    # Entries of the supply that are surely late can share an origin.
    released = np.bincount(graph.origins, graph.units, graph.sink).tolist()
    rows = (
        difference(flows[out_ptr[v] : out_ptr[v + 1]], arriving[in_ptr[v] : in_ptr[v + 1]]) == released[v]
        for v in range(graph.sink)
    )
    add_rows(
        model, "balance", "What leaves is what arrives or is released", [*range(graph.sink)], rows, clock
    )

    queues = np.flatnonzero(graph.needs_full).tolist()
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
    model.objective = pyo.Objective(expr=weighted(detours.tolist(), watching(clock, flows)) + direct)
    return model, flows
