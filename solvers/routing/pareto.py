"""The two operations that APS needs of Pareto fronts, each a table with a row for each point."""

import numpy as np

from stvopt.network.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing import kd_tree, staircase

_FIRST_BATCH = 512
_MOST_SUMS_AT_ONCE = 20_000_000


def filtered_sums(
    first: Floats, second: Floats, cover: Floats, slack: Floats, limit: int, clock: Clock
) -> Ints:
    """Pairs (i, j) such that every ``first[i] + second[j]`` is within ``slack`` of one of theirs or of ``cover``.

    No pair's sum dominates another's. The search is cut short once it has ``limit`` pairs.
    """
    if len(first) > len(second):
        return filtered_sums(second, first, cover, slack, limit, clock)[:, ::-1]
    if first.shape[1] == 2:
        return staircase.sums(first, second, cover, slack, limit)
    # Rows in a scattered order soon give a rough front, against which most later sums fall in whole branches.
    waiting = np.argsort(np.arange(len(first)) * 0.6180339887 % 1)
    columns, pairs, points = kd_tree.build(second), np.empty((0, 2), np.int64), np.empty((0, len(slack)))
    while len(waiting) and len(pairs) < limit:
        clock.check()
        fresh = np.empty((len(second) + max(_FIRST_BATCH, 2 * len(pairs)), 2), np.int64)
        rows = first[waiting[: _MOST_SUMS_AT_ONCE // len(second) + 1]]
        done, count = kd_tree.uncovered_sums(
            rows, columns, kd_tree.build(np.vstack([cover, points])), slack, fresh
        )
        fresh = fresh[:count]
        fresh[:, 0], waiting = waiting[fresh[:, 0]], waiting[done:]
        sums = first[fresh[:, 0]] + second[fresh[:, 1]]
        best = _thinned(sums, slack)
        kept = union(points, sums[best])
        pairs, points = np.vstack([pairs, fresh[best]])[kept], np.vstack([points, sums[best]])[kept]
    return pairs


def union(old: Floats, new: Floats) -> Ints:
    """The joint front, as rows of ``old`` stacked on ``new``. No old point may cover a new one."""
    if old.shape[1] > 2:
        return np.flatnonzero(
            np.append(kd_tree.uncovered(old, kd_tree.build(new)), np.ones(len(new), np.bool_))
        )
    kept = np.flatnonzero(np.append(staircase.uncovered(old, new), np.ones(len(new), np.bool_)))
    return kept[np.argsort(np.append(old[:, 0], new[:, 0])[kept], kind="stable")]


def _thinned(points: Floats, slack: Floats) -> Ints:
    tree = kd_tree.build(points)
    kept = kd_tree.thinned(tree, np.argsort(tree.points.sum(axis=1)), slack)
    # A point can cover one of a smaller sum, through a tie in a criterion of far larger values.
    kept = kd_tree.thinned(tree, kept[::-1].copy(), np.zeros(len(slack)))
    return tree.order[np.sort(kept)]
