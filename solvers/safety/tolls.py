"""Refutation by tolls. If every unit must pay more in tolls than full edges would take, no plan exists."""

from typing import NamedTuple

import numpy as np

from stvopt.network.arrays import Bools, Floats, Ints
from stvopt.network.risk_graph import ROUNDING
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.learning import Choice, Nogood
from stvopt.solvers.safety.master import SLACK, Column, Master
from stvopt.solvers.safety.pricing import cheapest, guide_for

NOISE = 1e-10
_MARGIN = 1e-9
# Prices are rounded down to this grain, so that their sums are exact and ties are ties.
_GRAIN = 2.0**-40
_SURCHARGE = 2.0**-10


class Refutation(NamedTuple):
    """With these tolls each unit pays at least its entry's fare, and that is more than the edges can take.

    The fares come from exact searches, so this holds however roughly the LP found the tolls.
    """

    tolls: Floats
    fares: Floats


class Tolls:
    """A toll is on a unit of an edge's capacity, so a level's price is the toll times the share it takes."""

    def __init__(self, master: Master, clock: Clock) -> None:
        self._master, self._graph, self._clock = master, master.graph, clock
        self._guide = guide_for(self._graph)

    def fares(
        self, worths: Floats, tolls: Floats, barred: Bools, limit: float, rough: bool
    ) -> tuple[Floats, list[Column]]:
        """What each entry must pay, at most its worth, and the columns that cost less than that.

        A ``rough`` search shuns the edges that are full or that its earlier columns would fill. Without
        that, all entries crowd onto one cheap way, and the LP gains little from a round.
        """
        master, fares, columns = self._master, np.zeros(len(worths)), []
        prices = np.where(barred, np.inf, self._prices(tolls))
        room = master.free[master.edge_of] / master.share
        asked = prices + _SURCHARGE * (room < 1) if rough else prices
        due = self._due(asked)
        for entry in np.flatnonzero(worths).tolist():
            fares[entry], levels = self._cheapest(entry, asked, due, limit, worths[entry] - NOISE)
            if len(levels):
                fares[entry] = prices[levels].sum()
                columns.append(Column(entry, levels))
            for edge in master.edge_of[levels[2 * room[levels] <= master.demand[entry]]] if rough else ():
                asked[self._graph.level_ptr[edge] : self._graph.level_ptr[edge + 1]] += _SURCHARGE
        return fares, columns

    def refutation(self, tolls: Floats, fares: Floats) -> Refutation | None:
        demand, takings = self._master.demand, (tolls * self._master.capacity).sum()
        if (surplus := (fares * demand).sum() * (1 - _MARGIN) - takings - SLACK / 2) <= 0:
            return None
        # Lower fares prove as much, and need fewer of the choices.
        return Refutation(tolls, np.maximum(fares - surplus / demand[fares > 0].sum(), 0.0))

    def explain(self, refutation: Refutation, choices: list[tuple[Choice, slice]], limit: float) -> Nogood:
        """Drop all the choices, and take back the earliest that bars each column which undercuts a fare.

        Each choice comes with the levels that it bars.
        """
        if not choices:
            return frozenset()
        barred_by: dict[int, tuple[int, Choice, slice]] = {}
        for number, (choice, bars) in reversed(list(enumerate(choices))):
            barred_by.update(dict.fromkeys(range(bars.start, bars.stop), (number, choice, bars)))
        prices, needed = self._prices(refutation.tolls), set()
        due = self._due(prices)
        for entry in np.flatnonzero(refutation.fares).tolist():
            while len(levels := self._cheapest(entry, prices, due, limit, refutation.fares[entry])[1]):
                if not (culprits := [barred_by[level] for level in levels.tolist() if level in barred_by]):
                    return frozenset(choice for choice, _ in choices)
                _, choice, bars = min(culprits)
                needed.add(choice)
                prices[bars] = np.inf
        return frozenset(needed)

    def _prices(self, tolls: Floats) -> Floats:
        return np.floor(tolls[self._master.edge_of] * self._master.share / _GRAIN) * _GRAIN

    def _due(self, prices: Floats) -> Floats:
        return self._graph.to_sink(np.minimum.reduceat(prices, self._graph.level_ptr[:-1]))

    def _cheapest(
        self, entry: int, prices: Floats, due: Floats, limit: float, most: float
    ) -> tuple[float, Ints]:
        self._clock.check()
        origin = self._graph.origins[entry]
        return cheapest(self._graph, self._guide, prices, due, origin, limit * (1 + ROUNDING), most)
