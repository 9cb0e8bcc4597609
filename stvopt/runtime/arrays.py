"""Array types and helpers for ragged tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A contiguous array that nobody can change: a copy, unless ``values`` is one already."""
    if (
        isinstance(values, np.ndarray)
        and values.dtype == dtype
        and values.flags.owndata
        and values.flags.c_contiguous
        and not values.flags.writeable
    ):
        return values
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def offsets(counts: ArrayLike) -> Ints:
    """Where each group starts, and where the last ends, given the groups' sizes."""
    sizes = np.asarray(counts, dtype=np.int64)
    pointers = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=pointers[1:])
    return pointers


def owners(pointers: Ints) -> Ints:
    """The group of each member: the inverse of `offsets`."""
    return np.repeat(np.arange(len(pointers) - 1, dtype=np.int64), np.diff(pointers))


def grouped(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """``(pointers, members)``: the positions of key g are ``members[pointers[g]:pointers[g + 1]]``."""
    return offsets(np.bincount(keys, minlength=groups)), np.argsort(keys, kind="stable")


def spans(firsts: Ints, ends: Ints) -> Ints:
    """The ranges ``first:end``, one after another."""
    pointers = offsets(ends - firsts)
    return np.arange(pointers[-1]) + np.repeat(firsts - pointers[:-1], ends - firsts)


def last_at_most(rising: Ints | Floats, firsts: Ints, ends: Ints, keys: Ints | Floats) -> Ints:
    """For each key, the last position in its range ``first:end`` that does not exceed it, or ``first``."""
    low, high = firsts, ends
    while (high - low > 1).any():
        middle = (low + high) // 2
        within = rising[middle] <= keys
        low, high = np.where(within, middle, low), np.where(within, high, np.maximum(middle, low + 1))
    return low


def draw(probs: Floats, firsts: Ints, ends: Ints, rng: np.random.Generator) -> Ints:
    """One position from each range ``first:end``, by the probabilities at its positions."""
    drawn, last, left = firsts.flatten(), ends.ravel() - 1, rng.random(firsts.size)
    undecided = np.flatnonzero(drawn < last)
    while len(undecided):
        left[undecided] -= probs[drawn[undecided]]
        undecided = undecided[(left[undecided] >= 0) & (drawn[undecided] < last[undecided])]
        drawn[undecided] += 1
    return drawn.reshape(firsts.shape)
