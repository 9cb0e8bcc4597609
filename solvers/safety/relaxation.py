"""Can fractional units all stay within a limit of risk? Column generation finds a flow or a refutation."""

from typing import NamedTuple

import numpy as np

from stvopt.network.arrays import Bools, Floats, Ints
from stvopt.network.risk_graph import ROUNDING, Path
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.learning import Choice
from stvopt.solvers.safety.master import SLACK, Column, Master
from stvopt.solvers.safety.pricing import cheapest, guide_for, widen

# Duals below these come from the nudges, or from rounding.
_NUDGED_WORTH, _NUDGED_TOLL, _NOISE = 1e-3, 3e-5, 1e-10
_PROOF_MARGIN = 1e-9


class Refutation(NamedTuple):
    """With these tolls, each unit pays at least its entry's fare, and that is more than the edges can take.

    The fares come from exact searches, so this holds however roughly the LP found the tolls.
    """

    tolls: Floats
    fares: Floats


class Relaxation:
    """The LP under a ``limit`` and some choices. ``pins`` are least flows for columns; proofs ignore them."""

    def __init__(self, master: Master, clock: Clock) -> None:
        self.master, self._graph, self._clock = master, master.graph, clock
        self.limit = np.inf
        self.pins: dict[int, int] = {}
        self._guide = guide_for(self._graph)
        self._low, self._high = self._graph.level_ptr[:-1].copy(), self._graph.level_ptr[1:] - 1
        self._barred = np.zeros(len(self._graph.loads), dtype=np.bool_)
        self._choices: list[Choice] = []

    def aim(self, limit: float, best: list[Path]) -> None:
        """Take a new limit, with no choices or pins, and favour the routes of a plan that are within it."""
        self.limit, self.pins = limit, {}
        self.choose([])
        graph, load = self._graph, self._graph.loads_of(best)
        self.master.load[:] = load
        routes = [(path.entry, np.searchsorted(graph.edges, path.edges)) for path in best if len(path.edges)]
        columns = (Column(entry, graph.levels_at(edges, load[edges])) for entry, edges in routes)
        self.master.favour([self._widened(column) for column in columns if self._spare(column.levels) >= 0])

    def choose(self, choices: list[Choice]) -> None:
        ptr, edge_of = self._graph.level_ptr, self.master.edge_of
        for choice in self._choices:
            edge = edge_of[choice.level]
            self._low[edge], self._high[edge] = ptr[edge], ptr[edge + 1] - 1
            self._barred[ptr[edge] : ptr[edge + 1]] = False
        for choice in choices:
            edge = edge_of[choice.level]
            if choice.reached:
                self._low[edge] = max(self._low[edge], choice.level)
            else:
                self._high[edge] = min(self._high[edge], choice.level - 1)
            self._barred[self._bars(choice)] = True
        self._choices = choices

    def solve(self) -> Refutation | bool:
        """True if the master's flow ships everyone; False if there is neither that nor a refutation."""
        master = self.master
        self._close_columns()
        while master.solve(self._clock):
            overfilled, added = master.overfilled(), 0
            if master.short > SLACK:
                priced = self._price()
                if isinstance(priced, Refutation):
                    return priced
                added = master.add(priced)
            if len(overfilled):
                master.add_rows(overfilled)
            elif master.short <= SLACK:
                return True
            elif not added:
                if self.pins or not master.nudged:
                    break
                master.drop_nudges()
        return False

    def clashes(self) -> tuple[Ints, Floats]:
        """The levels that loads reach and that put a route over the limit; how full each is of such routes."""
        master, graph = self.master, self._graph
        levels, columns = master.in_use()
        reached = self._reached(master.edge_of[levels])
        risks = np.bincount(columns, graph.risks[reached])
        hurt = (reached > levels) & (risks[columns] > self.limit * (1 + ROUNDING))
        clashing, position = np.unique(reached[hurt], return_inverse=True)
        return clashing, np.bincount(position, master.flow[columns[hurt]] / graph.loads[levels[hurt]])

    def explain(self, refutation: Refutation) -> frozenset[Choice]:
        """Some of the choices, under which the refutation still holds. Earlier ones are preferred."""
        barred_by: dict[int, int] = {}
        for number, choice in reversed(list(enumerate(self._choices))):
            bars = self._bars(choice)
            barred_by.update(dict.fromkeys(range(bars.start, bars.stop), number))
        prices, needed = self._prices(refutation.tolls), set()
        for entry in np.flatnonzero(refutation.fares > 0) if self._choices else ():
            while len(levels := self._cheapest(entry, prices, refutation.fares[entry])[1]):
                culprits = [barred_by[level] for level in levels.tolist() if level in barred_by]
                if not culprits:
                    return frozenset(self._choices)
                needed.add(choice := self._choices[min(culprits)])
                prices[self._bars(choice)] = np.inf
        return frozenset(needed)

    def _price(self) -> Refutation | list[Column]:
        master = self.master
        worths, tolls, _ = master.duals()
        tolls[tolls < (_NUDGED_TOLL if master.nudged else _NOISE)] = 0.0
        prices = np.where(self._barred, np.inf, self._prices(tolls))
        fares, columns = np.zeros(len(worths)), []
        for entry in np.flatnonzero(
            (worths > (_NUDGED_WORTH if master.nudged else _NOISE)) & (master.demand > 0)
        ):
            fares[entry], levels = self._cheapest(entry, prices, worths[entry] - _NOISE)
            if len(levels):
                columns.append(self._widened(Column(int(entry), levels)))
        surplus = fares @ master.demand * (1 - _PROOF_MARGIN) - (tolls * master.capacity).sum() - SLACK / 2
        if surplus <= 0:
            return columns
        # Lower fares prove as much, and need fewer of the choices.
        return Refutation(tolls, np.maximum(fares - surplus / master.demand[fares > 0].sum(), 0.0))

    def _close_columns(self) -> None:
        """Close the columns that break the limit or a choice, and add mended ones for those in use."""
        master, mended = self.master, []
        for number in np.flatnonzero(self._closed() & (master.flow > SLACK)):
            entry, levels = master.columns[number]
            edges = master.edge_of[levels]
            levels = np.clip(levels, self._low[edges], self._high[edges])
            if self._spare(levels) < 0:
                levels = np.minimum(levels, self._reached(edges))
            if self._spare(levels) >= 0:
                mended.append(self._widened(Column(entry, levels)))
        master.add(mended)
        closed, lower = self._closed(), np.zeros(len(master.columns))
        self.pins = {number: units for number, units in self.pins.items() if not closed[number]}
        lower[list(self.pins)] = list(self.pins.values())
        master.restrict(lower, closed)

    def _closed(self) -> Bools:
        closed = self.master.risk > self.limit * (1 + 2 * ROUNDING)
        closed[self.master.column_of[self._barred[self.master.levels]]] = True
        return closed

    def _reached(self, edges: Ints) -> Ints:
        loads = np.ceil(self.master.load[edges] - SLACK).astype(np.int64)
        return np.clip(self._graph.levels_at(edges, loads), self._low[edges], self._high[edges])

    def _bars(self, choice: Choice) -> slice:
        edge, ptr = self.master.edge_of[choice.level], self._graph.level_ptr
        return slice(ptr[edge], choice.level) if choice.reached else slice(choice.level, ptr[edge + 1])

    def _prices(self, tolls: Floats) -> Floats:
        return tolls[self.master.edge_of] * self.master.share

    def _cheapest(self, entry: int, prices: Floats, most: float) -> tuple[float, Ints]:
        self._clock.check()
        origin, limit = self._graph.origins[entry], self.limit * (1 + ROUNDING)
        return cheapest(self._graph, self._guide, prices, origin, limit, most)

    def _spare(self, levels: Ints) -> float:
        return float(self.limit - self._graph.risks[levels].sum())

    def _widened(self, column: Column) -> Column:
        edges = self.master.edge_of[column.levels]
        widen(
            self._graph, column.levels, self._high[edges], self.master.load[edges], self._spare(column.levels)
        )
        return column
