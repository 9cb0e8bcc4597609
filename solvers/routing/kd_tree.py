"""Pareto fronts of three or more criteria, searched through k-d trees.

A tree is a complete binary tree in heap order, from 1. Its points lie in runs of `LEAF`, a run for each leaf,
and each node holds the least value below it in every criterion. One comparison with that corner rules out a
whole branch. Covering is as in `staircase`.
"""

from typing import NamedTuple

import numpy as np

from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.staircase import reach

LEAF = 8
# The caller looks at the clock between calls.
_SEARCHES_AT_ONCE = 200_000


class Tree(NamedTuple):
    """``points[p]`` is number ``order[p]`` of those given."""

    points: Floats
    order: Ints
    corners: Floats


def build(points: Floats) -> Tree:
    count, width = points.shape
    leaves = 1 << (max(0, count - 1) // LEAF).bit_length()
    tree = Tree(points.copy(), np.arange(count), np.full((2 * leaves, width), np.inf))
    _arrange(tree)
    return tree


@kernel
def _arrange(tree: Tree) -> None:
    count, span = len(tree.points), len(tree.corners) // 2 * LEAF
    while span > LEAF:
        for first in range(0, count - span // 2, span):
            _split(tree, first, first + span // 2, min(first + span, count))
        span //= 2
    for position in range(count):
        _enter(tree, position)


@kernel
def _split(tree: Tree, first: int, middle: int, end: int) -> None:
    """Hoare's selection: move the points that are low in the widest criterion before ``middle``."""
    points, order, _ = tree
    axis, widest = 0, -1.0
    for criterion in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for position in range(first, end):
            low, high = min(low, points[position, criterion]), max(high, points[position, criterion])
        if high - low > widest:
            axis, widest = criterion, high - low
    last = end - 1
    while first < last:
        pivot, up, down = points[middle, axis], first, last
        while up <= down:
            while points[up, axis] < pivot:
                up += 1
            while points[down, axis] > pivot:
                down -= 1
            if up <= down:
                order[up], order[down] = order[down], order[up]
                for criterion in range(points.shape[1]):
                    points[up, criterion], points[down, criterion] = (
                        points[down, criterion],
                        points[up, criterion],
                    )
                up, down = up + 1, down - 1
        first, last = (up if down < middle else first), (down if middle < up else last)


@inlined
def _enter(tree: Tree, position: int) -> None:
    points, _, corners = tree
    node, lowered = len(corners) // 2 + position // LEAF, True
    while node and lowered:
        lowered = False
        for criterion in range(points.shape[1]):
            lowered |= points[position, criterion] < corners[node, criterion]
            corners[node, criterion] = min(corners[node, criterion], points[position, criterion])
        node //= 2


@inlined
def _within(table: Floats, row: int, top: Floats) -> bool:
    inside = True
    for criterion in range(len(top)):
        inside &= table[row, criterion] <= top[criterion]
    return inside


@inlined
def _next_branch(node: int) -> int:
    """The node after all of this one's branch, depth first; 1 at the end."""
    while node & 1:
        node //= 2
    return node + 1


@kernel
def _find(points: Floats, corners: Floats, top: Floats, hint: int) -> int:
    """The position of a point that is at most ``top``, or -1. The search spreads out from ``hint``."""
    leaves = len(corners) // 2
    home = root = leaves + hint // LEAF
    while root:
        node, end = root, _next_branch(root)
        while True:
            if _within(corners, node, top):
                if node < leaves:
                    node *= 2
                    continue
                for position in range((node - leaves) * LEAF, min((node - leaves + 1) * LEAF, len(points))):
                    if _within(points, position, top):
                        return position
            node = _next_branch(node)
            if node == end:
                break
        root, home = home ^ 1, home // 2
    return -1


@kernel
def uncovered_sums(rows: Floats, columns: Tree, cover: Tree, slack: Floats, pairs: Ints) -> tuple[int, int]:
    """Put in ``pairs`` each (row, column) whose sum is not covered, while there is room and time.

    Returns the numbers of rows done and of pairs.
    """
    points, order, corners = columns
    leaves, top, count, hint = len(corners) // 2, np.empty(len(slack)), 0, 0
    searches = 0
    for row in range(len(rows)):
        if count + len(points) > len(pairs) or searches > _SEARCHES_AT_ONCE + 4 * len(cover.points):
            return row, count
        node = 1
        while True:
            found, searches = 0, searches + 1
            if corners[node, 0] < np.inf:
                for criterion in range(len(top)):
                    top[criterion] = reach(rows[row, criterion] + corners[node, criterion], slack[criterion])
                found = _find(cover.points, cover.corners, top, hint)
                hint = hint if found < 0 else found
            if found < 0 and node < leaves:
                node *= 2
                continue
            if found < 0:
                searches += LEAF
                for position in range((node - leaves) * LEAF, min((node - leaves + 1) * LEAF, len(points))):
                    for criterion in range(len(top)):
                        top[criterion] = reach(
                            rows[row, criterion] + points[position, criterion], slack[criterion]
                        )
                    found = _find(cover.points, cover.corners, top, hint)
                    if found < 0:
                        pairs[count, 0], pairs[count, 1] = row, order[position]
                        count += 1
                    else:
                        hint = found
            node = _next_branch(node)
            if node == 1:
                break
    return len(rows), count


@kernel
def uncovered(points: Floats, cover: Tree) -> Bools:
    free, top, hint = np.empty(len(points), np.bool_), np.empty(points.shape[1]), 0
    for point in range(len(points)):
        for criterion in range(len(top)):
            top[criterion] = reach(points[point, criterion], 0.0)
        found = _find(cover.points, cover.corners, top, hint)
        free[point], hint = found < 0, hint if found < 0 else found
    return free


@kernel
def thinned(tree: Tree, sequence: Ints, slack: Floats) -> Ints:
    """Go through the positions in ``sequence``, and keep those that none kept before covers."""
    kept = Tree(np.full(tree.points.shape, np.inf), tree.order, np.full(tree.corners.shape, np.inf))
    chosen, count, top = np.empty(len(sequence), np.int64), 0, np.empty(len(slack))
    for position in sequence:
        for criterion in range(len(top)):
            top[criterion] = reach(tree.points[position, criterion], slack[criterion])
        if _find(kept.points, kept.corners, top, position) < 0:
            for criterion in range(len(top)):
                kept.points[position, criterion] = tree.points[position, criterion]
            _enter(kept, position)
            chosen[count] = position
            count += 1
    return chosen[:count]
