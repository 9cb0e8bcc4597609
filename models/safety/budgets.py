"""A graph whose paths are just the routes within a limit of risk, each with the loads that it can bear.

A state is a vertex and a range of budgets, the risk left to spend, that all allow the same ways onward. So
certain cells add no states, and neither does a budget that covers the worst way. Inside a strong
component of arcs that take no time, a state also counts the arcs taken there, so the states form no cycle.
"""

import math
from bisect import bisect, insort
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from stvopt.expansion.risk_graph import ROUNDING, RiskGraph
from stvopt.runtime.clock import Clock

SAFE, NO_STATE = 0, -1


class Step(NamedTuple):
    """From a state to another by an edge, paying for a level."""

    tail: int
    head: int
    edge: int
    level: int


class _Range(NamedTuple):
    low: float
    high: float
    state: int


_Visit = Generator[tuple[int, int, float], _Range, _Range]


class BudgetGraph:
    """``origins`` holds each entry's state. All steps end, in time, at the state SAFE."""

    def __init__(self, graph: RiskGraph) -> None:
        self.steps: list[Step] = []
        self.origins: list[int] = []
        self._graph, self._states = graph, 1
        self._ahead = graph.to_sink(graph.least_risks).tolist()
        self._ranges = {(graph.sink, 0): [_Range(0.0, math.inf, SAFE)]}
        links = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), shape=(graph.sink + 1,) * 2)
        component = connected_components(links, connection="strong")[1]
        # For an edge inside a component, the most edges that a path can take there; for any other, -1.
        inside = component[graph.tail] == component[graph.head]
        self._most_hops = np.where(inside, np.bincount(component)[component[graph.tail]] - 1, -1).tolist()

    def grow(self, limit: float, most: int, clock: Clock) -> bool:
        """Add the states of all the supply; False if that takes over ``most`` steps."""
        for origin in self._graph.origins.tolist():
            stack: list[_Visit] = []
            wanted: tuple[int, int, float] | None = origin, 0, limit * (1 + ROUNDING)
            # Visits are generators on a stack of our own, since routes can outrun Python's.
            while wanted or stack:
                clock.check()
                if len(self.steps) + len(stack) > most:
                    return False
                if wanted and not (found := self._known(*wanted)):
                    stack.append(self._visit(*wanted))
                try:
                    wanted = stack[-1].send(found) if stack else None  # type: ignore[arg-type]
                except StopIteration as finished:
                    stack.pop()
                    wanted, found = None, finished.value
            self.origins.append(found.state if found else NO_STATE)
        return True

    def _known(self, vertex: int, hops: int, budget: float) -> _Range | None:
        if budget < self._ahead[vertex]:
            return _Range(-math.inf, self._ahead[vertex], NO_STATE)
        ranges = self._ranges.get((vertex, hops), [])
        place = bisect(ranges, (budget, math.inf, math.inf))
        return ranges[place - 1] if place and budget < ranges[place - 1].high else None

    def _visit(self, vertex: int, hops: int, budget: float) -> _Visit:
        graph, state, low, high = self._graph, self._states, -math.inf, math.inf
        self._states += 1
        for edge in range(graph.out_ptr[vertex], graph.out_ptr[vertex + 1]):
            if hops >= self._most_hops[edge] >= 0:
                continue
            reached, taken = NO_STATE, 0 if self._most_hops[edge] < 0 else hops + 1
            for level in reversed(range(graph.level_ptr[edge], graph.level_ptr[edge + 1])):
                risk = float(graph.risks[level])
                onward = yield int(graph.head[edge]), taken, budget - risk
                low, high = max(low, onward.low + risk), min(high, onward.high + risk)
                # A lower level is worth a step only if the budget that it saves opens another way.
                if onward.state != reached:
                    self.steps.append(Step(state, reached := onward.state, edge, level))
        own = _Range(min(low, budget), max(high, math.nextafter(budget, math.inf)), state)
        insort(self._ranges.setdefault((vertex, hops), []), own)
        return own
