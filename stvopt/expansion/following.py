"""Follows a route's arcs through a time expansion."""

from stvopt.runtime.arrays import Ints
from stvopt.runtime.jit import kernel


@kernel
def follow(
    out_ptr: Ints,
    head: Ints,
    arc: Ints,
    duration: Ints,
    vertex_step: Ints,
    first_safe: int,
    vertex: int,
    arcs: Ints,
    departs: Ints,
    edges: Ints,
) -> int:
    """Fill ``edges`` with the path from ``vertex``, and return its length, or -1 if there is no such path.

    The route enters each of its ``arcs`` no earlier than its entry of ``departs``. A wait, a lobby's door and
    a shelter's edge have an arc below 0.
    """
    taken = count = 0
    while vertex < first_safe:
        if vertex < 0 or taken == len(arcs):
            return -1
        wait, found = int(departs[taken] > vertex_step[vertex]), -1
        for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
            if duration[edge] == wait if arc[edge] < 0 else arc[edge] == arcs[taken] and not wait:
                found = edge
                break
        if found < 0:
            return -1
        edges[count], vertex = found, head[found]
        count, taken = count + 1, taken + int(arc[found] >= 0)
    if vertex < len(out_ptr) - 2:
        edges[count] = out_ptr[vertex]
        count += 1
    return count
