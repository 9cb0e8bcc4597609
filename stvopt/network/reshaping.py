"""Attributes and networks made from others, and from columns."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import TypeVar

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.durations import NOISE
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Bools, Floats, Ints, offsets, owners

T = TypeVar("T")


def from_outcomes(arc_count: int, arcs: Ints, starts: Ints, values: Floats, probs: Floats) -> Attribute:
    """An attribute from a row for each outcome, in any order."""
    order = np.lexsort((starts, arcs))
    arcs, starts = arcs[order], starts[order]
    first = np.flatnonzero((np.diff(arcs, prepend=-1) != 0) | (np.diff(starts, prepend=-1) != 0))
    arc_ptr = offsets(np.bincount(arcs[first], minlength=arc_count))
    return Attribute(arc_ptr, starts[first], np.append(first, len(arcs)), values[order], probs[order])


def of_arcs(attribute: Attribute, arcs: Ints) -> Attribute:
    """The attribute of these arcs, in this order."""
    arc_ptr, periods = _gathered(attribute.arc_ptr, arcs)
    period_ptr, outcomes = _gathered(attribute.period_ptr, periods)
    starts, values, probs = attribute.starts[periods], attribute.values[outcomes], attribute.probs[outcomes]
    return Attribute(arc_ptr, starts, period_ptr, values, probs)


def least_by_arc(attribute: Attribute) -> Floats:
    return np.minimum.reduceat(attribute.values, attribute.period_ptr[attribute.arc_ptr[:-1]])


def restarted(attribute: Attribute, factor: float) -> Attribute:
    """Each start times ``factor``, rounded up. Of periods that then start together, the last holds."""
    starts, arcs = np.ceil(attribute.starts * factor - NOISE).astype(np.int64), owners(attribute.arc_ptr)
    kept = np.flatnonzero(np.r_[(np.diff(starts) != 0) | (np.diff(arcs) != 0), True])
    period_ptr, outcomes = _gathered(attribute.period_ptr, kept)
    values, probs = attribute.values[outcomes], attribute.probs[outcomes]
    return Attribute(offsets(np.bincount(arcs[kept])), starts[kept], period_ptr, values, probs)


def _gathered(pointers: Ints, groups: Ints) -> tuple[Ints, Ints]:
    sizes = np.diff(pointers)[groups]
    gathered = offsets(sizes)
    return gathered, np.arange(gathered[-1]) + np.repeat(pointers[groups] - gathered[:-1], sizes)


def numbered(names: Iterable[T]) -> tuple[list[T], Ints]:
    """The distinct names in order of first appearance, and the position of each name among them."""
    positions: defaultdict[T, int] = defaultdict(count().__next__)
    numbers = np.fromiter(map(positions.__getitem__, names), dtype=np.int64)
    return list(positions), numbers


def free_ids(stems: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Each stem itself or, if that is taken, ``stem#2``, ``stem#3`` and so on."""
    copies = dict.fromkeys(taken, 1)
    names = []
    for stem in stems:
        name = stem
        while name in copies:
            copies[stem] += 1
            name = f"{stem}#{copies[stem]}"
        copies[name] = 1
        names.append(name)
    return names


def with_reverse_arcs(instance: Instance, two_way: Bools | None = None) -> Instance:
    """Add an opposite arc, with equal attributes and a capacity of its own, for all or some arcs.

    The opposite of the arc ``A-B`` is ``B-A``; that of an arc with another id is ``id:reverse``.
    """
    tails, heads, nodes = instance.tails, instance.heads, instance.nodes
    mirrored = np.flatnonzero((tails != heads) & (True if two_way is None else two_way))
    if not len(mirrored):
        return instance
    stems = [
        f"{nodes[heads[arc]]}-{nodes[tails[arc]]}"
        if instance.arcs[arc].rsplit("#", 1)[0] == f"{nodes[tails[arc]]}-{nodes[heads[arc]]}"
        else f"{instance.arcs[arc]}:reverse"
        for arc in mirrored.tolist()
    ]
    return _with_arcs(
        instance,
        np.concatenate([np.arange(len(tails)), mirrored]),
        arcs=(*instance.arcs, *free_ids(stems, instance.arcs)),
        tails=np.concatenate([tails, heads[mirrored]]),
        heads=np.concatenate([heads, tails[mirrored]]),
    )


def without_arcs(instance: Instance, closed: Iterable[int]) -> Instance:
    """The same nodes and task, without the arcs of these indices."""
    kept = np.setdiff1d(np.arange(len(instance.arcs)), list(closed))
    ids = tuple(instance.arcs[arc] for arc in kept.tolist())
    return _with_arcs(instance, kept, arcs=ids, tails=instance.tails[kept], heads=instance.heads[kept])


def _with_arcs(instance: Instance, sources: Ints, **topology: object) -> Instance:
    """New arcs, each with all that is known of the old arc in ``sources``."""
    tables = {name: of_arcs(table, sources) for name, table in instance.stated_attributes.items()}
    exact = instance.unrounded
    return instance.replace(
        **topology,
        time=tables.pop("time"),
        capacity=tables.pop("capacity"),
        criteria=tables,
        rated=instance.rated[sources],
        unrounded=exact and exact._replace(time=of_arcs(exact.time, sources)),
    )
