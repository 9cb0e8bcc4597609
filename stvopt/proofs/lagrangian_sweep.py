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
    """The first ``instant`` of the ``arcs`` can take no time. Units may stay where ``waits`` says so."""

    arcs: Ints
    instant: int
    tails: Ints
    heads: Ints
    looped: Bools
    waits: Bools
    price: Floats
    everyone: int
    queueing: bool


class Rows(NamedTuple):
    """A cell's multipliers begin at row ``first[step, arc]``. Each row is for one of its capacities."""

    first: Ints
    rooms: Ints
    entering: Floats
    wanting: Floats


@inlined
def _below(total: float, size: float, error: float) -> float:
    return total - error * size if total < np.inf else total


@kernel
def sweep(
    roads: Roads, time: Table, capacity: Table, rows: Rows, error: float, cost: Floats, blocked: Floats
) -> None:
    """Fill ``cost[step, node]``, given its last row and its sinks; elsewhere it comes in as infinite.

    ``blocked`` is the cost of a unit that is still before each arc after the last step. ``error`` bounds the
    relative error of an expectation, against the sizes of its terms.
    """
    arcs, instant, tails, heads, looped, waits, price, everyone, queueing = roads
    time_periods, time_ptr, times, time_probs = time
    room_periods, room_ptr, rooms, room_probs = capacity
    first_row, row_rooms, entering, wanting = rows
    late, wants = len(cost) - 1, blocked.copy()
    for step in range(late - 1, -1, -1):
        for node in range(len(waits)):
            if waits[node]:
                cost[step, node] = cost[step + 1, node]
        count = len(arcs)
        while count:
            fell = False
            for arc in arcs[:count]:
                timed, limited, row = time_periods[step, arc], room_periods[step, arc], first_row[step, arc]
                if looped[arc]:
                    onward = cost[min(step + times[time_ptr[timed]], late), heads[arc]]
                    paid = price[step, arc] + (entering[row] if row >= 0 else 0.0)
                    # Never below the head's cost, or rounding would fall for ever around a free cycle.
                    total = max(onward, _below(onward + paid, abs(onward) + paid, error))
                    wants[arc] = total if rooms[room_ptr[limited + 1] - 1] else np.inf
                else:
                    going = size = price[step, arc]
                    for k in range(time_ptr[timed], time_ptr[timed + 1]):
                        term = time_probs[k] * cost[min(step + times[k], late), heads[arc]]
                        going, size = going + term, size + abs(term)
                    going, total, size = _below(going, size, error), 0.0, 0.0
                    for k in range(room_ptr[limited], room_ptr[limited + 1]):
                        if row >= 0 and row_rooms[row] < rooms[k]:
                            row += 1
                        enters, due = (entering[row], wanting[row]) if row >= 0 else (0.0, 0.0)
                        paid = _below(going + enters, abs(going) + abs(enters), error) if rooms[k] else np.inf
                        paid = min(paid, blocked[arc]) if rooms[k] < everyone else paid
                        total += room_probs[k] * (paid + due)
                        size += room_probs[k] * (abs(paid) + due)
                    wants[arc] = _below(total, size, error)
                if wants[arc] < cost[step, tails[arc]]:
                    cost[step, tails[arc]], fell = wants[arc], True
            count = instant if fell else 0
        for arc in arcs[: len(arcs) if queueing else 0]:
            blocked[arc] = wants[arc]
