"""Travel times in whole steps."""

from typing import Literal, NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.durations import NOISE

Rounding = Literal["up", "nearest", "mean"]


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
        values = np.ceil(values - NOISE) if rule == "up" else np.floor(values + 0.5 + NOISE)
        values.flags.writeable = False
    pointers = np.zeros(len(time.period_ptr), dtype=np.int64)
    wholes, shares = np.empty(2 * len(values)), np.empty(2 * len(values))
    split_between_wholes(time.period_ptr, values, time.probs, float(least), NOISE, pointers, wholes, shares)
    return Attribute(time.arc_ptr, time.starts, pointers, wholes[: pointers[-1]], shares[: pointers[-1]])
