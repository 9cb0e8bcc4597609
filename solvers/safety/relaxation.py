"""Column generation: a fractional flow within a limit of risk, or a Farkas certificate that none exists."""

from collections.abc import Callable
from enum import Enum

import numpy as np

from stvopt.expansion.risk_graph import ROUNDING, Path
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.farkas import NOISE, FarkasCertificate, Pricer
from stvopt.solvers.safety.learning import Decision, Nogood
from stvopt.solvers.safety.master import SLACK, Column, Master
from stvopt.solvers.safety.pricing import widen

# Duals below these come from the nudges.
_NUDGED_SUPPLY_DUAL, _NUDGED_EDGE_DUAL = 1e-3, 3e-5
# One node, or one run of dead ends, may take this much of a time limit: the rest has better uses.
_SHARE_OF_TIME = 0.125


class LpOutcome(Enum):
    SHIPPED = "the master's flow ships everyone"
    STUCK = "no column helps, because of the pins or of rounding"
    SLOW = "the rounds, or the node's share of the time, ran out"


class Relaxation:
    """The LP under a ``limit`` and some choices. ``pins`` are least flows for columns; proofs ignore them."""

    def __init__(self, master: Master, clock: Clock) -> None:
        self.master, self._graph, self._clock = master, master.graph, clock
        self.limit = np.inf
        self.pins: dict[int, int] = {}
        self._pricer = Pricer(master, clock)
        self._low, self._high = self._graph.level_ptr[:-1].copy(), self._graph.level_ptr[1:] - 1
        self._barred = np.zeros(len(self._graph.loads), dtype=np.bool_)
        self._decisions: list[Decision] = []

    def aim(self, limit: float, best: list[Path]) -> None:
        """Take a new limit, with no choices or pins, and favour the routes of a plan that are within it."""
        self.limit, self.pins = limit, {}
        self.choose([])
        graph, load = self._graph, self._graph.loads_of(best)
        self.master.load[:] = load
        routes = [(path.entry, np.searchsorted(graph.edges, path.edges)) for path in best if len(path.edges)]
        columns = (Column(entry, graph.levels_at(edges, load[edges])) for entry, edges in routes)
        self.master.favour([self._widened(column) for column in columns if self._spare(column.levels) >= 0])

    def choose(self, decisions: list[Decision]) -> None:
        ptr, edge_of = self._graph.level_ptr, self.master.edge_of
        for decision in self._decisions:
            edge = edge_of[decision.level]
            self._low[edge], self._high[edge] = ptr[edge], ptr[edge + 1] - 1
            self._barred[ptr[edge] : ptr[edge + 1]] = False
        for decision in decisions:
            edge = edge_of[decision.level]
            if decision.reached:
                self._low[edge] = max(self._low[edge], decision.level)
            else:
                self._high[edge] = min(self._high[edge], decision.level - 1)
            self._barred[self._bars(decision)] = True
        self._decisions = decisions

    def new_turn(self) -> Clock:
        return Clock(_SHARE_OF_TIME * self._clock.limit)

    def solve(self, rounds: int, tick: Callable[[], None]) -> FarkasCertificate | LpOutcome:
        """Generate columns for at most ``rounds`` rounds, with a ``tick`` after each LP."""
        master, turn = self.master, self.new_turn()
        self._close_columns()
        while master.solve(self._clock):
            tick()
            overfilled, added = master.overfilled(), 0
            if master.short > SLACK:
                if (rounds := rounds - 1) < 0 or turn.expired:
                    return LpOutcome.SLOW
                priced = self._price()
                if isinstance(priced, FarkasCertificate):
                    return priced
                added = priced
            if len(overfilled):
                master.add_rows(overfilled)
            elif master.short <= SLACK:
                return LpOutcome.SHIPPED
            elif not added:
                if self.pins or not master.nudged:
                    break
                master.drop_nudges()
        return LpOutcome.STUCK

    def clashes(self) -> tuple[Ints, Floats]:
        """The levels that loads reach and that put routes over the limit, and how full of those each is."""
        master, graph = self.master, self._graph
        levels, columns = master.in_use()
        reached = self._reached(master.edge_of[levels])
        risks = np.bincount(columns, graph.risks[reached])
        hurt = (reached > levels) & (risks[columns] > self.limit * (1 + ROUNDING))
        clashing, position = np.unique(reached[hurt], return_inverse=True)
        fullness = np.bincount(position, master.flow[columns[hurt]] / graph.loads[levels[hurt]])
        return clashing, fullness.astype(np.float64)

    def explain(self, farkas: FarkasCertificate) -> Nogood:
        """Some of the choices, under which the certificate still holds."""
        return self._pricer.explain(farkas, [(c, self._bars(c)) for c in self._decisions], self.limit)

    def _price(self) -> FarkasCertificate | int:
        """Find a certificate, or add columns that may ship more and say how many."""
        master = self.master
        supply_duals, edge_duals, _ = master.duals()
        edge_duals[edge_duals < (_NUDGED_EDGE_DUAL if master.nudged else NOISE)] = 0.0
        supply_duals[
            (supply_duals < (_NUDGED_SUPPLY_DUAL if master.nudged else NOISE)) | (master.demand == 0)
        ] = 0.0
        for rough in (True, False):
            path_costs, columns = self._pricer.path_costs(
                supply_duals, edge_duals, self._barred, self.limit, rough
            )
            # Rough path costs are too high, so they can only rule a certificate out.
            farkas = self._pricer.farkas(edge_duals, path_costs)
            if farkas is not None and not rough:
                return farkas
            if farkas is None and (added := master.add(map(self._widened, columns))):
                return added
        return 0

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

    def _bars(self, decision: Decision) -> slice:
        edge, ptr = self.master.edge_of[decision.level], self._graph.level_ptr
        return slice(ptr[edge], decision.level) if decision.reached else slice(decision.level, ptr[edge + 1])

    def _spare(self, levels: Ints) -> float:
        return float(self.limit - self._graph.risks[levels].sum())

    def _widened(self, column: Column) -> Column:
        edges = self.master.edge_of[column.levels]
        widen(
            self._graph, column.levels, self._high[edges], self.master.load[edges], self._spare(column.levels)
        )
        return column
