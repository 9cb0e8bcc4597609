"""Percentiles and the conditional value at risk of a discrete distribution."""

from fractions import Fraction

import numpy as np

from stvopt.network.fields import as_number
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError

# Chances that add up to 0.95 must count as 0.95, whatever their last digits.
_NOISE = 1e-12


def percentile(values: Floats, chances: Floats, percent: float) -> float:
    """The least of the rising ``values`` that is not exceeded in ``percent`` of the cases."""
    if not 0 <= (share := as_number(percent, "the percentile")) <= 100:
        raise InputError(f"the percentile is {percent}; give a number from 0 to 100, such as 95.")
    beyond = np.append(np.cumsum(chances[::-1])[-2::-1], 0.0)
    # In doubles, 100 less 99.998 would keep too few digits.
    rest = float(1 - Fraction(str(share)) / 100)
    return float(values[(beyond <= rest * (1 + _NOISE)).argmax()])


def cvar(values: Floats, chances: Floats, level: float) -> float:
    """The mean of the worst share 1 - ``level`` of the cases, by Rockafellar and Uryasev's formula."""
    if not 0 <= as_number(level, "the level") < 1:
        raise InputError(f"the level of the CVaR is {level}; give a share from 0 to below 1, such as 0.95.")
    threshold = percentile(values, chances, 100 * level)
    return threshold + float(chances @ np.maximum(values - threshold, 0)) / (1 - level)
