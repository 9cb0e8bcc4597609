"""Tells, without solving any cell after it, that an arc can add nothing to a cell's front.

Every point through the arc obeys ``weights[k] . x >= floors[k]`` in each lane. The points that a front does
not cover lie below its local upper bounds, the inner corners of its staircase. If each of those breaks one of
the inequalities, then so does everything below it.
"""

import numpy as np

from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep
from stvopt.solvers.routing.from_origin.weighted_sums import Lanes

# With more corners left open than this, the arc is kept.
_MOST_CORNERS = 64
_ROUNDED_DOWN = 1 - 1e-13


@inlined
def _is_open(corners: Floats, row: int, weights: Floats, floors: Floats) -> bool:
    """Whether some point strictly below a corner may obey every inequality."""
    is_open = True
    for lane in range(len(weights)):
        total = 0.0
        for criterion in range(corners.shape[1]):
            if weights[lane, criterion]:
                total += weights[lane, criterion] * corners[row, criterion]
        is_open &= total > floors[lane]
    return is_open


@kernel
def covered(front: Floats, weights: Floats, floors: Floats, top: Floats, epsilon: float) -> bool:
    """Whether each point below ``top`` that obeys the inequalities is within 1 + epsilon of ``front``."""
    width, shrink = len(top), 1 / ((1 + epsilon) * (1 + TOLERANCE))
    corners = np.empty((_MOST_CORNERS + width, width))
    for criterion in range(width):
        corners[0, criterion] = top[criterion]
    count = 1 if _is_open(corners, 0, weights, floors) else 0
    for point in range(len(front)):
        for row in range(count - 1, -1, -1):
            below = True
            for criterion in range(width):
                below &= front[point, criterion] * shrink < corners[row, criterion]
            if not below:
                continue
            for lowered in range(width):
                for criterion in range(width):
                    corners[count, criterion] = corners[row, criterion]
                corners[count, lowered] = front[point, lowered] * shrink
                count += 1 if _is_open(corners, count, weights, floors) else 0
            count -= 1
            for criterion in range(width):
                corners[row, criterion] = corners[count, criterion]
            if count >= _MOST_CORNERS:
                return False
        if not count:
            break
    return count == 0


@kernel
def is_promising(
    table: ArcsByStep, lanes: Lanes, arc: int, tail: int, head: int, step: int, epsilon: float, floors: Floats
) -> bool:
    """Fill an arc's ``floors``. Returns whether the lanes' own policies leave it anything to add."""
    row, last = table.slot[step, arc], lanes.floors.shape[1] - 1
    for lane in range(len(floors)):
        total = table.stays[row] * lanes.floors[head, step, lane]
        for criterion in range(table.means.shape[1]):
            total += lanes.costs[lane, criterion] * table.means[step, criterion, arc]
        for outcome in range(table.pointers[row], table.pointers[row + 1]):
            total += table.probs[outcome] * lanes.floors[head, min(step + table.delays[outcome], last), lane]
        floors[lane] = total * _ROUNDED_DOWN
    top = np.full(lanes.weights.shape[1], np.inf)
    return not covered(lanes.points[tail, step], lanes.weights, floors, top, epsilon)


@kernel
def best_lanes(points: Floats, kept: Ints) -> int:
    """Put in ``kept`` the rows that no other covers, by rising first criterion. Returns their number."""
    count = 0
    for row in range(len(points)):
        is_new = True
        for place in range(count):
            is_new &= not _covers(points, kept[place], row)
        if is_new:
            place, count = count, 0
            for other in range(place):
                if not _covers(points, row, kept[other]):
                    kept[count], count = kept[other], count + 1
            place, count = count, count + 1
            while place and points[kept[place - 1], 0] > points[row, 0]:
                kept[place], place = kept[place - 1], place - 1
            kept[place] = row
    return count


@inlined
def _covers(points: Floats, row: int, other: int) -> bool:
    inside = True
    for criterion in range(points.shape[1]):
        inside &= points[row, criterion] <= points[other, criterion] * (1 + TOLERANCE)
    return inside
