"""Least-cost flow by the network simplex method, which moves many units at a time.

It starts from the tree of shortest paths, with all supply on artificial links into the sink. Their price
rises until they are empty. To go finer than 64 bits allow, the reduced costs become the costs of another
round, on a finer grid.
"""

import math
from collections.abc import Iterator

import numpy as np

from stvopt.expansion.graph import Expansion
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows.augment import TIE_BREAK
from stvopt.solvers.flows.basis import first_basis, mixed_links, optimise_without
from stvopt.solvers.flows.costs import EdgeCosts, no_costs
from stvopt.solvers.flows.network import BACK, Network
from stvopt.solvers.flows.shipment import Potentials, Shipment

_ROUNDS = 4
_COST_BITS, _ROUND_BITS = 60, 46


def simplex_flows(
    expansion: Expansion, costs: EdgeCosts | None, ceiling: float, bits: int, clock: Clock
) -> Iterator[Shipment]:
    """Least-cost flows at ever finer prices, if everyone can be shipped. Raises `OutOfTime` and `Overflow`.

    Prices are capped at ``ceiling``, and first rounded down to so many ``bits``.
    """
    network = Network(expansion, costs or no_costs(expansion))
    slot, edge, level = mixed_links(network)
    arrival = np.where(expansion.arrives, expansion.step + expansion.duration, 0)[edge]
    if costs is None:
        prices, ties, exponent = np.zeros(len(slot)), 1, 0
    else:
        prices, ties = np.minimum(costs.prices, ceiling)[level], TIE_BREAK
        exponent = math.frexp(ceiling)[1] - bits
    rest, whole = _split(np.ldexp(prices, -exponent))
    basis, real, parts = first_basis(network, slot, whole + ties * arrival), slice(len(slot)), []
    artificial, network.supply[:] = np.arange(len(slot), len(basis.cost)), 0
    for _ in range(_ROUNDS if costs else 1):
        # Only the flow that a slot can send back is read from here on.
        network.slots[slot, BACK] = optimise_without(basis, artificial, clock)[real]
        parts.append((basis.potential[basis.number], exponent))
        potentials = Potentials(tuple(parts), math.ldexp(ties, exponent))
        yield Shipment(expansion, costs, network.flow(), network.left(), True, potentials)

        finer = _ROUND_BITS - (ties * (expansion.deadline + 2)).bit_length()
        reduced = basis.cost + basis.potential[basis.head] - basis.potential[basis.tail]
        reduced[real] -= ties * arrival
        rest, digits = _split(np.ldexp(rest, finer))
        # A link whose reduced cost is this large will keep its flow, whatever the exact figure.
        basis.cost[:] = np.clip(reduced, -(2 ** (_COST_BITS - finer)), 2 ** (_COST_BITS - finer)) << finer
        basis.cost[real] += digits + ties * arrival
        exponent -= finer


def _split(values: Floats) -> tuple[Floats, Ints]:
    rest, whole = np.modf(values)
    return rest, whole.astype(np.int64)
