"""Farkas certificates: if, at some duals, the units' paths cost more than all capacity, no plan exists."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.risk_graph import ROUNDING
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.learning import Decision, Nogood
from stvopt.solvers.safety.master import SLACK, Column, Master
from stvopt.solvers.safety.pricing import cheapest, lookahead_for

NOISE = 1e-10
# Clear of the check's rounding, yet one unit in 10**9 that cannot be shipped still shows.
_MARGIN = 1e-11
# Prices are rounded down to this grain, so that their sums are exact and ties are ties.
_GRAIN = 2.0**-40
_SURCHARGE = 2.0**-10


class FarkasCertificate(NamedTuple):
    """At these duals each unit pays at least its entry's path cost: in all, more than the edges are worth.

    The path costs come from exact searches, so this holds however roughly the LP found the duals.
    """

    edge_duals: Floats
    path_costs: Floats


class Pricer:
    """A dual prices a unit of an edge's capacity, so a level's price is the dual times the share it takes."""

    def __init__(self, master: Master, clock: Clock) -> None:
        self._master, self._graph, self._clock = master, master.graph, clock
        self._lookahead = lookahead_for(self._graph)

    def path_costs(
        self, supply_duals: Floats, edge_duals: Floats, barred: Bools, limit: float, rough: bool
    ) -> tuple[Floats, list[Column]]:
        """What each entry must pay, at most its dual, and the columns of negative reduced cost.

        A ``rough`` search shuns the edges that are full or that its earlier columns would fill. Without
        that, all entries crowd onto one cheap way, and the LP gains little from a round.
        """
        master, path_costs, columns = self._master, np.zeros(len(supply_duals)), []
        prices = np.where(barred, np.inf, self._prices(edge_duals))
        room = master.free[master.edge_of] / master.share
        asked = prices + _SURCHARGE * (room < 1) if rough else prices
        due = self._due(asked)
        for entry in np.flatnonzero(supply_duals).tolist():
            path_costs[entry] = supply_duals[entry] - NOISE
            levels = self._cheapest(entry, asked, due, limit, path_costs[entry])
            if len(levels):
                path_costs[entry] = prices[levels].sum()
                columns.append(Column(entry, levels))
            for edge in master.edge_of[levels[2 * room[levels] <= master.demand[entry]]] if rough else ():
                asked[self._graph.level_ptr[edge] : self._graph.level_ptr[edge + 1]] += _SURCHARGE
        return path_costs, columns

    def farkas(self, edge_duals: Floats, path_costs: Floats) -> FarkasCertificate | None:
        demand, capacity_value = self._master.demand, (edge_duals * self._master.capacity).sum()
        if (surplus := (path_costs * demand).sum() * (1 - _MARGIN) - capacity_value - SLACK / 2) <= 0:
            return None
        # Lower path costs prove as much, and need fewer of the choices.
        return FarkasCertificate(
            edge_duals, np.maximum(path_costs - surplus / demand[path_costs > 0].sum(), 0.0)
        )

    def explain(
        self, farkas: FarkasCertificate, decisions: list[tuple[Decision, slice]], limit: float
    ) -> Nogood:
        """Drop all the choices, and take back the earliest that bars each column below its path cost.

        Each choice comes with the levels that it bars.
        """
        if not decisions:
            return frozenset()
        barred_by: dict[int, tuple[int, Decision, slice]] = {}
        for number, (decision, bars) in reversed(list(enumerate(decisions))):
            barred_by.update(dict.fromkeys(range(bars.start, bars.stop), (number, decision, bars)))
        prices, needed = self._prices(farkas.edge_duals), set()
        due = self._due(prices)
        for entry in np.flatnonzero(farkas.path_costs).tolist():
            while len(levels := self._cheapest(entry, prices, due, limit, farkas.path_costs[entry])):
                if not (culprits := [barred_by[level] for level in levels.tolist() if level in barred_by]):
                    return frozenset(decision for decision, _ in decisions)
                _, decision, bars = min(culprits)
                needed.add(decision)
                prices[bars] = np.inf
        return frozenset(needed)

    def _prices(self, edge_duals: Floats) -> Floats:
        return np.floor(edge_duals[self._master.edge_of] * self._master.share / _GRAIN) * _GRAIN

    def _due(self, prices: Floats) -> Floats:
        return self._graph.to_sink(np.minimum.reduceat(prices, self._graph.level_ptr[:-1]))

    def _cheapest(self, entry: int, prices: Floats, due: Floats, limit: float, most: float) -> Ints:
        self._clock.check()
        origin = self._graph.origins[entry]
        return cheapest(self._graph, self._lookahead, prices, due, origin, limit * (1 + ROUNDING), most)
