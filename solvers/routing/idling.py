"""Finds cycles on which ties can hide a gain from APS.

A label that gains less than the tolerance is dropped as a tie. Round a cycle that costs next to nothing in
some criterion, and whose laps nearly always end as they began, each lap gains that little, and yet a great
many laps gain much. The exact front then has a point for each number of laps, and cannot be listed.
"""

from typing import NamedTuple

import numpy as np

from stvopt.runtime.arrays import Bools

# A cycle that is left, or uses up a label's value, within 1 / RARE laps adds up no more ties than that.
RARE = 1e-4


class IdleArc(NamedTuple):
    """One of its times is nearly certain, and ends in the same step. ``is_cheap`` is by criterion."""

    tail: tuple[int, int]
    head: tuple[int, int]
    is_random: bool
    is_cheap: Bools


def may_hide_gains(arcs: list[IdleArc]) -> bool:
    """Whether a random arc lies on a cycle of arcs that are cheap in the same criterion."""
    if not any(arc.is_random for arc in arcs):
        return False
    from scipy.sparse import csgraph, csr_array

    tails, heads, random, cheap = map(np.array, zip(*arcs, strict=True))
    cells, ends = np.unique(np.vstack([tails, heads]), axis=0, return_inverse=True)
    for kept in cheap.T:
        tail, head = ends.reshape(2, -1)[:, kept]
        graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(len(cells),) * 2)
        groups = csgraph.connected_components(graph, connection="strong")[1]
        if (random[kept] & (groups[tail] == groups[head])).any():
            return True
    return False
