"""The loops of `BundleCheck`. A bundle is the units ``i:j`` of a group, of which the first ``n`` enter."""

import numpy as np

from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import kernel


@kernel
def largest_charge(charges: Floats, sizes: Ints, room: int) -> float:
    """The most that a cell's ``charges[group, i, j, n]`` come to. If anyone is blocked, it is full."""
    # By the units decided so far, the load, and whether any is blocked.
    most = np.full((sizes.sum() + 1, room + 1, 2), -np.inf)
    most[0, 0, 0], before = 0.0, 0
    for group in range(len(sizes)):
        for i in range(sizes[group]):
            for load in range(min(room, before + i) + 1):
                for blocked in range(2):
                    paid = most[before + i, load, blocked]
                    most[before + i + 1, load, blocked] = max(most[before + i + 1, load, blocked], paid)
                    for j in range(i + 1, sizes[group] + 1):
                        for n in range(min(j - i, room - load) + 1):
                            after = before + j, load + n, max(blocked, int(n < j - i))
                            most[after] = max(most[after], paid + charges[group, i, j, n])
        before += sizes[group]
    largest = most[before, room, 1]
    for load in range(room + 1):
        largest = max(largest, most[before, load, 0])
    return float(largest)


@kernel
def least_cost(
    moves: Ints,
    fees: Floats,
    safe: Bools,
    finish: Floats,
    price: Floats,
    outcomes: Ints,
    times: Ints,
    room: Ints,
    released: Ints,
    slots: Ints,
    charges: Floats,
    standing: Floats,
    release: int,
    size: int,
) -> float:
    """At most what a whole group pays from state 0. ``moves`` has rows (from, to, arc, largest bundle)."""
    late, states, largest = len(finish) - 1, len(safe), 0.0
    # What a late unit pays for the rest of its route.
    owed, again = np.full(states, np.inf), True
    while again:
        again = False
        for move in range(len(moves)):
            rest = 0.0 if safe[moves[move, 1]] else owed[moves[move, 1]]
            cost = price[late - 1, moves[move, 2]] + fees[move] + rest
            if moves[move, 3] and cost < owed[moves[move, 0]]:
                owed[moves[move, 0]], again = cost, True
    there, wanting = (
        np.zeros((late + 1, states, size + 1, size + 1)),
        np.zeros((2, len(moves), size + 1, size + 1)),
    )
    for step in range(late, release - 1, -1):
        now, then = step % 2, 1 - step % 2
        for state in range(states):
            each = finish[step] if safe[state] else finish[late] + owed[state] if step >= late - 1 else np.inf
            for i in range(size):
                for j in range(i + 1, size + 1):
                    there[step, state, i, j] = (j - i) * each
        for move in range(len(moves)):
            state, head, arc = moves[move, 0], moves[move, 1], moves[move, 2]
            for i in range(size):
                for j in range(i + 1, size + 1):
                    best = np.inf
                    if step >= late - 1:
                        best = (j - i) * (
                            price[late - 1, arc]
                            + fees[move]
                            + finish[late]
                            + (0.0 if safe[head] else owed[head])
                        )
                    for n in range(min(j - i, room[step, arc]) + 1 if step < late - 1 else 0):
                        if n == j - i or room[step, arc] - n <= released[step] - (j - i):
                            paid = n * (price[step, arc] + fees[move] + standing[step, arc, 0])
                            paid += (j - i - n) * standing[step, arc, 1] + charges[slots[step, arc], i, j, n]
                            paid += wanting[then, move, i + n, j]
                            for k in range(outcomes[step, arc, 0], outcomes[step, arc, 1]):
                                best = min(best, paid + there[min(step + times[k], late), head, i, i + n])
                    wanting[now, move, i, j], largest = (
                        best,
                        max(largest, abs(best) if best < np.inf else 0.0),
                    )
            # The units that take this move come after those that take the state's earlier ones.
            for j in range(size if step < late - 1 else 0, 0, -1):
                for cut in range(max(0, j - moves[move, 3]), j):
                    for i in range(cut + 1):
                        cost = there[step, state, i, cut] + wanting[now, move, cut, j]
                        there[step, state, i, j] = min(there[step, state, i, j], cost)
    # Each unit is in one sum of a few terms in each step, and then in one for each state.
    return float(there[release, 0, 0, size] - 2.0**-52 * 16 * size * (late + states) * largest)
