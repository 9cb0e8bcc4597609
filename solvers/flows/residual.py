"""Least-cost flow on an expansion, by successive shortest paths. Ties go to the least total time.

Prices are rounded to 2**-48 of the largest, and a step of time costs 2**-42 of it. When the largest price
dwarfs the answer, prices are capped and the flow found again, so the answer sets the precision.
"""

from dataclasses import dataclass

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.results.flow_result import Augmentation, Move
from stvopt.runtime.arrays import Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows import augment
from stvopt.solvers.flows.costs import EdgeCosts, no_costs, price_loads

_FINEST = 2**48
_TIE_BREAK = 64
_DWARFS = 256


class _Overflow(Exception):
    """A path is so dear that prices must be rounded more coarsely."""


class Residual:
    """A least-cost flow for the units shipped so far, with its potentials."""

    def __init__(self, expansion: Expansion, costs: EdgeCosts, ceiling: float, grain: int = _FINEST) -> None:
        self.expansion = expansion
        self._graph = augment.ResidualGraph(
            *(getattr(expansion, name) for name in augment.ResidualGraph._fields)
        )
        scale = grain / ceiling if ceiling > 1e-290 else 0.0
        self._pricing = augment.Pricing(*costs, ceiling, scale, _TIE_BREAK)
        self._state = augment.empty_state(expansion.sink + 1, len(expansion.arc))
        self._heap = np.empty((2 * len(expansion.arc) + 1, 2), dtype=np.int64)
        augment.initialise(self._graph, self._pricing, self._state)
        self._check_range(self._state.potential.max())

    @property
    def flow(self) -> Ints:
        return self._state.flow

    def potentials(self, vertices: Ints) -> Ints:
        return self._state.potential[vertices]

    def ship(self, origin: int, units: int) -> tuple[int, float]:
        """Augment once from a vertex: the units sent, 0 if there is no path, and the price that each paid."""
        if origin < 0 or self._state.potential[origin] == augment.CUT_OFF:
            return 0, 0.0
        if not augment.search(self._graph, self._state, self._heap, origin):
            return 0, 0.0
        self._check_range(self._state.potential[origin])
        return augment.push(self._graph, self._pricing, self._state, origin, units)

    def last_path(self, entry: int, units: int, price: float) -> Augmentation:
        """The path of the latest `ship`, which served this entry of the supply."""
        expansion, moves = self.expansion, []
        vertex = expansion.sink
        while vertex != expansion.origins[entry]:
            move = int(self._state.via[vertex])
            edge = max(move, ~move)
            vertex = expansion.head[edge] if move < 0 else expansion.tail[edge]
            if expansion.arc[edge] != NO_ARC:
                moves.append(
                    Move(expansion.instance.arcs[expansion.arc[edge]], int(expansion.step[edge]), move < 0)
                )
        source, release, _ = expansion.instance.supply[entry]
        return Augmentation(source, release, units, float(np.exp(-price)), tuple(reversed(moves)))

    @staticmethod
    def _check_range(potential: int) -> None:
        if potential >= augment.POTENTIAL_LIMIT // 2:
            raise _Overflow


@dataclass(frozen=True)
class Shipment:
    """A flow on each edge that costs least for what it ships, and ships all it can if ``finished``.

    ``left`` holds the units of each entry of the supply that were not shipped.
    """

    flow: Ints
    left: Ints
    cost: float
    finished: bool
    trace: tuple[Augmentation, ...] | None


def min_cost_flow(
    expansion: Expansion, costs: EdgeCosts | None = None, clock: Clock | None = None, trace: bool = False
) -> Shipment:
    """Ship the supply, earliest release first. With no ``costs``, the cost is total time."""
    priced = costs or no_costs(expansion)
    ceiling, grain = float(priced.prices.max()), _FINEST
    while True:
        try:
            residual = Residual(expansion, priced, ceiling, grain)
            left, finished, paths = _ship_supply(residual, clock or Clock(), trace)
        except _Overflow:
            grain //= 1024
            continue
        flow = residual.flow
        cost = float(flow @ expansion.duration) if costs is None else price_loads(*priced, flow)[1]
        if not finished or left.any() or not 0 < _DWARFS * cost < ceiling:
            return Shipment(flow, left, cost, finished, tuple(paths) if trace else None)
        # No better flow uses a price above this one's whole cost.
        ceiling = 2 * cost


def _ship_supply(residual: Residual, clock: Clock, trace: bool) -> tuple[Ints, bool, list[Augmentation]]:
    expansion, paths = residual.expansion, list[Augmentation]()
    origins, left = expansion.origins.tolist(), expansion.units.tolist()
    releases = np.array([entry.step for entry in expansion.instance.supply])
    for entry in np.lexsort((residual.potentials(expansion.origins), releases)).tolist():
        while left[entry]:
            if clock.expired:
                return np.array(left), False, paths
            sent, price = residual.ship(origins[entry], left[entry])
            if not sent:
                break
            left[entry] -= sent
            if trace:
                paths.append(residual.last_path(entry, sent, price))
    return np.array(left), True, paths
