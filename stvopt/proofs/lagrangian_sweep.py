"""A lower bound on what one unit pays under given multipliers. Every sum is rounded down."""

from typing import NamedTuple

import numpy as np

from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import inlined, kernel


class Table(NamedTuple):
    """An attribute: ``periods[step, arc]`` has the outcomes ``ptr[period]:ptr[period + 1]``."""

    periods: Ints
    ptr: Ints
    values: Ints
    probs: Floats


class Roads(NamedTuple):
    """The first ``instant`` of the ``arcs`` can take no time. Units may stay where ``waits`` says so.

    A node's feeder, an arc in ``feeders`` or -1, delivers with ``chances[step, node]``, which is otherwise 1.
    """

    arcs: Ints
    instant: int
    tails: Ints
    heads: Ints
    looped: Bools
    waits: Bools
    price: Floats
    everyone: int
    queueing: bool
    feeders: Ints
    chances: Floats


class Rows(NamedTuple):
    """A cell's multipliers begin at row ``first[step, arc]``. Each row is for one of its capacities.

    ``entering`` has a second column, for when the feeder of the cell's tail has not delivered.
    """

    first: Ints
    rooms: Ints
    entering: Floats
    wanting: Floats


@inlined
def _below(total: float, size: float, error: float) -> float:
    return total - error * size if total < np.inf else total


@inlined
def _mixed(chance: float, one: float, other: float, error: float) -> float:
    return _below(chance * one + (1 - chance) * other, 3 * (abs(one) + abs(other)), error)


@kernel
def sweep(
    roads: Roads, time: Table, capacity: Table, rows: Rows, error: float, cost: Floats, blocked: Floats
) -> None:
    """Fill ``cost[step, node]``, given its last row and its sinks; elsewhere it comes in as infinite.

    ``blocked`` is the cost of a unit that is still before each arc after the last step. ``error`` bounds the
    relative error of an expectation, against the sizes of its terms.
    """
    arcs, instant, tails, heads, looped, waits, price, everyone, queueing, feeders, chances = roads
    time_periods, time_ptr, times, time_probs = time
    room_periods, room_ptr, rooms, room_probs = capacity
    first_row, row_rooms, entering, wanting = rows
    # ``known`` is the cost at a node where its feeder has delivered, and where it has not.
    late, wants, known, going = (
        len(cost) - 1,
        np.empty((len(tails), 2)),
        np.empty((*cost.shape, 2)),
        np.empty(2),
    )
    for step in range(late - 1, -1, -1):
        for node in range(len(waits)):
            known[step, node, 0] = known[step, node, 1] = (
                cost[step + 1, node] if waits[node] else cost[step, node]
            )
        count = len(arcs)
        while count:
            for arc in arcs[:count]:
                timed, limited, tail, head = (
                    time_periods[step, arc],
                    room_periods[step, arc],
                    tails[arc],
                    heads[arc],
                )
                soonest, largest = min(step + times[time_ptr[timed]], late), rooms[room_ptr[limited + 1] - 1]
                if looped[arc]:
                    row, onward = first_row[step, arc], cost[soonest, head]
                    paid = price[step, arc] + (entering[row, 0] if row >= 0 else 0.0)
                    # Never below the head's cost, or rounding would fall for ever around a free cycle.
                    total = max(onward, _below(onward + paid, abs(onward) + paid, error))
                    known[step, tail, 0] = min(known[step, tail, 0], total if largest else np.inf)
                    continue
                feeds = feeders[head] == arc and soonest < late and chances[soonest, head] < 1
                for case in range(2 if feeds else 1):
                    total = size = price[step, arc]
                    for k in range(time_ptr[timed], time_ptr[timed + 1]):
                        onward = cost[min(step + times[k], late), head]
                        onward = known[soonest, head, case] if feeds and k == time_ptr[timed] else onward
                        total, size = total + time_probs[k] * onward, size + time_probs[k] * abs(onward)
                    going[case] = going[1] = _below(total, size, error)
                for case in range(2 if chances[step, tail] < 1 else 1):
                    total, size, row = 0.0, 0.0, first_row[step, arc]
                    for k in range(room_ptr[limited], room_ptr[limited + 1]):
                        if row >= 0 and row_rooms[row] < rooms[k]:
                            row += 1
                        onward, enters = (
                            going[0 if rooms[k] == largest else 1],
                            entering[row, case] if row >= 0 else 0.0,
                        )
                        due = wanting[row] if row >= 0 and case == 0 else 0.0
                        paid = (
                            _below(onward + enters, abs(onward) + abs(enters), error) if rooms[k] else np.inf
                        )
                        paid = min(paid, blocked[arc]) if rooms[k] < everyone else paid
                        total, size = (
                            total + room_probs[k] * (paid + due),
                            size + room_probs[k] * (abs(paid) + due),
                        )
                    wants[arc, case] = _below(total, size, error)
                    known[step, tail, case] = min(known[step, tail, case], wants[arc, case])
            count = 0
            for node in range(len(waits)):
                total = known[step, node, 0]
                if chances[step, node] < 1:
                    total = _mixed(chances[step, node], total, known[step, node, 1], error)
                if total < cost[step, node]:
                    cost[step, node], count = total, instant
        for arc in arcs[: len(arcs) if queueing else 0]:
            chance = chances[step, tails[arc]]
            blocked[arc] = (
                _mixed(chance, wants[arc, 0], wants[arc, 1], error) if chance < 1 else wants[arc, 0]
            )
