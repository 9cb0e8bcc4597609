"""What a method may demand of an instance, each with its message."""

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems import objectives
from stvopt.runtime.errors import InputError, unknown_name


def is_fixed(instance: Instance, objective: str) -> bool:
    """Whether lateness and overloads are violations, so that the problem is a flow on one expansion."""
    risk = objective in (objectives.SAFETY, objectives.TOTAL_RISK)
    return not (instance.time.is_random if risk else instance.is_random)


def require_objective(instance: Instance, objective: str) -> None:
    known = [*objectives.BUILT_IN, *instance.criteria]
    if objective not in known:
        raise unknown_name("objective", objective, known)


def first_objective(instance: Instance, named: str) -> str:
    """The objective that a result's ``value`` goes by, where it names several with commas between."""
    return named if named in instance.criteria else named.partition(",")[0].strip()


def require_flow(instance: Instance, objective: str) -> None:
    """The instance poses an evacuation that ``objective`` can price."""
    require_objective(instance, objective)
    if not instance.supply:
        raise InputError('there is no supply; add "supply" to the instance or pass --supply NODE=UNITS.')
    if not instance.sinks:
        raise InputError('there is no sink; add "sinks" to the instance or pass --sink NODE.')
    if instance.deadline is None and objective != objectives.MAKESPAN:
        raise InputError(f'{objective} needs a deadline; add "deadline" to the instance or pass --deadline.')
    instance._derived(_require_whole_times)
    if objective == objectives.TOTAL_RISK:
        require_fixed(instance, "time", objective, "Use another objective, such as safety.")


def require_fixed(instance: Instance, attribute: str, method: str, mend: str) -> None:
    """``attribute`` is certain on every arc, as ``method`` needs."""
    table = instance.attributes[attribute]
    if table.is_random:
        arc, step = table.locate(int((np.diff(table.period_ptr) > 1).argmax()))
        raise InputError(
            f"arc {instance.arcs[arc]!r}, {attribute} at step {step}: it is random, "
            f"and {method} needs a fixed {attribute}. {mend}"
        )


def _require_whole_times(instance: Instance) -> None:
    times = instance.time.values
    if (bad := (times < 1) | (times != np.floor(times))).any():
        arc, step = instance.time.locate(instance.time.period_of(int(bad.argmax())))
        raise InputError(
            f"arc {instance.arcs[arc]!r}, time at step {step}: the value is {times[bad.argmax()]:g}, and "
            "flows need whole travel times of at least 1. Round them, as --round-times up does."
        )
