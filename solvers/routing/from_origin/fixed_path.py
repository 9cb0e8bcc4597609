"""The best path that is chosen in advance, by branch and bound.

A partial path has a cost so far and a distribution of the step in which it ends. No way to go on beats the
best adaptive policy, so ALEDS's labels, averaged over that distribution, bound it. Going on along the last
step's shortest route is always possible, and gives the incumbents. A path may come to a node twice.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.jit import kernel
from stvopt.runtime.stops import INTERRUPTED, SIZE_LIMIT, TIME_LIMIT
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, timetable
from stvopt.solvers.routing.certified import Certified
from stvopt.solvers.routing.sweep import criterion_means

# Just inside the tolerance, so that the evaluator's value of the path still meets the bound.
_NO_GAIN = 1 - 0.99 * TOLERANCE
# On a free cycle that the clock rarely leaves, each further lap may gain a little, without end.
_SPARE_ARCS = 1000


class BestPath(NamedTuple):
    """No path is better than ``bound``. ``stopped`` says why it is below the value, if it is."""

    arcs: list[int]
    bound: float
    stopped: str | None


class _Partial(NamedTuple):
    """It ends at ``node`` in the step ``first + k`` with chance ``chances[k]``."""

    cost: float
    node: int
    first: int
    chances: Floats
    arc: int
    before: int
    length: int


def best_path(problem: RoutingProblem, aim: Aim, adaptive: Certified, most: int, clock: Clock) -> BestPath:
    """The search stops after ``most`` partial paths, or at one that is far too long for the network."""
    instance, table, mix = problem.instance, timetable(problem.instance), aim.mix(problem.instance)
    route = adaptive.choice[:, -1]
    onward = criterion_means(problem, np.repeat(route[:, None], problem.last + 1, axis=1), problem.first)
    onward[~problem.connected] = 0
    floor = np.zeros(problem.shape) if adaptive.witness is None else adaptive.witness.floors()
    ceiling, (pointers, leaving), start = (
        onward @ mix,
        problem.leaving,
        (int(problem.asked_nodes[0]), problem.first),
    )
    paths, heap = [_Partial(0.0, *start, np.ones(1), -1, -1, 0)], [(float(floor[start]), 0)]
    cheapest: dict[tuple[int, int, bytes], float] = {}
    value, best, bound, stopped = float(ceiling[start]), 0, heap[0][0], None
    try:
        while heap and (bound := heap[0][0]) < value * _NO_GAIN and len(paths) <= most:
            clock.check()
            if (path := paths[before := -heap[0][1]]).length > _SPARE_ARCS + 2 * sum(problem.shape):
                break
            heapq.heappop(heap)
            for arc in leaving[pointers[path.node] : pointers[path.node + 1]].tolist():
                after, head = np.zeros(problem.last + 1), int(instance.heads[arc])
                cost = path.cost + _advance(table, mix, arc, path.first, path.chances, after)
                if (least := cost + after @ floor[head]) >= value:
                    continue
                (steps,) = after.nonzero()
                chances = after[steps[0] : steps[-1] + 1].copy()
                if cheapest.get(key := (head, int(steps[0]), chances.tobytes()), math.inf) <= cost:
                    continue
                cheapest[key] = cost
                paths.append(_Partial(cost, *key[:2], chances, arc, before, path.length + 1))
                # Among equal bounds the newest path goes on, so that one of them soon arrives.
                heapq.heappush(heap, (max(float(least), bound), 1 - len(paths)))
                if (whole := cost + after @ ceiling[head]) < value:
                    value, best = float(whole), len(paths) - 1
        bound = min(value, heap[0][0]) if heap else value
        stopped = SIZE_LIMIT if bound < value * _NO_GAIN else None
    except (OutOfTime, KeyboardInterrupt) as ending:
        stopped = TIME_LIMIT if isinstance(ending, OutOfTime) else INTERRUPTED
    arcs, node = [], paths[best].node
    while best:
        arcs.append(paths[best].arc)
        best = paths[best].before
    arcs.reverse()
    while node != problem.target:
        arcs.append(int(route[node]))
        node = int(instance.heads[route[node]])
    return BestPath(arcs, bound, stopped)


@kernel
def _advance(table: ArcsByStep, mix: Floats, arc: int, first: int, chances: Floats, after: Floats) -> float:
    """Add to ``after`` the chance of leaving the arc in each step. Returns its expected cost."""
    cost, last = 0.0, len(after) - 1
    for step in range(first, first + len(chances)):
        chance, row = chances[step - first], table.slot[step, arc]
        for criterion in range(len(mix)):
            cost += chance * mix[criterion] * table.means[step, criterion, arc]
        if step == last:
            after[last] += chance
            continue
        after[step] += chance * table.stays[row]
        for outcome in range(table.pointers[row], table.pointers[row + 1]):
            after[min(step + table.delays[outcome], last)] += chance * table.probs[outcome]
    return cost
