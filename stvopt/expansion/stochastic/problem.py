"""A random evacuation as tables by step and arc, with every objective restated as a cost to minimise."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stvopt.expansion.cycles import component_order
from stvopt.expansion.rules import check_size, least_to_a_sink, usable_arcs, waiting_places
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    Blocked,
    Late,
    Measure,
    Objective,
    Total,
    objective_of,
)
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import start_up


class Distributions(NamedTuple):
    """The cell (step, arc) has the outcomes ``first[step, arc]:end[step, arc]``, by rising whole value."""

    first: Ints
    end: Ints
    values: Ints
    probs: Floats


class PricedNetwork(NamedTuple):
    """What kernels need beside the distributions.

    ``arcs`` are those that a valid route may take. A unit pays ``price[step, arc]`` on entry and
    ``finish[step]`` on arrival, the last step standing for late. A late unit also pays ``owed[node]`` or, if
    it is queueing, ``owed_on[arc]``.

    An arc that can take no time stands before those that leave its head, unless it is ``looped``: on a cycle
    of such arcs. A unit can come back to a looped cell, so its draws are not independent of who wants it.
    The looped arcs of a strong component stand together, before the others that leave its nodes.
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
    looped: Bools


@dataclass(frozen=True, eq=False, repr=False)
class StochasticProblem:
    """Cells run from step 0 to ``steps`` - 1. Times are cut at deadline + 1, capacities at the supply.

    ``sources``, ``releases`` (at most deadline + 1) and ``units`` describe each entry of the supply.
    """

    instance: Instance
    objective: Objective
    deadline: int
    network: PricedNetwork
    time: Distributions
    capacity: Distributions
    sources: Ints
    releases: Ints
    units: Ints

    @property
    def steps(self) -> int:
        """The steps in which a cell is worth entering: the deadline's own too, if a time can be 0."""
        return len(self.time.first)

    @property
    def limits(self) -> Floats:
        """By node, the most units whose routes may end there."""
        return self.instance.shelter_limits

    @property
    def priced(self) -> bool:
        """Whether the objective is a criterion, so that it matters where a late unit goes."""
        return self.objective.measure is Measure.PRICE

    @property
    def loses(self) -> bool:
        """Whether blocked units are lost, and each unit that is safe costs -1."""
        return self.objective.late is Late.UNSAFE

    @cached_property
    def changes(self) -> bool:
        """Whether a travel time's distribution or a price changes over time."""
        return self.instance.time.last_change > 0 or bool(np.ptp(self.network.price, axis=0).any())

    @property
    def blocking_may_pay(self) -> bool:
        """Whether a queue can give a unit a later, better cell, for which it may not choose to wait."""
        return self.network.queueing and not self.network.waits_anywhere and self.changes

    @property
    def least_cost(self) -> float:
        """The cost if everyone were safe at once."""
        return -float(self.instance.total_units) if self.loses else self.cost(0.0)

    def value(self, cost: float) -> float:
        """A cost in the objective's own units. For safety, that is the share of units safe."""
        everyone = self.instance.total_units
        if self.loses:
            return max(0.0, -cost) / (everyone if self.objective.worst else 1)
        return cost - self._before_release

    def cost(self, value: float) -> float:
        """The inverse of `value`."""
        everyone = self.instance.total_units
        if self.loses:
            return -value * (everyone if self.objective.worst else 1)
        return value + self._before_release

    @property
    def _before_release(self) -> float:
        """A unit's cost counts steps from 0, and total time counts them from its release."""
        return float(self.releases @ self.units) if self.objective.form == (Measure.TIME, Total.SUM) else 0.0

    @property
    def why_stranded(self) -> str | None:
        """The reason that no plan is valid, if some supply has no route at all."""
        for entry in np.flatnonzero(np.isinf(self.network.owed[self.sources])):
            return f"no route leads from node {self.instance.supply[entry].node!r} to a sink."
        return None


def stochastic_problem(instance: Instance, name: str, *, queueing: bool = True) -> StochasticProblem:
    """The tables up to the deadline. Without ``queueing``, nobody may be blocked or late."""
    deadline, objective = instance.deadline, objective_of(instance, name)
    assert deadline is not None
    check_size(instance, deadline)
    price, finish = np.zeros((deadline + 1, len(instance.arcs))), np.zeros(deadline + 2)
    match objective.form:
        case Measure.PRICE, Total.SUM:
            price = instance.criteria[name].means[instance.criteria[name].period_table(deadline + 1)]
        case Measure.TIME, _:
            finish[:] = np.arange(deadline + 2)
        case (Measure.SAFE, Total.SUM) | (Measure.RISK, Total.WORST):
            finish[:-1] = -1.0
        case _:
            raise objective.unknown_to("a bound or model for a random network")
    arcs, waits = usable_arcs(instance), waiting_places(instance)
    owed = least_to_a_sink(instance, arcs, price[deadline])
    arcs, looped = _in_order(instance, arcs[np.isfinite(owed[instance.heads[arcs]])])
    network = PricedNetwork(
        arcs,
        instance.tails,
        instance.heads,
        instance.is_sink,
        price,
        finish,
        owed,
        price[deadline] + owed[instance.heads],
        queueing and objective.blocked is Blocked.QUEUE,
        bool(waits.at_node.any()),
        bool(waits.in_lobby.any()),
        looped,
    )
    tables, steps = [], deadline + 1 if instance.time.values.min() == 0 else deadline
    for table, top in ((instance.time, deadline + 1), (instance.capacity, instance.total_units)):
        periods, values = table.period_table(steps), np.minimum(table.values, top).astype(np.int64)
        tables.append(
            Distributions(table.period_ptr[periods], table.period_ptr[periods + 1], values, table.probs)
        )
    supply = [(instance.node_index(node), min(step, deadline + 1), n) for node, step, n in instance.supply]
    sources, releases, units = np.array(supply, dtype=np.int64).T.copy()
    return StochasticProblem(
        instance, objective, deadline, network, tables[0], tables[1], sources, releases, units
    )


def _in_order(instance: Instance, arcs: Ints) -> tuple[Ints, Bools]:
    """The arcs as `PricedNetwork` lists them, and by arc whether it is looped."""
    time, count = instance.time, len(instance.nodes)
    quickest = time._least_by_arc
    looped, instant = np.zeros(len(instance.arcs), dtype=np.bool_), arcs[quickest[arcs] == 0]
    if not len(instant):
        return arcs, looped
    with start_up:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

    tails, heads = instance.tails[instant], instance.heads[instant]
    links = coo_array((np.ones(len(instant)), (tails, heads)), shape=(count, count))
    component = connected_components(links, connection="strong")[1]
    looped[instant] = component[tails] == component[heads]
    rank = np.empty(count, dtype=np.int64)
    rank[component[component_order(tails, heads, count)]] = np.arange(count)
    return arcs[np.lexsort((~looped[arcs], rank[component[instance.tails[arcs]]]))], looped
