"""Random states of a network that are never stored: each cell's draw is a hash of the state and the cell.

So cost follows the cells that are met, and every plan sees the same state. The ``strata`` states of one key
form a Latin hypercube: each cell's draws fall one into each of that many equal slices of probability.
"""

from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel

TIME, CAPACITY = 0, 1
# The key that stands for all states in turn, each with its chance, in place of a sample.
EVERY_STATE = -1
# A script has a row for each draw of a state, in the order met: which of how many outcomes it took, what was
# drawn (twice the arc, plus the kind), the step, and the value from which all outcomes would do alike.
CHOICE, CHOICES, WHAT, STEP, ENOUGH = SCRIPT = range(5)


class AttributeArrays(NamedTuple):
    """An `Attribute` as the kernels take it."""

    arc_ptr: Ints
    starts: Ints
    period_ptr: Ints
    values: Floats
    probs: Floats

    @classmethod
    def of(cls, attribute: Attribute) -> "AttributeArrays":
        return cls(*attribute.arrays)


@inlined
def _mixed(word: np.uint64) -> np.uint64:
    """The SplitMix64 step."""
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def uniform(key: int, sample: int, strata: int, kind: int, arc: int, step: int) -> float:
    """The draw in [0, 1) for the `TIME` or `CAPACITY` of a cell, in state ``sample`` of ``strata``."""
    cell = _mixed(_mixed(_mixed(np.uint64(key)) ^ np.uint64(2 * arc + kind)) ^ np.uint64(step))
    bits = 1
    while (1 << bits) < strata:
        bits += 1
    mask, half = (1 << bits) - 1, (bits + 1) >> 1
    salt, other = np.int64(cell >> np.uint64(1)), np.int64(_mixed(cell) >> np.uint64(1))
    # A bijection of 0..mask, walked until it lands among the strata, shuffles them for this cell.
    stratum = np.int64(sample)
    while True:
        stratum = (stratum * (salt | 1) + (salt >> 40)) & mask
        stratum = ((stratum ^ (stratum >> half)) * ((salt >> 20) | 1) + (other >> 43)) & mask
        stratum ^= stratum >> half
        if stratum < strata:
            break
    # The shift makes each state's stratum uniform, whatever the shuffle, so estimates are unbiased.
    within = (_mixed(cell ^ _mixed(np.uint64(sample))) >> np.uint64(11)) * 2.0**-53
    return float(((stratum + other % strata) % strata + within) / strata)


@inlined
def period_at(arc_ptr: Ints, starts: Ints, arc: int, step: int) -> int:
    low, high = arc_ptr[arc], arc_ptr[arc + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if starts[middle] <= step:
            low = middle
        else:
            high = middle
    return int(low)


@inlined
def quantile(probs: Floats, first: int, end: int, draw: float) -> int:
    """The outcome in ``first:end`` that a draw in [0, 1) picks."""
    outcome = first
    while outcome + 1 < end and draw >= probs[outcome]:
        draw -= probs[outcome]
        outcome += 1
    return outcome


@kernel
def advance(script: Ints, draws: int) -> bool:
    """Turn a script to the next of all states, like an odometer; False after the last."""
    for draw in range(draws - 1, -1, -1):
        script[draw, CHOICE] = (script[draw, CHOICE] + 1) % script[draw, CHOICES]
        if script[draw, CHOICE]:
            return True
    return False
