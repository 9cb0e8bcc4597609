"""Numbers as pairs of doubles, which carry about 31 digits.

An operation is off by less than 2**-103 of the size of its operands.
"""

from fractions import Fraction

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


def as_pairs(values: Floats | Ints, exponent: int = 0) -> Floats:
    """Rows (high, low) that add up exactly to ``values * 2**exponent``, or to 0 where that is negative."""
    if values.ndim == 2:
        first, second = values.T.astype(np.float64)
    elif values.dtype.kind == "i":
        upper, lower = np.divmod(values, 2**32)
        first, second = upper * 2.0**32, lower.astype(np.float64)
    else:
        first, second = values.astype(np.float64), np.zeros(len(values))
    pairs = np.empty((len(values), 2))
    pairs[:, 0] = first + second
    part = pairs[:, 0] - first
    pairs[:, 1] = (first - (pairs[:, 0] - part)) + (second - part)
    pairs = np.ldexp(pairs, exponent) if exponent else pairs
    pairs[~((pairs[:, 0] > 0) & (pairs[:, 0] < 1e250))] = 0
    return pairs


def exactly(high: float, low: float) -> Fraction:
    return Fraction(high) + Fraction(low)


@kernel
def add(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    """The sum of two finite pairs, by Knuth's error-free addition."""
    total = high + other_high
    part = total - high
    error = (high - (total - part)) + (other_high - part) + (low + other_low)
    rounded = total + error
    return rounded, error - (rounded - total)


@kernel
def add_times(total: Floats, count: float, high: float, low: float) -> None:
    """Add ``count`` times a pair to the pair ``total``. The count is whole, and below 2**30 in size."""
    # Veltkamp's split leaves 23 bits in each piece, so each product is exact.
    while high != 0:
        wide = high * (2.0**30 + 1)
        piece = wide - (wide - high)
        total[0], total[1] = add(total[0], total[1], count * piece, count * low)
        high, low = high - piece, 0.0
