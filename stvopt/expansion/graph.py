"""The time expansion of an evacuation with fixed travel times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stvopt.expansion.rules import check_size, usable_arcs, waiting_places
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.problems.requirements import require_fixed
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped
from stvopt.runtime.errors import InputError
from stvopt.runtime.jit import kernel

NO_ARC = -1
NO_VERTEX = -1


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """An acyclic graph whose paths from a supply's vertex to ``sink`` are just the valid routes.

    A vertex is a node at a step, and only those that lie on some route exist. They are numbered in
    topological order; the last, ``sink``, stands for every sink at every step. Under ``waiting="source"`` a
    source has a second vertex a step, its lobby, so that units passing through cannot wait there.

    An edge is a cell (``arc`` entered at ``step``) or, where ``arc`` is NO_ARC, a step of waiting or the door
    out of a lobby. Edges are sorted by tail: vertex v has ``out_ptr[v]:out_ptr[v + 1]``, and is entered by
    ``in_edges[in_ptr[v]:in_ptr[v + 1]]``. ``capacity`` is the largest that a cell can have, and ``period``
    its period of capacity (-1 with no arc). ``origins`` holds the vertex of each entry of the supply:
    ``sink`` for one that starts safe, NO_VERTEX for one with no route.
    """

    instance: Instance
    deadline: int
    vertex_node: Ints
    vertex_step: Ints
    out_ptr: Ints
    in_ptr: Ints
    in_edges: Ints
    tail: Ints
    head: Ints
    arc: Ints
    step: Ints
    duration: Ints
    period: Ints
    capacity: Ints
    origins: Ints
    units: Ints

    @property
    def sink(self) -> int:
        return len(self.vertex_node) - 1

    def arrival_prices(self, by_step: Floats) -> tuple[Floats, float]:
        """Each edge's price if units pay by their step of arrival, and what those that start safe pay."""
        prices = np.where(self.head == self.sink, by_step[self.step + self.duration], 0.0)
        safe = (self.instance.supply[entry] for entry in np.flatnonzero(self.origins == self.sink))
        return prices, float(sum(entry.units * by_step[entry.step] for entry in safe))

    def plan(self, paths: Iterable[tuple[int, int, Sequence[int] | Ints]]) -> Plan:
        """The plan for paths given as (index into the supply, units, edges); equal paths merge."""
        merged: dict[tuple[int, tuple[int, ...]], int] = {}
        for entry, units, edges in paths:
            key = int(entry), tuple(np.asarray(edges, dtype=np.int64).tolist())
            merged[key] = merged.get(key, 0) + int(units)
        return Plan(
            self.route(entry, units, path) for (entry, path), units in sorted(merged.items()) if units
        )

    def route(self, entry: int, units: int, path: Sequence[int] | Ints) -> Route:
        """The route along a path's cells. It has ``depart`` only if it waits."""
        edges = np.asarray(path, dtype=np.int64)
        cells = edges[self.arc[edges] != NO_ARC]
        source, release, _ = self.instance.supply[entry]
        arcs = map(self.instance.arcs.__getitem__, self.arc[cells].tolist())
        steps = self.step[cells].tolist()
        waits = steps and steps[-1] > release + self.duration[cells[:-1]].sum()
        return Route(source, release, units, arcs, steps if waits else None)

    def paths(self, plan: Plan) -> list[tuple[int, int, list[int]]]:
        """The inverse of `plan`. A route that is not a path of the expansion is an `InputError`."""
        entries = {(entry.node, entry.step): index for index, entry in enumerate(self.instance.supply)}
        paths = []
        for number, route in enumerate(plan, 1):
            entry = entries.get((route.source, route.release))
            edges = None if entry is None else self._follow(int(self.origins[entry]), route)
            if entry is None or edges is None:
                raise InputError(f"route {number} of the plan is not valid; stvopt verify says why.")
            paths.append((entry, route.units, edges))
        return paths

    def _follow(self, vertex: int, route: Route) -> list[int] | None:
        edges: list[int] = []
        taken = 0
        while vertex != self.sink:
            if vertex == NO_VERTEX or taken == len(route.arcs):
                return None
            waits = route.depart is not None and route.depart[taken] > self.vertex_step[vertex]
            arc = self.instance.arc_indices.get(route.arcs[taken])
            for edge in range(self.out_ptr[vertex], self.out_ptr[vertex + 1]):
                if (
                    self.duration[edge] == waits
                    if self.arc[edge] == NO_ARC
                    else self.arc[edge] == arc and not waits
                ):
                    break
            else:
                return None
            edges.append(edge)
            taken += int(self.arc[edge] != NO_ARC)
            vertex = int(self.head[edge])
        return edges


def expand(instance: Instance) -> Expansion:
    """The expansion up to the instance's deadline, built once for each instance."""
    if instance.deadline is not None:
        check_size(instance, instance.deadline)
    return instance._derived(_to_own_deadline)


def _to_own_deadline(instance: Instance) -> Expansion:
    if instance.deadline is None:
        raise InputError('this needs a deadline; add "deadline" to the instance or pass --deadline.')
    return expand_until(instance, instance.deadline)


def expand_until(instance: Instance, deadline: int, hopeful: Bools | None = None) -> Expansion:
    """The expansion up to ``deadline``.

    With ``hopeful``, a flag for each node, a unit that is at a flagged node after the deadline counts as
    safe. That relaxation lets a finite graph prove that no deadline works.
    """
    require_fixed(instance, "time", "this method", "Use --method nga, or auto, which picks a method.")
    check_size(instance, deadline)
    nodes, capacity = len(instance.nodes), instance.capacity
    sources = np.array([instance.node_index(entry.node) for entry in instance.supply], dtype=np.int64)
    releases = np.array([entry.step for entry in instance.supply], dtype=np.int64)

    # Lobbies are extra places, numbered before the nodes; doors and waits are extra links.
    waits, arcs = waiting_places(instance), usable_arcs(instance)
    lobbies = np.flatnonzero(waits.in_lobby)
    shift, own = len(lobbies), np.arange(len(lobbies))
    idlers = np.append(own, np.flatnonzero(waits.at_node) + shift)
    link_tail = np.concatenate([instance.tails[arcs] + shift, own, idlers])
    link_head = np.concatenate([instance.heads[arcs] + shift, lobbies + shift, idlers])
    link_arc = np.concatenate([arcs, np.full(shift + len(idlers), NO_ARC)])
    place_node = np.concatenate([lobbies, np.arange(nodes)])
    start_place = np.arange(nodes) + shift
    start_place[lobbies] = own
    link_ptr, order = grouped(link_tail, shift + nodes)

    steps = min(deadline, max(instance.time.last_change, capacity.last_change)) + 1
    periods = capacity.period_table(steps)
    largest = np.minimum(capacity.values[capacity.period_ptr[1:] - 1], MAX_UNITS).astype(np.int64)
    times = np.minimum(instance.time.values, deadline + 1).astype(np.int64)[instance.time.period_table(steps)]
    times[largest[periods] == 0] = -1

    safe = instance.is_sink[place_node]
    safe_later = np.zeros_like(safe) if hopeful is None else hopeful[place_node]
    on_time = releases <= deadline
    reached = np.zeros((deadline + 1, shift + nodes), dtype=np.bool_)
    reached[releases[on_time], start_place[sources[on_time]]] = True
    vertex_of, in_ptr, in_edges, table = _unroll(
        link_ptr, link_head[order], link_arc[order], times, safe, safe_later, reached
    )
    tail, head, arc, step, duration = table
    vertex_step, vertex_place = np.nonzero(vertex_of != NO_VERTEX)
    sink = len(vertex_step)
    origins = np.where(safe_later[start_place[sources]], sink, NO_VERTEX)
    origins[on_time] = vertex_of[releases[on_time], start_place[sources[on_time]]]
    origins[on_time & instance.is_sink[sources]] = sink
    period = np.where(arc == NO_ARC, -1, periods[np.minimum(step, steps - 1), arc])
    return Expansion(
        instance=instance,
        deadline=deadline,
        vertex_node=np.append(place_node[vertex_place], -1),
        vertex_step=np.append(vertex_step, deadline + 1),
        out_ptr=np.append(0, np.cumsum(np.bincount(tail, minlength=sink + 1))),
        in_ptr=in_ptr,
        in_edges=in_edges,
        tail=tail,
        head=head,
        arc=arc,
        step=step,
        duration=duration,
        period=period,
        capacity=np.where(arc == NO_ARC, MAX_UNITS, largest[period]),
        origins=origins,
        units=np.array([entry.units for entry in instance.supply], dtype=np.int64),
    )


@kernel
def _unroll(
    link_ptr: Ints,
    link_head: Ints,
    link_arc: Ints,
    times: Ints,
    safe: Bools,
    safe_later: Bools,
    reached: Bools,
) -> tuple[Ints, Ints, Ints, Ints]:
    """Three sweeps: what the supply reaches, what of that reaches a sink, and the edges between."""
    steps, places = reached.shape
    vertex_of = np.empty((steps, places), dtype=np.int64)
    useful = np.zeros((steps, places), dtype=np.bool_)
    table = np.empty((5, 0), dtype=np.int64)
    edges = vertices = 0
    for sweep in range(3):
        for turn in range(steps):
            step = steps - 1 - turn if sweep == 1 else turn
            row = min(step, len(times) - 1)
            for slot in range(places):
                place = places - 1 - slot if sweep == 1 else slot
                if not (useful[step, place] if sweep == 2 else reached[step, place]):
                    continue
                for link in range(link_ptr[place], link_ptr[place + 1]):
                    arc, head = link_arc[link], link_head[link]
                    duration = times[row, arc] if arc != NO_ARC else 1 if head == place else 0
                    if duration < 0:
                        continue
                    arrival = step + duration
                    ends = safe[head] if arrival < steps else safe_later[head]
                    if sweep == 0:
                        if arrival < steps:
                            reached[arrival, head] = True
                    elif ends or (arrival < steps and useful[arrival, head]):
                        if sweep == 2:
                            table[0, edges] = vertex_of[step, place]
                            table[1, edges] = vertices if ends else vertex_of[arrival, head]
                            table[2, edges], table[3, edges], table[4, edges] = arc, step, duration
                        useful[step, place] = True
                        edges += 1
        if sweep == 1:
            for step in range(steps):
                for place in range(places):
                    vertex_of[step, place] = vertices if useful[step, place] else NO_VERTEX
                    vertices += useful[step, place]
            table = np.empty((5, edges), dtype=np.int64)
            edges = 0

    in_ptr = np.zeros(vertices + 3, dtype=np.int64)
    for edge in range(edges):
        in_ptr[table[1, edge] + 2] += 1
    for vertex in range(vertices + 2):
        in_ptr[vertex + 1] += in_ptr[vertex]
    in_edges = np.empty(edges, dtype=np.int64)
    for edge in range(edges):
        in_edges[in_ptr[table[1, edge] + 1]] = edge
        in_ptr[table[1, edge] + 1] += 1
    return vertex_of, in_ptr[:-1], in_edges, table
