"""One state of the network as tables by step and arc, with the prices that guide new routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.arrays import Bools, Floats, Ints, grouped
from stvopt.network.attribute import Attribute
from stvopt.network.capacity import risk_levels
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.runtime.jit import inlined, kernel
from stvopt.runtime.limits import check_cells

Table = NDArray[np.int32]


class Layout(NamedTuple):
    """What all states share. Place p may enter the arcs ``out_arcs[out_ptr[p]:out_ptr[p + 1]]``.

    Places are the nodes and then, under ``waiting="source"``, a lobby for each source, where only its own
    units are. A cell is ``step * arcs + arc``, for steps before ``deadline``; its capacity has the
    `Levels` from ``levels[cell]`` on.
    """

    out_ptr: Ints
    out_arcs: Ints
    heads: Ints
    safe: Bools
    may_wait: Bools
    origins: Ints
    releases: Ints
    deadline: int
    levels: Table
    loads: Ints
    risks: Floats


class Terrain(NamedTuple):
    """Times and capacities by cell, and what a unit is charged for entering one.

    The charge is ``prices[cell] + per_step * time + per_risk * risk``, and ``to_go[step * places + place]``
    is the least that a unit alone pays from there; it is infinite where no sink can be reached in time. A
    unit that meets a full cell tries the next step if ``queues``.
    """

    times: Table
    capacity: Table
    prices: Floats
    per_step: float
    per_risk: float
    queues: bool
    to_go: Floats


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
    places = nodes + len(lobbies)
    out_ptr, order = grouped(tails, places)
    ptr, loads, risks = risk_levels(instance)
    return Layout(
        out_ptr=out_ptr,
        out_arcs=arcs[order],
        heads=instance.heads,
        safe=np.append(instance.is_sink, instance.is_sink[lobbies]),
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


def whole(values: Floats) -> Table:
    return np.minimum(values, MAX_UNITS).astype(np.int32)


def likeliest(attribute: Attribute, deadline: int) -> Floats:
    """Each cell's most probable value; of several, the least."""
    starts = attribute.period_ptr[:-1]
    top = np.repeat(np.maximum.reduceat(attribute.probs, starts), np.diff(attribute.period_ptr))
    modes = np.minimum.reduceat(np.where(attribute.probs == top, attribute.values, np.inf), starts)
    return modes[periods_by_cell(attribute, deadline)]


def largest(attribute: Attribute, deadline: int) -> Floats:
    return attribute.values[attribute.period_ptr[1:] - 1][periods_by_cell(attribute, deadline)]


def drawn(attribute: Attribute, deadline: int, rng: np.random.Generator) -> Floats:
    """An independent draw for each cell."""
    periods = periods_by_cell(attribute, deadline)
    outcomes = np.searchsorted(np.cumsum(attribute.probs), periods + rng.random(len(periods)), side="right")
    return attribute.values[
        outcomes.clip(attribute.period_ptr[periods], attribute.period_ptr[periods + 1] - 1)
    ]


def terrain_of(
    layout: Layout, times: Table, capacity: Table, prices: Floats, weights: tuple[float, float], queues: bool
) -> Terrain:
    """``weights`` are the charges for a step and for a unit of risk."""
    to_go = np.full((layout.deadline + 1) * len(layout.safe), np.inf)
    terrain = Terrain(times, capacity, prices, float(weights[0]), float(weights[1]), queues, to_go)
    _fill_to_go(layout, terrain)
    return terrain


@inlined
def level_of(layout: Layout, cell: int, load: int) -> int:
    """The level that holds a load, which must be from 1 to the cell's largest capacity."""
    level = np.int64(layout.levels[cell])
    while layout.loads[level] < load:
        level += 1
    return int(level)


@kernel
def _fill_to_go(layout: Layout, terrain: Terrain) -> None:
    arcs, places, to_go = len(layout.heads), len(layout.safe), terrain.to_go
    onward = np.full(arcs, np.inf)
    for step in range(layout.deadline, -1, -1):
        for arc in range(arcs if step < layout.deadline else 0):
            cell = step * arcs + arc
            arrival = step + terrain.times[cell]
            if not terrain.capacity[cell]:
                onward[arc] = onward[arc] + terrain.per_step if terrain.queues else np.inf
            elif arrival > layout.deadline:
                onward[arc] = np.inf
            else:
                charge = terrain.prices[cell] + terrain.per_step * terrain.times[cell]
                charge += terrain.per_risk * layout.risks[level_of(layout, cell, 1)]
                onward[arc] = charge + to_go[arrival * places + layout.heads[arc]]
        for place in range(places):
            least = 0.0 if layout.safe[place] else np.inf
            for link in range(layout.out_ptr[place], layout.out_ptr[place + 1]):
                least = min(least, onward[layout.out_arcs[link]])
            if layout.may_wait[place] and step < layout.deadline:
                least = min(least, terrain.per_step + to_go[(step + 1) * places + place])
            to_go[step * places + place] = least
