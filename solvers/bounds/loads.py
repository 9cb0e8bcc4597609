"""The expected loads of units that each follow a policy."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel
from stvopt.solvers.bounds.policy import FEW, NO_ARC, WAIT, Policy


class Loads(NamedTuple):
    """Expected units: ``wanting`` by cell, ``entering`` by slot given its outcome, ``sheltered`` by node."""

    wanting: Floats
    entering: Floats
    sheltered: Floats


@kernel
def load(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    ptr: Ints,
    policy: Policy,
    released: Floats,
    loads: Loads,
) -> int:
    """Follow the policy from the units ``released`` by step and node, and add up their loads.

    Returns the last step in which a cell is wanted.
    """
    arcs, tails, heads, is_sink = network[:4]
    leaves, takes, admits, via, live = policy[3:]
    (wanting, admitted, sheltered), queueing, looped = loads, network.queueing, network.looped
    (first_time, end_time, times, time_probs), (first_room, end_room, _, room_probs) = time, capacity
    late, last = len(released) - 1, 0
    present, queued, home = (
        np.zeros(released.shape),
        np.zeros(len(network.tails)),
        np.zeros(released.shape[1]),
    )
    for step in range(late):
        moving = False
        for node in range(len(home)):
            home[node] += released[step, node]
            leaving = home[node] * leaves[step, node]
            present[step, node] += leaving
            home[node] -= leaving
            if present[step, node] + home[node] > FEW:
                moving = live[step, node] = True
        for position in range(len(arcs) if step < len(first_time) and (moving or last == step - 1) else 0):
            arc = arcs[position]
            if looped[arc]:
                _pass_on(network, time, ptr, via, step, tails[arc], present, admitted)
                last, live[step, tails[arc]] = step if moving else last, True
                continue
            if not (live[step, tails[arc]] or queued[arc] > FEW):
                queued[arc] = 0.0
                continue
            live[step, tails[arc]] = True
            units = present[step, tails[arc]] * takes[step, arc]
            present[step, tails[arc]] -= units
            units, queued[arc] = units + queued[arc], 0.0
            if units > FEW:
                wanting[step, arc] += units
                slot, entering, last = ptr[step, arc], 0.0, step
                for k in range(first_room[step, arc], end_room[step, arc]):
                    admitted[slot] += units * admits[slot]
                    entering += room_probs[k] * units * admits[slot]
                    slot += 1
                queued[arc] = units - entering if queueing else 0.0
                for k in range(first_time[step, arc], end_time[step, arc]):
                    present[min(step + times[k], late), heads[arc]] += entering * time_probs[k]
        for node in range(len(home)):
            if is_sink[node]:
                sheltered[node] += present[step, node]
            else:
                present[step + 1, node] += present[step, node]
    return last


@kernel
def _pass_on(
    network: PricedNetwork,
    time: Distributions,
    ptr: Ints,
    via: Ints,
    step: int,
    node: int,
    present: Floats,
    entering: Floats,
) -> None:
    """Move a node's units along the looped arcs that they take."""
    while via[step, node] != NO_ARC and present[step, node] > 0:
        arc, units, arrival = via[step, node], present[step, node], step + 1
        present[step, node] = 0.0
        if arc != WAIT:
            entering[ptr[step, arc]] += units
            arrival, node = (
                min(step + time.values[time.first[step, arc]], len(present) - 1),
                network.heads[arc],
            )
        present[arrival, node] += units
