"""The loop of `rounding`, apart so that reading a file need not import numba."""

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


@kernel
def split_between_wholes(
    period_ptr: Ints,
    values: Floats,
    probs: Floats,
    least: float,
    noise: float,
    pointers: Ints,
    wholes: Floats,
    shares: Floats,
) -> None:
    """Fill the last three arrays. ``wholes`` and ``shares`` need room for two outcomes for each value."""
    end = 0
    for period in range(len(period_ptr) - 1):
        first = end
        for outcome in range(period_ptr[period], period_ptr[period + 1]):
            value = max(values[outcome], least)
            below = np.floor(value + noise)
            above = value - below if value - below > noise else 0.0
            for whole, share in ((below, 1 - above), (below + 1, above)):
                if share > 0:
                    # Values rise, so a whole number seen before is one of the last two.
                    slot = end
                    while slot > first and wholes[slot - 1] >= whole:
                        slot -= 1
                    if slot == end:
                        wholes[end], shares[end] = whole, 0.0
                        end += 1
                    shares[slot] += share * probs[outcome]
        if end == first + 1:
            shares[first] = 1.0
        pointers[period + 1] = end
