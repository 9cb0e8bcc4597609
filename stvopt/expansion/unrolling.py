"""Builds the time expansion: a static layout of places and links, copied for each step."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.cycles import component_order
from stvopt.expansion.rules import usable_arcs, waiting_places
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.runtime.arrays import Bools, Ints, grouped
from stvopt.runtime.jit import kernel

NO_ARC = -1
NO_VERTEX = -1
CLOSED = -1


class Layout(NamedTuple):
    """Places are nodes and lobbies. Links are arcs, doors out of lobbies, and waits.

    Place p stands at ``node[p]`` and has the links ``link_ptr[p]:link_ptr[p + 1]``. Links that can take no
    time lead to later places, unless they lie on a cycle of such links; ``back_from[p]`` is the last place
    with one into p, or -1. ``link_room`` limits a link with no arc. A node's supply sets out from ``start``.
    """

    node: Ints
    start: Ints
    back_from: Ints
    link_ptr: Ints
    link_head: Ints
    link_arc: Ints
    link_room: Ints


def layout(instance: Instance, instant: Bools) -> Layout:
    """The static graph, given which arcs can take no time."""
    waits, arcs, nodes = waiting_places(instance), usable_arcs(instance), len(instance.nodes)
    lobbies, rooms = np.flatnonzero(waits.in_lobby), np.flatnonzero(waits.at_node)
    shift, own = len(lobbies), np.arange(len(lobbies))
    tail = np.concatenate([instance.tails[arcs] + shift, own, own, rooms + shift])
    head = np.concatenate([instance.heads[arcs] + shift, lobbies + shift, own, rooms + shift])
    arc = np.append(arcs, np.full(len(tail) - len(arcs), NO_ARC))
    room = np.append(np.full(len(tail) - len(rooms), np.inf), instance.waiting_limits[rooms])
    start = np.arange(nodes) + shift
    start[lobbies] = own

    level = np.flatnonzero(instant[arcs])
    order = np.append(own, shift + component_order(tail[level] - shift, head[level] - shift, nodes))
    place = np.argsort(order)
    tail, head = place[tail], place[head]
    back_from = np.full(len(place), -1)
    np.maximum.at(back_from, head[level], tail[level])
    link_ptr, links = grouped(tail, len(place))
    node, room = np.append(lobbies, np.arange(nodes))[order], np.minimum(room, MAX_UNITS).astype(np.int64)
    return Layout(node, place[start], back_from, link_ptr, head[links], arc[links], room[links])


class Timetable(NamedTuple):
    """By step and arc, with the last row for all later steps: the time or CLOSED, and the capacity's period.

    ``largest`` is each period's largest capacity.
    """

    times: Ints
    periods: Ints
    largest: Ints


@kernel
def mark_useful(static: Layout, times: Ints, safe: Bools, reached: Bools, useful: Bools) -> int:
    """Mark what the supply reaches, then what of that reaches a sink. Returns the edges between those."""
    _, _, back_from, link_ptr, link_head, link_arc, _ = static
    steps, places = reached.shape
    edges, degree = 0, np.zeros(places, dtype=np.int64)
    for turn in range(2 * steps):
        forward = turn < steps
        step = turn if forward else 2 * steps - 1 - turn
        row, place = min(step, len(times) - 1), 0 if forward else places - 1
        while 0 <= place < places:
            following, count = place + 1 if forward else place - 1, 0
            for link in range(link_ptr[place], link_ptr[place + 1] if reached[step, place] else 0):
                arc, head = link_arc[link], link_head[link]
                duration = times[row, arc] if arc != NO_ARC else 1 if head == place else 0
                if duration == CLOSED or step + duration >= steps:
                    continue
                if not forward:
                    count += safe[head] or useful[step + duration, head]
                    continue
                if duration == 0 and not reached[step, head]:
                    following = min(following, head)
                reached[step + duration, head] = True
            if count:
                edges += count - (degree[place] if useful[step, place] else 0)
                if not useful[step, place]:
                    following = max(following, back_from[place])
                useful[step, place], degree[place] = True, count
            place = following
    return edges


@kernel
def list_edges(static: Layout, timetable: Timetable, vertex_of: Ints, out_ptr: Ints, table: Ints) -> None:
    """Fill the rows of ``table``: each edge's tail, head, arc, step, duration, period and capacity."""
    _, _, _, link_ptr, link_head, link_arc, link_room = static
    times, periods, largest = timetable
    steps, places = vertex_of.shape
    edge = 0
    for step in range(steps):
        row = min(step, len(times) - 1)
        for place in range(places):
            vertex = vertex_of[step, place]
            if vertex == NO_VERTEX or link_ptr[place] == link_ptr[place + 1]:
                continue
            for link in range(link_ptr[place], link_ptr[place + 1]):
                arc, head = link_arc[link], link_head[link]
                duration = times[row, arc] if arc != NO_ARC else 1 if head == place else 0
                if duration == CLOSED or step + duration >= steps:
                    continue
                other = vertex_of[step + duration, head]
                if other == NO_VERTEX:
                    continue
                period = -1 if arc == NO_ARC else periods[row, arc]
                table[0, edge], table[1, edge], table[2, edge] = vertex, other, arc
                table[3, edge], table[4, edge], table[5, edge] = step, duration, period
                table[6, edge] = link_room[link] if arc == NO_ARC else largest[period]
                edge += 1
            out_ptr[vertex + 1] = edge


@kernel
def list_entering(head: Ints, in_ptr: Ints, in_edges: Ints) -> None:
    """Group the edges by head. ``in_ptr`` starts as zeros, with one entry to spare."""
    for edge in range(len(head)):
        in_ptr[head[edge] + 2] += 1
    for vertex in range(len(in_ptr) - 1):
        in_ptr[vertex + 1] += in_ptr[vertex]
    for edge in range(len(head)):
        in_edges[in_ptr[head[edge] + 1]] = edge
        in_ptr[head[edge] + 1] += 1
