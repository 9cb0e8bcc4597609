"""Single states of a random network, as instances in which nothing is random."""

from collections.abc import Iterator

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats
from stvopt.runtime.limits import check_cells
from stvopt.solvers.genetic.construction.scenario_costs import drawn, likeliest


def some_states(instance: Instance, count: int, rng: np.random.Generator) -> Iterator[Instance]:
    """The likeliest state, and then random ones. With no deadline, the last draw holds for ever."""
    steps = (instance.last_change if instance.deadline is None else instance.deadline) + 1
    arcs = len(instance.arcs)
    check_cells(arcs, steps)

    def certain(by_cell: Floats) -> Attribute:
        values = by_cell.reshape(steps, arcs).T.ravel()
        starts, outcomes = np.tile(np.arange(steps), arcs), np.arange(len(values) + 1)
        return Attribute(np.arange(arcs + 1) * steps, starts, outcomes, values, np.ones(len(values)))

    for number in range(count):
        time, capacity = (
            certain(drawn(table, steps, rng) if number else likeliest(table, steps))
            for table in (instance.time, instance.capacity)
        )
        yield instance.replace(time=time, capacity=capacity)
