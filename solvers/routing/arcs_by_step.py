"""An instance's arcs laid out by step, so that a sweep through time reads memory in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.instance import Instance
from stvopt.problems.routing import last_step
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel

# Unsigned indices spare the kernels a test for negative ones at every look-up.
Indices = NDArray[np.uint32]
_AS_BEFORE = -1.0


class ArcsByStep(NamedTuple):
    """Each period of travel time is stored once, as row ``slot[step, arc]``.

    Row r moves the clock on by ``delays[pointers[r]:pointers[r + 1]]``, with the like slice of ``probs``.
    Times below a step are left out: ``leaks[r]`` is the chance that the clock moves at all, and
    ``has_short[step]`` says whether any is below 1. ``means`` is indexed by step, criterion and arc.
    """

    slot: Indices
    pointers: Indices
    delays: Indices
    probs: Floats
    leaks: Floats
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
        has_short=np.zeros(steps, np.bool_),
        means=np.full((steps, 1 + len(instance.criteria), arcs), _AS_BEFORE),
    )
    _enter_times(*time.arrays, table)
    for number, attribute in enumerate(instance.criteria.values(), 1):
        _enter_means(*attribute.arrays, table.means, number)
    _carry_forward(table)
    return table


@kernel
def _enter_times(
    arc_ptr: Ints, starts: Ints, period_ptr: Ints, values: Floats, probs: Floats, table: ArcsByStep
) -> None:
    """A counting sort of the periods by their start. It fills only the cells where a period begins."""
    slot, pointers, delays, chances, leaks, _, means = table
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
            row, at, leak, mean = next_row[start], next_outcome[start], 0.0, 0.0
            for outcome in range(first, np.uint64(period_ptr[period + 1])):
                value, prob = values[outcome], probs[outcome]
                mean += value * prob
                if value >= 1:
                    delays[at], chances[at] = value if value < steps else steps, prob
                    at, leak = at + one, leak + prob
            leaks[row], pointers[row + one] = min(leak, 1.0) if values[first] < 1 else 1.0, at
            next_row[start], next_outcome[start] = row + one, at
            slot[start, arc], means[start, 0, arc] = row, mean


@kernel
def _enter_means(
    arc_ptr: Ints, starts: Ints, period_ptr: Ints, values: Floats, probs: Floats, means: Floats, number: int
) -> None:
    for arc in range(len(arc_ptr) - 1):
        for period in range(arc_ptr[arc], arc_ptr[arc + 1]):
            mean = 0.0
            for outcome in range(np.uint64(period_ptr[period]), np.uint64(period_ptr[period + 1])):
                mean += values[outcome] * probs[outcome]
            means[starts[period], number, arc] = mean


@kernel
def _carry_forward(table: ArcsByStep) -> None:
    slot, _, _, _, leaks, has_short, means = table
    for step in range(len(slot)):
        before, least_leak = max(step - 1, 0), 1.0
        for arc in range(slot.shape[1]):
            # A later period has a later row.
            slot[step, arc] = max(slot[step, arc], slot[before, arc])
            least_leak = min(least_leak, leaks[slot[step, arc]])
        has_short[step] = least_leak < 1
        now, earlier = means[step].reshape(-1), means[before].reshape(-1)
        for cell in range(len(now)):
            now[cell] = earlier[cell] if now[cell] == _AS_BEFORE else now[cell]
