"""Pareto fronts of two criteria: staircases, with the first rising and the second falling.

A point covers another if in each criterion it is at most `reach` of it.
"""

import numpy as np

from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel


@inlined
def reach(value: float, slack: float) -> float:
    return value * (1 + TOLERANCE) + slack


@kernel
def union(old: Floats, new: Floats) -> Ints:
    """The joint staircase, as rows of ``old`` stacked on ``new``. No old point may cover a new one."""
    kept, count, passed = np.empty(len(old) + len(new), np.int64), 0, 0
    for point in range(len(old) + 1):
        while passed < len(new) and (point == len(old) or new[passed, 0] <= reach(old[point, 0], 0.0)):
            kept[count], count, passed = len(old) + passed, count + 1, passed + 1
        if point < len(old) and (passed == 0 or new[passed - 1, 1] > reach(old[point, 1], 0.0)):
            kept[count], count = point, count + 1
    return kept[:count]


@kernel
def sums(rows: Floats, columns: Floats, cover: Floats, slack: Floats, limit: int) -> Ints:
    """Pairs (row, column) whose sums, with ``cover``, cover every sum. It stops at ``limit`` pairs.

    A heap holds each row's next sum that is not covered. They come out by the first criterion, so each is
    compared with one number, and a row leaps over the columns that are covered already.
    """
    pairs = np.empty((min(limit, len(rows) * len(columns)), 2), np.int64)
    keys, heap = np.full(len(rows), -np.inf), np.arange(len(rows))
    column_of, passed = np.full(len(rows), -1), np.zeros(len(rows), np.int64)
    size, count, lowest, window = len(rows), 0, np.inf, -np.inf
    while size and count < limit:
        x, row = keys[0], heap[0]
        column, left, height = column_of[row], rows[row, 0], rows[row, 1]
        if column >= 0 and reach(height + columns[column, 1], slack[1]) < lowest:
            # Within the window, a sum covers the pair before it and all that this covered.
            if x > window:
                count, window = count + 1, reach(x, slack[0])
            pairs[count - 1, 0], pairs[count - 1, 1], lowest = row, column, height + columns[column, 1]
        column, step, bar = column + 1, passed[row], lowest
        while True:
            column = _first_below(columns, column, height, slack[1], bar)
            if column == len(columns):
                size -= 1
                x, row = keys[size], heap[size]
                break
            x = left + columns[column, 0]
            step = _first_beyond(cover, step, reach(x, slack[0]))
            if step == 0 or cover[step - 1, 1] >= bar:
                column_of[row], passed[row] = column, step
                break
            bar = cover[step - 1, 1]
        _replace_top(keys, heap, size, x, row)
    return pairs[:count]


@inlined
def _first_below(columns: Floats, column: int, height: float, slack: float, bar: float) -> int:
    """The first column from this one on whose sum with ``height`` is not covered by ``bar``."""
    stride, rising = 1, True
    while stride:
        end = column + stride
        covered = end <= len(columns) and reach(height + columns[end - 1, 1], slack) >= bar
        rising &= covered
        column, stride = end if covered else column, stride * 2 if rising else stride // 2
    return column


@inlined
def _first_beyond(cover: Floats, step: int, x: float) -> int:
    """The first step of the staircase, from this one on, that lies to the right of ``x``."""
    stride, rising = 1, True
    while stride:
        end = step + stride
        within = end <= len(cover) and cover[end - 1, 0] <= x
        rising &= within
        step, stride = end if within else step, stride * 2 if rising else stride // 2
    return step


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
