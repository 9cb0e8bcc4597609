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
NUMBER, DRAWN = 0, 1
_MOST_DRAWS = 256


class State(NamedTuple):
    """The state being played: its `NUMBER` among ``strata`` and its draws so far are in ``place``.

    Under `EVERY_STATE`, ``script`` holds each draw's outcome and number of outcomes, in the order met.
    """

    key: int
    strata: int
    place: Ints
    chance: Floats
    script: Ints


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


@kernel
def period_at(table: AttributeArrays, arc: int, step: int) -> int:
    low, high = table.arc_ptr[arc], table.arc_ptr[arc + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if table.starts[middle] <= step:
            low = middle
        else:
            high = middle
    return int(low)


@kernel
def outcome_of(table: AttributeArrays, period: int, state: State, kind: int, arc: int, step: int) -> int:
    """The outcome of a cell's random period in a state, which counts the draw."""
    first, end, drawn = table.period_ptr[period], table.period_ptr[period + 1], state.place[DRAWN]
    state.place[DRAWN] += 1
    if state.key != EVERY_STATE:
        draw = uniform(state.key, state.place[NUMBER], state.strata, kind, arc, step)
        while first + 1 < end and draw >= table.probs[first]:
            draw -= table.probs[first]
            first += 1
    elif drawn < len(state.script):
        state.script[drawn, 1] = end - first
        first += state.script[drawn, 0]
        state.chance[0] *= table.probs[first]
    return int(first)


@inlined
def new_state(key: int, strata: int) -> State:
    script = np.zeros((_MOST_DRAWS if key == EVERY_STATE else 0, 2), dtype=np.int64)
    return State(key, strata, np.zeros(2, dtype=np.int64), np.ones(1), script)


@kernel
def advance(state: State) -> bool:
    """Go on to the next state; False if that was the last of all. The script turns like an odometer."""
    drawn = state.place[DRAWN]
    state.place[NUMBER], state.place[DRAWN], state.chance[0] = state.place[NUMBER] + 1, 0, 1.0
    if state.key != EVERY_STATE or drawn > len(state.script):
        return True
    for draw in range(drawn - 1, -1, -1):
        state.script[draw, 0] = (state.script[draw, 0] + 1) % state.script[draw, 1]
        if state.script[draw, 0]:
            return True
    return False


@inlined
def is_random(table: AttributeArrays, period: int) -> bool:
    return bool(table.period_ptr[period + 1] - table.period_ptr[period] > 1)
