"""Least-cost flow on an expansion. Ties go to the least total time.

A light load goes by successive shortest paths, which leave most of the network alone. A crowd would need too
many of them, and goes by an earliest-arrival flow or by the network simplex method.

Prices are rounded down to a grid. When the largest price dwarfs the answer, prices are capped and the flow
found again, so the answer sets the grid. `finer_flows` goes on where that is still too coarse.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.results.flow_result import Augmentation, Move
from stvopt.runtime.arrays import Ints
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.flows import augment
from stvopt.solvers.flows.augment import TIE_BREAK, Overflow
from stvopt.solvers.flows.costs import EdgeCosts, no_costs
from stvopt.solvers.flows.earliest import earliest_arrivals
from stvopt.solvers.flows.shipment import Potentials, Shipment
from stvopt.solvers.flows.simplex import simplex_flows

# The bits of the largest price, and fewer for when potentials overflow. The simplex needs more headroom.
BITS = range(53, 0, -8)
_HEADROOM = 6
_DWARFS = 256
# Work is counted in vertices seen. A search costs a fixed amount too, and any job may spend _SMALL_JOB.
_PER_SEARCH, _SMALL_JOB = 250, 50_000
# For each edge, about the work of an earliest-arrival flow, and of the simplex.
_EARLIEST_WORK, _SIMPLEX_WORK = 1, 30


class Residual:
    """A least-cost flow for the units shipped so far, with its potentials."""

    def __init__(
        self,
        expansion: Expansion,
        costs: EdgeCosts | None,
        ceiling: float,
        bits: int,
        per_step: int = TIE_BREAK,
    ) -> None:
        self.expansion, self._costs, self.work = expansion, costs, 0
        self.graph = augment.ResidualGraph(
            *(getattr(expansion, name) for name in augment.ResidualGraph._fields)
        )
        self._exponent = math.frexp(ceiling)[1] - bits if costs else 1 - per_step.bit_length()
        priced = costs or no_costs(expansion)
        capped = np.minimum(priced.prices, ceiling)
        whole = np.ldexp(capped, -self._exponent, out=capped).astype(np.int64)
        self.pricing = augment.Pricing(*priced, whole, per_step)
        self.state = augment.empty_state(expansion.sink + 1, len(expansion.arc))
        self.state.deficit[-1] = augment.FULL
        self.heap = np.empty((2 * len(expansion.arc) + 1, 2), dtype=np.int64)
        augment.initialise(self.graph, self.pricing, self.state)
        self._check_range(self.state.potential.max())

    def ship(self, origin: int, units: int) -> tuple[int, float]:
        """Augment once from a vertex: the units sent, 0 if there is no path, and the price that each paid."""
        if origin < 0 or self.state.potential[origin] == augment.CUT_OFF:
            return 0, 0.0
        end, seen = augment.search(self.graph, self.state, self.heap, origin)
        self.work += seen + _PER_SEARCH
        if end < 0:
            return 0, 0.0
        self._check_range(self.state.potential[origin])
        return augment.push(self.graph, self.pricing, self.state, origin, end, units)

    def ship_supply(self, clock: Clock, trace: bool = False, budget: float = math.inf) -> Shipment | None:
        """Ship the supply, earliest release first. None if that is on course to pass a budget of work."""
        expansion, paths = self.expansion, list[Augmentation]()
        origins, left = expansion.origins.tolist(), expansion.units.tolist()
        releases = np.array([entry.step for entry in expansion.instance.supply])
        everyone, done = sum(left), 0
        for entry in np.lexsort((self.state.potential[expansion.origins], releases)).tolist():
            while left[entry]:
                if clock.expired:
                    return self._shipment(np.array(left), False, tuple(paths) if trace else None)
                # Under prices, the later units of a crowd take far longer searches than the first.
                if self.work > budget * max(0.05, (done / everyone) ** (2 if self._costs else 1)):
                    return None
                sent, price = self.ship(origins[entry], left[entry])
                if not sent:
                    break
                left[entry], done = left[entry] - sent, done + sent
                if trace:
                    paths.append(self.last_path(entry, sent, price))
            done += left[entry]
        return self._shipment(np.array(left), True, tuple(paths) if trace else None)

    def _shipment(self, left: Ints, finished: bool, trace: tuple[Augmentation, ...] | None) -> Shipment:
        expansion, per_step = self.expansion, self.pricing.per_step
        values = self.state.potential.copy()
        stuck = values == augment.CUT_OFF if finished and left.any() else None
        values[: expansion.first_safe] += per_step * expansion.vertex_step[: expansion.first_safe]
        potentials = Potentials(((values, self._exponent),), math.ldexp(per_step, self._exponent))
        return Shipment(expansion, self._costs, self.state.flow, left, finished, potentials, stuck, trace)

    def last_path(self, entry: int, units: int, price: float) -> Augmentation:
        """The path of the latest `ship`, which served this entry of the supply."""
        expansion, moves = self.expansion, []
        vertex = expansion.sink
        while vertex != expansion.origins[entry]:
            move = int(self.state.via[vertex])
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
            raise Overflow


def min_cost_flow(
    expansion: Expansion, costs: EdgeCosts | None = None, clock: Clock | None = None, trace: bool = False
) -> Shipment:
    """Ship the supply. With no ``costs``, the cost is total time. A ``trace`` needs successive paths."""
    clock = clock or Clock()
    if costs is None and not expansion.shelters and not trace:
        return most_saved(expansion, clock)
    ceiling = float(costs.prices.max()) if costs else 0.0
    shipment = _below(expansion, costs, ceiling, clock, trace)
    while shipment.finished and shipment.complete and 0 < _DWARFS * shipment.cost < ceiling:
        # No better flow uses a price above this one's whole cost.
        ceiling = 2 * shipment.cost
        again = _below(expansion, costs, ceiling, clock, trace)
        shipment = again if again.finished else replace(shipment, finished=False)
    return shipment


def most_saved(expansion: Expansion, clock: Clock) -> Shipment:
    """A maximum flow. Unless shelters have limits, it has the least total time."""
    budget = _EARLIEST_WORK * len(expansion.arc) + _SMALL_JOB
    light = expansion.units.sum() * _PER_SEARCH < budget
    shipment = Residual(expansion, None, 0.0, 0).ship_supply(clock, budget=budget) if light else None
    return shipment or earliest_arrivals(expansion, clock)


def finer_flows(shipment: Shipment, clock: Clock) -> Iterator[Shipment]:
    """Flows with ever more exact duals than a finished, complete one has, for as long as the clock allows."""
    expansion, costs = shipment.expansion, shipment.costs
    ceiling = min(float(costs.prices.max()), 2 * shipment.cost) if costs else 0.0
    with suppress(Overflow, OutOfTime):
        yield from shipment.finer
    with suppress(Overflow):
        # Without the tie-break, the duals are some thousand times closer.
        exact = Residual(expansion, costs, ceiling, BITS[0], 0 if costs else 1)
        if (found := exact.ship_supply(clock, budget=_simplex_work(expansion))) and found.finished:
            yield found
    for bits in BITS[:-1]:
        with suppress(Overflow):
            with suppress(OutOfTime):
                yield from simplex_flows(expansion, costs, ceiling, bits - _HEADROOM, clock)
            return


def _simplex_work(expansion: Expansion) -> int:
    return _SIMPLEX_WORK * len(expansion.arc) + _SMALL_JOB


def _below(
    expansion: Expansion, costs: EdgeCosts | None, ceiling: float, clock: Clock, trace: bool
) -> Shipment:
    """A least-cost flow with prices capped at ``ceiling``, on the finest grid that does not overflow."""
    budget, feasible = math.inf if trace else _simplex_work(expansion), None
    for bits in BITS:
        try:
            if feasible is None:
                if shipment := Residual(expansion, costs, ceiling, bits).ship_supply(clock, trace, budget):
                    return shipment
                feasible = replace(earliest_arrivals(expansion, clock), costs=costs)
            if not feasible.complete:
                return feasible
            flows = simplex_flows(expansion, costs, ceiling, bits - _HEADROOM, clock)
            return replace(next(flows), finer=flows)
        except Overflow:
            continue
        except OutOfTime:
            assert feasible is not None
            return replace(feasible, finished=False)
    raise SizeLimitError("the routes are too long to price in 64 bits; use longer steps.")
