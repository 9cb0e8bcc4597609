"""An instance's arcs laid out by step, so that a sweep through time reads memory in order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.instance import Instance
from stvopt.problems.routing import criteria_of, last_step
from stvopt.problems.routing_aims import period_means
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel

# Unsigned indices spare the kernels a test for negative ones at every look-up.
Indices = NDArray[np.uint32]
# In a kernel, ``int`` would leave an index as narrow as it is.
as_index: Callable[[Any], int] = np.int64  # type: ignore[assignment]
_AS_BEFORE = -1.0
# Beyond the last step of any problem.
_LONGEST_DELAY = 2.0**31 - 1


class ArcsByStep(NamedTuple):
    """Each period of travel time is stored once, as row ``slot[step, arc]``.

    Row r moves the clock on by ``delays[pointers[r]:pointers[r + 1]]``, with the like slice of ``probs``.
    Times below a step are left out: ``leaks[r]`` is the chance that the clock moves at all and ``stays[r]``
    that it does not, each with all its digits. ``has_short[step]`` says whether any time is below 1.
    ``means`` is indexed by step, criterion and arc. The last step's entries serve all later ones.
    """

    slot: Indices
    pointers: Indices
    delays: Indices
    probs: Floats
    leaks: Floats
    stays: Floats
    has_short: Bools
    means: Floats


def timetable(instance: Instance) -> ArcsByStep:
    """Built on first use, and shared by every target and method."""
    return instance._derived(_build)


def _build(instance: Instance) -> ArcsByStep:
    steps, arcs, time = last_step(instance) + 1, len(instance.arcs), instance.time
    table = ArcsByStep(
        slot=np.zeros((steps, arcs), np.uint32),
        pointers=np.zeros(len(time.starts) + 1, np.uint32),
        delays=np.empty(len(time.values), np.uint32),
        probs=np.empty(len(time.values)),
        leaks=np.empty(len(time.starts)),
        stays=np.zeros(len(time.starts)),
        has_short=np.zeros(steps, np.bool_),
        means=np.full((steps, 1 + len(instance.criteria), arcs), _AS_BEFORE),
    )
    _enter_times(*time.arrays, table)
    for number, (name, attribute) in enumerate(criteria_of(instance).items()):
        means = period_means(instance).means[name]
        _enter_means(attribute.arc_ptr, attribute.starts, means, table.means, number)
    _carry_forward(table)
    return table


@kernel
def _enter_times(
    arc_ptr: Ints, starts: Ints, period_ptr: Ints, values: Floats, probs: Floats, table: ArcsByStep
) -> None:
    """A counting sort of the periods by their start. It fills only the cells where a period begins."""
    slot, pointers, delays, chances, leaks, stays, _, _ = table
    steps, one = len(slot), np.uint64(1)
    next_row, next_outcome = np.zeros(steps + 1, np.uint64), np.zeros(steps + 1, np.uint64)
    for period in range(len(starts)):
        first, end = np.uint64(period_ptr[period]), np.uint64(period_ptr[period + 1])
        while first < end and values[first] < 1:
            first += one
        next_row[starts[period] + 1] += one
        next_outcome[starts[period] + 1] += end - first
    for step in range(steps):
        next_row[step + 1] += next_row[step]
        next_outcome[step + 1] += next_outcome[step]
    for arc in range(len(arc_ptr) - 1):
        for period in range(arc_ptr[arc], arc_ptr[arc + 1]):
            start, first = np.uint64(starts[period]), np.uint64(period_ptr[period])
            row, at, leak, stay = next_row[start], next_outcome[start], 0.0, 0.0
            for outcome in range(first, np.uint64(period_ptr[period + 1])):
                if values[outcome] >= 1:
                    delays[at], chances[at] = min(values[outcome], _LONGEST_DELAY), probs[outcome]
                    at, leak = at + one, leak + probs[outcome]
                else:
                    stay += probs[outcome]
            if abs(leak + stay - 1) > 1e-14:
                for outcome in range(next_outcome[start], at):
                    chances[outcome] /= leak + stay
            leaks[row], pointers[row + one] = leak / (leak + stay), at
            if stay:
                stays[row] = stay / (leak + stay)
            next_row[start], next_outcome[start], slot[start, arc] = row + one, at, row


@kernel
def _enter_means(arc_ptr: Ints, starts: Ints, given: Floats, means: Floats, number: int) -> None:
    for arc in range(len(arc_ptr) - 1):
        for period in range(arc_ptr[arc], arc_ptr[arc + 1]):
            means[starts[period], number, arc] = given[period]


@kernel
def _carry_forward(table: ArcsByStep) -> None:
    slot, _, _, _, _, stays, has_short, means = table
    for step in range(len(slot)):
        before, most = max(step - 1, 0), 0.0
        for arc in range(slot.shape[1]):
            # A later period has a later row.
            slot[step, arc] = max(slot[step, arc], slot[before, arc])
            most = max(most, stays[slot[step, arc]])
        has_short[step] = most > 0
        now, earlier = means[step].reshape(-1), means[before].reshape(-1)
        for cell in range(len(now)):
            now[cell] = earlier[cell] if now[cell] == _AS_BEFORE else now[cell]
