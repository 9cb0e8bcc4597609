"""The kernels of the primal network simplex method, on a strongly feasible tree (Cunningham 1976).

The root is the last vertex. A unit can always move from any vertex to its parent, which rules out cycling.
A potential is the cost of the tree's path from a vertex to the root.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.runtime.arrays import Ints
from stvopt.runtime.jit import kernel
from stvopt.solvers.flows.network import Small

# A vertex hangs on its PARENT by a LINK, which has room for UP more units toward the root and DOWN from it.
# Its subtree has COUNT vertices, and PREVIOUS comes before it in preorder.
PARENT, LINK, UP, DOWN, COUNT, PREVIOUS = range(6)
POTENTIAL_LIMIT = 2**60
_WORK_BETWEEN_LOOKS = 2**23


class Basis(NamedTuple):
    """By link: its ends, size and cost, and a ``sign`` that is 1 if it is empty and -1 if it is full.

    The sign of a link in the tree means nothing. By vertex: its row of the ``tree``, the next in the ``ring``
    of preorder, and its potential. ``number`` gives the vertex for each of the expansion's, and ``cursor``
    holds the link at which pricing goes on.
    """

    tail: Small
    head: Small
    size: Small
    cost: Ints
    sign: NDArray[np.int8]
    tree: Small
    ring: Small
    potential: Ints
    number: Small
    cursor: Ints


@kernel
def plant(basis: Basis, ptr: Ints, links: Ints) -> None:
    """Hang each vertex v on the cheapest of ``links[ptr[v]:ptr[v + 1]]``, which lead to later vertices."""
    _, head, size, cost, _, tree, ring, potential, _, _ = basis
    root = len(tree) - 1
    ring[root] = tree[root, PREVIOUS] = root
    for vertex in range(root - 1, -1, -1):
        best = links[ptr[vertex]]
        for link in links[ptr[vertex] : ptr[vertex + 1]]:
            if cost[link] + potential[head[link]] < cost[best] + potential[head[best]]:
                best = link
        parent = head[best]
        potential[vertex] = min(cost[best] + potential[parent], POTENTIAL_LIMIT)
        tree[vertex, PARENT], tree[vertex, LINK], tree[vertex, UP] = parent, best, size[best]
        ring[vertex], tree[ring[parent], PREVIOUS] = ring[parent], vertex
        ring[parent], tree[vertex, PREVIOUS] = vertex, parent
    for vertex in range(root):
        tree[tree[vertex, PARENT], COUNT] += tree[vertex, COUNT]


@kernel
def set_potentials(basis: Basis, order: Small) -> bool:
    """Give the tree's links a reduced cost of 0, and list the vertices in preorder, but the root last.

    False if a potential is out of range. Pivots do not look, so only this vouches for them.
    """
    tail, _, _, cost, _, tree, ring, potential, _, _ = basis
    vertex = order[-1] = len(ring) - 1
    for turn in range(len(ring) - 1):
        vertex = order[turn] = ring[vertex]
        link, above = tree[vertex, LINK], potential[tree[vertex, PARENT]]
        potential[vertex] = above + cost[link] if tail[link] == vertex else above - cost[link]
        if abs(potential[vertex]) > POTENTIAL_LIMIT:
            return False
    return True


@kernel
def improve(basis: Basis, block: int, stay: bool) -> bool:
    """Pivot for a while, on the best link of each ``block`` in turn. Returns whether the flow is optimal.

    Where few links can improve it, the next may be far away, and it pays to ``stay`` until a block has none.
    """
    tail, head, _, cost, sign, _, _, potential, _, cursor = basis
    work = idle = 0
    while idle < len(cost):
        if work > _WORK_BETWEEN_LOOKS and not idle:
            return False
        first, end = cursor[0], min(cursor[0] + block, len(cost))
        entering = least = 0
        # Unsigned indices spare numba's test for negative ones.
        for link in range(np.uint64(first), np.uint64(end)):
            drop = potential[np.uint32(tail[link])] - potential[np.uint32(head[link])]
            reduced = sign[link] * (cost[link] - drop)
            if reduced < least:
                entering, least = np.int64(link), reduced  # type: ignore[assignment]
        cursor[0], work, idle = end % len(cost), work + block, idle + end - first
        if least:
            work, idle = work + _pivot(basis, entering, least), 0
            cursor[0] = first if stay else cursor[0]
    return True


@kernel
def _pivot(basis: Basis, link: int, reduced: int) -> int:
    """Send units round the cycle that a link closes. Returns the work done."""
    tail, head, size, _, sign, tree, ring, potential, _, _ = basis
    start, end = (tail[link], head[link]) if sign[link] > 0 else (head[link], tail[link])
    # Of the links that block, the last one on the way round from the apex leaves.
    down, up, work = start, end, 0
    falling = rising = start
    fall = rise = size[link] + 1
    while down != up:
        work += 1
        if tree[down, COUNT] < tree[up, COUNT]:
            if tree[down, DOWN] < fall:
                falling, fall = down, tree[down, DOWN]
            down = tree[down, PARENT]
        else:
            if tree[up, UP] <= rise:
                rising, rise = up, tree[up, UP]
            up = tree[up, PARENT]
    units = min(fall, size[link], rise)
    for vertex, change in ((start, units), (end, -units)):
        while units and vertex != up:
            tree[vertex, UP] += change
            tree[vertex, DOWN] -= change
            vertex = tree[vertex, PARENT]
    if rise == units:
        top, stem, parent, shift, room = rising, end, start, -reduced, units
    elif size[link] == units:
        sign[link] = -sign[link]
        return work
    else:
        top, stem, parent, shift, room = falling, start, end, reduced, size[link] - units
    leaving = tree[top, LINK]
    sign[leaving] = 1 if (tail[leaving] == top) == (tree[top, UP] > 0) else -1

    moved = tree[top, COUNT]
    for vertex, change in ((tree[top, PARENT], np.int64(-moved)), (parent, np.int64(moved))):
        while vertex != up:
            tree[vertex, COUNT] += change
            vertex = tree[vertex, PARENT]

    # The subtree of ``top`` is turned over along the stem, and each stem vertex brings its other children.
    before, first, anchor, last, done, after = tree[top, PREVIOUS], stem, parent, stem, -1, -1
    back, brought = size[link] - room, 0
    while done != top:
        vertex, count = stem, tree[stem, COUNT]
        if brought:
            ring[last], tree[stem, PREVIOUS] = stem, last
        for _ in range(count - brought):
            potential[np.uint32(vertex)] += shift
            last, vertex = vertex, ring[np.uint32(vertex)]
            if vertex == done:
                ring[last], tree[after, PREVIOUS], vertex = after, last, after
        above, tree[stem, PARENT], tree[stem, COUNT] = tree[stem, PARENT], parent, moved - brought
        link, tree[stem, LINK] = tree[stem, LINK], link
        room, back, tree[stem, UP], tree[stem, DOWN] = tree[stem, DOWN], tree[stem, UP], room, back
        done, after, parent, stem, brought = stem, vertex, stem, above, count
    ring[before], tree[after, PREVIOUS] = after, before
    ring[last], tree[ring[anchor], PREVIOUS] = ring[anchor], last
    ring[anchor], tree[first, PREVIOUS] = first, anchor
    return work + moved  # type: ignore[no-any-return]
