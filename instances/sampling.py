"""Vectorised draws that the families share."""

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.runtime.arrays import Floats, Ints, offsets

_PERCENT = 100


def ring_with_chords(nodes: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Tails and heads of a random ring plus random arcs: strongly connected, with mean degree four."""
    ring = rng.permutation(nodes)
    keys = np.unique(ring * nodes + np.roll(ring, -1))
    wanted = min(4 * nodes, nodes * (nodes - 1))
    while (lacking := wanted - len(keys)) > 0:
        tails = rng.integers(nodes, size=lacking)
        keys = np.union1d(keys, tails * nodes + (tails + rng.integers(1, nodes, size=lacking)) % nodes)
    return keys // nodes, keys % nodes


def with_random_probabilities(draws: Ints | Floats, rng: np.random.Generator) -> Attribute:
    """An attribute with a period a step, from ``draws[arc, step, :]``.

    Equal draws count once, and the distinct ones split 100% at whole percentages drawn uniformly.
    """
    arcs, steps, width = draws.shape
    values = np.sort(draws.reshape(-1, width), axis=1)
    distinct = np.ones(values.shape, dtype=np.bool_)
    distinct[:, 1:] = values[:, 1:] != values[:, :-1]
    counts = distinct.sum(axis=1)
    period_ptr = offsets(counts)
    probs = np.ones(period_ptr[-1])
    for count in np.unique(counts[counts > 1]).tolist():
        rows = np.flatnonzero(counts == count)
        shares = np.diff(_distinct_cuts(len(rows), count - 1, rng), axis=1, prepend=0, append=_PERCENT)
        probs[period_ptr[rows, None] + np.arange(count)] = shares / _PERCENT
    return Attribute(
        np.arange(arcs + 1) * steps,
        np.tile(np.arange(steps), arcs),
        period_ptr,
        values[distinct].astype(np.float64),
        probs,
    )


def _distinct_cuts(rows: int, cuts: int, rng: np.random.Generator) -> Ints:
    """Each row a sorted, uniform sample of 1..99 without repeats, by Floyd's method."""
    chosen = np.empty((cuts, rows), dtype=np.int8)
    for column, top in enumerate(range(_PERCENT - cuts, _PERCENT)):
        draw = rng.integers(1, top + 1, size=rows, dtype=np.int8)
        chosen[column] = np.where((chosen[:column] == draw).any(axis=0), top, draw)
    return np.sort(chosen.T, axis=1).astype(np.int64)
