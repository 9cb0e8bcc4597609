"""A horizon for a random evacuation that has no deadline."""

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows import least_makespan

_SPARE_STEPS = 10


def with_horizon(instance: Instance, clock: Clock) -> Instance:
    """The instance with a deadline. Arrivals cut at any horizon bound the makespan; this one seldom binds."""
    if instance.deadline is not None:
        return instance
    time, capacity = instance.time, instance.capacity
    slowest = time.values[time.period_ptr[1:] - 1]
    usual = np.maximum(np.floor(capacity.means), capacity.values[capacity.period_ptr[1:] - 1] >= 1)
    slow = instance.replace(
        time=_certain(time, slowest), capacity=_certain(capacity, usual), waiting="anywhere"
    )
    makespan = least_makespan(slow, time_limit=max(0.1, clock.remaining / 4)).value
    settled = max(instance.last_change, *(entry.step for entry in instance.supply)) + slowest.max()
    return instance.replace(deadline=2 * int(settled if makespan is None else makespan) + _SPARE_STEPS)


def _certain(table: Attribute, values: Floats) -> Attribute:
    return Attribute(table.arc_ptr, table.starts, np.arange(len(values) + 1), values, np.ones(len(values)))
