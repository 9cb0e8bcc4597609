"""A random evacuation as tables by step and arc, with every objective restated as a cost to minimise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.objectives import EXPECTED_FLOW, MAKESPAN, SAFETY, TOTAL_TIME
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.limits import check_cells


class Distributions(NamedTuple):
    """The cell (step, arc) has the outcomes ``first[step, arc]:end[step, arc]``, by rising whole value."""

    first: Ints
    end: Ints
    values: Ints
    probs: Floats


class PricedNetwork(NamedTuple):
    """What kernels need beside the laws.

    ``arcs`` are those that a valid route may take. A unit pays ``price[step, arc]`` on entry and
    ``finish[step]`` on arrival, the last step standing for late. A late unit also pays ``owed[node]`` or, if
    it is queueing, ``owed_on[arc]``.
    """

    arcs: Ints
    tails: Ints
    heads: Ints
    is_sink: Bools
    price: Floats
    finish: Floats
    owed: Floats
    owed_on: Floats
    queueing: bool
    waits_anywhere: bool
    waits_at_source: bool


@dataclass(frozen=True, eq=False, repr=False)
class StochasticProblem:
    """Cells run from step 0 to ``deadline`` - 1. Times are cut at deadline + 1, capacities at the supply.

    ``sources``, ``releases`` (at most deadline + 1) and ``units`` describe each entry of the supply.
    """

    instance: Instance
    objective: str
    deadline: int
    network: PricedNetwork
    time: Distributions
    capacity: Distributions
    sources: Ints
    releases: Ints
    units: Ints

    @property
    def priced(self) -> bool:
        """Whether the objective is a criterion, so that it matters where a late unit goes."""
        return self.objective in self.instance.criteria

    @property
    def loses(self) -> bool:
        """Whether blocked units are lost, and each unit that is safe costs -1."""
        return self.objective in (EXPECTED_FLOW, SAFETY)

    @property
    def least_cost(self) -> float:
        """The cost if everyone were safe at once."""
        return -float(self.instance.total_units) if self.loses else self.cost(0.0)

    def value(self, cost: float) -> float:
        """A cost in the objective's own units. For safety, that is the share of units safe."""
        everyone = self.instance.total_units
        if self.loses:
            return max(0.0, -cost) / (everyone if self.objective == SAFETY else 1)
        return cost - float(self.releases @ self.units) if self.objective == TOTAL_TIME else cost

    def cost(self, value: float) -> float:
        """The inverse of `value`."""
        everyone = self.instance.total_units
        if self.loses:
            return -value * (everyone if self.objective == SAFETY else 1)
        return value + float(self.releases @ self.units) if self.objective == TOTAL_TIME else value

    @property
    def why_stranded(self) -> str | None:
        """The reason that no plan is valid, if some supply has no route at all."""
        for entry in np.flatnonzero(np.isinf(self.network.owed[self.sources])):
            node, step, _ = self.instance.supply[entry]
            return f"no route leads to a sink from the supply at node {node!r}, step {step}."
        return None


def stochastic_problem(instance: Instance, objective: str, *, queueing: bool = True) -> StochasticProblem:
    """The tables up to the deadline. Without ``queueing``, nobody may be blocked or late."""
    deadline = instance.deadline
    assert deadline is not None
    check_cells(len(instance.arcs), deadline + 1)
    check_cells(len(instance.nodes), deadline + 1, "nodes")
    price = np.zeros((deadline + 1, len(instance.arcs)))
    if objective in instance.criteria:
        criterion = instance.criteria[objective]
        price = criterion.means[criterion.period_table(deadline + 1)]
    loses = objective in (EXPECTED_FLOW, SAFETY)
    steps = np.arange(deadline + 2, dtype=np.float64)
    finish = steps if objective in (TOTAL_TIME, MAKESPAN) else (steps <= deadline) * -float(loses)
    allowed = ~instance.is_sink[instance.tails] & (instance.through | instance.is_sink)[instance.heads]
    owed = least_to_a_sink(instance, np.flatnonzero(allowed), price[deadline])
    network = PricedNetwork(
        np.flatnonzero(allowed & np.isfinite(owed[instance.heads])),
        instance.tails,
        instance.heads,
        instance.is_sink,
        price,
        finish.astype(np.float64),
        owed,
        price[deadline] + owed[instance.heads],
        queueing and not loses,
        instance.waiting == "anywhere",
        instance.waiting == "source",
    )
    tables = []
    for table, top in ((instance.time, deadline + 1), (instance.capacity, instance.total_units)):
        periods, values = table.period_table(deadline), np.minimum(table.values, top).astype(np.int64)
        tables.append(
            Distributions(table.period_ptr[periods], table.period_ptr[periods + 1], values, table.probs)
        )
    supply = [(instance.node_index(node), min(step, deadline + 1), n) for node, step, n in instance.supply]
    sources, releases, units = np.array(supply, dtype=np.int64).T.copy()
    return StochasticProblem(
        instance, objective, deadline, network, tables[0], tables[1], sources, releases, units
    )


def least_to_a_sink(instance: Instance, arcs: Ints, prices: Floats) -> Floats:
    """The least sum of prices from each node to a sink over these arcs; infinite if there is no way."""
    least = np.where(instance.is_sink, 0.0, np.inf)
    tails, heads, prices = instance.tails[arcs], instance.heads[arcs], prices[arcs]
    while (better := prices + least[heads] < least[tails]).any():
        np.minimum.at(least, tails[better], (prices + least[heads])[better])
    return least
