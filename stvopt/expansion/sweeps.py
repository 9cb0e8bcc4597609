"""Shortest paths in a graph whose edges are sorted by tail, in topological order of strong components.

One sweep settles an acyclic graph. A run of vertices that backward edges span is swept again until it
settles, as in Bellman and Ford's algorithm. Where negative prices form a cycle, the sweeps stop at a value
that is no more than the price of any path that repeats no vertex.
"""

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


@kernel
def to_sink(out_ptr: Ints, head: Ints, prices: Floats) -> Floats:
    """The least price from each vertex to the last, and one more entry, infinite, for the vertex -1."""
    least = np.full(len(out_ptr), np.inf)
    least[-2] = 0.0
    top = len(least) - 3
    while top >= 0:
        low, sweeps, again = top + 1, 0, True
        while again:
            vertex, changed = top, False
            while vertex >= min(low, top):
                best = least[vertex]
                for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
                    best = min(best, prices[edge] + least[head[edge]])
                    low = min(low, head[edge])
                changed |= best < least[vertex]
                least[vertex] = best
                vertex -= 1
            sweeps += 1
            again = changed and sweeps <= top - low
        top = vertex
    return least


@kernel
def onward(tail: Ints, head: Ints, prices: Floats, least: Floats) -> Floats:
    """Lower ``least``, given at the starts, to the least price of reaching each vertex."""
    # For each vertex, the last edge that enters it.
    entered = np.zeros(len(least), dtype=np.int64)
    for edge in range(len(tail)):
        entered[head[edge]] = edge
    first = 0
    while first < len(tail):
        last, sweeps, again = first, 0, True
        while again:
            edge, changed = first, False
            while edge <= last:
                price = least[tail[edge]] + prices[edge]
                if price < least[head[edge]]:
                    least[head[edge]], changed = price, True
                last = max(last, entered[tail[edge]])
                edge += 1
            sweeps += 1
            again = changed and last > first and sweeps <= tail[last] - tail[first] + 1
        first = last + 1
    return least
