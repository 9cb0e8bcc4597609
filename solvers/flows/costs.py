"""Convex costs on the edges of an expansion."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.expansion.risk_levels import risk_levels
from stvopt.network.instance import MAX_UNITS
from stvopt.problems.objectives import Measure, Objective, Total
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


class EdgeCosts(NamedTuple):
    """The n-th unit on edge e pays ``prices[k]`` for the first k from ``first[e]`` with ``loads[k] >= n``.

    Prices are not negative and do not fall along an edge's levels, which reach up to its capacity.
    """

    first: Ints
    loads: Ints
    prices: Floats

    def on(self, edges: Ints) -> "EdgeCosts":
        return EdgeCosts(self.first[edges], self.loads, self.prices)


def risk_costs(expansion: Expansion) -> EdgeCosts:
    """-ln P(capacity >= n) for the n-th unit in a cell. Waiting is free."""
    ptr, loads, risks = risk_levels(expansion.instance)
    # The period -1 of an edge with no arc picks the last pointer, which is that of the appended level.
    return EdgeCosts(ptr[expansion.period], np.append(loads, MAX_UNITS), np.append(risks, 0.0))


def criterion_costs(expansion: Expansion, criterion: str) -> EdgeCosts:
    """The criterion's mean for every unit in a cell. Waiting is free."""
    attribute = expansion.instance.criteria[criterion]
    steps = min(expansion.deadline, attribute.last_change) + 1
    periods = attribute.period_table(steps)[np.minimum(expansion.step, steps - 1), expansion.arc]
    prices = np.append(attribute.means, 0.0)
    first = np.where(expansion.arc == NO_ARC, len(prices) - 1, periods)
    return EdgeCosts(first, np.full(len(prices), MAX_UNITS), prices)


def linear_costs(prices: Floats) -> EdgeCosts:
    """One price for every unit on each edge. The last level keeps the table from being empty."""
    return EdgeCosts(np.arange(len(prices)), np.full(len(prices) + 1, MAX_UNITS), np.append(prices, 0.0))


def no_costs(expansion: Expansion) -> EdgeCosts:
    """Leaves only the tie-break, which is total time."""
    return EdgeCosts(np.zeros(len(expansion.arc), dtype=np.int64), np.full(1, MAX_UNITS), np.zeros(1))


def price_loads(first: Ints, loads: Ints, prices: Floats, flow: Ints) -> tuple[Floats, float]:
    """What the last unit on each edge pays, and what all units on all edges pay together."""
    last = np.zeros(len(flow))
    return last, _price(first, loads, prices, flow, last)


@kernel
def _price(first: Ints, loads: Ints, prices: Floats, flow: Ints, last: Floats) -> float:
    total = 0.0
    for edge in range(len(flow)):
        level, paid_for = first[edge], 0
        while paid_for < flow[edge]:
            top = min(loads[level], flow[edge])
            total += (top - paid_for) * prices[level]
            last[edge] = prices[level]
            level, paid_for = level + 1, top
    return total


def first_prices(costs: EdgeCosts) -> Floats:
    """What the first unit on each edge pays."""
    return price_loads(*costs, np.ones(len(costs.first), dtype=np.int64))[0]


def objective_costs(expansion: Expansion, objective: Objective) -> EdgeCosts | None:
    """An objective's own prices; None for time."""
    match objective.form:
        case Measure.TIME, _:
            return None
        case Measure.RISK, _:
            return risk_costs(expansion)
        case Measure.PRICE, Total.SUM:
            return criterion_costs(expansion, objective.name)
        case Measure.ARRIVAL_COST, Total.SUM:
            return linear_costs(expansion.arrival_prices(objective.arrival_costs(expansion.deadline))[0])
    raise objective.unknown_to("the native flow")
