"""A flow on an expansion, with the duals that vouch for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stvopt.expansion import sweeps
from stvopt.expansion.graph import Expansion
from stvopt.results.flow_result import Augmentation
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.solvers.flows.costs import EdgeCosts, first_prices, no_costs, price_loads

_LOW_BITS = 2**26 - 1


class Potentials(NamedTuple):
    """A vertex's potential is the sum of ``values[vertex] * 2**exponent`` over ``parts``.

    It is the marginal cost of a unit there, if units also pay ``per_step`` times their step of arrival.
    """

    parts: tuple[tuple[Ints, int], ...]
    per_step: float


@dataclass(frozen=True, eq=False)
class Shipment:
    """A flow on each edge. If ``finished``, it ships all that it can and, if that is everyone, at least cost.

    With no ``costs``, the cost is total time. ``left`` holds the units of each entry of the supply that were
    not shipped. If a finished flow leaves any, no residual edge leaves the ``stuck`` vertices, which hold
    them. Prices are rounded in the search, so only ``bound`` is a lower bound, and ``cost`` is not.
    A search that can go on from this flow at finer prices yields the ``finer`` ones.
    """

    expansion: Expansion
    costs: EdgeCosts | None
    flow: Ints
    left: Ints
    finished: bool
    potentials: Potentials
    stuck: Bools | None = None
    trace: tuple[Augmentation, ...] | None = None
    finer: Iterable["Shipment"] = ()

    @property
    def complete(self) -> bool:
        return not self.left.any()

    @cached_property
    def used(self) -> Ints:
        return np.flatnonzero(self.flow > 0)

    @cached_property
    def cost(self) -> float:
        if self.costs is None:
            return float(self.flow[self.used] @ self.expansion.duration[self.used])
        return price_loads(*self.costs.on(self.used), self.flow[self.used])[1]

    @cached_property
    def last_arrival(self) -> int:
        """Of the units shipped, or else the last release."""
        expansion = self.expansion
        moving = (expansion.step[self.used] + expansion.duration[self.used]).max(initial=0)
        return max(int(moving), *(entry.step for entry in expansion.instance.supply))

    @cached_property
    def charges(self) -> tuple[Ints, Floats]:
        """The edges whose dual price is above their first unit's, and that price as two doubles that add up.

        A double would not do: a billion units may each be charged, and refunded, as much as the whole cost.
        """
        expansion, costs = self.expansion, self.costs or no_costs(self.expansion)
        edges, everyone = self.used, expansion.units.sum()
        flow, capacity = self.flow[edges], expansion.capacity[edges]
        full = (flow == capacity) & (capacity < everyone)
        kept = full | (flow >= costs.loads[costs.first[edges]])
        edges, flow, capacity, full = edges[kept], flow[kept], capacity[kept], full[kept]
        costs, tails, heads = costs.on(edges), expansion.tail[edges], expansion.head[edges]

        arrives = (heads >= expansion.first_safe) & (tails < expansion.first_safe)
        arrival = np.where(arrives, expansion.step[edges] + expansion.duration[edges], 0)
        terms = [-self.potentials.per_step * arrival]
        for values, exponent in self.potentials.parts:
            drop = values[tails] - values[heads]
            terms += [np.ldexp(drop & ~_LOW_BITS, exponent), np.ldexp(drop & _LOW_BITS, exponent)]
        pairs = _add_up(terms)
        # Complementary slackness puts a charge between the prices of the last unit and the next.
        least = price_loads(*costs, flow)[0]
        most = np.where(full, np.inf, price_loads(*costs, np.minimum(flow + 1, capacity))[0])
        outside = (pairs[:, 0] < least) | (pairs[:, 0] >= most)
        pairs[:, 0], pairs[outside, 1] = np.clip(pairs[:, 0], least, most), 0.0
        kept = (pairs[:, 0] - first_prices(costs)) + pairs[:, 1] > 0
        edges, pairs = edges[kept], pairs[kept]
        return edges, pairs if self.costs else _add_up([*pairs.T, expansion.duration[edges].astype(float)])

    @cached_property
    def bound(self) -> float:
        """At most the least cost of shipping everyone: the Lagrangian bound of the charges, less rounding."""
        expansion, (edges, pairs) = self.expansion, self.charges
        costs, flow = self.costs, self.flow[edges]
        prices = expansion.duration.astype(np.float64) if costs is None else first_prices(costs)
        paid = float(flow @ prices[edges]) if costs is None else price_loads(*costs.on(edges), flow)[1]
        prices[edges] = pairs[:, 0]
        alone = sweeps.to_sink(expansion.out_ptr, expansion.head, prices)[expansion.origins]
        routes, refunds = math.fsum(alone * expansion.units), math.fsum(pairs[:, 0] * flow)
        if routes == math.inf:
            return math.inf if expansion.origins.min() < 0 else 0.0
        longest = expansion.sink if expansion.cyclic else min(expansion.sink, 4 * (expansion.deadline + 2))
        levels = 0 if costs is None else min(int(flow.sum()), len(edges) * len(costs.loads))
        bound = max(
            0.0,
            routes - refunds + paid - 2.0**-52 * ((routes + refunds) * (longest + 4) + paid * (levels + 4)),
        )
        return float(math.ceil(bound)) if costs is None or not (costs.prices % 1).any() else bound


def _add_up(terms: list[Floats]) -> Floats:
    """Sums in double-double arithmetic (Knuth's two-sum), as rows of the leading and the trailing part."""
    high = low = np.zeros(len(terms[0]))
    for term in terms:
        high, error = _two_sum(high, term)
        high, low = _two_sum(high, low + error)
    return np.stack([high, low], axis=1)


def _two_sum(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    total = left + right
    part = total - left
    return total, (left - (total - part)) + (right - part)
