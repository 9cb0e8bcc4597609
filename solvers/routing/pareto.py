"""The operations that APS needs of Pareto fronts, each a table with a row for each point."""

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel
from stvopt.solvers.routing import kd_tree, staircase

_FIRST_BATCH = 512
_SUMS_IN_ONE_HEAP = 100_000
_SUMS_BETWEEN_CLOCK_CHECKS = 10_000_000


def filtered_sums(
    first: Floats, second: Floats, cover: Floats, slack: Floats, limit: int, clock: Clock
) -> Ints:
    """Pairs (i, j) whose sums, with ``cover``, come within ``slack`` of every ``first[i] + second[j]``.

    No pair's sum dominates another's. The search is cut short once it has ``limit`` pairs.
    """
    if len(first) > len(second):
        return filtered_sums(second, first, cover, slack, limit, clock)[:, ::-1]
    is_staircase = len(slack) == 2
    if is_staircase and len(first) * len(second) <= _SUMS_IN_ONE_HEAP:
        return staircase.sums(first, second, cover, slack, limit)
    # Rows in a scattered order soon give a rough front, against which most later sums fall in bulk.
    waiting, done = np.argsort(np.arange(len(first)) * 0.6180339887 % 1), 0
    columns = None if is_staircase else kd_tree.build(second)
    pairs, points = np.empty((0, 2), np.int64), np.empty((0, len(slack)))
    while done < len(first) and len(pairs) < limit:
        clock.check()
        rows, known = waiting[done:], np.vstack([cover, points])
        if columns is None:
            used = min(len(rows), 2 * done + 2, _SUMS_BETWEEN_CLOCK_CHECKS // len(second) + 1)
            fresh = staircase.sums(first[rows[:used]], second, known[union(cover, points)], slack, limit)
        else:
            room = max(_FIRST_BATCH, 2 * len(pairs))
            used, fresh = _tree_sums(first[rows], second, columns, known, slack, room)
        fresh[:, 0], done = rows[fresh[:, 0]], done + used
        sums = first[fresh[:, 0]] + second[fresh[:, 1]]
        kept = union(points, sums)
        pairs, points = np.vstack([pairs, fresh])[kept], np.vstack([points, sums])[kept]
    return pairs


def _tree_sums(
    rows: Floats, second: Floats, columns: kd_tree.Tree, cover: Floats, slack: Floats, room: int
) -> tuple[int, Ints]:
    """How many rows it took to find about ``room`` sums that are not covered, and the best of those."""
    pairs = np.empty((len(second) + room, 2), np.int64)
    used, count = kd_tree.uncovered_sums(rows, columns, kd_tree.build(cover), slack, pairs)
    return used, pairs[_thinned(rows[pairs[:count, 0]] + second[pairs[:count, 1]], slack)]


def non_dominated(points: Floats) -> Ints:
    """The rows that no other covers; of tied ones, one."""
    return _thinned(points, np.zeros(points.shape[1]))


def _thinned(points: Floats, slack: Floats) -> Ints:
    tree = kd_tree.build(points)
    kept = kd_tree.thinned(tree, np.argsort(tree.points.sum(axis=1)), slack)
    # A point can cover one of a smaller sum, through a tie in a criterion of far larger values.
    kept = kd_tree.thinned(tree, kept[::-1].copy(), np.zeros(len(slack)))
    return tree.order[np.sort(kept)]


@kernel
def covers(front: Floats, point: Floats, slack: Floats) -> bool:
    """Whether some point of the front comes within ``slack`` of ``point``."""
    for row in range(len(front)):
        inside = True
        for criterion in range(len(point)):
            inside &= front[row, criterion] <= staircase.reach(point[criterion], slack[criterion])
        if inside:
            return True
    return False


def union(old: Floats, new: Floats) -> Ints:
    """The joint front, as rows of ``old`` stacked on ``new``. No old point may cover a new one."""
    if not len(old):
        return np.arange(len(new))
    if old.shape[1] == 2:
        return staircase.union(old, new)
    return np.flatnonzero(np.append(kd_tree.uncovered(old, kd_tree.build(new)), np.ones(len(new), np.bool_)))
