"""The multipliers of the Lagrangian relaxation, and one step of their ascent.

A step moves each multiplier by the smoothing times its constraint's relative violation, as Sinkhorn's
scaling does, with momentum. So it needs no tuning to the units, the prices or the probabilities.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import inlined, kernel

_MOMENTUM = 0.92
# A multiplier's pace, in smoothings a step: at first, at least and at most; and its factors of change.
_PACE, _SLOWEST, _FASTEST, _SLOWER, _FASTER = 0.5, 0.01, 60.0, 0.6, 1.1


class Multipliers(NamedTuple):
    """By slot: ``prices`` on the load, and ``subsidies`` for entering; by node, the prices of ``shelters``.

    A group's units pay the subsidy back, times its ``weights[group, slot]``, whenever they want the slot.
    Those weights times the groups' sizes add up to at most the capacity. Without subsidies both are empty.
    """

    prices: Floats
    subsidies: Floats
    weights: Floats
    shelters: Floats

    def copy(self) -> "Multipliers":
        return Multipliers._make(values.copy() for values in self)


@inlined
def _move(values: Floats, motion: Floats, at: int, load: float, room: float, smoothing: float) -> None:
    """Step towards ``load <= room``. ``motion[at]`` is the speed, and the pace with the last push's sign.

    The pace falls when the push changes sides, as it does where many cells in a row hold the same units.
    """
    push, speed, pace = (load - room) / max(load, room, 1e-300), motion[at, 0], abs(motion[at, 1]) or _PACE
    pace = max(_SLOWEST, pace * _SLOWER) if push * motion[at, 1] < 0 else min(_FASTEST, pace * _FASTER)
    speed = _MOMENTUM * speed + pace * smoothing * push
    values[at] = max(0.0, values[at] + _MOMENTUM * speed + pace * smoothing * push)
    motion[at, 0], motion[at, 1] = speed if values[at] > 0 else 0.0, pace if push > 0 else -pace


@kernel
def move_prices(
    network: PricedNetwork,
    capacity: Distributions,
    ptr: Ints,
    live: Bools,
    last: int,
    smoothing: float,
    entering: Floats,
    prices: Floats,
    speeds: Floats,
) -> int:
    """Price the loads of the steps up to ``last``, and clear them. Returns the last step that has a price."""
    (first_room, end_room, rooms, room_probs), arcs, looped, priced = (
        capacity,
        network.arcs,
        network.looped,
        0,
    )
    tails = network.tails
    for step in range(min(last + 1, len(ptr))):
        for arc in arcs:
            if not live[step, tails[arc]]:
                continue
            slot = ptr[step, arc]
            for k in range(first_room[step, arc], end_room[step, arc]):
                room = float(rooms[k])
                if looped[arc]:
                    room = 0.0
                    for other in range(first_room[step, arc], end_room[step, arc]):
                        room += room_probs[other] * rooms[other]
                if prices[slot] > 0 or entering[slot] > room:
                    _move(prices, speeds, slot, entering[slot], room, smoothing)
                    priced = step
                entering[slot] = 0.0
                slot += 1
    return priced


@kernel
def move_shelters(
    limits: Floats, smoothing: float, sheltered: Floats, prices: Floats, speeds: Floats
) -> None:
    for node in range(len(limits)):
        if limits[node] < np.inf:
            _move(prices, speeds, node, sheltered[node], limits[node], smoothing)
        sheltered[node] = 0.0


@kernel
def move_subsidies(
    network: PricedNetwork,
    capacity: Distributions,
    ptr: Ints,
    sizes: Floats,
    smoothing: float,
    wanting: Floats,
    entering: Floats,
    multipliers: Multipliers,
    speeds: Floats,
) -> None:
    """Subsidise the slots that admit fewer units than they must, given who is ``wanting`` them.

    The fewest get in if the groups all come at once, each with all its units. The weights move towards
    that case, in which the groups that come most often fill the capacity.
    """
    subsidies, weights, everyone = multipliers.subsidies, multipliers.weights, 0.0
    before = np.empty(len(sizes))
    for size in sizes:
        everyone += size
    for step in range(len(ptr)):
        for arc in network.arcs:
            wanted = False
            for group in range(len(sizes)):
                wanted |= wanting[group, step, arc] > 0
            if not wanted:
                continue
            for group in range(len(sizes)):
                before[group], often = 0.0, wanting[group, step, arc] / sizes[group]
                for other in range(len(sizes) if often > 0 else 0):
                    rival = wanting[other, step, arc] / sizes[other]
                    if rival > often or (rival == often and other < group):
                        before[group] += sizes[other]
            for k in range(capacity.first[step, arc], capacity.end[step, arc]):
                slot, room, least = ptr[step, arc] + k - capacity.first[step, arc], capacity.values[k], 0.0
                if not 0 < room < everyone:
                    continue
                turn = min(1.0, smoothing / subsidies[slot]) if subsidies[slot] > 0 else 1.0
                for group in range(len(sizes)):
                    share = min(1.0, max(0.0, room - before[group]) / sizes[group])
                    share = share if wanting[group, step, arc] > 0 else 0.0
                    weights[group, slot] += turn * (share - weights[group, slot])
                    least += weights[group, slot] * wanting[group, step, arc]
                _move(subsidies, speeds, slot, least, entering[slot], smoothing)
