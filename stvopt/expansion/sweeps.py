"""Shortest paths in an acyclic graph whose edges are sorted by tail, in topological order."""

import numpy as np

from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import kernel


@kernel
def to_sink(out_ptr: Ints, head: Ints, prices: Floats) -> Floats:
    """The least price from each vertex to the last, and one more entry, infinite, for the vertex -1."""
    least = np.full(len(out_ptr), np.inf)
    least[-2] = 0.0
    for vertex in range(len(least) - 3, -1, -1):
        best = np.inf
        for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
            best = min(best, prices[edge] + least[head[edge]])
        least[vertex] = best
    return least


@kernel
def onward(tail: Ints, head: Ints, prices: Floats, least: Floats) -> Floats:
    """Lower ``least``, given at the starts, to the least price of reaching each vertex."""
    for edge in range(len(tail)):
        least[head[edge]] = min(least[head[edge]], least[tail[edge]] + prices[edge])
    return least
