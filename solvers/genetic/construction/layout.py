"""Where and when a unit may go, whatever the state of the network."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.expansion.risk_levels import risk_levels
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped
from stvopt.runtime.jit import inlined
from stvopt.runtime.limits import check_cells

CellTable = NDArray[np.int32]
NO_WAY = -1


class Layout(NamedTuple):
    """What all states share. Place p may enter the arcs ``out_arcs[out_ptr[p]:out_ptr[p + 1]]``.

    Places are the nodes and then, under ``waiting="source"``, a lobby for each source, where only its own
    units are. A cell is ``step * arcs + arc``, for steps before ``deadline``; its capacity has the
    `Levels` from ``levels[cell]`` on. ``hops`` counts the fewest arcs from each place to a sink.
    """

    out_ptr: Ints
    out_arcs: Ints
    heads: Ints
    safe: Bools
    hops: Ints
    may_wait: Bools
    origins: Ints
    releases: Ints
    deadline: int
    levels: CellTable
    loads: Ints
    risks: Floats


def layout_of(instance: Instance, deadline: int) -> Layout:
    nodes = len(instance.nodes)
    check_cells(len(instance.arcs), deadline + 1)
    check_cells(nodes, deadline + 1, "nodes")
    origins = np.array([instance.node_index(entry.node) for entry in instance.supply], dtype=np.int64)
    arcs = np.flatnonzero(
        ~instance.is_sink[instance.tails] & (instance.through | instance.is_sink)[instance.heads]
    )
    tails, lobbies = instance.tails[arcs], origins[:0]
    if instance.waiting == "source":
        lobbies, lobby = np.unique(origins, return_inverse=True)
        own = np.isin(tails, lobbies)
        arcs = np.append(arcs, arcs[own])
        tails = np.append(tails, nodes + np.searchsorted(lobbies, tails[own]))
        origins = nodes + lobby
    places, safe = nodes + len(lobbies), np.append(instance.is_sink, instance.is_sink[lobbies])
    out_ptr, order = grouped(tails, places)
    ptr, loads, risks = risk_levels(instance)
    return Layout(
        out_ptr=out_ptr,
        out_arcs=arcs[order],
        heads=instance.heads,
        safe=safe,
        hops=_hops(tails, instance.heads[arcs], safe),
        may_wait=np.arange(places) >= (0 if instance.waiting == "anywhere" else nodes),
        origins=origins,
        releases=np.array([entry.step for entry in instance.supply], dtype=np.int64),
        deadline=deadline,
        levels=ptr[periods_by_cell(instance.capacity, deadline)].astype(np.int32),
        loads=loads,
        risks=risks,
    )


def periods_by_cell(attribute: Attribute, deadline: int) -> Ints:
    return attribute.period_table(deadline).ravel()


@inlined
def level_of(layout: Layout, cell: int, load: int) -> int:
    """The level that holds a load, which must be from 1 to the cell's largest capacity."""
    level = np.int64(layout.levels[cell])
    while layout.loads[level] < load:
        level += 1
    return int(level)


def _hops(tails: Ints, heads: Ints, safe: Bools) -> Ints:
    ptr, order = grouped(heads, len(safe))
    hops, frontier = np.where(safe, 0, NO_WAY), deque(np.flatnonzero(safe).tolist())
    while frontier:
        place = frontier.popleft()
        for tail in tails[order[ptr[place] : ptr[place + 1]]].tolist():
            if hops[tail] == NO_WAY:
                hops[tail] = hops[place] + 1
                frontier.append(tail)
    return hops
