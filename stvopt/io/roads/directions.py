"""Which arcs run both ways. Every reader, and ``--undirected``, adds opposite arcs here."""

from collections import defaultdict

import numpy as np

from stvopt.io.notes import note, warn
from stvopt.network.instance import Instance
from stvopt.network.reshaping import with_reverse_arcs
from stvopt.runtime.arrays import Bools


def paired(instance: Instance, among: Bools) -> Bools:
    """Those of the arcs ``among`` that can be matched, one to one, with an opposite among them."""
    waiting: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    matched, arcs = (
        np.zeros(len(among), dtype=np.bool_),
        np.flatnonzero(among & (instance.tails != instance.heads)),
    )
    for arc, tail, head in zip(
        *(column.tolist() for column in (arcs, instance.tails[arcs], instance.heads[arcs])), strict=True
    ):
        if opposites := waiting[head, tail]:
            matched[[arc, opposites.pop()]] = True
        else:
            waiting[tail, head].append(arc)
    return matched


def both_ways(instance: Instance, two_way: Bools | None = None, halves: Bools | None = None) -> Instance:
    return with_reverse_arcs(instance, to_mirror(instance, two_way, halves))


def to_mirror(instance: Instance, two_way: Bools | None, halves: Bools | None) -> Bools:
    """The arcs that need an opposite: of all arcs, or of the ``two_way`` ones.

    Two opposite two-way arcs among ``halves`` are the two directions of one street, and stay as they are.
    """
    two_way = np.ones(len(instance.arcs), dtype=np.bool_) if two_way is None else two_way
    if halves is not None and (listed := paired(instance, two_way & halves)).any():
        note(
            f"{listed.sum() // 2:,} two-way link(s), first {instance.arcs[listed.argmax()]!r}, are listed in "
            "both directions; each direction is read once."
        )
        two_way = two_way & ~listed
    if (doubled := paired(instance, two_way)).any():
        warn(
            f"{doubled.sum():,} arcs, first {instance.arcs[doubled.argmax()]!r}, have an opposite already; "
            "as undirected arcs they now run twice each way."
        )
    mirrored: Bools = two_way & (instance.tails != instance.heads)
    return mirrored
