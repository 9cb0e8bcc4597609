"""Solves a linear flow again after one arc changes, by the network simplex method from the optimal tree.

Widening adds a link of one unit beside each of the arc's cells. Closing bars the arc's links.
"""

import dataclasses
import math

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.network.instance import MAX_UNITS
from stvopt.problems.objectives import Measure, Objective
from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Floats, Ints, grouped
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows.augment import Overflow
from stvopt.solvers.flows.basis import first_basis, make_dear, mixed_links, optimise, optimise_without
from stvopt.solvers.flows.costs import first_prices, no_costs, objective_costs
from stvopt.solvers.flows.network import Network
from stvopt.solvers.flows.pivots import Basis

_BITS = 44


class Repair:
    """An optimal flow on the expansion that has every arc widened, but with the capacities as they are."""

    def __init__(self, wide: Expansion, objective: Objective, clock: Clock) -> None:
        self._wide, self._objective, self._clock = wide, objective, clock
        priced, supply = objective_costs(wide, objective), wide.instance.supply
        costs = priced or no_costs(wide)
        capacity = np.where(wide.arc == NO_ARC, wide.capacity, _narrower(wide.capacity))
        network = Network(
            dataclasses.replace(wide, capacity=capacity), costs._replace(loads=_narrower(costs.loads))
        )
        slot, edge, level = mixed_links(network)
        # Prices are by link, and for the unit that widening adds, by edge. Time is paid on arrival.
        if priced:
            self._prices, self._added = priced.prices[level], first_prices(priced)
            self._exponent, self._settled = math.frexp(priced.prices.max())[1] - _BITS, 0.0
        else:
            self._added = np.where(wide.arrives, wide.step + wide.duration, 0.0)
            self._prices, self._exponent = self._added[edge], 0
            moving = np.flatnonzero(wide.origins < wide.first_safe)
            self._settled = -sum(supply[entry].units * supply[entry].step for entry in moving)
        if objective.measure is Measure.ARRIVAL_COST:
            self._settled = wide.arrival_prices(objective.arrival_costs(wide.deadline))[1]
        self._cells = grouped(wide.arc + 1, len(wide.instance.arcs) + 1)
        self._links = grouped(wide.arc[edge] + 1, len(wide.instance.arcs) + 1)

        self._basis = first_basis(network, slot, self._on_grid(self._prices))
        self._artificial = np.arange(len(slot), len(self._basis.cost))
        self._prices = np.append(self._prices, np.zeros(len(self._artificial)))
        self._unchanged = self._worth(optimise_without(self._basis, self._artificial, clock), self._prices)

    def value(self, arc: int, closed: bool) -> float | None:
        """The optimum after one change: None if there is no plan, NaN if it must be found anew."""
        ptr, members = self._links if closed else self._cells
        own, prices, barred = members[ptr[arc + 1] : ptr[arc + 2]], self._prices, self._artificial
        if not closed and not self._gains(own):
            return self._unchanged
        basis = Basis._make(part.copy() for part in self._basis)
        try:
            if closed:
                barred = np.append(barred, own)
                make_dear(basis, own)
            else:
                basis, prices = self._widened(basis, own), np.append(prices, self._added[own])
            flow = optimise(basis, self._clock, stay=not closed)
            if flow[barred].any():
                if self._needs(basis, barred):
                    return math.nan if self._wide.instance.deadline is None else None
                flow = optimise_without(basis, barred, self._clock)
        except Overflow:
            return math.nan
        return self._worth(flow, prices)

    def _worth(self, flow: Ints, prices: Floats) -> float:
        used = np.flatnonzero(flow > 0)
        units, paid, whole = flow[used].astype(np.int64), prices[used], self._on_grid(prices[used])
        if self._objective.worst:
            return float(max(paid.max(initial=0), *(entry.step for entry in self._wide.instance.supply)))
        if self._objective.measure is Measure.TIME:
            return float(int(units @ whole) + self._settled)
        # No flow costs less at the prices that were rounded down, so the optimum lies within this gap.
        value, gap = math.fsum(units * paid) + self._settled, units @ (paid - np.ldexp(whole, self._exponent))
        return value if gap <= TOLERANCE * value else math.nan

    def _on_grid(self, prices: Floats) -> Ints:
        return np.ldexp(prices, -self._exponent).astype(np.int64)

    def _gains(self, cells: Ints) -> bool:
        """Whether one more unit in any of these cells would cost less than the potentials drop."""
        potential, number, wide = self._basis.potential, self._basis.number, self._wide
        drop = potential[number[wide.tail[cells]]] - potential[number[wide.head[cells]]]
        return bool((self._on_grid(self._added[cells]) < drop).any())

    def _widened(self, basis: Basis, cells: Ints) -> Basis:
        return basis._replace(
            tail=np.append(basis.tail, basis.number[self._wide.tail[cells]]),
            head=np.append(basis.head, basis.number[self._wide.head[cells]]),
            size=np.append(basis.size, np.ones(len(cells), dtype=np.int32)),
            cost=np.append(basis.cost, self._on_grid(self._added[cells])),
            sign=np.append(basis.sign, np.ones(len(cells), dtype=np.int8)),
            cursor=np.array([len(basis.cost)]),
        )

    def _needs(self, basis: Basis, barred: Ints) -> bool:
        """Whether every flow uses a barred link."""
        trial = Basis._make(part.copy() for part in basis)
        trial.cost[:] = 0
        trial.cost[barred] = 1
        return bool(optimise(trial, self._clock)[barred].any())


def _narrower(capacity: Ints) -> Ints:
    return np.where(capacity < MAX_UNITS, capacity - 1, capacity)
