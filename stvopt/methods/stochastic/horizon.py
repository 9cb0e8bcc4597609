"""A horizon for a random evacuation that has no deadline."""

import numpy as np

from stvopt.network.instance import Instance
from stvopt.proofs.lagrangian import certain
from stvopt.runtime.arrays import owners
from stvopt.runtime.clock import Clock
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.flows import least_makespan

_SPARE_STEPS = 10


def with_horizon(instance: Instance, clock: Clock) -> Instance:
    """The instance with a deadline. Arrivals cut at any horizon bound the makespan; this one seldom binds."""
    if instance.deadline is not None:
        return instance
    time, capacity = instance.time, instance.rates or instance.capacity
    slowest = time.values[time.period_ptr[1:] - 1]
    usual = np.maximum(np.floor(capacity.means), capacity.values[capacity.period_ptr[1:] - 1] >= 1)
    usual = np.where(instance.rated[owners(capacity.arc_ptr)], capacity.means, usual)
    slow = instance.replace(
        time=certain(time, slowest),
        capacity=certain(capacity, usual),
        rated=instance.rated,
        waiting="anywhere",
    )
    makespan = least_makespan(slow, time_limit=max(0.1, clock.remaining / 4)).value
    settled = max(instance.last_change, *(entry.step for entry in instance.supply)) + slowest.max()
    horizon = 2 * int(settled if makespan is None else makespan) + _SPARE_STEPS
    fitting = current_cell_limit() // max(len(instance.arcs), len(instance.nodes)) - 1
    return instance.replace(deadline=min(horizon, max(fitting, horizon // 2)))
