"""What every bound on a random evacuation starts from: its tables, and the bound from lone units."""

import numpy as np

from stvopt.network.arrays import Floats
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.network.objectives import MAKESPAN, SAFETY, is_maximised
from stvopt.network.setting import Setting
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds.tolls import LoneUnit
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


def why_stranded(setting: Setting) -> str | None:
    """The reason that no plan is valid, if some supply has no route at all."""
    for entry in setting.stranded:
        node, step, _ = setting.instance.supply[entry]
        return f"no route leads to a sink from the supply at node {node!r}, step {step}."
    return None


def toll_bound(lone: LoneUnit, clock: Clock) -> float:
    """The bound of `LoneUnit`, in the objective's own units."""
    setting = lone.setting
    cost, worst = lone.tolled_cost(clock), float(lone.costs.max())
    # The last arrival is no earlier than the mean one, and the least safety no more than the share saved.
    if setting.objective == MAKESPAN:
        return max(worst, cost / setting.instance.total_units)
    return min(abs(worst), setting.value(cost)) if setting.objective == SAFETY else setting.value(cost)


def tighter(objective: str, *bounds: float) -> float:
    return min(bounds) if is_maximised(objective) else max(bounds)


def least_cost(setting: Setting) -> float:
    """A cost that no state can undercut."""
    return setting.cost(0.0) if not setting.loses else -float(setting.instance.total_units)
