"""The restricted master LP: ship as much as the known columns can.

A column's unit takes 1 / load of an edge, where load is that of the column's level there, and an edge holds 1
in all. Rows are stored times the edge's capacity, and only for the edges that have been overfilled.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from stvopt.expansion.risk_graph import Path, RiskGraph, as_paths
from stvopt.runtime.arrays import Bools, Floats, Ints, owners
from stvopt.runtime.clock import Clock

# Flows this close are the same.
SLACK = 1e-6
# A unit left behind costs 1. Far smaller costs keep the LP near the best plan, on roomy and safe columns.
_NUDGE, _NOVELTY = 1e-5, 5.0


class Lp(Protocol):
    """What the search needs of an LP solver: see `stvopt.models.backend.incremental`."""

    def add_columns(self, costs: Floats, entries: tuple[Ints, Ints, Floats]) -> None: ...
    def add_rows(self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]) -> None: ...
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...
    def set_costs(self, costs: Floats) -> None: ...
    def solve(self, clock: Clock) -> Floats | None: ...
    def duals(self) -> tuple[Floats, Floats]: ...


class Column(NamedTuple):
    entry: int
    levels: Ints

    @property
    def key(self) -> tuple[int, bytes]:
        """Entries that start in one shelter share their levels, so those alone would not tell them apart."""
        return self.entry, self.levels.tobytes()


class Master:
    """``levels`` lists all the columns' levels, and ``column_of`` whose each is.

    After a solve, ``flow`` holds each column's units, ``load`` each edge's, and ``short`` those left behind.
    """

    def __init__(self, graph: RiskGraph, new_lp: Callable[[], Lp]) -> None:
        self.graph, self._new_lp = graph, new_lp
        self.edge_of, self.capacity = owners(graph.level_ptr), graph.capacity.astype(np.float64)
        self.share = self.capacity[self.edge_of] / graph.loads
        self.demand = np.where(graph.origins == graph.sink, 0.0, graph.units)
        self.load, self.short, self.nudged = np.zeros(len(graph.edges)), 0.0, True
        self.free = self.capacity.copy()
        self._clear()

    def _clear(self) -> None:
        entries, self._lp = np.arange(len(self.demand)), self._new_lp()
        self._lp.add_rows(self.demand, self.demand, (entries[:0], entries[:0], np.empty(0)))
        self._lp.add_columns(np.ones(len(entries)), (entries, entries, np.ones(len(entries))))
        self.columns: list[Column] = []
        self._numbers: dict[tuple[int, bytes], int] = {}
        self.row_of, self._solves = np.full(len(self.graph.edges), -1), 0
        self.levels = self.column_of = self._row_edges = entries[:0]
        self.risk, self.flow, self._costs, self._lower, self._upper, self._last_used = np.empty((6, 0))

    def keep_latest(self, count: int) -> None:
        """Start again with the columns that were used last."""
        kept = [self.columns[number] for number in np.argsort(-self._last_used, kind="stable")[:count]]
        self._clear()
        self.add(kept)

    def add(self, columns: Iterable[Column]) -> int:
        """Add the columns that are new, and say how many those are."""
        first = len(self.columns)
        for column in columns:
            if self._numbers.setdefault(column.key, len(self.columns)) == len(self.columns):
                self.columns.append(column)
        if not (new := self.columns[first:]):
            return 0
        count, levels = len(new), np.concatenate([column.levels for column in new])
        owner = np.repeat(np.arange(count), [len(column.levels) for column in new])
        rows, risk = self.row_of[self.edge_of[levels]], np.bincount(owner, self.graph.risks[levels])
        costs = _NUDGE * (_NOVELTY + np.bincount(owner, np.log2(self.share[levels])) + np.minimum(risk, 10))
        entries = (
            np.append([column.entry for column in new], rows[rows >= 0]),
            np.append(np.arange(count), owner[rows >= 0]),
            np.append(np.ones(count), self.share[levels[rows >= 0]]),
        )
        self._lp.add_columns(costs * self.nudged, entries)
        self.levels, self.column_of = np.append(self.levels, levels), np.append(self.column_of, owner + first)
        self.risk, self._costs = np.append(self.risk, risk), np.append(self._costs, costs)
        self.flow, self._lower = np.append(self.flow, 0 * risk), np.append(self._lower, 0 * risk)
        self._upper = np.append(self._upper, np.full(count, np.inf))
        self._last_used = np.append(self._last_used, np.full(count, self._solves))
        return count

    def favour(self, columns: list[Column]) -> None:
        """Add some columns, and nudge the LP toward them."""
        self.add(columns)
        costs, self.nudged = self._costs.copy(), True
        costs[[self._numbers[column.key] for column in columns]] = 0.0
        self._lp.set_costs(np.append(np.ones(len(self.demand)), costs))

    def drop_nudges(self) -> None:
        """Leave only the cost of the units left behind, so that the duals are sharp."""
        self.nudged = False
        self._lp.set_costs(np.append(np.ones(len(self.demand)), 0 * self._costs))

    def restrict(self, lower: Floats, closed: Bools) -> None:
        upper = np.where(closed, 0.0, np.inf)
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._lower, self._upper = lower, upper
        self._lp.set_bounds(changed + len(self.demand), lower[changed], upper[changed])

    def solve(self, clock: Clock) -> bool:
        """False if the LP has no optimum."""
        if (values := self._lp.solve(clock)) is None:
            return False
        self.short, self.flow = float(values[: len(self.demand)].sum()), values[len(self.demand) :]
        self._solves += 1
        self._last_used[self.flow > SLACK] = self._solves
        return True

    def in_use(self) -> tuple[Ints, Ints]:
        """The levels of the columns that have flow, and the column of each."""
        used = np.flatnonzero((self.flow > SLACK)[self.column_of])
        return self.levels[used], self.column_of[used]

    def overfilled(self) -> Ints:
        """Measure ``load`` and the ``free`` capacity, and list the edges that need a row."""
        levels, columns = self.in_use()
        edges, position = np.unique(self.edge_of[levels], return_inverse=True)
        self.load[:] = 0.0
        self.load[edges] = np.bincount(position, self.flow[columns])
        self.free[:] = self.capacity
        self.free[edges] -= np.bincount(position, self.flow[columns] * self.share[levels])
        return edges[(self.free[edges] < -SLACK) & (self.row_of[edges] < 0)]

    def add_rows(self, edges: Ints) -> None:
        first = len(self.demand) + len(self._row_edges)
        self.row_of[edges] = first + np.arange(len(edges))
        self._row_edges = np.append(self._row_edges, edges)
        rows = self.row_of[self.edge_of[self.levels]] - first
        on = np.flatnonzero(rows >= 0)
        entries = rows[on], self.column_of[on] + len(self.demand), self.share[self.levels[on]]
        self._lp.add_rows(np.full(len(edges), -np.inf), self.capacity[edges], entries)

    def duals(self) -> tuple[Floats, Floats, Floats]:
        """The duals of each entry's supply and of each edge's capacity, and the reduced costs."""
        rows, columns = self._lp.duals()
        entries, edge_duals = len(self.demand), np.zeros(len(self.capacity))
        edge_duals[self._row_edges] = np.maximum(-rows[entries:], 0.0)
        return rows[:entries], edge_duals, columns[entries:]

    def paths(self) -> list[Path]:
        """The flows, rounded, with the units that start safe."""
        units, edges = self.flow.round(), self.graph.edges
        taken = ((self.columns[number], units[number]) for number in np.flatnonzero(units > 0))
        moving = [(entry, count, edges[self.edge_of[levels]]) for (entry, levels), count in taken]
        return as_paths(moving + self.graph.safe_paths())
