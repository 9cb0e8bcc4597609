"""A local search for safer plans: take the routes over a limit away, and fit their units in again by chains.

While some find no chain, it forces a full cell up a level or empties a risky one, mends the plan, and keeps
the outcome unless more units are left out. It proves nothing.
"""

import numpy as np

from stvopt.expansion.risk_graph import Path, RiskGraph, as_paths, without_cycles
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.chains import NONE, Labels, Routes, apply_chain, find_chain, measure
from stvopt.solvers.safety.incumbent import RiskIncumbent

# Shares of the risk: the least gain that is tried for, and the least for which a chain's search looks again.
_LEAST_STEP, _GRAIN = 0.002, 0.003
_FORCING, _ALONG_A_ROUTE = 0.7, 0.5
_MOST_FALSE_CHAINS, _LABELS_A_VERTEX = 3, 4
# Every unit has a row of its own, so a larger crowd is left to the LP.
_MOST_VISITS = 2_000_000


def width_for(graph: RiskGraph) -> int | None:
    """The most edges on a route, or None if the crowd is too large for this search."""
    width = int(-graph.to_sink(-np.ones(len(graph.edges)))[graph.origins].min())
    return width if width * int(graph.units.sum()) <= _MOST_VISITS else None


class LocalSearch:
    """Improves the incumbent's plan, which must lie in ``graph``."""

    def __init__(self, graph: RiskGraph, width: int, incumbent: RiskIncumbent, seed: int) -> None:
        self._graph, self._incumbent, self._rng = graph, incumbent, np.random.default_rng(seed)
        self._entries = np.repeat(np.arange(len(graph.units)), graph.units * (graph.origins != graph.sink))
        self._routes = Routes.empty(graph, graph.origins[self._entries], width)
        self._labels = Labels.empty(graph.sink + 1, _LABELS_A_VERTEX * graph.sink + len(graph.units))
        self._ahead, self._tries = graph.to_sink(graph.least_risks), np.zeros(len(graph.edges))
        self._limit, self._clock = np.inf, Clock()

    def improve(self, patience: int, clock: Clock) -> None:
        """Go on until ``patience`` moves in a row have gained nothing, or the clock has run out."""
        incumbent, step, self._clock = self._incumbent, _LEAST_STEP, clock
        while not (incumbent.closed or clock.expired):
            self._limit = max(incumbent.risk * (1 - step), (incumbent.floor + incumbent.just_better) / 2)
            self._take(incumbent.paths)
            if self._complete(patience if step == _LEAST_STEP else 0) and incumbent.offer(self._paths()):
                step *= 2
            elif step == _LEAST_STEP:
                return
            else:
                step = _LEAST_STEP

    def _complete(self, patience: int) -> bool:
        routes, fruitless = self._routes, 0
        left, met = self._mend(), self._labels.met.copy()
        while left and fruitless < patience and not self._clock.expired:
            edges, lengths = routes.edges.copy(), routes.lengths.copy()
            if not (self._rng.random() < _FORCING and self._force(met)):
                self._empty()
            after = self._mend()
            fruitless = 0 if after < left else fruitless + 1
            if after <= left:
                left, met = after, self._labels.met.copy()
            else:
                routes.edges[:], routes.lengths[:] = edges, lengths
                measure(self._graph, routes)
        return not left

    def _force(self, met: Floats) -> bool:
        """Mend the plan as if a full edge were a level higher: one that a unit left out could then take."""
        graph, routes, rng = self._graph, self._routes, self._rng
        higher = routes.level + 1
        full = (higher < graph.level_ptr[1:]) & (routes.load >= graph.loads[routes.level])
        edges = np.flatnonzero(full)
        risks = graph.risks[higher[edges]]
        open_to = met[graph.tail[edges]] + risks + self._ahead[graph.head[edges]] <= self._limit
        if not open_to.any():
            return False
        excess = np.abs(routes.worst[edges] + risks - graph.risks[routes.level[edges]] - self._limit)
        edge = self._drawn(edges, open_to / (excess / self._limit + 0.1) / (1 + self._tries[edges]))
        self._tries[edge] += 1
        forced = np.array([edge])
        if rng.random() < _ALONG_A_ROUTE:
            unit = rng.choice(self._units_on(edge))
            own = routes.edges[unit, : routes.lengths[unit]]
            forced = np.append(own[full[own] & (rng.random(len(own)) < 0.8)], edge)
        routes.least_level[forced] = higher[forced]
        self._mend()
        routes.least_level[forced] = graph.level_ptr[forced]
        return True

    def _empty(self) -> None:
        routes = self._routes
        used = np.flatnonzero(routes.load)
        if (risks := self._graph.risks[routes.level[used]]).any():
            routes.lengths[self._units_on(self._drawn(used, risks))] = 0

    def _mend(self) -> int:
        """Fit in as many units as chains can, and say how many are left out."""
        graph, routes, labels, limit, false = self._graph, self._routes, self._labels, self._limit, 0
        self._trim()
        while false < _MOST_FALSE_CHAINS and not routes.lengths.all() and not self._clock.expired:
            self._incumbent.tick()
            if (label := find_chain(graph, routes, labels, self._ahead, limit, _GRAIN * limit)) == NONE:
                break
            placed = np.count_nonzero(routes.lengths)
            apply_chain(routes.edges, routes.lengths, labels.table, label)
            self._trim()
            # A chain's parts are judged one at a time, so together they may yet push a unit over the limit.
            false += int(np.count_nonzero(routes.lengths) <= placed)
        return len(routes.lengths) - int(np.count_nonzero(routes.lengths))

    def _trim(self) -> None:
        """Take routes away, a few at a time, until none is over the limit."""
        measure(self._graph, self._routes)
        while len(over := np.flatnonzero(self._routes.risk > self._limit)):
            self._routes.lengths[self._rng.choice(over, 1 + len(over) // 16)] = 0
            measure(self._graph, self._routes)

    def _drawn(self, edges: Ints, weights: Floats) -> int:
        return int(self._rng.choice(edges, p=weights / weights.sum()))

    def _units_on(self, edge: int) -> Ints:
        units, slots = np.nonzero(self._routes.edges == edge)
        return units[slots < self._routes.lengths[units]]

    def _take(self, paths: list[Path]) -> None:
        unit, routes = 0, self._routes
        for _, units, edges in sorted(paths, key=lambda path: path.entry):
            if len(edges):
                routes.edges[unit : unit + units, : len(edges)] = np.searchsorted(self._graph.edges, edges)
                routes.lengths[unit : unit + units] = len(edges)
                unit += units

    def _paths(self) -> list[Path]:
        graph, routes = self._graph, self._routes
        walks = (edges[:length] for edges, length in zip(routes.edges, routes.lengths, strict=True))
        if graph.cyclic:
            walks = (without_cycles(graph.tail, edges) for edges in walks)
        moving = [
            (entry, 1, graph.edges[edges]) for entry, edges in zip(self._entries.tolist(), walks, strict=True)
        ]
        return as_paths(moving + graph.safe_paths())
