"""Multi-objective A* over cells, for a traveller who has nothing to react to.

A path's estimate is its cost so far plus each criterion's own optimum from its end. Paths leave a heap in
lexicographic order of that, so an earlier path is never worse in the first criterion, and dominance needs
only the others (Pulido, Mandow and Pérez-de-la-Cruz's dimensionality reduction). Each cell keeps those of
its non-dominated estimates, sorted by the second criterion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.routing.arcs_by_step import ArcsByStep, as_index
from stvopt.solvers.routing.within_step import StepGraph

# The entries of ``Memory.counts``.
WAITING, EXPANDED, STORED, WIDEST, FOUND = range(5)
# Two sums of the same costs in another order differ by less.
_SAME = 1 + 1e-13
# A path costs about 20 steps of work, and one more for each estimate on the widest shelf.
_WORK_AT_ONCE = 5_000_000


class Memory(NamedTuple):
    """A row of ``heap`` is a path: its estimates, the expanded path before it, its last arc and its cell.

    ``trail[p]`` is the path before expanded path p, and its last arc. ``shelves[cell]`` is where the cell's
    estimates start in ``stored``, their number, and the room for them. The target is one cell for all steps.
    """

    heap: Floats
    trail: NDArray[np.int32]
    shelves: NDArray[np.int32]
    stored: Floats
    counts: Ints


@kernel
def expand(
    table: ArcsByStep, graph: StepGraph, mix: Floats, least: Floats, reach: float, memory: Memory
) -> None:
    """Expand paths until none waits, an array is full, or the caller should look at the clock.

    ``least[step, node, :]`` holds the optima. A path is dropped if a finished one is within a factor
    ``reach``.
    """
    heap, trail, shelves, stored, counts = memory
    steps, nodes, width = least.shape
    path, longer = np.empty(width + 3), np.empty(width + 3)
    work = 0
    while work < _WORK_AT_ONCE:
        work += 20 + counts[WIDEST]
        if not counts[WAITING] or counts[EXPANDED] == len(trail):
            return
        step, node = divmod(int(heap[0, width + 2]), nodes)
        first, end, cell = graph.out_ptr[node], graph.out_ptr[node + 1], step * nodes + node
        if counts[WAITING] + end - first > len(heap) or counts[STORED] + 2 * counts[WIDEST] > len(stored):
            return
        counts[WAITING] -= 1
        _pop(heap, counts[WAITING], path)
        if _dominated(shelves, stored, cell, path, _SAME) or _dominated(
            shelves, stored, graph.target, path, reach
        ):
            continue
        _shelve(shelves, stored, counts, cell, path)
        trail[counts[EXPANDED], 0], trail[counts[EXPANDED], 1] = path[width], path[width + 1]
        counts[EXPANDED] += 1
        counts[FOUND] += 1 if node == graph.target else 0
        for position in range(first, end):
            arc = graph.leaving[position]
            head, row, arrival = as_index(graph.heads[arc]), table.slot[step, arc], step
            if table.pointers[row] < table.pointers[row + 1]:
                arrival = min(step + table.delays[table.pointers[row]], steps - 1)
            for criterion in range(width):
                detour = least[arrival, head, criterion]
                for given in range(mix.shape[1]):
                    detour += mix[criterion, given] * table.means[step, given, arc]
                longer[criterion] = path[criterion] + max(0.0, detour - least[step, node, criterion])
            reached = head if head == graph.target else arrival * nodes + head
            if not (
                _dominated(shelves, stored, graph.target, longer, reach)
                or _dominated(shelves, stored, reached, longer, _SAME)
            ):
                longer[width], longer[width + 1], longer[width + 2] = counts[EXPANDED] - 1, arc, reached
                _rise(heap, counts[WAITING], longer)
                counts[WAITING] += 1


@kernel
def _dominated(shelves: NDArray[np.int32], stored: Floats, cell: int, path: Floats, factor: float) -> bool:
    first = low = as_index(shelves[cell, 0])
    high, top = first + shelves[cell, 1], path[1] * factor
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if stored[middle, 0] <= top else (low, middle)
    for row in range(low - 1, first - 1, -1):
        inside = True
        for column in range(1, stored.shape[1]):
            inside &= stored[row, column] <= path[column + 1] * factor
        # With three criteria the shelf is a staircase, and the nearest step decides.
        if inside or stored.shape[1] == 2:
            return inside
    return False


@kernel
def _shelve(shelves: NDArray[np.int32], stored: Floats, counts: Ints, cell: int, path: Floats) -> None:
    """Add a path's estimates to a cell's, and drop those that they dominate. A full shelf moves on."""
    old, size, width = as_index(shelves[cell, 0]), as_index(shelves[cell, 1]), stored.shape[1]
    if size == shelves[cell, 2]:
        shelves[cell, 0], shelves[cell, 2] = counts[STORED], max(1, 2 * size)
        counts[STORED], counts[WIDEST] = counts[STORED] + shelves[cell, 2], max(counts[WIDEST], 2 * size)
    first = end = as_index(shelves[cell, 0])
    for row in range(old, old + size):
        stays = False
        for column in range(width):
            stays |= stored[row, column] < path[column + 1]
            stored[end, column] = stored[row, column]
        end += 1 if stays else 0
    shelves[cell, 1] = end + 1 - first
    while end > first and stored[end - 1, 0] > path[1]:
        for column in range(width):
            stored[end, column] = stored[end - 1, column]
        end -= 1
    for column in range(width):
        stored[end, column] = path[column + 1]


@inlined
def _move(heap: Floats, source: int, hole: int) -> None:
    for column in range(heap.shape[1]):
        heap[hole, column] = heap[source, column]


@kernel
def _rise(heap: Floats, hole: int, path: Floats) -> None:
    while hole:
        parent, column = (hole - 1) // 2, 0
        while column < len(path) - 4 and path[column] == heap[parent, column]:
            column += 1
        if path[column] >= heap[parent, column]:
            break
        _move(heap, parent, hole)
        hole = parent
    for column in range(len(path)):
        heap[hole, column] = path[column]


@kernel
def _pop(heap: Floats, size: int, path: Floats) -> None:
    """Take the first path out of a heap that keeps ``size``. The last fills the hole, from a leaf."""
    for column in range(len(path)):
        path[column] = heap[0, column]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        other, column = min(child + 1, size - 1), 0
        while column < len(path) - 4 and heap[child, column] == heap[other, column]:
            column += 1
        child = other if heap[other, column] < heap[child, column] else child
        _move(heap, child, hole)
        hole = child
    _rise(heap, hole, heap[size])
