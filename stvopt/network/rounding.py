"""Travel times in whole steps."""

from typing import Literal, NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute

Rounding = Literal["up", "nearest", "mean"]
# Converting units leaves 3.0000000000000004 for 3, which must not round up to 4.
_NOISE = 1e-9


class Unrounded(NamedTuple):
    """Travel times, in steps, as they were before ``rule`` made them whole."""

    time: Attribute
    rule: Rounding


def rounded(time: Attribute, rule: Rounding, least: int) -> Attribute:
    """Whole values of at least ``least``. Each period's values must rise.

    ``mean`` turns 2.3 into 2 with probability 0.7 and 3 with probability 0.3, so the mean stays as it is
    unless a value is below ``least``.
    """
    from stvopt.network.rounding_kernel import split_between_wholes

    values = time.values
    if rule != "mean":
        values = np.ceil(values - _NOISE) if rule == "up" else np.floor(values + 0.5 + _NOISE)
        values.flags.writeable = False
    outcomes = split_between_wholes(time.period_ptr, values, time.probs, float(least), _NOISE)
    return Attribute(time.arc_ptr, time.starts, *outcomes)
