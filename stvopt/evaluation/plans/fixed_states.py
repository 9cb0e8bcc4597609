"""A fixed sample of states for many plans. Those that a plan cannot tell apart are played once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.evaluation.plans.simulation import DRAWS, admitted, play
from stvopt.evaluation.plans.states import CAPACITY, ENOUGH, SCRIPT, STEP, WHAT, period_at, quantile, uniform
from stvopt.evaluation.plans.world import NEVER, Routes, World
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel

_MOST_VALUES, _MOST_DRAWS, _MOST_SLOTS = 4_000_000, 4096, 40_000_000


class FixedStates(NamedTuple):
    """``values[slots[step, what]]`` holds a draw in each state of ``key``, once a plan has met it.

    Row 0 of ``values`` is spare, and its first entry counts the rows in use.
    """

    key: int
    slots: NDArray[np.int32]
    values: Ints
    script: Ints

    @classmethod
    def of(cls, world: World, key: int, count: int) -> "FixedStates":
        width = 2 * len(world.time.arc_ptr)
        slots = np.zeros((min(world.deadline + 1, _MOST_SLOTS // width), width), dtype=np.int32)
        values = np.zeros((max(1, _MOST_VALUES // count), count), dtype=np.int64)
        return cls(key, slots, values, np.zeros((_MOST_DRAWS, len(SCRIPT)), dtype=np.int64))


@kernel
def _keep(world: World, states: FixedStates, what: int, step: int) -> None:
    table, values = world.capacity if what & 1 == CAPACITY else world.time, states.values
    values[0, 0] += 1
    slot = states.slots[step, what] = values[0, 0]
    period = period_at(table.arc_ptr, table.starts, what >> 1, step)
    fractions = world.fractions[: len(world.fractions) if what & 1 == CAPACITY else 0]
    for state in range(values.shape[1]):
        draw = uniform(states.key, state, values.shape[1], what & 1, what >> 1, step)
        outcome = quantile(table.probs, table.period_ptr[period], table.period_ptr[period + 1], draw)
        values[slot, state] = min(admitted(table.values, fractions, outcome, step), NEVER)


@kernel
def play_all(
    world: World, routes: Routes, queueing: bool, most_events: int, states: FixedStates, out: Floats
) -> None:
    """Fill ``out`` as `simulate` would."""
    key, slots, values, script = states
    done, alike = np.zeros(len(out), dtype=np.bool_), np.empty(len(out), dtype=np.int64)
    for state in range(len(out)):
        if done[state]:
            continue
        play(world, routes, queueing, (key, state, len(out)), most_events, script, out[state])
        count, draws = 0, int(out[state, DRAWS])
        for other in range(state + 1, len(out) if draws <= len(script) else 0):
            alike[count] = other
            count += not done[other]
        for draw in range(draws if count else 0):
            what, step, enough = script[draw, WHAT], script[draw, STEP], script[draw, ENOUGH]
            if step < len(slots) and not slots[step, what] and values[0, 0] + 1 < len(values):
                _keep(world, states, what, step)
            slot, kept = slots[step, what] if step < len(slots) else 0, 0
            for position in range(count if slot else 0):
                other = alike[kept] = alike[position]
                kept += min(values[slot, other], enough) == min(values[slot, state], enough)
            if not (count := kept):
                break
        for position in range(count):
            done[alike[position]] = True
            for column in range(out.shape[1]):
                out[alike[position], column] = out[state, column]
