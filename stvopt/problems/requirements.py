"""What a method may demand of an instance, each with its message."""

from enum import Enum

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.objectives import Blocked, Late, Objective, objective_of
from stvopt.runtime.errors import InputError


class Family(Enum):
    """The kinds of evacuation problem, each of which has solvers of its own."""

    LINEAR = "a minimum-cost flow on one time expansion"
    SAFEST = "the max-min safest escape on one time expansion"
    RANDOM = "one plan for many states, in which units may be blocked or late"


def family_of(instance: Instance, objective: Objective) -> Family:
    if instance.time.is_random if objective.at_risk else instance.is_random:
        return Family.RANDOM
    return Family.SAFEST if objective.at_risk and objective.worst else Family.LINEAR


def is_fixed(instance: Instance, objective: str) -> bool:
    """Whether lateness and overloads are violations, so that the problem is a flow on one expansion."""
    return family_of(instance, objective_of(instance, objective)) is not Family.RANDOM


def first_objective(instance: Instance, named: str) -> str:
    """The objective that a result's ``value`` goes by, where it names several with commas between."""
    return named if named in instance.criteria else named.partition(",")[0].strip()


def require_flow(instance: Instance, objective: str) -> Objective:
    """The objective's record, if the instance poses an evacuation that it can price."""
    record = objective_of(instance, objective)
    if not instance.supply:
        raise InputError('there is no supply; add "supply" to the instance or pass --supply NODE=UNITS.')
    if not instance.sinks:
        raise InputError('there is no sink; add "sinks" to the instance or pass --sink NODE.')
    if instance.deadline is None and record.needs_deadline:
        raise InputError(f'{objective} needs a deadline; add "deadline" to the instance or pass --deadline.')
    instance._derived(_require_whole_times)
    if record.late is Late.UNDEFINED:
        require_fixed(instance, "time", objective, "Use another objective, such as safety.")
    # Where nobody queues or chooses to wait on the way, a limit on waiting cannot be passed.
    waits = record.blocked is Blocked.QUEUE or instance.waiting == "anywhere"
    if waits and not is_fixed(instance, objective) and (limited := instance.waiting_limits < np.inf).any():
        raise InputError(
            f"node {instance.nodes[limited.argmax()]!r} limits how many may wait there, but under "
            f"{objective} chance decides who waits, so no plan can promise that. Drop the capacities of the "
            "nodes that are not sinks, or give fixed times and capacities."
        )
    return record


def require_fixed(instance: Instance, attribute: str, method: str, mend: str) -> None:
    """``attribute`` is certain on every arc, as ``method`` needs."""
    table = instance.stated_attributes[attribute]
    if table.is_random:
        arc, step = table.locate(int((np.diff(table.period_ptr) > 1).argmax()))
        raise InputError(
            f"arc {instance.arcs[arc]!r}, {attribute} at step {step}: it is random, "
            f"and {method} needs a fixed {attribute}. {mend}"
        )


def _require_whole_times(instance: Instance) -> None:
    times = instance.time.values
    if (bad := times != np.floor(times)).any():
        arc, step = instance.time.locate(instance.time.period_of(int(bad.argmax())))
        raise InputError(
            f"arc {instance.arcs[arc]!r}, time at step {step}: the value is {times[bad.argmax()]:g}, and "
            "flows need whole travel times. Round them, as --round-times up does."
        )
