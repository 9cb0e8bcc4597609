"""Random capacities as steps of risk."""

from typing import NamedTuple

import numpy as np

from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


class Levels(NamedTuple):
    """Capacity period ``p`` has the levels ``ptr[p]:ptr[p + 1]``.

    A load above the level before and at most ``loads[k]`` fits with probability ``exp(-risks[k])``. Neither
    loads nor risks fall within a period. A level may be empty, as that of capacity 0 is.
    """

    ptr: Ints
    loads: Ints
    risks: Floats


def risk_levels(instance: Instance) -> Levels:
    return instance._derived(_levels)


def _levels(instance: Instance) -> Levels:
    capacity = instance.capacity
    loads = np.empty(len(capacity.values), dtype=np.int64)
    np.minimum(capacity.values, MAX_UNITS, out=loads, casting="unsafe")
    risks = _risks(capacity.period_ptr, capacity.probs)
    loads.flags.writeable = risks.flags.writeable = False
    return Levels(capacity.period_ptr, loads, risks)


@kernel
def _risks(period_ptr: Ints, probs: Floats) -> Floats:
    risks = np.empty(len(probs))
    for period in range(len(period_ptr) - 1):
        first, end = period_ptr[period], period_ptr[period + 1]
        above = 0.0
        for level in range(end - 1, first - 1, -1):
            above += probs[level]
            risks[level] = above
        below = 0.0
        for level in range(first, end):
            # Summing the smaller tail keeps the digits of both 1e-12 and 1 - 1e-12.
            risks[level] = abs(np.log1p(-below) if below < 0.5 else np.log(risks[level]))
            below += probs[level]
    return risks
