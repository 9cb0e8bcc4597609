"""An instance and a plan as the arrays that the compiled simulation takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.plans.cells import as_fraction
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.states import (
    AttributeArrays,
)
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Objective
from stvopt.runtime.arrays import Floats, Ints, offsets, owners

NEVER = 1 << 61


class World(NamedTuple):
    """``price`` holds a criterion's mean in each period. With no deadline, ``deadline`` is `NEVER`.

    An outcome of ``capacity`` that is a rate has its fractional part in ``fractions``, as numerator and
    denominator. That table is empty where there are no rates.
    """

    time: AttributeArrays
    capacity: AttributeArrays
    price: AttributeArrays
    deadline: int
    arrival_costs: Floats
    fractions: Ints

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "World":
        table = instance.criteria.get(objective.name, instance.time)
        periods = len(table.starts)
        means = Attribute(table.arc_ptr, table.starts, np.arange(periods + 1), table.means, np.ones(periods))
        deadline = NEVER if instance.deadline is None else instance.deadline
        time, capacity, price = map(
            AttributeArrays.of, (instance.time, instance.rates or instance.capacity, means)
        )
        return cls(
            time, capacity, price, deadline, objective.arrival_costs(deadline), instance._derived(_fractions)
        )


def _fractions(instance: Instance) -> Ints:
    if (rates := instance.rates) is None:
        return np.zeros((0, 2), dtype=np.int64)
    is_rate = instance.rated[owners(rates.arc_ptr)[owners(rates.period_ptr)]] & np.isfinite(rates.values)
    distinct, position = np.unique(np.where(is_rate, rates.values, 0) % 1, return_inverse=True)
    return np.array([as_fraction(part).as_integer_ratio() for part in distinct.tolist()])[position]


class Routes(NamedTuple):
    """Route r has the legs ``ptr[r]:ptr[r + 1]`` of ``arcs`` and ``depart``, and ends at a sink."""

    ptr: Ints
    arcs: Ints
    depart: Ints
    release: Ints
    units: Ints

    @classmethod
    def of(cls, itineraries: Sequence[Itinerary]) -> "Routes":
        return cls(
            offsets([len(route.arcs) for route in itineraries]),
            np.array([arc for route in itineraries for arc in route.arcs], dtype=np.int64),
            np.array([step for route in itineraries for step in route.depart], dtype=np.int64),
            np.array([route.release for route in itineraries], dtype=np.int64),
            np.array([route.units for route in itineraries], dtype=np.int64),
        )
