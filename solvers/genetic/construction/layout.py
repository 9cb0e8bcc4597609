"""Where and when a unit may go, whatever the state of the network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.expansion.risk_levels import risk_levels
from stvopt.expansion.rules import check_size, least_to_a_sink, usable_arcs, waiting_places
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped
from stvopt.runtime.jit import inlined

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
    check_size(instance, deadline)
    origins = np.array([instance.node_index(entry.node) for entry in instance.supply], dtype=np.int64)
    arcs, waits = usable_arcs(instance), waiting_places(instance)
    lobbies = np.flatnonzero(waits.in_lobby)
    node_of, start = np.append(np.arange(nodes), lobbies), np.arange(nodes)
    start[lobbies] = nodes + np.arange(len(lobbies))
    hops = least_to_a_sink(instance, arcs)[node_of]
    own = arcs[waits.in_lobby[instance.tails[arcs]]]
    arcs, tails = np.append(arcs, own), np.append(instance.tails[arcs], start[instance.tails[own]])
    out_ptr, order = grouped(tails, len(node_of))
    ptr, loads, risks = risk_levels(instance)
    return Layout(
        out_ptr=out_ptr,
        out_arcs=arcs[order],
        heads=instance.heads,
        safe=instance.is_sink[node_of],
        hops=np.where(np.isinf(hops), NO_WAY, hops).astype(np.int64),
        may_wait=np.append(waits.at_node, waits.in_lobby[lobbies]),
        origins=start[origins],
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
