"""Where and when a unit may go, whatever the state of the network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.expansion.risk_levels import risk_levels
from stvopt.expansion.rules import check_size, least_to_a_sink, usable_arcs, waiting_places
from stvopt.network.attribute import Attribute
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped
from stvopt.runtime.jit import inlined

CellTable = NDArray[np.int32]
NO_WAY = -1


class Layout(NamedTuple):
    """What all states share. Place p may enter the arcs ``out_arcs[out_ptr[p]:out_ptr[p + 1]]``.

    Places are the nodes and then a lobby for each source at which only its own units may wait freely. A cell
    is ``step * arcs + arc``, for the first ``steps`` steps; its capacity has the `Levels` from
    ``levels[cell]`` on. ``hops`` counts the fewest arcs from each place to a sink, and no route in time needs
    more than ``most_legs``. If any place has one, ``limits`` holds the room that each has left.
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
    steps: int
    most_legs: int
    limits: Ints


def layout_of(instance: Instance, deadline: int) -> Layout:
    nodes = len(instance.nodes)
    check_size(instance, deadline)
    origins = np.array([instance.node_index(entry.node) for entry in instance.supply], dtype=np.int64)
    arcs, waits = usable_arcs(instance), waiting_places(instance)
    anywhere = waits.at_node.any()
    limits = np.minimum(instance.shelter_limits, instance.waiting_limits if anywhere else np.inf)
    units = [entry.units for entry in instance.supply]
    limits -= np.bincount(origins, units, nodes) * instance.is_sink
    lobbies, time = np.flatnonzero(waits.in_lobby), instance.time
    limits = np.append(limits, np.full(len(lobbies), np.inf)) if (limits < np.inf).any() else limits[:0]
    instant = int((time._least_by_arc == 0).sum())
    steps = deadline + 1 if instant else deadline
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
        may_wait=np.append(np.full(nodes, anywhere), waits.in_lobby[lobbies]),
        origins=start[origins],
        releases=np.array([entry.step for entry in instance.supply], dtype=np.int64),
        deadline=deadline,
        levels=ptr[periods_by_cell(instance.capacity, steps)].astype(np.int32),
        loads=loads,
        risks=risks,
        steps=steps,
        most_legs=steps * min(nodes, 1 + instant),
        limits=np.minimum(limits, MAX_UNITS).astype(np.int64),
    )


def periods_by_cell(attribute: Attribute, steps: int) -> Ints:
    return attribute.period_table(steps).ravel()


@inlined
def slot_of(layout: Layout, place: int, step: int) -> int:
    """Where a place's load is kept, after the cells': for a sink in all, and elsewhere for each step."""
    return int(len(layout.levels) + place + (0 if layout.safe[place] else step * len(layout.safe)))


@inlined
def level_of(layout: Layout, cell: int, load: int) -> int:
    """The level that holds a load, which must be from 1 to the cell's largest capacity."""
    level = np.int64(layout.levels[cell])
    while layout.loads[level] < load:
        level += 1
    return int(level)
