"""What one more unit on a route would add to everyone's cost, from the queues of sampled states.

This guides a search and proves nothing: it serves queues in order of arrival, and knows no chosen waits.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.stochastic.problem import Distributions, PricedNetwork
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.bounds.policy import Policy

_NONE = -1


class Paths(NamedTuple):
    """Route r sets out in step ``releases[r]`` over ``arcs[ptr[r]:ptr[r + 1]]``."""

    ptr: Ints
    arcs: Ints
    releases: Ints


@inlined
def _drawn(key: int, first: int, end: int, values: Ints, probs: Floats) -> int:
    """The outcome that a hash of ``key`` picks."""
    word = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    left = (word >> np.uint64(11)) * 2.0**-53
    while first + 1 < end and left >= probs[first]:
        left, first = left - probs[first], first + 1
    return int(values[first])


@kernel
def play(
    time: Distributions, capacity: Distributions, paths: Paths, units: Ints, key: int, work: Ints, full: Ints
) -> int:
    """Play the state of ``key``. List its ``full`` cells as (step, arc, units left over); return how many.

    Each row of ``work`` is a group of units: its leg, its last leg's end, its size, and the next in its list.
    """
    (first_time, end_time, times, time_probs), (first_room, end_room, rooms, room_probs) = time, capacity
    (ptr, arcs, releases), (steps, width), groups, count, moving = paths, first_time.shape, 0, 0, 0
    due, front, back = np.full(steps, _NONE), np.full(width, _NONE), np.full(width, _NONE)
    busy, waiting = np.empty(width, dtype=np.int64), 0
    for route in range(len(units)):
        if units[route] and releases[route] < steps and ptr[route] < ptr[route + 1]:
            work[groups, 0], work[groups, 1], work[groups, 2] = ptr[route], ptr[route + 1], units[route]
            work[groups, 3], due[releases[route]], groups, moving = (
                due[releases[route]],
                groups,
                groups + 1,
                moving + 1,
            )
    seen, left = np.full(width, _NONE), np.zeros(width, dtype=np.int64)
    for step in range(steps):
        again = moving > 0
        while again:
            while due[step] != _NONE:
                group = due[step]
                arc, due[step], work[group, 3] = arcs[work[group, 0]], work[group, 3], _NONE
                if front[arc] == _NONE:
                    front[arc], busy[waiting], waiting = group, arc, waiting + 1
                else:
                    work[back[arc], 3] = group
                back[arc] = group
            before, waiting = waiting, 0
            for place in range(before):
                arc = busy[place]
                cell = key + 2 * (step * width + arc)
                if seen[arc] != step:
                    seen[arc], left[arc] = (
                        step,
                        _drawn(cell, first_room[step, arc], end_room[step, arc], rooms, room_probs),
                    )
                elif left[arc] <= 0:
                    busy[waiting], waiting = arc, waiting + 1
                    continue
                arrival = step + _drawn(
                    cell + 1, first_time[step, arc], end_time[step, arc], times, time_probs
                )
                while left[arc] > 0 and front[arc] != _NONE:
                    group = front[arc]
                    if work[group, 2] > left[arc]:
                        work[group, 2] -= left[arc]
                        work[groups, 0], work[groups, 1], work[groups, 2] = (
                            work[group, 0],
                            work[group, 1],
                            left[arc],
                        )
                        group, groups, moving = groups, groups + 1, moving + 1
                    else:
                        front[arc] = work[group, 3]
                    left[arc] -= work[group, 2]
                    work[group, 0] += 1
                    if work[group, 0] < work[group, 1] and arrival < steps:
                        work[group, 3], due[arrival] = due[arrival], group
                    else:
                        moving -= 1
                if left[arc] == 0:
                    full[count, 0], full[count, 1], full[count, 2], count = (
                        step,
                        arc,
                        front[arc] != _NONE,
                        count + 1,
                    )
                if front[arc] != _NONE:
                    busy[waiting], waiting = arc, waiting + 1
            again = due[step] != _NONE
    return count


@kernel
def charge(
    network: PricedNetwork,
    time: Distributions,
    capacity: Distributions,
    paths: Paths,
    full: Ints,
    key: int,
    ahead: Floats,
    going: Floats,
    tolls: Floats,
    mean_tolls: Floats,
    costs: Floats,
) -> None:
    """Add each route's marginal cost in the state of ``key`` to ``costs``, and each cell's to ``mean_tolls``.

    A unit that takes a place in a full cell puts another off by a step. ``going`` is the expected cost from
    entering a cell and ``ahead`` from a node; their difference has a mean of 0, and takes out most noise.
    ``tolls`` is scratch space, all 0.
    """
    (first_time, end_time, times, time_probs), (first_room, end_room, rooms, room_probs) = time, capacity
    (ptr, arcs, releases), (steps, width), heads, late = (
        paths,
        first_time.shape,
        network.heads,
        len(ahead) - 1,
    )
    for row in range(len(full) - 1, -1, -1):
        step, arc = full[row, 0], full[row, 1]
        delay = max(0.0, tolls[step + 1, arc] + going[step + 1, arc] - going[step, arc])
        # Where the cell is just full, a unit more costs the delay and a unit less saves nothing.
        tolls[step, arc] = delay if full[row, 2] else delay / 2
        mean_tolls[step, arc] += tolls[step, arc]
    for route in range(len(costs)):
        step, cost = releases[route], 0.0
        for leg in range(ptr[route], ptr[route + 1]):
            arc = arcs[leg]
            while step < steps and rooms[first_room[step, arc]] == 0:
                if _drawn(
                    key + 2 * (step * width + arc),
                    first_room[step, arc],
                    end_room[step, arc],
                    rooms,
                    room_probs,
                ):
                    break
                step += 1
            arrival = late
            if step < steps:
                cell = key + 2 * (step * width + arc) + 1
                arrival = min(
                    late, step + _drawn(cell, first_time[step, arc], end_time[step, arc], times, time_probs)
                )
            cost += tolls[min(step, steps), arc] + going[min(step, steps), arc]
            cost -= ahead[arrival, heads[arc]] if leg + 1 < ptr[route + 1] else 0.0
            step = arrival
        costs[route] += cost
    for row in range(len(full)):
        tolls[full[row, 0], full[row, 1]] = 0.0


@kernel
def look_ahead(network: PricedNetwork, time: Distributions, ahead: Floats, going: Floats) -> None:
    """Fill in the expected cost from entering each cell. The last row is for units that are out of time."""
    (first, end, times, probs), price, heads, late = time, network.price, network.heads, len(ahead) - 1
    for step in range(len(going)):
        for arc in network.arcs:
            if step == len(first):
                going[step, arc] = price[late - 1, arc] + ahead[late, heads[arc]]
                continue
            cost = price[step, arc]
            for k in range(first[step, arc], end[step, arc]):
                cost += probs[k] * ahead[min(step + times[k], late), heads[arc]]
            going[step, arc] = cost


@kernel
def trace(
    network: PricedNetwork,
    time: Distributions,
    policy: Policy,
    leaving: Paths,
    node: int,
    step: int,
    key: int,
    arcs: Ints,
) -> int:
    """Write the ``arcs`` that the policy takes in the state of ``key``; return how many, or 0 if it is late.

    The "routes" of ``leaving`` are the arcs that leave each node.
    """
    (first, end, times, probs), at_arc, count = time, policy.at_arc, 0
    while not network.is_sink[node]:
        if step >= len(first) or count == len(arcs):
            return 0
        best = policy.via[step, node]
        for arc in leaving.arcs[leaving.ptr[node] : leaving.ptr[node + 1] if best < 0 else 0]:
            if not network.looped[arc] and (best < 0 or at_arc[step, arc] < at_arc[step, best]):
                best = arc
        if best < 0:
            step += 1
            continue
        arcs[count], count, node = best, count + 1, network.heads[best]
        step += _drawn(
            key + 2 * (step * first.shape[1] + best) + 1, first[step, best], end[step, best], times, probs
        )
    return count
