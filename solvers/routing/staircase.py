"""Pareto fronts of two criteria: staircases, with the first rising and the second falling.

A point covers another if in each criterion it is at most `reach` of it.
"""

import numpy as np

from stvopt.network.arrays import Bools, Floats, Ints
from stvopt.network.objectives import TOLERANCE
from stvopt.runtime.jit import inlined, kernel


@inlined
def reach(value: float, slack: float) -> float:
    return value * (1 + TOLERANCE) + slack


@kernel
def uncovered(points: Floats, cover: Floats) -> Bools:
    """Which points of one staircase the other does not cover."""
    free, passed = np.empty(len(points), np.bool_), 0
    for point in range(len(points)):
        while passed < len(cover) and cover[passed, 0] <= reach(points[point, 0], 0.0):
            passed += 1
        free[point] = passed == 0 or cover[passed - 1, 1] > reach(points[point, 1], 0.0)
    return free


@kernel
def sums(rows: Floats, columns: Floats, cover: Floats, slack: Floats, limit: int) -> Ints:
    """Pairs (row, column) whose sums, with ``cover``, cover every sum. It stops at ``limit`` pairs.

    A heap holds each row's next sum. They come out by the first criterion, so each is compared with one
    number, and a row leaps over the columns that are covered already.
    """
    pairs = np.empty((min(limit, len(rows) * len(columns)), 2), np.int64)
    keys, heap, column_of = np.empty(len(rows)), np.arange(len(rows)), np.zeros(len(rows), np.int64)
    for row in range(len(rows)):
        keys[row] = rows[row, 0] + columns[0, 0]
    size, count, passed, lowest, window = len(rows), 0, 0, np.inf, -np.inf
    while size and count < limit:
        x, row = keys[0], heap[0]
        column, height = column_of[row], rows[row, 1]
        while passed < len(cover) and cover[passed, 0] <= reach(x, slack[0]):
            lowest = min(lowest, cover[passed, 1])
            passed += 1
        if reach(height + columns[column, 1], slack[1]) < lowest:
            # Within the window, a sum covers the pair before it and all that this covered.
            if x > window:
                count, window = count + 1, reach(x, slack[0])
            pairs[count - 1, 0], pairs[count - 1, 1], lowest = row, column, height + columns[column, 1]
        stride = 1
        while (
            column + stride < len(columns) and reach(height + columns[column + stride, 1], slack[1]) >= lowest
        ):
            column, stride = column + stride, 2 * stride
        while stride > 1:
            stride //= 2
            if (
                column + stride < len(columns)
                and reach(height + columns[column + stride, 1], slack[1]) >= lowest
            ):
                column += stride
        column_of[row] = column + 1
        if column + 1 < len(columns):
            x = rows[row, 0] + columns[column + 1, 0]
        else:
            size -= 1
            x, row = keys[size], heap[size]
        _replace_top(keys, heap, size, x, row)
    return pairs[:count]


@inlined
def _replace_top(keys: Floats, heap: Ints, size: int, key: float, item: int) -> None:
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += keys[min(child + 1, size - 1)] < keys[child]
        if keys[child] >= key:
            break
        keys[hole], heap[hole], hole = keys[child], heap[child], child
    keys[hole], heap[hole] = key, item
