"""An instance's arcs laid out by step, so that a sweep through time reads memory in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.arrays import Bools, Floats, Ints
from stvopt.network.instance import Instance
from stvopt.network.routing import criteria_of, last_step
from stvopt.runtime.jit import kernel

# Unsigned indices spare the kernels a test for negative ones at every look-up.
Indices = NDArray[np.uint32]


class Timetable(NamedTuple):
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


def timetable(instance: Instance) -> Timetable:
    """Built on first use, and shared by every target and method."""
    return instance._derived(_build)


def _build(instance: Instance) -> Timetable:
    steps, arcs, time = last_step(instance) + 1, len(instance.arcs), instance.time
    criteria = criteria_of(instance).values()
    table = Timetable(
        slot=np.empty((steps, arcs), np.uint32),
        pointers=np.zeros(len(time.starts) + 1, np.uint32),
        delays=np.empty(len(time.values), np.uint32),
        probs=np.empty(len(time.values)),
        leaks=np.empty(len(time.starts)),
        has_short=np.zeros(steps, np.bool_),
        means=np.empty((steps, len(criteria), arcs)),
    )
    _fill_times(*time.arrays, table)
    for number, attribute in enumerate(criteria):
        _fill_means(*attribute.arrays, table.means, number)
    return table


@kernel
def _fill_times(
    arc_ptr: Ints, starts: Ints, period_ptr: Ints, values: Floats, probs: Floats, table: Timetable
) -> None:
    """A counting sort of the periods by their start."""
    steps, arcs = table.slot.shape
    next_row, next_outcome = np.zeros(steps + 1, np.int64), np.zeros(steps + 1, np.int64)
    for period in range(len(starts)):
        first, end = period_ptr[period], period_ptr[period + 1]
        while first < end and values[first] < 1:
            first += 1
        next_row[starts[period] + 1] += 1
        next_outcome[starts[period] + 1] += end - first
    for step in range(steps):
        next_row[step + 1] += next_row[step]
        next_outcome[step + 1] += next_outcome[step]
    slot, pointers, delays, chances, leaks, has_short, _ = table
    for arc in range(arcs):
        for period in range(arc_ptr[arc], arc_ptr[arc + 1]):
            start = starts[period]
            row, at, leak = next_row[start], next_outcome[start], 0.0
            for outcome in range(period_ptr[period], period_ptr[period + 1]):
                if values[outcome] >= 1:
                    delays[at], chances[at] = min(values[outcome], steps), probs[outcome]
                    leak += probs[outcome]
                    at += 1
            is_short = values[period_ptr[period]] < 1
            leaks[row], pointers[row + 1] = min(leak, 1.0) if is_short else 1.0, at
            next_row[start], next_outcome[start] = row + 1, at
            for step in range(start, starts[period + 1] if period + 1 < arc_ptr[arc + 1] else steps):
                slot[step, arc] = row
                has_short[step] |= is_short


@kernel
def _fill_means(
    arc_ptr: Ints, starts: Ints, period_ptr: Ints, values: Floats, probs: Floats, means: Floats, number: int
) -> None:
    for arc in range(len(arc_ptr) - 1):
        for period in range(arc_ptr[arc], arc_ptr[arc + 1]):
            mean = 0.0
            for outcome in range(period_ptr[period], period_ptr[period + 1]):
                mean += values[outcome] * probs[outcome]
            for step in range(
                starts[period], starts[period + 1] if period + 1 < arc_ptr[arc + 1] else len(means)
            ):
                means[step, number, arc] = mean
